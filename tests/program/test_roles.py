"""Which column gets which role, and how a saved model meets new columns."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import PAIR, cos_of, definition, mediators, noted, refusal, result, run, study, table

FRAME = study(60)


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(("name", "neighbour"), [("m[0]", "m9"), ("age=3", "age"), ("B>=3", "B>")])
def test_a_columns_very_name_is_no_glob_and_no_level(name, neighbour):
    frame = FRAME.drop(columns="site").rename(columns={"age": name, "m4": neighbour})
    frame.to_csv("x.csv", index=False)
    found = result(f"fit x.csv --exposure '{name}' --outcome status")
    assert [pair["exposure"] for pair in found["results"]] == [name]
    assert cos_of(found) == approx(
        definition(mediators(FRAME), FRAME.age, FRAME.status == "case")[0]
    )


def test_ids_may_repeat_as_clusters():
    visits = FRAME.assign(id=[f"p{i // 2}" for i in range(len(FRAME))])
    visits.to_csv("x.csv", index=False)
    assert "use --clusters" in refusal(f"fit x.csv {PAIR}")
    for flags in "--clusters id", "--clusters id --id id":
        assert result(f"fit x.csv {PAIR} {flags} --out model")["n"] == len(visits)
        assert list(table("model/scores.tsv")["sample"]) == list(visits.id)
    assert result("score model x.csv --clusters id")["n"] == len(visits)


def test_a_sample_column_names_the_rows_before_the_clusters_do():
    FRAME.assign(sample=FRAME.id, id=np.arange(60) // 2).to_csv("x.csv", index=False)
    assert result(f"fit x.csv {PAIR} --clusters id --out model")["p"] == 5
    assert list(table("model/scores.tsv")["sample"]) == list(FRAME.id)


def test_files_join_by_the_column_of_the_clusters():
    FRAME[["id", "age", "status"]][::-1].to_csv("p.csv", index=False)
    FRAME[["id"]].join(mediators(FRAME)).to_csv("x.csv", index=False)
    found = result(f"fit x.csv --pheno p.csv {PAIR} --clusters id")
    assert cos_of(found) == approx(
        definition(mediators(FRAME), FRAME.age, FRAME.status == "case")[0]
    )


@pytest.mark.parametrize("flags", ["", "--exclude X2"])
def test_an_array_must_be_as_wide_as_the_fitted_one(flags):
    x = mediators(FRAME).assign(m2=1.0).to_numpy()
    FRAME.to_csv("p.csv", index=False)
    np.save("x.npy", x)
    np.save("wider.npy", np.c_[FRAME.age, x])
    run(f"fit x.npy --pheno p.csv {PAIR} {flags} --out model")
    assert result(f"score model x.npy {flags}")["n"] == len(x)
    assert "6 columns, but the model was fitted to 5" in refusal(f"score model wider.npy {flags}")


@pytest.mark.parametrize(("sign", "lead"), [(1, "concordant"), (-1, "suppression")])
def test_scoring_keeps_the_lead_even_of_a_model_without_one(sign, lead):
    FRAME.assign(status=sign * (FRAME.status == "case")).to_csv("x.csv", index=False)
    run(f"fit x.csv {PAIR} --out model")
    shutil.copytree("model", "old")
    saved = json.loads(Path("old/result.json").read_text())
    del saved["results"][0]["lead"]
    Path("old/result.json").write_text(json.dumps(saved))
    for model in "model", "old":
        assert result(f"score {model} x.csv {PAIR} --bootstrap 0")["results"][0]["lead"] == lead


def test_a_covariate_that_the_model_lacks_is_named():
    FRAME.to_csv("x.csv", index=False)
    run(f"fit x.csv {PAIR} --out model")
    assert noted(result("score model x.csv --covariates site"), "no covariate 'site'")

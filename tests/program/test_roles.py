"""Which column gets which role, and how a saved model meets new columns."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import (
    PAIR,
    cos_of,
    definition,
    expected_cos,
    mediators,
    noted,
    refusal,
    result,
    run,
    study,
    table,
)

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


def fit_with(flags="", first=None, **more):
    frame = FRAME.drop(columns=["id", "site"]).assign(**more)
    if first:
        frame.insert(0, *first)
    frame.to_csv("x.csv", index=False)
    return result(f"fit x.csv {PAIR} {flags}")


SHUFFLED = np.random.default_rng(0).permutation(60)


@pytest.mark.parametrize(
    "first",
    [
        ("lh.aparc.volume", [f"00{700 + i}" for i in SHUFFLED]),
        ("who", 100307 + np.arange(60) ** 2),
        ("SEQN", 83732 + SHUFFLED),
        ("Subject No.", 1 + SHUFFLED),
        ("DonorID", 1 + SHUFFLED),
    ],
)
def test_numeric_ids_are_no_mediators_unless_named(first):
    found = fit_with(first=first)
    assert cos_of(found) == approx(expected_cos(FRAME)) and noted(found, f"'{first[0]}'")
    assert fit_with(f"--mediators 'm*,{first[0]}'", first)["p"] == 6


@pytest.mark.parametrize(
    "name", ["MAT", "SEX1", "REV1", "CON_1", "Cont_PFC", "MAX", "ID1", "lipid", "NO", "ARID"]
)
def test_measurements_with_unlucky_names_stay(name):
    found = fit_with(first=(name, SHUFFLED * 7))
    assert found["p"] == 6 and not noted(found, name)


@pytest.mark.parametrize("name", ["CON__P02768", "Cont_P00761", "Inc Ctrl 1"])
def test_controls_among_the_mediators_can_be_kept_and_scored(name):
    control = {name: FRAME.m0**2}
    found = fit_with(**control)
    assert found["p"] == 5 and noted(found, f"'{name}'; --keep-controls")
    assert fit_with("--keep-controls --out model", **control)["p"] == 6
    assert result("score model x.csv")["n"] == 60


@pytest.mark.parametrize("name", ["phone", "labs_complete", "visit_date", "Batch", "ERCC-00002"])
def test_what_is_doubtful_is_kept_and_named(name):
    found = fit_with(**{name: SHUFFLED % 7})
    assert found["p"] == 6 and noted(found, "1 doubtful mediator") and noted(found, f"'{name}'")
    assert not noted(fit_with(f"--mediators 'm*,{name}'", **{name: SHUFFLED % 7}), "doubtful")


def test_other_doubts():
    assert noted(fit_with(first=("who", 100307 + 9 * SHUFFLED)), "as IDs do): 'who'")
    taxa = {"k__A": FRAME.m0**2, "k__A|p__B": FRAME.m1**2}
    assert noted(fit_with(**taxa), "begin with its own): 'k__A';")
    FRAME.drop(columns=["age", "status"]).assign(ICV=FRAME.m0**2).to_csv("x.csv", index=False)
    FRAME[["id", "age", "status"]].assign(icv=1).to_csv("p.csv", index=False)
    assert noted(result(f"fit x.csv --pheno p.csv {PAIR}"), "phenotype table too): 'ICV'")


def test_zeros_among_intensities_but_not_among_counts():
    intensities = np.exp(14 + mediators(FRAME)).mask(mediators(FRAME) < -1.5)
    coded = (FRAME.status == "case").astype(int)
    assert noted(fit_with(status=coded, **intensities.fillna(0)), "--na mediators=0")
    flags = "--na mediators=0 --missing mean --max-missing 1"
    found = fit_with(flags, status=coded, **intensities.fillna(0))
    assert cos_of(found) == approx(
        expected_cos(FRAME.assign(**intensities.fillna(intensities.mean())))
    )
    assert not noted(fit_with(**np.exp(mediators(FRAME)).round()), "exactly 0")


def test_a_study_of_controls_alone_says_so():
    FRAME.assign(SampleType="QC").to_csv("x.csv", index=False)
    assert "--keep-controls" in refusal(f"fit x.csv {PAIR}", 4)


def test_a_name_with_commas_needs_no_quotes():
    names = {"status": "status (1=no, 2=yes)", "m4": "1,5-anhydroglucitol", "site": "site, coded"}
    FRAME.rename(columns=names).to_csv("x.csv", index=False)
    flags = "--exposure age --outcome 'status (1=no, 2=yes)=case' --covariates 'site, coded,m3'"
    found = result(f"fit x.csv {flags} --exclude m2,1,5-anhydroglucitol")
    covariates = np.c_[FRAME.site == "a", FRAME.site == "b", FRAME.m3]
    assert cos_of(found) == approx(expected_cos(FRAME.drop(columns=["m2", "m3", "m4"]), covariates))


@pytest.mark.parametrize("flags", ["", "--mediators m*,SEQN"])
def test_scores_keep_numeric_ids_that_a_model_may_also_use(flags):
    fit_with(f"{flags} --out model", ("SEQN", 83732 + SHUFFLED))
    run("score model x.csv --out scored")
    scores = table("scored/scores.tsv")
    assert list(scores["sample"]) == list(83732 + SHUFFLED)
    assert list(scores.concordant) == approx(list(table("model/scores.tsv").concordant))

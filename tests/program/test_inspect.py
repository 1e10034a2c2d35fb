"""maxie inspect, held to pandas and to the fit that it foretells."""

import numpy as np
import pandas as pd
import pytest
from support import FIXTURES, PAIR, mediators, noted, refusal, result, run, study


def columns_of(found):
    return {column["name"]: column for column in found["columns"]}


def levels_of(column):
    return {level["level"]: level["count"] for level in column["levels"]}


def set_aside(found):
    return {(group["kind"], group["key"]): group["names"] for group in found["set_aside"]}


def untidy_study(seed):
    rng = np.random.default_rng(seed)
    frame = study(50, 8, seed).assign(m6=1.5, visits=rng.integers(1, 4, 50))
    for name, share in {"age": 0.1, "site": 0.1, "m0": 0.05, "m1": 0.1, "m2": 0.5}.items():
        frame[name] = frame[name].mask(rng.random(50) < share)
    return frame


@pytest.mark.parametrize("in_rows", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_it_agrees_with_pandas_and_with_the_fit(seed, in_rows):
    frame = untidy_study(seed)
    x = mediators(frame).set_index(frame.id)[:-3]
    (x.T.rename_axis("protein") if in_rows else x).to_csv("x.csv")
    frame.drop(columns=x.columns)[2:].to_csv("p.csv", index=False, sep=";")
    arguments = f"x.csv --pheno p.csv {PAIR}"
    found, fit, both = result(f"inspect {arguments}"), result(f"fit {arguments}"), frame[2:-3]

    assert (found["n"], found["p"]) == (45, 8)
    assert found["fit"] == {"n": fit["n"], "p": fit["p"], "problem": None}
    assert found["data"]["layout"] == f"samples in {'columns' if in_rows else 'rows'}"
    assert (found["pheno"]["separator"], found["pheno"]["id_column"]) == ("semicolons", "id")
    assert found["join"] == {"by": "id", "matched": 45, "respelled": 0}

    columns = columns_of(found)
    roles = {"age": "exposure", "status": "outcome", "id": "id", "site": "none", "visits": "none"}
    assert {name: column["role"] for name, column in columns.items()} == roles
    for name in roles:
        assert columns[name]["missing"] == both[name].isna().sum()
        assert columns[name]["distinct"] == both[name].nunique()
    for name in ("status", "site", "visits"):
        assert levels_of(columns[name]) == both[name].dropna().astype(str).value_counts().to_dict()
    assert (columns["age"]["min"], columns["age"]["max"]) == (both.age.min(), both.age.max())
    assert columns["status"]["one"] == "case"

    listed = pd.DataFrame(found["mediators"]["listed"]).set_index("name")
    values = mediators(both)
    assert listed.missing.to_dict() == values.isna().sum().to_dict()
    np.testing.assert_allclose(listed[["min", "max"]], values.agg(["min", "max"]).T)

    aside = set_aside(found)
    assert aside["sample", "unmatched"] == ["s0", "s1"]
    assert aside["sample", "no_mediators"] == ["s47", "s48", "s49"]
    assert aside["sample", "incomplete"] == list(both.id[both.age.isna()])
    assert (aside["column", "too_many_missing"], aside["column", "constant"]) == (["m2"], ["m6"])


def test_one_file_and_no_roles():
    frame = study().assign(note=["Left", "left", "right"] * 10)
    frame.to_csv("d.csv", index=False)
    found = result("inspect d.csv")
    assert [item["name"] for item in found["mediators"]["listed"]] == ["age", *mediators(frame)]
    assert found["pheno"] is None and found["join"] is None
    assert levels_of(columns_of(found)["note"]) == {"left": 20, "right": 10}
    assert set_aside(found) == {("column", "text"): ["status", "site", "note"]}
    assert not noted(found, "differ only")  # that column is not in use
    text = run("inspect d.csv").stdout
    assert "30 samples and 6 mediators" in text and "2 levels: left (20), right (10)" in text


@pytest.mark.parametrize("pheno", ["series_matrix.txt", "v3.gct", "pheno.xlsx"])
def test_it_lists_what_any_kind_of_phenotype_file_offers(pheno):
    columns = columns_of(result(f"inspect {FIXTURES}/mediators.csv --pheno {FIXTURES}/{pheno}"))
    theirs = pd.read_csv(FIXTURES / "pheno.csv")
    assert levels_of(columns["status"]) == theirs.status.value_counts().to_dict()
    assert columns["age"]["max"] == theirs.age.max() and "m0" not in columns


def test_what_would_stop_a_fit_is_a_finding():
    frame = study().assign(bmi=["<18", *np.linspace(20, 30, 29)])
    x = mediators(frame).to_numpy()
    x[3, 1] = np.nan
    np.save("x.npy", x)
    frame[["age", "status", "bmi"]].to_csv("p.csv", index=False)
    found = result("inspect x.npy --pheno p.csv")
    assert found["fit"]["problem"] in refusal(f"fit x.npy --pheno p.csv {PAIR}")
    assert found["fit"]["n"] is None and found["join"]["by"] == "position"
    assert "'<18' is not a number" in columns_of(found)["bmi"]["problem"]
    assert result("inspect x.npy --missing zero")["mediators"]["zeros"] == 1


def test_very_many_mediators_fit_on_a_screen():
    x = np.random.default_rng(0).normal(size=(6, 50_000))
    x[:, 20_000:] = 1
    np.save("x.npy", x)
    text = run("inspect x.npy").stdout
    assert len(text.splitlines()) < 25 and max(map(len, text.splitlines())) <= 100
    assert "and 49,990 more" in text and "30,000 columns (constant)" in text


def test_a_users_text_cannot_command_the_terminal():
    frame = study().assign(site="\x1b[2J" + "é" * 50).rename(columns={"m0": "\x1b[1m"})
    frame.to_csv("d.csv", index=False)
    text = run("inspect d.csv").stdout
    assert "\x1b" not in text and "\\x1b[2J" in text and "\\xc3" not in text


def test_score_advises_out_only_where_it_is_absent():
    study().to_csv("d.csv", index=False)
    run(f"fit d.csv {PAIR} --out model")
    assert run("score model d.csv").stdout.count("--out") == 1
    assert "--out" not in run("score model d.csv --out scored").stdout

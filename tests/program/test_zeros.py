"""--missing zero: every command must answer as it does for the table with its zeros written out."""

import numpy as np
import pytest
from support import PAIR, cos_of, expected_cos, mediators, noted, result, run, study, table

ZERO = "--missing zero"


def sparse_study(n=40, p=6, seed=0):
    """Writes full.csv and blank.csv, in which half of the values are 0 or blank."""
    frame = study(n, p, seed)
    names = mediators(frame).columns
    frame[names] = frame[names].where(np.random.default_rng(seed).random((n, p)) < 0.5)
    frame.to_csv("blank.csv", index=False)
    frame.fillna(0).to_csv("full.csv", index=False)
    return frame.fillna(0), int(frame.isna().sum().sum())


@pytest.mark.parametrize("p", [6, 150])
def test_a_fit_takes_gaps_as_zeros(device, p):
    frame, gaps = sparse_study(p=p)
    found = result(f"fit blank.csv {PAIR} {ZERO} --device {device} --permutations 0 --verify")
    assert (found["n"], found["p"]) == (40, p) and found["verify"]["passed"]
    assert cos_of(found) == pytest.approx(expected_cos(frame), rel=1e-8)
    assert noted(found, f"took {gaps:,} of the mediators' values")


@pytest.mark.parametrize(
    "more", ["--holdout 0.3 --bootstrap 20 --covariates site", "--ridge cv", "--permutations 99"]
)
def test_every_figure_is_that_of_the_full_table(more):
    sparse_study(80)
    ours, full = (
        result(f"fit blank.csv {PAIR} {ZERO} {more}"),
        result(f"fit full.csv {PAIR} {more}"),
    )
    assert ours["results"] == full["results"]


@pytest.mark.parametrize(("kind", "order"), [("f4", "C"), ("f8", "F")])
def test_an_array_and_a_gap_in_the_outcome(kind, order):
    frame, _ = sparse_study()
    x = np.asarray(mediators(frame), kind, order)
    frame[mediators(frame).columns] = x
    np.save("x.npy", np.asarray(np.where(x == 0, np.nan, x), kind, order))
    frame.assign(age=frame.age.mask(frame.index == 0)).to_csv("pheno.csv", index=False)
    found = result(f"fit x.npy --pheno pheno.csv {PAIR} {ZERO}")
    assert cos_of(found) == pytest.approx(expected_cos(frame[1:]), rel=1e-8)


def test_a_long_table_lists_only_what_is_not_zero():
    frame, _ = sparse_study()
    rows = frame.melt("id", list(mediators(frame)))
    rows[(rows.value != 0) | (rows.variable == "m0")].to_csv("long.csv", index=False)
    found = result(f"fit long.csv --long id,variable,value --pheno full.csv {PAIR} {ZERO}")
    assert cos_of(found) == pytest.approx(expected_cos(frame), rel=1e-8)


def test_convert_writes_the_zeros():
    frame, _ = sparse_study()
    run(f"convert blank.csv --exclude age {ZERO} --out x.npy")
    np.testing.assert_array_equal(np.load("x.npy"), mediators(frame))


@pytest.mark.parametrize("pooled", [False, True])
def test_a_model_treats_new_gaps_as_it_did_its_own(pooled):
    frame, _ = sparse_study()
    source = f"blank.csv {PAIR} {ZERO}"
    if pooled:
        run(f"summarize {source} --out site.mxs")
        source = "--summaries site.mxs"
    found = result(f"fit {source} --out model")
    assert cos_of(found) == pytest.approx(expected_cos(frame), rel=1e-8)
    assert found["model"]["version"] > 1  # the release would fill with means, so it must refuse
    frame, _ = sparse_study(seed=1)
    run("score model blank.csv --out scored")
    weights = table("model/weights.tsv")
    expected = (mediators(frame).to_numpy() - weights["mean"].to_numpy()) @ weights.concordant
    np.testing.assert_allclose(table("scored/scores.tsv").concordant, expected, atol=1e-10)
    assert result("score model blank.csv --missing fill")["n"] < 40


def test_other_models_fill_with_means_and_the_notes_name_the_limit():
    sparse_study()
    assert result(f"fit full.csv {PAIR} --out model")["model"]["version"] == 1
    assert noted(result("score model blank.csv"), "--max-missing")
    assert result(f"score model blank.csv {ZERO}")["n"] == 40
    frame = study(40, 9)
    frame.loc[:2, ["m0", "m1"]] = np.nan
    frame.to_csv("d.csv", index=False)
    found = result(f"fit d.csv {PAIR}")
    assert found["n"] == 37 and noted(found, "--max-missing")

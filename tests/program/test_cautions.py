"""Where a figure can mislead, a note says so; and on clean data none does."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import noted, refusal, result, run

FIT = "fit study.csv --exposure a --outcome y --mediators 'm*'"


def unrelated(n, p, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"a": rng.normal(size=n), "y": rng.normal(size=n)})
    return frame.join(pd.DataFrame(rng.normal(size=(n, p))).add_prefix("m"))


def fit(frame, options=""):
    frame.to_csv("study.csv", index=False)
    return result(f"{FIT} {options}")


def test_an_effect_that_differs_by_level_is_noted_and_allowed_for():
    frame = unrelated(600, 10).assign(site=list("pqr") * 200)
    assert fit(frame, "--covariates site")["warnings"] == []
    slopes = frame.site.map({"p": 0, "q": 1, "r": 2})
    for name in ("y", "m0", "m1", "m2"):
        frame[name] += slopes * frame.a
    misled = fit(frame, "--covariates site")
    assert misled["results"][0]["omnibus"]["p"] < 1e-4
    assert noted(misled, "differs between the levels of 'site'")
    mended = fit(frame, "--covariates site --by-level --verify")
    dummies = fit(frame.assign(q=(slopes == 1) * 1, r=(slopes == 2) * 1), "--covariates q,r")
    assert mended["results"][0]["omnibus"] == approx(dummies["results"][0]["omnibus"])
    assert mended["results"][0]["omnibus"]["p"] > 0.05
    assert mended["verify"]["passed"]
    assert fit(frame, "--covariates site --by-level --curved")["warnings"] == []


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (unrelated(200, 5).assign(a=(np.arange(200) < 4) * 1), "", "in only 4 samples"),
        (
            unrelated(200, 5).assign(a=(np.arange(200) < 10) * 1, g=np.arange(200) // 5),
            "--clusters g",
            "in only 2 clusters",
        ),
    ],
)
def test_a_net_interval_that_is_too_narrow(frame, options, words):
    assert noted(fit(frame, options), words)


def test_one_duplicated_sample_does_not_make_wide_data_tall():
    frame = unrelated(60, 200)
    frame.iloc[1, 2:] = frame.iloc[0, 2:]
    found = fit(frame, "--permutations 0")
    assert found["results"][0]["net"]["model"] == "mixed"
    assert noted(found, "no estimates")
    assert noted(found, "near copies")


def test_people_who_share_a_few_genotypes_are_not_copies():
    rng = np.random.default_rng(1)
    for p, is_copied in [(20, False), (1000, False), (1000, True)]:
        genotypes = rng.binomial(2, 0.1, (300, p))
        if is_copied:
            genotypes[7] = genotypes[3]
        frame = unrelated(300, 0).join(pd.DataFrame(genotypes).add_prefix("m"))
        assert noted(fit(frame, "--permutations 0"), "near copies") == is_copied


def test_cluster_ids_are_text():
    ids = [f"1.{k // 2 + 1}" for k in range(60)]
    assert fit(unrelated(60, 3).assign(g=ids), "--clusters g")["results"][0]["clusters"] == 30


@pytest.mark.parametrize("command", ["convert", "summarize"])
def test_only_a_file_of_the_same_kind_is_replaced(command):
    unrelated(40, 3).to_csv("study.csv", index=False)
    Path("notes.txt").write_text("mine")
    arguments = f"{command} study.csv --exposure a --outcome y --out"
    assert "another kind of file" in refusal(f"{arguments} notes.txt", 2)
    assert Path("notes.txt").read_text() == "mine"
    run(f"{arguments} made")
    run(f"{arguments} made")

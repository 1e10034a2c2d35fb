"""The short cuts for gaps, duplicates and many levels give what the long way gives."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import peak_megabytes, result, run, table

SHAPES = {"tall": (420, 100), "wide": (130, 300)}
FIT = "fit x.npy --pheno pheno.csv --exposure a --permutations 0"
OUTCOMES = ["y0", "y1", "y2"]


def draw(shape, seed=0):
    rng = np.random.default_rng(seed)
    n, p = SHAPES[shape]
    x = rng.normal(size=(n, p)) * rng.uniform(0.5, 2, p) + 1000 * rng.normal(size=p)
    pheno = pd.DataFrame({"a": rng.normal(size=n) + x[:, 0], "c": rng.normal(size=n) + 1e4})
    pheno["site"] = rng.choice(list("pqr"), n)
    x += rng.normal(size=p) * (pheno.c.to_numpy()[:, None] - 1e4)
    for name in OUTCOMES:
        pheno[name] = x[:, 0] + rng.normal(size=n)
        pheno.loc[rng.random(n) < 0.06, name] = np.nan
    return x, pheno


def save(x, pheno):
    np.save("x.npy", x)
    pheno.to_csv("pheno.csv", index=False)


def assert_same(ours, theirs):
    if isinstance(ours, dict):
        for key in ours.keys() - {"q", "neg_log10_q", "p_fwer", "se_fwer"}:
            assert_same(ours[key], theirs[key])
    elif isinstance(ours, list):
        for mine, other in zip(ours, theirs, strict=True):
            assert_same(mine, other)
    else:
        assert ours == approx(theirs, rel=1e-8, abs=1e-11)


def assert_as_if_alone(options=""):
    options = f"--covariates c,site {options}"
    together = result(f"{FIT} --outcome {','.join(OUTCOMES)} {options}")
    assert together["factorisations"] == 3
    for name, pair in zip(OUTCOMES, together["results"], strict=True):
        assert_same(pair, result(f"{FIT} --outcome {name} {options}")["results"][0])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(
    "options", ["", "--tests cosine,iut", "--ridge cv", "--standardize", "--split site=p"]
)
def test_outcomes_with_their_own_gaps_equal_lone_fits(shape, order, options):
    x, pheno = draw(shape)
    save(np.asarray(x, order=order), pheno.assign(part=pheno.site))
    assert_as_if_alone(options.replace("site", "part"))


@pytest.mark.parametrize("shape", SHAPES)
def test_shared_squares_are_verified_on_every_back_end(shape, device):
    save(*draw(shape, 1))
    found = result(f"{FIT} --outcome 'y*' --covariates c,site --device {device} --verify")
    assert found["verify"]["largest_difference"] < 1e-9


def lose_a_level(x, pheno):
    pheno.loc[pheno.site == "r", "y0"] = np.nan


def lose_an_outlier(x, pheno):
    x[pheno.y0.isna().idxmax(), 5] = 1e9


def lose_a_mediators_only_values(x, pheno):
    x[:, 5] = pheno.y1.isna()
    x[:, 2] = 3.7


def lose_an_exposures_outlier(x, pheno):
    pheno.loc[pheno.y0.isna().idxmax(), "a"] = 1e5


def lose_most(x, pheno):
    pheno.loc[len(pheno) // 3 :, "y1"] = np.nan


def duplicate_a_line(x, pheno):
    lines = x.T if len(x) > x.shape[1] else x
    lines[7] = lines[3]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "change",
    [
        lose_a_level,
        lose_an_outlier,
        lose_a_mediators_only_values,
        lose_an_exposures_outlier,
        lose_most,
        duplicate_a_line,
    ],
)
def test_subtraction_is_not_trusted_where_it_cancels(shape, change):
    x, pheno = draw(shape, 2)
    change(x, pheno)
    save(x, pheno)
    options = "--covariates c,site --tests cosine,iut"
    pair = result(f"{FIT} --outcome 'y*' {options}")["results"][0]
    assert_same(pair, result(f"{FIT} --outcome y0 {options}")["results"][0])
    if change not in (lose_an_outlier, lose_an_exposures_outlier):  # which leave little precision
        assert_as_if_alone("--tests cosine,iut")


def test_memory_does_not_grow_with_the_groups():
    rng = np.random.default_rng(3)
    n = 10000
    pheno = pd.DataFrame(rng.integers(9, size=(n, 81))).add_prefix("y")
    pheno = pheno.rename(columns={"y80": "a"}).assign(site=rng.choice(list("abcdefghij"), n))
    arguments = f"{FIT} --outcome 'y*' --covariates site --tests cosine"
    save(rng.normal(size=(n, 70)), pheno)
    complete = peak_megabytes(arguments)[0]
    for k in range(80):
        pheno.loc[k, f"y{k}"] = np.nan
    pheno.to_csv("pheno.csv", index=False, float_format="%.0f")
    assert peak_megabytes(arguments)[0] < complete + 6


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("copies", [1, 5, 30])
def test_duplicates_have_the_references_rank_and_weights(shape, copies, device):
    x, pheno = draw(shape, 4)
    lines = x.T if shape == "tall" else x
    lines[40 : 40 + copies] = lines[:copies]
    save(x, pheno.fillna(0))
    found = result(f"{FIT} --outcome y0 --device {device} --verify")
    assert found["rank"] == min(len(x) - 1, x.shape[1]) - copies
    assert found["verify"]["largest_difference"] < 1e-9


@pytest.mark.parametrize(("noise", "lost"), [(1e-9, 1), (1e-5, 0)])
def test_a_near_duplicate_counts_as_the_tolerance_says(noise, lost):
    x, pheno = draw("tall", 5)
    x[:, 7] = x[:, 3] + noise * np.random.default_rng(0).normal(size=len(x))
    save(x, pheno)
    assert result(f"{FIT} --outcome y0")["rank"] == 100 - lost


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_a_covariate_of_many_levels_equals_its_indicators(shape, order, precision):
    x, pheno = draw(shape, 6)
    rng = np.random.default_rng(0)
    batch = rng.permutation(len(x)) % 20
    x += 3 * rng.normal(size=(20, x.shape[1]))[batch]
    pheno = pheno.assign(batch=[f"b{k:02}" for k in batch], plate=batch // 5, dose=np.sqrt(batch))
    indicators = pd.get_dummies(pheno.batch, dtype=float).iloc[:, 1:]
    save(np.asarray(x, order=order), pheno.join(indicators))
    common = f"{FIT} --outcome y0 --tests cosine --precision {precision} --holdout 0.2"
    found = result(f"{common} --covariates c,plate,batch,site,dose --out levels")
    plain = result(f"{common} --covariates c,plate,{','.join(indicators)},site,dose --out plain")
    assert found["covariate_rank"] == plain["covariate_rank"] == 22
    assert_same(found["results"][0]["cosine"], plain["results"][0]["cosine"])
    ours, theirs = (table(f"{name}/scores.tsv").concordant for name in ("levels", "plain"))
    assert list(ours) == approx(list(theirs), abs=1e-7)
    assert "dose" in run(f"{common} --covariates c,plate,batch,site,dose").stderr

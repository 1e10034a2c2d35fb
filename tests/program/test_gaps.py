"""Gaps in the mediators get their expectations."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from gaps_definition import expected
from pytest import approx
from support import cos_of, definition, noted, peak_megabytes, refusal, result, run, table

FIT = "fit x.npy --pheno p.csv --exposure a --outcome y --missing fill --max-missing 0.8"
SCORE = "score model x.npy --pheno p.csv --missing fill --max-missing 0.8"


def draw(n, p, alpha=0.6, share=0.12, seed=0):
    """Mediators in correlated pairs: complete, with gaps, and their samples' variables."""
    rng = np.random.default_rng(seed)
    a, c = rng.normal(size=(2, n))
    x = 0.5 * rng.normal(size=(n, p)) + np.repeat(rng.normal(size=(n, p // 2)), 2, 1)
    x += np.outer(a, np.broadcast_to(alpha, p)) + np.outer(c, rng.normal(size=p))
    y = 0.5 * x[:, 0] + rng.normal(size=n)
    people = pd.DataFrame({"a": a, "y": y, "c": c, "family": np.arange(n) // 3})
    x = 10 + x * rng.uniform(0.5, 2, p)
    return x, np.where(rng.random(x.shape) < share, np.nan, x), people


def save(x, people):
    np.save("x.npy", x)
    people.to_csv("p.csv", index=False)


def cos_with(x, people, covariates=None):
    return approx(definition(x, people.a, people.y, covariates)[0], abs=1e-8)


def weights():
    return table("model/weights.tsv")


def scores(arguments):
    run(f"{arguments} --out scored")
    return table("scored/scores.tsv").concordant.to_numpy()


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(200, 8), (40, 70)], ids=str)
def test_the_fills_are_the_definitions(shape, order, device):
    _, x, people = draw(*shape, alpha=np.r_[2, 2, np.full(shape[1] - 2, 0.3)])
    save(np.asarray(x, order=order), people)
    found = result(f"{FIT} --covariates c --device {device} --verify --fdr 0.1")
    assert cos_of(found) == cos_with(expected(x, people.a, people.c), people, people.c)
    assert found["verify"]["passed"] and found["filled"] == np.isnan(x).sum()
    assert noted(found, "expectation, from the other mediators, the covariates and the exposure")


def test_mean_fills_with_means():
    _, x, people = draw(60, 6)
    save(x, people)
    found = result(FIT.replace("fill", "mean"))
    assert cos_of(found) == cos_with(np.where(np.isnan(x), np.nanmean(x, 0), x), people)
    assert noted(found, "with the mediator's mean")


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(300, 10), (40, 70)], ids=str)
def test_what_is_dropped_plays_no_part(shape, order, device):
    """Singles too: their fills are doubles, also on a GPU."""
    _, x, people = draw(*shape, alpha=1.5)
    x = x.astype(np.float32)
    x[:, 3], x[1:, 6], x[5, 1:] = np.where(np.isnan(x[:, 3]), np.nan, 7), np.nan, np.nan
    people.loc[9, "y"] = np.nan
    save(np.asarray(x, order=order), people)
    found = result(f"{FIT} --device {device} --panel 2K")
    kept, people = np.delete(np.delete(x, [5, 9], 0), [3, 6], 1), people.drop([5, 9])
    assert cos_of(found) == cos_with(expected(kept, people.a), people)


def test_many_levels_and_clusters():
    _, x, people = draw(300, 8, alpha=np.r_[1, np.full(7, 0.25)])
    people["batch"] = [f"b{k % 15}" for k in range(300)]
    x += np.arange(300)[:, None] % 15
    save(x, people)
    levels = pd.get_dummies(people.batch, drop_first=True).to_numpy(float)
    found = result(f"{FIT} --covariates batch --clusters family")
    filled = expected(x, people.a, levels, people.family.to_numpy())
    assert cos_of(found) == cos_with(filled, people, levels)


@pytest.mark.parametrize("shape", [(200, 8), (40, 70)], ids=str)
def test_an_exposure_without_a_path_leaves_no_trace(shape):
    """So the tests of that path are as valid as they are on complete data."""
    _, x, people = draw(*shape, alpha=0, share=0.2)
    save(x, people)
    found = result(FIT)
    assert cos_of(found) == cos_with(expected(x), people)
    assert not noted(found, "and the exposure")


def test_exposures_share_one_fill_which_follows_those_with_a_path():
    _, x, people = draw(200, 8, alpha=1)
    people["idle"] = np.random.default_rng(1).normal(size=200)
    save(x, people)
    found = result(FIT.replace("--exposure a", "--exposure idle,a") + " --covariates c")
    filled = expected(x, people.a, people.c)
    for pair in found["results"]:
        cos = definition(filled, people[pair["exposure"]], people.y, people.c)[0]
        assert pair["cosine"]["cos"] == approx(cos, abs=1e-8)
    assert noted(found, "and 1 of the exposures")


def test_a_neighbour_does_not_inherit_the_effect():
    complete, x, people = draw(20000, 6, share=0.15)
    found = {}
    for name, values, missing in (
        ("all", complete, "fill"),
        ("fill", x, "fill"),
        ("mean", x, "mean"),
    ):
        save(values, people)
        found[name] = result(f"{FIT.replace('fill', missing)} --covariates c --fdr 0.05")[
            "results"
        ][0]
    truth = found["all"]["net"]
    assert found["fill"]["net"]["indirect"] == approx(truth["indirect"], abs=truth["se"])
    assert [each["mediator"] for each in found["fill"]["selected"]] == ["X1"]
    assert "X2" in [each["mediator"] for each in found["mean"]["selected"]]


def test_a_site_fills_from_its_own_samples():
    _, x, people = draw(200, 8)
    save(x, people)
    run(f"{FIT.replace('fit', 'summarize')} --covariates c --out site.mxs")
    found = result("fit --summaries site.mxs")
    assert cos_of(found) == cos_with(expected(x, people.a, people.c), people, people.c)
    assert noted(found, f"filled {np.isnan(x).sum()} missing values with expectations")


def test_held_out_samples_are_new_samples():
    _, x, people = draw(260, 8)
    people["part"] = np.where(np.arange(260) < 200, "train", "test")
    save(x, people)
    found = result(f"{FIT} --split part --out model")
    assert cos_of(found) == cos_with(expected(x[:200], people.a[:200]), people[:200])
    wanted = (expected(x[200:]) - weights()["mean"].to_numpy()) @ weights().concordant
    assert table("model/scores.tsv").concordant[200:].to_numpy() == approx(wanted, abs=1e-8)


@pytest.mark.parametrize("shape", [(150, 8), (40, 70)], ids=str)
def test_new_samples_are_filled_from_their_own_mediators_and_covariates(shape):
    complete, x, people = draw(*shape)
    save(complete, people)
    run(f"{FIT} --covariates c --out model")
    truth = scores(SCORE)
    save(expected(x, covariates=people.c), people)
    wanted = scores(SCORE)
    save(x, people)
    assert scores(SCORE) == approx(wanted, abs=1e-8)
    assert scores(f"{SCORE} --exposure a --outcome y") == approx(wanted, abs=1e-8)
    assert np.std(wanted - truth) < 0.8 * np.std(scores(SCORE.replace("fill", "mean")) - truth)


def test_the_fits_means_serve_few_samples_a_lost_mediator_and_an_earlier_model():
    _, x, people = draw(150, 8)
    save(x, people)
    run(f"{FIT} --out model")
    mean, weight = weights()["mean"].to_numpy(), weights().concordant.to_numpy()
    by_means = np.nan_to_num(x - mean) @ weight
    save(x[:20], people[:20])
    assert scores(SCORE) == approx(by_means[:20])
    assert noted(result(SCORE), "too few to learn expectations from")

    save(np.c_[x[:, :7], np.full(150, np.nan)], people)
    assert scores(SCORE) == approx((expected(x[:, :7]) - mean[:7]) @ weight[:7], abs=1e-8)

    save(x, people)
    stored = json.loads(Path("model/result.json").read_text())
    del stored["model"]["expects_gaps"]
    Path("model/result.json").write_text(json.dumps(stored) + "\n")
    assert scores(SCORE) == approx(by_means)


@pytest.mark.parametrize("order", "CF")
def test_a_streamed_file_is_filled_under_a_cap_on_memory(order):
    _, x, people = draw(20_000, 400, share=0.02)
    save(np.asarray(x, order=order), people)
    peak, printed = peak_megabytes(f"{FIT} --tests cosine --memory 50M --threads 2 --json")
    assert peak < 50
    assert cos_of(json.loads(printed)) == approx(cos_of(result(f"{FIT} --tests cosine")), abs=1e-9)


def test_too_low_a_cap_on_memory_names_the_way_out():
    _, x, people = draw(1700, 1600, share=0.02)
    save(x, people)
    assert "--missing mean" in refusal(f"{FIT} --tests cosine --memory 44M", 5)

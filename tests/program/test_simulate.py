"""maxie simulate and maxie power."""

import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from support import (
    command,
    cos_of,
    definition,
    mediators,
    noted,
    refusal,
    result,
    run,
    study,
    table,
)


def cell(flags):
    return result(f"simulate {flags}")["cells"][0]


@pytest.mark.parametrize(
    "flags",
    [
        "--n 40 --p 10 --alpha-signal 0 --beta-signal 0",
        "--n 40 --p 10 --alpha-signal 1 --beta-signal 0",
        "--n 40 --p 10 --alpha-signal 0 --beta-signal 1",
        "--n 40 --p 10",
        "--n 12 --p 2 --design angle --angle 120",
        "--n 12 --p 3 --design angle --tau 1",
        "--n 14 --p 11 --design overlap --overlap 1",
        "--n 50 --p 16 --design overlap",
        "--n 30 --p 6 --design dense --tau 0.4",
    ],
)
def test_the_engines_agree_in_distribution(flags):
    count = 20_000
    flags += f" --replicates {count} --methods maxie,maxcor,reg-y,reg-a"
    exact, data = cell(flags), cell(f"{flags} --engine data")
    assert (exact["engine"], data["engine"]) == ("exact", "data")
    levels = result("simulate --n 9 --p 2 --replicates 1")["quantile_levels"]
    reached = np.interp(data["t"]["quantiles"], exact["t"]["quantiles"], levels)
    assert np.abs(reached - levels).max() < 2 * np.sqrt(2 / count)
    for test in ("cosine", "iut"):
        assert exact["reject"][test] == approx(data["reject"][test], abs=0.02)
    for method, means in exact["mean"].items():
        error = 4 * np.sqrt(2 / count) * exact["sd"][method]["index"]
        assert means["index"] == approx(data["mean"][method]["index"], abs=error)


@pytest.mark.parametrize("n, p", [(30, 8), (8, 30)])
def test_t_has_its_exact_law_without_an_outcome_path(n, p):
    found = result(f"simulate --n {n} --p {p} --alpha-signal 1 --beta-signal 0 --replicates 50000")
    summary, levels = found["cells"][0], found["quantile_levels"]
    law = stats.t(min(p - 1, n - 3))
    assert law.cdf(summary["t"]["quantiles"]) == approx(levels, abs=0.009)
    assert summary["t"]["null_quantiles"] == approx(law.ppf(levels), abs=1e-7)
    assert summary["reject"]["cosine"] == approx(0.05, abs=0.004)


def test_written_data_are_the_first_replicate():
    found = cell("--design overlap --n 30 --p 8 --replicates 1 --engine data --write-data d.csv")
    data = pd.read_csv("d.csv")
    cos = definition(data.filter(like="X"), data.A, data.Y)[0]
    assert found["t"]["mean"] == approx(cos * np.sqrt(7 / (1 - cos**2)))
    assert cos_of(result("fit d.csv --exposure A --outcome Y")) == approx(cos)


@pytest.mark.parametrize("p", [6, 50])
def test_real_mediators(p, device):
    study(30, p).to_csv("x.csv", index=False)
    flags = f"--mediators-from x.csv --mediators 'm*' --covariates site --device {device}"
    first = cell(f"{flags} --replicates 1 --write-data p.csv")
    refit = result(
        "fit x.csv --pheno p.csv --exposure A --outcome Y --mediators 'm*' --covariates site"
    )
    assert first["t"]["mean"] == approx(refit["results"][0]["cosine"]["t"])
    assert first["p"] == mediators(study(30, p)).shape[1]
    null = cell(f"{flags} --alpha-signal 1 --beta-signal 0 --permutations 99 --replicates 600")
    assert null["reject"]["cosine"] == approx(0.05, abs=0.03)
    assert null["reject"]["permutation"] == approx(0.05, abs=0.03)


def test_a_killed_sweep_resumes():
    sweep = "simulate --n 60:71 --p 20 --engine data --replicates 6000"
    with subprocess.Popen(command(f"{sweep} --out o"), stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and len(list(Path().glob("o/cells/*.txt"))) < 2:
            time.sleep(0.005)
        process.kill()
    assert not Path("o/result.json").exists()
    next(Path().glob("o/cells/*.txt")).write_text("damaged")
    resumed = result(f"{sweep} --out o")
    assert 0 < resumed["resumed"] < 12 and noted(resumed, "resumed")
    assert resumed["cells"] == result(sweep)["cells"]
    rows = table("o/simulation.tsv").query("statistic == 'reject' and of == 'cosine'")
    assert list(rows.value) == [one["reject"]["cosine"] for one in resumed["cells"]]
    assert (
        result("simulate --n 60 --p 20 --engine data --replicates 6000 --seed 2 --out o")["resumed"]
        == 0
    )


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("simulate --n 20 --p 30 --engine exact", "does not cover the dual"),
        ("simulate --n 20 --p 3 --engine exact --errors t", "not Gaussian"),
        ("simulate --n 20 --p 3 --angle 3", "does not apply to the design"),
        ("simulate --n 20,x --p 3", "takes numbers"),
        ("simulate --n 20.5 --p 3", "whole number"),
        ("simulate --n 20 --p 3 --replicates 0", "--replicates"),
        ("simulate --p 3", "needs --n"),
        ("power --p 9 --angle 30 --r2-exposure 0.3", "go together"),
    ],
)
def test_impossible_requests(arguments, words):
    assert words in refusal(arguments, 2)


def test_the_papers_limits():
    primal = result("power --design angle --p 40 --angle 55,70,84")["cells"]
    assert [one["delta"] for one in primal] == approx([3.09, 1.61, 0.46], abs=0.005)
    assert primal[0]["threshold"] == approx(stats.t.ppf(0.975, 39))
    dual = result("power --n 40 --angle 60,70,80")["cells"]
    assert [one["dual_ceiling"] for one in dual] == approx([0.93, 0.59, 0.19], abs=0.005)


def test_power_matches_data_drawn_in_numpy():
    n, p, angle, r2_a, r2_y = 60, 8, np.radians(50), 0.4, 0.25
    rng, rejected = np.random.default_rng(0), 0
    beta = np.sqrt(r2_y / (1 - r2_y)) * np.array([np.cos(angle) / np.sqrt(1 - r2_a), np.sin(angle)])
    for _ in range(2000):
        x = rng.normal(size=(n, p))
        a = np.sqrt(r2_a) * x[:, 0] + np.sqrt(1 - r2_a) * rng.normal(size=n)
        cos = definition(x, a, x[:, :2] @ beta + rng.normal(size=n))[0]
        rejected += abs(cos) * np.sqrt(7 / (1 - cos**2)) > stats.t.ppf(0.975, 7)
    found = result("power --n 60 --p 8 --angle 50 --r2-exposure 0.4 --r2-outcome 0.25")["cells"][0]
    assert found["power"]["cosine"] == approx(rejected / 2000, abs=0.035)
    assert found["delta"] == approx(np.sqrt(7) / np.tan(angle))


def test_a_target_is_reached_or_explained():
    flags = "power --p 40 --r2-exposure 0.3 --r2-outcome 0.1"
    needed = result(f"{flags} --angle 50 --target 0.8")["cells"][0]["needed"]
    for test in ("cosine", "iut"):
        n = needed[test]["n"]
        below, at = result(f"{flags} --angle 50 --n {n - 1},{n}")["cells"]
        assert below["power"][test] < 0.8 <= at["power"][test]
    assert "no n reaches power 0.8" in run(f"{flags} --angle 80 --target 0.8").stdout

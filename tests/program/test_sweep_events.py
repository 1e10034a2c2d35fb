"""Sweeps whose outcome is logistic or censored."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import mediators, noted, refusal, result, run, study, table

FAMILIES = {"binomial": "--family binomial", "cox": "--family cox --censoring-effect 0.7"}
FITS = {"binomial": "--family binomial", "cox": "--time time"}
PLANTED = "--design planted --prevalence 0.3"
each_family = pytest.mark.parametrize("family", FAMILIES)


def cells(flags):
    return result(f"simulate {flags}")["cells"]


def assert_is_the_fit(flags, data, family):
    [cell] = cells(f"{FAMILIES[family]} {flags} --replicates 1 --write-data d.csv")
    [fit] = result(f"fit {data} --exposure A --outcome Y {FITS[family]}")["results"]
    assert 10 ** -cell["mean_neg_log10_p"]["omnibus"] == approx(fit["omnibus"]["p"], rel=1e-6)
    assert cell["events"]["mean"] == fit["events"]


@each_family
@pytest.mark.parametrize("p", [5, 120])
def test_a_replicate_is_the_fit_of_its_data(family, p, device):
    flags = f"{PLANTED} --nonlinear group --n 100 --p {p} --device {device}"
    assert_is_the_fit(flags, "d.csv --covariates C", family)


@each_family
def test_so_is_one_on_real_mediators(family, device):
    frame = study(100)
    frame.loc[3, mediators(frame).columns] = np.nan
    frame.drop(columns=["age", "status", "site"]).to_csv("x.csv", index=False)
    flags = f"--design composite --active 2 --mediators-from x.csv --device {device}"
    assert_is_the_fit(flags, "x.csv --pheno d.csv", family)


def test_r_recovers_what_was_planted():
    for family, flags in FAMILIES.items():
        run(
            f"simulate {flags} {PLANTED} --beta-signal 0.5 --n 10000 --p 2 --replicates 1 "
            f"--write-data {family}.csv"
        )
    script = """
        library(survival); b <- read.csv("binomial.csv"); d <- read.csv("cox.csv")
        cat(coef(glm(Y ~ A + X1 + X2, binomial, b))[-1], mean(b$Y), "",
            coef(coxph(Surv(time, Y) ~ A + X1 + X2, d)), mean(d$Y), "",
            coef(coxph(Surv(time, 1 - Y) ~ A + X1, d)))
    """
    printed = subprocess.check_output(["Rscript", "-"], input=script, text=True)
    found = [float(word) for word in printed.split()]
    assert found == approx([0.3, 0.5, 0, 0.3] * 2 + [0.7, 0], abs=0.07)
    assert [found[3], found[7]] == approx([0.3, 0.3], abs=0.015)


@each_family
def test_size_under_both_nulls_and_power(family):
    signals = "--alpha-signal 0,0.6 --beta-signal 0,0.8"
    found = cells(f"{FAMILIES[family]} {PLANTED} {signals} --n 200 --p 5 --replicates 300")
    *nulls, power = (cell["reject"]["omnibus"] for cell in found)
    assert max(nulls) < 0.08
    assert power > 0.8
    assert [cell["events"]["share"] for cell in found] == approx([0.3] * 4, abs=0.01)


def test_too_few_events_fail_whatever_the_threads():
    flags = "simulate --family cox --design planted --prevalence 0.05 --n 100 --p 3 --replicates 40"
    one, two = (result(f"{flags} --threads {threads}") for threads in (1, 2))
    assert one["cells"] == two["cells"]
    assert 5 < one["cells"][0]["failed"] < 35
    assert noted(one, "too few events")


def test_files_and_resuming():
    flags = "simulate --n 60,80 --p 3 --replicates 5 --out o --family"
    assert "mean events" in run(f"{flags} cox").stdout
    assert set(table("o/simulation.tsv").statistic) == {"reject", "mean_events"}
    assert "Quantiles" not in Path("o/report.html").read_text()
    others = ("cox", "cox --censoring-effect 1", "binomial", "gaussian --binary --tests omnibus")
    assert [result(f"{flags} {other}")["resumed"] for other in others] == [2, 0, 0, 0]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("cox --sigma 2", "no such term"),
        ("cox --errors t", "no such term"),
        ("cox --cluster-size 2", "no such term"),
        ("cox --binary", "an event already"),
        ("cox --permutations 9", "cannot be exchanged"),
        ("cox --methods dm", "the test alone"),
        ("cox --tests iut", "use the omnibus test"),
        ("cox --engine exact", "only Gaussian"),
        ("cox --prevalence 1", "strictly between"),
        ("binomial --censoring-effect 1", "goes with --family cox"),
    ],
)
def test_refusals(flags, words):
    assert words in refusal(f"simulate --design planted --n 50 --p 3 --family {flags}", 2)


def test_power_points_to_simulate():
    assert "maxie simulate --family cox" in refusal("power --family cox --p 5 --angle 50", 2)

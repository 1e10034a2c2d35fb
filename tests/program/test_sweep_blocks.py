"""A replicate taken through a block gives what a fit of its data gives, on every back end."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import SIM, noted, result, study

ALL = "--tests omnibus,cosine,iut"
PLANTED = "--design planted --active 2"
needs_double = pytest.mark.skipif(not SIM.exists(), reason="there is no test double")


def cell(flags):
    return result(f"simulate {flags}")["cells"][0]


def expect_same(found, fitted):
    assert found["failed"] == 0
    assert found["mean_neg_log10_p"]["omnibus"] == approx(fitted["omnibus"]["neg_log10_p"], 1e-6)
    assert found["t"]["mean"] == approx(fitted["cosine"]["t"], 1e-6)


@pytest.mark.parametrize(
    "flags",
    [
        "--n 90 --p 37",
        "--n 20 --p 5 --design overlap --errors t",
        "--n 41 --p 40 --design dense --binary",
        "--n 45 --p 70 --rho -0.99 --duplicates 2",
        f"--n 300 --p 9 {PLANTED} --nonlinear covariate --exposure-law uniform --binary",
        f"--n 60 --p 80 {PLANTED} --nonlinear covariate --mediator-law skewed --rho 0.5",
        f"--n 40 --p 6 {PLANTED} --nonlinear covariate --signal cancelling",
        f"--n 70 --p 6 {PLANTED} --nonlinear group --exposed 0.3 --sd-ratio 2",
        f"--n 270 --p 18 {PLANTED} --nonlinear exposure --exposure-law skewed --cluster-size 7",
    ],
)
def test_drawn_mediators(flags, device):
    found = cell(f"{flags} {ALL} --replicates 1 --device {device} --write-data d.csv")
    roles = {"C": "--covariates C", "cluster": "--clusters cluster"}
    more = " ".join(roles.get(name, "") for name in pd.read_csv("d.csv", nrows=0))
    fit = result(f"fit d.csv --exposure A --outcome Y --permutations 0 --precision double {more}")
    assert found["backend"].startswith(device)
    expect_same(found, fit["results"][0])


@pytest.mark.parametrize(
    "p, flags", [(8, "--binary"), (8, "--design composite --signal least --active 3"), (130, "")]
)
def test_real_mediators(p, flags, device):
    study(100, p).to_csv("x.csv", index=False)
    chosen = "--mediators 'm*' --covariates age,site --standardize"
    found = cell(
        f"--mediators-from x.csv {chosen} {flags} {ALL} --replicates 1 --device {device}"
        " --write-data p.csv"
    )
    pd.read_csv("x.csv").join(pd.read_csv("p.csv")[["A", "Y"]]).to_csv("d.csv", index=False)
    fit = result(f"fit d.csv --exposure A --outcome Y {chosen} --permutations 0")
    expect_same(found, fit["results"][0])


def expect_same_cells(ours, theirs):
    assert (ours["reject"], ours["failed"]) == (theirs["reject"], theirs["failed"])
    assert ours["mean_neg_log10_p"] == approx(theirs["mean_neg_log10_p"], 1e-7)
    for method, means in theirs["mean"].items():
        assert ours["mean"][method] == approx(means, rel=1e-6, abs=1e-9)


SWEEP = f"{ALL} --methods maxie,dm --permutations 19 --level 0.4 --replicates 23"


@needs_double
@pytest.mark.parametrize("scheme", ["exposure", "outcome"])
@pytest.mark.parametrize(
    "p, rank, flags",
    [(7, 7, "--design overlap"), (7, 6, "--binary"), (60, 60, "--duplicates 2"), (60, 9, "")],
)
def test_a_gpus_blocks_match_the_fits_code_on_real_mediators(p, rank, flags, scheme):
    rng = np.random.default_rng(0)
    np.save("x.npy", rng.normal(size=(40, rank)) @ rng.normal(size=(rank, p)))
    flags += f" --mediators-from x.npy {SWEEP} --scheme {scheme}"
    expect_same_cells(cell(f"{flags} --device cuda --block 9"), cell(f"{flags} --device cpu"))


@needs_double
@pytest.mark.parametrize("source", ["--n 60 --p 30", "--mediators-from x.npy"])
def test_a_shortage_of_gpu_memory_changes_no_number(source, monkeypatch):
    np.save("x.npy", np.random.default_rng(0).normal(size=(60, 30)))
    expected, ends = cell(f"{source} {SWEEP} --device cpu"), set()
    for memory in (20_000, 80_000, 130_000, 700_000):
        monkeypatch.setenv("MAXIE_SIM_MEMORY", str(memory))
        found = result(f"simulate {source} {SWEEP} --device cuda")
        expect_same_cells(found["cells"][0], expected)
        assert noted(found, "ran on the CPU" if found["backend"] == "cpu" else "smaller blocks")
        ends.add(found["backend"])
    assert ends == {"cpu", "cuda-simulated"}


def test_permutations_run_on_the_reference_back_end():
    """Its plain loops add in another order, so its last digits show that it ran."""
    flags = "--n 50 --p 12 --permutations 39 --level 0.3 --replicates 30"
    plain, tuned = cell(f"{flags} --device reference"), cell(f"{flags} --device cpu")
    assert plain["backend"] == "reference" and plain["reject"] == tuned["reject"]
    assert plain["t"]["quantiles"] == approx(tuned["t"]["quantiles"], rel=1e-10)
    assert plain["t"]["quantiles"] != tuned["t"]["quantiles"]

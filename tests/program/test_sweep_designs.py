"""What a sweep's designs draw, and how the tests fare on them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from support import noted, refusal, result, run, table

TESTS = "--tests omnibus,cosine,iut"


def cell(flags):
    return result(f"simulate {flags}")["cells"][0]


def drawn(flags, n=20_000, p=3):
    run(f"simulate {flags} --n {n} --p {p} --replicates 1 --write-data d.csv")
    return pd.read_csv("d.csv")


def slopes(y, *columns):
    return np.linalg.lstsq(np.column_stack([np.ones(len(y)), *columns]), y, rcond=None)[0][1:]


def test_planted_paths_cancel():
    d = drawn("--design planted --active 2 --signal cancelling --alpha-signal 0.5 --beta-signal 1")
    assert [slopes(d[name], d.A)[0] for name in ("X1", "X2", "X3")] == approx(
        [0.5, 0.5, 0], abs=0.03
    )
    assert slopes(d.Y, d.A, d.X1, d.X2, d.X3) == approx([0.3, 1, -1, 0], abs=0.03)


def test_a_composite_has_unit_variance():
    d = drawn("--design composite --active 3 --rho 0.6 --alpha-signal 2 --beta-signal 1")
    composite = stats.zscore(d.X1 + d.X2 + d.X3)
    assert slopes(d.A, composite) == approx([2], abs=0.04)
    assert slopes(d.Y, composite, d.A) == approx([1, 0.3], abs=0.04)


def test_least_components_of_real_mediators():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(200, 6)) @ rng.normal(size=(6, 6))
    np.save("x.npy", x)
    flags = "--design composite --signal least --active 2 --alpha-signal 1 --sigma 1e-6"
    run(f"simulate --mediators-from x.npy {flags} --replicates 1 --write-data d.csv")
    a = pd.read_csv("d.csv").A
    along = np.linalg.svd(stats.zscore(x), full_matrices=False)[0].T @ a
    assert along[:4] == approx(0, abs=1e-4) and a.std() == approx(1, abs=1e-4)


def test_the_laws_of_exposure_and_mediators():
    null = "--design planted --alpha-signal 0"
    uniform, lognormal = stats.uniform(-(3**0.5), 2 * 3**0.5), stats.lognorm(1.2)
    assert stats.kstest(drawn(f"{null} --exposure-law uniform").A, uniform.cdf).pvalue > 0.001
    d = drawn(f"{null} --exposure-law skewed --mediator-law skewed")
    assert stats.kstest(d.A, lognormal.cdf).pvalue > 0.001
    law = stats.lognorm(1)
    assert stats.kstest(d.X2 * law.std() + law.mean(), law.cdf).pvalue > 0.001


def test_a_rare_exposure_with_unequal_variances():
    d = drawn("--design planted --exposed 0.1 --sd-ratio 3 --beta-signal 0")
    spread = d.groupby("A")[["X3", "Y"]].std()
    assert d.A.mean() == approx(0.1, abs=0.008)
    assert spread.to_numpy().ravel() == approx([1, 1, 3, 3], rel=0.06)


@pytest.mark.parametrize("kind", ["exposure", "covariate", "group"])
def test_nonlinear_terms(kind):
    d = drawn(f"--design planted --beta-signal 0 --nonlinear {kind} --nonlinear-x 2", 2000, 60)
    term = d.A * d.C if kind == "group" else np.exp(d.get("C", d.A))
    loadings = [slopes(d[f"X{j}"], term, d.A)[0] for j in range(1, 61)]
    assert slopes(d.Y, term, d.A) == approx([0.3, 0.3], abs=0.12)
    assert np.std(loadings) == approx(2, rel=0.3)
    assert kind != "covariate" or slopes(d.A, d.C**2) == approx([0.5], abs=0.08)


def test_clusters_duplicates_and_prevalence():
    d = drawn("--design planted --alpha-signal 0 --cluster-size 2 --icc 0.3")
    for name in ("A", "X2", "Y"):
        assert np.corrcoef(d[name][::2], d[name][1::2])[0, 1] == approx(0.3, abs=0.04)
    d = drawn("--design planted --exposure-law skewed --binary --prevalence 0.1 --duplicates 500")
    change = d.tail(500).to_numpy() - d.head(500).to_numpy()
    assert not change[:, 1:3].any() and change[:, 3:].std() == approx(0.05, rel=0.1)
    assert d.Y.mean() == approx(0.1, abs=0.01)


NULL = "--design planted --beta-signal 0 --alpha-signal 0 --n 200 --p 20"
CURVED = f"{NULL} --nonlinear-x 0.3 --nonlinear-y 0.7 --nonlinear"


@pytest.mark.parametrize(
    "flags, failing",
    [
        (f"{CURVED} exposure --exposure-law uniform --tau 2", "cosine"),
        (f"{CURVED} covariate", "cosine"),
        (f"{CURVED} exposure --exposure-law skewed", "cosine"),
        (f"{CURVED} group", "cosine"),
        (f"{NULL} --exposed 0.1 --sd-ratio 3", "iut"),
        (f"{NULL} --cluster-size 4 --icc 0.7", "iut"),
        (f"{NULL} --exposed 0.04 --mediator-law skewed --beta-signal 1", "iut"),
        (f"{NULL} --n 70 --p 110 --duplicates 1 --permutations 19", "permutation"),
        (f"{NULL} --alpha-signal 1", None),
        (f"{NULL} --beta-signal 1", None),
    ],
)
def test_the_omnibus_test_keeps_its_size_where_others_fail(flags, failing):
    settings = dict(zip(flags.split()[::2], flags.split()[1::2], strict=True))  # the last wins
    found = cell(" ".join(map(" ".join, settings.items())) + f" {TESTS} --replicates 600")
    assert found["reject"]["omnibus"] < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 600)
    if failing:
        assert found["reject_ci"][failing][0] > 0.07
    else:
        assert found["reject"]["omnibus"] > 0.02


def test_the_omnibus_test_finds_a_sparse_signal_and_the_files_show_it():
    flags = f"--design planted --n 100 --p 150 --active 2 --alpha-signal 0.5 {TESTS}"
    rates = cell(f"{flags} --beta-signal 0.5 --replicates 100 --out o")["reject"]
    assert rates["omnibus"] > 0.9 and rates["cosine"] < 0.6
    rows = table("o/simulation.tsv").query("of == 'omnibus'")
    assert list(rows.value) == [rates["omnibus"]] and list(rows.active) == [2]
    assert "icc" not in rows


def test_replicates_without_an_exposed_sample_fail():
    found = result("simulate --design planted --n 20 --p 2 --exposed 0.05 --tests omnibus")
    assert found["cells"][0]["failed"] / 1000 == approx(0.95**20, abs=0.05)
    assert noted(found, "counted as failed")


@pytest.mark.parametrize("engine", ["exact", "data"])
def test_a_negative_effect_leads_with_the_suppression_composite(engine):
    flags = f"--n 60 --p 5 --tau 0 --alpha-signal 0.5 --replicates 3000 --engine {engine}"
    up, down = (cell(f"{flags} --methods maxie,maxcor --beta-signal {b}") for b in (0.5, -0.5))
    assert (up["lead"], down["lead"]) == ("concordant", "suppression")
    for method, mirror in up["mean"].items():
        for effect in ("indirect", "index"):
            assert mirror[f"lead_{effect}"] == mirror[effect]
            assert down["mean"][method][f"lead_{effect}"] == approx(-mirror[effect], rel=0.03)
            assert 0 <= down["mean"][method][effect] < mirror[effect] / 3


def test_a_negative_replicates_lead_is_its_fits_suppression_composite():
    found = cell("--n 60 --p 5 --beta-signal -1 --replicates 1 --engine data --write-data d.csv")
    fit = result("fit d.csv --exposure A --outcome Y")["results"][0]["suppression"]
    for effect in ("indirect", "index"):
        assert found["mean"]["maxie"][f"lead_{effect}"] == approx(fit[effect])


@pytest.mark.parametrize("overlap, n, p, published", [(1, 500, 20, 0.8), (0.5, 1000, 100, 0.87)])
def test_dm_has_the_papers_means(overlap, n, p, published):
    """The paper's are of 20 replicates. Without the floor on its multiplier DM gives about 0.65."""
    flags = f"--design overlap --overlap {overlap} --n {n} --p {p} --methods dm --replicates 40"
    found = cell(flags)
    error = found["sd"]["dm"]["indirect"] * np.sqrt(1 / 20 + 1 / 40)
    assert found["mean"]["dm"]["indirect"] == approx(published, abs=min(3 * error, 0.12))


def test_the_omnibus_tests_power_is_a_sweeps():
    found = result(f"power --n 40 --p 5,60 --angle 55 --replicates 1500 {TESTS}")
    plain = result("power --n 40 --p 5,60 --angle 55 --replicates 1500")
    swept = result("simulate --design angle --n 40 --p 5,60 --replicates 1500 --tests omnibus")
    for ours, exact, sweep in zip(found["cells"], plain["cells"], swept["cells"], strict=True):
        assert ours["power"]["omnibus"] == approx(sweep["reject"]["omnibus"], abs=0.05)
        assert ours["power"] | {"omnibus": None} == exact["power"]


def test_the_omnibus_test_reaches_a_target():
    flags = "power --p 3 --angle 50 --r2-exposure 0.5 --r2-outcome 0.4 --tests omnibus"
    found = result(f"{flags} --target 0.8")
    n = found["cells"][0]["needed"]["omnibus"]["n"]
    below, at = result(f"{flags} --n {n - 1},{n}")["cells"]
    assert below["power"]["omnibus"] < 0.8 <= at["power"]["omnibus"]
    assert found["data_replicates"] == 1000
    hopeless = "--r2-exposure 1e-9 --r2-outcome 1e-9 --target 0.99 --replicates 1"
    assert "the search ends" in run(f"power --p 2 --angle 50 --tests omnibus {hopeless}").stdout


@pytest.mark.parametrize(
    "flags, words",
    [
        ("--nonlinear group", "does not apply to the design"),
        ("--active 2", "does not apply to the design"),
        ("--tests omnibus --engine exact", "needs the samples' rows"),
        ("--duplicates 11", "at most half"),
        ("--design planted --active 4", "more than the 3 mediators"),
        ("--design planted --signal cancelling", "--active 2 or more"),
        ("--design planted --icc 0.2", "goes with --cluster-size"),
        ("--design planted --cluster-size 20", "two clusters"),
        ("--design planted --exposed 0.5 --nonlinear exposure", "binary"),
        ("--design composite --signal least", "--mediators-from"),
    ],
)
def test_impossible_designs(flags, words):
    assert words in refusal(f"simulate --n 20 --p 3 {flags}", 2)

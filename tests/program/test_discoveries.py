"""--fdr: each mediator's two paths, the discoveries, and what is written of them."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from discovery_definition import q_values, single_mediators
from scipy import optimize, special
from support import adjusted, mediators, noted, refusal, result, run, table

FIT = "fit d.csv --exposure a --outcome y --tests omnibus --fdr 0.05"
TRUE = ["m3", "m7"]


def planted(n, p, seed=0, effect=0.7):
    """m3 and m7 mediate; m1 has only the exposure path, and m5 only the outcome path."""
    rng = np.random.default_rng(seed)
    a, c = rng.normal(size=(2, n))
    x = rng.normal(size=(n, p)) + 0.5 * rng.normal(size=(n, 1)) + 0.3 * c[:, None]
    x[:, [1, 3, 7]] += effect * a[:, None] * [1, 1, -1]
    y = effect * x[:, [3, 5, 7]].sum(axis=1) + 0.3 * a + 0.3 * c + rng.normal(size=n)
    frame = pd.DataFrame(x * rng.uniform(0.1, 30, p) + 100).add_prefix("m")
    return frame.assign(a=a, y=y, c=c, family=[f"f{i // 2}" for i in range(n)])


def fit(frame, more="--covariates c"):
    frame.to_csv("d.csv", index=False)
    found = result(f"{FIT} {more} --out out")
    return found, table("out/mediators.tsv").set_index("mediator")


def names(entry):
    return sorted(one["mediator"] for one in entry["selected"])


@pytest.mark.parametrize("clustered", [False, True])
@pytest.mark.parametrize(("n", "p"), [(120, 20), (90, 130)])
def test_every_figure_follows_the_definition(device, n, p, clustered):
    frame = planted(n, p)
    more = f"--covariates c --device {device} --panel 20K" + " --clusters family" * clustered
    found, rows = fit(frame, more)
    clusters = np.arange(n) // 2 if clustered else None
    c = frame.c.values
    expected, fixed = single_mediators(
        mediators(frame).values, frame.a.values, frame.y.values, c[:, None], [c], clusters
    )
    entry = found["results"][0]
    assert entry["fdr"]["held_fixed"] == [f"m{j}" for j in fixed]
    for key, values in expected.items():
        np.testing.assert_allclose(rows[key], values, rtol=1e-6, err_msg=key)
    np.testing.assert_allclose(rows.indirect, rows.alpha * rows.beta)
    assert (
        names(entry) == sorted(rows.index[rows.q <= 0.05]) == sorted(rows.index[rows.selected == 1])
    )
    assert set(TRUE) <= set(names(entry))
    for one in entry["selected"]:
        assert all(one[key] == rows[key][one["mediator"]] for key in expected)
    assert rows.indirect["m3"] > 0 > rows.indirect["m7"]


@pytest.mark.parametrize("more", ["", "--precision mixed", "--curved", "--standardize"])
@pytest.mark.parametrize(("n", "p"), [(80, 12), (50, 60)])
def test_the_reference_agrees(n, p, more):
    found, _ = fit(planted(n, p, 1), f"--covariates c --clusters family --verify {more}")
    assert found["verify"]["passed"], found["verify"]


@pytest.mark.parametrize("seed", range(4))
def test_units_and_order_change_nothing(seed):
    rng = np.random.default_rng(seed)
    frame = planted(int(rng.integers(50, 90)), int(rng.integers(10, 120)), seed)
    _, before = fit(frame)
    changed = frame.assign(a=5 - 2 * frame.a, y=3 * frame.y + frame.a, m3=frame.m3 / 1000)
    _, after = fit(changed.sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=1))
    after = after.loc[before.index]
    np.testing.assert_allclose(
        after[["p_alpha", "p_beta", "q"]], before[["p_alpha", "p_beta", "q"]], rtol=1e-6
    )
    np.testing.assert_allclose(after.indirect, -1.5 * before.indirect, rtol=1e-6)


def test_it_changes_no_other_figure():
    found, _ = fit(planted(100, 15))
    plain = result("fit d.csv --exposure a --outcome y --tests omnibus --covariates c")["results"][
        0
    ]
    assert "selected" not in plain
    assert found["results"][0]["omnibus"] == pytest.approx(plain["omnibus"])
    assert found["results"][0]["concordant"]["indirect"] == pytest.approx(
        plain["concordant"]["indirect"]
    )


def test_names_survive_dropped_columns_and_samples():
    frame = planted(200, 30)
    frame["m0"], frame["m2"] = 1.0, frame.m2.where(frame.index < 20)
    frame["m4"], frame["m6"] = 2 * frame.c, "text"
    frame.loc[:5, "y"] = np.nan
    found, rows = fit(frame, "--covariates c --exclude m1")
    assert names(found["results"][0]) == TRUE
    assert list(rows.index[:3]) == ["m3", "m5", "m7"]
    _, tidy = fit(frame.drop(columns=["m0", "m1", "m2", "m4", "m6"]).dropna())
    np.testing.assert_allclose(rows.q, tidy.q, rtol=1e-8)


def test_pairs_are_tested_as_if_alone(device):
    frame = planted(70, 80).assign(b=lambda d: d.m9 + d.c**2, z=lambda d: d.m9.values[::-1] + d.m12)
    frame.loc[:3, "z"] = np.nan
    frame.to_csv("d.csv", index=False)
    common = f"fit d.csv --mediators 'm*' --tests omnibus --fdr 0.1 --device {device}"
    summary = run(f"{common} --exposure a,b --outcome y,z --details --out all").stdout
    together = table("all/mediators.tsv")
    assert "within each pair" in summary
    for (exposure, outcome), rows in together.groupby(["exposure", "outcome"]):
        run(f"{common} --exposure {exposure} --outcome {outcome} --out one")
        alone = table("one/mediators.tsv")
        np.testing.assert_allclose(rows[["beta", "q"]], alone[["beta", "q"]], rtol=1e-7)
    assert list(table("all/tests.tsv").discoveries) == list(
        together.groupby(["exposure", "outcome"]).selected.sum()
    )


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize(("n", "p"), [(6000, 200), (150, 8000)])
def test_a_cap_on_memory_changes_nothing(n, p, order):
    frame = planted(n, p)
    np.save("x.npy", np.asarray(mediators(frame), order=order))
    frame[["a", "y"]].to_csv("p.csv", index=False)
    common = (
        "fit x.npy --pheno p.csv --exposure a --outcome y --tests omnibus --fdr 0.05 --sparse 5"
    )
    free, capped = (result(f"{common} {more}")["results"][0] for more in ("", "--memory 48M"))
    assert {"X4", "X8"} <= set(names(capped))
    assert [one["q"] for one in capped["selected"]] == pytest.approx(
        [one["q"] for one in free["selected"]], rel=1e-6
    )
    assert capped["concordant"]["index"] == pytest.approx(free["concordant"]["index"])


def test_near_copies_are_named():
    frame = planted(200, 20)
    noise = np.random.default_rng(5).normal(size=200)
    frame["m10"] = -(frame.m3 + 0.03 * frame.m3.std() * noise)
    frame["m11"] = 2 * frame.m7 + 1
    found, rows = fit(frame)
    groups = {one["mediator"]: one["near_copies"] for one in found["results"][0]["selected"]}
    assert sorted(
        sorted([name, *(c["mediator"] for c in copies)]) for name, copies in groups.items()
    ) == [["m10", "m3"], ["m11", "m7"]]
    copy = (groups.get("m3") or groups["m10"])[0]
    left = adjusted(frame[["m3", "m10"]].values, frame[["a", "c"]].values)
    assert copy["correlation"] == pytest.approx(np.corrcoef(left.T)[0, 1], abs=1e-3)
    assert np.isnan(rows.q["m11"])
    assert noted(found, "1 mediator had no test")
    summary = run(f"{FIT} --covariates c --details").stdout
    assert "1 near copy" in summary and "cannot tell it from m11 (r = 1.00)" in summary


def test_a_correlated_mediator_that_can_be_told_apart_is_no_near_copy():
    frame = planted(600, 12)
    frame["m10"] = frame.m3 + 0.5 * frame.m3.std() * np.random.default_rng(5).normal(size=600)
    selected = fit(frame)[0]["results"][0]["selected"]
    assert {one["mediator"]: one["near_copies"] for one in selected} == {"m3": [], "m7": []}


@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_total_gives_way_to_its_parts(device, seed):
    frame, rng = planted(400, 12, seed), np.random.default_rng(seed + 100)
    parts = frame[["m1", "m3"]] / frame[["m1", "m3"]].std()
    frame["y"] += parts.m1
    frame["m12"] = parts.sum(axis=1) + 0.4 * rng.normal(size=400)
    entry = fit(frame, f"--covariates c --device {device} --verify")[0]["results"][0]
    assert names(entry) == ["m1", "m3", "m7"]
    assert "m12" not in entry["fdr"]["held_fixed"]


def test_an_exact_total_and_its_parts_are_named_together():
    frame = planted(300, 12)
    parts = frame[["m8", "m9", "m10"]] / frame[["m8", "m9", "m10"]].std()
    parts = parts.add(frame.a / 2, axis=0)
    frame[list(parts)], frame["m12"] = parts, parts.sum(axis=1)
    frame["y"] += frame.m12
    selected = fit(frame)[0]["results"][0]["selected"]
    groups = [{one["mediator"], *(c["mediator"] for c in one["near_copies"])} for one in selected]
    assert all(any({part, "m12"} <= group for group in groups) for part in parts)


def test_all_but_the_same_measurement_is_named_even_if_it_can_be_told_apart():
    frame = planted(5000, 8)
    frame["m8"] = frame.m3 + 0.15 * frame.m3.std() * np.random.default_rng(5).normal(size=5000)
    selected = {one["mediator"]: one for one in fit(frame)[0]["results"][0]["selected"]}
    assert [one["mediator"] for one in selected["m3"]["near_copies"]] == ["m8"]


def with_events(frame, seed=0):
    rng = np.random.default_rng(seed)
    onset, censored = rng.exponential(np.exp(-frame.y / 2)), rng.exponential(1.5, len(frame))
    return frame.assign(y=(onset < censored) * 1, time=np.minimum(onset, censored))


@pytest.mark.parametrize("model", ["--family binomial --exclude time", "--time time"])
def test_events_find_the_planted_mediators(device, model):
    found, rows = fit(
        with_events(planted(700, 10)), f"--covariates c {model} --device {device} --verify"
    )
    assert names(found["results"][0]) == TRUE
    assert found["verify"]["passed"]
    assert rows.indirect["m3"] > 0 > rows.indirect["m7"]


def test_fixed_mediators_betas_are_the_logistic_coefficients_even_if_one_is_skewed():
    frame = planted(600, 8).assign(m3=lambda d: np.exp((d.m3 - 100) / d.m3.std()))
    frame = with_events(frame).assign(a=lambda d: (d.a > 0) * 1)[["a", "y", "m3", "m5"]]
    _, rows = fit(frame, "--family binomial")
    x = np.c_[np.ones(600), frame.a, mediators(frame) - mediators(frame).mean()]
    root = optimize.root(lambda b: x.T @ (frame.y - special.expit(x @ b)), np.zeros(4), tol=1e-12)
    np.testing.assert_allclose(rows.beta, root.x[2:], rtol=1e-6)


def test_separation_by_a_mediator_is_pointed_out():
    frame = planted(200, 8).assign(y=lambda d: (d.m3 > d.m3.median()) * 1)
    found, _ = fit(frame, "--covariates c --family binomial")
    assert noted(found, "their betas under --fdr are far too small")


def test_cox_effects_are_log_hazard_ratios():
    rng = np.random.default_rng(3)
    a, x = rng.normal(size=4000), rng.normal(size=(4000, 4))
    onset = rng.exponential(np.exp(-x @ [0.8, -0.4, 0, 0.1] - 0.2 * a))
    frame = (
        pd.DataFrame(x).add_prefix("m").assign(a=a, y=(onset < 1) * 1, time=np.minimum(onset, 1))
    )
    np.testing.assert_allclose(fit(frame, "--time time")[1].beta, [0.8, -0.4, 0, 0.1], atol=0.06)


def test_clusters_keep_the_outcome_paths_honest():
    """Mediators and outcomes that follow the person, and are otherwise unrelated."""
    rng = np.random.default_rng(0)
    person = np.arange(300) // 5
    values = 2 * rng.normal(size=(60, 31))[person] + rng.normal(size=(300, 31))
    frame = (
        pd.DataFrame(values[:, :10])
        .add_prefix("m")
        .join(pd.DataFrame(values[:, 10:30]).add_prefix("y"))
    )
    frame.assign(a=values[:, 30], person=person).to_csv("d.csv", index=False)
    common = "fit d.csv --exposure a --outcome 'y*' --mediators 'm*' --fdr 0.05 --out out"
    run(common)
    assert (table("out/mediators.tsv").p_beta < 0.05).mean() > 0.15
    run(f"{common} --clusters person")
    assert (table("out/mediators.tsv").p_beta < 0.05).mean() < 0.1


def test_q_values_hold_their_rate_where_no_mediator_has_both_paths():
    rng = np.random.default_rng(0)
    strong = np.zeros((2, 60), bool)
    strong[0, :5] = strong[1, 5:8] = True
    false = [
        q_values(*np.where(strong, 1e-9, rng.uniform(size=(2, 60)))).min() <= 0.2
        for _ in range(400)
    ]
    assert 0.12 < np.mean(false) < 0.24


def test_held_out_samples_play_no_part():
    frame = planted(150, 12).assign(set=np.where(np.arange(150) % 3, "train", "test"))
    _, with_split = fit(frame, "--covariates c --split set --bootstrap 0")
    _, training = fit(frame[frame.set == "train"])
    np.testing.assert_allclose(with_split.q, training.q, rtol=1e-8)


def test_the_figure_stays_small():
    frame = planted(60, 60_000, effect=1.5)
    np.save("x.npy", mediators(frame))
    frame[["a", "y"]].to_csv("p.csv", index=False)
    run("fit x.npy --pheno p.csv --exposure a --outcome y --tests omnibus --fdr 0.05 --out out")
    assert 5_000 < next(Path("out").glob("report-each*.svg")).stat().st_size < 60_000


def test_discoveries_are_labelled_and_names_stay_text():
    fit(planted(150, 10).rename(columns={"m3": "<b>&m3"}))
    figure = ElementTree.parse(next(Path("out").glob("report-each*.svg")))
    labels = {node.text for node in figure.iter()}
    assert labels & {"<b>&m3", "m5", "m7"} == {"<b>&m3", "m7"}
    assert "<b>&m3" not in Path("out/report.html").read_text()


def test_an_earlier_table_does_not_outlive_its_fit():
    fit(planted(40, 8))
    run("fit d.csv --exposure a --outcome y --out out")
    assert not Path("out/mediators.tsv").exists()


def test_too_few_samples_give_no_tests_and_say_so():
    found, rows = fit(planted(5, 8), "--exclude c")
    assert found["results"][0]["selected"] == []
    assert rows.q.isna().all()
    assert noted(found, "no mediator was tested")


@pytest.mark.parametrize("level", ["0", "1", "5", "x"])
def test_a_level_must_be_a_rate(level):
    planted(30, 8).to_csv("d.csv", index=False)
    assert "--fdr" in refusal(f"fit d.csv --exposure a --outcome y --fdr {level}", 2)

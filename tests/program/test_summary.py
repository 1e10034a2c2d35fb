"""The summary and the page answer three questions in order, and single mediators get intervals."""

import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import adjusted, run, table
from test_net import FAMILIES, FIT, fit, planted

QUESTIONS = ["1. Is there a path on both sides?", "2. How much is mediated?", "3. Through what?"]


def summary_of(frame, options):
    frame.to_csv("d.csv", index=False)
    return run(f"{FIT} {options} --out o").stdout


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("p", [12, 400])
@pytest.mark.parametrize(
    "options", ["", "--holdout 0.3 --bootstrap 20 --sparse 3", "--marginal --clusters family"]
)
def test_the_net_effect_leads_on_one_screen(family, p, options):
    summary = summary_of(
        planted(300, p, effect=0.7), f"{FAMILIES[family]} --covariates c {options}"
    )
    page = Path("o/report.html").read_text()
    assert len(summary.splitlines()) <= 35
    assert max(map(len, summary.splitlines())) <= 100
    for text in summary, page:
        places = [text.index(words) for words in (*QUESTIONS, "s a score")]
        assert places == sorted(places) and places[1] < text.index("net indirect") < places[2]
        assert "This assumes" in text and "carries part" not in text
    net = table("o/tests.tsv").iloc[0]
    shown = float(re.search(r"net indirect effect +(\S+)", summary)[1])
    assert shown == approx(net.get("net_ratio", net.net_indirect_per_sd), rel=0.005)
    assert Path("o/report-the-net-and-direct-effects.svg").exists()


def test_a_study_with_every_trouble_still_fits():
    frame = planted(160, 300).assign(family=np.arange(160) % 12)
    frame["exit"] = np.ceil(frame.exit * np.exp(frame.a**2))
    options = "--covariates c --clusters family --holdout 0.3 --bootstrap 20 --marginal --verify"
    summary = summary_of(frame, f"{FAMILIES['cox']} {options}")
    assert len(summary.splitlines()) <= 35
    assert "  ! " in summary and "net indirect" in summary and "one at a time" in summary


def test_many_pairs_fit_too_and_name_the_test_that_was_permuted():
    frame, rng = planted(80, 6), np.random.default_rng(0)
    frame = frame.assign(**{f"y{k}": rng.normal(size=80) for k in range(50)})
    frame.to_csv("d.csv", index=False)
    arguments = (
        "fit d.csv --mediators 'm*' --exposure a --outcome 'y*' --permutations 19 --marginal"
    )
    brief, whole = run(arguments).stdout, run(f"{arguments} --details").stdout
    assert len(brief.splitlines()) <= 35 and "more, which --details" in brief
    assert len(re.findall(r"^a +y", whole, re.MULTILINE)) == 51
    assert re.search("found +marginal\n", brief) and "not separate correlated" in " ".join(
        brief.split()
    )
    assert "p_perm and p_fwer are the cosine test's" in brief


@pytest.mark.parametrize("options", ["", "--holdout 0.5 --bootstrap 0"])
def test_composites_that_cancel_are_said_to(options):
    frame = planted(1000, 6)
    assert "cancel" not in summary_of(frame, f"--outcome y {options}")
    frame["y"] += 0.5 * frame.m3 - frame.m0 - frame.m1  # which leaves two paths up and two down
    summary = summary_of(frame, f"--outcome y --covariates c {options}")
    assert "no clear net effect" in summary
    for text in summary, Path("o/report.html").read_text():
        assert "composites largely cancel" in text


def test_a_warning_that_undermines_the_finding_stands_beside_it():
    frame = planted(400, 6).rename(columns={"c": "<c>"})
    summary = summary_of(frame.assign(y=frame.y + frame.a**2), "--outcome y")
    for text in summary, Path("o/report.html").read_text():
        assert text.index(QUESTIONS[0]) < text.index("straight lines do") < text.index(QUESTIONS[1])
    assert "!" not in summary_of(frame, "--outcome y")


def test_a_mediators_interval_spans_the_products_that_its_paths_allow():
    frame = planted(2000, 8)
    pair = fit(frame, "--outcome y --covariates c --fdr 0.05 --out o")["results"][0]
    rows = table("o/mediators.tsv").set_index("mediator")
    angles = np.linspace(0, 2 * np.pi, 20001)
    for name, row in rows.iterrows():
        t = stats.t.isf(np.array([row.p_alpha, row.p_beta]) / 2, 1990)
        reach = stats.t.ppf(0.975, 1990) / t
        products = row.indirect * (1 + reach[0] * np.cos(angles)) * (1 + reach[1] * np.sin(angles))
        assert [row.indirect_low, row.indirect_high] == approx(
            [products.min(), products.max()], rel=0.002
        ), name
        assert row.indirect_low < (0.25 if name in ("m0", "m1", "m2") else 0) < row.indirect_high
    best = pair["selected"][0]
    assert best["indirect_ci"] == list(
        rows.loc[best["mediator"], ["indirect_low", "indirect_high"]]
    )


def test_with_no_discovery_the_nearest_are_shown():
    summary = summary_of(planted(200, 30, effect=0.0), "--outcome y --fdr 0.01")
    rows = table("o/mediators.tsv")
    nearest = rows.mediator[rows[["p_alpha", "p_beta"]].max(axis=1).idxmin()]
    assert re.search(rf"No discoveries .* nearest candidates:\n.*\n +{nearest} ", summary)


def test_one_at_a_time_finds_a_block_that_cannot_be_separated(device):
    frame, rng = planted(120, 40, effect=0.0), np.random.default_rng(1)
    shared = frame.a + rng.normal(size=120)
    block = [f"m{j}" for j in range(20)]
    frame[block] = 0.1 * frame[block] + shared.to_numpy()[:, None]
    frame["y"] += shared
    found = fit(frame, f"--outcome y --marginal --verify --device {device} --out o")
    pair, rows = found["results"][0], table("o/mediators.tsv")
    assert found["verify"]["passed"] and pair["marginal"]["separates_correlated"] is False
    assert {one["mediator"] for one in pair["marginal"]["selected"]} >= set(block)
    assert len(pair["selected"]) <= 2
    left = adjusted(frame[["m0", "y"]].to_numpy(), np.c_[frame.a, frame.a**2, frame.a**3])
    assert rows.marginal_beta[0] == approx(np.polyfit(*left.T, 1)[0], rel=0.02)
    assert (rows.marginal_q <= 0.05).sum() == pair["marginal"]["discoveries"]
    assert "does not separate correlated" in run(f"{FIT} --outcome y --marginal").stdout

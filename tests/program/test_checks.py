"""--verify and the self-test can fail; and figures that could mislead come with a warning."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from support import PAIR, SIM, adjusted, mediators, noted, result, run, study, table

METHODS = [
    "",
    "--method maxcor",
    "--method reg-y",
    "--method reg-a --ridge 0.5",
    "--method dm",
    "--method dm --standardize",
    "--method lasso-a --lambda 0.3",
    "--method lasso-y --lambda 0.02",
    "--ridge 1",
    "--ridge cv --method maxcor",
    "--compare --bootstrap 0",
]
needs_double = pytest.mark.skipif(not SIM.exists(), reason="the test double needs CUDA's headers")


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize("p", [6, 90])
def test_every_method_agrees_with_its_reference(options, p):
    if (
        p == 90
        and "ridge" not in options
        and ("dm" in options or "max" in options or "reg" in options)
    ):
        options = "--standardize"
    study(80, p).to_csv("d.csv", index=False)
    found = result(f"fit d.csv {PAIR} --covariates site --permutations 0 --verify {options}")
    assert found["verify"]["passed"]
    iterated = "lasso" in options or "compare" in options
    assert found["verify"]["largest_difference"] < (1e-6 if iterated else 1e-9)


@needs_double
@pytest.mark.parametrize("options", METHODS)
def test_verify_catches_a_faulty_device(options, monkeypatch):
    study(80, 6).to_csv("d.csv", index=False)
    monkeypatch.setenv("MAXIE_SIM_ERROR", "1000")
    arguments = f"fit d.csv {PAIR} --device cuda --verify {options}"
    found = result(arguments)
    assert not found["verify"]["passed"]
    assert noted(found, "not verified")
    assert "Verified" not in run(arguments).stdout


def test_verify_says_what_it_did_not_check():
    study(80, 6).to_csv("d.csv", index=False)
    summary = run(f"fit d.csv {PAIR} --verify --ridge cv --permutations 9 --holdout 0.3").stdout
    assert "permutations, the choice of penalty, held-out figures" in summary


@needs_double
def test_the_selftest_catches_a_faulty_device(monkeypatch):
    monkeypatch.setenv("MAXIE_SIM_ERROR", "1000")
    found = json.loads(run("selftest --device cuda --json", code=5).stdout)
    failed = {check["name"] for check in found["checks"] if not check["passed"]}
    assert {"primal", "dual", "primal permutations"} <= failed


def directions_of_mediation(x, a, y):
    w = np.full(x.shape[1], x.shape[1] ** -0.5)
    floored = False
    for _ in range(100):
        m = x @ w
        alpha = m @ a / (a @ a)
        (direct, beta), (second,) = np.linalg.lstsq(np.c_[a, m], y, rcond=None)[:2]
        first = ((m - alpha * a) ** 2).sum()
        pull = x.T @ (alpha * a / first + beta * (y - direct * a) / second)
        pull /= 1 / first + beta**2 / second

        def solved(multiplier, pull=pull):
            return np.linalg.solve(x.T @ x + multiplier * np.eye(len(pull)), pull)

        def excess(multiplier, solved=solved):
            return np.linalg.norm(solved(multiplier)) - 1

        floored |= excess(0) < 0
        last, w = w, solved(optimize.brentq(excess, 0, 1e9, xtol=1e-13) if excess(0) > 0 else 0)
        w /= np.linalg.norm(w)
        if np.linalg.norm(w - last) <= 1e-5:
            break
    return w, floored


def test_dm_keeps_its_multiplier_from_falling_below_zero():
    frame = study(100, 8)
    frame.to_csv("d.csv", index=False)
    x, a, y = (
        adjusted(np.asarray(v, float))
        for v in (mediators(frame), frame.age, frame.status == "case")
    )
    expected, floored = directions_of_mediation(x, a, y)
    assert floored
    run(f"fit d.csv {PAIR} --method dm --out fitted")
    weights = table("fitted/weights.tsv").concordant.to_numpy()
    assert abs(weights @ expected) / np.linalg.norm(weights) == approx(1, abs=1e-10)


@pytest.mark.parametrize(("digits", "warned"), [(6, True), (2, False)])
def test_rounded_proportions_get_a_warning(digits, warned):
    frame = study(120, 5)
    shares = np.exp(mediators(frame))
    frame[shares.columns] = shares.div(shares.sum(axis=1), axis=0).round(digits)
    frame.assign(other=np.cos(np.arange(120))).to_csv("d.csv", index=False)
    notes = [note for note in result(f"fit d.csv {PAIR}")["warnings"] if "collinear" in note]
    assert len(notes) == warned
    assert all("'m4'" in note and "'other'" not in note and "--ridge" in note for note in notes)
    assert not noted(result(f"fit d.csv {PAIR} --ridge 1"), "nearly collinear")


@pytest.mark.parametrize(
    ("varying", "scheme", "words"),
    [
        (0, "exposure", "'age' is constant within every block"),
        (4, "exposure", "only 16 arrangements"),
        (20, "exposure", None),
        (20, "outcome", "'status' is constant within every block"),
    ],
)
def test_blocks_that_leave_little_to_permute(varying, scheme, words):
    frame = study(40).assign(pair=np.arange(40) // 2)
    frame["age"] = 50 + frame.pair + (np.arange(40) % 2) * (frame.pair < varying)
    frame["status"] = frame.pair % 2
    frame.to_csv("d.csv", index=False)
    found = result(f"fit d.csv {PAIR} --permutations 99 --blocks pair --scheme {scheme}")
    assert noted(found, words) if words else not noted(found, "block")


@pytest.mark.parametrize(("cases", "warned", "interval"), [(1, 1, 0), (6, 1, 1), (15, 0, 1)])
def test_few_held_out_cases(cases, warned, interval):
    frame = study(120).assign(part=["train"] * 80 + ["test"] * 40)
    frame.loc[80:, "status"] = ["case"] * cases + ["control"] * (40 - cases)
    frame.to_csv("d.csv", index=False)
    found = result(f"fit d.csv {PAIR} --split part --bootstrap 50")
    assert noted(found, f"only {cases} of the 40 new samples") == warned
    assert (found["results"][0]["holdout"]["concordant"]["auc_ci"] is not None) == interval


def test_no_p_value_is_shown_as_zero():
    rng = np.random.default_rng(0)
    frame = study(3000, 2)
    frame["age"] = frame.m0 + 0.1 * rng.normal(size=3000)
    frame["status"] = frame.m0 + frame.m1 + 0.1 * rng.normal(size=3000)
    frame.to_csv("d.csv", index=False)
    arguments = f"fit d.csv {PAIR} --holdout 0.5 --bootstrap 0"
    pair = result(f"{arguments} --out fitted")["results"][0]
    train = frame[table("fitted/scores.tsv").set == "train"]
    a, x = adjusted(train.age.to_numpy()), adjusted(mediators(train).to_numpy())
    left = np.linalg.lstsq(x, a, rcond=None)[1][0] / (a @ a)
    expected = -(len(train) - 3) / 2 * np.log10(left)  # the tail of F(2, m) has a closed form
    assert pair["iut"]["p_alpha"] == stats.f.sf((1 / left - 1) * 748.5, 2, 1497) == 0
    assert pair["iut"]["neg_log10_p_alpha"] == approx(expected)
    assert table("fitted/tests.tsv").neg_log10_p_alpha[0] == approx(expected)
    summary = run(f"{arguments} --details").stdout
    assert f"e-{int(np.ceil(expected))}," in summary
    assert not {"0", "0,"} & set(summary.replace("0 to 1", "").split())

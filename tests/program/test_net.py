"""The net effect on every route: against R, the reference, invariants and known truths."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, special, stats
from support import SIM, noted, result

FIT = "fit d.csv --mediators 'm*' --exposure a --permutations 0"
FAMILIES = {
    "gaussian": "--outcome y",
    "binomial": "--outcome event --family binomial",
    "cox": "--outcome event --time exit --entry start",
}


def planted(n, p, seed=0, effect=0.5):
    """Three mediators carry 3 effect^2; a fourth has only the one path and a fifth the other."""
    rng = np.random.default_rng(seed)
    c, x = rng.normal(size=n), rng.normal(size=(n, p))
    a = 0.4 * c + rng.normal(size=n)
    x[:, :4] += effect * a[:, None]
    signal = effect * x[:, [0, 1, 2, 4]].sum(1) + 0.3 * a + 0.3 * c
    start = rng.integers(0, 3, n)
    columns = {
        "a": a,
        "c": c,
        "y": signal + rng.normal(size=n),
        "event": (rng.random(n) < special.expit(signal)) * 1,
        "start": start,
        "exit": start + np.ceil(6 * rng.exponential(size=n) * np.exp(-signal / 2)).clip(1, 30),
        "family": np.arange(n) // 4,
    }
    return pd.DataFrame(columns).join(pd.DataFrame(x).add_prefix("m"))


def fit(frame, options="--outcome y"):
    frame.to_csv("d.csv", index=False)
    return result(f"{FIT} {options}")


def net_of(frame, options="--outcome y"):
    return fit(frame, options)["results"][0]["net"]


def in_r(code):
    script = f'd <- read.csv("d.csv"); library(survival)\ncat(format(digits = 15, {{{code}}}))'
    return list(
        map(float, subprocess.check_output(["Rscript", "-"], input=script, text=True).split())
    )


def half_width(interval):
    return (interval[1] - interval[0]) / 2


EVENTS_IN_R = """
x <- as.matrix(d[paste0("m", 0:4)]); model <- MODEL
a <- resid(lm(a ~ c, d)); alpha <- drop(crossprod(x, a)) / sum(a^2)
beta <- coef(model)[paste0("xm", 0:4)]
on_beta <- (INFLUENCES)[, match(names(beta), names(coef(model)))] %*% alpha
on_alpha <- a * resid(lm(x %*% beta ~ a + c, d)) / sum(a^2)
c(sum(alpha * beta), coef(model)["a"], sqrt(sum((on_alpha + on_beta)^2)))
"""
MODELS = {
    "binomial": (
        "glm(event ~ a + c + x, binomial, d, epsilon = 1e-14)",
        "sandwich::estfun(model) %*% vcov(model)",
    ),
    "cox": (
        "coxph(Surv(start, exit, event) ~ a + c + x, d, eps = 1e-11)",
        'resid(model, "dfbeta")',
    ),
}


@pytest.mark.parametrize("family", MODELS)
def test_with_many_events_it_is_rs_product_of_coefficients(family):
    net = net_of(planted(1500, 5), f"{FAMILIES[family]} --covariates c --contrast=-1,2")
    model, influences = MODELS[family]
    code = EVENTS_IN_R.replace("MODEL", model).replace("INFLUENCES", influences)
    indirect, direct, se = in_r(code)
    assert (net["model"], net["linearised"]) == ("regression", False)
    assert (net["indirect"], net["direct"]) == approx((indirect, direct), rel=1e-7)
    assert net["se"] == approx(se, rel=0.01)  # R's has no allowance for small samples
    assert net["ratio_indirect_ci"] == approx(np.exp(3 * np.array(net["ci"])))
    assert net["ratio_total"] == approx(net["ratio_indirect"] * net["ratio_direct"])
    assert ("natural_indirect" in net) == (family == "binomial")


def test_risk_differences_are_the_natural_effects_of_rs_model():
    net = net_of(planted(800, 5), f"{FAMILIES['binomial']} --contrast 0,1")
    indirect, direct = in_r("""
        x <- as.matrix(d[paste0("m", 0:4)]); model <- glm(event ~ a + x, binomial, d)
        alpha <- coef(lm(x ~ a, d))["a", ]
        risk <- function(own, through) mean(predict(model, type = "response",
          list(a = rep(own, nrow(d)), x = x + outer(through - d$a, alpha))))
        c(risk(1, 1) - risk(1, 0), risk(1, 0) - risk(0, 0))""")
    assert (net["natural_indirect"], net["natural_direct"]) == approx((indirect, direct))
    assert net["natural_total"] == approx(indirect + direct)


@pytest.mark.parametrize("family", MODELS)
def test_the_working_response_comes_near_the_model_that_it_stands_for(family):
    """Noise among the mediators leaves the events too few for them, but changes no truth."""
    frame = planted(2500, 160)
    linearised = net_of(frame, FAMILIES[family])
    exact = net_of(frame.drop(columns=[f"m{j}" for j in range(5, 160)]), FAMILIES[family])
    assert (linearised["linearised"], exact["linearised"]) == (True, False)
    assert linearised["indirect"] == approx(exact["indirect"], rel=0.08)


@pytest.mark.parametrize("family", MODELS)
def test_noise_mediators_keep_strong_effects_and_the_totals_error(family):
    """Under a skewed exposure, the samples that weigh most in a slope say least of an event."""
    frame = planted(600, 70, effect=0.9)
    frame["a"] = np.exp(frame.a)
    linearised = net_of(frame, FAMILIES[family])
    exact = net_of(frame.drop(columns=[f"m{j}" for j in range(5, 70)]), FAMILIES[family])
    assert (linearised["linearised"], exact["linearised"]) == (True, False)
    assert linearised["total"] == approx(exact["total"], rel=0.08)
    assert half_width(linearised["total_ci"]) == approx(half_width(exact["total_ci"]), rel=0.2)


@pytest.mark.parametrize("p", [4, 60, 300])
def test_a_mediator_that_separates_the_event_leaves_no_net_effect(p):
    frame = planted(200, max(p, 5)).iloc[:, : 7 + p]
    pair = fit(frame.assign(m3=frame.event + frame.m3 / 30), FAMILIES["binomial"])["results"][0]
    assert pair["net"] is None and "separation" in pair["net_missing"]


@pytest.mark.parametrize("family", MODELS)
@pytest.mark.parametrize("p", [5, 300])
def test_carriers_without_events_get_a_warning_and_leave_the_rest(family, p):
    frame = planted(240, p)
    carriers = (frame.event == 0) & (np.arange(240) < 100)
    found = fit(frame.assign(m3=carriers * 1), f"{FAMILIES[family]} --verify")
    assert any("finite part" in doubt for doubt in found["doubts"]) and found["verify"]["passed"]
    assert found["results"][0]["net"]["ci"][0] > 0


def test_copies_of_true_mediators_change_little_in_wide_data():
    frame = planted(120, 200, effect=0.7)
    found = fit(frame.assign(m900=frame.m0, m901=frame.m0, m902=frame.m1), "--outcome y --verify")
    assert found["results"][0]["net"]["ci"] == approx(net_of(frame)["ci"], rel=0.1)
    assert found["verify"]["passed"]


def test_a_near_copy_of_the_exposure_is_pointed_out():
    frame = planted(200, 6)
    assert not fit(frame)["doubts"]
    assert "hardly be told apart" in fit(frame.assign(m5=frame.a + frame.m5 / 50))["doubts"][0]


def slopes(frame):
    columns = np.c_[frame.a, np.ones(len(frame)), frame.c, frame.filter(regex="^m")]
    total, direct = (
        np.linalg.lstsq(b, frame.y, rcond=None)[0][0] for b in (columns[:, :3], columns)
    )
    return total, total - direct


@pytest.mark.parametrize("clustered", [False, True])
def test_the_intervals_are_near_those_of_leaving_each_unit_out(clustered):
    frame = planted(240, 6, seed=2)
    frame["a"] = np.exp(0.7 * frame.a)
    frame["y"] += frame.a + frame.a * np.random.default_rng(0).normal(size=240) / 2
    net = net_of(frame, "--outcome y --covariates c" + " --clusters family" * clustered)
    units = frame.family if clustered else frame.index
    changes = np.array([slopes(frame[units != unit]) for unit in np.unique(units)]) - slopes(frame)
    a = frame.a - np.polyval(np.polyfit(frame.c, frame.a, 1), frame.c)
    shares = np.bincount(units, a**2) / (a @ a)
    assert net["df"] == approx(1 / (shares @ shares))
    critical = stats.t.ppf(0.975, net["df"])
    expected = critical * np.linalg.norm(changes, axis=0)
    assert [half_width(net["total_ci"]), half_width(net["ci"])] == approx(expected, rel=0.07)

    def excess(ratio):
        gap = net["indirect"] - ratio * net["total"]
        return abs(gap) - critical * np.linalg.norm(changes @ [-ratio, 1])

    ends = [optimize.brentq(excess, net["proportion"], far) for far in (-9, 9)]
    assert net["proportion_ci"] == approx(ends, abs=0.03)
    t = net["indirect"] / half_width(net["ci"]) * critical
    assert net["p"] == approx(2 * stats.t.sf(abs(t), net["df"]))


def spread_thinly(frame, seed=0):
    """Every mediator gets a little of both paths."""
    rng, x = np.random.default_rng(seed), frame.filter(regex="^m")
    alpha = rng.normal(size=x.shape[1]) / np.sqrt(x.shape[1])
    moved = x + np.outer(frame.a, alpha)
    return frame.assign(**moved, y=frame.y + moved @ alpha)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("frame", "options", "model"),
    [
        (planted(70, 110), "--covariates c", "mixed"),
        (spread_thinly(planted(72, 90, 1)), "--clusters family", "mixed"),
        (planted(70, 65, 2), "", "mixed"),
        (planted(120, 30, 3), "--covariates c --clusters family", "regression"),
    ],
    ids=["few effects", "many effects", "nearly square", "tall"],
)
def test_each_route_agrees_with_the_reference(family, frame, options, model, device):
    found = fit(frame, f"{FAMILIES[family]} {options} --device {device} --verify")
    assert found["results"][0]["net"]["model"] == model
    assert found["verify"]["largest_difference"] < 1e-8


@pytest.mark.parametrize("family", FAMILIES)
def test_units_and_order_change_nothing(family):
    frame, rng = spread_thinly(planted(80, 120, 4)), np.random.default_rng(1)
    x = frame.filter(regex="^m")
    changed = frame.assign(
        **(x * np.exp(rng.normal(size=120)) + np.outer(frame.c, rng.normal(size=120)))
    )
    changed = changed.assign(a=10 * frame.a).iloc[rng.permutation(80), ::-1]
    options = f"{FAMILIES[family]} --covariates c"
    before, after = net_of(frame, options), net_of(changed, options)
    assert 10 * np.array(after["ci"]) == approx(before["ci"], rel=1e-6)
    assert after["p"] == approx(before["p"], rel=1e-6)


def test_wide_data_weigh_the_model_that_is_true():
    few, many = net_of(planted(200, 400)), net_of(spread_thinly(planted(200, 400)))
    assert few["dense_weight"] < 0.1 < 0.9 < many["dense_weight"]
    assert few["ci"][0] < 0.75 < few["ci"][1] and half_width(few["ci"]) < 0.3
    assert half_width(few["dense_ci"]) > 1.5 * half_width(few["ci"])
    assert many["ci"][0] < 1.75 < many["ci"][1] and many["ci"][0] > 0.75


def test_a_path_along_the_mediators_factors_is_not_overcorrected():
    """Thirty factors hold nearly all the variance of 3,000 mediators, and carry 0.5."""
    frame, rng = planted(80, 5, effect=0.0), np.random.default_rng(5)
    factors = rng.normal(size=(80, 30)) + 0.5 * frame[["a"]].to_numpy()
    x = factors @ rng.normal(size=(30, 3000)) + 3 * rng.normal(size=(80, 3000))
    frame = frame[["a"]].assign(y=frame.y + factors.mean(1)).join(pd.DataFrame(x).add_prefix("m"))
    found = fit(frame, "--outcome y --verify")
    low, high = found["results"][0]["net"]["ci"]
    assert low < 0.5 < high < low + 3 and found["verify"]["passed"]


def test_paths_through_different_mediators_carry_nothing():
    frame = planted(200, 400, effect=0.0)
    frame[["m0", "m1", "m2"]] += 0.8 * frame[["a"]].to_numpy()
    frame["y"] += 0.8 * frame[["m3", "m4", "m5"]].sum(axis=1)
    pair = fit(frame)["results"][0]
    assert pair["omnibus"]["p"] < 1e-4 and pair["net"]["p"] > 0.05


def test_a_large_kernel_in_single_precision_gives_the_same_answer():
    frame = planted(1600, 5)
    x = np.random.default_rng(9).standard_normal((1600, 20000), dtype=np.float32)
    x[:, :5] = frame.filter(regex="^m")
    np.save("x.npy", x)
    frame.to_csv("d.csv", index=False)
    arguments = "fit x.npy --pheno d.csv --exposure a --outcome y --tests omnibus"
    single, double = (
        result(f"{arguments} --precision {precision}")["results"][0]["net"]
        for precision in ("auto", "double")
    )
    assert single["dense_ci"] != double["dense_ci"]
    assert single["dense_ci"] + single["ci"] == approx(double["dense_ci"] + double["ci"], abs=1e-5)


def test_a_costly_net_effect_is_left_out_with_the_flag_that_brings_it():
    frame, rng = planted(60, 80), np.random.default_rng(3)
    frame = frame.assign(**{f"y{k}": frame.y + rng.normal(size=60) for k in range(17)})
    alone = net_of(frame, "--outcome y0")
    for options in ("--outcome 'y?*'", "--outcome y0 --tests cosine,iut"):
        pair = fit(frame, options)["results"][0]
        assert pair["net"] is None and "--net" in pair["net_missing"]
        assert pair["total"]["ci"] == approx(alone["total_ci"])
        assert net_of(frame, f"{options} --net")["ci"] == approx(alone["ci"])


def test_a_gpu_that_streams_gives_the_cpus_answer():
    if not SIM.exists():
        pytest.skip("the test double needs the CUDA toolkit's headers")
    frame = spread_thinly(planted(300, 330))
    on_cpu = net_of(frame, "--outcome y --device cpu")
    assert net_of(frame, "--outcome y --device cuda --panel 64K")["ci"] == approx(on_cpu["ci"])


def test_filled_gaps_widen_the_interval():
    frame = planted(600, 6, effect=1.0)
    x = frame.filter(regex="^m")
    with_gaps = frame.assign(**x.mask(np.random.default_rng(0).random(x.shape) < 0.15))
    for options in FAMILIES["gaussian"], FAMILIES["binomial"]:
        full, filled = (net_of(f, f"{options} --max-missing 1") for f in (frame, with_gaps))
        assert filled["se"] / filled["indirect"] > full["se"] / full["indirect"]


def test_a_clustered_study_is_not_said_to_have_too_narrow_an_interval():
    frame = planted(400, 50).assign(family=np.arange(400) % 20)
    assert not noted(fit(frame, "--outcome y --clusters family"), "too narrow")

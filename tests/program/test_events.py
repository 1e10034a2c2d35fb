"""Logistic and Cox outcomes, against R's glm and survival."""

import functools
import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import special, stats
from support import noted, refusal, result, run, table

PAIR = "--exposure a --outcome event --covariates c,site --mediators 'm*'"
MODELS = {
    "logistic": "--family binomial",
    "cox": "--time time",
    "delayed": "--time exit --entry entry",
}
IN_R = {
    "logistic": "glm(event ~ %s, binomial, d, control = list(epsilon = 1e-14, maxit = 50))",
    "cox": "coxph(Surv(time, event) ~ %s, d, eps = 1e-11)",
    "delayed": "coxph(Surv(entry, exit, event) ~ %s, d, eps = 1e-11)",
}


def followed(n=400, p=6, seed=0, alpha=0.6, beta=0.5):
    """Whole-number times, so with many ties and some of 0; censoring depends on the exposure."""
    rng = np.random.default_rng(seed)
    a, c, x = rng.normal(size=n), rng.normal(size=n), rng.normal(size=(n, p))
    x[:, :2] += alpha * a[:, None]
    hazard = np.exp(beta * x[:, :2].sum(axis=1) + 0.3 * a + 0.3 * c) / 30
    onset, censored = rng.exponential(1 / hazard), rng.exponential(25 * np.exp(-0.4 * a))
    frame = pd.DataFrame({"a": a + 50, "c": c, "site": rng.choice(list("pqr"), n)})
    frame["event"], frame["time"] = (onset < censored) * 1, np.floor(np.minimum(onset, censored))
    frame["entry"] = rng.integers(0, 15, n)
    frame["exit"] = frame.entry + frame.time + 1
    return frame.join(pd.DataFrame(x).add_prefix("m"))


def fit(frame, options):
    frame.to_csv("study.csv", index=False)
    return result(f"fit study.csv {PAIR} {options}")


@functools.cache
def running_r():
    """One R answers every question, since loading survival is slow. It ends with its input."""
    loop = """suppressMessages(library(survival)); input <- file("stdin", "r")
        while (length(folder <- readLines(input, 1))) {
          setwd(folder); d <- read.csv("for_r.csv"); found <- try(source("question.R")$value)
          writeLines(jsonlite::toJSON(unclass(found), digits = NA, auto_unbox = TRUE))
        }"""
    Path("loop.R").write_text(loop)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(["Rscript", "loop.R"], **pipes)


def ask_r(frame, code):
    frame.to_csv("for_r.csv", index=False)
    Path("question.R").write_text(code)
    print(Path.cwd(), file=running_r().stdin, flush=True)
    return json.loads(running_r().stdout.readline())


def effects_in_r(frame, model):
    response = {"logistic": "event", "cox": "Surv(time, event)"}.get(
        model, "Surv(entry, exit, event)"
    )
    reverse = "FALSE" if model == "logistic" else "TRUE"
    code = f"""
        full <- {IN_R[model] % "a + M + c + site"}; line <- lm(M ~ a + c + site, d)
        null <- {IN_R[model] % "a + c + site"}
        residual <- residuals(null, type = "{"response" if model == "logistic" else "martingale"}")
        list(alpha = coef(line)[["a"]], beta = coef(full)[["M"]], direct = coef(full)[["a"]],
             r_my = cor(residuals(line), residual), p_beta = tail(coef(summary(full))["M", ], 1),
             c = concordance({response} ~ M, d, reverse = {reverse})$concordance)"""
    return ask_r(frame, code)


def with_scores(frame, which="concordant"):
    scores = table("out/scores.tsv")
    return frame.assign(M=scores[which].to_numpy(), part=scores.set.to_numpy())


@pytest.mark.parametrize("model", MODELS)
def test_effects_in_and_out_of_sample_are_rs(model):
    frame = followed()
    pair = fit(frame, f"{MODELS[model]} --holdout 0.4 --bootstrap 0 --out out")["results"][0]
    scored = with_scores(frame)
    for part, ours in [("train", pair["concordant"]), ("test", pair["holdout"]["concordant"])]:
        theirs = effects_in_r(scored[scored.part == part], model)
        for key in ("alpha", "beta", "direct", "r_my"):
            assert ours[key] == approx(theirs[key], rel=1e-7), key
        assert ours["auc" if model == "logistic" else "harrell_c"] == approx(theirs["c"], rel=1e-12)
        indirect, step = theirs["alpha"] * theirs["beta"], frame.a.std()
        assert ours["total"] == approx(indirect + theirs["direct"])
        assert ours["ratio_indirect"] == approx(np.exp(indirect * step))
        assert ours["ratio_beta"] == approx(np.exp(theirs["beta"]))
    assert np.log(ours["p_beta"]) == approx(np.log(theirs["p_beta"]), rel=1e-6)
    assert pair["events"] + pair["holdout"]["events"] == frame.event.sum()


@functools.cache
def residuals_in_r(model):
    kind = "response" if model == "logistic" else "martingale"
    return ask_r(followed(seed=1), f'residuals({IN_R[model] % "a + c + site"}, type = "{kind}")')


@pytest.mark.parametrize("model", MODELS)
def test_the_weights_are_maxies_on_rs_score_residuals(model, device):
    frame = followed(seed=1)
    found = fit(frame, f"{MODELS[model]} --device {device} --verify --out out")
    fit(frame.assign(event=residuals_in_r(model)), "--out linear")
    for which in ("concordant", "suppression"):
        ours, theirs = (table(f"{name}/weights.tsv")[which] for name in ("out", "linear"))
        assert list(ours) == approx(list(theirs), rel=1e-7)
    assert found["verify"]["largest_difference"] < 1e-8
    assert found["warnings"] == []


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_the_shared_expected_values(shared, device, precision):
    cases = json.loads((shared / "expected-omnibus.json").read_text())
    cases = [case for case in cases if re.search("--family|--time", case["args"])]
    assert cases
    for case in cases:
        pair = result(f"fit {shared}/{case['args']} --device {device} --precision {precision}")
        for key, p in case["omnibus"].items():
            assert np.log10(pair["results"][0]["omnibus"][key]) == approx(np.log10(p), abs=1e-6)


def test_natural_effects_are_rs_mean_risks():
    frame = followed(seed=2)
    pair = fit(frame, "--family binomial --contrast 51,49.5 --out out")["results"][0]
    code = f"""
        full <- {IN_R["logistic"] % "a + M + c + site"}
        alpha <- coef(lm(M ~ a + c + site, d))[["a"]]
        risk <- function(x, y) mean(predict(full, transform(d, a = x, M = M + alpha * (y - a)),
                                            type = "response"))
        c(risk(51, 51), risk(49.5, 51), risk(49.5, 49.5))"""
    before, between, after = ask_r(with_scores(frame), code)
    ours = pair["concordant"]
    assert pair["contrast"] == [51, 49.5]
    assert ours["natural_direct"] == approx(between - before, rel=1e-7)
    assert ours["natural_indirect"] == approx(after - between, rel=1e-7)
    assert ours["natural_total"] == approx(after - before, rel=1e-7)


@pytest.mark.parametrize("model", MODELS)
def test_a_planted_effect_is_recovered_with_intervals_as_wide_as_rs(model):
    frame = followed(6000, seed=3, alpha=1, beta=0.4)
    if model == "logistic":
        chance = special.expit(0.4 * (frame.m0 + frame.m1) + 0.3 * (frame.a - 50) - 2)
        frame["event"] = (np.random.default_rng(0).random(len(frame)) < chance) * 1
    pair = fit(frame, f"{MODELS[model]} --holdout 0.5 --bootstrap 600 --out out")["results"][0]
    held = pair["holdout"]["concordant"]
    scored = with_scores(frame).query("part == 'test'")
    se = ask_r(scored, f'sqrt(vcov({IN_R[model] % "a + M + c + site"})["M", "M"])')
    assert held["indirect"] == approx(0.8, abs=0.15)
    assert np.diff(held["beta_ci"])[0] == approx(2 * 1.96 * se, rel=0.15)
    step = np.diff(pair["contrast"])[0]
    assert held["ratio_indirect_ci"] == approx(list(np.exp(step * np.array(held["indirect_ci"]))))
    assert held["failed_resamples"] == 0


@pytest.mark.parametrize("model", ["logistic", "cox"])
@pytest.mark.parametrize("absent", ["alpha", "beta"])
def test_the_size_holds_under_either_null(model, absent):
    """The studies share their mediators, and are fitted as many pairs."""
    rng, n, count = np.random.default_rng(4), 300, 300
    x = rng.normal(size=(n, 20))
    columns, p_values = {f"m{j}": x[:, j] for j in range(20)}, []
    for _ in range(10):
        a = rng.normal(size=n) + (absent == "beta") * x[:, 0]
        for k in range(count // 10):
            onset = rng.exponential(np.exp(-0.5 * a - (absent == "alpha") * x[:, 0]))
            censored = rng.exponential(0.5 * np.exp(0.5 * a))
            columns |= {f"e{k}": (onset < censored) * 1, f"t{k}": np.minimum(onset, censored)}
        rounds = 1 if absent == "beta" else count // 10  # only a new exposure is a new trial
        exposures = {f"a{r}": a if r == 0 else rng.normal(size=n) for r in range(rounds)}
        pd.DataFrame(columns | exposures).to_csv("study.csv", index=False)
        which = "*" if absent == "beta" else "0"
        family = f"--time 't{which}'" if model == "cox" else "--family binomial"
        found = result(
            f"fit study.csv --exposure 'a*' --outcome 'e{which}' --mediators 'm*' {family}"
        )
        p_values += [pair["omnibus"]["p"] for pair in found["results"]]
    rejections = int(np.sum(np.array(p_values) < 0.05))
    assert len(p_values) == count
    assert rejections > 2
    assert stats.binomtest(rejections, count, 0.05, alternative="greater").pvalue > 0.01


def test_many_pairs_with_their_own_times_equal_lone_fits():
    frame, other = followed(seed=5), followed(seed=6)
    frame = frame.assign(b=other.a, second=other.event, until=other.time)
    frame.to_csv("study.csv", index=False)
    common = "fit study.csv --covariates c --mediators 'm*'"
    many = result(f"{common} --exposure a,b --outcome event,second --time time,until")
    assert many["factorisations"] == 1
    assert noted(many, "paired in order")
    for pair in many["results"]:
        time = {"event": "time", "second": "until"}[pair["outcome"]]
        lone = result(
            f"{common} --exposure {pair['exposure']} --outcome {pair['outcome']} --time {time}"
        )["results"][0]
        assert pair["time"] == time
        assert pair["omnibus"]["p"] == approx(lone["omnibus"]["p"], rel=1e-7)
        assert pair["concordant"]["indirect"] == approx(lone["concordant"]["indirect"], rel=1e-7)


@pytest.mark.parametrize("model", MODELS)
def test_a_saved_model_gives_the_held_out_figures(model):
    frame = followed(seed=7).assign(part=["train", "test"] * 200, person=np.arange(400) // 4 * 2)
    frame["person"] += frame.part == "test"
    options = f"{MODELS[model]} --split part --clusters person --ridge cv --curved --out out"
    found = fit(frame, options)
    frame.query("part == 'test'").to_csv("new.csv", index=False)
    times = "" if model == "logistic" else MODELS[model]
    scoring = f"score out new.csv --exposure a --outcome event {times}"
    scored = result(f"{scoring} --clusters person")["results"][0]
    assert found["model"]["version"] == 2
    assert scored["family"] == found["results"][0]["family"]
    for key, value in found["results"][0]["holdout"]["concordant"].items():
        if "per_sd" not in key:  # a new cohort has an SD of its own
            assert scored["concordant"][key] == approx(value, rel=1e-6), key
    assert noted(result(scoring), "fitted with clusters")


def test_a_model_and_its_times_must_agree():
    fit(followed(), "--time time --out cox")
    assert fit(followed(), "--out linear")["model"]["version"] == 1
    scoring = "study.csv --exposure a --outcome event"
    assert "needs --time" in refusal(f"score cox {scoring}", 2)
    assert "this one is linear" in refusal(f"score linear {scoring} --time time", 2)
    assert result("score cox study.csv")["n"] == 400


@pytest.mark.parametrize("model", ["cox", "delayed"])
def test_the_page_has_rs_survival_curves_and_numbers_at_risk(model):
    frame = followed(90, seed=8)
    fit(frame, f"{MODELS[model]} --out out")
    page = Path("out/report.html").read_text()
    rows = re.findall("<g class='at-risk'(.*?)</g>", page)
    times = [float(time) for time in re.findall("data-time='(.*?)'", rows[0])]
    counts = [[int(count) for count in re.findall(r">(\d+)<", row)] for row in rows]
    assert len(counts) == 3 and len(times) > 1
    scored = with_scores(frame)
    scored["third"] = pd.qcut(scored.M, 3, labels=False)
    start, end = (-1, scored.time) if model == "cox" else (scored.entry, scored.exit)
    for third, shown in enumerate(counts):
        followed_at = [(scored.third == third) & (start < time) & (end >= time) for time in times]
        assert shown == [members.sum() for members in followed_at]
    response = "time, event" if model == "cox" else "entry, exit, event"
    code = f"""lapply(0:2, function(k) unique(summary(survfit(Surv({response}) ~ 1,
                                                              d[d$third == k, ]))$surv))"""
    curves = ask_r(scored, code)
    paths = re.findall(r"class='line survival'[^>]* d='M[\d.]+ ([\d.]+)([^']*)'", page)
    drops = [np.array(re.findall(r"V([\d.]+)", steps), float) - float(top) for top, steps in paths]
    pixels = drops[0][-1] / (1 - curves[0][-1])
    for drop, curve in zip(drops, curves, strict=True):
        assert list(1 - np.unique(drop) / pixels) == approx(curve, abs=2e-3)


def changed(column, values):
    frame = followed(60)
    return frame.assign(**{column: values(frame)})


@pytest.mark.parametrize(
    ("frame", "options", "code", "words"),
    [
        (changed("event", lambda f: f.event + 1), "--time time", 3, "--outcome event=2"),
        (changed("event", lambda f: f.event * 3), "--family binomial", 3, "is 3 for sample"),
        (changed("event", lambda f: 0), "--time time", 4, "no samples with the event"),
        (changed("event", lambda f: 1), "--family binomial", 4, "no samples without the event"),
        (changed("event", lambda f: (f.index < 3) * 1), "--time time", 4, "at least 5"),
        (changed("event", lambda f: (f.a > 50) * 1), "--family binomial", 4, "complete separation"),
        (changed("time", lambda f: f.time - 9), "--time time", 3, "'time' is negative"),
        (changed("time", lambda f: "soon"), "--time time", 3, "must be numbers"),
        (changed("exit", lambda f: f.time), MODELS["delayed"], 3, "after its follow-up ends"),
        (changed("m3", lambda f: f.event), "--time time", 4, "'m3' is a copy of the outcome"),
        (changed("m3", lambda f: f.time), "--time time", 4, "'m3' is a copy of the time"),
        (followed(60), "--time time,exit", 2, "2 columns for 1 outcome"),
        (followed(60), "--time event", 2, "cannot be both"),
        (followed(60), "--family cox", 2, "needs --time"),
        (followed(60), "--entry entry", 2, "goes with --time"),
        (followed(60), "--family binomial --time time", 2, "this one is logistic"),
        (followed(60), "--time time --tests cosine", 2, "not valid for a Cox model"),
        (followed(60), "--family binomial --permutations 9", 2, "cannot be exchanged"),
        (followed(60), "--time time --method dm", 2, "least squares"),
        (followed(60), "--contrast 0,1", 2, "per unit"),
        (followed(60), "--time time --contrast 1,1", 2, "two values"),
    ],
)
def test_refusals(frame, options, code, words):
    frame.to_csv("study.csv", index=False)
    assert words in refusal(f"fit study.csv {PAIR} {options}", code)


def test_a_level_without_events_is_noted_and_changes_no_coefficient():
    frame = followed(seed=9)
    frame.loc[frame.site == "r", "event"] = 0
    for model in ("logistic", "cox"):
        found = fit(frame, f"{MODELS[model]} --verify --out out")
        theirs = effects_in_r(with_scores(frame).query("site != 'r'"), model)
        assert noted(found, "separation")
        assert found["verify"]["passed"]
        assert found["results"][0]["concordant"]["beta"] == approx(theirs["beta"], rel=1e-7)


@pytest.mark.parametrize("model", ["logistic", "cox"])
def test_wide_data_in_memory_and_streamed(model):
    frame = followed(120, 150, seed=10, alpha=2)
    options = f"{MODELS[model]} --holdout 0.5 --bootstrap 50"
    found = fit(frame, f"{options} --verify")
    streamed = fit(frame, f"{options} --panel 16K")
    assert found["verify"]["passed"]
    for key in ("beta", "beta_ci"):
        ours, theirs = (f["results"][0]["holdout"]["concordant"][key] for f in (found, streamed))
        assert ours == approx(theirs)


def test_a_composite_that_separates_gets_no_number():
    frame = followed(200, 2, seed=10).drop(columns="m1")
    found = fit(frame.assign(m0=frame.event + frame.m0 / 50), "--family binomial --holdout 0.5")
    pair = found["results"][0]
    for paths in (pair[pair["lead"]], pair["holdout"][pair["lead"]]):
        assert paths["alpha"] > 0
        assert {paths[key] for key in ("beta", "direct", "ratio_total", "natural_direct")} == {None}
    assert paths["beta_ci"] is None
    assert noted(found, "no in-sample effect")
    assert noted(found, "in the new samples")


@pytest.mark.parametrize("status", [0, 1])
def test_new_samples_of_one_kind_get_no_effect(status):
    frame = followed(200).assign(part=["train"] * 150 + ["test"] * 50)
    frame.loc[150:, "event"] = status
    found = fit(frame, "--family binomial --split part")
    held = found["results"][0]["holdout"]["concordant"]
    assert {held[key] for key in ("beta", "ratio_indirect", "ratio_indirect_ci", "p")} == {None}
    assert noted(found, "so their effects are undefined")


def test_times_and_contrasts_that_look_wrong_are_noted():
    frame = followed().assign(event_b=lambda f: 1 - f.event, time_b=lambda f: f.exit)
    frame.rename(columns={"event": "event_a", "time": "time_a"}).to_csv("two.csv", index=False)
    both = "two.csv --exposure a --outcome event_a,event_b"
    fitting = f"fit {both} --mediators 'm*'"
    assert not noted(result(f"{fitting} --time time_a,time_b --out two"), "named like another")
    assert noted(result(f"{fitting} --time time_b,time_a"), "named like another")
    assert not noted(result(f"score two {both} --time time_a,time_b"), "check the order")
    assert noted(result(f"score two {both} --time time_a"), "check the order")
    assert noted(fit(frame, f"{MODELS['delayed']} --contrast 0,1 --out one"), "extrapolations")
    assert noted(result("score one study.csv --exposure a --outcome event --time exit"), "--entry")


def test_failed_resamples_are_counted():
    frame = followed(200, seed=11).assign(part=["train"] * 170 + ["test"] * 30)
    frame.loc[170:, "event"] = 0
    frame.loc[frame.m0[170:].sort_values().index[[10, 20]], "event"] = 1
    found = fit(frame, "--family binomial --split part --bootstrap 400")
    failed = found["results"][0]["holdout"]["concordant"]["failed_resamples"]
    assert 0.7 * 400 * (28 / 30) ** 30 < failed < 400  # at least those that drew no case
    assert noted(found, f"{failed} of 400 bootstrap resamples")
    assert noted(found, "too few to trust")


def test_samples_without_follow_up_are_dropped_and_said_to_be():
    frame = followed(seed=12)
    whole = fit(frame[5:], MODELS["delayed"])["results"][0]
    frame.loc[:2, "exit"] = frame.entry[:3]
    frame.loc[3:4, "entry"] = np.nan
    found = fit(frame, MODELS["delayed"])
    assert found["dropped"]["samples"] == {"incomplete": 2, "never_at_risk": 3}
    assert noted(found, "never at risk")
    assert found["results"][0]["concordant"]["beta"] == approx(whole["concordant"]["beta"])


def test_labels_and_codes_name_the_event():
    frame = followed()
    plain = fit(frame, "--time time")["results"][0]["omnibus"]
    labelled = frame.assign(event=np.where(frame.event, "dead", "living"))
    assert noted(fit(labelled, "--time time"), "'living' is taken for the event")
    frame.assign(event=frame.event + 1).to_csv("study.csv", index=False)
    coded = result(f"fit study.csv {PAIR.replace('event', 'event=2')} --time time")
    assert coded["results"][0]["omnibus"] == plain


def test_the_summary_says_what_the_figures_mean():
    followed().to_csv("study.csv", index=False)
    linear, logistic = (
        " ".join(
            run(f"fit study.csv {PAIR} {options} --compare --details --out out").stdout.split()
        )
        for options in ("", "--family binomial")
    )
    assert "use --family binomial" in linear
    assert "quote the risk differences" in logistic
    assert "Cosine" not in logistic
    assert "lasso-y" in linear
    assert "lasso-y" not in logistic
    held = json.loads(Path("out/result.json").read_text())["results"][0]["holdout"]["concordant"]
    assert table("out/tests.tsv").holdout_ratio[0] == held["ratio_indirect"]


def test_the_robustness_value_is_cinelli_and_hazletts():
    frame = followed(seed=13).assign(event=lambda f: f.m0 + f.c + np.sin(f.index))
    held = fit(frame, "--holdout 0.5 --out out")["results"][0]["holdout"]["concordant"]
    code = """line <- lm(event ~ a + M + c + site, d)
              coef(summary(line))["M", "t value"]^2 / line$df.residual"""
    f_squared = ask_r(with_scores(frame).query("part == 'test'"), code)
    assert held["robustness"] == approx((np.sqrt(f_squared**2 + 4 * f_squared) - f_squared) / 2)

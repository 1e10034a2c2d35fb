"""Held-out estimates, penalties, scoring, and the report."""

import json
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from support import (
    FIXTURES,
    PAIR,
    adjusted,
    cos_of,
    expected_cos,
    mediators,
    noted,
    paths,
    refusal,
    result,
    run,
    study,
    table,
)

SPLIT = f"fit d.csv {PAIR} --covariates site --split part"


def split_study(n=90, p=5):
    frame = study(n, p).assign(part=np.where(np.arange(n) % 3, "train", "test"))
    frame.to_csv("d.csv", index=False)
    return frame, frame[frame.part == "train"], frame[frame.part == "test"]


def sites(frame):
    return pd.get_dummies(frame.site).to_numpy(float)[:, 1:]


@pytest.mark.parametrize("p", [5, 70])
def test_held_out_statistics(p, device):
    frame, train, test = split_study(90, p)
    found = result(f"{SPLIT} --out o --permutations 0 --device {device}")
    held, weights = found["results"][0]["holdout"], table("o/weights.tsv").concordant.to_numpy()
    assert (found["n"], held["n"]) == (60, 30)
    assert cos_of(found) == approx(expected_cos(train, sites(train)))
    raw, design = mediators(frame) @ weights, np.c_[np.ones(90), sites(frame)]
    scores = raw - design @ np.linalg.lstsq(design[train.index], raw[train.index], rcond=None)[0]
    assert table("o/scores.tsv").concordant.to_numpy() == approx(scores.to_numpy())
    m, case, ours = scores[test.index], test.status == "case", held["concordant"]
    assert (ours["indirect"], ours["index"]) == approx(paths(m, test.age, case, sites(test)))
    assert ours["auc"] == approx(stats.mannwhitneyu(m[case], m[~case])[0] / sum(case) / sum(~case))
    given = np.c_[sites(test), test.age]
    r = np.corrcoef(adjusted(m, given), adjusted(case * 1.0, given))[0, 1]
    assert ours["p_beta"] == approx(2 * stats.t.sf(abs(r) * np.sqrt(25 / (1 - r**2)), 25))
    assert ours["p"] == max(ours["p_alpha"], ours["p_beta"])


@pytest.mark.parametrize("flags", ["", "--ridge cv --standardize", "--method lasso-y"])
@pytest.mark.parametrize("p", [8, 70])
def test_held_out_rows_change_no_weight(flags, p):
    frame, _, test = split_study(90, p)
    frame.loc[[1, 2], "m1"] = np.nan
    frame.to_csv("d.csv", index=False)
    run(f"{SPLIT} {flags} --out before")
    frame.loc[test.index, ["age", "m0", "m1"]] *= -7
    frame.loc[test.index, ["m2", "site", "status"]] = np.nan, "elsewhere", "case"
    frame.to_csv("d.csv", index=False)
    run(f"{SPLIT} {flags} --out after")
    assert Path("before/weights.tsv").read_text() == Path("after/weights.tsv").read_text()


def test_a_random_split_is_stratified_and_seeded():
    frame = study(200).assign(status=["case"] * 20 + ["control"] * 180)
    frame.to_csv("d.csv", index=False)
    chosen = []
    for seed in (1, 1, 2):
        run(f"fit d.csv {PAIR} --holdout 0.3 --seed {seed} --out o")
        held = table("o/scores.tsv")["set"] == "test"
        assert (held.sum(), held[:20].sum()) == (60, 6)
        chosen.append(list(held))
    assert chosen[0] == chosen[1] != chosen[2]


def test_a_split_column_that_could_mean_either():
    study(40).assign(is_train=[0, 1] * 20).to_csv("d.csv", index=False)
    assert "is_train=LEVEL" in refusal(f"fit d.csv {PAIR} --split is_train", 2)
    assert noted(result(f"fit d.csv {PAIR} --split is_train=0"), "whose 'is_train' is '0'")


@pytest.mark.parametrize("alpha, beta", [(0.5, 0.4), (0, 0.4), (0.5, 0)])
def test_intervals_cover_and_the_test_holds_its_size(alpha, beta):
    """The one mediator is its own composite, so every pair's true indirect effect is known."""
    rng, n, covered, rejected = np.random.default_rng(1), 600, [], []
    for _ in range(20):
        c, m = rng.normal(size=(2, n, 1))
        a = alpha * m + np.sqrt(1 - alpha**2) * rng.normal(size=(n, 5)) + c
        columns = {"c": c[:, 0], "m": (m + c)[:, 0], "part": np.arange(n) % 2}
        for k in range(5):
            columns |= {f"a{k}": a[:, k], f"y{k}": beta * m[:, 0] + c[:, 0] + rng.normal(size=n)}
        pd.DataFrame(columns).to_csv("d.csv", index=False)
        flags = "--exposure 'a*' --outcome 'y*' --covariates c --split part --bootstrap 300"
        for pair in result(f"fit d.csv {flags}")["results"]:
            held = pair["holdout"]["concordant"] or pair["holdout"]["suppression"]
            covered.append(held["indirect_ci"][0] <= alpha * beta <= held["indirect_ci"][1])
            rejected.append(held["p"] <= 0.05)
    assert np.mean(covered) == approx(0.95, abs=0.045)
    assert np.mean(rejected) == (1 if alpha * beta else approx(0.05, abs=0.045))


def ridge_weights(x, a, y, penalty):
    """Section 1's formulas, with the penalty added to the Gram matrix."""
    y = y - a * (a @ y) / (a @ a)
    v = x.T @ x - np.outer(x.T @ a, x.T @ a) / (a @ a) + penalty * np.eye(x.shape[1])
    p, q = np.linalg.solve(v, x.T @ a), np.linalg.solve(v, x.T @ y)
    return p / np.sqrt(p @ v @ p) + q / np.sqrt(q @ v @ q)


@pytest.mark.parametrize("p", [12, 70])
@pytest.mark.parametrize("ridge", ["0.7", "cv"])
def test_ridge(p, ridge, device):
    frame = study(40, p)
    frame["m1"] *= 50
    frame.to_csv("d.csv", index=False)
    found = result(f"fit d.csv {PAIR} --covariates site --ridge {ridge} --device {device} --out o")
    pair, x = found["results"][0], mediators(frame) / mediators(frame).std()
    x, a, y = (
        adjusted(np.asarray(v, float), sites(frame)) for v in (x, frame.age, frame.status == "case")
    )
    weights = ridge_weights(x, a, y, 39 * pair["lambda"])
    assert table("o/weights.tsv").concordant_per_sd.to_numpy() == approx(
        weights / (x @ weights).std(ddof=1)
    )
    assert pair["concordant"]["index"] == approx(paths(x @ weights, a, y)[1])
    assert cos_of(found) == approx(expected_cos(frame, sites(frame)))
    if ridge == "cv":
        assert pair["lambda"] == pair["cv"]["lambda"][np.argmax(pair["cv"]["concordant"])]


@pytest.mark.parametrize("p", [3, 14])
def test_cross_validation_equals_refitting_some_pair_of_folds(p):
    frame = study(10, p)
    frame["y"] = frame.m0 + frame.m1**2
    frame.to_csv("d.csv", index=False)
    path = result("fit d.csv --exposure age --outcome y --ridge cv --folds 2")["results"][0]["cv"]
    x, a, y = (mediators(frame) / mediators(frame).std()).to_numpy(), frame.age, frame.y

    def held_out_index(rows, penalty):
        weights = ridge_weights(*(adjusted(np.asarray(v[rows])) for v in (x, a, y)), 4 * penalty)
        return paths(x[~rows] @ weights, a[~rows], y[~rows])[1]

    halves = [np.array([code >> i & 1 for i in range(10)], bool) for code in range(512)]
    curves = [
        [
            (held_out_index(rows, lam) + held_out_index(~rows, lam)) / 2
            for lam in path["lambda"][::9]
        ]
        for rows in halves
        if rows.sum() == 5
    ]
    assert np.abs(np.array(curves) - path["concordant"][::9]).max(axis=1).min() < 1e-8


def test_threads_that_share_the_lambdas_find_the_same_path():
    study(400, 300).to_csv("d.csv", index=False)
    one, two = (result(f"fit d.csv {PAIR} --ridge cv --threads {t}")["results"][0] for t in (1, 2))
    assert two["cv"]["index"] == approx(one["cv"]["index"], rel=1e-9)


def test_the_ridge_lifts_the_held_out_index_on_real_data(shared):
    fit = f"fit {shared}/alzheimer.csv --exposure age --outcome Class --exclude male --holdout 0.3"

    def mean_index(flags):
        fits = [result(f"{fit} --bootstrap 0 --seed {seed} {flags}") for seed in range(30)]
        return np.mean([one["results"][0]["holdout"]["concordant"]["index"] for one in fits])

    assert (mean_index(""), mean_index("--ridge 1")) == approx((0.24, 0.37), abs=0.03)


GLMNET = """
d <- read.csv("d.csv")
x <- as.matrix(d[grep("^m[0-9]", names(d))])
fits <- lapply(list(d$age, d$status == "case"), function(y)
  glmnet::glmnet(x, y + 0, lambda = c(0.5, 0.2, 0.03), thresh = 1e-18, maxit = 1e7))
write.csv(sapply(fits, function(fit) fit$beta[, 3]), "glmnet.csv")
"""


@pytest.mark.parametrize("p", [15, 90])
def test_the_lasso_matches_glmnet(p):
    frame = study(60, p)
    frame["m1"] = 20 * (frame.m1 + frame.m0)
    frame.to_csv("d.csv", index=False)
    Path("glmnet.R").write_text(GLMNET)
    subprocess.run(["Rscript", "glmnet.R"], check=True, capture_output=True)
    for method, column in (("lasso-a", "V1"), ("lasso-y", "V2")):
        run(f"fit d.csv {PAIR} --method {method} --lambda 0.03 --out o")
        ours, theirs = table("o/weights.tsv").concordant, pd.read_csv("glmnet.csv")[column]
        assert list(ours != 0) == list(theirs != 0)
        assert list(ours * np.sign(ours @ theirs)) == approx(
            list(theirs / (mediators(frame) @ theirs.to_numpy()).std()), abs=1e-4
        )


@pytest.mark.parametrize("p", [40, 300])
def test_a_cross_validated_lasso_finds_what_was_planted(p, device):
    frame = study(100, p)
    frame["age"] = 3 * frame.m3 - 2 * frame.m9 + np.random.default_rng(4).normal(size=100)
    frame.to_csv("d.csv", index=False)
    pair = result(f"fit d.csv {PAIR} --method lasso-a --device {device} --permutations 0 --out o")[
        "results"
    ][0]
    assert [item["mediator"] for item in pair["concordant"]["top"][:2]] == ["m3", "m9"]
    assert 0.03 < pair["lambda"] < 0.4 and (table("o/weights.tsv").concordant != 0).sum() < 30


def test_compare_is_each_method_on_one_split():
    split_study(150, 8)
    rows = result(f"{SPLIT} --compare")["results"][0]["compare"]
    assert len(rows) == 8 and "Test set" in run(f"{SPLIT} --compare").stdout
    for row in rows:
        flags = "--ridge cv" if row["method"] == "ridge" else f"--method {row['method']}"
        alone = result(f"{SPLIT} {flags}")["results"][0]
        assert row["holdout"]["indirect_ci"] == approx(
            alone["holdout"]["concordant"]["indirect_ci"]
        )


def test_scoring_a_new_cohort_equals_holding_it_out():
    frame, _, _ = split_study(90, 8)
    frame.loc[[1, 3], "m2"] = np.nan
    frame["other"] = frame.m1 + frame.age**2
    frame.to_csv("d.csv", index=False)
    pairs = "--exposure age --outcome status,other"
    fitted = result(f"fit d.csv {pairs} --covariates site --split part --out model")
    frame[frame.part == "test"].assign(extra=1.5).iloc[:, ::-1].to_csv("new.csv", index=False)
    scored = result(f"score model new.csv {pairs} --out o")
    for ours, theirs in zip(scored["results"], fitted["results"], strict=True):
        for key in ("indirect", "index_ci", "p"):
            assert ours["suppression"][key] == approx(theirs["holdout"]["suppression"][key])
    run("score model new.csv --out bare")
    expected = table("model/scores.tsv").query("set == 'test'")
    for folder in ("o", "bare"):
        assert list(table(f"{folder}/scores.tsv").concordant) == approx(list(expected.concordant))


def test_scoring_refuses_what_does_not_fit():
    frame, _, _ = split_study()
    run(f"{SPLIT} --out model")
    run(f"{SPLIT} --ridge 1 --out other")
    frame.drop(columns=["m1", "m4"]).to_csv("new.csv")
    assert "lacks 2 of the model's 5 mediators: 'm1', 'm4'" in refusal("score model new.csv")
    frame.drop(columns="site").to_csv("new.csv")
    assert noted(result("score model new.csv"), "not adjusted for it")
    assert "would overwrite" in run("score model d.csv --out model", 2).stderr
    shutil.copy("other/weights.tsv", "model")
    assert "different fits" in refusal("score model d.csv")
    saved = json.loads(Path("other/result.json").read_text())
    Path("other/result.json").write_text(
        json.dumps(saved | {"model": saved["model"] | {"version": 3}})
    )
    assert "version 3" in refusal("score other d.csv")


def test_a_model_of_format_version_1_still_scores():
    run(f"score {FIXTURES}/model-v1 {FIXTURES}/stored.csv --out o")
    ours, stored = table("o/scores.tsv"), table(FIXTURES / "model-v1" / "scores.tsv")
    for which in ("concordant", "suppression"):
        assert list(ours[which]) == approx(list(stored[which]))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.attributes = [], "", {}
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= dict(attributes)
        assert not any(word in str(attributes) for word in ("nan", "inf"))

    def handle_data(self, data):
        self.text += data


def test_the_report_is_whole_and_keeps_names_as_text():
    hostile = "<script>&'\"x"
    frame = study(90).rename(columns={"m0": hostile, "age": "<i>age"}).assign(m3=1)
    frame.replace({"case": "<img>"}).to_csv("d.csv", index=False)
    run(
        "fit d.csv --exposure '<i>age' --outcome status --compare --ridge cv "
        "--permutations 99 --out o"
    )
    page = Page("o/report.html")
    assert page.tags.count("svg") == 9 and not {"script", "img", "link"} & set(page.tags)
    assert not {"src", "href"} & set(page.attributes)
    for words in (hostile, "<i>age", "Wilson", "seed 1", "--compare", "constant", "optimistic"):
        assert words in page.text


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("fit d.csv --exposure age,m4 --outcome status,m3", "All pairs against chance"),
        (f"fit d.csv {PAIR} --mediators m0", "IUT"),
        ("simulate --n 30,60 --p 4,70 --replicates 50", "T against its null"),
        ("power --p 9 --n 50 --angle 40", "threshold"),
    ],
)
def test_every_out_has_a_report(arguments, words):
    split_study()
    run(f"{arguments} --out o")
    assert words in Page("o/report.html").text


def test_the_report_stays_small():
    study(100_000, 3).to_csv("d.csv", index=False)
    run(f"fit d.csv {PAIR} --out o")
    assert Path("o/report.html").stat().st_size < 100_000

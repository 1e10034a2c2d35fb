"""The report's numbers agree with NumPy, its words with the run, and its figures stand alone."""

import html
import json
import re
import shutil
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import refusal, result, run, table

SVG = "{http://www.w3.org/2000/svg}"
FIT = "fit d.csv --mediators 'm*' --exposure a"
HELD = "--holdout 0.3 --bootstrap 40"
EFFECTS = ["alpha", "indirect", "direct", "total"]


def cohort(n=150, p=4, seed=0, direct=1.0):
    """The exposure's SD is far from 1, and one mediator works against the others."""
    rng = np.random.default_rng(seed)
    a, c, x = rng.normal(size=n), rng.normal(size=n), rng.normal(size=(n, p))
    x[:, :2] += a[:, None] * [1, -0.6]
    y = x[:, 0] - x[:, 1] + direct * a + c + rng.normal(size=n)
    columns = {
        "a": 50 + a / 40,
        "smokes": np.where(a > 0, "yes", "no"),
        "c": c,
        "y": y,
        "ill": np.where(y + 2 * rng.normal(size=n) > 0, "case", "control"),
        "days": rng.exponential(size=n),
        "family": np.arange(n) // 3,
        "part": np.where(np.arange(n) < 2 * n // 3, "train", "test"),
    }
    return pd.DataFrame(columns).join(pd.DataFrame(x).add_prefix("m"))


def report(frame, arguments):
    frame.to_csv("d.csv", index=False)
    details = "--details" * arguments.startswith("fit")
    summary = run(f"{arguments} {details} --out o").stdout
    return json.loads(Path("o/result.json").read_text()), summary, Path("o/report.html").read_text()


def words(markup):
    return html.unescape(re.sub("<[^>]*>", "", markup)).replace("\xa0", " ")


def findings(page):
    return [words(text) for text in re.findall("<p class='finding'>(.*?)</p>", page)]


def figures():
    return {path.stem: ElementTree.parse(path).getroot() for path in Path("o").glob("*.svg")}


def labels(figure):
    return [text.text for text in figure.iter(f"{SVG}text")]


def test_effects_per_sd_use_the_samples_that_were_analysed():
    frame = cohort()
    frame.loc[frame.a > frame.a.quantile(0.9), "y"] = np.nan
    found, summary, page = report(frame, f"{FIT} --outcome y --split part --bootstrap 40 --compare")
    pair, used = found["results"][0], frame.dropna()
    sd = used.a.std()
    assert (pair["exposure_sd"], pair["outcome_sd"]) == approx((sd, used.y.std()))

    rescaled = frame.assign(a=frame.a / sd)
    rescaled.to_csv("rescaled.csv", index=False)
    arguments = "--mediators 'm*' --exposure a --outcome y --split part --bootstrap 40 --compare"
    same = result(f"fit rescaled.csv {arguments}")["results"][0]
    for which in ("concordant", "suppression"):
        for key in EFFECTS:
            ours, theirs = pair["holdout"][which], same["holdout"][which]
            assert pair[which][f"{key}_per_sd"] == approx(same[which][key])
            assert ours[f"{key}_per_sd"] == approx(theirs[key])
            assert ours[f"{key}_per_sd_ci"] == approx(theirs[f"{key}_ci"])
    assert pair["net"]["indirect_per_sd_ci"] == approx(same["net"]["ci"])
    assert pair["total"]["effect_per_sd_ci"] == approx(same["total"]["ci"])
    assert pair["compare"][2]["holdout"]["indirect_per_sd"] == approx(
        same["compare"][2]["holdout"]["indirect"]
    )

    held = pair["holdout"]["concordant"]
    effect, low, high = (
        f"{v:#.3g}" for v in (held["indirect_per_sd"], *held["indirect_per_sd_ci"])
    )
    assert table("o/tests.tsv").holdout_indirect_per_sd[0] == held["indirect_per_sd"]
    assert re.search(rf"indirect effect, per SD +{effect} \({low}, {high}\)", summary)
    training = (used.part == "train").sum()
    assert f"on the {training} training samples" in findings(page)[0]
    score = words(re.search(r"as a score</h2><p>(.*?)</p>", page)[1])
    assert f"{effect} (95% interval {low} to {high}) in the units of y, per SD of a" in score
    assert f"On {len(used) - training} held-out samples" in score
    assert f"Tested on the {training} training samples" in summary


@pytest.mark.parametrize(
    "arguments, unit",
    [
        ("--exposure a --outcome ill", "in the probability of case, per SD of a"),
        ("--exposure smokes --outcome y", "in the units of y, for yes against no"),
        ("--exposure dose --outcome five", "in the units of five, per unit of dose"),
        (f"--exposure a --outcome ill --family binomial {HELD}", r"odds ratio is .*, per SD of a"),
        (
            f"--exposure a --outcome ill --time days --contrast 50,50.01 {HELD}",
            "50.01 against 50[.]",
        ),
        (f"--exposure smokes --outcome ill --time days {HELD}", "hazard ratio .* yes against no"),
    ],
)
def test_the_headline_gives_its_unit(arguments, unit):
    frame = cohort()
    frame = frame.assign(dose=3 * (frame.a > 50), five=5 * (frame.y > 0))
    found, _, page = report(frame, f"fit d.csv --mediators 'm*' {arguments}")
    assert re.search(unit, findings(page)[1]) and "95% interval" in findings(page)[1]
    assert (found["results"][0]["exposure_sd"] is None) == ("--exposure a" not in arguments)


def test_a_new_cohort_and_pooled_sites_have_their_own_sd():
    frame = cohort()
    report(frame, f"{FIT} --outcome ill")
    new = cohort(seed=1).rename(columns={"a": "age"})
    new.to_csv("new.csv", index=False)
    pair = result("score o new.csv --exposure age --outcome ill --bootstrap 20 --out s")["results"][
        0
    ]
    assert pair["concordant"]["total_per_sd"] == approx(
        np.polyfit(new.age, new.ill == "case", 1)[0] * new.age.std()
    )
    assert "in the probability of case" in findings(Path("s/report.html").read_text())[0]
    assert "--out" not in run("score o new.csv --out s").stdout
    assert not list(Path("s").glob("*.svg"))

    for site, rows in enumerate((frame[:60], frame[60:].assign(a=frame.a + 0.1))):
        rows.to_csv("site.csv", index=False)
        run(f"summarize site.csv --mediators 'm*' --exposure a --outcome y --out {site}.mxs")
    pooled = result("fit --summaries 0.mxs 1.mxs --out p")["results"][0]
    assert pooled["exposure_sd"] == approx(pd.concat([frame.a[:60], frame.a[60:] + 0.1]).std())
    assert pooled["total"]["ci"] is pooled["net"]["proportion_unstable"] is None


@pytest.mark.parametrize(
    "direct, unstable, outside", [(1.6, False, False), (-0.4, False, True), (-1.5, True, None)]
)
def test_a_doubtful_proportion_is_flagged(direct, unstable, outside):
    """The mediators carry 1.6, so the totals are 3.2, 1.2 and nearly 0."""
    found, summary, page = report(cohort(2000, direct=direct), f"{FIT} --outcome y {HELD}")
    pair = found["results"][0]
    for holder in (pair["net"], pair["concordant"], pair["holdout"]["concordant"]):
        assert holder["proportion_unstable"] is unstable
        assert holder["proportion_outside"] is not (0 <= holder["proportion"] <= 1)
        assert outside in (None, holder["proportion_outside"])
    assert (pair["net"]["proportion_ci"] is None) == unstable
    assert ("concordant proportion is" in summary) == bool(unstable or outside)
    for text in (summary, page):
        assert ("unstable" in text) == ("(unbounded)" in text) == unstable


SENTENCES = {
    "adjusted for c.": "--covariates c",
    "There were no covariates": "^(?!.*--covariates)",
    "split at random": "--holdout",
    "split by part into 100 for training and 50 held out": "--split",
    "On all 150 samples": "^(?!.*(--holdout|--split|--compare))",
    "40 bootstrap resamples": "--bootstrap 40",
    "so are optimistic": "^(?!.*(--holdout|--split|--compare))",
    "omnibus test that": "^(?!.*--tests cosine)",
    "the cosine test": "^(?!.*(--family|--time))",
    "outcome was permuted 99 times, within levels of part": "--permutations",
    "same family formed a cluster": "--clusters",
    "ridge penalty chosen by 4-fold cross-validation": "--ridge cv",
    "ridge penalty of 2.": "--ridge 2",
    "lasso of the outcome on the mediators, with a penalty of 0.1.": "lasso-y",
    "MaxIE": "^(?!.*--method)",
    "logistic model": "--family",
    "Cox model": "--time",
    "curvature": "--curved",
    "standardised": "--standardize",
    "Benjamini": "y,c",
    "Fieller": "",
    "working response": "^$",
    "mixed model whose": "^$",
}


@pytest.mark.parametrize(
    "options",
    [
        "y",
        f"y --covariates c {HELD} --ridge cv --folds 4 --curved",
        "y --tests cosine --permutations 99 --scheme outcome --blocks part --standardize",
        "y,c --split part --bootstrap 0 --ridge 2",
        "y --method lasso-y --lambda 0.1 --clusters family",
        f"ill --family binomial {HELD}",
        "ill --time days",
    ],
)
def test_the_methods_paragraph_says_just_what_ran(options):
    found, _, page = report(cohort(), f"{FIT} --seed 7 --outcome {options}")
    methods = words(re.search("<p id='methods'>(.*?)</p>", page)[1])
    for sentence, flag in SENTENCES.items():
        assert (sentence in methods) == bool(re.search(flag, options)), sentence
    assert re.search(rf"maxie {found['version']}, with OpenBLAS \d\S+ and .* seed 7\.$", methods)
    assert "missing" not in methods.lower()


@pytest.mark.parametrize(
    "policy, said",
    [
        ("fill", "by their expectations"),
        ("mean", "by the mediator's mean"),
        ("drop", "were left out"),
        ("zero", "as zero"),
    ],
)
def test_the_page_says_what_became_of_gaps(policy, said):
    frame = cohort(p=10)
    frame.loc[:3, "m2"] = np.nan
    page = words(report(frame, f"{FIT} --outcome y --missing {policy}")[2].split("<h2>Notes")[0])
    assert said in page and ("mediator's mean" in page) == (policy == "mean")


def listed(page):
    rows = re.search("<table class='pairs'>(.*?)</table>", page, re.DOTALL)[1].split("<tr")[2:]
    return [[words(cell).strip() for cell in row.split("<td>")[1:]] for row in rows]


def test_many_pairs_come_strongest_first():
    frame, rng = cohort(), np.random.default_rng(1)
    outcomes = {f"y{k}": (k % 7 == 3) * frame.m0 + rng.normal(size=150) for k in range(60)}
    found, summary, page = report(
        frame.drop(columns="y").assign(**outcomes), f"{FIT} --outcome 'y*'"
    )
    tests = table("o/tests.tsv").sort_values("p_omnibus", kind="stable")
    names = [row[0] for row in listed(page)]
    shown = tests.set_index("outcome").loc[names]
    assert list(shown.p_omnibus) == approx(list(tests.p_omnibus[:50]), rel=1e-6, abs=0)
    assert [float(row[2]) for row in listed(page)] == approx(list(shown.q_omnibus), rel=0.01, abs=0)
    assert [f"y{k}" for k in found["ranking"][:50]] == names
    assert re.findall(r"^a +(y\d+)", summary, re.MULTILINE)[:50] == names
    discoveries = (tests.q_omnibus <= 0.05).sum()
    assert f"{discoveries} show a path on both sides, by the omnibus test" in findings(page)[0]
    assert page.count("<tr class='found'>") == discoveries >= 9

    forest = figures()["report-net-effects-across-pairs"]
    assert [label for label in labels(forest) if re.fullmatch(r"y\d+", label)] == names[:20]
    drawn = [float(dot.get("cx")) for dot in forest.iter(f"{SVG}circle") if not dot.get("class")]
    effects = [shown.net_indirect[name] / outcomes[name].std() for name in names[:20]]
    assert np.corrcoef(drawn, effects)[0, 1] > 0.99999


def test_the_headline_of_many_pairs_accounts_for_the_table():
    """So few permutations cannot survive a correction that the cosine's t test passes easily."""
    frame, rng = cohort(300, 30), np.random.default_rng(2)
    frame = frame.assign(**{f"y{k}": rng.normal(size=300) for k in range(9)})
    page = report(frame, f"{FIT} --outcome 'y*' --tests cosine --permutations 39")[2]
    headline, strongest, _ = findings(page)
    assert "0 show a path on both sides, by the permuted cosine test" in headline
    assert "no p-value under 0.025" in headline and "find more: the cosine test, 1." in headline
    assert "No clear evidence" in strongest and "q = 0." in strongest
    assert listed(page)[0][0] == "y"


HOSTILE = ["</svg><script>&amp;", "W" * 90, "\uffff\x01'\"", "]]><!--" + "é結" * 40]


@pytest.mark.parametrize(
    "arguments",
    [
        f"{FIT} --outcome y --compare --ridge cv --permutations 49 --bootstrap 20",
        f"{FIT} --outcome ill --time days",
        f"fit d.csv --mediators 'm*' --exposure 'e*' --outcome 'o*' {HELD}",
        "simulate --n 30,40,50 --p 4,5 --alpha-signal=-0.2,0.2 --replicates 20",
        "power --n 30,40 --p 4 --angle 50,60 --replicates 50",
    ],
)
def test_every_figure_is_also_a_file_that_stands_alone(arguments):
    frame = cohort()
    frame = frame.rename(columns={f"m{k}": f"m{name}" for k, name in enumerate(HOSTILE)})
    for name in HOSTILE[:3]:
        frame[f"e{name}"], frame[f"o{name}"] = frame.a, frame.y
    page = report(frame, arguments)[2]
    inline = [ElementTree.fromstring(text) for text in re.findall("<svg.*?</svg>", page)]
    titles = [figure.find(f"{SVG}title").text for figure in inline]
    saved = {figure.find(f"{SVG}title").text: figure for figure in figures().values()}
    assert sorted(titles) == sorted(saved) and len(titles) == page.count("<figure>") > 1
    for title, figure in zip(titles, inline, strict=True):
        assert list(map(ElementTree.tostring, figure)) == list(
            map(ElementTree.tostring, saved[title])
        )
        assert ".line" in figure.find(f"{SVG}style").text
        height = float(figure.get("viewBox").split()[3])
        assert all(0 < float(text.get("y", 1)) < height for text in figure.iter(f"{SVG}text"))
        assert not re.search(r"\b(nan|inf)\b", ElementTree.tostring(figure, "unicode"))


def test_a_weights_bar_points_its_own_way():
    pair = report(cohort(), f"{FIT} --outcome y")[0]["results"][0]
    weights = np.array([item["per_sd"] for item in pair["concordant"]["top"]])
    bars = figures()["report-the-largest-weights"].findall(f"{SVG}rect[@class='bar']")
    left, width = (np.array([float(bar.get(key)) for bar in bars]) for key in ("x", "width"))
    assert weights[0] > 0 > weights[1]
    ends = np.where(weights > 0, left + width, left) - left[0]
    assert ends == approx(weights * width[0] / weights[0], abs=0.2)


@pytest.mark.parametrize("widths", ["4,5", "2:10:1"])
def test_a_colour_has_one_meaning_in_a_sweep(widths):
    run(f"simulate --n 90,20:60:5 --p {widths} --tau 0,1 --replicates 5 --out o")
    meanings = {}
    for name, figure in figures().items():
        parts = [] if "against" in name else list(figure)
        for key, label in pairwise(parts):
            if key.get("class") == "key":
                assert meanings.setdefault(key.get("fill"), label.text) == label.text
    assert len(meanings) == (2 if widths == "4,5" else 9)
    curves = figures()["report-cosine-test-tau-1"].findall(f"{SVG}path[@class='line']")
    steps = [re.findall(r"[ML]([\d.]+)", curve.get("d")) for curve in curves]
    assert all(float(start) <= float(end) for start, end in steps)


def test_an_earlier_runs_figures_go_and_other_files_stay():
    report(cohort(), f"{FIT} --outcome y {HELD}")
    shutil.copy("o/report-the-paths-held-out.svg", "o/report-for-the-paper.svg")
    Path("o/logo.svg").write_text("<svg/>")
    run(f"{FIT} --outcome y --out o")
    run(f"{FIT} --outcome y --out fresh")
    expected = {path.stem for path in Path("fresh").glob("*.svg")}
    assert set(figures()) == expected | {"report-for-the-paper", "logo"}
    assert "report-the-paths-in-sample" in expected


def test_an_edited_figure_is_not_overwritten():
    report(cohort(), f"{FIT} --outcome y")
    edited = Path("o/report-the-largest-weights.svg")
    edited.write_text("<svg>mine</svg>")
    assert edited.name in refusal(f"{FIT} --outcome y --permutations 1e12 --out o", 2)
    assert edited.read_text() == "<svg>mine</svg>"


@pytest.mark.parametrize(("direct", "is_flagged"), [(1, False), (-0.7, True)])
def test_an_effect_beyond_the_total_is_flagged_under_the_headline(direct, is_flagged):
    a, noise, other, error = np.random.default_rng(3).normal(size=(4, 400))
    frame = pd.DataFrame({"a": a, "m1": a + noise, "m2": other})
    frame["y"] = frame.m1 + direct * a + error
    page = report(frame, "fit d.csv --exposure a --outcome y")[2]
    assert ("is no share of the total" in page) == is_flagged


def test_a_sweeps_methods_give_its_settings():
    run("simulate --n 50,60 --p 5 --alpha-signal 0.3 --replicates 20 --out o")
    page = Path("o/report.html").read_text()
    assert "samples was 50 to 60, of mediators 5; the exposure path's signal was 0.3" in page


@pytest.mark.parametrize(("tests", "is_flagged"), [("omnibus,cosine", False), ("cosine", True)])
def test_a_headline_that_ignores_the_clusters_says_so(tests, is_flagged):
    frame = pd.DataFrame(np.random.default_rng(4).normal(size=(80, 5)), columns=list("aymno"))
    frame["home"] = np.arange(80) // 2
    page = report(frame, f"fit d.csv --exposure a --outcome y --clusters home --tests {tests}")[2]
    assert ("That test ignores the clusters" in page) == is_flagged
    assert ("the other global tests did not" in page) != is_flagged

"""The omnibus test, the net effect, --clusters and --curved."""

import json
import subprocess

import numpy as np
import pandas as pd
import pytest
from omnibus_definition import null_models, omnibus, score_p
from pytest import approx
from scipy import stats
from support import adjusted, definition, mediators, noted, paths, refusal, result, run, table

PAIR = "--exposure a --outcome y --permutations 0"
COVARIATES = "--covariates sex,site,bmi,grade"


def cohort(n, p, seed=0):
    rng = np.random.default_rng(seed)
    a, x = rng.gamma(3, size=n), rng.normal(size=(n, p)) * rng.uniform(0.5, 2, p)
    x[:, 0] += 0.3 * a
    people = {
        "id": [f"s{i}" for i in range(n)],
        "a": a,
        "y": 0.4 * x[:, 0] + rng.normal(size=n),
        "sex": rng.choice(["f", "m"], n),
        "site": rng.choice(["p", "q", "r"], n),
        "bmi": rng.normal(26, 4, n).round(),
        "grade": rng.integers(1, 5, n),
        "family": [f"f{g}" for g in rng.integers(0, n // 3, n)],
    }
    return pd.DataFrame(people).join(pd.DataFrame(x).add_prefix("m"))


def covariates_of(frame):
    simple = [(frame.sex == "m") * 1.0, frame.bmi, frame.grade]
    simple = [np.asarray(column, float) for column in simple]
    return np.c_[np.transpose(simple), frame.site == "q", frame.site == "r"], simple


def expected_sides(frame, exposure="a", outcome="y", **more):
    x, a, y = (np.asarray(v, float) for v in (mediators(frame), frame[exposure], frame[outcome]))
    return omnibus(x, a, y, *covariates_of(frame), **more)


def sides_of(pair):
    assert pair["omnibus"]["p"] == max(pair["omnibus"]["p_exposure"], pair["omnibus"]["p_outcome"])
    return [pair["omnibus"]["p_exposure"], pair["omnibus"]["p_outcome"]]


def fit(frame, arguments=""):
    frame.to_csv("d.csv", index=False)
    return result(f"fit d.csv {PAIR} --mediators 'm*' {arguments}")


SHAPES = {"tall": (150, 12), "wide": (60, 130), "tiny": (28, 5), "one": (90, 1), "square": (50, 44)}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("options", ["", "--standardize --clusters family", "--precision mixed"])
def test_it_is_the_definition(device, shape, options):
    frame = cohort(*SHAPES[shape])
    found = fit(frame, f"{COVARIATES} --device {device} --panel 4K --verify {options}")
    more = {"standardize": True, "clusters": frame.family.to_numpy()} if "family" in options else {}
    assert sides_of(found["results"][0]) == approx(expected_sides(frame, **more), rel=1e-6, abs=0)
    assert found["verify"]["passed"]


@pytest.mark.parametrize("shape", ["tall", "wide"])
def test_deficient_rank(device, shape):
    frame = cohort(*SHAPES[shape])
    half = SHAPES[shape][1] // 4
    for j in range(half, SHAPES[shape][1]):
        frame[f"m{j}"] = frame[f"m{j % half}"] - 0.01 * j * frame[f"m{(j + 1) % half}"]
    found = fit(frame, f"{COVARIATES} --device {device}")
    assert found["rank"] == half
    assert sides_of(found["results"][0]) == approx(expected_sides(frame), rel=1e-6, abs=0)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("shape", ["tall", "wide"])
def test_many_pairs_from_an_array_with_clusters(device, shape, order):
    frame = cohort(*SHAPES[shape]).assign(dose=lambda f: f.a.round().clip(0, 5))
    outcomes = [f"y{k}" for k in range(14)]
    for k, name in enumerate(outcomes):
        frame[name] = np.roll(frame.y, k)
    frame.loc[3, "y5"] = np.nan
    np.save("x.npy", np.asarray(mediators(frame), order=order))
    frame.drop(columns=mediators(frame).columns).to_csv("people.csv", index=False)
    found = result(
        f"fit x.npy --pheno people.csv --exposure a,dose --outcome 'y?*' {COVARIATES}"
        f" --clusters family --permutations 0 --device {device}"
    )["results"]
    for pair in found[::3] + found[5::14]:
        kept = frame.dropna(subset=pair["outcome"])
        expected = expected_sides(
            kept, pair["exposure"], pair["outcome"], clusters=kept.family.values
        )
        assert sides_of(pair) == approx(expected, rel=1e-6, abs=0)
    p = np.array([pair["omnibus"]["p"] for pair in found])
    ratios = p * len(p) / stats.rankdata(p, "max")
    assert [pair["omnibus"]["q"] for pair in found] == approx([ratios[p >= one].min() for one in p])


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_the_shared_expected_values(shared, device, precision):
    cases = json.loads((shared / "expected-omnibus.json").read_text())
    linear = [
        case for case in cases if "--family" not in case["args"] and "--time" not in case["args"]
    ]
    assert linear
    for case in linear:
        arguments = f"fit {shared}/{case['args']} --device {device} --precision {precision}"
        pair = result(f"{arguments} --permutations 0")["results"][0]
        for key, p in case["omnibus"].items():
            assert np.log10(pair["omnibus"][key]) == approx(np.log10(p), abs=1e-6)
        for key, value in case.get("net", {}).items():
            assert pair["net"][key] == approx(value, rel=1e-8)


def test_p_values_that_underflow():
    frame = cohort(20000, 3)
    frame["m0"] += frame.a
    found = fit(frame.assign(y=frame.y + 3 * frame.m0), "--tests omnibus --verify")
    assert found["results"][0]["omnibus"]["p"] == 0
    assert found["results"][0]["omnibus"]["neg_log10_p"] > 400
    assert found["verify"]["passed"]


def test_it_leads_and_tests_chooses():
    found = fit(cohort(60, 70), "--out fitted")
    assert list(table("fitted/tests.tsv").columns).index("p_omnibus") == 6
    with open("fitted/report.html") as page:
        assert ": omnibus test, p" in page.read()
    assert ": omnibus test, p" in run("fit d.csv --exposure a --outcome y").stdout
    alone = result("fit d.csv --exposure a --outcome y --mediators 'm*' --tests omnibus")[
        "results"
    ][0]
    assert alone["omnibus"] == found["results"][0]["omnibus"]
    assert alone["cosine"] is alone["iut"] is alone["permutation"] is None
    assert fit(cohort(60, 70), "--tests cosine,iut")["results"][0]["omnibus"] is None
    assert "not 'omni'" in refusal(f"fit d.csv {PAIR} --tests omni", 2)


def test_summaries_say_what_they_lack():
    whole = fit(cohort(90, 4))["results"][0]
    run("summarize d.csv --exposure a --outcome y --mediators 'm*' --out site.mxs")
    found = result("fit --summaries site.mxs")
    assert noted(found, "no omnibus test")
    assert found["results"][0]["omnibus"] is found["results"][0]["net"]["se"] is None
    assert found["results"][0]["net"]["indirect"] == approx(whole["net"]["indirect"])
    for options in ("--tests omnibus", "--curved", "--clusters family"):
        assert "rows" in refusal(f"fit --summaries site.mxs {options}", 2)


def test_an_exposure_that_is_a_function_of_a_covariate():
    found = fit(cohort(150, 4).assign(a=lambda f: f.grade**2), "--covariates grade --verify")
    assert found["results"][0]["omnibus"]["p"] is None
    assert noted(found, "have no omnibus test")
    assert found["verify"]["passed"]


def test_covariates_that_get_no_terms_are_named():
    assert noted(fit(cohort(60, 4), COVARIATES), "products of 'bmi'")
    assert not noted(fit(cohort(150, 4), COVARIATES), "no room")


NET_IN_R = """
d <- read.csv("d.csv")
total <- lm(y ~ a + sex + site + bmi + grade, d)
direct <- update(total, . ~ . + m0 + m1 + m2 + m3)
influence <- function(f) {
  (sandwich::estfun(f) %*% sandwich::bread(f))[, "a"] / nobs(f) * sqrt(nobs(f) / df.residual(f))
}
stopifnot(all.equal(sum(influence(direct)^2), sandwich::vcovHC(direct, "HC1")["a", "a"]))
apart <- influence(total) - influence(direct)
cat(format(digits = 15, c(coef(total)["a"] - coef(direct)["a"], coef(total)["a"],
                          sqrt(sum(apart^2)), sqrt(sum(rowsum(apart, d$family)^2)))))
"""


def test_the_net_effect_is_rs(device):
    frame = cohort(120, 4)
    plain, clustered = (
        fit(frame, f"{COVARIATES} --device {device} {options}")["results"][0]
        for options in ("", "--clusters family --ridge 1")
    )
    printed = subprocess.check_output(["Rscript", "-"], input=NET_IN_R, text=True)
    indirect, total, se, clustered_se = map(float, printed.split())
    assert {key: plain["net"][key] for key in ("indirect", "se", "proportion")} == {
        "indirect": approx(indirect),
        "se": approx(se),
        "proportion": approx(indirect / total),
    }
    assert indirect == approx(plain["concordant"]["indirect"] + plain["suppression"]["indirect"])
    assert clustered["net"]["se"] == approx(clustered_se)


def visits(people, seed, p=6):
    """Four visits each, with no mediation: the outcome has only its own person's noise."""
    rng = np.random.default_rng(seed)

    def of_person(*shape):
        return np.repeat(rng.normal(size=(people, *shape)), 4, axis=0)

    a = of_person()
    x = of_person(p) + a[:, None] + 0.3 * rng.normal(size=(4 * people, p))
    frame = {"person": np.repeat(np.arange(people), 4), "a": a, "y": of_person()}
    return pd.DataFrame(frame).join(pd.DataFrame(x).add_prefix("m"))


def test_held_out_figures_take_whole_clusters():
    frame = visits(100, 0)
    found = fit(frame, "--clusters person --holdout 0.3 --out fitted")
    pair, scores = found["results"][0], table("fitted/scores.tsv")
    assert (scores.groupby(frame.person).set.nunique() == 1).all()
    assert (pair["clusters"], pair["holdout"]["clusters"]) == (70, 30)
    held, m = frame[scores.set == "test"], scores.concordant[scores.set == "test"].to_numpy()
    a, y, people = held.a.to_numpy(), held.y.to_numpy(), held.person.to_numpy()
    judged = pair["holdout"]["concordant"]
    assert judged["p_alpha"] == approx(
        score_p(m[:, None], adjusted(a), np.empty((120, 0)), people)[0]
    )
    assert judged["p_beta"] == approx(score_p(m[:, None], adjusted(y, a), a[:, None], people)[0])
    rng = np.random.default_rng(0)
    drawn = [(4 * rng.integers(0, 30, 30)[:, None] + np.arange(4)).ravel() for _ in range(1000)]
    low, high = np.quantile([paths(m[i], a[i], y[i])[0] for i in drawn], [0.025, 0.975])
    assert judged["indirect_ci"] == approx([low, high], abs=0.15 * (high - low))


def test_folds_take_whole_clusters():
    """A person on both sides of a fold is recognised, and noise then passes for mediation."""
    frame = visits(40, 1, p=60)
    leaky, whole = (
        max(fit(frame, f"--ridge cv {options}")["results"][0]["cv"]["concordant"])
        for options in ("", "--clusters person")
    )
    assert leaky > 0.5 > 0.3 > whole


def test_what_ignores_clusters_is_marked():
    visits(30, 0).to_csv("d.csv", index=False)
    arguments = "fit d.csv --exposure a --outcome y --clusters person --permutations 9"
    found = result(arguments)
    marks = [
        found["results"][0][key]["ignores_clusters"]
        for key in ("omnibus", "cosine", "iut", "permutation")
    ]
    assert marks == [False, True, True, True]
    assert run(f"{arguments} --details").stdout.count("ignores the clusters") == 3
    assert found["p"] == 6
    assert not noted(found, "clusters")


def test_clusters_that_cannot_serve():
    assert noted(fit(visits(8, 0), "--clusters person"), "only 8 clusters")
    unequal = visits(40, 0).assign(person=lambda f: f.person.clip(0, 24))
    assert noted(fit(unequal, "--clusters person"), "count as 6")
    one = fit(visits(30, 0).assign(person=1), "--clusters person")["results"][0]
    assert one["omnibus"]["p"] is one["net"]["se"] is None
    visits(30, 0).assign(part=["train", "test"] * 60).to_csv("d.csv", index=False)
    assert "divides the cluster '0'" in refusal(f"fit d.csv {PAIR} --clusters person --split part")


def further_covariates(frame):
    plain, simple = covariates_of(frame)
    a = frame.a.to_numpy()
    first, second = null_models(a, plain, simple)
    return np.c_[first, adjusted(second[:, first.shape[1] + 1 :], np.c_[first, a])]


@pytest.mark.parametrize("shape", [(200, 8), (150, 200)])
def test_curved_adjusts_for_the_terms(device, shape):
    frame = cohort(*shape).assign(
        part=["train", "train", "test"] * (shape[0] // 3) + ["train"] * (shape[0] % 3)
    )
    found = fit(
        frame,
        f"{COVARIATES} --curved --split part --bootstrap 0 --device {device} --verify --out fitted",
    )
    assert found["verify"]["passed"]
    train, test = frame[frame.part == "train"], frame[frame.part == "test"]
    cos, weights = definition(mediators(train), train.a, train.y, further_covariates(train))
    pair = found["results"][0]
    assert pair["cosine"]["cos"] == approx(cos)
    assert table("fitted/weights.tsv").concordant.to_numpy() == approx(weights, abs=1e-8)
    indirect = paths(mediators(test) @ weights, test.a, test.y, further_covariates(test))[0]
    assert pair["holdout"]["concordant"]["indirect"] == approx(indirect)
    frame.drop(columns=["a", "y"]).to_csv("new.csv", index=False)
    run("score fitted new.csv --out scored")
    scores = [
        table(f"{folder}/scores.tsv").concordant.to_numpy() for folder in ("fitted", "scored")
    ]
    assert scores[1] == approx(scores[0], abs=1e-9)
    test.to_csv("test.csv", index=False)
    judged = result("score fitted test.csv --exposure a --outcome y --bootstrap 0")["results"][0]
    assert judged["concordant"]["indirect"] == approx(indirect)


def test_curved_gives_each_exposure_its_own_terms():
    frame = cohort(120, 5)
    frame.to_csv("d.csv", index=False)
    rest = "--outcome y --mediators 'm*' --covariates sex --curved --permutations 99"
    both = result(f"fit d.csv --exposure a,bmi {rest}")["results"]
    for pair in both:
        alone = result(f"fit d.csv --exposure {pair['exposure']} {rest}")["results"][0]
        assert pair["cosine"]["cos"] == approx(alone["cosine"]["cos"])
        assert pair["concordant"]["total"] == approx(
            result(f"fit d.csv --exposure {pair['exposure']} {rest.replace('--curved', '')}")[
                "results"
            ][0]["concordant"]["total"]
        )


def test_curved_removes_confounding_by_a_covariates_curvature():
    """The square of c drives the exposure and a true cause of the outcome; nothing is mediated.

    Made orthogonal to the exposure first, the curvature would leave that confounding in place.
    """
    rng = np.random.default_rng(0)
    c, x = rng.normal(size=2000), rng.normal(size=(2000, 20))
    x[:, 0] += c**2
    a, y = c**2 + rng.normal(size=2000), x[:, 0] + rng.normal(size=2000)
    frame = pd.DataFrame({"a": a, "y": y, "c": c}).join(pd.DataFrame(x).add_prefix("m"))
    net = fit(frame, "--covariates c --curved")["results"][0]["net"]
    assert abs(net["indirect"]) < 0.07
    orthogonal = np.c_[c, adjusted(null_models(a, c[:, None], [c])[0][:, 1:], np.c_[c, a])]
    assert paths(x[:, 0], a, y, orthogonal)[0] > 0.5


def clean(seed, n=400, p=30):
    rng = np.random.default_rng(seed)
    a, c, x = rng.normal(size=n), rng.normal(size=n), rng.normal(size=(n, p))
    x += 3 * (seed % 2) * rng.normal(size=(n, 1)) + 0.5 * a[:, None]
    noise = rng.standard_t(5, n)
    frame = {"id": [f"s{i}" for i in range(n)], "a": a, "c": c, "y": x[:, 0] + a + c + noise}
    return pd.DataFrame(frame).join(pd.DataFrame(x).add_prefix("m"))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda f: f.y + f.a**2, "curvature in the exposure 'a' predicts 'y'"),
        (lambda f: f.y + f.c**2, "a covariate's curvature"),
        (lambda f: f.y + f.a * f.c, "product with the exposure"),
        (
            lambda f: f.m1.sample(frac=1, random_state=0).values * np.exp(f.a / 2),
            "variance of 'y' depends",
        ),
    ],
)
def test_a_failed_assumption_names_its_remedy(change, words):
    frame = clean(0).assign(y=change)
    (note,) = fit(frame, "--covariates c")["warnings"]
    assert words in note
    assert "omnibus test" in note
    assert ("--curved" in note) == ("variance" not in words)
    assert not noted(fit(frame, "--covariates c --curved"), "straight lines")


@pytest.mark.parametrize("shape", [(80, 300), (200, 40)])
@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_near_copies_are_named(device, shape, precision):
    frame = clean(1, *shape)
    columns = mediators(frame).columns
    noise = 0.05 * np.random.default_rng(0).normal(size=(2, shape[1]))
    frame.loc[[50, 71], columns] = frame.loc[[2, 9], columns].to_numpy() + noise
    frame.loc[0, "y"] = np.nan
    options = f"--device {device} --precision {precision}"
    assert noted(fit(frame, options), "('s2' and 's50', 's9' and 's71')")
    frame["person"] = frame.id.replace({"s50": "s2", "s71": "s9"})
    assert not noted(fit(frame, f"{options} --clusters person"), "near copies")


@pytest.mark.parametrize("shape", [(400, 30), (60, 200)])
def test_clean_data_get_no_such_warning(shape):
    for seed in range(12):
        frame = clean(seed, *shape)
        if seed % 3 == 0:
            frame["y"] = (frame.y + 4 * np.random.default_rng(seed).logistic(size=shape[0]) > 0) * 1
        notes = fit(frame, "--covariates c")["warnings"]
        assert [note for note in notes if "dual regime" not in note] == []

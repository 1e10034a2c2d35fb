"""A negative effect is reported as well as a positive one is."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import noted, result, run, table

OTHER = {"concordant": "suppression", "suppression": "concordant"}
SIGNED = ["beta", "indirect", "direct", "total", "index", "r_my"]
FIT = "--exposure a --outcome y --covariates c --bootstrap 50"


def mediated(n, p, seed, binary=False):
    rng = np.random.default_rng(seed)
    a, c, x = rng.normal(size=n), rng.normal(size=n), rng.normal(size=(n, p))
    x[:, :3] += 0.8 * a[:, None]
    y = x[:, :3].sum(axis=1) + 0.3 * c + rng.normal(size=n)
    frame = pd.DataFrame({"a": a, "c": c, "y": (y > 0) * 1.0 if binary else y})
    return frame.join(pd.DataFrame(x).add_prefix("m"))


def fit_both(frame, negated, arguments):
    frame.to_csv("plain.csv", index=False)
    frame.assign(**{negated: -frame[negated]}).to_csv("negated.csv", index=False)
    return [result(f"fit {name}.csv {arguments} --out {name}") for name in ("plain", "negated")]


def assert_mirrored(plain, negated):
    """Under either negation alpha stays positive, and so the outcome's path changes sign."""
    for key in SIGNED:
        assert negated[key] == approx(-plain[key], rel=1e-6), key
    for key in {"alpha", "r_ma", "proportion", "p", "lambda"} & set(plain):
        assert negated[key] == approx(plain[key], rel=1e-6), key
    if "indirect_ci" in plain:
        assert negated["indirect_ci"] == approx([-end for end in plain["indirect_ci"][::-1]])


OPTIONS = ["", "--ridge cv", "--ridge 2 --method maxcor", "--compare", "--curved"]


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize(
    ("negated", "n", "p", "binary"),
    [("y", 120, 10, True), ("a", 120, 10, False), ("y", 70, 80, False)],
)
def test_negating_a_variable_mirrors_every_output(negated, n, p, binary, options):
    frame = mediated(n, p, len(options), binary)
    found = fit_both(frame, negated, f"{FIT} --holdout 0.3 --permutations 99 {options}")
    plain, mirror = (one["results"][0] for one in found)
    assert mirror["lead"] == OTHER[plain["lead"]]
    for which, other in OTHER.items():
        assert_mirrored(plain[which], mirror[other])
        assert_mirrored(plain["holdout"][which], mirror["holdout"][other])
        for test in ("cosine", "permutation"):
            assert mirror[test][f"p_{other}"] == approx(plain[test][f"p_{which}"], rel=1e-6)
    assert mirror["omnibus"] == approx(plain["omnibus"], rel=1e-6)
    assert mirror["lambda"] == plain["lambda"]
    if "cv" in plain:
        assert mirror["cv"]["index"] == approx([-value for value in plain["cv"]["index"]])
    if plain["net"]:
        assert mirror["net"]["ci"] == approx([-end for end in plain["net"]["ci"][::-1]])
    for ours, theirs in zip(plain.get("compare", []), mirror.get("compare", []), strict=True):
        if ours["holdout"]:
            assert_mirrored(ours["holdout"], theirs["holdout"])
    rows = [table(f"{name}/tests.tsv").iloc[0] for name in ("plain", "negated")]
    assert rows[0].holdout_indirect == approx(plain["holdout"][plain["lead"]]["indirect"])
    assert rows[1].holdout_indirect == approx(-rows[0].holdout_indirect)
    assert rows[1].holdout_p == approx(rows[0].holdout_p, rel=1e-6)


@pytest.mark.parametrize("method", ["reg-y", "reg-a"])
def test_a_lone_composite_is_tuned_whatever_its_sign(method):
    found = fit_both(mediated(120, 30, 1), "y", f"{FIT} --method {method} --ridge cv")
    plain, mirror = (one["results"][0] for one in found)
    assert plain["lead"] == mirror["lead"] == "concordant"
    assert_mirrored(plain["concordant"], mirror["concordant"])


def test_each_composite_gets_its_own_penalty():
    mediated(150, 60, 2).to_csv("d.csv", index=False)
    pair = result(f"fit d.csv {FIT} --ridge cv")["results"][0]
    path = pair["cv"]
    assert pair["concordant"]["lambda"] == path["lambda"][np.argmax(path["concordant"])]
    assert pair["suppression"]["lambda"] == path["lambda"][np.argmin(path["suppression"])]
    assert pair["concordant"]["lambda"] != pair["suppression"]["lambda"]
    alone = result(f"fit d.csv {FIT} --ridge {pair['suppression']['lambda']!r}")["results"][0]
    assert pair["suppression"]["indirect"] == approx(alone["suppression"]["indirect"])


def test_every_form_shows_a_protective_effect():
    frame = mediated(400, 10, 3)
    frame.assign(y=-frame.y, z=-frame.y - frame.c).to_csv("d.csv", index=False)
    many = "fit d.csv --exposure a --outcome y,z --holdout 0.3 --bootstrap 50 --details"
    held = result(f"{many} --out many")["results"][0]["holdout"]["suppression"]
    assert held["indirect"] == approx(-2.4, abs=0.5)  # three mediators, each 0.8 times -1
    shown = f"{held['indirect']:#.3g}"
    assert re.search(rf"^a +y .* suppression +\S+ +{shown} ", run(many).stdout, re.MULTILINE)
    with open("many/report.html") as page:
        assert f"<td>{held['indirect_per_sd']:#.3g}<td>" in page.read()
    summary = run(f"fit d.csv {FIT} --exclude z --details").stdout
    assert "The suppression composite leads" in summary
    assert "The total effect is negative" in summary


def test_the_lead_never_sees_the_held_out_samples():
    frame = mediated(200, 5, 4).assign(part=["train"] * 60 + ["test"] * 140)
    frame.loc[frame.part == "test", "y"] *= -1
    frame.to_csv("d.csv", index=False)
    found = result(f"fit d.csv {FIT} --split part")
    assert noted(found, "held out the samples")
    assert found["results"][0]["lead"] == "concordant"
    assert found["results"][0]["holdout"]["concordant"]["indirect"] < 0


def test_the_summary_lists_the_top_mediators_of_the_json():
    mediated(200, 8, seed=3).to_csv("study.csv", index=False)
    arguments = "fit study.csv --exposure a --outcome y --details"
    top = result(arguments)["results"][0]["concordant"]["top"][0]
    listed = run(arguments).stdout.split("Top mediators")[1].splitlines()[2].split()
    assert (float(listed[0]), listed[1]) == (approx(top["per_sd"], abs=1e-3), top["mediator"])

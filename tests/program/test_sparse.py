"""--sparse: the choice of a few mediators, their weights, and scoring with them alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import adjusted, mediators, noted, paths, refusal, result, run, table
from test_discoveries import planted, with_events

FIT = "fit d.csv --exposure a --outcome y --covariates c --permutations 0 --bootstrap 0"


def fit(frame, more):
    frame.to_csv("d.csv", index=False)
    return result(f"{FIT} {more}")["results"][0]


def chosen(composite):
    return [one["mediator"] for one in composite["sparse"]["mediators"]]


def definition(frame, size, penalty=1.0, sd=None):
    """The mediators in the order of their choice, and the concordant weights per SD."""
    raw, c = mediators(frame).values, frame.c.values
    x, a = (
        adjusted(raw / (raw.std(axis=0, ddof=1) if sd is None else sd), c),
        adjusted(frame.a.values, c),
    )
    y, z = adjusted(frame.y.values, np.c_[c, a]), adjusted(x, a)
    ends = np.c_[a / np.linalg.norm(a), y / np.linalg.norm(y)]
    promise = np.abs(ends[:, 0] @ x) / np.linalg.norm(x, axis=0) + np.abs(
        ends[:, 1] @ z
    ) / np.linalg.norm(z, axis=0)
    candidates = np.argsort(-promise)[: max(128, 2 * size)]
    # A ridge is least squares with a further row for each column.
    tall = np.r_[x[:, candidates], np.sqrt(penalty * (len(x) - 1)) * np.eye(len(candidates))]
    ends, order = np.r_[ends, np.zeros((len(candidates), 2))], []
    for _ in range(size):
        left = (
            tall - tall[:, order] @ np.linalg.lstsq(tall[:, order], tall, rcond=None)[0]
            if order
            else tall
        )
        gains = np.abs(ends.T @ left).sum(axis=0) / np.maximum(np.linalg.norm(left, axis=0), 1e-6)
        gains[order] = 0
        order.append(int(np.argmax(gains)))
    kept = candidates[order]
    square = z[:, kept].T @ z[:, kept] + penalty * (len(x) - 1) * np.eye(size)
    targets = x[:, kept].T @ np.c_[a, y]
    solved = np.linalg.solve(square, targets)
    weights = (solved / np.sqrt((solved * targets).sum(axis=0))).sum(axis=1)
    return [f"m{j}" for j in kept], weights / (x[:, kept] @ weights).std(ddof=1)


@pytest.mark.parametrize(("n", "p", "size", "penalty"), [(80, 12, 4, 1), (60, 200, 7, 0.3)])
def test_the_list_and_weights_follow_the_definition(device, n, p, size, penalty):
    frame = planted(n, p)
    found = fit(frame, f"--sparse {size} --ridge {penalty} --device {device} --out out")
    names, weights = definition(frame, size, penalty)
    assert chosen(found["concordant"]) == chosen(found["suppression"]) == names
    rows = table("out/weights.tsv").set_index("mediator")
    np.testing.assert_allclose(rows.concordant_per_sd[names], weights, rtol=1e-7)
    assert (rows.concordant != 0).sum() == size
    expected = paths(mediators(frame) @ rows.concordant, frame.a, frame.y, frame.c)
    assert (found["concordant"]["indirect"], found["concordant"]["index"]) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    "more", ["--sparse cv", "--sparse 1", "--sparse 3 --method maxcor --curved"]
)
def test_the_reference_agrees(more):
    planted(70, 20).to_csv("d.csv", index=False)
    assert result(f"{FIT} {more} --verify")["verify"]["passed"]


def test_each_fold_chooses_from_its_own_training_samples():
    """With as many folds as clusters, the folds are known."""
    frame = planted(90, 150, effect=0.4).assign(family=np.arange(90) % 3)
    found = fit(frame, "--sparse 5 --clusters family --folds 3 --out out")
    sd = mediators(frame).std().values
    lists = [definition(frame[frame.family != k], 5, sd=sd)[0] for k in range(3)]
    shares = table("out/weights.tsv").set_index("mediator").chosen_share
    assert list(3 * shares) == [sum(name in one for one in lists) for name in shares.index]
    assert [one["chosen_share"] for one in found["concordant"]["sparse"]["mediators"]] == list(
        shares[chosen(found["concordant"])]
    )


def test_noise_has_no_cross_validated_index():
    rng = np.random.default_rng(0)
    frame = (
        pd.DataFrame(rng.normal(size=(100, 1000)))
        .add_prefix("m")
        .assign(a=rng.normal(size=100), y=rng.normal(size=100), c=rng.normal(size=100))
    )
    composite = fit(frame, "--sparse 10")["concordant"]
    assert composite["index"] > 0.2
    assert abs(composite["sparse"]["cv_index"]) < 0.1


def test_cross_validation_takes_the_least_size_that_is_nearly_best():
    found = fit(planted(400, 300), "--sparse cv --holdout 0.3 --out out")
    curves = [found[key]["sparse"]["path"] for key in ("concordant", "suppression")]
    gains = np.max(
        [
            [point["index"] * sign for point in curve]
            for curve, sign in zip(curves, (1, -1), strict=True)
        ],
        axis=0,
    )
    lead = found[found["lead"]]
    assert lead["sparse"]["k"] == curves[0][np.argmax(gains >= 0.99 * gains.max())]["k"] < 20
    assert abs(found["holdout"][found["lead"]]["index"]) > 0.3
    assert any(Path("out").glob("report-choosing-the-number*.svg"))


def test_held_out_samples_play_no_part():
    frame = planted(150, 60).assign(set=np.where(np.arange(150) % 3, "train", "test"))
    with_split = fit(frame, "--sparse cv --split set")["concordant"]
    training = fit(frame[frame.set == "train"], "--sparse cv")["concordant"]
    assert chosen(with_split) == chosen(training)
    assert with_split["sparse"]["cv_index"] == pytest.approx(training["sparse"]["cv_index"])


def test_negating_the_outcome_swaps_the_composites():
    frame = planted(100, 40)
    plain, negated = fit(frame, "--sparse cv"), fit(frame.assign(y=-frame.y), "--sparse cv")
    assert chosen(plain["concordant"]) == chosen(negated["suppression"])
    assert plain[plain["lead"]]["index"] == pytest.approx(-negated[negated["lead"]]["index"])
    assert plain["lead"] != negated["lead"]


def test_it_changes_no_test_and_joins_the_comparison():
    frame = planted(120, 15)
    plain, sparse = fit(frame, "--compare"), fit(frame, "--compare --sparse 3")
    for test in ("omnibus", "cosine", "iut"):
        assert sparse[test] == pytest.approx(plain[test])
    assert sparse["compare"][:-1] == plain["compare"]
    last = sparse["compare"][-1]
    assert (last["method"], last["sparse"]) == ("sparse", 3)
    assert last["holdout"]["index"] == pytest.approx(sparse["holdout"][sparse["lead"]]["index"])


def test_pairs_are_fitted_as_if_alone():
    frame = planted(80, 30).assign(z=lambda d: d.m12 + d.m13.values[::-1])
    frame.to_csv("d.csv", index=False)
    common = "fit d.csv --exposure a --mediators 'm*' --sparse cv"
    for entry in result(f"{common} --outcome y,z")["results"]:
        alone = result(f"{common} --outcome {entry['outcome']}")["results"][0]
        assert chosen(entry["concordant"]) == chosen(alone["concordant"])
        assert entry["concordant"]["index"] == pytest.approx(alone["concordant"]["index"])


def test_an_event_has_a_sparse_composite():
    found = fit(with_events(planted(500, 40)), "--time time --sparse 4")
    assert set(chosen(found["concordant"])) == {"m1", "m3", "m5", "m7"}


def test_scoring_needs_only_the_chosen_columns():
    frame = planted(80, 30)
    frame["m0"] = 1.0
    names = chosen(fit(frame, "--sparse 4 --out model")["concordant"])
    expected = table("model/scores.tsv").concordant
    gappy = frame.assign(**dict.fromkeys(set(mediators(frame)) - set(names), np.nan))
    for new in (frame[["c", *names[::-1]]], gappy):
        new.to_csv("new.csv", index=False)
        assert result("score model new.csv --out scored")["p"] == 4
        np.testing.assert_allclose(table("scored/scores.tsv").concordant, expected, atol=1e-9)
    frame.drop(columns=names[0]).to_csv("new.csv", index=False)
    assert f"lacks 1 of the model's 4 mediators: '{names[0]}'" in refusal("score model new.csv")


def test_a_sample_that_lacks_the_chosen_mediators_is_not_scored():
    frame = planted(60, 40)
    names = chosen(fit(frame, "--sparse 3 --out model")["concordant"])
    frame.loc[0, names] = np.nan
    frame.to_csv("new.csv", index=False)
    assert result("score model new.csv")["n"] == 59


def test_scoring_many_pairs_names_the_pair_that_lacks_a_column():
    frame = planted(200, 20).assign(z=lambda d: d.m12 / d.m12.std() + d.c.values[::-1])
    frame.to_csv("d.csv", index=False)
    run("fit d.csv --exposure a --outcome y,z --mediators 'm*' --sparse 2 --out model")
    frame.drop(columns="m12").to_csv("new.csv", index=False)
    assert "1 of the 2 mediators for 'a' and 'z'" in refusal("score model new.csv")
    frame.assign(m12=frame.m12.where(frame.index > 0)).to_csv("new.csv", index=False)
    assert "the others differ" in run("score model new.csv").stdout


def test_choosing_the_largest_size_is_pointed_out():
    frame = planted(1000, 90)
    frame["y"] = (mediators(frame) / mediators(frame).std()) @ np.resize([1, -1], 90) + frame.y / 10
    frame.to_csv("d.csv", index=False)
    assert noted(result(f"{FIT} --sparse cv"), "the most that it tries")


def test_more_than_there_are_means_all():
    planted(60, 9).to_csv("d.csv", index=False)
    found, ridge = result(f"{FIT} --sparse 20"), result(f"{FIT} --ridge 1")
    assert noted(found, "so all were used")
    assert found["results"][0]["concordant"]["index"] == pytest.approx(
        ridge["results"][0]["concordant"]["index"]
    )
    assert " of 10 folds" in run(f"{FIT} --sparse 2 --details").stdout


@pytest.mark.parametrize("more", ["0", "2.5", "2 --method dm", "2 --ridge cv", "2 --ridge 0"])
def test_what_cannot_be_meant_is_refused(more):
    planted(30, 8).to_csv("d.csv", index=False)
    assert "--sparse" in refusal(f"{FIT} --sparse {more}", 2)

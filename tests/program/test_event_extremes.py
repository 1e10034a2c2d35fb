"""Events with an extreme sample, with times apart by rounding, or with samples that are dropped."""

import numpy as np
import pytest
from pytest import approx
from support import noted
from test_events import MODELS, effects_in_r, fit, followed, with_scores


def with_one_extreme(value, seed=13):
    """One sample has this value of c, and its event before any other that it could share."""
    frame = followed(seed=seed)
    frame["time"] += np.random.default_rng(seed).uniform(size=len(frame))
    frame["exit"] = frame.entry + frame.time
    sample = frame.event.idxmax()
    frame.loc[sample, ["c", "time", "entry", "exit"]] = value, 0, 9, 9.0001
    return frame, sample


@pytest.mark.parametrize("value", [100, 1e5])
@pytest.mark.parametrize("model", MODELS)
def test_a_sample_sure_of_its_event_changes_no_coefficient(model, value):
    """Its term of the likelihood is 1, and it is in no other's risk set, so R can do without it."""
    frame, sample = with_one_extreme(value)
    found = fit(frame, f"{MODELS[model]} --verify --out out")
    theirs = effects_in_r(with_scores(frame).drop(index=sample), model)
    pair = found["results"][0]
    assert found["verify"]["passed"]
    assert pair["omnibus"]["p"] < 1e-4
    assert pair["concordant"]["beta"] == approx(theirs["beta"], rel=1e-6)


def test_a_value_beyond_what_a_model_can_fit_is_named():
    frame, sample = with_one_extreme(999_999_999)
    frame.insert(0, "id", [f"s{i}" for i in frame.index])
    assert noted(fit(frame, MODELS["cox"]), f"'c' is 1e+09 for sample s{sample},")
    frame.loc[sample, "c"] = 1e4
    assert not noted(fit(frame, MODELS["cox"]), "too far")


def test_a_count_that_one_sample_has_keeps_the_test():
    """The test gives that count a term of its own, which Newton's first steps overshoot."""
    for seed in range(25):
        frame, rng = followed(200, seed=seed), np.random.default_rng(seed)
        frame["c"] = rng.poisson(0.4, len(frame))
        frame["entry"] = rng.uniform(0, 30, len(frame))
        frame["exit"] = frame.entry + frame.time + rng.uniform(size=len(frame))
        frame.loc[0, ["c", "event", "exit"]] = 9, 1, frame.entry[0] + rng.uniform(0, 0.5)
        found = fit(frame, f"{MODELS['delayed']} --verify")
        assert found["results"][0]["omnibus"]["p"] is not None, seed
        assert found["verify"]["passed"], seed


@pytest.mark.parametrize("unit", [0.1, 1e8 / 3])
@pytest.mark.parametrize("model", ["cox", "delayed"])
def test_times_apart_by_rounding_tie_as_in_r(model, unit):
    whole = followed(seed=14)
    frame = whole.assign(entry=whole.entry * unit)
    frame["exit"] = frame.entry + (whole.time + 1) * unit
    frame["time"] = frame.exit - frame.entry
    exact, found = fit(whole, MODELS[model]), fit(frame, f"{MODELS[model]} --verify --out out")
    beta = found["results"][0]["concordant"]["beta"]
    assert beta == approx(exact["results"][0]["concordant"]["beta"], rel=1e-12)
    assert beta == approx(effects_in_r(with_scores(frame), model)["beta"], rel=1e-7)
    assert found["verify"]["passed"]
    ours, steps = (
        f[["time"] if model == "cox" else ["entry", "exit"]].stack() for f in (frame, whole)
    )
    moved = (ours != ours.groupby(steps).transform("min")).sum()
    assert noted(found, f"among 400 samples, {moved} values of")
    assert not noted(exact, "rounding")


def test_an_entry_that_is_its_time_but_for_rounding_is_never_at_risk():
    frame = followed(seed=12).astype({"entry": float, "exit": float})
    frame.loc[:1, ["entry", "exit"]] = [[0.1 + 0.2, 0.3], [0.3, 0.1 + 0.2]]
    assert fit(frame, MODELS["delayed"])["dropped"]["samples"] == {"never_at_risk": 2}


def test_a_follow_up_within_one_run_of_ties_counts_at_its_end():
    frame = followed(seed=12).astype({"entry": float, "exit": float})
    frame.loc[0, ["entry", "exit", "event"]] = 0.4, 0.5, 1
    longer = fit(frame, MODELS["delayed"])["results"][0]
    frame.loc[0, "entry"] = 0.5 - 1e-7  # rounding beside the mean time, but not beside its own
    found = fit(frame, f"{MODELS['delayed']} --verify")
    assert found["verify"]["passed"]
    assert found["results"][0]["concordant"]["beta"] == approx(longer["concordant"]["beta"])


@pytest.mark.parametrize("lacking", ["event", "c", "time", [f"m{j}" for j in range(6)]])
@pytest.mark.parametrize("binary", [False, True])
def test_dropped_samples_have_no_say_in_the_contrast(lacking, binary):
    frame = followed(seed=15)
    frame["a"] = (frame.a > 50) * 1.0 if binary else frame.a
    frame.loc[:9, "a"] = 900
    frame.loc[:9, lacking] = np.nan
    used = frame.a[10:]
    expected = [0, 1] if binary else [used.mean(), used.mean() + used.std()]
    assert fit(frame, MODELS["cox"])["results"][0]["contrast"] == approx(expected)
    assert noted(fit(frame, f"{MODELS['cox']} --contrast {used.min()},800"), "extrapolations")


def test_ties_among_held_out_samples_are_noted_too():
    frame = followed(seed=14).assign(part=["train"] * 300 + ["test"] * 100)
    frame.loc[300:301, "time"] = 0.3, 0.1 + 0.2
    assert noted(fit(frame, "--time time --split part --bootstrap 0"), "100 samples, 1 value of")

"""Logistic and Cox outcomes, against the program's JSON; and the guards on names and files."""

import json
import pickle
import subprocess
from pathlib import Path

import maxie
import numpy as np
import pandas as pd
import pytest
from maxie.sklearn import CompositeMediator
from pytest import approx
from sklearn.base import clone

N = 150
MEDIATORS = ["m1", "m2", "m3"]
MODELS = [{"family": "binomial"}, {"time": "t"}, {"time": "t", "entry": "t0"}]
pytestmark = pytest.mark.filterwarnings("ignore::maxie.MaxieWarning")


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(16)
    frame = pd.DataFrame(rng.normal(size=(N, 3)), columns=MEDIATORS)
    frame["a"] = 65 + 5 * (frame.m1 + rng.normal(size=N))
    for event, time in [("e", "t"), ("f", "u"), ("g", "v")]:
        onset, end = rng.exponential(np.exp(-frame.m1)), rng.exponential(size=N)
        frame[event], frame[time] = (onset < end) * 1, np.minimum(onset, end)
    frame["t0"] = frame.t * rng.uniform(0, 0.5, N)
    frame.to_csv("study.csv", index=False)
    return frame


def by_program(words, **options):
    flags = [f"--{name}={value}" for name, value in options.items()]
    command = [Path(maxie.__file__).parent / "maxie", *words.split(), *flags, "--json"]
    return json.loads(subprocess.check_output(command))["results"]


def fitted_by_program(outcome="e", **options):
    return by_program("fit study.csv --exposure a --mediators m*", outcome=outcome, **options)


def assert_same(fit, expected):
    for ours, theirs in zip(fit.results, expected, strict=True):
        assert (ours.family, ours.contrast) == (theirs["family"], approx(theirs["contrast"]))
        for key in ("beta", "direct", "ratio_indirect"):
            assert getattr(ours.concordant, key) == approx(theirs["concordant"][key])


@pytest.mark.parametrize("model", MODELS)
def test_every_way_to_give_the_data_fits_as_the_program_does(study, model):
    expected = fitted_by_program(contrast="70,60", **model)
    x, common = study[MEDIATORS], {"contrast": (70, 60)}
    for source in (study, "study.csv"):
        assert_same(maxie.fit(source, "a", "e", mediators="m*", **common, **model), expected)
    shuffled = {key: study[::-1].get(name, name) for key, name in model.items()}
    assert_same(maxie.fit(x, study.a, study.e == 1, **common, **shuffled), expected)
    lists = {key: list(study[name]) if name in study else name for key, name in model.items()}
    assert_same(maxie.fit(x.to_numpy(), study.a, study.e, **common, **lists), expected)


def test_outcomes_are_paired_with_their_times(study):
    expected = fitted_by_program(time="t") + fitted_by_program("f", time="u")
    for time in (
        ["t", "u"],
        {"f": "u", "e": "t"},
        {"f": study.u, "e": study.t},
        {"first": study.t, "second": study.u},
        [study.t, study.u[::-1]],
        study[["t", "u"]],
        study[["t", "u"]].to_numpy(),
    ):
        assert_same(maxie.fit(study, "a", ["e", "f"], time=time, mediators="m*"), expected)
    by_name = {"f": "u", "e": "t"}
    assert_same(maxie.fit("study.csv", "a", "e=1,f", time=by_name, mediators="m*"), expected)
    expected += fitted_by_program("g", time="t")
    shared = maxie.fit(study, "a", ["e", "f", "g"], time=["t", "u", "t"], mediators="m*")
    assert_same(shared, expected)
    with pytest.raises(maxie.UsageError, match="but the outcomes are"):
        maxie.fit(study, "a", ["e", "f"], time={"f": study.u, "g": study.v})
    with pytest.raises(maxie.UsageError, match="time must be given by name"):
        maxie.fit("study.csv", "a", "e", time={"e": study.t})


def test_times_in_a_dict_keep_their_names(study):
    x, events = study[MEDIATORS], study[["e", "f"]]
    for time, names in [
        ({"f": study.u, "e": study.t}, ["t", "u"]),
        ({"f": study.u.values, "e": study.t.values}, ["e_time", "f_time"]),
        ({"f": study.u.rename("t"), "e": study.t}, ["e_t", "f_t"]),
    ]:
        fit = maxie.fit(x, study.a, events, time=time)
        assert [pair.time for pair in fit.results] == names
        assert_same(fit, fitted_by_program(time="t") + fitted_by_program("f", time="u"))
    mixed = maxie.fit(study, "a", ["e", "f"], time={"e": "t", "f": study.u}, mediators="m*")
    assert_same(mixed, fit.to_dict()["results"])
    assert maxie.fit(x, study.a, study.e, time={"e": study.t.values}).time == "time"


@pytest.mark.parametrize("model", MODELS)
def test_live_unpickled_and_saved_fits_score_and_show(study, model):
    fit = maxie.fit(study[:100], "a", "e", mediators="m*", contrast=(70, 60), **model)
    copy = pickle.loads(pickle.dumps(fit))
    copy.save("model")
    times = {key: name for key, name in model.items() if key != "family"}
    expected = by_program(
        "score model study.csv --exposure a --outcome e --contrast 60,70", **times
    )
    for source in (fit, copy, "model"):
        assert_same(maxie.score(source, study, "a", "e", contrast=(60, 70), **times), expected)
    assert (copy.cosine, copy.iut) == (None, None)
    assert copy.net.ratio_indirect_ci == fit.net.ratio_indirect_ci
    assert (repr(copy), copy.report()) == (repr(fit), fit.report())
    row = copy.to_frame().iloc[0]
    assert (row["contrast.from"], row["contrast.to"]) == (70, 60)
    assert row["leading.ratio_indirect"] == approx(np.exp(-10 * fit.leading.indirect))


def test_a_fit_without_effects_still_shows(study):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    fit = maxie.fit((study.e + study.m1 / 50).to_frame("m"), study.a, study.e, family="binomial")
    for shown in (fit, pickle.loads(pickle.dumps(fit))):
        assert shown.leading.indirect is None
        assert shown.to_frame()["leading.beta"].isna().all()
        assert "no in-sample effect" in shown.report()
        assert len(shown.plot(ax=figure.add_subplot()).patches) == 1


def test_dates_and_durations_are_refused(study):
    span = pd.to_timedelta(study.t, unit="D")
    day = pd.Timestamp("2020-01-01") + span
    with_gap = [None, *span.to_numpy()[1:]]
    for time in (span, day, day.dt.tz_localize("UTC"), span.to_numpy(), list(span), with_gap):
        with pytest.raises(maxie.InputError, match="dates or durations"):
            maxie.fit(study[MEDIATORS], study.a, study.e, time=time)
    with pytest.raises(maxie.InputError, match="'t' holds dates or durations"):
        maxie.fit(study.assign(t=span), "a", "e", time="t")


def test_the_transformer_takes_a_family_or_survival_times(study):
    x = study[["a", *MEDIATORS]]
    logistic = clone(CompositeMediator("a", family="binomial")).fit(x, study.e)
    assert_same(logistic.result_, fitted_by_program(family="binomial"))
    y = np.array(list(zip(study.e, study.t, strict=True)), [("dead", bool), ("days", float)])
    cox = CompositeMediator("a").fit(x, y)
    assert_same(cox.result_, fitted_by_program(time="t"))
    assert cox.transform(x)[:, 0] == approx(cox.result_.leading.scores)
    with pytest.raises(maxie.InputError, match="the event and then its time"):
        cox.fit(x, y[["days", "dead"]])


@pytest.mark.parametrize("kind", ["int64", "Int32", "float32", "float64"])
@pytest.mark.parametrize("role", ["clusters", "blocks", "split", "time"])
def test_a_column_passed_as_a_vector_is_no_mediator(study, role, kind):
    values = np.random.default_rng(0).integers(0, 2 if role == "split" else 40, N)
    frame = study[[*MEDIATORS, "a", "e"]].assign(w=pd.Series(values).astype(kind))
    options = {"permutations": 9} if role == "blocks" else {}
    fit = maxie.fit(frame, "a", "e", **{role: frame.w}, **options)
    assert fit.p == 3


def test_long_ids_passed_as_a_vector_are_no_mediator(study):
    frame = study[[*MEDIATORS, "a", "e"]].assign(w=2**60 + np.arange(N) // 3 * 1000)
    assert maxie.fit(frame, "a", "e", clusters=frame.w).p == 3


def test_a_list_of_names_is_not_overwritten(study):
    Path("out").mkdir()
    Path("out/tests.tsv").write_text("m1\nm2\n")
    fit = maxie.fit(study, "a", "e", mediators="@out/tests.tsv")
    with pytest.raises(maxie.UsageError, match="would replace the input"):
        fit.save("out")


@pytest.mark.parametrize("name", ["weights.tsv", "scores.tsv", "report.html"])
def test_others_files_are_not_overwritten(study, name):
    fit = maxie.fit(study, "a", "e")
    copy, mine = pickle.loads(pickle.dumps(fit)), Path("out", name)
    mine.parent.mkdir()
    mine.write_text("<!DOCTYPE html> mine")
    for write in (lambda: copy.save("out"), lambda: copy.report(mine), lambda: fit.report(mine)):
        with pytest.raises(maxie.UsageError, match="maxie did not write it"):
            write()
    assert [path.read_text() for path in mine.parent.iterdir()] == ["<!DOCTYPE html> mine"]
    mine.write_text("")
    fit.report("out/report.html")
    copy.save("out")
    copy.report("out/report.html")


def test_integers_name_columns(study):
    frame = pd.DataFrame(study[["m1", "m2", "a", "t", "m3"]].to_numpy(), columns=[4, 0, 2, 3, 1])
    design = np.c_[study.a, study.m3, np.ones(N)]
    fit = maxie.fit(frame, 2, np.int64(3), [1])
    assert fit.mediators == ["4", "0"]
    assert fit.concordant.total == approx(np.linalg.lstsq(design, study.t, rcond=None)[0][0])
    for x in (study, frame.to_numpy(), frame.drop(columns=2)):
        with pytest.raises(maxie.UsageError, match="no column named 2"):
            maxie.fit(x, 2, 3)

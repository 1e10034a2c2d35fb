"""The Python package, against regressions in NumPy and against the program."""

import gc
import json
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import maxie
import numpy as np
import pandas as pd
import pytest
from pytest import approx

ROOT = Path(__file__).resolve().parents[3]
STUDY = ROOT / "examples" / "study.csv"
SIM = Path(maxie.__file__).parents[2] / "libmaxie-cuda-sim.so"
ROLES = "age", "status", ["sex", "site"]
pytestmark = pytest.mark.filterwarnings("ignore::maxie.MaxieWarning")


def draw(n=60, p=5):
    rng = np.random.default_rng(3)
    x = rng.normal(size=(n, p))
    return x, x[:, 0] + rng.normal(size=n), x[:, 0] + x[:, 1] + rng.normal(size=n)


def slopes(y, *columns):
    return np.linalg.lstsq(np.c_[(*columns, np.ones(len(y)))], y, rcond=None)[0]


def program(*arguments):
    command = [sys.executable, "-m", "maxie", *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


@pytest.fixture
def frame():
    return pd.read_csv(STUDY, index_col="id", float_precision="round_trip")


@pytest.mark.parametrize("method", ["maxie", "maxcor", "reg-y", "reg-a", "dm", "lasso-a"])
def test_paths_are_those_of_two_regressions(method):
    x, a, y = draw()
    found = maxie.fit(x, a, y, method=method).concordant
    m = x @ found.weights
    assert found.indirect == approx(slopes(m, a)[0] * slopes(y, m, a)[0])
    assert found.scores == approx(m - m.mean())


def test_frames_and_files_agree_with_the_program(frame):
    flags = "--exposure age --outcome status --covariates sex,site --permutations 99 --seed 4"
    expected = program("fit", STUDY, *flags.split(), "--holdout", 0.3, "--ridge", "cv")
    for source in frame, STUDY:
        found = maxie.fit(source, *ROLES, permutations=99, seed=4, holdout=0.3, ridge="cv")
        pair = expected["results"][0]
        assert found.cosine.p == approx(pair["cosine"]["p"])
        assert found.permutation.p == pair["permutation"]["p"]
        assert found.concordant.indirect == approx(pair["concordant"]["indirect"])
        assert found.samples == list(frame.index)
        assert found.weights_frame().index[0] == "protein_01"


LAYOUTS = {
    "columns": np.asfortranarray,
    "part of rows": lambda x: np.c_[x, x][:, :5],
    "part of columns": lambda x: np.asfortranarray(np.r_[x, x])[:60],
    "every other": lambda x: np.repeat(x, 2, axis=1)[:, ::2],
    "backwards": lambda x: x[::-1].copy()[::-1],
    "big-endian": lambda x: x.astype(">f8"),
    "f4": lambda x: x.astype("f4"),
    "integers": lambda x: x.astype(int),
    "lists": lambda x: x.tolist(),
    "nullable": lambda x: pd.DataFrame(x).astype("Int64"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_one_answer(layout):
    x, a, y = draw()
    x = np.round(10 * x)
    assert maxie.fit(LAYOUTS[layout](x), a, y).cosine.t == approx(maxie.fit(x, a, y).cosine.t)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_contiguous_arrays_are_not_copied(dtype, tmp_path):
    x, a, y = draw(2000, 400)
    x = x.astype(dtype)
    np.save(tmp_path / "x.npy", x)
    for source in x, x.T.copy().T, np.load(tmp_path / "x.npy", "r"), pd.DataFrame(x):
        tracemalloc.start()
        maxie.fit(source, a, y)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < x.nbytes / 4


def test_indexes_are_aligned_or_refused(frame):
    x, age, status = frame.filter(like="protein"), frame.age, frame.status
    assert maxie.fit(x, age[::-1], status).cosine.t == maxie.fit(x, age, status).cosine.t
    with pytest.raises(maxie.InputError, match="lacks 1 of X's, as 'S001'"):
        maxie.fit(x, age[1:], status)
    with pytest.raises(maxie.InputError, match="no index"):
        maxie.fit(x.to_numpy(), age[::-1], status)
    with pytest.raises(maxie.InputError, match="repeat"):
        maxie.fit(x, pd.concat([age, age]), status)


def test_gaps_are_never_silent():
    x, a, y = draw()
    masked = np.ma.masked_array(x, x == x[3, 2])
    with pytest.raises(maxie.InputError):
        maxie.fit(masked, a, y)
    with pytest.warns(maxie.MaxieWarning, match="fill"):
        assert maxie.fit(pd.DataFrame(masked), a, y).filled == 1
    with pytest.warns(maxie.MaxieWarning, match="dropped"):
        assert maxie.fit(x, a, y, [np.nan, None, *"uv" * 29]).n == 58


def test_categories_are_levels_and_a_name_can_choose_one(frame):
    codes = frame.assign(site=frame.site.map({"east": 1, "north": 2, "west": 7}).astype("category"))
    expected = maxie.fit(frame, *ROLES).cosine.t
    assert maxie.fit(codes, *ROLES).cosine.t == approx(expected)
    assert maxie.fit(frame, "age", "status=control", ROLES[2]).cosine.t == approx(-expected)


def test_many_pairs():
    x, a, y = draw()
    found = maxie.fit(
        x, a, {"y": y, "z": y**2}, blocks=[*"ab" * 30], permutations=19, save_null=True
    )
    assert found["exposure", "z"].cosine.t == approx(maxie.fit(x, a, y**2).cosine.t)
    assert list(found.to_frame()["cosine.p"]) == [pair.cosine.p for pair in found.results]
    assert len(found[1].null) == 19
    with pytest.raises(AttributeError, match="several pairs"):
        _ = found.cosine


def test_errors_fit_their_causes(frame, monkeypatch):
    x, a, y = draw()
    monkeypatch.setenv("MAXIE_CUDA_PLUGIN", "/nonexistent")
    for error, words, call in [
        (maxie.UsageError, "permutations", lambda: maxie.fit(x, a, y, permutation=9)),
        (maxie.UsageError, "not an option", lambda: maxie.fit(x, a, y, replicates=9)),
        (maxie.UsageError, "not an option", lambda: maxie.simulate(x, blocks=a)),
        (maxie.UsageError, "only to files", lambda: maxie.fit(x, a, y, na=-9)),
        (maxie.UsageError, "no column 'agee'", lambda: maxie.fit(frame, "agee", "status")),
        (maxie.UsageError, "by name", lambda: maxie.fit(STUDY, a, y)),
        (maxie.InputError, "59 values", lambda: maxie.fit(x, a[1:], y)),
        (maxie.InputError, "complex", lambda: maxie.fit(x + 1j, a, y)),
        (maxie.InputError, "'sex'", lambda: maxie.fit(frame, "age", "status")),
        (maxie.DegenerateError, "exposure", lambda: maxie.fit(x, 0 * a, y)),
        (maxie.DeviceError, "nonexistent", lambda: maxie.fit(x, a, y, device="cuda")),
        (OSError, "study.csv", lambda: maxie.fit(x, a, y).save(STUDY / "below")),
    ]:
        with pytest.raises(error, match=words):
            call()


@pytest.mark.skipif(not SIM.exists(), reason="the test double needs the CUDA toolkit's headers")
def test_the_device_can_be_chosen(monkeypatch):
    monkeypatch.setenv("MAXIE_CUDA_PLUGIN", str(SIM))
    found = maxie.fit(*draw(), device="cuda")
    assert found.backend == "cuda-simulated"
    assert found.cosine.t == approx(maxie.fit(*draw(), device="reference").cosine.t)


def test_a_fit_scores_new_samples_even_after_pickling(frame, tmp_path):
    found = maxie.fit(frame, *ROLES)
    copied = pickle.loads(pickle.dumps(found))
    assert (repr(copied), copied.report()) == (repr(found), found.report())
    for model in found, copied:
        scored = maxie.score(model, frame[frame.columns[::-1]])
        assert scored.concordant.scores == approx(found.concordant.scores)
    judged = maxie.score(copied, frame, "age", "status")
    assert judged.concordant.indirect == approx(found.concordant.indirect)
    copied.save(tmp_path / "model")
    assert maxie.score(tmp_path / "model", STUDY).suppression.scores == approx(
        found.suppression.scores
    )
    with pytest.raises(maxie.InputError, match="6 columns"):
        maxie.score(maxie.fit(*draw()), draw(p=6)[0])


def test_a_result_outlives_its_array():
    x, a, y = draw()
    found, expected = maxie.fit(x, a, y), maxie.fit(x, a, y).report()
    x[:] = np.nan
    del x
    gc.collect()
    assert found.report() == expected


def test_summaries_give_the_pooled_fit(frame, tmp_path):
    paths = [tmp_path / "one.mxs", tmp_path / "two.mxs"]
    for path, part in zip(paths, (frame[:120], frame[120:]), strict=True):
        maxie.summarize(part, *ROLES, out=path)
    assert maxie.fit_summaries(paths).cosine.t == approx(maxie.fit(frame, *ROLES).cosine.t)
    assert maxie.show_summary(paths[0]).n == 120


def test_simulation_and_power():
    table = maxie.simulate(design="single", n=200, p=[20, 40], replicates=200).to_frame()
    expected = program("simulate", "--design=single", "--n=200", "--p=20,40", "--replicates=200")
    assert list(table["reject.cosine"]) == [cell["reject"]["cosine"] for cell in expected["cells"]]
    assert maxie.simulate(draw()[0], replicates=20).cells[0].p == 5
    events = maxie.simulate(family="cox", censoring_effect=1, n=80, p=3, replicates=20).to_frame()
    assert events["events.share"][0] == approx(0.5, abs=0.1)
    assert maxie.power(design="angle", n=200, p=40, angle=55).cells[0].delta == approx(3.09, 0.01)
    assert "cpu" in repr(maxie.devices()).lower()


def test_users_text_stays_text(tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    x, a, y = draw()
    found = maxie.fit(pd.DataFrame(x, columns=["<b>", "$\\bad$", "é", "d", "e"]), a, y)
    assert "<b>" not in found._repr_html_() and "&lt;b&gt;" in found._repr_html_()
    axes = found.plot()
    axes.figure.savefig(tmp_path / "plot.png")
    assert {label.get_text() for label in axes.get_yticklabels()} == set(found.mediators)


def test_other_threads_run_and_ctrl_c_ends_a_fit():
    """The signal comes from a thread, which can only send it if the fit lets go of the GIL."""
    x, a, y = draw(2000, 200)
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        maxie.fit(x, a, y, permutations=10**9, device="cpu")
    assert maxie.fit(x, a, y).n == 2000


def threaded_fit():
    return maxie.fit(*draw(3000, 300), permutations=999, threads=2)


def test_a_forked_child_can_fit_after_its_parent():
    expected = threaded_fit().cosine.t
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(threaded_fit).get(60).cosine.t == approx(expected)

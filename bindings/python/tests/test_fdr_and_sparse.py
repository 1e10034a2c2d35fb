"""fdr and sparse, against the files that the program writes and against NumPy."""

import pickle
import subprocess
from pathlib import Path

import maxie
import numpy as np
import pandas as pd
import pytest
from maxie.sklearn import CompositeMediator
from pytest import approx
from sklearn.model_selection import GridSearchCV

N, PLANTED = 200, ["m7", "m21"]
pytestmark = pytest.mark.filterwarnings("ignore::maxie.MaxieWarning")


@pytest.fixture
def study():
    """Two true mediators, behind a column that is dropped."""
    rng = np.random.default_rng(17)
    frame, a = pd.DataFrame(rng.normal(size=(N, 40))).add_prefix("m"), rng.normal(size=N)
    frame[PLANTED] += a[:, None]
    y = frame[PLANTED].sum(axis=1) + rng.normal(size=N)
    return frame.assign(m2=1.0, a=a, y=y, z=rng.normal(size=N))


def live_and_unpickled(fit):
    copy = pickle.loads(pickle.dumps(fit))
    return fit, copy, pickle.loads(pickle.dumps(copy))


def test_every_mediators_paths_are_those_of_the_program(study, tmp_path):
    study.to_csv(tmp_path / "x.csv", index=False)
    words = "fit x.csv --exposure a --outcome y,z --fdr 0.05 --out out --quiet"
    program = Path(maxie.__file__).parent / "maxie"
    subprocess.run([program, *words.split()], cwd=tmp_path, check=True, capture_output=True)
    written = pd.read_csv(tmp_path / "out/mediators.tsv", sep="\t", index_col="mediator")
    for fit in live_and_unpickled(maxie.fit(study, "a", ["y", "z"], fdr=0.05)):
        for outcome, planted in ("y", PLANTED), ("z", []):
            pair, table = fit["a", outcome], fit.mediators_frame(("a", outcome))
            assert {found.mediator for found in pair.selected} == set(planted)
            assert list(table.index[table.selected]) == planted
            assert table.loc["m2"].drop("selected").isna().all()
            tested = table.drop("m2").astype(float)
            expected = written[written.outcome == outcome].loc[tested.index, list(table)]
            assert tested.to_numpy() == approx(expected.to_numpy(float))


def test_paths_come_as_arrays(study):
    x = study.filter(like="m").to_numpy()
    for fit in live_and_unpickled(maxie.fit(x, study.a, study.y, fdr=0.05)):
        slopes = np.polyfit(study.a, x, 1)[0]
        assert np.delete(fit.paths.alpha, 2) == approx(np.delete(slopes, 2))
        assert list(np.flatnonzero(fit.paths.q <= 0.05)) == [7, 21]
        assert fit.to_frame()["fdr.discoveries"][0] == len(fit.selected) == 2


def test_a_plain_fit_says_which_option_it_lacks(study):
    for fit in live_and_unpickled(maxie.fit(study, "a", "y")):
        assert fit.selected is None
        with pytest.raises(maxie.UsageError, match=r"fdr=0\.05"):
            fit.mediators_frame()
        with pytest.raises(maxie.UsageError, match="sparse=K"):
            _ = fit.leading.chosen_share


def test_a_sparse_composite_needs_only_its_panel(study):
    for fit in live_and_unpickled(maxie.fit(study, "a", "y", exclude="z", sparse=2)):
        composite = fit.leading
        assert list(np.flatnonzero(composite.weights)) == [7, 21]
        assert {each.mediator for each in composite.sparse.mediators} == set(PLANTED)
        assert list(composite.chosen_share[[2, 7, 21]]) == [0, 1, 1]
        panel = study[[*PLANTED, *(each.mediator for each in fit.suppression.sparse.mediators)]]
        m = study[PLANTED] @ composite.weights[[7, 21]]
        scored = maxie.score(fit, panel.loc[:, ~panel.columns.duplicated()])
        assert scored.leading.scores == approx(m - m.mean())


def test_a_search_finds_the_size_of_the_panel(study):
    x = study.drop(columns=["y", "z"])
    search = GridSearchCV(CompositeMediator("a"), {"sparse": [1, 2, None]}, cv=3).fit(x, study.y)
    assert search.best_params_ == {"sparse": 2}
    fit = search.best_estimator_.result_
    used = fit.weights_frame().any(axis=1)
    assert search.transform(x[used.index[used]])[:, 0] == approx(fit.leading.scores)
    chosen = CompositeMediator("a", sparse="cv").fit(x, study.y).result_.leading.sparse
    assert chosen.k == max(chosen.path, key=lambda point: abs(point.index)).k

"""CompositeMediator, against scikit-learn's conventions and an index computed in NumPy."""

import pickle
import warnings

import maxie
import numpy as np
import pandas as pd
import pytest
from maxie.sklearn import CompositeMediator
from pytest import approx
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

pytestmark = pytest.mark.filterwarnings("ignore::maxie.MaxieWarning")


def draw(n=120, p=6):
    rng = np.random.default_rng(19)
    a = rng.normal(size=n)
    x = pd.DataFrame(rng.normal(size=(n, p))).add_prefix("m")
    x[["m0", "m1"]] += a[:, None]
    y = x.m0 + x.m1 + rng.normal(size=n)
    x.insert(0, "a", a)
    return x, y


def index(m, a, y):
    residual = m - np.polyval(np.polyfit(a, m, 1), a)
    return np.corrcoef(m, a)[0, 1] * np.corrcoef(residual, y)[0, 1]


@parametrize_with_checks([CompositeMediator()])
def test_the_conventions_of_scikit_learn(estimator, check):
    check(estimator)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("as_array", [False, True])
def test_the_score_is_the_index_in_the_direction_of_training(sign, as_array):
    frame, y = draw()
    x = frame.to_numpy() if as_array else frame
    fitted = CompositeMediator().fit(x[:80], sign * y[:80])
    m = frame.to_numpy()[80:, 1:] @ fitted.result_.leading.weights
    expected = index(m, frame.a[80:], y[80:])
    assert expected > 0.2
    assert fitted.score(x[80:], sign * y[80:]) == approx(expected)
    assert fitted.score(x[80:], -sign * y[80:]) == approx(-expected)


def test_events_are_scored_too():
    x, risk = draw()
    times = np.random.default_rng(0).exponential(np.exp(-risk))
    event, time = times < 2, np.minimum(times, 2)
    for y, options in (event, {"family": "binomial"}), (np.rec.fromarrays([event, time]), {}):
        fitted = CompositeMediator("a", **options).fit(x[:80], y[:80])
        timing = {} if options else {"time": time[80:]}
        judged = maxie.score(fitted.result_, x[80:], "a", event[80:], **timing)
        assert fitted.score(x[80:], y[80:]) == approx(judged.leading.index)
        assert judged.leading.index > 0.1


def test_a_search_tunes_the_ridge_alone_or_in_a_pipeline():
    x, y = draw(p=70)
    grid, folds = [None, 1.0], KFold(3)
    search = GridSearchCV(CompositeMediator("a"), {"ridge": grid}, cv=folds).fit(x, y)
    expected = []
    for train, test in folds.split(x):
        w = maxie.fit(x.iloc[train], "a", y[train], ridge=1.0).leading.weights
        expected.append(index(x.to_numpy()[test, 1:] @ w, x.a[test], y[test]))
    assert (search.best_params_, search.best_score_) == ({"ridge": 1.0}, approx(np.mean(expected)))
    for steps, target in [
        ((StandardScaler(), CompositeMediator()), y),
        ((CompositeMediator("a"), LogisticRegression()), y > 0),
    ]:
        search = GridSearchCV(make_pipeline(*steps), {"compositemediator__ridge": grid}, cv=folds)
        assert search.fit(x, target).best_params_ == {"compositemediator__ridge": 1.0}


def test_a_frame_is_matched_by_name():
    x, y = draw()
    fitted = CompositeMediator(0).fit(x, y)
    assert list(fitted.feature_names_in_) == list(x)
    for other in x[x.columns[::-1]], x.drop(columns="a"), x.assign(note="text"):
        assert fitted.transform(other)[:, 0] == approx(fitted.result_.leading.scores)
    assert fitted.score(x[x.columns[::-1]], y) == approx(fitted.result_.leading.index)
    assert not hasattr(fitted.fit(x.to_numpy(), y), "feature_names_in_")
    shown = clone(fitted).set_output(transform="pandas").fit_transform(x[::-1], y[::-1])
    assert (list(shown), shown.index[0]) == (["concordant"], 119)


def test_covariates_and_gaps_follow_the_options():
    x, y = draw()
    x["site"] = [*"uvw"] * 40
    adjusted = CompositeMediator("a", options={"covariates": "site"}).fit(x, y)
    assert adjusted.score(x, y) == approx(maxie.fit(x, "a", y, "site").leading.index)
    gappy = x.drop(columns="site").to_numpy().copy()
    gappy[3, 2] = np.nan
    with pytest.raises(maxie.InputError, match=r"NaN|missing"):
        CompositeMediator(options={"missing": "fail"}).fit(gappy, y)
    with pytest.warns(maxie.MaxieWarning, match="filled 1 value"):
        filling = CompositeMediator().fit(gappy, y)
    scores = filling.transform(gappy)[:, 0]  # whose fill, unlike the fit's, knows no exposure
    assert np.isfinite(scores[3])
    assert np.delete(scores, 3) == approx(np.delete(filling.result_.leading.scores, 3))


def test_a_sample_of_an_array_that_lacks_the_exposure_is_dropped_and_still_scored():
    frame, y = draw()
    x = frame.to_numpy().copy()
    x[0, 0] = np.nan
    expected = CompositeMediator().fit(x[1:], y[1:]).transform(x)
    assert CompositeMediator().fit(x, y).transform(x) == approx(expected)


def test_y_is_one_outcome():
    x, y = draw()
    for two in np.c_[y, y**2], pd.DataFrame({"event": y > 0, "time": y**2}), [[1, 2]] * 120:
        with pytest.raises(maxie.InputError, match=r"one outcome.*\(120, 2\).*structured"):
            CompositeMediator().fit(x, two)
    expected = CompositeMediator().fit_transform(x, y)
    for column in y.to_frame(), y.to_numpy()[:, None], list(y):
        assert CompositeMediator().fit_transform(x, column) == approx(expected)


def test_nothing_mediates_between_the_exposure_and_itself():
    x, _ = draw()
    with pytest.warns(maxie.MaxieWarning, match="copy of the exposure.*every score will be 0"):
        fitted = CompositeMediator().fit(x, 2 * x.a)
    assert fitted.transform(x).tolist() == [[0]] * 120
    with pytest.raises(maxie.DegenerateError):
        CompositeMediator().fit(x, 0 * x.a)


def test_a_transformer_with_only_the_released_attributes_works():
    x, y = draw()
    fitted = CompositeMediator("a", ("concordant",)).fit(x, y)
    released = ("exposure", "composites", "method", "ridge", "options", "result_", "n_features_in_")
    old = CompositeMediator.__new__(CompositeMediator)
    vars(old).update({name: vars(fitted)[name] for name in released})
    old = pickle.loads(pickle.dumps(old))
    assert old.transform(x) == approx(fitted.transform(x))
    assert old.score(x, y) == approx(clone(old).fit(x, y).score(x, y))


def test_score_keeps_to_the_samples_that_where_chooses():
    random = np.random.default_rng(8)
    x = pd.DataFrame(random.normal(size=(120, 4)), columns=["a", "m1", "m2", "m3"])
    x["m1"] += x.a
    is_chosen = np.arange(120) % 2 == 1
    y = np.where(is_chosen, x.m1, -x.m1) + random.normal(size=120)
    alone = CompositeMediator("a").fit(x[is_chosen], y[is_chosen])
    both = x.assign(sex=np.where(is_chosen, "m", "f"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", maxie.MaxieWarning)
        found = CompositeMediator("a", options={"where": "sex=m"}).fit(both, y).score(both, y)
    assert found == pytest.approx(alone.score(x[is_chosen], y[is_chosen]))


def test_an_outcome_in_another_order_gets_a_warning():
    x = pd.DataFrame(np.random.default_rng(9).normal(size=(40, 4)), columns=["a", "m1", "m2", "y"])
    y = x.pop("y")
    with pytest.warns(maxie.MaxieWarning, match="pairs them by position"):
        CompositeMediator("a").fit(x, y[::-1])

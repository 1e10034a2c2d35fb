"""Frames and arrays follow the files' rules for spellings and for gaps that are zeros."""

import maxie
import numpy as np
import pandas as pd
import pytest

RNG = np.random.default_rng(0)
X = RNG.normal(size=(30, 4)) * (RNG.random((30, 4)) < 0.6)
AGE = RNG.normal(size=30)
STATUS = pd.Series(["case", "control", "control"] * 10)


def weights_of(fit):
    return np.asarray(fit.concordant.weights)


@pytest.mark.parametrize("kind", [object, "category"])
def test_spellings_are_one_level(kind):
    untidy = STATUS.where(STATUS.index % 4 > 0, STATUS.str.upper()).astype(kind)
    frame = pd.DataFrame(X).add_prefix("m").assign(age=AGE, status=untidy)
    with pytest.warns(maxie.MaxieWarning, match="differ only in case"):
        found = maxie.fit(frame, "age", "status=case")
    np.testing.assert_allclose(weights_of(found), weights_of(maxie.fit(X, AGE, STATUS == "case")))


def test_gaps_are_zeros_in_a_fit_and_its_scores_but_not_in_the_callers_array():
    blank = np.where(X == 0, np.nan, X)
    with pytest.warns(maxie.MaxieWarning, match="as 0"):
        found = maxie.fit(blank, AGE, STATUS, missing="zero")
    full = maxie.fit(X, AGE, STATUS)
    np.testing.assert_allclose(weights_of(found), weights_of(full))
    with pytest.warns(maxie.MaxieWarning, match="as 0"):
        ours = maxie.score(found, blank)
    np.testing.assert_allclose(ours.leading.scores, maxie.score(full, X).leading.scores)
    assert np.isnan(blank).sum() == (X == 0).sum()

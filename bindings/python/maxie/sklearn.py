"""The composite mediator as a scikit-learn transformer."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from maxie._commands import fit, score
from maxie._data import is_pandas
from maxie._store import Vector
from maxie.errors import InputError


class CompositeMediator(TransformerMixin, BaseEstimator):
    """Turns the mediators into their composite scores, with y as the outcome.

    The exposure is a column of X, by name or position, so that cross-validation splits it with
    the rest. `options` go to maxie.fit.
    """

    def __init__(
        self,
        exposure: int | str = 0,
        composites: tuple[str, ...] = ("concordant",),
        method: str = "maxie",
        ridge: float | str | None = None,
        options: dict[str, Any] | None = None,
    ) -> None:
        self.exposure = exposure
        self.composites = composites
        self.method = method
        self.ridge = ridge
        self.options = options

    def _split(self, X: Any) -> tuple[Any, Any]:
        if is_pandas(X):
            name = self.exposure if isinstance(self.exposure, str) else X.columns[self.exposure]
            return X.drop(columns=name), X[name]
        if isinstance(self.exposure, str):
            raise InputError(f"X has no column names, so it has no {self.exposure!r}")
        return np.delete(X, self.exposure, axis=1), np.asarray(X)[:, self.exposure]

    def fit(self, X: Any, y: Any) -> "CompositeMediator":
        options = {"permutations": 0, "method": self.method, "ridge": self.ridge}
        # scikit-learn pairs X and y by position, whatever their indexes.
        self.result_ = fit(*self._split(X), np.asarray(y), **options | (self.options or {}))
        self.n_features_in_ = np.shape(X)[1]
        return self

    def transform(self, X: Any) -> Vector:
        check_is_fitted(self)
        scored = score(self.result_, self._split(X)[0])
        return np.column_stack([getattr(scored, name).scores for name in self.composites])

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        return np.array(self.composites, object)

"""The composite mediator as a scikit-learn transformer."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from maxie._commands import fit, score
from maxie._store import Vector
from maxie._tables import is_pandas, table_of
from maxie.errors import InputError


def _without_index(y: Any) -> Any:
    """An array would forget the order of a categorical outcome's levels."""
    if is_pandas(y, "Series"):
        return y.array if y.dtype.name == "category" else np.asarray(y)
    return np.asarray(y) if is_pandas(y) else y


def _outcome_and_time(y: Any) -> tuple[Any, Any]:
    """A structured array is (event, time), as in scikit-survival."""
    fields = y.dtype.names if isinstance(y, np.ndarray) else None
    if fields is None:
        return _without_index(y), None
    if len(fields) != 2 or y.dtype[1].kind == "b":
        raise InputError(f"a structured y needs two fields, the event and then its time: {y.dtype}")
    return np.asarray(y[fields[0]]), np.asarray(y[fields[1]])


class CompositeMediator(TransformerMixin, BaseEstimator):
    """Turns the mediators into their composite scores, with y as the outcome.

    The exposure is a column of X, by name or position, so that cross-validation splits it with
    the rest. `composites` are any of "lead", "concordant" and "suppression".
    `options` go to maxie.fit. With family="binomial" the model is logistic; if y is a structured
    array of (event, time), it is Cox's.
    """

    family: str | None = None  # for a transformer that release 0.1 pickled

    def __init__(
        self,
        exposure: int | str = 0,
        composites: tuple[str, ...] = ("lead",),
        method: str = "maxie",
        ridge: float | str | None = None,
        options: dict[str, Any] | None = None,
        family: str | None = None,
    ) -> None:
        self.exposure = exposure
        self.composites = composites
        self.method = method
        self.ridge = ridge
        self.options = options
        self.family = family

    def _split(self, X: Any) -> tuple[Any, Any]:
        table = table_of(X)
        if table is None:
            if isinstance(self.exposure, str):
                raise InputError(f"X has no column names, so it has no {self.exposure!r}")
            return np.delete(X, self.exposure, axis=1), np.asarray(X)[:, self.exposure]
        if isinstance(self.exposure, str):
            if self.exposure not in table.names:
                raise InputError(f"X has no column {self.exposure!r} for the exposure")
            place = table.names.index(self.exposure)
        else:
            place = range(len(table.names))[self.exposure]
        return table.without(place), table.column(place)

    def fit(self, X: Any, y: Any) -> "CompositeMediator":
        options: dict[str, Any] = {"permutations": 0, "method": self.method, "ridge": self.ridge}
        # scikit-learn pairs X and y by position, whatever their indexes.
        outcome, time = _outcome_and_time(y)
        options.update(family=self.family, time=time)
        self.result_ = fit(*self._split(X), outcome, **options | (self.options or {}))
        self.n_features_in_ = np.shape(X)[1]
        return self

    def transform(self, X: Any) -> Vector:
        check_is_fitted(self)
        scored = score(self.result_, self._split(X)[0])
        return np.column_stack([scored.composite(name).scores for name in self.composites])

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        lead = self.result_.lead if hasattr(self, "result_") else "lead"
        return np.array([lead if name == "lead" else name for name in self.composites], object)

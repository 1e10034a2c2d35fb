"""The composite mediator as a scikit-learn transformer."""

from __future__ import annotations

import inspect
import math
import sys
import warnings
from typing import Any, Literal

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted

from maxie._cells import as_array, is_arrow, is_pandas
from maxie._commands import fit, score
from maxie._store import Vector
from maxie._tables import Table, table_of
from maxie._types import Family, Method
from maxie.errors import DegenerateError, InputError, MaxieWarning, UsageError
from maxie.results import Fit

# scikit-learn 1.6 renamed this parameter.
_FINITE = next(name for name in inspect.signature(check_array).parameters if "all_finite" in name)
# Those of a fit's options that hold for new samples as well.
_FOR_NEW_SAMPLES = (
    "missing",
    "max_missing",
    "keep_controls",
    "exact_levels",
    "device",
    "threads",
    "memory",
)


def _one_outcome(y: Any) -> Any:
    """scikit-learn pairs X and y by position, so an index is dropped; the levels' order is not."""
    if y is None:
        raise InputError("CompositeMediator requires y to be passed, but the target y is None")
    if is_pandas(y, "Series"):
        return (
            np.asarray(y) if isinstance(y.dtype, np.dtype) else sys.modules["pandas"].Index(y.array)
        )
    if table := table_of(y):
        if len(table.names) == 1:
            return _one_outcome(table.column(0))
        shape: tuple[int, ...] = (len(table.frame), len(table.names))
    else:
        is_typed = hasattr(y, "dtype") or is_arrow(y, "Array", "ChunkedArray")
        y = y if is_typed else as_array(y)
        shape = np.shape(y)
        if len(shape) == 1 or shape[1:] == (1,):
            return y
    raise InputError(
        f"y must be one outcome, but has the shape {shape}; use a transformer for each outcome, or "
        "for survival times a structured array, numpy.rec.fromarrays([event, time])"
    )


def _remark_on_order(X: Any, y: Any) -> None:
    if not is_pandas(X, "DataFrame") or not is_pandas(y, "Series") or X.index.equals(y.index):
        return
    if len(X) == len(y) and set(X.index) == set(y.index):
        message = "y has X's index in another order, and scikit-learn pairs them by position"
        warnings.warn(f"{message}; give y.loc[X.index]", MaxieWarning, stacklevel=3)


def _outcome_and_time(y: Any) -> tuple[Any, Any]:
    """A structured array is (event, time), as in scikit-survival."""
    fields = y.dtype.names if isinstance(y, np.ndarray) else None
    if fields is None:
        return _one_outcome(y), None
    if len(fields) != 2 or y.dtype[1].kind == "b":
        raise InputError(f"a structured y needs two fields, the event and then its time: {y.dtype}")
    return np.asarray(y[fields[0]]), np.asarray(y[fields[1]])


class CompositeMediator(TransformerMixin, BaseEstimator):
    """Turns the mediators into their composite scores, with y as the outcome.

    If y is a structured array of (event, time), the model is Cox's.

    Parameters
    ----------
    exposure
        A column of X, by name or position, so that cross-validation splits it with the rest.
    composites
        The output's columns: any of "lead", "concordant" and "suppression".
    method, ridge, family, sparse
        As for `maxie.fit`.
    options
        More arguments for `maxie.fit`, such as {"covariates": ["sex"]} with a frame. Gaps in an
        array are dealt with as those in a frame are, with a warning.

    Attributes
    ----------
    result_
        The `maxie.Fit`. It is None if y was a copy of the exposure; nothing can then mediate, so
        `fit` warns and every score is 0.
    n_features_in_, feature_names_in_
        The number of X's columns, and their names if it had any.

    Examples
    --------
    >>> import pandas as pd
    >>> study = pd.read_csv("examples/study.csv", index_col="id").drop(columns=["sex", "site"])
    >>> y = study.pop("status")
    >>> composite = CompositeMediator("age", family="binomial").fit(study[:160], y[:160])
    >>> composite.transform(study[160:]).shape, composite.score(study[160:], y[160:]) > 0.2
    ((80, 1), True)
    """

    # For a transformer that release 0.1 pickled.
    family: Family | None = None
    sparse: int | Literal["cv"] | None = None
    _exposure_name: str | None = None

    def __init__(
        self,
        exposure: int | str = 0,
        composites: tuple[str, ...] = ("lead",),
        method: Method = "maxie",
        ridge: float | Literal["cv"] | None = None,
        options: dict[str, Any] | None = None,
        family: Family | None = None,
        sparse: int | Literal["cv"] | None = None,
    ) -> None:
        self.exposure = exposure
        self.composites = composites
        self.method = method
        self.ridge = ridge
        self.options = options
        self.family = family
        self.sparse = sparse

    def _given(self) -> dict[str, Any]:
        return {"missing": "fill", **(self.options or {})}

    def _more_tags(self) -> dict[str, bool]:  # until scikit-learn 1.6
        return {"requires_y": True, "allow_nan": True}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.allow_nan = True
        return tags

    def _checked(self, X: Any, least: int) -> Any:
        """A frame as a Table, which keeps its names and types; anything else as a matrix."""
        if table := table_of(X):
            return table
        try:
            return check_array(
                as_array(X) if np.ma.isMaskedArray(X) else X,  # type: ignore[no-untyped-call]
                dtype=[np.float64, np.float32],
                ensure_min_samples=least,
                ensure_min_features=least,
                estimator=self,
                **{_FINITE: "allow-nan"},
            )
        except ValueError as error:
            raise InputError(str(error)) from None

    def _place(self, names: list[str] | None, width: int) -> int:
        if isinstance(self.exposure, str):
            if names is None:
                raise InputError(f"X has no column names, so it has no {self.exposure!r}")
            if self.exposure not in names:
                raise InputError(f"X has no column {self.exposure!r} for the exposure")
            return names.index(self.exposure)
        if not -width <= self.exposure < width:
            raise InputError(f"X has {width} columns, so the exposure is not at {self.exposure}")
        return self.exposure % width

    def _split(self, x: Any) -> tuple[Any, Any]:
        if isinstance(x, Table):
            place = self._place(x.names, len(x.names))
            return x.without(place), x.column(place)
        place = self._place(None, x.shape[1])
        return np.delete(x, place, axis=1), x[:, place]

    def _note_columns(self, x: Any) -> None:
        is_table = isinstance(x, Table)
        self.n_features_in_ = len(x.names) if is_table else x.shape[1]
        self._exposure_name = x.names[self._place(x.names, len(x.names))] if is_table else None
        self.__dict__.pop("feature_names_in_", None)
        if is_table and x.names == x.keys:
            self.feature_names_in_ = np.array(x.names, object)

    def fit(self, X: Any, y: Any) -> CompositeMediator:
        """Finds the weights. X holds the exposure and the mediators, and y is the outcome."""
        x = self._checked(X, least=2)
        _remark_on_order(X, y)
        outcome, time = _outcome_and_time(y)
        options: dict[str, Any] = {"permutations": 0, "method": self.method, "ridge": self.ridge}
        options.update(sparse=self.sparse, family=self.family, time=time)
        try:
            result: Fit | None = fit(*self._split(x), outcome, **options | self._given())
        except DegenerateError as error:
            if "is a copy of the exposure" not in str(error):
                raise
            warnings.warn(f"{error}; every score will be 0", MaxieWarning, stacklevel=2)
            result = None
        self.result_ = result
        self._note_columns(x)
        return self

    def _new_samples(self, X: Any) -> tuple[Any, Any]:
        """The mediators, and the exposure; by name, X needs only the columns that are used."""
        check_is_fitted(self)
        x = self._checked(X, least=1)
        name = self._exposure_name
        if isinstance(x, Table) and name is not None:
            return x, name
        width = len(x.names) if isinstance(x, Table) else x.shape[1]
        if width != self.n_features_in_ and not isinstance(self.exposure, str):
            raise InputError(
                f"X has {width} features, but CompositeMediator is expecting "
                f"{self.n_features_in_} features as input"
            )
        return self._split(x)

    def _kept(self, *names: str) -> dict[str, Any]:
        return {name: value for name, value in self._given().items() if name in names}

    def transform(self, X: Any) -> Vector:
        """The scores, with a column for each of `composites`; NaN for a sample that is dropped."""
        mediators, _ = self._new_samples(X)
        if self.result_ is None:
            return np.zeros((len(getattr(mediators, "frame", mediators)), len(self.composites)))
        scored = score(self.result_, mediators, **self._kept(*_FOR_NEW_SAMPLES))
        return np.column_stack([scored.composite(name).scores for name in self.composites])

    def score(self, X: Any, y: Any) -> float:
        """The mediation index of the first of `composites` in these samples, from -1 to 1.

        It is positive if the composite acts in the direction that it had in the training samples,
        so that more is better for a suppression composite too. It is NaN if there is no index.
        The option `where` chooses among these samples too.
        """
        mediators, exposure = self._new_samples(X)
        _remark_on_order(X, y)
        outcome, time = _outcome_and_time(y)
        if self.result_ is None:
            return 0.0
        timing = self._kept("time", "entry")
        if not all(isinstance(name, str) for name in timing.values()):
            raise UsageError("to score new samples, options must give time and entry by name")
        options = {"time": time, "bootstrap": 0, **timing}
        options.update(self._kept("where", *_FOR_NEW_SAMPLES))
        name = self.composites[0]
        trained = self.result_.composite(name)
        judged = score(self.result_, mediators, exposure, outcome, **options).composite(name)
        if not judged or judged.index is None:
            return math.nan
        is_negative = trained._key == "suppression" if trained.index is None else trained.index < 0
        return float(-judged.index if is_negative else judged.index)

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """The composites' names, with "lead" as the one that leads."""
        result = getattr(self, "result_", None)
        lead = "lead" if result is None else result.lead
        return np.array([lead if name == "lead" else name for name in self.composites], object)

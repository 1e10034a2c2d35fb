"""Arrays, frames and files as the library's data. pandas is never imported here."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maxie import _native
from maxie._options import configured
from maxie.errors import InputError, UsageError

ROLES = {"exposure": 0, "outcome": 1, "covariates": 2, "blocks": 3, "split": 4}
FILE_OPTIONS = frozenset(
    {"categorical", "mediators", "exclude", "pheno", "id", "by_position", "mediators_in", "long"}
    | {"where", "decimal", "sheet", "keep_controls", "na"}
)
_FLOATS = (np.dtype(np.float64), np.dtype(np.float32))


def is_pandas(value: Any, kind: str = "DataFrame") -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, getattr(pandas, kind))


def _array(values: Any) -> NDArray[Any]:
    given: Any = values  # isinstance would narrow it to a class whose methods lack types
    if isinstance(values, np.ma.MaskedArray):
        if values.dtype.kind in "biuf":
            return np.asarray(given.astype(float).filled(np.nan))
        return np.array(given.tolist(), object)
    # In a plain list, NumPy would spell a NaN among strings as the label "nan".
    array = np.asarray(values)
    return np.array(values, object) if array.dtype.kind == "U" else array


def _matrix(x: Any) -> tuple[NDArray[Any], bool]:
    """The mediators in a layout that the library can borrow, and whether it is by rows."""
    matrix = _array(x)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(
            "X must be a matrix of real numbers with samples in rows, "
            f"not of shape {matrix.shape} and type {matrix.dtype}"
        )
    if matrix.dtype not in _FLOATS or not matrix.flags.aligned:
        matrix = matrix.astype(np.float64)
    size, (down, across) = matrix.itemsize, matrix.strides
    if across == size and down >= size * matrix.shape[1]:
        return matrix, True
    if down == size and across >= size * matrix.shape[0]:
        return matrix, False
    return np.array(matrix, order="C"), True


def _frame_values(frame: Any) -> Any:
    for name, dtype in frame.dtypes.items():
        if dtype.kind not in "biuf":
            raise InputError(
                f"column {name!r} of X holds {dtype}, not numbers; "
                "drop it, make it the index, or name it as a covariate"
            )
    kinds = set(frame.dtypes)
    if len(kinds) == 1 and kinds <= set(_FLOATS):
        return frame.to_numpy()
    return frame.to_numpy(np.float64, na_value=np.nan)


def _column(name: str, values: Any) -> NDArray[Any] | list[str | None]:
    """Numbers with NaN, or labels with None, for what is missing."""
    if is_pandas(values, "Series") or is_pandas(values, "Categorical"):
        if values.dtype.name == "category":
            return [None if gap else str(v) for v, gap in zip(values, values.isna(), strict=True)]
        if values.dtype.kind in "biuf":
            values = values.to_numpy(np.float64, na_value=np.nan)
        elif values.dtype.kind not in "cmM":
            values = values.to_numpy(object, na_value=None)
    array = _array(values)
    if array.ndim != 1 or array.dtype.kind not in "biufO":
        raise InputError(f"{name!r} must hold one number or label a sample, not {array.dtype}")
    if array.dtype.kind != "O":
        return np.ascontiguousarray(array, np.float64)
    items = [None if v is None or v != v else v for v in array]
    if any(isinstance(v, str) for v in items):
        return [None if v is None else str(v) for v in items]
    return np.array(items, np.float64)


def _named(role: str, given: Any, frame: Any, used: list[str]) -> Iterator[tuple[str, Any]]:
    """Each variable in `given`, with its name. `used` gains those that are the frame's columns."""
    if isinstance(given, str):
        column = given if frame is not None and given in frame else given.partition("=")[0]
        if frame is None or column not in frame:
            raise UsageError(f"X has no column {column!r} for the {role}")
        used.append(column)
        yield given, frame[column]
    elif frame is not None and isinstance(given, list | tuple) and _are_names(given, frame):
        for name in given:
            yield from _named(role, name, frame, used)
    elif isinstance(given, Mapping) or is_pandas(given):
        yield from ((str(name), values) for name, values in given.items())
    elif np.ndim(given) == 2:
        yield from ((f"{role}{j + 1}", values) for j, values in enumerate(_array(given).T))
    else:
        name = getattr(given, "name", None)
        yield role if name is None else str(name), given


def _are_names(given: Any, frame: Any) -> bool:
    """Strings name columns, unless they are one label a sample."""
    if not all(isinstance(item, str) for item in given):
        return False
    return len(given) != len(frame) or given[0] in frame


def _aligned(name: str, series: Any, index: Any, has_frame: bool) -> Any:
    if series.index.equals(index):
        return series
    unique = index.is_unique and series.index.is_unique
    if has_frame and unique and index.isin(series.index).all():
        return series.reindex(index)
    if has_frame and unique:
        lacking = index[~index.isin(series.index)]
        raise InputError(f"the index of {name!r} lacks {len(lacking)} of X's, as {lacking[0]!r}")
    reason = "labels repeat" if has_frame else "X has no index to align them to"
    raise InputError(f"the index of {name!r} differs from the others', and {reason}")


def _variables(roles: Mapping[str, Any], frame: Any, used: list[str]) -> list[tuple[int, str, Any]]:
    index = None if frame is None else frame.index
    variables = []
    for role, given in roles.items():
        if type(given) is np.ndarray and given.ndim == 1:
            variables.append((ROLES[role], role, _column(role, given)))
            continue
        for name, values in () if given is None else _named(role, given, frame, used):
            if is_pandas(values, "Series"):
                index = values.index if index is None else index
                values = _aligned(name, values, index, frame is not None)
            variables.append((ROLES[role], name, _column(name, values)))
    return variables


def load(
    command: str, x: Any, roles: Mapping[str, Any], options: dict[str, Any]
) -> tuple[_native.Context, _native.Data, Any]:
    """A context with the options, the data, and the array that must outlive their use."""
    if isinstance(x, str | os.PathLike):
        for role, given in roles.items():
            if given is not None and not all(isinstance(name, str) for name in given):
                raise UsageError(f"with a file, the {role} must be given by name")
        context = configured(command, {**options, **roles})
        return context, _native.read(context, [os.fsencode(x)], False), None
    if not FILE_OPTIONS.isdisjoint(options):
        raise UsageError(f"{min(FILE_OPTIONS.intersection(options))} applies only to files")
    frame = x if is_pandas(x) else None
    used: list[str] = []
    variables = _variables(roles, frame, used)
    if frame is not None:
        frame = frame.drop(columns=used) if used else frame
        options = {"missing": "fill", **options}
    matrix, by_rows = _matrix(x if frame is None else _frame_values(frame))
    context = configured(command, options)
    data = _native.borrow(context, matrix, by_rows)
    if frame is not None:
        _native.name(context, data, [str(name) for name in frame.columns], False)
        _native.name(context, data, [str(name) for name in frame.index], True)
    for role_number, name, values in variables:
        _native.add(context, data, role_number, name, values)
    return context, data, matrix

"""Other packages' frames and vectors, as cells and types. None of those packages is imported."""

from __future__ import annotations

import datetime
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxie.errors import InputError

FLOATS = (np.dtype(np.float64), np.dtype(np.float32))
_NUMERIC = "biuf"
_LARGEST_EXACT = 2**53
_TEMPORAL = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)

# A maxie_column: its name, numbers or labels, the levels' order, and its flags.
Column = tuple[str, NDArray[np.float64] | list[str | None], list[str], int]


class Cells(NamedTuple):
    """Numbers with NaN, or labels with None, for what is missing."""

    values: NDArray[np.float64] | list[str | None]
    is_categorical: bool = False
    order: Sequence[str] = ()


def is_pandas(value: Any, kind: str = "DataFrame") -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, getattr(pandas, kind))


def as_array(values: Any) -> NDArray[Any]:
    given: Any = values  # isinstance would narrow it to a class whose methods lack types
    if isinstance(values, np.ma.MaskedArray):
        if values.dtype.kind in _NUMERIC:
            return np.asarray(given.astype(float).filled(np.nan))
        return np.array(given.tolist(), object)
    # In a plain list, NumPy would spell a NaN among strings as the label "nan".
    array = np.asarray(values)
    return np.array(values, object) if array.dtype.kind == "U" else array


def _labels(items: Any) -> list[str | None]:
    return [None if item is None or item != item else str(item) for item in items]


def _pandas_categories(values: Any) -> Cells:
    labels = [None if gap else str(v) for v, gap in zip(values, values.isna(), strict=True)]
    order = [str(level) for level in values.dtype.categories] if values.dtype.ordered else []
    return Cells(labels, True, order)


def _is_temporal(array: NDArray[Any]) -> bool:
    if array.dtype.kind != "O":
        return array.dtype.kind in "mM"
    kinds = set(map(type, array.flat))
    is_text = any(issubclass(kind, str) for kind in kinds)
    return not is_text and any(issubclass(kind, _TEMPORAL) for kind in kinds)


def _plain_cells(name: str, array: NDArray[Any]) -> Cells:
    if _is_temporal(array):
        raise InputError(
            f"{name!r} holds dates or durations, but must hold one number or label a sample; "
            'choose a unit, as in (end - start) / numpy.timedelta64(1, "D")'
        )
    if array.ndim != 1 or array.dtype.kind not in _NUMERIC + "O":
        raise InputError(f"{name!r} must hold one number or label a sample, not {array.dtype}")
    if array.dtype.kind != "O":
        return Cells(np.ascontiguousarray(array, np.float64))
    if any(isinstance(item, str) for item in array):
        return Cells(_labels(array))
    try:
        return Cells(np.array(list(array), np.float64))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name!r} must hold one number or label a sample: {error}") from None


def cells_of(name: str, values: Any) -> Cells:
    if type(values) is np.ndarray:
        return _plain_cells(name, as_array(values))
    if any(is_pandas(values, kind) for kind in ("Series", "Categorical", "Index")):
        if values.dtype.name == "category":
            return _pandas_categories(values)
        if values.dtype.kind in _NUMERIC:
            values = values.to_numpy(np.float64, na_value=np.nan)
        elif values.dtype.kind not in "cmM":
            values = values.to_numpy(object, na_value=None)
    # In polars, an Enum has its levels in order and a Categorical has not.
    type_name = type(getattr(values, "dtype", None)).__name__
    if type_name in ("Enum", "Categorical"):
        order = list(values.dtype.categories) if type_name == "Enum" else []
        return Cells(_labels(values), True, order)
    return _plain_cells(name, as_array(values))


def group_cells(name: str, values: Any) -> Cells:
    """For blocks and clusters, where two long IDs must not round to one number."""
    cells = cells_of(name, values)
    if isinstance(cells.values, list) or not (np.abs(cells.values) >= _LARGEST_EXACT).any():
        return cells
    gaps = np.isnan(cells.values)
    return Cells([None if gap else str(v) for v, gap in zip(values, gaps, strict=True)], True)


class Table:
    """A frame with `columns`, which gives each by name, as that of polars does."""

    index: Any = None

    def __init__(self, frame: Any) -> None:
        self.frame = frame
        self.keys = list(frame.columns)
        self.names = [str(key) for key in self.keys]

    def column(self, j: int) -> Any:
        return self.frame[self.keys[j]]

    def is_numeric(self) -> list[bool]:
        return [_holds_numbers(self.column(j)) for j in range(len(self.keys))]

    def matrix(self, columns: Sequence[int]) -> NDArray[Any]:
        parts = [np.asarray(self.column(j)) for j in columns]
        single = all(part.dtype == np.float32 for part in parts)
        matrix = np.empty((len(self.frame), len(parts)), "f4" if single else "f8", order="F")
        for j, part in enumerate(parts):
            matrix[:, j] = part
        return matrix

    def without(self, j: int) -> Any:
        return self.frame[self.keys[:j] + self.keys[j + 1 :]]


def _holds_numbers(column: Any) -> bool:
    dtype = column.dtype
    if hasattr(dtype, "is_numeric"):
        return bool(dtype.is_numeric()) or type(dtype).__name__ == "Boolean"
    return dtype.kind in _NUMERIC


class PandasTable(Table):
    """Columns go by position, since their names may repeat."""

    def __init__(self, frame: Any) -> None:
        super().__init__(frame)
        self.index = frame.index

    def column(self, j: int) -> Any:
        return self.frame.iloc[:, j]

    def is_numeric(self) -> list[bool]:
        return [dtype.kind in _NUMERIC for dtype in self.frame.dtypes]

    def matrix(self, columns: Sequence[int]) -> NDArray[Any]:
        frame = self.frame if len(columns) == len(self.keys) else self.frame.iloc[:, columns]
        types = set(frame.dtypes)
        if len(types) == 1 and types <= set(FLOATS):
            return np.asarray(frame.to_numpy())
        return np.asarray(frame.to_numpy(np.float64, na_value=np.nan))

    def without(self, j: int) -> Any:
        return self.frame.iloc[:, [k for k in range(len(self.keys)) if k != j]]


def table_of(value: Any) -> Table | None:
    """None for anything that has no named columns."""
    if is_pandas(value):
        return PandasTable(value)
    if is_pandas(value, "Series"):  # whose labels are attributes
        return None
    if hasattr(type(value), "column_names") and hasattr(value, "to_pandas"):  # Arrow
        return PandasTable(value.to_pandas())
    if not hasattr(type(value), "columns"):
        return None
    if not hasattr(value, "__len__"):
        raise InputError(f"a {type(value).__name__} holds no values yet; collect it first")
    return Table(value)

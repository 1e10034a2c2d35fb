"""Other packages' vectors, as the library's cells. None of those packages is imported."""

from __future__ import annotations

import datetime
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxie.errors import InputError

NUMERIC = "biuf"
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


def is_arrow(value: Any, *kinds: str) -> bool:
    arrow = sys.modules.get("pyarrow")
    return arrow is not None and isinstance(value, tuple(getattr(arrow, kind) for kind in kinds))


def arrow_holds_numbers(kind: Any) -> bool:
    """A column of nothing but nulls has a type of its own, and counts as numbers."""
    types = sys.modules["pyarrow"].types
    tests = types.is_floating, types.is_integer, types.is_boolean, types.is_decimal, types.is_null
    return any(test(kind) for test in tests)


def arrow_numbers(values: Any) -> NDArray[Any]:
    """With NaN for a null. Decimals go by way of text, as Arrow's own cast can be a bit off."""
    arrow = sys.modules["pyarrow"]
    if arrow.types.is_decimal(values.type):
        values = values.cast(arrow.string())
    if values.type != arrow.float32():
        values = values.cast(arrow.float64(), safe=False)
    return np.asarray(values)


def items_of(values: Any) -> list[Any]:
    """Python's own objects, so that a long integer keeps every digit."""
    return list(values.to_pylist() if is_arrow(values, "Array", "ChunkedArray") else values)


def as_array(values: Any) -> NDArray[Any]:
    given: Any = values  # isinstance would narrow it to a class whose methods lack types
    if isinstance(values, np.ma.MaskedArray):
        if values.dtype.kind in NUMERIC:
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


def _arrow_cells(name: str, values: Any) -> Cells:
    if arrow_holds_numbers(values.type):
        return _plain_cells(name, arrow_numbers(values))
    if not is_arrow(values.type, "DictionaryType"):
        return _plain_cells(name, as_array(values.to_pylist()))
    chunks = getattr(values, "chunks", [values]) if values.type.ordered else []
    order = dict.fromkeys(str(level) for chunk in chunks for level in chunk.dictionary.to_pylist())
    return Cells(_labels(values.to_pylist()), True, list(order))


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
    if array.ndim != 1 or array.dtype.kind not in NUMERIC + "O":
        raise InputError(f"{name!r} must hold one number or label a sample, not {array.dtype}")
    if array.dtype.kind != "O":
        return Cells(np.ascontiguousarray(array, np.float64))
    if any(isinstance(item, str) for item in array):
        return Cells(_labels(array))
    try:
        return Cells(np.array(list(array), np.float64).reshape(len(array)))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name!r} must hold one number or label a sample: {error}") from None


def cells_of(name: str, values: Any) -> Cells:
    if type(values) is np.ndarray:
        return _plain_cells(name, as_array(values))
    if any(is_pandas(values, kind) for kind in ("Series", "Categorical", "Index")):
        if values.dtype.name == "category":
            return _pandas_categories(values)
        if hasattr(values.dtype, "pyarrow_dtype"):
            return _arrow_cells(name, values.array.__arrow_array__())
        if values.dtype.kind in NUMERIC:
            values = values.to_numpy(np.float64, na_value=np.nan)
        elif values.dtype.kind not in "cmM":
            values = values.to_numpy(object, na_value=None)
    if is_arrow(values, "Array", "ChunkedArray"):
        return _arrow_cells(name, values)
    # In polars, an Enum has its levels in order and a Categorical has not.
    type_name = type(getattr(values, "dtype", None)).__name__
    if type_name in ("Enum", "Categorical"):
        order = list(values.dtype.categories) if type_name == "Enum" else []
        return Cells(_labels(values), True, order)
    return _plain_cells(name, as_array(values))


def group_cells(name: str, values: Any) -> Cells:
    """For IDs, blocks and clusters, where two long ones must not round to one number."""
    cells = cells_of(name, values)
    if isinstance(cells.values, list) or not (np.abs(cells.values) >= _LARGEST_EXACT).any():
        return cells
    items = zip(items_of(values), np.isnan(cells.values), strict=True)
    return Cells([None if gap else str(item) for item, gap in items], True)


def described(values: Any) -> list[str | None]:
    """Anything as text: dates, lists and the like."""
    items = items_of(values)
    gaps = values.isna() if is_pandas(values, "Series") else (item is None for item in items)
    return [None if gap else str(item) for item, gap in zip(items, gaps, strict=True)]


def any_cells(name: str, values: Any) -> Cells:
    """For a column that only names, filters or describes the samples, and may be of any type."""
    try:
        return group_cells(name, values)
    except ValueError:
        return Cells(described(values), True)

"""The frames of pandas, polars and Arrow, behind one class. None of those packages is imported."""

from __future__ import annotations

import csv
import json
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maxie._cells import (
    NUMERIC,
    arrow_holds_numbers,
    arrow_numbers,
    cells_of,
    described,
    is_arrow,
    is_pandas,
    items_of,
)
from maxie.errors import InputError

FLOATS = (np.dtype(np.float64), np.dtype(np.float32))
_UNNAMED_INDEX = "__index_level_"  # the start of what pandas calls one in a file


class Table:
    """A frame with `columns`, which gives each by name, as that of polars does."""

    index: Any = None  # the rows' labels, if they have any
    index_name: str | None = None

    def __init__(self, frame: Any, keys: Any = None) -> None:
        self.frame = frame
        self.keys = list(frame.columns if keys is None else keys)
        self.names = [str(key) for key in self.keys]

    def column(self, j: int) -> Any:
        return self.frame[self.keys[j]]

    def is_numeric(self) -> list[bool]:
        return [_holds_numbers(self.column(j).dtype) for j in range(len(self.keys))]

    def _numbers(self, j: int) -> NDArray[Any]:
        return np.asarray(self.column(j))

    def matrix(self, columns: Sequence[int]) -> NDArray[Any]:
        parts = [self._numbers(j) for j in columns]
        single = all(part.dtype == np.float32 for part in parts)
        matrix = np.empty((len(self.frame), len(parts)), "f4" if single else "f8", order="F")
        for j, part in enumerate(parts):
            matrix[:, j] = part
        return matrix

    def _only(self, columns: Sequence[int]) -> Any:
        return self.frame[[self.keys[j] for j in columns]]

    def without(self, j: int) -> Any:
        return self._only([k for k in range(len(self.keys)) if k != j])

    def restore_index(self, stored: Sequence[Any]) -> None:
        """`stored` is what pandas calls index_columns in a file: names, or one range."""
        places = [self.names.index(name) for name in stored if name in self.names]
        places = places or [j for j, n in enumerate(self.names) if n.startswith(_UNNAMED_INDEX)]
        self.index = range(len(self.frame))
        if places:
            levels = [items_of(self.column(j)) for j in places]
            self.index = levels[0] if len(levels) == 1 else list(zip(*levels, strict=True))
            if not self.names[places[0]].startswith(_UNNAMED_INDEX):
                self.index_name = ", ".join(self.names[j] for j in places)
            kept = [j for j in range(len(self.keys)) if j not in places]
            Table.__init__(self, self._only(kept), [self.keys[j] for j in kept])
        elif stored and isinstance(stored[0], dict):
            span = range(stored[0]["start"], stored[0]["stop"], stored[0]["step"])
            if len(span) == len(self.frame):  # which it is not once the table has been filtered
                self.index, self.index_name = span, stored[0]["name"]

    def index_holds_ids(self) -> bool:
        """Integers without a name are the rows' numbers, or what a filter has left of them."""
        if self.index is None:
            return False
        is_integer = (isinstance(label, int | np.integer) for label in self.index)
        return self.index_name is not None or not all(is_integer)

    def labels(self) -> list[Any]:
        return [str(label) for label in self.index]

    def _ids_to_write(self) -> dict[str, list[str]]:
        if not self.index_holds_ids() or self.index_name in self.names:
            return {}
        return {self.index_name or "": self.labels()}

    def write_csv(self, path: str) -> None:
        """Numbers keep every bit, booleans are 0 and 1, and nothing else looks like a number."""
        polars = sys.modules["polars"]
        columns = [polars.Series(name, ids) for name, ids in self._ids_to_write().items()]
        for column in self.frame.get_columns():
            if column.dtype == polars.Boolean or column.dtype.is_float():
                column = column.cast(polars.Float64)
                column = column.cast(polars.Int64) if _are_whole(np.asarray(column)) else column
            elif column.dtype.is_nested() or column.dtype in (polars.Duration, polars.Binary):
                column = polars.Series(column.name, described(column), polars.String)
            columns.append(column)
        frame = polars.DataFrame({column.name: column for column in columns})
        frame.fill_nan(None).write_csv(path, quote_style="non_numeric")


def _holds_numbers(dtype: Any) -> bool:
    if hasattr(dtype, "is_numeric"):
        return bool(dtype.is_numeric()) or type(dtype).__name__ in ("Boolean", "Null")
    return dtype.kind in NUMERIC


def _are_whole(numbers: NDArray[Any]) -> bool:
    """A gap turns integer IDs into floats, and 1001.0 would not match the other table's 1001."""
    known = numbers[~np.isnan(numbers)]
    return bool(np.all((np.abs(known) < 2**53) & (known == np.floor(known))))


class PandasTable(Table):
    """Columns go by position, since their names may repeat."""

    def __init__(self, frame: Any) -> None:
        super().__init__(frame)
        self.index = frame.index
        if frame.index.name is not None:
            self.index_name = str(frame.index.name)

    def column(self, j: int) -> Any:
        return self.frame.iloc[:, j]

    def is_numeric(self) -> list[bool]:
        return [dtype.kind in NUMERIC for dtype in self.frame.dtypes]

    def matrix(self, columns: Sequence[int]) -> NDArray[Any]:
        frame = self.frame if len(columns) == len(self.keys) else self._only(columns)
        types = set(frame.dtypes)
        if len(types) == 1 and types <= set(FLOATS):
            return np.asarray(frame.to_numpy())
        if any(hasattr(dtype, "pyarrow_dtype") for dtype in types):
            return super().matrix(columns)
        return np.asarray(frame.to_numpy(np.float64, na_value=np.nan))

    def _numbers(self, j: int) -> NDArray[Any]:
        return np.asarray(cells_of(self.names[j], self.column(j)).values)

    def _only(self, columns: Sequence[int]) -> Any:
        return self.frame.iloc[:, columns]

    def write_csv(self, path: str) -> None:
        pandas = sys.modules["pandas"]
        ids = self._ids_to_write()
        columns: list[Any] = list(ids.values())
        for j, column in enumerate(map(self.column, range(len(self.keys)))):
            if column.dtype.kind in "bf":
                numbers = self._numbers(j)
                columns.append(pandas.array(numbers, "Int64") if _are_whole(numbers) else numbers)
            else:
                columns.append(column.array)
        pandas.DataFrame(dict(enumerate(columns))).to_csv(
            path, header=[*ids, *self.names], index=False, quoting=csv.QUOTE_NONNUMERIC
        )


class ArrowTable(Table):
    def __init__(self, frame: Any) -> None:
        super().__init__(frame, frame.schema.names)
        about = json.loads((frame.schema.metadata or {}).get(b"pandas", "{}"))
        self.restore_index(about.get("index_columns", []))

    def column(self, j: int) -> Any:
        return self.frame.column(j)

    def is_numeric(self) -> list[bool]:
        return [arrow_holds_numbers(kind) for kind in self.frame.schema.types]

    def _numbers(self, j: int) -> NDArray[Any]:
        return arrow_numbers(self.column(j))

    def _only(self, columns: Sequence[int]) -> Any:
        return self.frame.select(columns)

    def write_csv(self, path: str) -> None:
        import pyarrow.csv

        types, ids = pyarrow.types, self._ids_to_write()
        texts = pyarrow.string(), pyarrow.large_string()
        columns: list[Any] = list(ids.values())
        for column in self.frame.columns:
            if types.is_dictionary(column.type) and column.type.value_type in texts:
                column = column.cast(column.type.value_type)
            if types.is_boolean(column.type) or types.is_floating(column.type):
                numbers = np.asarray(arrow_numbers(column), np.float64)
                column = pyarrow.array(numbers, from_pandas=True)
                column = column.cast("int64") if _are_whole(numbers) else column
            elif column.type not in texts and not arrow_holds_numbers(column.type):
                column = pyarrow.array(described(column), "string")
            columns.append(column)
        pyarrow.csv.write_csv(pyarrow.table(columns, names=[*ids, *self.names]), path)


def table_of(value: Any) -> Table | None:
    """None for anything that has no named columns."""
    if type(value) is np.ndarray:
        return None
    if isinstance(value, Table):
        return value
    if is_pandas(value):
        return PandasTable(value)
    if is_pandas(value, "Series"):  # whose labels are attributes
        return None
    if is_arrow(value, "Table", "RecordBatch"):
        return ArrowTable(value)
    if not hasattr(type(value), "columns"):
        return None
    if not hasattr(type(value), "__len__"):
        raise InputError(f"a {type(value).__name__} holds no values yet; collect it first")
    table = Table(value)
    if f"{_UNNAMED_INDEX}0__" in table.names:  # as when polars has read what pandas wrote
        table.restore_index([])
    return table

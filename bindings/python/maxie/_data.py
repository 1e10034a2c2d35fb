"""Handing arrays, frames and files to the library, which decides what each column is."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxie import _native
from maxie._options import configured
from maxie._tables import (
    FLOATS,
    Cells,
    Column,
    Table,
    as_array,
    cells_of,
    group_cells,
    is_pandas,
    table_of,
)
from maxie.errors import InputError, UsageError

# The constants of maxie.h.
ROLES = ("exposure", "outcome", "covariates", "blocks", "split", "clusters", "time", "entry")
_CATEGORIES, _NAME_CHOOSES_LEVEL = 1, 2
_USE_MEDIATOR, _USE_CELLS = 1, 2

_GROUPINGS = ("blocks", "clusters")
_TIMES = ("time", "entry")


class _Vector(NamedTuple):
    name: str
    values: Any
    typed_by_user: bool = False  # the name is a dict's key, and no column's own


def _layout(matrix: NDArray[Any]) -> tuple[NDArray[Any], bool]:
    """The mediators in a layout that the library can borrow, and whether it is by rows."""
    if matrix.dtype not in FLOATS or not matrix.flags.aligned:
        matrix = matrix.astype(np.float64)
    size, (down, across) = matrix.itemsize, matrix.strides
    if across == size and down >= size * matrix.shape[1]:
        return matrix, True
    if down == size and across >= size * matrix.shape[0]:
        return matrix, False
    return np.array(matrix, order="C"), True


def _matrix(x: Any) -> NDArray[Any]:
    matrix = as_array(x)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(
            "X must be a matrix of real numbers with samples in rows, "
            f"not of shape {matrix.shape} and type {matrix.dtype}"
        )
    return matrix


def _is_integer(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def _integer_name(role: str, key: int, table: Table | None) -> str:
    if table is None or key not in table.keys:
        raise UsageError(
            f"X has no column named {key}; give the {role} by its name or as a vector, "
            "not by its position"
        )
    return table.names[table.keys.index(key)]


def _column_names(role: str, given: Any, table: Table | None) -> list[str] | None:
    """Strings and integers name columns, unless they are one value a sample."""
    if given is None:
        return []
    if isinstance(given, str):
        return [given]
    if _is_integer(given):
        return [_integer_name(role, given, table)]
    if table is None or not isinstance(given, list | tuple):
        return None
    has_integer_names = any(map(_is_integer, table.keys))
    if has_integer_names and len(given) != len(table.frame):
        given = [_integer_name(role, key, table) if _is_integer(key) else key for key in given]
    if not all(isinstance(item, str) for item in given):
        return None
    return list(given) if len(given) != len(table.frame) or given[0] in table.names else None


def _lists_vectors(given: Any, rows: int) -> bool:
    """A list with an item for each sample is a matrix, by rows."""
    if not isinstance(given, list | tuple) or len(given) == rows:
        return False
    return len(given) > 0 and all(np.ndim(item) == 1 and len(item) == rows for item in given)


def _own_name(values: Any, otherwise: str) -> str:
    name = getattr(values, "name", None)
    return otherwise if name is None or name == "" else str(name)


def _vectors(role: str, given: Any, rows: int) -> Iterator[_Vector]:
    if type(given) is np.ndarray and given.ndim == 1:
        yield _Vector(role, given)
    elif isinstance(given, Mapping):
        yield from (_Vector(str(name), values, True) for name, values in given.items())
    elif table := table_of(given):
        yield from (_Vector(name, table.column(j)) for j, name in enumerate(table.names))
    elif _lists_vectors(given, rows):
        yield from (_Vector(_own_name(v, f"{role}{j + 1}"), v) for j, v in enumerate(given))
    elif np.ndim(given) == 2:
        yield from (_Vector(f"{role}{j + 1}", values) for j, values in enumerate(as_array(given).T))
    else:
        yield _Vector(_own_name(given, role), given)


def _by_outcome(role: str, given: Any, outcomes: list[str]) -> Any:
    """The library pairs times with outcomes in order. A dict may pair them by name instead."""
    if role not in _TIMES or not isinstance(given, Mapping):
        return given
    times = {str(key): values for key, values in given.items()}
    keys = [name if name in times else name.partition("=")[0] for name in outcomes]
    are_names = all(isinstance(values, str) for values in times.values())
    if set(keys) == set(times):
        if are_names:
            return [times[key] for key in keys]
        return {f"{role} of {name}": times[key] for name, key in zip(outcomes, keys, strict=True)}
    if are_names or set(keys) & set(times):
        raise UsageError(f"{role} has the keys {list(times)}, but the outcomes are {outcomes}")
    return given


def _aligned(name: str, series: Any, index: Any, is_of_x: bool) -> Any:
    if series.index.equals(index):
        return series
    unique = index.is_unique and series.index.is_unique
    if is_of_x and unique and index.isin(series.index).all():
        return series.reindex(index)
    if is_of_x and unique:
        lacking = index[~index.isin(series.index)]
        raise InputError(f"the index of {name!r} lacks {len(lacking)} of X's, as {lacking[0]!r}")
    reason = "labels repeat" if is_of_x else "X has no index to align them to"
    raise InputError(f"the index of {name!r} differs from the others', and {reason}")


def _column(name: str, cells: Cells, typed_by_user: bool = False) -> Column:
    flags = _CATEGORIES * cells.is_categorical | _NAME_CHOOSES_LEVEL * typed_by_user
    return name, cells.values, list(cells.order), flags


class _Handover:
    """What a call gives the library, gathered before any option is set."""

    def __init__(self, x: Any, roles: Mapping[str, Any]) -> None:
        self.table = table_of(x)
        self.x = x if self.table else _matrix(x)
        self.named: list[tuple[str, str]] = []
        self.lone: list[tuple[str, Column]] = []
        self.index = self.table.index if self.table else None
        self.has_index = self.index is not None
        for role, given in roles.items():
            self._take(role, _by_outcome(role, given, self._outcomes()))

    def _outcomes(self) -> list[str]:
        lone = [(role, column[0]) for role, column in self.lone]
        return [name for role, name in self.named + lone if role == "outcome"]

    def _take(self, role: str, given: Any) -> None:
        names = _column_names(role, given, self.table)
        if names is not None:
            self.named += [(role, name) for name in names]
            return
        for name, values, typed_by_user in _vectors(role, given, len(self.x)):
            if is_pandas(values, "Series"):
                self.index = values.index if self.index is None else self.index
                values = _aligned(name, values, self.index, self.has_index)
            cells = (group_cells if role in _GROUPINGS else cells_of)(name, values)
            self.lone.append((role, _column(name, cells, typed_by_user)))

    def _plan(
        self,
        context: _native.Context,
        frame: _native.Frame,
        width: int,
        model: _native.Model | None,
    ) -> bytes:
        for role, name in self.named:
            _native.assign(context, frame, ROLES.index(role), name)
        for role, column in self.lone:
            _native.add(context, frame, ROLES.index(role), column)
        return _native.plan(context, frame, model, width)

    def _cells(self, table: Table, j: int) -> Column:
        name = table.names[j]
        is_grouping = any((role, name) in self.named for role in _GROUPINGS)
        return _column(name, (group_cells if is_grouping else cells_of)(name, table.column(j)))

    def data(
        self, context: _native.Context, model: _native.Model | None
    ) -> tuple[_native.Data, NDArray[Any]]:
        table, samples = self.table, None
        if table is None:
            matrix = self.x
            frame = _native.frame(context, None, None, matrix.shape[1])
            self._plan(context, frame, matrix.shape[1], model)
        else:
            width = len(table.names)
            frame = _native.frame(context, table.names, bytes(table.is_numeric()), width)
            uses = self._plan(context, frame, width, model)
            # The library borrows their numbers until the data are made.
            wanted = {j: self._cells(table, j) for j in range(width) if uses[j] & _USE_CELLS}
            for j, column in wanted.items():
                _native.fill(context, frame, j, column)
            matrix = table.matrix([j for j in range(width) if uses[j] & _USE_MEDIATOR])
            samples = [str(label) for label in table.index] if self.has_index else None
        matrix, by_rows = _layout(matrix)
        return _native.borrow(context, frame, matrix, by_rows, samples), matrix


def _names_in_file(roles: Mapping[str, Any]) -> dict[str, list[str]]:
    named: dict[str, list[str]] = {}
    for role, given in roles.items():
        if given is None:
            continue
        outcomes = ",".join(named.get("outcome", [])).split(",")
        names = [given] if isinstance(given, str) else _by_outcome(role, given, outcomes)
        holds_times = role in _TIMES and isinstance(names, Mapping)
        is_list = isinstance(names, Iterable) and not holds_times
        if not is_list or not all(isinstance(name, str) for name in names):
            raise UsageError(f"with a file, the {role} must be given by name")
        named[role] = list(names)
    return named


def load(
    command: str,
    x: Any,
    roles: Mapping[str, Any],
    options: dict[str, Any],
    model: _native.Model | None = None,
) -> tuple[_native.Context, _native.Data, Any]:
    """A context with the options, the data, and the array that must outlive their use."""
    if isinstance(x, str | os.PathLike):
        context = configured(command, {**options, **_names_in_file(roles)})
        return context, _native.read(context, [os.fsencode(x)], False, model), None
    handover = _Handover(x, roles)
    context = configured(command, options)
    return context, *handover.data(context, model)

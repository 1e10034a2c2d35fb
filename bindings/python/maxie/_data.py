"""Handing arrays, frames and files to the library, which decides what each column is."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maxie import _native
from maxie._arrow_files import read_table
from maxie._as_text import Copies, keep_types
from maxie._cells import Cells, Column, any_cells, as_array, cells_of, group_cells, is_pandas
from maxie._names import items, matches, protected
from maxie._options import OPTIONS, configured
from maxie._tables import FLOATS, Table, table_of
from maxie._variables import (
    GROUPINGS,
    ROLES,
    TIMES,
    aligned,
    by_outcome,
    column_names,
    names_in_file,
    vectors,
)
from maxie.errors import InputError, UsageError

# The constants of maxie.h.
_CATEGORIES, _NAME_CHOOSES_LEVEL = 1, 2
_USE_MEDIATOR, _USE_CELLS = 1, 2

_ADVICE_ON_JOINS = {
    "of X does not hold numbers": (
        "if X has a row for each measurement, give long=[sample, mediator, value], and if it has "
        'one for each mediator, mediators_in="rows"'
    ),
    "has no column of sample IDs": (
        'an index of integers counts as IDs only if it has a name, as after rename_axis("id")'
    ),
}
_ROLES_OF = {
    command: [role for role in ROLES if command in OPTIONS[role].commands.split()]
    for command in OPTIONS["covariates"].commands.split()
}
_ROLES_AND_TABLES = {"pheno", "long", *ROLES}
_COLUMN_LISTS = {"mediators", "exclude", "categorical", "id", "long", *ROLES}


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


def _column(name: str, cells: Cells, typed_by_user: bool = False) -> Column:
    flags = _CATEGORIES * cells.is_categorical | _NAME_CHOOSES_LEVEL * typed_by_user
    return name, cells.values, list(cells.order), flags


class _Handover:
    """What a call gives the library from memory, gathered before any option is set."""

    def __init__(self, x: Any, roles: Mapping[str, Any], has_files: bool) -> None:
        self.table = table_of(x)
        self.x = self.table.frame if self.table else _matrix(x)
        self.named: dict[str, list[str]] = {}
        self.as_options: dict[str, str] = {}
        self.lone: list[tuple[str, Column]] = []
        self.index = self.table.index if self.table else None
        self.has_index = self.index is not None
        for role, given in roles.items():
            if role in TIMES:
                given = by_outcome(role, given, self._outcomes(), self.table)
            if has_files and isinstance(given, str):  # such as "sex,site", as for any file
                self.as_options[role] = given
                self.named[role] = items(given, self.table.names if self.table else ())
            else:
                self._take(role, given)

    def _outcomes(self) -> list[str]:
        lone = [column[0] for role, column in self.lone if role == "outcome"]
        return self.named.get("outcome", []) + lone

    def _take(self, role: str, given: Any) -> None:
        names = column_names(role, given, self.table)
        if names is not None:
            self.named[role] = names
            return
        for name, values, typed_by_user in vectors(role, given, len(self.x)):
            if is_pandas(values, "Series"):
                self.index = values.index if self.index is None else self.index
                values = aligned(name, values, self.index, self.has_index)
            cells = (group_cells if role in GROUPINGS else cells_of)(name, values)
            self.lone.append((role, _column(name, cells, typed_by_user)))

    def _plan(
        self,
        context: _native.Context,
        frame: _native.Frame,
        width: int,
        model: _native.Model | None,
    ) -> bytes:
        for role, names in self.named.items():
            for name in names if role not in self.as_options else ():
                _native.assign(context, frame, ROLES.index(role), name)
        for role, column in self.lone:
            _native.add(context, frame, ROLES.index(role), column)
        return _native.plan(context, frame, model, width)

    def _cells(self, table: Table, j: int) -> Column:
        name = table.names[j]
        roles = {role for role, names in self.named.items() if matches(names, name)}
        if not roles:
            return _column(name, any_cells(name, table.column(j)))
        read = group_cells if roles.issubset(GROUPINGS) else cells_of
        return _column(name, read(name, table.column(j)))

    def data(
        self, context: _native.Context, model: _native.Model | None, is_joined: bool
    ) -> tuple[_native.Data, NDArray[Any]]:
        table, samples = self.table, None
        if table is None:
            matrix = self.x
            frame = _native.frame(context, None, None, matrix.shape[1])
            self._plan(context, frame, matrix.shape[1], model)
        else:
            width = len(table.names)
            frame = _native.frame(context, table.names, bytes(table.is_numeric()), width)
            if table.index_name is not None:
                _native.head_rows(context, frame, table.index_name)
            uses = self._plan(context, frame, width, model)
            # The library borrows their numbers until the data are made.
            wanted = {j: self._cells(table, j) for j in range(width) if uses[j] & _USE_CELLS}
            for j, column in wanted.items():
                _native.fill(context, frame, j, column)
            matrix = table.matrix([j for j in range(width) if uses[j] & _USE_MEDIATOR])
            if table.index_holds_ids() if is_joined else self.has_index:
                samples = table.labels()
        matrix, by_rows = _layout(matrix)
        return _native.borrow(context, frame, matrix, by_rows, samples), matrix


class Loaded(NamedTuple):
    context: _native.Context  # with the call's options
    data: _native.Data
    borrowed: Any = None  # the array that must outlive the data's use


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _as_table(given: Any) -> Table | None:
    return read_table(given) if _is_path(given) else table_of(given)


class Source:
    """A call's X, roles and options, with its temporary files. Use it in a `with` statement."""

    def __init__(self, command: str, x: Any, options: dict[str, Any]) -> None:
        """The roles come among the options, which this changes."""
        self.command, self.x, self.options = command, x, options
        for name in options.keys() & _ROLES_AND_TABLES:
            if options[name] is None:
                del options[name]
        self.roles = {role: options.pop(role) for role in _ROLES_OF[command] if role in options}
        self.has_files = _is_path(x) or "pheno" in options
        self._internal = {"describe-all": "true"} if command == "inspect" else {}
        self._columns: set[str] = set()
        self._copies = Copies()

    def __enter__(self) -> Source:
        return self

    def __exit__(self, *_: object) -> None:
        self._copies.remove()

    def _as_file(self, given: Any, table: Table, name: str, title_option: str) -> str:
        keep_types(table, self.roles, self.options)
        self._columns.update(table.names)
        self._internal[title_option] = os.fsdecode(given) if _is_path(given) else name
        return self._copies.write(table, name)

    def _settle_pheno(self) -> None:
        pheno = self.options["pheno"]
        if table := _as_table(pheno):
            self.options["pheno"] = self._as_file(pheno, table, "pheno", "pheno-name")
        elif not _is_path(pheno):
            raise UsageError(f"pheno must be a path or a frame, not {type(pheno).__name__}")

    def settle(self) -> bool:
        """Leaves in `x` a table, an array, or a path for the library; True if it is a path."""
        if "pheno" in self.options:
            self._settle_pheno()
        table = _as_table(self.x)
        if table is None:
            return _is_path(self.x)
        if "long" in self.options or self.options.get("mediators_in") == "rows":
            self.x = self._as_file(self.x, table, "X", "data-name")
            return True
        if _is_path(self.x) and "pheno" not in self.options and self.options.get("na") is not None:
            raise UsageError(f"na is for text files; in {self.x}, make those values null")
        if self.options.get("mediators_in") in ("auto", "columns"):
            del self.options["mediators_in"]
        self._columns.update(table.names, [table.index_name] if table.index_name else [])
        self.x = table
        return False

    def _configured(self, roles: Mapping[str, Any]) -> _native.Context:
        options = {**self.options, **roles}
        for name in _COLUMN_LISTS.intersection(options) if self._columns else ():
            options[name] = protected(options[name], self._columns)
        return configured(self.command, options, self._internal)

    def file_context(self) -> _native.Context:
        return self._configured(names_in_file(self.roles))

    def load(self, model: _native.Model | None = None) -> Loaded:
        if _is_path(self.x):
            context = self.file_context()
            return Loaded(context, _native.read(context, [os.fsencode(self.x)], False, model))
        handover = _Handover(self.x, self.roles, self.has_files)
        context = self._configured(handover.as_options)
        try:
            return Loaded(context, *handover.data(context, model, "pheno" in self.options))
        except InputError as error:
            advice = [text for sign, text in _ADVICE_ON_JOINS.items() if sign in str(error)]
            if "pheno" not in self.options or not advice:
                raise
            raise InputError(f"{error}; {advice[0]}") from None


def load(
    command: str, x: Any, options: dict[str, Any], model: _native.Model | None = None
) -> Loaded:
    with Source(command, x, options) as source:
        source.settle()
        return source.load(model)

"""Tables that the library must read as files, to join or to pivot them by its own rules."""

from __future__ import annotations

import os
import re
import tempfile
import warnings
from fnmatch import fnmatchcase
from typing import Any

from maxie._cells import Cells, cells_of, is_pandas
from maxie._names import items, matches
from maxie._tables import Table
from maxie.errors import DiskError, InputError, MaxieWarning

_SPELLED_GAPS = {"na", "n/a", "nan", "null", "."}


def _named(given: Any, table: Table) -> list[str]:
    """The columns that a role asks for; none, if it was given as vectors."""
    is_list = isinstance(given, list | tuple) and all(isinstance(item, str) for item in given)
    is_names = is_list or isinstance(given, str) or is_pandas(given, "Index")
    return items(given, table.names) if is_names else []


def _labelled(table: Table, listed: list[str]) -> dict[str, Cells]:
    """Those of the listed columns whose type is not a number's."""
    columns = enumerate(zip(table.names, table.is_numeric(), strict=True))
    wanted = [(j, name) for j, (name, numeric) in columns if not numeric and matches(listed, name)]
    return {name: cells_of(name, table.column(j)) for j, name in wanted}


def _with_levels(given: Any, table: Table) -> Any:
    """Text has no order, so the second of two ordered levels is asked for by name."""
    listed, chosen = _named(given, table), {}
    for name, cells in _labelled(table, listed).items():
        present = set(cells.values)
        levels = [level for level in cells.order if level in present]
        if len(levels) > 2:  # were a filter to leave two, the alphabet would choose between them
            raise InputError(
                f"{name!r} has {len(levels)} levels; name the one to code 1, as in "
                f'"{name}={levels[-1]}"'
            )
        if len(levels) == 2:
            chosen[name] = f"{name}={levels[1]}"
    if not chosen:
        return given
    by_case = {name.lower(): name for name in table.names}
    names = []
    for item in listed:
        found = [item] if item in table.names else [n for n in table.names if fnmatchcase(n, item)]
        names += found or [by_case.get(item.lower(), item)]
    return [chosen.get(name, name) for name in names]


def _coded_covariates(given: Any, table: Table, declared: list[str]) -> list[str]:
    """The covariates whose type makes them levels, though as text they would be numbers."""
    coded = []
    for name, cells in _labelled(table, _named(given, table)).items():
        labels = {label for label in cells.values if isinstance(label, str)}
        if matches(declared, name):
            continue
        if cells.is_categorical:
            coded.append(name)
        elif labels and all(re.fullmatch(r"\s*-?\d+\s*", label) for label in labels):
            coded.append(name)
            warnings.warn(
                f"{name!r} holds numbers as text, which were taken as {len(labels)} levels; if it "
                "is a measurement, convert it to numbers",
                MaxieWarning,
                stacklevel=5,
            )
    return coded


def _warn_of_lost_levels(table: Table, roles: dict[str, Any]) -> None:
    listed = [name for given in roles.values() for name in _named(given, table)]
    for name, cells in _labelled(table, listed).items():
        lost = [v for v in set(cells.values) if isinstance(v, str) and v.lower() in _SPELLED_GAPS]
        if cells.is_categorical and lost:
            warnings.warn(
                f"{name!r} has the category {lost[0]!r}, which a table that is joined or pivoted "
                "reads as missing; if it is a level, rename it",
                MaxieWarning,
                stacklevel=5,
            )


def keep_types(table: Table, roles: dict[str, Any], options: dict[str, Any]) -> None:
    """Says in the roles and options what the columns' types would have said."""
    _warn_of_lost_levels(table, roles)
    for role in {"exposure", "outcome"} & roles.keys():
        roles[role] = _with_levels(roles[role], table)
    declared = items(options.get("categorical"), table.names)
    if coded := _coded_covariates(roles.get("covariates"), table, declared):
        options["categorical"] = declared + coded


class Copies:
    """Temporary CSV files, in a directory that only this user can read."""

    def __init__(self) -> None:
        self._directory: tempfile.TemporaryDirectory[str] | None = None

    def write(self, table: Table, name: str) -> str:
        try:
            self._directory = self._directory or tempfile.TemporaryDirectory(prefix="maxie-")
            path = os.path.join(self._directory.name, f"{name}.csv")
            table.write_csv(path)
        except OSError as error:
            raise DiskError(f"cannot write a copy of {name} in TMPDIR: {error}") from error
        return path

    def remove(self) -> None:
        if self._directory:
            self._directory.cleanup()

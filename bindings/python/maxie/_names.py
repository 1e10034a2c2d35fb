"""Lists of columns, in the library's spelling: names or globs between commas, or an @file."""

from __future__ import annotations

import csv
from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from maxie.errors import InputError


def items(given: Any, known: Collection[str]) -> list[str]:
    """The names and globs in an option. `known` are columns, whose names may hold commas."""
    if given is None:
        return []
    if not isinstance(given, str):
        return [str(item) for item in given] if isinstance(given, Iterable) else [str(given)]
    if given in known:
        return [given]
    if not given.startswith("@"):
        return [item.strip() for item in next(csv.reader([given]), [])]
    try:
        lines = Path(given[1:]).read_text("utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise InputError(f"{given[1:]}: cannot open it: {error.strerror}") from None
    return [item.strip() for line in lines for item in line.split("\t") if item.strip()]


def matches(listed: Iterable[str], name: str) -> bool:
    """Whether an item names this column. As in the library, another case will do."""
    return any(item.lower() == name.lower() or fnmatchcase(name, item) for item in listed)


def protected(given: Any, known: Collection[str]) -> Any:
    """The same option, with quotes round each column's name that the library would take apart."""
    if not isinstance(given, str):
        return [protected(item, known) for item in given] if isinstance(given, Iterable) else given
    is_awkward = "," in given or given.startswith(("@", '"'))
    if not is_awkward or (given not in known and given.rpartition("=")[0] not in known):
        return given
    return '"' + given.replace('"', '""') + '"'

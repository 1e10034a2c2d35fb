"""The many ways to give an exposure, an outcome or a covariate, as names or as named vectors."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from maxie._cells import as_array, is_pandas
from maxie._tables import Table, table_of
from maxie.errors import InputError, UsageError

# In the order of maxie_role.
ROLES = ("exposure", "outcome", "covariates", "blocks", "split", "clusters", "time", "entry")
GROUPINGS = ("blocks", "clusters")
TIMES = ("time", "entry")


class NamedVector(NamedTuple):
    name: str
    values: Any
    typed_by_user: bool = False  # the name is a dict's key, and no column's own


def _is_integer(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def _integer_name(role: str, key: int, table: Table | None) -> str:
    if table is None or key not in table.keys:
        raise UsageError(
            f"X has no column named {key}; give the {role} by its name or as a vector, "
            "not by its position"
        )
    return table.names[table.keys.index(key)]


def column_names(role: str, given: Any, table: Table | None) -> list[str] | None:
    """Strings and integers name columns, unless they are one value a sample."""
    if isinstance(given, str):
        return [given]
    if _is_integer(given):
        return [_integer_name(role, given, table)]
    if table is not None and is_pandas(given, "Index") and len(given) != len(table.frame):
        given = list(given)  # such as a slice of X.columns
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


def vectors(role: str, given: Any, rows: int) -> Iterator[NamedVector]:
    if type(given) is np.ndarray and given.ndim == 1:
        yield NamedVector(role, given)
    elif isinstance(given, list) and given and isinstance(given[0], NamedVector):
        yield from given
    elif isinstance(given, Mapping):
        yield from (NamedVector(str(name), values, True) for name, values in given.items())
    elif table := table_of(given):
        yield from (NamedVector(name, table.column(j)) for j, name in enumerate(table.names))
    elif _lists_vectors(given, rows):
        yield from (NamedVector(_own_name(v, f"{role}{j + 1}"), v) for j, v in enumerate(given))
    elif np.ndim(given) == 2:
        yield from (
            NamedVector(f"{role}{j + 1}", values) for j, values in enumerate(as_array(given).T)
        )
    else:
        yield NamedVector(_own_name(given, role), given)


def _named_times(
    role: str, times: Mapping[str, Any], table: Table | None
) -> dict[str, NamedVector]:
    """Each keeps its own name, unless it has none or shares it with another's."""
    own = {key: v if isinstance(v, str) else _own_name(v, role) for key, v in times.items()}
    named = {}
    for key, values in times.items():
        name = own[key]
        if isinstance(values, str):
            if table is None or name not in table.names:
                raise UsageError(f"the {role} of {key!r} is {name!r}, which is no column of X")
            values = table.column(table.names.index(name))
        elif any(own[other] == name and times[other] is not values for other in times):
            name = f"{key}_{name}"
        named[key] = NamedVector(name, values)
    return named


def by_outcome(role: str, given: Any, outcomes: list[str], table: Table | None = None) -> Any:
    """The library pairs times with outcomes in order. A dict may pair them by name instead."""
    if not isinstance(given, Mapping):
        return given
    times = {str(key): values for key, values in given.items()}
    keys = [name if name in times else name.partition("=")[0] for name in outcomes]
    are_names = all(isinstance(values, str) for values in times.values())
    if set(keys) == set(times):
        chosen = times if are_names else _named_times(role, times, table)
        return [chosen[key] for key in keys]
    if are_names or set(keys) & set(times):
        raise UsageError(f"{role} has the keys {list(times)}, but the outcomes are {outcomes}")
    return given


def names_in_file(roles: Mapping[str, Any]) -> dict[str, list[str]]:
    named: dict[str, list[str]] = {}
    for role, given in roles.items():
        names = [given] if isinstance(given, str) else given
        if role in TIMES:
            names = by_outcome(role, names, ",".join(named.get("outcome", [])).split(","))
        holds_times = role in TIMES and isinstance(names, Mapping)
        is_list = isinstance(names, Iterable) and not holds_times
        if not is_list or not all(isinstance(name, str) for name in names):
            raise UsageError(f"with a file or a long table, the {role} must be given by name")
        named[role] = list(names)
    return named


def aligned(name: str, series: Any, index: Any, is_of_x: bool) -> Any:
    """A Series of pandas in the order of `index`: X's, or else that of the first Series."""
    if isinstance(index, list | range) or hasattr(index.dtype, "pyarrow_dtype"):
        index = sys.modules["pandas"].Index(list(index))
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

"""Parquet and Arrow files, which pyarrow or polars reads for us. The library reads all others."""

from __future__ import annotations

import importlib
import json
import os
import re
import warnings
from pathlib import Path
from typing import Any, Literal

from maxie._store import FilePath
from maxie._tables import ArrowTable, Table
from maxie.errors import InputError, MaxieWarning

_Format = Literal["Parquet", "Feather", "Arrow stream"]
# PAR1 is also a protein, so the byte that opens a Parquet page is part of the mark.
_MARKS: dict[bytes, _Format] = {
    b"PAR1\x15": "Parquet",
    b"ARROW1\0\0": "Feather",
    b"FEA1\0": "Feather",
    b"\xff\xff\xff\xff": "Arrow stream",
}


def _first_part(path: Path) -> Path:
    """Spark and others write a table as a directory of Parquet files."""
    return min(path.rglob("*.parquet"), default=path) if path.is_dir() else path


def _format_of(path: Path) -> _Format | None:
    try:
        if not path.is_file():  # a pipe can be read only once
            return None
        with path.open("rb") as file:
            start = file.read(8)
    except OSError:  # the library will say why
        return None
    return next((form for mark, form in _MARKS.items() if start.startswith(mark)), None)


def _by_pyarrow(path: Path, form: _Format) -> Table:
    import pyarrow.feather
    import pyarrow.parquet

    if form == "Parquet":
        return ArrowTable(pyarrow.parquet.read_table(path))
    if form == "Arrow stream":
        return ArrowTable(pyarrow.ipc.open_stream(path).read_all())
    return ArrowTable(pyarrow.feather.read_table(path))


def _pandas_metadata(path: Path, form: _Format) -> dict[str, Any]:
    """polars passes over what pandas says of a table, which is plain JSON beside the schema."""
    with path.open("rb") as file:
        if form == "Arrow stream":
            size = int.from_bytes(file.read(8)[4:], "little")
        else:  # the footer, its size, and the format's mark
            mark = len(b"PAR1" if form == "Parquet" else b"ARROW1")
            file.seek(-mark - 4, os.SEEK_END)
            size = int.from_bytes(file.read(4), "little")
            file.seek(-size - 4, os.SEEK_CUR)
        schema = file.read(size).decode(errors="replace")
    start = re.search(r'\{"(index_columns|column_indexes)":', schema)
    return json.JSONDecoder().raw_decode(schema, start.start())[0] if start else {}


def _by_polars(path: Path, form: _Format) -> Table:
    import polars

    if form == "Parquet":
        table = Table(polars.read_parquet(path, glob=False))
    else:
        table = Table((polars.read_ipc if form == "Feather" else polars.read_ipc_stream)(path))
    about = _pandas_metadata(_first_part(path), form)
    table.restore_index(about.get("index_columns", []))
    for column in about.get("columns", []):
        name, is_ordered = column.get("field_name"), (column["metadata"] or {}).get("ordered")
        if is_ordered and name in table.names and table.frame[name].dtype != polars.Enum:
            warnings.warn(
                f"{path}: polars does not keep the order of the levels of {name!r}; name the one "
                "to code 1 as COL=LEVEL, or install pyarrow",
                MaxieWarning,
                stacklevel=2,
            )
    return table


def read_table(given: FilePath) -> Table | None:
    """None for any other kind of file."""
    path = Path(given)
    form = _format_of(_first_part(path))
    if form is None:
        return None
    reasons = []
    for package, read in (("pyarrow", _by_pyarrow), ("polars", _by_polars)):
        try:
            importlib.import_module(package)
        except ImportError as error:
            reasons.append(str(error))
            continue
        try:
            return read(path, form)
        except (MemoryError, Warning):
            raise
        except Exception as error:  # each package has classes of its own
            raise InputError(f"{path}: {package} cannot read this {form} file: {error}") from error
    raise InputError(
        f"{path}: reading {form} files needs pyarrow or polars, so run `pip install pyarrow` "
        f"({'; '.join(reasons)})"
    )

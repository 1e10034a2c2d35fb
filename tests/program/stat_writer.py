"""Writes the SPSS and SAS files that pandas cannot, through ReadStat's own writer."""

import ctypes
import math
from ctypes import c_char_p, c_double, c_long, c_size_t, c_ssize_t, c_void_p
from pathlib import Path

LIBRARY = ctypes.CDLL("libreadstat.so")
SINK = ctypes.CFUNCTYPE(c_ssize_t, c_void_p, c_size_t, c_void_p)
TEXT, DOUBLE = 0, 5
ROUTINES = {"zsav": "sav", "xpt": "xport"}


def argument(value):
    if isinstance(value, str):
        return c_char_p(value.encode())
    return c_double(value) if isinstance(value, float) else value


def make(name, *arguments):
    function = getattr(LIBRARY, f"readstat_{name}")
    function.restype = c_void_p
    return c_void_p(function(*map(argument, arguments)))


def do(name, *arguments):
    assert (make(name, *arguments).value or 0) % 2**32 == 0, name


def add_labels(writer, name, labels):
    is_text = isinstance(next(iter(labels)), str)
    made = make("add_label_set", writer, TEXT if is_text else DOUBLE, name)
    for code, label in labels.items():
        if is_text:
            make("label_string_value", made, code, label)
        else:
            make("label_double_value", made, float(code), label)
    return made


def add_row(writer, variables, row):
    do("begin_row", writer)
    for variable, value in zip(variables, row, strict=True):
        if isinstance(value, str):
            do("insert_string_value", writer, variable, value)
        elif math.isnan(value):
            do("insert_missing_value", writer, variable)
        else:
            do("insert_double_value", writer, variable, float(value))


def write(path, frame=None, labels=None, missing=None, formats=None):
    """Each dictionary is by column. A catalog has only labels, which are by format."""
    kind, labels, pieces = Path(path).suffix[1:], labels or {}, []
    sink = SINK(lambda data, size, _: pieces.append(ctypes.string_at(data, size)) or size)
    writer = make("writer_init")
    do("set_data_writer", writer, sink)
    if kind == "zsav":
        do("writer_set_compression", writer, 2)
    sets = {name: add_labels(writer, name, labels[name]) for name in labels}
    variables = []
    for name in [] if frame is None else frame:
        is_text = frame[name].dtype == object
        shown = name.upper() if kind == "por" else name
        width = c_size_t(16 if is_text else 8)
        variables.append(make("add_variable", writer, shown, TEXT if is_text else DOUBLE, width))
        if name in sets:
            make("variable_set_label_set", variables[-1], sets[name])
        if name in (formats or {}):
            make("variable_set_format", variables[-1], formats[name])
        if name in (missing or {}):
            do("variable_add_missing_double_range", variables[-1], *map(float, missing[name]))
    rows = [] if frame is None else list(frame.itertuples(index=False))
    do(f"begin_writing_{ROUTINES.get(kind, kind)}", writer, None, c_long(len(rows)))
    for row in rows:
        add_row(writer, variables, row)
        do("end_row", writer)
    do("end_writing", writer)
    make("writer_free", writer)
    Path(path).write_bytes(b"".join(pieces))

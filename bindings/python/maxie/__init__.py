"""Composite mediation analysis: the weighted sum of mediators with the largest indirect effect."""

from maxie import _native, optmed
from maxie._commands import (
    devices,
    fit,
    fit_summaries,
    score,
    selftest,
    show_summary,
    summarize,
)
from maxie._sweeps import power, simulate
from maxie.errors import (
    DegenerateError,
    DeviceError,
    DiskError,
    InputError,
    MaxieError,
    MaxieWarning,
    OutOfMemoryError,
    UsageError,
)
from maxie.results import (
    Composite,
    Cosine,
    Discovery,
    Fit,
    Iut,
    Net,
    Omnibus,
    Pair,
    Paths,
    Permutation,
    Record,
    Result,
)

__version__ = _native.version()
__all__ = [
    "Composite",
    "Cosine",
    "DegenerateError",
    "DeviceError",
    "Discovery",
    "DiskError",
    "Fit",
    "InputError",
    "Iut",
    "MaxieError",
    "MaxieWarning",
    "Net",
    "Omnibus",
    "OutOfMemoryError",
    "Pair",
    "Paths",
    "Permutation",
    "Record",
    "Result",
    "UsageError",
    "devices",
    "fit",
    "fit_summaries",
    "optmed",
    "power",
    "score",
    "selftest",
    "show_summary",
    "simulate",
    "summarize",
]

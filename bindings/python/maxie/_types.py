"""The types of the analyses' parameters. A test holds each choice to the library's table."""

from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

# pandas, polars and Arrow are optional, so their classes cannot be named here.
Data: TypeAlias = Any  # an array, a memory map, a frame or a path
Variable: TypeAlias = Any  # columns' names, a vector, a matrix, a frame or a dict of vectors

Names: TypeAlias = str | int | Iterable[str | int]
Grid: TypeAlias = float | str | Iterable[float]

Design: TypeAlias = Literal["single", "overlap", "angle", "dense", "planted", "composite"]
Device: TypeAlias = Literal["auto", "cpu", "cuda", "reference"] | str  # or "cuda:N"
Family: TypeAlias = Literal["gaussian", "binomial", "cox"]
Layout: TypeAlias = Literal["auto", "rows", "columns"]
Method: TypeAlias = Literal["maxie", "maxcor", "reg-y", "reg-a", "dm", "lasso-a", "lasso-y"]
Missing: TypeAlias = Literal["auto", "fill", "mean", "drop", "fail", "zero"]

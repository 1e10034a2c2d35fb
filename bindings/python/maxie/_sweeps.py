"""Planning a study. A parameter that is a Grid takes one value or several, which multiply."""

from __future__ import annotations

from typing import Any

from maxie._commands import run
from maxie._data import load
from maxie._options import configured, given, lists_other_options
from maxie._store import FilePath
from maxie._types import Data, Design, Family, Grid, Names, Variable
from maxie.results import Result


@lists_other_options("simulate")
def simulate(
    X: Data = None,
    covariates: Variable = None,
    *,
    design: Design | None = None,
    n: Grid | None = None,
    p: Grid | None = None,
    alpha_signal: Grid | None = None,
    beta_signal: Grid | None = None,
    family: Family | None = None,
    tests: Names | None = None,
    methods: Names | None = None,
    replicates: int | None = None,
    level: float | None = None,
    seed: int | None = None,
    out: FilePath | None = None,
    **options: Any,
) -> Result:
    """Runs a grid of simulated studies, and gives each test's rate of rejection in each cell.

    Parameters
    ----------
    X, covariates
        Real mediators to keep, as for `fit`; then only the exposure and outcome are drawn.
    design
        One of the paper's four, or "planted" or "composite".
    n, p
        The numbers of samples and of mediators.
    alpha_signal, beta_signal
        The strengths of the exposure's path and of the outcome's.
    family, tests, methods
        The outcome's model, the tests to run, and the methods to compare (default "maxie").
    replicates, level, seed
        The studies in each cell (default 1000), the tests' level (0.05), and the seed (1).
    out
        A directory for the result's files, from which an interrupted sweep resumes.

    Examples
    --------
    >>> sweep = maxie.simulate(design="single", n=200, p=[20, 40], engine="exact")
    >>> [cell.p for cell in sweep.cells]
    [20, 40]
    """
    options = given(locals(), "X")
    if X is None:
        return Result(run("simulate", configured("simulate", options), out=out))
    loaded = load("simulate", X, options)
    return Result(run("simulate", loaded.context, loaded.data, out=out))


@lists_other_options("power")
def power(
    *,
    design: Design | None = None,
    n: Grid | None = None,
    p: Grid | None = None,
    angle: Grid | None = None,
    r2_exposure: Grid | None = None,
    r2_outcome: Grid | None = None,
    target: float | None = None,
    tests: Names | None = None,
    level: float | None = None,
    out: FilePath | None = None,
    **options: Any,
) -> Result:
    """The power of the tests, or the number of samples that they need.

    Parameters
    ----------
    design
        A design of `simulate`, in place of the two shares of variance.
    n, p, angle
        The numbers of samples and of mediators, and the angle between the paths in degrees.
    r2_exposure, r2_outcome
        The share of the exposure's variance that the mediators explain, and the same for the
        outcome given the exposure.
    target
        Finds the n that gives this power.
    tests, level
        The tests to run, and their level (default 0.05).
    out
        A directory for the result's files.
    """
    return Result(run("power", configured("power", given(locals())), out=out))

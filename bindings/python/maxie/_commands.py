"""The analyses of a study. Options are the program's flags, with _ for -: stop_after=20."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from typing import Any, Literal

from maxie import _native
from maxie._data import Source, load
from maxie._options import configured, given, lists_other_options, this_thread
from maxie._store import FilePath, Live
from maxie._types import Data, Device, Family, Layout, Method, Missing, Names, Variable
from maxie.errors import MaxieWarning
from maxie.results import Fit, Inspection, Result


def run(
    command: str,
    context: _native.Context,
    data: _native.Data | None = None,
    path: FilePath = "",
    out: FilePath | None = None,
    model: _native.Model | None = None,
) -> Live:
    handle = _native.run(context, command, data, os.fsencode(path), model)
    store = Live(handle)
    if out is not None:
        store.write(out)
    # An inspection's notes are what was asked for, so they are in its result and warn of nothing.
    for warning in _native.texts(handle) if command != "inspect" else ():
        warnings.warn(warning, MaxieWarning, stacklevel=3)
    return store


@lists_other_options("fit")
def fit(
    X: Data,
    exposure: Variable,
    outcome: Variable,
    covariates: Variable = None,
    *,
    pheno: Data = None,
    clusters: Variable = None,
    fdr: float | None = None,
    marginal: bool = False,
    net: bool = False,
    details: bool = False,
    sparse: int | Literal["cv"] | None = None,
    holdout: float | None = None,
    split: Variable = None,
    bootstrap: int | None = None,
    family: Family | None = None,
    time: Variable = None,
    entry: Variable = None,
    contrast: Iterable[float] | str | None = None,
    mediators: Names | None = None,
    exclude: Names | None = None,
    categorical: Names | None = None,
    where: str | Iterable[str] | None = None,
    missing: Missing | None = None,
    max_missing: float | None = None,
    id: Names | None = None,
    mediators_in: Layout | None = None,
    long: Names | None = None,
    ridge: float | Literal["cv"] | None = None,
    method: Method | None = None,
    compare: bool = False,
    standardize: bool = False,
    tests: Names | None = None,
    curved: bool = False,
    permutations: int | None = None,
    blocks: Variable = None,
    seed: int | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    device: Device | None = None,
    scores: bool = True,
    out: FilePath | None = None,
    **options: Any,
) -> Fit:
    """For every exposure and outcome: is there mediation, how much, and through what?

    The result's `omnibus` is the test, `net` the effect mediated, and with `fdr`, `selected` the
    mediators. Its composites are scores for new samples.

    None leaves an option at the library's default.

    Parameters
    ----------
    X
        The mediators, with samples in rows: an array, a memory map, a frame of pandas, polars or
        Arrow, or a file, which may be Parquet or Feather. It may hold the variables too.
    exposure, outcome, covariates
        Each is names of columns, a vector, a matrix, a Series, a frame or a dict of vectors. The
        name "status=case" codes that level 1, and so does the second level of an ordered
        Categorical.
    pheno
        A file or a frame that holds the variables, and is joined to X by the samples' IDs.
    clusters
        Samples that share this value, such as a person or a family, are not independent.
    fdr
        Tests each mediator, and lists in `selected` the discoveries at this false discovery rate.
    marginal
        Also tests the mediators one at a time, which does not separate correlated ones. It implies
        fdr=0.05.
    net
        Finds the net effect of wide data and events even with over 16 pairs, or without the omnibus
        test. Each pair then costs a model of its own.
    details
        Follows the printed summary with every test, both composites and the held-out figures.
    sparse
        Makes each composite of this many mediators, or of as many as cross-validation chooses.
    holdout, split
        Fits without some samples, and judges the composites on them: a share drawn at random, or
        those that a variable marks as "test".
    bootstrap
        The resamples for the intervals on held-out samples (default 1000).
    family
        The outcome's model: linear, logistic, or Cox's, which `time` implies.
    time, entry
        When the event or censoring came, and when follow-up began. Several outcomes share one
        time or have one each: in their order, or in a dict by their names.
    contrast
        The two exposures, (from, to), that ratios and risk differences compare.
    mediators, exclude
        The only columns to use as mediators, and those to leave out. Globs will do.
    categorical
        The covariates whose numbers are codes.
    where
        Keeps only the rows that meet a condition, such as "visit=1".
    missing, max_missing
        What to do with gaps in the mediators (by default, fill them in a table and refuse them in
        an array), and the share of gaps above which a mediator or a sample is dropped (0.2).
        "fill" gives each gap its expectation, and "mean" its mediator's mean.
    id
        The column of sample IDs, or X's and then that of `pheno` (default: detected).
    mediators_in, long
        For an X with a row for each mediator; or for each measurement, in which case `long` names
        the columns of the sample, the mediator and the value.
    ridge
        Shrinks the weights, by this penalty or a cross-validated one. No test changes.
    method, compare
        How the composite is chosen (default "maxie"); or try every method on one split.
    standardize
        Divides each mediator by its SD, which changes a fit with more mediators than samples.
    tests
        Any of "omnibus", "cosine" and "iut" (default: all that apply).
    curved
        Adjusts for curvature in the exposure and covariates, and for their products.
    permutations, blocks
        How many for the cosine test (default: 9999 for wide data, else none), and the strata
        within which they stay.
    seed
        The seed of every random draw (default 1).
    threads, memory, device
        CPU threads (default: all), a cap such as "2G", and where to compute, such as "cuda:1".
    scores
        False saves the pass over X that gives each sample's scores.
    out
        A directory for the result's files.

    Examples
    --------
    >>> found = maxie.fit("examples/study.csv", "age", "status=case", ["sex", "site"])
    >>> found.omnibus.p < 0.001, found.net.ci[0] > 0
    (True, True)
    """
    loaded = load("fit", X, given(locals(), "X"))
    return Fit(run("fit", loaded.context, loaded.data, out=out))


@lists_other_options("inspect")
def inspect(
    X: Data,
    exposure: Variable = None,
    outcome: Variable = None,
    covariates: Variable = None,
    *,
    pheno: Data = None,
    mediators: Names | None = None,
    exclude: Names | None = None,
    categorical: Names | None = None,
    where: str | Iterable[str] | None = None,
    missing: Missing | None = None,
    id: Names | None = None,
    mediators_in: Layout | None = None,
    long: Names | None = None,
    **options: Any,
) -> Inspection:
    """Shows how `fit` would read the data, without fitting.

    It gives the layout, the IDs that match, each column's role, levels and gaps, and what is set
    aside. The reader's notes are in the result's `warnings`.

    Parameters
    ----------
    X, exposure, outcome, covariates, pheno
        As for `fit`, but only X is needed.
    mediators, exclude, categorical, where, missing, id, mediators_in, long
        As for `fit`.

    Examples
    --------
    >>> found = maxie.inspect("examples/study.csv", "age", "status=case", ["sex", "site"])
    >>> found.n, found.p
    (240, 24)
    """
    with Source("inspect", X, given(locals(), "X")) as source:
        if source.settle():
            return Inspection(run("inspect", source.file_context(), path=source.x))
        loaded = source.load()
    return Inspection(run("inspect", loaded.context, loaded.data))


@lists_other_options("score")
def score(
    model: Fit | FilePath,
    X: Data,
    exposure: Variable = None,
    outcome: Variable = None,
    covariates: Variable = None,
    *,
    pheno: Data = None,
    clusters: Variable = None,
    bootstrap: int | None = None,
    time: Variable = None,
    entry: Variable = None,
    contrast: Iterable[float] | str | None = None,
    where: str | Iterable[str] | None = None,
    missing: Missing | None = None,
    id: Names | None = None,
    seed: int | None = None,
    scores: bool = True,
    out: FilePath | None = None,
    **options: Any,
) -> Fit:
    """Applies a fit to new samples; with an exposure and an outcome, judges it too.

    Parameters
    ----------
    model
        A fit, or the directory where one was saved.
    X
        As for `fit`. Mediators and covariates are matched by name, and an array's by position.
        A sparse fit needs only the mediators that it chose.
    exposure, outcome, covariates, pheno, clusters
        As for `fit`. By default the covariates are the model's, where X or `pheno` has them.
    bootstrap, seed
        The resamples for the intervals (default 1000), and their seed (default 1).
    time, entry, contrast
        The family is the model's; to judge a Cox model, give `time` too.
    where, missing, id, scores, out
        As for `fit`.

    Examples
    --------
    >>> found = maxie.fit("examples/study.csv", "age", "status=case", ["sex", "site"])
    >>> judged = maxie.score(found, "examples/study.csv", "age", "status=case", bootstrap=0)
    >>> judged.leading.scores.shape, judged.leading.index > 0
    ((240,), True)
    """
    options = given(locals(), "model", "X")
    if isinstance(model, Result):
        fitted = model._store.model
    else:
        fitted = _native.read_model(this_thread.context, os.fsencode(model))
    loaded = load("score", X, options, fitted)
    return Fit(run("score", loaded.context, loaded.data, out=out, model=fitted))


@lists_other_options("summarize")
def summarize(
    X: Data,
    exposure: Variable,
    outcome: Variable,
    covariates: Variable = None,
    *,
    out: FilePath,
    pheno: Data = None,
    mediators: Names | None = None,
    exclude: Names | None = None,
    categorical: Names | None = None,
    site: str | None = None,
    **options: Any,
) -> Result:
    """Writes the means and cross-products that a site can share in place of its records.

    Parameters
    ----------
    X, exposure, outcome, covariates, pheno, mediators, exclude, categorical
        As for `fit`.
    out
        The file to write.
    site
        A name for this site, which the file keeps.
    """
    loaded = load("summarize", X, given(locals(), "X", "out"))
    return Result(run("summarize", loaded.context, loaded.data, out))


def show_summary(path: FilePath) -> Result:
    """Everything that a site's file holds."""
    return Result(run("summarize", configured("summarize", {}), None, path))


def fit_summaries(
    paths: Iterable[FilePath] | FilePath,
    *,
    site_effects: bool = False,
    ridge: float | None = None,
    method: Method | None = None,
    out: FilePath | None = None,
    **options: Any,
) -> Fit:
    """The pooled fit of several sites.

    Parameters
    ----------
    paths
        The files that `summarize` wrote.
    site_effects
        Gives each site an intercept.
    ridge, method, out
        As for `fit`, and so are its other options that need no sample's own row.
    """
    context = configured("fit", given(locals(), "paths"))
    files = [paths] if isinstance(paths, str | os.PathLike) else paths
    data = _native.read(context, [os.fsencode(path) for path in files], True)
    return Fit(run("fit", context, data, out=out))


def devices() -> Result:
    """What can run on this machine, or why not."""
    return Result(run("devices", configured("devices", {})))


@lists_other_options("selftest")
def selftest(*, device: Device | None = None, **options: Any) -> Result:
    """Checks a device against the reference; the result's `failed` counts the misses.

    Parameters
    ----------
    device
        The one to check, such as "cuda".
    """
    return Result(run("selftest", configured("selftest", given(locals()))))

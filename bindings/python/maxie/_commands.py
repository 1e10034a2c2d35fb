"""The analyses. Options are the program's flags, with _ for -: stop_after=20, lambda_=0.1."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from typing import Any

from maxie import _native
from maxie._data import load
from maxie._options import configured, this_thread
from maxie._store import FilePath, Live
from maxie.errors import MaxieWarning
from maxie.results import Fit, Result


def _run(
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
    for warning in _native.texts(handle):
        warnings.warn(warning, MaxieWarning, stacklevel=3)
    return store


def fit(
    X: Any,
    exposure: Any,
    outcome: Any,
    covariates: Any = None,
    *,
    blocks: Any = None,
    split: Any = None,
    clusters: Any = None,
    family: str | None = None,
    time: Any = None,
    entry: Any = None,
    contrast: Iterable[float] | str | None = None,
    **options: Any,
) -> Fit:
    """Finds the composite mediators of every exposure and outcome, and tests whether any exists.

    X is an array, a memory map, a frame or a file, with samples in rows. Each variable is a
    vector, a matrix, a Series, a frame, a dict of vectors, or names of X's columns. The name
    "status=case" codes that level 1, and so does the second level of an ordered Categorical.

    The model is linear, or logistic with family="binomial". With `time`, and `entry` if follow-up
    does not start at 0, it is Cox's, and the outcome is the event. Several outcomes share one time
    or have one each: in their order, or in a dict by their names. `contrast` is the two exposures,
    (from, to), that ratios and risk differences compare.

    Options are those of `maxie fit --help`, and scores=False.
    """
    roles = {"exposure": exposure, "outcome": outcome, "covariates": covariates}
    roles.update(blocks=blocks, split=split, clusters=clusters, time=time, entry=entry)
    options.update(family=family, contrast=contrast)
    context, data, _borrowed = load("fit", X, roles, {"scores": "true", **options})
    return Fit(_run("fit", context, data, out=options.get("out")))


def score(
    model: Fit | FilePath,
    X: Any,
    exposure: Any = None,
    outcome: Any = None,
    covariates: Any = None,
    *,
    clusters: Any = None,
    time: Any = None,
    entry: Any = None,
    contrast: Iterable[float] | str | None = None,
    **options: Any,
) -> Fit:
    """Applies a fit, or a saved one, to new samples; with an exposure and outcome, judges it too.

    Mediators and covariates are matched by name. A frame may hold both, and more. The family is the
    model's; to judge a Cox model, give `time` too.
    """
    if isinstance(model, Result):
        fitted = model._store.model
    else:
        fitted = _native.read_model(this_thread.context, os.fsencode(model))
    roles = {"exposure": exposure, "outcome": outcome, "covariates": covariates}
    roles.update(clusters=clusters, time=time, entry=entry)
    options.update(contrast=contrast)
    context, data, _borrowed = load("score", X, roles, {"scores": True, **options}, fitted)
    return Fit(_run("score", context, data, out=options.get("out"), model=fitted))


def summarize(
    X: Any, exposure: Any, outcome: Any, covariates: Any = None, *, out: FilePath, **options: Any
) -> Result:
    """Writes the means and cross-products that a site can share in place of its records."""
    roles = {"exposure": exposure, "outcome": outcome, "covariates": covariates}
    context, data, _borrowed = load("summarize", X, roles, options)
    return Result(_run("summarize", context, data, out))


def show_summary(path: FilePath) -> Result:
    """Everything that a site's file holds."""
    return Result(_run("summarize", configured("summarize", {}), None, path))


def fit_summaries(paths: Iterable[FilePath] | FilePath, **options: Any) -> Fit:
    """The pooled fit, from the files that `summarize` wrote."""
    context = configured("fit", options)
    files = [paths] if isinstance(paths, str | os.PathLike) else paths
    data = _native.read(context, [os.fsencode(path) for path in files], True)
    return Fit(_run("fit", context, data, out=options.get("out")))


def simulate(X: Any = None, covariates: Any = None, **options: Any) -> Result:
    """Runs a grid of the paper's designs; or, given X, draws only the exposure and outcome."""
    if X is None:
        context, data = configured("simulate", {"covariates": covariates, **options}), None
    else:
        context, data, _borrowed = load("simulate", X, {"covariates": covariates}, options)
    return Result(_run("simulate", context, data, out=options.get("out")))


def power(**options: Any) -> Result:
    """Power from n, p, angle, r2_exposure and r2_outcome; or with `target`, the n it needs."""
    return Result(_run("power", configured("power", options), out=options.get("out")))


def devices() -> Result:
    """What can run on this machine, or why not."""
    return Result(_run("devices", configured("devices", {})))


def selftest(**options: Any) -> Result:
    """Checks a device against the reference; the result's `failed` counts the misses."""
    return Result(_run("selftest", configured("selftest", options)))

"""The ridge, hold-out and lasso, beside one plain fit and cv.glmnet, and with many levels."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import harness as h
import numpy as np

GLMNET = (
    "suppressMessages(library(glmnet)); d <- matrix(readBin(commandArgs(TRUE), 0, 1001e4), 1e4);"
    "x <- d[, -1]; cat(system.time(cv.glmnet(x, d[, 1]))[['elapsed']])"
)


def against_one_fit(n: int, p: int) -> None:
    data = h.draw(n, p)
    plain, ridge, holdout = h.best(
        lambda: h.fit(data, "precision=double"),
        lambda: h.fit(data, "ridge=cv"),
        lambda: h.fit(data, "precision=double holdout=0.3"),
    )
    h.report(f"{n:,} x {p:,}, ridge cv / one fp64 fit", h.shown(ridge), ridge / plain, 8)
    h.report(f"{n:,} x {p:,}, hold-out / one fp64 fit", h.shown(holdout), holdout / plain, 1.3)


def many_levels(n: int, p: int) -> None:
    data = h.draw(n, p)
    rng = np.random.default_rng(4)
    few, many = ([f"site {k}" for k in rng.integers(count, size=n)] for count in (30, 300))
    for option in "holdout=0.3", "sparse=cv":
        options = f"{option} {h.ALL_TESTS}"
        usual, ours = h.best(*(partial(h.fit, data, options, levels=each) for each in (few, many)))
        what = f"{n:,} x {p:,}, {option}, a covariate of 300 levels / 30"
        h.report(what, f"{h.shown(ours)}; {h.shown(usual)}", ours / usual, 2)


def lasso(path: Path) -> None:
    data = x, a, _ = h.draw(10_000, 1_000)
    np.c_[a, x].T.tofile(path)
    command = ["Rscript", "-e", GLMNET, str(path)]
    theirs = float(subprocess.run(command, capture_output=True, check=True).stdout)
    (ours,) = h.best(lambda: h.fit(data, "method=lasso-a"))
    detail = f"{h.shown(ours)}; cv.glmnet {h.shown(theirs)}"
    h.report("10,000 x 1,000, lasso / cv.glmnet", detail, ours / theirs, 1)


if __name__ == "__main__":
    against_one_fit(20_000, 2_000)
    against_one_fit(2_000, 50_000)
    many_levels(10_000, 50)
    with tempfile.TemporaryDirectory() as scratch:
        lasso(Path(scratch) / "study.f8")

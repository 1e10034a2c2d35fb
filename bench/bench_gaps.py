"""A fit whose mediators lack 5% of their values, beside a complete one."""

import tempfile
from pathlib import Path

import harness as h
import numpy as np

CAP = 200  # megabytes, which is less than X


def with_gaps(x: h.Array) -> h.Array:
    return np.where(np.random.default_rng(2).random(x.shape) < 0.05, np.nan, x)


def against_complete(n: int, p: int, at_most: float | None) -> None:
    data = x, a, y = h.draw(n, p)
    gappy = with_gaps(x), a, y
    complete, ours = h.best(
        lambda: h.fit(data, h.ALL_TESTS), lambda: h.fit(gappy, f"{h.ALL_TESTS} missing=fill")
    )
    what = f"{n:,} x {p:,}, 5% of the mediators' values missing / none"
    h.report(what, f"{h.shown(ours)}; {h.shown(complete)}", ours / complete, at_most)


def within_memory(folder: Path, n: int, p: int) -> None:
    x, a, y = h.draw(n, p)
    fit = h.save(folder, with_gaps(x), a, y[0])
    seconds, peak = h.run(*fit, "--missing", "fill", "--memory", f"{CAP}M")
    what = f"{n:,} x {p:,} with those gaps, from a file: peak memory / --memory {CAP}M"
    h.report(what, h.shown(seconds), peak / (CAP * h.MEGABYTE), 1)


if __name__ == "__main__":
    against_complete(20_000, 2_000, 8)
    against_complete(2_000, 20_000, None)
    with tempfile.TemporaryDirectory() as name:
        within_memory(Path(name), 20_000, 2_000)

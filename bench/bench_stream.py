"""Fits under a memory cap. With --epic, also a 12 GB methylation array under a 2 GB cap."""

import sys
import tempfile
from pathlib import Path

import harness as h
import numpy as np


def capped(folder: Path, n: int, p: int, target: float) -> None:
    x, a, y = h.draw(n, p)
    fit, cap = h.save(folder, x, a, y[0]), x.nbytes // 4
    free, streamed = h.best(lambda: h.run(*fit)[0], lambda: h.run(*fit, "--memory", cap)[0])
    peak = h.run(*fit, "--memory", cap)[1]
    what = f"{n:,} x {p:,} under a cap of X / 4"
    h.report(f"{what}, time / uncapped", h.shown(streamed), streamed / free, target)
    h.report("the same, peak memory / cap", f"{peak // h.MEGABYTE} MB", peak / cap, 1)


def ten_times_longer(n: int, p: int) -> None:
    short, long = h.draw(n, p), h.draw(*((10 * n, p) if n > p else (n, 10 * p)))
    once, tenfold = h.best(lambda: h.fit(short, ""), lambda: h.fit(long, ""))
    h.report(f"{n:,} x {p:,}, 10 x the long side", h.shown(tenfold), tenfold / once, 11)


def epic(folder: Path, n: int = 3_412, p: int = 866_091) -> None:
    _, a, y = h.draw(n, 1)
    fit = h.save(folder, np.zeros((1, 1)), a, y[0])
    x = np.lib.format.open_memmap(folder / "x.npy", "w+", np.float32, (n, p))
    rng = np.random.default_rng(2)
    for row in x:
        rng.random(dtype=np.float32, out=row)
    x.flush()
    seconds, peak = h.run(*fit, "--memory", "2G")
    detail = f"{h.shown(seconds)}, {peak // h.MEGABYTE:,} MB"
    h.report(f"{n:,} x {p:,} fp32 from disk, peak memory / 2 GB cap", detail, peak / 2**31, 1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if "--epic" in sys.argv:
            epic(Path(scratch))
        else:
            capped(Path(scratch), 100_000, 1_000, 1.25)
            capped(Path(scratch), 1_000, 200_000, 1.15)
            ten_times_longer(10_000, 500)
            ten_times_longer(500, 10_000)

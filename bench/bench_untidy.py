"""Ordinary complications, beside the same fit without them. With --biobank, 500 gappy outcomes."""

import subprocess
import sys
import tempfile
from pathlib import Path

import harness as h
import numpy as np

DOUBLE = "precision=double"


def with_gaps(outcomes: h.Array) -> h.Array:
    return np.where(np.random.default_rng(3).random(outcomes.shape) < 0.02, np.nan, outcomes)


def gappy_outcomes(n: int, p: int) -> None:
    data = x, a, y = h.draw(n, p, 20)
    gappy = x, a, with_gaps(y)
    complete, ours = h.best(lambda: h.fit(data, DOUBLE), lambda: h.fit(gappy, ""))
    what = f"{n:,} x {p:,}, 20 outcomes that each lack 2% / complete ones in fp64"
    h.report(what, f"{h.shown(ours)}; {h.shown(complete)}", ours / complete, 3)


def duplicate(n: int, p: int) -> None:
    data = x, a, y = h.draw(n, p)
    twin = x.copy()
    lines = twin.T if n > p else twin
    lines[7] = lines[3]
    plain, double, auto = h.best(
        lambda: h.fit(data, DOUBLE),
        lambda: h.fit((twin, a, y), DOUBLE),
        lambda: h.fit((twin, a, y), ""),
    )
    what = f"{n:,} x {p:,}, a duplicated {'mediator' if n > p else 'sample'} / none, in fp64"
    h.report(what, f"{h.shown(double)}; {h.shown(plain)}", double / plain, 1.5)
    h.report("the same, at the default precision", h.shown(auto), auto / plain, 1.5)


def many_levels(n: int, p: int) -> None:
    data = h.draw(n, p)
    levels = [f"batch {k}" for k in np.random.default_rng(4).integers(200, size=n)]
    plain, ours = h.best(lambda: h.fit(data, ""), lambda: h.fit(data, "", levels=levels))
    what = f"{n:,} x {p:,}, a covariate of 200 levels / none"
    h.report(what, f"{h.shown(ours)}; {h.shown(plain)}", ours / plain, 1.3)


def busy_machine(folder: Path) -> None:
    """The tutorial's fit, on data of its size."""
    x, a, y = h.draw(333, 127)
    fit = [*h.save(folder, x, a, (y[0] > 0) * 1.0)[:-2], "--ridge", "cv", "--compare"]
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as other:
        try:
            alone, ours = h.best(
                lambda: h.timed(lambda: h.run(*fit, "--threads", 1), 5),
                lambda: h.timed(lambda: h.run(*fit), 5),
            )
        finally:
            other.kill()
    what = "333 x 127, ridge cv and compare while a core is busy / one thread"
    h.report(what, f"{h.shown(ours)}; {h.shown(alone)}", ours / alone, 1.2)


def biobank(folder: Path, n: int = 38_383, p: int = 2_916) -> None:
    x, a, y = h.draw(n, p, 500)
    np.save(folder / "x.npy", x)

    def run(outcomes: h.Array) -> tuple[float, int]:
        header = ",".join(["a", *(f"y{k}" for k in range(len(outcomes)))])
        table = np.c_[a, outcomes.T]
        np.savetxt(folder / "pheno.csv", table, "%.4f", ",", header=header, comments="")
        files = folder / "x.npy", "--pheno", folder / "pheno.csv"
        return h.run("fit", *files, "--exposure", "a", "--outcome", "y*", *h.PAPERS_ALONE)

    (complete, least), (ours, peak) = run(y), run(with_gaps(y))
    what = f"{n:,} x {p:,}, 500 outcomes that each lack 2% / complete ones"
    h.report(what, f"{h.shown(ours)}; {h.shown(complete)}", ours / complete)
    sizes = f"{peak // h.MEGABYTE:,} MB; {least // h.MEGABYTE:,} MB"
    h.report("the same, peak memory", sizes, peak / least)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if "--biobank" in sys.argv:
            biobank(Path(scratch))
        else:
            for shape in (20_000, 2_000), (1_000, 20_000):
                gappy_outcomes(*shape)
                duplicate(*shape)
            many_levels(20_000, 2_000)
            busy_machine(Path(scratch))

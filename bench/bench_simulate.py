"""Simulation, beside a NumPy loop that draws and fits, in one process for each core."""

import multiprocessing
import os

import harness as h
import numpy as np
from peers import paper_fit
from threadpoolctl import threadpool_limits

CORES = len(os.sched_getaffinity(0))


def numpy_loop(n: int, p: int, rho: float, count: int) -> float:
    rng = np.random.default_rng(os.getpid())
    root = np.linalg.cholesky(rho ** np.abs(np.subtract.outer(np.arange(p), np.arange(p)))).T

    def replicate() -> None:
        x = rng.standard_normal((n, p))
        x = x @ root if rho else x
        a = 0.2 * x[:, 0] + 0.5 * rng.standard_normal(n)
        paper_fit(x, a, 0.2 * x[:, 0] + 0.25 * a + 0.5 * rng.standard_normal(n))

    with threadpool_limits(1):
        return h.timed(replicate, count)


def numpy_seconds(n: int, p: int, rho: float, count: int) -> float:
    with multiprocessing.get_context("spawn").Pool(CORES) as pool:
        return max(pool.starmap(numpy_loop, [(n, p, rho, count)] * CORES)) / CORES


def compare(n: int, p: int, rho: float, engine: str, count: int, target: float) -> None:
    flags = ["--n", n, "--p", p, "--rho", rho, "--engine", engine, "--device", "cpu"]
    ours, numpy = h.best(
        lambda: h.run("simulate", *flags, "--replicates", count)[0] / count,
        lambda: numpy_seconds(n, p, rho, 10**7 // (n * p)),
    )
    detail = f"{h.shown(ours)} a replicate; NumPy {h.shown(numpy)}"
    h.report(f"{engine} engine, {n:,} x {p:,}, NumPy / maxie", detail, numpy / ours, None, target)


def extras(n: int, p: int, count: int) -> None:
    """What permutations, and the omnibus test, add to a replicate of the data engine."""
    flags = ["--n", n, "--p", p, "--engine", "data", "--device", "cpu"]

    def timer(replicates: int, *more: object) -> h.Timer:
        return lambda: h.run("simulate", *flags, "--replicates", replicates, *more)[0] / replicates

    plain, permuted, omnibus = h.best(
        timer(5 * count),
        timer(count, "--permutations", 199),
        timer(count, "--tests", "omnibus,cosine,iut"),
    )
    for what, seconds, target in (
        ("199 permutations", permuted, 5),
        ("the omnibus test", omnibus, None),
    ):
        detail = f"{h.shown(seconds)} a replicate; {h.shown(plain)} without"
        h.report(f"a sweep at {n} x {p} with {what} / without", detail, seconds / plain, target)


def inference_table() -> None:
    """A superset of the paper's table: every pairing of its signals."""
    seconds = 0.0
    for shape, signals in (
        (["--n", 200, "--p", "20,40,80"], ("0,1", "0.1", "0.2")),
        (["--n", "40:140:20", "--p", 200, "--rho", 0, "--tau", 0], ("0,1", "0.3", "0.5")),
    ):
        for signal in signals:
            seconds += h.run("simulate", *shape, "--alpha-signal", signal, "--beta-signal", signal)[
                0
            ]
    h.report("the inference table, seconds", "1,000 replicates a cell", seconds, 10)


if __name__ == "__main__":
    compare(200, 40, 0.75, "data", 60_000, 10)
    compare(1000, 100, 0.75, "data", 4_000, 3)
    compare(100, 1000, 0, "data", 4_000, 5)
    compare(200, 40, 0.75, "exact", 5_000_000, 1000)
    extras(200, 40, 12_000)
    inference_table()

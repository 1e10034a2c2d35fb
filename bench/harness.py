"""What the benchmarks share: the timed C calls, interleaved timing, and the report's rows."""

import ctypes
import os
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Timer = Callable[[], float]

BUILD = Path(__file__).resolve().parent.parent / "build"
MEGABYTE = 2**20
PAPERS_TESTS = "cosine,iut"
ALL_TESTS = f"tests=omnibus,{PAPERS_TESTS}"
PAPERS_ALONE = ("--tests", PAPERS_TESTS)
ROUNDS = int(os.environ.get("ROUNDS", "3"))

_timed = ctypes.CDLL(str(BUILD / "libmaxie-bench.so"))
_timed.bench_floor.restype = _timed.bench_fit.restype = ctypes.c_double


class _Problem(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("x", "exposure", "outcomes")),
        *((name, ctypes.c_int64) for name in ("n", "p", "outcome_count")),
        *((name, ctypes.c_char_p) for name in ("path", "options")),
        *((name, ctypes.c_void_p) for name in ("weights", "levels", "times")),
    )


def _checked(seconds: float) -> float:
    if seconds < 0:
        raise RuntimeError("the timed call failed")
    return seconds


def draw(n: int, p: int, outcomes: int = 1) -> tuple[Array, Array, Array]:
    """Mediators by rows, an exposure, and one outcome a row."""
    rng = np.random.default_rng(1)
    x = rng.standard_normal((n, p))
    a = 0.2 * x[:, 0] + rng.standard_normal(n)
    return x, a, 0.2 * x[:, 0] + rng.standard_normal((outcomes, n))


def floor(x: Array, repeats: int = 1) -> float:
    square = np.ones((min(x.shape),) * 2)
    pointers = ctypes.c_void_p(x.ctypes.data), ctypes.c_void_p(square.ctypes.data)
    return _checked(_timed.bench_floor(pointers[0], *x.shape, pointers[1], repeats))


def fit(
    data: tuple[Array, Array, Array],
    options: str,
    repeats: int = 1,
    weights: Array | None = None,
    levels: Sequence[str] = (),
    times: Array | None = None,
) -> float:
    """Seconds from the arrays to the weights.

    Unless the options say otherwise, on the CPU and with the paper's tests alone.
    """
    x, a, y = data
    weights = np.empty(x.shape[1]) if weights is None else weights
    settings = f"device=cpu permutations=0 tests={PAPERS_TESTS} {options}".encode()
    pointers = x.ctypes.data, a.ctypes.data, y.ctypes.data
    problem = _Problem(*pointers, *x.shape, len(y), None, settings, weights.ctypes.data)
    labels = (ctypes.c_char_p * len(levels))(*(level.encode() for level in levels))
    problem.levels = ctypes.addressof(labels) if levels else None
    problem.times = None if times is None else times.ctypes.data
    return _checked(_timed.bench_fit(ctypes.byref(problem), True, repeats))


def read(path: Path, options: str) -> float:
    problem = _Problem(path=bytes(path), options=options.encode())
    return _checked(_timed.bench_fit(ctypes.byref(problem), False, 1))


def timed(work: Callable[[], object], repeats: int = 1) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - start) / repeats


def best(*timers: Timer, rounds: int = ROUNDS) -> list[float]:
    """Each timer's least time. They take turns, so that a busy spell slows them all."""
    times = [[timer() for timer in timers] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def run(*arguments: object, launcher: Sequence[str] = ()) -> tuple[float, int]:
    """Seconds and peak resident bytes of one run of the program."""
    program = BUILD / ("maxie-mpi" if launcher else "maxie")
    command = ["/usr/bin/time", "-f", "%M", *launcher, program, *map(str, arguments), "--quiet"]
    start = time.perf_counter()
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    return time.perf_counter() - start, 1024 * int(done.stderr.split()[-1])


def save(folder: Path, x: NDArray[np.floating], a: Array, y: Array) -> list[object]:
    """Writes a study, and returns the arguments that fit it."""
    np.save(folder / "x.npy", x)
    np.savetxt(folder / "pheno.csv", np.c_[a, y], delimiter=",", header="a,y", comments="")
    names = ["--exposure", "a", "--outcome", "y", "--device", "cpu", "--permutations", "0"]
    return ["fit", folder / "x.npy", "--pheno", folder / "pheno.csv", *names, *PAPERS_ALONE]


def shown(seconds: float) -> str:
    if seconds < 1e-3:
        return f"{1e6 * seconds:.3g} us"
    return f"{1e3 * seconds:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def report(
    what: str,
    detail: str,
    ratio: float,
    at_most: float | None = None,
    at_least: float | None = None,
) -> None:
    """One row of a Markdown table: the measurement, its ratio, and its target."""
    target = verdict = ""
    if at_most is not None:
        target, verdict = f"<= {at_most:g}", "met" if ratio <= at_most else "MISSED"
    if at_least is not None:
        target, verdict = f">= {at_least:g}", "met" if ratio >= at_least else "MISSED"
    value = f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.{2 if ratio >= 1 else 3}f}"
    print(f"| {what} | {detail} | {value} | {target} | {verdict} |", flush=True)

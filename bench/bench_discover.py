"""Discoveries and sparse composites: error rates, power, held-out indices and time.

Usage: bench_discover.py [rates] [times]
"""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import harness as h
import maxie
import numpy as np
import pandas as pd
from scipy import signal

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
LEUKAEMIA = """suppressMessages(library(Biobase)); data(ALL, package = "ALL"); x <- t(exprs(ALL))
write.csv(x[, order(-apply(x, 2, var))[1:2000]], commandArgs(TRUE), row.names = FALSE)"""
QUICK: dict[str, Any] = {"tests": "cosine", "permutations": 0, "bootstrap": 0}

Noise = Callable[[np.random.Generator], h.Array]


def autoregressive(n: int, p: int) -> Noise:
    def draw(rng: np.random.Generator) -> h.Array:
        shocks = rng.standard_normal((n, p))
        shocks[:, 1:] *= np.sqrt(0.75)
        return signal.lfilter([1], [1, -0.5], shocks, axis=1)

    return draw


def one_factor(rng: np.random.Generator) -> h.Array:
    return np.sqrt(0.5) * (rng.standard_normal((1000, 500)) + rng.standard_normal((1000, 1)))


def real(frame: pd.DataFrame) -> Noise:
    values = ((frame - frame.mean()) / frame.std()).to_numpy()
    return lambda _: values


def plant(
    noise: Noise, seed: int, effect: float, counts: tuple[int, int, int]
) -> tuple[h.Array, h.Array, h.Array, np.ndarray]:
    """`counts` mediators, at random places, get both paths, the outcome's, and the exposure's."""
    rng = np.random.default_rng(seed)
    x = noise(rng)
    both, outcome, exposure, _ = np.split(rng.permutation(x.shape[1]), np.cumsum(counts))
    alpha, beta = np.zeros((2, x.shape[1]))
    alpha[np.r_[both, exposure]] = beta[np.r_[both, outcome]] = effect
    a = rng.standard_normal(len(x))
    x = x + np.outer(a, alpha)
    return x, a, x @ beta + 0.3 * a + rng.standard_normal(len(x)), alpha * beta != 0


def rates(
    what: str,
    noise: Noise,
    effect: float,
    counts: tuple[int, int, int],
    studies: int,
    finds: float | None = None,
) -> None:
    true, false = np.zeros((2, studies))
    for seed in range(studies):
        x, a, y, mediates = plant(noise, seed, effect, counts)
        selected = maxie.fit(x, a, y, fdr=0.05, **QUICK).to_dict()["results"][0]["selected"]
        found = np.array([mediates[int(one["mediator"][1:]) - 1] for one in selected], bool)
        true[seed], false[seed] = found.sum(), (~found).sum() / max(len(found), 1)
    errors = [f"{studies} studies; SE {v.std() / np.sqrt(studies):.3f}" for v in (true, false)]
    if counts[0] > 0:
        h.report(f"{what}, true finds of {counts[0]}", errors[0], true.mean(), at_least=finds)
    h.report(f"{what}, false discovery rate", errors[1], false.mean(), 0.08)


def real_rates(
    what: str, frame: pd.DataFrame, effect: float, moved: int, finds: float | None = None
) -> None:
    rates(what, real(frame), effect, (5, 5, moved), 500, finds)
    rates(f"{what}, no true mediator", real(frame), effect, (0, 5, moved), 1000)


def held_out(what: str, studies: list[tuple[Any, ...]], share: float, least: float) -> None:
    means = []
    for options in ({}, {"ridge": "cv"}, {"sparse": "cv"}):
        fits = [
            maxie.fit(*study[:3], holdout=share, seed=seed, **options, **QUICK)
            for seed, study in enumerate(studies)
        ]
        entries = [fit.to_dict()["results"][0] for fit in fits]
        means.append(np.mean([entry["holdout"][entry["lead"]]["index"] for entry in entries]))
    sizes = [entry["concordant"]["sparse"]["k"] for entry in entries]
    others = f"plain {means[0]:.3f}, ridge {means[1]:.3f}"
    detail = f"{len(studies)} splits; median K {np.median(sizes):g}; {others}"
    h.report(f"{what}, held-out index of --sparse cv", detail, means[2], at_least=least)


def leukaemia() -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run(["Rscript", "-e", LEUKAEMIA, f"{scratch}/x.csv"], check=True)
        return pd.read_csv(f"{scratch}/x.csv")


def all_rates() -> None:
    rates("AR(1), 300 x 1,000", autoregressive(300, 1000), 0.3, (5, 5, 5), 500, 4.8)
    rates("one factor, 1,000 x 500", one_factor, 0.2, (5, 5, 200), 200, 3.5)
    real_rates("leukaemia genes, 128 x 2,000", leukaemia(), 0.5, 200)
    # Of 1,300 samples 300 are fitted, so that the held-out index is precise.
    sparse = [plant(autoregressive(1300, 2000), seed, 0.3, (5, 5, 5)) for seed in range(30)]
    held_out("AR(1), 300 x 2,000", sparse, 10 / 13, 0.22)
    if not SHARED.exists():
        print(
            "Skipping the proteins and ovarian genes: there is no ../shared/data.", file=sys.stderr
        )
        return
    people = pd.read_csv(SHARED / "alzheimer.csv")
    proteins = people.select_dtypes("number").drop(columns=["age", "male"])
    real_rates("proteins, 333 x 127", proteins, 0.3, 40, 3.1)
    real_rates("ovarian genes, 912 x 158", pd.read_csv(SHARED / "ovarian.csv").iloc[:, 5:], 0.2, 40)
    study = proteins.to_numpy(), people.age.to_numpy(), (people.Class == "Impaired").to_numpy(float)
    held_out("the proteins' own study", [study] * 100, 0.3, 0.35)


def timing(n: int, p: int, effect: float, counts: tuple[int, int, int]) -> list[float]:
    x, a, y, _ = plant(autoregressive(n, p), 1, effect, counts)
    data = x, a, y[None]
    extras = "", "fdr=0.05", "sparse=cv"
    return h.best(*(lambda extra=extra: h.fit(data, f"{h.ALL_TESTS} {extra}") for extra in extras))


def all_times() -> None:
    plain, found, sparse = timing(300, 10_000, 0.3, (5, 5, 5))
    detail = f"a default fit {h.shown(plain)}; with --sparse cv {h.shown(sparse)}"
    h.report("300 x 10,000 with --fdr, seconds", detail, found, 0.5)
    plain, found, sparse = timing(38_383, 2_916, 0.1, (20, 5, 5))
    detail = f"{h.shown(found)}; {h.shown(plain)}"
    h.report("38,383 x 2,916, with --fdr / a default fit", detail, found / plain, 4)
    h.report("the same, with --sparse cv", h.shown(sparse), sparse / plain)


if __name__ == "__main__":
    warnings.simplefilter("ignore", maxie.MaxieWarning)  # on assumptions, and on the dual
    for part in sys.argv[1:] or ["rates", "times"]:
        {"rates": all_rates, "times": all_times}[part]()

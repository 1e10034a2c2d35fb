"""Prints the table of docs/net.md: how often the net effect's 95% intervals cover the truth.

Usage: PYTHONPATH=build/python net_coverage.py [REPLICATES], after scripts/build-bindings.

No constant of the method was chosen on these designs. Keep it so: if the method is changed to suit
one, replace that one.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import maxie
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
DIRECT, MODULE = 0.25, 20
TIMES = "\N{MULTIPLICATION SIGN}"


@dataclass(frozen=True)
class Design:
    """Mediators come in modules of 20, correlated 0.35. A covariate moves everything."""

    n: int = 240
    p: int = 1200
    paths: str = "few"
    size: float = 0.35  # of each path
    family: str = "gaussian"
    base_rate: float = -1.0  # an event's log odds, or log hazard, at the means
    exposure: str = "normal"
    skewed_mediators: bool = False
    clusters: int = 0
    gaps: float = 0.0


def draw_paths(rng: np.random.Generator, design: Design) -> tuple[Array, Array]:
    alpha, beta, order = np.zeros(design.p), np.zeros(design.p), rng.permutation(design.p)
    if design.paths == "few":
        alpha[order[:6]] = beta[order[3:9]] = design.size
    elif design.paths == "apart":
        alpha[order[:6]] = beta[order[6:12]] = design.size
    elif design.paths == "twenty":
        alpha[order[:20]], beta[order[:20]] = design.size, design.size / 2
    elif design.paths == "module":
        alpha[: 2 * MODULE], beta[MODULE : 3 * MODULE] = design.size, 0.03
    else:
        shared, own = rng.normal(size=(2, design.p)) / np.sqrt(design.p)
        alpha, beta = design.size * shared, 0.45 * shared + 0.45 * own
    return alpha, beta


def draw_noise(rng: np.random.Generator, design: Design, columns: int) -> Array:
    """A quarter of its variance is between clusters."""
    own = rng.normal(size=(design.n, columns))
    if not design.clusters:
        return own
    shared = rng.normal(size=(design.clusters, columns))[np.arange(design.n) % design.clusters]
    return 0.5 * shared + 0.75**0.5 * own


def draw_exposure(rng: np.random.Generator, design: Design) -> Array:
    units = design.clusters or design.n
    a = rng.normal(size=units)[np.arange(design.n) % units]
    if design.exposure == "skewed":
        return np.asarray((np.exp(0.9 * a) - 1.5) / 1.67)
    return 2.5 * (a > 0.84) if design.exposure == "binary" else a


def draw_outcome(
    rng: np.random.Generator, design: Design, a: Array, signal: Array
) -> dict[str, Any]:
    if design.family == "binomial":
        risks = 1 / (1 + np.exp(-design.base_rate - signal))
        return {"outcome": (rng.random(design.n) < risks) * 1.0, "family": "binomial"}
    if design.family == "cox":
        time = rng.weibull(1.5, design.n) * np.exp(-(design.base_rate + signal) / 1.5)
        end = rng.uniform(0.5, 1.5, design.n)
        return {"outcome": (time < end) * 1.0, "time": np.minimum(time, end)}
    spread = 1 if design.exposure == "normal" else 0.5 + 0.7 * np.abs(a)
    return {"outcome": signal + spread * draw_noise(rng, design, 1)[:, 0]}


def one_study(design: Design, seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    (alpha, beta), c = draw_paths(rng, design), rng.normal(size=design.n)
    a = draw_exposure(rng, design) + 0.3 * c * (design.exposure == "normal")
    modules = draw_noise(rng, design, design.p // MODULE + 1)[:, np.arange(design.p) // MODULE]
    x = 0.35**0.5 * modules + 0.65**0.5 * draw_noise(rng, design, design.p)
    if design.skewed_mediators:
        x = (np.exp(0.7 * x) - 1.28) / 1.02
    x += np.outer(a, alpha) + np.outer(c, rng.normal(size=design.p) / 4)
    options = draw_outcome(rng, design, a, x @ beta + DIRECT * a + 0.3 * c)
    if design.clusters:
        options["clusters"] = np.arange(design.n) % design.clusters
    x[rng.random(x.shape) < design.gaps] = np.nan
    warnings.simplefilter("ignore")
    fit = maxie.fit(x, a, covariates=c, tests="omnibus", missing="fill", threads=1, **options)
    net, truth = fit.to_dict()["results"][0]["net"], float(alpha @ beta)
    truths = {"ci": truth, "total_ci": truth + DIRECT, "proportion_ci": truth / (truth + DIRECT)}
    covered = [not net[key] or net[key][0] <= true <= net[key][1] for key, true in truths.items()]
    return [truth, net["indirect"], net["ci"][1] - net["ci"][0], *covered]


WIDE, TALL = Design(), Design(n=500, p=40)
DENSE = Design(n=300, p=700, paths="dense", size=1.5)
EVENTS = Design(n=800, p=1200, size=0.3, family="binomial")
DESIGNS = {
    "Few effects": WIDE,
    "Few weak effects": replace(WIDE, size=0.22),
    "The two paths through different mediators": replace(WIDE, paths="apart"),
    "A whole module": replace(WIDE, paths="module"),
    "Few effects; skewed exposure, unequal variances": replace(WIDE, exposure="skewed"),
    "Few effects; a fifth exposed, skewed mediators": replace(
        WIDE, exposure="binary", skewed_mediators=True
    ),
    "Few effects; 30 clusters": replace(WIDE, clusters=30),
    "Few effects; 10% gaps": replace(WIDE, gaps=0.1),
    "Few effects; nearly square": replace(WIDE, p=230),
    "Few effects; 50 samples": replace(WIDE, n=50),
    "Twenty middling effects": replace(WIDE, paths="twenty", size=0.23),
    "Dense effects": DENSE,
    "Dense effects; skewed exposure, unequal variances": replace(DENSE, exposure="skewed"),
    "Dense effects; 100 clusters": replace(DENSE, clusters=100),
    "Dense and faint": replace(DENSE, size=0.65),
    "Dense and too faint to see": replace(DENSE, size=0.35),
    "Tall; skewed exposure, unequal variances": replace(TALL, exposure="skewed"),
    "Tall; 25 clusters": replace(TALL, clusters=25),
    "Tall; 10% gaps": replace(TALL, gaps=0.1),
    "Logistic": EVENTS,
    "Logistic; dense effects": replace(EVENTS, paths="dense", size=1.5),
    "Logistic; few events a mediator": replace(EVENTS, p=100),
    "Logistic; rare, skewed mediators": replace(
        EVENTS, n=5000, p=100, base_rate=-4, skewed_mediators=True
    ),
    "Logistic; skewed exposure": replace(EVENTS, p=100, exposure="skewed"),
    "Logistic; 40 clusters": replace(EVENTS, n=1600, p=30, clusters=40),
    "Cox": replace(EVENTS, family="cox"),
    "Cox; few events a mediator": replace(EVENTS, p=100, family="cox"),
    "Cox; strong effects": replace(EVENTS, n=300, p=60, size=0.8, family="cox"),
    "Cox; dense effects": replace(EVENTS, n=400, p=60, paths="dense", size=1.5, family="cox"),
    "Cox; strong effects, 10% gaps": replace(EVENTS, p=20, size=0.7, family="cox", gaps=0.1),
    "Cox; skewed exposure": replace(EVENTS, n=1600, p=30, family="cox", exposure="skewed"),
}


def row(name: str, replicates: int) -> str:
    design = DESIGNS[name]
    means = np.mean([one_study(design, seed) for seed in range(replicates)], axis=0)
    figures = " | ".join(f"{value:.2f}" for value in means)
    return f"| {name} | {design.n:,} {TIMES} {design.p:,} | {figures} |"


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    print("| Design | Size | Truth | Mean | Width | Covers | Total | Proportion |")
    print("|---" * 8 + "|")
    with ProcessPoolExecutor() as pool:
        for line in pool.map(row, DESIGNS, [count] * len(DESIGNS)):
            print(line, flush=True)

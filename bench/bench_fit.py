"""One fit, beside the paper's algorithm in NumPy and a bare DSYRK + DPOTRF."""

import tempfile
from pathlib import Path

import harness as h
import numpy as np
from peers import paper_fit

# n, p, and the targets against the floor: in fp64, in mixed precision, and with the omnibus test
SHAPES = [
    (38_383, 2_916, 1.15, 0.6, 0.9),
    (4_000, 20_000, 1.15, 0.6, 0.9),
    (1_000, 400_000, 1.3, 0.8, None),
]


def large(n: int, p: int, double_target: float, mixed_target: float, target: float | None) -> None:
    data = x, a, y = h.draw(n, p)
    weights = np.empty(p)
    theirs: list[h.Array] = []
    numpy = h.timed(lambda: theirs.append(paper_fit(x, a, y[0])[0]))
    floor, double, mixed, default = h.best(
        lambda: h.floor(x),
        lambda: h.fit(data, "precision=double"),
        lambda: h.fit(data, "precision=auto", weights=weights),
        lambda: h.fit(data, h.ALL_TESTS),
    )
    if abs(np.corrcoef(weights, theirs[0])[0, 1]) < 1 - 1e-9:
        raise RuntimeError("maxie and NumPy disagree")
    peers = f"floor {h.shown(floor)}, NumPy {h.shown(numpy)}"
    shape = f"{n:,} x {p:,}"
    h.report(f"{shape}, fp64 / floor", f"{h.shown(double)}; {peers}", double / floor, double_target)
    h.report(f"{shape}, mixed / floor", h.shown(mixed), mixed / floor, mixed_target)
    h.report(f"{shape}, with the omnibus test / floor", h.shown(default), default / floor, target)
    with tempfile.TemporaryDirectory() as folder:
        _, peak = h.run(*h.save(Path(folder), x, a, y[0]), "--precision", "double")
    allowed = x.nbytes + 16 * min(n, p) ** 2 + 256 * h.MEGABYTE
    detail = f"{peak // h.MEGABYTE:,} MB of {allowed // h.MEGABYTE:,} MB"
    h.report(f"{shape}, peak memory / allowance", detail, peak / allowed, 1)


def net_effect(n: int, p: int, target: float) -> None:
    """The default wide fit, beside itself less the time that the net effect adds to a bare fit."""
    x, a, y = h.draw(n, p)
    with tempfile.TemporaryDirectory() as folder:
        fit = h.save(Path(folder), x, a, y[0])
        usual = fit[: fit.index("--permutations")]
        default, with_net, without = h.best(
            lambda: h.run(*usual)[0], lambda: h.run(*fit, "--net")[0], lambda: h.run(*fit)[0]
        )
    added = with_net - without
    detail = f"{h.shown(default)}, of which {h.shown(added)}"
    what = f"{n:,} x {p:,}, the default fit / the same without its net effect"
    h.report(what, detail, default / (default - added), target)


def small() -> None:
    data = x, a, y = h.draw(500, 20)
    floor, ours, numpy = h.best(
        lambda: h.floor(x, 2000),
        lambda: h.fit(data, "", 2000),
        lambda: h.timed(lambda: paper_fit(x, a, y[0]), 2000),
        rounds=7,
    )
    detail = f"{h.shown(ours)}; floor {h.shown(floor)}, NumPy {h.shown(numpy)}"
    h.report("500 x 20, NumPy / maxie", detail, numpy / ours, at_least=3)


if __name__ == "__main__":
    small()
    net_effect(4_000, 20_000, 1.4)
    for row in SHAPES:
        large(*row)

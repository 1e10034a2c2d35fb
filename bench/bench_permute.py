"""Permutations, beside this machine's DGEMM, a NumPy loop that refits, and our algebra in NumPy."""

import harness as h
import numpy as np
from peers import paper_fit
from scipy import linalg

BLOCK = 1000


def dgemm_rate() -> float:
    a = np.random.default_rng(0).standard_normal((3000, 3000))
    b, out = a.copy(), np.ones_like(a)
    return 2 * 3000**3 / h.timed(lambda: np.matmul(a, b, out=out))


def our_algebra(x: h.Array, a: h.Array, y: h.Array, count: int) -> float:
    """Seconds a permutation, after the operand has been made."""
    n, p = x.shape
    x, a, y = x - x.mean(axis=0), a - a.mean(), y - y.mean()
    a, y = a / np.linalg.norm(a), y - a * (a @ y) / (a @ a)
    operand = linalg.qr(x, mode="economic")[0] if p < n else linalg.inv(x @ x.T + p / n)
    image = operand.T @ y
    rng = np.random.default_rng(0)

    def block() -> h.Array:
        shuffled = rng.permuted(np.tile(a, (BLOCK, 1)), axis=1)
        products, slope = shuffled @ operand, shuffled @ y
        squares, cross = np.einsum("ij,ij->i", products, products), products @ image
        if p >= n:
            own = np.einsum("ij,ij->i", products, shuffled)
            return (slope * own - cross) / np.sqrt((squares - own**2) * (y @ y - slope**2))
        ay = cross - slope * squares
        yy = image @ image - slope * (cross + ay)
        return ay / np.sqrt(squares * (yy * (1 - squares) + ay**2))

    return h.timed(block, count // BLOCK) / BLOCK


def sweep(n: int, p: int, count: int) -> None:
    data = x, a, y = h.draw(n, p)
    # An outcome unrelated to the mediators puts the observed value among the permuted ones,
    # where the screen has most to recompute.
    y[0] = np.random.default_rng(2).standard_normal(n)
    inverse_rate, setup, double, screened, algebra, refit = h.best(
        lambda: 1 / dgemm_rate(),
        lambda: h.fit(data, "permutations=1"),
        lambda: h.fit(data, f"permutations={count + 1} precision=double"),
        lambda: h.fit(data, f"permutations={count + 1}"),
        lambda: our_algebra(x, a, y[0], 5000),
        lambda: h.timed(lambda: paper_fit(x, np.random.permutation(a), y[0])),
    )
    double, screened = (double - setup) / count, (screened - setup) / count
    ideal, shape = 2 * n * min(n, p) * inverse_rate, f"{n:,} x {p:,}"
    detail = f"{h.shown(double)} each; DGEMM {1e-9 / inverse_rate:.0f} GFLOP/s"
    h.report(f"{shape}, fp64 rate / DGEMM", detail, ideal / double, at_least=0.85)
    each = f"{h.shown(screened)} each"
    h.report(f"{shape}, screened rate / DGEMM", each, ideal / screened, at_least=1.4)
    h.report(f"{shape}, NumPy refit / maxie", h.shown(refit), refit / screened, at_least=500)
    h.report(
        f"{shape}, our algebra in NumPy / maxie", h.shown(algebra), algebra / screened, None, 1
    )


def many_outcomes() -> None:
    data = x, a, y = h.draw(10_000, 2_000, 1000)
    one, one_auto, many, tested = h.best(
        lambda: h.fit((x, a, y[:1]), "precision=double"),
        lambda: h.fit((x, a, y[:1]), ""),
        lambda: h.fit(data, ""),
        lambda: h.fit(data, h.ALL_TESTS),
    )
    what = "10,000 x 2,000, 1,000 outcomes / one"
    h.report(f"{what} in fp64", f"{h.shown(many)}; {h.shown(one)}", many / one, 3)
    h.report(f"{what} in mixed precision", h.shown(one_auto), many / one_auto, 3)
    h.report("the 1,000, with the omnibus test / without", h.shown(tested), tested / many, 4)


if __name__ == "__main__":
    sweep(5_000, 500, 50_000)
    sweep(1_000, 20_000, 100_000)
    many_outcomes()

"""The paper's algorithm in NumPy and SciPy, as a careful user would write it."""

import numpy as np
from harness import Array
from scipy import linalg, special


def _bisect(p: Array, q: Array, pp: float, pq: float, qq: float, df: int) -> tuple[Array, float]:
    cos = pq / np.sqrt(pp * qq)
    t = cos * np.sqrt(df / (1 - cos**2))
    return p / np.sqrt(pp) + q / np.sqrt(qq), 2 * special.stdtr(df, -abs(t))


def paper_fit(x: Array, a: Array, y: Array) -> tuple[Array, float]:
    """The concordant weights and the p-value: Cholesky of V, or eigendecomposition of ZZ'."""
    n, p = x.shape
    x, a, y = x - x.mean(axis=0), a - a.mean(), y - y.mean()
    aa, xa = a @ a, x.T @ a
    y = y - a * (a @ y / aa)
    if p < n - 1:
        xy = x.T @ y
        factor = linalg.cho_factor(x.T @ x - np.outer(xa, xa / aa), check_finite=False)
        u, v = linalg.cho_solve(factor, np.c_[xa, xy], check_finite=False).T
        return _bisect(u, v, xa @ u, xa @ v, xy @ v, p - 1)
    x -= np.outer(a, xa / aa)
    values, vectors = np.linalg.eigh(x @ x.T)
    values, vectors = values[2:], vectors[:, 2:]
    u = vectors @ (vectors.T @ (x @ xa) / values)
    target, p_value = _bisect(u, y, u @ u, u @ y, y @ y, n - 3)
    return x.T @ (vectors @ (vectors.T @ target / values)), p_value

"""The omnibus test as docs/method.md defines it, in NumPy and SciPy."""

import numpy as np
from scipy import interpolate, special, stats
from support import adjusted


def curvature(values, m):
    """Its columns, less the straight line."""
    levels = np.unique(values)
    if m < 30:
        return np.empty((len(values), 0))
    if len(levels) < 10:
        return (values[:, None] == levels[2:]) * 1.0
    knots = np.unique(np.quantile(values, [0.02, 0.26, 0.5, 0.74, 0.98]))
    spline = interpolate.CubicSpline(knots, np.eye(len(knots))[:, 1:-1], bc_type="natural")
    inside = np.clip(values, knots[0], knots[-1])
    bends = spline(inside) + spline(inside, 1) * (values - inside)[:, None]
    return np.c_[bends, stats.norm.ppf((stats.rankdata(values) - 0.5) / len(values))]


def null_models(a, plain, simple):
    """The columns of the two sides' null models, beyond the intercept."""
    m, added = len(a) - 1 - plain.shape[1], 0
    first, further = plain, np.c_[a, curvature(a, m)]
    for covariate in simple:
        bends = curvature(covariate, m)
        added += bends.shape[1] + 1
        if added > min(m / 10, 100):
            break
        first, further = np.c_[first, bends], np.c_[further, a * covariate]
    return first, np.c_[first, further]


def score_p(weights, residuals, null, clusters):
    weights = adjusted(weights, null)
    d = len(residuals) - np.linalg.matrix_rank(np.c_[np.ones(len(null)), null])
    members = (clusters == np.unique(clusters)[:, None]) * 1.0
    sandwich = ((members @ (weights * residuals[:, None])) ** 2).sum(axis=0)
    variance = np.maximum(sandwich, (weights**2).sum(axis=0) * (residuals @ residuals) / d)
    nu = min(d, len(members))
    return special.betainc((nu - 1) / 2, 0.5, 1 - (residuals @ weights) ** 2 / (variance * nu))


def cauchy(p, weights=None):
    statistic = np.average(1 / np.tan(np.pi * np.minimum(p, 0.9)), weights=weights)
    return np.arctan2(1, statistic) / np.pi


def omnibus(x, exposure, outcome, plain, simple=(), clusters=None, standardize=False):
    """The exposure side's p-value, and the outcome side's."""
    n, p = x.shape
    m, clusters = n - 1 - plain.shape[1], np.arange(n) if clusters is None else clusters
    x = adjusted(x / x.std(axis=0) if p < m or standardize else x, plain)
    nulls = null_models(exposure, plain, simple)
    a, y = adjusted(exposure, nulls[0]), adjusted(outcome, nulls[1])
    kernel = x @ x.T
    smoothers = [
        np.linalg.solve(kernel + share * np.trace(kernel) / min(p, m) * np.eye(n), kernel)
        for share in (0.001, 1, 100)
    ]
    dense = [
        np.transpose([h @ y - y * (a @ h @ a) / (a @ a) for h in smoothers]),
        np.transpose([h @ a for h in smoothers]),
    ]
    each = [score_p(x, v, null, clusters) for v, null in zip((a, y), nulls, strict=True)]
    return [
        cauchy(
            [
                cauchy(score_p(dense[side], (a, y)[side], nulls[side], clusters)),
                cauchy(each[side], 1 / stats.rankdata(each[1 - side], "ordinal")),
            ]
        )
        for side in (0, 1)
    ]

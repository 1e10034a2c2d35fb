"""The filling of gaps, written from docs/method.md with plain least squares and covariances."""

import numpy as np
from scipy import stats

LEVEL = 0.01


def fit_terms(x, basis, shares):
    return basis @ (shares * (basis.T @ x))


def regress_observed(x, basis, shares):
    """The fills that equal their own fitted values."""
    filled = np.nan_to_num(x)
    for j, gap in enumerate(np.isnan(x).T):
        hat = (basis[gap] * shares[:, j]) @ basis.T
        filled[gap, j] = np.linalg.solve(np.eye(gap.sum()) - hat[:, gap], hat @ filled[:, j])
    return filled


def shares_of_slopes(x, basis, a, clusters):
    """How much of each mediator's slope on the unit vector a the fills follow."""
    (n, p), m = x.shape, len(x) - basis.shape[1]
    r = regress_observed(x, basis, np.ones((basis.shape[1], p)))
    r -= fit_terms(r, basis, 1)
    r /= np.linalg.norm(r, axis=0)
    parts = a[:, None] * r
    if clusters is not None:
        parts = np.equal.outer(np.unique(clusters), clusters) @ parts
    squares, nu = (a @ r) ** 2 / np.maximum((parts**2).sum(0), 1 / m), min(m, len(parts))
    p_values = stats.beta.sf(squares / nu, 0.5, (nu - 1) / 2)
    ascending = np.sort(p_values)
    moved = p_values <= ascending[ascending <= LEVEL * np.arange(1, p + 1) / p].max(initial=-1)
    if moved.all():
        return np.ones(p)
    correlations = r.T @ r if p < n else r @ r.T
    count = min(p * p / max((correlations**2).sum() - p * p / m, p), (~moved).sum())
    chance = (1 - 2 / (9 * count) + stats.norm.isf(LEVEL) * np.sqrt(2 / (9 * count))) ** 3
    return np.where(moved, 1, max(1 - (chance / squares[~moved].mean()) ** 2, 0))


def rounds_for(gaps):
    (n, p), shares = gaps.shape, gaps.mean(0)
    f = shares @ shares / shares.sum()
    errors = f * (2 * f) ** np.arange(5)
    return 1 + (errors > max(p / n, 0.1 / (f * np.sqrt(n)))).sum()


def expected(x, a=None, covariates=None, clusters=None):
    """x with its gaps filled."""
    x = np.asarray(x, float)
    (n, p), gaps = x.shape, np.isnan(x)
    terms = np.ones((n, 1)) if covariates is None else np.c_[np.ones(n), covariates]
    basis, shares = np.linalg.qr(terms)[0], np.ones((terms.shape[1], p))
    wide = p >= n - terms.shape[1]
    if a is not None:
        extended = np.linalg.qr(np.c_[terms, a])[0]
        followed = shares_of_slopes(x, basis, extended[:, -1], clusters)
        if followed.any():
            basis, shares = extended, np.r_[shares, [followed]]
    x, unseen = regress_observed(x, basis, shares), 0
    for _ in range(1 if wide else rounds_for(gaps)):
        mean, length = (
            fit_terms(x, basis, shares),
            np.linalg.norm(x - fit_terms(x, basis, 1), axis=0),
        )
        r = (x - mean) / length
        lines, lacking = (r.T, gaps.T) if wide else (r, gaps)
        square = lines.T @ lines + np.eye(min(n, p)) * (p / (2 * n) + unseen)
        for line, gap in zip(lines, lacking, strict=True):
            line[gap] = square[gap][:, ~gap] @ np.linalg.solve(square[~gap][:, ~gap], line[~gap])
        x = mean + r * length
        unseen = lacking.mean(0) / np.diag(np.linalg.inv(square))
    return x

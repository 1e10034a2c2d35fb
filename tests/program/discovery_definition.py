"""The tests of single mediators as docs/method.md defines them, with V written out.

It is for data in which no fixed mediator gives way to stand-ins.
"""

import numpy as np
from omnibus_definition import null_models, score_p
from scipy import linalg, stats
from support import adjusted


def q_values(p_alpha, p_beta):
    smaller, larger = np.minimum(p_alpha, p_beta), np.maximum(p_alpha, p_beta)
    neither = min(4 * (smaller > 0.5).sum(), len(smaller))

    def rate(t):
        either = (smaller <= t).sum() - t * neither
        return t * max(either, (p_alpha <= t).sum(), (p_beta <= t).sum()) / (larger <= t).sum()

    rates = np.array([rate(t) for t in larger])
    return np.array([min(rates[larger >= t].min(), 1) for t in larger])


class MixedModel:
    def __init__(self, x, y, null, shrinkage, mean_eigenvalue):
        self.x, self.y, self.null = x, y, linalg.orth(np.c_[np.ones(len(y)), null])
        self.penalty = shrinkage * mean_eigenvalue
        self.v = np.eye(len(y)) + x @ x.T / self.penalty
        self.inverse = np.linalg.inv(self.v)

    def projector(self, fixed):
        b = np.c_[self.null, self.x[:, fixed]]
        weighed = self.inverse @ b
        return self.inverse - weighed @ np.linalg.solve(b.T @ weighed, weighed.T), b

    def deviance(self, fixed):
        projector, b = self.projector(fixed)
        determinants = np.linalg.slogdet(self.v)[1] + np.linalg.slogdet(b.T @ self.inverse @ b)[1]
        return determinants + (len(b) - b.shape[1]) * np.log(self.y @ projector @ self.y)

    def tests(self, fixed, clusters=None, fixed_in_all=0):
        """Each mediator's effect and p-value; with clusters, the sandwich may raise the latter."""
        projector, b = self.projector(fixed)
        weights, residuals, df = projector @ self.x, projector @ self.y, len(b) - b.shape[1] - 1
        precision = (weights * self.x).sum(axis=0)
        precision[fixed] = np.nan
        beta = self.y @ weights / precision
        noise = (self.y @ residuals - beta**2 * precision) / df
        variance = noise * (1 / precision - 1 / self.penalty)
        if clusters is not None:
            members, residuals = (
                (clusters == np.unique(clusters)[:, None]) * 1.0,
                adjusted(self.y, b),
            )
            sandwich = ((members @ (weights * residuals[:, None])) ** 2).sum(axis=0)
            variance = np.maximum(
                variance, sandwich / (1 - fixed_in_all / len(members)) / precision**2
            )
            df = min(df, len(members) - 1)
        return beta, 2 * stats.t.sf(np.abs(beta) / np.sqrt(variance), df)

    def fix_more(self, fixed, moved, units):
        count = self.x.shape[1]
        bars = np.where(moved, max(0.1 / max(moved.sum(), 1), 0.25 / count), 0.25 / count)
        while len(fixed) < min((len(self.y) - self.null.shape[1]) // 10, units // 4, 100, count):
            over_bar = self.tests(fixed)[1] / bars
            if np.nanmin(over_bar) >= 1:
                break
            fixed = [*fixed, int(np.nanargmin(over_bar))]
        return fixed


def single_mediators(x, exposure, outcome, plain, simple=(), clusters=None):
    n, p = x.shape
    m, clusters = n - 1 - plain.shape[1], np.arange(n) if clusters is None else clusters
    sd = x.std(axis=0)
    first, second = null_models(exposure, plain, simple)
    a = adjusted(exposure, first)
    p_alpha = score_p(x, a, first, clusters)
    z = adjusted(x / sd, plain)
    shares = np.array([1 / 64, 1 / 16, 1 / 4, 1]) * (4 if p >= m else 1)
    models = [MixedModel(z, outcome, second, share, (z**2).sum() / min(p, m)) for share in shares]
    fixed = []
    for _ in range(2):
        model = models[np.argmin([one.deviance(fixed) for one in models])]
        fixed = model.fix_more(fixed, p_alpha < 1 / p, len(np.unique(clusters)))
    beta, p_beta = model.tests(fixed, clusters, len(fixed))
    for j in fixed:
        alone = model.tests([k for k in fixed if k != j], clusters, len(fixed))
        beta[j], p_beta[j] = alone[0][j], alone[1][j]
    figures = {"alpha": a @ x / (a @ a), "beta": beta / sd, "p_alpha": p_alpha, "p_beta": p_beta}
    return figures | {"q": q_values(p_alpha, p_beta)}, fixed

"""The functions of the authors' optmed. docs/python.md says where the numbers differ."""

from typing import Any

from maxie._commands import fit
from maxie._store import Vector
from maxie._types import Method
from maxie.errors import UsageError
from maxie.results import Cosine, Pair


def _fitted(X: Any, A: Any, Y: Any, method: Method = "maxie", Sigma_X: None = None) -> Pair:
    if Sigma_X is not None:
        raise UsageError(
            "Sigma_X must be None: maxie uses the samples' own covariance, and cannot put a known "
            "one in its place; for steadier weights, use maxie.fit with ridge="
        )
    return fit(X, A, Y, method=method, tests="cosine", permutations=0, scores=False)[0]


def _cosine(pair: Pair) -> Cosine:
    return Cosine(pair.to_dict()["cosine"])


def solve_maxie(
    X: Any, A: Any, Y: Any, Sigma_X: None = None
) -> tuple[Vector, Vector, float, int, str]:
    """The composites with the largest positive and negative indirect effects, and the cosine test.

    X has a row for each sample; A is the exposure and Y the outcome. Sigma_X must be None.
    Returns w_plus, w_minus, T, df, and "primal" or "dual".
    """
    pair = _fitted(X, A, Y, "maxie", Sigma_X)
    test = _cosine(pair)
    return pair.concordant.weights, pair.suppression.weights, test.t, test.df, pair.regime


def solve_maxcor(X: Any, A: Any, Y: Any, Sigma_X: None = None) -> Vector:
    """The weights with the largest mediation index: the concordant ones, as in optmed."""
    return _fitted(X, A, Y, "maxcor", Sigma_X).concordant.weights


def solve_reg_YX(X: Any, A: Any, Y: Any, Sigma_X: None = None) -> Vector:
    """The weights that best predict the outcome."""
    return _fitted(X, A, Y, "reg-y", Sigma_X).concordant.weights


def solve_reg_AX(X: Any, A: Any, Y: Any, Sigma_X: None = None) -> Vector:
    """The weights that best predict the exposure, as an ageing clock's do."""
    return _fitted(X, A, Y, "reg-a", Sigma_X).concordant.weights


def cosine_test(X: Any, A: Any, Y: Any) -> dict[str, Any]:
    """The global test. p_value is two-sided."""
    pair = _fitted(X, A, Y)
    test = _cosine(pair)
    return {
        "cos_phi": test.cos,
        "T": test.t,
        "df": test.df,
        "method": pair.regime,
        "p_value": test.p,
        "p_value_two_sided": test.p,
        "p_value_consistent": test.p_concordant,
        "p_value_suppression": test.p_suppression,
    }

"""The three functions of the authors' optmed. docs/python.md says where the numbers differ."""

from typing import Any

from maxie._commands import fit
from maxie._store import Vector
from maxie.results import Cosine, Pair


def _fitted(X: Any, A: Any, Y: Any, method: str = "maxie") -> Pair:
    return fit(X, A, Y, method=method, tests="cosine", permutations=0, scores=False)[0]


def _cosine(pair: Pair) -> Cosine:
    return Cosine(pair.to_dict()["cosine"])


def solve_maxie(X: Any, A: Any, Y: Any) -> tuple[Vector, Vector, float, int, str]:
    """w_plus, w_minus, T, df, and "primal" or "dual"."""
    pair = _fitted(X, A, Y)
    test = _cosine(pair)
    return pair.concordant.weights, pair.suppression.weights, test.t, test.df, pair.regime


def solve_maxcor(X: Any, A: Any, Y: Any) -> Vector:
    """The weights with the largest mediation index: the concordant ones, as in optmed."""
    return _fitted(X, A, Y, "maxcor").concordant.weights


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

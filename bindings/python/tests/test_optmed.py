"""maxie.optmed, against the paper's definitions in NumPy."""

import numpy as np
import pytest
from maxie import UsageError, optmed
from pytest import approx

pytestmark = pytest.mark.filterwarnings("ignore::maxie.MaxieWarning")


def draw(n, p, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, p)) + rng.normal(size=(n, 1))
    x, a, y = x, x[:, 0] + rng.normal(size=n), x[:, 0] + x[:, 1] + rng.normal(size=n)
    return x - x.mean(0), a - a.mean(), y - y.mean()


def unit(w):
    return w / np.linalg.norm(w)


def path_vectors(x, a, y):
    """Z, which is X given the exposure, and the two paths' weights in its row space."""
    z = x - np.outer(a, a @ x) / (a @ a)
    inverse = np.linalg.pinv(z, rcond=1e-10)
    return z, inverse @ (inverse.T @ (x.T @ a)), inverse @ y


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("p", "regime", "df"), [(7, "primal", 6), (80, "dual", 57)])
def test_the_composites_bisect_the_paths(p, regime, df, seed):
    x, a, y = draw(60, p, seed)
    z, *paths = path_vectors(x, a, y)
    of_a, of_y = (w / np.linalg.norm(z @ w) for w in paths)
    cos = (z @ of_a) @ (z @ of_y)
    plus, minus, t, *rest = optmed.solve_maxie(x + 3, a - 1, y, Sigma_X=None)
    test = optmed.cosine_test(x, a, y)
    assert rest == [df, regime] == [test["df"], test["method"]]
    assert test["cos_phi"] == approx(cos, abs=1e-9)
    assert [t, test["T"]] == approx([cos * (df / (1 - cos**2)) ** 0.5] * 2, rel=1e-9)
    assert unit(plus) == approx(unit(of_a + of_y), abs=1e-9)
    assert unit(minus) == approx(unit(of_a - of_y), abs=1e-9)
    sides = test["p_value_consistent"], test["p_value_suppression"]
    assert test["p_value"] == approx(2 * min(sides))


@pytest.mark.parametrize("seed", range(3))
def test_maxcor_is_at_the_top_of_the_index(seed):
    x, a, y = draw(60, 7, seed)
    z = path_vectors(x, a, y)[0]

    def index(w):
        return unit(x @ w) @ a * (unit(z @ w) @ y)

    w = unit(optmed.solve_maxcor(x, a, y, None))
    m, r = x @ w, z @ w
    gradient_of_log = x.T @ (a / (m @ a) - m / (m @ m)) + z.T @ (y / (r @ y) - r / (r @ r))
    assert gradient_of_log == approx(0, abs=1e-9)
    others = np.random.default_rng(seed).normal(size=(200, 7))
    assert index(w) > max(map(index, [*others, *(w + others / 100)]))


def test_the_baselines_are_regressions():
    x, a, y = draw(60, 7, 0)
    for solve, target in (optmed.solve_reg_YX, y), (optmed.solve_reg_AX, a):
        slopes = np.linalg.lstsq(x, target, rcond=None)[0]
        assert unit(solve(x, a, y, Sigma_X=None)) == approx(unit(slopes), abs=1e-9)


@pytest.mark.parametrize("name", ["maxie", "maxcor", "reg_YX", "reg_AX"])
def test_a_known_covariance_is_refused_and_not_ignored(name):
    with pytest.raises(UsageError, match="Sigma_X must be None"):
        getattr(optmed, f"solve_{name}")(*draw(60, 7, 0), Sigma_X=np.eye(7))

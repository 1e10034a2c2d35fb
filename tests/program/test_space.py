"""A covariate of many levels takes a quicker route than its indicators do, to the same numbers."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support import noted, result

FIT = "fit d.csv --exposure a --outcome y --mediators m* --permutations 0"


def write_sites(n, p, levels=15):
    """The first three samples are each alone at a site, and the next two share one."""
    rng = np.random.default_rng(3)
    site = np.r_[levels + np.array([0, 1, 2, 3, 3]), rng.integers(levels, size=n - 5)]
    shifts = rng.normal(size=(levels + 4, p + 2))[site]
    age = rng.normal(50, 10, n)
    a = rng.normal(size=n) + shifts[:, 0] + 0.03 * age
    x = rng.normal(size=(n, p)) + shifts[:, 2:] + np.outer(a, np.arange(p) < 3) / 2
    y = x[:, :3].sum(axis=1) / 2 + shifts[:, 1] + rng.normal(size=n)
    frame = pd.DataFrame(x).add_prefix("m")
    frame = frame.assign(a=a, y=y, age=age, site=[f"s{k}" for k in site], home=np.arange(n) // 2)
    # As numbers other than 0 and 1, so that nothing takes them for one covariate's levels.
    indicators = pd.get_dummies(site, prefix="at").iloc[:, 1:] * rng.uniform(2, 3, levels + 3)
    pd.concat([frame, indicators], axis=1).to_csv("d.csv", index=False)


def numbers(part, path=""):
    """All but the covariates' own means and slopes, which are on the indicators' scales."""
    if path.endswith(".adjustment"):
        return {}
    if isinstance(part, dict | list):
        items = part.items() if isinstance(part, dict) else enumerate(part)
        return {k: v for key, inner in items for k, v in numbers(inner, f"{path}.{key}").items()}
    return {path: part} if isinstance(part, float) else {}


@pytest.mark.parametrize("shape", [(200, 12), (120, 150)])
@pytest.mark.parametrize(
    "flags",
    [
        "--holdout 0.5 --ridge 1 --bootstrap 50",
        "--holdout 0.5 --ridge 1 --bootstrap 50 --clusters home",
        "--sparse cv",
        "--ridge cv --clusters home",
        "--method lasso-y",
    ],
)
def test_levels_equal_their_indicators(shape, flags, device):
    write_sites(*shape)
    by_levels, by_columns = (
        numbers(
            result(f"{FIT} --tests cosine {flags} --device {device} --covariates {c}")["results"]
        )
        for c in ("age,site", "age,at_*")
    )
    assert len(by_levels) > 10
    assert by_levels == approx(by_columns, rel=1e-7, abs=1e-10)


def test_samples_alone_in_their_levels_are_no_copies():
    write_sites(120, 150)
    assert not noted(result(f"{FIT} --covariates site"), "near copies")
    frame = pd.read_csv("d.csv")
    columns = frame.columns[:150]
    frame.loc[20, columns] = frame.loc[21, columns] + np.linspace(0, 0.05, 150)
    frame.loc[20, "site"] = frame.loc[21, "site"]
    frame.to_csv("d.csv", index=False)
    assert noted(result(f"{FIT} --covariates site"), "near copies of one another ('21' and '22')")

"""The net effect and single mediators' intervals, against NumPy; and the options that show them."""

import pickle
from pathlib import Path

import maxie
import numpy as np
import pandas as pd
import pytest
from maxie.sklearn import CompositeMediator
from pytest import approx

N = 160
RELEASES = Path(__file__).resolve().parents[3] / "tests" / "release"
pytestmark = pytest.mark.filterwarnings("ignore::maxie.MaxieWarning")


def study(p=8):
    """m0 carries an effect of 1, and m1 only resembles it."""
    rng = np.random.default_rng(5)
    x, a = pd.DataFrame(rng.normal(size=(N, p))).add_prefix("m"), rng.normal(size=N)
    x["m0"] += a
    x["m1"] += x.m0
    return x, a, x.m0.to_numpy() + rng.normal(size=N)


def first_slope(y, *columns):
    return np.linalg.lstsq(np.column_stack([*columns, np.ones(N)]), y, rcond=None)[0][0]


def test_a_linear_net_effect_is_the_total_less_the_direct():
    x, a, y = study()
    fit = maxie.fit(x, a, y)
    total, direct = first_slope(y, a), first_slope(y, a, x)
    assert (fit.net.indirect, fit.net.direct) == approx((total - direct, direct))
    assert fit.net.total == approx(total) and fit.net.model == "regression"
    assert fit.net_missing is fit.nearest is fit.marginal is None
    assert fit.to_frame()["net.direct_ci.low"][0] == fit.net.direct_ci[0] < direct


def test_every_typed_attribute_of_the_net_effect_exists():
    x, a, y = study(200)
    net = pickle.loads(pickle.dumps(maxie.fit(x, a, y > 0, family="binomial", contrast=(0, 2)))).net
    assert set(maxie.Net.__annotations__) <= set(net.to_dict())
    assert net.model == "mixed" and net.linearised
    assert net.ratio_indirect_ci == approx(np.exp(2 * np.array(net.ci)))


def test_a_net_effect_that_costs_is_given_on_request():
    x, a, y = study(200)
    spared = maxie.fit(x, a, y, tests="cosine", permutations=0)
    assert spared.net is None and "omnibus" in spared.net_missing
    low, high = maxie.fit(x, a, y, tests="cosine", permutations=0, net=True).net.ci
    assert 0 < low < 1 < high


def test_the_marginal_analysis_takes_each_mediator_alone():
    x, a, y = study()
    live = maxie.fit(x, a > 0, y, marginal=True)  # with two values, the exposure has no curvature
    for fit in live, pickle.loads(pickle.dumps(live)):
        table = fit.mediators_frame()
        assert list(table.marginal_beta) == approx([first_slope(y, x[m], a > 0) for m in x])
        assert list(table.marginal_indirect) == approx(list(table.alpha * table.marginal_beta))
        assert [each.mediator for each in fit.selected] == ["m0"]
        assert {each.mediator for each in fit.marginal.selected} == {"m0", "m1"}
        for each in fit.marginal.selected:
            row = table.loc[each.mediator]
            assert (each.p_beta, each.q) == approx((row.marginal_p_beta, row.marginal_q), abs=0)
        assert fit.nearest and "m0" not in {each.mediator for each in fit.nearest}
        for each in *fit.selected, *fit.nearest:
            row = table.loc[each.mediator]
            assert each.indirect_ci == approx([row.indirect_low, row.indirect_high])
        assert len(fit.paths) == 7


def test_a_released_pickle_has_the_columns_that_it_had():
    fit = pickle.loads((RELEASES / "0.2.0" / "cox.pickle").read_bytes())
    assert list(fit.mediators_frame()) == [*maxie.Paths._fields, "selected"]
    assert fit.nearest is fit.marginal is fit.net_missing is None


def test_a_fit_prints_three_answers_and_on_request_the_details():
    brief, full = (repr(maxie.fit(*study(), details=details)) for details in (False, True))
    for question in "1. Is there a path", "2. How much is mediated?", "3. Through what?":
        assert question in brief and question in full
    assert "Cosine test" in full and "Cosine test" not in brief


@pytest.mark.parametrize("missing", ["fill", "mean"])
def test_only_means_make_a_rows_score_its_own(missing):
    x, a, y = study()
    x = x.assign(a=a)
    transformer = CompositeMediator("a", options={"missing": missing}).fit(x, y)
    x.loc[0, "m0"] = np.nan
    among_all, among_half = transformer.transform(x)[0], transformer.transform(x[: N // 2])[0]
    assert (among_all == approx(among_half)) == (missing == "mean")

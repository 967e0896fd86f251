"""Expected returns, parity within bounds, trades, ratios that have no best size, and wide trees."""

import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from pdrawdown import DrawdownError, DrawdownWarning, InfeasibleError, datasets
from pdrawdown._optimiser import parity

from ..whole_program import whole_measure
from .test_allocation import wild

VIEWS = np.array([0.02, 0.11, 0.05, 0.08, -0.01, 0.06])
BUDGETS = np.array([3, 1, 1, 2, 1, 2]) / 10


@pytest.fixture(scope="module")
def panel():
    return datasets.panel()


def solved(objective, rules):
    problem = cp.Problem(objective, rules)
    problem.solve(solver="CLARABEL")
    return problem.value


def test_expected_returns_give_the_whole_programs_optima_without_a_calendar():
    frame, weights = wild(0, days=150).reset_index(drop=True), cp.Variable(6, nonneg=True)
    risk, rules = whole_measure("cdar", frame, weights, 0.95, None)
    dd, invested = frame.dd(compound=False), [*rules, cp.sum(weights) == 1]
    options = {"risk": "cdar", "expected_return": dict(reversed(list(enumerate(VIEWS))))}

    safest = dd.optimize(min_return=0.09, **options)
    assert safest.risk == approx(solved(cp.Minimize(risk), [*invested, VIEWS @ weights >= 0.09]))
    assert safest.annual_return == approx(VIEWS @ safest.weights)
    richest = dd.optimize("max_return", limits={"cdar": safest.risk}, **options)
    assert richest.annual_return == approx(0.09) and "expected return 9.0%" in repr(richest)
    best = dd.optimize("max_ratio", risk_free=0.03, **options)
    least = solved(cp.Minimize(risk), [*rules, (VIEWS - 0.03) @ weights == 1])
    assert best.risk / (best.annual_return - 0.03) == approx(least, rel=1e-5)


def test_expected_returns_reach_the_ced_methods_and_leave_the_risk(compound):
    dd, options = wild(1).dd(compound=compound), {"window": 20, "expected_return": VIEWS}
    safest = dd.min_ced(**options)
    assert safest.ced == dd.min_ced(window=20).ced
    curve = dd.ced_frontier(points=3, **options)
    assert_allclose(curve["return"], np.linspace(VIEWS @ safest.weights, 0.11, 3))
    middle, ced = curve.loc[1, ["return", "ced"]]
    assert dd.min_ced(min_return=middle, **options).ced == approx(ced)
    assert dd.max_return(ced, **options).annual_return == approx(middle, rel=1e-5)


def test_expected_returns_follow_assets_that_come_and_go():
    frame = wild(2)
    frame.iloc[:150, 1] = frame.iloc[200:, 3] = np.nan
    options = {"objective": "max_return", "risk": "mdd", "expected_return": VIEWS}
    walk = frame.dd.walk_forward("optimize", lookback=100, rebalance=70, **options)
    assert walk.weights.idxmax(axis=1).tolist() == [3, 3, 5, 1, 1]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"SP500": 0.05}, "no value for 'NASDAQ'"),
        ([7, 8, 3], "For 7%, pass 0.07"),
        ([0.1, np.nan, 0.1], "NASDAQ.* finite"),
        ([0.1, 0.1], "each of the 3 assets"),
        ({"Gold": 0.1}, "Gold"),
    ],
)
def test_bad_expected_returns(panel, given, message):
    with pytest.raises(DrawdownError, match=message):
        panel.dd.optimize(expected_return=given)


def test_expected_returns_of_money_are_money():
    book = (1e6 * wild(3)).dd(kind="pnl")
    best = book.optimize("max_return", "mdd", expected_return=1e6 * VIEWS)
    assert best.annual_return == approx(110_000)


def shares_of_budget(found, lowest, highest):
    """Check the conditions for parity within bounds, and return the free assets' share."""
    weights, shares = found.weights, found.contributions["fraction"] / BUDGETS
    assert weights.between(lowest, highest).all()
    free = shares[(weights > lowest) & (weights < highest)]
    assert 0 < len(free) < len(weights)
    assert_allclose(free, free.mean(), rtol=1e-6)
    assert (shares[weights == highest] <= free.mean()).all()
    assert (shares[weights == lowest] >= free.mean()).all()
    return free.mean()


@pytest.mark.parametrize("risk", ["ced", "cdar", "edar", "mdd", "ulcer", "pain"])
def test_bounded_parity(risk, compound):
    frame = wild(4, days=120)
    dd = frame.dd(compound=compound)
    found = dd.risk_parity(risk, 0.9, 10, budgets=BUDGETS, bounds=(0.08, 0.25))
    assert found.weights.sum() == approx(1, abs=1e-14) and "off their bounds" in repr(found)
    pull = shares_of_budget(found, 0.08, 0.25) * found.risk
    if not compound:
        weights = cp.Variable(6, bounds=[0.08, 0.25])
        measure, rules = whole_measure(risk, frame, weights, 0.9, 10)
        solved(cp.Minimize(measure / pull - BUDGETS @ cp.log(weights)), rules)
        assert_allclose(found.weights, weights.value, atol=1e-4)


def test_bounds_hold_for_the_weights_that_meet_a_target(compound):
    dd, options = wild(4).dd(compound=compound), {"window": 20, "budgets": BUDGETS}
    free = dd.ced_parity(target_ced=0.2, **options)
    cap = 0.8 * free.weights.max()
    found = dd.ced_parity(target_ced=0.2, bounds=(0, cap), **options)
    assert found.ced == approx(0.2, rel=1e-8)
    shares_of_budget(found, 0, cap)
    loose = dd.ced_parity(target_ced=0.2, bounds=(None, 2 * cap), **options)
    assert loose.weights.equals(free.weights)


def test_bounds_that_exclude_an_asset_cap_cash_or_leave_no_choice(panel):
    without = panel.dd.ced_parity(bounds={"Oil": (0, 0)}).weights
    assert_allclose(without, [*panel[["SP500", "NASDAQ"]].dd.ced_parity().weights, 0], atol=1e-7)
    with_cash = panel.assign(cash=0.0).dd(compound=False).ced_parity(bounds={"cash": (0, 0.2)})
    risky = 0.8 * panel.dd(compound=False).ced_parity().weights
    assert_allclose(with_cash.weights, [*risky, 0.2], atol=1e-7)
    assert_allclose(panel.dd.ced_parity(bounds=(0, 1 / 3)).weights, 1 / 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": (0, 0.2)}, "highest ones sum to 0.8"),
        ({"bounds": (0.3, 1)}, "lowest ones sum to 1.2"),
        ({"bounds": {"Oil": (-1, -0.1)}}, "long-only"),
        ({"bounds": (0, 0.1), "target_ced": 0.5}, "the most that parity has"),
        ({"bounds": (0.2, 0.3), "target_ced": 0.01}, "the least that parity has"),
        ({"bounds": {"SP500": (0.8, 1)}}, "'hedge' would add no risk"),
    ],
)
def test_impossible_bounds_on_parity(panel, options, message):
    hedged = panel.assign(hedge=0.1 * panel["Oil"] - 0.5 * panel["SP500"])
    with pytest.raises(InfeasibleError, match=message):
        hedged.dd.ced_parity(**options)


def test_bounded_parity_walks_forward():
    frame = wild(4)
    frame.iloc[:150, 1] = np.nan
    options = {"window": 20, "lookback": 100, "rebalance": 100}
    walk = frame.dd.walk_forward(bounds={2: (0, 0.01)}, **options)
    assert (walk.weights[2] == 0.01).all() and (walk.weights[1] > 0).tolist() == [
        False,
        False,
        True,
    ]
    assert_allclose(walk.weights.sum(axis=1), 1)
    with pytest.raises(InfeasibleError, match="being a hedge"):
        frame.dd.walk_forward(bounds={2: (0.4, 0.41)}, **options)


def test_trades_and_the_risk_before_them(panel):
    held = {"Oil": 0.6, "SP500": 0.4}
    best = pickle.loads(pickle.dumps(panel.dd.optimize(previous=held)))
    assert_allclose(best.trades, best.weights - [0.4, 0, 0.6])
    assert best.weights.equals(panel.dd.optimize().weights)
    for text in repr(best), best._repr_html_():
        assert f"from {panel.dd.portfolio(held).dd.ced():.1%} to {best.risk:.1%}" in text
        assert "-0.6000" not in text and f"{best.trades['Oil']:.4f}" in text
    assert panel.dd.optimize(previous=held, max_turnover=0.1).trades.abs().sum() == approx(0.1)
    assert panel.dd.ced_parity().trades is None and "in sample" in repr(best)


def test_a_dead_holding_is_sold():
    frame = wild(5)
    frame.iloc[100:, 0], frame.iloc[100, 0] = 0.0, -1.0
    with pytest.warns(DrawdownWarning, match="dead"):
        assert frame.dd.optimize(risk="mdd", previous=1 / 6).trades[0] == -1 / 6


@pytest.mark.parametrize("start", ["1999", "2010"])
@pytest.mark.parametrize("total", [(0, 1), (-1, 2)])
def test_a_ratio_that_rises_as_the_position_shrinks(panel, start, total):
    dd = panel.loc[start:].dd
    with pytest.raises(InfeasibleError, match=r"rises as the position shrinks.*total=1"):
        dd.optimize("max_ratio", "pain", total=total)
    for cure in {"min_return": 0.03}, {"risk_free": 0.01}, {"constraints": lambda w: [w[1] >= 0.2]}:
        assert dd.optimize("max_ratio", "pain", total=total, **cure).weights.sum() > 0.1


def test_a_ratio_that_is_best_at_full_size(panel, compound):
    dd = panel.dd(compound=compound)
    loose = dd.optimize("max_ratio", "cdar", total=(0, 1))
    assert_allclose(loose.weights, dd.optimize("max_ratio", "cdar").weights, atol=1e-5)
    with pytest.raises(InfeasibleError, match=r"holding nothing beats a risk-free rate of -0\.005"):
        dd.optimize("max_ratio", "cdar", total=(0, 1), risk_free=-0.005)


@pytest.mark.parametrize("seed", range(4))
def test_a_flat_ratio_gives_the_largest_position(seed):
    dd, options = wild(seed).dd(compound=False), {"total": (0, 3), "expected_return": VIEWS}
    best = dd.optimize("max_ratio", "ulcer", bounds=(0, 3), **options)
    assert best.weights.sum() == approx(3, rel=1e-5)
    capped = dd.optimize("max_ratio", "ulcer", limits={"mdd": 0.01}, **options)
    assert dd.portfolio(capped.weights).dd(compound=False).mdd() == approx(0.01, rel=1e-5)


def test_a_large_tree_is_joined_at_its_nearest_ends(monkeypatch):
    rng = np.random.default_rng(0)
    angles = rng.permutation(np.cumsum(rng.uniform(0.01, 0.05, 40)))
    first, second = rng.normal(0, 0.01, (2, 500, 1))
    frame = pd.DataFrame(first * np.cos(angles) + second * np.sin(angles))
    monkeypatch.setattr(parity, "_MOST_ORDERED", 10)
    # The assets lie along an arc, so the right order is that of their angles.
    steps = np.diff(angles[parity._by_similarity(frame.to_numpy().T)])
    assert (steps > 0).all() or (steps < 0).all()
    assert frame.dd.hierarchical_parity("mdd").weights.sum() == approx(1)


def test_twins_with_different_expected_returns_are_not_averaged():
    fund = datasets.panel()["SP500"].dropna()
    twins = pd.DataFrame({"cheap": fund, "dear": fund})
    found = twins.dd.optimize("max_return", expected_return=[0.06, 0.05])
    assert_allclose(found.weights, [1, 0], atol=1e-8)

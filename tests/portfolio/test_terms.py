"""Cash, borrowing, costs by asset and bands."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from pdrawdown import DrawdownError, DrawdownWarning, InfeasibleError, datasets

COSTS = {"SP500": 0.001, "NASDAQ": 0.0, "Oil": 0.004}
TERMS = {"cost": COSTS, "cash": 0.03, "borrow": 0.08}
# Partly in cash, levered with a short, and net short.
WEIGHTS = [[0.2, 0.3, 0.1], [1.5, -0.8, 0.9], [-0.5, 0.1, 0.1]]


@pytest.fixture
def panel():
    return datasets.panel()[:600]


def plain_loop(returns, looks, *, cost=None, cash=0.0, borrow=None, band=None, year=252):
    """Return the returns and the trades' count. `looks` maps a period to the target before it."""
    earned, owed = ((1 + rate) ** (1 / year) - 1 for rate in (cash, borrow or cash))
    costs = np.array([cost[name] if cost else 0 for name in returns])
    held, found, trades = np.zeros(returns.shape[1]), [], 0
    for period, moves in enumerate(returns.fillna(0).to_numpy()):
        changes = np.abs(looks.get(period, held) - held)
        charge = 0
        if period in looks and (band is None or not trades or changes.max() > band):
            held, charge, trades = np.array(looks[period]), changes @ costs, trades + 1
        gain = held @ moves + (1 - held.sum()) * (owed if held.sum() > 1 else earned)
        held = held * (1 + moves) / (1 + gain)
        found.append(gain - charge)
    return np.array(found), trades


def daily(table, **options):
    return table.dd(periods_per_year=252, **options)


def test_reference_value_of_leverage():
    index = datasets.sp500()[["Close"]].pct_change().dropna()
    found = index.dd.portfolio(2, cash=0.04)
    assert [(1 + found).prod(), found.dd.mdd()] == approx([0.9160612, 0.9105152], abs=1e-7)


def test_reference_value_of_a_band(etfs):
    mix = {"SPY": 0.6, "TLT": 0.3, "GLD": 0.1}
    free, charged = (etfs.dd.portfolio(mix, band=0.05, cost=cost) for cost in (0, 0.001))
    assert [(1 + free).prod(), free.dd.mdd()] == approx([4.0344858, 0.3089314], abs=1e-7)
    assert (free != charged).sum() == 1 + 21


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize(
    ("rebalance", "band"), [(1, None), (1, 0.03), (7, None), (7, 0.03), ("never", None)]
)
@pytest.mark.parametrize("terms", [TERMS, {"cash": 0.05}, {"borrow": 0.05}])
def test_portfolio_and_attribution_match_a_plain_loop(panel, weights, rebalance, band, terms):
    gappy = panel.copy()
    gappy.iloc[5:500:9, 2] = np.nan
    looks = dict.fromkeys(range(0, 600, 600 if rebalance == "never" else rebalance), weights)
    expected, _ = plain_loop(gappy, looks, band=band, **terms)
    dd, options = daily(gappy, kind="returns"), {"rebalance": rebalance, "band": band, **terms}
    assert_allclose(dd.portfolio(weights, **options), expected, atol=1e-13)
    table = dd.attribution(weights, top=3, **options)
    assert list(table)[3:] == ["cash", "costs"][: 1 + ("cost" in terms)]
    depths = pd.Series(expected).dd.episodes(3)["depth"]
    assert_allclose(table.sum(axis=1), depths, atol=1e-12)


def test_monthly_rows_earn_a_month_of_interest():
    months = datasets.panel().dd.resample("ME")
    looks = dict.fromkeys(range(len(months)), WEIGHTS[0])
    expected, trades = plain_loop(months, looks, band=0.04, year=12, **TERMS)
    assert 5 < trades < len(months) / 2
    assert_allclose(months.dd.portfolio(WEIGHTS[0], band=0.04, **TERMS), expected, atol=1e-13)


def test_a_loan_that_is_left_alone_compounds():
    table = pd.DataFrame({"a": [0.1, 0.0, 0.0]}, pd.date_range("2020", periods=3, freq="YE"))
    found = table.dd.portfolio(2, rebalance="never", cash=0.01, borrow=0.1)
    assert_allclose((1 + found).cumprod(), 2.2 - 1.1 ** np.arange(1, 4))


def test_a_new_row_of_weights_is_a_new_target(panel):
    rows = [[0.01, 0.02, 0], [0.03, 0.02, 0], [0.9, 0.6, -0.2], [0.5, 0.2, 0.1]]
    table = pd.DataFrame(rows, panel.index[[9, 99, 199, 299]], panel.columns)
    looks = dict(zip((0, 90, 190, 290), rows))
    expected, trades = plain_loop(panel[10:], looks, band=0.05, **TERMS)
    assert trades == 3
    found = daily(panel).portfolio(table, rebalance="never", band=0.05, **TERMS)
    assert_allclose(found, expected, atol=1e-13)


def test_a_weight_exactly_on_the_band_stays(panel):
    table = pd.DataFrame({"Oil": [0.6, 0.65]}, panel.index[[0, 1]])
    assert (panel * 0).dd.portfolio(table, band=0.05, cost=0.01).iloc[1] == 0


@pytest.mark.parametrize("band", [None, 0.5])
def test_an_asset_that_is_sold_earns_cash(panel, band):
    ending = panel.assign(Oil=panel["Oil"][:100])
    found = daily(ending).portfolio({"Oil": 1}, ended="cash", cash=0.05, band=band)
    assert_allclose(found, [*panel["Oil"][:100], *[1.05 ** (1 / 252) - 1] * 500], atol=1e-15)


def test_a_weight_on_an_asset_that_does_not_exist_earns_cash(panel):
    ending = panel.assign(Oil=panel["Oil"][:100])
    table = pd.DataFrame({"Oil": [1, 0], "SP500": [0, 1]}, panel.index[[0, 199]])
    with pytest.warns(DrawdownWarning, match="counts as cash"):
        found = daily(ending).portfolio(table, cash=0.05)
    assert_allclose(found[99:199], 1.05 ** (1 / 252) - 1)


def test_attribution_keeps_interest_and_costs_apart_from_assets_of_those_names(panel):
    named = panel.set_axis(["cash", "costs", "Oil"], axis=1)
    options = {"periods": "YE", "rebalance": "never", "cost": 0.01, "borrow": 0.1}
    row = daily(named, compound=False).attribution([0, 0, 0.5], **options).iloc[0]
    assert list(row.index[3:]) == ["cash (portfolio)", "costs (portfolio)"]
    assert row.drop("Oil").tolist() == approx([0, 0, 0, 0.005])
    assert list(panel.dd.attribution(cost=dict.fromkeys(panel, 0))) == list(panel)


def test_costs_by_asset_on_money(panel):
    found = panel.dd(kind="pnl").portfolio([2, 1, -3], cost=pd.Series([5, 0, 1], panel.columns))
    assert_allclose(found, panel @ [2, 1, -3] - np.eye(600)[0] * 13, atol=1e-13)


def test_money_has_no_band(panel):
    dd = panel.dd(kind="pnl")
    with pytest.warns(DrawdownWarning, match="Leave out band=2"):
        assert dd.portfolio(1, band=2).equals(dd.portfolio(1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cost": COSTS | {"Gold": 0}}, "cost names 'Gold'"),
        ({"cost": {"SP500": 0.001, "NASDAQ": 0}}, "no value for 'Oil'"),
        ({"cost": COSTS | {"Oil": np.nan}}, "The cost of 'Oil'"),
        ({"band": -0.1}, "at least 0"),
        ({"band": 5}, "pass 0.05"),
        ({"borrow": 4}, "pass 0.04"),
    ],
)
def test_bad_terms_are_refused(panel, options, message):
    for call in (panel.dd.portfolio, panel.dd.attribution):
        with pytest.raises(DrawdownError, match=message):
            call(**options)
    with pytest.raises(DrawdownError, match=message):
        panel.dd.walk_forward("equal", lookback=100, **options)


def test_an_asset_that_is_never_traded_needs_no_cost(panel):
    table = pd.DataFrame({"Oil": [1, 0], "SP500": [0, 1]}, panel.index[[0, -1]])
    found = panel.dd.portfolio(table, cost={"Oil": 0.01})
    assert found.equals(panel.dd.portfolio(table, cost=0.01))


@pytest.mark.parametrize("band", [None, 0.15])
def test_a_walk_forward_matches_a_plain_loop(panel, band):
    def fit(past):
        return (0.005 / past.std()).to_numpy()

    looks = {end - 100: fit(panel[end - 100 : end]) for end in range(100, 600, 10)}
    expected, trades = plain_loop(panel[100:], looks, band=band, **TERMS)
    options = {"lookback": 100, "rebalance": 10, "drift": band is None, "band": band}
    walk = daily(panel).walk_forward(fit, **options, **TERMS)
    assert_allclose(walk.returns, expected, atol=1e-13)
    assert (walk.turnover > 0).sum() == trades > 1
    replayed = daily(panel).portfolio(walk.weights, rebalance="never", **TERMS)
    assert_allclose(replayed, expected, atol=1e-13)


def test_a_band_does_not_keep_an_asset_that_has_left(panel):
    ending = panel.assign(Oil=panel["Oil"][:200])
    walk = ending.dd.walk_forward("equal", lookback=100, rebalance=50, band=0.9)
    assert (walk.weights["Oil"] > 0).tolist() == [True] * 3 + [False] * 7
    assert (walk.turnover > 0).sum() == 2


@pytest.mark.parametrize("target", [0.05, 0.6])
@pytest.mark.parametrize("rates", [{"cash": 0.03, "borrow": 0.08}, {"cash": -0.01}])
def test_the_financed_multiple_has_the_target_ced(panel, compound, target, rates):
    dd = panel.dd(compound=compound)
    for name, multiple in dd.scale_to_ced(target, **rates).items():
        held = dd.portfolio({name: multiple}, **rates)
        assert held.dd(compound=compound).ced() == approx(target, rel=1e-9)


def test_a_financed_target_that_cannot_be_met(panel):
    with pytest.raises(InfeasibleError, match="cash itself loses"):
        panel["SP500"].dd.scale_to_ced(0.001, cash=-0.05)
    with pytest.raises(InfeasibleError, match="leverage adds no drawdown"):
        (panel["SP500"] * 0 + 0.001).dd.scale_to_ced(0.1, cash=0.02)


def test_a_loan_makes_a_drawdown_where_there_was_none(panel):
    steady = daily(panel["SP500"] * 0, compound=False)
    expected = 1 + 0.1 / (125 * (1.05 ** (1 / 252) - 1))
    assert steady.scale_to_ced(0.1, borrow=0.05) == approx(expected)


@pytest.fixture
def bills(panel):
    return pd.Series(np.linspace(0, 2e-4, len(panel)), panel.index)


def test_cash_as_a_series(panel, bills):
    expected = 0.4 * panel["Oil"] + 0.6 * bills
    assert_allclose(panel.dd.portfolio({"Oil": 0.4}, cash=bills), expected, atol=1e-15)
    walk = panel.dd.walk_forward(lambda past: {"Oil": 0.4}, lookback=100, rebalance=70, cash=bills)
    assert_allclose(walk.returns, expected[100:], atol=1e-15)


def test_each_fit_takes_the_risk_free_rate_of_its_own_lookback(panel, bills):
    rising, options = daily(panel + 0.002), {"objective": "max_ratio", "risk": "cdar"}
    walk = rising.walk_forward("optimize", lookback=200, rebalance=200, risk_free=bills, **options)
    for start, (_, found) in zip((0, 200), walk.weights.iterrows(), strict=True):
        past = daily(panel[start : start + 200] + 0.002)
        rate = (1 + bills[start : start + 200]).prod() ** (252 / 200) - 1
        assert_allclose(found, past.optimize(risk_free=rate, **options).weights, atol=1e-6)
        assert_allclose(found, past.optimize(risk_free=bills, **options).weights, atol=1e-6)
    with pytest.raises(InfeasibleError, match=f"rate of {rate:.4f}"[:-1]):
        daily(panel[200:400] - 0.01).optimize(risk_free=bills, **options)

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal
from pytest import approx

from pdrawdown import DrawdownError, DrawdownWarning, TooShortError, datasets

MIX = {"SPY": 0.6, "TLT": 0.3, "GLD": 0.1}


def held_in_shares(returns, trades, cost):
    """Keep a book of shares and cash. `trades` maps a period to the weights bought before it."""
    prices, shares, cash, found = np.ones(returns.shape[1]), 0, 1.0, []
    for period, moves in enumerate(returns.to_numpy()):
        wealth, turnover = cash + np.sum(shares * prices), 0
        if period in trades:
            turnover = np.abs(trades[period] - shares * prices / wealth).sum()
            shares, cash = wealth * trades[period] / prices, wealth * (1 - np.sum(trades[period]))
        prices = prices * (1 + moves)
        found.append((cash + np.sum(shares * prices)) / wealth - 1 - cost * turnover)
    return found


@pytest.mark.parametrize(
    ("rebalance", "expected"),
    [
        (1, [4.1539611, 0.3001838, 0.2226491, 4.0438418]),
        ("ME", [3.8878713, 0.3153456, 0.2254654, 3.8650326]),
        ("YE", [4.0362952, 0.2819963, 0.2066185, 4.0262393]),
        ("never", [3.7486533, 0.2638650, 0.2128643, 3.7449142]),
    ],
)
def test_reference_values(etfs, rebalance, expected):
    free, charged = (etfs.dd.portfolio(MIX, rebalance=rebalance, cost=cost) for cost in (0, 0.001))
    found = [(1 + free).prod(), free.dd.mdd(), free.dd.ced(), (1 + charged).prod()]
    assert found == approx(expected, abs=1e-7)


@pytest.mark.parametrize("weights", [[0.2, 0.3, 0.1], [1.5, -0.8, 0.9]])
@pytest.mark.parametrize("rebalance", [1, 7, "W", "ME", "QE", "2ME", "never"])
def test_holdings_match_a_book_of_shares(panel, compound, weights, rebalance):
    if isinstance(rebalance, int) or rebalance == "never":
        periods = range(0, 600, 600 if rebalance == "never" else rebalance)
    else:
        periods = pd.Series(range(600), panel.index).resample(rebalance).first()
    expected = held_in_shares(panel, dict.fromkeys(periods, np.array(weights)), 0.002)
    dd, options = panel.dd(compound=compound), {"rebalance": rebalance, "cost": 0.002}
    assert_allclose(dd.portfolio(weights, **options), expected, atol=1e-13)
    assert dd.portfolio(weights, **options)[:333].equals(
        panel[:333].dd.portfolio(weights, **options)
    )


def test_each_row_of_a_table_is_a_trade(panel):
    table = pd.DataFrame(
        [[0.5, 0.5, 0], [0.5, 0.5, 0], [0, 1, -0.5]], panel.index[[9, 99, 299]], panel.columns
    )
    trades = dict(zip((0, 90, 290), table.to_numpy()))
    found = panel.dd.portfolio(table, rebalance="never", cost=0.01)
    assert_allclose(found, held_in_shares(panel[10:], trades, 0.01), atol=1e-13)
    trades |= {200: trades[90], 400: trades[290]}
    assert_allclose(
        panel.dd.portfolio(table, rebalance=200), held_in_shares(panel[10:], trades, 0), atol=1e-13
    )


def test_ruin_and_money():
    frame = pd.DataFrame({"a": [0.1, -1, 0, 0], "b": [0.1, 0.1, 0.1, 0.1]})
    assert frame.dd.portfolio([1, 0], rebalance="never").tolist() == [0.1, -1, 0, 0]
    assert frame.dd.portfolio(rebalance="never").tolist() == approx([0.1, -0.45, 0.1, 0.1])
    assert frame.dd.portfolio(rebalance=2, cost=0.01).tolist() == approx(
        [0.09, -0.45, 0.045, 0.1 * 0.55 / 1.05]
    )
    with pytest.warns(DrawdownWarning, match="ruin"):
        assert frame.dd.portfolio([2, 0], rebalance="never").tolist() == [0.2, -1, 0, 0]
    with pytest.warns(DrawdownWarning, match="do not drift"):
        assert frame.dd(kind="pnl").portfolio([2, 0], rebalance=2).tolist() == [0.2, -2, 0, 0]
    with pytest.raises(DrawdownError, match="never"):
        frame.dd.portfolio(rebalance="monthly")


def test_a_walk_with_drift_is_a_portfolio_that_trades_on_its_dates(panel):
    options = {"lookback": 200, "rebalance": "QE", "cost": 0.01}
    walk = panel.dd.walk_forward("equal", drift=True, **options)
    assert_allclose(walk.returns, panel.dd.portfolio(walk.weights, rebalance="never", cost=0.01))
    assert walk.turnover.iloc[1:].between(1e-3, 0.2).all()
    assert "at no cost" in repr(
        panel.dd.walk_forward("equal", **options)
    ) and "no cost" not in repr(walk)


@pytest.mark.parametrize("drift", [False, True])
def test_turnover_is_limited_from_the_weights_then_held(panel, drift):
    panel.iloc[450:, 0] = np.nan
    options = {
        "risk": "cdar",
        "max_turnover": 0.1,
        "lookback": 100,
        "rebalance": 50,
        "drift": drift,
    }
    walk = panel.dd.walk_forward("optimize", **options)
    forced = walk.turnover.index == walk.departures["date"].item()
    assert walk.turnover[~forced].iloc[1:].max() == approx(0.1)
    assert_allclose(walk.weights.sum(axis=1), 1)
    for method in ("risk_parity", "hierarchical_parity"):
        weights = panel.dd.walk_forward(method, risk="ulcer", lookback=300, rebalance=100).weights
        assert_allclose(weights.iloc[0], getattr(panel[:300].dd, method)("ulcer").weights)


@pytest.fixture(scope="module")
def with_dead_oil():
    prices = (1 + datasets.panel()[:"2004"]).cumprod()
    prices.loc["2001-06-15":, "Oil"] = 0
    return prices.dd(kind="prices")


@pytest.mark.parametrize(
    "method", ["min_ced", "equal", "ced_parity", lambda past: [0.3] * past.shape[1]]
)
def test_a_dead_asset_is_never_bought_again(with_dead_oil, method):
    walk = with_dead_oil.walk_forward(method, lookback=250, rebalance="QE")
    assert walk.weights.loc["2001-06-15":, "Oil"].eq(0).all()
    assert walk.departures.to_numpy().tolist() == [
        ["Oil", pd.Timestamp("2001-06-29"), "lost everything"]
    ]
    assert "'Oil' on 2001-06-29" in repr(walk)


@pytest.mark.parametrize("method", ["min_ced", "ced_parity", "vol_parity", "hierarchical_parity"])
def test_an_allocation_gives_a_dead_asset_no_weight(with_dead_oil, method):
    with pytest.warns(DrawdownWarning, match="'Oil'.*no weight.*2001-06-15"):
        found = getattr(with_dead_oil, method)()
    living = with_dead_oil.to_returns().drop(columns="Oil")
    assert_series_equal(found.weights.drop("Oil"), getattr(living.dd, method)().weights)
    assert found.weights["Oil"] == 0


def test_a_holiday_is_no_delisting(panel):
    panel.iloc[297:300, 0] = np.nan
    walk = panel.dd(kind="returns").walk_forward("equal", lookback=200, rebalance=100)
    assert walk.weights.eq(1 / 3).all(axis=None) and walk.departures.empty


def test_an_empty_column_is_named_alone(panel):
    with pytest.raises(TooShortError, match="for 'empty'. Leave"):
        panel.assign(empty=np.nan).dd.ced_parity()


@pytest.mark.parametrize(("freq", "per_year"), [("B", 252), ("ME", 12), ("h", 8760)])
def test_a_resampled_history(panel, freq, per_year):
    panel = panel.set_axis(pd.date_range("1970", periods=600, freq=freq))
    long = panel.dd.bootstrap(keep_mean=True, block=10, seed=0)
    rows = pd.Index(panel["a"]).get_indexer(long["a"])
    assert_allclose(long, panel.iloc[rows])
    assert np.mean(np.diff(rows) % 600 != 1) == approx(0.1, abs=0.01)
    assert_allclose(panel.dd.bootstrap(block=10, seed=0), long - panel.mean(), atol=1e-15)
    assert panel["a"].dd.bootstrap(keep_mean=True, block=10, seed=0).equals(long["a"])
    found = long.dd(compound=False).summary(window="1Y").loc["annual_return"]
    assert found.tolist() == approx((per_year * long.mean()).tolist())
    assert long.dd.portfolio(rebalance="YE").dd.stress().empty

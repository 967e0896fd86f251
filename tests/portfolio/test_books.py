"""Books of P&L, ruin, and holdings whose data ends."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from pdrawdown import DataError, DrawdownError, DrawdownWarning


def kept_by_hand(returns, trades, cost):
    """Follow the money in each asset. One whose return is missing has been sold."""
    held, wealth, found = np.zeros(returns.shape[1]), 1.0, []
    for period, moves in enumerate(returns.to_numpy()):
        wanted = wealth * np.array(trades[period]) if period in trades else held
        wanted = np.where(np.isnan(moves), 0, wanted)
        gains = wanted * np.nan_to_num(moves)
        found.append(max((gains.sum() - cost * np.abs(wanted - held).sum()) / wealth, -1))
        held, wealth = (
            (0 * held, 1.0) if found[-1] == -1 else (wanted + gains, wealth + gains.sum())
        )
    return found


def holding(frame, weights, rebalance, scheduled):
    """Return the argument `weights`, the rows that it covers, and its trades by period."""
    rows = frame[1:] if scheduled else frame
    if rebalance == "ME":
        periods = pd.Series(range(len(rows)), rows.index).resample("ME").first()
    else:
        periods = range(0, len(rows), len(rows) if rebalance == "never" else rebalance)
    if not scheduled:
        return weights, rows, dict.fromkeys(periods, weights)
    table = pd.DataFrame([weights, weights[::-1]], frame.index[[0, 400]], frame.columns)
    return table, rows, {each: table.iloc[int(each >= 400)] for each in [*periods, 400]}


every_way_to_hold = pytest.mark.parametrize(
    ("rebalance", "cost", "scheduled"),
    [(r, c, s) for r in (1, 7, "ME", "never") for c in (0, 0.002) for s in (False, True)],
)


def test_one_number_is_every_weight(panel):
    book = (1000 * panel).dd(kind="pnl")
    assert_allclose(book.portfolio(1), 1000 * panel.sum(axis=1))
    for call in (
        book.portfolio,
        book.attribution,
        book.contributions,
        lambda weights: book.rolling_contributions(weights, lookback=300, step=150),
        lambda weights: book.factor_contributions(["a"], weights),
    ):
        assert call(2).equals(call([2, 2, 2]))
        with pytest.warns(DrawdownWarning, match="weights=1 ") as caught:
            assert call(None).equals(call(1 / 3))
        assert len(caught) == 1
    assert_allclose(panel[["a"]].dd(kind="pnl").portfolio(), panel["a"])


@pytest.mark.slow
def test_a_report_on_a_book_says_that_it_is_an_average(panel, tmp_path):
    with pytest.warns(DrawdownWarning, match="weights=1 "):
        page = panel[:60].dd(kind="pnl").report(tmp_path / "book.html", seed=0)
    assert page.read_text(encoding="utf-8").count("average and not their sum") == 1


def test_a_held_short_is_ruined(tmp_path):
    dd = pd.DataFrame({"a": [50, 80, 110, 60]}).dd(kind="prices")
    with pytest.warns(DrawdownWarning, match="row 2 .*ruin"):
        assert dd.portfolio(-1, rebalance="never").tolist() == approx([-0.6, -1, 0])
    page = dd.report(tmp_path / "short.html", weights=-1, rebalance="never")
    assert "counts as ruin" in page.read_text(encoding="utf-8")


@every_way_to_hold
def test_a_loss_of_more_than_everything_is_ruin(panel, rebalance, cost, scheduled):
    panel.iloc[[200, 450], 1] = 4.0
    weights, rows, trades = holding(panel, [1.0, -0.9, 0.5], rebalance, scheduled)
    with pytest.warns(DrawdownWarning, match="ruin") as caught:
        found = panel.dd.portfolio(weights, rebalance=rebalance, cost=cost)
    assert len(caught) == 1
    assert_allclose(found, kept_by_hand(rows, trades, cost), atol=1e-13)
    with pytest.warns(DrawdownWarning, match="ruin"):
        assert panel.dd.attribution(weights, rebalance=rebalance).iloc[0].sum() == approx(1)
    with pytest.raises(DataError, match="not percent"):
        panel.dd.portfolio(100 * (weights if scheduled else np.array(weights)), cost=cost)


def test_costs_can_complete_a_ruin():
    frame = pd.DataFrame({"a": [-0.495, 0.1]})
    with pytest.warns(DrawdownWarning, match="ruin"):
        assert frame.dd.portfolio(2, rebalance="never", cost=0.01).tolist() == [-1, 0]


@pytest.mark.parametrize("drift", [False, True])
def test_a_walk_is_ruined_with_one_warning(panel, drift):
    panel.iloc[[250, 450], 1] = 4.0
    options, weights = {"lookback": 100, "rebalance": 100, "drift": drift}, np.array([1, -0.9, 0.5])
    with pytest.warns(DrawdownWarning, match="ruin") as caught:
        walk = panel.dd.walk_forward(lambda past: weights, **options)
    trades = dict.fromkeys(range(0, 500, 100 if drift else 1), weights)
    assert len(caught) == 1
    assert_allclose(walk.returns, kept_by_hand(panel[100:], trades, 0), atol=1e-13)
    with pytest.raises(DataError, match="not percent"):
        panel.dd.walk_forward(lambda past: 100 * weights, **options)
    with pytest.raises(DataError, match="ruined, so its risk cannot be split"):
        panel.dd.contributions(weights, risk="volatility")


@every_way_to_hold
def test_a_holding_that_ends_is_sold(panel, rebalance, cost, scheduled):
    panel.iloc[203:, 1] = panel.iloc[505:, 2] = np.nan
    weights, rows, trades = holding(panel, [0.6, 0.5, -0.2], rebalance, scheduled)
    options = {"rebalance": rebalance, "ended": "cash"}
    found = panel.dd.portfolio(weights, cost=cost, **options)
    assert_allclose(found, kept_by_hand(rows, trades, cost), atol=1e-13)
    prices = pd.concat([panel[:1].shift(-1, "B") * 0 + 1, (1 + panel).cumprod()])
    assert_allclose(prices.dd(kind="prices").portfolio(weights, cost=cost, **options), found)
    flat = panel.fillna(0).dd.attribution(weights, rebalance=rebalance)
    assert_allclose(panel.dd.attribution(weights, **options), flat, atol=1e-13)
    with pytest.warns(DrawdownWarning, match="by 'b'.*ended=\"cash\""):
        assert panel.dd.portfolio(weights, rebalance=rebalance).index[-1] == panel.index[202]


def test_a_late_start_still_shortens_a_book_that_sells():
    frame = pd.DataFrame({"a": [1, 2, 3, np.nan, np.nan], "b": [np.nan, 10, 20, 30, 40]})
    with pytest.warns(DrawdownWarning, match="by 'b'. Leave out assets that start late[^:]*$"):
        found = frame.dd(kind="pnl").portfolio(2, cost=0.5, ended="cash")
    assert found.tolist() == [24 - 2, 46, 60 - 1, 80]
    with pytest.raises(DrawdownError, match="'cash'"):
        frame.dd(kind="pnl").portfolio(1, ended="sell")


def test_a_report_goes_on_after_a_delisting(panel):
    panel.iloc[300:, 1] = np.nan
    page = panel.dd.report(ended="cash", seed=0)
    assert "kept in cash: b." in page.html and "shortened" not in page.html
    ced = panel.fillna(0).mean(axis=1).dd.ced()
    assert page.tables["headline"].loc["Portfolio", "ced"] == approx(ced)
    assert set(page.tables["holdings"].index) == {"a", "c", "Cash"}

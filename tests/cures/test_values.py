"""Cures for doubtful values, labels and accounts."""

import pandas as pd
import pytest

from pdrawdown import DrawdownWarning

from .known import (
    DAILY,
    DAYS,
    PRICES,
    assert_same,
    changes,
    mdd,
)
from .registry import cures


@cures("unsorted_numbers", "sort_index()", "pd.to_datetime", "reset_index(drop=True)")
def test_years_or_row_numbers(warned):
    years = pd.Series([-0.1, 0.3, -0.2, 0.1], [2002, 2004, 2001, 2003])
    with warned:
        years.dd.mdd()
    assert_same(years.sort_index().dd.mdd(), 0.28)
    assert_same(years.set_axis(pd.to_datetime(years.index.astype(str))).dd.mdd(), 0.28)
    assert_same(years.reset_index(drop=True).dd.mdd(), 0.2)


@cures("repeated_dates", "groupby(level=0).sum(min_count=1)")
def test_several_trades_a_day(warned):
    trades = pd.Series([5.0, -9, 6, -1], DAYS[[0, 1, 1, 2]])
    with warned:
        trades.dd(kind="pnl").mdd()
    assert_same(trades.groupby(level=0).sum(min_count=1).dd(kind="pnl").mdd(), 4)


@cures("repeated_dates", "groupby(level=0).last()")
def test_several_prices_a_day(warned):
    prices = pd.Series([100.0, 70, 90, 95], DAYS[[0, 1, 1, 2]])
    with warned:
        prices.dd(kind="prices").mdd()
    assert_same(prices.groupby(level=0).last().dd(kind="prices").mdd(), 0.1)


@cures("repeated_dates", "obj[~obj.index.duplicated()]", 'resample("D")')
def test_several_returns_a_day(warned):
    returns = pd.Series([0.1, -0.1, -0.1, 0.05], DAYS[[0, 1, 1, 2]])
    with warned:
        returns.dd.mdd()
    assert_same(returns[~returns.index.duplicated()].dd.mdd(), 0.1)
    with pytest.warns(DrawdownWarning, match="repeated"):  # They might still be copies.
        assert_same(returns.dd.resample("D"), [0.1, -0.19, 0.05])


@cures("newest_first", "pct_change", 'dd(kind="prices").to_returns()', 'kind="returns"')
def test_newest_first(warned):
    with warned:
        PRICES[::-1].pct_change().dropna().dd.mdd()
    assert_same(PRICES[::-1].dd(kind="prices").to_returns().dd.mdd(), mdd(DAILY[1:]))
    assert_same(DAILY[::-1].dd(kind="returns").mdd(), mdd(DAILY))


@cures("lost_moves", "pct_change", 'dd(kind="prices").to_returns()', 'kind="returns"')
def test_a_missing_price(warned):
    prices = PRICES.mask(DAYS[50] == DAYS)
    returns = prices.pct_change(fill_method=None)
    with warned:
        returns.dd.mdd()
    assert_same(prices.dd(kind="prices").to_returns().dd.mdd(), mdd(changes(prices.dropna())))
    assert_same(returns.dd(kind="returns").mdd(), mdd(returns.dropna()))


@cures("prices_as_returns", 'dd(kind="prices")', 'kind="returns"')
def test_a_penny_stock(warned):
    prices = PRICES / 500
    with warned:
        prices.dd.mdd()
    assert_same(prices.dd(kind="prices").mdd(), mdd(DAILY[1:]))
    assert prices.dd(kind="returns").mdd() == 0


@cures("bad_tick", "make it NaN", "to_returns(flows=...)", "audit()")
def test_a_bad_tick(warned):
    spike = pd.Series(2000.0, DAYS[[50]])
    prices = pd.Series(100.0, DAYS).add(spike, fill_value=0)
    with warned:
        prices.dd(kind="prices").mdd()
    assert prices.mask(prices > 100).dd(kind="prices").mdd() == 0
    assert str(DAYS[50].date()) in prices.dd(kind="prices").audit().to_string()
    flows = pd.Series([2000.0, -2000], DAYS[50:52])
    assert_same(prices.dd(kind="prices").to_returns(flows=flows).dd.mdd(), 0)


@cures("change_of_unit", "to_returns(flows=...)", "audit()")
def test_a_deposit_like_a_change_of_unit(warned):
    values = PRICES.where(DAYS[50] > DAYS, 100 * PRICES)
    with warned:
        values.dd(kind="prices").mdd()
    assert str(DAYS[50].date()) in values.dd(kind="prices").audit().to_string()
    flows = 99 * PRICES.iloc[[50]]
    assert_same(values.dd(kind="prices").to_returns(flows=flows).dropna(), DAILY[1:])


@cures("money_in_empty_account", "add it to flows")
def test_a_late_dividend(warned):
    account = pd.Series([100.0, 110, 0, 0, 2], DAYS[:5]).dd(kind="prices")
    with warned:
        account.to_returns(flows=pd.Series([-110.0], DAYS[[2]]))
    flows = pd.Series([-110.0, 2], DAYS[[2, 4]])
    assert_same(account.to_returns(flows=flows).dropna(), [0.1, 0, 0, 0])


@cures("timing_of_flows", 'flows_at="split"', 'flows_at="end"')
def test_a_large_deposit(warned):
    account = pd.Series([100.0, 100, 1120], DAYS[:3]).dd(kind="prices")
    flows = pd.Series([1000.0], DAYS[[2]])
    with warned:
        account.to_returns(flows=flows)
    assert_same(account.to_returns(flows=flows, flows_at="split").iloc[-1], 20 / 1100)
    assert_same(account.to_returns(flows=flows, flows_at="end").iloc[-1], 20 / 100)


FIRSTS = pd.Series([100.0, 110, 122, 123, 124], pd.date_range("2020", periods=5, freq="MS"))


@cures("misdated_flows", 'to_period("D")', 'to_period("M")')
def test_statements_on_firsts(warned):
    flows = pd.Series([20.0], pd.to_datetime(["2020-02-14"]))
    with warned:
        FIRSTS.dd(kind="prices").to_returns(flows=flows)
    by_day = FIRSTS.to_period("D").dd(kind="prices").to_returns(flows=flows)
    assert_same(by_day.dropna(), [10 / 100, -8 / 110, 1 / 122, 1 / 123])
    by_month = FIRSTS.to_period("M").dd(kind="prices").to_returns(flows=flows)
    assert_same(by_month.dropna(), [-10 / 100, 12 / 110, 1 / 122, 1 / 123])

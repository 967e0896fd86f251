"""Doubtful input that once gave a wrong number in silence, or advice that did harm."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pdrawdown
from pdrawdown import DataError, DrawdownError, DrawdownWarning


def daily(values):
    return pd.Series(values, pd.bdate_range("2024-01-01", periods=len(values)), dtype=float)


@pytest.mark.parametrize("seed", range(20))
def test_limits_on_cumulative_pnl_are_those_of_the_same_pnl(seed):
    hours = pd.date_range("2024-01-01", periods=40, freq="6h")
    pnl = pd.Series(np.random.default_rng(seed).normal(0, 400, 40).round(), hours)
    for limits in ({"floor": 900}, {"depth": 700, "lock": 100}, {"daily_loss": 600}):
        expected = pnl.dd(kind="pnl").stop_time(**limits)
        assert pnl.cumsum().dd(kind="cumulative_pnl").stop_time(**limits) == expected


def test_an_opening_gain_keeps_a_running_total_off_its_floor():
    total = daily([1500, 1800, 900, -300, -700])
    assert total.dd(kind="cumulative_pnl").stop_time(floor=1000) is None
    assert total.dd(kind="levels").stop_time(floor=2100) == total.index[-1]


def test_a_share_given_as_a_limit_on_money_warns(returns):
    pnl = (1e5 * returns).dd(kind="pnl")
    forecast = pnl.forecast(5, model="brownian", n_paths=100, seed=0)
    for call in (lambda x: pnl.stop_time(depth=x), forecast.chance, pnl.scale_to_ced):
        with pytest.warns(DrawdownWarning, match="0.1, is taken as money"):
            call(0.1)


def test_a_limit_in_money_on_a_balance_names_its_kind():
    balance = daily([50_000, 51_000, 48_500])
    with pytest.raises(DrawdownError, match='kind="levels"') as caught:
        balance.dd(kind="prices").stop_time(depth=2000)
    assert "depth=20" not in str(caught.value).replace("depth=2000", "")
    assert balance.dd(kind="levels").stop_time(depth=2000) == balance.index[-1]


@pytest.mark.parametrize("others", [{}, {"2024-03-05 10:00": 0}])
def test_a_flow_without_a_time_among_hourly_balances_warns(others):
    hours = pd.date_range("2024-03-04", periods=72, freq="h")
    account = pd.Series(np.where(hours < "2024-03-05 13:00", 1e3, 1.1e3), hours).dd(kind="prices")
    with pytest.warns(DrawdownWarning, match="time of day"):
        account.to_returns(
            flows={pd.Timestamp(k): v for k, v in {"2024-03-05": 100, **others}.items()}
        )
    assert not account.to_returns(flows={"2024-03-05 13:00": 100}).any()


def test_a_flow_dated_by_its_month_among_daily_balances_warns():
    account = daily([1000] * 10 + [1030] * 30).dd(kind="prices")
    with pytest.warns(DrawdownWarning, match="its own date"):
        account.to_returns(flows={pd.Period("2024-01"): 30})


@pytest.mark.parametrize("month", [1, 2, 4])
@pytest.mark.parametrize("deposit", [500, 2000])
def test_statements_on_each_first_are_told_to_say_so(month, deposit):
    firsts = pd.date_range("2024", periods=5, freq="MS")
    values = pd.Series(np.where(firsts.month > month, 1000 + deposit, 1000.0), firsts)
    flows = {pd.Timestamp(2024, month, 15): deposit}
    with pytest.raises((DataError, DrawdownWarning), match=r'to_period\("D"\)') as caught:
        values.dd(kind="prices").to_returns(flows=flows)
    assert "split" not in str(caught.value)
    assert not values.to_period("D").dd(kind="prices").to_returns(flows=flows).any()


def test_a_stated_timing_is_believed_where_each_flow_has_its_value():
    account, flows = daily([1000, 11_100, 11_100]).dd(kind="prices"), {"2024-01-02": 10_000}
    assert account.to_returns(flows=flows, flows_at="end").tolist() == approx([0.1, 0])
    with pytest.warns(DrawdownWarning, match='state flows_at="end"'):
        account.to_returns(flows=flows)
    monthly = pd.Series([1000, 11_100], pd.date_range("2023-12-31", periods=2, freq="ME"))
    with pytest.warns(DrawdownWarning, match="value the account on the date"):
        monthly.dd(kind="prices").to_returns(flows=flows, flows_at="end")


def test_pnl_beyond_its_capital_is_ruin():
    with pytest.raises(DataError, match="ruined at row 2024-01-02") as caught:
        daily([-400, -900, 100]).dd(kind="pnl").to_returns(capital=1000)
    assert "flows" not in str(caught.value)


def test_repeated_dates_get_the_cure_of_their_kind():
    pnl = daily([400, -100, -900, 300])
    pnl.index = pnl.index[[0, 1, 1, 2]]
    with pytest.warns(DrawdownWarning, match=r"groupby\(level=0\).sum"):
        assert pnl.dd(kind="pnl").mdd() == 1000
    assert pnl.groupby(level=0).sum(min_count=1).dd(kind="pnl").mdd() == 1000
    with pytest.warns(DrawdownWarning, match=r"groupby\(level=0\).last"):
        assert pnl.cumsum().dd(kind="cumulative_pnl").mdd() == 1000
    assert pnl.cumsum().groupby(level=0).last().dd(kind="cumulative_pnl").mdd() == 1000


def test_low_yields_in_percent_warn(returns, data_file):
    bills = pdrawdown.read(data_file("rates_and_prices.csv")).iloc[:, 1]["2009":"2015"]
    half = returns["2009-02":"2015-11"].to_frame().dd
    for cash in (bills.dd(kind="rate"), (0 * bills + 0.9).dd(kind="rate"), 0.9):
        with pytest.warns(DrawdownWarning, match="divide them by 100|pass cash=0.009"):
            half.portfolio([0.5], cash=cash)
    assert half.portfolio([0.0], cash=(bills / 100).dd(kind="rate")).sum() < 0.01


@pytest.mark.filterwarnings("ignore:The Sterling ratio")
@pytest.mark.parametrize("rule", [None, "ME"])
def test_another_scale_than_the_benchmarks_warns(rule):
    panel = pdrawdown.datasets.panel()
    panel = panel.dd.resample(rule) if rule else panel
    funds, index, window = panel[["NASDAQ", "Oil"]], panel["SP500"], "6M"
    for data, benchmark in (
        ((100 * funds).dd(kind="percent"), index),
        ((100 * funds).dd(compound=False), index),
        (funds.dd(compound=False), 100 * index),
        ((1e5 * funds).dd(kind="pnl"), index),
    ):
        for call in (data.drawdown_beta, data.screen):
            with pytest.warns(DrawdownWarning, match="differ in scale"):
                call(benchmark=benchmark, window=window)
    cured = (100 * funds).dd(kind="percent").drawdown_beta(index.dd(kind="returns"), window=window)
    assert_allclose(cured, funds.dd.drawdown_beta(index, window=window))


def test_cash_beside_stocks_is_no_other_scale(managers):
    for table, kind in ((managers, None), (100 * managers, "percent"), (1e6 * managers, "pnl")):
        for benchmark in ("SP500 TR", "US 3m TR"):
            assert len(table.dd(kind=kind).relative_to(benchmark)) == len(table)


@pytest.mark.filterwarnings("ignore:The Sterling ratio")
def test_cash_in_fractions_beside_percent_or_money_warns(managers):
    funds, cash = managers[["HAM1", "HAM3"]], managers["US 3m TR"]
    with pytest.warns(DrawdownWarning, match="read in percent"):
        (100 * funds).dd(kind="percent").portfolio([0.3, 0.3], cash=cash)
    with pytest.warns(DrawdownWarning, match="read as money"):
        (1e5 * funds).dd(kind="pnl").screen(window=6, risk_free=cash)
    cured = (100 * funds).dd(kind="percent").portfolio([0.3, 0.3], cash=cash.dd(kind="returns"))
    assert_allclose(cured, funds.dd.portfolio([0.3, 0.3], cash=cash))


def test_a_band_without_dates_to_look_at_it_warns(panel):
    with pytest.warns(DrawdownWarning, match="pass rebalance=1"):
        ignored = panel.dd.portfolio(rebalance="never", band=0.01)
    assert ignored.equals(panel.dd.portfolio(rebalance="never"))
    assert not np.allclose(ignored, panel.dd.portfolio(rebalance=1, band=0.01))


_MONTHS = pd.date_range("2020-01-31", periods=12, freq="ME")
_DAYS = [int(each) for each in _MONTHS.strftime("%Y%m%d")]


@pytest.mark.parametrize("table", [pl.DataFrame, pa.table])
@pytest.mark.parametrize(
    "dates",
    [
        {"timestamp": _MONTHS.as_unit("ms").asi8},
        {"stamp": _MONTHS.as_unit("s").asi8},
        {"month": [each // 100 for each in _DAYS]},
        {"year": list(range(2001, 2013))},
        {"date": [*_DAYS[:5], None, *_DAYS[6:]]},
    ],
    ids=lambda each: next(iter(each)),
)
def test_numbers_that_spell_dates_are_no_asset(table, dates):
    prices = [100.0, 110, 99, 88, 90, 95, 97, 99, 120, 118, 119, 125]
    found = pdrawdown.dd(table({**dates, "fund": prices}), kind="prices")
    assert found.mdd().to_dict() == {"fund": approx(0.2)}
    assert found.portfolio().dd.mdd() == approx(0.2)


def test_dates_out_of_order_with_one_missing_are_refused():
    table = pl.DataFrame({"date": [None, *_DAYS[::-1]], "fund": np.arange(13.0) + 1})
    with pytest.raises(DataError, match="no date"):
        pdrawdown.dd(table, kind="prices").mdd()


def test_a_pandas_column_of_epochs_is_refused():
    table = pd.DataFrame({"time": _MONTHS.as_unit("s").asi8, "fund": np.arange(12.0) + 1})
    with pytest.raises(DataError, match="holds dates"):
        table.dd(kind="prices").portfolio()


def test_a_small_deposit_between_statements_dated_on_each_first_is_doubted():
    firsts = pd.date_range("2023-01-01", periods=6, freq="MS")
    values, flows = pd.Series([1000, 1030, 1100, 1140, 1110, 1150], firsts), {"2023-02-15": 100}
    with pytest.warns(DrawdownWarning, match='to_period\\("D"\\)'):
        values.dd(kind="prices").to_returns(flows=flows, flows_at="end")
    cured = values.to_period("D").dd(kind="prices").to_returns(flows=flows, flows_at="end")
    assert_allclose(cured.iloc[:2], [0.03, 1000 / 1030 - 1])


def test_low_yields_in_percent_show_by_their_whole_points():
    months = pd.date_range("2011-01-31", periods=12, freq="ME")
    bills = pd.Series([15, 13, 6, 10, 4, 5, 2, 4, 1, 2, 1, 3], months) / 100
    with pytest.warns(DrawdownWarning, match="divide them by 100"):
        bills.dd(kind="rate").to_returns()
    assert (bills / 100).dd(kind="rate").to_returns().max() < 2e-4


def test_cash_in_fractions_is_doubted_as_a_benchmark_of_percent():
    months = pd.date_range("2001-01-31", periods=60, freq="ME")
    fund = pd.Series(np.random.default_rng(0).normal(0.5, 1.5, 60), months)
    with pytest.warns(DrawdownWarning, match="differ in scale"):
        fund.dd(kind="percent").relative_to(pd.Series(0.004, months))

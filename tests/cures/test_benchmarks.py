"""Cures for a second series: a benchmark, factors, or a rate on cash."""

import numpy as np
import pandas as pd
from pytest import approx

from .known import (
    CAPITAL,
    DAILY,
    DAYS,
    MONTHLY,
    MONTHS,
    PAIR,
    PNL,
    assert_same,
    changes,
    excess,
    grown,
    mdd,
    noise,
)
from .registry import cures

FUND = DAILY + noise(DAYS, 2, 0.002)
RIGHT = excess(FUND, DAILY)


@cures("other_scale", 'dd(kind="returns")', 'dd(kind="percent")')
def test_a_benchmark_in_fractions(warned):
    fund = (100 * FUND).dd(kind="percent")
    with warned:
        fund.relative_to(DAILY)
    assert_same(fund.relative_to(DAILY.dd(kind="returns")), RIGHT)
    assert_same(fund.relative_to(DAILY.dd(kind="percent")), excess(FUND, DAILY / 100))


@cures("other_scale", "to_returns(capital=...)", 'dd(kind="pnl")')
def test_returns_beside_money(warned):
    pnl = PNL.dd(kind="pnl")
    with warned:
        pnl.relative_to(FUND)
    assert_same(pnl.to_returns(capital=CAPITAL).dd.relative_to(FUND), excess(DAILY, FUND))
    assert_same(pnl.relative_to(FUND.dd(kind="pnl")), PNL - FUND)


@cures("other_scale", 'If benchmark is in percent, pass series.dd(kind="percent")')
def test_a_benchmark_in_percent(warned):
    with warned:
        (FUND / 4).dd.relative_to(25 * DAILY)
    found = (FUND / 4).dd.relative_to((25 * DAILY).dd(kind="percent"))
    assert_same(found, excess(FUND / 4, DAILY / 4))


@cures("other_scale", 'kind="percent"', 'dd(kind="returns")', "to_returns(capital=...)")
def test_data_in_percent_or_money(warned):
    data, index = 24 * FUND, DAILY / 4
    with warned:
        data.dd.relative_to(index)
    found = data.dd(kind="percent").relative_to(index.dd(kind="returns"))
    assert_same(found, excess(data / 100, index))
    found = data.dd(kind="pnl").to_returns(capital=100).dd.relative_to(index)
    assert_same(found, excess(data / (100 + data.cumsum() - data), index))


def half_in_cash(assets, cash):
    """Return the interest that a portfolio is found to earn on its cash."""
    return 2 * assets.portfolio([0.5, 0], cash=cash) - DAILY


KINDS = 'dd(kind="rate")', 'dd(kind="returns")', 'dd(kind="prices")'
BILLS = pd.Series(1e-4, DAYS)


@cures("cash_as_yield", *KINDS[:2])
def test_a_yield_as_returns(warned):
    yields = pd.Series(0.0325, DAYS)
    with warned:
        half_in_cash(PAIR.dd, yields)
    interest = half_in_cash(PAIR.dd, yields.dd(kind="rate"))
    assert (1 + interest["2020-02":"2021-01"]).prod() - 1 == approx(0.0325, abs=0.001)
    assert_same(half_in_cash(PAIR.dd, yields.dd(kind="returns")), yields)


@cures("cash_as_yield", KINDS[2])
def test_the_price_of_cash_as_returns(warned):
    fund = grown(pd.Series(1e-4, DAYS.insert(0, pd.Timestamp("2019-12-31")))) / 1000
    with warned:
        half_in_cash(PAIR.dd, fund)
    assert_same(half_in_cash(PAIR.dd, fund.dd(kind="prices")), BILLS)


@cures("cash_that_loses", *KINDS)
def test_a_yield_as_prices(warned):
    yields = pd.Series(np.where(DAYS.year == 2020, 0.0325, 0.0225), DAYS)
    assets = grown(PAIR).dd(kind="prices")
    with warned:
        assets.portfolio([0, 0], cash=yields)
    interest = assets.portfolio([0, 0], cash=yields.dd(kind="rate"))
    assert (1 + interest["2020"]).prod() - 1 == approx(0.0325, abs=0.001)
    assert_same(assets.portfolio([0, 0], cash=yields.dd(kind="returns")).dropna(), yields[1:])
    assert_same(assets.portfolio([0, 0], cash=yields.dd(kind="prices")).dropna(), changes(yields))


@cures("cash_in_fractions", 'dd(kind="returns")', 'dd(kind="percent")')
def test_cash_in_fractions(warned):
    assets = (100 * PAIR).dd(kind="percent")
    with warned:
        half_in_cash(assets, BILLS)
    assert_same(half_in_cash(assets, BILLS.dd(kind="returns")), BILLS)
    assert_same(half_in_cash(assets, BILLS.dd(kind="percent")), BILLS / 100)


@cures("missing_rates", "Pass cash for those dates", "cut the data")
def test_a_short_series_of_cash(warned):
    with warned:
        half_in_cash(PAIR.dd, BILLS[100:])
    assert_same(half_in_cash(PAIR.dd, BILLS), BILLS)
    assert_same(half_in_cash(PAIR[100:].dd, BILLS[100:])[100:], BILLS[100:])


@cures("unmatched_rows", "Pass benchmark for those dates", "cut the data")
def test_a_short_benchmark(warned):
    with warned:
        FUND.dd.relative_to(DAILY[100:])
    assert_same(FUND.dd.relative_to(DAILY), RIGHT)
    assert_same(FUND[100:].dd.relative_to(DAILY[100:]), RIGHT[100:])


@cures("short_benchmark", "a longer benchmark, or none")
def test_a_screen_with_a_short_benchmark(warned):
    with warned:
        PAIR.dd.screen(window=20, benchmark=FUND[200:])
    for benchmark in (FUND, None):
        assert_same(PAIR.dd.screen(window=20, benchmark=benchmark).loc["a", "mdd"], mdd(DAILY))


@cures("flat_benchmark", "another benchmark")
def test_a_benchmark_that_never_falls(warned):
    with warned:
        DAILY.dd.drawdown_beta(BILLS, window=20)
    assert_same(DAILY.dd.drawdown_beta(DAILY, window=20), 1)


@cures("missing_returns", 'kind="returns"')
def test_a_return_that_spans_a_hole(warned):
    fund = changes(grown(MONTHLY).drop(MONTHS[50]))
    with warned:
        fund.dd.relative_to(MONTHLY)
    assert_same(fund.dd(kind="returns").relative_to(MONTHLY), np.zeros(len(fund)))


@cures("rows_apart", "daily values", 'to_period("M")')
def test_months_that_end_on_other_days(warned):
    fund = grown(MONTHLY)
    index = fund.set_axis(MONTHS - pd.Timedelta(days=6))
    with warned:
        fund.dd(kind="prices").relative_to(index)
    assert_same(
        fund.to_period("M").dd(kind="prices").relative_to(index.to_period("M")).dropna(),
        np.zeros(149),
    )
    assert_same(
        fund.dd(kind="prices").relative_to(fund.resample("D").ffill()).dropna(), np.zeros(149)
    )


FRIDAYS = pd.date_range("2020-01-03", periods=100, freq="W-FRI")
WEEKLY = noise(FRIDAYS, size=0.02)


@cures("rows_apart", 'to_period("W")')
def test_weeks_that_end_on_other_days(warned):
    fund = grown(WEEKLY)
    index = fund.shift(-2, freq="D")
    with warned:
        fund.dd(kind="prices").relative_to(index)
    found = fund.to_period("W").dd(kind="prices").relative_to(index.to_period("W"))
    assert_same(found.dropna(), np.zeros(99))


@cures("one_period_off", 'to_period("W")')
def test_weeks_dated_on_mondays(warned):
    index = grown(noise(pd.bdate_range("2020-01-06", periods=500)))
    fund = index[4::5].shift(-4, freq="D")
    with warned:
        fund.dd(kind="prices").relative_to(index)
    assert_same(fund.to_period("W").dd(kind="prices").relative_to(index).dropna(), np.zeros(99))


@cures("one_period_off", 'to_period("W-SAT")')
def test_weeks_dated_on_sundays(warned):
    index = grown(noise(pd.bdate_range("2020-01-06", periods=500)))
    fund = index[4::5].shift(-5, freq="D")
    with warned:
        fund.dd(kind="prices").relative_to(index)
    assert_same(fund.to_period("W-SAT").dd(kind="prices").relative_to(index).dropna(), np.zeros(99))


@cures("one_period_off", 'to_period("M")')
def test_months_dated_on_their_first_working_day(warned):
    index = grown(noise(pd.bdate_range("2015", "2019-12-31")))
    fund = index.resample("BMS").last()
    with warned:
        fund.dd(kind="prices").relative_to(index)
    assert_same(fund.to_period("M").dd(kind="prices").relative_to(index).dropna(), np.zeros(59))


@cures("one_period_off", 'to_period("D")')
def test_values_of_each_first(warned):
    index = grown(noise(pd.date_range("2015", "2020")))
    fund = index[index.index.day == 1]
    with warned:
        fund.dd(kind="prices").relative_to(index)
    assert_same(fund.to_period("D").dd(kind="prices").relative_to(index).dropna(), np.zeros(60))


@cures("one_period_off", "shift(freq=...)")
def test_days_labelled_by_their_start(warned):
    early = FUND.shift(-1, freq="B")
    with warned:
        early.dd.relative_to(DAILY)
    assert_same(early.shift(freq="B").dd.relative_to(DAILY), RIGHT)


@cures("one_period_off", 'dd.resample("W")')
def test_markets_that_close_at_other_hours(warned):
    index = noise(pd.bdate_range("2020-01-06", periods=500))
    fund = 0.7 * index.shift(fill_value=0) + 0.3 * index
    with warned:
        fund.dd.relative_to(index)
    weeks = [(1 + each).resample("W").prod() - 1 for each in (fund, index)]
    assert_same(fund.dd.resample("W").dd.relative_to(index.dd.resample("W")), excess(*weeks))


@cures("dated_at_starts", 'to_period("W")', 'to_period("D")')
def test_mondays_that_could_be_either(warned):
    index = grown(noise(pd.bdate_range("2020-01-06", periods=200)))
    fund = grown(noise(index.index[::5], 3))
    with warned:
        fund.dd(kind="prices").relative_to(index)
    by_week = fund.to_period("W").dd(kind="prices").relative_to(index)
    assert_same(by_week.dropna(), excess(changes(fund), changes(index[4::5])))
    by_day = fund.to_period("D").dd(kind="prices").relative_to(index)
    assert_same(by_day.dropna(), excess(changes(fund), changes(index[::5])))


@cures("coarse_factors", 'factors.dd.resample("ME")')
def test_a_monthly_factor_among_daily_ones(warned):
    daily = noise(pd.date_range("2000", MONTHS[-1]), 1)
    factors = pd.concat({"daily": daily, "monthly": MONTHLY}, axis=1, sort=True)
    fund = (0.5 * ((1 + daily).resample("ME").prod() - 1) + 2 * MONTHLY).to_frame("fund")
    with warned:
        fund.dd.factor_contributions(factors, window=6)
    table = fund.dd.factor_contributions(factors.dd.resample("ME"), window=6)
    assert_same(table.iloc[:2, 0], [0.5, 2])

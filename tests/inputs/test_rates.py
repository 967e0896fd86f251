"""Rates as numbers, returns and yields, placed on other calendars."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from pdrawdown import DataError, DrawdownError, DrawdownWarning

rng = np.random.default_rng(0)
DAYS, MONTHS = pd.bdate_range("2016", "2019-12-31"), pd.date_range("2015-12", "2020", freq="ME")
DAILY = pd.Series(rng.normal(3e-4, 0.01, len(DAYS)), DAYS).drop("2018-03-30")
MONTHLY = DAILY.dd.resample("ME")
BILLS = pd.Series(rng.uniform(0.001, 0.004, len(MONTHS)), MONTHS)


def earned(data, rate):
    accessor = data.dd if isinstance(data, pd.Series) else data
    history = accessor._history("data")
    by_period = accessor._rate(rate, "cash").by_period(history)
    return pd.Series(by_period, history.step_timeline.labels)


def by_month(returns):
    return (1 + returns).groupby(returns.index.to_period("M")).prod() - 1


def test_a_yield_accrues_by_elapsed_time_until_the_next_row():
    dates = pd.to_datetime(["2020-01-01", "2020-01-04", "2020-02-01", "2020-03-01"])
    yields = pd.Series([0.04, np.nan, -0.01, 0.15], dates)
    expected = [np.nan, 1.04 ** (31 / 365.25) - 1, 0.99 ** (29 / 365.25) - 1]
    assert_allclose(yields.dd(kind="rate").to_returns(), expected)
    assert_allclose(yields[::-1].dd(kind="rate").to_returns(), expected)
    assert yields.dd(kind="rate").mdd() == approx(-expected[-1])


def test_yields_are_spread_over_daily_prices():
    yields, prices = 12 * BILLS, (1 + DAILY).cumprod()
    every_day = yields.resample("D").ffill().shift()
    deposit = ((1 + every_day) ** (1 / 365.25)).cumprod()
    found = earned(prices.dd(kind="prices"), yields.dd(kind="rate"))
    assert_allclose(found, deposit[prices.index].pct_change()[1:], rtol=1e-9)


@pytest.mark.parametrize(
    "labels",
    [MONTHS, MONTHS.to_period("M"), MONTHS.to_period("M").to_timestamp(), MONTHS.strftime("%Y-%m")],
)
def test_each_month_earns_its_own_return_however_it_is_labelled(labels):
    bills = BILLS.set_axis(labels)
    assert_allclose(by_month(earned(DAILY, bills)), BILLS[1:], rtol=1e-9)
    assert_allclose(earned(MONTHLY, bills), BILLS[1:], rtol=1e-9)
    assert_allclose(earned(DAILY.dd.resample("BME"), bills), BILLS[1:], rtol=1e-9)


def test_finer_returns_are_compounded_and_others_holidays_lose_nothing():
    rates = pd.Series(rng.uniform(0, 2e-4, len(DAYS)), DAYS)
    assert_allclose(earned(MONTHLY, rates)[1:], by_month(rates)[1:], rtol=1e-9)
    assert (1 + earned(DAILY, rates)).prod() == approx((1 + rates).prod())
    hours = pd.date_range("2017-03-01", "2017-05-31 23:00", freq="h", tz="America/New_York")
    hourly = earned(pd.Series(0.0, hours), BILLS)
    assert (1 + hourly).prod() == approx((1 + BILLS["2017-03":"2017-05"]).prod(), rel=1e-5)


def test_risk_free_is_the_compound_rate_over_each_columns_own_history():
    funds = pd.DataFrame({"old": MONTHLY, "young": MONTHLY["2018":]})
    found = funds.dd.ratios(risk_free=BILLS)
    for name, fund in funds.items():
        bills = BILLS[fund.dropna().index]
        rate = (1 + bills).prod() ** (12 / len(bills)) - 1
        assert_allclose(found[name], fund.dd.ratios(risk_free=rate))
        assert (100 * fund).dd(kind="percent").calmar(100 * BILLS) == approx(fund.dd.calmar(rate))


def test_a_short_series_is_extended_with_a_warning():
    with pytest.warns(DrawdownWarning, match="no value for 12 of the data's rows"):
        assert_allclose(earned(MONTHLY, BILLS[:"2018"])["2019":], BILLS["2018-12-31"], rtol=0.11)
    with pytest.warns(DrawdownWarning, match="no value for 4 of the data's rows"):
        earned(MONTHLY, BILLS.drop(BILLS["2017-03":"2017-05"].index))
    with pytest.raises(DrawdownError, match="share no dates"):
        earned(MONTHLY["2019":], BILLS[:"2017"])


def test_values_of_another_kind_are_doubted():
    with pytest.warns(DrawdownWarning, match="may be a yield"):
        DAILY.dd.calmar(12 * BILLS)
    with pytest.warns(DrawdownWarning, match="may be a yield"):
        DAILY.dd.calmar(BILLS.where(BILLS.index.year < 2019, 0.024))
    assert DAILY.dd.calmar((12 * BILLS).dd(kind="returns")) < 0
    with pytest.warns(DrawdownWarning, match="which cash does not"):
        (1 + DAILY).cumprod().dd(kind="prices").calmar(BILLS)
    with pytest.raises(DataError, match='kind="rate"'):
        DAILY.dd.calmar(1200 * BILLS)
    with pytest.raises(DataError, match="divide them by 100"):
        DAILY.dd.calmar((1200 * BILLS).dd(kind="rate"))
    with pytest.raises(DrawdownError, match="to_returns"):
        DAILY.dd(kind="pnl").calmar(BILLS.dd(kind="rate"))


def test_a_fixed_rate_goes_by_time_where_the_frequency_changes():
    found = earned(pd.concat([MONTHLY[:"2017"], DAILY["2018":]]), 0.04)
    assert_allclose((1 + found).groupby(found.index.year).prod(), 1.04, rtol=2e-4)

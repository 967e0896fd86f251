"""An index never falls behind itself, however either side is labelled."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from pdrawdown import DrawdownWarning, TooShortError, datasets, read


def both_ways(one, other, kind):
    """Return the active returns of each against the other, checking that they are nil."""
    found = [a.dd(kind=kind).relative_to(b) for a, b in ((one, other), (other, one))]
    for active in found:
        assert_allclose(active, 0, atol=1e-12)
    assert len(found[0]) == len(found[1])
    return found[0]


@pytest.mark.parametrize("rule", ["MS", "ME", "BME", "QS", "QE", "YS", "W", "W-FRI", "W-WED"])
def test_coarse_closes_against_daily_ones(prices, returns, rule):
    closes = prices.resample(rule).last()
    assert len(both_ways(closes, prices, "prices")) == len(closes) - 1
    assert closes.dd(kind="prices").drawdown_beta(prices, window=4) == approx(1)
    coarse = returns.dd.resample(rule)
    assert len(both_ways(coarse, returns, None)) == len(coarse) - 1  # 4 January 1999 is missing.
    both_ways(prices.dd(kind="prices").resample(rule), prices, "prices")


@pytest.mark.parametrize("other", ["MS", "BME", "QS", "QE", "BQE", "YE"])
@pytest.mark.parametrize("one", ["MS", "ME", "BME"])
def test_months_against_months_and_quarters(prices, returns, one, other):
    closes = [prices.resample(rule).last() for rule in (one, other)]
    assert len(both_ways(*closes, "prices")) == len(closes[1]) - 1
    coarse = [returns.dd.resample(rule) for rule in (one, other)]
    assert len(both_ways(*coarse, None)) == len(coarse[1])


def test_weeks_by_their_last_trading_day_and_by_sunday(prices):
    traded = prices.groupby(prices.index.to_period("W")).tail(1)[:"2018-12-28"]
    both_ways(traded, prices[:"2018-12-28"].resample("W").last(), "prices")


def test_the_month_so_far_may_come_last(prices):
    prices = prices[:"2018-12-14"]
    both_ways(pd.concat([prices.resample("MS").last(), prices[-1:]]), prices, "prices")


@pytest.mark.parametrize("rule", ["ME", "MS", "QE", "W"])
@pytest.mark.parametrize("start", ["2001", "2006", "2013-04"])
def test_the_first_period_counts_where_it_is_covered(prices, returns, rule, start):
    coarse = returns[start:"2016"].dd.resample(rule)
    for index in (returns, returns[start:], prices.dd(kind="prices")):
        active = coarse.dd.relative_to(index)
        assert active.index.equals(coarse.index) and active.abs().max() < 1e-12


def test_a_period_that_the_index_has_only_part_of_is_left_out(returns):
    fund = returns["2005":"2010"].dd.resample("ME")
    active = fund.dd.relative_to(returns["2005-01-14":"2010-12-15"])
    assert active.index.equals(fund.index[1:-1]) and active.abs().max() < 1e-12


@pytest.mark.parametrize("rule", ["MS", "ME"])
def test_after_inflation(prices, rule):
    cpi = pd.Series(100 * 1.002 ** np.arange(240), pd.date_range("1999", periods=240, freq=rule))
    real = prices.dd(kind="prices").relative_to(cpi)
    assert len(real) == 239 and real.dd.mdd() == approx(0.6049494, abs=1e-7)


@pytest.mark.parametrize(("days", "cure"), [(6, "W"), (7, "W-SAT")])
def test_weeks_labelled_by_their_start_warn_with_a_cure(prices, days, cure):
    weekly = prices[:"2018-12-28"].resample("W").last().shift(-days, freq="D")
    for one, other in ((weekly, prices), (prices, weekly)):
        with pytest.warns(DrawdownWarning, match=f'to_period\\("{cure}"\\)') as caught:
            one.dd(kind="prices").relative_to(other)
        assert len(caught) == 1
    both_ways(weekly.to_period(cure), prices, "prices")


def test_mondays_are_doubted_where_no_correlation_settles_them(prices):
    mondays = pd.date_range("2005-01-03", periods=200, freq="W-MON")
    fund = pd.Series(np.random.default_rng(0).normal(0, 0.01, 200), mondays)
    with pytest.warns(DrawdownWarning, match="start of each week"):
        fund.dd.relative_to(prices.dd(kind="prices"))
    fund.to_period("D").dd.relative_to(prices.dd(kind="prices"))
    both_ways(prices.resample("W-MON").last(), prices, "prices")


def test_values_that_are_those_of_each_first(prices):
    daily = prices.asfreq("D").ffill()
    firsts = daily[daily.index.day == 1]
    with pytest.warns(DrawdownWarning, match='to_period\\("D"\\)'):
        firsts.dd(kind="prices").relative_to(daily)
    both_ways(firsts.to_period("D"), daily, "prices")


@pytest.mark.parametrize("lag", [-1, 1])
def test_any_labels_that_are_one_period_off_warn(lag):
    panel = datasets.panel()
    for table in (panel, panel.dd.resample("ME"), panel.reset_index(drop=True)):
        late, dd = table["SP500"].shift(lag).dropna(), table["NASDAQ"].dd
        for call in (dd.relative_to, lambda other, dd=dd: dd.factor_contributions(other, window=6)):
            with pytest.warns(DrawdownWarning, match="one period later"):
                call(late)


def test_rows_without_a_partner_are_counted(returns):
    monthly = returns.dd.resample("ME")
    for fund, index, count in [
        (returns, returns[:"2017"], 251),
        (returns, returns["2000":], 250),
        (returns, returns.drop(returns["2008-10":"2008-11"].index), 42),
        (returns, returns.drop(returns.index[2::5]), 1006),
        (monthly, returns[:"2017"], 12),
        (monthly, monthly.drop(monthly["2008":"2008"].index), 12),
        (returns["1999-02":], monthly[:"2017"], 251),
    ]:
        with pytest.warns(DrawdownWarning, match=f"^{count:,} of the data's"):
            fund.dd.relative_to(index)


def test_weeks_do_not_end_with_months(prices):
    weekly, monthly = prices.resample("W").last(), prices.resample("ME").last()
    with pytest.warns(DrawdownWarning, match="from another day"):
        monthly.dd(kind="prices").relative_to(weekly)


def test_a_history_that_was_monthly_at_first(prices):
    mixed = pd.concat([prices[:"2003"].resample("ME").last(), prices["2004":]])
    active = mixed.dd(kind="prices").relative_to(prices)
    assert len(active) == len(mixed) - 1 and active.abs().max() < 1e-12


def test_one_calendar_in_two_zones(returns):
    utc = returns.tz_localize("UTC")
    assert len(both_ways(utc, utc.tz_convert("America/New_York"), None)) == len(returns)


def test_intraday_bars(data_file):
    bars = read(data_file("intraday_spy_5min.csv")).iloc[:, 0]
    both_ways(bars.resample("D").last().dropna(), bars, "prices")
    both_ways(bars.resample("h", closed="right", label="right").last().dropna(), bars, "prices")
    with pytest.warns(DrawdownWarning, match="one period later"):
        bars.resample("h").last().dropna().dd(kind="prices").relative_to(bars)


def test_holidays_and_weekends_are_silent(data_file, prices):
    world = read(data_file("world_daily.csv"))["2000":"2014"]
    world.dd(kind="prices").relative_to(prices.resample("ME").last())
    every_day = prices.asfreq("D").ffill()
    assert len(both_ways(every_day, prices, "prices")) == len(prices) - 1


def test_a_flow_counts_in_the_month_that_a_first_names():
    months = pd.Series([1000, 1200, 1320, 1320], pd.date_range("2024", periods=4, freq="MS"))
    found = months.dd(kind="prices").to_returns(flows={"2024-02-20": 100})
    assert found.tolist() == approx([0.1, 0.1, 0])


def test_deposits_on_each_first_happen_on_that_day():
    days = pd.date_range("2024-01-15", "2024-06-15")
    deposits = pd.Series(100.0, days[days.day == 1])
    account = 100 + deposits.reindex(days, fill_value=0).cumsum()
    assert not account.dd(kind="prices").to_returns(flows=deposits).any()


def test_flows_that_are_one_period_off_warn():
    values = pd.Series([100, 101, 132, 133, 134], pd.date_range("2024", periods=5, freq="MS"))
    with pytest.warns(DrawdownWarning, match="dated on a 1st"):
        values.dd(kind="prices").to_returns(flows={"2024-02-20": 30}, flows_at="split")
    days = values.to_period("D").dd(kind="prices")
    assert days.to_returns(flows={"2024-02-20": 30}).max() == approx(0.01)


def test_two_trading_days_are_no_holiday(returns):
    fund, index = returns["2017":"2018-02"].dd.resample("ME"), returns[:"2018-02-26"]
    assert fund.dd.relative_to(index).index.equals(fund.index[:-1])
    with pytest.warns(DrawdownWarning, match="does not cover"):
        index.dd.stress({"February": ("2018-01-31", "2018-02-28")})


def test_the_first_return_is_as_long_as_the_next_ones(prices, returns):
    quarters = returns["2005":"2008"].dd.resample("QE")
    mixed = pd.concat([quarters, returns["2009":].dd.resample("ME")])
    active = mixed.dd.relative_to(returns)
    assert len(active) == len(mixed) and active.abs().max() < 1e-12
    with pytest.raises(TooShortError):
        quarters[:1].dd.relative_to(returns)


def test_doubtful_coarse_data_warns(prices, returns):
    monthly, panel = returns.dd.resample("ME"), datasets.panel()
    with pytest.warns(DrawdownWarning, match="missing before row 2008-11-30"):
        monthly.drop(pd.Timestamp("2008-10-31")).dd.relative_to(returns)
    quarters = prices.resample("QE").last().to_period("M")
    with pytest.warns(DrawdownWarning, match='to_period\\("M"\\)'):
        quarters.to_timestamp().dd(kind="prices").stress({"2013": ("2012", "2013")})
    both_ways(quarters, prices, "prices")
    factors = pd.concat([panel["SP500"], panel["Oil"].dd.resample("ME")], axis=1, sort=True)
    with pytest.warns(DrawdownWarning) as caught:
        panel["NASDAQ"].dd.factor_contributions(factors)
    assert any("'Oil' have fewer rows" in str(each.message) for each in caught)

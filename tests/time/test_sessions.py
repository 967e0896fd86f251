import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pdrawdown import DrawdownError, DrawdownWarning

QUICK = {"model": "brownian", "n_paths": 500, "seed": 0}


def bars(days, start, count, length):
    offsets = pd.timedelta_range(start, periods=count, freq=length)
    times = pd.DatetimeIndex([day + offset for day in days for offset in offsets])
    return pd.Series(np.random.default_rng(0).normal(0, 0.001, len(times)), times)


@pytest.fixture(scope="module")
def stock():
    return bars(pd.bdate_range("2024-03-01", periods=30), "09:30:00", 78, "5min")


@pytest.mark.parametrize(
    ("horizon", "count"),
    {
        "1D": 78,
        "390min": 78,
        "1h": 12,
        "2D": 156,
        "5D": 390,
        "1W": 390,
        "24h": 288,
        "1M": 1638,
    }.items(),
)
def test_a_day_is_a_session_and_hours_are_trading_hours(stock, horizon, count):
    for data in (stock, stock.tz_localize("America/New_York"), stock[30:-20]):
        assert data.dd.forecast(horizon, **QUICK).horizon == count
    paths = stock.to_frame().dd.scenarios(horizon, n_paths=2, seed=0)
    assert len(paths.to_frame()) == 2 * count


def test_other_calendars_keep_their_days(returns):
    coin = bars(pd.date_range("2024-03-01", periods=30), "00:00:00", 24, "h")
    spans = "6h", "1D", "6D", "1W", "1Y"
    assert [coin.dd.forecast(each, **QUICK).horizon for each in spans] == [6, 24, 144, 168, 8760]
    assert [returns.dd.forecast(each, **QUICK).horizon for each in spans] == [1, 1, 5, 5, 252]


def test_bars_without_times_cannot_show_a_session(stock):
    with pytest.warns(DrawdownWarning, match="count of bars"):
        stock.reset_index(drop=True).dd(periods_per_year=19656).forecast("1D", **QUICK)


@pytest.mark.parametrize("left", [0, 30])
def test_a_daily_loss_on_bars_adds_up_each_session(stock, left):
    forecast = stock[: len(stock) - left].dd.forecast(200, **QUICK)
    logs = np.log1p(forecast.model.sample(200, n_paths=500, seed=0).reset_index(drop=True))
    today = logs.groupby((np.arange(200) - left) // 78).cumsum()
    expected = (today <= np.log(0.99)).cummax().mean(axis=1)
    assert 0.2 < expected.iloc[-1] < 0.8
    assert_allclose(forecast.race(daily_loss=0.01)["daily_loss"], expected)


@pytest.mark.parametrize("kind", ["pnl", "cumulative_pnl"])
def test_a_log_of_traded_days_is_told_to_fill_the_idle_ones(returns, kind):
    traded = np.random.default_rng(0).random(len(returns)) < 0.5
    traded[[0, -1]] = True
    log = (1e4 * returns[traded]).round()
    log = log if kind == "pnl" else log.cumsum()
    with pytest.raises(DrawdownError, match=r'resample\("D"\).asfreq\("B", fill_value=0\)'):
        log.dd(kind=kind).forecast("1M", **QUICK).race(daily_loss=200)
    filling = {"fill_value": 0} if kind == "pnl" else {"method": "ffill"}
    filled = log.dd(kind=kind).resample("D").asfreq("B", **filling)
    assert filled.dd(kind=kind).mdd() == log.dd(kind=kind).mdd()
    filled = filled if kind == "pnl" else filled.diff()[1:]
    assert filled.notna().all() and filled[-100:].eq(0).sum() > 30
    assert len(filled.dd(kind="pnl").forecast("1M", **QUICK).race(daily_loss=200)) in (21, 22)


def test_a_clock_change_leaves_the_last_session_whole():
    days = pd.bdate_range("2024-02-01", periods=50)
    clock = pd.timedelta_range("9.5h", periods=13, freq="30min")
    index = pd.DatetimeIndex([day + time for day in days for time in clock], tz="America/New_York")
    bars = pd.Series(np.random.default_rng(0).normal(0, 0.003, len(index)), index.tz_convert("UTC"))
    forecast = bars.dd.forecast("1D", **QUICK)
    assert forecast.race(daily_loss=0.01)["open"].equals(forecast.race(floor=0.01)["open"])

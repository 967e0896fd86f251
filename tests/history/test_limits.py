import numpy as np
import pandas as pd
import pytest

from pdrawdown import DrawdownError

from ..twins import dated

RULES = [
    {"floor": 0.03},
    {"daily_loss": 0.025},
    {"depth": 0.04, "lock": 0},
    {"depth": 0.03, "lock": 0.02},
    {"depth": 0.06, "floor": 0.04, "daily_loss": 0.03},
]
# Local days, across a clock change, in a zone whose midnight is far from UTC's.
HOURS = pd.date_range("2024-04-01", periods=200, freq="3h", tz="Australia/Sydney")


def walk(bars, relative, depth=np.inf, floor=np.inf, daily_loss=np.inf, lock=np.inf):
    """Follow the lines of a prop firm's rule book, bar by bar."""

    def moved(level, by):
        return level * (1 + by) if relative else level + by

    start = last = day_start = bars["Close"].iloc[0]
    peak, day = bars["High"].iloc[0], bars.index[0].date()
    for time, high, low, close in bars[["High", "Low", "Close"]].iloc[1:].itertuples():
        if time.date() != day:
            day, day_start = time.date(), last
        trailing = min(moved(peak, -depth), moved(start, lock))
        if low <= max(trailing, moved(start, -floor), moved(day_start, -daily_loss)):
            return time
        peak, last = max(peak, high), close
    return None


@pytest.mark.parametrize("rule", RULES, ids=str)
@pytest.mark.parametrize("index", [HOURS, pd.bdate_range("2024", periods=200)], ids=["3h", "B"])
def test_limits_match_a_plain_walk(rule, index):
    rng = np.random.default_rng(0)
    prices = pd.DataFrame(np.exp(rng.normal(0.001, 0.01, (200, 12)).cumsum(axis=0)), index)
    prices.iloc[:30, 1] = prices.iloc[50:52, 2] = np.nan
    for kind in ("prices", "levels"):
        found = prices.dd(kind=kind).stop_time(**rule)
        for name, close in prices.items():
            flat = pd.DataFrame(dict.fromkeys(["High", "Low", "Close"], close.dropna()))
            assert found[name] == walk(flat, kind == "prices", **rule)
        assert found.notna().any()
    for _, close in prices.iloc[:, 3:].items():
        reach = 1 + 0.005 * rng.random((2, 200))
        bars = pd.DataFrame({"High": close * reach[0], "Low": close / reach[1], "Close": close})
        assert bars.dd.high_low().stop_time(**rule) == walk(bars, True, **rule)
        returns = close.dd(kind="prices").to_returns()
        assert returns.dd.stop_time(**rule) == close.dd(kind="prices").stop_time(**rule)


def test_a_limit_that_is_met_exactly_fires():
    returns = dated([0.1, -0.02, -1.0, 0.0], "B")
    assert returns.dd.stop_time(daily_loss=0.02) == returns.index[1]
    assert returns.dd.stop_time(floor=1) == returns.dd.stop_time(daily_loss=1) == returns.index[2]
    pnl = dated([0.1, 0.2, -0.3, -0.1], "B")
    assert pnl.dd(kind="pnl").stop_time(depth=0.1, lock=0) == pnl.index[2]
    assert pnl.dd(kind="pnl").stop_time(floor=0.1) == pnl.index[3]


def test_a_daily_loss_needs_days():
    values = [0.01, -0.03] * 15
    daily, monthly = dated(values * 3, "B"), dated(values, "ME")
    spliced = pd.concat([monthly.set_axis(monthly.index - pd.DateOffset(years=50)), daily])
    for coarse in (monthly, monthly.iloc[:3], dated(values, "W"), spliced):
        with pytest.raises(DrawdownError, match="daily or intraday"):
            coarse.dd.stop_time(daily_loss=0.02)
    with pytest.raises(DrawdownError, match="periods_per_year=252"):
        pd.Series(values).dd.stop_time(daily_loss=0.02)
    assert pd.Series(values).dd(periods_per_year=252).stop_time(daily_loss=0.02) == 1


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"floor": 0.1, "lock": 0}, "needs depth="),
        ({"depth": 0.1, "lock": -0.1}, "at least 0"),
        ({"floor": -0.1}, "positive"),
        ({"daily_loss": 5}, "daily_loss=0.05"),
    ],
)
def test_bad_limits(returns, rule, message):
    with pytest.raises(DrawdownError, match=message):
        returns.dd.stop_time(**rule)


@pytest.mark.parametrize("rule", ["drawdown", "floor", "daily_loss"])
@pytest.mark.parametrize(("low", "row"), [(-3000, 0), (-1000, 2)])
def test_bars_of_cumulative_pnl_start_from_zero(rule, low, row):
    bars = {"High": [-100, -100, -100], "Low": [low, -1900, -2100], "Close": [-100, -100, -100]}
    bars = pd.DataFrame(bars, pd.bdate_range("2024", periods=3))
    assert bars.dd(kind="cumulative_pnl").high_low().stop_time(**{rule: 2000}) == bars.index[row]


@pytest.mark.parametrize("rules", [{"floor": 9}, {"depth": 6, "lock": 2}, {"duration": 15}])
@pytest.mark.parametrize("seed", range(5))
def test_bars_without_a_range_stop_where_their_pnl_does(rules, seed):
    pnl = dated(np.random.default_rng(seed).normal(0, 2, 200))
    bars = pd.DataFrame(dict.fromkeys(["High", "Low", "Close"], pnl.cumsum()))
    found = bars.dd(kind="cumulative_pnl").high_low().stop_time(**rules)
    assert found == pnl.dd(kind="pnl").stop_time(**rules)

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal
from pytest import approx

from pdrawdown import DataError, DrawdownError, DrawdownWarning

from ..twins import dated, tail_mean


def high_to_later_low(bars):
    return (1 - bars["Low"] / bars["High"].cummax().shift()).clip(lower=0).fillna(0)


def test_bars_match_their_twin(sp500):
    bars = sp500.iloc[:300]
    dd = bars.rename(columns=str.upper).drop(columns="CLOSE").dd.high_low()
    assert_allclose(dd.drawdown(), high_to_later_low(bars), atol=1e-14)
    for window in (1, 7, 299):
        ends = range(window, 300)
        mdds = [high_to_later_low(bars.iloc[end - window : end + 1]).max() for end in ends]
        assert_allclose(dd.rolling_mdd(window).iloc[window:], mdds, atol=1e-14)
        assert dd.ced(0.9, window) == approx(tail_mean(mdds, 0.9))
    daily = bars.set_axis(pd.date_range("2020", periods=300)).dd.high_low()
    assert_allclose(daily.rolling_mdd("7D").iloc[8:], dd.rolling_mdd(7).iloc[8:], atol=1e-14)


def test_a_bars_own_range_does_not_count():
    bars = pd.DataFrame({"high": [100, 200, np.nan, 190], "low": [50, 100, 1, 180]})
    assert_allclose(bars.dd.high_low().drawdown(), [0, 0, np.nan, 0.1])
    assert bars.dd(kind="cumulative_pnl").high_low().mdd() == 20
    assert bars.dd.high_low()(kind="cumulative_pnl", missing="zero").mdd() == 20


def test_bars_fall_at_least_as_far_as_closes(sp500):
    closes = sp500["Close"].dd(kind="prices").rolling_mdd().dropna()
    assert (sp500.dd.high_low().rolling_mdd().dropna() >= closes - 1e-14).all()


def test_bad_bars(sp500):
    with pytest.raises(DataError, match="the high, 'Top'"):
        sp500.dd.high_low(high="Top")
    with pytest.raises(DataError, match="swapped"):
        sp500.dd.high_low("Low", "High").mdd()
    with pytest.raises(DrawdownError, match="DataFrame"):
        sp500["High"].dd.high_low()
    with pytest.raises(DrawdownError, match="levels"):
        sp500.dd(kind="log").high_low()


@pytest.mark.parametrize("rule", ["W", "ME", "MS", "YE"])
def test_resample_keeps_the_history_in_every_kind(prices, returns, rule):
    expected = (1 + returns).resample(rule).prod() - 1
    coarse = {
        "returns": returns.dd.resample(rule),
        "percent": (100 * returns).dd(kind="percent").resample(rule) / 100,
        "log": np.expm1(np.log1p(returns).dd(kind="log").resample(rule)),
        "prices": prices.dd(kind="prices").resample(rule).pct_change().dropna(),
    }
    for found in coarse.values():
        assert_series_equal(found, expected, check_freq=False, atol=1e-12)
    assert_allclose(returns.dd(compound=False).resample(rule), returns.resample(rule).sum())


def test_resample_invents_no_periods(panel):
    panel.iloc[:45, 0] = np.nan
    assert len(panel.dd.resample("D")) == len(panel)
    assert panel.dd.resample("ME").isna().sum().tolist() == [2, 0, 0]
    with pytest.warns(DrawdownWarning, match="finer than the data"):
        assert len(panel.dd.resample("s")) == len(panel)
    with pytest.raises(DrawdownError, match="pandas frequency"):
        panel.dd.resample("monthly")


def test_resampled_bars(sp500):
    expected = sp500.resample("ME").agg({"High": "max", "Low": "min", "Close": "last"})
    assert_allclose(sp500.dd.high_low().resample("ME"), expected)
    by_rule = sp500.dd.high_low().ced_by_frequency()
    assert by_rule["ME"] == approx(expected.dd.high_low().ced(window=6))


def test_ced_by_frequency(prices, returns, compound):
    dd = returns.dd(compound=compound)
    found = dd.ced_by_frequency()
    for (rule, ced), window in zip(found.items(), ["182D", 26, 6]):
        assert ced == approx(dd.resample(rule).dd(compound=compound).ced(window=window))
    assert_allclose(prices.dd(kind="prices", compound=compound).ced_by_frequency(), found)
    with pytest.raises(DrawdownError, match="span"):
        dd.ced_by_frequency(window=125)


def test_a_flash_crash_hides_from_daily_closes():
    minutes = dated(np.zeros(5 * 1440), freq="min")
    minutes.iloc[[4000, 4010]] = -0.2, 0.25
    assert minutes.dd.ced_by_frequency(1, "2D", ["5min", "D"]).tolist() == approx([0.2, 0])


@pytest.mark.parametrize("window", ["182D", "6M"])
def test_each_rule_takes_the_nearest_whole_number_of_periods(returns, window):
    falling = dated(np.full(3000, -0.001))
    found = falling.dd.ced_by_frequency(window=window, rules=["D", "W", "ME", "MS", "QE"])
    assert found.tolist() == approx([0.166] * 5, abs=0.003)
    assert returns.dd.ced_by_frequency(window=window)["ME"] == approx(0.297, abs=5e-4)
    monthly = returns.dd.resample("ME")
    with pytest.warns(DrawdownWarning, match="finer"):
        assert_allclose(monthly.dd.ced_by_frequency(window=window), monthly.dd.ced(window=6))
    with pytest.raises(DrawdownError, match="too coarse"):
        returns.dd.ced_by_frequency(window="30D", rules=["YE"])


@pytest.mark.parametrize("zone", ["Africa/Cairo", "America/Havana", "America/Sao_Paulo"])
@pytest.mark.parametrize("rule", ["4h", "D", "W", "ME"])
def test_zones_whose_clocks_change_at_midnight(zone, rule):
    hours = pd.date_range("2013-01-01 12:00", periods=20_000, freq="h", tz="UTC").tz_convert(zone)
    series = pd.Series(np.random.default_rng(0).normal(0, 1e-3, len(hours)), hours)
    coarse = series.dd(compound=False).resample(rule)
    assert coarse.index.tz == hours.tz and coarse.sum() == approx(series.sum())
    if rule != "4h":
        assert_allclose(coarse, series.tz_localize(None).resample(rule).sum())
    assert series.cumsum().dd(kind="levels").resample(rule).iloc[-1] == approx(series.sum())
    assert series.dd.ced_by_frequency(rules=[rule]).notna().all()

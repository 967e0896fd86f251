import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pdrawdown import DrawdownWarning

LABELS = {
    "midnight": lambda ends: ends,
    "date": lambda ends: pd.Index(ends.date),
    "day as text": lambda ends: ends.strftime("%Y-%m-%d"),
    "month as text": lambda ends: ends.strftime("%Y-%m"),
    "month by name": lambda ends: ends.strftime("%b %Y"),
    "month as a number": lambda ends: ends.strftime("%Y%m").astype(int),
    "period": lambda ends: ends.to_period("M"),
    "periods as objects": lambda ends: ends.to_period("M").astype(object),
}


def winners(panel, rule):
    """Return weights on each period's best asset, and the returns of holding them in the next."""
    coarse = panel.dd.resample(rule)
    weights = coarse.eq(coarse.max(axis=1), axis=0).astype(float)
    held = weights.reindex(panel.index - pd.Timedelta(days=1), method="ffill").to_numpy()
    return weights, (panel * held).dropna().sum(axis=1)


@pytest.mark.parametrize("relabel", LABELS.values(), ids=LABELS)
@pytest.mark.parametrize("close", ["0h", "16h"])
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_weights_are_held_after_their_label_ends(panel, relabel, close, zone):
    weights, expected = winners(panel, "ME")
    closes = panel.shift(freq=close).tz_localize(zone)
    assert_allclose(closes.dd.portfolio(weights.set_axis(relabel(weights.index))), expected)


@pytest.mark.parametrize("rule", ["W", "QE"])
def test_weeks_and_quarters(panel, rule):
    weights, expected = winners(panel, rule)
    periods = weights.to_period(rule[0])
    for table in (periods, periods.set_axis(periods.index.astype(str))):
        assert_allclose(panel.shift(freq="16h").dd.portfolio(table), expected)


def test_midnight_on_intraday_data_could_mean_either():
    hours = pd.DataFrame({"a": 0.01, "b": 0.02}, pd.date_range("2024-01-01", periods=72, freq="h"))
    weights = pd.DataFrame(np.eye(2), pd.date_range("2024-01-01", periods=2), ["a", "b"])
    with pytest.warns(DrawdownWarning, match="midnight"):
        whole_day = hours.dd.portfolio(weights)
    assert whole_day.tolist() == [0.01] * 24 + [0.02] * 24
    assert whole_day.equals(hours.dd.portfolio(weights.to_period("D")))
    assert hours.dd.portfolio(weights.shift(freq="s")).tolist() == [0.01] * 24 + [0.02] * 47


@pytest.mark.parametrize("rows", ["ME", "BME", "MS"])
@pytest.mark.parametrize("dates", ["ME", "BME"])
def test_monthly_weights_never_earn_their_own_month(panel, rows, dates):
    months, weights = panel.dd.resample("ME"), winners(panel, "ME")[0]
    expected = (months * weights.shift()).dropna().sum(axis=1)
    fund = months.set_axis(panel.resample(rows).last().index)
    dated = weights.set_axis(panel.resample(dates).last().index)
    assert_allclose(fund.dd.portfolio(dated), expected)
    assert_allclose(fund.dd.portfolio(weights.set_axis(fund.index)), expected)
    with pytest.warns(DrawdownWarning, match="inside a period"):
        assert_allclose(fund.dd.portfolio(weights.shift(-15, freq="D")), expected)


def test_fridays_weights_miss_the_week_that_sunday_labels(panel):
    weeks, weights = panel.dd.resample("W"), winners(panel, "W")[0]
    expected = (weeks * weights.shift()).dropna().sum(axis=1)
    assert_allclose(weeks.dd.portfolio(weights.shift(-2, freq="D")), expected)
    assert_allclose(weeks.shift(-2, freq="D").dd.portfolio(weights), expected)


def test_weights_on_each_first_are_trades_unless_they_foresee_the_month(panel):
    weights, expected = winners(panel, "ME")
    firsts = weights.to_period("M").to_timestamp()
    with pytest.warns(DrawdownWarning, match="foresees"):
        panel.dd.portfolio(firsts)
    assert_allclose(panel.dd.portfolio(firsts.to_period("M")), expected)
    honest = firsts.shift(freq="MS")
    assert panel.dd.portfolio(honest).index[0] == pd.Timestamp("2015-02-02")

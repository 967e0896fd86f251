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

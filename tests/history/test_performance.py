"""Returns and ratios to date, against published values and plain pandas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pdrawdown import DrawdownError, DrawdownWarning, datasets

PRICES = datasets.sp500()["Close"]
RETURNS = PRICES.pct_change().iloc[1:]
MONTHLY = (1 + RETURNS).resample("ME").prod() - 1


def by_hand(returns, per_year, rate=0.0):
    wealth, excess = np.append(1, (1 + returns).cumprod()), returns - ((1 + rate) ** (1 / 12) - 1)
    annual = wealth[-1] ** (per_year / len(returns)) - 1
    mdd = (1 - wealth / np.maximum.accumulate(wealth)).max()
    risks = np.array([excess.std(), np.sqrt((excess.clip(upper=0) ** 2).mean())])
    ratios = excess.mean() * per_year**0.5 / risks
    volatility = returns.std() * per_year**0.5
    return [wealth[-1] - 1, annual, volatility, *ratios, mdd, (annual - rate) / mdd]


@pytest.mark.parametrize("dd", [RETURNS.dd, PRICES.dd(kind="prices")])
def test_the_values_of_empyrical(dd):
    found = dd.performance().loc[["YTD", "3Y", "all"], ["return", "sharpe", "sortino", "mdd"]]
    expected = [
        [-0.0623726, -0.2939309, -0.3856170, 0.1977821],
        [0.2264793, 0.5901630, 0.8043596, 0.1977821],
        [1.0412427, 0.2827392, 0.3986140, 0.5677539],
    ]
    assert_allclose(found, expected, atol=1e-7)


def test_monthly_figures_with_a_rate():
    fund = MONTHLY[:"2018-04"]
    found = fund.dd.performance(["YTD", "1Y", "5Y", 18], risk_free=0.03)
    assert_allclose(found.iloc[1:], [by_hand(fund[-n:], 12, 0.03) for n in (12, 60, 18)])
    assert found.loc["YTD"].isna().tolist() == [False, True, False, False, False, False, True]
    assert found.loc["YTD", "return"] == pytest.approx((1 + fund[-4:]).prod() - 1)


def test_each_column_is_measured_as_it_would_be_alone():
    holes = RETURNS.mask(np.arange(len(RETURNS)) % 50 == 7)
    parts = {"all": RETURNS, "late": RETURNS["2015":], "ended": RETURNS[:"2010-05"], "holes": holes}
    table = pd.concat(parts | {"monthly": MONTHLY}, axis=1, sort=True)
    found = table.dd(missing="drop").performance(risk_free=0.01)
    for name, column in table.items():
        alone = column.dropna().dd.performance(risk_free=0.01)
        pd.testing.assert_frame_equal(found.loc[name], alone, check_index_type=False)
    assert list(found.loc["late"].index) == ["YTD", "1Y", "3Y", "all"]


def test_money_is_summed():
    pnl = 1e4 * MONTHLY
    found, last = pnl.dd(kind="pnl").performance("3Y").iloc[0], pnl[-36:]
    assert_allclose(found[["return", "annual_return"]], [last.sum(), last.sum() / 3])
    assert found["sharpe"] == pytest.approx(last.mean() / last.std() * 12**0.5)


def test_only_a_period_that_was_asked_for_is_missed():
    dd = RETURNS["2018-03":].dd
    assert list(dd.performance().index) == ["all"]
    with pytest.warns(DrawdownWarning, match="does not cover '1Y'"):
        assert list(dd.performance(["1Y", "3M"]).index) == ["3M"]
    with pytest.raises(DrawdownError, match="YTD"):
        dd.performance("ever")


def test_the_chart_of_months_shows_each_months_return():
    texts = [each.get_text() for each in RETURNS["2008":"2009"].dd.plot.months().texts]
    expected = [f"{100 * each:+.1f}".replace("+0.0", "0.0") for each in MONTHLY["2008":"2009"]]
    assert set(expected) <= {each.replace("\N{MINUS SIGN}", "-") for each in texts}


@pytest.mark.parametrize("kind", ["prices", "percent", "log"])
def test_the_chart_of_months_is_the_same_for_every_kind(kind):
    returns = RETURNS["2017":]
    given = {"prices": PRICES["2016-12-30":], "percent": 100 * returns, "log": np.log1p(returns)}
    found, expected = (dd.plot.months().texts for dd in (given[kind].dd(kind=kind), returns.dd))
    assert [each.get_text() for each in found] == [each.get_text() for each in expected]


def test_a_gap_in_prices_takes_no_time_out_of_a_period():
    prices = (1 + MONTHLY).cumprod()
    found = prices.mask(prices.index.isin(prices.index[-10:-4])).dd(kind="prices").performance()
    expected = [prices.iloc[-1] / prices.iloc[-13], (prices.iloc[-1] / prices.iloc[-37]) ** (1 / 3)]
    assert_allclose(1 + found.loc[["1Y", "3Y"], "annual_return"], expected, rtol=1e-3)

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pdrawdown import DrawdownWarning, TooShortError, datasets, read

from ..twins import dated


def one_warning(call, match):
    with pytest.warns(DrawdownWarning, match=match) as caught:
        result = call()
    assert len(caught) == 1 and caught[0].filename == __file__
    return result


def test_moves_lost_across_gaps(prices):
    gappy = dated([100, 100, np.nan, np.nan, 80, 80])
    joined = pd.DataFrame({"a": prices, "b": prices}).asfreq("D")
    for levels in (gappy, joined):
        lossy = levels / levels.shift() - 1
        one_warning(lambda lossy=lossy: lossy.dd.mdd(), "to_returns")
        lossy.dd(kind="returns").mdd()
        kept = levels.dd(kind="prices").to_returns()
        assert_allclose(kept.dd.mdd(), levels.dd(kind="prices").mdd())


def test_right_returns_with_gaps_are_silent(returns, panel):
    assert returns.asfreq("D").dd.mdd() == returns.dd.mdd()
    assert panel.asfreq("D").dd.mdd().equals(panel.dd.mdd())
    monthly = returns.dd.resample("ME")
    assert monthly.asfreq("D").dd.mdd() == monthly.dd.mdd()


def test_newest_first_returns(prices):
    backwards = prices.iloc[::-1].pct_change()
    for wrong in (backwards.dropna(), backwards.fillna(0).to_frame().assign(b=0.0)):
        one_warning(lambda wrong=wrong: wrong.dd.mdd(), "newest first.*to_returns")
        wrong.dd(kind="returns").mdd()


@pytest.mark.parametrize("relabel", [lambda s: s, lambda s: s.reset_index(drop=True)])
@pytest.mark.parametrize("divisor", [10_000, 200_000])
def test_small_prices(prices, relabel, divisor):
    small = relabel(prices / divisor)
    one_warning(
        lambda: pd.DataFrame({"a": small, "b": small}).dd.ced(), "'a', 'b'.*kind=\"prices\""
    )
    assert small.dd(kind="returns").mdd() == 0


def test_clean_data_is_silent(data_file, managers):
    bills = datasets.fama_french()["RF"]
    for rates in (bills, bills["1979":"1982"], bills["1950":].dd.resample("YE")):
        assert rates.dd.mdd() < 0.01 > rates.reset_index(drop=True).dd.mdd()
    assert managers.dd.ced(window=6).notna().all()
    assert read(data_file("french_factors_daily.csv"))["RF"].dd(kind=None).ced() < 0.2
    for name in ("world_daily.csv", "alternatives_daily.csv", "etfs_daily.csv"):
        assert read(data_file(name)).dd(kind="prices").to_returns().dd.ced().notna().all()


@pytest.mark.parametrize(("rule", "years", "half"), [("W", 2.4, 26), ("ME", 10.4, 6)])
def test_the_default_window_on_coarse_data(rule, years, half):
    coarse = datasets.panel().dd.resample(rule)
    for method in ("ced", "summary", "rolling_mdd", "contributions", "ced_parity"):
        one_warning(getattr(coarse.dd, method), f"{years} years.*window={half} ")
    coarse.dd.ced(window=half)
    with pytest.raises(TooShortError, match=f"window={half} "):
        coarse["Oil"].iloc[:100].dd.ced()


def test_a_count_window_over_a_changing_frequency(prices):
    mixed = pd.concat([prices[:"2003"].resample("ME").last(), prices["2004":]]).dd(kind="prices")
    one_warning(lambda: mixed.ced(window=60), "change frequency.*span")
    assert mixed.ced(window="6M") > 0
    hours = pd.date_range("2020", periods=3000, freq="bh")
    assert pd.Series(-0.001, hours).dd.ced(window=3) > 0


def test_exchanges_at_their_own_midnights(panel):
    zones = "Asia/Tokyo", "Europe/London", "America/New_York"
    own = [panel[name].tz_localize(zone).tz_convert("UTC") for name, zone in zip(panel, zones)]
    joined = pd.concat(own, axis=1, sort=True)
    with pytest.warns(DrawdownWarning, match="one row a day|shortened") as caught:
        joined.dd.portfolio()
    assert "one row a day" in str(caught[0].message)
    assert joined.dd.ced().tolist() == panel.dd.ced().tolist()


def test_bars_are_not_assets(sp500):
    one_warning(sp500.iloc[:300].dd(kind="prices").portfolio, 'Select "Close"')
    nested = pd.concat({"x": sp500.iloc[:300], "y": sp500.iloc[:300]}, axis=1)
    one_warning(nested.dd(kind="prices").portfolio, 'Select "Close"')
    sp500[["Low", "High"]].dd(kind="prices").portfolio()


@pytest.mark.parametrize("start", range(500, 4500, 397))
def test_two_monthly_years_among_daily_ones_are_seen(returns, start):
    monthly = returns.iloc[start : start + 504 : 21]
    mixed = pd.concat([returns.iloc[:start], monthly, returns.iloc[start + 504 :]])
    with pytest.warns(DrawdownWarning, match="change frequency"):
        mixed.dd.ced()

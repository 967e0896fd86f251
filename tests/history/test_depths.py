import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

from pdrawdown import DataError, DrawdownError, DrawdownWarning, TooShortError

from .. import twins
from ..twins import dated


def test_market_reference_values(market):
    law = market.dd.mdd_distribution(125)
    assert len(law.samples) == 24_581
    found = [
        market.dd.mdd(),
        law.mean(),
        market.dd.threshold(0.95, 125),
        market.dd.ced(0.95, 125),
        market.dd.ced(0.95, 125, tail="strict"),
        market.dd(compound=False).ced(0.95, 125),
        market.dd.ced(0.9, 250),
    ]
    expected = [0.8387077210, 0.1069923481, 0.2857295565, 0.3586514242, 0.3614260274]
    assert found == approx([*expected, 0.4233780774, 0.4046555196], abs=5e-11)


def test_sp500_reference_values(sp500):
    closes = sp500["Close"].dd(kind="prices")
    found = [closes.mdd(), closes.ced(), sp500.dd.high_low().mdd()]
    assert found == approx([0.56775388, 0.36656547, 0.57693406], abs=5e-9)


def test_ced_grows_with_the_window_as_published(market):
    windows = np.arange(100, 1001, 10)
    ceds = [market.dd.ced(0.95, window, tail="strict") for window in windows]
    slope, intercept = np.polyfit(windows, ceds, 1)
    assert intercept == approx(0.359517, abs=5e-7)
    assert slope == approx(0.00043371, abs=5e-9)
    assert np.corrcoef(windows, ceds)[0, 1] ** 2 == approx(0.9545, abs=5e-5)


@pytest.mark.parametrize(
    ("values", "kind", "expected"),
    [
        ([-0.1, 0.05], None, 0.1),
        ([50, 45, 55], "prices", 0.1),
        ([50e3, 45e3, 55e3], "prices", 0.1),
        ([0.05, 0.045, 0.055], "prices", 0.1),
        ([0.01, 1.5, -0.2], None, 0.2),
        ([100, np.nan, 80, 90], "prices", 0.2),
        ([0.1, -1.0, 0.5], None, 1),
        ([100, 110, 0, 0], "prices", 1),
        ([-30, 10, -5], "pnl", 30),
        ([-30, -20, -25], "cumulative_pnl", 30),
        ([1000, 970, 980], "cumulative_pnl", 30),
    ],
)
def test_cases_that_are_often_wrong(values, kind, expected):
    assert pd.Series(values).dd(kind=kind).mdd() == approx(expected, abs=1e-15)


@pytest.mark.parametrize("value", [0.0, -0.0, 0.01])
def test_no_fall_gives_a_plain_zero(value, compound):
    dd = dated([value] * 200).dd(compound=compound)
    results = [dd.mdd(), dd.ced(), dd.ced(tail="strict"), dd.threshold(), dd.ced(window="9D")]
    for result in [*results, dd.rolling_ced().iloc[-1], dd.drawdown().iloc[-1]]:
        assert result == 0 and math.copysign(1, result) == 1


@given(twins.any_returns, st.booleans(), twins.alphas, st.data())
def test_kernels_match_their_twins(values, compound, alpha, data):
    window = data.draw(st.sampled_from([1, len(values)]) | st.integers(1, len(values)))
    dd = pd.Series(values).dd(kind="returns", compound=compound)
    mdds = twins.rolling_mdd(values, window, compound)
    edge = twins.threshold(mdds, alpha)
    above = [mdd for mdd in mdds if mdd > edge + 1e-12] or [edge]

    assert_allclose(dd.drawdown(), twins.floats(twins.depths(values, compound)[1:]), atol=1e-12)
    expected = [np.nan] * (window - 1) + list(twins.floats(mdds))
    assert_allclose(dd.rolling_mdd(window), expected, atol=1e-12)
    assert dd.threshold(alpha, window) == approx(float(edge), abs=1e-12)
    assert dd.ced(alpha, window) == approx(twins.tail_mean(mdds, alpha), abs=1e-12)
    assert dd.ced(alpha, window, tail="strict") == approx(np.mean(twins.floats(above)), abs=1e-12)


@given(twins.any_returns, st.booleans(), st.integers(1, 12), st.randoms())
def test_span_windows_match_their_twin(values, compound, span, random):
    values = [0.1] * 13 + values
    days = np.cumsum([random.choice([1, 1, 2, 5]) for _ in values])
    series = pd.Series(values, pd.Timestamp("2020") + pd.to_timedelta(days, unit="D"))
    expected = [
        float(max(twins.depths(series[(days > day - span) & (days <= day)], compound)))
        if day - span >= days[0]
        else np.nan
        for day in days
    ]
    found = series.dd(kind="returns", compound=compound).rolling_mdd(f"{span}D")
    assert_allclose(found, expected, atol=1e-12)


@given(twins.any_returns, st.booleans(), twins.alphas, st.data())
def test_rolling_ced_matches_its_twin(values, compound, alpha, data):
    window = data.draw(st.integers(1, len(values)))
    lookback = data.draw(st.none() | st.integers(window, len(values)))
    mdds = twins.rolling_mdd(values, window, compound)
    expected = [
        twins.tail_mean(mdds[end - lookback if lookback else 0 : end - window + 1], alpha)
        if end >= (lookback or window)
        else np.nan
        for end in range(1, len(values) + 1)
    ]
    dd = pd.Series(values).dd(kind="returns", compound=compound)
    assert_allclose(dd.rolling_ced(alpha, window, lookback=lookback), expected, atol=1e-12)


@pytest.mark.parametrize("window", [60, "91D"])
def test_rolling_ced_over_a_span_is_ced_of_that_span(returns, window):
    found = returns.dd.rolling_ced(0.9, window, lookback="730D")
    for day in found.dropna().index[::400]:
        past = returns[(returns.index > day - pd.Timedelta("730D")) & (returns.index <= day)]
        assert found[day] == approx(past.dd.ced(0.9, window), abs=1e-13)


@pytest.mark.parametrize("lookback", [None, 500])
def test_rolling_ced_never_looks_ahead(returns, lookback):
    early = returns.iloc[:2000].dd.rolling_ced(lookback=lookback)
    assert early.equals(returns.dd.rolling_ced(lookback=lookback).iloc[:2000])


@pytest.mark.parametrize("pattern", ["random", "spikes on the pilot's stride"])
def test_tail_of_a_long_sample(pattern):
    losses = np.random.default_rng(0).uniform(0, 0.1, 51_200)
    if pattern != "random":
        losses[::100] += 0.5
    expected = np.sort(losses)[-2560:].mean()
    assert pd.Series(-losses).dd.ced(0.95, 1) == approx(expected, rel=1e-12)


def test_threshold_rank_survives_rounding():
    losses = pd.Series(-np.arange(1, 101) / 1000)
    assert 0.55 * 100 > 55
    assert losses.dd.threshold(0.55, 1) == approx(0.055)


def test_long_growth_cannot_overflow():
    values = np.tile([0.5, 0.5, -0.1], 20_000)
    dd = pd.Series(values).dd(kind="returns")
    assert [dd.mdd(), dd.ced(0.95, 30), dd.ced(0.95, 25_000)] == approx([0.1] * 3)


def test_additive_ced_is_homogeneous_and_convex(panel):
    def ced(series):
        return series.dd(compound=False).ced(0.9, 40)

    a, c = panel["a"], panel["c"]
    assert ced(300 * a) == approx(300 * ced(a), rel=1e-12)
    for share in np.linspace(0, 1, 11):
        assert ced(share * a + (1 - share) * c) <= share * ced(a) + (1 - share) * ced(c) + 1e-15


def test_ced_rises_with_alpha_between_threshold_and_worst(returns, compound):
    dd = returns.dd(compound=compound)
    ceds = dd.ced([0, 0.3, 0.8, 0.95, 0.999, 1])
    assert ceds.is_monotonic_increasing
    assert ceds[0] == approx(dd.rolling_mdd().mean()) and ceds[1] == dd.rolling_mdd().max()
    assert all(dd.threshold(alpha) <= ced for alpha, ced in ceds.items())


def test_step_gives_disjoint_windows(returns):
    blocks = [returns.iloc[start : start + 125].dd.mdd() for start in range(0, 5000, 125)]
    assert_allclose(returns.dd.mdd_distribution(125, step=125).samples, blocks)
    assert returns.dd.ced(0.9, 125, step=125) == approx(twins.tail_mean(blocks, 0.9))
    ends = returns.dd.mdd_distribution("91D", step="91D").samples.index
    assert set(np.diff(ends) // pd.Timedelta("1D")) <= set(range(91, 99))


def test_surface_holds_each_ced(panel):
    surface = panel.dd.ced_surface([0.9, 0.99], [20, "91D"])
    assert surface.index.names == [None, "window"]
    assert surface.loc[("b", "91D"), 0.99] == panel["b"].dd.ced(0.99, "91D")
    with pytest.warns(DrawdownWarning, match="'a'"):
        surface = panel.dd.ced_surface([0.9], [20, 5000])
    assert surface[0.9].isna().tolist() == [False, True] * 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"alpha": 95}, "pass 0.95"),
        ({"alpha": np.nan}, "alpha"),
        ({"alpha": "0.95"}, "alpha"),
        ({"alpha": []}, "empty"),
        *[({"window": bad}, "window") for bad in (0, -5, 12.5, True, "125", "0M", "6m", "-3D")],
        ({"tail": "upper"}, "'strict'"),
        ({"step": 0}, "step"),
    ],
)
def test_bad_arguments_are_named(returns, arguments, message):
    with pytest.raises(DrawdownError, match=message):
        returns.dd.ced(**arguments)


def test_a_small_alpha_warns_at_the_callers_line(returns):
    with pytest.warns(DrawdownWarning, match="alpha=0.95") as caught:
        returns.dd.ced(0.05)
    assert caught[0].filename == __file__


def test_impossible_windows(returns):
    with pytest.raises(TooShortError, match="window of 125: it has 100"):
        returns.iloc[:100].dd.ced()
    with pytest.raises(TooShortError, match="window"):
        returns.iloc[:100].dd.ced(window="182D")
    with pytest.raises(DrawdownError, match="date index"):
        returns.reset_index(drop=True).dd.ced(window="182D")
    with pytest.raises(DrawdownError, match="lookback"):
        returns.dd.rolling_ced(window=125, lookback=100)
    with pytest.raises(DataError, match="too short"):
        pd.Series([], dtype=float).dd.mdd()

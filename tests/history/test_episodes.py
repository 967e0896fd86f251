import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

from pdrawdown import DrawdownError, DrawdownWarning, TooShortError

from .. import twins
from ..twins import dated


def by_day(prices):
    return pd.Series(prices, range(1, len(prices) + 1)).dd(kind="prices")


def rows(table, *columns):
    picked = table[list(columns)].astype(object)
    return [tuple(row) for row in picked.where(picked.notna(), None).to_numpy()]


@pytest.mark.parametrize(
    ("prices", "expected"),
    [
        ([100, 110, 99, 110], [(2, 3, 4, 2, True)]),
        ([100, 90, 100, 120], [(1, 2, 3, 2, True)]),
        ([100, 120, 90, 95], [(2, 3, None, 2, False)]),
        ([100, 101, 102], []),
        ([100, 95, 100, 90, 100], [(3, 4, 5, 2, True), (1, 2, 3, 2, True)]),
        ([100, 100, 90, 90, 100], [(2, 3, 5, 3, True)]),
    ],
)
def test_cases_that_are_often_wrong(prices, expected):
    table = by_day(prices).episodes(top=5)
    assert rows(table, "peak", "trough", "recovery", "length", "recovered") == expected
    assert table.dtypes.equals(by_day([2, 1, 2]).episodes().dtypes)
    through_returns = pd.Series(prices).pct_change().dd.episodes(top=5)
    assert rows(through_returns, "length", "recovered") == [row[3:] for row in expected]


def test_an_opening_loss_has_its_peak_before_the_labels():
    (episode,) = dated([-0.1, 0.2]).dd.episodes().itertuples()
    assert episode.peak is pd.NaT and episode.elapsed is pd.NaT
    assert (episode.to_trough, episode.length) == (1, 2)


def test_market_episodes(market):
    table = market.set_axis(market.index.strftime("%Y%m%d").astype(int)).dd.episodes()
    assert len(table) == 954 and "elapsed" not in table
    picked = pd.concat([table.head(3), table[~table["recovered"]]])
    assert rows(picked, "peak", "trough", "recovery", "to_trough", "to_recovery") == [
        (19290903, 19320601, 19441215, 815, 3755),
        (20071009, 20090309, 20120313, 355, 760),
        (20000324, 20021009, 20061023, 637, 1017),
        (20200219, 20200323, None, 23, None),
    ]
    assert picked["depth"].tolist() == approx([0.838708, 0.546840, 0.496147, 0.342746], abs=5e-7)


@given(twins.any_returns, st.booleans())
def test_episodes_match_their_twin(values, compound):
    dd = pd.Series(values, range(1, len(values) + 1)).dd(kind="returns", compound=compound)
    table, expected = dd.episodes(sort="time"), twins.episodes(values, compound)
    assert rows(table, "peak", "trough", "recovery") == [
        (p or None, t, r) for p, t, r, _ in expected
    ]
    assert_allclose(table["depth"], twins.floats(row[3] for row in expected), atol=1e-12)
    assert max(table["depth"], default=0) == dd.mdd()
    assert dd.time_under_water().max() == twins.longest_spell(values, compound)


@given(twins.any_returns, st.booleans(), twins.alphas, st.data())
def test_windows_match_their_twins(values, compound, alpha, data):
    window = data.draw(st.sampled_from([1, len(values)]) | st.integers(1, len(values)))
    starts, expected = range(len(values) - window + 1), []
    for start in starts:
        inside = twins.episodes(values[start : start + window], compound)
        if not inside:
            expected.append((None,) * 4)
            continue
        peak, trough, _, _ = max(inside, key=lambda episode: episode[3])
        wait = twins.episodes(values[start + peak :], compound)[0][2]
        to_recovery = wait and wait - (trough - peak)
        expected.append((start + peak or None, start + trough, trough - peak, to_recovery))
    dd = pd.Series(values, range(1, len(values) + 1)).dd(kind="returns", compound=compound)
    table = dd.rolling_episodes(window)
    assert rows(table, "peak", "trough", "to_trough", "to_recovery") == expected
    assert table["mdd"].equals(dd.rolling_mdd(window).dropna())
    spells = [twins.longest_spell(values[start : start + window], compound) for start in starts]
    assert dd.tail_duration(alpha, window) == approx(twins.tail_mean(spells, alpha))


def test_span_windows_agree_with_each_slice(panel):
    series = panel["a"]
    table, spells = series.dd.rolling_episodes("45D"), []
    for day in table.index:
        inside = series[(series.index > day - pd.Timedelta("45D")) & (series.index <= day)]
        assert table.loc[day, "trough"] == inside.dd.episodes(1)["trough"].item()
        spells.append(twins.longest_spell(inside, True))
    assert series.dd.tail_duration(0.5, "45D") == approx(twins.tail_mean(spells, 0.5))


def test_sorting_and_filtering(returns):
    assert returns.dd.episodes(sort="length")["length"].is_monotonic_decreasing
    assert returns.dd.episodes(sort="time")["trough"].is_monotonic_increasing
    assert len(by_day([100, 90, 100, 95, 100]).episodes(min_depth=0.1)) == 1
    with pytest.raises(DrawdownError, match="min_depth=0.1"):
        returns.dd.episodes(min_depth=10)


def test_tables_of_a_frame(panel):
    panel["a"], panel["b"] = 0.001, np.nan
    with pytest.warns(DrawdownWarning, match="'b'"):
        table = panel.dd.episodes(top=2)
    assert table.index.tolist() == [("c", 0), ("c", 1)]
    assert table.loc["c"].equals(panel["c"].dd.episodes(top=2))


def test_elapsed_days_are_whole_across_a_clock_change(returns):
    zoned = returns.tz_localize("Europe/Berlin").dd.episodes()
    assert zoned["elapsed"].equals(returns.dd.episodes()["elapsed"])
    assert str(zoned["peak"].dt.tz) == "Europe/Berlin"


def test_episodes_of_bars(sp500):
    dd = sp500.dd.high_low()
    (deepest,) = dd.episodes(1).itertuples()
    assert deepest.depth == dd.mdd()
    assert (deepest.peak, deepest.trough) == (
        pd.Timestamp("2007-10-11"),
        pd.Timestamp("2009-03-06"),
    )
    table = dd.rolling_episodes(20)
    falls = 1 - sp500["Low"][table["trough"]].to_numpy() / sp500["High"][table["peak"]].to_numpy()
    assert_allclose(table["mdd"], falls)


def test_stop_time():
    prices = pd.Series([100, 95, 90, 99, 100], pd.bdate_range("2020-01-02", periods=5))
    days, dd = prices.index, prices.dd(kind="prices")
    assert dd.stop_time(depth=0.1) == prices.pct_change().dd.stop_time(depth=0.1) == days[2]
    assert dd.stop_time(duration=3) == dd.stop_time(duration="5D") == days[3]
    assert dd.stop_time(depth=0.1, duration=1) == days[1]
    assert dd.stop_time(depth=0.2, duration=4) is None
    frame = pd.DataFrame({"falls": prices, "flat": 1}).dd(kind="prices")
    assert frame.stop_time(depth=0.1).tolist() == [days[2], None]
    with pytest.raises(DrawdownError, match="depth=, duration="):
        dd.stop_time()


def test_recovery_curve_counts_an_open_episode_as_censored():
    # Recoveries after 1, 1 and 3 periods, and one episode still open after 2.
    curve = by_day([10, 9, 10, 8, 10, 7, 8, 9, 10, 5, 6, 7]).recovery_curve()
    assert curve["probability"].tolist() == approx([0, 0.5, 0.5, 1])
    assert curve["at_risk"].tolist() == [4, 4, 2, 1]
    assert (curve["lower"] <= curve["probability"]).all()
    assert (curve["probability"] <= curve["upper"]).all()
    assert by_day([10, 5, 6]).recovery_curve()["probability"].tolist() == [0, 0]
    assert by_day([1, 2]).recovery_curve().empty


def test_recovery_band_agrees_with_scipy(returns):
    from scipy import stats

    table = returns.dd.episodes()
    waits = (table["length"] - table["to_trough"]).to_numpy(dtype=float)
    censored = stats.CensoredData.right_censored(waits, ~table["recovered"].to_numpy())
    with pytest.warns(RuntimeWarning, match="undefined"):
        band = stats.ecdf(censored).cdf.confidence_interval(method="log-log")
    periods = [1, 5, 30, 200]
    curve = returns.dd.recovery_curve().loc[periods]
    assert_allclose(curve["lower"], band.low.evaluate(periods))
    assert_allclose(curve["upper"], band.high.evaluate(periods))


def test_recovery_regression_on_market(market):
    with pytest.warns(DrawdownWarning, match="open windows"):
        model = market.dd.recovery_model(1000)
    assert model.params.tolist() == approx([-485.7, 3514.8, -0.060], abs=0.05)
    assert model.params["to_trough"] == approx(-0.060, abs=5e-4)
    assert model.rsquared == approx(0.441, abs=5e-4)
    assert model.cov_type == "HAC" and model.nobs + model.n_open == len(market) - 999


def test_recovery_regression_by_episode(returns):
    with pytest.warns(DrawdownWarning, match="1 open episode "):
        model = returns.dd.recovery_model()
    table = returns.dd.episodes().query("recovered")[["depth", "to_trough", "to_recovery"]]
    design = np.c_[np.ones(len(table)), table.to_numpy(dtype=float)]
    assert_allclose(model.params, np.linalg.lstsq(design[:, :3], design[:, 3], rcond=None)[0])
    with pytest.raises(TooShortError, match="at least 4"):
        by_day([2, 1, 2]).recovery_model()

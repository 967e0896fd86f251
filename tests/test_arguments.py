"""An argument means the same in every method that takes it."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pdrawdown
from pdrawdown import DataError, DrawdownAccessor, DrawdownWarning, TooShortError, datasets
from pdrawdown.rules import Stop

DAILY = datasets.panel()["2015":]
MONTHLY = datasets.panel().dd.resample("ME")
SEVEN_DAYS = DAILY.set_axis(pd.date_range("2015-01-01", periods=len(DAILY)))
PATHS = {"n_paths": 200, "seed": 0}

NEEDED = {
    "ced_frontier": {"points": 2},
    "ced_interval": PATHS,
    "drawdown_beta": {"benchmark": "SP500"},
    "max_return": {"max_ced": 0.9},
    "rolling_contributions": {"lookback": "2Y", "step": "1Y"},
    "scale_to_ced": {"target": 0.1},
    "walk_forward": {"method": "min_ced", "lookback": "1Y", "rebalance": "QE"},
}
# None has another meaning in the first, the second takes only spans, and pages have their own test.
APART = {"recovery_model", "ced_by_frequency", "report", "compare"}
WITH_A_WINDOW = [
    name
    for name, method in inspect.getmembers(DrawdownAccessor, inspect.isfunction)
    if name[0] != "_" and name not in APART and "window" in inspect.signature(method).parameters
]


def figures(result):
    if isinstance(result, dict):
        return pd.concat([figures(each) for each in result.values()])
    for part in ("samples", "weights"):
        result = getattr(result, part, result)
    return pd.DataFrame(result)


@pytest.mark.parametrize("name", WITH_A_WINDOW)
@pytest.mark.parametrize(("table", "rows"), [(MONTHLY, 6), (SEVEN_DAYS, 182)], ids=["6", "182"])
def test_no_window_is_half_a_year(name, table, rows):
    needed = NEEDED.get(name, {}) | ({"factors": table["Oil"]} if "factor" in name else {})
    method = getattr(table.dd, name)
    assert_frame_equal(*(figures(method(window=each, **needed)) for each in (None, rows)))


def test_a_span_serves_as_a_horizon():
    fund = MONTHLY["SP500"].dd
    assert_frame_equal(*(fund.mdd_bands(each, model="auto", **PATHS) for each in ("3M", 3)))
    assert_frame_equal(*(fund.fit("auto").sample(each, **PATHS) for each in ("1Y", 12)))
    assert fund.expected_mdd("2Y") == fund.expected_mdd(24)
    spans = fund.backtest_bands("3M", lookback="15Y", refit="5Y", model="auto", **PATHS)
    counts = fund.backtest_bands(3, lookback=180, refit=60, model="auto", **PATHS)
    assert_frame_equal(spans.periods, counts.periods)


def test_a_span_serves_as_a_step_and_as_a_wait():
    fund = MONTHLY["SP500"].dd
    assert fund.ced(window=6, step="3M") == fund.ced(window=6, step=3)
    assert fund.control(Stop(0.1, "3M")).exposure.equals(fund.control(Stop(0.1, 3)).exposure)


@pytest.mark.parametrize("name", ["threshold", "dar", "cdar", "edar", "ced"])
def test_several_alphas_give_a_row_each(name):
    measure = getattr(DAILY.dd, name)
    table = measure([0.9, 0.99])
    assert table.index.tolist() == [0.9, 0.99]
    assert_allclose(table, [measure(0.9), measure(0.99)])


def test_the_optimisers_take_historys_returns():
    stated = DAILY.dd.optimize("max_ratio", expected_return=252 * DAILY.mean())
    assert_allclose(
        DAILY.dd.optimize("max_ratio", expected_return="history").weights, stated.weights
    )


def test_drawdown_is_another_name_for_a_stops_depth():
    assert DAILY.dd.stop_time(drawdown=0.1).equals(DAILY.dd.stop_time(depth=0.1))


def test_episodes_serve_as_periods():
    deepest = DAILY["SP500"].dd.episodes(3)
    assert_allclose(DAILY["SP500"].dd.stress(deepest)["return"], -deepest["depth"])
    losses = DAILY.dd.attribution([1, 0, 0], periods=deepest)
    assert_allclose(losses["SP500"], deepest["depth"])


def test_a_record_is_assessed_against_a_backtests_returns():
    backtest, live = DAILY["SP500"][:"2017"], DAILY["SP500"]["2018":].dd
    fitted = live.assess(backtest.dd.fit("auto"), **PATHS)
    assert_frame_equal(live.assess(backtest, **PATHS), fitted)


def test_a_message_has_parts_that_survive_a_pickle():
    with pytest.raises(TooShortError) as error:
        DAILY["SP500"][:9].dd.ced()
    with pytest.warns(DrawdownWarning) as caught:
        pdrawdown.dd(np.array([0.1, np.nan, -0.1])).mdd(), MONTHLY.dd.ced()
    for message, code in (error.value, "too_short"), (caught[-1].message, "coarse_window"):
        copy = pickle.loads(pickle.dumps(message))
        assert (copy.code, f"{copy.cause} {copy.cure}") == (code, str(message))


def test_an_undated_peak_is_not_taken_for_the_start_of_a_longer_history():
    late = DAILY["SP500"]["2018-10-04":]
    worst = late.dd.episodes(1)
    assert worst["peak"].isna().all()
    assert late.dd.stress(worst)["mdd"].item() == pytest.approx(worst["depth"].item())
    with pytest.warns(DrawdownWarning, match="Fill in the peak"):
        assert DAILY["SP500"].dd.stress(worst).empty
    dated = DAILY["SP500"].dd.stress(worst.assign(peak=pd.Timestamp("2018-10-03")))
    assert dated["mdd"].item() == pytest.approx(worst["depth"].item())


def test_a_backtest_of_another_kind_is_noticed():
    backtest, live = DAILY["SP500"][:"2017"], DAILY["SP500"]["2018":]
    with pytest.warns(DrawdownWarning, match="backtest"):
        (100 * live).dd(kind="percent").assess(backtest, **PATHS)
    with pytest.raises(DataError, match="the backtest is read as prices"):
        (1 + live).cumprod().dd(kind="prices").assess(backtest, **PATHS)

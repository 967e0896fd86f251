import pickle
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from pdrawdown import DrawdownError
from pdrawdown.models import Bootstrap, Brownian, Forecast
from pdrawdown.rules import Stop

from ..twins import dated

QUICK = {"n_paths": 2500, "seed": 0}
ACCOUNT = dated([100.0, -50.0] * 10, "B").dd(kind="pnl", periods_per_year=252)
TRADER = Brownian(50 * 252, 400 * 252**0.5)


def brute_force(paths, compound, below, substeps=1, lock=np.inf, **limits):
    """Follow each line in wealth, on stored paths."""

    def moved(level, by):
        return level * (1 + by) if compound else level + by

    wealth = np.cumprod(1 + paths, axis=0) if compound else 1 + np.cumsum(paths, axis=0)
    day_starts = np.vstack([np.ones(paths.shape[1]), wealth])[:-1:substeps].repeat(substeps, 0)
    peaks = np.maximum(np.maximum.accumulate(wealth), 1 / (1 - below) if compound else 1 + below)
    size = dict.fromkeys(["daily_loss", "floor", "drawdown", "target"], np.inf) | limits
    met = {
        "daily_loss": wealth <= moved(day_starts, -size["daily_loss"]),
        "floor": wealth <= moved(1, -size["floor"]),
        "drawdown": wealth <= np.minimum(moved(peaks, -size["drawdown"]), moved(1, lock)),
        "target": wealth >= moved(1, size["target"]),
    }
    ways, rows = np.full(paths.shape[1], "open", object), []
    for t in range(len(paths)):
        for way, meets in met.items():
            ways[(ways == "open") & meets[t]] = way
        rows.append({way: np.mean(ways == way) for way in [*limits, "open"]})
    return pd.DataFrame(rows[substeps - 1 :: substeps])


@pytest.mark.parametrize(
    "limits",
    [
        {"target": 0.08, "drawdown": 0.17, "floor": 0.1, "daily_loss": 0.04},
        {"drawdown": 0.16, "lock": 0},
        {"target": 0.2, "drawdown": 0.04, "lock": 0.02},
        {"target": 0.05},
    ],
    ids=str,
)
def test_a_race_matches_brute_force_on_the_same_paths(returns, compound, limits):
    forecast = returns.dd(compound=compound).forecast(60, expected_return=0.1, **QUICK)
    paths, now = forecast.model.sample(60, **QUICK).to_numpy(), forecast.current_drawdown
    for under_way in {False, now < limits.get("drawdown", 1)}:
        found = forecast.race(**limits, include_current=under_way)
        expected = brute_force(paths, compound, now * under_way, **limits)
        assert list(found) == list(expected) and found.index.equals(forecast.recovery().index)
        assert_allclose(found, expected, atol=1e-12)


def test_substeps_are_watched_and_a_day_counts_from_its_start(returns):
    limits = {"target": 0.05, "drawdown": 0.06, "daily_loss": 0.025}
    forecast = returns.dd.forecast(20, model=Brownian(0.1, 0.2, substeps=7), **QUICK)
    fine = Brownian(0.1, 0.2, periods_per_year=252 * 7).sample(140, **QUICK).to_numpy()
    assert_allclose(forecast.race(**limits), brute_force(fine, True, 0, 7, **limits), atol=1e-12)
    under_way = forecast.race(drawdown=0.2, include_current=True)
    assert_allclose(under_way["drawdown"], forecast.chance(0.2))


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({"target": 3000, "drawdown": 2500, "daily_loss": 1000}, [0.568, 0.216, 0.134]),
        ({"target": 6000, "drawdown": 2000}, [0.215, 0.565]),
        ({"target": 6000, "drawdown": 2000, "lock": 0}, [0.231, 0.401]),
    ],
)
def test_reference_values(limits, expected):
    table = ACCOUNT.forecast(63, model=TRADER, n_paths=400_000, seed=0).race(**limits)
    assert table.iloc[-1, :-1].tolist() == approx(expected, abs=0.003)


def test_fine_steps_approach_the_law_of_the_gain_before_a_drawdown():
    model = Brownian(2520, 252**0.5 * 100, substeps=400)
    table = ACCOUNT.forecast(40, model=model, n_paths=4000, seed=0).race(target=200, drawdown=200)
    mean_gain = 100**2 / (2 * 10) * np.expm1(2 * 10 * 200 / 100**2)  # Taylor (1975).
    assert table["target"].iloc[-1] == approx(np.exp(-200 / mean_gain), abs=0.03)


def test_limits_that_are_met_exactly_and_together(compound):
    def first_ending(step, **limits):
        model = Bootstrap([step, step], block_length=1)
        forecast = dated([0.0] * 9, "B").dd(compound=compound).forecast(3, model=model, n_paths=5)
        return forecast.race(**limits).iloc[0].idxmax()

    limits = dict.fromkeys(["daily_loss", "floor", "drawdown"], 0.07)
    for way in list(limits):
        assert first_ending(-0.07, **limits) == way
        del limits[way]
    assert first_ending(0.07, target=0.07) == "target"


def test_a_limit_that_is_already_passed_ends_at_once(returns):
    forecast = returns.dd.forecast(5, **QUICK)
    table = forecast.race(drawdown=0.1, target=0.001, daily_loss=0.001, include_current=True)
    assert table["drawdown"].eq(1).all() and table.sum(axis=1).eq(1).all()


def test_threads_change_no_bit(returns):
    def table(jobs):
        with joblib.parallel_config(n_jobs=jobs):
            forecast = returns.dd.forecast(n_paths=50_000, seed=0, expected_return=0.05)
            return forecast.race(target=0.1, drawdown=0.1)

    assert table(1).equals(table(3))


def test_the_chart_names_each_way(returns):
    forecast, limits = returns.dd.forecast(20, **QUICK), {"target": 0.05, "daily_loss": 0.03}
    last = forecast.race(**limits).iloc[-1]
    assert [each.get_text() for each in forecast.plot("race", **limits).get_legend().texts] == [
        f"target of 5.0%: {last['target']:.0%}",
        f"still open: {last['open']:.0%}",
        f"daily loss of 3.0%: {last['daily_loss']:.0%}",
    ]
    with pytest.raises(DrawdownError, match="race"):
        forecast.plot(target=0.1)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({}, "a way to end"),
        ({"target": 0.1, "lock": 0}, "needs drawdown="),
        ({"target": 0}, "positive"),
        ({"floor": -0.1}, "positive"),
        ({"drawdown": 10}, "drawdown=0.1"),
        ({"daily_loss": 0.02}, "steps by the month"),
    ],
)
def test_bad_races(returns, limits, message):
    with pytest.raises(DrawdownError, match=message):
        returns.dd.resample("ME").dd.forecast(**QUICK).race(**limits)


def test_a_forecast_pickled_by_a_release_races():
    file = Path(__file__).parents[1] / "stored" / "results-d5df8ca.pickle"
    results = [pickle.loads(stored) for stored, _ in pickle.loads(file.read_bytes())]
    forecast = next(each for each in results if isinstance(each, Forecast))
    table = forecast.race(drawdown=0.2, include_current=True)
    assert_allclose(table["drawdown"], forecast.chance(0.2))
    assert forecast.control(Stop(0.1)).loc["unmanaged", "mean_mdd"] == approx(forecast.mdd.mean())
    assert np.isfinite(forecast.expected_return) and forecast.historical_return is None

"""Cures for fits, forecasts and closed forms."""

import numpy as np
import pandas as pd
from pytest import approx

from pdrawdown import rules, theory
from pdrawdown.models import Garch, StudentT

from .known import (
    DAILY,
    DAYS,
    assert_same,
    ced,
    mdd,
    noise,
)
from .registry import cures


def assert_as_volatile(model, returns):
    paths = model.sample(50, n_paths=500, seed=0, start="long_run")
    assert paths.to_numpy().std() == approx(returns.std(), rel=0.2)


LONG = noise(pd.bdate_range("2015", periods=600))
SWELLING = LONG * np.geomspace(0.2, 3, 600)


@cures("persistence", 'model="auto"')
def test_an_integrated_fit(warned):
    with warned:
        SWELLING.dd.fit("garch")
    assert_as_volatile(SWELLING.dd.fit(model="auto"), SWELLING)


@cures("persistence", 'Pass model="auto"')
def test_integrated_fits_in_a_backtest(warned):
    options = {"horizon": 20, "lookback": 560, "n_paths": 2000, "seed": 0}
    with warned:
        SWELLING.dd.backtest_bands(model="garch", **options)
    periods = SWELLING.dd.backtest_bands(model="auto", **options).periods
    assert_same(periods["realised"], [mdd(SWELLING[560:580]), mdd(SWELLING[580:])])
    assert (periods["realised"] < periods["99%"]).all()


@cures("long_run_volatility", 'model="auto"')
def test_a_long_run_unlike_the_sample(warned, returns):
    with warned:
        returns.dd.fit().sample(5, n_paths=5, start="long_run")
    assert_as_volatile(returns.dd.fit(model="auto"), returns)


@cures("flat_returns", 'model="auto"')
def test_a_price_that_often_stands_still(warned):
    returns = LONG.where(noise(LONG.index, 1) > 0, 0)
    with warned:
        returns.dd.fit()
    assert_as_volatile(returns.dd.fit(model="auto"), returns)


@cures("unsound_arch_result", 'model="auto"')
def test_an_arch_result_with_a_false_drift(warned):
    from arch import arch_model

    result = arch_model(100 * np.log1p(LONG)).fix([0.5, 0.1, 0.05, 0.85])
    with warned:
        LONG.dd.fit(result, scale=100)
    assert_as_volatile(LONG.dd.fit(model="auto"), LONG)


@cures("wild_mean", "shorter horizon", "thinner tails", "compound=False")
def test_a_mean_that_rests_on_wild_paths(warned):
    wild = Garch(omega=1e-3, alpha=0.3, beta=0.69, shocks=StudentT(3))
    tame = Garch(omega=1e-5, alpha=0.05, beta=0.85)
    options = {"expected_return": 0.08, "n_paths": 20, "seed": 0}
    with warned:
        LONG.dd.forecast(1000, model=wild, **options)
    for forecast in (
        LONG.dd.forecast(2, model=wild, **options),
        LONG.dd.forecast(1000, model=tame, **options),
        LONG.dd(compound=False).forecast(1000, model=wild, **options),
    ):
        assert_same(forecast.expected_return, 0.08)


@cures("few_windows", "a shorter window")
def test_an_interval_from_few_windows(warned):
    with warned:
        DAILY.dd.ced_interval(n_paths=20, seed=0)
    found, lower, upper = DAILY.dd.ced_interval(window=20, n_paths=50, seed=0)
    assert_same(found, ced(DAILY, 20))
    assert lower < found < upper


@cures("open_episodes", "recovery_curve()")
def test_an_episode_that_has_not_ended(warned):
    prices = pd.Series([10, 9, 11, 9, 8, 12, 7, 9, 13, 12, 11, 9, 10, 14, 13, 12, 11, 10.0])
    with warned:
        prices.dd(kind="prices").recovery_model()
    assert prices.dd(kind="prices").recovery_curve()["at_risk"].iloc[0] == 5


@cures("short_for_gumbel", "brownian_mdd")
def test_a_short_horizon_for_the_limit(warned):
    with warned:
        theory.gumbel_mdd(1e-6, 0.2, 1, compound=False)
    driftless = 0.2 * np.sqrt(np.pi / 2)
    assert theory.brownian_mdd(1e-6, 0.2, 1, compound=False).mean() == approx(driftless, rel=1e-4)


@cures("ruin", "compound=False")
def test_a_levered_rule_on_paths(warned):
    returns = pd.Series(np.resize([-0.6, -0.7], len(DAYS)), DAYS)
    rule, options = (
        rules.Floor(0.5, multiple=1000, cap=2),
        {"model": "bootstrap", "n_paths": 200, "seed": 0},
    )
    with warned:
        returns.dd(kind="returns").forecast(1, **options).control(rule)
    table = returns.dd(kind="returns", compound=False).forecast(1, **options).control(rule)
    assert_same(table.loc["controlled", "ced"], 1.4)

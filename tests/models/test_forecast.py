import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy.stats import norm

from pdrawdown import DrawdownError, datasets
from pdrawdown.models import Brownian, Garch

from .. import twins

QUICK = {"n_paths": 3000, "seed": 0}


def test_every_answer_matches_brute_force_on_the_same_paths(returns, compound):
    dd = returns.dd(compound=compound)
    forecast = pickle.loads(pickle.dumps(dd.forecast(60, **QUICK)))
    paths, now = forecast.model.sample(60, **QUICK), dd.drawdown().iloc[-1]
    assert_allclose(forecast.mdd.samples, paths.dd(compound=compound).mdd(), atol=1e-12)
    joined = pd.concat([pd.DataFrame(-now, [0], paths.columns), paths])
    depths = joined.dd(compound=compound).drawdown().iloc[1:]
    assert_allclose(forecast.recovery(), depths.eq(0).cummax().mean(axis=1))
    assert_allclose(forecast.chance(0.25), depths.ge(0.25).cummax().mean(axis=1))
    assert forecast.chance(now).eq(1).all()
    for under_way in (False, True):
        expected = dd.mdd_bands(60, model="auto", include_current=under_way, **QUICK)
        assert_frame_equal(forecast.bands(include_current=under_way), expected)
    assert forecast.summary()["chance_of_recovery"] == forecast.recovery().iloc[-1]
    assert "60 days" in repr(forecast) and "<table" in forecast._repr_html_()
    assert forecast.plot("recovery").lines[0].get_ydata()[-1] == forecast.recovery().iloc[-1]


def test_recovery_follows_the_brownian_first_passage_law():
    mu, sigma, steps = 0.05, 0.2, 2000
    model = Brownian(mu, sigma, periods_per_year=steps)
    found = pd.Series([-0.1]).dd.forecast(steps, model=model, n_paths=40_000, seed=0).recovery()
    # A path that is seen at steps must climb a little further (Broadie, Glasserman and Kou 1997).
    climb, years = -np.log(0.9) + 0.5826 * sigma / steps**0.5, found.index / steps
    ends = [(sign * mu * years - climb) / (sigma * years**0.5) for sign in (1, -1)]
    expected = norm.cdf(ends[0]) + np.exp(2 * mu * climb / sigma**2) * norm.cdf(ends[1])
    assert_allclose(found, expected, atol=0.008)


def test_horizons_and_shapes(returns, panel):
    monthly = returns.dd.resample("ME")
    found = [
        each.dd.forecast(span, **QUICK).horizon
        for each in (returns, monthly)
        for span in (None, "6M")
    ]
    assert found == [252, 126, 12, 6]
    assert returns[:"2017-12-18"].dd.forecast(5, **QUICK).recovery().tolist() == [1] * 5
    assert (
        panel.dd.forecast(**QUICK)["b"].summary().equals(panel["b"].dd.forecast(**QUICK).summary())
    )
    with pytest.raises(DrawdownError, match="periods_per_year"):
        returns.reset_index(drop=True).dd.forecast()
    with pytest.raises(DrawdownError, match="own frequency"):
        monthly.dd.forecast(model=returns.dd.fit("auto"))


def record(months, fall):
    return twins.dated([0.01] * (months - 1) + [-fall], "ME").dd


def test_reference_values_of_a_promise():
    options = {"volatility": 0.1, "n_paths": 400_000, "seed": 0}
    decade = [record(120, fall).assess(sharpe=0.5, **options) for fall in (0.1, 0.2, 0.3, 0.4)]
    found = [table.loc["mdd", "p_value"] for table in decade]
    assert found == approx([0.972, 0.433, 0.100, 0.016], abs=0.003)
    table = record(14, 0.12).assess(sharpe=1, **options)
    assert table["p_value"].iloc[:2].tolist() == approx([0.076, 0.034], abs=0.002)
    assert table.loc["mdd", "limit"] == approx(0.132, abs=0.001)


@pytest.mark.slow
def test_records_drawn_from_the_promise_are_flagged_at_the_stated_rate(compound):
    draws = np.random.default_rng(0).normal(0.1 / 52, 0.1 / 52**0.5, (150, 1000))
    dd = pd.DataFrame(draws).dd(compound=compound, periods_per_year=52)
    table = dd.assess(sharpe=1, volatility=0.1, n_paths=1000, seed=np.random.default_rng(1))
    flagged = table["p_value"].lt(0.05).groupby(level=1).mean()
    assert flagged.tolist() == approx([0.05] * 4, abs=0.02)


def test_a_model_is_seen_as_often_as_the_record(returns, compound):
    live = returns.dd.resample("ME").iloc[-30:].dd(compound=compound)
    model = returns.dd(compound=compound).fit("auto")
    paths = model.sample(30 * 21, start="long_run", **QUICK)
    months = np.arange(len(paths)) // 21
    monthly = (1 + paths).groupby(months).prod() - 1 if compound else paths.groupby(months).sum()
    dd, found = monthly.dd(kind="returns", compound=compound), live.assess(model, **QUICK)
    ages = dd.time_under_water()
    for name, values in zip(
        found.index, (dd.mdd(), dd.drawdown().iloc[-1], ages.iloc[-1], ages.max())
    ):
        assert found.loc[name, "limit"] == approx(twins.threshold(values, 0.95))
        assert found.loc[name, "p_value"] == np.mean(values >= found.loc[name, "observed"])
    annual = [live.assess(Brownian(0.1, 0.2, periods_per_year=n), seed=0) for n in (12, 365)]
    assert_allclose(*(each["limit"] for each in annual), rtol=0.08)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "promise"),
        ({"model": Garch(omega=1e-6, alpha=0.1, beta=0.8), "sharpe": 1}, "either"),
        ({"sharpe": 1, "volatility": 10}, "pass 0.1"),
    ],
)
def test_bad_assessments(returns, options, message):
    with pytest.raises(DrawdownError, match=message):
        returns.dd.assess(**options)


def test_a_caller_cannot_change_the_stored_bands(returns):
    forecast = returns.dd.forecast(5, seed=0)
    first = forecast.bands()
    first.iloc[:] = 0
    assert forecast.bands().all(axis=None)


def test_a_five_year_monthly_fund_has_an_interval_and_a_younger_one_a_reason():
    fund = datasets.panel().loc["2006":, "SP500"].dd.resample("ME")
    estimate, lower, upper = fund[:60].dd.ced_interval(window=6, seed=0)
    assert 0 < lower < estimate < upper < 1
    with pytest.raises(DrawdownError, match="too short for an interval: it has 30"):
        fund[:30].dd.ced_interval(window=6)

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from pytest import approx

from pdrawdown import DrawdownWarning, TooShortError, datasets, rules

QUICK = {"n_paths": 4000, "seed": 0}
PRICES = datasets.sp500()["Close"]
RETURNS = PRICES.pct_change().dropna()
TREND = RETURNS.where(PRICES.gt(PRICES.rolling(200).mean()).shift(fill_value=False), 0)["2000":]
HARD = {
    "trend": TREND,
    "trend to 2014": TREND[:"2014"],
    "trend to 2013": TREND[:"2013"],
    "weekly, carried": PRICES.iloc[::5].reindex(PRICES.index).ffill().pct_change().dropna(),
    "in cash on most days": RETURNS.where(np.random.default_rng(0).random(len(RETURNS)) < 0.3, 0),
    "2003": RETURNS["2003":"2003"],
    "all": RETURNS,
}


@pytest.mark.parametrize("history", HARD.values(), ids=HARD)
@pytest.mark.parametrize("model", ["auto", "garch-t", "ar-gjr-empirical", "gjr-skewt"])
def test_a_band_is_near_historys_own(history, model):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fitted = history.dd.fit(model)
        bands = [
            fitted.simulate(250, start=start, **QUICK).quantile(0.95)
            for start in ("last", "long_run")
        ]
    assert np.all(np.abs(np.log(np.array(bands) / history.dd.threshold(0.95, 250))) < np.log(2.5))
    assert fitted.residuals.std() == approx(1, abs=0.35)
    assert all('model="auto"' in str(each.message) for each in caught)
    assert model != "auto" or not caught


def test_a_long_run_that_the_data_contradicts_is_not_simulated(returns):
    model = returns.dd.fit()
    with pytest.warns(DrawdownWarning, match="long-run volatility.*auto"):
        paths = model.sample(50, n_paths=4000, seed=0, start="long_run")
    assert paths.stack().std() == approx(returns.std(), rel=0.05)
    with pytest.warns(DrawdownWarning, match="grows to.*auto"):
        model.simulate(10_000, n_paths=10)


def test_a_column_that_cannot_be_fitted_costs_no_others(panel):
    panel = panel.assign(cash=0.0, young=panel["a"].iloc[-10:])
    for method in ("fit", "forecast", "mdd_bands"):
        with pytest.warns(DrawdownWarning, match="missing for 'cash', 'young'") as caught:
            found = getattr(panel.dd, method)(model="auto", **{} if method == "fit" else QUICK)
        assert len(caught) == 1
    assert found["mean"].isna().groupby(level=0).all().sum() == 2


@pytest.mark.parametrize("digits", [2, 12])
def test_an_arch_result_on_simple_returns_is_converted(compound, digits):
    oil = datasets.oil().pct_change().dropna()["2005":"2012"]
    both = [arch_model((100 * each).round(digits)).fit(disp="off") for each in (oil, np.log1p(oil))]
    drifts = [oil.dd(compound=compound).fit(each, scale=100).params["c"] for each in both]
    assert drifts[0] == approx(drifts[1], abs=0.2 * oil.var() / 2 + 1e-4)
    assert drifts[compound] == approx(both[compound].params["mu"] / 100)
    assert abs(drifts[not compound] - both[not compound].params["mu"] / 100) == approx(
        oil.var() / 2, rel=0.02
    )
    with pytest.warns(DrawdownWarning, match="log or simple"):
        datasets.oil().pct_change()["2014":].dd.fit(both[0], scale=100)


def test_too_few_windows_for_an_interval(managers):
    with pytest.warns(DrawdownWarning, match="too few windows|spans?"):
        found = managers["HAM1"].dd.ced_interval(seed=0)
    assert found["estimate"] == approx(0.1518, abs=1e-4) and found.isna().sum() == 2
    assert managers["HAM1"].dd.ced_interval(window=6, seed=0).notna().all()


def test_a_summary_states_its_units(returns):
    text = returns.dd.fit("auto").summary()
    stated = float(text.split("sample volatility, for a year")[1].split()[0])
    assert "for one day, as fractions" in text
    assert stated == approx(np.log1p(returns).std() * 252**0.5, rel=1e-3)


@pytest.mark.parametrize("freq", ["min", "B", "W", "ME", "YE", None])
@pytest.mark.parametrize("kind", ["returns", "pnl"])
def test_auto_fits_any_36_returns_that_vary(freq, kind):
    index = pd.date_range("1980", periods=36, freq=freq) if freq else None
    draws = np.random.default_rng(0).standard_t(3, 36)
    for values in (
        0.01 * draws,
        np.eye(36)[20] / -50,
        1e-4 + 1e-9 * draws,
        np.tile([0.1, -0.1], 18),
    ):
        series = pd.Series(values * (1e6 if kind == "pnl" else 1), index)
        model = pickle.loads(pickle.dumps(series.dd(kind=kind).fit("auto")))
        first_steps = model.sample(12, start="long_run", **QUICK).stack()
        assert 0.5 < first_steps.std() / series.std() < 2
    with pytest.raises(TooShortError, match="36"):
        series.iloc[1:].dd(kind=kind).fit("auto")


def test_auto_follows_its_formulas(returns):
    process = returns.dd.fit("auto").process
    mean, phi, alpha, gamma, beta = process.coefficients[:5]
    values, variance = np.log1p(returns.to_numpy()), process.long_run_variance

    def step(error, fast, slow):
        slow = 0.5 / 252 * variance + (1 - 2 / 252) * slow + 1.5 / 252 * error**2
        response = (alpha + gamma * (error < 0)) * error**2
        return (1 - alpha - gamma / 2 - beta) * slow + response + beta * fast, slow

    state, highest = (variance, variance), variance
    for error in values - mean - phi * (np.append(mean, values[:-1]) - mean):
        state = step(error, *state)
        highest = max(highest, state[0])
    assert_allclose([process.next_variance, process.slow_variance], state)
    sums, n = pd.Series(values - mean).rolling(63).sum(), len(values)
    ratio = (sums**2).mean() / (63 * (1 - 63 / n) * values.var() * (1 + phi) / (1 - phi))
    ratio **= n / (n + 5 * 252)
    assert_allclose([process.highest_variance, process.variance_ratio], [highest, ratio])

    rng, count, params = np.random.default_rng(0), 10_000, process.params
    doubts, kept = rng.normal(size=(2, count)), np.array([[0.5], [0.7]])
    moves, last, recent = [], values[-1] - mean, 0
    for day in range(756):
        if day and not day % 252:
            doubts = kept * doubts + (1 - kept**2) ** 0.5 * rng.normal(size=(2, count))
        error = np.minimum(state[0], highest) ** 0.5 * process.shocks.sample(count, seed=rng)
        state, last = step(error, np.minimum(state[0], highest), state[1]), phi * last + error
        move = np.exp(params["scale_deviation"] * doubts[1]) * (last + (ratio**0.5 - 1) * recent)
        moves.append(np.expm1(params["c"] + params["drift_deviation"] * doubts[0] + move))
        recent = 0.9 * recent + 0.1 * last
    expected = pd.DataFrame(np.array(moves)).dd(kind="returns").mdd().quantile([0.5, 0.95])
    assert_allclose(process.simulate(756, seed=0).quantile([0.5, 0.95]), expected, rtol=0.02)


def test_the_far_tail_stays_credible(returns):
    assert_allclose(
        returns.dd.forecast(seed=0).mdd.quantile([0.95, 0.99, 0.999]),
        [0.44, 0.62, 0.79],
        atol=0.015,
    )


def test_no_mean_return_rests_on_a_few_runaway_paths(returns):
    means = []
    for seed in (1, 2):
        forecast = returns.dd.forecast(model="garch-t", n_paths=30_000, seed=seed)
        with pytest.warns(DrawdownWarning, match="ran away"):
            means.append(forecast.control(rules.Stop(0.1))["mean_return"])
    assert_allclose(*means, atol=0.02)
    assert max(means[0]) < 0.3


def test_auto_is_calibrated_on_the_funds(etfs):
    tests = etfs.dd.backtest_bands(63, model="auto", n_paths=2000, seed=0).values()
    total = sum(test.summary()[["periods", "breaches"]] for test in tests)
    assert 0.025 < (total["breaches"] / total["periods"])["95%"] < 0.075


def test_pinball_loss(returns):
    test = returns.dd.backtest_bands(model="brownian", n_paths=500, seed=0)
    misses = test.periods["realised"] - test.periods["99%"]
    expected = np.mean([0.99 * each if each > 0 else -0.01 * each for each in misses])
    assert test.pinball_loss()["99%"] == approx(expected)

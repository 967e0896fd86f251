import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats

from pdrawdown import ConvergenceError, DataError, DrawdownError, TooShortError
from pdrawdown.models import Brownian, Garch, StudentT
from pdrawdown.models._backtest import coverage


@pytest.fixture
def fitted_years(prices):
    return prices["2002":"2009"].pct_change().dropna()


def test_sp500_fit_and_bands(fitted_years):
    model = fitted_years.dd.fit()
    expected = {"c": 4.87e-4, "omega": 5.72e-7, "alpha": 0.0683, "beta": 0.9291, "nu": 9.97}
    assert model.params.to_dict() == approx(expected, rel=3e-3)
    bands = model.bands(250, n_paths=400_000, seed=0).loc[[10, 40, 250]]
    expected = [[0.0199, 0.0448, 0.0625], [0.0453, 0.0951, 0.1334], [0.1241, 0.2635, 0.3869]]
    assert_allclose(bands, expected, rtol=0.01)


@pytest.mark.parametrize(
    "model", ["garch-t", "gjr-normal", "ar-gjr-skewt", "ar-gjr-empirical", "brownian", "bootstrap"]
)
@pytest.mark.parametrize("calm", [1, 0.01])
@pytest.mark.slow
def test_every_kind_gives_the_same_bands(fitted_years, model, calm):
    returns = calm * fitted_years
    prices = pd.concat([pd.Series([1.0], [pd.Timestamp("2002-01-02")]), (1 + returns).cumprod()])
    options = {"horizon": 20, "model": model, "n_paths": 3000, "seed": 0}
    expected = returns.dd.mdd_bands(**options)
    for kind, data in {
        "percent": 100 * returns,
        "log": np.log1p(returns),
        "prices": prices,
    }.items():
        assert_allclose(data.dd(kind=kind).mdd_bands(**options), expected, rtol=1e-6)
    fitted = pickle.loads(pickle.dumps(returns.dd.fit(model)))
    assert fitted.bands(20, n_paths=3000, seed=0).equals(expected)
    assert model in repr(fitted) and "ARCH-LM" in fitted.summary()


def test_money_is_summed(fitted_years):
    money = (1e6 * fitted_years).dd(kind="pnl").fit()
    summed = fitted_years.dd(compound=False).fit()
    assert money.simulate(20, seed=0).mean() == approx(1e6 * summed.simulate(20, seed=0).mean())
    with pytest.raises(DrawdownError, match="money"):
        money.simulate(20, compound=True)


def test_start_and_the_drawdown_under_way(returns, sp500):
    dd, options = returns[:"2011-08-12"].dd, {"n_paths": 5000, "seed": 0}
    garch = dd.fit().process
    for start, variance in (("last", garch.next_variance), ("long_run", garch.long_run_variance)):
        shock = stats.t.ppf(0.05, garch.shocks.nu) * (1 - 2 / garch.shocks.nu) ** 0.5
        first_step = dd.mdd_bands(1, start=start, n_paths=10**6, seed=0).loc[1, "95%"]
        assert first_step == approx(-np.expm1(garch.c + variance**0.5 * shock), rel=0.005)
    assert (dd.mdd_bands(10, include_current=True, **options) >= dd.drawdown().iloc[-1]).all(
        axis=None
    )
    calm = Brownian(1, 1e-9)
    found = sp500.dd.high_low().mdd_bands(1, model=calm, include_current=True, **options)
    assert_allclose(found, 1 - sp500["Close"].iloc[-1] / sp500["High"].max(), rtol=2**-8)


@pytest.mark.parametrize(
    ("form", "factor", "scale"),
    [
        ({"mean": "AR", "lags": 1, "o": 1, "dist": "t"}, 100, 100),
        ({"mean": "Zero"}, 100, 100),
        ({"vol": "ARCH"}, 100, 100),
        ({"rescale": True}, 1, None),
    ],
)
def test_an_arch_result_is_taken_over(fitted_years, form, factor, scale):
    result = arch_model(factor * np.log1p(fitted_years), **form).fit(disp="off")
    model = fitted_years.dd.fit(result, scale=scale)
    forecast = result.forecast(horizon=1)
    assert model.process.next_variance == approx(forecast.residual_variance.iloc[-1].item() / 1e4)
    assert_allclose(model.residuals, result.std_resid.dropna(), atol=1e-9)


def test_arch_results_that_are_refused(fitted_years):
    percent = 100 * np.log1p(fitted_years)
    for form, name in [({"vol": "EGARCH"}, "EGARCH"), ({"p": 2}, "p: 2"), ({"dist": "ged"}, "Gen")]:
        with pytest.raises(DrawdownError, match=f"not supported.*{name}"):
            fitted_years.dd.fit(arch_model(percent, **form).fit(disp="off"), scale=100)
    with pytest.raises(DrawdownError, match="scale="):
        fitted_years.dd.fit(arch_model(percent).fit(disp="off"))
    stopped = arch_model(percent).fit(disp="off", show_warning=False, options={"maxiter": 1})
    with pytest.raises(ConvergenceError, match="did not converge"):
        fitted_years.dd.fit(stopped, scale=100)


def test_data_that_cannot_be_fitted(returns):
    with pytest.raises(TooShortError, match="at least 100"):
        returns.iloc[:50].dd.fit()
    with pytest.raises(DataError, match="constant"):
        (0 * returns + 0.001).dd.fit()
    with pytest.raises(DataError, match="ruined"):
        returns.clip(lower=-0.09).replace(-0.09, -1).dd.fit()
    with pytest.raises(DrawdownError, match="ar-gjr-skewt"):
        returns.dd.fit("egarch")


@pytest.mark.filterwarnings("ignore:The model's persistence")
def test_returns_without_clustering_can_be_fitted():
    histories = Brownian(0.08, 0.18, shocks=StudentT(4)).sample(5040, n_paths=600, seed=7)
    for model in histories.iloc[2520:, [434, 514]].dd.fit("ar-gjr-t").values():
        assert model.params["alpha"] < 0.01 and model.params["nu"] == approx(4, abs=0.8)


def test_frames(panel):
    options = {"model": "brownian", "n_paths": 100, "seed": 0}
    assert_frame_equal(
        panel.dd.mdd_bands(5, **options).loc["b"], panel["b"].dd.mdd_bands(5, **options)
    )
    assert list(panel.dd.fit("bootstrap")) == list(panel.dd.backtest_bands(lookback=500, **options))
    assert (
        panel.dd.ced_interval(n_paths=20, seed=0).loc["estimate"].tolist()
        == panel.dd.ced().tolist()
    )


@pytest.mark.filterwarnings("ignore:.*persistence")
@pytest.mark.parametrize(
    ("model", "rates"),
    [
        ("brownian", [0.108, 0.059]),
        ("garch-t", [0.116, 0.041]),
        ("ar-gjr-t", [0.074, 0.018]),
        ("ar-gjr-empirical", [0.067, 0.009]),
    ],
)
@pytest.mark.slow
def test_breach_rates_on_market(market, model, rates):
    summary = market.dd.backtest_bands(model=model, seed=0).summary()
    assert summary["periods"].tolist() == [(24_705 - 2000) // 21] * 2
    assert summary["rate"].tolist() == approx(rates, abs=0.005)


@pytest.mark.filterwarnings("ignore:.*persistence")
@pytest.mark.parametrize("model", ["ar-gjr-empirical", "bootstrap"])
def test_bands_never_see_later_data(returns, model):
    options = {"model": model, "lookback": 1000, "refit": 100, "n_paths": 500, "seed": 0}
    before = returns.iloc[:1500].dd.backtest_bands(**options).periods
    origin = before.index[7]
    changed = returns.iloc[:1700].where(returns.index[:1700] <= origin, 3 * returns)
    after = changed.dd.backtest_bands(**options).periods
    assert before[:origin].drop(columns="realised").equals(after[:origin].drop(columns="realised"))
    assert after["mean"].iloc[10] > 1.05 * before["mean"].iloc[10]


def test_realised_mdds_and_highs_and_lows(sp500, returns):
    options = {"model": "brownian", "n_paths": 200, "seed": 0}
    closes = returns.dd.backtest_bands(**options).periods
    for origin, period in closes.iloc[::30].iterrows():
        assert period["realised"] == approx(returns[origin : period["end"]].iloc[1:].dd.mdd())
    bars = sp500.dd.high_low().backtest_bands(**options).periods
    assert_allclose(bars["95%"], closes["95%"])
    assert_allclose(bars["realised"], sp500.dd.high_low().rolling_mdd(21)[bars["end"]])
    with pytest.raises(DataError, match="the close, 'Close'"):
        sp500[["High", "Low"]].dd.high_low().backtest_bands(**options)


def test_coverage_tests_are_likelihood_ratios():
    breaches = np.isin(np.arange(100), [5, 6, 7, 40, 41, 70, 90, 91])
    found = coverage(breaches, 0.05)
    kupiec = stats.power_divergence([8, 92], [5, 95], lambda_=0)
    moves = stats.chi2_contingency(pd.crosstab(breaches[:-1], breaches[1:]), False, lambda_=0)
    assert [found["kupiec_p"], found["independence_p"]] == approx([kupiec.pvalue, moves.pvalue])
    assert found["christoffersen_p"] == approx(stats.chi2(2).sf(kupiec.statistic + moves.statistic))
    assert coverage(np.zeros(50, bool), 0.01)["independence_p"] == 1


def test_ced_interval_matches_its_twin(compound):
    history = Garch(omega=8e-6, alpha=0.07, beta=0.85, shocks=StudentT(8)).sample(2000, seed=0)[0]
    dd = history.dd(compound=compound)
    found = dd.ced_interval(0.9, 60, level=0.8, n_paths=3000, seed=0)
    assert found["lower"] < found["estimate"] == dd.ced(0.9, 60) < found["upper"]

    fitted = dd.fit("ar-gjr-empirical").process
    variance = (np.log1p(history) if compound else history).var(ddof=0)
    persistence = fitted.persistence + 2 * ((1 - fitted.persistence**2) / 2000) ** 0.5
    raised = persistence / fitted.persistence * fitted.params[["alpha", "gamma", "beta"]]
    model = replace(fitted, omega=variance * (1 - fitted.phi**2) * (1 - persistence), **raised)
    paths = model.sample(len(history), n_paths=3000, seed=1, compound=compound, start="long_run")
    ceds = paths.dd(compound=compound).ced(0.9, 60)
    truth = pd.Series(paths.to_numpy().T.ravel()).dd(compound=compound).ced(0.9, 60)
    log = (lambda depth: -np.log1p(-depth)) if compound else (lambda depth: depth)
    ends = log(found["estimate"]) * log(truth) / log(ceds).quantile([0.9, 0.1])
    assert_allclose(log(found[["lower", "upper"]]), ends, rtol=0.02)

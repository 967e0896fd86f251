import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pdrawdown import DrawdownError, DrawdownWarning
from pdrawdown.models import Brownian, Garch, StochasticVolatility, StudentT

from ..twins import dated

MANY = {"n_paths": 200_000, "seed": 1}
QUICK = {"n_paths": 100, "seed": 0}
MODELS = {
    "auto": "auto",
    "fitted": "ar-gjr-skewt",
    "bootstrap": "bootstrap",
    "substeps": Brownian(0.3, 0.8, substeps=2, shocks=StudentT(6)),
    "echo": Garch(omega=1e-5, alpha=0.1, beta=0.8, phi=0.5, next_variance=4e-3, last_return=0.05),
    "heston": StochasticVolatility(0.05, 3, 0.04, 0.4, rho=-0.7, form="cir", volatility=0.9),
}


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("stated", [None, 0.08])
def test_the_paths_earn_what_the_forecast_says(returns, compound, model, stated):
    crisis = returns[:"2008-10-15"].dd(compound=compound)  # Its variance term is some 25% a year.
    forecast = crisis.forecast(20, model=model, expected_return=stated, **QUICK)
    means = 252 * forecast.model.sample(20, compound=compound, **MANY).mean()
    assert means.mean() == approx(forecast.expected_return, abs=3.5 * means.sem())
    assert stated is None or forecast.expected_return == approx(stated)


def test_the_variance_term_of_a_lognormal(returns):
    forecast = returns.dd.forecast(model=Brownian(0.05, 0.4), **QUICK)
    assert forecast.expected_return == approx(252 * np.expm1((0.05 + 0.08) / 252), abs=2e-4)
    forecast = returns.dd.forecast(model=Brownian(0.05, 0.4), expected_return=0, **QUICK)
    assert forecast.model.mu == approx(-0.08, abs=2e-4)


def test_a_traders_own_mean_is_shared_by_all_paths():
    draws = np.random.default_rng(0).normal(0, 400, 250)
    dd = dated(draws - draws.mean() + 49, "B").dd(kind="pnl", periods_per_year=252)
    fitted = dd.fit("auto")
    shrunk = dd.forecast(63, model=fitted, **QUICK)
    own = dd.forecast(63, model=fitted, expected_return="history", **QUICK)
    assert own.expected_return == approx(49 * 252) == approx(shrunk.historical_return)
    assert shrunk.expected_return < 5 * 252 and "12,348" in repr(shrunk)
    assert own.model.params["drift_deviation"] == 0 < fitted.params["drift_deviation"]
    assert own.model.sample(63, **MANY).to_numpy().mean() == approx(49, abs=0.5)
    assert dd.forecast(5, expected_return=5000, **QUICK).expected_return == approx(5000)
    with pytest.warns(DrawdownWarning, match="money a year"):
        dd.forecast(5, expected_return=0.08, **QUICK)


def test_months_columns_and_rows_without_dates(returns, panel):
    monthly = returns.dd.resample("ME")
    forecast = monthly.dd.forecast(expected_return="history", **QUICK)
    assert forecast.expected_return == approx(12 * monthly.mean())
    assert forecast.model.sample(12, **MANY).to_numpy().mean() == approx(monthly.mean(), abs=1e-4)
    for name, each in panel.dd.forecast(5, expected_return="history", **QUICK).items():
        assert each.expected_return == approx(252 * panel[name].mean())
    undated = pd.Series(returns.to_numpy()).dd
    forecast = undated.forecast(5, model="bootstrap", expected_return="history", **QUICK)
    assert forecast.expected_return is None and "mean return a row" in repr(forecast)
    with pytest.raises(DrawdownError, match="periods_per_year"):
        undated.forecast(5, model="bootstrap", expected_return=0.08)


def test_runaway_paths_do_not_set_a_decades_drift(returns):
    forecast = returns.dd.forecast("10Y", expected_return=0.08, **QUICK)
    paths = forecast.model.sample(2520, n_paths=4000, seed=1)
    logs = np.log1p(paths.clip(lower=-1 + 1e-16))
    terms = (paths - logs).sum()
    runaway = (logs.abs().max() > np.log(3)) & (terms > 30 * terms.median())
    means = 252 * paths.mean()[~runaway]
    assert len(means) > 3900 and means.mean() == approx(0.08, abs=0.005)


def test_a_mean_that_rests_on_a_few_paths_warns(returns):
    wild = Garch(omega=1e-3, alpha=0.3, beta=0.69, shocks=StudentT(3))
    with pytest.warns(DrawdownWarning, match="wild paths"):
        returns.dd.forecast(1000, model=wild, expected_return=0.08, **QUICK)


@pytest.mark.parametrize(
    ("value", "message"), [(8, "pass 0.08"), ("mean", "'history'"), (np.nan, "finite")]
)
def test_bad_expected_returns(returns, value, message):
    with pytest.raises(DrawdownError, match=message):
        returns.dd.forecast(expected_return=value)


@pytest.mark.slow
def test_the_report_states_both_means(returns, tmp_path):
    recent = returns.iloc[-600:]
    assumed = recent.dd.forecast(**QUICK).expected_return
    recent.dd.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert f"of {assumed:+.1%} a year, where history had {252 * recent.mean():+.1%}." in page

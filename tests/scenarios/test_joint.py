"""Joint paths: against a plain loop, against one asset's forecast, and on awkward tables."""

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from threadpoolctl import threadpool_limits

import pdrawdown
from pdrawdown import DataError, DrawdownError, DrawdownWarning, TooShortError
from pdrawdown._inputs.assets import Universe
from pdrawdown._scenarios.joint import joint_returns
from pdrawdown.models._auto import TwoSpeedParameters, TwoSpeedState, step_two_speed


def market(rows=1500, count=3, correlation=0.6, freq="B", volatility=0.01):
    rng = np.random.default_rng(1)
    common, own = rng.normal(size=(rows, 1)), rng.normal(size=(rows, count))
    values = volatility * (correlation**0.5 * common + (1 - correlation) ** 0.5 * own)
    dates = pd.date_range(end="2023-06-30", periods=rows, freq=freq)
    return pd.DataFrame(values, dates, [f"a{number}" for number in range(count)])


def draws(dd, horizon=20, **options):
    return dd.scenarios(horizon, **{"n_paths": 1000, "seed": 0} | options).to_frame()


def test_the_recursion_equals_a_plain_loop():
    rng, n_paths, horizon, ceiling = np.random.default_rng(0), 35, 150, 0.02
    model = TwoSpeedParameters(0.0, 0.2, 0.05, 0.1, 0.85, 1e-5, 0.01, 0.98, ceiling, 0.3, 0.9)
    first = np.vstack([rng.uniform(0.001, 0.01, (5, n_paths)), rng.uniform(0.5, 2, n_paths)])
    shocks = rng.choice(np.append(rng.standard_t(5, 50), [np.nan] * 5), (horizon, n_paths))
    ours, plain = shocks.copy(), np.zeros(shocks.shape)
    step_two_speed(model, TwoSpeedState(*first.copy()), ours)
    for path, (variance, slow, last, recent, drift, scale) in enumerate(first.T):
        for step, shock in enumerate(shocks[:, path]):
            if not np.isnan(shock):
                error = variance**0.5 * shock
                slow = 1e-5 + 0.98 * slow + 0.01 * error**2
                variance = 0.05 * slow + (0.05 + 0.1 * (error < 0)) * error**2 + 0.85 * variance
                variance, last = min(variance, ceiling), 0.2 * last + error
                plain[step, path] = drift + scale * (last + 0.3 * recent)
                recent = 0.9 * recent + 0.1 * last
    assert_allclose(ours, plain, rtol=1e-11, atol=1e-14)


def with_gaps(table):
    return table.mask(np.random.default_rng(0).random(table.shape) < 0.03)


HISTORIES = {
    "whole": lambda table: table.dd,
    "late copy": lambda table: table.assign(copy=table["copy"].iloc[-600:]).dd,
    "late fund": lambda table: table.assign(fund=table["fund"].iloc[-600:]).dd,
    "lost returns": lambda table: with_gaps(table).dd(kind="returns"),
    "lost prices": lambda table: with_gaps((1 + table).cumprod().round(7)).dd(kind="prices"),
}


@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize("multiple", [-1, 2])
def test_an_exact_hedge_has_no_risk(multiple, history):
    fund, _, oil = pdrawdown.datasets.panel().tail(3000).T.to_numpy()
    dates = pdrawdown.datasets.panel().index[-3000:]
    dd = HISTORIES[history](
        pd.DataFrame({"copy": multiple * fund, "fund": fund, "oil": oil}, dates)
    )
    for expected in (None, "history", [0.07 * multiple, 0.07, 0.02]):
        paths = dd.scenarios(125, n_paths=500, expected_return=expected, seed=0)
        assert paths.ced({"fund": 1, "copy": -1 / multiple}) < 0.002
        assert paths.ced({"fund": 1}) > 0.15
    assert_allclose(252 * paths.to_frame().mean(), expected, rtol=0.01)


def test_a_close_relative_keeps_its_own_volatility_and_its_spread():
    table = market(correlation=0.9)
    paths = draws(with_gaps(table).dd(kind="returns"), 100)
    assert_allclose(paths.std(), table.std(), rtol=0.1)
    assert_allclose((paths["a0"] - paths["a1"]).std(), (table["a0"] - table["a1"]).std(), rtol=0.1)


def test_long_paths_agree_with_a_forecast():
    index = pdrawdown.datasets.sp500()["Close"].pct_change().dropna().dd.resample("W")
    joint = index.to_frame().dd.scenarios("10Y", n_paths=8000, seed=0).mdd()
    alone = index.dd.forecast("10Y", n_paths=20_000, seed=0).mdd
    assert_allclose(joint.quantile([0.5, 0.95]), alone.quantile([0.5, 0.95]), rtol=0.02)


def test_an_asset_among_others_falls_as_its_own_forecast_does():
    index = pdrawdown.datasets.sp500()["Close"].pct_change().dropna()
    table = pd.concat({"index": index, "new": index.iloc[-60:] / 2 + 1e-4}, axis=1)
    paths = draws(table.dd, 60, n_paths=10_000)["index"].unstack("path")
    alone = index.dd.forecast(60, n_paths=40_000, seed=0).mdd
    mdds = paths.dd.mdd()
    assert_allclose(mdds.mean(), alone.mean(), rtol=0.02)
    assert_allclose(mdds.quantile(0.95), alone.quantile(0.95), rtol=0.04)


@pytest.mark.parametrize(("freq", "steps"), [("B", 126), ("W", 26), ("ME", 6)])
def test_paths_keep_the_volatility_and_correlation_at_any_frequency(freq, steps):
    paths = draws(market(freq=freq).dd, "6M")
    assert paths.shape == (1000 * steps, 3)
    assert_allclose(paths.std(), 0.0104, rtol=0.2)
    assert_allclose(paths.corr().iloc[0, 1:], 0.6, atol=0.15)


def test_money_is_the_summed_returns_in_another_unit():
    table = market()
    assert_allclose(
        draws((1e6 * table).dd(kind="pnl")), 1e6 * draws(table.dd(compound=False)), atol=0.5
    )


def test_a_newcomer_has_the_correlation_of_shared_dates_and_cuts_off_no_crash():
    table = market(correlation=0.8)
    table.iloc[300, :2] = -0.1
    table.iloc[:-250, 2] = np.nan
    paths = draws(table.dd)
    assert_allclose(paths.corr().iloc[2, :2], 0.8, atol=0.06)
    assert (paths["a0"] < -0.06).sum() > 4


def test_weekdays_beside_all_days_keep_their_annual_variance():
    table = market(2500, freq="D")
    table.loc[table.index.day_of_week > 4, "a0"] = np.nan
    table.iloc[:1000, 1:] = np.nan
    dd = table.iloc[:-5].dd(kind="returns")  # It ends on a Sunday.
    paths = draws(dd, "1Y", expected_return=0.05)
    assert len(paths) == 365_000
    assert_allclose((paths == 0).mean(), [2 / 7, 0, 0], atol=0.005)
    assert_allclose(365 * paths.mean(), 0.05, rtol=1e-9)
    for name in ("a0", "a1"):
        alone = draws(table.iloc[:-5][[name]].dropna().dd, "1Y")[name]
        assert_allclose((paths[name] ** 2).sum(), (alone**2).sum(), rtol=0.08)


def test_a_market_that_follows_a_day_late_is_no_hedge():
    table = market(correlation=0.8)
    table["a1"] = table["a1"].shift()
    assert draws(table.dropna().dd).corr().iloc[0, 1] > 0.5


def test_monthly_values_among_daily_ones_warn():
    table = market()
    table["a1"] = table["a1"].iloc[::-21]
    with pytest.warns(DrawdownWarning, match="Most rows have no value for 'a1'"):
        draws(table.dd(kind="returns"))


def test_copies_of_an_asset_hedge_each_other():
    table = market().assign(copy=lambda own: own["a0"], double=lambda own: 2 * own["a0"])
    paths = draws(table.dd(compound=False))
    assert_allclose(paths["copy"], paths["a0"], atol=1e-9)
    assert_allclose(paths["double"], 2 * paths["a0"], atol=1e-6)


def test_more_assets_than_dates_leave_no_riskless_portfolio():
    table = market(40, 60, freq="ME")
    variances = np.linalg.eigvalsh(draws(table.dd).corr())
    assert variances[0] > 0.2  # The truth is 0.4, and the sample's is 0.
    assert_allclose(variances[-1], np.linalg.eigvalsh(table.corr())[-1], rtol=0.2)


@pytest.mark.parametrize("kind", ["returns", "pnl"])
def test_cash_earns_its_latest_rate(kind):
    table = market()
    accrued = table.index.to_series().diff().dt.days.fillna(1) / 365
    rates = np.interp(range(1500), [0, 1000, 1400], [0.0, 0.001, 0.05])
    table = table.assign(zero=0.0, fixed=1e-4, bills=rates * accrued, negative=-0.005 * accrued)
    cash = draws(table.dd(kind=kind)).iloc[:, 3:]
    assert (cash.nunique() == 1).all()
    assert_allclose(252 * cash.iloc[0], [0, 0.0252, 0.05, -0.005], rtol=0.05)
    assert_array_equal(draws(table[["fixed"]].dd(kind=kind)), 1e-4)


@pytest.mark.parametrize("options", [{}, {"compound": False}, {"kind": "pnl"}])
def test_the_mean_return_is_the_expected_one(options):
    table = market(volatility=0.05).assign(cash=0.0)
    expected = pd.Series([0.1, -0.05, 0.0, 0.03], table.columns)
    paths = draws(table.dd(**options), expected_return=expected[::-1])
    assert_allclose(252 * paths.mean(), expected, atol=1e-12)


def test_one_seed_gives_the_same_bits_on_any_number_of_threads():
    assets = market(150, 100).dd._universe().assets
    with joblib.parallel_config(n_jobs=1), threadpool_limits(1):
        alone = joint_returns(Universe.without_gaps(assets), 20, 600, None, 7)
    with threadpool_limits(4):
        assert_array_equal(joint_returns(Universe.without_gaps(assets), 20, 600, None, 7), alone)
    assert alone.shape == (100, 600, 20)
    assert alone.flags.c_contiguous


@pytest.mark.parametrize(
    ("rows", "value", "error", "message"),
    [
        (slice(-30, None), np.nan, DataError, "'a1' ends at 2023-05-19"),
        (slice(-20), np.nan, TooShortError, "'a1' is too short"),
        (slice(None), np.nan, TooShortError, "no returns for 'a1'"),
        (-1, -1.0, DataError, "'a1' is ruined"),
    ],
)
def test_an_asset_without_a_today_is_named(rows, value, error, message):
    table = market()
    table.iloc[rows, 1] = value
    with pytest.raises(error, match=message):
        draws(table.dd)


def test_too_many_cells_name_the_paths_that_fit():
    with pytest.raises(DrawdownError, match="n_paths=533333 or fewer"):
        market().dd.scenarios(n_paths=10**6)


@pytest.mark.parametrize("options", [{"horizon": "6M"}, {"expected_return": 0.05}])
def test_annual_terms_need_a_calendar(options):
    table = market().reset_index(drop=True)
    assert len(draws(table.dd)) == 20_000
    with pytest.raises(DrawdownError, match="periods_per_year"):
        draws(table.dd, **options)


def test_a_span_counts_the_rows_of_todays_calendar():
    table = market(6000, freq="D")
    table = table[(table.index.day_of_week < 5) | (table.index.year < 2015)]
    assert len(draws(table.dd, "1Y", n_paths=1)) == 252


def test_a_rate_given_for_money_warns():
    with pytest.warns(DrawdownWarning, match="money a year"):
        draws((1e6 * market()).dd(kind="pnl"), expected_return=0.05)


def test_history_as_the_expected_return_and_a_horizon_of_too_many_months():
    monthly = pdrawdown.datasets.panel().dd.resample("ME")
    monthly.loc[:"2005", "Oil"] = np.nan
    paths = monthly.dd.scenarios(6, n_paths=200, expected_return="history", seed=0)
    np.testing.assert_allclose(paths.to_frame().mean(), monthly.mean())
    with pytest.warns(pdrawdown.DrawdownWarning, match="run for 10 years"):
        monthly.dd.scenarios(n_paths=10, seed=0)

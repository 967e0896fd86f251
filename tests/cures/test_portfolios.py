"""Cures for weights, trades, ruin and allocation."""

import io
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pdrawdown
from pdrawdown import Scenarios, rules

from .known import (
    DAYS,
    MONTHS,
    PAIR,
    assert_same,
    mdd,
    noise,
)
from .registry import cures

MONEY = 1000 * PAIR
CRASH = pd.DataFrame({"a": [0.01, -0.6, 0.02, 0.01]}, DAYS[:4])


def one_path(returns, **options):
    rows = pd.MultiIndex.from_product([[0], range(len(returns))], names=["path", "step"])
    return Scenarios(returns.set_axis(rows), **options)


@cures("averaged_money", "weights=1 ", "weights=1/2")
def test_a_book_without_weights(warned):
    book = MONEY.dd(kind="pnl")
    with warned:
        book.portfolio()
    assert_same(book.portfolio(weights=1), MONEY.sum(axis=1))
    assert_same(book.portfolio(weights=1 / 2), MONEY.mean(axis=1))


@cures("money_does_not_drift", "Leave out rebalance='never'", "to_returns(capital=...)")
def test_money_that_is_not_rebalanced(warned):
    book = MONEY.dd(kind="pnl")
    with warned:
        book.portfolio(1, rebalance="never")
    assert_same(book.portfolio(1), MONEY.sum(axis=1))
    held = book.to_returns(capital=1000).dd.portfolio(rebalance="never")
    assert_same((1 + held).cumprod(), 1 + PAIR.mean(axis=1).cumsum())


@cures("money_does_not_drift", "Leave out band=0.1")
def test_money_in_a_band(warned):
    with warned:
        MONEY.dd(kind="pnl").portfolio(1, band=0.1)
    assert_same(MONEY.dd(kind="pnl").portfolio(1), MONEY.sum(axis=1))


@cures("money_does_not_drift", "Leave out drift=True")
def test_money_that_walks_forward(warned):
    book, options = MONEY.dd(kind="pnl"), {"window": 20, "lookback": 200}
    with warned:
        book.walk_forward("equal", drift=True, **options)
    earned = book.walk_forward("equal", **options).returns
    assert_same(earned, MONEY.mean(axis=1)[earned.index])


@cures("idle_band", "rebalance=1")
def test_a_band_without_dates(warned):
    assets = pd.DataFrame({"a": [0.1, 0.5, 0.1], "b": 0.0}, DAYS[:3])
    with warned:
        assets.dd.portfolio(rebalance="never", band=0.1)
    assert_same(assets.dd.portfolio(rebalance=1, band=0.1), [0.05, 0.5 * 1.1 / 2.1, 0.05])


@cures("shortened_history", 'in portfolio, attribution and report, ended="cash"')
def test_an_asset_that_ended(warned):
    assets = PAIR.assign(b=PAIR["b"][:200])
    with warned:
        assets.dd.portfolio()
    right = assets.fillna(0).mean(axis=1)
    assert_same(assets.dd.portfolio(ended="cash"), right)
    assert_same(assets.dd.attribution(ended="cash", top=1)[["a", "b"]].sum(axis=1), [mdd(right)])
    assert (
        f"{mdd(right):.1%}"
        in assets.dd.report(window=20, weights=0.5, ended="cash", seed=0)._repr_html_()
    )


@cures("ruin", "compound=False")
def test_a_levered_portfolio(warned):
    with warned:
        CRASH.dd.portfolio([2])
    assert_same(CRASH.dd(compound=False).portfolio([2]), 2 * CRASH["a"])


@cures("ruin", "compound=False")
def test_levered_paths(warned):
    with warned:
        one_path(CRASH).mdd([2])
    assert_same(one_path(CRASH, compound=False).mdd([2]).samples, [1.2])


@cures("ruin", "compound=False")
def test_a_levered_rule(warned):
    rule = rules.Floor(0.5, multiple=1000, cap=2)
    with warned:
        CRASH["a"].dd.control(rule)
    assert_same(CRASH["a"].dd(compound=False).control(rule).returns[:2], [0.02, -1.2])


@cures("wiped_out", "less leverage", "rebalance more often")
def test_leverage_that_drifts(warned):
    assets = pd.DataFrame({"a": [-0.3, -0.3, 0.1, 0.1]}, DAYS[:4]).dd(compound=False)
    with warned:
        assets.portfolio([2], rebalance="never")
    assert_same(assets.portfolio([2], rebalance=1), [-0.6, -0.6, 0.2, 0.2])
    assert_same(assets.portfolio([1], rebalance="never"), [-0.3, -0.3, 0.1, 0.1])


@cures("ruined_tail", "a lower alpha")
def test_a_tail_of_ruined_paths(warned):
    rows = pd.MultiIndex.from_product([range(4), [0]], names=["path", "step"])
    paths = Scenarios(pd.DataFrame({"a": [-1, -0.2, 0.1, 0.1]}, rows))
    with warned:
        paths.contributions(alpha=0.75)
    assert_same(paths.contributions(alpha=0.5)["contribution"], [0.6])


@cures("no_risk", "a longer lookback")
def test_a_calm_lookback(warned):
    assets = PAIR[["a"]].copy()
    assets.iloc[100:140] = 0.001
    with warned:
        assets.dd.rolling_contributions(window=5, lookback=20)
    assert_same(assets.dd.rolling_contributions(window=5, lookback=60), np.ones((241, 1)))


@cures("foresight", 'resample("MS")', 'to_period("M")')
def test_weights_from_their_own_month(warned):
    days = pd.bdate_range("2015", "2019-12-31")
    assets = pd.DataFrame({"a": noise(days), "b": noise(days, 1)})
    weights = (assets.resample("MS").sum().rank(axis=1) - 1).astype(float)
    with warned:
        assets.dd.portfolio(weights)
    held = weights.shift().reindex(days, method="ffill")
    assert_same(assets.dd.portfolio(weights.to_period("M")), (held * assets).dropna().sum(axis=1))


@cures("midnight_weights", 'to_period("D")', "add a second")
def test_daily_weights_on_hours(warned):
    hours = pd.DatetimeIndex(
        [day + pd.Timedelta(hours=h) for day in DAYS[:4] for h in (10, 12, 14)]
    )
    assets = pd.DataFrame({"a": noise(hours), "b": noise(hours, 1)})
    weights = pd.DataFrame({"a": [1.0, 0], "b": [0, 1.0]}, DAYS[1:3])
    a, b = assets.to_numpy().T
    with warned:
        assets.dd.portfolio(weights)
    assert_same(assets.dd.portfolio(weights.to_period("D")), [*a[6:9], *b[9:]])
    assert_same(assets.dd.portfolio(weights.shift(freq="s")), [*a[3:6], *b[6:]])


@cures("split_days", "s.index.tz_localize(None).normalize()", "pdrawdown.read")
def test_closes_in_two_zones(warned):
    zones = {"a": "Europe/London", "b": "America/New_York"}
    closes = {name: PAIR[name].shift(16, freq="h").tz_localize(zones[name]) for name in zones}
    joined = pd.concat({k: s.tz_convert("UTC") for k, s in closes.items()}, axis=1, sort=True)
    with warned:
        joined.dd.portfolio()
    by_hand = [s.set_axis(s.index.tz_localize(None).normalize()) for s in closes.values()]
    from_files = [pdrawdown.read(io.StringIO(s.to_csv())) for s in closes.values()]
    for columns in (by_hand, from_files):
        assert_same(pd.concat(columns, axis=1, sort=True).dd.portfolio(), PAIR.mean(axis=1))


@cures("sparse_assets", 'dd.resample("ME")')
def test_a_monthly_asset_among_daily_ones(warned):
    daily = noise(pd.date_range("2000", MONTHS[59]))
    monthly = (1 + daily).resample("ME").prod() - 1
    assets = pd.concat({"a": daily, "b": monthly}, axis=1, sort=True)
    with warned:
        assets.dd.scenarios(6, n_paths=50, seed=0)
    paths = assets.dd.resample("ME").dd.scenarios(6, n_paths=50, seed=0).to_frame()
    assert paths["a"].corr(paths["b"]) == approx(1, abs=0.001)


@cures("no_parity", "Leave")
def test_a_frontier_with_cash(warned):
    with warned:
        PAIR.assign(cash=1e-5).dd.plot.frontier(window=20, points=2)
    legend = PAIR.dd.plot.frontier(window=20, points=2).get_legend()
    assert any("parity" in text.get_text() for text in legend.get_texts())


@cures("kept_weights", "failures has the reasons")
def test_a_method_that_fails_once(warned):
    assets = PAIR.copy()
    assets.loc["2020-05":"2020-06", "b"] = 0.001
    with warned:
        walk = assets.dd.walk_forward(window=5, lookback=30, on_error="keep")
    assert walk.failures.index.tolist() == [pd.Timestamp("2020-06-30")]
    assert "'b'" in walk.failures.iloc[0]


@cures("unknown_holding", "keep the column and give it the bounds (0, 0)")
@pytest.mark.skipif(not find_spec("skfolio"), reason="skfolio is not installed")
def test_a_holding_that_left_the_data(warned):
    from pdrawdown.skfolio import DrawdownOptimization

    def fit(assets, **options):
        previous, options = {"a": 0.4, "b": 0.4, "c": 0.2}, {"max_turnover": 0.4, **options}
        model = DrawdownOptimization(
            "optimize", window=20, options=options, previous_weights=previous
        )
        return model.fit(assets).weights_

    with warned:
        fit(PAIR)
    weights = fit(PAIR.assign(c=noise(DAYS, 2)), bounds={"c": (0, 0)})
    assert weights[2] == 0 and weights.sum() == approx(1)
    assert np.abs(weights - [0.4, 0.4, 0.2]).sum() == approx(0.4)


@cures("fitted_noise", "walk_forward")
def test_weights_that_fit_noise(warned):
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (400, 30)))
    mandate = {"risk": "cdar", "bounds": (-1, 1)}
    with warned:
        best = returns[:200].dd(compound=False).optimize(**mandate)
    walk = returns.dd(compound=False).walk_forward(
        "optimize", lookback=200, rebalance=200, **mandate
    )
    assert_same(walk.returns, returns[200:] @ best.weights)
    assert walk.returns.dd(compound=False).cdar() > 3 * best.risk


@cures("no_risk", "min_return")
def test_a_neutral_mandate_that_holds_nothing(warned):
    mandate = {"total": 0, "bounds": (-1, 1), "expected_return": [0.1, 0], "window": 20}
    with warned:
        assert not PAIR.dd.optimize(**mandate).weights.any()
    assert PAIR.dd.optimize(min_return=0.05, **mandate).weights.tolist() == approx([0.5, -0.5])

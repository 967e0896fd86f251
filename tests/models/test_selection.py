"""The best of many backtests."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

from pdrawdown import DataError, DrawdownError, DrawdownWarning, Forecast, TooShortError


def noise(rows=756, trials=30, seed=0):
    values = np.random.default_rng(seed).normal(0, 0.01, (rows, trials))
    return pd.DataFrame(values, pd.bdate_range("2015", periods=rows))


def sharpe(frame):
    return frame.mean() / frame.std() * 252**0.5


def calmar(frame):
    wealth = (1 + frame).cumprod()
    depths = 1 - wealth / wealth.cummax().clip(lower=1)
    return (wealth.iloc[-1] ** (252 / len(frame)) - 1) / depths.max()


@pytest.mark.parametrize(
    ("by", "score"), [("sharpe", sharpe), ("calmar", calmar), (calmar, calmar)]
)
def test_it_equals_a_plain_loop(by, score):
    trials, later = noise(500), []
    blocks = np.array_split(np.arange(500), 6)
    for half in combinations(blocks, 3):
        seen = trials.iloc[np.concatenate(half)]
        later.append(sharpe(trials.drop(seen.index))[score(seen).idxmax()])
    best = trials.dd(periods_per_year=252).best_of(by, blocks=6)
    assert best.winner == score(trials).idxmax()
    assert best.sharpe == approx(sharpe(trials)[best.winner])
    assert best.expected_sharpe == approx(np.mean(later))


@pytest.mark.slow
def test_the_best_of_worthless_trials_breaches_its_band_as_often_as_it_should():
    live, chances = noise(252, 4000, seed=999).dd.mdd(), []
    for seed in range(100):
        forecast = noise(756, 200, seed).dd.best_of().forecast(252, n_paths=2000, seed=seed)
        chances.append((live > forecast.mdd.quantile(0.95)).mean())
    assert 0.03 < np.mean(chances) < 0.075


def test_a_good_trial_keeps_its_ratio():
    trials = noise(2520, 50)
    trials[7] += 2.5 * 0.01 / 252**0.5
    best = trials.dd(periods_per_year=252).best_of()
    assert (best.winner, best.expected_sharpe) == (7, approx(best.sharpe, abs=0.05))
    forecast = best.forecast(n_paths=1000, seed=0)
    assert isinstance(forecast, Forecast)
    assert forecast.expected_return == approx(252 * trials[7].mean(), rel=0.05)


def test_money_and_prices_pick_alike():
    trials = noise()
    best, money = trials.dd.best_of(), (1e5 * trials).dd(kind="pnl").best_of()
    assert (money.winner, money.expected_sharpe) == (best.winner, approx(best.expected_sharpe))
    table, pnl = money.summary(), (1e5 * trials[best.winner]).dd(kind="pnl")
    assert table.loc[["mdd", "ced"], "backtest"].tolist() == approx(
        [pnl.mdd(), pnl.ced(window=130)], rel=0.02
    )
    assert table.loc["mdd", "expected"] > table.loc["mdd", "backtest"]
    prices = (1 + trials).cumprod().dd(kind="prices").best_of()
    assert prices.expected_sharpe == approx(trials.iloc[1:].dd.best_of().expected_sharpe, rel=1e-3)


def test_it_uses_the_shared_dates_and_passes_over_idle_trials():
    trials = noise()
    late = trials.assign(idle=0.0, empty=np.nan)
    late.iloc[:300, 3] = np.nan
    with pytest.warns(DrawdownWarning, match="dates that all columns share"):
        best = late.dd.best_of()
    assert_frame_equal(best.splits, trials.iloc[300:].dd.best_of().splits)


def test_it_speaks_draws_and_can_be_stored():
    best = pickle.loads(pickle.dumps(noise().add_prefix("fast ").dd.best_of()))
    assert repr(best.winner) in repr(best) and "left out" in repr(best)
    assert len(best.plot().collections[0].get_offsets()) == 252


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda t: t[0].dd.best_of(), DrawdownError, "column for each trial"),
        (lambda t: t.dd.best_of("sortino"), DrawdownError, "calmar"),
        (lambda t: t.dd.best_of(blocks=5), DrawdownError, "even"),
        (lambda t: t.dd.best_of(lambda frame: 1.0), DrawdownError, "score for each"),
        (lambda t: t.iloc[:30].dd.best_of(), TooShortError, "36"),
        (lambda t: (0 * t).dd.best_of(), DataError, "never vary"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call(noise())

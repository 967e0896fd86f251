"""Small clean histories, and figures worked out without the library."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

DAYS = pd.bdate_range("2020-01-01", periods=300)
MONTHS = pd.date_range("2000-01-31", periods=150, freq="ME")


def noise(index, seed=0, size=0.01):
    return pd.Series(np.random.default_rng(seed).normal(0, size, len(index)), index)


def grown(returns):
    return 100 * (1 + returns).cumprod()


def changes(prices):
    return (prices / prices.shift()).iloc[1:] - 1


DAILY, MONTHLY = noise(DAYS), noise(MONTHS, size=0.03)
PRICES = grown(DAILY)
PAIR = pd.DataFrame({"a": DAILY, "b": noise(DAYS, 1)})
CAPITAL = 1e5
PNL = (CAPITAL * (1 + DAILY).cumprod()).diff().fillna(CAPITAL * DAILY.iloc[0])  # Earns DAILY.


def mdd(returns, compound=True):
    steps = np.append(0, returns)
    levels = np.cumprod(1 + steps) if compound else np.cumsum(steps)
    peaks = np.maximum.accumulate(levels)
    return np.max(1 - levels / peaks if compound else peaks - levels)


def mdds(returns, window):
    windows = np.lib.stride_tricks.sliding_window_view(np.asarray(returns), window)
    return np.array([mdd(each) for each in windows])


def ced(returns, window, alpha=0.95):
    worst = np.sort(mdds(returns, window))[::-1]
    shares = np.clip((1 - alpha) * len(worst) - np.arange(len(worst)), 0, 1)
    return np.average(worst, weights=shares)


def excess(returns, benchmark):
    return (1 + np.asarray(returns)) / (1 + np.asarray(benchmark)) - 1


def assert_same(found, right):
    assert_allclose(np.asarray(found, float), np.asarray(right, float), rtol=1e-9, atol=1e-12)

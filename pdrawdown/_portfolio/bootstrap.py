"""A long history, resampled by the stationary bootstrap (Politis and Romano 1994)."""

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._time.cadence import Cadence
from .._time.frequency import DAYS_IN_A_YEAR

_FREQUENCIES = {252: "B", 365: "D", 52: "W-FRI", 12: "ME", 4: "QE", 1: "YE"}
_LAST_YEAR = 9999


def resampled_rows(count: int, periods: int, block: float, rng: np.random.Generator) -> Ints:
    """Return rows in blocks of random start and geometric length, wrapping round at the end."""
    restarts = rng.random(periods) < 1 / block
    restarts[0] = True
    blocks, firsts = np.cumsum(restarts) - 1, np.flatnonzero(restarts)
    starts = rng.integers(count, size=len(firsts))
    return (starts[blocks] + np.arange(periods) - firsts[blocks]) % count


def resampled_returns(
    returns: Floats, periods: int, block: float, keep_mean: bool, rng: np.random.Generator
) -> Floats:
    """Return the assets' returns on the same resampled rows, with or without their means."""
    returns = returns if keep_mean else returns - returns.mean(axis=1, keepdims=True)
    return returns[:, resampled_rows(returns.shape[1], periods, block, rng)]


def future_dates(cadence: Cadence, periods: int) -> pd.Index:
    """Return dates that no real history has, at a frequency; row numbers if there is none."""
    start, per_year = pd.Timestamp("2100-01-01"), cadence.periods_per_year
    if per_year is None or start.year + periods / per_year + 1 > _LAST_YEAR:
        return pd.RangeIndex(periods)
    if per_year in _FREQUENCIES:
        return pd.date_range(start, periods=periods, freq=_FREQUENCIES[int(per_year)], unit="us")
    step = pd.Timedelta(round(86_400e6 * DAYS_IN_A_YEAR / per_year), "us")
    return pd.date_range(start, periods=periods, freq=step, unit="us")

"""Slow, obvious versions of the kernels, in exact arithmetic where ties matter."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
from hypothesis import strategies as st

# Few distinct values, so that levels tie often; 0.8 * 1.25 and 0.5 * 2 come back exactly.
TIE_PRONE = [-1.0, -0.5, -0.2, -0.2, -0.1, 0.0, 0.0, 0.1, 0.2, 0.25, 0.25, 0.5, 1.0]
tie_prone_returns = st.lists(st.sampled_from(TIE_PRONE), min_size=1, max_size=40)
any_returns = tie_prone_returns | st.lists(
    st.integers(-3000, 3000).map(lambda points: points / 1e4), min_size=1, max_size=40
)
alphas = st.sampled_from([0, 0.25, 0.5, 0.7, 0.9, 0.95, 1])


def dated(values, freq="D", **options):
    return pd.Series(values, pd.date_range("2020-01-01", periods=len(values), freq=freq, **options))


def exact(value):
    return Fraction(str(value))


def levels(returns, compound):
    path = [Fraction(int(compound))]
    for value in map(exact, returns):
        path.append(path[-1] * (1 + value) if compound else path[-1] + value)
    return path


def fall(high, low, compound):
    return (1 - low / high if high else 0) if compound else high - low


def depths(returns, compound):
    path = levels(returns, compound)
    return [fall(max(path[: t + 1]), path[t], compound) for t in range(len(path))]


def rolling_mdd(returns, window, compound):
    starts = range(len(returns) - window + 1)
    return [max(depths(returns[start : start + window], compound)) for start in starts]


def threshold(values, alpha):
    return sorted(values)[max(math.ceil(exact(alpha) * len(values)), 1) - 1]


def tail_mean(values, alpha):
    """Average the worst values, taking a fraction of the last one."""
    if alpha == 1:
        return float(max(values))
    mass = (1 - exact(alpha)) * len(values)
    worst_first = enumerate(sorted(values, reverse=True))
    return float(sum(value * min(max(mass - rank, 0), 1) for rank, value in worst_first) / mass)


def floats(values):
    return np.array([float(value) for value in values])


def mdd_of_paths(increments):
    """Return the running absolute MDD of paths that lie along the last axis."""
    path = np.cumsum(increments, axis=-1)
    peaks = np.maximum(np.maximum.accumulate(path, axis=-1), 0)
    return np.maximum.accumulate(peaks - path, axis=-1)


def episodes(returns, compound):
    """Return (peak, trough, recovery or None, depth), by the numbers of the levels."""
    path, found, peak = levels(returns, compound), [], 0
    while peak < len(path) - 1:
        later = range(peak + 1, len(path))
        recovery = next((t for t in later if path[t] >= path[peak]), None)
        if recovery != peak + 1:
            trough = min(range(peak + 1, recovery or len(path)), key=path.__getitem__)
            found.append((peak, trough, recovery, fall(path[peak], path[trough], compound)))
        peak = recovery or len(path)
    return found


def longest_spell(returns, compound):
    spell = longest = 0
    for depth in depths(returns, compound):
        spell = spell + 1 if depth > 0 else 0
        longest = max(longest, spell)
    return longest

"""The threshold and the mean of a sample's upper tail."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ._arrays import TIE, Floats, Ints, Ragged, frozen
from ._compiled import kernel, summing_kernel

# Shrinks alpha * n just enough that 0.07 * 100 = 7.000000000000001 counts as 7.
RANK_GUARD = 1 - 1e-13

_PILOT_STRIDE = 23


class Tails(NamedTuple):
    """The `threshold` and the `tail_mean` of each of some samples; NaN for an empty one."""

    thresholds: Floats
    means: Floats


def tails(samples: Ragged, alpha: float) -> Tails:
    """Return the upper tails of several samples."""
    found = _each_tail(*samples, alpha)
    return Tails(found[0], found[1])


def threshold(values: Floats, alpha: float) -> float:
    """Return the smallest value with at least `alpha` of the sample at or below it."""
    return _tail(_as_sample(values), float(alpha))[0]


def tail_mean(values: Floats, alpha: float) -> float:
    """Return the mean of the worst 1 - alpha, with the threshold filling any fraction."""
    return _tail(_as_sample(values), float(alpha))[1]


def tail_weights(values: Floats, alpha: float) -> tuple[Ints, Floats]:
    """Return the positions of the tail, in order, and the weights that give `tail_mean`."""
    return _tail_weights(_as_sample(values), float(alpha))


def _as_sample(values: np.ndarray) -> Floats:
    return frozen(np.asarray(values, np.float64))


@kernel
def threshold_rank(alpha: float, size: int) -> int:
    """Return the rank, from 1, of the smallest value with `alpha` of a sample at or below it."""
    return max(math.ceil(alpha * size * RANK_GUARD), 1)


@kernel
def _select(work: Floats, size: int, wanted: int) -> float:
    """Return the `wanted`-th largest of the first `size` values, which it overwrites.

    This is quickselect, with no branch that depends on a value, and quick on ties.
    """
    dice = 1
    while size:
        dice = dice * 48271 % 2147483647
        pivot, above, equal = work[dice % size], 0, 0
        for t in range(size):
            above, equal = above + (work[t] > pivot), equal + (work[t] == pivot)
        if above < wanted <= above + equal or not equal:
            return pivot
        sign, kept = 1.0 if wanted <= above else -1.0, np.uint64(0)
        for t in range(size):
            value = work[kept] = work[t]
            kept += np.uint64(sign * value > sign * pivot)
        size, wanted = int(np.int64(kept)), wanted if wanted <= above else wanted - above - equal
    return np.nan


@summing_kernel
def _excess(values: Floats, edge: float) -> float:
    total = 0.0
    for t in range(len(values)):
        total += values[t] - edge if values[t] > edge else 0.0
    return total


@kernel
def _tail(values: Floats, alpha: float) -> tuple[float, float]:
    size, work = len(values), np.empty(len(values))
    if not size:
        return np.nan, np.nan
    wanted, floor = size - threshold_rank(alpha, size) + 1, -np.inf
    if size > 20 * _PILOT_STRIDE and 3 * wanted < size:
        # A pilot sample gives a floor that nearly always spares selecting from the whole.
        stride = max(_PILOT_STRIDE, size // 1000)
        for t in range(size // stride):
            work[t] = values[t * stride]
        floor = _select(work, size // stride, int(1.3 * wanted / stride) + 5)
    kept = np.uint64(0)
    while int(np.int64(kept)) < wanted:
        kept = np.uint64(0)
        for t in range(size):
            work[kept] = values[t]
            kept += np.uint64(not values[t] < floor)
        floor = -np.inf
    edge = _select(work, int(np.int64(kept)), wanted)
    return edge, edge + _excess(values, edge) / ((1 - alpha) * size) if wanted > 1 else edge


@kernel
def _each_tail(values: Floats, starts: Ints, stops: Ints, alpha: float) -> Floats:
    found = np.full((2, len(starts)), np.nan)
    for c, (start, stop) in enumerate(zip(starts, stops)):
        if stop > start:
            found[0, c], found[1, c] = _tail(values[c, start:stop], alpha)
    return found


@kernel
def _tail_weights(values: Floats, alpha: float) -> tuple[Ints, Floats]:
    edge, full = _tail(values, alpha)[0], 1 / max((1 - alpha) * len(values), 1.0)
    above = on_edge = 0
    for t in range(len(values)):
        above, on_edge = above + (values[t] > edge), on_edge + (values[t] == edge)
    positions, weights = np.empty(above + on_edge, np.int64), np.empty(above + on_edge)
    rest, count = max(1 - above * full, 0.0) / on_edge, 0
    for t in range(len(values)):
        if values[t] >= edge:
            positions[count], weights[count] = t, full if values[t] > edge else rest
            count += 1
    return positions, weights


def strict_tail_mean(values: Floats, alpha: float, relative: bool) -> float:
    """Return the mean of the values above the threshold, or the threshold if there are none."""
    edge = threshold(values, alpha)
    # Windows that share a peak and a trough differ by rounding alone; they stay tied.
    above = values[values > edge + TIE * (1.0 if relative else edge)]
    return float(above.mean()) if above.size else edge


def entropic_weights(values: Floats, alpha: float) -> Floats:
    """Return the weights whose mean of `values` is the entropic value at risk.

    That is the least, over z > 0, of z log(mean(exp(values / z)) / (1 - alpha)). The weights are
    exp(values / z), scaled, at the z where their relative entropy is -log(1 - alpha).
    """
    worst = values.max()
    at_worst = values == worst
    if alpha == 0:
        return np.full(len(values), 1 / len(values))
    if np.count_nonzero(at_worst) >= (1 - alpha) * len(values):  # The limit as z falls to 0.
        return at_worst / np.count_nonzero(at_worst)
    gaps, wanted = values - worst, -math.log1p(-alpha)
    squares = gaps * gaps
    rate, low, high = math.sqrt(2 * wanted) / gaps.std(), 0.0, math.inf
    for _ in range(200):  # Newton's method for 1 / z, kept within a bracket.
        weights = np.exp(np.maximum(rate * gaps, -100))
        total = weights.sum()
        mean = weights @ gaps / total
        excess = rate * mean - math.log(total / len(values)) - wanted
        low, high = (low, rate) if excess > 0 else (rate, high)
        if abs(excess) < 1e-13 or high - low < 1e-14 * rate:
            break
        slope = rate * (weights @ squares / total - mean * mean)
        rate = min(rate - excess / max(slope, 1e-300), 4 * rate)
        if not low < rate < high:
            rate = (low + high) / 2
    return weights / total


def entropic_tail(values: Floats, alpha: float) -> float:
    """Return the entropic value at risk."""
    return float(entropic_weights(values, alpha) @ values) if len(values) else math.nan

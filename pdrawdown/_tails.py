"""The threshold and the mean of a sample's upper tail."""

from __future__ import annotations

import math

import numpy as np

from ._arrays import TIE, Floats, Ints

# Shrinks alpha * n just enough that 0.07 * 100 = 7.000000000000001 counts as 7.
RANK_GUARD = 1 - 1e-13

_PILOT_SIZE = 512


def threshold_rank(alpha: float, size: int) -> int:
    """Return the rank, from 1, of the smallest value with `alpha` of a sample at or below it."""
    return max(math.ceil(alpha * size * RANK_GUARD), 1)


def _upper_tail(values: Floats, alpha: float) -> Floats:
    """Return the threshold, followed by the values ranked above it in any order."""
    size = len(values)
    count = size - threshold_rank(alpha, size) + 1
    if size > 16 * _PILOT_SIZE and 4 * count < size:
        # A pilot sample gives a floor that nearly always spares partitioning the whole.
        pilot = np.sort(values[:: size // _PILOT_SIZE])
        candidates = values[values >= pilot[int(len(pilot) * (1 - 1.5 * count / size)) - 8]]
        if len(candidates) >= count:
            values = candidates
    return np.partition(values, len(values) - count)[-count:]


def threshold(values: Floats, alpha: float) -> float:
    """Return the smallest value with at least `alpha` of the sample at or below it."""
    return float(_upper_tail(values, alpha)[0])


def tail_mean(values: Floats, alpha: float) -> float:
    """Return the mean of the worst 1 - alpha, with the threshold filling any fraction."""
    tail = _upper_tail(values, alpha)
    edge = float(tail[0])
    if len(tail) == 1:
        return edge
    return edge + float(np.add.reduce(tail - edge)) / ((1 - alpha) * len(values))


def strict_tail_mean(values: Floats, alpha: float, relative: bool) -> float:
    """Return the mean of the values above the threshold, or the threshold if there are none."""
    tail = _upper_tail(values, alpha)
    # Windows that share a peak and a trough differ by rounding alone; they stay tied.
    above = tail[tail > tail[0] + TIE * (1.0 if relative else tail[0])]
    return float(above.mean() if above.size else tail[0])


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


def tail_weights(values: Floats, alpha: float) -> tuple[Ints, Floats]:
    """Return the positions of the tail, in order, and the weights that give `tail_mean`."""
    edge = threshold(values, alpha)
    positions = np.flatnonzero(values >= edge)
    on_edge = values[positions] == edge
    weights = np.where(on_edge, 0.0, 1 / max((1 - alpha) * len(values), 1.0))
    weights[on_edge] = max(1 - weights.sum(), 0.0) / np.count_nonzero(on_edge)
    return positions, weights

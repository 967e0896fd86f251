"""The threshold and the mean of a sample's upper tail."""

import math
from typing import NamedTuple

import numpy as np

from ._arrays import TIE, Floats, Ints, Ragged, frozen
from ._compiled import kernel, kernel_after

# Shrinks alpha * n just enough that 0.07 * 100 = 7.000000000000001 counts as 7.
_RANK_GUARD = 1 - 1e-13

_PILOT_STRIDE = 23


class Tails(NamedTuple):
    """The `threshold` and the `tail_mean` of each of some samples; NaN for an empty one."""

    thresholds: Floats
    means: Floats


def tails(samples: Ragged, alpha: float) -> Tails:
    """Return the upper tails of several samples."""
    found = _each_tail(*samples, alpha)
    return Tails(found[0], found[1])


def thresholds(samples: Ragged, alpha: float) -> Floats:
    """Return the `threshold` of each of several samples."""
    return tails(samples, alpha).thresholds


def tail_means(samples: Ragged, alpha: float) -> Floats:
    """Return the `tail_mean` of each of several samples."""
    return tails(samples, alpha).means


def strict_tail_means(samples: Ragged, alpha: float, relative: bool) -> Floats:
    """Return the `strict_tail_mean` of each of several samples."""
    series = map(samples.series, range(len(samples.values)))
    return np.array([strict_tail_mean(each, alpha, relative) for each in series])


def threshold(values: Floats, alpha: float) -> float:
    """Return the smallest value with at least `alpha` of the sample at or below it."""
    return _tail(_as_sample(values), float(alpha))[0] if len(values) else np.nan


def tail_mean(values: Floats, alpha: float) -> float:
    """Return the mean of the worst 1 - alpha, with the threshold filling any fraction."""
    return _tail(_as_sample(values), float(alpha))[1] if len(values) else np.nan


def tail_weights(values: Floats, alpha: float) -> tuple[Ints, Floats]:
    """Return the positions of the tail, in order, and the weights that give `tail_mean`."""
    edge, full = threshold(values, alpha), 1 / max((1 - alpha) * len(values), 1.0)
    positions = (values >= edge).nonzero()[0]
    above = values[positions] > edge
    count = np.count_nonzero(above)
    return positions, np.where(above, full, max(1 - count * full, 0.0) / (len(above) - count))


def _as_sample(values: np.ndarray) -> Floats:
    return frozen(np.asarray(values, np.float64))


@kernel
def threshold_rank(alpha: float, size: int) -> int:
    """Return the rank, from 1, of the smallest value with `alpha` of a sample at or below it."""
    return max(math.ceil(alpha * size * _RANK_GUARD), 1)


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


def _tail_in_numpy(values: Floats, alpha: float) -> tuple[float, float]:
    rank = threshold_rank(alpha, len(values))
    edge = np.partition(values, rank - 1)[rank - 1]
    excess = np.append(0.0, values[values > edge] - edge).cumsum()[-1]  # In the kernel's order.
    return edge, edge + excess / ((1 - alpha) * len(values)) if rank < len(values) else edge


@kernel_after(_tail_in_numpy)
def _tail(values: Floats, alpha: float) -> tuple[float, float]:
    """Return the `threshold` and the `tail_mean` of a sample that is not empty."""
    size, work = len(values), np.empty(len(values))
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
    highest = work[: int(np.int64(kept))]
    edge, excess = _select(highest.copy(), len(highest), wanted), 0.0
    for t in range(len(highest)):
        excess += highest[t] - edge if highest[t] > edge else 0.0
    return edge, edge + excess / ((1 - alpha) * size) if wanted > 1 else edge


@kernel
def _each_tail(values: Floats, starts: Ints, stops: Ints, alpha: float) -> Floats:
    """Return `_tail` in two rows, for the samples ``values[c, starts[c]:stops[c]]``."""
    found = np.full((2, len(starts)), np.nan)
    for c, (start, stop) in enumerate(zip(starts, stops)):
        if stop > start:
            found[0, c], found[1, c] = _tail(values[c, start:stop], alpha)
    return found


def strict_tail_mean(values: Floats, alpha: float, relative: bool) -> float:
    """Return the mean of the values above the threshold, or the threshold if there are none."""
    edge = threshold(values, alpha)
    # Windows that share a peak and a trough differ by rounding alone; they stay tied.
    above = values[values > edge + TIE * (1.0 if relative else edge)]
    return float(above.mean()) if above.size else edge


def entropic_tails(samples: Ragged, alpha: float) -> Floats:
    """Return the entropic value at risk of several samples; NaN for an empty one."""
    return _each_entropic_tail(*samples, float(alpha))


def entropic_weights(values: Floats, alpha: float) -> Floats:
    """Return the weights whose mean of `values` is the entropic value at risk."""
    weights = np.empty(len(values))
    _entropic_tail(_as_sample(values), float(alpha), 1e-13, weights)
    return weights / weights.sum()


@kernel
def _each_entropic_tail(values: Floats, starts: Ints, stops: Ints, alpha: float) -> Floats:
    """Return `_entropic_tail` for each of the samples ``values[c, starts[c]:stops[c]]``."""
    found, weights = np.full(len(starts), np.nan), np.empty(values.shape[1])
    for c, (start, stop) in enumerate(zip(starts, stops)):
        if stop > start:  # The error in a minimum is about the square of the tolerance.
            found[c] = _entropic_tail(values[c, start:stop], alpha, 1e-8, weights)
    return found


@kernel
def _entropic_tail(values: Floats, alpha: float, tolerance: float, weights: Floats) -> float:
    """Return the least, over z > 0, of z log(mean(exp(values / z)) / (1 - alpha)).

    It fills in unscaled `weights`, exp(values / z). At the best z their relative entropy is
    -log(1 - alpha), to within `tolerance`.
    """
    size, worst, least, total, at_worst = len(values), values[0], values[0], 0.0, 0
    for t in range(size):
        worst = values[t] if values[t] > worst else worst
        least = values[t] if values[t] < least else least
        total += values[t]
    for t in range(size):
        weights[t] = 1.0 if values[t] == worst or alpha == 0 else 0.0
        at_worst += values[t] == worst
    if alpha == 0 or at_worst >= (1 - alpha) * size:  # The limits as z grows, and falls to 0.
        return worst if alpha else total / size
    wanted, spread = -math.log1p(-alpha), worst - least
    rate, low, high, value = 4 * math.sqrt(2 * wanted), 0.0, math.inf, worst
    for _ in range(200):  # Halley's method for the rate, spread / z, kept within a bracket.
        log_mean, mean, variance, skew = _tilt(values, worst, spread, rate, weights)
        excess, value = rate * mean - log_mean - wanted, worst + spread * (log_mean + wanted) / rate
        low, high = (low, rate) if excess > 0 else (rate, high)
        if abs(excess) < tolerance * min(1e3 * wanted, 1.0) or high - low < 1e-14 * rate:
            break
        slope = max(rate * variance, 1e-300)
        bend = max(1 - excess * (variance + rate * skew) / (2 * slope * slope), 0.5)
        step = min(rate - excess / (slope * bend), 4 * rate)
        rate = step if low < step < high else min((low + high) / 2, 4 * rate)
    return min(value, worst)


@kernel
def _tilt(
    values: Floats, worst: float, spread: float, rate: float, weights: Floats
) -> tuple[float, float, float, float]:
    """Weigh each scaled gap from the worst by exp(rate * gap).

    Return the log of the mean weight, and the gaps' weighted mean, variance and third moment.
    """
    total = first = second = third = 0.0
    for t in range(len(values)):
        weights[t] = math.exp(max(rate * ((values[t] - worst) / spread), -100.0))
    for t in range(len(values)):
        gap = (values[t] - worst) / spread
        term = weights[t] * gap
        total, first = total + weights[t], first + term
        second, third = second + term * gap, third + term * gap * gap
    mean = first / total
    variance = second / total - mean * mean
    skew = third / total - mean * (3 * variance + mean * mean)
    return math.log(total / len(values)), mean, variance, skew

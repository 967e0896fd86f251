"""Weighted falls, of which every drawdown measure is a sum.

A fall is the loss from one date, its peak, to a later one, its trough. At given weights a measure
picks some falls and gives each a share. With those held fixed, their weighted loss is a smooth
function of the weights that nowhere exceeds the measure and equals it where they were picked. Its
gradient there is a subgradient of the measure.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .._arrays import Floats, Ints
from .._compiled import kernel

_WORTH_SKIPPING = 400  # Fewer periods between falls are quicker to multiply by zero than to skip.


class Falls(Protocol):
    """Some falls with a share each, and their weighted loss where they were picked."""

    value: float

    def __len__(self) -> int:
        """Return about how many there are."""

    def listed(self) -> ListedFalls:
        """Return them one by one."""

    def linearise(self, assets: Floats, returns: Floats, relative: bool) -> tuple[float, Floats]:
        """Return the weighted loss of a portfolio with these returns, and its gradient."""


@dataclass(slots=True)
class ListedFalls:
    """`Falls` by the numbers of their levels, in order of their peaks."""

    value: float
    peaks: Ints
    troughs: Ints
    shares: Floats

    def __len__(self) -> int:
        return len(self.peaks)

    def listed(self) -> ListedFalls:
        """Return them as they are."""
        return self

    def losses(self, series: Floats, relative: bool) -> Floats:
        """Return the weighted loss of each of some other series over the same falls."""
        falls = self.peaks, self.troughs, self.shares
        return np.array([_weigh_periods(each, *falls, relative, 0.0)[0] for each in series])

    def linearise(self, assets: Floats, returns: Floats, relative: bool) -> tuple[float, Floats]:
        """Return the weighted loss of a portfolio with these returns, and its gradient."""
        falls = self.peaks, self.troughs, self.shares
        loss, slopes, stretches = _weigh_periods(returns, *falls, relative, math.nan)
        gradient = np.zeros(len(assets))
        for start, stop in stretches.tolist():
            gradient += assets[:, start:stop] @ slopes[start:stop]
        return loss, gradient


@dataclass(slots=True)
class PathFalls(ListedFalls):
    """`ListedFalls` on paths of `horizon` steps, laid end to end.

    A ruined history has no gradient. A ruined path is one outcome of many, whose loss stays total
    whatever small change is made, so it adds nothing to the gradient.
    """

    horizon: int

    def linearise(self, assets: Floats, returns: Floats, relative: bool) -> tuple[float, Floats]:
        """Return the weighted loss of a portfolio with these returns, and its gradient."""
        falls = self.peaks, self.troughs, self.shares
        return _linearise_paths(assets, returns, *falls, relative, self.horizon)


@dataclass(slots=True)
class _SummedFalls:
    """`Falls` of summed returns to nearly every period, whose gradient needs no list of them."""

    value: float
    depths: Floats
    shares: Floats

    def __len__(self) -> int:
        return len(self.depths)

    def listed(self) -> ListedFalls:
        return ListedFalls(*_from_running_peaks(self.depths, self.shares, len(self.depths)))

    def linearise(self, assets: Floats, returns: Floats, relative: bool) -> tuple[float, Floats]:
        slopes = _summed_slopes(self.depths, self.shares)
        return float(np.einsum("t,t", returns, slopes)), assets @ slopes


def falls_to_each_period(depths: Floats, shares: Floats, relative: bool) -> Falls:
    """Return the falls from the running peak to each period, given a share for each period."""
    if not relative and 4 * np.count_nonzero(shares[::64]) > len(shares) / 64:
        return _SummedFalls(float(shares @ depths), depths, shares)
    return ListedFalls(*_from_running_peaks(depths, shares, len(depths)))


def falls_to_each_step(depths: Floats, shares: Floats, horizon: int) -> Falls:
    """Return `falls_to_each_period` for paths laid end to end, each of which starts at a peak."""
    return PathFalls(*_from_running_peaks(depths, shares, horizon), horizon)


def distinct_falls(value: float, peaks: Ints, troughs: Ints, shares: Floats) -> Falls:
    """Return falls that may repeat, or be absent (a negative peak), with each listed once."""
    return ListedFalls(value, *_merge_repeats(peaks, troughs, shares))


@kernel
def _from_running_peaks(
    depths: Floats, shares: Floats, horizon: int
) -> tuple[float, Ints, Ints, Floats]:
    """Return the fields of `ListedFalls`, for the periods that have both a depth and a share.

    Each falls from the last level without a depth, or from the start of its path.
    """
    peaks, troughs = np.empty(len(depths), np.int64), np.empty(len(depths), np.int64)
    kept, value, count, peak = np.empty(len(depths)), 0.0, np.uint64(0), 0
    restart = horizon
    for t in range(len(depths)):  # Each is written, and counted only if kept: a test costs more.
        if t == restart:
            peak, restart = t, t + horizon
        peak = t + 1 if depths[t] == 0 else peak
        peaks[count], troughs[count], kept[count] = peak, t + 1, shares[t]
        value += shares[t] * depths[t]
        count += np.uint64((depths[t] > 0) & (shares[t] > 0))
    if 2 * count > len(depths):
        return value, peaks[:count], troughs[:count], kept[:count]
    return value, peaks[:count].copy(), troughs[:count].copy(), kept[:count].copy()


@kernel
def _merge_repeats(peaks: Ints, troughs: Ints, shares: Floats) -> tuple[Ints, Ints, Floats]:
    """Sort falls by peak and trough, add up the shares of equal ones, and drop those without."""
    peaks, troughs, shares, count = peaks.copy(), troughs.copy(), shares.copy(), 0
    for number in range(len(peaks)):
        peak, trough, share = peaks[number], troughs[number], shares[number]
        if peak < 0 or share == 0:
            continue
        place = count  # They come nearly in order, so insertion is quick.
        while place and (peaks[place - 1], troughs[place - 1]) > (peak, trough):
            place -= 1
        if place and (peaks[place - 1], troughs[place - 1]) == (peak, trough):
            shares[place - 1] += share
            continue
        for later in range(count, place, -1):
            peaks[later], troughs[later] = peaks[later - 1], troughs[later - 1]
            shares[later] = shares[later - 1]
        peaks[place], troughs[place], shares[place] = peak, trough, share
        count += 1
    return peaks[:count], troughs[:count], shares[:count]


@kernel
def _weigh_periods(
    returns: Floats, peaks: Ints, troughs: Ints, shares: Floats, relative: bool, at_ruin: float
) -> tuple[float, Floats, Ints]:
    """Return the weighted loss, its slope in each period's return, and the stretches that count.

    A stretch, given by its first period and the one after its last, is a run of falls that overlap
    or lie close. The slopes are set only within the stretches, and are `at_ruin` where a return
    is -100%.
    """
    levels, slopes = np.empty(len(returns) + 1), np.empty(len(returns) + 1)
    stretches = np.empty((len(peaks), 2), np.int64)
    loss, count, first = 0.0, 0, 0
    while first < len(peaks):
        start, stop, last = peaks[first], troughs[first], first + 1
        while last < len(peaks) and peaks[np.uint64(last)] < stop:
            stop, last = max(stop, troughs[np.uint64(last)]), last + 1
        periods = range(np.uint64(start), np.uint64(stop))  # Unsigned indices need no check.
        level = levels[start] = 1.0 if relative else 0.0
        for t in periods:
            level = level * (1 + returns[t]) if relative else level + returns[t]
            levels[t + np.uint64(1)], slopes[t] = level, 0.0
        running = 0.0
        for fall in range(np.uint64(first), np.uint64(last)):
            peak, trough, share = np.uint64(peaks[fall]), np.uint64(troughs[fall]), shares[fall]
            high, low = levels[peak], levels[trough]
            kept = (low / high if high else 0.0) if relative else 1.0
            loss += share * (1 - kept if relative else high - low)
            slopes[trough] += share * kept
            if peak == np.uint64(start):
                running -= share * kept
            else:
                slopes[peak] -= share * kept
        for t in periods:
            running += slopes[t]
            growth = 1 + returns[t] if relative else 1.0
            slopes[t] = running / growth if growth else at_ruin
        if count and start - stretches[count - 1, 1] < _WORTH_SKIPPING:
            slopes[stretches[count - 1, 1] : start] = 0.0
        else:
            stretches[count, 0], count = start, count + 1
        stretches[count - 1, 1], first = stop, last
    return loss, slopes, stretches[:count]


@kernel
def _add_products(assets: Floats, weights: Floats, start: int, gradient: Floats) -> None:
    """Add each asset's weighted returns, over a stretch from `start`, in four independent sums."""
    stop, fours = start + len(weights), len(weights) // 4
    for asset in range(len(assets) - 1, -1, -1):  # The last were read last, so they are cached.
        row, a, b, c, d = assets[asset, start:stop], 0.0, 0.0, 0.0, 0.0
        for n in range(fours):
            a, b = a + row[4 * n] * weights[4 * n], b + row[4 * n + 1] * weights[4 * n + 1]
            c, d = c + row[4 * n + 2] * weights[4 * n + 2], d + row[4 * n + 3] * weights[4 * n + 3]
        for t in range(4 * fours, len(row)):
            a += row[t] * weights[t]
        gradient[asset] += (a + b) + (c + d)


@kernel
def _linearise_paths(
    assets: Floats,
    returns: Floats,
    peaks: Ints,
    troughs: Ints,
    shares: Floats,
    relative: bool,
    horizon: int,
) -> tuple[float, Floats]:
    """Return `PathFalls.linearise`. It takes a path at a time, and only those that have falls."""
    loss, gradient, first = 0.0, np.zeros(len(assets)), 0
    while first < len(peaks):
        start, last = peaks[first] - peaks[first] % horizon, first + 1
        stop = start + horizon
        while last < len(peaks) and peaks[last] < stop:
            last += 1
        falls = peaks[first:last] - start, troughs[first:last] - start, shares[first:last]
        on_path, slopes, stretches = _weigh_periods(returns[start:stop], *falls, relative, 0.0)
        for begin, end in stretches:
            _add_products(assets, slopes[begin:end], start + begin, gradient)
        loss, first = loss + on_path, last
    return loss, gradient


@kernel
def _summed_slopes(depths: Floats, shares: Floats) -> Floats:
    """Return the slope, in each period's return, of the weighted sum of the depths.

    A return counts in each later fall up to the next peak, so their shares are carried backwards.
    """
    slopes, carried = np.empty(len(depths)), 0.0
    for back in range(len(depths)):
        t = np.uint64(len(depths) - 1 - back)
        carried = slopes[t] = carried - shares[t] if depths[t] > 0 else 0.0
    return slopes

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
        return _losses(series, self.peaks, self.troughs, self.shares, relative)

    def linearise(self, assets: Floats, returns: Floats, relative: bool) -> tuple[float, Floats]:
        """Return the weighted loss of a portfolio with these returns, and its gradient."""
        return _linearise(assets, returns, self.peaks, self.troughs, self.shares, relative)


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
        return _linearise_summed(assets, returns, self.depths, self.shares)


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
def _losses(series: Floats, peaks: Ints, troughs: Ints, shares: Floats, relative: bool) -> Floats:
    losses = np.empty(len(series))
    for number in range(len(series)):
        losses[number] = _weigh_periods(series[number], peaks, troughs, shares, relative, 0.0)[0]
    return losses


@kernel
def _merge_repeats(peaks: Ints, troughs: Ints, shares: Floats) -> tuple[Ints, Ints, Floats]:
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

    A stretch is a run of overlapping falls. The slopes are set only within the stretches, and
    are `at_ruin` where a return is -100%.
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
        stretches[count, 0], stretches[count, 1] = start, stop
        count, first = count + 1, last
    return loss, slopes, stretches[:count]


@kernel
def _add_products(assets: Floats, weights: Floats, start: int, gradient: Floats) -> None:
    """Add each asset's weighted returns, over a stretch from `start`, in four independent sums."""
    stop, fours = start + len(weights), len(weights) // 4
    for asset in range(len(assets) - 1, -1, -1):  # The last were read last, so they are cached.
        own, a, b, c, d = assets[asset, start:stop], 0.0, 0.0, 0.0, 0.0
        for n in range(fours):
            a, b = a + own[4 * n] * weights[4 * n], b + own[4 * n + 1] * weights[4 * n + 1]
            c, d = c + own[4 * n + 2] * weights[4 * n + 2], d + own[4 * n + 3] * weights[4 * n + 3]
        for t in range(4 * fours, len(own)):
            a += own[t] * weights[t]
        gradient[asset] += (a + b) + (c + d)


@kernel
def _linearise(
    assets: Floats, returns: Floats, peaks: Ints, troughs: Ints, shares: Floats, relative: bool
) -> tuple[float, Floats]:
    loss, slopes, stretches = _weigh_periods(returns, peaks, troughs, shares, relative, math.nan)
    joined = 0  # Short stretches between falls are quicker to multiply by zero than to skip.
    for number in range(1, len(stretches)):
        if stretches[number, 0] - stretches[joined, 1] < 64:
            slopes[stretches[joined, 1] : stretches[number, 0]] = 0.0
        else:
            joined += 1
            stretches[joined, 0] = stretches[number, 0]
        stretches[joined, 1] = stretches[number, 1]
    gradient = np.zeros(len(assets))
    for number in range(min(joined + 1, len(stretches))):
        start, stop = stretches[number, 0], stretches[number, 1]
        _add_products(assets, slopes[start:stop], start, gradient)
    return loss, gradient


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
    """Take one path at a time, so that the work is that of the paths with falls alone."""
    loss, gradient, first = 0.0, np.zeros(len(assets)), 0
    while first < len(peaks):
        start, last = peaks[first] - peaks[first] % horizon, first + 1
        stop = start + horizon
        while last < len(peaks) and peaks[last] < stop:
            last += 1
        own_peaks, own_troughs = peaks[first:last] - start, troughs[first:last] - start
        own_loss, slopes, stretches = _weigh_periods(
            returns[start:stop], own_peaks, own_troughs, shares[first:last], relative, 0.0
        )
        for number in range(1, len(stretches)):
            slopes[stretches[number - 1, 1] : stretches[number, 0]] = 0.0
        begin, end = stretches[0, 0], stretches[-1, 1]
        _add_products(assets, slopes[begin:end], start + begin, gradient)
        loss, first = loss + own_loss, last
    return loss, gradient


@kernel
def _linearise_summed(
    assets: Floats, returns: Floats, depths: Floats, shares: Floats
) -> tuple[float, Floats]:
    """A return counts in each later fall up to the next peak, so carry their shares backwards."""
    slopes, gradient, carried = np.empty(len(depths)), np.zeros(len(assets)), 0.0
    for back in range(len(depths)):
        t = np.uint64(len(depths) - 1 - back)
        carried = slopes[t] = carried - shares[t] if depths[t] > 0 else 0.0
    _add_products(assets, slopes, 0, gradient)
    loss = np.zeros(1)
    _add_products(returns[np.newaxis, :], slopes, 0, loss)
    return loss[0], gradient

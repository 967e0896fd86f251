"""Weighted falls, of which every drawdown measure is a sum.

A fall is the loss from one date, its peak, to a later one, its trough. At given weights a measure
picks some falls and gives each a share. With those held fixed, their weighted loss is a smooth
function of the weights that nowhere exceeds the measure and equals it where they were picked. Its
gradient there is a subgradient of the measure.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints
from .._compiled import kernel, summing_kernel


@dataclass(slots=True)
class Falls:
    """Falls by the numbers of their levels, in order of their peaks, and their weighted loss."""

    value: float
    peaks: Ints
    troughs: Ints
    shares: Floats

    def loss(self, returns: Floats, relative: bool) -> float:
        """Return the weighted loss of another series over the same falls."""
        return _weigh_periods(returns, self.peaks, self.troughs, self.shares, relative)[0]

    def linearise(self, assets: Floats, returns: Floats, relative: bool) -> tuple[float, Floats]:
        """Return the weighted loss of a portfolio with these returns, and its gradient."""
        return _linearise(assets, returns, self.peaks, self.troughs, self.shares, relative)


def falls_to_each_period(depths: Floats, shares: Floats) -> Falls:
    """Return the falls from the running peak to each period, given a share for each period."""
    return Falls(*_from_running_peaks(depths, shares))


def distinct_falls(value: float, peaks: Ints, troughs: Ints, shares: Floats) -> Falls:
    """Return falls that may repeat, or be absent (a negative peak), with each listed once."""
    return Falls(value, *_merge_repeats(peaks, troughs, shares))


@kernel
def _from_running_peaks(depths: Floats, shares: Floats) -> tuple[float, Ints, Ints, Floats]:
    peaks, troughs = np.empty(len(depths), np.int64), np.empty(len(depths), np.int64)
    kept, value, count, peak = np.empty(len(depths)), 0.0, 0, 0
    for t in range(len(depths)):
        if depths[t] == 0:
            peak = t + 1
        elif shares[t] > 0:
            peaks[count], troughs[count], kept[count] = peak, t + 1, shares[t]
            value, count = value + shares[t] * depths[t], count + 1
    return value, peaks[:count].copy(), troughs[:count].copy(), kept[:count].copy()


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
    returns: Floats, peaks: Ints, troughs: Ints, shares: Floats, relative: bool
) -> tuple[float, Floats, Ints]:
    """Return the weighted loss, its slope in each period's return, and the stretches that count.

    A stretch is a run of overlapping falls. The slopes are set only within the stretches.
    """
    levels, slopes = np.empty(len(returns) + 1), np.empty(len(returns) + 1)
    stretches = np.empty((len(peaks), 2), np.int64)
    loss, count, first = 0.0, 0, 0
    while first < len(peaks):
        start, stop, last = peaks[first], troughs[first], first + 1
        while last < len(peaks) and peaks[last] < stop:
            stop, last = max(stop, troughs[last]), last + 1
        level = levels[start] = 1.0 if relative else 0.0
        for t in range(start, stop):
            level = level * (1 + returns[t]) if relative else level + returns[t]
            levels[t + 1], slopes[t] = level, 0.0
        for fall in range(first, last):
            high, low, share = levels[peaks[fall]], levels[troughs[fall]], shares[fall]
            kept = (low / high if high else 0.0) if relative else 1.0
            loss += share * (1 - kept if relative else high - low)
            slopes[peaks[fall]] -= share * kept
            slopes[troughs[fall]] += share * kept
        running = 0.0
        for t in range(start, stop):
            running += slopes[t]
            slopes[t] = running / (1 + returns[t]) if relative else running
        stretches[count, 0], stretches[count, 1] = start, stop
        count, first = count + 1, last
    return loss, slopes, stretches[:count]


@summing_kernel
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for t in range(len(one)):
        total += one[t] * other[t]
    return total


@kernel
def _linearise(
    assets: Floats, returns: Floats, peaks: Ints, troughs: Ints, shares: Floats, relative: bool
) -> tuple[float, Floats]:
    loss, slopes, stretches = _weigh_periods(returns, peaks, troughs, shares, relative)
    joined = 0  # Short stretches between falls are quicker to multiply by zero than to skip.
    for number in range(1, len(stretches)):
        if stretches[number, 0] - stretches[joined, 1] < 64:
            slopes[stretches[joined, 1] : stretches[number, 0]] = 0.0
        else:
            joined += 1
            stretches[joined, 0] = stretches[number, 0]
        stretches[joined, 1] = stretches[number, 1]
    gradient = np.zeros(len(assets))
    for asset in range(len(assets)):
        for number in range(min(joined + 1, len(stretches))):
            start, stop = stretches[number, 0], stretches[number, 1]
            gradient[asset] += _dot(assets[asset, start:stop], slopes[start:stop])
    return loss, gradient

"""The depth below the running peak."""

from __future__ import annotations

import numpy as np

from .._arrays import TIE, Floats
from .._compiled import kernel
from .._inputs.history import History, frozen


def depths(history: History) -> Floats:
    """Return the depth at each of the n + 1 levels; exactly 0 at a peak."""
    if history.levels is not None:
        return _depths_of_levels(history.levels, history.relative)
    return depths_of_steps(history.steps, history.dips, history.relative)


def depths_of_highs(history: History) -> Floats:
    """Return the depths of the levels themselves, without the dips between them."""
    if history.dips is history.steps:
        return depths(history)
    return depths_of_steps(history.steps, history.steps, history.relative)


def depths_of_returns(returns: Floats, relative: bool) -> Floats:
    """Return the depth after each of some plain returns."""
    steps = frozen(returns)
    return depths_of_steps(steps, steps, relative)[1:]


@kernel
def depths_of_steps(steps: Floats, dips: Floats, relative: bool) -> Floats:
    """Return the depth at the start, and at the lowest point of each step."""
    out = np.zeros(len(steps) + 1)
    if relative:
        kept = 1.0  # The share of the peak that is left: unlike wealth, it cannot overflow.
        for t in range(len(steps)):
            depth = 1 - kept * (1 + dips[t])
            out[t + 1] = depth if depth > TIE else 0.0
            kept *= 1 + steps[t]
            if kept >= 1 - TIE:
                kept = 1.0
    else:
        below = level = size = 0.0
        for t in range(len(steps)):
            level += steps[t]
            size = max(size, abs(level))
            depth = below - dips[t]
            out[t + 1] = depth if depth > TIE * size else 0.0
            below -= steps[t]
            if below <= TIE * size:
                below = 0.0
    return out


def _depths_of_levels(levels: Floats, relative: bool) -> Floats:
    peaks = np.maximum.accumulate(levels)
    falls = peaks - levels
    size = peaks if relative else np.maximum.accumulate(np.abs(levels))
    falls[falls <= TIE * size] = 0.0
    return falls / peaks if relative else falls


def tolerance(history: History) -> float:
    """Return the difference below which two depths of a history are equal."""
    if history.relative:
        return TIE
    levels = np.cumsum(history.steps) if history.levels is None else history.levels
    return TIE * float(np.abs(levels).max())


def current_depth(history: History) -> float:
    """Return the last depth; for bars, that of the last close below the highest high."""
    if not isinstance(history.closes, History):
        return float(depths(history)[-1])
    high = float(depths_of_highs(history)[-1])
    return high - history.last_close * (1 - high if history.relative else 1)

"""Simulated paths as a source of falls. They lie end to end, and depths restart with each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints, frozen
from .._compiled import kernel
from .._history.depths import fill_from_steps


@dataclass(frozen=True, slots=True)
class Paths:
    """Stands where a window does, to say that the returns are paths of `horizon` steps each."""

    horizon: int

    def depths(self, returns: Floats, relative: bool) -> Floats:
        """Return the depth after each step."""
        return _depths(frozen(returns), self.horizon, relative)

    def worst_falls(self, returns: Floats, relative: bool) -> tuple[Floats, Ints, Ints]:
        """Return each path's MDD, with its peak and its trough."""
        return _worst_falls(frozen(returns), self.horizon, relative)


def mix(assets: Floats, weights: Floats, relative: bool) -> Floats:
    """Return a portfolio's returns, the same on any number of threads. Beyond -100% is ruin."""
    returns = np.einsum("a,at->t", weights, assets)
    return np.maximum(returns, -1.0, out=returns) if relative else returns


@kernel
def _depths(returns: Floats, horizon: int, relative: bool) -> Floats:
    depths = np.empty(len(returns) + 1)
    # The last path goes first, since each writes a zero over the end of the one before.
    for start in range(len(returns) - horizon, -1, -horizon):
        steps = returns[start : start + horizon]
        fill_from_steps(steps, steps, relative, depths[start:])
    return depths[1:]


@kernel
def _worst_fall(steps: Floats, relative: bool) -> tuple[float, int, int]:
    """Return the MDD of one path, its peak and its trough; of equal falls, the first."""
    top = 1.0 if relative else 0.0
    level, lowest, latest_peak, peak, trough = top, top, 0, 0, 0
    for t in range(len(steps)):  # The level is measured from the running peak.
        level = level * (1 + steps[t]) if relative else level + steps[t]
        latest_peak = t + 1 if level >= top else latest_peak
        level = min(level, top)
        peak, trough = (latest_peak, t + 1) if level < lowest else (peak, trough)
        lowest = min(level, lowest)
    return top - lowest, peak, trough


@kernel
def _worst_falls(returns: Floats, horizon: int, relative: bool) -> tuple[Floats, Ints, Ints]:
    count = len(returns) // horizon
    mdds, peaks, troughs = np.empty(count), np.empty(count, np.int64), np.empty(count, np.int64)
    for path in range(count):
        start = path * horizon
        mdds[path], peak, trough = _worst_fall(returns[start : start + horizon], relative)
        peaks[path], troughs[path] = start + peak, start + trough
    return mdds, peaks, troughs

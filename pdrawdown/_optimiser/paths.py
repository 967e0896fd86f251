"""Simulated paths as a source of falls. They lie end to end, and depths restart with each.

A solver measures hundreds of portfolios, each near the one before, and CED needs only the paths in
its tail. So a portfolio's returns are worked out path by path, as they are asked for (`Mix`), and a
bound on how far each path's MDD can have moved rules out most paths unseen (`Screen`). The result
is exactly that of measuring them all.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Flags, Floats, Ints, frozen
from .._compiled import kernel
from .._history.depths import fill_from_steps
from .._tails import tail_weights, threshold_rank
from .falls import ListedFalls, PathFalls

_LIKELY = 1.2  # So many times the tail's paths are measured first, to find about where it begins.
_ROUNDING = 1 + 1e-9


class WorstFalls(NamedTuple):
    """Each path's MDD, and the levels of its peak and its trough."""

    mdds: Floats
    peaks: Ints
    troughs: Ints

    @classmethod
    def of_flat_paths(cls, count: int) -> WorstFalls:
        """Return no fall on any path, to be filled in."""
        return cls(np.zeros(count), np.zeros(count, np.int64), np.zeros(count, np.int64))

    def tail(self, alpha: float, horizon: int) -> PathFalls:
        """Return the falls that make up CED."""
        tail, shares = tail_weights(self.mdds, alpha)
        value, falling = float((shares * self.mdds[tail]).sum()), self.mdds[tail] > 0
        tail, shares = tail[falling], shares[falling]
        return PathFalls(value, self.peaks[tail], self.troughs[tail], shares, horizon)


@dataclass(frozen=True, slots=True)
class Paths:
    """Stands where a window does, to say that the returns are paths of `horizon` steps each."""

    horizon: int

    def depths(self, returns: Floats, relative: bool) -> Floats:
        """Return the depth after each step."""
        return _depths(frozen(returns), self.horizon, relative)

    def worst_falls(self, returns: Floats, relative: bool) -> WorstFalls:
        """Return the worst fall of every path."""
        count = len(returns) // self.horizon
        found = WorstFalls.of_flat_paths(count)
        _find_worst_falls(frozen(returns), np.arange(count), self.horizon, relative, found)
        return found

    def tail(self, returns: Floats, relative: bool, alpha: float) -> PathFalls:
        """Return the falls that make up CED."""
        return self.worst_falls(returns, relative).tail(alpha, self.horizon)


class Mix:
    """A portfolio's returns on paths. Used as an array, it works out all that are still missing.

    Unlike a matrix product, it gives the same bits on any number of threads. Beyond -100% is ruin.
    """

    def __init__(self, assets: Floats, weights: Floats, horizon: int, relative: bool) -> None:
        self.weights = np.array(weights, np.float64)
        self._assets, self._horizon = frozen(assets), horizon
        self._floor = -1.0 if relative else -np.inf
        self._values = np.empty(assets.shape[1])
        self._known = np.zeros(assets.shape[1] // horizon, bool)

    def on(self, paths: Ints) -> Floats:
        """Return an array that is right on these paths, and may hold anything elsewhere."""
        _mix(self._assets, self.weights, paths, self._floor, self._known, self._values)
        return frozen(self._values)

    def along(self, falls: ListedFalls) -> Floats:
        """Return an array that is right on the paths of these falls."""
        return frozen(self._values) if self._known.all() else self.on(falls.peaks // self._horizon)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        values = self.on(np.flatnonzero(~self._known))
        return values.copy() if copy else values

    def __rmul__(self, multiple: float) -> Floats:
        return multiple * np.asarray(self)

    def min(self) -> float:
        """Return the worst return."""
        return float(np.asarray(self).min())


class Screen:
    """Finds the tail of one portfolio after another, measuring only the paths that may be in it.

    Summed MDD is convex and homogeneous. So on each path it exceeds its value at the weights last
    measured there by at most each purchase times the asset's own worst fall, and each sale times
    its greatest rise. Compounding adds at most s^2 / (2 (1 - s)) to a fall of log wealth, where s
    is the root sum of squares of the path's returns, which is bounded in the same way.
    """

    def __init__(self, assets: Floats, horizon: int, relative: bool) -> None:
        count = assets.shape[1] // horizon
        self._horizon, self._relative = horizon, relative
        self._of_assets = _extents_of_assets(frozen(assets), horizon)
        self._last_weights = np.zeros((len(assets), count))
        self._last = _Extents(*np.zeros((3, count)))

    def tail(self, returns: Mix, alpha: float) -> PathFalls:
        """Return the falls that make up CED."""
        count = len(self._last.falls)
        wanted = count - threshold_rank(alpha, count) + 1
        most = _highest_mdds(
            returns.weights, self._last_weights, self._last, self._of_assets, self._relative
        )
        first = min(math.ceil(_LIKELY * wanted), count)
        likely = np.sort(np.argpartition(self._last.falls, -first)[-first:])
        found = WorstFalls.of_flat_paths(count)
        self._measure(returns, likely, found)
        possible = _ROUNDING * most >= np.partition(found.mdds[likely], -wanted)[-wanted]
        possible[likely] = False
        self._measure(returns, np.flatnonzero(possible), found)
        return found.tail(alpha, self._horizon)

    def _measure(self, returns: Mix, paths: Ints, found: WorstFalls) -> None:
        values = returns.on(paths)
        _find_worst_falls(values, paths, self._horizon, self._relative, found)
        _note_extents(values, paths, self._horizon, self._last)
        self._last_weights[:, paths] = returns.weights[:, np.newaxis]


class _Extents(NamedTuple):
    """The worst fall of summed returns, their greatest rise, and their root sum of squares."""

    falls: Floats
    rises: Floats
    sizes: Floats


@kernel
def _mix(
    assets: Floats, weights: Floats, paths: Ints, floor: float, known: Flags, out: Floats
) -> None:
    """Write a portfolio's returns on those of `paths` that are not yet `known`, and mark them."""
    horizon, held = len(out) // len(known), np.flatnonzero(weights)
    for path in paths:
        if known[path]:
            continue
        start, known[path] = path * horizon, True
        steps = out[start : start + horizon]
        steps[:] = 0.0
        for asset in held:
            series, weight = assets[asset, start : start + horizon], weights[asset]
            for t in range(len(steps)):
                steps[t] += weight * series[t]
        for t in range(len(steps)):
            steps[t] = floor if steps[t] < floor else steps[t]


@kernel
def _depths(returns: Floats, horizon: int, relative: bool) -> Floats:
    """Return the depth after each step, where a new path starts every `horizon` steps."""
    depths = np.empty(len(returns) + 1)
    # The last path goes first, since each writes a zero over the end of the one before.
    for start in range(len(returns) - horizon, -1, -horizon):
        steps = returns[start : start + horizon]
        fill_from_steps(steps, steps, relative, depths[start:])
    return depths[1:]


@kernel
def _find_worst_falls(
    returns: Floats, paths: Ints, horizon: int, relative: bool, found: WorstFalls
) -> None:
    """Fill in some paths. Of equal falls it takes the first, from the last of equal peaks."""
    top = 1.0 if relative else 0.0
    for path in paths:
        start = path * horizon
        steps = returns[start : start + horizon]
        level, lowest, latest_peak, peak, trough = top, top, 0, 0, 0
        for t in range(len(steps)):  # The level is measured from the running peak.
            level = level * (1 + steps[t]) if relative else level + steps[t]
            latest_peak = t + 1 if level >= top else latest_peak
            level = level if level < top else top
            peak = latest_peak if level < lowest else peak
            trough = t + 1 if level < lowest else trough
            lowest = level if level < lowest else lowest
        found.mdds[path] = top - lowest
        found.peaks[path], found.troughs[path] = start + peak, start + trough


@kernel
def _extent(steps: Floats) -> tuple[float, float, float]:
    """Return the `_Extents` of one path."""
    level = high = low = fall = rise = squares = 0.0
    for t in range(len(steps)):
        level, squares = level + steps[t], squares + steps[t] * steps[t]
        high, low = level if level > high else high, level if level < low else low
        fall = high - level if high - level > fall else fall
        rise = level - low if level - low > rise else rise
    return fall, rise, math.sqrt(squares)


@kernel
def _note_extents(returns: Floats, paths: Ints, horizon: int, out: _Extents) -> None:
    """Write the `_Extents` of some paths."""
    for path in paths:
        steps = returns[path * horizon : (path + 1) * horizon]
        out.falls[path], out.rises[path], out.sizes[path] = _extent(steps)


def _extents_of_assets(assets: Floats, horizon: int) -> _Extents:
    """Return the extents by asset and path."""
    extents = np.empty((3, assets.size // horizon))
    _note_extents(assets.reshape(-1), np.arange(extents.shape[1]), horizon, _Extents(*extents))
    return _Extents(*extents.reshape(3, len(assets), -1))


@kernel
def _highest_mdds(
    weights: Floats, last_weights: Floats, last: _Extents, of_assets: _Extents, relative: bool
) -> Floats:
    """Return the most that each path's MDD can be at these weights, by the bound in `Screen`."""
    most, sizes = last.falls.copy(), last.sizes.copy()
    for asset in range(len(weights)):
        weight, before = weights[asset], last_weights[asset]
        falls, rises = of_assets.falls[asset], of_assets.rises[asset]
        for path in range(len(most)):
            change = weight - before[path]
            most[path] += max(change * falls[path], -change * rises[path])
            sizes[path] += abs(change) * of_assets.sizes[asset, path]
    if relative:
        for path in range(len(most)):
            size = sizes[path]  # At 1 or more, a step may be ruin.
            most[path] = (
                -math.expm1(-most[path] - size * size / (2 * (1 - size))) if size < 1 else 1.0
            )
    return most

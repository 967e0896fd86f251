"""A portfolio's CED as a function of its weights.

CED is a weighted mean of falls: one from a peak to a trough in each tail window. Holding that
choice of falls fixed gives a smooth function of the weights that nowhere exceeds CED, and whose
gradient is exact where the choice was made.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Floats, Ints
from .._compiled import kernel
from .._history.rolling import rolling_mdd_of_returns
from .._history.window_episodes import locate_falls
from .._inputs.assets import Assets
from .._inputs.windows import Length, Windows, locate_windows
from .._tails import tail_mean, tail_weights
from .._warn import show
from ..errors import DataError


@dataclass(slots=True)
class Choice:
    """The falls that make up CED at some weights.

    A fall is a peak and a trough packed into one number, so that equal ones are easy to find;
    0 is no fall.

    Attributes
    ----------
    windows, window_falls
        The numbers of the tail windows, and the fall of each.
    falls, shares
        The distinct falls in increasing order, and the weight of each in CED.
    """

    ced: float
    windows: Ints
    window_falls: Ints
    falls: Ints
    shares: Floats

    def same_as(self, other: Choice) -> bool:
        """Tell whether two choices are one function of the weights."""
        return (
            np.array_equal(self.falls, other.falls)
            and np.abs(self.shares - other.shares).max() < 1e-12
        )


@dataclass(slots=True)
class PortfolioCed:
    """CED and its gradients on fixed returns."""

    assets: Assets
    windows: Windows
    alpha: float
    relative: bool

    @classmethod
    def of(cls, assets: Assets, alpha: float, window: Length) -> PortfolioCed:
        """Return the CED of portfolios of these assets."""
        windows = locate_windows(assets.timeline, window, owner="The portfolio's history")
        return cls(assets, windows, alpha, assets.options.relative)

    def additive(self) -> PortfolioCed:
        """Return the CED of summed returns."""
        return replace(self, relative=False)

    @property
    def tail_size(self) -> float:
        """The number of windows that CED averages; not a whole number in general."""
        return max((1 - self.alpha) * (self.windows.last_end - self.windows.first_end + 1), 1.0)

    def of_returns(self, returns: Floats) -> float:
        """Return the CED of one series on the same calendar."""
        return tail_mean(rolling_mdd_of_returns(returns, self.windows, self.relative), self.alpha)

    def returns(self, weights: Floats) -> Floats:
        """Return the portfolio's returns. A solver may try any leverage: beyond -100% is ruin."""
        returns = weights @ self.assets.returns
        return np.maximum(returns, -1.0) if self.relative and returns.min() < -1 else returns

    def value(self, weights: Floats) -> float:
        """Return CED."""
        return self.of_returns(self.returns(weights))

    def ruins(self, returns: Floats) -> bool:
        """Tell whether the portfolio loses everything, where CED has no gradient."""
        return self.relative and bool(returns.min() <= -1)

    def choose(self, returns: Floats) -> Choice:
        """Return the falls that make up the CED of a portfolio with these returns."""
        mdds = rolling_mdd_of_returns(returns, self.windows, self.relative)
        tail, shares = tail_weights(mdds, self.alpha)
        starts, ends = self.windows.bounds(tail)
        levels = _covered_levels(returns, starts, ends, self.relative)
        falls = _pack(*locate_falls(levels, levels, starts, ends, 0.0), len(levels))
        return Choice(float(shares @ mdds[tail]), tail, falls, *_distinct(falls, shares))

    def measure(self, returns: Floats, falls: Ints) -> tuple[Floats, Floats]:
        """Return the depths of some falls, given in increasing order, and their gradients."""
        peaks, troughs = np.divmod(falls, len(returns) + 1)
        depths, gradients = _measure(self.assets.returns, returns, peaks, troughs, self.relative)
        if not np.isfinite(gradients).all():
            label = self.assets.timeline.points[int(np.argmin(returns))]
            raise DataError(
                f"The portfolio is ruined at row {show(label)}, and compounded CED has no gradient "
                "there. Pass compound=False, or use less leverage."
            )
        return depths, gradients

    def planes(self, returns: Floats, choices: Sequence[Choice]) -> tuple[Floats, Floats]:
        """Return the value and the gradient of some choices, for a portfolio with these returns."""
        falls, shares = choices[0].falls, choices[0].shares[np.newaxis]
        if len(choices) > 1:
            falls = np.unique(np.concatenate([choice.falls for choice in choices]))
            shares = np.zeros((len(choices), len(falls)))
            for row, choice in zip(shares, choices):
                row[falls.searchsorted(choice.falls)] = choice.shares
        depths, gradients = self.measure(returns, falls)
        return shares @ depths, shares @ gradients


def _pack(peaks: Ints, troughs: Ints, levels: int) -> Ints:
    return np.maximum(peaks * levels + troughs, 0)


def _distinct(falls: Ints, shares: Floats) -> tuple[Ints, Floats]:
    order = np.argsort(falls, kind="stable")  # Nearly sorted already, which this kind exploits.
    falls = falls[order]
    firsts = np.flatnonzero(np.concatenate(([True], falls[1:] != falls[:-1])))
    return falls[firsts], np.add.reduceat(shares[order], firsts)


@kernel
def _covered_levels(returns: Floats, starts: Ints, ends: Ints, relative: bool) -> Floats:
    """Return summed levels, set only inside the given stretches, whose starts must not decrease."""
    levels = np.empty(len(returns) + 1)
    reached = -1
    for start, end in zip(starts, ends):
        if start > reached:
            levels[start], reached = 0.0, start
        for t in range(reached, end):
            step = max(math.log1p(returns[t]), -1000.0) if relative else returns[t]
            levels[t + 1] = levels[t] + step
        reached = max(reached, end)
    return levels


@kernel
def _measure(
    assets: Floats, returns: Floats, peaks: Ints, troughs: Ints, relative: bool
) -> tuple[Floats, Floats]:
    levels = _covered_levels(returns, peaks, troughs, relative)
    moves = levels[troughs] - levels[peaks]
    kept = np.exp(moves) if relative else np.ones(len(moves))
    gradients = np.empty((len(assets), len(peaks)))
    sums = np.empty(len(levels))
    for asset, own in enumerate(assets):
        reached, total = -1, 0.0
        for number, (peak, trough) in enumerate(zip(peaks, troughs)):
            if peak > reached:
                sums[peak], reached, total = 0.0, peak, 0.0
            for t in range(reached, trough):
                total += own[t] / (1 + returns[t]) if relative else own[t]
                sums[t + 1] = total
            reached = max(reached, trough)
            gradients[asset, number] = kept[number] * (sums[peak] - sums[trough])
    return -np.expm1(moves) if relative else -moves, gradients.T

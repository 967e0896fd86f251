"""What a portfolio must satisfy."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Flags, Floats
from .programs import unit_for
from .risk import PortfolioRisk

Constraints = Callable[[Any], Any]

# No weight goes beyond this many units, so that every program has an optimum.
FAR = 1e3
# The share by which an answer may miss a condition.
TOLERANCE = 1e-7
# The most that rounding to six digits changes a figure, as a share of it.
SIX_DIGITS = 5e-6


class Range(NamedTuple):
    """The ends between which a sum of weights must lie."""

    lowest: float
    highest: float


_FULLY_INVESTED = Range(lowest=1.0, highest=1.0)


class Group(NamedTuple):
    """Assets whose weights must sum to between two numbers."""

    name: Hashable
    members: Flags
    lowest: float
    highest: float


class Limit(NamedTuple):
    """A cap on a measure. `label` is how the caller wrote it."""

    label: str
    risk: PortfolioRisk
    cap: float


@dataclass(frozen=True, slots=True)
class Mandate:
    """Every condition on the weights.

    Attributes
    ----------
    total
        The lowest and the highest sum of the weights.
    means
        Each asset's annual mean return, where the mandate or the objective needs them.
    previous, max_turnover
        The weights held now, and the most that the sum of the absolute changes may be.
    max_gross
        The most that the sum of the weights' sizes may be.
    """

    lower: Floats
    upper: Floats
    total: Range = _FULLY_INVESTED
    means: Floats | None = None
    min_return: float | None = None
    limits: tuple[Limit, ...] = ()
    groups: tuple[Group, ...] = ()
    previous: Floats | None = None
    max_turnover: float | None = None
    max_gross: float | None = None
    max_assets: int | None = None
    constraints: Constraints | None = None

    def additive(self) -> Mandate:
        """Return the mandate with its limits on summed returns."""
        limits = tuple(each._replace(risk=each.risk.additive()) for each in self.limits)
        return replace(self, limits=limits)

    def without(self, part: Limit | Group) -> Mandate:
        """Return the mandate without one of its limits or groups."""
        return replace(
            self,
            limits=tuple(each for each in self.limits if each is not part),
            groups=tuple(each for each in self.groups if each is not part),
        )

    def eased_for(self, weights: Floats, room: float) -> Mandate | None:
        """Return the mandate with its limits and `min_return` eased until weights have `room`.

        Return None if the weights miss one by more than its rounding to six digits.
        """
        limits, floor = [], self.min_return
        for limit in self.limits:
            if not (risk := limit.risk.value(weights)) <= limit.cap * (1 + SIX_DIGITS):
                return None
            limits.append(limit._replace(cap=max(limit.cap, risk * (1 + room))))
        if floor is not None and self.means is not None:
            earned, rounding = self.means @ weights, 1e-10 * np.abs(self.means) @ np.abs(weights)
            if earned < floor - SIX_DIGITS * abs(floor) - rounding:
                return None
            floor = min(floor, float(earned - room * abs(earned)))
        return replace(self, limits=tuple(limits), min_return=floor)

    def needed_size(self) -> float:
        """Return the size of the largest weight or sum that the mandate insists on."""
        _, lowest, highest = zip(*self.sums())
        return float(max(self.lower.max(), *lowest, -min(self.upper.min(), *highest), 0.0))

    def likely_unit(self) -> float:
        """Return 1, unless the bounds and sums ask for weights that are far larger or smaller."""
        room = min(np.abs([self.lower, self.upper]).max(), np.abs(self.total).max() or np.inf)
        room = min(room, self.max_gross or np.inf)
        return unit_for(max(replace(self, min_return=None).needed_size(), min(room, 1.0)))

    def in_units_of(self, unit: float) -> Mandate:
        """Return the same mandate for weights that count `unit` as 1."""
        stated = self.constraints
        return replace(
            self,
            lower=self.lower / unit,
            upper=self.upper / unit,
            total=Range(self.total.lowest / unit, self.total.highest / unit),
            means=None if self.means is None else self.means * unit,
            limits=tuple(each._replace(risk=each.risk.in_units_of(unit)) for each in self.limits),
            groups=tuple(
                each._replace(lowest=each.lowest / unit, highest=each.highest / unit)
                for each in self.groups
            ),
            previous=None if self.previous is None else self.previous / unit,
            max_turnover=None if self.max_turnover is None else self.max_turnover / unit,
            max_gross=None if self.max_gross is None else self.max_gross / unit,
            constraints=None if stated is None else lambda weights: stated(unit * weights),
        )

    def sums(self) -> list[tuple[Floats, float, float]]:
        """Return each linear condition: its coefficients, at most 1, and its lowest and highest."""
        sums: list[tuple[Any, float, float]] = [(np.ones(len(self.lower)), *self.total)]
        sums += [(group.members * 1.0, group.lowest, group.highest) for group in self.groups]
        if self.min_return is not None and self.means is not None:
            size = np.abs(self.means).max() or 1.0
            sums.append((self.means / size, self.min_return / size, np.inf))
        return sums

    def distances(self) -> list[tuple[Floats, float]]:
        """Return each cap on the sum of the absolute differences from some weights."""
        caps = (self.previous, self.max_turnover), (np.zeros(len(self.lower)), self.max_gross)
        return [(centre, most) for centre, most in caps if centre is not None and most is not None]

    def free(self, weights: Floats) -> int:
        """Count the weights that are neither at a bound, nor zero, nor as they were."""
        free = (self.lower < weights) & (weights < self.upper) & (weights != 0)
        return int(np.sum(free if self.previous is None else free & (weights != self.previous)))

    def turnover(self, weights: Floats) -> float:
        """Return the sum of the absolute changes from the weights held now."""
        return 0.0 if self.previous is None else float(np.abs(weights - self.previous).sum())

    def broken_by(self, weights: Floats, slack: float = 1e-12) -> list[str]:
        """Name what weights miss by over `slack`, but for the limits and the user's constraints."""
        most_turnover = np.inf if self.max_turnover is None else self.max_turnover
        sums = [low - slack <= row @ weights <= high + slack for row, low, high in self.sums()]
        met = {
            "bounds": ((weights >= self.lower - slack) & (weights <= self.upper + slack)).all(),
            "total": sums[0],
            "groups": all(sums[1 : 1 + len(self.groups)]),
            "min_return": all(sums[1 + len(self.groups) :]),
            "max_turnover": self.turnover(weights) <= most_turnover + slack,
            "max_gross": self.max_gross is None or np.abs(weights).sum() <= self.max_gross + slack,
            "max_assets": np.count_nonzero(weights) <= (self.max_assets or len(weights)),
        }
        return [name for name, holds in met.items() if not holds]

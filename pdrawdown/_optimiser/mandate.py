"""What a portfolio must satisfy."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Flags, Floats
from ..errors import InfeasibleError
from .risk import PortfolioRisk

Constraints = Callable[[Any], Any]

# Stands in for an absent bound, so that every program has an optimum.
FAR = 1e3
_SLACK = 1e-12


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
    """

    lower: Floats
    upper: Floats
    total: tuple[float, float] = (1.0, 1.0)
    means: Floats | None = None
    min_return: float | None = None
    limits: tuple[Limit, ...] = ()
    groups: tuple[Group, ...] = ()
    previous: Floats | None = None
    max_turnover: float | None = None
    max_assets: int | None = None
    constraints: Constraints | None = None

    def additive(self) -> Mandate:
        """Return the mandate with its limits on summed returns."""
        limits = tuple(each._replace(risk=each.risk.additive()) for each in self.limits)
        return replace(self, limits=limits)

    def sums(self) -> list[tuple[Floats, float, float]]:
        """Return each linear condition: its coefficients, at most 1, and its lowest and highest."""
        sums: list[tuple[Any, float, float]] = [(np.ones(len(self.lower)), *self.total)]
        sums += [(group.members * 1.0, group.lowest, group.highest) for group in self.groups]
        if self.min_return is not None and self.means is not None:
            size = np.abs(self.means).max() or 1.0
            sums.append((self.means / size, self.min_return / size, np.inf))
        return sums

    def turnover(self, weights: Floats) -> float:
        """Return the sum of the absolute changes from the weights held now."""
        return 0.0 if self.previous is None else float(np.abs(weights - self.previous).sum())

    def admits(self, weights: Floats) -> bool:
        """Tell whether weights meet all but the limits and the user's own constraints."""
        most_turnover = np.inf if self.max_turnover is None else self.max_turnover
        return bool(
            (weights >= self.lower - _SLACK).all()
            and (weights <= self.upper + _SLACK).all()
            and all(
                low - _SLACK <= row @ weights <= high + _SLACK for row, low, high in self.sums()
            )
            and self.turnover(weights) <= most_turnover + _SLACK
            and np.count_nonzero(weights) <= (self.max_assets or len(weights))
        )


def refuse_unbounded(weights: Floats) -> None:
    """Refuse weights that only the stand-in for an absent bound holds back."""
    if np.abs(weights).max() >= 0.999 * FAR:
        raise InfeasibleError(
            f"The best portfolio is unbounded: a weight reaches {FAR:g}. Pass finite bounds."
        )

"""What the solver may aim for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._arrays import Floats
from .cuts import CutModel, Point


class Goal(ABC):
    """A score to minimise, and a linear cost that stands for it near the best point so far."""

    measures_risk: ClassVar[bool] = False

    @abstractmethod
    def score(self, model: CutModel, point: Point) -> float:
        """Return a point's score."""

    @abstractmethod
    def costs(self, model: CutModel, best: Point) -> Floats:
        """Return the program's costs, scaled so that a change in them is a relative gain."""

    def gain(self, model: CutModel, before: Point, after: Point) -> float:
        """Return the relative gain from one point to another, by the costs at the first."""
        change = model.coordinates(before) - model.coordinates(after)
        return float(self.costs(model, before) @ change)

    def is_settled(self, model: CutModel, best: Point, promise: float) -> bool:
        """Tell whether the search may stop, though the model promises more."""
        return False

    def in_units_of(self, unit: float) -> Goal:
        """Return the same goal for weights that count `unit` as 1."""
        return self


class LeastRisk(Goal):
    """Minimise the risk."""

    measures_risk = True

    def score(self, model: CutModel, point: Point) -> float:
        return point.risk

    def costs(self, model: CutModel, best: Point) -> Floats:
        return model.vector(risk=model.unit / max(best.risk, model.least_risk))


class LeastUtilisation(Goal):
    """Get well within the limits, or show that they cannot be met."""

    def score(self, model: CutModel, point: Point) -> float:
        return point.utilisation

    def costs(self, model: CutModel, best: Point) -> Floats:
        return model.vector(utilisation=1.0)

    def is_settled(self, model: CutModel, best: Point, promise: float) -> bool:
        hopeless = not model.compounded and best.utilisation - promise > 1 + 1e-6
        return hopeless or promise < 1 - best.utilisation


class LeastTurnover(Goal):
    """Trade as little as possible."""

    def score(self, model: CutModel, point: Point) -> float:
        return model.mandate.turnover(point.weights)

    def costs(self, model: CutModel, best: Point) -> Floats:
        return model.vector(turnover=1.0)


class LeastGross(Goal):
    """Hold as little as possible, long and short together. The mandate needs a `max_gross`."""

    def score(self, model: CutModel, point: Point) -> float:
        return float(np.abs(point.weights).sum())

    def costs(self, model: CutModel, best: Point) -> Floats:
        return model.vector(gross=1.0)


@dataclass
class MostOf(Goal):
    """Maximise a linear function of the weights, such as the mean return."""

    gains: Floats

    def score(self, model: CutModel, point: Point) -> float:
        return -float(self.gains @ point.weights)

    def costs(self, model: CutModel, best: Point) -> Floats:
        size = max(abs(self.score(model, best)), 1e-2 * np.abs(self.gains).max()) or 1.0
        return model.vector(weights=-self.gains / size)


@dataclass
class BestRatio(Goal):
    """Maximise excess return over risk, by Dinkelbach's (1967) iteration.

    At the best ratio so far, a portfolio is better if its excess exceeds that ratio times its risk.
    Until some excess is positive, the goal is the return alone.
    """

    means: Floats
    risk_free: float
    measures_risk = True

    def in_units_of(self, unit: float) -> Goal:
        return BestRatio(means=self.means * unit, risk_free=self.risk_free)

    def excess(self, weights: Floats) -> float:
        """Return the excess return; 0 where it is only rounding."""
        excess, size = float(self.means @ weights) - self.risk_free, np.abs(weights).max()
        return excess if abs(excess) > 1e-12 * np.abs(self.means).max() * size else 0.0

    def score(self, model: CutModel, point: Point) -> float:
        excess = self.excess(point.weights)
        return -excess / max(point.risk, model.least_risk) if excess > 0 else -excess

    def costs(self, model: CutModel, best: Point) -> Floats:
        if (excess := self.excess(best.weights)) <= 0:
            return model.vector(weights=-self.means / (np.abs(self.means).max() or 1.0))
        risk_cost = model.unit / max(best.risk, model.least_risk)
        return model.vector(weights=-self.means / excess, risk=risk_cost)

    def is_settled(self, model: CutModel, best: Point, promise: float) -> bool:
        return best.risk <= model.least_risk and self.excess(best.weights) > 0

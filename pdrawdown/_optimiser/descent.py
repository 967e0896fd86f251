"""The cutting-plane loop (Kelley 1960), which serves every goal and every measure.

Each round solves the model, and measures portfolios part of the way from the best one to the
model's optimum, where cuts help most (Ben-Ameur and Neto 2007). It ends when the model promises no
more gain; that promise is the gap. For compounded returns it keeps within a trust region around the
model's centre.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Flags, Floats
from ..errors import ConvergenceError, InfeasibleError
from .cuts import RISK, CutModel, Point
from .goals import Goal, LeastStrain

PROVED = 1e-6

_ROUNDS = 5000
_EXACT = 1e-9
# A gap below this is enough. A measure of few falls has few cuts, so it gets more rounds to close
# the gap altogether. One of many falls is nearly smooth, and would not close it.
_NEAR, _NEAR_ROUNDS, _MANY_FALLS = 5e-7, 8, 1000
_STRAIN_SLACK = 1e-9
_SHARES_OF_THE_WAY = 0.27, 1.0


@dataclass(slots=True)
class Descent:
    """A search among the `held` assets. `refuge` is a point well within the limits."""

    model: CutModel
    goal: Goal
    held: Flags | None
    refuge: Point | None = None

    @property
    def most_strain(self) -> float:
        """The strain that is allowed: 1, or the refuge's if rounding has put that above."""
        return math.inf if self.refuge is None else max(self.refuge.strain, 1.0)

    def score(self, point: Point) -> float:
        """Return the goal's score; infinite beyond a limit, or for a ruined portfolio."""
        allowed = point.risk < math.inf and point.strain <= self.most_strain + 1e-12
        return self.goal.score(self.model, point) if allowed else math.inf

    def restore(self, point: Point) -> Point:
        """Move a point towards the refuge until it meets the limits."""
        refuge, most = self.refuge, self.most_strain
        for _ in range(8):  # By convexity once is enough for summed returns.
            if refuge is None or point.strain <= most + 1e-12:
                break
            share = (most - refuge.strain) / (point.strain - refuge.strain)
            share = share if point.strain < math.inf else 0.5
            point = self.model.measure(refuge.weights + share * (point.weights - refuge.weights))
        return point

    def propose(self, best: Point, radius: float) -> tuple[Floats, float]:
        """Return the model's optimum, and the relative gain that it promises on `best`."""
        model = self.model
        if model.curved:
            model.confine(radius, self.held)
        costs = self.goal.costs(model, best)
        answer = model.solve(costs)
        if answer is None and model.centre is not best:
            model.centre_on(best)
            return self.propose(best, radius)
        if answer is None:  # The best point is allowed, so nothing else is, up to rounding.
            return model.coordinates(best), 0.0
        return answer, max(float(costs @ (model.coordinates(best) - answer)), 0.0)

    def explore(self, best: Point, answer: Floats, promise: float) -> tuple[Point, bool]:
        """Return the best point on the way to `answer`, and whether the cuts there refute it."""
        start, way, refuted = best.weights, answer[:RISK] - best.weights, False
        for share in _SHARES_OF_THE_WAY:
            if share == 1 and refuted:
                break
            point = self.model.measure(start + share * way if share < 1 else answer[:RISK])
            refuted |= self.model.learn(point, answer) > self.goal_slack(promise)
            best = min(best, self.restore(point), key=self.score)
        return best, refuted

    def goal_slack(self, promise: float) -> float:
        """Return by how little a cut may be broken, and the model still count as right."""
        return max(0.1 * min(promise, 1.0), 1e-10)

    def run(self, best: Point) -> tuple[Point, float]:
        """Improve an allowed point until the model promises no more; return it and the gap."""
        model, radius, near_rounds, idle = self.model, math.inf, 0, 0
        model.confine(held=self.held)
        model.allow_strain(self.most_strain)
        model.centre_on(best)
        for _ in range(_ROUNDS):
            answer, promise = self.propose(best, radius)
            near_rounds = near_rounds + 1 if promise <= _NEAR else 0
            near = near_rounds > _NEAR_ROUNDS or (
                near_rounds > 0 and any(len(each) > _MANY_FALLS for each in best.falls)
            )
            done = promise <= _EXACT or near or idle > 2 or radius < 1e-9
            if done or self.goal.is_settled(model, best, promise):
                if model.is_current(best):
                    return best, promise if radius == math.inf else self.propose(best, math.inf)[1]
                model.centre_on(best)
                continue
            model.forget_old_cuts(patience=3)
            before, known = best, len(model.cuts)
            best, refuted = self.explore(best, answer, promise)
            if not model.curved:
                idle = idle + 1 if best is before and len(model.cuts) == known else 0
                if not model.is_current(best):
                    model.centre_on(best)
            elif not refuted:
                radius = self._next_radius(radius, before, best, answer, promise)
                if model.centre is not best:
                    model.centre_on(best)
        raise ConvergenceError(
            f"No optimum was reached in {_ROUNDS} rounds. Narrow the bounds, or use fewer assets."
        )

    def _next_radius(
        self, radius: float, before: Point, best: Point, answer: Floats, promise: float
    ) -> float:
        """Shrink the trust region where curvature misled the model, and widen it where not."""
        model = self.model
        assert model.centre is not None
        gain = self.goal.costs(model, before) @ (
            model.coordinates(before) - model.coordinates(best)
        )
        distance = float(np.abs(answer[:RISK] - model.centre.weights).max())
        if gain < 0.25 * promise:
            return distance / 4 if model.centre is before else min(radius, distance)
        return max(radius, 2 * distance) if gain > 0.75 * promise else radius


def descend(
    model: CutModel, goal: Goal, starts: Sequence[Floats], held: Flags | None = None
) -> tuple[Point, float] | None:
    """Return the best allowed point and its gap, or None if nothing is allowed.

    `starts` must meet all of the mandate but its limits.
    """
    points = [point for point in map(model.measure, starts) if point.risk < math.inf]
    if not points and not (points := _any_allowed(model, held)):
        return None
    refuge = None
    if model.mandate.limits:
        refuge, _ = Descent(model, LeastStrain(), held).run(min(points, key=lambda p: p.strain))
        if refuge.strain > 1 + _STRAIN_SLACK:
            return None
        points.append(refuge)
    descent = Descent(model, goal, held, refuge)
    best, gap = descent.run(min(map(descent.restore, points), key=descent.score))
    if gap > PROVED and not model.curved and not goal.is_settled(model, best, gap):
        if model.measure(descent.propose(best, math.inf)[0][:RISK]).risk == math.inf:
            raise InfeasibleError(
                "The best weights within the bounds ruin the portfolio in one period. Narrow the "
                "bounds, limit a risk, or pass compound=False."
            )
        raise ConvergenceError(
            f"The optimum was proved only to {gap:.1e}. Check the constraints for extreme numbers."
        )
    return best, gap


def _any_allowed(model: CutModel, held: Flags | None) -> list[Point]:
    """Return a point that meets all of the mandate but its limits, in a list that may be empty."""
    model.confine(held=held)
    model.allow_strain(math.inf)
    answer = model.solve(np.zeros(len(model.columns)))
    if answer is None:
        return []
    point = model.measure(answer[:RISK])
    if point.risk == math.inf:
        raise InfeasibleError(
            "The allowed weights that were tried all ruin the portfolio in one period. Narrow the "
            "bounds, or pass compound=False."
        )
    return [point]

"""The cutting-plane loop (Kelley 1960), which serves every goal and every measure.

Each round solves the model, and measures portfolios part of the way from the best one to the
model's optimum, where cuts help most (Ben-Ameur and Neto 2007). It ends when the model promises no
more gain; that promise is the gap. For compounded returns it keeps within a trust region around the
model's centre.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Flags, Floats
from ..errors import ConvergenceError, InfeasibleError
from .cuts import WEIGHTS, CutModel, Point
from .goals import Goal, LeastUtilisation

PROVED = 1e-6

_ROUNDS = 5000
_EXACT = 1e-9
# A gap below this is enough. A measure of few falls has few cuts, so it gets more rounds to close
# the gap altogether. One of many falls is nearly smooth, and would not close it.
_NEAR, _NEAR_ROUNDS, _MANY_FALLS = 5e-7, 8, 1000
_UTILISATION_SLACK = 1e-9
_NO_ROOM = 1e-5
_SHARES_OF_THE_WAY = 0.27, 1.0


class Incumbent(NamedTuple):
    """The best point found, and the most that another could gain on it.

    Where a single `cut` proves that, its slopes are a subgradient of the risk.
    """

    point: Point
    gap: float
    cut: Floats | None = None


@dataclass(slots=True)
class Descent:
    """A search among the `held` assets. `interior` is a point well within the limits.

    It gives up, with an infinite gap, once the model's optimum has over `most_free` free weights.
    """

    model: CutModel
    goal: Goal
    held: Flags | None
    interior: Point | None = None
    most_free: float = math.inf

    @property
    def ceiling(self) -> float:
        """The utilisation allowed: 1, or the interior point's if rounding has put that above."""
        return math.inf if self.interior is None else max(self.interior.utilisation, 1.0)

    def score(self, point: Point) -> float:
        """Return the goal's score; infinite beyond a limit, or for a ruined portfolio."""
        allowed = point.risk < math.inf and point.utilisation <= self.ceiling + 1e-12
        return self.goal.score(self.model, point) if allowed else math.inf

    def restore(self, point: Point) -> Point:
        """Move a point towards the interior point until it meets the limits."""
        interior, most = self.interior, self.ceiling
        for _ in range(8):  # By convexity once is enough for summed returns.
            if interior is None or point.utilisation <= most + 1e-12:
                break
            share = (most - interior.utilisation) / (point.utilisation - interior.utilisation)
            share = share if point.utilisation < math.inf else 0.5
            way = point.weights - interior.weights
            point = self.model.measure(interior.weights + share * way)
        return point

    def propose(self, best: Point, radius: float) -> tuple[Floats, float]:
        """Return the model's optimum, and the relative gain that it promises on `best`."""
        model = self.model
        if model.compounded:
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
        start, way, refuted = best.weights, answer[WEIGHTS] - best.weights, False
        slack = max(0.1 * min(promise, 1.0), 1e-10)  # A cut broken by less refutes nothing.
        for share in _SHARES_OF_THE_WAY:
            if share == 1 and refuted:
                break
            point = self.model.measure(start + share * way if share < 1 else answer[WEIGHTS])
            refuted |= self.model.add_cuts(point, answer) > slack
            best = min(best, self.restore(point), key=self.score)
        return best, refuted

    def run(self, best: Point) -> Incumbent:
        """Improve an allowed point until the model promises no more; return it and the gap."""
        model, radius, near_rounds, idle = self.model, math.inf, 0, 0
        model.confine(held=self.held)
        model.allow_utilisation(self.ceiling)
        model.centre_on(best)
        for _ in range(_ROUNDS):
            answer, promise = self.propose(best, radius)
            if self.most_free < math.inf and model.mandate.free(answer[WEIGHTS]) > self.most_free:
                return Incumbent(best, gap=math.inf)
            near_rounds = near_rounds + 1 if promise <= _NEAR else 0
            smooth = near_rounds > 0 and any(len(each) > _MANY_FALLS for each in best.falls)
            near = smooth or near_rounds > _NEAR_ROUNDS
            done = promise <= _EXACT or near or idle > 2 or radius < 1e-9
            if done or self.goal.is_settled(model, best, promise):
                if model.is_current(best):
                    if radius < math.inf:
                        _, promise = self.propose(best, math.inf)
                    return Incumbent(best, gap=promise)
                model.centre_on(best)
                continue
            model.forget_old_cuts(patience=3)
            before, known = best, len(model.cuts)
            best, refuted = self.explore(best, answer, promise)
            if not model.compounded:
                idle = idle + 1 if best is before and len(model.cuts) == known else 0
                if not model.is_current(best):
                    model.centre_on(best)
            elif not refuted:
                radius = self._next_radius(radius, before, best, answer, promise)
                if model.centre is not best:
                    model.centre_on(best)
        cure = "Narrow the bounds, or use fewer assets."
        raise ConvergenceError(f"No optimum was reached in {_ROUNDS} rounds.", cure)

    def _next_radius(
        self, radius: float, before: Point, best: Point, answer: Floats, promise: float
    ) -> float:
        """Shrink the trust region where curvature misled the model, and widen it where not."""
        model = self.model
        assert model.centre is not None
        gain = self.goal.gain(model, before, best)
        distance = float(np.abs(answer[WEIGHTS] - model.centre.weights).max())
        if gain < 0.25 * promise:
            return distance / 4 if model.centre is before else min(radius, distance)
        return max(radius, 2 * distance) if gain > 0.75 * promise else radius


def descend(
    model: CutModel,
    goal: Goal,
    starts: Sequence[Floats],
    held: Flags | None = None,
    most_free: float = math.inf,
) -> Incumbent | None:
    """Return the best allowed point and its gap, or None if nothing is allowed.

    `starts` must meet all of the mandate but its limits.
    """
    points = [point for point in map(model.measure, starts) if point.risk < math.inf]
    if not points and not (points := _any_allowed(model, held)):
        return None
    interior = None
    if model.mandate.limits:
        start = min(points, key=lambda point: point.utilisation)
        interior = Descent(model=model, goal=LeastUtilisation(), held=held).run(start).point
        if interior.utilisation > 1 + _UTILISATION_SLACK:
            return None
        points.append(interior)
    descent = Descent(model=model, goal=goal, held=held, interior=interior, most_free=most_free)
    start = min(map(descent.restore, points), key=descent.score)
    best, gap, _ = descent.run(start) if most_free else Incumbent(start, math.inf)
    # At the least of a smooth risk, a limit's last digits move the optimum by their square root.
    pinned = interior is not None and interior.utilisation > 1 - _NO_ROOM
    unproved = PROVED < gap < math.inf
    if unproved and not (model.compounded or pinned or goal.is_settled(model, best, gap)):
        answer, _ = descent.propose(best, math.inf)
        if model.measure(answer[WEIGHTS]).risk == math.inf:
            cause = "The best weights within the bounds ruin the portfolio in one period."
            raise InfeasibleError(cause, "Narrow the bounds, limit a risk, or pass compound=False.")
        cure = "Check the constraints for extreme numbers."
        raise ConvergenceError(f"The optimum was proved only to {gap:.1e}.", cure)
    return Incumbent(best, gap)


def _any_allowed(model: CutModel, held: Flags | None) -> list[Point]:
    """Return a point that meets all of the mandate but its limits, in a list that may be empty."""
    model.confine(held=held)
    model.allow_utilisation(math.inf)
    answer = model.solve(model.vector())
    if answer is None:
        return []
    point = model.measure(answer[WEIGHTS])
    if point.risk == math.inf:
        cause = "The allowed weights that were tried all ruin the portfolio in one period."
        raise InfeasibleError(cause, "Narrow the bounds, or pass compound=False.")
    return [point]

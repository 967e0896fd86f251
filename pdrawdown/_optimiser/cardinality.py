"""The best portfolio of at most so many holdings, by branch and bound.

A branch rules some assets out and counts some in. With the limit on their number lifted, the cuts
bound what any portfolio of the branch could gain on the best so far. If it could gain, it is split
on its largest weights. All branches share one model, so most are dismissed in a few rounds.
"""

import heapq
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Flags, Floats
from ..errors import ConvergenceError
from .cuts import WEIGHTS, CutModel, Point
from .descent import PROVED, Incumbent, descend
from .goals import Goal

TIME_LIMIT = 30.0  # Seconds.

_BOUNDING_ROUNDS = 50


class _Branch(NamedTuple):
    """The assets that may be held, and those of them that count as holdings."""

    allowed: Flags
    counted: Flags


@dataclass(slots=True)
class _BranchAndBound:
    """`relaxed` is the optimum with any number of holdings."""

    model: CutModel
    goal: Goal
    most: int
    relaxed: Point
    best: Incumbent | None = None

    def solve(self, allowed: Flags, starts: Sequence[Floats] = ()) -> Floats | None:
        """Optimise among some assets. Return the weights only if they are too many."""
        found = descend(self.model, self.goal, starts, allowed)
        if found is None:
            return None
        if np.count_nonzero(found.point.weights) > self.most:
            return found.point.weights
        score = self.goal.score
        if self.best is None or score(self.model, found.point) < score(self.model, self.best.point):
            self.best = found
        return None

    @property
    def reference(self) -> Point:
        """The point on which gains are counted."""
        return self.relaxed if self.best is None else self.best.point

    def bound(self, allowed: Flags) -> tuple[Floats | None, float]:
        """Return promising weights among some assets, if any, and the most that they could gain."""
        weights, promise = self.bound_from(self.reference, allowed)
        if self.model.compounded and promise <= PROVED / 2:
            # Cuts that were linearised far away may overstate the risk here, so look from within.
            weights = self.safest(allowed) if weights is None else weights
            if weights is not None and (inside := self.model.measure(weights)).risk < math.inf:
                weights, promise = self.bound_from(inside, allowed)
        return (weights, promise) if promise > PROVED / 2 else (None, 0.0)

    def bound_from(self, centre: Point, allowed: Flags) -> tuple[Floats | None, float]:
        """Return the model's optimum among some assets, and its gain, by the cuts at `centre`."""
        model = self.model
        if not model.is_current(centre):
            model.centre_on(centre)
        model.forget_old_cuts(patience=2)
        model.confine(held=allowed)
        model.allow_utilisation(1.0)
        costs, promise = self.goal.costs(model, self.reference), math.inf
        for _ in range(_BOUNDING_ROUNDS):
            if (answer := model.solve(costs)) is None:
                return None, 0.0
            if self.best is not None:
                promise = float(costs @ (model.coordinates(self.reference) - answer))
            if promise <= PROVED / 2:
                break
            if model.add_cuts(model.measure(answer[WEIGHTS]), answer) < 0.5 * min(promise, 0.1):
                break
        return None if answer is None else answer[WEIGHTS], promise

    def safest(self, allowed: Flags) -> Floats | None:
        """Return the weights among some assets that come nearest to the limits, by the cuts."""
        self.model.confine(held=allowed)
        self.model.allow_utilisation(math.inf)
        answer = self.model.solve(self.model.vector(utilisation=1.0))
        return None if answer is None else answer[WEIGHTS]

    def visit(self, branch: _Branch) -> tuple[list[_Branch], float]:
        """Settle a branch, or split it. Return its parts, and the most that they could gain."""
        weights, promise = self.bound(branch.allowed)
        if weights is not None and np.count_nonzero(weights) <= self.most:
            weights = self.solve(branch.allowed)
        if weights is None:
            return [], 0.0
        *parts, fullest = self.split(branch, weights)
        self.visit(fullest)
        return parts, promise

    def split(self, branch: _Branch, weights: Floats) -> Iterator[_Branch]:
        """Rule out each of the largest weights in turn, counting those before; last, keep them."""
        counted = branch.counted.copy()
        sizes = np.where(branch.allowed & ~counted, np.abs(weights), -1.0)
        for asset in np.argsort(-sizes, kind="stable")[: self.most - counted.sum()]:
            allowed = branch.allowed.copy()
            allowed[asset] = False
            yield _Branch(allowed=allowed, counted=counted.copy())
            counted[asset] = True
        yield _Branch(allowed=counted, counted=counted)


def best_holdings(
    model: CutModel, goal: Goal, relaxed: Point, starts: Sequence[Floats]
) -> Incumbent | None:
    """Return the best point and its gap, given the optimum with any number of holdings."""
    most, deadline = model.mandate.max_assets or 0, time.monotonic() + TIME_LIMIT
    needed = (model.lower > 0) | (model.upper < 0)
    highest_total = np.sort(model.upper)[-most:].clip(0).sum()
    if needed.sum() > most or highest_total < model.mandate.total.lowest - 1e-9:
        return None
    search = _BranchAndBound(model=model, goal=goal, most=most, relaxed=relaxed)
    root = _Branch(allowed=np.ones(len(needed), bool), counted=needed)
    for start in starts:
        search.solve(start != 0, [start])
    *_, largest = search.split(root, relaxed.weights)
    search.solve(largest.allowed)
    # The most promising branch comes first and, among equals, the newest.
    age, queue = itertools.count(-1, -1), [(-math.inf, 0, root)]
    while queue:
        *_, branch = heapq.heappop(queue)
        parts, promise = search.visit(branch)
        for part in parts:
            heapq.heappush(queue, (-promise, next(age), part))
        if time.monotonic() > deadline:
            break
    if not queue:
        return search.best
    if search.best is None:
        cause = f"No allowed portfolio of {most} assets was found in {TIME_LIMIT:g} seconds."
        raise ConvergenceError(cause, "Raise max_assets, or relax the mandate.")
    unvisited = max(-priority for priority, *_ in queue)
    _, overall = search.bound(root.allowed)
    return search.best._replace(gap=max(min(unvisited, overall), search.best.gap))

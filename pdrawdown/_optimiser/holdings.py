"""The best portfolio of at most so many holdings, by outer approximation.

An integer program over the cuts so far picks the holdings, and bounds what any others could reach.
The portfolio of those holdings is then solved as usual, which adds cuts (Duran and Grossmann 1986).
"""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

import numpy as np

from .._arrays import Flags, Floats
from .._warn import warn
from ..errors import ConvergenceError
from .cuts import CutModel, Point
from .descent import PROVED, descend
from .goals import Goal

TIME_LIMIT = 30.0  # Seconds.


def best_holdings(
    model: CutModel, goal: Goal, relaxed: Point, starts: Sequence[Floats]
) -> tuple[Point, float] | None:
    """Return the best point and its gap, given the optimum with any number of holdings."""
    most, deadline = model.mandate.max_assets or 0, time.monotonic() + TIME_LIMIT
    needed = (model.lower > 0) | (model.upper < 0)
    if needed.sum() > most:
        return None
    best: Point | None = None
    tried: list[Flags] = []
    own_gap, gap = 0.0, math.inf
    queue = [(_largest(each, needed, most), [each]) for each in starts]
    queue.append((_largest(relaxed.weights, needed, most), []))
    while queue:
        held, known = queue.pop(0)
        tried.append(held)
        found = descend(model, goal, known, held)
        if found and (best is None or goal.score(model, found[0]) < goal.score(model, best)):
            best, own_gap = found
        if not queue:
            chosen, gap = _choose(model, goal, best, tried, deadline - time.monotonic())
            if chosen is not None and gap > PROVED / 2 and time.monotonic() < deadline:
                queue.append((_largest(chosen, needed, most), []))
    if best is None and gap > 0:
        raise ConvergenceError(
            f"No allowed portfolio of {most} assets was found in {TIME_LIMIT:g} seconds. Raise "
            "max_assets, or relax the mandate."
        )
    if gap > PROVED:
        warn(
            f"The search for the best {most} assets stopped after {TIME_LIMIT:g} seconds. The "
            "weights meet the mandate; the result's gap bounds how much better others could be.",
        )
    return None if best is None else (best, max(gap, own_gap))


def _largest(weights: Floats, needed: Flags, most: int) -> Flags:
    held = np.zeros(len(weights), bool)
    held[np.argsort(-np.where(needed, np.inf, np.abs(weights)), kind="stable")[:most]] = True
    return held


def _choose(
    model: CutModel, goal: Goal, best: Point | None, tried: list[Flags], seconds: float
) -> tuple[Floats | None, float]:
    """Return the most promising holdings not yet tried, and the gain that any could give."""
    costs, count = np.zeros(len(model.columns)), len(model.weights)
    if best is not None:
        if not model.is_current(best):
            model.centre_on(best)
        costs = goal.costs(model, best)
    model.confine()
    model.allow_strain(1.0)
    program = model.program.copy()
    program.set_costs(model.columns, costs)
    held = program.add_columns(count, 0, 1)
    pairs, ones = np.column_stack([model.weights, held]), np.ones(count)
    highest = np.minimum(model.upper, model.mandate.total[1] - (model.lower.sum() - model.lower))
    program.add_rows(pairs, np.column_stack([ones, -highest]), -np.inf, 0)
    program.add_rows(pairs, np.column_stack([ones, -model.lower]), 0, np.inf)
    program.add_rows(held, ones[np.newaxis], 0, model.mandate.max_assets or count)
    program.add_rows(held, np.where(tried, 0.0, 1.0), 1, np.inf)
    # The integer program may stop before it has a bound; the continuous one always has.
    continuous = program.solve()
    if continuous is None:
        return None, 0.0
    answer, bound = program.solve_with_integers(held, max(seconds, 0.1))
    chosen = None if answer is None else answer[held]
    if best is None:
        return chosen, math.inf if bound < math.inf else 0.0
    bound = max(bound, costs @ continuous[model.columns])
    return chosen, max(float(costs @ model.coordinates(best)) - bound, 0.0)

"""From a goal and a mandate to weights."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from ..errors import ConvergenceError, InfeasibleError
from .cardinality import best_holdings
from .cuts import CutModel, Point
from .descent import PROVED, Incumbent, descend
from .goals import Goal, LeastRisk, MostOf
from .mandate import FAR, Mandate
from .measures import Cdar, Ced, Paths
from .programs import unit_for
from .risk import PortfolioRisk

_DUST = 1e-7
# Clarabel stalls where a limit and a cone leave a single portfolio. It then gets this share more.
_ROOM = 2e-6
_WIDENINGS = 4
_TOO_SMALL = 1e-4  # In units.
# Cuts take time as the cube of the free weights, and the interior-point method as days x assets^2.
# For each measure: the fewest free weights that are worth that method, and the ratio of the two.
_TURNING_POINTS: dict[type, tuple[float, float]] = {Cdar: (40, 3e-4), Ced: (70, 1e-2)}
_NEAR_ENOUGH = 1e-4  # The gap of a compounded optimum, which is only local anyway.


class Optimum(NamedTuple):
    """The best allowed weights. The gap is infinite where they would grow without end.

    `gradient` is a subgradient of the risk, if the search left one.
    """

    weights: Floats
    gap: float
    gradient: Floats | None = None


def solve(goal: Goal, risk: PortfolioRisk, mandate: Mandate) -> Optimum | None:
    """Return the optimum, or None if the mandate cannot be met."""
    try:
        found = _solve_at_any_size(goal, risk, mandate)
    except ConvergenceError:
        if mandate.constraints is None or not any(_edges(risk, mandate)):
            raise
        return _solve_from_the_edge(goal, risk, mandate, room=_ROOM)
    return found or _solve_from_the_edge(goal, risk, mandate)


def _solve_from_the_edge(
    goal: Goal, risk: PortfolioRisk, mandate: Mandate, room: float = 0.0
) -> Optimum | None:
    """Try again from the portfolio of least risk under each limit, or that of highest return.

    The first search can miss them: it works to a tolerance, and its cuts of a compounded risk may
    rule out allowed portfolios. A figure that is out of reach only by its rounding is eased.
    """
    for aim, measured, rest in _edges(risk, mandate):
        edge = solve(aim, measured, rest)
        if edge is None:
            return None
        if (eased := mandate.eased_for(edge.weights, room)) is None:
            continue
        try:
            return _solve_at_any_size(goal, risk, eased, known=[edge.weights])
        except ConvergenceError:
            if room or mandate.constraints is None:
                raise
            return _solve_from_the_edge(goal, risk, mandate, room=_ROOM)
    return None


def _edges(risk: PortfolioRisk, mandate: Mandate) -> Iterator[tuple[Goal, PortfolioRisk, Mandate]]:
    """Yield each limit and `min_return` as a goal of its own, with the rest of the mandate."""
    for limit in mandate.limits:
        yield LeastRisk(), limit.risk, mandate.without(limit)
    if mandate.min_return is not None and mandate.means is not None:
        yield MostOf(mandate.means), risk, replace(mandate, min_return=None)


def _solve_at_any_size(
    goal: Goal, risk: PortfolioRisk, mandate: Mandate, known: Sequence[Floats] = ()
) -> Optimum | None:
    """Solve in the units that suit the answer. `known` are weights that meet the mandate."""
    unit = mandate.likely_unit()
    found = _solve_in_units(goal, risk, mandate, unit, known)
    if found is None or found.gap == math.inf:
        return _further_out(goal, risk, mandate, unit, feasible=found is not None) or found
    size = np.abs(found.weights).max() or _size_lost_in_rounding(mandate)
    if 0 < size < _TOO_SMALL * unit:
        closer = _solve_in_units(goal, risk, mandate, unit_for(size), known)
        return closer if closer and closer.gap < math.inf else found
    return found


def _size_lost_in_rounding(mandate: Mandate) -> float:
    """Return how large the weights may really be, where they came out as zeros."""
    capped = (each.cap / (np.abs(each.risk.assets.returns).max() or 1.0) for each in mandate.limits)
    return mandate.needed_size() or min(capped, default=0.0)


def _further_out(
    goal: Goal, risk: PortfolioRisk, mandate: Mandate, unit: float, feasible: bool
) -> Optimum | None:
    """Look for an optimum beyond `FAR` units, as far as the bounds allow."""
    reach = min(np.abs([mandate.lower, mandate.upper]).max(), mandate.max_gross or np.inf)
    if mandate.lower.min() >= 0:
        reach = min(reach, mandate.total.highest)
    for _ in range(_WIDENINGS):
        if reach <= FAR * unit:
            break
        unit *= 512
        try:
            found = _solve_in_units(goal, risk, mandate, unit)
        except (ConvergenceError, InfeasibleError):
            if feasible and reach < math.inf:
                raise
            break
        # A smaller answer was ruled out before, and only passes now by the coarser tolerance.
        if found and found.gap < math.inf and np.abs(found.weights).max() >= unit:
            return found
    return None


def _solve_in_units(
    goal: Goal, risk: PortfolioRisk, mandate: Mandate, unit: float, known: Sequence[Floats] = ()
) -> Optimum | None:
    """Solve within `FAR` units of zero, and check the answer against the mandate."""
    if unit != 1:
        goal, risk = goal.in_units_of(unit), risk.in_units_of(unit)
        mandate = mandate.in_units_of(unit)
    model = CutModel(mandate, risk, measures_objective=goal.measures_risk)
    starts = [each / unit for each in known if np.abs(each).max() <= FAR * unit]
    if (found := _search(model, goal, starts)) is None:
        return None
    weights, gap, gradient = found
    model.verify(weights)
    own_bounds = np.where(weights > 0, mandate.upper, -mandate.lower)
    held_back = (np.abs(weights) >= 0.999 * FAR) & (own_bounds > FAR)
    gap = math.inf if held_back.any() else gap
    return Optimum(weights * unit, gap, None if gradient is None else gradient / unit)


def _search(model: CutModel, goal: Goal, known: Sequence[Floats]) -> Optimum | None:
    """Return the model's best weights and the gap.

    Compounded risk is not convex. Its search starts from the additive optimum, so that it ends at
    least as well.
    """
    mandate, risk = model.mandate, model.portfolio
    equal = np.full(len(mandate.lower), np.clip(1, *mandate.total) / len(mandate.lower))
    starts = [each for each in (equal, mandate.previous) if each is not None and model.allows(each)]
    starts += known
    if model.compounded:
        with contextlib.suppress(ConvergenceError, InfeasibleError):
            summed = _solve_in_units(goal, risk.additive(), mandate.additive(), unit=1.0)
            starts = starts if summed is None else [summed.weights, *starts]
    found = _by_the_quicker_method(model, goal, starts)
    if found and np.count_nonzero(found.point.weights) > (mandate.max_assets or np.inf):
        found = best_holdings(model, goal, found.point, starts)
    if found is None:
        return None
    best, gap, _ = _without_dust(model, goal, found.point, found.gap)
    return Optimum(_shared_among_duplicates(model, best), gap, found.cut)


def _by_the_quicker_method(model: CutModel, goal: Goal, starts: list[Floats]) -> Incumbent | None:
    """Use cuts or, once many weights are seen to be free, the interior-point method."""
    mandate, measure = model.mandate, model.portfolio.measure
    count, days = model.portfolio.assets.returns.shape
    fewest, cost = _TURNING_POINTS.get(type(measure), (math.inf, 0))
    turning_point = max(fewest, (cost * days * count**2) ** (1 / 3))
    linear = not (mandate.limits or mandate.max_assets or mandate.constraints)
    on_history = not isinstance(measure.window, Paths)
    if not (isinstance(goal, LeastRisk) and linear and on_history and count > turning_point):
        return descend(model, goal, starts)
    # Where shorts are allowed, a weight seldom stops at a bound.
    shorts = np.count_nonzero((mandate.lower < 0) & (mandate.upper > 0))
    found = descend(model, goal, starts, most_free=0 if shorts > turning_point else turning_point)
    if found is None or found.gap < math.inf:
        return found
    from .many_weights import least_risk

    model.confine()
    found = least_risk(model, found.point)
    if found.gap <= (_NEAR_ENOUGH if model.compounded else PROVED):
        return found
    return descend(model, goal, [found.point.weights])


def _without_dust(model: CutModel, goal: Goal, best: Point, gap: float) -> Optimum:
    """Sweep tiny weights, the trace of earlier points, into the one furthest from its bounds."""
    weights = np.where(np.abs(best.weights) > _DUST, best.weights, 0.0)
    if np.array_equal(weights, best.weights):
        return Optimum(weights, gap)
    room = np.minimum(weights - model.lower, model.upper - weights) * (weights != 0)
    weights[np.argmax(room)] += (best.weights.sum() - weights.sum()) * (room.max() > _DUST)
    swept = model.measure(weights)
    loss = -goal.gain(model, best, swept)
    within_limits = swept.utilisation <= max(best.utilisation, 1) + 1e-11
    if loss < PROVED / 4 and within_limits and model.allows(weights):
        return Optimum(weights, gap=max(gap + loss, 0.0))
    return Optimum(best.weights, gap)


def _shared_among_duplicates(model: CutModel, weights: Floats) -> Floats:
    """Give identical assets equal weights where that is allowed, since any split is as good."""
    returns = model.portfolio.assets.returns
    if len(np.unique(returns[:, :: returns.shape[1] // 50 + 1].sum(axis=1))) == len(weights):
        return weights
    means = np.zeros(len(weights)) if model.mandate.means is None else model.mandate.means
    groups: dict[tuple[bytes, float], int] = {}
    keys = ((asset.tobytes(), mean) for asset, mean in zip(returns, means.tolist()))
    group = [groups.setdefault(key, len(groups)) for key in keys]
    shared = (np.bincount(group, weights) / np.bincount(group))[group]
    return shared if len(groups) < len(weights) and model.allows(shared) else weights

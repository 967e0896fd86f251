"""From a goal and a mandate to weights."""

from __future__ import annotations

import contextlib

import numpy as np

from .._arrays import Floats
from .._warn import HeldWarnings
from ..errors import ConvergenceError, InfeasibleError
from .cuts import CutModel, Point
from .descent import PROVED, descend
from .goals import Goal
from .holdings import best_holdings
from .mandate import Mandate
from .risk import PortfolioRisk

_DUST = 1e-7


def solve(goal: Goal, risk: PortfolioRisk, mandate: Mandate) -> tuple[Floats, float] | None:
    """Return the best allowed weights and the gap, or None if the mandate cannot be met.

    Compounded risk is not convex. Its search starts from the additive optimum, so that it ends at
    least as well.
    """
    model = CutModel(mandate, risk, goal.measures_risk)
    equal = np.full(len(mandate.lower), np.clip(1, *mandate.total) / len(mandate.lower))
    starts = [each for each in (equal, mandate.previous) if each is not None and model.allows(each)]
    if model.curved:
        with HeldWarnings(), contextlib.suppress(ConvergenceError, InfeasibleError):
            summed = solve(goal, risk.additive(), mandate.additive())
            starts = starts if summed is None else [summed[0], *starts]
    found = descend(model, goal, starts)
    if found and np.count_nonzero(found[0].weights) > (mandate.max_assets or np.inf):
        found = best_holdings(model, goal, found[0], starts)
    if found is None:
        return None
    best, gap = _without_dust(model, goal, *found)
    return _shared_among_twins(model, best), gap


def _without_dust(model: CutModel, goal: Goal, best: Point, gap: float) -> tuple[Floats, float]:
    """Sweep tiny weights, the trace of earlier points, into the one furthest from its bounds."""
    weights = np.where(np.abs(best.weights) > _DUST, best.weights, 0.0)
    if np.array_equal(weights, best.weights):
        return weights, gap
    room = np.minimum(weights - model.lower, model.upper - weights) * (weights != 0)
    weights[np.argmax(room)] += (best.weights.sum() - weights.sum()) * (room.max() > _DUST)
    swept = model.measure(weights)
    loss = float(goal.costs(model, best) @ (model.coordinates(swept) - model.coordinates(best)))
    if loss < PROVED / 4 and swept.strain <= max(best.strain, 1) + 1e-11 and model.allows(weights):
        return weights, max(gap + loss, 0.0)
    return best.weights, gap


def _shared_among_twins(model: CutModel, weights: Floats) -> Floats:
    """Give identical assets equal weights where that is allowed, since any split is as good."""
    returns = model.portfolio.assets.returns
    if len(np.unique(returns[:, :: returns.shape[1] // 50 + 1].sum(axis=1))) == len(weights):
        return weights
    groups: dict[bytes, int] = {}
    group = [groups.setdefault(own.tobytes(), len(groups)) for own in returns]
    shared = (np.bincount(group, weights) / np.bincount(group))[group]
    return shared if len(groups) < len(weights) and model.allows(shared) else weights

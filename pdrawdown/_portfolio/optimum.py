"""The least CED, and the highest return within a CED limit, by generating rows.

CED is the least, over z, of z + sum(max(MDD - z, 0)) / tail size (Rockafellar and Uryasev), and
each window's MDD is at least each of its falls. A linear program over the falls met so far
therefore bounds additive CED from below, and the falls at its optimum are added until the bound
is met. Compounded falls are linearised at the best point so far, within a trust region.
"""

from __future__ import annotations

import contextlib
import math
from typing import Any

import numpy as np

from .._arrays import Floats
from ..errors import ConvergenceError, InfeasibleError
from .cuts import Cuts
from .region import Region, refuse_unbounded
from .risk import PortfolioCed

_TOLERANCE = 1e-9
_PROVED = 1e-6
_ROUNDS = 300


class _LeastCed:
    """Minimise CED."""

    def __init__(self, ced: PortfolioCed, region: Region, cuts: Cuts) -> None:
        self.ced, self.region, self.cuts = ced, region, cuts
        # CEDs far below the assets' own moves are zero, for the purpose of a relative gap.
        self.least_unit = 1e-6 * (float(np.abs(ced.assets.returns).max()) or 1.0)

    def score(self, weights: Floats) -> float:
        returns = self.ced.returns(weights)
        return math.inf if self.ced.ruins(returns) else self.ced.of_returns(returns)

    def learn(self, weights: Floats) -> bool:
        """Add the falls at these weights to the program, and tell whether any was new."""
        returns = self.ced.returns(weights)
        return not self.ced.ruins(returns) and self.cuts.add(self.ced.choose(returns))

    def unit(self, score: float) -> float:
        return max(abs(score), self.least_unit)

    def restore(self, weights: Floats) -> Floats:
        return weights

    def program(self, centre: Floats, unit: float) -> tuple[Floats, Any, Floats]:
        return self.cuts.linearise(self.ced, centre, unit)

    def propose(self, centre: Floats, score: float, radius: float) -> tuple[Floats, float]:
        """Return the model's best weights within `radius`, and their relative gain on `score`."""
        unit = self.unit(score)
        cost, rows, limits = self.program(centre, unit)
        solution = self.region.near(centre, radius).solve(self.cuts.solver, cost, rows, limits)
        if solution is None:
            raise ConvergenceError("The solver lost the allowed weights. Relax the constraints.")
        return solution[: len(centre)], max(score / unit - float(cost @ solution), 0.0)


class _MostReturn(_LeastCed):
    """Minimise the negative mean return, within a limit on CED that `anchor` meets."""

    def __init__(
        self, ced: PortfolioCed, region: Region, means: Floats, limit: float, anchor: Floats
    ) -> None:
        super().__init__(ced, region, Cuts())
        self.means, self.limit, self.anchor = means, limit, anchor
        self.ced_unit = max(limit, self.least_unit)
        self.least_unit = 1e-3 * (float(np.abs(means).max()) or 1.0)

    def _excess(self, weights: Floats) -> float:
        return (min(super().score(weights), 2 * self.ced_unit) - self.limit) / self.ced_unit - 1e-12

    def score(self, weights: Floats) -> float:
        return math.inf if self._excess(weights) > 0 else -float(self.means @ weights)

    def restore(self, weights: Floats) -> Floats:
        """Move weights towards the anchor until they meet the limit."""
        if self._excess(weights) <= 0:
            return weights
        from scipy.optimize import brentq

        way = weights - self.anchor
        share = brentq(lambda x: self._excess(self.anchor + x * way) + 9e-13, 0, 1, xtol=1e-14)
        return self.anchor + share * way

    def program(self, centre: Floats, unit: float) -> tuple[Floats, Any, Floats]:
        from scipy import sparse

        total, rows, limits = self.cuts.linearise(self.ced, centre, self.ced_unit)
        cost = np.pad(-self.means / unit, (0, len(total) - len(centre)))
        rows = sparse.vstack([sparse.csr_array(total[np.newaxis]), rows], "csr")
        return cost, rows, np.append(self.limit / self.ced_unit, limits)


def _descend(goal: _LeastCed, centre: Floats) -> tuple[Floats, float]:
    """Improve allowed weights until the model promises no more; return them and the gap."""
    best, radius = goal.score(centre), math.inf
    if best == math.inf:
        raise InfeasibleError(
            "The allowed weights that were tried all ruin the portfolio in one period. Narrow the "
            "bounds, or pass compound=False."
        )
    goal.learn(centre)
    for _ in range(_ROUNDS):
        proposal, promise = goal.propose(centre, best, radius)
        if promise <= _TOLERANCE:
            break
        learnt = goal.learn(proposal)
        distance, trial = np.abs(proposal - centre).max(), goal.restore(proposal)
        score = goal.score(trial)
        achieved = (best - score) / goal.unit(best) / promise
        if score < best:
            centre, best = trial, score
        if not learnt and achieved < 0.25:  # No fall was missing, so curvature or noise misled.
            radius = distance / 4
            if not goal.ced.relative or radius < 1e-9:
                break
        elif achieved > 0.75:
            radius = max(radius, 2 * distance)
    else:
        raise ConvergenceError(
            f"No optimum was reached in {_ROUNDS} rounds. Narrow the bounds, or use compound=False."
        )
    gap = promise if radius == math.inf else goal.propose(centre, best, math.inf)[1]
    if gap > _PROVED and not goal.ced.relative:
        raise ConvergenceError(
            f"The optimum was proved only to {gap:.1e}. Check the constraints for extreme numbers."
        )
    refuse_unbounded(centre)
    return _shared_among_twins(goal, centre), gap


def _shared_among_twins(goal: _LeastCed, weights: Floats) -> Floats:
    """Give identical assets equal weights where allowed, since any split is as good."""
    groups: dict[bytes, int] = {}
    group = [groups.setdefault(own.tobytes(), len(groups)) for own in goal.ced.assets.returns]
    shared = (np.bincount(group, weights) / np.bincount(group))[group]
    return shared if len(groups) < len(weights) and goal.region.contains(shared) else weights


def _equal_if_allowed(region: Region) -> list[Floats]:
    equal = np.full(len(region.lower), 1 / len(region.lower))
    return [equal] if region.contains(equal) else []


def least_ced(ced: PortfolioCed, region: Region) -> tuple[Floats, float]:
    """Return the allowed weights of least CED, and the gap."""
    cuts, starts = Cuts(), _equal_if_allowed(region)
    goal = _LeastCed(ced.additive(), region, cuts)
    if starts:
        start = starts[0]
    else:
        equal = np.full(len(region.lower), 1 / len(region.lower))
        goal.learn(equal)
        start, _ = goal.propose(equal, goal.score(equal), math.inf)
    weights, gap = _descend(goal, start)
    if not ced.relative:
        return weights, gap
    goal = _LeastCed(ced, region, cuts)
    return _descend(goal, min([weights, *starts], key=goal.score))


def most_return(
    ced: PortfolioCed, region: Region, means: Floats, limit: float
) -> tuple[Floats, float]:
    """Return the allowed weights of highest mean return within a CED limit, and the gap."""
    safest, _ = least_ced(ced, region)
    least = ced.value(safest)
    if least > limit * (1 + _TOLERANCE):
        raise InfeasibleError(
            f"max_ced={limit:g} cannot be met: the least CED of an allowed portfolio is "
            f"{least:.6g}. Pass a higher limit, or widen the bounds."
        )
    starts = [safest, *_equal_if_allowed(region)]
    if ced.relative:
        with contextlib.suppress(InfeasibleError):
            starts.append(most_return(ced.additive(), region, means, limit)[0])
    goal = _MostReturn(ced, region, means, max(limit, least), safest)
    return _descend(goal, min(starts, key=goal.score))

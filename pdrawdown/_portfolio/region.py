"""The allowed weights, and linear programs over them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Floats
from ..errors import DrawdownError, InfeasibleError
from .programs import Program, Solver

Constraints = Callable[[Any], Any]

# Stands in for an absent bound, so that every program has an optimum.
_FAR = 1e3


@dataclass(frozen=True, slots=True)
class Region:
    """Weights that sum to 1, within bounds, the user's constraints and a floor on the return."""

    lower: Floats
    upper: Floats
    constraints: Constraints | None = None
    floor: tuple[Floats, float] | None = None  # Mean returns, and the least allowed.

    def check(self) -> None:
        """Refuse a region that is empty, saying what can be reached."""
        least, most = self.lower.sum(), self.upper.sum()
        if not least - 1e-12 <= 1 <= most + 1e-12:
            raise InfeasibleError(
                f"The weights must sum to 1, but within the bounds their sum can only reach from "
                f"{least:g} to {most:g}. Widen the bounds."
            )
        if self.constraints is None:
            return
        if not callable(self.constraints):
            raise DrawdownError(
                "constraints must be a function of the weights, as in lambda w: [w[0] <= 0.2]."
            )
        if self.minimise(np.zeros(len(self.lower))) is None:
            raise InfeasibleError(
                "No weights that sum to 1 meet both the constraints and the bounds. Relax one."
            )

    def with_floor(self, means: Floats, least: float) -> Region:
        """Return the part of the region whose mean return is at least `least`."""
        highest = float(means @ self.highest_return(means))
        if least > highest + 1e-12 * np.abs(means).max():
            raise InfeasibleError(
                f"min_return={least:g} cannot be reached: the highest annual mean return of an "
                f"allowed portfolio is {highest:.6g}. Ask for no more, or widen the bounds."
            )
        return replace(self, floor=(means, min(least, highest)))

    def near(self, centre: Floats, radius: float) -> Region:
        """Return the part of the region within `radius` of `centre`, in each weight."""
        lower, upper = np.clip([centre - radius, centre + radius], self.lower, self.upper)
        return replace(self, lower=lower, upper=upper)

    def highest_return(self, means: Floats) -> Floats:
        """Return the allowed weights with the highest mean return."""
        weights = self.minimise(-means / (np.abs(means).max() or 1.0))
        assert weights is not None
        return weights

    def contains(self, weights: Floats) -> bool:
        """Tell whether weights that sum to 1 are allowed."""
        if (weights < self.lower - 1e-12).any() or (weights > self.upper + 1e-12).any():
            return False
        if self.floor is not None:
            means, least = self.floor
            if means @ weights < least - 1e-12 * np.abs(means).max():
                return False
        return self.constraints is None or self.near(weights, 0).minimise(0 * weights) is not None

    def minimise(self, cost: Floats) -> Floats | None:
        """Return the allowed weights of least linear cost, or None if there are none."""
        from scipy import sparse

        return self.solve(Solver(), cost, sparse.csr_array((0, len(cost))), np.zeros(0))

    def solve(self, solver: Solver, cost: Floats, rows: Any, limits: Floats) -> Floats | None:
        """Minimise over the weights and further variables, at least 0, with rows @ x <= limits."""
        from scipy import sparse

        count, further = len(self.lower), len(cost) - len(self.lower)
        own, least, most = [np.ones(count)], [1.0], [1.0]
        if self.floor is not None:
            size = np.abs(self.floor[0]).max() or 1.0
            own.append(self.floor[0] / size)
            least.append(self.floor[1] / size)
            most.append(np.inf)
        program = Program(
            cost,
            sparse.vstack([sparse.csr_array(np.pad(own, [(0, 0), (0, further)])), rows], "csr"),
            np.append(least, np.full(len(limits), -np.inf)),
            np.append(most, limits),
            np.append(np.maximum(self.lower, -_FAR), np.zeros(further)),
            np.append(np.minimum(self.upper, _FAR), np.full(further, np.inf)),
        )
        solution = solver.solve(program, count, self.constraints)
        if solution is not None:
            solution[:count] = np.clip(solution[:count], self.lower, self.upper) + 0.0
        return solution


def refuse_unbounded(weights: Floats) -> None:
    """Refuse weights that only the stand-in for an absent bound holds back."""
    if np.abs(weights).max() >= 0.999 * _FAR:
        raise InfeasibleError(
            f"The best portfolio is unbounded: a weight reaches {_FAR:g}. Pass finite bounds."
        )

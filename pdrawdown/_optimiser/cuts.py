"""A linear model of the risks: the mandate, and a cut for each set of falls met so far.

A cut says that a risk is at least the weighted loss over some falls. For summed returns that loss
is linear in the weights, so the model's optimum is a true lower bound. Compounded losses are
linearised at one portfolio, the centre, and all cuts are made afresh when it moves.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Flags, Floats
from ..errors import ConvergenceError
from .constraints import Cones, UserConstraints
from .falls import Falls
from .mandate import FAR, TOLERANCE, Mandate
from .programs import Program
from .risk import PortfolioRisk

# After the weights come four variables: the objective's risk, in the model's unit; the limits'
# utilisation, which is the highest ratio of a limited risk to its cap; the turnover; and the gross.
WEIGHTS, _RISK, _UTILISATION, _TURNOVER, _GROSS = slice(-4), -4, -3, -2, -1

# The number of a risk, and some of its falls. For summed returns only their gradient is kept.
_Cut = tuple[int, Falls | Floats]

_NEGLIGIBLE = 1e-10
_SPARE_CUTS = 40


@dataclass(slots=True)
class Point:
    """A measured portfolio. If it is ruined, its risk and utilisation are infinite."""

    weights: Floats
    returns: Floats
    falls: list[Falls]
    risk: float
    utilisation: float


class CutModel:
    """The program that the solver keeps. `risk` is the objective's, if it has one."""

    def __init__(self, mandate: Mandate, risk: PortfolioRisk, measures_objective: bool) -> None:
        self.mandate, self.portfolio, self.program = mandate, risk, Program()
        self.risks = [risk] * measures_objective + [limit.risk for limit in mandate.limits]
        self._caps = [0.0] * measures_objective + [limit.cap for limit in mandate.limits]
        self.compounded = risk.relative and bool(self.risks)
        # Risks far below the assets' own moves are zero, for the purpose of a relative gap.
        moves = risk.assets.returns
        self.least_risk = 1e-6 * (max(float(moves.max()), -float(moves.min())) or 1.0)
        self.unit = 1.0
        self.centre: Point | None = None
        self.cuts: list[_Cut] = []
        self.lower, self.upper = np.maximum(mandate.lower, -FAR), np.minimum(mandate.upper, FAR)
        stated = mandate.constraints
        self._stated = None if stated is None else UserConstraints(stated, len(self.lower))
        self.cones = self._add_mandate()
        self._first_cut, self._box = self.program.height, (self.lower, self.upper)

    def _add_mandate(self) -> Cones | None:
        program, mandate, count = self.program, self.mandate, len(self.lower)
        self.weights = program.add_columns(count, self.lower, self.upper)
        caps = None, None, mandate.max_turnover, mandate.max_gross
        others = program.add_columns(4, 0, [np.inf if cap is None else cap for cap in caps])
        self.columns = np.append(self.weights, others)
        rows, lowest, highest = zip(*mandate.sums())
        program.add_rows(self.weights, np.array(rows), lowest, highest)
        if mandate.previous is not None:
            self._add_distance(others[_TURNOVER], mandate.previous)
        if mandate.max_gross is not None:
            self._add_distance(others[_GROSS], np.zeros(count))
        return None if self._stated is None else self._stated.add_to(program, self.weights)

    def _add_distance(self, column: int, centre: Floats) -> None:
        """Make a variable at least the sum of the weights' absolute differences from `centre`."""
        program, count = self.program, len(centre)
        bought, sold = (program.add_columns(count, 0, np.inf) for _ in range(2))
        changes = np.column_stack([self.weights, bought, sold])
        program.add_rows(changes, np.tile([1.0, -1, 1], (count, 1)), centre, centre)
        traded = np.concatenate([[column], bought, sold])
        program.add_rows(traded, np.append(-1.0, np.ones(2 * count))[np.newaxis], 0, 0)

    def measure(self, weights: Floats) -> Point:
        """Return a portfolio with its risks."""
        returns = self.portfolio.returns(weights)
        if self.portfolio.ruins(returns):
            return Point(weights, returns, falls=[], risk=np.inf, utilisation=np.inf)
        falls = [risk.falls(returns) for risk in self.risks]
        risk = falls[0].value if falls and not self._caps[0] else 0.0
        ratios = [each.value / cap for each, cap in zip(falls, self._caps) if cap]
        return Point(weights, returns, falls=falls, risk=risk, utilisation=max(ratios, default=0.0))

    def vector(
        self,
        *,
        weights: ArrayLike = 0,
        risk: float = 0,
        utilisation: float = 0,
        turnover: float = 0,
        gross: float = 0,
    ) -> Floats:
        """Return a number for each of the program's variables, such as its value or its cost."""
        vector = np.empty(len(self.columns))
        vector[WEIGHTS], vector[_RISK:] = weights, (risk, utilisation, turnover, gross)
        return vector

    def coordinates(self, point: Point) -> Floats:
        """Return the values of the program's variables at a point."""
        return self.vector(
            weights=point.weights,
            risk=point.risk / self.unit,
            utilisation=point.utilisation,
            turnover=self.mandate.turnover(point.weights),
            gross=0 if self.mandate.max_gross is None else np.abs(point.weights).sum(),
        )

    def _rows(self, cuts: list[_Cut]) -> tuple[Floats, Floats]:
        """Return cuts as rows, with the upper limit of each."""
        assert self.centre is not None
        rows, limits = np.zeros((len(cuts), len(self.columns))), np.zeros(len(cuts))
        for row, (number, falls) in enumerate(cuts):
            size = self._caps[number] or self.unit
            if isinstance(falls, np.ndarray):
                gradient = falls
            else:
                loss, gradient = self.risks[number].linearise(falls, self.centre.returns)
                limits[row] = (gradient @ self.centre.weights - loss) / size
            rows[row, WEIGHTS] = gradient / size
            rows[row, _UTILISATION if self._caps[number] else _RISK] = -1.0
        return rows, limits

    def add_cuts(self, point: Point, answer: Floats | None = None) -> float:
        """Add a point's cuts, or those that the model's `answer` breaks; return by how much."""
        cuts: list[_Cut] = [
            (number, falls if self.compounded else risk.linearise(falls, point.returns)[1])
            for number, (risk, falls) in enumerate(zip(self.risks, point.falls))
        ]
        rows, limits = self._rows(cuts)
        broken = [1.0] * len(cuts) if answer is None else (rows @ answer - limits).tolist()
        for cut, row, limit, by in zip(cuts, rows, limits.tolist(), broken):
            if by > _NEGLIGIBLE:
                self.program.add_cap(self.columns, row, limit)
                self.cuts.append(cut)
        return max([0.0, *broken])

    def is_current(self, point: Point) -> bool:
        """Tell whether the model's bound holds for a point, without being made afresh there."""
        scaled = 0.02 < max(point.risk, self.least_risk) / self.unit < 50
        return self.centre is point or (self.centre is not None and scaled and not self.compounded)

    def centre_on(self, point: Point) -> None:
        """Linearise at a point, and take its risk as the unit."""
        self.forget_old_cuts()
        self.centre, self.unit = point, max(point.risk, self.least_risk)
        if self.cuts:
            rows, limits = self._rows(self.cuts)
            self.program.replace_rows(self._first_cut, self.columns, rows, limits)
        self.add_cuts(point)

    def forget_old_cuts(self, patience: int = 1) -> None:
        """Drop the cuts that neither bind nor are recent, once there are many."""
        if self.cones is not None or len(self.cuts) <= 2 * patience * _SPARE_CUTS:
            return
        kept = self.program.binding(self._first_cut)
        spare = patience * max(_SPARE_CUTS, int(kept.sum()))
        if len(self.cuts) > kept.sum() + 1.5 * spare:
            kept[-spare:] = True
            self.program.delete_rows(self._first_cut + np.flatnonzero(~kept))
            self.cuts = [cut for cut, keep in zip(self.cuts, kept) if keep]

    def confine(self, radius: float = np.inf, held: Flags | None = None) -> None:
        """Keep the weights within `radius` of the centre's, and those not `held` at zero."""
        lower, upper = self.lower, self.upper
        if held is not None:
            lower, upper = np.where(held, lower, 0.0), np.where(held, upper, 0.0)
        if radius < np.inf and self.centre is not None:
            near = self.centre.weights - radius, self.centre.weights + radius
            lower, upper = np.clip(near, lower, upper)
        self._box = lower, upper
        self.program.set_bounds(self.weights, lower, upper)

    def allow_utilisation(self, most: float) -> None:
        """Bound the limits' utilisation; at 1, every limit holds."""
        self.program.set_bounds(self.columns[_UTILISATION:_TURNOVER], 0, most)

    def solve(self, costs: Floats | None = None) -> Floats | None:
        """Return the optimum's weights and four variables, or None if nothing is allowed."""
        if costs is not None:
            self.program.set_costs(self.columns, costs)
        answer = self.program.solve() if self.cones is None else self.cones.solve(self.program)
        if answer is None:
            return None
        answer, (lower, upper) = answer[: len(self.columns)], self._box
        answer[WEIGHTS] = np.minimum(np.maximum(answer[WEIGHTS], lower), upper)
        return answer

    def allows(self, weights: Floats) -> bool:
        """Tell whether weights meet all of the mandate but its limits."""
        admitted = not self.mandate.broken_by(weights)
        return admitted and (self._stated is None or self._is_feasible_near(weights, 0.0))

    def verify(self, weights: Floats) -> None:
        """Raise unless an answer meets the whole mandate, measured without the program."""
        slack = TOLERANCE * max(float(np.abs(weights).max()), 1.0)
        broken = self.mandate.broken_by(weights, slack)
        for limit in self.mandate.limits:
            if not limit.risk.value(weights) <= limit.cap * (1 + TOLERANCE):
                broken.append(limit.label)
        if self._stated is not None:
            holds = self._stated.hold_at(weights)
            if not (self._is_feasible_near(weights, slack) if holds is None else holds):
                broken.append("the constraints")
        if broken:
            cause = f"The solver's answer breaks {' and '.join(broken)}, so it is not returned."
            raise ConvergenceError(cause, "Check the mandate for numbers of very different sizes.")

    def _is_feasible_near(self, weights: Floats, distance: float) -> bool:
        self.program.set_bounds(self.weights, weights - distance, weights + distance)
        self.allow_utilisation(np.inf)
        try:
            return self.solve() is not None
        except ConvergenceError:  # A cone's very edge.
            return False
        finally:
            self.confine()

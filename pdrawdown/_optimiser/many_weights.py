"""The least CDaR or CED where many weights end between their bounds, as in long-short portfolios.

Cutting planes slow down with the number of such weights, and an interior-point method does not. Its
multipliers give a cut, which proves the gap as any other does. Compounded returns are linearised at
the best weights so far, and solved again until nothing more is promised.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from .._arrays import Floats
from .._blas import one_blas_thread
from .._history.depths import depths_of_returns
from .._history.rolling import rolling_mdd_of_returns
from .._tails import threshold
from .cuts import WEIGHTS, CutModel, Point
from .descent import PROVED, Incumbent
from .interior import Inputs, InteriorPoint
from .maxima import Maxima
from .measures import Ced

_CLOSE = 1e-7  # The gap at which the search ends.
_SOLVES, _HALVINGS = 20, 12
_SNAP = 1e-7


def least_risk(model: CutModel, start: Point) -> Incumbent:
    """Improve on an allowed point. Where rounding defeats the method, the gap stays wide."""
    with one_blas_thread():
        search, best = _Search(model), Incumbent(start, math.inf if start.risk else 0.0)
        for _ in range(_SOLVES if model.compounded else 1):
            before = best.point
            if best.gap <= PROVED / 2 or (best := search.solve(before)).point is before:
                break
        return best


class _Search:
    """Solves the linear program at one portfolio, its centre, after another."""

    def __init__(self, model: CutModel) -> None:
        self.model, self.measure = model, model.portfolio.measure
        self.windows = self.measure.windows if isinstance(self.measure, Ced) else None
        self.returns = model.portfolio.assets.returns.T
        self.rows = Maxima(len(self.returns), self.windows, model.mandate, model.lower, model.upper)
        self.method = InteriorPoint(self.rows)
        self.flows = np.zeros(len(self.returns))  # Through each day, in the last cut.

    def solve(self, centre: Point) -> Incumbent:
        """Return a point that is no worse. If returns compound, the gap is still the centre's."""
        model, slopes, fixed = self.model, self.returns, np.zeros(len(self.returns))
        if model.compounded:  # Log returns are about fixed + slopes @ weights.
            slopes = self.returns / (1 + centre.returns[:, np.newaxis])
            fixed = np.log1p(centre.returns) - slopes @ centre.weights
        # A corner of wide bounds would be a poor start, and a poor unit of risk.
        near = centre.weights if model.compounded else 1 / slopes.shape[1]
        x = np.append(np.clip(near, model.lower, model.upper), 1.0)
        inputs, constant = self._inputs(centre, slopes, fixed, x)
        best = Incumbent(centre, math.inf)
        for found, multipliers in self.method.iterates(inputs, x, _CLOSE):
            never_loses = (self.returns @ found[:-1]).min() > 0  # With more assets than days, say.
            if never_loses and not (point := self._towards(centre, found[:-1])).risk:
                return Incumbent(point, gap=0.0)
            if multipliers is None:
                continue
            self.flows = self._flows(multipliers, inputs)
            cut = -self.flows @ slopes
            lowest = model.solve(model.vector(weights=cut / (np.abs(cut).max() or 1)))
            bound = 0 if lowest is None else constant - self.flows @ fixed + cut @ lowest[WEIGHTS]
            point = self._towards(centre, found[:-1])
            risk = centre.risk if model.compounded else point.risk
            gap = max(risk - max(bound, 0), 0) / max(risk, model.least_risk)
            best = min(best, Incumbent(point, float(gap), cut), key=lambda each: each.gap)
            if model.compounded or gap <= _CLOSE:
                break
        return best

    def _inputs(
        self, centre: Point, slopes: Floats, fixed: Floats, x: Floats
    ) -> tuple[Inputs, float]:
        """Return the program in units of the risk at x, and the constant that it leaves out."""
        rows, model = self.rows, self.model
        unit = max(model.portfolio.additive().value(x[:-1]), 1e3 * model.least_risk)
        series = np.column_stack([slopes, fixed]) / unit
        if self.windows is not None:
            series = np.cumsum(np.pad(series, [(1, 0), (0, 0)]), axis=0)
            series -= series.mean(axis=0)
        offsets = rows.offsets - rows.on_p[:, : len(series)] @ series[:, -1]
        series = np.pad(np.vstack([series[:, :-1], rows.sums]), [(0, 0), (0, 1)])
        cost_x, cost_y, curvature = np.zeros(len(x)), np.zeros(rows.on_y.shape[1]), None
        cost_x[-1], cost_y[rows.excesses], constant = self._costs(centre)
        if self.flows.any():  # Logs bend, and without this the solves would circle the optimum.
            curvature = np.pad(slopes.T * self.flows @ slopes / unit, (0, 1))
            cost_x -= curvature[:, :-1] @ centre.weights
        return Inputs(series, offsets, cost_x, cost_y, curvature), constant

    def _costs(self, centre: Point) -> tuple[float, Floats | float, float]:
        """Return the costs of zeta and of each z, and a constant, that give the risk near a point.

        A compounded depth is 1 - exp(-fall), for a fall of log wealth of zeta + z.
        """
        tail = max((1 - self.measure.alpha) * len(self.rows.excesses), 1)
        if not self.model.compounded:
            return 1.0, 1 / tail, 0.0
        if self.windows is None:
            depths = depths_of_returns(centre.returns, True)
        else:
            depths = rolling_mdd_of_returns(centre.returns, self.windows, True)
        edge = threshold(depths, self.measure.alpha)
        kept = 1 - np.maximum(depths, edge)
        there = -(1 - centre.risk) * math.log1p(-edge) + kept @ np.log((1 - edge) / kept) / tail
        return 1 - centre.risk, kept / tail, centre.risk - there

    def _flows(self, multipliers: Floats, inputs: Inputs) -> Floats:
        """Return the weight of each day's loss in a cut, which holds however rough the multipliers.

        Each z starts a flow of its cost. Each variable passes its flow on to its rows' arguments,
        in proportion to their multipliers. What reaches the days is a lower bound on the risk, once
        all is scaled so that no more reaches zeta than it costs.
        """
        rows = self.rows
        heads = sparse.diags_array(multipliers) @ rows.heads
        shares = heads @ sparse.diags_array(1 / heads.sum(axis=0))
        through = shares @ spsolve((rows.on_y.T @ shares).tocsc(), inputs.cost_y, "NATURAL")
        flows = rows.on_p.T @ np.maximum(through, 0)
        days = flows[: rows.in_time] / max(flows[rows.zeta] / inputs.cost_x[-1], 1)
        return days if self.windows is None else -np.cumsum(days)[:-1]

    def _towards(self, centre: Point, weights: Floats) -> Point:
        """Return the first allowed point that is better, of those half as far each time."""
        for _ in range(_HALVINGS):
            point = self.model.measure(self._snapped(weights))
            if point.risk <= centre.risk and not self.model.mandate.broken_by(point.weights, 1e-10):
                return point
            weights = (weights + centre.weights) / 2
        return centre

    def _snapped(self, weights: Floats) -> Floats:
        """Put weights on the bounds and kinks that they nearly touch, and keep their sums."""
        model, distances = self.model, self.model.mandate.distances()
        snapped, free = weights.copy(), np.ones(len(weights), bool)
        for mark in (0 * weights, *(centre for centre, _ in distances), model.lower, model.upper):
            near = np.abs(weights - mark) < _SNAP
            snapped[near], free[near] = mark[near], False
        sums = np.vstack([self.rows.sums, *(np.sign(weights - centre) for centre, _ in distances)])
        snapped[free] += np.linalg.lstsq(sums[:, free], sums @ (weights - snapped), None)[0]
        return np.clip(snapped, model.lower, model.upper)

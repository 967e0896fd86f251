"""Risk parity within bounds on the weights (Richard and Roncalli 2019).

Minimise risk(w)^2 / 2 - pull * sum(b log w) within the bounds. At the optimum, the assets off their
bounds contribute in proportion to their budgets, one at its cap no more, and one at its floor no
less. A stronger pull gives a larger portfolio, so a root search finds the size that is asked for.
The bundle method is that of `parity.py`. With the square, each step is a least-distance program.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from .._arrays import Flags, Floats
from .._warn import show_all
from ..errors import ConvergenceError, InfeasibleError
from . import parity
from .programs import nonnegative_fit
from .risk import PortfolioRisk

_CLOSE = 1e-9  # The share by which the size may miss.
_WEAK, _STRONGEST = -11.0, 40.0  # Logs of the pull.


def bounded_parity(
    risk: PortfolioRisk, budgets: Floats, target: float | None, lower: Floats, upper: Floats
) -> tuple[Floats, Floats | None, float]:
    """Return the weights, the subgradient unless the bounds leave no choice, and the gap.

    The weights sum to 1, or have the risk `target`.
    """
    if target is None:
        upper = np.minimum(upper, 2.0)  # Never reached at the root, but it keeps cash finite.
        if lower.sum() > 1 + 1e-12 or upper.sum() < 1 - 1e-12:
            end, ends = ("lowest", lower) if lower.sum() > 1 else ("highest", upper)
            raise InfeasibleError(
                f"bounds cannot be met: the weights must sum to 1, but the {end} ones sum to "
                f"{ends.sum():.12g}.",
                "Widen the bounds.",
            )
        for ends in lower, upper:
            if abs(ends.sum() - 1) <= 1e-12:
                return ends, None, 0.0
    search = _ParitySearch(risk, budgets, target, lower, upper)
    search.find_size()
    weights, free = search.weights, (lower < search.weights) & (search.weights < upper)
    if target is None and free.any():
        weights[free] *= (1 - weights[~free].sum()) / weights[free].sum()
    return np.clip(weights, lower, upper), search.gradient, search.gap


class _ParitySearch:
    """The latest optimum and its bundle, from which that of the next pull starts."""

    def __init__(
        self,
        risk: PortfolioRisk,
        budgets: Floats,
        target: float | None,
        lower: Floats,
        upper: Floats,
    ) -> None:
        self.risk, self.budgets, self.target = risk, budgets, target
        self.lower, self.upper = lower, upper
        self.alone = np.array([risk.additive().of_returns(asset) for asset in risk.assets.returns])
        if (riskless := (self.alone == 0) & (upper >= (1 if target is None else np.inf))).any():
            parity.refuse_riskless(risk.assets, riskless, "drawdown risk")
        start = budgets / np.where(self.alone > 0, self.alone, self.alone.max() or 1.0)
        start /= start.sum() if target is None else (start @ self.alone or 1.0) / target
        self.weights = np.clip(start, lower, upper)
        returns = self._returns(self.weights)
        self.bundle = [risk.falls(returns)]
        self.first_risk, self.gradient = risk.linearise(self.bundle[0], returns)
        # To this power, compounded risk grows about in proportion to the weights.
        self.power = float(np.clip(self.first_risk / (self.gradient @ self.weights), 1, 4))
        self.gap = math.inf

    def find_size(self) -> None:
        """Move to the optimum whose sum or risk is the one asked for."""
        from scipy.optimize import brentq

        miss = cache(self._miss)
        near, far = self._bracket(miss)
        if miss(far) and abs(self._miss(brentq(miss, near, far, xtol=1e-11))) > 100 * _CLOSE:
            raise self._unfinished()

    def _bracket(self, miss: Callable[[float], float]) -> tuple[float, float]:
        """Return two logs of the pull between which the size is right."""
        near, far, stride = 0.0, 0.0, -math.copysign(0.25, miss(0.0))
        while miss(far) * miss(near) > 0:
            if stride > 0 and (far > _STRONGEST or (self.weights == self.upper).all()):
                raise self._out_of_reach(too_large=False)
            if far < _WEAK and miss(far) > 0.9 * miss(near):
                error = self._out_of_reach(too_large=True)
                # Hedges may grow as the pull weakens, so the sum can dip between two strides.
                for dip in np.arange(-6, 2, 0.25).tolist() if self.target is None else []:
                    if miss(dip) <= 0:
                        return 0.0, dip
                raise error
            near, far, stride = far, far + stride, max(min(2 * stride, 1.0), -4.0)
        return near, far

    def _miss(self, log_pull: float) -> float:
        self._settle(math.exp(log_pull))
        weights, target = self.weights, self.target
        size = weights.sum() if target is None else self.risk.value(weights) / target
        return 0.0 if abs(size - 1) < _CLOSE else float(size - 1)

    def _settle(self, pull: float) -> None:
        """Move to the optimum for a pull."""
        risk, weights, bundle = self.risk, self.weights, self.bundle
        moves, returns = self.lower < self.upper, risk.returns(weights)
        values, gradients = parity.linearised(risk, bundle, returns)
        for _ in range(parity.ROUNDS):
            planes = parity.as_planes(weights, values, gradients)
            pulls = self.budgets * pull / (values.max() / self.first_risk) ** (2 * self.power)
            ends = np.array([self.lower, self.upper]) / np.where(moves, weights, 1.0) - 1
            step, shares, (floored, capped) = _newton_step(planes, pulls, moves, ends)
            errors = np.abs(step) * np.where(floored | capped, self.budgets, pulls)
            gap = max(errors.max(), 1 - (shares @ planes).sum())
            if gap < parity.TOLERANCE and np.abs(step).max() < 1e-6:
                self.weights = np.select([floored, capped], [self.lower, self.upper], weights)
                self.gradient = parity.mixed_gradient(weights, planes, gradients, shares)
                self.bundle, self.gap = bundle, float(gap)
                return
            size = min(1.0, (1 - 1 / parity.TRUST_FACTOR) / max(np.abs(step).max(), 1e-300))
            while size > 1e-12 and not _improves(planes, pulls, size * step):
                size /= 2
            trial = np.clip(weights * (1 + size * step), self.lower, self.upper)
            trial_returns = self._returns(trial)
            bundle, values, gradients = parity.pruned(bundle, values, gradients, shares)
            bundle.append(risk.falls(trial_returns))
            value, gradient = risk.linearise(bundle[-1], returns)
            values, gradients = np.append(values, value), np.vstack([gradients, gradient])
            if _improves(parity.as_planes(weights, values, gradients), pulls, size * step):
                weights, returns, values = trial, trial_returns, gradients @ trial
                if risk.relative:
                    values, gradients = parity.linearised(risk, bundle, returns)
        raise self._unfinished()

    def _returns(self, weights: Floats) -> Floats:
        """Return a trial's returns, unless it has no risk to share or is ruined."""
        returns = self.risk.returns(weights)
        if self.risk.additive().of_returns(returns) <= parity.RISKLESS * (weights @ self.alone):
            involved = weights >= 1e-3 * weights.max()
            parity.refuse_riskless(self.risk.assets, involved, "drawdown risk")
        if self.risk.ruins(returns):
            cause = "Parity within the bounds was not found: one period would ruin the portfolio."
            raise InfeasibleError(cause, "Ask for less leverage, or pass compound=False.")
        return returns

    def _out_of_reach(self, too_large: bool) -> InfeasibleError:
        weights, names = self.weights, self.risk.assets.names
        if self.target is not None:
            end, cure = ("least", "Raise") if too_large else ("most", "Lower")
            return InfeasibleError(
                f"A target CED of {self.target:g} cannot be met: the {end} that parity has "
                f"within the bounds is {self.risk.value(weights):.6g}.",
                f"{cure} it, or widen the bounds.",
            )
        hedges = weights > self.lower + 1e-4
        return InfeasibleError(
            f"Parity does not exist within the bounds: {show_all(names[hedges])} would add no risk "
            "at any weight that fits, being a hedge of the rest.",
            "Lower the floors of the others, or cap the hedge.",
        )

    def _unfinished(self) -> ConvergenceError:
        return ConvergenceError(
            f"Parity of {self.risk.measure.title} was not reached within the bounds.",
            "Widen them or, if returns are compounded, pass compound=False.",
        )


def _improves(planes: Floats, pulls: Floats, step: Floats) -> bool:
    risk = max((planes @ (1 + step)).max(), 0.0)
    return bool((risk**2 - 1) / 2 - pulls @ np.log1p(step) <= 1e-13)


def _newton_step(
    planes: Floats, pulls: Floats, moves: Flags, ends: Floats
) -> tuple[Floats, Floats, Flags]:
    """Return each weight's relative change, the planes' shares, and which `ends` hold it back.

    It minimises t^2 + sum(pulls (step - 1)^2), where t is at least every planes @ (1 + step).
    """
    scales = np.sqrt(pulls)
    # A bound further off than a trusted step can go is left out.
    sides, assets = np.nonzero(moves & (np.abs(ends) < 0.5))
    signs, on_bounds = 1.0 - 2 * sides, np.zeros((len(assets), 1 + len(pulls)))
    on_bounds[np.arange(len(assets)), 1 + assets] = signs
    on_planes = np.column_stack([np.ones(len(planes)), -planes * moves / scales])
    least = np.append(planes @ (1.0 + moves), signs * scales[assets] * (ends[sides, assets] - 1))
    point, prices = _least_distance(np.vstack([on_planes, on_bounds]), least)
    shares, holding = prices[: len(planes)], np.zeros(ends.shape, bool)
    holding[sides, assets] = prices[len(planes) :] > 0
    step = np.select([~moves, *holding], [0.0, *ends], 1 + point[1:] / scales)
    return step, shares / (shares.sum() or 1.0), holding


def _least_distance(rows: Floats, least: Floats) -> tuple[Floats, Floats]:
    """Return the shortest x with rows @ x >= least, and the rows' prices (Lawson and Hanson)."""
    prices, _ = nonnegative_fit(np.vstack([rows.T, least]))
    prices = prices / (1 - least @ prices)
    return prices @ rows, prices

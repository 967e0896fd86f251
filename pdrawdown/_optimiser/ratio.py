"""The best ratio of return to risk, and the mandates under which there is none.

Where the mandate allows holding nothing, the ratio must also settle the size of the position. A
positive `risk_free` favours a large one, and a negative one none at all. At zero, summed returns
give every size the same ratio, and that is also the limit of the compounded ratio at small sizes.
"""

import math
from dataclasses import replace

import numpy as np

from .._arrays import Floats
from .._warn import show_all
from ..errors import ConvergenceError, InfeasibleError
from .cuts import CutModel
from .descent import PROVED
from .goals import BestRatio
from .mandate import FAR, Mandate
from .programs import unit_for
from .risk import PortfolioRisk
from .solver import Optimum, solve

# A position with less than this share of a full one's return has shrunk to nothing.
_NEGLIGIBLE = 1e-3
_SAME = 10 * PROVED  # Ratios this close cannot be told apart.


def best_ratio(goal: BestRatio, risk: PortfolioRisk, mandate: Mandate) -> Optimum | None:
    """Return the optimum, or None if the mandate cannot be met."""
    nothing = np.zeros(len(mandate.lower))
    if mandate.broken_by(nothing) or not _Sizes(risk, mandate).allows(nothing):
        return _checked(goal, risk, mandate)
    if goal.risk_free < 0:
        raise _shrinks(f"holding nothing beats a risk-free rate of {goal.risk_free:g} with no risk")
    if not risk.relative:
        return _summed(goal, risk, mandate)
    try:
        summed = _summed(goal, risk.additive(), mandate.additive())
    except (ConvergenceError, InfeasibleError):  # The compounded problem may still have an answer.
        summed = None
    if summed is None:
        return _checked(goal, risk, mandate)
    full = summed.weights / max(np.abs(summed.weights).max(), 1.0)
    least = _NEGLIGIBLE * float(goal.means @ full)  # It keeps the search away from 0 / 0.
    found = _checked(goal, risk, replace(mandate, min_return=least))
    if found is None:
        return _checked(goal, risk, mandate)
    at_nothing = 0.0 if goal.risk_free else _ratio(goal, risk.additive(), full)
    if math.isclose(_ratio(goal, risk, found.weights), at_nothing, rel_tol=_SAME):
        # Either every size is as good, or the search stopped on its way to nothing.
        found = found._replace(weights=_Sizes(risk, mandate).largest(found.weights))
    beaten = _ratio(goal, risk, found.weights) < at_nothing * (1 - _SAME)
    if beaten or goal.means @ found.weights < 2 * least:
        raise _shrinks(f"compounding adds less to the {risk.measure.title} of a smaller one")
    return found


def _ratio(goal: BestRatio, risk: PortfolioRisk, weights: Floats) -> float:
    return goal.excess(weights) / risk.value(weights)


def _shrinks(cause: str) -> InfeasibleError:
    return InfeasibleError(
        "The ratio has no highest value: it rises as the position shrinks towards nothing, which "
        f"the mandate allows, since {cause}.",
        "Fix the size with total=1 or a positive min_return, or let a limit set it: "
        'objective="max_return" with limits=.',
    )


def _summed(goal: BestRatio, risk: PortfolioRisk, mandate: Mandate) -> Optimum | None:
    """Return the additive optimum; of equally good sizes, the largest."""
    found = _checked(goal, risk, mandate)
    if found is None or goal.risk_free:
        return found
    return found._replace(weights=_Sizes(risk, mandate).largest(found.weights))


class _Sizes:
    """The multiples of a portfolio that a mandate allows."""

    def __init__(self, risk: PortfolioRisk, mandate: Mandate) -> None:
        self._mandate, self._unit = mandate, mandate.likely_unit()
        scaled = mandate.in_units_of(self._unit)
        self._model = CutModel(scaled, risk.in_units_of(self._unit), measures_objective=False)

    def allows(self, weights: Floats) -> bool:
        within = all(each.risk.value(weights) <= each.cap for each in self._mandate.limits)
        return within and self._model.allows(weights / self._unit)

    def largest(self, weights: Floats) -> Floats:
        """Return the largest multiple, by bisection, or `weights` if there is no largest."""
        low, high = 1 + PROVED, FAR * self._unit / np.abs(weights).max()
        if not self.allows(low * weights) or self.allows(high * weights):
            return weights
        while high > low * (1 + 1e-14):
            middle = (low * high) ** 0.5
            low, high = (middle, high) if self.allows(middle * weights) else (low, middle)
        return np.clip(low * weights, self._mandate.lower, self._mandate.upper)


def _checked(goal: BestRatio, risk: PortfolioRisk, mandate: Mandate) -> Optimum | None:
    if (found := solve(goal, risk, mandate)) is not None:
        _check_ratio(goal, risk, found.weights)
    return found


def _check_ratio(goal: BestRatio, risk: PortfolioRisk, weights: Floats) -> None:
    if goal.excess(weights) <= 0:
        raise InfeasibleError(
            f"No allowed portfolio earns more than the risk-free rate of {goal.risk_free:g}: "
            f"the highest annual mean return is {goal.means @ weights:.6g}.",
            'Lower risk_free, or pass objective="min_risk".',
        )
    unit = unit_for(np.abs(weights).max())
    if risk.value(weights) <= 1e-6 * unit * np.abs(risk.assets.returns).max():
        holdings = show_all(risk.assets.names[np.abs(weights) > 1e-4 * unit]) or "nothing"
        raise InfeasibleError(
            f"The ratio has no highest value: a holding of {holdings} earns more than that rate "
            f"with no risk by {risk.measure.title}, as cash does.",
            "Leave it out, or raise risk_free.",
        )

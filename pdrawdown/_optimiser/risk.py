"""A portfolio's risk as a function of its weights, and the leverage that gives a target risk."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from .._arrays import Floats
from .._inputs.assets import Assets
from .._time.spans import Length
from .._warn import show
from ..errors import DataError, InfeasibleError
from .falls import Falls
from .measures import MEASURES, Ced, Mdd, Measure
from .paths import Mix, Paths, Screen

_UNSCREENED = 2  # A screen costs as much to build as measuring so many portfolios on all paths.


@dataclass(slots=True)
class PortfolioRisk:
    """A measure and its subgradients, on fixed returns."""

    assets: Assets
    measure: Measure
    relative: bool

    @classmethod
    def of(cls, assets: Assets, name: str, alpha: float, window: Length | Paths) -> PortfolioRisk:
        """Return the named measure of portfolios of these assets."""
        measure = MEASURES[name](timeline=assets.timeline, alpha=alpha, window=window)
        source = _PathRisk if isinstance(window, Paths) else cls
        return source(assets=assets, measure=measure, relative=assets.options.relative)

    def additive(self) -> PortfolioRisk:
        """Return the measure of summed returns."""
        return replace(self, relative=False)

    def in_units_of(self, unit: float) -> PortfolioRisk:
        """Return the same measure for weights that count `unit` as 1."""
        return replace(self, assets=replace(self.assets, returns=self.assets.returns * unit))

    def returns(self, weights: Floats) -> Floats:
        """Return the portfolio's returns. A solver may try any leverage: beyond -100% is ruin."""
        # An optimum of many assets holds few of them.
        if len(weights) > 50 and 4 * len(held := np.flatnonzero(weights)) < len(weights):
            returns = weights[held] @ self.assets.returns[held]
        else:
            returns = weights @ self.assets.returns
        return np.maximum(returns, -1.0) if self.relative and returns.min() < -1 else returns

    def nudged(self, returns: Floats, change: Floats) -> Floats:
        """Return a portfolio's returns after a tiny change of its weights."""
        moves = change @ self.assets.returns
        return np.add(moves, returns, out=moves)

    def of_returns(self, returns: Floats) -> float:
        """Return the measure of one series on the same calendar."""
        return self.measure.value(returns, self.relative)

    def value(self, weights: Floats) -> float:
        """Return the measure."""
        return self.of_returns(self.returns(weights))

    def ruins(self, returns: Floats) -> bool:
        """Tell whether the portfolio loses everything, where no measure has a gradient."""
        return self.relative and bool(returns.min() <= -1)

    def falls(self, returns: Floats) -> Falls:
        """Return the falls that make up the measure of a portfolio with these returns."""
        return self.measure.falls(returns, self.relative)

    def linearise(self, falls: Falls, returns: Floats) -> tuple[float, Floats]:
        """Return the weighted loss over some falls, and its gradient, at these returns."""
        loss, gradient = falls.linearise(self.assets.returns, returns, self.relative)
        if self.relative and not np.isfinite(gradient.sum()):
            label = self.assets.timeline.points[int(np.argmin(returns))]
            raise DataError(
                f"The portfolio is ruined at row {show(label)}, and compounded "
                f"{self.measure.title} has no gradient there.",
                "Pass compound=False, or use less leverage.",
            )
        return loss, gradient


class _PathRisk(PortfolioRisk):
    """A measure on paths, where ruin is one outcome among many: a depth of 1 on that path.

    A portfolio's returns are a `Mix`, so that only the paths that matter are worked out.
    """

    _measured = 0

    @property
    def _horizon(self) -> int:
        return cast(Paths, self.measure.window).horizon

    @cached_property
    def _screen(self) -> Screen:
        return Screen(self.assets.returns, self._horizon, self.relative)

    def returns(self, weights: Floats) -> Floats:
        return cast(Floats, Mix(self.assets.returns, weights, self._horizon, self.relative))

    def nudged(self, returns: Floats, change: Floats) -> Floats:
        return self.returns(cast(Mix, returns).weights + change)

    def of_returns(self, returns: Floats) -> float:
        return self.falls(returns).value

    def ruins(self, returns: Floats) -> bool:
        return False

    def falls(self, returns: Floats) -> Falls:
        if isinstance(returns, Mix) and isinstance(self.measure, Ced | Mdd):
            self._measured += 1
            if self._measured > _UNSCREENED:
                alpha = self.measure.alpha if isinstance(self.measure, Ced) else 1.0
                return self._screen.tail(returns, alpha)
        if isinstance(self.measure, Mdd):
            return Paths(self._horizon).tail(np.asarray(returns), self.relative, 1.0)
        return super().falls(np.asarray(returns))

    def linearise(self, falls: Falls, returns: Floats) -> tuple[float, Floats]:
        if isinstance(returns, Mix):
            returns = returns.along(falls.listed())
        return super().linearise(falls, returns)


def leverage_for(
    risk_of: Callable[[Floats], float], returns: Floats, relative: bool, target: float, name: str
) -> float:
    """Return the multiple of `returns` whose risk is `target`. `name` is the caller's argument."""
    if not (risk := risk_of(returns)):
        raise _beyond_reach(target, "there is no drawdown to scale", f"Leave out {name}.")
    if not relative:
        return target / risk
    from scipy.optimize import brentq

    most = (1 - 1e-9) / -returns.min()  # Any more, and the worst period is ruin.
    if (reachable := risk_of(most * returns)) < target:
        raise _ruined_first(name, target, reachable)
    return brentq(lambda x: risk_of(x * returns) - target, 0, most, xtol=1e-300)


def financed_leverage_for(
    risk_of: Callable[[Floats], float],
    returns: Floats,
    rates: tuple[Floats, Floats],
    relative: bool,
    target: float,
) -> float:
    """Return the multiple whose risk is `target`, given what cash earns and a loan costs."""
    from scipy.optimize import brentq, minimize_scalar

    earned, owed = rates

    def risk_at(multiple: float) -> float:
        return risk_of(multiple * returns + (1 - multiple) * (owed if multiple > 1 else earned))

    low, high = 0.0, 1.0
    if risk_at(high) < target:
        if not (losing := returns < owed).any():
            reason = "no period earns less than a loan costs, so leverage adds no drawdown"
            raise _beyond_reach(target, reason, "Pass a lower target.")
        ruinous = ((1 + owed[losing]) / (owed - returns)[losing]).min() if relative else np.inf
        most = (1 - 1e-9) * ruinous
        while (reachable := risk_at(high)) < target:
            if high >= most:
                raise _ruined_first("target", target, reachable)
            low, high = high, min(2 * high, most)
    elif risk_at(low) > target:  # Cash falls too at a negative rate, and a mix may fall less.
        safest = minimize_scalar(risk_at, bounds=(low, high), method="bounded")
        if safest.fun > target:
            reason = f"cash itself loses, and the safest mix with it has about {safest.fun:.4g}"
            raise _beyond_reach(target, reason, "Pass a higher target.")
        low = safest.x
    return brentq(lambda multiple: risk_at(multiple) - target, low, high, xtol=1e-300)


def _ruined_first(name: str, target: float, reachable: float) -> InfeasibleError:
    reason = f"at about {reachable:.4g}, one period would ruin the portfolio"
    return _beyond_reach(target, reason, f"Pass a lower {name}.")


def _beyond_reach(target: float, reason: str, cure: str) -> InfeasibleError:
    return InfeasibleError(f"A target of {target:g} cannot be met: {reason}.", cure)

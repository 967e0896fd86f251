"""The multiple of a position at which its risk is as wanted."""

from __future__ import annotations

from collections.abc import Callable

from .._arrays import Floats
from ..errors import InfeasibleError


def multiple_for(
    risk_of: Callable[[Floats], float], returns: Floats, relative: bool, target: float, name: str
) -> float:
    """Return the multiple of `returns` whose risk is `target`. `name` is the caller's argument."""
    if not (risk := risk_of(returns)):
        raise InfeasibleError(f"{name}={target:g} cannot be met: there is no drawdown to scale.")
    if not relative:
        return target / risk
    from scipy.optimize import brentq

    most = (1 - 1e-9) / -returns.min()  # Any more, and the worst period is ruin.
    if (reachable := risk_of(most * returns)) < target:
        raise InfeasibleError(
            f"{name}={target:g} cannot be met: at about {reachable:.4g}, one period would ruin "
            "the portfolio. Pass a lower target."
        )
    return brentq(lambda x: risk_of(x * returns) - target, 0, most, xtol=1e-300)

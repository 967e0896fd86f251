"""Measures on the drawdown series, and ratios of return to them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Floats
from .._inputs.history import History
from .._tails import entropic_weights
from .._warn import subject, warn
from .depths import depths
from .episodes import find_episodes

RATIOS = ("calmar", "sterling", "burke", "martin", "pain")

_STERLING_EXCESS = 0.1


def step_depths(history: History) -> Floats:
    """Return the drawdown series: one depth for each return."""
    return depths(history)[1:]


def ulcer(history: History) -> float:
    """Return the root mean square depth."""
    return math.sqrt(np.mean(step_depths(history) ** 2))


def entropic_tail(values: Floats, alpha: float) -> float:
    """Return the least, over z > 0, of z log(mean(exp(values / z)) / (1 - alpha))."""
    return float(entropic_weights(values, alpha) @ values)


def annual_return(history: History) -> float:
    """Return the compound annual return or, when additive, the annual mean."""
    returns, periods = history.returns(), history.periods_per_year()
    if not history.relative:
        return float(returns.mean() * periods)
    with np.errstate(divide="ignore", over="ignore"):
        return float(np.expm1(np.log1p(returns).mean() * periods))


def ratios(history: History, risk_free: float, names: tuple[str, ...] = RATIOS) -> list[float]:
    """Return the named ratios of annual excess return to a measure of drawdown."""
    excess, series = annual_return(history) - risk_free, step_depths(history)
    risks: dict[str, Callable[[], Any]] = {
        "calmar": series.max,
        "sterling": lambda: series.max() + _STERLING_EXCESS,
        "burke": lambda: np.linalg.norm(find_episodes(history).depths),
        "martin": lambda: ulcer(history),
        "pain": series.mean,
    }
    with np.errstate(divide="ignore", invalid="ignore"):
        found = {name: float(np.divide(excess, risks[name]())) for name in names}
    if excess == 0 and series.max() == 0:
        warn(f"{subject(history.name)} has no excess return and no drawdown: its ratios are NaN.")
    if history.options.money and "sterling" in found:
        warn("The Sterling ratio adds 10% to the MDD, which means nothing for money: it is NaN.")
        found["sterling"] = math.nan
    return list(found.values())

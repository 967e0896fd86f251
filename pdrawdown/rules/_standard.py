"""The rules that we supply. Their `exposure` and `remember` run as kernels."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from .._arguments import (
    check_choice,
    check_depth,
    check_number,
    check_positive,
    check_rate,
    needs_wealth,
)
from .._arrays import TIE, Floats
from .._time.cadence import Cadence
from .._time.spans import Window, check_length
from .._units import Unit
from .._warn import show
from ..errors import DrawdownError
from ._interface import Account, Memory, Rule

_MOST_EXPOSURE, _MOST_RUNGS = 20, 1_000


def _check_exposure(name: str, value: Any) -> float:
    exposure = check_number(name, value, 0)
    if exposure > _MOST_EXPOSURE:
        raise DrawdownError(
            f"{name} is {exposure:g} times the whole position, beyond the limit of "
            f"{_MOST_EXPOSURE}. For {exposure:g}%, pass {exposure / 100:g}."
        )
    return exposure


def _check_cap(cap: Any) -> float:
    return _check_exposure("cap", check_positive("cap", cap))


def is_standard(rule: Rule) -> bool:
    """Tell our own rules from a user's."""
    return type(rule).__module__ == __name__


def _settle(rule: Rule, **checked: object) -> None:
    """Give a frozen rule its checked settings."""
    vars(rule).update(checked)


@dataclass(frozen=True, init=False, repr=False)
class Ladder(Rule):
    """Cut the exposure in steps as a drawdown deepens, and raise it again as that heals.

    Parameters
    ----------
    rungs : dict
        The exposure from each depth on. Above the first rung it is 1.
    watch : {"account", "strategy"}
        Whose drawdown counts: the account's own, or that of the unmanaged returns. An account
        that holds nothing can heal only by the interest on its cash.

    Examples
    --------
    >>> ladder = pdrawdown.rules.Ladder({0.1: 0.5, 0.2: 0})
    >>> pd.Series([-0.1, -0.3, 0.1]).dd.control(ladder).exposure.tolist()
    [1.0, 0.5, 0.0]
    """

    rungs: tuple[tuple[float, float], ...]
    watch: str

    def __init__(
        self, rungs: Mapping[float, float], *, watch: Literal["account", "strategy"] = "account"
    ) -> None:
        try:
            exposures = dict(rungs)
        except (TypeError, ValueError):
            exposures = {}
        if not 0 < len(exposures) <= _MOST_RUNGS:
            raise DrawdownError(
                "rungs must give an exposure for each depth, as in {0.1: 0.5, 0.2: 0}, up to the "
                f"limit of {_MOST_RUNGS:,} depths, not {show(rungs):.80}."
            )
        checked = (
            (check_depth("depth", depth, False), _check_exposure("A rung's exposure", exposure))
            for depth, exposure in exposures.items()
        )
        watched = check_choice("watch", watch, ("account", "strategy"))
        _settle(self, rungs=tuple(sorted(checked)), watch=watched)

    def __repr__(self) -> str:
        return f"Ladder({dict(self.rungs)}, watch={self.watch!r})"

    def _amounts(self) -> dict[str, float]:
        return {"depth": self.rungs[-1][0]}

    @property
    def _watches_account(self) -> bool:
        return self.watch == "account"

    def exposure(self, account: Account) -> float:
        drawdown = account.drawdown if self._watches_account else account.strategy_drawdown
        exposure = 1.0
        for rung in range(len(self.rungs)):
            reached = drawdown >= self.rungs[rung][0] * (1 - TIE)
            exposure = self.rungs[rung][1] if reached else exposure
        return exposure


@dataclass(frozen=True)
class Stop(Rule):
    """Sell everything after a fall from the highest close since the last entry.

    Parameters
    ----------
    depth : float
        The fall of the account that sets it off.
    wait : int, str, Timedelta or None
        How long to stay out, before buying back with a new peak: a count of periods, or a span such
        as ``"3M"``, which becomes the periods that it usually holds. None is for good.

    Examples
    --------
    >>> stop = pdrawdown.rules.Stop(0.1, wait=2)
    >>> pd.Series([-0.1, -0.1, 0.1, 0.1]).dd.control(stop).exposure.tolist()
    [1.0, 0.0, 0.0, 1.0]
    """

    depth: float
    wait: Window | None = None

    def __post_init__(self) -> None:
        length = None if self.wait is None else check_length("wait", self.wait)
        wait = length if isinstance(length, int) else self.wait
        _settle(self, depth=check_depth("depth", self.depth, False), wait=wait)

    def _amounts(self) -> dict[str, float]:
        return {"depth": self.depth}

    def _in_periods(self, cadence: Cadence) -> Rule:
        return self if self.wait is None else replace(self, wait=cadence.periods_in(self.wait))

    @property
    def _periods_out(self) -> float:
        return float(self.wait) if isinstance(self.wait, int) else math.inf

    def remember(self, account: Account) -> Memory:
        fall, periods_left, _ = account.memory
        if periods_left > 0:
            return 0.0, periods_left - 1, 0.0
        fall = max(fall - account.last_return * (1 - fall if account.compounds else 1.0), 0.0)
        return fall, self._periods_out if fall >= self.depth * (1 - TIE) else 0.0, 0.0

    def exposure(self, account: Account) -> float:
        _, periods_left, _ = account.memory
        return 0.0 if periods_left > 0 else 1.0


@dataclass(frozen=True)
class Floor(Rule):
    """Hold a multiple of the cushion above a floor that trails the peak (Grossman and Zhou 1993).

    Without costs or delay, the drawdown stays within `depth` as long as no period loses more than
    1 / `multiple`.

    Parameters
    ----------
    depth : float
        How far the floor lies below the account's peak.
    multiple : float
        The exposure for each unit of cushion.
    cap : float
        The highest exposure. Above 1, the account borrows.

    Examples
    --------
    >>> round(returns.dd.control(pdrawdown.rules.Floor(0.15)).returns.dd.mdd(), 4)
    0.1496
    """

    depth: float
    multiple: float = 4
    cap: float = 1

    def __post_init__(self) -> None:
        depth = check_depth("depth", self.depth, False)
        multiple = check_positive("multiple", self.multiple)
        _settle(self, depth=depth, multiple=multiple, cap=_check_cap(self.cap))

    def _check_unit(self, unit: Unit) -> None:
        if unit == "money":
            raise needs_wealth("Floor holds a share of wealth")
        check_depth("depth", self.depth, True)

    def exposure(self, account: Account) -> float:
        wealth = 1 - account.drawdown if account.compounds else 1.0
        cushion = self.depth - account.drawdown
        return min(self.multiple * cushion / wealth, self.cap) if cushion > 0 else 0.0


@dataclass(frozen=True)
class TargetVolatility(Rule):
    """Hold less when the strategy has been volatile, and more when it has been calm.

    Parameters
    ----------
    volatility : float
        The annual volatility to aim for; money a year, for P&L.
    halflife : float
        The periods in which a squared return loses half of its weight. Until so many returns are
        known, the exposure is 1, or `cap` if that is less.
    cap : float
        The highest exposure. Above 1, the account borrows.

    Examples
    --------
    >>> result = returns.dd.control(pdrawdown.rules.TargetVolatility(0.1))
    >>> round(float(result.returns.std() * 252**0.5), 2)
    0.1
    """

    volatility: float
    halflife: float = 20
    cap: float = 1

    def __post_init__(self) -> None:
        volatility = check_positive("volatility", self.volatility)
        halflife = check_positive("halflife", self.halflife)
        _settle(self, volatility=volatility, halflife=halflife, cap=_check_cap(self.cap))

    def _amounts(self) -> dict[str, float]:
        return {"volatility": self.volatility}

    def _check_unit(self, unit: Unit) -> None:
        if self.volatility > 1:
            check_rate("volatility", self.volatility, money=unit == "money")

    @property
    def _decay(self) -> float:
        return 0.5 ** (1 / self.halflife)

    def first_memory(self, past: Floats) -> Memory:
        weights = self._decay ** np.arange(len(past))[::-1]
        return float((weights * past**2).sum()), float(weights.sum()), float(len(past))

    def remember(self, account: Account) -> Memory:
        squares, weights, count = account.memory
        square = account.strategy_return * account.strategy_return
        return self._decay * squares + square, self._decay * weights + 1, count + 1

    def exposure(self, account: Account) -> float:
        squares, weights, count = account.memory
        if count < self.halflife:
            return min(1.0, self.cap)
        if squares == 0:
            return self.cap
        precision = weights / (account.periods_per_year * squares)
        return min(self.volatility * math.sqrt(precision), self.cap)


@dataclass(frozen=True)
class Constant(Rule):
    """The plain rival of every rule: one exposure, restored at each close."""

    level: float

    def exposure(self, account: Account) -> float:
        return self.level

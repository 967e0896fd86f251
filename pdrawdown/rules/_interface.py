"""What a rule is, and what it may know."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from .._arguments import check_depth
from .._arrays import Floats
from .._time.cadence import Cadence
from .._units import Unit

Memory = tuple[float, float, float]


class Account(NamedTuple):
    """What is known at a close. For P&L, the depths and returns are money.

    Attributes
    ----------
    drawdown : float
        The account's own depth below its peak, after costs.
    strategy_drawdown : float
        That of the unmanaged returns.
    last_return, strategy_return : float
        What each earned in the period that has just ended; 0 at the start.
    held : float
        The last exposure, after its drift; 0 at the start.
    memory : tuple of three floats
        What the rule's `remember` gave at this close.
    periods_per_year : float
    compounds : bool
        Whether depths are shares of wealth. Otherwise they are falls of a running sum.
    """

    drawdown: float
    strategy_drawdown: float
    last_return: float
    strategy_return: float
    held: float
    memory: Memory
    periods_per_year: float
    compounds: bool


class Rule(ABC):
    """The base of all rules. One of your own is a frozen dataclass with an `exposure` method.

    Notes
    -----
    A rule means what Python says, and on a history it runs as Python. For a forecast of 200,000
    periods or more in all, numba compiles it, and that form is used only if it agrees with Python
    on trial paths, from calm ones to crashes. Otherwise the rule runs slowly, with a warning. To
    pass, use only arithmetic on floats (``2.0 ** -n``, not ``2 ** -n``), and call none of your
    other functions. A trial can miss an integer power in a branch that is hardly ever taken.

    `account.memory` starts as zeros. To start a forecast from something else, add `first_memory`,
    which gets the past returns.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Taper(pdrawdown.rules.Rule):
    ...     depth: float
    ...
    ...     def exposure(self, account):
    ...         return max(1 - account.drawdown / self.depth, 0.0)
    >>> returns.dd.control(Taper(0.3)).returns.dd.mdd() < 0.3
    True
    """

    @abstractmethod
    def exposure(self, account: Account) -> float:
        """Return the share of wealth to hold next; for P&L, the multiple of the position.

        Examples
        --------
        >>> returns.dd.control(pdrawdown.rules.Floor(0.25, multiple=2)).exposure.iloc[0].item()
        0.5
        """

    def remember(self, account: Account) -> Memory:
        """Return three floats to keep. It is called after each period, before `exposure`.

        Examples
        --------
        >>> class AfterTwoLosses(pdrawdown.rules.Rule):
        ...     def remember(self, account):
        ...         losses = account.memory[0] + 1 if account.strategy_return < 0 else 0.0
        ...         return losses, 0.0, 0.0
        ...
        ...     def exposure(self, account):
        ...         return 0.0 if account.memory[0] >= 2 else 1.0
        >>> pd.Series([-0.01, -0.01, 0.01, 0.01]).dd.control(AfterTwoLosses()).exposure.tolist()
        [1.0, 1.0, 0.0, 1.0]
        """
        return account.memory

    def first_memory(self, past: Floats) -> Memory:
        """Return the memory at the start. `past` has the returns before a forecast, or none.

        Examples
        --------
        >>> pdrawdown.rules.Stop(0.1).first_memory(returns.to_numpy())
        (0.0, 0.0, 0.0)
        """
        return 0.0, 0.0, 0.0

    def _amounts(self) -> dict[str, float]:
        """Return the settings that are money for P&L, by name."""
        return {}

    def _in_periods(self, cadence: Cadence) -> Rule:
        """Return the rule with any span of time as a count of periods."""
        return self

    def _check_unit(self, unit: Unit) -> None:
        """Refuse settings that make no sense in this unit, such as a depth beyond 100%."""
        if "depth" in (amounts := self._amounts()):
            check_depth("depth", amounts["depth"], unit == "relative")

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({settings})"

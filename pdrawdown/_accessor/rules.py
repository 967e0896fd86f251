"""Rules: what acting on a drawdown would have done."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, overload

import pandas as pd

from ..rules import Rule
from ..rules._replay import Control, replay
from .base import AccessorBase, Labelled, Scalar


class RuleMethods(AccessorBase[Scalar, Labelled]):
    """What a rule would have cost and saved."""

    @overload
    def control(self: RuleMethods[float, Any], rule: Rule, **terms: Any) -> Control: ...
    @overload
    def control(
        self: RuleMethods[pd.Series, Any], rule: Rule, **terms: Any
    ) -> dict[Hashable, Control]: ...
    def control(  # type: ignore[misc, unused-ignore]
        self, rule: Rule, *, cost: float = 0.0, cash: Any = 0.0, borrow: Any = None, delay: int = 0
    ) -> Any:
        """Replay a rule that sets the exposure at each close, from what is known then.

        Parameters
        ----------
        rule : Rule
            One of `pdrawdown.rules`, or your own. For P&L, its depths are money.
        cost : float
            The cost of trading the whole position once: 0.001 is ten basis points. For P&L, it is
            money. The first purchase pays it too.
        cash : float or Series
            What the rest of the account earns: an annual rate, or returns that are read as a
            `benchmark` is.
        borrow : float, Series or None
            What an exposure above 1 pays. None is the rate on cash.
        delay : int
            The closes that pass before a decision is carried out. The first one fills the periods
            before that.

        Returns
        -------
        Control, or a dict of them by column
            With `returns`, `exposure`, `summary()` and `plot()`. Bars are traded at their closes.

        Notes
        -----
        With an exposure e, a return r and a cash rate c, a period earns e r + (1 - e) c - cost |e -
        e'|, where e' is the last exposure after its drift. Above an exposure of 1, c is `borrow`.
        The constant position is restored at each close, on the same terms.

        For P&L the exposure is a multiple of the position; `Floor`, `cash` and `borrow` need
        wealth, so use ``to_returns(capital=...)``. A loss of more than everything is a return of
        -100%, with a warning, and later returns are those of new money. Without dates, rates and
        annual figures need `periods_per_year`.

        Examples
        --------
        >>> result = returns.dd.control(pdrawdown.rules.Floor(0.15), cost=0.001, cash=0.02)
        >>> round(result.returns.dd.mdd(), 4)
        0.1462
        """
        financing = self._financing(cash, borrow)
        return self._object(lambda history: replay(history, rule, cost, financing, delay))

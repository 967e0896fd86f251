"""Your data: turning it into plain returns, and checking it."""

from dataclasses import replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from .._arguments import check_choice, check_positive
from .._arrays import Floats
from .._checks import doubt
from .._checks.audit import audit_table
from .._history.smoothing import unsmoothed
from .._inputs.accounts import Flows, Timing, UnstatedTiming, account_returns, read_flows
from .._inputs.block import Block
from .._inputs.history import History
from .._inputs.options import Options
from .._inputs.source import read_table
from .._inputs.weights import Weights, read_weights
from ..errors import DrawdownError
from .base import AccessorBase, Labelled, Scalar

_END_UNLESS_STATED: Any = UnstatedTiming("end")


class DataMethods(AccessorBase[Scalar, Labelled]):
    """Methods that give returns, or judge the data itself."""

    def _from_first_return(self, by_column: Floats, labels: pd.Index, options: Options) -> Any:
        """Label returns. A first row of levels, which starts every history, is left out."""
        first = int(options.levels and np.isnan(by_column[:, :1]).all())
        return self._as_returns(by_column[:, first:], labels[first:])

    def to_returns(
        self,
        *,
        flows: Flows = None,
        capital: Weights = None,
        flows_at: Timing = _END_UNLESS_STATED,
    ) -> Labelled:
        """Return simple returns, oldest first, with the move across each gap kept.

        Use it in place of ``pct_change``, which loses the move across a gap, and runs backwards
        on a file that is newest first.

        Parameters
        ----------
        flows : Series, dict, DataFrame or None
            Deposits (+) and withdrawals (-) by date, where the data is an account's values.
            Those up to the first value are part of it. A DataFrame has a column for each account.
        capital : float, Series, dict or None
            For money, the starting balance: one for all columns, or one for each. With
            ``kind="cumulative_pnl"``, the balance is the capital plus the running total.
        flows_at : {"end", "start", "split"}
            Whether a flow comes at the end of the period that it falls in, or at its start, and
            so shares in that period's return. ``"split"`` counts deposits at the start and
            withdrawals at the end. The others warn where the timing moves a return by over 5
            points, unless you state them and the account is valued on the flow's date.

        Returns
        -------
        Series, or DataFrame for a DataFrame
            NaN in a column's gaps. An account is flat while it is empty.

        Notes
        -----
        If a withdrawal leaves under a thousandth of the balance, the account is empty, and the
        deposit that refills it earns the return of its own period. Interest or a dividend that is
        paid into an empty account counts as a deposit, with a warning, until such money passes 5%
        of the highest balance.

        The NaNs in the result carry a hidden mark, so that they are not taken for moves that
        ``pct_change`` lost. It survives slicing, joining, scaling and pickling. Parquet and
        nullable types erase it; a checksum in ``attrs`` then serves, while the column is whole and
        unchanged.

        Examples
        --------
        >>> pd.Series([100, None, 80]).dd(kind="prices").to_returns().tolist()
        [nan, -0.2]
        >>> account = pd.Series([1000, 700, 1700], pd.date_range("2024-01-01", periods=3))
        >>> account.dd(kind="prices").to_returns(flows={"2024-01-03": 1000}).tolist()
        [-0.3, 0.0]
        >>> pd.Series([-400, 1400, -500]).dd(kind="pnl").to_returns(capital=1000).dd.mdd()
        0.4
        """
        check_choice("flows_at", flows_at, get_args(Timing))
        self._check_account(flows is not None, capital is not None)
        if flows is None and capital is None:
            return self._from_first_return(*self._on_rows(Block.returns), self._options)
        # An account's values may pass through zero, which prices may not.
        options = self._options if capital is not None else replace(self._options, kind="levels")
        table = doubt(read_table(self._obj, options))
        cash = read_flows({} if flows is None else flows, table)
        balances = self._starting_balances(capital)
        block = Block.of_table(table, from_zero=True)

        def compute(history: History) -> Floats:
            account = history.block.positions[0]
            paid_in = cash.by_step(history, account)
            return account_returns(history, paid_in, balances[account], flows_at)

        return self._from_first_return(*self._each_on_rows(compute, block), options)

    def _check_account(self, has_flows: bool, has_capital: bool) -> None:
        options = self._options
        if options.bars is not None and (has_flows or has_capital):
            raise DrawdownError("flows and capital need an account's values, not highs and lows.")
        if has_capital and not options.money:
            raise DrawdownError(
                'capital is the balance from which money starts. Pass kind="pnl", '
                'kind="cumulative_pnl" or kind="levels", or leave capital out.'
            )
        if options.money and not has_capital and not (has_flows and options.levels):
            raise DrawdownError(
                "Money has no returns without a starting balance. Pass capital=..., or, if the "
                'values are those of the whole account, kind="prices".'
            )
        if has_flows and not (has_capital or options.kind in (None, "prices") or options.money):
            raise DrawdownError(
                "flows are deposits and withdrawals, so they need an account's values, not its "
                'returns. Pass the values, with kind="prices".'
            )

    def _starting_balances(self, capital: Any) -> list[Any]:
        names = self._obj.columns if self._obj.ndim == 2 else pd.Index([self._obj.name])
        if capital is None:
            return [None] * len(names)
        by_column = isinstance(capital, dict) or np.ndim(capital)
        given = read_weights(capital, names, "capital") if by_column else [capital] * len(names)
        return [check_positive("capital", each) for each in given]

    def unsmooth(self) -> Labelled:
        """Return simple returns with their first-order smoothing taken out.

        Hedge funds and private assets report smoothed values, whose drawdowns are too shallow.
        Each return becomes ``(r[t] - p r[t-1]) / (1 - p)``, for p the first autocorrelation of the
        whole sample. So, unlike most results by row, each depends on later data, through p.

        Returns
        -------
        Series, or DataFrame for a DataFrame
            Money for P&L. The first return has no predecessor, and is NaN.

        References
        ----------
        Geltner (1993).

        Examples
        --------
        >>> smoothed = returns.dd.resample("ME").ewm(alpha=0.4).mean()
        >>> round(smoothed.dd.mdd(), 2), round(smoothed.dd.unsmooth().dd.mdd(), 2)
        (0.45, 0.54)
        """
        values, labels = self._each_on_rows(unsmoothed, self._block())
        return self._from_first_return(values, labels, self._options)

    def audit(self) -> pd.DataFrame:
        """List what is doubtful in the data. It changes nothing, and warns of nothing it lists.

        One bad tick ruins a maximum drawdown, and stale or smoothed values hide one. A finding is
        a reason to look, and no proof: a real crash can look just like a split.

        Returns
        -------
        DataFrame
            A row for each finding, with its ``column``, the ``date`` on which it begins, and a
            ``detail`` in words. ``finding`` is ``"spike"``, a move that is soon undone;
            ``"split"``, a lone move near a whole ratio; ``"stale"``, a run without change;
            ``"gap"``, a long wait for the next value; or ``"smoothed"``, for returns that follow
            their predecessors.

        Notes
        -----
        A move is isolated if it is six times the size of the ten moves on each side of it.

        - ``"spike"``: a move by a factor of 8, or an isolated one by 1.8, that is undone within
          five rows. Also an infinity, or a price of zero that later prices contradict. In money, an
          isolated move that is soon undone, and is 20 times the 90th percentile of the moves.
        - ``"split"``: an isolated move within 6% of a whole ratio, or any lasting move by a factor
          of 8. A 3-for-2 split is not found, and money has none.
        - ``"stale"``: five or more rows without a change, if that is too many to be chance.
        - ``"gap"``: over 12 days between rows, if that is 1.6 times their usual spacing. Also a
          long hole within a trading day or, without dates, ten missing rows. Weekends, and yearly
          closures of up to three weeks, are none.
        - ``"smoothed"``: a lag-1 autocorrelation above 0.3, and three standard errors above zero. A
          series that almost never loses, such as cash, is neither stale nor smoothed.

        Examples
        --------
        >>> returns.dd.audit().empty
        True
        >>> unadjusted = prices.where(prices.index < "2014-06-09", prices / 4)
        >>> unadjusted.dd(kind="prices").audit()[["column", "date", "finding"]]
          column       date finding
        0  Close 2014-06-09   split
        """
        return audit_table(self._obj, self._options)

"""Checking the data before trusting its drawdowns."""

from __future__ import annotations

import pandas as pd

from .._inputs.audit import audit_table
from .base import AccessorBase, Labelled, Scalar


class AuditMethods(AccessorBase[Scalar, Labelled]):
    """Methods that judge the data itself."""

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

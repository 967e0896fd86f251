"""The same history at other frequencies."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._arguments import as_list, check_alpha
from .._history.rolling import rolling_mdd
from .._inputs.bars import read_bar_table, read_bars
from .._inputs.history import History
from .._inputs.resampling import (
    Resampled,
    label_bins,
    resample_history,
    resample_table,
    whole_period_windows,
)
from .._inputs.source import Source, open_source
from .._tails import tail_mean
from .._time.bins import Rule, bins, check_rule
from .._time.windows import Window, check_length
from ..errors import DrawdownError
from .base import AccessorBase, Labelled, Scalar
from .blocks import in_parts


class FrequencyMethods(AccessorBase[Scalar, Labelled]):
    """How the picture changes when the data is seen less often."""

    def resample(self, rule: Rule) -> Labelled:
        """Return the same history at a coarser frequency, in the same kind.

        Returns are compounded (summed, with ``compound=False``), and log returns and P&L are
        summed. Levels give each bin's last value, after an opening row that keeps the starting
        level. Bars give each bin's highest high, lowest low and last close.

        Parameters
        ----------
        rule : str, DateOffset or Timedelta
            A pandas frequency, such as ``"h"``, ``"W"`` or ``"ME"``.

        Returns
        -------
        Series or DataFrame
            Labelled as by ``pandas.Series.resample``. Bins without data are left out.

        Examples
        --------
        >>> returns.dd.resample("YE").loc["2008"].round(4).tolist()
        [-0.3849]
        """
        return self._resampled(check_rule("rule", rule))

    def _resampled(self, rule: pd.DateOffset) -> pd.Series | pd.DataFrame:
        table = None if self._options.bars is None else read_bar_table(self._obj, self._options)[0]
        source = table or open_source(self._obj, self._options)
        times = source.timeline.require_times("resample")
        found = bins(times, rule)
        if isinstance(source, Source):
            parts = in_parts(source, lambda part, _: resample_table(part, found.firsts))
        else:
            parts = [resample_table(source, found.firsts)]
        whole = Resampled(*map(np.concatenate, zip(*parts)))
        values, labels = label_bins(whole, times, found, rule)
        labels = labels.rename(source.timeline.points.name)
        if table is None:
            return self._as_returns(values, labels)
        return pd.DataFrame(values.T, labels, table.names)

    def ced_by_frequency(
        self,
        alpha: float = 0.95,
        window: Window = "182D",
        rules: Iterable[Rule] = ("D", "W", "ME"),
    ) -> Labelled:
        """Return CED over one span of time, as observation gets coarser.

        Parameters
        ----------
        alpha : float
            The confidence level.
        window : str or Timedelta
            A span of time. Each rule takes the whole number of its periods that is nearest to it.
        rules : sequence of str
            Pandas frequencies; intraday ones such as ``"5min"`` work too.

        Returns
        -------
        Series by rule, or DataFrame of rules by columns

        Examples
        --------
        >>> returns.dd.ced_by_frequency().round(3).to_dict()
        {'D': 0.367, 'W': 0.341, 'ME': 0.297}
        """
        level, span = check_alpha(alpha), check_length("window", window)
        if isinstance(span, int):
            raise DrawdownError(
                f"window={span} counts returns, which is another span of time at each frequency. "
                'Pass a span, such as window="182D".'
            )
        given = as_list("rules", rules)
        offsets = [check_rule("rules", rule) for rule in given]

        def ced_at(history: History, rule: pd.DateOffset) -> float:
            if self._options.bars is None:
                coarse = resample_history(history, rule)
            else:
                coarse = History(read_bars(self._resampled(rule), self._options))
            windows = whole_period_windows(coarse, rule, span)
            return tail_mean(rolling_mdd(coarse.block, windows).series(0), level)

        return self._labelled(
            self._each(lambda history: [ced_at(history, rule) for rule in offsets]),
            pd.Index(given, name="rule"),
        )

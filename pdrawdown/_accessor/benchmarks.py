"""A history against a benchmark, and in named periods."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._arguments import check_alpha, check_choice
from .._history.stress import stress_table
from .._inputs.history import History
from .._inputs.shared_dates import SharedPeriods
from .._inputs.slips import with_moves_kept
from .._optimiser.measures import MEASURES
from .._time.periods import Periods, check_periods
from .._time.windows import Window, check_length
from .._warn import show, show_all, warn
from ..errors import DataError, DrawdownError
from .base import AccessorBase, Labelled, Scalar


class BenchmarkMethods(AccessorBase[Scalar, Labelled]):
    """Comparisons. A benchmark's calendar may differ from the data's."""

    def _benchmark_accessor(self, benchmark: Any) -> AccessorBase[Any, Any]:
        named = self._obj.ndim == 2 and isinstance(benchmark, Hashable)
        if named and not isinstance(benchmark, AccessorBase):
            if benchmark not in self._obj.columns:
                raise DrawdownError(
                    f"benchmark={show(benchmark)} is none of the columns {show_all(self._obj)}."
                )
            benchmark = self._obj[benchmark]
        return self._companion(benchmark, "benchmark")

    def _benchmark(self, benchmark: Any) -> History:
        histories = self._benchmark_accessor(benchmark)._histories()
        if len(histories) > 1:
            raise DrawdownError(f"benchmark has {len(histories)} columns. Select one.")
        histories[0].require(1, "a benchmark")
        return histories[0]

    def relative_to(self, benchmark: Any) -> Labelled:
        """Return active returns, whose drawdowns are those relative to a benchmark.

        They are ``(1 + r) / (1 + b) - 1``, or ``r - b`` when additive. The calendars may differ:
        each row of the coarser side takes the finer side's last value within its period, and no
        move is lost. Rows that cannot be matched are counted in a warning.

        Parameters
        ----------
        benchmark : Series, accessor or column name
            A Series is read as the same kind as the data. For another kind, pass an accessor, as
            in ``index.dd(kind="prices")``.

        Returns
        -------
        Series, or DataFrame for a DataFrame
            Simple returns (money, for P&L), at the shared dates.

        Examples
        --------
        >>> round(panel.dd.relative_to("SP500")["NASDAQ"].dd.mdd(), 3)
        0.609
        """
        other, histories = self._benchmark(benchmark), self._histories()

        def compute(history: History) -> np.ndarray:
            shared = SharedPeriods.of(history, other, "benchmark")
            own, theirs = shared.returns(other.returns())
            if history.relative and theirs.min() <= -1:
                date = show(shared.timeline.points[int(np.argmin(theirs))])
                raise DataError(
                    f"The benchmark is ruined at row {date}, and nothing is relative to zero. Cut "
                    "the history before that row, or pass compound=False."
                )
            spread = np.full(len(history.timeline.labels), np.nan)
            spread[shared.rows] = (own - theirs) / (1 + theirs * history.relative)
            return spread

        first = histories[0]
        table = self._stack(self._each(compute, histories), first.timeline.labels, first.name)
        return with_moves_kept(table.dropna(how="all"))

    def drawdown_beta(
        self,
        benchmark: Any,
        alpha: float = 0.95,
        window: Window = 125,
        *,
        risk: Literal["ced", "cdar", "mdd"] = "ced",
    ) -> Scalar:
        """Return how much was lost in a benchmark's worst falls, for each unit that it lost.

        The falls are those that make up the benchmark's `risk`, each from its peak to its trough
        and weighted as in that measure. A hedge's beta is negative.

        Parameters
        ----------
        benchmark : Series, accessor or column name
            As for `relative_to`.
        alpha : float
            The confidence level.
        window : int, str or Timedelta
            The window of CED. A count is one of shared periods.
        risk : {"ced", "cdar", "mdd"}

        Returns
        -------
        float, or Series by column

        References
        ----------
        Zabarankin, Pavlikov and Uryasev (2014), for CDaR.

        Examples
        --------
        >>> panel.dd.drawdown_beta("SP500").round(2).to_dict()
        {'SP500': 1.0, 'NASDAQ': 1.04, 'Oil': 0.79}
        """
        level, length = check_alpha(alpha), check_length("window", window)
        measure, other = MEASURES[check_choice("risk", risk, MEASURES)], self._benchmark(benchmark)

        def compute(history: History) -> float:
            shared = SharedPeriods.of(history, other, "benchmark")
            (own, theirs), relative = shared.returns(other.returns()), history.relative
            falls = measure(shared.timeline, level, length).falls(theirs, relative)
            if not falls.value:
                warn("The benchmark has no drawdown on the shared dates, so the beta is NaN.")
                return np.nan
            return falls.listed().loss(own, relative) / falls.value

        return self._scalar(compute, "drawdown_beta")

    def stress(self, periods: Periods | None = None) -> pd.DataFrame:
        """Return what happened in each of some named periods, such as past crises.

        Parameters
        ----------
        periods : dict, str or None
            A (start, end) for each name. It counts the returns after `start`, up to and including
            `end`; either may be None, for the data's own. Or a pandas rule: ``"YE"`` gives each
            year, labelled as `resample` labels it. None is `datasets.crises`.

        Returns
        -------
        DataFrame
            A row for each period that the data covers: its own labels at the `start` and `end`,
            the `return`, the `mdd` within the period, and the `recovery`, on which the starting
            level was regained. For a DataFrame, the column is the first index level. A warning
            names any period of your own that is left out.

        Examples
        --------
        >>> returns.dd.stress()[["return", "recovery"]].round({"return": 2}).head(2)
                          return   recovery
        period
        Dot-com bust       -0.49 2007-05-30
        Financial crisis   -0.57 2013-03-28
        >>> returns.dd.stress("YE").loc["2016", "mdd"].round(3).tolist()
        [0.105]
        """
        named = check_periods(periods)
        blank = pd.DataFrame(index=pd.Index([], name="period"))
        return self._table(lambda each: stress_table(each, named.place(*each.side)), blank)

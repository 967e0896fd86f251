"""Calendars: a history against a benchmark's dates, and in named periods."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._arguments import check_alpha, check_choice
from .._checks.pairs import doubted_returns
from .._history.stress import outcomes, stress_table
from .._inputs.block import Block
from .._inputs.history import History
from .._inputs.shared_dates import SharedPeriods
from .._inputs.source import Source
from .._optimiser.measures import MEASURES
from .._portfolio.benchmark import active_returns, drawdown_betas
from .._time.periods import Periods, check_periods
from .._time.spans import Window, check_window
from .._warn import show, show_all
from ..errors import DrawdownError
from .base import AccessorBase, Labelled, Scalar
from .blocks import by_cohort


class CalendarMethods(AccessorBase[Scalar, Labelled]):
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
        return self._benchmark_accessor(benchmark)._history("benchmark")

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
        other, source = self._benchmark(benchmark), self._source()
        labels = source.timeline.labels
        out, used = np.full((len(source.names), len(labels)), np.nan), np.zeros(len(labels), bool)

        def compute(cohort: Block, shared: SharedPeriods) -> None:
            active, rows = active_returns(*doubted_returns(shared, cohort), shared), shared.rows
            places = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows
            for position, returns in zip(cohort.positions, active):
                out[position, places] = returns
            used[places] = True

        self._each_matched(other, compute, source)
        if len(rows := np.flatnonzero(used)) and rows[-1] - rows[0] < len(rows):
            return self._as_returns(out[:, rows[0] : rows[-1] + 1], labels[rows[0] : rows[-1] + 1])
        return self._as_returns(out.take(rows, axis=1), labels[rows])

    def _each_matched(
        self,
        other: History,
        compute: Callable[[Block, SharedPeriods], None],
        source: Source | Block,
    ) -> None:
        match = partial(SharedPeriods.of, other=other, name="benchmark")
        self._each_block(by_cohort(match, compute, self._spared()), source)

    def drawdown_beta(
        self,
        benchmark: Any,
        alpha: float = 0.95,
        window: Window | None = 125,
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
        window : int, str, Timedelta or None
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
        level, length = check_alpha(alpha), check_window(window)
        check_choice("risk", risk, MEASURES)
        other, source = self._benchmark(benchmark), self._source()
        betas = np.full(len(source.names), np.nan)

        def compute(cohort: Block, shared: SharedPeriods) -> None:
            returns = doubted_returns(shared, cohort)
            betas[cohort.positions] = drawdown_betas(*returns, shared, risk, level, length)

        self._each_matched(other, compute, source)
        return self._scalar(betas, "drawdown_beta")

    def stress(self, periods: Periods | None = None) -> pd.DataFrame:
        """Return what happened in each of some named periods, such as past crises.

        Parameters
        ----------
        periods : dict, DataFrame, str or None
            A (start, end) for each name. It counts the returns after `start`, up to and including
            `end`; either may be None, for the data's own. Or a pandas rule: ``"YE"`` gives each
            year, labelled as `resample` labels it. Or a table from `episodes`, each from its peak
            to its trough. None is `datasets.crises`.

        Returns
        -------
        DataFrame
            A row for each period that the data covers: its own labels at the `start` and `end`,
            the `return`, the `mdd` within the period, and the `recovery`, on which the starting
            level was regained. For a DataFrame, the column is the first index level. A warning
            names any period of your own that is left out.

        Notes
        -----
        A period may start or end on a weekend or a holiday just outside the data. A rule keeps a
        year that the data only partly covers; `start` is NaT where it begins with the first return.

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
        named, source = check_periods(periods), self._source()
        measure = by_cohort(lambda history: named.place(*history.side), outcomes, self._spared())
        parts = [part for block in self._each_block(measure, source) for part in block]
        table, positions = stress_table(parts, source.timeline)
        if self._single:
            return table
        table.index = table.index.infer_objects()
        return self._by_owner(table, np.bincount(positions, minlength=len(source.names)))

"""The one-file report."""

from __future__ import annotations

import contextlib
import math
import os
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, cast, get_args

import numpy as np
import pandas as pd

from .._arguments import Default, check_alpha, check_choice, is_whole
from .._checks.pairs import doubted_returns
from .._inputs.assets import Ended, Universe
from .._inputs.block import Block
from .._inputs.history import History
from .._inputs.shared_dates import SharedPeriods
from .._inputs.weights import Cost, Weights
from .._parallel import Seed, root_seed
from .._report.output import OpenFile, check_target, deliver
from .._time.bins import Rule
from .._time.cadence import DEFAULT_WINDOW, Cadence
from .._time.spans import Window, check_window
from .._time.timeline import Timeline
from .._warn import label
from ..errors import DataError, DrawdownError
from .base import Labelled, Scalar
from .methods import Methods

if TYPE_CHECKING:
    from .._report.subject import Benchmark, Portfolio, Record, Setting

_USUAL_WINDOW = Default(DEFAULT_WINDOW)


class ReportMethods(Methods[Scalar, Labelled]):
    """Everything on one page."""

    def report(
        self,
        path: str | os.PathLike[str] | OpenFile | None = None,
        *,
        alpha: float = 0.95,
        window: Window | None = _USUAL_WINDOW,
        weights: Weights | pd.DataFrame = None,
        title: str | None = None,
        seed: Seed = None,
        benchmark: Any = None,
        rebalance: Rule | int = 1,
        cost: Cost = 0.0,
        ended: Ended = "cut",
        cash: Any = 0.0,
        borrow: Any = None,
        band: float | None = None,
    ) -> Any:
        """Write one HTML file that needs no network: findings, episodes, crises and a forecast.

        A DataFrame is reported as one portfolio, at equal weights unless you give others. To set
        its columns side by side, as with several managers, use `compare`. Any warning, and the
        reason for any section that cannot be computed, stands on the page.

        Parameters
        ----------
        path : str, Path, open file or None
            The file to write. One that exists is replaced only once the report is complete, and an
            open one is left open. None returns a `Page`, which a notebook shows inline.
        alpha : float
            The confidence level of CED.
        window : int, str, Timedelta or None
            The window of CED. On weekly or coarser data, the default is half a year instead.
        weights : float, Series, dict, array, DataFrame or None
            For a DataFrame, as for `portfolio`.
        title : str or None
        seed : int, Generator or None
            For CED's interval and the forecast.
        benchmark : Series, accessor, column name or None
            As for `relative_to`. A column that is named here is still held, at its weight.
        rebalance, cost, ended, cash, borrow, band
            For a DataFrame, as for `portfolio`.

        Returns
        -------
        Path, open file or Page
            The file that was written or, without one, the page.

        Examples
        --------
        >>> panel.dd.report("risk.html", weights=[0.5, 0.3, 0.2], rebalance="QE", seed=0).name
        'risk.html'
        """
        from .._report.assembly import build
        from .._report.subject import Setting

        target, level = check_target(path), check_alpha(alpha)
        length = check_window(window)
        root_seed(seed)
        check_choice("ended", ended, get_args(Ended))
        # Unreadable data and bad arguments are refused now; later errors only go on the page.
        timeline, portfolio = self._report_subject(
            weights, rebalance, cost, ended, cash, borrow, band
        )
        other = None if benchmark is None else self._report_benchmark(benchmark)
        cadence = Cadence(timeline.times, self._options.periods_per_year)
        periods = cadence.periods_per_year
        half_year = bool(periods) and (window is _USUAL_WINDOW or window is None)
        length = cadence.window(None) if half_year else length or DEFAULT_WINDOW
        window = length if isinstance(length, int) else "6M" if half_year else cast(Window, window)
        half_year = half_year and window != DEFAULT_WINDOW
        setting = Setting(
            self._options, level, window, bool(half_year), periods, seed, timeline.times
        )
        if title is None:
            name = self._obj.name if self._obj.ndim == 1 else None
            title = "Drawdown report" if name is None else f"Drawdown report: {name}"
        record = partial(self._record, setting, portfolio)
        return deliver(target, build(str(title), setting, record, portfolio, other))

    def _report_benchmark(self, benchmark: Any) -> Benchmark:
        from .._report.subject import Benchmark

        accessor = self._benchmark_accessor(benchmark)
        other = self._benchmark(accessor)

        def beside(dd: Any) -> tuple[pd.Series, pd.Series]:
            matched = []

            def match(cohort: Block, shared: SharedPeriods) -> None:
                for returns in doubted_returns(shared, cohort):
                    matched.append(pd.Series(returns.ravel(), shared.timeline.labels))

            dd._each_matched(other, match, dd._source())
            return matched[0], matched[1]

        return Benchmark(accessor, label(other.name) or None, beside)

    def _report_subject(self, weights: Any, *terms: Any) -> tuple[Timeline, Portfolio | None]:
        """Return the dates of the returns and, for a table of assets, how they are held."""
        from .._report.subject import Portfolio

        if self._single and weights is None:
            rebalance, cost, _, cash, borrow, band = terms
            traded = band is not None or not is_whole(rebalance) or rebalance != 1
            if traded or self._financing(cash, borrow) or not (cost is None or np.all(cost == 0)):
                raise DrawdownError(
                    "rebalance, band, cost, cash and borrow describe a portfolio, which needs a "
                    "DataFrame. For a position in one asset, use obj.to_frame() with weights=."
                )
            return self._history("report").step_timeline, None
        holding = self._holding(weights, *terms)
        sold = holding.sold
        return holding.assets.timeline, Portfolio(
            dd=self,
            holding=holding,
            weights=weights,
            terms=holding.trades.terms,
            latest=holding.latest,
            sold=sold,
            continued=self._flat_where_ended(holding.universe) if len(sold) else self,
            remaining=type(self)(self._obj.drop(columns=sold), self._options),
            only=lambda names: type(self)(self._obj[names], self._options),
        )

    def _flat_where_ended(self, universe: Universe) -> Any:
        assets = universe.assets
        begun = np.arange(assets.returns.shape[1])[:, np.newaxis] >= universe.starts
        returns = pd.DataFrame(assets.returns.T, assets.timeline.labels, assets.names).where(begun)
        return type(self)(returns, replace(self._options, kind=self._options.step_kind))

    def _record(self, setting: Setting, portfolio: Portfolio | None) -> Record:
        """Return the history to report on: the data, or the portfolio's."""
        from .._report.subject import Record

        dd = self
        if portfolio is not None:
            returns = portfolio.holding.returns().rename(None)
            dd = type(self)(returns, replace(self._options, kind=self._options.step_kind))
        history, dated, total = History(dd._block()), None, math.nan
        with contextlib.suppress(DataError):  # Highs and lows without closes.
            total = setting.total(history.returns())
            if (times := history.step_timeline.times) is not None:
                dated = pd.Series(history.returns(), times)
        name = "The portfolio" if portfolio else label(history.name, "This history")
        return Record(dd, setting, dated, total, name)

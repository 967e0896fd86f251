"""The one-file report."""

from __future__ import annotations

import contextlib
import math
import os
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
import pandas as pd

from .._arguments import Default, check_alpha, check_choice, is_number, is_whole
from .._inputs.assets import Ended, Universe, read_universe
from .._inputs.block import Block
from .._inputs.shared_dates import SharedPeriods
from .._inputs.weights import Cost, Weights, read_holdings, read_schedule
from .._parallel import Seed, root_seed
from .._portfolio.rebalancing import rebalancing_periods
from .._portfolio.terms import read_terms
from .._report.output import OpenFile, check_target, deliver
from .._time.bins import Rule
from .._time.frequency import known_periods
from .._time.timeline import Timeline
from .._time.windows import DEFAULT_WINDOW, Window, check_length, half_year_in_rows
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
        window: Window = _USUAL_WINDOW,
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
        window : int, str or Timedelta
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
        length = check_length("window", window)
        root_seed(seed)
        check_choice("ended", ended, get_args(Ended))
        # Unreadable data and bad arguments are refused now; later errors only go on the page.
        holding: dict[str, Any] = {"weights": weights, "rebalance": rebalance, "ended": ended}
        holding |= {"cost": cost, "cash": cash, "borrow": borrow, "band": band}
        timeline, portfolio = self._report_subject(holding)
        other = None if benchmark is None else self._report_benchmark(benchmark)
        half_year = half_year_in_rows(timeline) if window is _USUAL_WINDOW else None
        window = half_year or (length if isinstance(length, int) else window)
        periods = known_periods(timeline.times, self._options.periods_per_year)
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
                for returns in shared.returns(cohort):
                    matched.append(pd.Series(returns.ravel(), shared.timeline.labels))

            dd._each_matched(other, match, dd._source())
            return matched[0], matched[1]

        return Benchmark(accessor, label(other.name) or None, beside)

    def _report_subject(self, holding: dict[str, Any]) -> tuple[Timeline, Portfolio | None]:
        """Return the dates of the returns and, for a table of assets, how they are held."""
        from .._report.subject import Portfolio

        weights, rebalance, cost, band = (
            holding[name] for name in ("weights", "rebalance", "cost", "band")
        )
        financing = self._financing(holding["cash"], holding["borrow"])
        untraded = weights is None and band is None and is_whole(rebalance) and rebalance == 1
        free = not financing and (cost is None or (is_number(cost) and cost == 0))
        if self._single and untraded and free:
            history = self._histories()[0]
            history.require(1, "a report")
            return history.step_timeline, None
        if self._single and weights is None:
            raise DrawdownError(
                "rebalance, band, cost, cash and borrow describe a portfolio, which needs a "
                "DataFrame. For a position in one asset, use obj.to_frame() with weights=."
            )
        universe = read_universe(self._obj, self._options).with_ended(holding["ended"])
        assets = universe.assets
        terms = read_terms(assets, cost, financing, band)
        rebalancing_periods(assets, rebalance)
        if isinstance(weights, pd.DataFrame):
            _, rows, in_force, _ = read_schedule(weights, universe)
        else:
            rows, in_force = read_holdings(weights, assets)[np.newaxis], None
        used = np.zeros(1, np.int64) if in_force is None else in_force
        terms.costs_for(rows, used, assets.names)
        latest = rows[used[-1]]
        sold = np.zeros(len(latest), bool)
        if assets.sales is not None:
            sold = assets.sales < universe.stops
        return assets.timeline, Portfolio(
            dd=self,
            holding=holding,
            terms=terms,
            latest=pd.Series(latest, assets.names),
            sold=assets.names[sold],
            continued=self._flat_where_ended(universe) if sold.any() else self,
            remaining=type(self)(self._obj.loc[:, ~sold], self._options) if sold.any() else self,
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
            returns = self.portfolio(**portfolio.holding).rename(None)
            dd = type(self)(returns, replace(self._options, kind=self._options.step_kind))
        history, dated, total = dd._histories()[0], None, math.nan
        with contextlib.suppress(DataError):  # Highs and lows without closes.
            total = setting.total(history.returns())
            if (times := history.step_timeline.times) is not None:
                dated = pd.Series(history.returns(), times)
        name = "The portfolio" if portfolio else label(history.name, "This history")
        return Record(dd, setting, dated, total, name)

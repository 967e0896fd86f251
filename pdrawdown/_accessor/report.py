"""The one-file report."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from .._arguments import Default, check_alpha, check_choice, is_whole
from .._inputs.assets import Ended
from .._inputs.history import History
from .._inputs.weights import Cost, Weights
from .._parallel import Seed, root_seed
from .._report.lineup import Lineup, spelled
from .._report.output import OpenFile, check_target, deliver
from .._time.bins import Rule
from .._time.cadence import DEFAULT_WINDOW
from .._time.spans import Window, check_window
from .._warn import HeldWarnings, release, show
from ..errors import DrawdownError, TooShortError
from .base import Labelled, Scalar
from .methods import Methods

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
        risk_free: Any = 0.0,
        live_from: Any = None,
    ) -> Any:
        """Write a tear sheet: one HTML file that needs no network, fits a phone and prints.

        A DataFrame is reported as one portfolio, at equal weights unless you give others. To set
        its columns side by side, as with several managers, use `compare`. Doubts about the data
        stand at the top of the page, and the reason for any missing part in its notes.

        Parameters
        ----------
        path : str, Path, open file or None
            The file to write. One that exists is replaced only once the report is complete, and an
            open one is left open. None returns a `Page`, which a notebook shows inline.
        alpha : float
            The confidence level of CED.
        window : int, str, Timedelta or None
            The window of CED. None, and the default, is half a year at the data's frequency or, for
            a history that is no longer than that, a quarter of it.
        weights : float, Series, dict, array, DataFrame or None
            For a DataFrame, as for `portfolio`.
        title : str or None
        seed : int, Generator or None
            For CED's interval and the forecast.
        benchmark : Series, accessor, column name or None
            As for `relative_to`. A column that is named here is still held, at its weight.
        rebalance, cost, ended, cash, borrow, band
            For a DataFrame, as for `portfolio`.
        risk_free : float, Series or accessor
            As for `ratios`. It changes only the Sharpe, Sortino and Calmar ratios.
        live_from : date or None
            Returns from this date on were made live, and earlier ones in a backtest. The page
            shades them, and says whether their drawdown is within the 95% limit of `assess`.

        Returns
        -------
        Path, open file or Page
            The file that was written or, without one, the page, with its `html` and `tables`.

        Examples
        --------
        >>> panel.dd.report("risk.html", weights=[0.5, 0.3, 0.2], rebalance="QE", seed=0).name
        'risk.html'
        """
        from .._report.holdings import Portfolio
        from .._report.subject import Subject
        from .._report.tear_sheet import build, no_portfolio

        target, level = check_target(path), check_alpha(alpha)
        length = None if window is _USUAL_WINDOW else check_window(window)
        root_seed(seed)
        check_choice("ended", ended, get_args(Ended))
        # Unreadable data and bad arguments are refused now; later errors only go on the page.
        with HeldWarnings() as notices:
            portfolio, rate = None, self._rate(risk_free, "risk_free")
            traded = band is not None or not is_whole(rebalance) or rebalance != 1
            if not self._single or weights is not None:
                try:
                    holding = self._holding(weights, rebalance, cost, ended, cash, borrow, band)
                except TooShortError as error:
                    return deliver(target, no_portfolio(title, error))
                portfolio = Portfolio(holding, self, self._only, weights is not None)
            elif traded or self._financing(cash, borrow) or np.any(np.asarray(cost)):
                raise DrawdownError(
                    "rebalance, band, cost, cash and borrow describe a portfolio, which needs a "
                    "DataFrame. For a position in one asset, use obj.to_frame() with weights=."
                )
            else:
                dd, history = self, self._history("report")
            other = None if benchmark is None else self._benchmark(benchmark)
        release(notices)
        with HeldWarnings() as on_the_page:
            if portfolio is not None:
                options = replace(self._options, kind=self._options.step_kind)
                try:
                    dd = type(self)(holding.returns().rename(None), options)
                except DrawdownError as error:
                    return deliver(target, no_portfolio(title, error))
                history = dd._history("report")
            name = "Portfolio" if portfolio else spelled(history.name) or "Strategy"
            lineup = Lineup.of([history], [name])
            if other is not None:
                theirs = spelled(other.name) or "Benchmark"
                theirs = f"{theirs} (benchmark)" if theirs == name else theirs
                given = history if history.closes or not history.block.has_lows else None
                lineup = lineup.with_benchmark(other, theirs, given)
        subject = Subject(lineup, level, length, rate, seed, lone=(history, dd))
        live_row = None if live_from is None else _first_live_row(history, live_from)
        if title is None:
            title = name if portfolio or history.name is not None else "Drawdown report"
        page = build(str(title), subject, notices + on_the_page, portfolio, live_row)
        return deliver(target, page)

    def _only(self, names: pd.Index) -> Any:
        return type(self)(self._obj[names], self._options)


def _first_live_row(history: History, live_from: Any) -> int:
    """Return the first return that is dated on or after a date."""
    steps = history.step_timeline
    times = steps.require_times("The start of a live record")
    try:
        start = (
            live_from.start_time
            if isinstance(live_from, pd.Period)
            else pd.Timestamp(str(live_from))
        )
        start = start.tz_convert(times.tz) if start.tz and times.tz else start
        row = int(np.count_nonzero(times.tz_localize(None) < start.tz_localize(None)))
    except ValueError:
        row = 0
    if not 0 < row < len(times):
        raise DrawdownError(
            f"live_from must be a date after the first return, {show(steps.points[0])}, and no "
            f"later than the last, {show(steps.points[-1])}. It is {show(live_from)}."
        )
    return row

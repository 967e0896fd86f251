"""The two pages: a report on one history, and funds side by side."""

import os
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, get_args

import numpy as np
import pandas as pd

from .._arguments import Default, check_alpha, check_choice, check_flag, check_limit, is_whole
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

_MOST_FUNDS, _MOST_VALUES = 1_000, 20_000_000  # Every pair is tested, on 400 draws of every row.

_USUAL_WINDOW = Default(DEFAULT_WINDOW)


class PageMethods(Methods[Scalar, Labelled]):
    """Everything on one page of HTML."""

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

    def compare(
        self,
        path: str | os.PathLike[str] | OpenFile | None = None,
        *,
        benchmark: Any = None,
        risk_free: Any = 0.0,
        common: bool = True,
        alpha: float = 0.95,
        window: Window | None = None,
        title: str | None = None,
        seed: Seed = None,
    ) -> Any:
        """Write one HTML page that sets the columns side by side, each as a fund of its own.

        It says who fell least and most, who earned most for the fall, which funds fall together,
        and which differences in CED are beyond noise. Any warning stands on the page.

        Parameters
        ----------
        path : str, Path, open file or None
            Where to write. None returns a page that a notebook shows inline.
        benchmark : Series, accessor, column name or None
            As for `relative_to`. It is ranked with the funds, over their period and at their
            frequency. A column that is named here is the benchmark, and no longer a fund.
        risk_free : float, Series or accessor
            As for `ratios`. It changes only the Sharpe and Calmar ratios.
        common : bool
            True uses the period that all share, at the coarsest frequency among them. A fund that
            would leave under two windows is set aside, and the page names it. False gives each
            fund its whole history, so that their figures may not be comparable.
        alpha : float
            The confidence level of CED.
        window : int, str, Timedelta or None
            The window of CED. None is half a year at the data's frequency or, for a history that
            is no longer than that, a quarter of it.
        title : str or None
        seed : int, Generator or None
            For the resampling that tells differences from noise.

        Returns
        -------
        Path, the open file, or Page
            A `Page` has the text in its `html`, and the numbers in its `tables`.

        See Also
        --------
        screen : The figures as a DataFrame.
        report : One history, or the columns held as a portfolio.

        Examples
        --------
        >>> panel.dd.compare("funds.html", benchmark="SP500", risk_free=0.02, seed=0).name
        'funds.html'
        """
        from .._report.comparison import build
        from .._report.subject import Subject, rows_in

        target, level = check_target(path), check_alpha(alpha)
        length = check_window(window)
        check_flag("common", common)
        root_seed(seed)
        with HeldWarnings() as notices:
            rate, whole = self._rate(risk_free, "risk_free"), self._lineup(benchmark)
            shared = whole.over_one_period(2 * rows_in(length, whole)) if common else None
        lineup = shared or whole
        finer, coarser = whole.cadence.periods_per_year, lineup.cadence.periods_per_year
        if isinstance(length, int) and lineup.coarsest and finer and coarser:
            length = max(round(length * coarser / finer), 1)
        subject = Subject(lineup, level, length, rate, seed)
        heading = "Funds compared" if title is None else str(title)
        one_period = shared is not None or whole.has_one_period
        return deliver(target, build(heading, subject, notices, one_period))

    def _lineup(self, benchmark: Any) -> Lineup:
        """Return the funds' returns, with the benchmark's last."""
        check_limit("The number of funds x rows", self._obj.size, _MOST_VALUES)
        block = self._block()
        check_limit("The number of funds", len(block.names), _MOST_FUNDS)
        funds = [History(block, column) for column in range(len(block.names))]
        other = None if benchmark is None else self._benchmark(benchmark)
        if other is not None and isinstance(benchmark, Hashable) and self._obj.ndim == 2:
            funds = [each for each in funds if each.name != benchmark]
        if len(funds) + (other is not None) < 2:
            raise DrawdownError(
                "compare needs two histories or more: a DataFrame with a column for each fund, or "
                "one fund and a benchmark. For one history alone, use report."
            )
        if not any(len(each.steps) for each in funds):
            raise TooShortError(
                "No fund has a return, so there is nothing to compare.", "Pass some."
            )
        names = [spelled(each.name) or "The fund" for each in funds]
        if other is None:
            return Lineup.of(funds, _told_apart(names))
        *names, last = _told_apart([*names, spelled(other.name) or "Benchmark"])
        return Lineup.of(funds, names).with_benchmark(other, last)


def _first_live_row(history: History, live_from: Any) -> int:
    """Return the first return that is dated on or after a date."""
    steps = history.step_timeline
    times = steps.require_times("The start of a live record")
    try:
        is_period = isinstance(live_from, pd.Period)
        start = live_from.start_time if is_period else pd.Timestamp(str(live_from))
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


def _told_apart(names: list[str]) -> list[str]:
    """Add its position to a name that recurs."""
    return [
        name if names.count(name) == 1 else f"{name} (column {number})"
        for number, name in enumerate(names, 1)
    ]

"""Ratios, and the tables that set figures side by side: by period, or by column."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import check_alpha, check_flag
from .._arrays import Floats
from .._checks.pairs import doubted_returns
from .._history import measures
from .._history.depths import deepest
from .._history.performance import PERFORMANCE, USUAL_PERIODS, check_periods_to_date, performance
from .._history.summary import COUNTS, LABELS, SCREEN, SUMMARY, summarise
from .._inputs.block import Block
from .._inputs.history import History
from .._inputs.shared_dates import SharedPeriods
from .._inputs.source import Source
from .._inputs.table import Table
from .._portfolio.benchmark import active_returns, drawdown_betas
from .._time.cadence import ANOTHER_FREQUENCY
from .._time.placing import Side, match_levels
from .._time.spans import Length, Window, check_window
from .._time.timeline import Timeline
from .._warn import show, show_all, warn
from ..errors import DrawdownError, TooShortError
from .base import AccessorBase, Labelled, Scalar
from .blocks import by_cohort, in_parts, measure_blocks
from .calendars import CalendarMethods

_COMPARABLE_SHARE = 0.8  # Of the longest history, which all must share.
_SUMMARY_INDEX = pd.Index(SUMMARY)


class TableMethods(AccessorBase[Scalar, Labelled]):
    """What was earned, beside the risk."""

    def calmar(self, risk_free: Any = 0.0) -> Scalar:
        """Return the Calmar ratio: the annual excess return over the MDD of the whole history.

        Parameters
        ----------
        risk_free : float, Series or accessor
            The annual rate, as a fraction in every kind; for P&L, money a year. A series of
            returns, or of yields as ``tbill.dd(kind="rate")``, means its compound annual rate
            over each column's history.

        Returns
        -------
        float, or Series by column
            Infinite where there is no drawdown.

        Examples
        --------
        >>> round(returns.dd.calmar(), 4)
        0.0641
        """
        rate = self._rate(risk_free, "risk_free").annual_by_column
        return self._measured("calmar", lambda block: measures.calmar(block, rate(block)))

    def ratios(self, risk_free: Any = 0.0) -> Labelled:
        """Return the Calmar, Sterling, Burke, Martin and pain ratios.

        Each divides the compound annual return (the annual mean, when additive), less
        `risk_free`, by: the MDD; the MDD plus 0.1; the root of the summed squares of the
        episodes' depths; the ulcer index; the pain index.

        Parameters
        ----------
        risk_free : float, Series or accessor
            The annual rate, as a fraction in every kind; for P&L, money a year. A series of
            returns, or of yields as ``tbill.dd(kind="rate")``, means its compound annual rate
            over each column's history.

        Returns
        -------
        Series by ratio, or DataFrame of ratios by columns

        Examples
        --------
        >>> returns.dd.ratios().round(3).to_dict()
        {'calmar': 0.064, 'sterling': 0.055, 'burke': 0.043, 'martin': 0.18, 'pain': 0.241}
        """
        rate = self._rate(risk_free, "risk_free").annual_by_column
        ratios = self._figures(lambda block: measures.ratios(block, rate(block)))
        return self._labelled(ratios, pd.Index(measures.RATIOS))

    def performance(
        self, periods: Window | Iterable[Window] = USUAL_PERIODS, *, risk_free: Any = 0.0
    ) -> pd.DataFrame:
        """Return the return, the risk and their ratios, over periods up to the last date.

        Parameters
        ----------
        periods : str, int or a list of them
            ``"YTD"``, ``"all"``, a span such as ``"3Y"``, or a count of returns. As with a window,
            a span needs a return from before it. A period that the data does not cover is left
            out, with a warning unless these are the default periods.
        risk_free : float, Series or accessor
            As for `ratios`. It changes only the three ratios.

        Returns
        -------
        DataFrame
            A row for each period, with the columns `return`, `annual_return`, `annual_volatility`,
            `sharpe`, `sortino`, `mdd` and `calmar`. Under a year, `annual_return` and `calmar` are
            NaN. For a DataFrame, the column is the first index level, and each column's periods
            end on its own last date.

        Notes
        -----
        With x the returns less the risk-free rate, and Y the periods in a year, the Sharpe ratio is
        sqrt(Y) mean(x) / std(x). The Sortino ratio divides by the root mean square of min(x, 0)
        instead. A period's MDD counts from its start, or from a later peak.

        Examples
        --------
        >>> returns.dd.performance(["YTD", "3Y"])[["return", "sharpe", "mdd"]].round(3)
                return  sharpe    mdd
        period
        YTD     -0.062  -0.294  0.198
        3Y       0.226   0.590  0.198
        """
        named, rate = check_periods_to_date(periods), self._rate(risk_free, "risk_free")
        compute = partial(performance, periods=list(named.values()), risk_free=rate)
        figures = np.vstack(measure_blocks(self._source(), compute, self._single, (DrawdownError,)))
        covered, index = ~np.isnan(figures[..., 0]), pd.Index(named, object, name="period")
        if periods is not USUAL_PERIODS and not covered.all():
            warn(
                "period_left_out",
                f"The data does not cover {show_all(index[~covered.all(axis=0)])}, which the table "
                "leaves out.",
                "Pass a shorter period, or more dated history.",
                columns=() if self._single else self._obj.columns[~covered.all(axis=1)],
            )
        table = pd.DataFrame(figures[covered], index[covered.nonzero()[1]], PERFORMANCE)
        return table if self._single else self._by_owner(table, covered.sum(axis=1))

    def summary(self, alpha: float = 0.95, window: Window | None = 125) -> Labelled:
        """Return the headline figures in one table.

        Parameters
        ----------
        alpha : float
            The confidence level of expected shortfall, the threshold, CED and CDaR.
        window : int, str, Timedelta or None
            The window of the threshold and CED.

        Returns
        -------
        Series, or DataFrame with a column for each asset
            `expected_shortfall` is for one period. `current_age` and `longest_spell` are the
            last and the highest `time_under_water`. `tail_episodes` counts the episodes in
            which the tail windows have their troughs: few mean an uncertain CED. Figures that
            the data cannot give are NaN, with a warning. To sort or filter columns, use `screen`.

        Examples
        --------
        >>> returns.dd.summary()
        start                 1999-01-05 00:00:00
        end                   2018-12-31 00:00:00
        periods                              5030
        annual_return                    0.036396
        annual_volatility                0.190982
        expected_shortfall               0.028629
        mdd                              0.567754
        mdd_peak              2007-10-09 00:00:00
        mdd_trough            2009-03-09 00:00:00
        mdd_recovery          2013-03-28 00:00:00
        current_drawdown                 0.144639
        current_age                            69
        longest_spell                        1802
        threshold                        0.276206
        ced                              0.366565
        tail_episodes                           2
        cdar                             0.453279
        ulcer                             0.20259
        calmar                           0.064104
        Name: Close, dtype: object
        """
        level, length = check_alpha(alpha), check_window(window)
        compute = partial(summarise, alpha=level, window=length, names=SUMMARY)
        source = self._source()
        figures = self._all_figures(compute, source, length)
        cells = figures.astype(object)
        for row, name in enumerate(SUMMARY):
            if name in LABELS or name in COUNTS:
                known = ~np.isnan(figures[row])
                whole = figures[row, known].astype(np.int64)
                cells[row, known] = _labels(source.timeline, whole) if name in LABELS else whole
        return self._labelled(cells.T, _SUMMARY_INDEX.copy())

    def screen(
        self,
        alpha: float = 0.95,
        window: Window | None = 125,
        *,
        common: bool = False,
        benchmark: Any = None,
        risk_free: Any = 0.0,
    ) -> pd.DataFrame:
        """Return a row of figures for each column, to sort, filter and export.

        Parameters
        ----------
        alpha, window
            As for `summary`.
        common : bool
            Use only the period that all columns share. A young fund missed the old falls, so
            whole histories are not comparable; where they differ much, a warning says so.
        benchmark : Series, accessor, column name or None
            As for `relative_to`. It adds `relative_mdd`, the most that a column fell behind it,
            and `drawdown_beta`. All figures in a row are for one period, so a shorter benchmark
            shortens them all, with a warning. Against a coarser benchmark these two use its whole
            periods, and the window keeps its length in time.
        risk_free : float, Series or accessor
            As for `ratios`. It changes only the ratios.

        Returns
        -------
        DataFrame
            The figures of `summary`; the other `ratios`; and the number of `episodes`, their
            `mean_depth`, and the `mean_to_recovery` from the trough of those that recovered. The
            column `pain` is the pain ratio, while the method `pain` gives the pain index. Dates are
            by the wall clock, without a time zone, which a workbook cannot hold. A Series gives
            one row.

        See Also
        --------
        compare : The columns side by side on a page.

        Examples
        --------
        >>> panel.dd.screen().sort_values("ced")[["mdd", "ced", "calmar", "episodes"]].round(2)
                 mdd   ced  calmar  episodes
        SP500   0.57  0.37    0.06       130
        NASDAQ  0.78  0.47    0.07        96
        Oil     0.82  0.62    0.08        94
        >>> panel.dd.screen(benchmark="SP500").loc["NASDAQ", "relative_mdd"].round(3).item()
        0.609
        """
        level, length = check_alpha(alpha), check_window(window)
        rate = self._rate(risk_free, "risk_free")
        compute = partial(summarise, alpha=level, window=length, names=SCREEN, risk_free=rate)
        source, other = self._source(), None
        if check_flag("common", common) and isinstance(source, Source) and not self._single:
            source = shared_period(source)
        if benchmark is not None:
            other = CalendarMethods(self._obj, self._options)._benchmark(benchmark)
            source = benchmark_period(source, other) if isinstance(source, Source) else source
        figures = dict(zip(SCREEN, self._all_figures(compute, source, length)))
        names = self._obj.columns if not self._single else _name_of(self._obj)
        if not common:
            warn_if_unlike(names, figures["start"], figures["end"], source.timeline)
        columns = {name: _typed(name, values, source.timeline) for name, values in figures.items()}
        if other is not None:
            columns |= benchmark_figures(source, other, level, length)
        return pd.DataFrame(columns, names)

    def _all_figures(
        self, compute: Callable[[Block], Floats], source: Source | Block, window: Length | None
    ) -> Floats:
        """Return a table's figures. One that cannot be had is NaN, even for a Series."""
        return np.hstack(measure_blocks(source, compute, self._single, (DrawdownError,), [window]))


def _name_of(obj: pd.Series | pd.DataFrame) -> pd.Index:
    return pd.Index([0 if obj.ndim == 2 or obj.name is None else obj.name], tupleize_cols=False)


def _labels(timeline: Timeline, rows: np.ndarray) -> np.ndarray:
    """Return the labels at some rows as objects, and None at -1."""
    points = timeline.points.array
    labels = points[rows] if len(rows) > 1 else [points[row] for row in rows]
    return np.where(rows < 0, np.array(None), np.fromiter(labels, object))


def _typed(name: str, values: Floats, timeline: Timeline) -> Any:
    if name not in LABELS and name not in COUNTS:
        return values
    whole = np.nan_to_num(values, nan=-1).astype(np.int64)
    if name in COUNTS:
        return pd.arrays.IntegerArray(whole, whole < 0)
    labels: Any = timeline.take(whole)
    return labels.tz_localize(None) if isinstance(labels.dtype, pd.DatetimeTZDtype) else labels


def shared_period(source: Source, *, asked: bool = True) -> Source:
    """Return the rows from the latest start to the earliest end. Empty columns are ignored.

    Unless the caller `asked` for them, it warns of any rows that are left out.
    """
    starts, ends = _extents(source)
    if np.isnan(starts).all():
        return source
    latest, earliest = int(np.nanargmax(starts)), int(np.nanargmin(ends))
    first, last = int(starts[latest]), int(ends[earliest])
    points, names = source.timeline.points, source.names
    if last - first < source.options.levels:
        raise TooShortError(
            f"The columns share no period: {show(names[earliest])} ends at {show(points[last])}, "
            f"and {show(names[latest])} starts at {show(points[first])}.",
            "Drop one of them, or leave common out." if asked else "Drop one of them.",
        )
    if not asked and last - first < _COMPARABLE_SHARE * np.nanmax(ends - starts):
        warn(
            "shared_dates",
            f"Only the dates that all columns share are used: from {show(points[first])}, when "
            f"{show(names[latest])} starts, to {show(points[last])}, when "
            f"{show(names[earliest])} ends.",
            "To use more, leave out the short columns.",
        )
    return _between(source, first, last, starts)


def benchmark_period(source: Source, benchmark: History) -> Source:
    """Return the rows that a benchmark covers, and warn if others are left out."""
    filled = np.asarray(~np.isnan(source.values).all(axis=0))
    rows = np.flatnonzero(filled if source.order is None else filled[source.order])
    anchored, points = source.options.levels, source.timeline.points
    if len(rows) <= anchored:
        return source
    match = match_levels(Side(source.timeline[rows], anchored), benchmark.side, "benchmark")
    if len(match.ours) < 2:
        raise TooShortError(
            "The data and benchmark share too few dates for a return.", "Check that they overlap."
        )
    first, last = match.ours[0], match.ours[-1] - (not anchored)
    # Part of a month at either end is no reason to cut.
    if np.diff(match.ours).mean() > ANOTHER_FREQUENCY:
        first = first if 0 in match.left_out else 0
        last = last if len(rows) - 1 in match.left_out else len(rows) - 1
    if last - first + 1 == len(rows):
        return source
    warn(
        "short_benchmark",
        f"The benchmark covers only {show(points[rows[first]])} to {show(points[rows[last]])}, so "
        f"every figure leaves out the data's other {len(rows) - (last - first + 1):,} rows.",
        "To keep them, pass a longer benchmark, or none.",
    )
    return _between(source, rows[first], rows[last], _extents(source)[0])


def _extents(source: Source) -> Floats:
    """Return the first and the last row of each column; NaN for an empty one."""

    def extent(table: Table, _: int) -> Floats:
        block = Block.of_table(table)
        return np.where(block.counts > 0, block.extents(), np.nan)

    return np.hstack(in_parts(source, extent))


def _between(source: Source, first: int, last: int, starts: Floats) -> Source:
    # The whole has been checked. A running total that is cut no longer starts from zero.
    options = source.options
    cut = options.kind == "cumulative_pnl" and (first > starts).any()
    options = replace(options, kind="levels" if cut else options.kind or "returns")
    return source.between(first, last + 1, options)


def benchmark_figures(
    source: Source | Block, benchmark: History, alpha: float, window: Length | None
) -> dict[str, Floats]:
    """Return each column's relative MDD and drawdown beta; NaN, with a warning, if it has none."""
    mdds, betas = np.full((2, len(source.names)), np.nan)

    def compute(cohort: Block, shared: SharedPeriods) -> None:
        returns, timeline = doubted_returns(shared, cohort), shared.timeline
        options = replace(cohort.options, kind=cohort.options.step_kind, bars=None)
        mdds[cohort.positions] = [
            deepest(Block.of_steps(active, options, timeline))[0]
            for active in active_returns(*returns, shared)
        ]
        length = window and _in_shared_periods(window, shared)
        betas[cohort.positions] = drawdown_betas(*returns, shared, "ced", alpha, length)

    match, spared = partial(SharedPeriods.of, other=benchmark, name="benchmark"), (TooShortError,)
    measure_blocks(source, by_cohort(match, compute, spared), False, spared)
    return {"relative_mdd": mdds, "drawdown_beta": betas}


def _in_shared_periods(window: Length, shared: SharedPeriods) -> Length:
    """Keep a window's length in time, where a coarser benchmark merges the data's rows."""
    rows = np.diff(shared.match.ours).mean()
    coarser = isinstance(window, int) and rows > ANOTHER_FREQUENCY
    return max(round(window / rows), 1) if coarser else window


def warn_if_unlike(names: pd.Index, starts: Floats, ends: Floats, timeline: Timeline) -> None:
    """Warn if the columns' first and last rows differ so much that their figures mislead."""
    if np.count_nonzero(ends >= 0) < 2:
        return
    latest, earliest = np.nanargmax(starts), np.nanargmin(ends)
    if ends[earliest] - starts[latest] >= _COMPARABLE_SHARE * np.nanmax(ends - starts):
        return
    shortest, longest = (
        f"{show(names[c])} runs from {show(timeline.points[int(starts[c])])} to "
        f"{show(timeline.points[int(ends[c])])}"
        for c in _least_alike(starts, ends)
    )
    warn(
        "unlike_histories",
        f"The histories differ, so their figures are not comparable: {shortest}, and {longest}.",
        "Pass common=True for the period that all share.",
    )


def _least_alike(starts: Floats, ends: Floats) -> tuple[int, int]:
    """Return the column that shares least with the longest, and the longest."""
    longest = int(np.nanargmax(ends - starts))
    shared = np.minimum(ends, ends[longest]) - np.maximum(starts, starts[longest])
    return int(np.nanargmin(shared)), longest

"""Episodes and measures: drawdowns in time, the measures beside CED, and tables of them all."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal, NamedTuple, overload

import numpy as np
import pandas as pd

from .._arguments import check_alpha, check_choice, check_count, check_depth, check_flag
from .._arrays import Floats
from .._history import measures, recovery
from .._history.depths import drawdown_series
from .._history.episode_tables import EpisodeRows, episode_columns, episode_table
from .._history.episodes import NEVER, block_episodes, find_episodes, time_under_water
from .._history.limits import check_limits, first_stop
from .._history.measures import moments
from .._history.performance import PERFORMANCE, USUAL_PERIODS, check_periods_to_date, performance
from .._history.summary import COUNTS, LABELS, SCREEN, SUMMARY, summarise
from .._history.window_episodes import longest_spells, window_episodes
from .._inputs.block import Block
from .._inputs.history import History
from .._inputs.source import Source
from .._tails import entropic_tails, tail_mean, tail_means, thresholds
from .._time.spans import Length, Window, check_length, check_window
from .._time.timeline import Timeline
from .._warn import show_all, warn
from ..errors import DrawdownError
from .base import AccessorBase, Labelled, Scalar
from .blocks import measure_blocks
from .calendars import CalendarMethods
from .screening import benchmark_figures, benchmark_period, shared_period, warn_if_unlike


class EpisodeChoice(NamedTuple):
    """Which episodes are wanted, as the arguments of `find_episodes`."""

    min_depth: float
    by: str
    top: int | None


_SUMMARY_INDEX = pd.Index(SUMMARY)


class EpisodeMethods(AccessorBase[Scalar, Labelled]):
    """When the falls happened, how long they lasted, and their summaries."""

    def episodes(
        self,
        top: int | None = None,
        *,
        min_depth: float = 0.0,
        sort: Literal["depth", "length", "time"] = "depth",
    ) -> pd.DataFrame:
        """Return a row for each episode.

        An episode runs from the last time at a high, through the first time at its low, to the
        first time back at the high.

        Parameters
        ----------
        top : int or None
            Keep the first `top` rows of the sorted table.
        min_depth : float
            Keep episodes at least this deep.
        sort : {"depth", "length", "time"}
            Deepest, longest or earliest first.

        Returns
        -------
        DataFrame
            `peak`, `trough` and `recovery` are labels; `to_trough`, `to_recovery` (from the
            trough) and `length` count periods; `elapsed` is `length` in calendar time, on a date
            index. An open episode has `recovered` false, no recovery, and its length so far. A
            peak before the first label is missing. For a DataFrame, the column is the first
            index level.

        Notes
        -----
        If a high is touched twice, the later date is the peak; if a low is, the earlier is the
        trough. A first return that is a loss starts an episode before the first date, so its `peak`
        is missing. Levels within 1e-12 of their size count as equal, so prices of 100, 95, 100
        recover.

        Examples
        --------
        >>> returns.dd.episodes(top=2)[["peak", "trough", "recovery", "depth", "length"]]
                peak     trough   recovery     depth  length
        0 2007-10-09 2009-03-09 2013-03-28  0.567754    1376
        1 2000-03-24 2002-10-09 2007-05-30  0.491469    1803
        """
        choice = self._episode_choice(top, min_depth, sort)

        def compute(block: Block) -> EpisodeRows:
            found = block_episodes(block).at_least(choice.min_depth)
            return EpisodeRows.of(found.ranked(choice.by, choice.top))

        source = self._source()
        placed = EpisodeRows.joined(self._each_block(compute, source))
        table = episode_table(source.timeline, placed)
        if self._single:
            return table
        firsts = placed.counts.cumsum() - placed.counts
        ranks = np.arange(len(table)) - np.repeat(firsts, placed.counts)
        return self._by_owner(table.set_axis(ranks), placed.counts)

    def _episode_choice(self, top: int | None, min_depth: float, sort: str) -> EpisodeChoice:
        return EpisodeChoice(
            check_depth("min_depth", min_depth, self._options.relative, zero=True),
            check_choice("sort", sort, ("depth", "length", "time")),
            None if top is None else check_count("top", top, 0),
        )

    def time_under_water(self) -> Labelled:
        """Return the periods since the last peak, at every row.

        Returns
        -------
        Series, or DataFrame for a DataFrame
            0 at a peak. Floats, since rows outside a column's history are NaN.

        Examples
        --------
        >>> pd.Series([100, 90, 95, 100]).dd(kind="prices").time_under_water().tolist()
        [0.0, 1.0, 2.0, 0.0]
        """
        ages = self._on_rows(lambda block: block.at_levels(time_under_water(block)))
        return self._labelled(*ages)

    def rolling_episodes(self, window: Window | None = 125) -> pd.DataFrame:
        """Return each window's worst fall, and when its peak was regained.

        Parameters
        ----------
        window : int, str, Timedelta or None
            A count of returns, a span of time, or None for half a year at any frequency.

        Returns
        -------
        DataFrame
            A row for each full window, at its last label: `mdd`, and the other columns as in
            `episodes`. Recovery may lie beyond the window's end, so those columns look ahead. A
            window without a fall has no dates or durations.

        Examples
        --------
        >>> table = returns.dd.rolling_episodes(125)
        >>> table.loc["2008-12-31", ["to_trough", "to_recovery"]].astype(int).tolist()
        [72, 552]
        """
        length = check_window(window)

        def compute(history: History) -> pd.DataFrame:
            windows = history.windows(length)
            falls = window_episodes(history, windows)
            rows = history.level_rows(np.array([falls.peaks, falls.troughs, falls.recoveries]))
            columns = episode_columns(history.timeline, falls, rows)
            labels = history.step_timeline.labels[windows.first_end - 1 :]
            return pd.DataFrame({"mdd": columns.pop("depth"), **columns}, labels, copy=False)

        return self._table(compute, pd.DataFrame(), length)

    def tail_duration(self, alpha: float = 0.95, window: Window | None = 125) -> Scalar:
        """Return CED's counterpart in time: the tail mean of each window's longest spell.

        Parameters
        ----------
        alpha : float
            The confidence level.
        window : int, str, Timedelta or None
            A count of returns, a span of time, or None for half a year at any frequency.

        Returns
        -------
        float, or Series by column
            In periods. A window's longest spell is the highest `time_under_water` of that window
            taken alone, so it is at most the window's length.

        Examples
        --------
        >>> round(returns.dd.tail_duration(0.9, window=250), 1)
        245.3
        """
        level, length = check_alpha(alpha), check_window(window)

        def compute(history: History) -> float:
            return tail_mean(longest_spells(history, history.windows(length)), level)

        return self._scalar(self._each(compute, length), "tail_duration")

    def stop_time(
        self,
        *,
        depth: float | None = None,
        duration: Window | None = None,
        floor: float | None = None,
        daily_loss: float | None = None,
        lock: float | None = None,
        drawdown: float | None = None,
    ) -> Any:
        """Return the first label at which a liquidation rule would have fired.

        Parameters
        ----------
        depth, drawdown : float or None
            Fire when the drawdown reaches this depth. `drawdown` is its name in a forecast's race.
        duration : int, str, Timedelta or None
            Fire when still under water this many periods, or this long, after the peak. For a
            peak before the first label, a span counts from that label.
        floor : float or None
            Fire when the loss from the start reaches this. Like the next two, it is in the unit
            of depths. P&L, cumulative or not, starts from zero. Other bars start from their first
            close. Bars fire on their lows.
        daily_loss : float or None
            Fire when the loss from the previous day's last level reaches this. Days are those of
            the labels, in their own time zone. Weekly or monthly rows are refused.
        lock : float or None
            The line that trails the peak by `depth` stops rising once it stands this far above
            the start. 0 stops it at the start.

        Returns
        -------
        label or None, or Series of them by column
            With several rules, whichever fires first; None if none does.

        Notes
        -----
        If your trading day starts at 17:00, add seven hours to the index before you test a
        `daily_loss`.

        Examples
        --------
        >>> returns.dd.stop_time(depth=0.5)
        Timestamp('2008-11-20 00:00:00')
        >>> returns.dd.stop_time(floor=0.3, daily_loss=0.05)
        Timestamp('2000-04-14 00:00:00')
        """
        if depth is not None and drawdown is not None:
            raise DrawdownError("depth and drawdown are two names for one limit. Pass one of them.")
        name, depth = ("depth", depth) if drawdown is None else ("drawdown", drawdown)
        limits = check_limits(self._options.relative, None, depth, floor, daily_loss, lock, name)
        if all(rule is None for rule in (depth, duration, floor, daily_loss)):
            raise DrawdownError(
                "stop_time needs a rule: pass depth=, duration=, floor= or daily_loss=."
            )
        patience = None if duration is None else check_length("duration", duration)

        def compute(history: History) -> Any:
            level = first_stop(history, limits, patience)
            row = history.level_rows(np.array([level]))[0]
            return None if level == NEVER else history.timeline.points[row]

        labels = self._each(compute, block=self._block(from_zero=True))
        if self._single:
            return labels[0]
        return pd.Series(labels, self._obj.columns, dtype=object, name="stop_time")

    def recovery_curve(self, min_depth: float = 0.0) -> pd.DataFrame:
        """Return the chance of having recovered so many periods after the trough.

        This is the Kaplan-Meier estimate, so an open episode counts as censored. It counts every
        small dip, and starts from a trough that is known only in hindsight. For the chance of
        regaining the peak from today's drawdown, use ``forecast().recovery()``.

        Parameters
        ----------
        min_depth : float
            Use episodes at least this deep.

        Returns
        -------
        DataFrame
            By period from 0: `probability`, its pointwise 95% band `lower` and `upper`, and the
            episodes `at_risk`. It is empty where there are no episodes.

        Examples
        --------
        >>> returns.dd.recovery_curve(min_depth=0.03).loc[[10, 60]].round(2)
                 probability  lower  upper  at_risk
        periods
        10              0.28   0.14   0.50       20
        60              0.84   0.67   0.95        4
        """
        floor = check_depth("min_depth", min_depth, self._options.relative, zero=True)
        return self._table(
            lambda history: recovery.recovery_curve(history, find_episodes(history, floor)),
            recovery.empty_curve(),
        )

    def recovery_model(self, window: Window | None = None) -> Any:
        """Regress the time to recover on the depth and the time to the trough.

        Parameters
        ----------
        window : int, str, Timedelta or None
            None takes one observation for each episode. A window takes one for each rolling
            window, with Newey-West errors over as many lags as a window has returns.

        Returns
        -------
        statsmodels RegressionResults, or a dict of them by column
            Its `n_open` is the number of open observations left out; a warning gives it too.

        Examples
        --------
        >>> model = returns.loc[:"2017-12-18"].dd.recovery_model()
        >>> model.params.round(1).to_dict(), model.n_open
        ({'const': -14.9, 'depth': 892.2, 'to_trough': 1.1}, 0)
        """
        length = check_window(window)

        def compute(history: History) -> Any:
            if length is None:
                return recovery.recovery_regression(history, find_episodes(history), None)
            windows = history.windows(length)
            falls = window_episodes(history, windows)
            return recovery.recovery_regression(history, falls, windows.usual_length)

        return self._object(compute, length)

    @overload
    def dar(self, alpha: float = ...) -> Scalar: ...
    @overload
    def dar(self, alpha: Iterable[float]) -> Labelled: ...
    def dar(self, alpha: float | Iterable[float] = 0.95) -> Any:
        """Return the drawdown at risk: the `alpha` quantile of the drawdown series.

        Parameters
        ----------
        alpha : float, or several
            The confidence level. Several give a row each, as in `ced`.

        Returns
        -------
        float, or Series by column

        Examples
        --------
        >>> round(returns.dd.dar(0.95), 4)
        0.4189
        """
        return self._by_alpha("dar", alpha, drawdown_series, thresholds)

    @overload
    def cdar(self, alpha: float = ...) -> Scalar: ...
    @overload
    def cdar(self, alpha: Iterable[float]) -> Labelled: ...
    def cdar(self, alpha: float | Iterable[float] = 0.95) -> Any:
        """Return the conditional drawdown at risk: the mean of the worst ``1 - alpha`` depths.

        Parameters
        ----------
        alpha : float, or several
            The confidence level. Several give a row each, as in `ced`.

        Returns
        -------
        float, or Series by column

        Examples
        --------
        >>> round(returns.dd.cdar(0.95), 4)
        0.4533
        """
        return self._by_alpha("cdar", alpha, drawdown_series, tail_means)

    @overload
    def edar(self, alpha: float = ...) -> Scalar: ...
    @overload
    def edar(self, alpha: Iterable[float]) -> Labelled: ...
    def edar(self, alpha: float | Iterable[float] = 0.95) -> Any:
        """Return the entropic drawdown at risk, which lies between CDaR and the MDD.

        Parameters
        ----------
        alpha : float, or several
            The confidence level. Several give a row each, as in `ced`.

        Returns
        -------
        float, or Series by column

        Examples
        --------
        >>> round(returns.dd.edar(0.95), 4)
        0.4771
        """
        return self._by_alpha("edar", alpha, drawdown_series, entropic_tails)

    def ulcer(self) -> Scalar:
        """Return the ulcer index: the root mean square depth.

        Returns
        -------
        float, or Series by column

        Examples
        --------
        >>> round(returns.dd.ulcer(), 4)
        0.2026
        """
        return self._measured("ulcer", lambda each: moments(drawdown_series(each)).root_mean_square)

    def pain(self) -> Scalar:
        """Return the pain index: the mean depth.

        The `pain` of `ratios` and `screen` is the pain ratio: the annual excess return over this.

        Returns
        -------
        float, or Series by column

        Examples
        --------
        >>> round(returns.dd.pain(), 4)
        0.1511
        """
        return self._measured("pain", lambda block: moments(drawdown_series(block)).mean)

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

"""Episodes: when drawdowns happened, how long they lasted, and when a limit would have fired."""

from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import check_alpha, check_choice, check_count, check_depth
from .._history import recovery
from .._history.episode_tables import EpisodeRows, episode_columns, episode_table
from .._history.episodes import NEVER, block_episodes, find_episodes, time_under_water
from .._history.limits import check_limits, first_stop
from .._history.window_episodes import longest_spells, window_episodes
from .._inputs.block import Block
from .._inputs.history import History
from .._tails import tail_mean
from .._time.spans import Window, check_length, check_window
from ..errors import DrawdownError
from .base import AccessorBase, Labelled, Scalar


class EpisodeChoice(NamedTuple):
    """Which episodes are wanted, as the arguments of `find_episodes`."""

    min_depth: float
    by: str
    top: int | None


class EpisodeMethods(AccessorBase[Scalar, Labelled]):
    """When the falls happened, and how long they lasted."""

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

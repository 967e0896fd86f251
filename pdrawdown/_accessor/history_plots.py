"""Charts of what happened."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from .._arguments import check_alpha, check_depth, check_flag
from .._history.depths import tolerances
from .._history.episodes import NEVER, Episodes, find_episodes
from .._history.window_episodes import window_episodes
from .._inputs.history import History
from .._time.timeline import Timeline, read_timeline
from .._time.windows import Window, check_length, period_of, spell_length
from .._units import spell, spell_tail
from .._warn import hold_warnings_of_methods
from ..distribution._interface import density_of
from .methods import Methods

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@hold_warnings_of_methods
class HistoryPlots:
    """The charts that a Series and a DataFrame both have."""

    def __init__(self, accessor: Methods[Any, Any]) -> None:
        self._dd, self._unit = accessor, accessor._options.unit

    @property
    def _names(self) -> pd.Index:
        obj = self._dd._obj
        if not self._dd._single:
            return obj.columns
        return pd.Index([obj.name if obj.ndim == 1 else None], dtype=object, tupleize_cols=False)

    @property
    def _timeline(self) -> Timeline:
        return read_timeline(self._dd._obj)[0]

    @property
    def _period(self) -> str:
        """What a row is called, such as "day". A lone history may skip some of the table's rows."""
        if len(self._names) > 1:
            return period_of(self._timeline, self._dd._options.periods_per_year)
        return self._dd._histories()[0].period_name()

    def _spell_length(self, length: Window) -> str:
        return spell_length(length, self._period)

    def _spell_ced(self, alpha: float, window: Window) -> str:
        return f"the {spell_tail(alpha)} of windows of {self._spell_length(window)}"

    def _lines(self, ax: Axes | None, values: Any, label: str, title: str) -> Axes:
        from .._plotting.series import lines

        table = pd.DataFrame(values).set_axis(self._names, axis=1)
        return lines(ax, table, self._timeline, self._unit, label, title)

    def underwater(self, *, ax: Axes | None = None) -> Axes:
        """Draw the drawdown, pointing down; for more than six columns, as a heat map.

        Parameters
        ----------
        ax : Axes or None
            Where to draw. None makes a new figure.

        Returns
        -------
        Axes

        Examples
        --------
        >>> returns.dd.plot.underwater().get_title()
        'Close: The fall from the last peak; the deepest was 56.8%'
        """
        depths = self._dd.drawdown()
        source = "" if self._dd._options.bars is None else ", from highs to lows"
        worst = spell(np.fmax.reduce(depths.to_numpy(), axis=None, initial=0), self._unit)
        title = f"The fall from the last peak{source}; the deepest was {worst}"
        return self._lines(ax, 0 - depths, "drawdown", title)

    def episodes(
        self,
        top: int | None = 5,
        *,
        min_depth: float = 0.0,
        sort: Literal["depth", "length", "time"] = "depth",
        ax: Axes | None = None,
    ) -> Axes:
        """Draw wealth with episodes shaded; for several columns, a row of episodes for each.

        Parameters
        ----------
        top, min_depth, sort
            As for `DrawdownAccessor.episodes`.
        ax : Axes or None

        Returns
        -------
        Axes

        Examples
        --------
        >>> returns.dd.plot.episodes(top=3).get_title()
        'Close: The 3 deepest episodes'
        """
        from .._plotting import episodes

        choice, histories = self._dd._episode_choice(top, min_depth, sort), self._dd._histories()
        found = self._dd._each(lambda history: find_episodes(history, *choice), histories)
        count = max((len(each.depths) for each in found if each is not None), default=0)
        order = {"depth": "deepest", "length": "longest", "time": "first"}[sort]
        few = {0: "No episodes", 1: f"The {order} episode"}
        title = few.get(count, f"The {count} {order} episodes")
        title += self._at_least(min_depth)
        if len(histories) == 1 and found[0] is not None:
            return episodes.shaded_wealth(ax, histories[0], found[0], title)
        return episodes.timelines(ax, histories, found, f"{title} in each column")

    def _at_least(self, min_depth: float) -> str:
        return f" of at least {spell(min_depth, self._unit)}" if min_depth else ""

    def distribution(
        self,
        window: Window = 125,
        *,
        step: Window = 1,
        alpha: float = 0.95,
        gev: bool = False,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the windows' MDDs with the threshold, CED and the tail; a row for each column.

        Parameters
        ----------
        window, step, alpha
            As for `DrawdownAccessor.ced`.
        gev : bool
            Add the fitted generalised extreme value distribution.
        ax : Axes or None

        Returns
        -------
        Axes

        Examples
        --------
        >>> returns.dd.plot.distribution(125, gev=True).get_title()
        'Close: The deepest fall in each window of 125 days'
        """
        from .._plotting.tails import densities

        level, fitted = check_alpha(alpha), check_flag("gev", gev)
        of_windows = self._dd._window_distribution(window, step)
        found = self._dd._each(lambda history: density_of(of_windows(history), level, fitted))
        title = f"The deepest fall in each window of {self._spell_length(window)}"
        title += f", {self._spell_length(step)} apart" if step != 1 else ""
        return densities(ax, found, self._names, level, self._unit, title)

    def surface(
        self,
        alphas: Iterable[float] = (0.9, 0.95, 0.99),
        windows: Iterable[Window] = (20, 60, 125, 250),
        *,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw CED by window and alpha: as lines or, for several columns, as numbered cells.

        Parameters
        ----------
        alphas, windows
            As for `DrawdownAccessor.ced_surface`.
        ax : Axes or None

        Returns
        -------
        Axes

        Examples
        --------
        >>> len(returns.dd.plot.surface([0.9, 0.99], range(20, 500, 20)).lines)
        2
        """
        from .._plotting.surfaces import surface, surfaces

        table, names = self._dd.ced_surface(alphas, windows), self._names
        if len(names) > 1:
            return surfaces(ax, table, names, self._unit, self._period)
        return surface(
            ax, table.set_axis(table.index.get_level_values(-1)), names[0], self._unit, self._period
        )

    def rolling_ced(
        self,
        alpha: float = 0.95,
        window: Window = 125,
        *,
        lookback: Window | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw CED through time.

        Parameters
        ----------
        alpha, window, lookback
            As for `DrawdownAccessor.rolling_ced`.
        ax : Axes or None

        Returns
        -------
        Axes

        Examples
        --------
        >>> panel.dd.plot.rolling_ced(lookback=1260).get_title()
        'CED of the worst 5% of windows of 125 days, in the last 1,260 days'
        """
        values = self._dd.rolling_ced(alpha, window, lookback=lookback)
        past = (
            "all history so far" if lookback is None else f"the last {self._spell_length(lookback)}"
        )
        return self._lines(ax, values, "CED", f"CED of {self._spell_ced(alpha, window)}, in {past}")

    def recovery(
        self, min_depth: float = 0.0, *, window: Window | None = None, ax: Axes | None = None
    ) -> Axes:
        """Draw the time from trough to recovery against depth, with open episodes marked.

        Parameters
        ----------
        min_depth : float
            Keep falls at least this deep.
        window : int, str, Timedelta or None
            None takes the episodes. A window takes the distinct worst falls of the windows.
        ax : Axes or None

        Returns
        -------
        Axes

        Examples
        --------
        >>> returns.dd.plot.recovery(0.02).get_title()
        'Close: Recovery from episodes of at least 2.0%'
        """
        from .._plotting.episodes import recoveries

        floor = check_depth("min_depth", min_depth, self._dd._options.relative, zero=True)
        length = None if window is None else check_length("window", window)

        def falls(history: History) -> Episodes:
            if length is None:
                return find_episodes(history, floor)
            found = window_episodes(history, history.windows(length))
            new = (np.diff(found.peaks, prepend=NEVER) | np.diff(found.troughs, prepend=NEVER)) != 0
            deep = found.depths >= floor - tolerances(history.block)[0]
            return found[new & deep & (found.peaks != NEVER)]

        histories = self._dd._histories()
        what = "episodes" if window is None else f"the worst falls in {self._spell_length(window)}"
        title = f"Recovery from {what}{self._at_least(floor)}"
        return recoveries(ax, histories, self._dd._each(falls, histories), title, self._period)

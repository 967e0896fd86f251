"""Charts of what happened."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from .._arguments import check_alpha, check_depth, check_flag
from .._history.depths import tolerance
from .._history.episodes import NEVER, Episodes, find_episodes
from .._history.window_episodes import window_episodes
from .._inputs.history import History
from .._inputs.windows import Window, check_length, history_windows
from .._units import spell, spell_setting
from .._warn import hold_warnings_of_methods

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from . import DrawdownAccessor


@hold_warnings_of_methods
class HistoryPlots:
    """The charts that a Series and a DataFrame both have."""

    def __init__(self, accessor: DrawdownAccessor[Any, Any]) -> None:
        self._dd, self._unit = accessor, accessor._options.unit

    @property
    def _names(self) -> pd.Index:
        obj = self._dd._obj
        if not self._dd._single:
            return obj.columns
        return pd.Index([obj.name if obj.ndim == 1 else None], dtype=object, tupleize_cols=False)

    def _lines(self, ax: Axes | None, values: Any, label: str, title: str) -> Axes:
        from .._plotting.series import lines

        table = pd.DataFrame(values).set_axis(self._names, axis=1)
        return lines(ax, table, self._dd._histories()[0].timeline, self._unit, label, title)

    def underwater(self, *, ax: Axes | None = None) -> Axes:
        """Draw the drawdown, pointing down.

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
        'Close: Drawdown, at most 56.8%'
        """
        depths = self._dd.drawdown()
        source = "" if self._dd._options.bars is None else " from highs and lows"
        worst = spell(np.fmax.reduce(depths.to_numpy(), axis=None, initial=0), self._unit)
        return self._lines(ax, 0 - depths, "drawdown", f"Drawdown{source}, at most {worst}")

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
        """Draw the windows' MDDs with DT, CED and the tail; for several columns, a row each.

        Parameters
        ----------
        window, step, alpha
            As for `DrawdownAccessor.ced`.
        gev : bool
            Add the fitted generalised extreme value law.
        ax : Axes or None

        Returns
        -------
        Axes

        Examples
        --------
        >>> returns.dd.plot.distribution(125, gev=True).get_title()
        'Close: Rolling MDD (95%, window 125)'
        """
        from .._plotting.tails import densities

        level, fitted = check_alpha(alpha), check_flag("gev", gev)
        laws = self._dd._each(self._dd._window_law(window, step))
        setting = spell_setting(level, window) + (f", step {step}" if step != 1 else "")
        title = f"Rolling MDD ({setting})"
        return densities(ax, laws, self._names, level, fitted, self._unit, title)

    def surface(
        self,
        alphas: Iterable[float] = (0.9, 0.95, 0.99),
        windows: Iterable[Window] = (20, 60, 125, 250),
        *,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw CED by window and alpha: as lines or, for several columns, as coloured cells.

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
        from .._plotting.tails import surface, surfaces

        table, names = self._dd.ced_surface(alphas, windows), self._names
        if len(names) > 1:
            return surfaces(ax, table, names, self._unit)
        return surface(ax, table.set_axis(table.index.get_level_values(-1)), names[0], self._unit)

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
        'CED (95%, window 125), lookback 1260'
        """
        values = self._dd.rolling_ced(alpha, window, lookback=lookback)
        memory = "all history so far" if lookback is None else f"lookback {lookback}"
        return self._lines(ax, values, "CED", f"CED ({spell_setting(alpha, window)}), {memory}")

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
            found = window_episodes(history, history_windows(history, length))
            new = (np.diff(found.peaks, prepend=NEVER) | np.diff(found.troughs, prepend=NEVER)) != 0
            deep = found.depths >= floor - tolerance(history)
            return found[new & deep & (found.peaks != NEVER)]

        histories = self._dd._histories()
        what = "episodes" if window is None else f"the worst falls (window {window})"
        title = f"Recovery from {what}{self._at_least(floor)}"
        return recoveries(ax, histories, self._dd._each(falls, histories), title)

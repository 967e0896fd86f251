"""Charts: ``obj.dd.plot``."""

from collections.abc import Callable, Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._arguments import check_alpha, check_count, check_depth, check_flag
from .._display import Axes
from .._history.episodes import Episodes, find_episodes
from .._history.window_episodes import distinct_window_falls
from .._inputs.assets import Ended
from .._inputs.history import History
from .._inputs.realised import read_realised
from .._inputs.resampling import by_year_and_month, monthly_returns
from .._inputs.weights import Bounds, Weights
from .._optimiser.mandate import Constraints
from .._optimiser.measures import MEASURES
from .._parallel import Seed
from .._portfolio.allocation import frontier as frontier_table
from .._portfolio.allocation import living_assets
from .._portfolio.methods import annual_means, read_mandate, risk_parity
from .._time.bins import Rule
from .._time.cadence import Cadence
from .._time.periods import Periods
from .._time.spans import Length, Window, check_window, spell_length
from .._time.timeline import Timeline, read_timeline
from .._units import spell, spell_tail
from .._warn import label, warn
from ..distribution._interface import density_of
from ..errors import ConvergenceError, InfeasibleError
from ..models._model import Start
from .methods import Methods
from .portfolios import Risk

_RISK_NAMES = {name: measure.title for name, measure in MEASURES.items()}
_RISK_NAMES |= {"es": "expected shortfall", "volatility": "volatility"}


class DrawdownPlots:
    """The charts under ``obj.dd.plot``. Each returns its Axes and never calls ``show``.

    Examples
    --------
    >>> returns.dd.plot.underwater().figure.savefig("underwater.png")
    """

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
            return Cadence(self._timeline.times, self._dd._options.periods_per_year).period
        return self._dd._block().cadence_of(0).period

    def _spell_length(self, length: Window | None) -> str:
        return spell_length(length, self._period)

    def _spell_ced(self, alpha: float, window: Window | None) -> str:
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
        'Close: Drawdown, with a maximum of 56.8%'
        """
        depths = self._dd.drawdown()
        source = "" if self._dd._options.bars is None else ", from highs to lows"
        worst = spell(np.fmax.reduce(depths.to_numpy(), axis=None, initial=0), self._unit)
        title = f"Drawdown{source}, with a maximum of {worst}"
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

        choice = self._dd._episode_choice(top, min_depth, sort)
        histories, found = self._episodes(lambda history: find_episodes(history, *choice))
        count = max((len(each.depths) for each in found if each is not None), default=0)
        order = {"depth": "deepest", "length": "longest", "time": "first"}[sort]
        few = {0: "No episodes", 1: f"The {order} episode"}
        title = few.get(count, f"The {count} {order} episodes")
        title += self._at_least(min_depth)
        if len(histories) == 1 and found[0] is not None:
            return episodes.shaded_wealth(ax, histories[0], found[0], title)
        return episodes.timelines(ax, histories, found, f"{title} in each column")

    def months(self, *, ax: Axes | None = None) -> Axes:
        """Draw each month's return, with a row for each year; for several columns, the last twelve.

        Each return counts in the month in which it ends, so weeks give only rough months.

        Examples
        --------
        >>> returns.dd.plot.months().get_title()
        'Close: Monthly returns, in percent'
        """
        from .._plotting.canvas import heading
        from .._plotting.series import months

        options, block = self._dd._options, self._dd._block()
        histories = [History(block, column) for column in range(len(block.names))]
        table = pd.concat([monthly_returns(each) for each in histories], axis=1, sort=True)
        title = "Monthly P&L" if options.money else "Monthly returns"
        if len(self._names) > 1:
            table = table.set_axis(self._names, axis=1).tail(12)
            table = table.rename(index=lambda month: f"{month.strftime('%b')}\n{month.year}").T
            return months(ax, table, self._unit, title)
        grid = by_year_and_month(table.iloc[:, 0])
        return months(ax, grid, self._unit, heading(title, self._names))

    def _episodes(
        self, find: Callable[[History], Episodes], *windows: Length | None
    ) -> tuple[list[History], list[Episodes | None]]:
        block = self._dd._block()
        histories = [History(block, column) for column in range(len(block.names))]
        return histories, self._dd._each(find, *windows, block=block)

    def _at_least(self, min_depth: float) -> str:
        return f" of at least {spell(min_depth, self._unit)}" if min_depth else ""

    def distribution(
        self,
        window: Window | None = 125,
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
        'Close: Maximum drawdown in each window of 125 days'
        """
        from .._plotting.tails import densities

        level, fitted = check_alpha(alpha), check_flag("gev", gev)
        of_windows, length = self._dd._window_distribution(window, step), check_window(window)
        found = self._dd._each(lambda each: density_of(of_windows(each), level, fitted), length)
        title = f"Maximum drawdown in each window of {self._spell_length(window)}"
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
        from .._plotting.tails import surface, surfaces

        table, names = self._dd.ced_surface(alphas, windows), self._names
        if len(names) > 1:
            return surfaces(ax, table, names, self._unit, self._period)
        table = table.set_axis(table.index.get_level_values(-1))
        return surface(ax, table, names[0], self._unit, self._period)

    def rolling_ced(
        self,
        alpha: float = 0.95,
        window: Window | None = 125,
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
        last = f"the last {self._spell_length(lookback)}"
        past = "all history so far" if lookback is None else last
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
        length = check_window(window)

        def falls(history: History) -> Episodes:
            if length is None:
                return find_episodes(history, floor)
            return distinct_window_falls(history, history.windows(length), floor)

        deepest = f"the maximum drawdowns in {self._spell_length(window)}"
        what = "episodes" if window is None else deepest
        title = f"Recovery from {what}{self._at_least(floor)}"
        return recoveries(ax, *self._episodes(falls, length), title, self._period)

    def __call__(self, *, ax: Axes | None = None) -> Axes:
        """Draw `underwater`.

        Examples
        --------
        >>> returns.dd.plot().get_ylabel()
        'drawdown'
        """
        return self.underwater(ax=ax)

    def _spell_setting(self, risk: str, alpha: float, window: Window | None) -> str:
        """State a measure's parameters in brackets, if it has any."""
        if risk == "ced":
            return f" ({self._spell_ced(alpha, window)})"
        has_tail = risk == "es" or (risk in MEASURES and MEASURES[risk].setting(alpha, window))
        return f" (the {spell_tail(alpha)} of {self._period}s)" if has_tail else ""

    def contributions(
        self,
        weights: Weights = None,
        alpha: float = 0.95,
        window: Window | None = 125,
        *,
        risk: Risk = "ced",
        method: Literal["exact", "numerical"] = "exact",
        h: float = 1e-3,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw each asset's fraction of CED beside its weight and its fraction of volatility.

        Parameters
        ----------
        weights, alpha, window, risk, method, h
            As for `DrawdownAccessor.contributions`.
        ax : Axes or None

        Returns
        -------
        Axes

        Examples
        --------
        >>> panel.dd.plot.contributions([0.5, 0.3, 0.2]).get_title()
        'Shares of the CED of 37.3% (the worst 5% of windows of 125 days)'
        """
        from .._plotting.portfolios import shares

        split = self._dd.contributions(weights, alpha, window, risk=risk, method=method, h=h)
        table = split[["weight"]].copy()
        if risk != "volatility":
            usual = self._dd.contributions(weights, risk="volatility")
            table["share of volatility"] = usual["fraction"]
        table[f"share of {_RISK_NAMES[risk]}"] = split["fraction"]
        total = spell(split["contribution"].sum(), self._unit)
        title = f"Shares of the {_RISK_NAMES[risk]} of {total}"
        return shares(ax, table, title + self._spell_setting(risk, alpha, window))

    def rolling_contributions(
        self,
        weights: Weights = None,
        alpha: float = 0.95,
        window: Window | None = 125,
        *,
        lookback: Window,
        step: Window = 1,
        risk: Risk = "ced",
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the fractions of risk through time, with negative ones stacked below zero.

        Parameters
        ----------
        weights, alpha, window, lookback, step, risk
            As for `DrawdownAccessor.rolling_contributions`.
        ax : Axes or None

        Returns
        -------
        Axes

        Examples
        --------
        >>> panel.dd.plot.rolling_contributions(lookback=1260, step=21).get_title()
        'Shares of CED (the worst 5% of windows of 125 days), in the last 1,260 days'
        """
        from .._plotting.series import stacked

        table, dates = self._dd._rolling_fractions(weights, alpha, window, lookback, step, risk)
        title = f"Shares of {_RISK_NAMES[risk]}{self._spell_setting(risk, alpha, window)}"
        title += f", in the last {self._spell_length(lookback)}"
        return stacked(ax, table, dates, f"share of {_RISK_NAMES[risk]}", title)

    def attribution(
        self,
        weights: Weights | pd.DataFrame = None,
        *,
        rebalance: Rule | int = 1,
        top: int | None = 5,
        periods: Periods | None = None,
        ended: Ended = "cut",
        ax: Axes | None = None,
        **terms: Any,
    ) -> Axes:
        """Draw each deep fall of a portfolio as a bar, split among the holdings that caused it.

        Parameters
        ----------
        weights, rebalance, top, periods, ended
            As for `DrawdownAccessor.attribution`.
        ax : Axes or None
        **terms
            Its `cost`, `cash`, `borrow` and `band`.

        Returns
        -------
        Axes

        Examples
        --------
        >>> panel.dd.plot.attribution(rebalance="ME").get_title()
        'Who lost the money in the deepest drawdowns'
        """
        from .._plotting.portfolios import losses

        table = self._dd.attribution(
            weights, rebalance=rebalance, top=top, periods=periods, ended=ended, **terms
        )
        if periods is not None:
            return losses(ax, table, self._unit, "Who lost the money in each period")
        spans = [f"{label(peak, 'the start')} to {label(trough)}" for peak, trough in table.index]
        title = "Who lost the money in the deepest drawdowns"
        return losses(ax, table.set_axis(spans), self._unit, title)

    def frontier(
        self,
        alpha: float = 0.95,
        window: Window | None = 125,
        *,
        points: int = 20,
        bounds: Bounds = (0, 1),
        constraints: Constraints | None = None,
        max_gross: float | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the frontier of return and CED, with the assets and the parity portfolio.

        Parameters
        ----------
        alpha, window, points, bounds, constraints, max_gross
            As for `DrawdownAccessor.ced_frontier`. Parity takes no bounds or constraints.
        ax : Axes or None

        Returns
        -------
        Axes

        Examples
        --------
        >>> panel.dd.plot.frontier(points=5).get_title()
        'The least CED for each return (the worst 5% of windows of 125 days)'
        """
        from .._plotting.portfolios import frontier

        universe, problem = self._dd._problem(alpha, window)
        request = read_mandate(problem, bounds=bounds, constraints=constraints, max_gross=max_gross)
        living, alive = living_assets(universe)
        curve = frontier_table(request, living, alive, check_count("points", points, 2))
        ced, means = problem.risk(living, "ced"), annual_means(living)
        alone = [ced.of_returns(asset) for asset in living.returns]
        assets = pd.DataFrame({"ced": alone, "return": means}, living.names).reindex(problem.names)
        try:
            even = risk_parity(problem).solve(living, alive, None).weights
            parity = ced.value(even), float(means @ even)
        except (InfeasibleError, ConvergenceError) as error:
            warn("no_parity", f"The chart has no parity portfolio. {error.cause}", error.cure)
            parity = None
        title = f"The least CED for each return{self._spell_setting('ced', alpha, window)}"
        return frontier(ax, curve, assets, parity, self._unit, title)

    def bands(
        self,
        horizon: Window = 250,
        *,
        levels: float | Iterable[float] = (0.95, 0.99),
        model: Any = "garch-t",
        n_paths: int = 100_000,
        start: Start = "last",
        seed: Seed = None,
        include_current: bool = False,
        realised: pd.Series | pd.DataFrame | np.ndarray | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the mean and the bands of the coming MDD; for several columns, at the last step.

        Parameters
        ----------
        horizon, levels, model, n_paths, start, seed, include_current
            As for `DrawdownAccessor.mdd_bands`.
        realised : Series, DataFrame, array or None
            The depths, or the running MDD, that followed, one for each step from 1:
            ``later_returns.dd.drawdown()``. Several columns need them up to the horizon.
        ax : Axes or None

        Returns
        -------
        Axes

        Examples
        --------
        >>> later = returns.loc["2018":].dd.drawdown()
        >>> returns.loc[:"2017"].dd.plot.bands(realised=later, seed=0).get_title()
        'Close: Maximum drawdown in the next 250 days, by the model garch-t'
        """
        from .._plotting.bands import at_horizon, fan

        names, relative = self._names, self._dd._options.relative
        options: dict[str, Any] = {"levels": levels, "model": model, "n_paths": n_paths}
        options |= {"start": start, "seed": seed, "include_current": include_current}
        table = self._dd.mdd_bands(horizon, **options)
        steps = table.index.get_level_values(-1)
        count = steps.max()
        followed = None if realised is None else read_realised(realised, names, count, relative)
        title = f"Maximum drawdown in the next {self._spell_length(horizon)}, by the model "
        title += model if isinstance(model, str) else type(model).__name__
        title += ", from long-run volatility" if start == "long_run" else ""
        title += ", with the current drawdown" if include_current else ""
        if len(names) > 1:
            last = table[np.append(steps[1:] == 1, True)].set_axis(names)
            reached = None if followed is None else followed[:, -1]
            return at_horizon(ax, last, reached, self._unit, title)
        table = table.set_axis(steps)
        path = None if followed is None else followed[0]
        return fan(ax, table, path, names[0], self._unit, title, self._period)

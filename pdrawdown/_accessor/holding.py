"""Holding a portfolio: its returns, what caused its falls, and its size."""

from typing import Any

import numpy as np
import pandas as pd

from .._arguments import check_alpha, check_count, check_depth
from .._arrays import Floats
from .._checks.sanity import check_schedule
from .._checks.windows import doubt_window
from .._history.limits import warn_of_wrong_unit
from .._history.rolling import rolling_mdd_of_returns
from .._inputs.assets import Assets, Ended, Universe
from .._inputs.history import History
from .._inputs.weights import Cost, Schedule, Weights, read_holdings, read_schedule
from .._optimiser.risk import financed_leverage_for, leverage_for
from .._portfolio.attribution import as_factor_portfolio
from .._portfolio.contributions import contribution_table, marginals
from .._portfolio.holding import Holding
from .._portfolio.rebalancing import plan_trades
from .._portfolio.terms import read_terms
from .._tails import tail_mean
from .._time.bins import Rule
from .._time.cadence import DEFAULT_WINDOW
from .._time.periods import Periods, check_periods
from .._time.spans import Length, Window, check_window
from .._warn import show_all, warn
from ..errors import DrawdownError
from .base import AccessorBase, Labelled, Scalar


def window_on(assets: Assets, window: Length | None, used: bool = True) -> Length:
    """Return a portfolio's window, with None as half a year. One that is `used` is doubted."""
    if used:
        doubt_window(assets.timeline, window)
    return assets.cadence.window(window) if used else window or DEFAULT_WINDOW


class HoldingMethods(AccessorBase[Scalar, Labelled]):
    """Given weights, held through time."""

    def _held(self, weights: Weights, universe: Universe | None = None) -> tuple[Assets, Floats]:
        """Return the assets while all that are held exist, and one set of weights."""
        universe = universe or self._universe()
        held = read_holdings(weights, universe.assets)
        return universe.while_all_exist(held != 0), held

    def _holding(
        self, weights: Any, rebalance: Any, cost: Any, ended: Any, cash: Any, borrow: Any, band: Any
    ) -> Holding:
        """Check the arguments of `portfolio`, which come in its order."""
        financing, universe = self._financing(cash, borrow), self._universe(ended)
        if isinstance(weights, pd.DataFrame):
            check_schedule(schedule := read_schedule(weights, universe))
        else:
            assets, held = self._held(weights, universe)
            schedule = Schedule(assets, held[np.newaxis])
        terms = read_terms(schedule.assets, cost, financing, band)
        trades = plan_trades(schedule, rebalance, terms)
        return Holding(universe=universe, schedule=schedule, rebalance=rebalance, trades=trades)

    def portfolio(
        self,
        weights: Weights | pd.DataFrame = None,
        *,
        rebalance: Rule | int = 1,
        cost: Cost = 0.0,
        ended: Ended = "cut",
        cash: Any = 0.0,
        borrow: Any = None,
        band: float | None = None,
    ) -> pd.Series:
        """Return the returns of a portfolio. Between trades, its holdings drift with their prices.

        Parameters
        ----------
        weights : float, Series, dict, array, DataFrame or None
            By label (an absent asset has 0) or by position; None is equal weight. One number is
            every asset's, so 1 adds up a book of P&L. What they leave of 1 is cash. A
            DataFrame has a row for each trade, which is held once its label has ended.
        rebalance : int or str
            Trade back to the weights every so many rows, at the last row of each bin of a pandas
            rule such as ``"ME"``, or ``"never"``.
        cost : float, Series or dict
            The cost of each unit of turnover, taken from the next period's return: 0.001 is ten
            basis points. The first purchase counts. By asset, it must name all that are traded.
        ended : {"cut", "cash"}
            When a holding's data ends, as in a delisting, ``"cut"`` ends the history there, with
            a warning. ``"cash"`` sells it at its last value, and keeps its weight in cash.
        cash : float, Series or accessor
            What cash earns: an annual rate, or its returns, which are read as a `benchmark` is.
            For yields, pass ``yields.dd(kind="rate")``.
        borrow : float, Series, accessor or None
            What negative cash costs, in each period that the holdings add up to more than 1.
            None is the cash rate.
        band : float or None
            Trade only if some weight is more than this from its target, and then all the way
            back. It is looked at on the `rebalance` dates, and at each new row of weights.

        Returns
        -------
        Series
            Simple returns, or money for P&L data, while all held assets exist. A loss of more
            than everything is ruin: -1, with a warning.

        Notes
        -----
        With weights h after drift, asset returns r and a rate c, a period earns h . r + (1 -
        sum(h)) c, where c is `borrow` if the weights add up to more than 1. The proceeds of a short
        sale are cash, and so is the weight of an asset that was sold or does not exist yet. Costs
        by asset must name every asset that is traded. A `band` never holds back the first purchase,
        or the sale of an asset that ended. For P&L, weights are position sizes, and do not drift.

        An asset earns 0 on a date that it lacks, and one that loses everything is never bought
        again. Positions of over 20 times wealth that end in ruin are an error, since they were
        probably given in percent.

        Examples
        --------
        >>> mix = {"SP500": 0.6, "Oil": 0.4}
        >>> [round(panel.dd.portfolio(mix, rebalance=r).dd.mdd(), 2) for r in (1, "ME", "never")]
        [0.57, 0.58, 0.74]
        >>> [round(panel.dd.portfolio({"SP500": 2}, cash=c).dd.mdd(), 2) for c in (0, 0.04)]
        [0.87, 0.91]
        """
        return self._holding(weights, rebalance, cost, ended, cash, borrow, band).returns()

    def attribution(
        self,
        weights: Weights | pd.DataFrame = None,
        *,
        rebalance: Rule | int = 1,
        top: int | None = 5,
        periods: Periods | None = None,
        ended: Ended = "cut",
        cost: Cost = 0.0,
        cash: Any = 0.0,
        borrow: Any = None,
        band: float | None = None,
    ) -> pd.DataFrame:
        """Return which holdings lost the money in each of a portfolio's deepest falls.

        Parameters
        ----------
        weights, rebalance, ended, cost, cash, borrow, band
            As for `portfolio`.
        top : int or None
            How many episodes, the deepest first. None is all.
        periods : dict, DataFrame, str or None
            Named periods to use instead of episodes, as for `stress`.

        Returns
        -------
        DataFrame
            A row for each episode, by `peak` and `trough`, and a column for each asset. A row adds
            up to its depth, or to its period's loss. An asset that gained is negative. Given a
            rate, there is a column `cash` for interest, and given a cost, one for `costs`. If an
            asset has such a name, these become ``"cash (portfolio)"`` or ``"costs (portfolio)"``.

        Examples
        --------
        >>> panel.dd.attribution(rebalance="ME", top=2).round(3)
                               SP500  NASDAQ    Oil
        peak       trough
        2008-06-06 2009-03-02  0.146   0.143  0.272
        2000-09-07 2002-10-09  0.148   0.295  0.045
        """
        count = None if top is None else check_count("top", top, 0)
        named = None if periods is None else check_periods(periods)
        holding = self._holding(weights, rebalance, cost, ended, cash, borrow, band)
        return holding.losses(count, named)

    def _factors(self, factors: Any) -> Assets:
        if isinstance(factors, str | list) and self._obj.ndim == 2:
            names = [factors] if isinstance(factors, str) else factors
            if unknown := [name for name in names if name not in self._obj.columns]:
                raise DrawdownError(f"factors names {show_all(unknown)}, which the data lacks.")
            factors = self._obj[names]
        other = self._companion(factors, "factors")
        universe = AccessorBase(pd.DataFrame(other._obj), other._options)._universe()
        if universe.gaps is not None:
            coarse = 2 * (~universe.gaps).sum(axis=1) < universe.stops - universe.starts
            if coarse.any():
                warn(
                    "coarse_factors",
                    f"The factors {show_all(universe.assets.names[coarse])} have fewer rows than "
                    "the others and count as flat between them, so their loadings are near zero.",
                    'Give all one frequency first, as factors.dd.resample("ME") does.',
                )
        return universe.while_all_exist()

    def factor_contributions(
        self,
        factors: Any,
        weights: Weights = None,
        alpha: float = 0.95,
        window: Window | None = 125,
    ) -> pd.DataFrame:
        """Return the part of CED that each factor causes.

        The returns are regressed on the factors, with a constant. They are then a portfolio of
        the factors at their loadings and of one unit of the rest, whose CED splits as usual.

        Parameters
        ----------
        factors : DataFrame, Series, accessor or list of column names
            Read as the same kind as the data, unless an accessor says otherwise. Calendars may
            differ, as for `relative_to`.
        weights : float, Series, dict, array or None
            For a DataFrame, as for `contributions`. A Series needs none.
        alpha : float
            The confidence level.
        window : int, str, Timedelta or None
            A count of returns, a span of time, or None for half a year at any frequency.

        Returns
        -------
        DataFrame
            The table of `contributions`, with a row for each factor and one for the `residual`.
            `weight` is the loading.

        References
        ----------
        Goldberg and Mahmoud (2017).

        Examples
        --------
        >>> panel["NASDAQ"].dd.factor_contributions(panel[["SP500", "Oil"]]).round(2)
                  weight  marginal  contribution  fraction
        SP500       1.18      0.20          0.31      0.67
        Oil        -0.02      0.21         -0.01     -0.01
        residual    1.00      0.13          0.16      0.35
        """
        level, length = check_alpha(alpha), check_window(window)
        if self._single and weights is None:
            history = History(self._block())
            history.require(1, "a regression")
        else:
            assets, held = self._held(weights)
            history = assets.history(assets.combine(held))
        parts, loadings = as_factor_portfolio(history, self._factors(factors))
        total, gradient = marginals(parts, loadings, "ced", level, window_on(parts, length), None)
        return contribution_table(parts.names, loadings, total, gradient)

    def scale_to_ced(
        self,
        target: float,
        alpha: float = 0.95,
        window: Window | None = 125,
        *,
        cash: Any = 0.0,
        borrow: Any = None,
    ) -> Scalar:
        """Return the multiple of a position at which its CED is `target`, with the rest in cash.

        The multiple is kept every period. Compounded CED is not proportional to it, so dividing
        the target by today's CED would miss.

        Parameters
        ----------
        target : float
            The CED wanted: 0.15 is a fall of 15%.
        alpha : float
            The confidence level.
        window : int, str, Timedelta or None
            A count of returns, a span of time, or None for half a year at any frequency.
        cash, borrow
            What the rest earns, and what a multiple above 1 pays, as for `portfolio`.

        Returns
        -------
        float, or Series by column
            Above 1, it is leverage. A column that cannot reach the target is NaN, with a warning.

        Examples
        --------
        >>> round(returns.dd.scale_to_ced(0.15), 4)
        0.3724
        """
        wanted, level = check_depth("target", target, self._options.relative), check_alpha(alpha)
        length, financing = check_window(window), self._financing(cash, borrow)

        def compute(history: History) -> float:
            windows, relative = history.windows(length), history.relative
            warn_of_wrong_unit("target", wanted, history.options.unit, history.steps)

            def ced(returns: Floats) -> float:
                return tail_mean(rolling_mdd_of_returns(returns, windows, relative), level)

            if financing:
                rates = financing.by_period(history)
                return financed_leverage_for(ced, history.returns(), rates, relative, wanted)
            return leverage_for(ced, history.returns(), relative, wanted, "target")

        return self._scalar(self._each(compute, length, fits="inline"), "scale_to_ced")

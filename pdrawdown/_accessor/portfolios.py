"""A portfolio's returns, and which holdings cause its risk."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._arguments import check_alpha, check_choice, check_count, check_positive
from .._arrays import Floats
from .._inputs.assets import Assets, Ended, read_universe
from .._inputs.weights import Weights, read_holdings, read_schedule
from .._portfolio.contributions import RISKS, contribution_table, marginals, rolling_fractions
from .._portfolio.rebalancing import Trades, check_cost, plan_trades
from .._time.bins import Rule
from .._time.timeline import Timeline
from .._time.windows import Window, check_length, locate_windows
from .._warn import show, warn
from .base import AccessorBase, Labelled, Scalar

Risk = Literal["ced", "cdar", "edar", "mdd", "ulcer", "pain", "volatility", "es"]


class PortfolioMethods(AccessorBase[Scalar, Labelled]):
    """Methods for a DataFrame with a column for each asset."""

    def _holding(self, weights: Weights, ended: Ended = "cut") -> tuple[Assets, Floats]:
        universe = read_universe(self._obj, self._options).with_ended(ended)
        held = read_holdings(weights, universe.assets)
        return universe.while_all_exist(held != 0), held

    def _trades(
        self, weights: Any, rebalance: Any, ended: Ended, cost: float = 0.0
    ) -> tuple[Assets, Trades]:
        if isinstance(weights, pd.DataFrame):
            universe = read_universe(self._obj, self._options).with_ended(ended)
            assets, rows, in_force = read_schedule(weights, universe)
            return assets, plan_trades(assets, rows, in_force, rebalance, cost)
        assets, held = self._holding(weights, ended)
        return assets, plan_trades(assets, held[np.newaxis], None, rebalance, cost)

    def portfolio(
        self,
        weights: Weights | pd.DataFrame = None,
        *,
        rebalance: Rule | int = 1,
        cost: float = 0.0,
        ended: Ended = "cut",
    ) -> pd.Series:
        """Return the returns of a portfolio. Between trades, its holdings drift with their prices.

        Parameters
        ----------
        weights : float, Series, dict, array, DataFrame or None
            By label (an absent asset has 0) or by position; None is equal weight. One number is
            every asset's, so 1 adds up a book of P&L. What they leave of 1 is cash at zero
            return. A DataFrame has a row for each trade, which is held once its label has ended.
        rebalance : int or str
            Trade back to the weights every so many rows, at the last row of each bin of a pandas
            rule such as ``"ME"``, or ``"never"``.
        cost : float
            The cost of each unit of turnover, taken from the next period's return: 0.001 is ten
            basis points. The first purchase counts.
        ended : {"cut", "cash"}
            When a holding's data ends, as in a delisting, ``"cut"`` ends the history there, with
            a warning. ``"cash"`` sells it at its last value, and keeps its weight in cash.

        Returns
        -------
        Series
            Simple returns, or money for P&L data, while all held assets exist. A loss of more
            than everything is ruin: -1, with a warning.

        Examples
        --------
        >>> mix = {"SP500": 0.6, "Oil": 0.4}
        >>> [round(panel.dd.portfolio(mix, rebalance=r).dd.mdd(), 2) for r in (1, "ME", "never")]
        [0.57, 0.58, 0.74]
        """
        charge = check_cost(cost, self._options)
        assets, trades = self._trades(weights, rebalance, ended, charge)
        if trades.drifts or charge or isinstance(weights, pd.DataFrame):
            returns = trades.run(assets, charge).returns
        else:
            returns = assets.floored(trades.targets[0] @ assets.returns, trades.targets)
        return pd.Series(returns, assets.timeline.labels, name="portfolio", copy=False)

    def contributions(
        self,
        weights: Weights = None,
        alpha: float = 0.95,
        window: Window = 125,
        *,
        risk: Risk = "ced",
        method: Literal["exact", "numerical"] = "exact",
        h: float = 1e-3,
    ) -> pd.DataFrame:
        """Return each asset's part in the portfolio's risk.

        Parameters
        ----------
        weights : float, Series, dict, array or None
            As for `portfolio`; short weights work.
        alpha : float
            The confidence level.
        window : int, str or Timedelta
            A count of returns, or a span of time.
        risk : {"ced", "cdar", "edar", "mdd", "ulcer", "pain", "volatility", "es"}
            Volatility and expected shortfall are those of one period.
        method : {"exact", "numerical"}
            At a kink, ``"exact"`` gives the most even valid split. ``"numerical"`` takes
            central differences.
        h : float
            The change of weight for central differences.

        Returns
        -------
        DataFrame
            By asset: `weight`; `marginal`, the risk's derivative by that weight; `contribution`,
            which sums to the risk; and `fraction`, which sums to 1. A hedge's are negative.

        Examples
        --------
        >>> panel.dd.contributions().round(3)
                weight  marginal  contribution  fraction
        SP500    0.333     0.218         0.090     0.228
        NASDAQ   0.333     0.337         0.139     0.353
        Oil      0.333     0.400         0.165     0.418
        """
        level, length = check_alpha(alpha), check_length("window", window)
        check_choice("risk", risk, RISKS)
        exact = check_choice("method", method, ("exact", "numerical")) == "exact"
        change = check_positive("h", h)
        assets, held = self._holding(weights)
        total, gradient = marginals(assets, held, risk, level, length, None if exact else change)
        return contribution_table(assets.names, held, total, gradient)

    def rolling_contributions(
        self,
        weights: Weights = None,
        alpha: float = 0.95,
        window: Window = 125,
        *,
        lookback: Window,
        step: int = 1,
        risk: Risk = "ced",
    ) -> pd.DataFrame:
        """Return the fractions of risk through time, each date using only its past.

        Parameters
        ----------
        weights, alpha, window, risk
            As for `contributions`.
        lookback : int, str or Timedelta
            How many past returns each date uses.
        step : int
            The periods between dates, from the first full lookback.

        Returns
        -------
        DataFrame
            A row for each date that was computed, and a column for each asset.

        Examples
        --------
        >>> panel.dd.rolling_contributions(lookback=1260, step=1260).round(2)
                    SP500  NASDAQ   Oil
        Date
        2004-01-23   0.21    0.59  0.21
        2009-02-02   0.22    0.24  0.54
        2014-02-04   0.27    0.27  0.46
        """
        return self._rolling_fractions(weights, alpha, window, lookback, step, risk)[0]

    def _rolling_fractions(
        self,
        weights: Weights,
        alpha: float,
        window: Window,
        lookback: Window,
        step: int,
        risk: Risk,
    ) -> tuple[pd.DataFrame, Timeline]:
        level, length = check_alpha(alpha), check_length("window", window)
        memory, stride = check_length("lookback", lookback), check_count("step", step)
        check_choice("risk", risk, RISKS)
        assets, held = self._holding(weights)
        lookbacks = locate_windows(assets.timeline, memory, "lookback")
        starts, ends = lookbacks.starts[::stride], lookbacks.ends[::stride]
        measure = partial(marginals, risk=risk, alpha=level, window=length, h=None)
        table = rolling_fractions(assets, held, measure, starts, ends)
        dates = assets.timeline[ends - 1]
        if (riskless := np.isnan(table[:, 0])).any():
            warn(
                f"The portfolio has no risk to split on {riskless.sum()} dates, first "
                f"{show(dates.points[riskless][0])}, so their fractions are NaN."
            )
        return pd.DataFrame(table, dates.labels, assets.names), dates

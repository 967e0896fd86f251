"""Choosing weights by CED."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

import pandas as pd

from .._arguments import check_alpha, check_choice, check_count, check_number
from .._inputs.assets import read_universe
from .._inputs.resampling import Rule
from .._inputs.weights import Bounds, Weights
from .._inputs.windows import Window, check_length
from .._portfolio import allocation
from .._portfolio.allocation import Allocation
from .._portfolio.region import Constraints
from .._portfolio.risk import PortfolioCed
from .._portfolio.walk_forward import WalkForward, make_rule, walk
from .._units import spell_setting
from .base import AccessorBase, Labelled, Scalar


class AllocationMethods(AccessorBase[Scalar, Labelled]):
    """Allocation methods, for a DataFrame with a column for each asset."""

    def _portfolio_ced(self, alpha: float, window: Window) -> PortfolioCed:
        level, length = check_alpha(alpha), check_length("window", window)
        assets = read_universe(self._obj, self._options).while_all_exist()
        allocation.check_size(assets)
        return PortfolioCed.of(assets, level, length)

    def _allocate(
        self,
        solver: Callable[..., allocation.Solution],
        alpha: float,
        window: Window,
        **options: Any,
    ) -> Allocation:
        ced = self._portfolio_ced(alpha, window)
        solution = solver(ced, **options)
        return allocation.describe(ced, solution, solver.__name__, spell_setting(alpha, window))

    def ced_parity(
        self,
        alpha: float = 0.95,
        window: Window = 125,
        *,
        budgets: Weights = None,
        target_ced: float | None = None,
    ) -> Allocation:
        """Return long-only weights whose CED contributions are equal, or as budgeted.

        Parameters
        ----------
        alpha : float
            The confidence level.
        window : int, str or Timedelta
            A count of returns, or a span of time.
        budgets : Series, dict, array or None
            A positive share of CED for every asset; they are scaled to sum to 1.
        target_ced : float or None
            Scale the weights to this CED, instead of to a sum of 1.

        Returns
        -------
        Allocation

        Raises
        ------
        InfeasibleError
            If some long-only mix has no drawdown risk, for then parity does not exist.

        Examples
        --------
        >>> panel.dd.ced_parity(0.95, window=125).contributions.round(3)
                weight  marginal  contribution  fraction
        SP500    0.425     0.245         0.127     0.333
        NASDAQ   0.310     0.336         0.127     0.333
        Oil      0.265     0.392         0.127     0.333
        """
        return self._allocate(
            allocation.ced_parity, alpha, window, budgets=budgets, target_ced=target_ced
        )

    def vol_parity(
        self, alpha: float = 0.95, window: Window = 125, *, budgets: Weights = None
    ) -> Allocation:
        """Return long-only weights whose volatility contributions are equal, or as budgeted.

        Parameters
        ----------
        alpha, window
            Those of the CED that is reported; they do not affect the weights.
        budgets : Series, dict, array or None
            A positive share of volatility for every asset.

        Returns
        -------
        Allocation
            Its `contributions` split CED, while its `gap` is that of the volatility fractions.

        Examples
        --------
        >>> panel.dd.vol_parity().weights.round(3).to_dict()
        {'SP500': 0.412, 'NASDAQ': 0.321, 'Oil': 0.268}
        """
        return self._allocate(allocation.vol_parity, alpha, window, budgets=budgets)

    def min_ced(
        self,
        alpha: float = 0.95,
        window: Window = 125,
        *,
        bounds: Bounds = (0, 1),
        min_return: float | None = None,
        constraints: Constraints | None = None,
    ) -> Allocation:
        """Return the weights, summing to 1, of least CED.

        Parameters
        ----------
        alpha : float
            The confidence level.
        window : int, str or Timedelta
            A count of returns, or a span of time.
        bounds : (lowest, highest), or dict of such pairs by asset
            Each end may be a number, None, or a Series, dict or array by asset. An asset that is
            not named gets (0, 1).
        min_return : float or None
            The least annual arithmetic mean return.
        constraints : function or None
            From the cvxpy weight variable, in column order, to a list of convex constraints.

        Returns
        -------
        Allocation
            Proved optimal when additive; a local optimum when compounded (see its `gap`).

        Examples
        --------
        >>> panel.dd.min_ced(constraints=lambda w: [w[0] <= 0.6]).weights.round(3).to_dict()
        {'SP500': 0.6, 'NASDAQ': 0.177, 'Oil': 0.223}
        """
        options = {"bounds": bounds, "min_return": min_return, "constraints": constraints}
        return self._allocate(allocation.min_ced, alpha, window, **options)

    def max_return(
        self,
        max_ced: float,
        alpha: float = 0.95,
        window: Window = 125,
        *,
        bounds: Bounds = (0, 1),
        constraints: Constraints | None = None,
    ) -> Allocation:
        """Return the weights, summing to 1, of highest mean return within a CED limit.

        Parameters
        ----------
        max_ced : float
            The highest CED allowed.
        alpha, window, bounds, constraints
            As for `min_ced`.

        Returns
        -------
        Allocation

        Examples
        --------
        >>> panel.dd.max_return(0.4).weights.round(3).to_dict()
        {'SP500': 0.331, 'NASDAQ': 0.29, 'Oil': 0.379}
        """
        options = {"max_ced": max_ced, "bounds": bounds, "constraints": constraints}
        return self._allocate(allocation.max_return, alpha, window, **options)

    def ced_frontier(
        self,
        alpha: float = 0.95,
        window: Window = 125,
        *,
        points: int = 20,
        bounds: Bounds = (0, 1),
        constraints: Constraints | None = None,
    ) -> pd.DataFrame:
        """Return the least CED at each level of return.

        Parameters
        ----------
        alpha, window, bounds, constraints
            As for `min_ced`.
        points : int
            How many evenly spaced returns, from the least-CED portfolio's to the highest.

        Returns
        -------
        DataFrame
            A row for each point: the annual arithmetic mean `return`, the `ced`, and a column of
            weights for each asset.

        Examples
        --------
        >>> panel.dd.ced_frontier(points=3).round(3)
               return    ced  SP500  NASDAQ    Oil
        point
        0       0.071  0.355  0.801    0.00  0.199
        1       0.105  0.428  0.180    0.36  0.460
        2       0.139  0.619  0.000    0.00  1.000
        """
        count = check_count("points", points, 2)
        return allocation.frontier(self._portfolio_ced(alpha, window), count, bounds, constraints)

    def walk_forward(
        self,
        method: str | Callable[..., Any] = "ced_parity",
        alpha: float = 0.95,
        window: Window = 125,
        *,
        lookback: Window,
        rebalance: Rule | int = "ME",
        cost: float = 0.0,
        on_error: Literal["raise", "keep"] = "raise",
        **options: Any,
    ) -> WalkForward:
        """Refit an allocation through time on past data only, and hold it out of sample.

        An asset joins once it covers a whole lookback, and leaves after it ends.

        Parameters
        ----------
        method : str or function
            ``"ced_parity"``, ``"vol_parity"``, ``"min_ced"``, ``"max_return"``, ``"equal"``, or
            a function from a DataFrame of past simple returns (money, for P&L) to weights.
        alpha, window
            Those of CED.
        lookback : int, str or Timedelta
            How many past returns each fit uses.
        rebalance : str or int
            Refit on the last row of each bin of a pandas frequency, or every so many rows.
        cost : float
            The cost of each unit of turnover, taken from the next period's return: 0.001 is ten
            basis points. Keeping the weights constant between refits is not charged.
        on_error : {"raise", "keep"}
            Whether a date that cannot be solved is an error, or keeps the previous weights.
        **options
            Passed to the method, such as ``bounds`` or ``max_ced``.

        Returns
        -------
        WalkForward

        Examples
        --------
        >>> walk = panel.dd.walk_forward(lookback=1260, rebalance="YE", cost=0.001)
        >>> walk.weights.tail(2).round(2)
                    SP500  NASDAQ   Oil
        Date
        2016-12-30   0.49    0.38  0.13
        2017-12-29   0.49    0.38  0.13
        """
        level, length = check_alpha(alpha), check_length("window", window)
        memory = check_length("lookback", lookback)
        charge = check_number("cost", cost, 0, float("inf") if self._options.money else 0.5)
        keep = check_choice("on_error", on_error, ("raise", "keep")) == "keep"
        universe = read_universe(self._obj, self._options)
        if method != "equal" and not callable(method):
            allocation.check_size(universe.assets)
        rule = make_rule(method, level, length, universe.assets.names, options)
        name = method if isinstance(method, str) else getattr(method, "__name__", "function")
        return walk(universe, rule, memory, rebalance, charge, keep, f"{name}, lookback {lookback}")

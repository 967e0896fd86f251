"""Choosing weights by CED."""

from __future__ import annotations

from typing import Any

import pandas as pd

from .._arguments import check_alpha, check_count
from .._inputs.assets import Universe, read_universe
from .._inputs.weights import Bounds, Weights
from .._optimiser.mandate import Constraints
from .._portfolio.allocation import Allocation, allocate, frontier, living_assets
from .._portfolio.methods import Setting, method_named, read_mandate
from .._time.windows import Window, check_length
from .base import AccessorBase, Labelled, Scalar


class AllocationMethods(AccessorBase[Scalar, Labelled]):
    """Allocation methods, for a DataFrame with a column for each asset."""

    def _setting(self, alpha: float, window: Window) -> tuple[Universe, Setting]:
        level, length = check_alpha(alpha), check_length("window", window)
        universe = read_universe(self._obj, self._options)
        return universe, Setting(universe.assets.names, self._options, level, length)

    def _allocate(self, name: str, alpha: float, window: Window, **options: Any) -> Allocation:
        universe, setting = self._setting(alpha, window)
        return allocate(universe, setting, name, method_named(name, setting, options), window)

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
        return self._allocate("ced_parity", alpha, window, budgets=budgets, target_ced=target_ced)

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
        return self._allocate("vol_parity", alpha, window, budgets=budgets)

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
        return self._allocate("min_ced", alpha, window, **options)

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
        return self._allocate("max_return", alpha, window, **options)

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
        universe, setting = self._setting(alpha, window)
        request = read_mandate(setting, bounds=bounds, constraints=constraints)
        return frontier(request, *living_assets(universe), count)

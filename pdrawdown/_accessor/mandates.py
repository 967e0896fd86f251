"""Choosing weights by any drawdown measure, under a mandate."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from .._inputs.weights import Bounds, Weights
from .._optimiser.mandate import Constraints
from .._portfolio.allocation import Allocation
from .._time.windows import Window
from ..errors import DrawdownError
from .allocations import AllocationMethods
from .base import Labelled, Scalar

Measure = Literal["ced", "cdar", "edar", "mdd", "ulcer", "pain"]


class MandateMethods(AllocationMethods[Scalar, Labelled]):
    """Allocation methods that take the measure as an argument."""

    def optimize(
        self,
        objective: Literal["min_risk", "max_return", "max_ratio"] = "min_risk",
        risk: Measure = "ced",
        alpha: float = 0.95,
        window: Window = 125,
        *,
        bounds: Bounds = (0, 1),
        total: float | tuple[float | None, float | None] = 1,
        min_return: float | None = None,
        limits: Mapping[str, float] | None = None,
        groups: Mapping[Any, tuple[Any, float | None, float | None]] | None = None,
        previous: Weights = None,
        max_turnover: float | None = None,
        max_assets: int | None = None,
        risk_free: float = 0.0,
        constraints: Constraints | None = None,
    ) -> Allocation:
        """Return the best weights by any drawdown measure, under a mandate.

        Parameters
        ----------
        objective : {"min_risk", "max_return", "max_ratio"}
            Returns are annual arithmetic means. The ratio is the return less `risk_free`, over
            the risk.
        risk : {"ced", "cdar", "edar", "mdd", "ulcer", "pain"}
        alpha, window
            The confidence level of CED, CDaR and EDaR, and the window of CED.
        bounds : (lowest, highest), or dict of such pairs by asset
            As for `min_ced`.
        total : float or (lowest, highest)
            The sum of the weights: 0 is market neutral, and ``(0, 1)`` may hold cash, which earns
            nothing.
        min_return : float or None
            The least annual return.
        limits : dict or None
            Caps on any measures at once, as in ``{"cdar": 0.15, "mdd": 0.2}``.
        groups : dict or None
            For each name, the members and the lowest and highest sum of their weights, as in
            ``{"stocks": (["SPY", "EFA"], 0.4, None)}``.
        previous : Series, dict, array or None
            The weights held now.
        max_turnover : float or None
            The most that the sum of the absolute changes from `previous` may be.
        max_assets : int or None
            The most holdings. That search stops after 30 seconds (twice that when compounding),
            with a warning and a `gap` that bounds what it may have missed.
        risk_free : float
            The annual rate, for ``"max_ratio"``.
        constraints : function or None
            From the cvxpy weight variable, in column order, to a list of convex constraints.

        Returns
        -------
        Allocation
            Proved optimal when additive; a local optimum when compounded (see its `gap`).

        Raises
        ------
        InfeasibleError
            If the mandate cannot be met. It names the conditions that conflict, and what can be
            reached.

        Examples
        --------
        >>> best = panel.dd.optimize("max_return", "cdar", limits={"cdar": 0.2}, total=(0, 1))
        >>> round(best.risk, 3), best.weights.round(2).to_dict()
        (0.2, {'SP500': 0.0, 'NASDAQ': 0.16, 'Oil': 0.19})
        """
        if max_turnover is not None and previous is None:
            raise DrawdownError("max_turnover needs previous=, the weights that are held now.")
        options: dict[str, Any] = {"objective": objective, "risk": risk, "risk_free": risk_free}
        options |= {"bounds": bounds, "total": total, "min_return": min_return, "limits": limits}
        options |= {"groups": groups, "previous": previous, "max_turnover": max_turnover}
        options |= {"max_assets": max_assets, "constraints": constraints}
        return self._allocate("optimize", alpha, window, **options)

    def risk_parity(
        self,
        risk: Measure = "ced",
        alpha: float = 0.95,
        window: Window = 125,
        *,
        budgets: Weights = None,
    ) -> Allocation:
        """Return long-only weights whose contributions to a measure are equal, or as budgeted.

        Parameters
        ----------
        risk, alpha, window
            As for `optimize`.
        budgets : Series, dict, array or None
            A positive share of the risk for every asset; they are scaled to sum to 1.

        Returns
        -------
        Allocation

        Examples
        --------
        >>> panel.dd.risk_parity("cdar").weights.round(2).to_dict()
        {'SP500': 0.4, 'NASDAQ': 0.27, 'Oil': 0.33}
        """
        return self._allocate("risk_parity", alpha, window, risk=risk, budgets=budgets)

    def hierarchical_parity(
        self, risk: Measure = "ced", alpha: float = 0.95, window: Window = 125
    ) -> Allocation:
        """Return weights that are shared down a tree of similar assets, with no optimisation.

        The assets are ordered by Ward linkage on sqrt((1 - correlation) / 2). Each group is
        halved, and its weight is shared in inverse proportion to the halves' risks.

        Parameters
        ----------
        risk, alpha, window
            As for `optimize`.

        Returns
        -------
        Allocation

        References
        ----------
        Lopez de Prado (2016), Building diversified portfolios that outperform out of sample.

        Examples
        --------
        >>> panel.dd.hierarchical_parity("cdar").weights.round(2).to_dict()
        {'SP500': 0.35, 'NASDAQ': 0.22, 'Oil': 0.44}
        """
        return self._allocate("hierarchical_parity", alpha, window, risk=risk)

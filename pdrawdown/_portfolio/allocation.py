"""The allocation methods, from checked assets to a result."""

from __future__ import annotations

import html
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._arguments import check_depth, check_limit, check_number
from .._arrays import Floats
from .._inputs import frequency
from .._inputs.assets import Assets
from .._inputs.weights import Bounds, Weights, read_bounds, read_budgets
from .._parallel import run
from .._units import Unit, spell
from .._warn import show_all
from ..errors import DataError
from . import optimum, parity
from .attribution import contribution_table, most_even_gradient
from .region import Constraints, Region, refuse_unbounded
from .risk import PortfolioCed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ASSETS = 5000
_MOST_POINTS = 1000

# Weights, their gap, and the gradient of CED that goes with them if the solver found one.
Solution = tuple[Floats, float, Floats | None]


@dataclass(frozen=True, eq=False, repr=False)
class Allocation:
    """The result of an allocation method.

    Attributes
    ----------
    weights : Series
    ced : float
        The CED of the portfolio.
    contributions : DataFrame
        The split of that CED, as `contributions` gives it.
    gap : float
        For parity, the largest distance of a fraction from its budget. For an additive optimum,
        the most by which any allowed portfolio is better, relative to this one. For a compounded
        optimum, the same for CED linearised at these weights: a local certificate only.
    method : str
        The name of the method that gave it.

    Examples
    --------
    >>> panel.dd.ced_parity().weights.round(3).to_dict()
    {'SP500': 0.425, 'NASDAQ': 0.31, 'Oil': 0.265}
    """

    weights: pd.Series
    ced: float
    contributions: pd.DataFrame
    gap: float
    method: str
    _setting: str = field(default="")
    _unit: Unit = field(default="relative")

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw each asset's weight beside its fraction of CED.

        Parameters
        ----------
        ax : Axes or None

        Returns
        -------
        Axes

        Examples
        --------
        >>> panel.dd.ced_parity().plot().get_title()
        'ced_parity: CED(95%, window 125) = 38.0%'
        """
        from .._plotting.portfolios import shares

        table = self.contributions[["weight", "fraction"]]
        return shares(ax, table.rename(columns={"fraction": "share of CED"}), self._title())

    def _title(self) -> str:
        return f"{self.method}: CED({self._setting}) = {spell(self.ced, self._unit)}"

    def __repr__(self) -> str:
        table = self.contributions.to_string(float_format="{:.4f}".format, max_rows=60)
        return f"{self._title()}, gap {self.gap:.0e}\n{table}"

    def _repr_html_(self) -> str:
        table = self.contributions.to_html(float_format="{:.4f}".format, max_rows=60)
        return f"<p>{html.escape(self._title())}, gap {self.gap:.0e}</p>{table}"


def describe(ced: PortfolioCed, solution: Solution, method: str, setting: str) -> Allocation:
    """Return a solution with its CED and contributions."""
    weights, gap, gradient = solution
    if gradient is None:
        _, gradient = most_even_gradient(ced, weights, ced.returns(weights))
    total, names = ced.value(weights), ced.assets.names
    table = contribution_table(names, weights, total, gradient)
    labelled = pd.Series(weights, names, name="weight")
    return Allocation(labelled, total, table, gap, method, setting, ced.assets.options.unit)


def check_size(assets: Assets) -> None:
    """Refuse more assets than a solver can take."""
    check_limit("The number of assets", len(assets.names), _MOST_ASSETS)


def annual_means(assets: Assets) -> Floats:
    """Return each asset's arithmetic mean return for a year."""
    periods = frequency.periods_per_year(assets.timeline.times, assets.options.periods_per_year)
    return assets.returns.mean(axis=1) * periods


def _region(ced: PortfolioCed, bounds: Bounds, constraints: Constraints | None) -> Region:
    region = Region(*read_bounds(bounds, ced.assets.names), constraints)
    region.check()
    return region


def ced_parity(
    ced: PortfolioCed, *, budgets: Weights = None, target_ced: float | None = None
) -> Solution:
    """Solve for budgeted CED contributions."""
    target = None if target_ced is None else check_depth("target_ced", target_ced, ced.relative)
    weights, gradient, gap = parity.ced_parity(ced, read_budgets(budgets, ced.assets.names), target)
    return weights, gap, gradient


def vol_parity(ced: PortfolioCed, *, budgets: Weights = None) -> Solution:
    """Solve for budgeted volatility contributions."""
    return *parity.volatility_parity(ced.assets, read_budgets(budgets, ced.assets.names)), None


def min_ced(
    ced: PortfolioCed,
    *,
    bounds: Bounds = (0, 1),
    min_return: float | None = None,
    constraints: Constraints | None = None,
) -> Solution:
    """Solve for the least CED."""
    region = _region(ced, bounds, constraints)
    if min_return is not None:
        region = region.with_floor(annual_means(ced.assets), check_number("min_return", min_return))
    return *optimum.least_ced(ced, region), None


def max_return(
    ced: PortfolioCed,
    *,
    max_ced: float,
    bounds: Bounds = (0, 1),
    constraints: Constraints | None = None,
) -> Solution:
    """Solve for the highest mean return within a CED limit."""
    limit, region = check_depth("max_ced", max_ced, ced.relative), _region(ced, bounds, constraints)
    return *optimum.most_return(ced, region, annual_means(ced.assets), limit), None


def frontier(
    ced: PortfolioCed, points: int, bounds: Bounds, constraints: Constraints | None
) -> pd.DataFrame:
    """Return the least CED at evenly spaced returns, from the safest portfolio's to the highest."""
    check_limit("points", points, _MOST_POINTS)
    names, figures = ced.assets.names.to_flat_index(), ["return", "ced"]
    if clashing := [name for name in names if name in figures]:
        raise DataError(f"The frontier has its own column {show_all(clashing)}. Rename the asset.")
    region, means = _region(ced, bounds, constraints), annual_means(ced.assets)
    boldest = region.highest_return(means)
    refuse_unbounded(boldest)
    safest, _ = optimum.least_ced(ced, region)
    tasks = [
        partial(optimum.least_ced, ced, region.with_floor(means, float(least)))
        for least in np.linspace(means @ safest, means @ boldest, points)[1:]
    ]
    portfolios = [safest, *(weights for weights, _ in run(tasks, "python", "frontier"))]
    rows = [[means @ weights, ced.value(weights), *weights] for weights in portfolios]
    columns = pd.Index([*figures, *names], tupleize_cols=False)
    return pd.DataFrame(rows, pd.RangeIndex(points, name="point"), columns)

"""The terms on which a portfolio is held: its costs, its rates of interest, and its band."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import check_number
from .._arrays import Floats, Ints
from .._inputs.assets import Assets
from .._inputs.options import Options
from .._inputs.rates import Financing
from .._inputs.weights import read_costs
from .._warn import show_all, warn
from ..errors import DrawdownError


@dataclass(frozen=True, slots=True)
class TradingTerms:
    """The checked arguments. `cost` is one number, or one for each asset: NaN if none was given."""

    cost: float | Floats
    financing: Financing
    band: float | None

    @property
    def charges(self) -> bool:
        """Whether any trade costs anything."""
        return self.cost > 0 if isinstance(self.cost, float) else bool((self.cost > 0).any())

    def costs_for(self, targets: Floats, rows: Ints, names: pd.Index) -> Floats:
        """Return the one cost, or each asset's. All that those `rows` of targets hold need one."""
        if isinstance(self.cost, float):
            return np.array([self.cost])
        traded = targets[np.unique(rows[rows >= 0])].any(axis=0)
        if (lacking := traded & np.isnan(self.cost)).any():
            raise DrawdownError(
                f"cost has no value for {show_all(names[lacking])}, which the portfolio trades. "
                "Give a cost for each traded asset, or 0 where trading is free."
            )
        return np.nan_to_num(self.cost)

    def rates(self, assets: Assets) -> Floats:
        """Return cash's and a loan's returns as two rows, which are empty if money is free."""
        if not self.financing:
            return np.empty((2, 0))
        return np.array(self.financing.by_period(assets.history(assets.returns[0])))


def read_terms(assets: Assets, cost: Any, financing: Financing, band: Any) -> TradingTerms:
    """Check the cost of a unit of turnover, and the band."""
    money = assets.options.money
    if band is not None:
        band = check_number("band", band, 0)
        if not can_drift(assets.options, f"band={band:g}"):
            band = None
        elif band >= 1:
            raise DrawdownError(
                f"band={band:g} is {band:.0%} of wealth. For {band:g}%, pass {band / 100:g}."
            )
    costs = read_costs(cost, assets.names, highest=np.inf if money else 0.5)
    return TradingTerms(cost=costs, financing=financing, band=band)


def can_drift(options: Options, argument: str) -> bool:
    """Tell whether holdings drift, with a warning where they cannot."""
    if options.money:
        warn(
            "money_does_not_drift",
            "Weights on money are positions, which do not drift, so rebalancing changes nothing.",
            f"Leave out {argument} or, for shares of an account, convert the P&L with "
            "to_returns(capital=...).",
        )
    return not options.money

"""The result of an allocation."""

from __future__ import annotations

import contextlib
import html
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._arrays import Flags
from .._inputs.assets import Assets, Universe
from .._optimiser.measures import spell_measure
from .._units import Unit, spell
from .._warn import HeldWarnings, show, warn
from ..errors import DrawdownError, InfeasibleError, TooShortError
from .contributions import contribution_table, most_even_gradient
from .methods import Method, Setting, annual_means

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STANDINGS = {
    "proved": "Proved optimal, to a gap of {gap:.0e}.",
    "local": "A local optimum, with a gap of {gap:.0e}; compound=False gives a proved one.",
    "unproved": "The best found, not proved: another portfolio may be better by {gap:.1%}.",
    "parity": "The budgets are met, to a gap of {gap:.0e}.",
    "rule": "The weights follow a rule; nothing is optimised.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Allocation:
    """The result of an allocation method.

    Attributes
    ----------
    weights : Series
    ced : float
        The CED of the portfolio. With another measure, NaN if the history is too short for it.
    risk : float
        The value of the method's own measure; for `vol_parity`, the volatility of one period.
    annual_return : float
        The annual arithmetic mean return. NaN where the periods in a year are unknown.
    contributions : DataFrame
        The split of `risk` (for `vol_parity`, of CED), as `contributions` gives it.
    gap : float
        For parity, the largest distance of a fraction from its budget. For an additive optimum,
        the most by which any allowed portfolio is better, relative to this one. For a compounded
        optimum, the same for the risk linearised at these weights: a local certificate only.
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
    risk: float
    annual_return: float
    _measure: str  # With its parameters.
    _standing: str
    _unit: Unit

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "risk" not in state:  # Version 0.1.0 had CED alone, and kept no returns.
            optimum = "local" if state["_unit"] == "relative" else "proved"
            state = state | {
                "risk": math.nan if state["method"] == "vol_parity" else state["ced"],
                "annual_return": math.nan,
                "_measure": f"CED({state['_setting']})",
                "_standing": "parity" if state["method"].endswith("parity") else optimum,
            }
        self.__dict__.update(state)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw each asset's weight beside its share of the risk, leaving out those with no weight.

        Parameters
        ----------
        ax : Axes or None

        Returns
        -------
        Axes

        Examples
        --------
        >>> panel.dd.ced_parity().plot().get_title()
        'Weights, and shares of the CED of 38.0%'
        """
        from .._plotting.portfolios import shares

        table = self.contributions[["weight", "fraction"]]
        measure = self._measure.split("(")[0]
        table = table.rename(columns={"fraction": f"share of {measure}"})
        return shares(ax, table, f"Weights, and shares of the {measure} of {self._value()}")

    def _value(self) -> str:
        return spell(self.ced if self.method == "vol_parity" else self.risk, self._unit)

    def _lines(self) -> list[str]:
        known = not math.isnan(self.annual_return)
        earns = f", annual return {spell(self.annual_return, self._unit)}" * known
        heading = f"{self.method}: {self._measure} = {self._value()}{earns}"
        return [heading, _STANDINGS[self._standing].format(gap=self.gap)]

    def __repr__(self) -> str:
        table = self.contributions.to_string(float_format="{:.4f}".format, max_rows=60)
        return "\n".join([*self._lines(), table])

    def _repr_html_(self) -> str:
        table = self.contributions.to_html(float_format="{:.4f}".format, max_rows=60)
        return "".join(f"<p>{html.escape(line)}</p>" for line in self._lines()) + table


def living_assets(universe: Universe) -> tuple[Assets, Flags]:
    """Return the assets that can still be bought, while they all exist, and which those are."""
    assets = universe.assets
    deaths = assets.deaths()
    alive = deaths == assets.returns.shape[1]
    if alive.all():
        return universe.while_all_exist(), alive
    if not alive.any():
        raise InfeasibleError("Every asset has lost everything, so none can be bought.")
    warn(
        f"A dead asset gets no weight: it lost everything at row "
        f"{show(assets.timeline.points[deaths.min()])}, and has not moved since.",
        columns=assets.names[~alive],
    )
    assets = universe.while_all_exist(alive)
    return assets.during(0, assets.returns.shape[1], alive), alive


def allocate(
    universe: Universe, setting: Setting, name: str, method: Method, window: object
) -> Allocation:
    """Run a method on the whole history. `window` is as the caller wrote it."""
    assets, alive = living_assets(universe)
    risk = setting.risk(assets, method.measure)
    found, gap, standing, gradient = method.solve(assets, alive, None)
    returns = risk.returns(found)
    value = risk.of_returns(returns)
    if gradient is None:
        split, gradient = most_even_gradient(risk, found, returns)
        value = value if split else 0.0
    ced = annual_return = math.nan
    with HeldWarnings(), contextlib.suppress(TooShortError):  # Another measure needs no window.
        ced = value if method.measure == "ced" else setting.risk(assets, "ced").of_returns(returns)
    with contextlib.suppress(DrawdownError):
        annual_return = float(annual_means(assets) @ found)
    weights, marginals = np.zeros((2, len(alive)))
    weights[alive], marginals[alive] = found, gradient
    return Allocation(
        pd.Series(weights, setting.names, name="weight"),
        ced,
        contribution_table(setting.names, weights, value, marginals),
        gap,
        name,
        float(returns.std(ddof=1)) if name == "vol_parity" else value,
        annual_return,
        spell_measure(method.measure, setting.alpha, window),
        standing,
        setting.options.unit,
    )

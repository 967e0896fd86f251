"""Allocations on the whole history: one portfolio, or the efficient frontier."""

import contextlib
import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._arguments import check_limit
from .._arrays import Flags, Floats
from .._checks.windows import doubt_window
from .._display import Axes, Displayed
from .._inputs.assets import Assets, Universe
from .._optimiser.goals import LeastRisk, MostOf
from .._optimiser.mandate import Mandate
from .._optimiser.measures import spell_measure
from .._optimiser.programs import unit_for
from .._optimiser.risk import PortfolioRisk
from .._parallel import run
from .._units import Unit, spell
from .._warn import show, show_all, warn
from ..errors import ConvergenceError, DataError, DrawdownError, InfeasibleError, TooShortError
from .contributions import contribution_table, most_even_gradient
from .methods import MandateTemplate, Method, Problem, annual_returns, optimum

_STANDINGS = {
    "proved": "Proved optimal, to a gap of {gap:.0e}.",
    "local": "A local optimum, with a gap of {gap:.0e}; compound=False gives a proved one.",
    "unproved": "The best found, not proved: another portfolio may be better by {gap:.1%}.",
    "parity": "The budgets are met, to a gap of {gap:.0e}.",
    "bounded": "Assets off their bounds keep their budgets' proportions, to a gap of {gap:.0e}.",
    "rule": "The weights follow a rule; nothing is optimised.",
}
_IN_SAMPLE = "The risk is in sample, and usually too low: the weights were fitted to this history."
_ON_PATHS = "The risk is looking forward, on simulated paths."
# With so many free weights for each root of the number of returns, the least risk of simulated
# markets was a quarter of what followed. benchmarks/long_short.py has the study.
_FREE_PER_ROOT, _FEW_FREE = 1.5, 15
_MOST_POINTS = 1000
_FIGURES = ["return", "ced"]


@dataclass(frozen=True, eq=False, repr=False)
class Allocation(Displayed):
    """The result of an allocation method.

    Attributes
    ----------
    weights : Series
    ced : float
        The CED of the portfolio. With another measure, NaN if the history is too short for it.
    risk : float
        The value of the method's own measure; for `vol_parity`, the volatility of one period.
    annual_return : float
        The annual arithmetic mean return: by `expected_return` if that was given, and else the
        history's, which is NaN where the periods in a year are unknown.
    contributions : DataFrame
        The split of `risk` (for `vol_parity`, of CED), as `contributions` gives it.
    gap : float
        For parity, the largest distance of a fraction from its budget. For an additive optimum,
        the most by which any allowed portfolio is better, relative to this one. For a compounded
        optimum, the same for the risk linearised at these weights: a local certificate only.
    method : str
        The name of the method that gave it.
    trades : Series or None
        The new weights less the `previous` ones, if those were given.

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
    # Older pickles lack these, and so get the defaults.
    trades: pd.Series | None = None
    _risk_before: float = math.nan
    _in_sample: bool = True
    _return_is_given: bool = False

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
        which = "expected" if self._return_is_given else "annual"
        earns = f", {which} return {spell(self.annual_return, self._unit)}" if known else ""
        heading = f"{self.method}: {self._measure} = {self._value()}{earns}"
        standing = _STANDINGS[self._standing].format(gap=self.gap)
        lines = [heading, standing, _IN_SAMPLE if self._in_sample else _ON_PATHS]
        if self.trades is not None:
            lines.append(
                f"The trades take the risk from {spell(self._risk_before, self._unit)} to "
                f"{self._value()}, with a turnover of {self.trades.abs().sum():.4g}."
            )
        return lines

    _FORMAT: ClassVar = {"float_format": "{:.4f}".format, "max_rows": 60}

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        table = self.contributions.copy()
        if self.trades is not None:
            table.insert(0, "previous", (self.weights - self.trades).to_numpy())
            table.insert(1, "trade", self.trades.to_numpy())
        return self._lines(), table


def living_assets(universe: Universe) -> tuple[Assets, Flags]:
    """Return the assets that can still be bought, while they all exist, and which those are."""
    assets = universe.assets
    deaths = assets.deaths()
    alive = deaths == assets.returns.shape[1]
    if alive.all():
        return universe.while_all_exist(), alive
    if not alive.any():
        raise InfeasibleError(
            "Every asset has lost everything, so none can be bought.", "Add others."
        )
    warn(
        "dead_asset",
        "A dead asset gets no weight: it lost everything at row "
        f"{show(assets.timeline.points[deaths.min()])}, and has not moved since.",
        "Leave it out.",
        columns=assets.names[~alive],
    )
    assets = universe.while_all_exist(alive)
    return assets.during(0, assets.returns.shape[1], alive), alive


def allocate(
    universe: Universe,
    problem: Problem,
    name: str,
    method: Method,
    window: object,
    *,
    in_sample: bool = True,
) -> Allocation:
    """Run a method on the whole history or, if not `in_sample`, on simulated paths.

    `window` is as the caller wrote it.
    """
    assets, alive = living_assets(universe)
    if method.uses_window:
        doubt_window(assets.timeline, problem.window)
    risk = problem.risk(assets, method.measure)
    found, gap, standing, gradient, free = method.solve(assets, alive, None)
    if in_sample and free >= _FEW_FREE:
        # A resampled history knows no more than the rows that it was drawn from.
        distinct = len({row.tobytes() for row in assets.returns.T})
        if free >= _FREE_PER_ROOT * math.sqrt(distinct):
            cause = (
                f"{free} weights were chosen freely to fit {distinct:,} returns, so they mostly "
                "fit noise. In simulations, about four times the stated risk followed, or more."
            )
            cure = "Judge the mandate by walk_forward, which tests it on later returns."
            warn("fitted_noise", cause, cure)
    returns = risk.returns(found)
    value = risk.of_returns(returns)
    if gradient is None:
        split, gradient = most_even_gradient(risk, found, returns)
        value = value if split else 0.0
    ced = annual_return = math.nan
    with contextlib.suppress(TooShortError):  # Another measure needs no window.
        ced = value if method.measure == "ced" else problem.risk(assets, "ced").of_returns(returns)
    with contextlib.suppress(DrawdownError):
        annual_return = float(annual_returns(assets, alive, method.expected) @ found)
    weights, marginals = np.zeros((2, len(alive)))
    weights[alive], marginals[alive] = found, gradient
    trades, risk_before = None, math.nan
    if method.previous is not None:
        trades = pd.Series(weights - method.previous, problem.names, name="trade")
        risk_before = risk.value(method.previous[alive])
    return Allocation(
        weights=pd.Series(weights, problem.names, name="weight"),
        ced=ced,
        contributions=contribution_table(problem.names, weights, value, marginals),
        gap=gap,
        method=name,
        risk=float(returns.std(ddof=1)) if name == "vol_parity" else value,
        annual_return=annual_return,
        _measure=spell_measure(method.measure, problem.alpha, window),
        _standing=standing,
        _unit=problem.options.unit,
        trades=trades,
        _risk_before=risk_before,
        _in_sample=in_sample,
        _return_is_given=method.expected is not None,
    )


def frontier(template: MandateTemplate, assets: Assets, alive: Flags, points: int) -> pd.DataFrame:
    """Return the least CED at evenly spaced returns, from the safest portfolio's to the highest."""
    check_limit("points", points, _MOST_POINTS)
    names = template.problem.names.to_flat_index()
    if clashing := [name for name in names if name in _FIGURES]:
        raise DataError(
            f"The frontier has its own column {show_all(clashing)}.", "Rename the asset."
        )
    doubt_window(assets.timeline, template.problem.window)
    ced = template.problem.risk(assets, "ced")
    mandate = template.on(assets, alive, held=None, means=True)
    assert mandate.means is not None
    means = mandate.means
    best_earning = optimum(MostOf(means), ced.additive(), mandate).weights
    # A curved constraint leaves a single point at the highest return, which solvers miss.
    margin = 0.0
    if mandate.constraints is not None:
        margin = 1e-8 * np.abs(means).max() * unit_for(np.abs(best_earning).max())
    safest = optimum(LeastRisk(), ced, mandate).weights
    highest = means @ best_earning - margin
    tasks = [
        partial(_safest_earning, ced, mandate, float(min(least, highest)), margin)
        for least in np.linspace(means @ safest, highest, points)[1:]
    ]
    portfolios = [safest, *run(tasks, "python", "frontier")]
    table = np.zeros((points, 2 + len(names)))
    rows = [[means @ weights, ced.value(weights), *weights] for weights in portfolios]
    table[:, np.append([True, True], alive)] = np.array(rows)
    columns = pd.Index([*_FIGURES, *names], tupleize_cols=False)
    return pd.DataFrame(table, index=pd.RangeIndex(points, name="point"), columns=columns)


def _safest_earning(ced: PortfolioRisk, mandate: Mandate, least: float, margin: float) -> Floats:
    """Return the safest weights that earn `least`, or a few margins less if the solver sticks."""
    try:
        return optimum(LeastRisk(), ced, replace(mandate, min_return=least)).weights
    except ConvergenceError:
        if not margin:
            raise
    return optimum(LeastRisk(), ced, replace(mandate, min_return=least - 30 * margin)).weights

"""The least CED at each level of return."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from .._arguments import check_limit
from .._arrays import Flags, Floats
from .._inputs.assets import Assets
from .._optimiser.goals import LeastRisk, MostOf
from .._optimiser.mandate import Mandate
from .._optimiser.risk import PortfolioRisk
from .._optimiser.scaling import unit_for
from .._parallel import run
from .._warn import show_all
from ..errors import ConvergenceError, DataError
from .methods import Request, optimum

_MOST_POINTS = 1000
_FIGURES = ["return", "ced"]


def frontier(request: Request, assets: Assets, alive: Flags, points: int) -> pd.DataFrame:
    """Return the least CED at evenly spaced returns, from the safest portfolio's to the highest."""
    check_limit("points", points, _MOST_POINTS)
    names = request.setting.names.to_flat_index()
    if clashing := [name for name in names if name in _FIGURES]:
        raise DataError(f"The frontier has its own column {show_all(clashing)}. Rename the asset.")
    ced, mandate = request.setting.risk(assets, "ced"), request.on(assets, alive, None, means=True)
    assert mandate.means is not None
    means = mandate.means
    boldest = optimum(MostOf(means), ced.additive(), mandate).weights
    # A curved constraint leaves a single point at the highest return, which solvers miss.
    margin = 0.0
    if mandate.constraints is not None:
        margin = 1e-8 * np.abs(means).max() * unit_for(np.abs(boldest).max())
    safest = optimum(LeastRisk(), ced, mandate).weights
    highest = means @ boldest - margin
    tasks = [
        partial(_safest_earning, ced, mandate, float(min(least, highest)), margin)
        for least in np.linspace(means @ safest, highest, points)[1:]
    ]
    portfolios = [safest, *run(tasks, "python", "frontier")]
    table = np.zeros((points, 2 + len(names)))
    rows = [[means @ weights, ced.value(weights), *weights] for weights in portfolios]
    table[:, np.append([True, True], alive)] = np.array(rows)
    columns = pd.Index([*_FIGURES, *names], tupleize_cols=False)
    return pd.DataFrame(table, pd.RangeIndex(points, name="point"), columns)


def _safest_earning(ced: PortfolioRisk, mandate: Mandate, least: float, margin: float) -> Floats:
    """Return the safest weights that earn `least`, or a few margins less if the solver sticks."""
    try:
        return optimum(LeastRisk(), ced, replace(mandate, min_return=least)).weights
    except ConvergenceError:
        if not margin:
            raise
    return optimum(LeastRisk(), ced, replace(mandate, min_return=least - 30 * margin)).weights

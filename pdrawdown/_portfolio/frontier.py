"""The least CED at each level of return."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from .._arguments import check_limit
from .._arrays import Flags
from .._inputs.assets import Assets
from .._optimiser.goals import LeastRisk, MostOf
from .._parallel import run
from .._warn import show_all
from ..errors import DataError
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
    highest = means @ optimum(MostOf(means), ced.additive(), mandate).weights
    if mandate.constraints is not None:  # A curved one leaves a single point, which solvers miss.
        highest -= 1e-8 * np.abs(means).max()
    safest = optimum(LeastRisk(), ced, mandate).weights
    tasks = [
        partial(optimum, LeastRisk(), ced, replace(mandate, min_return=float(min(least, highest))))
        for least in np.linspace(means @ safest, highest, points)[1:]
    ]
    portfolios = [safest, *(each.weights for each in run(tasks, "python", "frontier"))]
    table = np.zeros((points, 2 + len(names)))
    rows = [[means @ weights, ced.value(weights), *weights] for weights in portfolios]
    table[:, np.append([True, True], alive)] = np.array(rows)
    columns = pd.Index([*_FIGURES, *names], tupleize_cols=False)
    return pd.DataFrame(table, pd.RangeIndex(points, name="point"), columns)

"""Paths in their three forms: an array, the optimiser's assets, and a user's frame."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints, frozen
from .._inputs.assets import Assets
from .._inputs.options import Options
from .._time.timeline import Timeline


class _AssetsOnPaths(Assets):
    """Assets whose periods are the steps of one path after another."""

    def deaths(self, stop: int | None = None) -> Ints:
        """Return that all are alive: an asset that a path ruins can still be bought today."""
        return np.full(len(self.names), self.returns.shape[1])


def as_assets(
    returns: Floats, names: pd.Index, options: Options, periods_per_year: float | None
) -> Assets:
    """Return paths of shape (assets, paths, steps) laid end to end, for a window of `Paths`."""
    steps = frozen(returns).reshape(len(returns), -1)
    rows = pd.RangeIndex(steps.shape[1])
    return _AssetsOnPaths(
        returns=steps,
        names=names,
        timeline=Timeline(labels=rows, points=rows, times=None),
        options=replace(options, kind=options.step_kind, periods_per_year=periods_per_year),
    )

"""The chart of a walk-forward: its wealth, its drawdown and its weights."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._history.depths import depths_of_returns
from .._inputs.timeline import Timeline, read_timeline
from .._units import Unit
from .._warn import HeldWarnings
from . import canvas
from .episodes import wealth_line
from .series import lines, stacked


def draw_walk(
    ax: Axes | None,
    kind: str | None,
    weights: pd.DataFrame,
    dates: Timeline,
    returns: pd.Series,
    unit: Unit,
    title: str,
) -> Axes:
    """Draw one panel or, with neither a kind nor axes, all three above each other."""
    if kind is None and ax is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(9, 8), layout="constrained")
        panels = figure.subplots(3, sharex=True, height_ratios=[3, 2, 3])
        headings = {"wealth": title, "drawdown": "Its drawdown", "weights": "Its weights"}
        for panel, (each, heading) in zip(panels, headings.items()):
            draw_walk(panel, each, weights, dates, returns, unit, heading)
        return panels[-1]
    if kind in (None, "weights"):
        return stacked(ax, weights, dates, "weight", title)
    with HeldWarnings():  # They were given when the data was first read.
        timeline, steps = read_timeline(returns)[0], returns.to_numpy()
    if kind == "drawdown":
        depths = pd.DataFrame(0 - depths_of_returns(steps, unit == "relative"), columns=[None])
        return lines(ax, depths, timeline, unit, "drawdown", title)
    ax = canvas.axes(ax)
    levels = np.cumprod(1 + steps) if unit == "relative" else np.cumsum(steps)
    wealth_line(ax, timeline, levels, unit, "growth of 1" if unit == "relative" else "total")
    return canvas.finish(ax, title)

"""The chart of a walk-forward: its wealth, its drawdown and its weights."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._history.depths import depths_of_returns
from .._time.cadence import Cadence
from .._time.timeline import Timeline, read_timeline
from .._units import Unit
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
    title: Callable[[str], str],
) -> Axes:
    """Draw one panel or, with neither a kind nor axes, all three above each other.

    `title` takes what a row is called, such as "day".
    """
    timeline = read_timeline(returns)[0]
    heading = title(Cadence(timeline.times).period)
    steps, relative = returns.to_numpy(), unit == "relative"

    def draw(ax: Axes | None, kind: str, title: str) -> Axes:
        if kind == "weights":
            return stacked(ax, weights, dates, "weight", title)
        if kind == "drawdown":
            depths = pd.DataFrame(0 - depths_of_returns(steps, relative), columns=[None])
            return lines(ax, depths, timeline, unit, "drawdown", title)
        ax = canvas.axes(ax)
        levels: np.ndarray = np.cumprod(1 + steps) if relative else np.cumsum(steps)
        wealth_line(ax, timeline, levels, unit, "growth of 1" if relative else "total")
        return canvas.finish(ax, title)

    if kind is None and ax is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(9, 8), layout="constrained")
        panels = figure.subplots(3, sharex=True, height_ratios=[3, 2, 3])
        headings = {"wealth": heading, "drawdown": "Its drawdown", "weights": "Its weights"}
        for panel, (each, heading) in zip(panels, headings.items()):
            draw(panel, each, heading)
        return panels[-1]
    return draw(ax, kind or "weights", heading)

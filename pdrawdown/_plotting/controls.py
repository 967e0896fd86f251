"""The chart of a rule beside its rivals: their wealth, their drawdowns and their exposure."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats
from .._history.depths import depths_of_returns
from .._time.timeline import Timeline
from .._units import Unit
from . import canvas
from .episodes import wealth_line
from .series import place, thin

PANELS = ("wealth", "drawdown", "exposure")
_STYLES = {
    "unmanaged": {"color": canvas.DARK, "linewidth": 0.7, "zorder": 2},
    "controlled": {"color": canvas.BLUE, "linewidth": 1.2, "zorder": 4},
    "constant": {"color": canvas.AMBER, "linewidth": 0.9, "zorder": 3},
}


def draw_control(
    ax: Axes | None,
    kind: str | None,
    *,
    returns: dict[str, Floats],
    exposures: dict[str, Floats],
    timeline: Timeline,
    unit: Unit,
    title: str,
) -> Axes:
    """Draw one panel or, with neither a kind nor axes, all three above each other."""
    relative = unit == "relative"

    def draw(ax: Axes, kind: str) -> canvas.Keys:
        places, keys = place(ax, timeline), []
        for name, steps in returns.items():
            if kind == "wealth":
                levels: np.ndarray = np.cumprod(1 + steps) if relative else np.cumsum(steps)
                wealth_line(ax, timeline, levels, unit, "growth of 1" if relative else "total")
            else:
                values = exposures[name]
                values = 0 - depths_of_returns(steps, relative) if kind == "drawdown" else values
                rows = thin(places, values)
                style = "steps-pre" if kind == "exposure" else "default"
                ax.plot(places[rows], values[rows], drawstyle=style)
                canvas.scale(ax.yaxis, unit if kind == "drawdown" else "relative", kind)
            if kind == "drawdown":
                canvas.drop_signs(ax.yaxis)
            ax.lines[-1].set(**_STYLES[name])
            keys.append((ax.lines[-1], name))
        ax.margins(x=0.01)
        return keys

    if kind is None and ax is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(9, 8), layout="constrained")
        panels = figure.subplots(3, sharex=True, height_ratios=[3, 2, 2])
        keys = [draw(canvas.axes(panel), each) for panel, each in zip(panels, PANELS)]
        canvas.finish(panels[0], title)
        return canvas.finish(panels[-1], "", keys[-1])
    ax = canvas.axes(ax)
    return canvas.finish(ax, title, draw(ax, kind or "drawdown"))

"""A managed account in three panels: under a rule, or walked forward."""

from collections.abc import Callable

import pandas as pd
from matplotlib.axes import Axes

from .._arrays import Floats
from .._colours import AMBER, BLUE, DARK
from .._history.depths import depths_of_returns
from .._time.cadence import Cadence
from .._time.timeline import Timeline, read_timeline
from .._units import Unit
from . import canvas
from .episodes import growth_line
from .series import lines, place, stacked, thin

PANELS = ("wealth", "drawdown", "exposure")
_STYLES = {
    "unmanaged": {"color": DARK, "linewidth": 0.7, "zorder": 2},
    "controlled": {"color": BLUE, "linewidth": 1.2, "zorder": 4},
    "constant": {"color": AMBER, "linewidth": 0.9, "zorder": 3},
}


def draw_control(
    ax: Axes | None,
    kind: str | None,
    accounts: dict[str, tuple[Floats, Floats]],
    timeline: Timeline,
    unit: Unit,
    title: str,
) -> Axes:
    """Draw one panel or, with neither a kind nor axes, all three above each other."""
    relative = unit == "relative"

    def draw(ax: Axes, kind: str) -> canvas.Keys:
        places, keys = place(ax, timeline), []
        for name, (steps, values) in accounts.items():
            if kind == "wealth":
                growth_line(ax, timeline, steps, unit)
            else:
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
        panels = canvas.panels([3, 2, 2])
        keys = [draw(canvas.axes(panel), each) for panel, each in zip(panels, PANELS)]
        canvas.finish(panels[0], title)
        return canvas.finish(panels[-1], "", keys[-1])
    ax = canvas.axes(ax)
    return canvas.finish(ax, title, draw(ax, kind or "drawdown"))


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
        growth_line(ax := canvas.axes(ax), timeline, steps, unit)
        return canvas.finish(ax, title)

    if kind is None and ax is None:
        panels = canvas.panels([3, 2, 3])
        headings = {"wealth": heading, "drawdown": "Its drawdown", "weights": "Its weights"}
        for panel, (each, heading) in zip(panels, headings.items()):
            draw(panel, each, heading)
        return panels[-1]
    return draw(ax, kind or "weights", heading)

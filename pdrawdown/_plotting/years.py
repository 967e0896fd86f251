"""The chart of return and MDD by calendar year."""

from __future__ import annotations

import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from .._units import Unit
from . import canvas


def years(ax: Axes | None, table: pd.DataFrame, unit: Unit) -> Axes:
    """Draw each year's `return` as a bar, and its `mdd` as a mark below zero."""
    ax = canvas.axes(ax)
    bars = ax.bar(table.index, table["return"], color=canvas.BLUE)
    marks = ax.plot(table.index, -table["mdd"].to_numpy(), "v", color=canvas.RED, ms=4)[0]
    ax.axhline(0, color=canvas.DARK, linewidth=0.8)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(7, integer=True, min_n_ticks=1))
    ax.xaxis.set_major_formatter("{x:.0f}")
    canvas.scale(ax.yaxis, unit)
    return canvas.finish(ax, "Each calendar year", [(bars, "return"), (marks, "deepest fall")])

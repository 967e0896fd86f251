"""Charts that set funds side by side. A row's label starts with its place, as in "3. Macro"."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from .._arrays import Flags
from .._time.timeline import Timeline
from .._units import Unit
from . import canvas
from .series import place, thin

MOST_NAMED = 12  # Beyond these, points and the rows of a square show only their place.
_LONGEST_AT_A_POINT = 24
_MOST_WITH_FIGURES = 8  # Rows of a square table whose cells have room for a number.
_BENCHMARK = "#222222"


def underwater(
    ax: Axes,
    depths: pd.DataFrame,
    benchmark: pd.Series | None,
    timeline: Timeline,
    unit: Unit,
    deepest: float,
    title: str,
) -> Axes:
    """Draw a few funds' depths, pointing down to `deepest`, over the benchmark's in grey."""
    ax = canvas.axes(ax)
    places, labels = place(ax, timeline), list(depths.columns)
    drawn: list[Any] = []
    for values, tint in zip(depths.to_numpy().T, canvas.PALETTE):
        rows = thin(places, values)
        drawn += ax.plot(places[rows], values[rows], color=tint, lw=1)
    if benchmark is not None:
        rows = thin(places, benchmark.to_numpy())
        area = ax.fill_between(places[rows], benchmark.iloc[rows], color=canvas.FAINT, lw=0)
        drawn, labels = [*drawn, area], [*labels, benchmark.name]
    ax.margins(x=0.01)
    ax.set_ylim(np.array([1.04, -0.02]) * (deepest or 0.01))
    canvas.scale(ax.yaxis, unit, "depth")
    return canvas.finish(ax, title, list(zip(drawn, canvas.names(labels))))


def return_against_ced(
    ax: Axes, points: pd.DataFrame, is_benchmark: Flags, unit: Unit, label: str
) -> Axes:
    """Draw a point for each row of CED and return. Names that would crowd it become places."""
    ax, spots = canvas.axes(ax), points.to_numpy()
    funds = ax.plot(*spots[~is_benchmark].T, "o", color=canvas.BLUE, ms=5)[0]
    keys: canvas.Keys = []
    if is_benchmark.any():
        mark = ax.plot(*spots[is_benchmark].T, "D", color=_BENCHMARK, ms=6)[0]
        keys = [(funds, "fund"), (mark, "benchmark")]
    ax.axhline(0, color=canvas.DARK, linewidth=0.8)
    ax.update_datalim([(0, 0)])
    ax.margins(0.08)
    ax.set_xlim(left=0)
    canvas.scale(ax.xaxis, unit, "CED, as a depth")
    canvas.scale(ax.yaxis, unit, label)
    roomy = len(points) <= MOST_NAMED and max(map(len, points.index)) <= _LONGEST_AT_A_POINT
    canvas.label_points(ax, spots, list(points.index) if roomy else _places(points), spots)
    return canvas.finish(ax, "What each earned, and how far it fell", keys)


def differences(ax: Axes, shares: pd.DataFrame, clear: Flags) -> Axes:
    """Draw how often each row's CED was below each column's, with a dot where that is `clear`."""
    image = _square(ax, shares, "RdBu", (0, 1), "{:.0%}")
    canvas.colour_bar(ax, image, "relative", "share of draws", len(shares))
    rows, columns = np.nonzero(clear | clear.T)
    few = len(shares) <= _MOST_WITH_FIGURES
    size = 4 if few else min(4, 110 / len(shares))
    ax.plot(columns, rows + 0.3 * few, "o", color="white", ms=size, markeredgewidth=0)
    return canvas.finish(ax, "How often the row had the lower CED")


def correlations(ax: Axes, table: pd.DataFrame) -> Axes:
    """Draw a table of correlations."""
    image = _square(ax, table, "RdBu_r", (-1, 1), "{:.2f}")
    canvas.colour_bar(ax, image, "level", "correlation", len(table))
    return canvas.finish(ax, "The correlation of their falls")


def years(ax: Axes, falls: pd.DataFrame, unit: Unit) -> Axes:
    """Draw the deepest fall of each row in each year."""
    ax = canvas.axes(ax, len(falls))
    falls = falls.reindex(columns=range(min(falls.columns), max(falls.columns) + 1))
    edges = np.append(falls.columns, falls.columns[-1] + 1) - 0.5, np.arange(len(falls) + 1) - 0.5
    image = ax.pcolormesh(*edges, falls.to_numpy(), cmap=canvas.HEAT, vmin=0, rasterized=True)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True, min_n_ticks=1))
    ax.xaxis.set_major_formatter("{x:.0f}")
    canvas.colour_bar(ax, image, unit, "depth", len(falls))
    canvas.label_rows(ax, list(falls.index))
    return canvas.finish(ax, "The deepest fall in each year")


def _places(table: pd.DataFrame) -> list[str]:
    return [label.partition(".")[0] for label in table.index]


def _square(
    ax: Axes, table: pd.DataFrame, colours: str, limits: tuple[float, float], form: str
) -> Any:
    """Colour a table whose columns are its rows, without its diagonal."""
    ax, count = canvas.axes(ax, len(table)), len(table)
    cells, edges = np.where(np.eye(count), np.nan, table), np.arange(count + 1) - 0.5
    low, high = limits
    image = ax.pcolormesh(edges, edges, cells, cmap=colours, vmin=low, vmax=high, rasterized=True)
    canvas.label_rows(ax, list(table.index) if count <= MOST_NAMED else _places(table))
    room = 0.72 * canvas.width_beside_names(ax) / count  # In points, for one column.
    shown = slice(None, None, -(-count // canvas.MOST_NAMED_ROWS))
    ax.set_xticks(range(count)[shown], _places(table)[shown], rotation=90 * (room < 12))
    ax.tick_params(axis="x", length=0, labelsize=np.clip(room, 4.5, 9))
    if count <= _MOST_WITH_FIGURES:
        for row, column in np.argwhere(~np.isnan(cells)):
            value = cells[row, column]
            strong = abs(value - (low + high) / 2) > 0.3 * (high - low)
            ax.text(
                column,
                row,
                ticker.Formatter.fix_minus(form.format(value)),
                ha="center",
                va="center",
                size=min(8, room / 3),
                color="white" if strong else "black",
            )
    return image

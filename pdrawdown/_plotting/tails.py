"""Charts of a distribution of depths and its tail, and of CED by window and alpha."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes

from .._arguments import is_whole
from .._arrays import Floats
from .._colours import BLUE, DARK, PURPLE, RED
from .._units import Unit, spell, spell_tail
from . import canvas

_AXIS_LABELS = {"time": "time (years, if mu and sigma are annual)", "level": "size"}
_MOST_NUMBERED_POINTS = 30


class Density(NamedTuple):
    """Points along a density, its tail's threshold and mean, and any curve fitted to it."""

    x: Floats
    y: Floats
    threshold: float
    tail_mean: float
    tail_name: str
    fit: tuple[Floats, Floats, float] | None  # With the shape of the GEV.


def densities(
    ax: Axes | None,
    found: Sequence[Density | None],
    labels: Sequence[Hashable],
    alpha: float,
    unit: Unit,
    title: str,
) -> Axes:
    """Draw a density with its tail; several get a row each, the riskiest first."""
    count, keys = len(found), {}
    ax = canvas.axes(ax, 2 * count if 1 < count <= 12 else count * (count > 1))
    means = [np.nan if each is None else each.tail_mean for each in found]
    order = canvas.riskiest_first(means)
    for row, column in enumerate(order):
        if (density := found[column]) is not None:
            keys = _density(ax, density, alpha, unit, row if count > 1 else None)
    if count > 1:
        canvas.label_rows(ax, labels, order)
        canvas.label_row_ends(ax, [spell(means[column], unit) for column in order])
    else:
        ax.set(ylabel="density, cut off near 0" if unit == "time" else "density", ylim=(0, 1.05))
        ax.yaxis.set_major_locator(ticker.NullLocator())
    ax.margins(x=0.02)
    canvas.scale(ax.xaxis, unit, _AXIS_LABELS.get(unit, "depth"))
    return canvas.finish(ax, canvas.heading(title, labels), [(a, b) for b, a in keys.items()])


def _density(
    ax: Axes, density: Density, alpha: float, unit: Unit, row: int | None
) -> dict[str, Any]:
    x, y, edge, mean, tail_name, fit = density
    # A time's density is infinite at 0, which would flatten all the rest.
    top = y[len(y) // 40 :].max() if unit == "time" else y.max()
    top = top if fit is None else max(top, min(fit[1].max(), 2 * top))
    base, height = (0.0, 1.0) if row is None else (row + 0.42, -0.84)
    cut = int(np.searchsorted(x, edge))
    x, y = np.insert(x, cut, edge), np.insert(y, cut, np.interp(edge, x, y))
    y = base + height * np.minimum(y / top, 1)
    ax.fill_between(x[: cut + 1], base, y[: cut + 1], color=BLUE, alpha=0.6, lw=0)
    tail = ax.fill_between(x[cut:], base, y[cut:], color=RED, alpha=0.6, lw=0)
    keys: dict[str, Any] = {spell_tail(alpha): tail}
    marks = ("threshold", edge, "--", DARK), (tail_name, mean, "-", RED)
    for name, value, dash, tint in marks:
        line = ax.plot([value, value], [base, base + height], dash, color=tint, linewidth=1.4)
        keys[f"{name} {spell(value, unit)}" if row is None else name] = line[0]
    if fit is not None:
        curve = base + height * np.minimum(fit[1] / top, 1)
        name = f"GEV, shape {fit[2]:.2f}" if row is None else "GEV fit"
        keys[name] = ax.plot(fit[0], curve, color=PURPLE, linewidth=1.2)[0]
    return keys


def surface(ax: Axes | None, table: pd.DataFrame, name: Hashable, unit: Unit, period: str) -> Axes:
    """Draw CED against the window, with a line for each alpha."""
    ax = canvas.axes(ax)
    if all(map(is_whole, table.index)):
        table = table.sort_index()
        places = table.index.to_numpy()
        ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    else:
        places, every = np.arange(len(table)), -(-len(table) // 8)
        ax.set_xticks(places[::every], [_spell_window(each) for each in table.index[::every]])
    ax.set_xlabel(_window_label(table.index, period))
    keys, table = [], table.sort_index(axis=1)
    tints = colormaps["Blues"](np.linspace(0.45, 1, table.shape[1]))
    for (alpha, values), tint in zip(table.items(), tints):
        dot = "o" if len(table) < 25 else ""
        line = ax.plot(places, values.to_numpy(), color=tint, marker=dot, ms=4)
        keys.append((line[0], spell_tail(alpha)))
    ax.margins(x=0.08, y=0.1)
    ax.set_ylim(bottom=0)
    points = np.c_[np.repeat(places, table.shape[1]), table.to_numpy().ravel()].astype(float)
    if len(points := points[np.isfinite(points[:, 1])]) <= _MOST_NUMBERED_POINTS:
        texts = [spell(each, unit) for each in points[:, 1]]
        canvas.label_points(ax, points, texts, points, above=True)
    canvas.scale(ax.yaxis, unit, "CED")
    return canvas.finish(ax, canvas.heading("CED by the length of the window", [name]), keys)


def surfaces(
    ax: Axes | None, table: pd.DataFrame, labels: pd.Index, unit: Unit, period: str
) -> Axes:
    """Draw a row of numbered cells for each column: its windows, and within each its alphas."""
    ax = canvas.axes(ax, len(labels))
    cells, alphas = table.to_numpy().reshape(len(labels), -1), len(table.columns)
    order = canvas.riskiest_first(pd.DataFrame(cells).mean(axis=1))
    windows = table.index.get_level_values(-1)[: len(table) // len(labels)]
    image = ax.imshow(cells[order], canvas.HEAT, aspect="auto", interpolation="nearest", vmin=0)
    canvas.colour_bar(ax, image, unit, "CED", len(labels))
    starts, every = np.arange(len(windows)) * alphas - 0.5, -(-len(windows) // 8)
    ax.set_xticks(starts[::every] + alphas / 2, [_spell_window(each) for each in windows[::every]])
    ax.vlines(starts[1:], -0.5, len(labels) - 0.5, color="white", linewidth=30 / (9 + len(windows)))
    ax.set_xlabel(_window_label(windows, period))
    canvas.label_rows(ax, labels, order)
    _number_cells(ax, cells[order], unit)
    within = ", ".join(f"{100 - 100 * alpha:.6g}%" for alpha in table.columns)
    return canvas.finish(ax, f"CED by window and, left to right in each, of the worst {within}")


def _number_cells(ax: Axes, cells: np.ndarray, unit: Unit) -> None:
    """Write each cell's value, if a font that can be read fits."""
    if len(cells) > canvas.MOST_NAMED_ROWS or np.isnan(cells).all():
        return
    texts = {place: spell(value, unit) for place, value in np.ndenumerate(cells) if value == value}
    width = 0.85 * canvas.width_beside_names(ax) / cells.shape[1]
    font = min(8, canvas.row_font(ax, len(cells)), width / 0.72 / max(map(len, texts.values())))
    for (row, column), text in texts.items() if font >= 5 else ():
        ink = "white" if cells[row, column] > 0.6 * np.nanmax(cells) else "black"
        ax.text(column, row, text, ha="center", va="center", size=font, color=ink)


def _window_label(windows: pd.Index, period: str) -> str:
    return f"window, {period}s" if all(map(is_whole, windows)) else "window"


def _spell_window(window: object) -> str:
    return str(window).removesuffix(" 00:00:00").removesuffix(", 0:00:00")

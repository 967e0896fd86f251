"""Charts that compare assets."""

from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._arrays import Ints
from .._colours import AMBER, BLUE, DARK, FAINT, GREY, PALETTE
from .._units import Unit, spell
from . import canvas

_MOST_LABELLED = 80


def shares(ax: Axes | None, table: pd.DataFrame, title: str) -> Axes:
    """Draw a group of bars for each asset, one for each column; the last sets the order.

    Assets without a `weight` are left out.
    """
    held = table["weight"].abs() >= 5e-5
    table = table[held] if held.any() else table
    ax = canvas.axes(ax, len(table))
    names, order = table.index, canvas.riskiest_first(table.iloc[:, -1])
    table = table.iloc[order]
    count, rows = table.shape[1], np.arange(len(table))
    tints, keys = [*(FAINT, GREY)[: count - 1], BLUE], []
    for number, ((name, values), tint) in enumerate(zip(table.items(), tints)):
        offset = 0.8 * ((number + 0.5) / count - 0.5)
        keys.append((ax.barh(rows + offset, values.to_numpy(), 0.8 / count, color=tint), name))
    ax.axvline(0, color=DARK, linewidth=0.8)
    canvas.scale(ax.xaxis, "relative")
    canvas.label_rows(ax, names, order)
    canvas.label_row_ends(ax, [spell(each, "relative") for each in table.iloc[:, -1]])
    return canvas.finish(ax, title, keys)


def frontier(
    ax: Axes | None,
    curve: pd.DataFrame,
    assets: pd.DataFrame,
    parity: tuple[float, float] | None,
    unit: Unit,
    title: str,
) -> Axes:
    """Draw return against CED for the frontier, each asset alone, and the parity portfolio."""
    ax = canvas.axes(ax)
    keys = [(ax.plot(curve["ced"], curve["return"], ".-", color=DARK, ms=4)[0], "frontier")]
    if parity is not None:
        star = ax.plot(*parity, "*", color=AMBER, mec=DARK, mew=0.6, ms=15, zorder=3)
        keys.append((star[0], "CED parity"))
    held = curve.iloc[:, 2:].abs().mean()
    tints, dots = canvas.colours(held, len(PALETTE)), []
    for ced, mean, tint, shape in zip(assets["ced"], assets["return"], tints, cycle("osD^v")):
        dots += ax.plot(ced, mean, "o" if tint == FAINT else shape, color=tint, ms=7)
    ax.grid(True, axis="x", alpha=0.3)
    ax.margins(0.07)
    canvas.scale(ax.xaxis, unit, "CED")
    canvas.scale(ax.yaxis, "money" if unit == "money" else "relative", "annual mean return")
    unnamed = _name_assets(ax, assets, canvas.riskiest_first(held), curve)
    listed = [c for c, tint in enumerate(tints) if tint != FAINT and c in unnamed][:10]
    names = canvas.names(assets.index)
    keys += [(dots[c], names[c]) for c in (range(len(dots)) if len(dots) <= 10 else listed)]
    return canvas.finish(ax, title, keys)


def _name_assets(ax: Axes, assets: pd.DataFrame, order: Ints, curve: pd.DataFrame) -> set[int]:
    """Write names beside the assets, those most held first. Return those that found no room."""
    points, names = assets[["ced", "return"]].to_numpy(), canvas.names(assets.index)
    known = np.isfinite(points).all(axis=1)
    order = order[known[order]][:_MOST_LABELLED]
    if max(map(len, names)) > 20 and len(names) <= 10:  # The legend serves them better.
        return set(range(len(names)))
    avoid = np.vstack([points[known], curve[["ced", "return"]].to_numpy()])
    placed = canvas.label_points(ax, points[order], [names[c] for c in order], avoid)
    return set(range(len(names))) - set(order[placed].tolist())


def losses(ax: Axes | None, table: pd.DataFrame, unit: Unit, title: str) -> Axes:
    """Draw a bar for each row, stacked from its assets' losses; gains go left of zero."""
    ax = canvas.axes(ax, 2 * len(table))
    rows, parts = np.arange(len(table)), table.to_numpy()
    tints, drawn = canvas.colours(np.abs(parts).sum(axis=0)), {}
    for tint, base, width in canvas.stack(parts, tints):
        drawn[tint] = ax.barh(rows, width, 0.7, left=base, color=tint)
    totals = parts.sum(axis=1)
    mark = ax.plot(totals, rows, "D", color=DARK, mec="white", ms=7)[0]
    for row, total, end in zip(rows, totals, np.fmax(parts, 0).sum(axis=1)):
        where = (end, row), (7, 0), "data", "offset points"
        ax.annotate(spell(total, unit), *where, va="center", size=9)
    ax.axvline(0, color=DARK, linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.1)
    canvas.scale(ax.xaxis, unit, "loss")
    if not len(table):
        canvas.say(ax, "No drawdowns")
        return canvas.finish(ax, title)
    canvas.label_rows(ax, table.index)
    held = np.flatnonzero(parts.any(axis=0))
    tints = [tints[column] for column in held]
    keys = canvas.series_keys([drawn[tint] for tint in tints], table.columns[held], tints)
    return canvas.finish(ax, title, [*keys, (mark, "all together")])

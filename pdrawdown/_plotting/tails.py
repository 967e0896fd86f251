"""Charts of a distribution of depths, and of its tail."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from .._arrays import Floats
from .._units import Unit, spell, spell_tail
from . import canvas
from .labels import label_row_ends

_AXIS_LABELS = {"time": "time (years, if mu and sigma are annual)", "level": "size"}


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
        label_row_ends(ax, [spell(means[column], unit) for column in order])
    else:
        ax.set(ylabel="density" + ", cut off near 0" * (unit == "time"), ylim=(0, 1.05))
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
    ax.fill_between(x[: cut + 1], base, y[: cut + 1], color=canvas.BLUE, alpha=0.6, lw=0)
    tail = ax.fill_between(x[cut:], base, y[cut:], color=canvas.RED, alpha=0.6, lw=0)
    keys: dict[str, Any] = {spell_tail(alpha): tail}
    marks = ("threshold", edge, "--", canvas.DARK), (tail_name, mean, "-", canvas.RED)
    for name, value, dash, tint in marks:
        line = ax.plot([value, value], [base, base + height], dash, color=tint, linewidth=1.4)
        keys[f"{name} {spell(value, unit)}" if row is None else name] = line[0]
    if fit is not None:
        curve = base + height * np.minimum(fit[1] / top, 1)
        name = f"GEV, shape {fit[2]:.2f}" if row is None else "GEV fit"
        keys[name] = ax.plot(fit[0], curve, color=canvas.PURPLE, linewidth=1.2)[0]
    return keys

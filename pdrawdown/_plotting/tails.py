"""Charts of the law of the MDD, and of its tail."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes

from .._arguments import is_whole
from .._units import Unit, spell
from . import canvas

if TYPE_CHECKING:
    from ..distribution import Distribution


def densities(
    ax: Axes | None,
    laws: Sequence[Distribution | None],
    labels: Sequence[Hashable],
    alpha: float,
    gev: bool,
    unit: Unit,
    title: str,
) -> Axes:
    """Draw a law with its threshold, CED and tail; several laws get a row each."""
    several, keys = len(laws) > 1, {}
    ax = canvas.axes(ax, 2 * len(laws) if 1 < len(laws) <= 12 else len(laws) * several)
    for row, law in enumerate(laws):
        if law is not None:
            keys = _density(ax, law, alpha, gev, row if several else None)
    if several:
        canvas.label_rows(ax, labels)
    else:
        ax.set(ylabel="density", ylim=(0, 1.05))
        ax.yaxis.set_major_locator(ticker.NullLocator())
    ax.margins(x=0.02)
    canvas.scale(ax.xaxis, unit, {"time": "time", "level": "size"}.get(unit, "depth"))
    return canvas.finish(ax, canvas.heading(title, labels), [(a, b) for b, a in keys.items()])


def _density(
    ax: Axes, law: Distribution, alpha: float, gev: bool, row: int | None
) -> dict[str, Any]:
    x, density = law._outline()
    edge, ced = law.quantile(alpha), float(law.ced([alpha])[0])
    fit = law.fit_gev() if gev else None
    grid = np.linspace(x[0], x[-1], 400)
    fitted = np.zeros(1) if fit is None else fit.pdf(grid)
    base, height = (0.0, 1.0) if row is None else (row + 0.42, -0.84)
    stretch = height / max(density.max(), min(fitted.max(), 2 * density.max()))
    cut = int(np.searchsorted(x, edge))
    x, y = np.insert(x, cut, edge), np.insert(density, cut, np.interp(edge, x, density))
    y = base + stretch * y
    ax.fill_between(x[: cut + 1], base, y[: cut + 1], color=canvas.BLUE, alpha=0.6, lw=0)
    tail = ax.fill_between(x[cut:], base, y[cut:], color=canvas.RED, alpha=0.6, lw=0)
    keys: dict[str, Any] = {f"worst {100 - 100 * alpha:.6g}%": tail}
    for name, value, dash in (("DT", edge, "--"), ("CED", ced, "-")):
        tint = canvas.DARK if name == "DT" else canvas.RED
        line = ax.plot([value, value], [base, base + height], dash, color=tint, linewidth=1.4)
        keys[f"{name} {spell(value, law._unit)}" if row is None else name] = line[0]
    if fit is not None:
        curve = base + height * np.minimum(fitted * stretch / height, 1)
        name = f"GEV, shape {fit.shape:.2f}" if row is None else "GEV fit"
        keys[name] = ax.plot(grid, curve, color=canvas.PURPLE, linewidth=1.2)[0]
    return keys


def surface(ax: Axes | None, table: pd.DataFrame, name: Hashable, unit: Unit) -> Axes:
    """Draw CED against the window, with a line for each alpha."""
    ax = canvas.axes(ax)
    if all(map(is_whole, table.index)):
        table = table.sort_index()
        places = table.index.to_numpy()
        ax.xaxis.set(
            major_locator=ticker.MaxNLocator(6, integer=True), label_text="window, periods"
        )
    else:
        places, every = np.arange(len(table)), -(-len(table) // 8)
        ax.set_xticks(places[::every], [_spell_window(each) for each in table.index[::every]])
        ax.set_xlabel("window")
    keys, table = [], table.sort_index(axis=1)
    tints = colormaps["viridis"](np.linspace(0.8, 0, table.shape[1]))
    for (alpha, values), tint in zip(table.items(), tints):
        line = ax.plot(places, values.to_numpy(), color=tint, marker="o" * (len(table) < 25), ms=4)
        keys.append((line[0], f"alpha {100 * alpha:g}%"))
    ax.set_ylim(bottom=0)
    canvas.scale(ax.yaxis, unit, "CED")
    return canvas.finish(ax, canvas.heading("CED by window and alpha", [name]), keys)


def surfaces(ax: Axes | None, table: pd.DataFrame, labels: pd.Index, unit: Unit) -> Axes:
    """Draw a row of coloured cells for each column: its windows, and within each its alphas."""
    ax = canvas.axes(ax, len(labels))
    ax.grid(False)
    cells, alphas = table.to_numpy().reshape(len(labels), -1), len(table.columns)
    windows = table.index.get_level_values(-1)[: len(table) // len(labels)]
    image = ax.imshow(cells, "viridis_r", aspect="auto", interpolation="nearest", vmin=0)
    bar = ax.figure.colorbar(image, ax=ax, aspect=20 + len(labels) / 2)
    canvas.scale(bar.ax.yaxis, unit, "CED")
    starts, every = np.arange(len(windows)) * alphas - 0.5, -(-len(windows) // 8)
    texts = [_spell_window(each) for each in windows[::every]]
    ax.set_xticks(starts[::every] + alphas / 2, texts)
    ax.vlines(starts[1:], -0.5, len(labels) - 0.5, color="white", linewidth=30 / (9 + len(windows)))
    ax.set_xlabel("window")
    canvas.label_rows(ax, labels)
    within = ", ".join(f"{100 * alpha:g}%" for alpha in table.columns)
    return canvas.finish(ax, f"CED by window and, from left to right in each, alpha {within}")


def _spell_window(window: object) -> str:
    return str(window).removesuffix(" 00:00:00").removesuffix(", 0:00:00")

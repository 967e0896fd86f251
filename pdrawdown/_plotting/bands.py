"""Charts of forecast bands."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from .._arrays import Floats
from .._colours import AMBER, BLUE, DARK, FAINT, PALETTE, PURPLE, RED
from .._units import Unit
from . import canvas


def _widest_first(bands: pd.DataFrame) -> list[tuple[str, float]]:
    """Return each band's name with the strength of its colour."""
    names = sorted(bands.columns[1:], key=lambda name: -float(name.rstrip("%")))
    return list(zip(names, np.linspace(0.2, 0.5, len(names))))


def _steps_ahead(ax: Axes, horizon: int, period: str) -> None:
    ax.set(xlim=(0, horizon * 1.01), xlabel=f"{period}s ahead")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


def fan(
    ax: Axes | None,
    bands: pd.DataFrame,
    realised: Floats | None,
    name: Hashable,
    unit: Unit,
    title: str,
    period: str,
) -> Axes:
    """Draw one history's bands step by step, with the MDD that followed."""
    ax = canvas.axes(ax)
    steps = bands.index.to_numpy()
    keys: canvas.Keys = []
    dot = "o" if len(steps) == 1 else ""
    for band, strength in _widest_first(bands):
        line = ax.plot(steps, bands[band].to_numpy(), color=BLUE, lw=0.8, marker=dot)
        area = ax.fill_between(steps, bands[band], color=BLUE, alpha=strength, lw=0)
        keys.append(((area, line[0]) if dot else area, f"{band} band"))
    keys.append((ax.plot(steps, bands["mean"].to_numpy(), "--", color=DARK, marker=dot)[0], "mean"))
    if realised is not None:
        line = ax.plot(steps[: len(realised)], realised, color=RED, lw=1.8, marker=dot)
        keys.append((line[0], "realised MDD"))
    _steps_ahead(ax, steps[-1], period)
    ax.set_ylim(bottom=0)
    canvas.scale(ax.yaxis, unit, "MDD")
    return canvas.finish(ax, canvas.heading(title, [name]), keys)


def at_horizon(
    ax: Axes | None, bands: pd.DataFrame, realised: Floats | None, unit: Unit, title: str
) -> Axes:
    """Draw a row for each history, riskiest first, with its bands at the last step."""
    ax = canvas.axes(ax, len(bands))
    names, order = bands.index, canvas.riskiest_first(bands[_widest_first(bands)[0][0]])
    rows, bands = np.arange(len(bands)), bands.iloc[order]
    keys: canvas.Keys = [
        (ax.barh(rows, bands[band], 0.7, color=BLUE, alpha=strength), f"{band} band")
        for band, strength in _widest_first(bands)
    ]
    keys.append((ax.plot(bands["mean"].to_numpy(), rows, "|", color=DARK, ms=10, mew=2)[0], "mean"))
    if realised is not None:
        keys.append((ax.plot(realised[order], rows, "o", color=RED)[0], "realised MDD"))
    canvas.scale(ax.xaxis, unit, "MDD")
    canvas.label_rows(ax, names, order)
    return canvas.finish(ax, title, keys)


def chances(ax: Axes | None, table: pd.DataFrame, name: Hashable, title: str, period: str) -> Axes:
    """Draw the chance of each of some events by each step."""
    ax = canvas.axes(ax)
    keys: canvas.Keys = []
    for (event, chance), tint in zip(table.items(), PALETTE):
        dot = "o" if len(table) == 1 else ""
        line = ax.plot(table.index, chance.to_numpy(), color=tint, marker=dot)
        keys.append((line[0], str(event)))
    _steps_ahead(ax, table.index[-1], period)
    ax.set_ylim(0, 1.02)
    canvas.scale(ax.yaxis, "relative", "chance")
    return canvas.finish(ax, canvas.heading(title, [name]), keys)


def endings(
    ax: Axes | None, table: pd.DataFrame, sizes: dict[str, str], name: Hashable, period: str
) -> Axes:
    """Stack the chances of having ended in each way by each step. `sizes` spells each limit."""
    ax = canvas.axes(ax)
    tints = {"target": BLUE, "open": FAINT, "drawdown": RED, "floor": PURPLE, "daily_loss": AMBER}
    ways = [way for way in tints if way in table]
    shares = np.vstack([[way == "open" for way in ways], table[ways]])  # All are open at step 0.
    colours = [tints[way] for way in ways]
    areas = ax.stackplot(np.arange(len(shares)), shares.T, colors=colours, lw=0)
    keys: canvas.Keys = []
    for way, area, chance in zip(ways, areas, shares[-1]):
        event = "still open" if way == "open" else f"{way.replace('_', ' ')} of {sizes[way]}"
        keys.append((area, f"{event}: {chance:.0%}"))
    _steps_ahead(ax, len(table), period)
    ax.set(xlim=(0, len(table)), ylim=(0, 1))
    canvas.scale(ax.yaxis, "relative", "chance")
    return canvas.finish(ax, canvas.heading("The chance that each comes first", [name]), keys)

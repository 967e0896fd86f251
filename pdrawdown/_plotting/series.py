"""Charts of values through time, with long series thinned to what a screen can show."""

import numpy as np
import pandas as pd
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from .._arrays import Floats, thin
from .._colours import AMBER, BLUE, DARK, FAINT, PURPLE, RED
from .._time.timeline import Timeline
from .._units import Unit, grid_scale, spell_in_grid
from . import canvas

_MOST_LINES = 6
_HEAT_SLICES = 800


def place(ax: Axes, timeline: Timeline) -> np.ndarray:
    """Set up the x axis, and return each row's place on it: a date, a number, or a count."""
    times, points = timeline.times, timeline.points
    numbered = points.dtype.kind in "iuf" and points.is_monotonic_increasing
    if times is None:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
        ax.xaxis.set_major_formatter("{x:.12g}")
        ax.set_xlabel(canvas.names([points.name])[0] if numbered and points.name else "row")
        ax.xaxis.label.set_parse_math(False)
        return np.asarray(points if numbered else range(len(points)), np.float64)
    locator = dates.AutoDateLocator(times.tz, minticks=3, maxticks=8)
    ax.xaxis.axis_date(times.tz)
    if times.tz is not None:
        ax.set_xlabel(str(times.tz))
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, times.tz))
    return (times if times.tz is None else times.tz_convert(None)).to_numpy()


def as_numbers(places: np.ndarray) -> Floats:
    """Return places in the units of the axis."""
    return np.asarray(dates.date2num(places) if places.dtype.kind == "M" else places, float)


def lines(
    ax: Axes | None, table: pd.DataFrame, timeline: Timeline, unit: Unit, label: str, title: str
) -> Axes:
    """Draw a line for each column, from zero. A lone one is filled in; many are a heat map."""
    if table.shape[1] > _MOST_LINES and table.any(axis=None) and len(table) > 1:
        return _heat_map(ax, table.abs(), timeline, unit, label, title)
    ax = canvas.axes(ax)
    places, columns = place(ax, timeline), table.to_numpy().T
    tints, drawn = canvas.colours(np.fmax.reduce(np.abs(columns), axis=1)), []
    for values, tint in zip(columns, tints):
        rows, faint = thin(places, values), tint == FAINT
        form, width = "o" if len(rows) == 1 else "-", 0.5 if faint else 0.9
        drawn += ax.plot(places[rows], values[rows], form, color=tint, lw=width, zorder=2 - faint)
        if len(columns) == 1:
            ax.fill_between(places[rows], values[rows], color=tint, alpha=0.25, linewidth=0)
    ax.margins(x=0.01)
    if not table.any(axis=None):
        canvas.say(ax, "Too little data" if np.isnan(columns).all() else "No drawdown")
        ax.set_ylim(-0.01, 0.001)
    elif np.nanmin(columns) >= 0:
        ax.set_ylim(bottom=0)
    canvas.scale(ax.yaxis, unit, label)
    canvas.drop_signs(ax.yaxis)
    keys = canvas.series_keys(drawn, table.columns, tints) if len(columns) > 1 else None
    return canvas.finish(ax, canvas.heading(title, table.columns), keys)


def _heat_map(
    ax: Axes | None, table: pd.DataFrame, timeline: Timeline, unit: Unit, label: str, title: str
) -> Axes:
    """Draw a row for each column, riskiest first. A slice of time shows its highest value."""
    ax = canvas.axes(ax, table.shape[1])
    places, order = as_numbers(place(ax, timeline)), canvas.riskiest_first(table.max())
    firsts = np.unique(np.linspace(0, len(table) - 1, _HEAT_SLICES).astype(int))
    cells = np.fmax.reduceat(table.ffill(limit_area="inside").to_numpy(), firsts)
    edges = np.append(2 * places[0] - places[1], places[np.append(firsts[1:], len(table)) - 1])
    rows = np.arange(len(order) + 1) - 0.5
    image = ax.pcolormesh(edges, rows, cells.T[order], cmap=canvas.HEAT, vmin=0, rasterized=True)
    canvas.colour_bar(ax, image, unit, label, len(order))
    canvas.label_rows(ax, table.columns, order)
    return canvas.finish(ax, title)


def stacked(
    ax: Axes | None, table: pd.DataFrame, timeline: Timeline, label: str, title: str
) -> Axes:
    """Stack the columns' positive shares above zero and negative ones below.

    Each row holds until the next label of `timeline`, which may have one more than the table.
    """
    ax = canvas.axes(ax)
    places, shares = place(ax, timeline), np.nan_to_num(table.to_numpy())
    shares = shares[np.minimum(np.arange(len(places)), len(shares) - 1)]
    tints, drawn = canvas.colours(np.abs(shares).mean(axis=0)), {}
    rows = np.union1d(*(thin(places, each(shares, 0).sum(axis=1)) for each in (np.fmax, np.fmin)))
    for tint, base, height in canvas.stack(shares[rows], tints):
        top = base + height
        drawn[tint] = ax.fill_between(places[rows], base, top, step="post", color=tint, lw=0)
    if len(places) == 1:
        canvas.say(ax, "One date only: nothing to follow through time")
    ax.axhline(0, color=DARK, linewidth=0.8)
    ax.margins(x=0, y=0.02)
    canvas.scale(ax.yaxis, "relative", label)
    keys = canvas.series_keys([drawn[tint] for tint in tints], table.columns, tints)
    return canvas.finish(ax, title, keys)


def breaches(
    ax: Axes | None, periods: pd.DataFrame, timeline: Timeline, unit: Unit, title: str
) -> Axes:
    """Draw each period's realised MDD against its bands, marking those beyond."""
    ax = canvas.axes(ax)
    places, realised = place(ax, timeline), periods["realised"].to_numpy()
    bands = periods.drop(columns=["end", "mean", "realised"])
    bands = bands[bands.mean().sort_values().index]
    passed = (realised[:, np.newaxis] > bands.to_numpy()).sum(axis=1)
    calm = np.where(passed == 0, realised, np.nan)
    rows = thin(places, calm)
    dots = ax.plot(places[rows], calm[rows], ".", color=DARK, markersize=3)
    keys: canvas.Keys = [(dots[0], "realised MDD")]
    for number, (name, band) in enumerate(bands.items()):
        tint = (BLUE, RED, AMBER, PURPLE)[number % 4]
        rows, beyond = thin(places, band.to_numpy()), passed == number + 1
        line = ax.plot(places[rows], band.to_numpy()[rows], color=tint, lw=0.7, alpha=0.6)
        marks = ax.plot(places[beyond], realised[beyond], "o^sD"[number % 4], color=tint, ms=5)
        count = f"{np.count_nonzero(passed > number):,} of {len(passed):,}"
        keys.append(((line[0], marks[0]), f"{name} band: {count} beyond"))
    ax.set_ylim(bottom=0)
    canvas.scale(ax.yaxis, unit, "MDD")
    return canvas.finish(ax, title, keys)


def months(ax: Axes | None, table: pd.DataFrame, unit: Unit, title: str) -> Axes:
    """Draw returns as a grid of numbers, blue for a gain and red for a loss."""
    ax, values = canvas.axes(ax, len(table)), table.to_numpy()
    limit = np.nanquantile(np.abs(values), 0.95) or 1.0
    scale = grid_scale(values, unit)
    ax.imshow(values, canvas.GAINS, vmin=-limit, vmax=limit, aspect="auto")
    if len(table) <= canvas.MOST_NAMED_ROWS:
        size = canvas.row_font(ax, len(table))
        for row, column in np.argwhere(~np.isnan(values)):
            text = spell_in_grid(values[row, column], scale)
            ax.text(column, row, text, ha="center", va="center", size=size)
    ax.set_xticks(range(table.shape[1]), table.columns)
    ax.grid(False)
    canvas.label_rows(ax, table.index)
    return canvas.finish(ax, ", ".join(filter(None, [title, scale.words])))

"""Rows as positions along a chart, and long series thinned to what a screen can show."""

from __future__ import annotations

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes

from .._arrays import Floats, Ints
from .._time.timeline import Timeline
from . import canvas

_SLICES = 2000


def place(ax: Axes, timeline: Timeline) -> np.ndarray:
    """Set up the x axis, and return each row's place on it: a date, a number, or a count."""
    times, points = timeline.times, timeline.points
    numbered = points.dtype.kind in "iuf" and points.is_monotonic_increasing
    if times is None:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
        ax.xaxis.set_major_formatter("{x:.12g}")
        ax.set_xlabel(canvas.names([points.name])[0] if numbered and points.name else "row")
        ax.xaxis.label.set_parse_math(False)
        return (
            points.to_numpy(dtype=np.float64) if numbered else np.arange(len(points), dtype=float)
        )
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


def thin(places: np.ndarray, values: Floats) -> Ints:
    """Return the rows to draw: the first, last, lowest and highest of each narrow slice of time.

    A slice is narrower than a pixel, so the picture keeps every trough and peak.
    """
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) <= 4 * _SLICES:
        return rows
    values, ticks = values[rows], places[rows]
    ticks = ticks.view(np.int64) if ticks.dtype.kind == "M" else ticks
    edges = np.linspace(ticks[0], ticks[-1], _SLICES, endpoint=False).astype(ticks.dtype)
    firsts = np.union1d([0], np.minimum(np.searchsorted(ticks, edges), len(rows) - 1))
    sizes = np.diff(firsts, append=len(rows))
    kept = [firsts, firsts + sizes - 1]
    for extreme in (np.minimum, np.maximum):
        hits = np.flatnonzero(values == np.repeat(extreme.reduceat(values, firsts), sizes))
        kept.append(hits[np.searchsorted(hits, firsts)])
    return rows[np.unique(np.concatenate(kept))]

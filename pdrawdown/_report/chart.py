"""Growth above drawdown on one time axis, as places on a page.

Places are shares of a panel, from its top left. The template draws the lines as SVG that stretches,
and the text as HTML that does not, so that one chart serves a phone, a screen and a sheet of paper.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from .._arrays import Floats, Ints, thin
from .._colours import FAINT
from .._history.depths import level_depths
from .page import Sheet, day
from .subject import Record, Subject

_GRID = 2000  # A line's places are whole numbers up to this.
_SLICES, _FAINT_SLICES = 450, 120
_MOST_POINTED = 14_000  # Rows x lines. Beyond that, the pointer shows evenly spaced rows.
_MOST_DATES = 9
_RULES = (
    *(("5min", "%H:%M"), ("30min", "%H:%M"), ("2h", "%H:%M"), ("D", "%d %b"), ("W-MON", "%d %b")),
    *(("SMS", "%d %b"), ("MS", "%b %Y"), ("QS", "%b %Y"), ("2QS", "%b %Y")),
)
_LABEL_ROOM = 0.08


class Line(NamedTuple):
    """A history's growth and depth at some `rows` of the chart, of which row 0 is the start."""

    record: Record
    colour: str
    rows: Ints
    growth: Floats
    depths: Floats


def growth_and_drawdown(
    sheet: Sheet, subject: Subject, colours: dict[str, str], live_row: int | None = None
) -> None:
    """Add the chart of the records that have a colour. The first is in front."""
    lines = _lines(subject, colours)
    x, dates = _time_axis(subject)
    named = [line for line in lines if line.colour != FAINT]
    logarithmic = sheet.unit == "relative" and min(line.growth.min() for line in lines) > 0
    growth = _Scale(np.concatenate([line.growth for line in lines]), logarithmic)
    depth = _Scale(-np.concatenate([line.depths for line in lines]), logarithmic=False)

    def level(value: float) -> str:
        if sheet.unit != "relative":
            return sheet.spell(value, "gain")
        return f"{value:,.{0 if value >= 1000 else sheet.decimals}f}"

    def said(line: Line, row: int) -> str:
        return f"{level(line.growth[row])}, {sheet.spell(line.depths[row])} down"

    def tick(value: float, as_level: bool) -> str:
        plain = sheet.unit == "money" or (as_level and sheet.unit == "relative")
        return _short(value) if plain else f"{round(100 * value, 8):zg}%"

    titles = {"relative": "Growth of 100", "summed": "Cumulative return", "money": "Cumulative P&L"}
    top = {
        "title": titles[sheet.unit],
        "ticks": [(growth(each), tick(each, True)) for each in growth.ticks(5)],
        "paths": [(line, _path(x[line.rows], growth(line.growth), line)) for line in lines],
        "ends": _apart([(growth(line.growth[-1]), line, level(line.growth[-1])) for line in named]),
    }
    bottom = {
        "title": "Drawdown",
        "ticks": [(depth(each), tick(-each, False)) for each in depth.ticks(3)],
        "paths": [(line, _path(x[line.rows], depth(-line.depths), line)) for line in lines],
    }
    if subject.lone:
        first = lines[0]
        bottom["ends"] = [(depth(-first.depths[-1]), first, sheet.spell(first.depths[-1]))]
        places, depths = x[first.rows], first.depths
        troughs = _troughs(places, depths)
        bottom["marks"] = [(places[n], depth(-depths[n]), sheet.spell(depths[n])) for n in troughs]
    rows = np.arange(0, len(x), math.ceil(len(x) * len(named) / _MOST_POINTED))
    rows = np.union1d(rows, [len(x) - 1, *(line.rows[line.depths.argmax()] for line in named)])
    labels = subject.lineup.timeline.points.take(np.maximum(rows - 1, 0))
    pointed: dict[str, list[Any]] = {"x": x[rows].round(5).tolist(), "lines": []}
    pointed["dates"] = [day(each) if row else "The start" for row, each in zip(rows, labels)]
    for line in named:
        values = [said(line, n) if n >= 0 else "" for n in _latest(line.rows, rows)]
        pointed["lines"].append({"name": line.record.name, "colour": line.colour, "values": values})
    live = None if live_row is None else x[live_row]
    sheet.add("chart", panels=[top, bottom], dates=dates, live=live, pointed=pointed, grid=_GRID)


def _lines(subject: Subject, colours: dict[str, str]) -> list[Line]:
    lines: list[Line] = []
    relative = subject.lineup.options.relative
    for name, colour in colours.items():
        number = subject.lineup.names.index(name)
        record, returns = subject.records[number], subject.lineup.returns[number]
        rows = np.flatnonzero(~np.isnan(returns))
        steps = np.append(0.0, returns[rows])
        # A coarser history starts one of its own periods before its first return.
        start = max(rows[0] + 1 - (int(np.median(np.diff(rows))) if len(rows) > 1 else 1), 0)
        base = 100.0 if relative else 0.0
        if subject.lone and lines:  # A benchmark that starts late joins the fund there.
            base = lines[0].growth[start]
        growth = base * np.cumprod(1 + steps) if relative else base + np.cumsum(steps)
        depths = level_depths(record.history.block)[0]
        rows = np.append(start, rows + 1)
        lines.append(Line(record, colour, rows, np.minimum(growth, 1e300), depths))
    return lines


def _latest(known: Ints, rows: Ints) -> Ints:
    """Return the last of the known rows up to each row; -1 outside them."""
    return np.where(rows > known[-1], -1, np.searchsorted(known, rows, side="right") - 1)


def _time_axis(subject: Subject) -> tuple[Floats, list[tuple[float, str]]]:
    """Return the place of the start and of each row, and of the dates to write below them."""
    timeline, cadence = subject.lineup.timeline, subject.lineup.cadence
    count, times = len(timeline.labels), timeline.times
    x = np.arange(count + 1) / count  # Bars within a day follow each other, without the nights.
    if times is None or times[0] == times[-1]:
        rows = range(0, count, math.ceil(count / 6))
        return x, [(x[row + 1], day(timeline.points[row])) for row in rows]
    times = times.tz_localize(None)
    ticks = np.maximum.accumulate(times.asi8).astype(np.float64)
    if cadence.session is None:
        x = np.append(ticks[0] - np.median(np.diff(ticks)), ticks)
        x = (x - x[0]) / (x[-1] - x[0])
    first, last = times.min(), times.max()
    if rules := [each for each in _RULES if first + _MOST_DATES * to_offset(each[0]) > last]:
        rule, form = rules[0]
        dates = pd.date_range(first.normalize(), last, freq=rule, unit=times.unit)
    else:
        span = last.year - first.year
        step = next(n for n in (1, 2, 5, 10, 20, 50, 1000) if span <= n * _MOST_DATES)
        years = range(first.year - first.year % step + step, last.year + 1, step)
        dates, form = pd.DatetimeIndex([f"{year:04}" for year in years]).as_unit(times.unit), "%Y"
    dates = dates[dates >= first]
    places = np.interp(dates.asi8, ticks, x[1:])
    clear = np.diff(places, append=np.inf) > _LABEL_ROOM / 2
    texts = dates[clear].strftime(form)
    return x, list(zip(places[clear], texts.str.lstrip("0") if "%d" in form else texts))


class _Scale:
    """Gives the place of a value on a panel that holds some values."""

    def __init__(self, values: Floats, logarithmic: bool) -> None:
        self.low, self.high = float(values.min()), float(values.max())
        if self.low == self.high:
            self.low -= 0.01 * (abs(self.high) or 1)
        self.logarithmic = logarithmic

    def __call__(self, values: Any) -> Any:
        if self.logarithmic:
            return np.log(self.high / values) / math.log(self.high / self.low)
        return (self.high - values) / (self.high - self.low)

    def ticks(self, most: int) -> list[float]:
        """Return round values: evenly spaced or, over a wide range, multiples of each other."""
        if self.logarithmic and self.high > 3 * self.low:
            ratio = self.high / self.low
            factor = next(each for each in (2, 10, 100, 1e10, 1e100) if ratio < each ** (most + 1))
            powers = np.arange(-2.0 * most, 2 * most) if factor < 1e10 else np.zeros(1)
            values = 100.0 * factor**powers
        else:
            least = (self.high - self.low) / most
            power = 10.0 ** math.floor(math.log10(least))
            step = next(each * power for each in (1, 2, 2.5, 5, 10, 20) if each * power >= least)
            values = step * np.arange(math.floor(self.low / step), self.high / step + 1)
        return [each for each in values if self.low <= each <= self.high]


def _short(value: float) -> str:
    """Spell a round number, as in "250k"."""
    sizes = (1e9, "bn"), (1e6, "m"), (1e3, "k")
    size, suffix = next((each for each in sizes if abs(value) >= max(each[0], 1e4)), (1, ""))
    return f"{round(value / size, 8):z,g}{suffix}".replace("-", "\N{MINUS SIGN}")


def _path(x: Floats, y: Floats, line: Line) -> str:
    kept = thin(x, y, _FAINT_SLICES if line.colour == FAINT else _SLICES)
    points = np.rint(_GRID * np.column_stack([x[kept], y[kept]])).astype(int)
    return f"M{points[0, 0]} {points[0, 1]}l" + " ".join(map(str, np.diff(points, axis=0).ravel()))


def _apart(labels: list[tuple[float, Line, str]]) -> list[tuple[float, Line, str]]:
    """Move the labels at the lines' ends until none covers another."""
    labels = sorted(labels, key=lambda each: each[0])
    room = _LABEL_ROOM * np.arange(len(labels))
    places = np.minimum(np.maximum.accumulate([each[0] for each in labels] - room), 1 - room[-1])
    return [(place, *rest) for place, (_, *rest) in zip(places + room, labels)]  # type: ignore[misc]


def _troughs(x: Floats, depths: Floats) -> list[int]:
    """Return up to three deep troughs, in separate episodes and with room for their labels."""
    episodes, left = np.cumsum(depths == 0), depths.copy()
    found: list[int] = []
    while len(found) < 3 and left.max() > 0.3 * depths.max():
        found.append(trough := int(left.argmax()))
        left[(episodes == episodes[trough]) | (np.abs(x - x[trough]) < _LABEL_ROOM)] = 0
    return found

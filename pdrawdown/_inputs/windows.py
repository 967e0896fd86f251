"""Windows, given as a count of returns or as a span of time."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._arguments import check_count, is_whole
from .._arrays import Ints
from .._warn import show, subject
from ..errors import DrawdownError, TooShortError
from .path import Path
from .timeline import Timeline

Window = int | str | datetime.timedelta | np.timedelta64
Length: TypeAlias = int | pd.Timedelta

_DAY = pd.Timedelta(days=1)


@dataclass(slots=True)
class Windows:
    """The full windows of a path: one ends at every level from `first_end` to `last_end`.

    `span_starts` holds the first level of each for a span of time, and is None for a count.
    """

    first_end: int
    last_end: int
    span_starts: Ints | None = None

    @property
    def ends(self) -> Ints:
        """The last level of each window."""
        return np.arange(self.first_end, self.last_end + 1)

    @property
    def starts(self) -> Ints:
        """The first level of each window."""
        if self.span_starts is None:
            return np.arange(self.last_end - self.first_end + 1)
        return self.span_starts

    def bounds(self, numbers: Ints) -> tuple[Ints, Ints]:
        """Return the first and last level of some of the windows."""
        starts = numbers if self.span_starts is None else self.span_starts[numbers]
        return starts, numbers + self.first_end

    @property
    def usual_length(self) -> int:
        """The median number of steps in a window."""
        return int(np.median(self.ends - self.starts))


def check_length(name: str, value: Any) -> Length:
    """Return a count of returns, or a fixed span of time."""
    if is_whole(value):
        return check_count(name, value)
    span = _as_span(value)
    if span is None or not span > pd.Timedelta(0):
        raise DrawdownError(
            f"{name} must be a whole number of returns, such as 125, or a fixed, positive span of "
            f'time, such as "182D" or "6h", not {show(value)}. Give months and years in days.'
        )
    return span


def _as_span(value: Any) -> pd.Timedelta | None:
    if isinstance(value, pd.offsets.Day | pd.offsets.Week):
        return value.n * _DAY * (7 if isinstance(value, pd.offsets.Week) else 1)
    if isinstance(value, str):
        # pandas would take "125" for nanoseconds, and "6m" (months?) for minutes.
        if re.fullmatch(r"\s*[-+]?[\d.]+\s*[mM]?\s*", value):
            return None
        value = re.sub(r"(?<=\d)[dw]$", lambda unit: unit[0].upper(), value)
        value = f"1{value}" if value.isalpha() else value
    elif not isinstance(value, datetime.timedelta | np.timedelta64 | pd.offsets.Tick):
        return None
    try:
        return pd.Timedelta(value)
    except ValueError:
        return None


def clock(times: pd.DatetimeIndex, span: pd.Timedelta) -> tuple[Ints, int]:
    """Return the times and a span as integers in one unit.

    Whole days go by the wall clock, so that a clock change moves no row in or out of a span.
    """
    tick = pd.Timedelta(1, unit=times.unit)
    ticks = -(-span // tick)
    if times.tz is None or span % _DAY:
        return times.asi8, ticks
    return np.maximum.accumulate(times.tz_localize(None).asi8), ticks


def locate_windows(
    steps: Timeline, length: Length, name: str = "window", owner: str = "The history"
) -> Windows:
    """Return the full windows over steps with these labels."""
    count = len(steps.labels)
    if isinstance(length, int):
        return _count_windows(count, length, name, owner)
    times = steps.require_times(f"{name}={show(length)}, a span of time,")
    ticks, span = clock(times, length)
    starts = np.searchsorted(ticks, ticks - span, side="right")
    # Only a return from before the span shows that the data covers it, in every kind alike.
    first = int(np.searchsorted(starts, 1))
    if first == count:
        covered = times[-1] - times[0] if count else pd.Timedelta(0)
        raise TooShortError(
            f"{owner} is too short for {name}={show(length)}: its returns cover {covered}. "
            f"Pass a shorter {name} or a longer history."
        )
    return Windows(first + 1, count, starts[first:])


def _count_windows(count: int, length: int, name: str, owner: str) -> Windows:
    if count < length:
        raise TooShortError(
            f"{owner} is too short for {name}={length}: it has {count} returns. "
            f"Pass a shorter {name} or a longer history."
        )
    return Windows(length, count)


def path_windows(path: Path, length: Length, name: str = "window") -> Windows:
    """Return the full windows of a path."""
    if isinstance(length, int) and len(path.steps) >= length:
        return Windows(length, len(path.steps))
    return locate_windows(path.step_timeline, length, name, subject(path.name))


def first_windows_within(windows: Windows, lookbacks: Windows) -> Ints:
    """Return, for each lookback, the number of the first window that it holds whole."""
    starts = lookbacks.starts + (windows.span_starts is not None)
    firsts = np.searchsorted(windows.starts, starts)
    if (firsts > lookbacks.ends - windows.first_end).any():
        raise DrawdownError(
            "lookback is too short to hold a full window on every date. Pass a lookback that is "
            "longer than the window."
        )
    return firsts


def stepped(path: Path, windows: Windows, step: Length) -> slice | Ints:
    """Select every `step`-th window or, for a span, windows that end at least a span apart."""
    if isinstance(step, int):
        return slice(None, None, step)
    times = path.step_timeline.require_times(f"step={show(step)}, a span of time,")
    ticks, span = clock(times[windows.first_end - 1 :], step)
    following = np.searchsorted(ticks, ticks + span)
    chosen = [0]
    while following[chosen[-1]] < len(ticks):
        chosen.append(int(following[chosen[-1]]))
    return np.array(chosen)

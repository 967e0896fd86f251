"""Windows, given as a count of returns or as a span of time."""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._arguments import check_count, is_whole
from .._arrays import Ints, frozen
from .._units import period_name, spell_count
from .._warn import show, warn
from ..errors import DrawdownError, TooShortError
from .frequency import (
    CHANGING,
    COARSE,
    DAYS_IN_A_YEAR,
    known_periods,
    regular_spacings,
    spacing_fault,
    ticks_in_a_day,
)
from .spans import Span, as_span, first_rows_within
from .timeline import Timeline

Window: TypeAlias = int | str | datetime.timedelta | np.timedelta64 | pd.DateOffset
Length: TypeAlias = int | Span

DEFAULT_WINDOW = 125

_COARSE_DAYS = 4  # Rows this far apart are weekly or coarser, holidays allowed for.


@dataclass(slots=True)
class Windows:
    """The full windows of some histories, by the places of their steps.

    History c has a window that ends with each of its steps from `firsts[c]` up to `stops[c]`. For
    a count, `length` is that count. For a span of time, `span_starts` has the first step of each
    step's window, in a row for each history or in one row for all.

    The properties are for a single history, and count its levels.
    """

    firsts: Ints
    stops: Ints
    length: int = 0
    span_starts: Ints | None = None

    @classmethod
    def of_count(cls, length: int, steps: int) -> Windows:
        """Return the windows of `length` steps in a single history."""
        return cls(firsts=np.array([length - 1]), stops=np.array([steps]), length=length)

    @classmethod
    def of_span(cls, span_starts: Ints, first: int) -> Windows:
        """Return a single history's windows, which are full from the step `first` on."""
        stops = np.array([len(span_starts)])
        return cls(firsts=np.array([first]), stops=stops, span_starts=span_starts[np.newaxis])

    def starts_of(self, histories: Ints | int, last_steps: Ints) -> Ints:
        """Return the first step of the windows that end with some steps."""
        if self.span_starts is None:
            return last_steps - self.length + 1
        return self.span_starts[histories if len(self.span_starts) > 1 else 0, last_steps]

    @property
    def first_end(self) -> int:
        """The last level of the first window."""
        return int(self.firsts[0]) + 1

    @property
    def last_end(self) -> int:
        """The last level of the last window."""
        return int(self.stops[0])

    @property
    def ends(self) -> Ints:
        """The last level of each window."""
        return np.arange(self.first_end, self.last_end + 1)

    @property
    def starts(self) -> Ints:
        """The first level of each window."""
        return self.starts_of(0, self.ends - 1)

    @property
    def usual_length(self) -> int:
        """The median number of steps in a window."""
        return int(np.median(self.ends - self.starts))

    def bounds(self, numbers: Ints) -> tuple[Ints, Ints]:
        """Return the first and last level of some of the windows."""
        ends = numbers + self.first_end
        return self.starts_of(0, ends - 1), ends


def check_length(name: str, value: Any) -> Length:
    """Return a count of returns, or a span of time."""
    if is_whole(value):
        return check_count(name, value)
    if (span := as_span(value)) is None:
        raise DrawdownError(
            f"{name} must be a whole number of returns, such as 125, or a positive span of time, "
            f'such as "6M", "1Y", "182D" or "30min", not {show(value)}.'
        )
    return span


def spell_length(value: Window, period: str) -> str:
    """Return a window or a lookback in words, as in "125 days" or "6 months"."""
    length = check_length("window", value)
    if isinstance(length, int):
        return spell_count(length, period)
    if isinstance(length, pd.Timedelta):
        for unit, seconds in (("calendar day", 86_400), ("hour", 3600), ("minute", 60)):
            if not length.total_seconds() % seconds:
                return spell_count(length.total_seconds() // seconds, unit)
    return str(length)


def period_of(timeline: Timeline, stated: float | None = None) -> str:
    """Return what a reader calls one row, such as "day" or "month"."""
    return period_name(known_periods(timeline.times, stated))


def locate_windows(
    steps: Timeline,
    length: Length,
    name: str = "window",
    owner: str = "The history",
    columns: Iterable[Hashable] = (),
) -> Windows:
    """Return the full windows over steps with these labels.

    `name` is the argument that gave their length. An error names `owner`, and a warning `columns`.
    """
    count = len(steps.labels)
    if isinstance(length, int):
        misfit = _misfit(steps, length, name)
        if count < length:
            raise TooShortError(
                f"{owner} is too short for {name}={length}: it has {count} returns. "
                + (misfit or f"Pass a shorter {name} or a longer history.")
            )
        if misfit:
            warn(misfit, cause=misfit[:20], columns=columns)
        return Windows.of_count(length, count)
    times = steps.require_times(f"{name}={show(length)}, a span of time,")
    starts = first_rows_within(times, length)
    # Only a return from before the span shows that the data covers it, in every kind alike.
    first = int(np.searchsorted(starts, 1))
    if first == count:
        covered = times[-1] - times[0] if count else pd.Timedelta(0)
        raise TooShortError(
            f"{owner} is too short for {name}={show(length)}: its returns cover {covered}. "
            f"Pass a shorter {name} or a longer history."
        )
    return Windows.of_span(starts, first)


def half_year_in_rows(timeline: Timeline) -> int | None:
    """Return the rows in half a year if they are weekly or coarser, else None."""
    if timeline.times is None:
        return None
    ticks, day = frozen(timeline.times.asi8), ticks_in_a_day(timeline.times)
    if regular_spacings(ticks)[0] < _COARSE_DAYS * day:
        return None
    return max(round(DAYS_IN_A_YEAR / 2 * day / np.median(np.diff(ticks))), 1)


def coarse_spacing(count: int, day: int) -> int:
    """Return the spacing of rows from which a window of `count` is doubted; 0 if it never is."""
    return _COARSE_DAYS * day if count == DEFAULT_WINDOW else 0


def _misfit(timeline: Timeline, count: int, name: str) -> str:
    """Return why a window of `count` returns is unlikely to be what is meant, or nothing."""
    if timeline.times is None or name != "window" or count == 1:
        return ""
    ticks, day = frozen(timeline.times.asi8), ticks_in_a_day(timeline.times)
    fault = spacing_fault(ticks, coarse_spacing(count, day))
    if fault == CHANGING:
        apart = (_spell_days(each / day) for each in regular_spacings(ticks))
        return (
            f"The rows change frequency, lying {' or '.join(apart)} apart, so window={count} "
            'covers unequal lengths of time. Pass a span, such as window="6M".'
        )
    if fault == COARSE:
        years = count * np.mean(np.diff(ticks)) / day / DAYS_IN_A_YEAR
        return (
            f"window={count} counts rows, and {count} of these span {years:.1f} years. For half a "
            f'year, pass window={half_year_in_rows(timeline)} or window="6M".'
        )
    return ""


def _spell_days(days: float) -> str:
    return f"{days:.0f} day{'s' * (days >= 1.5)}" if days > 0.9 else f"{1440 * days:.4g} minutes"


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


def stepped(steps: Timeline, windows: Windows, step: Length) -> slice | Ints:
    """Select every `step`-th window or, for a span, windows that end at least a span apart."""
    if isinstance(step, int):
        return slice(None, None, step)
    times = steps.require_times(f"step={show(step)}, a span of time,")
    firsts = first_rows_within(times[windows.first_end - 1 :], step)
    following = np.searchsorted(firsts, np.arange(len(firsts)), side="right")
    chosen = [0]
    while following[chosen[-1]] < len(firsts):
        chosen.append(int(following[chosen[-1]]))
    return np.array(chosen)

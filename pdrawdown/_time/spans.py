"""Spans of time: fixed ones such as "182D", and calendar ones such as "6M"."""

import datetime
import re
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._arguments import check_count, is_whole
from .._arrays import Ints
from .._units import spell_count
from .._warn import show
from ..errors import DrawdownError
from .frequency import DAYS_IN_A_YEAR, ticks_in_a_day

ONE_DAY = pd.Timedelta(days=1)

_MONTH = DAYS_IN_A_YEAR / 12 * ONE_DAY
_MONTHS_IN = {
    r"ME?|MS|(?i:mo|mos|months?)": 1,
    r"QE?|QS|(?i:q|quarters?)": 3,
    r"YE?|YS|(?i:y|yrs?|years?)": 12,
}
_MONTHS_IN_OFFSET = {"Month": 1, "Quarter": 3, "HalfYear": 6, "Year": 12}
_FIXED_FIELDS = {"weeks", "days", "hours", "minutes", "seconds", "microseconds"}
_MOST_MONTHS = 3000
_SHORTEST_MONTHLY_GAP = 25


@dataclass(frozen=True, slots=True)
class CalendarSpan:
    """A span whose length depends on where it ends: months, or business days.

    `months` is their number, if the span is nothing but months.
    """

    offset: pd.DateOffset
    usual_length: pd.Timedelta
    text: str
    months: int = 0

    def __str__(self) -> str:
        return self.text


Span: TypeAlias = pd.Timedelta | CalendarSpan
# A length of time as a caller writes it, and once it is checked. None is half a year.
Window: TypeAlias = int | str | datetime.timedelta | np.timedelta64 | pd.DateOffset
Length: TypeAlias = int | Span


def usual_length(span: Span) -> pd.Timedelta:
    """Return a span's mean length."""
    return span.usual_length if isinstance(span, CalendarSpan) else span


def _months(count: float, rest: pd.Timedelta = 0 * ONE_DAY) -> CalendarSpan | None:
    if count != int(count) or not 0 < count <= _MOST_MONTHS or rest < 0 * ONE_DAY:
        return None
    offset = pd.DateOffset(months=int(count), seconds=int(rest.total_seconds()))
    text = spell_count(count, "month") + (f" and {rest}" if rest else "")
    return CalendarSpan(offset, count * _MONTH + rest, text, 0 if rest else int(count))


def _from_text(text: str) -> Span | None:
    if parts := re.fullmatch(r"([-+]?[\d.]*)\s*([A-Za-z]*)", text):
        count, unit = float(parts[1] or 1), parts[2]
        if unit in ("", "m"):  # pandas would take "125" for nanoseconds, and "6m" for minutes.
            return None
        for spellings, months in _MONTHS_IN.items():
            if re.fullmatch(spellings, unit):
                return _months(count * months)
        if re.fullmatch(r"w|weeks?|d", unit, re.IGNORECASE):
            return count * ONE_DAY * (1 if unit in "dD" else 7)
        text = f"{parts[1] or 1}{unit}"
    return pd.Timedelta(text)


def _from_object(value: Any) -> Span | None:
    if isinstance(value, CalendarSpan):
        return value
    if isinstance(value, pd.offsets.Day | pd.offsets.Week):
        return value.n * ONE_DAY * (7 if isinstance(value, pd.offsets.Week) else 1)
    if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] in "YM":
        return _months(int(value.astype("timedelta64[M]").astype(np.int64)))
    if isinstance(value, datetime.timedelta | np.timedelta64 | pd.offsets.Tick):
        return pd.Timedelta(value)
    if type(value) is pd.offsets.BusinessDay:
        return CalendarSpan(value, value.n * 1.4 * ONE_DAY, f"{value.n} business days")
    if type(value) is pd.DateOffset:
        fields = dict(value.kwds or {"days": 1})
        months = value.n * (12 * fields.pop("years", 0) + fields.pop("months", 0))
        if fields.keys() - _FIXED_FIELDS:  # Such as month=6, which sets the month.
            return None
        rest = value.n * pd.Timedelta(datetime.timedelta(**fields))
        return _months(months, rest) if months else rest
    kind = re.fullmatch(r"(?:Business|B)?(\w+)(?:End|Begin)", type(value).__name__)
    if isinstance(value, pd.DateOffset) and kind and kind[1] in _MONTHS_IN_OFFSET:
        return _months(value.n * _MONTHS_IN_OFFSET[kind[1]])
    return None


def first_rows_within(times: pd.DatetimeIndex, span: Span) -> Ints:
    """Return, for each time t, the first row that lies in (t - span, t].

    Whole days go by the wall clock, so that a clock change moves no row in or out of a span.
    """
    if times.tz is not None and (isinstance(span, CalendarSpan) or not span % ONE_DAY):
        times = times.tz_localize(None)
    ticks = np.maximum.accumulate(times.asi8)
    if not isinstance(span, CalendarSpan):
        width = -(-span // pd.Timedelta(1, unit=times.unit))
        return np.searchsorted(ticks, ticks - width, side="right")
    times = times.as_unit("us")  # Nanoseconds reach back only to 1677.
    edges = np.maximum.accumulate((times - span.offset).as_unit("us").asi8)
    firsts = np.searchsorted(np.maximum.accumulate(times.asi8), edges, side="right")
    return _by_whole_months(times, span.months, firsts) if span.months and len(times) else firsts


def _by_whole_months(times: pd.DatetimeIndex, count: int, firsts: Ints) -> Ints:
    """Let monthly rows stand for their months, whichever day labels them.

    Six months before 30 June is 30 December, and December's return must not count.
    """
    months = times.to_numpy().astype("datetime64[M]").astype(np.int64)
    gaps = np.diff(times.asi8, prepend=times.asi8[0]) / ticks_in_a_day(times)
    monthly = gaps >= _SHORTEST_MONTHLY_GAP
    monthly[0] = monthly[1:2].all()
    stale = monthly & monthly[firsts] & (months[firsts] == months - count)
    return np.maximum.accumulate(np.where(stale, firsts + 1, firsts))


def check_length(name: str, value: Any) -> Length:
    """Return a count of returns, or a span of time."""
    if is_whole(value):
        return check_count(name, value)
    try:
        span = _from_text(value.strip()) if isinstance(value, str) else _from_object(value)
    except (ValueError, OverflowError):
        span = None
    if span is None or not usual_length(span) > pd.Timedelta(0):  # NaT compares as False.
        raise DrawdownError(
            f"{name} must be a whole number of returns, such as 125, or a positive span of time, "
            f'such as "6M", "1Y", "182D" or "30min", not {show(value)}.'
        )
    return span


def check_window(value: Any) -> Length | None:
    """Return a window. None stays, to become half a year of whatever history it meets."""
    return None if value is None else check_length("window", value)


def spell_length(value: Window | None, period: str) -> str:
    """Return a window or a lookback in words, as in "125 days" or "6 months"."""
    if (length := check_window(value)) is None:
        return "half a year"
    if isinstance(length, int):
        return spell_count(length, period)
    if isinstance(length, pd.Timedelta):
        for unit, seconds in (("calendar day", 86_400), ("hour", 3600), ("minute", 60)):
            if not length.total_seconds() % seconds:
                return spell_count(length.total_seconds() // seconds, unit)
    return str(length)

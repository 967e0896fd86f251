"""Placing dated things, such as weights and deposits, among the rows of a history.

A label that names a day, a week or a month covers all of it. A timestamp at midnight is taken to
name its day, since that is how pandas labels days.
"""

from __future__ import annotations

import datetime

import numpy as np
import pandas as pd

from .._arrays import Ints
from .._warn import warn
from ..errors import DataError
from .text_dates import named_period
from .timeline import Timeline

_DAY = pd.Timedelta(days=1)


def period_named_by(timeline: Timeline) -> str | pd.DateOffset | None:
    """Return the week, month, quarter or year that each label names, if it names one."""
    first = timeline.points[0]
    if isinstance(first, pd.Period):
        return first.freq if first.end_time - first.start_time > _DAY else None
    return named_period(str(first)) if isinstance(first, str | int | np.integer) else None


def label_ends(timeline: Timeline) -> pd.DatetimeIndex | None:
    """Return the midnight, by the wall clock, that ends each label; None if they are instants."""
    assert timeline.times is not None
    wall = timeline.times.tz_localize(None)
    if not len(wall) or not _at_start_of_day(timeline.times):
        return None
    if (period := period_named_by(timeline)) is not None:
        wall = wall.to_period(period).end_time
    return wall.normalize() + _DAY


def _at_start_of_day(times: pd.DatetimeIndex) -> bool:
    """Tell whether every time is its day's first, which is 01:00 where clocks skip midnight."""
    days, days_before = (
        each.tz_localize(None).normalize() for each in (times, times - pd.Timedelta(1, times.unit))
    )
    return bool((days != days_before).all())


def is_intraday(times: pd.DatetimeIndex) -> bool:
    """Tell whether days usually have several rows."""
    return len(times.tz_localize(None).normalize().unique()) < 0.75 * len(times.unique())


def instants(one: Timeline, other: Timeline, name: str) -> tuple[Ints, Ints]:
    """Return two sets of times as integers that can be compared."""
    assert one.times is not None and other.times is not None
    if (one.times.tz is None) != (other.times.tz is None):
        raise DataError(
            f"Only one of {name} and the data has a time zone. Give both one with tz_localize."
        )
    return _ticks(one.times), _ticks(other.times)


def _ticks(times: pd.DatetimeIndex) -> Ints:
    return times.as_unit("us").asi8


def _wall_ticks(timeline: Timeline) -> Ints:
    assert timeline.times is not None
    return np.maximum.accumulate(_ticks(timeline.times.tz_localize(None)))


def rows_ended_before(dated: Timeline, periods: Timeline, name: str) -> Ints:
    """Return, for each period, how many labels of `dated` had ended before its own label."""
    assert periods.times is not None
    ends = label_ends(dated)
    if ends is None:
        return np.searchsorted(*instants(dated, periods, name))
    if isinstance(dated.points[0], datetime.datetime) and is_intraday(periods.times):
        warn(
            f"{name} is labelled at midnight and the data is intraday, so a label could mean the "
            "start of its day or the whole day. It is taken as the whole day. To say so, label by "
            'period, with to_period("D"); for the start, add a second to the labels.'
        )
    return np.searchsorted(_ticks(ends), _wall_ticks(periods), side="right")


def rows_containing(dated: Timeline, rows: Timeline, name: str) -> Ints:
    """Return the row that closes the period in which each label of `dated` falls.

    That is the first row at or after it; `len(rows)` if there is none. A label that names a week
    or a month falls in the last row within it, if it holds any.
    """
    assert dated.times is not None
    own_ends, row_ends = label_ends(dated), label_ends(rows)
    if own_ends is None and row_ends is None:
        return np.searchsorted(*instants(dated, rows, name)[::-1])
    closes = _wall_ticks(rows) if row_ends is None else _ticks(row_ends) - 1
    found = np.searchsorted(closes, _ticks(_label_starts(dated)))
    if own_ends is None or _ticks(own_ends - _label_starts(dated)).max() <= _DAY.value // 1000:
        return found
    return np.maximum(found, np.searchsorted(closes, _ticks(own_ends)) - 1)


def _label_starts(timeline: Timeline) -> pd.DatetimeIndex:
    assert timeline.times is not None
    if isinstance(timeline.points, pd.PeriodIndex):
        return timeline.points.start_time
    return timeline.times.tz_localize(None)

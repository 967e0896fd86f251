"""The period that each row stands for.

A label at midnight covers its whole day, since that is how pandas labels days. One that names a
week, a month or a quarter covers all of it. So do months and quarters that are all labelled by
their 1st, as quote sites and statistics offices label them. Any other label is an instant.

Times are microseconds by the wall clock, so that calendars of different zones share their dates.
"""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Flags, Ints
from .._dates.text_dates import named_period
from .._warn import warn
from .timeline import Timeline

DAY = 86_400 * 10**6  # In microseconds. As a Timedelta, it is `spans.ONE_DAY`.
WEEKLY, MONTHLY = 5 * DAY, 25 * DAY  # The least spacing of such rows.
_MONDAY_TO_FRIDAY = np.arange(7) < 5


def ticks(times: pd.DatetimeIndex) -> Ints:
    """Return instants in microseconds; those without a zone are taken as UTC."""
    return times.as_unit("us").asi8


def day_end(times: Any) -> Any:
    """Return the last microsecond of each time's day."""
    return times // DAY * DAY + DAY - 1


def weekday(times: Any) -> Any:
    """Return 0 for Monday, up to 6 for Sunday."""
    return (times // DAY + 3) % 7


def month_start(times: Any, months_later: int = 0) -> Any:
    """Return the first microsecond of each time's month, or of a later month."""
    months = np.asarray(times).astype("datetime64[us]").astype("datetime64[M]")
    return (months + np.timedelta64(months_later, "M")).astype("datetime64[us]").astype(np.int64)


@dataclass
class Calendar:
    """The stretch of time that each row stands for, so that two sets of dates can be compared.

    The label 2024-03-01 may mean an instant, that day, or all of March. A calendar decides which,
    from all the labels together. It also knows the market's working week, and so can tell a holiday
    from missing data. Build one with `of_history` for values, or `of_events` for trades and
    deposits.

    Attributes
    ----------
    starts, ends
        The first and the last microsecond that each row covers, by the wall clock.
    whole_days
        Whether the labels are days or longer periods, and not instants.

    Examples
    --------
    >>> firsts = pd.to_datetime(["2024-01-01", "2024-02-01"])
    >>> (Calendar.of_history(Timeline(firsts, firsts, firsts)).ends // DAY).astype("M8[D]")
    array(['2024-01-31', '2024-02-29'], dtype='datetime64[D]')
    """

    timeline: Timeline
    starts: Ints
    ends: Ints
    whole_days: bool

    @classmethod
    def of_events(cls, timeline: Timeline) -> Calendar:
        """Read the dates of trades or deposits. One dated on the 1st happened on the 1st."""
        assert timeline.times is not None
        wall = timeline.times.tz_localize(None)
        starts = ends = np.maximum.accumulate(ticks(wall))
        whole_days = _at_start_of_day(timeline.times)
        if whole_days and (period := _period_named_by(timeline)) is not None:
            periods = wall.to_period(period)
            starts, ends = ticks(periods.start_time), ticks(periods.end_time.normalize())
        ends = day_end(ends) if whole_days else ends
        return cls(timeline=timeline, starts=starts, ends=ends, whole_days=whole_days)

    @classmethod
    def of_history(cls, timeline: Timeline) -> Calendar:
        """Read the dates of values. Monthly rows that are all dated on a 1st cover their months."""
        calendar = cls.of_events(timeline)
        if calendar.stated or not (months := _months_from_each_first(calendar.starts)):
            return calendar
        if months in (3, 6, 12) and not calendar.times[0].month % months:
            warn(
                "vague_quarter",
                f"A row dated 1 {calendar.times[0].month_name()} is taken as the {months} months "
                "that start then, but may mean those that end with that month.",
                'If it does, convert the index with to_period("M").',
            )
        ends = month_start(calendar.starts, months) - 1
        if calendar.starts[-1] - month_start(calendar.starts[-1]) >= DAY:  # The month so far.
            ends[-1] = day_end(calendar.starts[-1])
        ends = np.minimum(ends, ends[-1])
        return cls(timeline=timeline, starts=calendar.starts, ends=ends, whole_days=True)

    @property
    def times(self) -> pd.DatetimeIndex:
        """The labels as dates."""
        assert self.timeline.times is not None
        return self.timeline.times

    @property
    def stated(self) -> bool:
        """Whether the labels themselves say which periods they stand for."""
        points = self.timeline.points
        return isinstance(points, pd.PeriodIndex) or _period_named_by(self.timeline) is not None

    @property
    def on_firsts(self) -> bool:
        """Whether the labels are all a 1st, and so are taken for whole months or quarters."""
        return not self.stated and self.ends[0] - self.starts[0] >= MONTHLY

    @cached_property
    def spacing(self) -> int:
        """The usual time from one row to the next."""
        gaps = np.diff(self.ends)
        if gaps.any():
            return int(np.quantile(gaps[gaps > 0], 0.5, method="lower"))
        return max(int(self.ends[0] - self.starts[0]) + 1, DAY)

    @cached_property
    def intraday(self) -> bool:
        """Whether days usually have several rows."""
        days, times = (np.count_nonzero(np.diff(t)) + 1 for t in (self.ends // DAY, self.ends))
        return bool(days < 0.75 * times)

    @property
    def coarse(self) -> bool:
        """Whether the rows are weekly, or further apart."""
        return self.spacing >= WEEKLY

    @cached_property
    def working_week(self) -> Flags:
        """The days of the week, from Monday, on which the market trades."""
        if self.coarse:
            return _MONDAY_TO_FRIDAY
        counts = np.bincount(weekday(self.ends), minlength=7)
        if self.ends[-1] - self.ends[0] < 14 * DAY:
            return _MONDAY_TO_FRIDAY | (counts > 0)
        return counts > counts.max() / 4

    def working_days(self, after: Any, through: Any, closed: Sequence[datetime.date] = ()) -> Any:
        """Count the working days after one time's day, up to and including another's."""
        week = self.working_week.tolist()
        return np.busday_count(_next_day(after), _next_day(through), week, closed)

    def days_short(self, after: Any, through: Any) -> Any:
        """Count as `working_days` does, but without Christmas, the New Year and Easter.

        This is for days beyond the data's ends, where no row shows whether the market was open.
        """
        span = [np.min(after, initial=self.ends[0]), np.max(through, initial=self.ends[-1])]
        years = np.clip(np.array(span) // round(365.25 * DAY) + 1970, 1680, 2260)
        closed = [] if self.working_week.all() else _usual_holidays(years[0] - 1, years[1] + 1)
        return self.working_days(after, through, closed)

    @cached_property
    def period_ends(self) -> Ints:
        """The end of each row's week or month, for rows dated on or near its last trading day."""
        ends = day_end(self.ends)
        if self.spacing >= MONTHLY:
            whole, near = month_start(ends, 1) - 1, 5 * DAY
        else:
            whole, near = ends + (6 - weekday(ends)) * DAY, 3 * DAY
        late = whole - ends <= near
        if late.mean() > 0.5:  # If most are period ends, the rest came before long holidays.
            late[:-1] = whole[:-1] < ends[1:]
        return np.where(late, whole, ends)

    @cached_property
    def opening(self) -> int:
        """An estimate of when the first period began: a return's label tells only when it ended."""
        first = int(self.ends[0])
        if first - self.starts[0] >= DAY:
            return int(self.starts[0]) - 1
        if self.intraday:
            return first - self.spacing
        if len(self.ends) == 1:  # Nothing shows how long it is.
            return first
        length = int(np.diff(self.ends[:3]).min())  # The frequency may change later.
        if length >= MONTHLY:
            months = round(length / (30.4 * DAY))
            if month_start(first, 1) - first <= 6 * DAY:
                return int(month_start(first, 1 - months)) - 1
            return int(month_start(first, -months) + first - month_start(first))
        if self.coarse or length >= WEEKLY + DAY:
            return first - (self.spacing if self.coarse else length)
        before = first - DAY
        while not self.working_week[weekday(before)] or self._is_new_years_day(before):
            before -= DAY
        return before

    def _is_new_years_day(self, time: int) -> bool:
        """Tell the one holiday that all exchanges keep; some move it from Sunday to Monday."""
        date = pd.Timestamp(time, unit="us")
        kept = date.month == 1 and (date.day == 1 or (date.day == 2 and date.weekday() == 0))
        return kept and not self.working_week.all()

    def levels(self, anchored: bool) -> Ints:
        """Return the time of each level. Unless `anchored`, the first precedes the labels."""
        return self.ends if anchored else np.append(self.opening, self.ends)


def _next_day(times: Any) -> Any:
    return np.asarray(times // DAY + 1).astype("datetime64[D]")


@cache
def _usual_holidays(first_year: int, last_year: int) -> list[datetime.date]:
    """Return the days of Christmas, the New Year and Easter."""
    days = []
    for year in range(first_year, last_year + 1):
        days += [datetime.date(year, 1, day) for day in (1, 2, 3)]
        days += [datetime.date(year, 12, day) for day in (24, 25, 26, 31)]
        easter = (pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).date()
        days += [easter + datetime.timedelta(day) for day in (-2, 1)]
    return days


def _period_named_by(timeline: Timeline) -> str | pd.DateOffset | None:
    """Return the week, month, quarter or year that each label names, if it names one."""
    first = timeline.points[0]
    if isinstance(first, pd.Period):
        return first.freq if first.end_time - first.start_time > pd.Timedelta(days=1) else None
    return named_period(str(first)) if isinstance(first, str | int | np.integer) else None


def _at_start_of_day(times: pd.DatetimeIndex) -> bool:
    """Tell whether every time is its day's first, which is 01:00 where clocks skip midnight."""
    if times.tz is None:
        return not (ticks(times) % DAY).any()
    before = times - pd.Timedelta(1, times.unit)
    days, days_before = (ticks(each.tz_localize(None)) // DAY for each in (times, before))
    return bool((days != days_before).all())


def _months_from_each_first(starts: Ints) -> int:
    """Return the months in a row if all are dated on a 1st, else 0. Today's may come last."""
    if len(starts) < 2 or starts[1] - starts[0] < MONTHLY:
        return 0
    on_first = starts - month_start(starts) < DAY
    if not on_first[: max(len(starts) - 1, 2)].all():
        return 0
    return round(int(np.diff(starts[on_first]).min()) / (30.4 * DAY))

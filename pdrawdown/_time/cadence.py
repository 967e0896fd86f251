"""How often a history is seen, and all that follows from that.

Whoever needs the periods in a year, half a year, a session, the length of a holiday, or to know
whether two histories have one frequency, asks here.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import frozen
from .._units import period_name, spell_count
from .._warn import show, warn
from .frequency import (
    CHANGING,
    DAYS_IN_A_YEAR,
    count_per_year,
    no_calendar,
    regular_spacings,
    spacing_fault,
    ticks_in_a_day,
    wall_ticks,
)
from .spans import ONE_DAY, CalendarSpan, Length, Window, check_length, usual_length

DEFAULT_WINDOW = 125  # Half a year of trading days, as Goldberg and Mahmoud count it.

# How long a market may be shut, in calendar days. The longest is seven working days and two
# weekends, as in Japan in 2019. Any market may be shut for a week, and all are over Easter.
LONGEST_HOLIDAY, USUAL_HOLIDAY, LONG_WEEKEND = 11, 7, 4
LONGEST_HOLIDAY_IN_WORKING_DAYS, USUAL_HOLIDAY_IN_WORKING_DAYS = 7, 5
LOCAL_HOLIDAY = 1  # The working days beyond the data's ends that are taken for a holiday.
# The silent days after which a walk-forward drops an asset. Raising it to the longest holiday
# would change the weights that released versions gave.
DELISTED_AFTER = 10

ANOTHER_FREQUENCY = 1.5  # The least ratio of two paces: 365 days beside 252 are one frequency.
# The least ratio of a gap to its neighbours that is a missing period. Holidays stretch a week to
# 11 days, which is more than another frequency.
MISSING_PERIOD = 1.8

_WHOLE_YEAR = 0.98  # Of the usual rows, since holidays vary.
_TRADING_DAYS, _ALL_DAYS = 252, 365
_ABOUT_TRADING_DAYS = 245, 265
_FEWEST_DAILY_ROWS, _MOST_DAILY_ROWS = 200, 380  # In a year.
_MOST_TRADING_DAYS = 340  # In a year. With more, the weekends trade too.
_REGULAR_SHARE = 0.6
_HALF_A_YEAR = check_length("window", "6M")


def same_frequency(pace: Any, other: Any) -> Any:
    """Tell whether two spacings of rows, or two counts of rows in a year, are one frequency."""
    return (pace < ANOTHER_FREQUENCY * other) & (other < ANOTHER_FREQUENCY * pace)


def spans_a_year(count: Any, periods_per_year: Any) -> Any:
    """Tell whether so many rows are enough for an annual return."""
    return count >= _WHOLE_YEAR * periods_per_year


def coarse_spacing(window: int, day: int) -> int:
    """Return the spacing of rows from which a count of them is doubted; 0 if it never is."""
    return LONG_WEEKEND * day if window == DEFAULT_WINDOW else 0


class Session(NamedTuple):
    """A trading day of intraday bars.

    Attributes
    ----------
    bars
        Those of a usual day.
    bar
        The usual time from one to the next.
    left
        The bars that the last day lacks of a usual one.
    regular
        Whether most days have about the usual number, as a list of trades does not.
    """

    bars: int
    bar: pd.Timedelta
    left: int
    regular: bool


@dataclass(frozen=True)
class Cadence:
    """The pace of some rows, from their dates and from any periods in a year that were `stated`.

    `anchored` says that the first row starts the history, as a price does, and ends no period.
    A forecast, which keeps no dates, gives its `known_session` instead.
    """

    times: pd.DatetimeIndex | None
    stated: float | None = None
    anchored: bool = False
    known_session: Session | None = None

    @cached_property
    def periods_per_year(self) -> float | None:
        """The rows in a year, or None where the dates do not show them."""
        if self.stated or self.times is None:
            return self.stated and float(self.stated)
        ticks, day = wall_ticks(self.times)
        return count_per_year(frozen(ticks), day, self.anchored) or None

    def require_year(self) -> float:
        """Return the rows in a year, or refuse."""
        if self.periods_per_year is None:
            raise no_calendar(self.times)
        return self.periods_per_year

    @property
    def period(self) -> str:
        """What a reader calls one row, such as "day" or "month"."""
        return period_name(self.periods_per_year)

    @cached_property
    def _spacings(self) -> tuple[float, ...]:
        """The closest and the widest regular spacing of the rows, in days; 0 if there is none."""
        if self.times is None:
            return 0, 0
        day = ticks_in_a_day(self.times)
        return tuple(each / day for each in regular_spacings(frozen(self.times.asi8)))

    @property
    def coarse(self) -> bool:
        """Whether the dates are weekly, or further apart."""
        return self._spacings[0] >= LONG_WEEKEND

    @property
    def changes(self) -> bool:
        """Whether the frequency changes on the way, as from months to days."""
        return self.times is not None and spacing_fault(frozen(self.times.asi8), 0) == CHANGING

    def window(self, length: Length | None) -> Length:
        """Return a window as it is, or half a year for None.

        That is a count of rows, unless they come unevenly: then it is six calendar months.
        """
        if length is not None:
            return length
        if self.times is not None and not self.stated:
            if self.changes or self.periods_per_year is None:
                return _HALF_A_YEAR
            if self.coarse:
                spacing = np.median(np.diff(self.times.asi8)) / ticks_in_a_day(self.times)
                return max(round(DAYS_IN_A_YEAR / 2 / spacing), 1)
        if _ABOUT_TRADING_DAYS[0] <= (per_year := self.require_year()) <= _ABOUT_TRADING_DAYS[1]:
            return DEFAULT_WINDOW
        return max(round(per_year / 2), 1)

    def misfit(self, window: int) -> tuple[str, str, str] | None:
        """Return the code, cause and cure if a count of rows is unlikely to be what is meant."""
        if self.times is None or window == 1:
            return None
        if self.changes:
            apart = " or ".join(map(_spell_days, self._spacings))
            cause = f"The rows change frequency, lying {apart} apart, so a window of {window} "
            cure = 'Pass a span, such as window="6M".'
            return "changing_frequency", f"{cause}covers unequal lengths of time.", cure
        if window != DEFAULT_WINDOW or not self.coarse:
            return None
        years = window * np.diff(self.times.asi8).mean() / ticks_in_a_day(self.times)
        cause = f"A window of {window} counts rows, and {window} of these span "
        cure = f'For half a year, pass window={self.window(None)} or window="6M".'
        return "coarse_window", f"{cause}{years / DAYS_IN_A_YEAR:.1f} years.", cure

    @cached_property
    def session(self) -> Session | None:
        """The trading day, if days usually have several rows."""
        if self.times is None or (self.periods_per_year or 0) <= _MOST_DAILY_ROWS:
            return self.known_session
        ticks, day = wall_ticks(self.times)
        ticks = np.unique(ticks)
        days, bars = np.unique(ticks // day, return_counts=True)
        whole = slice(1, -1) if len(days) > 2 else [bars.argmax()]  # The ends are often partial.
        if (usual := round(np.median(bars[whole]))) < 2:
            return None
        return Session(
            bars=usual,
            bar=pd.Timedelta(int(np.median(np.diff(ticks))), self.times.unit),
            left=max(usual - int(bars[-1]), 0),
            regular=bool(np.mean(np.abs(bars[whole] - usual) <= usual / 10) >= _REGULAR_SHARE),
        )

    def periods_in(self, horizon: Window | Length) -> int:
        """Return a count as it is, or the rows that a span of time will hold.

        Hours and minutes are trading time. Under a week, each day is a session. Longer spans go by
        the calendar, to the nearest whole session.
        """
        span = check_length("horizon", horizon)
        if isinstance(span, int):
            return span
        per_year, session, days = self.require_year(), self.session, usual_length(span) / ONE_DAY
        if session is not None and _in_hours(horizon, span):
            return max(round(span / session.bar), 1)
        in_a_day = self._rows_in_a_day(per_year)
        sessions_per_year = per_year / in_a_day
        sessions = days / DAYS_IN_A_YEAR * sessions_per_year
        if days < 7 and sessions_per_year > _MOST_DAILY_ROWS:
            warn(
                "bars_without_times",
                f"The rows are bars without times of day, so {show(span)} is taken as a share of "
                "the year, nights and weekends included.",
                "Pass a count of bars.",
            )
        elif days < 7 and sessions_per_year >= _FEWEST_DAILY_ROWS and not _in_hours(horizon, span):
            working_week = 7 if sessions_per_year > _MOST_TRADING_DAYS else 5
            business_days = isinstance(span, CalendarSpan)
            sessions = min(span.offset.n if business_days else days, working_week)
        return round(max(round(sessions), 1) * in_a_day)

    def _rows_in_a_day(self, per_year: float) -> float:
        """Return the rows of a session; for a list of trades, their mean over all working days."""
        if self.session is None:
            return 1
        if self.session.regular:
            return self.session.bars
        weekends = self.times is not None and np.mean(self.times.day_of_week >= 5) > 1 / 7
        return per_year / (_ALL_DAYS if weekends else _TRADING_DAYS)


def _in_hours(given: object, span: object) -> bool:
    """Tell a span of hours or less, such as "90min" or "24h", from one of days."""
    if not isinstance(span, pd.Timedelta):
        return False
    spelled_so = isinstance(given, str) and re.match(r"[\s\d.]*[hms]", given, re.IGNORECASE)
    is_offset = isinstance(given, pd.offsets.Hour | pd.offsets.Minute)
    return bool(span % ONE_DAY or spelled_so or is_offset)


def _spell_days(days: float) -> str:
    return spell_count(round(days), "day") if days > 0.9 else f"{1440 * days:.4g} minutes"

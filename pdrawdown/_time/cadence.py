"""How often a history is seen, and what a span of time then comes to in rows."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._warn import show, warn
from .frequency import DAYS_IN_A_YEAR, known_periods, no_calendar, wall_ticks
from .spans import DAY, CalendarSpan, usual_length
from .windows import Window, check_length

_TRADING_DAYS, _ALL_DAYS = 252, 365
_FEWEST_DAILY_ROWS, _MOST_DAILY_ROWS = 200, 380  # In a year.
_MOST_TRADING_DAYS = 340  # In a year. With more, the weekends trade too.
_REGULAR_SHARE = 0.6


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
    """

    times: pd.DatetimeIndex | None
    stated: float | None = None
    anchored: bool = False

    @cached_property
    def periods_per_year(self) -> float | None:
        """The rows in a year, or None where the dates do not show them."""
        return known_periods(self.times, self.stated, self.anchored)

    @cached_property
    def session(self) -> Session | None:
        """The trading day, if days usually have several rows."""
        if self.times is None or (self.periods_per_year or 0) <= _MOST_DAILY_ROWS:
            return None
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

    def periods_in(self, horizon: Window) -> int:
        """Return a count as it is, or the rows that a span of time will hold.

        Hours and minutes are trading time. Under a week, each day is a session. Longer spans go by
        the calendar, to the nearest whole session.
        """
        span = check_length("horizon", horizon)
        if isinstance(span, int):
            return span
        if (per_year := self.periods_per_year) is None:
            raise no_calendar(self.times)
        session, days = self.session, usual_length(span) / DAY
        if session is not None and _in_hours(horizon, span):
            return max(round(span / session.bar), 1)
        in_a_day = self._rows_in_a_day(per_year)
        sessions_per_year = per_year / in_a_day
        sessions = days / DAYS_IN_A_YEAR * sessions_per_year
        if days < 7 and sessions_per_year > _MOST_DAILY_ROWS:
            warn(
                f"The rows are bars without times of day, so {show(span)} is taken as a share of "
                "the year, nights and weekends included. Pass a count of bars."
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
        assert self.times is not None
        weekends = np.mean(self.times.day_of_week >= 5) > 1 / 7
        return per_year / (_ALL_DAYS if weekends else _TRADING_DAYS)


def _in_hours(given: Window, span: object) -> bool:
    """Tell a span of hours or less, such as "90min" or "24h", from one of days."""
    if not isinstance(span, pd.Timedelta):
        return False
    spelled_so = isinstance(given, str) and re.match(r"[\s\d.]*[hms]", given, re.IGNORECASE)
    return bool(span % DAY or spelled_so or isinstance(given, pd.offsets.Hour | pd.offsets.Minute))

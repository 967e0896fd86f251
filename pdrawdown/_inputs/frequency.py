"""How often a history is seen: the periods in a year, and the spacing of its rows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._arrays import Ints
from .._compiled import kernel
from ..errors import DrawdownError
from .timeline import Rows

DAYS_IN_A_YEAR = 365.25
TICKS_IN_A_DAY = {"s": 86_400, "ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}

# The usual gap between labels, from and to so many days, and the periods in a year.
_COARSE_CALENDARS = (
    (5, 9, 52),
    (12, 16, 26),
    (26, 35, 12),
    (56, 66, 6),
    (85, 97, 4),
    (175, 190, 2),
    (355, 375, 1),
)
_REGULAR_SHARE = 0.6
_FEWEST_YEARS_TO_MEASURE = 0.95
_CONVENTION_HOLDS_WITHIN = 0.05
_STRETCH = 10  # The gaps that are judged together, for a regular spacing.
_MOST_STRETCHES = 400


def wall_ticks(times: pd.DatetimeIndex) -> tuple[Ints, int]:
    """Return times by the wall clock as integers, and how many of those make a day."""
    wall = times if times.tz is None else times.tz_localize(None)
    return wall.asi8, TICKS_IN_A_DAY[times.unit]


def periods_per_year(
    times: pd.DatetimeIndex | None,
    stated: float | None,
    rows: Rows = slice(None),
    anchored: bool = False,
) -> float:
    """Return the stated number of periods in a year, or the one that some rows' dates show.

    `anchored` says that the first row starts the history, as a price does, and ends no period.
    """
    if stated:
        return float(stated)
    if times is not None:
        ticks, day = wall_ticks(times)
        if found := count_per_year(np.array(ticks[rows]), day, anchored):
            return found
    raise no_calendar(times)


def known_periods(
    times: pd.DatetimeIndex | None, stated: float | None, anchored: bool = False
) -> float | None:
    """Return the periods in a year, or None where the dates do not show them."""
    try:
        return periods_per_year(times, stated, anchored=anchored)
    except DrawdownError:
        return None


def no_calendar(times: pd.DatetimeIndex | None) -> DrawdownError:
    """Return the error for dates that do not show the periods in a year."""
    cause = "holds no dates" if times is None else "is too short or too irregular"
    return DrawdownError(
        f"The number of periods in a year is needed, but the index {cause}. State it, as in "
        "obj.dd(periods_per_year=252)."
    )


@kernel
def count_per_year(ticks: Ints, day: int, anchored: bool) -> float:
    """Return the conventional count, or the measured one where that departs from it; else 0."""
    if len(ticks) < 2:
        return 0.0
    conventional, periods = _conventional_count(ticks, day), len(ticks) - 1
    elapsed = float(ticks[-1] - ticks[0])
    if not anchored:  # The first return's period is not dated: take it to be like the next few.
        few = min(periods, 5)
        elapsed, periods = elapsed + (ticks[few] - ticks[0]) / few, periods + 1
    years = elapsed / day / DAYS_IN_A_YEAR
    if years < _FEWEST_YEARS_TO_MEASURE:
        return conventional
    departs = abs(periods / years - conventional) > _CONVENTION_HOLDS_WITHIN * conventional
    return periods / years if departs else conventional


@kernel
def _conventional_count(ticks: Ints, day: int) -> float:
    """Return 252, 365, 52, 12 and so on, times the bars in a day; 0 for no such calendar."""
    days, bars = np.empty(len(ticks), np.int64), np.empty(len(ticks), np.int64)
    count, latest, midnight = 0, ticks[0] - 1, ticks[0]
    for tick in ticks:
        if tick >= midnight:
            days[count], bars[count] = tick // day, 0
            midnight = (days[count] + 1) * day
            count += 1
        bars[count - 1] += tick > latest
        latest = max(latest, tick)
    if count < 2:
        return 0.0
    gaps, bars = days[1:count] - days[: count - 1], bars[:count]
    if 2 * np.sum(gaps == 1) >= len(gaps) or (len(gaps) < 5 and gaps.max() <= 4):
        every_day = count > 0.9 * (days[count - 1] - days[0] + 1)
        if every_day:  # Day 0 was a Thursday.
            weekdays = days[:count] % 7
            every_day = bool(np.any(weekdays == 2) and np.any(weekdays == 3))
        # The first and last day of intraday data are often partial.
        per_day = _median(bars[1:-1]) if count > 2 and bars.max() > 1 else bars.max()
        return (365.0 if every_day else 252.0) * per_day
    for shortest, longest, periods in _COARSE_CALENDARS:
        if np.sum((gaps >= shortest) & (gaps <= longest)) >= _REGULAR_SHARE * len(gaps):
            return float(periods) if 2 * np.sum(bars == 1) > count else 0.0
    return 0.0


@kernel
def _median(counts: Ints) -> float:
    """Return the median of small whole numbers; numba's own takes seconds to compile."""
    tally = np.zeros(counts.max() + 1, np.int64)
    for each in counts:
        tally[each] += 1
    seen = lower = upper = 0
    for times in tally:
        seen += times
        lower += seen <= (len(counts) - 1) // 2
        upper += seen <= len(counts) // 2
    return (lower + upper) / 2


@kernel
def regular_spacings(ticks: Ints) -> tuple[int, int]:
    """Return the closest and the widest regular spacing of the rows; zeros if they have none.

    A stretch of rows is regular if most of its gaps are near its smallest, as weekdays are despite
    weekends, and months despite their lengths.
    """
    closest = widest = 0
    last = len(ticks) - 1 - _STRETCH
    stride = max(_STRETCH, last // _MOST_STRETCHES)
    for start in range(0, last + stride if last >= 0 else 0, stride):
        stretch = ticks[min(start, last) :]
        smallest, near = stretch[1] - stretch[0], 0
        for row in range(1, _STRETCH):
            smallest = min(smallest, stretch[row + 1] - stretch[row])
        for row in range(_STRETCH):
            near += stretch[row + 1] - stretch[row] <= 1.2 * smallest
        if smallest > 0 and near >= _REGULAR_SHARE * _STRETCH:
            closest, widest = min(closest or smallest, smallest), max(widest, smallest)
    return closest, widest

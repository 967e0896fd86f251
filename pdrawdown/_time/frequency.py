"""How often a history is seen: the periods in a year, and the spacing of its rows."""

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._compiled import kernel, kernel_after
from ..errors import DrawdownError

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
_FEWEST_IRREGULAR_DAYS = 20
_FEW_HOLIDAYS, _HOLIDAY_SHARE = 5, 0.04  # More weekdays than these without a row are idle days.
_WHOLE_WEEKS = 7 * 10**8  # Added to days, so that none is negative: their remainders are quicker.
_STRETCH = 10  # The gaps that are judged together, for a regular spacing.
_MOST_STRETCHES = 400
# The least ratio of spacings that is a change of frequency within one history. It is wider than
# that between two histories, since a stretch of thin trading may fill only every other row.
_CHANGE_OF_FREQUENCY = 2.5

# What may be wrong with a window that counts rows.
CHANGING, COARSE = 1, 2


def ticks_in_a_day(times: pd.DatetimeIndex) -> int:
    """Return how many of the integers behind some dates make a day."""
    return TICKS_IN_A_DAY[times.unit]


def wall_ticks(times: pd.DatetimeIndex) -> tuple[Ints, int]:
    """Return times by the wall clock as integers, and how many of those make a day."""
    wall = times if times.tz is None else times.tz_localize(None)
    return wall.asi8, ticks_in_a_day(times)


def no_calendar(times: pd.DatetimeIndex | None) -> DrawdownError:
    """Return the error for dates that do not show the periods in a year."""
    cause = "holds no dates" if times is None else "is too short or too irregular"
    return DrawdownError(
        f"The number of periods in a year is needed, but the index {cause}.",
        "State it, as in obj.dd(periods_per_year=252).",
        code="unknown_year",
    )


@kernel_after(None)
def count_per_year(ticks: Ints, day: int, anchored: bool) -> float:
    """Return the conventional count, or the measured one where that departs from it; else 0."""
    if len(ticks) < 2:
        return 0.0
    (conventional, by_slots), periods = _calendar_counts(ticks, day), len(ticks) - 1
    elapsed = float(ticks[-1] - ticks[0])
    if not anchored:  # The first return's period is not dated: take it to be like the next few.
        few = min(periods, 5)
        elapsed, periods = elapsed + (ticks[few] - ticks[0]) / few, periods + 1
    years = elapsed / day / DAYS_IN_A_YEAR
    # Holidays are spread too unevenly to measure part of a year by the time that it took.
    measured = by_slots if years < _FEWEST_YEARS_TO_MEASURE else periods / years
    departs = abs(measured - conventional) > _CONVENTION_HOLDS_WITHIN * conventional
    return measured if departs else conventional


@kernel
def counts_per_year(
    ticks: Ints, starts: Ints, stops: Ints, row_stops: Ints, day: int
) -> tuple[Floats, bool]:
    """Return `count_per_year`, or NaN, for the columns of a block, and whether all have one."""
    found, known = np.empty(len(starts)), True
    for c in range(len(starts)):
        if _dated_like_the_last(ticks, starts, row_stops, c):
            found[c] = found[c - 1]
            continue
        dates = ticks[min(c, len(ticks) - 1), starts[c] : row_stops[c]]
        count = count_per_year(dates, day, row_stops[c] > stops[c])
        found[c], known = count if count else np.nan, known and count > 0
    return found, known


@kernel
def _dated_like_the_last(ticks: Ints, starts: Ints, stops: Ints, c: int) -> bool:
    """Tell whether column c has the very dates of the column before it."""
    return c > 0 and len(ticks) == 1 and starts[c] == starts[c - 1] and stops[c] == stops[c - 1]


def _bars_by_day_in_numpy(ticks: Ints, day: int) -> tuple[Ints, Ints]:
    latest = np.maximum.accumulate(ticks)
    return np.unique(latest[np.diff(latest, prepend=ticks[0] - 1) > 0] // day, return_counts=True)


@kernel_after(_bars_by_day_in_numpy)
def _bars_by_day(ticks: Ints, day: int) -> tuple[Ints, Ints]:
    """Return the days that have rows, and how many distinct times each has."""
    days, bars = np.empty(len(ticks), np.int64), np.empty(len(ticks), np.int64)
    count, so_far, latest, today = 0, 0, ticks[0] - 1, ticks[0] // day - 1
    for tick in ticks:
        if tick >= (today + 1) * day:  # It is tomorrow as a rule, which spares a slow division.
            today = today + 1 if tick < (today + 2) * day else tick // day
            count, so_far = count + 1, 0
        so_far, latest = so_far + (tick > latest), max(latest, tick)
        days[np.uint64(count - 1)], bars[np.uint64(count - 1)] = today, so_far
    return days[:count], bars[:count]


@kernel
def _calendar_counts(ticks: Ints, day: int) -> tuple[float, float]:
    """Return the conventional count, and that count less the calendar's slots that have no row.

    The first is 252, 365, 52, 12 and so on, times the bars in a day. Each is 0 if there is none.
    """
    days, bars = _bars_by_day(ticks, day)
    count = len(days)
    if count < 2:
        return 0.0, 0.0
    gaps = days[1:] - days[:-1]
    if 2 * _count_between(gaps, 1, 1) >= len(gaps) or _count_between(gaps, 1, 4) == len(gaps) < 5:
        return _daily_counts(days, bars)
    for shortest, longest, periods in _COARSE_CALENDARS:
        regular = _count_between(gaps, shortest, longest) >= _REGULAR_SHARE * len(gaps)
        if regular and 2 * _count_between(bars, 1, 1) > count:
            slots = round((days[-1] - days[0]) * periods / DAYS_IN_A_YEAR)
            return float(periods), periods * count / max(slots + 1, count)
    return 0.0, _daily_counts(days, bars)[1] if count >= _FEWEST_IRREGULAR_DAYS else 0.0


@kernel
def _daily_counts(days: Ints, bars: Ints) -> tuple[float, float]:
    """Return `_calendar_counts` for some days, and the number of rows on each."""
    count, span = len(days), days[-1] - days[0] + 1
    saturdays, sundays = _weekend_days(days)
    every_day = min(saturdays, sundays) > (0 if count > 0.9 * span else count / 20)
    slots = span
    if not every_day:
        for weekend_day in (2, 3):
            slots -= (days[-1] - weekend_day) // 7 - (days[0] - 1 - weekend_day) // 7
    usual = mean = 1.0
    if _count_between(bars, 1, 1) < count:  # The first and last day are often partial.
        usual = _median(bars[1:-1]) if count > 2 else float(max(bars[0], bars[1]))
        mean = bars[1:-1].sum() / (count - 2) if count >= _FEWEST_IRREGULAR_DAYS else usual
    year = 365.0 if every_day else 252.0
    holidays = 0 if every_day else _FEW_HOLIDAYS + _HOLIDAY_SHARE * slots
    uneven = slots - count > holidays or (count > slots and mean != usual)
    return year * usual, year * mean * (count / slots if uneven else 1.0)


@kernel_after(lambda days: (np.count_nonzero(days % 7 == 2), np.count_nonzero(days % 7 == 3)))
def _weekend_days(days: Ints) -> tuple[int, int]:
    """Count the Saturdays and the Sundays. Day 0 was a Thursday."""
    saturdays = sundays = 0
    for number in range(len(days)):
        weekday = np.uint32(days[number] + _WHOLE_WEEKS) % np.uint32(7)
        saturdays, sundays = saturdays + (weekday == 2), sundays + (weekday == 3)
    return saturdays, sundays


@kernel_after(lambda values, least, most: np.count_nonzero((values >= least) & (values <= most)))
def _count_between(values: Ints, least: int, most: int) -> int:
    """Count the values from `least` to `most`."""
    count = 0
    for t in range(len(values)):
        count += (values[t] >= least) & (values[t] <= most)
    return count


@kernel_after(np.median)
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


@kernel
def spacing_fault(ticks: Ints, coarse: int) -> int:
    """Return CHANGING for rows of two frequencies, COARSE if they are that far apart, else 0."""
    closest, widest = regular_spacings(ticks)
    if widest > _CHANGE_OF_FREQUENCY * closest:
        return CHANGING
    return COARSE if closest >= coarse > 0 else 0


@kernel
def spacing_faults(
    ticks: Ints, starts: Ints, stops: Ints, row_stops: Ints, coarse: int
) -> tuple[Ints, bool]:
    """Return `spacing_fault` for the steps of a block's columns, and whether there is any."""
    faults, any_fault = np.empty(len(starts), np.int64), False
    for c in range(len(starts)):
        if _dated_like_the_last(ticks, starts, row_stops, c):
            faults[c] = faults[c - 1]
            continue
        first = starts[c] + row_stops[c] - stops[c]
        faults[c] = spacing_fault(ticks[min(c, len(ticks) - 1), first : row_stops[c]], coarse)
        any_fault = any_fault or faults[c] > 0
    return faults, any_fault

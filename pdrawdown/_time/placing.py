"""One calendar placed on another: whatever has dates of its own reaches a history's rows here.

Each kind of thing asks a `Calendar` which row holds a time:

- a deposit counts in the row whose period holds it;
- weights are held from the first period that begins after them;
- a named period runs between the last levels at or before its start and its end;
- a coarser rate is spread over the rows within its period;
- of two histories, each row of the coarser takes the finer one's last value within its period.
"""

import datetime
from typing import NamedTuple

import numpy as np

from .._arrays import Flags, Ints
from .._warn import in_words, show, warn
from ..errors import DataError
from .cadence import (
    ANOTHER_FREQUENCY,
    LOCAL_HOLIDAY,
    LONG_WEEKEND,
    LONGEST_HOLIDAY,
    LONGEST_HOLIDAY_IN_WORKING_DAYS,
    same_frequency,
)
from .calendar import DAY, MONTHLY, WEEKLY, Calendar, day_end, ticks, weekday
from .timeline import LABEL_SEARCH, Timeline

_WEEKEND, _FRIDAY = 2 * DAY, 4
_EARLY_LABEL = 3  # The working days by which a week's or a month's label may precede its end.


def last_at_or_before(times: Ints, wanted: Ints) -> Ints:
    """Return the last of some ordered times that each wanted time has reached; -1 for none."""
    return np.searchsorted(times, wanted, side="right") - 1


def _instants(one: Calendar, other: Calendar, name: str) -> tuple[Ints, Ints]:
    if (one.times.tz is None) != (other.times.tz is None):
        cure = "Give both one with tz_localize."
        raise DataError(f"Only one of {in_words(name)} and the data has a time zone.", cure)
    return ticks(one.times), ticks(other.times)


def _by_label(dated: Timeline, rows: Timeline, name: str) -> Ints:
    """Return the rows that have the same labels, where the two are not both dated."""
    if rows.points.is_unique and (found := rows.points.get_indexer(dated.points)).min() >= 0:
        return found
    raise DataError(
        f"The rows of {name} cannot be placed among the data's.",
        f"Label both by date, or label the {name} with the data's own row labels, in their order.",
    )


def _are_numbered(*timelines: Timeline) -> bool:
    counted = all(each.times is None and each.points.dtype.kind in "iuf" for each in timelines)
    return counted and all(each.points.is_monotonic_increasing for each in timelines)


def rows_holding(dated: Timeline, history: Timeline, name: str) -> tuple[Ints, Flags]:
    """Return the row whose period holds each date, and whether that row is of the same day.

    A date after the last row gets `len(history)`. A label that names a week or a month falls in
    the last row within it, if it holds any.
    """
    undated = np.zeros(len(dated.labels), bool)
    if not len(dated.labels) or not len(history.labels):
        return np.zeros(len(dated.labels), np.int64), undated
    if dated.times is None or history.times is None:
        return _by_label(dated, history, name), undated
    events, rows = Calendar.of_events(dated), Calendar.of_history(history)
    _warn_of_vague_dates(events, rows, name)
    if not (events.whole_days or rows.whole_days):
        instants, closes = _instants(events, rows, name)
        found = np.searchsorted(closes, instants)
    else:
        found = np.searchsorted(rows.ends, events.starts)
        longer_than_a_day = events.ends - events.starts >= DAY
        last_within = last_at_or_before(rows.ends, events.ends)
        found = np.where(longer_than_a_day, np.maximum(found, last_within), found)
    return found, rows.ends.take(found, mode="clip") // DAY == events.starts // DAY


def _warn_of_vague_dates(events: Calendar, rows: Calendar, name: str) -> None:
    """Doubt labels that cover several rows, as a bare date does among hourly values."""
    ends = np.where(events.starts % DAY, events.ends, day_end(events.ends))
    closes = np.unique(rows.ends)
    covered = np.searchsorted(closes, ends, "right") - np.searchsorted(closes, events.starts)
    if len(vague := np.flatnonzero(covered > 1)):
        cure = "its time of day; for midnight, 23:59:59 of the day before"
        warn(
            "vague_flows",
            f"{len(vague)} of the labels of {name}, first "
            f"{show(events.timeline.points[vague[0]])}, cover several rows of the data. A flow "
            "that is counted in the wrong row gives a false gain and a false loss.",
            f"Give each {cure if rows.intraday else 'its own date'}.",
        )


def first_periods_after(dated: Timeline, history: Timeline, name: str) -> Ints:
    """Return, for each date, the first period of a history that begins once it has ended."""
    if not len(dated.labels):
        return np.zeros(0, np.int64)
    if _are_numbered(dated, history):
        return history.points.searchsorted(dated.points, side="right")
    if dated.times is None or history.times is None:
        found = _by_label(dated, history, name)
        if (np.diff(found) <= 0).any():
            raise DataError(f"The rows of {name} are not in the data's order.", "Sort them.")
        return found + 1
    events, rows = Calendar.of_events(dated), Calendar.of_history(history)
    if rows.coarse:
        return _first_coarse_periods_after(events, rows, name)
    if not events.whole_days:
        instants, closes = _instants(events, rows, name)
        return last_at_or_before(closes, instants) + 1
    if rows.intraday and isinstance(dated.points[0], datetime.datetime):
        warn(
            "midnight_weights",
            f"The {name} are labelled at midnight and the data is intraday, so a date could mean "
            "the start or the end of its day. It is taken as the end.",
            'To confirm that, convert the index with to_period("D"); for the start, add a second '
            "to the labels.",
        )
    return last_at_or_before(rows.starts, events.ends) + 1


def _first_coarse_periods_after(events: Calendar, rows: Calendar, name: str) -> Ints:
    """Do as `first_periods_after` for weekly or coarser rows.

    Weights dated inside a week or a month wait for the next, since its return was partly known.
    """
    weekend = _WEEKEND if rows.spacing < MONTHLY else 0  # A week begins after its weekend.
    begins = np.append(day_end(rows.opening) + weekend, rows.period_ends)
    found = np.searchsorted(begins, events.ends)
    latest = np.diff(found, append=found[-1] + 1) > 0
    inside = latest & (found > 0) & (found < len(begins)) & ~np.isin(events.starts, rows.starts)
    waits = rows.working_days(events.ends[inside], rows.ends[found[inside] - 1])
    if len(late := np.flatnonzero(inside)[waits > 2]):
        warn(
            "weights_inside_periods",
            f"{len(late)} of the rows of {name}, first {show(events.timeline.points[late[0]])}, "
            "are dated inside a period of the data, whose return was by then partly known. They "
            "are held from the next period.",
            "To hold them sooner, date them at the end of the period before, or pass finer data.",
        )
    return found


def levels_at(rows: Calendar, anchored: bool, times: Ints) -> Ints:
    """Return a history's last level at or before each time; -1 where it has none."""
    levels = rows.levels(anchored)
    found = last_at_or_before(levels, times)
    if not rows.coarse:
        return found
    # A week that is labelled by its Sunday was over on Friday.
    following = np.minimum(found + 1, len(levels) - 1)
    return np.where(rows.working_days(times, levels[following]) <= 0, following, found)


class Side(NamedTuple):
    """The dates of a history, as they are matched with another's.

    `anchored` says that its first row is a starting level, as a price is, and not a return.
    """

    timeline: Timeline
    anchored: bool

    @property
    def first_level(self) -> int:
        """The level of the first row: 0 for a price, and 1 for a return, which follows level 0."""
        return 0 if self.anchored else 1


class Match(NamedTuple):
    """The levels of two histories that stand for the same times, in order.

    Attributes
    ----------
    ours, other
        For each shared time, the level of the first history and that of the second.
    left_out
        The first history's rows that found no partner, if they are more than a few holidays.
    apart
        Its rows whose partner is days older or newer, if they are more than a few.
    calendars
        Those of both, where their dates had to be compared.
    """

    ours: Ints
    other: Ints
    left_out: Ints = np.zeros(0, np.int64)
    apart: Ints = np.zeros(0, np.int64)
    calendars: tuple[Calendar, Calendar] | None = None


def match_levels(side: Side, other: Side, name: str) -> Match:
    """Match a history with another, which the caller's argument `name` gave."""
    if side.timeline.points.equals(other.timeline.points):
        rows = np.arange(len(side.timeline.labels))
        return _with_first_period(side, other, rows, rows)
    if side.timeline.times is None or other.timeline.times is None:
        return _match_labels(side, other, name)
    mine, theirs = Calendar.of_history(side.timeline), Calendar.of_history(other.timeline)
    my_ends, their_ends = _comparable_times(mine, theirs, name)
    my_times = _level_times(mine, my_ends, side.anchored, theirs, their_ends)
    their_times = _level_times(theirs, their_ends, other.anchored, mine, my_ends)
    if _is_coarser(mine, my_times, theirs, their_times):
        my_levels, their_levels = _take_finer_values(mine, my_times, theirs, their_times)
    else:
        their_levels, my_levels = _take_finer_values(theirs, their_times, mine, my_times)
    apart = np.zeros(len(my_levels), bool)
    if mine.coarse and theirs.coarse:
        apart = np.abs(mine.working_days(my_times[my_levels], their_times[their_levels])) > 0
        apart &= 4 * apart.sum() > max(len(apart), 4)  # Else holidays moved a few labels.
    lengths = np.minimum(np.diff(my_times[my_levels]), np.diff(their_times[their_levels]))
    left_out = _unmatched(mine, my_times, my_levels, lengths, theirs)
    return Match(
        ours=my_levels,
        other=their_levels,
        left_out=np.flatnonzero(left_out[side.first_level :]),
        apart=np.maximum(my_levels[apart] - side.first_level, 0),
        calendars=(mine, theirs),
    )


def closing_times(side: Side, other: Side) -> tuple[Ints, Ints]:
    """Return the times of two dated histories' levels, for spreading the other over the first.

    One side's week or month closes with the other's last row in it, and not on a Sunday after.
    """
    mine, theirs = Calendar.of_history(side.timeline), Calendar.of_history(other.timeline)
    times, their_times = mine.levels(side.anchored), theirs.levels(other.anchored)
    if mine.coarse and theirs.coarse:
        times = np.append(times[: side.first_level], mine.period_ends)
        their_times = np.append(their_times[: other.first_level], theirs.period_ends)
    elif theirs.coarse:
        their_times = _last_closes(mine, times, their_times)
    elif mine.coarse:
        times = _last_closes(theirs, their_times, times)
    return times, their_times


def _last_closes(fine: Calendar, times: Ints, period_ends: Ints) -> Ints:
    closes = times[np.maximum(last_at_or_before(times, period_ends), 0)]
    holidays = np.where(period_ends < times[-1], LOCAL_HOLIDAY, 0)
    near = (closes <= period_ends) & (fine.working_days(closes, period_ends) <= holidays)
    return np.where(near, closes, period_ends)


def _match_labels(side: Side, other: Side, name: str) -> Match:
    mine, theirs = side.timeline, other.timeline
    with LABEL_SEARCH:
        alike = mine.times is theirs.times and mine.points.is_unique and theirs.points.is_unique
        rows = theirs.points.get_indexer(mine.points) if alike else None
    if rows is not None and (np.diff(rows[rows >= 0]) > 0).all():
        match = _with_first_period(side, other, np.flatnonzero(rows >= 0), rows[rows >= 0])
        absent = np.flatnonzero(rows < 0)
        return match._replace(left_out=absent) if len(absent) > 2 + len(rows) / 20 else match
    cure = "Label both by date, or give them the same labels in the same order."
    raise DataError(f"The rows of {in_words(name)} cannot be matched with the data's.", cure)


def _with_first_period(side: Side, other: Side, my_rows: Ints, their_rows: Ints) -> Match:
    """Match rows of equal labels. A first return starts where the other side's step does."""
    mine, theirs = my_rows + side.first_level, their_rows + other.first_level
    if len(mine) and mine[0] and theirs[0] and 0 in (my_rows[0], their_rows[0]):
        single_steps = (np.diff(mine[:6]) == 1) & (np.diff(theirs[:6]) == 1)
        if 2 * single_steps.sum() >= len(single_steps):
            mine, theirs = np.append(mine[0] - 1, mine), np.append(theirs[0] - 1, theirs)
    return Match(ours=mine, other=theirs)


def _comparable_times(one: Calendar, other: Calendar, name: str) -> tuple[Ints, Ints]:
    """Return when each row ends: as instants where both sides give them, else as local days."""
    if one.intraday and other.intraday:
        return _instants(one, other, name)
    if other.intraday:
        return _comparable_times(other, one, name)[::-1]
    if one.coarse and other.coarse and _at_one_pace(one, other):
        return one.period_ends, other.period_ends
    zoned = one.times.tz is not None and other.times.tz is not None
    if one.intraday:
        times = one.times.tz_convert(other.times.tz) if zoned else one.times
        # An afternoon's label is a close; a morning's may be a midnight in another zone.
        closes = not other.whole_days and (other.ends % DAY >= DAY // 2).all()
        wall = np.maximum.accumulate(ticks(times.tz_localize(None)))
        return wall, other.ends if closes else day_end(other.ends)
    if zoned and one.times.tz != other.times.tz and not (one.coarse or other.coarse):
        shared = np.isin(ticks(one.times), ticks(other.times)).sum()
        if 2 * shared > min(len(one.ends), len(other.ends)):  # One calendar in two zones.
            wall = ticks(other.times.tz_convert(one.times.tz).tz_localize(None))
            return day_end(one.ends), day_end(wall)
    return day_end(one.ends), day_end(other.ends)


def _level_times(
    rows: Calendar, times: Ints, anchored: bool, other: Calendar, other_times: Ints
) -> Ints:
    """Return the time of each level: for returns, when the first one began, and then `times`.

    No label tells when a first return began. If the other side has the same frequency and that date
    too, its row before does.
    """
    if anchored:
        return times
    opening = rows.opening + times[0] - rows.ends[0]
    place = np.searchsorted(other_times, times[0])
    shared = place < len(other_times) and other_times[place] == times[0]
    if shared and len(times) > 1 and _at_one_pace(rows, other):
        opening = other_times[place - 1] if place else times[0] - min(rows.spacing, other.spacing)
    return np.append(opening, times)


def _at_one_pace(one: Calendar, other: Calendar) -> bool:
    return same_frequency(one.spacing, other.spacing)


def _is_coarser(one: Calendar, times: Ints, other: Calendar, other_times: Ints) -> bool:
    if not _at_one_pace(one, other):
        return one.spacing > other.spacing
    overlap = np.array([max(times[0], other_times[0]), min(times[-1], other_times[-1])])
    rows, other_rows = (np.diff(each.searchsorted(overlap))[0] for each in (times, other_times))
    return bool(rows <= other_rows)


def _take_finer_values(
    coarse: Calendar, times: Ints, fine: Calendar, fine_times: Ints
) -> tuple[Ints, Ints]:
    """Return the coarse levels that have a partner, and the fine level that each takes."""
    if fine.coarse:
        found, usable = _nearest_labels(coarse, times, fine, fine_times)
    else:
        found = last_at_or_before(fine_times, times)
        taken = fine_times[found]
        recent = fine.working_days(taken, times) <= LONGEST_HOLIDAY_IN_WORKING_DAYS
        usable = recent & _span_several(times, fine)
        if coarse.intraday:
            usable &= times <= fine_times[-1] + fine.spacing
        usable = (usable & (np.diff(found, prepend=-1) > 0)) | (taken == times)
    beyond = usable & (times > fine_times[-1])
    allowed = LOCAL_HOLIDAY + _EARLY_LABEL if fine.coarse else LOCAL_HOLIDAY
    usable[beyond] = fine.days_short(fine_times[-1], times[beyond]) <= allowed
    usable &= found >= 0
    usable &= np.diff(times, append=times[-1] + 1) > 0  # Of rows at one time, the last.
    levels = np.flatnonzero(usable)
    new = np.diff(found[levels], prepend=-1) > 0
    return levels[new], found[levels[new]]


def _nearest_labels(
    coarse: Calendar, times: Ints, fine: Calendar, fine_times: Ints
) -> tuple[Ints, Flags]:
    """Find partners among weekly or coarser rows, whose labels may be days off their closes."""
    if _at_one_pace(coarse, fine) or fine.spacing >= MONTHLY:
        found = last_at_or_before(fine_times, times + fine.spacing // 2)
    else:  # A month takes its last whole week, which Sunday's label may follow.
        with_weekend = times + np.where(weekday(times) >= _FRIDAY, _WEEKEND, 0)
        found = last_at_or_before(fine_times, with_weekend)
    usable = (np.diff(found, prepend=-1) > 0) & (times - fine_times[found] < fine.spacing + 3 * DAY)
    return found, usable


def _span_several(times: Ints, fine: Calendar) -> Flags:
    """Flag the times that lie several of `fine`'s rows apart from their neighbours.

    It takes two long periods in a row, since a single one may be a holiday.
    """
    long = np.diff(times) >= (ANOTHER_FREQUENCY * fine.spacing if fine.intraday else WEEKLY)
    if len(long) < 2:
        return np.full(len(times), long.all())
    twice = np.pad(long[:-1] & long[1:], 2)  # For the level between the two, and its neighbours.
    return twice[:-2] | twice[1:-1] | twice[2:]


def _unmatched(rows: Calendar, times: Ints, matched: Ints, lengths: Ints, other: Calendar) -> Flags:
    """Flag the levels that are lost, or merged with others, for want of a partner.

    A holiday loses nothing that matters, and nor does a period at either end that only one side
    has whole. Fine rows within a coarse period are meant to be merged. `lengths` are those
    of the matched periods.
    """
    lost = np.zeros(len(times), bool)
    if len(matched) < 2:
        return lost
    period = max(rows.spacing, other.spacing)
    holiday = at_an_end = ANOTHER_FREQUENCY * period
    if period < WEEKLY:  # A weekly or a monthly row comes whatever the holidays.
        holiday += LONGEST_HOLIDAY * DAY
        if period > DAY / 2:  # Days may start or stop at a long weekend, but bars lose a session.
            at_an_end += (LONG_WEEKEND + LOCAL_HOLIDAY) * DAY
    # A coarse partner's first date may lie half a period from ours.
    at_the_start = at_an_end + period / 2 if other.coarse else at_an_end
    lost[: matched[0]] = times[matched[0]] - times[0] > at_the_start
    lost[matched[-1] + 1 :] = times[-1] - times[matched[-1]] > at_an_end
    inner = np.zeros(len(times), bool)
    inner[matched[0] : matched[-1]] = True
    inner[matched] = False
    lost[inner] = lengths[np.searchsorted(matched, np.flatnonzero(inner)) - 1] > holiday
    if ANOTHER_FREQUENCY * rows.spacing > other.spacing:
        if not other.coarse and not rows.intraday:
            inner &= other.working_days(times - DAY, times) > 0
        if inner.sum() > 3 + len(matched) / 10:
            lost |= inner
    return lost

"""Named periods, such as crises or calendar years, placed among a history's levels."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .. import datasets
from .._arguments import is_number, is_several
from .._arrays import Flags, Ints
from .._warn import plural, show, show_all, warn
from ..errors import DrawdownError
from .bins import Rule, bins, check_rule
from .cadence import LOCAL_HOLIDAY
from .calendar import Calendar, day_end
from .placing import levels_at
from .timeline import LABEL_SEARCH, Timeline

Periods: TypeAlias = Mapping[Any, tuple[Any, Any]] | Rule


class Placed(NamedTuple):
    """The periods that a history covers, and the level at which each starts and ends."""

    names: pd.Index
    starts: Ints
    ends: Ints


def check_periods(periods: Any) -> NamedPeriods | RulePeriods:
    """Read a (start, end) for each name, or a pandas rule. None is the well-known crises."""
    if isinstance(periods, str | pd.DateOffset | pd.Timedelta):
        return RulePeriods(check_rule("periods, if not a dict,", periods))
    crises = datasets.crises()
    periods = crises if periods is None else periods
    episodes = isinstance(periods, pd.DataFrame) and {"peak", "trough"} <= set(periods.columns)
    start, end = ("peak", "trough") if episodes else ("start", "end")
    undated = (
        periods["to_trough"][periods["peak"].isna()].dropna().to_dict()
        if episodes and "to_trough" in periods
        else {}
    )
    if isinstance(periods, pd.DataFrame) and {start, end} <= set(periods.columns):
        periods = dict(zip(periods.index, zip(periods[start], periods[end])))
    if not isinstance(periods, Mapping) or not all(
        is_several(pair) and len(pair) == 2 for pair in periods.values()
    ):
        raise DrawdownError(
            'periods must map each name to (start, end), as in {"Covid": ("2020-02-19", '
            '"2020-03-23")}, or be a table of episodes, or a pandas rule such as "YE".'
        )
    bounds = {
        name: tuple(None if each is None or pd.isna(each) is True else each for each in pair)
        for name, pair in periods.items()
    }
    # No history is expected to cover all the crises.
    whole_list = all(bounds.get(name) == pair for name, pair in crises.items())
    return NamedPeriods(bounds, frozenset(crises if whole_list else ()), episodes, undated)


@dataclass(frozen=True, slots=True)
class RulePeriods:
    """Each bin of a pandas rule, such as each year."""

    rule: pd.DateOffset

    def place(self, timeline: Timeline, anchored: bool) -> Placed:
        """Start each bin at the close before it, so that its first return counts."""
        times = timeline.require_times(f"The period {show(self.rule.freqstr)}")
        times = times[1:] if anchored else times  # A first price ends no period.
        labels, firsts, _ = bins(times, self.rule)
        return Placed(labels.rename("period"), firsts, np.append(firsts[1:], len(times)))


@dataclass(frozen=True, slots=True)
class NamedPeriods:
    """Periods that the caller named, such as {"Covid": ("2020-02-19", "2020-03-23")}.

    Attributes
    ----------
    bounds
        The start and the end of each; None is an open end.
    optional
        The names that are left out without a warning if the data does not cover them.
    of_rows
        Whether the bounds come from a table of episodes. Then a bound that equals a row's label
        means exactly that row, and not the whole day or month that the label could name.
    undated
        The length of each episode whose peak has no label, since it came before its first return.
    """

    bounds: dict[Hashable, tuple[Any, ...]]
    optional: frozenset[Hashable]
    of_rows: bool
    undated: dict[Hashable, int]

    def place(self, timeline: Timeline, anchored: bool) -> Placed:
        """Place the returns after each start and up to its end. Warn of periods not covered."""
        given = [each for pair in self.bounds.values() for each in pair if each is not None]
        points = timeline.points
        numbered = timeline.times is None and all(map(is_number, given))
        if numbered and points.dtype.kind in "iuf" and points.is_monotonic_increasing:
            levels, covered = self._among_numbers(points.to_numpy(), anchored)
        else:
            timeline.require_times("A period")
            levels, covered = self._among_dates(Calendar.of_history(timeline), anchored)
        starts, ends = levels.clip(min=0).T
        names = pd.Index(list(self.bounds), object, name="period", tupleize_cols=False)
        self._warn_of(
            names[~covered],
            f"The data, from {show(points[0])} to {show(points[-1])}, does not cover",
            "For as much of {} as there is, make the start or the end None.",
        )
        self._warn_of(
            names[covered & (starts >= ends)], "No row ends within", "For {}, pass finer data."
        )
        # Such a peak is this data's start only if the two histories start together.
        lost = ends != [self.undated.get(name, end) for name, end in zip(names, ends)]
        self._warn_of(
            names[covered & lost], "No date is known for the peak of", "Fill in the peak of {}."
        )
        kept = covered & (starts < ends) & ~lost
        return Placed(names[kept], starts[kept], ends[kept])

    def _warn_of(self, names: pd.Index, fault: str, cure: str) -> None:
        if absent := [name for name in names if name not in self.optional]:
            listed = f"{plural('period', len(absent))} {show_all(absent)}"
            warn(
                "period_left_out",
                f"{fault} the {listed}, which the table leaves out.",
                cure.format(show_all(absent)),
            )

    def _times(self, convert: Any, first: Any, last: Any) -> np.ndarray:
        """Return a row of (start, end) for each period, with the data's own for open ends."""
        rows = []
        for name, (start, end) in self.bounds.items():
            opens = first if start is None else convert(start, name)
            closes = last if end is None else convert(end, name)
            if start is not None and end is not None and not opens < closes:
                raise DrawdownError(
                    f"The period {show(name)} must end after it starts. It counts the returns "
                    'after its start, so the year 2008 is ("2007-12-31", "2008-12-31").'
                )
            rows.append([opens, closes])
        return np.array(rows, None if rows else np.int64).reshape(-1, 2)

    def _among_numbers(self, points: np.ndarray, anchored: bool) -> tuple[Ints, Flags]:
        if not anchored:
            step = points[1] - points[0] if len(points) > 1 else 1
            points = np.append(points[0] - step, points)
        times = self._times(lambda number, _: number, points[0], points[-1])
        inside = ((times >= points[0]) & (times <= points[-1])).all(axis=1)
        return np.searchsorted(points, times, side="right") - 1, inside

    def _instant(self, rows: Calendar, label: Any, name: Hashable) -> int:
        with LABEL_SEARCH:
            if self.of_rows and label in rows.timeline.points:
                return int(rows.ends[rows.timeline.points.get_loc(label)].max())
        return _last_instant(label, rows, name)

    def _among_dates(self, rows: Calendar, anchored: bool) -> tuple[Ints, Flags]:
        first, last = rows.levels(anchored)[[0, -1]]
        times = self._times(partial(self._instant, rows), first, last)
        starts, ends = times.T
        # The data may miss a holiday at either end, unless the period is under a week long.
        holiday = np.minimum(LOCAL_HOLIDAY, rows.working_days(starts, ends) // 5)
        covered = (starts < last) & (ends > first) & (rows.days_short(starts, first) <= holiday)
        covered &= rows.days_short(rows.period_ends[-1] if rows.coarse else last, ends) <= holiday
        return levels_at(rows, anchored, times), covered


def _last_instant(label: Any, rows: Calendar, name: Hashable) -> int:
    """Return, by the data's wall clock, the end of all that a label covers."""
    try:
        label = str(label) if isinstance(label, int | np.integer) else label
        if isinstance(label, pd.Period) or (isinstance(label, str) and ":" not in label):
            stamp = pd.Period(label).end_time.floor("us")
        else:
            stamp = pd.Timestamp(label)
            stamp = stamp.tz_convert(rows.times.tz) if stamp.tz and rows.times.tz else stamp
            stamp = stamp.tz_localize(None)
        time = int(stamp.as_unit("us").asm8.astype(np.int64))
        # A daily row stands for its close, whatever time of that day a period names.
        return day_end(time) if stamp == stamp.normalize() or rows.whole_days else time
    except (TypeError, ValueError, AttributeError):
        raise DrawdownError(
            f"The period {show(name)} has {show(label)}, which is no date. Write it as "
            '"2020-02-19", or as None for an open end.'
        ) from None

"""Two histories compounded between the dates that they share, so that no move is lost."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints, frozen
from .._time.placing import instants, is_intraday, period_named_by
from .._time.timeline import Timeline
from .._warn import subject, warn
from ..errors import DataError, TooShortError
from .history import History
from .resampling import combine

_PERIODS_COMPARED = 5


@dataclass(slots=True)
class SharedPeriods:
    """The periods between shared dates, by the level of each history at each date."""

    history: History
    own_levels: Ints
    other_levels: Ints

    @classmethod
    def of(cls, history: History, other: History, name: str) -> SharedPeriods:
        """Match a history with another, which the caller's argument `name` gave."""
        if history.options.money != other.options.money:
            raise DataError(
                f"Only one of the data and {name} is money. Convert that one with "
                "to_returns(capital=...)."
            )
        lines = history.timeline[history.rows], other.timeline[other.rows]
        own, theirs = _matching_rows(*lines, name)
        own, theirs = own + (not history.anchored), theirs + (not other.anchored)
        if _share_a_first_period(own, theirs, history, other):
            own, theirs = np.append(own[0] - 1, own), np.append(theirs[0] - 1, theirs)
        if len(own) < 2:
            raise TooShortError(
                f"{subject(history.name)} and {name} share too few dates for a return. Check that "
                'they overlap. To match whole months, label by month with to_period("M").'
            )
        if _labelled_by_first_days(history, theirs) or _labelled_by_first_days(other, own):
            warn(
                f"Of the data and {name}, one has monthly returns labelled by the first day, which "
                'are matched with the month before. If they are that month\'s, use to_period("M").'
            )
        return cls(history, own, theirs)

    @property
    def rows(self) -> Ints:
        """The first history's row at which each period ends."""
        return self.history.level_rows(self.own_levels[1:])

    @property
    def timeline(self) -> Timeline:
        """The first history's label at which each period ends."""
        return self.history.timeline[self.rows]

    def own(self, steps: Floats) -> Floats:
        """Return the first history's steps, over each period."""
        return self._between(steps, self.own_levels)

    def other(self, steps: Floats) -> Floats:
        """Return the other history's steps, over each period."""
        return self._between(steps, self.other_levels)

    def _between(self, steps: Floats, levels: Ints) -> Floats:
        steps = steps[levels[0] : levels[-1]]
        if len(steps) == len(levels) - 1:
            return frozen(steps)
        return frozen(combine(steps, levels[:-1] - levels[0], self.history.relative))


def _share_a_first_period(own: Ints, theirs: Ints, history: History, other: History) -> bool:
    """Tell whether one's first return, whose start has no date, matches one of the other's."""
    if not len(own) or not (own[0] and theirs[0]):
        return False
    opens = (own[0] == 1 and not history.anchored) or (theirs[0] == 1 and not other.anchored)
    # They must be of one frequency: most of the next periods are one step of each.
    single = (np.diff(own[: _PERIODS_COMPARED + 1]) == 1) & (
        np.diff(theirs[: _PERIODS_COMPARED + 1]) == 1
    )
    alone = len(history.steps) == len(other.steps) == 1
    return bool(opens and (alone or 2 * single.sum() > len(single)))


def _labelled_by_first_days(history: History, others_levels: Ints) -> bool:
    times = history.timeline.times
    if times is None or history.anchored or period_named_by(history.timeline) is not None:
        return False
    return bool(np.median(np.diff(others_levels)) > 3 and (times[history.rows].day == 1).all())


def _matching_rows(one: Timeline, other: Timeline, name: str) -> tuple[Ints, Ints]:
    if one.points.equals(other.points):
        return np.arange(len(one.points)), np.arange(len(one.points))
    if one.times is None or other.times is None:
        if one.times is other.times and one.points.is_unique and other.points.is_unique:
            rows = other.points.get_indexer(one.points)
            if (np.diff(rows[rows >= 0]) > 0).all():
                return np.flatnonzero(rows >= 0), rows[rows >= 0]
        raise DataError(
            f"The rows of {name} cannot be matched with the data's. Label both by date, or give "
            "them the same labels in the same order."
        )
    if is_intraday(one.times) and is_intraday(other.times):
        keys = instants(one, other, name)
    else:
        period = period_named_by(one) or period_named_by(other) or "D"
        keys = _ordinals(one.times, period), _ordinals(other.times, period)
    lasts = [np.flatnonzero(np.diff(each, append=each[-1:] + 1)) for each in keys]
    _, own, theirs = np.intersect1d(keys[0][lasts[0]], keys[1][lasts[1]], True, True)
    return lasts[0][own], lasts[1][theirs]


def _ordinals(times: pd.DatetimeIndex, period: str | pd.DateOffset) -> Ints:
    return np.maximum.accumulate(times.tz_localize(None).to_period(period).asi8)

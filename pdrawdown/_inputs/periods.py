"""Named periods, such as crises, placed among a history's levels."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._arguments import is_several
from .._arrays import Ints
from .._time.placing import label_ends, period_named_by
from .._warn import show
from ..errors import DrawdownError
from .history import History

Periods: TypeAlias = Mapping[Any, tuple[Any, Any]]

_DAY, _TICK = pd.Timedelta(days=1), pd.Timedelta(1, "us")


class Placed(NamedTuple):
    """The periods that a history covers, and the level at which each starts and ends."""

    names: pd.Index
    starts: Ints
    ends: Ints


def check_periods(periods: Any) -> dict[Hashable, tuple[Any, Any]]:
    """Return a (start, end) for each name."""
    if isinstance(periods, pd.DataFrame) and {"start", "end"} <= set(periods.columns):
        periods = dict(zip(periods.index, zip(periods["start"], periods["end"])))
    if not isinstance(periods, Mapping) or not all(
        is_several(pair) and len(pair) == 2 for pair in periods.values()
    ):
        raise DrawdownError(
            'periods must map each name to (start, end), as in {"Covid": ("2020-02-19", '
            '"2020-03-23")}.'
        )
    return {name: (start, end) for name, (start, end) in periods.items()}


def place_periods(periods: dict[Hashable, tuple[Any, Any]], history: History) -> Placed:
    """Place the returns after each start and up to its end. Periods not covered are left out."""
    own = history.timeline[history.rows]
    numbered = own.times is None and not any(
        isinstance(each, str | pd.Timestamp) for pair in periods.values() for each in pair
    )
    if numbered and own.points.is_monotonic_increasing and own.points.dtype.kind in "iuf":
        marks, bounds = own.points, list(periods.values())
    else:
        times = own.require_times("A period")
        marks = times.tz_localize(None)
        if period_named_by(own) is not None:
            marks = label_ends(own) - _DAY
        if marks.unit in ("s", "ms"):  # They must be as fine as the bounds.
            marks = marks.as_unit("us")
        bounds = [
            tuple(_last_instant(each, times, name) for each in pair)
            for name, pair in periods.items()
        ]
    # A first return covers some time before its label: take that to be as long as the next one's.
    opening = marks[0] if history.anchored or len(marks) < 2 else marks[0] - (marks[1] - marks[0])
    found = {}
    for name, (start, end) in zip(periods, bounds):
        if not start < end:
            raise DrawdownError(
                f"The period {show(name)} must end after it starts. It counts the returns after "
                'its start, so the year 2008 is ("2007-12-31", "2008-12-31").'
            )
        levels = marks.searchsorted([start, end], side="right") - history.anchored
        if _reaches(start, opening) and _reaches(marks[-1], end) and 0 <= levels[0] < levels[1]:
            found[name] = levels
    starts, ends = np.array(list(found.values()), np.int64).reshape(-1, 2).T
    return Placed(pd.Index(list(found), object, name="period", tupleize_cols=False), starts, ends)


def _reaches(one: Any, other: Any) -> bool:
    """Tell whether `one` is no earlier than `other`, or short of it only by a weekend."""
    if one >= other or not isinstance(one, pd.Timestamp):
        return bool(one >= other)
    return not np.busday_count((one + _DAY).date(), (other + _DAY).date())


def _last_instant(label: Any, times: pd.DatetimeIndex, name: Hashable) -> pd.Timestamp:
    """Return, by the data's wall clock, the end of all that a label covers."""
    try:
        label = str(label) if isinstance(label, int | np.integer) else label
        if isinstance(label, pd.Period) or (isinstance(label, str) and ":" not in label):
            return pd.Period(label).end_time.floor("us")
        stamp = pd.Timestamp(label)
        stamp = stamp.tz_convert(times.tz) if stamp.tz and times.tz else stamp
        stamp = stamp.tz_localize(None)
        return stamp + _DAY - _TICK if stamp == stamp.normalize() else stamp
    except (TypeError, ValueError, AttributeError):
        raise DrawdownError(
            f"The period {show(name)} has {show(label)}, which is no date. Write it as "
            '"2020-02-19".'
        ) from None

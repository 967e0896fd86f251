"""Daily bars that are stamped with their start, on the evening before their date."""

import numpy as np
import pandas as pd

_FRIDAY, _SUNDAY = 4, 6


def dates_of_evening_bars(wall: pd.DatetimeIndex, zoned: bool) -> pd.DatetimeIndex | None:
    """Return the date of each bar, or None unless they are daily and some start the day before.

    A midnight in one zone is 23:00 in another for part of the year, or 22:00 and 21:00 in UTC.
    Closing times look the same, but their week runs from Monday to Friday, not Sunday to Thursday.
    """
    if not set(wall[:100].dropna().hour) <= {21, 22, 23, 0, 1}:
        return None
    times = wall.dropna().unique()
    hours = set(times.hour)
    if not hours & {21, 22, 23} or (times != times.floor("h")).any():
        return None
    evenings = times[times.hour >= 21]
    friday, sunday = (day in evenings.day_of_week for day in (_FRIDAY, _SUNDAY))
    if 0 in hours:
        early = hours <= {23, 0, 1} and (sunday or not friday) and (zoned or len(evenings) > 1)
    else:
        early = zoned and min(hours) >= 21 and sunday and not friday
    daily = (np.diff(times.sort_values()) >= np.timedelta64(22, "h")).all()
    return wall.round("D") if early and daily else None

"""How many periods make a year."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..errors import DrawdownError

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


def periods_per_year(times: pd.DatetimeIndex | None, stated: float | None) -> float:
    """Return the stated number of periods in a year, or the one that the dates show."""
    found = stated or (None if times is None else _infer(times.tz_localize(None).unique()))
    if found is None:
        cause = "holds no dates" if times is None else "is too short or too irregular"
        raise DrawdownError(
            f"The number of periods in a year is needed, but the index {cause}. State it, as in "
            "obj.dd(periods_per_year=252)."
        )
    return float(found)


def _infer(times: pd.DatetimeIndex) -> float | None:
    days, bars = np.unique(times.to_numpy().astype("datetime64[D]"), return_counts=True)
    if len(days) < 2:
        return None
    gaps = np.diff(days).astype(np.int64)
    if np.mean(gaps == 1) >= 0.5 or (len(gaps) < 5 and gaps.max() <= 4):
        return _daily_or_finer(days, bars)
    for shortest, longest, periods in _COARSE_CALENDARS:
        if np.mean((gaps >= shortest) & (gaps <= longest)) >= _REGULAR_SHARE:
            return periods if np.median(bars) == 1 else None
    return None


def _daily_or_finer(days: np.ndarray, bars: np.ndarray) -> float:
    weekdays = pd.DatetimeIndex(days).day_of_week
    calendar_days = (days[-1] - days[0]).astype(np.int64) + 1
    every_day = {5, 6} <= set(weekdays) and len(days) > 0.9 * calendar_days
    # The first and last day of intraday data are often partial.
    bars_per_day = np.median(bars[1:-1]) if len(bars) > 2 else bars.max()
    return float((365 if every_day else 252) * bars_per_day)

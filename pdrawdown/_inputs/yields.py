"""``kind="rate"``: annual yields, each of which accrues by elapsed time until the next."""

import numpy as np

from .._arrays import Floats, Ints
from .._time.calendar import DAY, Calendar
from .._time.frequency import DAYS_IN_A_YEAR
from .._time.timeline import Timeline
from ..errors import DataError
from .options import Options
from .table import close_gaps

MEAN_YEAR = DAYS_IN_A_YEAR * DAY  # In microseconds.


def check_yields(yields: Floats) -> None:
    """Refuse yields that can only be in percent."""
    sizes = np.abs(yields[~np.isnan(yields)])
    if len(sizes) and (np.median(sizes) >= 1 or sizes.max() >= 2 or np.nanmin(yields) <= -1):
        cause = f"Yields are taken as fractions, and {sizes.max():g} is {sizes.max():.0%} a year."
        raise DataError(cause, "If they are in percent, divide them by 100.")


def yield_times(timeline: Timeline) -> Ints:
    """Return when each yield starts to accrue: at its day's close, or as its month begins."""
    timeline.require_times("A yield")
    rows = Calendar.of_events(timeline)
    return np.where(rows.ends - rows.starts >= DAY, rows.starts - 1, rows.ends)


def deposit_values(yields: Floats, timeline: Timeline) -> Floats:
    """Return what a deposit of 1 is worth on each date that has a yield, column by column."""
    if not yields.size:
        return yields
    check_yields(yields)
    in_force = np.nan_to_num(close_gaps(yields, Options(kind="levels")))
    growth = np.log1p(in_force[:, :-1]) * np.diff(yield_times(timeline)) / MEAN_YEAR
    values = np.exp(np.cumsum(np.pad(growth, [(0, 0), (1, 0)]), axis=1))
    return np.where(np.isnan(yields), np.nan, values)

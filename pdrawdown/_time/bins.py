"""The bins of a pandas rule, such as months or weeks, among a history's rows."""

import datetime
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._arguments import check_limit
from .._arrays import Ints
from .._warn import show, warn
from ..errors import DrawdownError

Rule: TypeAlias = str | pd.DateOffset | pd.Timedelta

_PERIODS_AVERAGED = 60
_CALENDAR_MONTHS = {"ME": 1, "MS": 1, "QE-DEC": 3, "QS-JAN": 3, "YE-DEC": 12, "YS-JAN": 12}
_MOST_BINS = 100_000_000


def check_rule(name: str, rule: Any) -> pd.DateOffset:
    """Return a pandas frequency."""
    try:
        offset = pd.tseries.frequencies.to_offset(rule)
    except (TypeError, ValueError):
        offset = None
    if offset is None or offset.n < 1:
        raise DrawdownError(
            f'{name} must be a pandas frequency, such as "h", "D", "W", "ME", "QE" or "YE", '
            f"not {show(rule)}."
        )
    return offset


class Bins(NamedTuple):
    """The bins of a rule that hold data: the label, first row and serial number of each.

    `numbers` is None where the rule is finer than the data, so that each row is its own bin.
    """

    labels: pd.DatetimeIndex
    firsts: Ints
    numbers: Ints | None


def mean_period(rule: pd.DateOffset) -> pd.Timedelta:
    """Return the mean length of a rule's periods, such as about 30.4 days for "ME"."""
    start = pd.Timestamp("2001-01-01") + rule.base
    return (start + _PERIODS_AVERAGED * rule.base - start) / _PERIODS_AVERAGED * rule.n


def bins(times: pd.DatetimeIndex, rule: pd.DateOffset) -> Bins:
    """Return the bins that hold some of `times`."""
    if len(times) > 1:
        period, gaps = mean_period(rule), times[1:] - times[:-1]
        if 3.5 * period < gaps.min():
            warn(
                "fine_rule",
                f"The rule {show(rule.freqstr)} is finer than the data, whose rows are at least "
                f"{gaps.min()} apart, so the rows are used as they are.",
                f"Pass a rule coarser than {show(rule.freqstr)}.",
            )
            return Bins(times, np.arange(len(times)), None)
        check_limit("The number of the rule's bins", (times[-1] - times[0]) // period, _MOST_BINS)
    sizes = _bin_sizes(times, rule)
    numbers = np.flatnonzero(sizes)
    sizes = sizes if len(numbers) == len(sizes) else sizes.iloc[numbers]  # Keeps the index's freq.
    return Bins(sizes.index, np.cumsum(sizes.to_numpy()) - sizes.to_numpy(), numbers)


def first_rows_of_bins(times: pd.DatetimeIndex, rule: pd.DateOffset) -> Ints:
    """Return the first row of each bin. Months, quarters and years need no pass over the rows."""
    months = _CALENDAR_MONTHS.get(rule.freqstr)
    if months is None or len(times) < 2:
        return bins(times, rule).firsts
    wall = (times if times.tz is None else times.tz_localize(None)).to_numpy()
    first, last = wall[[0, -1]].astype("datetime64[M]").astype(np.int64).tolist()
    starts = np.arange(first - first % months, last + 1, months).astype("datetime64[M]")
    rows = np.searchsorted(wall, starts.astype(wall.dtype))
    return rows[np.diff(rows, prepend=-1) > 0]


def _bin_sizes(times: pd.DatetimeIndex, rule: pd.DateOffset) -> pd.Series:
    """Count rows as pandas does, but also in zones where some midnights are skipped or repeated."""
    zone = times.tz
    if zone is None or not len(times):
        return pd.Series(0, times).resample(rule).size()
    if isinstance(rule, pd.offsets.Tick) and not isinstance(rule, pd.offsets.Day):
        fixed = times.tz_convert(datetime.timezone(times[0].utcoffset()))
        return pd.Series(0, fixed).resample(rule).size().tz_convert(zone)
    sizes = pd.Series(0, times.tz_localize(None)).resample(rule).size()
    return sizes.set_axis(in_zone(sizes.index, zone))


def in_zone(wall: pd.DatetimeIndex, zone: datetime.tzinfo | None) -> pd.DatetimeIndex:
    """Give wall-clock times a zone, even those that a change of clocks skips or repeats."""
    return wall.tz_localize(zone, ambiguous=np.ones(len(wall), bool), nonexistent="shift_forward")

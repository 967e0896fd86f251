"""The same history, seen less often."""

from __future__ import annotations

import datetime
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._arguments import check_limit
from .._arrays import Floats, Ints, frozen
from .._warn import show, warn
from ..errors import DrawdownError
from .history import History, close_gaps, filled_rows, opens_with_loss
from .options import Options
from .spans import DAY, CalendarSpan, Span, usual_length
from .table import Table
from .timeline import Timeline
from .windows import Windows, history_windows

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


def _mean_period(rule: pd.DateOffset) -> pd.Timedelta:
    start = pd.Timestamp("2001-01-01") + rule.base
    return (start + _PERIODS_AVERAGED * rule.base - start) / _PERIODS_AVERAGED * rule.n


def bins(times: pd.DatetimeIndex, rule: pd.DateOffset) -> Bins:
    """Return the bins that hold some of `times`."""
    if len(times) > 1:
        period, gaps = _mean_period(rule), times[1:] - times[:-1]
        if 3.5 * period < gaps.min():
            warn(
                f"The rule {show(rule.freqstr)} is finer than the data, whose rows are at least "
                f"{gaps.min()} apart, so the rows are used as they are. Pass a coarser rule."
            )
            return Bins(times, np.arange(len(times)), None)
        check_limit("The number of the rule's bins", (times[-1] - times[0]) // period, _MOST_BINS)
    sizes = _bin_sizes(times, rule)
    numbers = np.flatnonzero(sizes)
    sizes = sizes if len(numbers) == len(sizes) else sizes.iloc[numbers]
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
    return sizes.set_axis(_in_zone(sizes.index, zone))


def _in_zone(wall: pd.DatetimeIndex, zone: datetime.tzinfo | None) -> pd.DatetimeIndex:
    return wall.tz_localize(zone, ambiguous=np.ones(len(wall), bool), nonexistent="shift_forward")


def _last_of_bins(firsts: Ints, count: int) -> Ints:
    return np.append(firsts[1:], count) - 1


def combine(returns: Floats, firsts: Ints, relative: bool) -> Floats:
    """Compound, or sum, the returns from each of `firsts` up to the next."""
    if relative:
        return np.multiply.reduceat(1 + returns, firsts) - 1
    return np.add.reduceat(returns, firsts)


def _resample_values(
    values: Floats, firsts: Ints, options: Options, pick: np.ufunc | None
) -> Floats:
    if pick is not None:
        return pick.reduceat(values, firsts)
    if options.levels:
        return values[_last_of_bins(firsts, len(values))]
    unit = 100 if options.kind == "percent" else 1
    return unit * combine(values / unit, firsts, options.relative and options.kind != "log")


def resample_columns(table: Table, rule: pd.DateOffset) -> list[pd.Series]:
    """Return each column at a coarser frequency, in its own kind."""
    times = table.timeline.require_times("resample")
    shared = bins(times, rule)[:2]
    return [
        _resample_column(table, column, times, rule, *shared) for column in range(len(table.names))
    ]


def _resample_column(
    table: Table,
    column: int,
    all_times: pd.DatetimeIndex,
    rule: pd.DateOffset,
    labels: pd.DatetimeIndex,
    firsts: Ints,
) -> pd.Series:
    options = table.options
    rows = filled_rows(table.values[column], options)
    values = close_gaps(table.values[column][rows], options)
    numbers = np.searchsorted(firsts, np.arange(len(all_times))[rows], side="right") - 1
    filled, firsts = np.unique(numbers, return_index=True)
    labels = labels if len(filled) == len(labels) else labels[filled]
    if not len(values):
        return pd.Series(values, index=labels)
    pick = (np.maximum, np.minimum, None)[column] if options.bars else None
    coarse = _resample_values(values, firsts, options, pick)
    alone_in_first_bin = len(values) == 1 or (len(firsts) > 1 and firsts[1] == 1)
    if options.levels and not options.bars and not alone_in_first_bin:
        # Without its starting level, the history would lose the first bin's return.
        start = all_times[rows][0]
        before = _in_zone(pd.DatetimeIndex([labels[0].tz_localize(None) - rule]), labels.tz)[0]
        labels = labels.insert(0, start if start < labels[0] else before)
        coarse = np.insert(coarse, 0, 0.0 if opens_with_loss(values, options) else values[0])
    return pd.Series(coarse, index=labels.rename(table.timeline.points.name))


def resample_history(history: History, rule: pd.DateOffset) -> History:
    """Return a history of closes at a coarser frequency."""
    labels, firsts, _ = bins(history.step_timeline.require_times("A frequency rule"), rule)
    steps = frozen(combine(history.steps, firsts, history.relative))
    timeline = Timeline(labels, labels, labels)
    return History(history.name, steps, steps, history.options, timeline, slice(0, len(steps)))


def whole_period_windows(coarse: History, rule: pd.DateOffset, span: Span) -> Windows:
    """Return windows of the whole number of a rule's periods that is nearest to a span.

    By the span alone, 182 days would hold seven month ends as often as six.
    """
    times, period = coarse.step_timeline.require_times("A frequency rule"), _mean_period(rule)
    spacing = (times[1:] - times[:-1]).median() if len(times) > 1 else period
    if spacing > max(1.5 * period, 4 * DAY):  # The data is coarser than the rule.
        count = max(round(usual_length(span) / spacing), 1)
        return history_windows(coarse, count, "a window of so many rows")
    if period <= DAY and (isinstance(span, CalendarSpan) or not span % period):
        return history_windows(coarse, span)
    if not (count := round(usual_length(span) / period)):
        raise DrawdownError(
            f"The rule {show(rule.freqstr)} is too coarse for window={span}. Pass a longer window."
        )
    if (numbers := bins(times, rule).numbers) is None:
        return history_windows(coarse, count * period)
    first_end = int(np.searchsorted(numbers, numbers[0] + count - 1)) + 1 if len(numbers) else 1
    coarse.require(first_end, f"window={span} by {show(rule.freqstr)}", "Pass a shorter window.")
    starts = np.searchsorted(numbers, numbers[first_end - 1 :] - count, side="right")
    return Windows(first_end, len(numbers), starts)

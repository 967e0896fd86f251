"""The same history, seen less often."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints, frozen
from .._time.bins import bins, in_zone, mean_period
from .._time.spans import DAY, CalendarSpan, Span, usual_length
from .._time.timeline import Timeline
from .._time.windows import Windows
from .._warn import show
from ..errors import DrawdownError
from .history import History, close_gaps, filled_rows, opens_with_loss
from .options import Options
from .table import Table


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
        before = in_zone(pd.DatetimeIndex([labels[0].tz_localize(None) - rule]), labels.tz)[0]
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
    times, period = coarse.step_timeline.require_times("A frequency rule"), mean_period(rule)
    spacing = (times[1:] - times[:-1]).median() if len(times) > 1 else period
    if spacing > max(1.5 * period, 4 * DAY):  # The data is coarser than the rule.
        count = max(round(usual_length(span) / spacing), 1)
        return coarse.windows(count, "a window of so many rows")
    if period <= DAY and (isinstance(span, CalendarSpan) or not span % period):
        return coarse.windows(span)
    if not (count := round(usual_length(span) / period)):
        raise DrawdownError(
            f"The rule {show(rule.freqstr)} is too coarse for window={span}. Pass a longer window."
        )
    if (numbers := bins(times, rule).numbers) is None:
        return coarse.windows(count * period)
    first_end = int(np.searchsorted(numbers, numbers[0] + count - 1)) + 1 if len(numbers) else 1
    coarse.require(first_end, f"window={span} by {show(rule.freqstr)}", "Pass a shorter window.")
    starts = np.searchsorted(numbers, numbers[first_end - 1 :] - count, side="right")
    return Windows(first_end, len(numbers), starts)

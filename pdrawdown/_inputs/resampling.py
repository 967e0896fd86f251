"""The same history, seen less often."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._time.bins import Bins, bins, in_zone, mean_period
from .._time.cadence import ANOTHER_FREQUENCY, LONG_WEEKEND
from .._time.spans import ONE_DAY, CalendarSpan, Span, usual_length
from .._time.timeline import Timeline
from .._time.windows import Windows
from .._warn import show
from ..errors import DrawdownError
from .block import Block
from .history import History
from .table import Table, close_gaps

_MONTHS = pd.date_range("2001", periods=12, freq="MS").month_name().str[:3].tolist()


class Resampled(NamedTuple):
    """Columns at a coarser frequency: a value for each bin, or NaN where a column has no row.

    Month-end prices alone would lose the first month's return. So a column of levels also keeps its
    first value, in `openings`, and the row of that value, in `opening_rows` (-1 if it needs none).
    """

    values: Floats
    opening_rows: Ints
    openings: Floats


def combine(returns: Floats, firsts: Ints, relative: bool) -> Floats:
    """Compound, or sum, the returns from each of `firsts` up to the next, along the last axis."""
    if relative:
        return np.multiply.reduceat(1 + returns, firsts, axis=-1) - 1
    return np.add.reduceat(returns, firsts, axis=-1)


def resample_table(table: Table, firsts: Ints) -> Resampled:
    """Return the values, in their own kind, of the bins that begin at the rows `firsts`."""
    values, options, survey = table.values, table.options, table.survey
    rows, columns = np.arange(values.shape[1]), np.arange(len(values))
    if not len(rows):
        return Resampled(values, np.full(len(values), -1), np.zeros(len(values)))
    counts = np.broadcast_to(np.diff(firsts, append=len(rows)), (len(values), len(firsts)))
    if survey.fewest_values < len(rows):
        filled = ~np.isnan(values)
        if options.missing == "zero":
            filled = (rows >= survey.firsts[:, np.newaxis]) & (rows < survey.stops[:, np.newaxis])
        counts = np.add.reduceat(filled, firsts, axis=1, dtype=np.int64)
        values = close_gaps(values, options)
        if options.bars:  # A high or a low that was carried over a gap is no extreme of its bin.
            values = np.vstack([np.where(filled[:2], values[:2], np.nan), values[2:]])
    if options.levels:
        coarse = values[:, np.append(firsts[1:], len(rows)) - 1]
    else:
        unit = 100 if options.kind == "percent" else 1
        compounds = options.relative and options.kind != "log"
        coarse = unit * combine(values if unit == 1 else values / unit, firsts, compounds)
    if options.bars:
        coarse[:2] = np.fmax.reduceat(values[0], firsts), np.fmin.reduceat(values[1], firsts)
    coarse[counts == 0] = np.nan
    first_bins = np.searchsorted(firsts, survey.firsts, side="right") - 1
    opens = (counts[columns, first_bins] > 1) & (options.levels and not options.bars)
    openings = table.values[columns, survey.firsts]
    if options.kind == "cumulative_pnl":  # It starts from zero, if it opens with a loss.
        openings = np.maximum(openings, 0.0)
    return Resampled(coarse, np.where(opens, survey.firsts, -1), openings)


def label_bins(
    resampled: Resampled, times: pd.DatetimeIndex, found: Bins, rule: pd.DateOffset
) -> tuple[Floats, pd.DatetimeIndex]:
    """Return the values with their opening levels, and their labels. Empty bins are left out."""
    used = ~np.isnan(resampled.values).all(axis=0)
    values, labels = resampled.values[:, used], found.labels if used.all() else found.labels[used]
    columns = np.flatnonzero(resampled.opening_rows >= 0)
    if not len(columns):
        return np.ascontiguousarray(values), labels
    rows, owners = np.unique(resampled.opening_rows[columns], return_inverse=True)
    first_bins = found.labels[np.searchsorted(found.firsts, rows, side="right") - 1]
    earlier = np.array([(label - rule).asm8 for label in first_bins.tz_localize(None)])
    before = in_zone(pd.DatetimeIndex(earlier).as_unit(times.unit), times.tz)
    starts = times[rows].where(times[rows] < first_bins, before)
    added = starts.difference(labels)
    values = np.insert(values, labels.searchsorted(added), np.nan, axis=1)
    if len(added) == 1:  # This keeps the frequency, where the new label fits it.
        labels = labels.insert(labels.searchsorted(added[0]), added[0])
    elif len(added):
        labels = labels.union(added)
    values[columns, labels.searchsorted(starts)[owners]] = resampled.openings[columns]
    return np.ascontiguousarray(values), labels


def resample_history(history: History, rule: pd.DateOffset) -> History:
    """Return a history of closes at a coarser frequency."""
    labels, firsts, _ = bins(history.step_timeline.require_times("A frequency rule"), rule)
    steps = combine(history.steps, firsts, history.relative)
    timeline = Timeline(labels, labels, labels)
    return History(Block.of_steps(steps, history.options, timeline, history.name))


def whole_period_windows(coarse: History, rule: pd.DateOffset, span: Span) -> Windows:
    """Return windows of the whole number of a rule's periods that is nearest to a span.

    By the span alone, 182 days would hold seven month ends as often as six.
    """
    times, period = coarse.step_timeline.require_times("A frequency rule"), mean_period(rule)
    spacing = (times[1:] - times[:-1]).median() if len(times) > 1 else period
    # Where the data is coarser than the rule, its rows are the periods.
    if spacing > max(ANOTHER_FREQUENCY * period, LONG_WEEKEND * ONE_DAY):
        count = max(round(usual_length(span) / spacing), 1)
        return coarse.windows(count, "window at this frequency")
    if period <= ONE_DAY and (isinstance(span, CalendarSpan) or not span % period):
        return coarse.windows(span)
    if not (count := round(usual_length(span) / period)):
        raise DrawdownError(
            f"The rule {show(rule.freqstr)} is too coarse for window={span}. Pass a longer window."
        )
    if (numbers := bins(times, rule).numbers) is None:
        return coarse.windows(count * period)
    first_end = int(np.searchsorted(numbers, numbers[0] + count - 1)) + 1 if len(numbers) else 1
    purpose = f"a window of {span} by {show(rule.freqstr)}"
    coarse.require(first_end, purpose, "Pass a shorter window.")
    return Windows.of_span(np.searchsorted(numbers, numbers - count, side="right"), first_end - 1)


def monthly_returns(history: History) -> pd.Series:
    """Return the total of the returns that end in each month, for the months that have any."""
    months = history.step_timeline.require_times("A month").tz_localize(None).to_period("M")
    returns = pd.Series(history.returns(), months)
    if history.relative:
        return (1 + returns).groupby(level=0).prod() - 1
    return returns.groupby(level=0).sum()


def by_year_and_month(monthly: pd.Series) -> pd.DataFrame:
    """Return `monthly_returns` with a row for each year, the latest first."""
    dates = monthly.index
    grid = monthly.set_axis([dates.year.rename("year"), dates.month]).unstack()
    return grid.reindex(columns=range(1, 13)).set_axis(_MONTHS, axis=1)[::-1]

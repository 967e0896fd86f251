"""Values in time order, with a survey of each column, and their conversion to steps."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from .._arrays import Flags, Floats, Ints
from .._compiled import kernel, kernel_after
from .._time.timeline import Timeline
from .._warn import show, subject
from ..errors import DataError
from .gap_marks import Checksums
from .options import Options

_FIRST, _STOP, _COUNT, _GAPS, _SINGLE_GAPS, _OUT_OF_RANGE, _ONLY_GAINS, _JUMPS = range(8)


def _figure(number: int, meaning: str) -> property:
    return property(lambda survey: survey.figures[number], doc=meaning)


@dataclass(slots=True)
class Survey:
    """Figures for each column, and some totals, so that an ordinary table needs no closer look."""

    figures: Ints
    fewest_values: int
    any_gaps: bool
    any_out_of_range: bool
    any_only_gains: bool
    any_jumps: bool

    firsts = _figure(_FIRST, "The first row with a value.")
    stops = _figure(_STOP, "The row after the last with a value.")
    counts = _figure(_COUNT, "The number of values.")
    gaps = _figure(_GAPS, "The number of runs of missing rows between values.")
    single_gaps = _figure(_SINGLE_GAPS, "The number of those runs that are one row long.")
    out_of_range = _figure(_OUT_OF_RANGE, "The number of values outside the ordinary range.")
    only_gains = _figure(_ONLY_GAINS, "1 if some value is above zero and none is below.")
    jumps = _figure(_JUMPS, "The number of moves that reach the limits of a jump.")


@dataclass(slots=True)
class Table:
    """Checked values in the caller's own kind, with a row for each column. Never write to them.

    The last three fields keep what reading would hide from the doubts: the caller's order, the mark
    on gaps that lost no move, and the yields whose deposits the values are.
    """

    values: Floats
    names: list[Hashable]
    timeline: Timeline
    options: Options
    survey: Survey
    newest_first: bool
    checksums: Checksums
    yields: Floats | None

    def refuse(self, column: int, faulty: Flags, fault: str, cure: str) -> DataError:
        """Return the error for the first faulty row of a column."""
        row = int(np.argmax(faulty))
        return DataError(
            f"{subject(self.names[column])} has {fault}: {self.values[column, row]:g} at row "
            f"{show(self.timeline.points[row])}.",
            cure,
        )


def close_gaps(values: Floats, options: Options) -> Floats:
    """Make each gap a flat period, along the last axis."""
    gaps = np.isnan(values)
    if not gaps.any():
        return values
    if not options.levels:
        return np.where(gaps, 0.0, values)
    latest = np.maximum.accumulate(np.where(gaps, 0, np.arange(values.shape[-1])), axis=-1)
    return np.take_along_axis(values, latest, axis=-1)


def to_steps(values: Floats, options: Options) -> Floats:
    """Turn values of any kind into simple returns or money, along the last axis."""
    if options.levels:
        return change(values[..., :-1], values[..., 1:], options)
    if options.kind == "percent":
        return values / 100
    return np.expm1(values) if options.kind == "log" else values


def change(before: Floats, after: Floats, options: Options) -> Floats:
    """Return the step from one level to another. After ruin, prices stand still."""
    if options.money:
        return after - before
    with np.errstate(divide="ignore", invalid="ignore"):
        steps = after - before
        steps /= before
    if not before.all():
        steps[before == 0] = 0.0
    return steps


def survey_columns(
    values: Floats, ordinary: tuple[float, float], calm: tuple[float, float], prices: bool
) -> Survey:
    """Survey values with a row for each column.

    Values lie strictly within `ordinary`, and moves that are no jumps within `calm`. A move is the
    value itself or, for `prices`, its ratio to the one before.
    """
    return Survey(*_survey(values, *ordinary, *calm, prices))


@kernel_after(None)
def _survey(
    values: Floats, floor: float, ceiling: float, fall: float, rise: float, prices: bool
) -> tuple[Ints, int, bool, bool, bool, bool]:
    """Return the fields of a `Survey`, for the limits that `survey_columns` describes."""
    figures = np.zeros((8, len(values)), np.int64)
    fewest, gaps, out_of_range, only_gains, all_jumps = values.shape[1], 0, 0, 0, 0
    for column in range(len(values)):
        series = values[column]
        count, calm = _count_within(series, floor if prices else fall, ceiling if prices else rise)
        first, stop = 0, len(series) if count else 0
        while first < stop and series[first] != series[first]:
            first += 1
        while first < stop and series[stop - 1] != series[stop - 1]:
            stop -= 1
        series, ordinary, jumps = series[first:stop], calm, count - calm
        if prices:
            jumps = _count_price_jumps(series[:-1], series[1:], fall, rise)
        elif jumps:  # A calm move is an ordinary value, so most columns need no second count.
            ordinary = _count_within(series, floor, ceiling)[1]
        if count < len(series):
            figures[_GAPS, column], figures[_SINGLE_GAPS, column] = _count_gaps(series)
            jumps += _count_jumps_across_gaps(series, fall, rise) if prices else 0
        for value in series[: len(series) if floor < 0 else 0]:
            figures[_ONLY_GAINS, column] |= value > 0
            if value < 0:
                figures[_ONLY_GAINS, column] = 0
                break
        figures[_FIRST, column], figures[_STOP, column] = first, stop
        figures[_COUNT, column], figures[_OUT_OF_RANGE, column] = count, count - ordinary
        fewest, gaps = min(fewest, count), gaps + figures[_GAPS, column]
        out_of_range += count - ordinary
        only_gains += figures[_ONLY_GAINS, column]
        figures[_JUMPS, column], all_jumps = jumps, all_jumps + jumps
    return figures, fewest, gaps > 0, out_of_range > 0, only_gains > 0, all_jumps > 0


def _within_in_numpy(series: Floats, low: float, high: float) -> tuple[int, int]:
    return (series == series).sum(), ((series > low) & (series < high)).sum()


@kernel_after(_within_in_numpy)
def _count_within(series: Floats, low: float, high: float) -> tuple[int, int]:
    """Count the values that are not missing, and those strictly between two limits."""
    count = within = 0
    for row in range(len(series)):
        count += series[row] == series[row]
        within += (series[row] > low) & (series[row] < high)
    return count, within


def _gaps_in_numpy(series: Floats) -> tuple[int, int]:
    lengths = np.diff(np.flatnonzero(series == series)) - 1
    return (lengths > 0).sum(), (lengths == 1).sum()


@kernel_after(_gaps_in_numpy)
def _count_gaps(series: Floats) -> tuple[int, int]:
    """Count the runs of missing rows between values, and those of a single row."""
    before, middle, after = series[:-2], series[1:-1], series[2:]
    gaps = single_gaps = 0
    for row in range(len(middle)):
        opens = (middle[row] != middle[row]) & (before[row] == before[row])
        gaps += opens
        single_gaps += opens & (after[row] == after[row])
    return gaps, single_gaps


@kernel_after(lambda old, new, fall, rise: ((new <= fall * old) | (new >= rise * old)).sum())
def _count_price_jumps(old: Floats, new: Floats, fall: float, rise: float) -> int:
    """Count the new prices that are at most `fall`, or at least `rise`, times the old ones."""
    jumps = 0
    for row in range(len(new)):
        jumps += (new[row] <= fall * old[row]) | (new[row] >= rise * old[row])
    return jumps


@kernel
def _count_jumps_across_gaps(prices: Floats, fall: float, rise: float) -> int:
    """Count the jumps that `_count_price_jumps` misses: from before a gap to after it."""
    jumps, before = 0, np.nan
    for row in range(1, len(prices) - 1):
        if prices[row] != prices[row]:
            before = prices[row - 1] if prices[row - 1] == prices[row - 1] else before
            jumps += (prices[row + 1] <= fall * before) | (prices[row + 1] >= rise * before)
    return jumps

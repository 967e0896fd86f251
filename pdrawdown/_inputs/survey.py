"""One pass over a table, which finds what the checks on its columns need."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints
from .._compiled import kernel

_FIRST, _STOP, _COUNT, _GAPS, _SINGLE_GAPS, _OUT_OF_RANGE, _ONLY_GAINS, _JUMPS = range(8)
_ROWS_AT_A_TIME = 32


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


def survey_columns(
    values: Floats, ordinary: tuple[float, float], calm: tuple[float, float], prices: bool
) -> Survey:
    """Survey values with a row for each column.

    Values lie strictly within `ordinary`, and moves that are no jumps within `calm`. A move is the
    value itself or, for `prices`, its ratio to the one before.
    """
    return Survey(*_survey(values, *ordinary, *calm, prices))


@kernel
def _survey(
    values: Floats, floor: float, ceiling: float, fall: float, rise: float, prices: bool
) -> tuple[Ints, int, bool, bool, bool, bool]:
    figures = np.zeros((8, len(values)), np.int64)
    fewest, gaps, out_of_range, only_gains, all_jumps = values.shape[1], 0, 0, 0, 0
    for column in range(len(values)):
        own = values[column]
        if prices:
            count, ordinary, jumps = _count_prices(own, floor, ceiling, fall, rise)
        else:
            count, ordinary, jumps = _count_changes(own, floor, ceiling, fall, rise)
        first, stop = 0, len(own) if count else 0
        while first < stop and own[first] != own[first]:
            first += 1
        while first < stop and own[stop - 1] != own[stop - 1]:
            stop -= 1
        for row in range(first + 1, stop - 1 if count < stop - first else 0):
            if own[row] != own[row] and own[row - 1] == own[row - 1]:
                figures[_GAPS, column] += 1
                figures[_SINGLE_GAPS, column] += own[row + 1] == own[row + 1]
                if prices:
                    after = row + 1
                    while own[after] != own[after]:
                        after += 1
                    jumps += not fall * own[row - 1] < own[after] < rise * own[row - 1]
        for row in range(first, stop if floor < 0 else 0):
            figures[_ONLY_GAINS, column] |= own[row] > 0
            if own[row] < 0:
                figures[_ONLY_GAINS, column] = 0
                break
        figures[_FIRST, column], figures[_STOP, column] = first, stop
        figures[_COUNT, column], figures[_OUT_OF_RANGE, column] = count, count - ordinary
        fewest, gaps = min(fewest, count), gaps + figures[_GAPS, column]
        out_of_range += count - ordinary
        only_gains += figures[_ONLY_GAINS, column]
        figures[_JUMPS, column], all_jumps = jumps, all_jumps + jumps
    return figures, fewest, gaps > 0, out_of_range > 0, only_gains > 0, all_jumps > 0


@kernel
def _count_changes(
    own: Floats, floor: float, ceiling: float, fall: float, rise: float
) -> tuple[int, int, int]:
    """Count the values, the ordinary ones and the jumps. Counts compile to vectors."""
    count = calm = ordinary = 0
    for row in range(len(own)):
        count += own[row] == own[row]
        calm += (own[row] > fall) & (own[row] < rise)
    if calm == count:  # A calm move is an ordinary value.
        return count, count, 0
    for row in range(len(own)):
        ordinary += (own[row] > floor) & (own[row] < ceiling)
    return count, ordinary, count - calm


@kernel
def _count_prices(
    own: Floats, floor: float, ceiling: float, fall: float, rise: float
) -> tuple[int, int, int]:
    """Count as `_count_changes` does, but miss the jumps across gaps."""
    if not len(own):
        return 0, 0, 0
    count, ordinary, jumps = int(own[0] == own[0]), int(floor < own[0] < ceiling), 0
    later = own[1:]
    for row in range(len(later)):
        count += later[row] == later[row]
        ordinary += (later[row] > floor) & (later[row] < ceiling)
        jumps += (later[row] <= fall * own[row]) | (later[row] >= rise * own[row])
    return count, ordinary, jumps


def by_column(values: Floats) -> Floats:
    """Return values with a row for each column, such that each is contiguous in memory."""
    if values.flags.c_contiguous or len(values) < 4 or values.strides[0] != values.itemsize:
        return np.ascontiguousarray(values)
    out = np.empty(values.shape)
    _transpose(values.T, out)
    return out


@kernel
def _transpose(by_date: Floats, out: Floats) -> None:
    """Copy a few dates at a time, so that what is read stays in the cache."""
    for start in range(0, len(by_date), _ROWS_AT_A_TIME):
        stop = min(start + _ROWS_AT_A_TIME, len(by_date))
        for column in range(len(out)):
            for row in range(np.uint64(start), np.uint64(stop)):
                out[column, row] = by_date[row, column]

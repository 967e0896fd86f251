"""The full windows of every column of a block."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Ints
from .._time.frequency import spacing_faults, ticks_in_a_day
from .._time.spans import Span
from .._time.windows import Length, coarse_spacing
from .._warn import HeldWarnings, release, show
from ..errors import TooShortError
from .block import Block

_LONGER_THAN_ANY = 2**60
_DAILY = pd.offsets.Day, pd.offsets.BusinessDay


@dataclass(slots=True)
class BlockWindows:
    """A window ends with each step of a column, from the place `firsts` on.

    For a count, `length` is that count. For a span of time, `span_starts` has the place of the
    first step of each step's window: one row of them for all columns, unless the block is packed.
    """

    firsts: Ints
    length: int = 0
    span_starts: Ints | None = None

    def starts_of(self, columns: Ints, places: Ints) -> Ints:
        """Return the place of the first step of the windows that end with some steps."""
        if self.span_starts is None:
            return places - self.length + 1
        return self.span_starts[columns if len(self.span_starts) > 1 else 0, places]


def block_windows(block: Block, length: Length) -> BlockWindows:
    """Return the full windows. Columns that have none are noted as too short."""
    if isinstance(length, int):
        _warn_of_misfits(block, length)
        count = min(length, _LONGER_THAN_ANY)
        windows = BlockWindows(block.starts + (count - 1), count)
        if block.fewest_steps >= length:
            return windows
    else:
        windows = _packed_spans(block, length) if block.packed else _shared_spans(block, length)
    short = windows.firsts >= block.stops
    block.note_refusals("window", short, lambda history: history.windows(length))
    return windows


def _shared_spans(block: Block, span: Span) -> BlockWindows:
    starts = block.calendar.first_rows_within(span, f"window={show(span)}, a span of time,")
    if block.options.levels:  # A step between levels ends at the row after its place.
        starts = starts[1:] - 1
    # Only a return from before the span shows that the data covers it.
    return BlockWindows(np.searchsorted(starts, block.starts, "right"), 0, starts[np.newaxis])


def _packed_spans(block: Block, span: Span) -> BlockWindows:
    firsts, starts = block.stops.copy(), np.zeros(block.steps.shape, np.int64)
    for column in np.flatnonzero(block.counts).tolist():
        with contextlib.suppress(TooShortError):
            own = block.history(column).windows(span)
            firsts[column] = own.first_end - 1
            starts[column, firsts[column] : own.last_end] = own.starts
    return BlockWindows(firsts, 0, starts)


def _warn_of_misfits(block: Block, length: int) -> None:
    """Warn of columns for which a count of rows is unlikely to be the window that is meant."""
    times = block.calendar.timeline.times
    if times is None or length == 1:
        return
    if type(freq := times.freq) in _DAILY and freq.n == 1 and not block.packed:
        return
    coarse = coarse_spacing(length, ticks_in_a_day(times))
    places = block.starts, block.stops, block.row_stops
    faults, any_fault = spacing_faults(block.at_places(times.asi8), *places, coarse)
    if not any_fault:
        return
    faults[block.counts < length] = 0  # The error of a short column says it.
    for fault in np.unique(faults[faults > 0]):
        columns = np.flatnonzero(faults == fault).tolist()
        with HeldWarnings() as notices:
            block.history(columns[0]).windows(length)
        names = tuple(block.names[column] for column in columns)
        release([notice._replace(columns=names) for notice in notices])

"""Histories side by side, without their gaps: the one form that every measure takes.

A wide table is read and measured a block at a time, each small enough for the processor's cache. A
Series is a block of one column.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._arrays import Flags, Floats, Ints, Ragged, frozen
from .._compiled import kernel
from .._time import frequency
from .._time.cadence import Cadence
from .._time.spans import Length, Span
from .._time.timeline import Rows, Timeline
from .._time.windows import Windows, locate_windows
from .._warn import subject, too_short
from ..errors import DataError, DrawdownError, TooShortError
from .options import Options
from .table import Table, close_gaps, to_steps

_LONGER_THAN_ANY = 2**60
_NO_ROWS = np.zeros((0, 0), np.int64)


class Shortfall(NamedTuple):
    """The positions of columns that lack some figure, and the error that the first would raise."""

    columns: Ints
    error: DrawdownError


@dataclass(slots=True, kw_only=True)
class Block:
    """Some columns of a table, laid out so that one loop can measure them all, whatever their gaps.

    Each array has a row for each column, and a position along that row is a *place*. Column c has
    its steps (its returns, or money made) at ``[c, starts[c]:stops[c]]``. n steps join n + 1
    levels, which take one place more. Its dates are at the places up to ``row_stops[c]``: one more
    than its steps for prices, whose first level has a date too.

    A place is a row of the timeline, unless some column has a gap. Then the block is `packed`: each
    column's values are closed up, and `rows` says where they came from. The returns
    [nan, 0.1, nan, 0.2] have start 1, stop 3, the steps [0.1, 0.2] and the rows [1, 3].

    Attributes
    ----------
    positions
        Where each column stands in the caller's table.
    fewest_steps
        Those of the shortest column.
    given_levels
        Prices or balances, where the data holds those.
    closes
        For bars, the block of the closes, or the error that explains why there is none.
    last_close
        For bars, the change from the last high to the last close.
    """

    names: list[Hashable]
    positions: Ints
    options: Options
    timeline: Timeline
    starts: Ints
    stops: Ints
    row_stops: Ints
    fewest_steps: int
    given_levels: Floats | None = None
    closes: Block | DataError | None = None
    last_close: float = 0.0
    shortfalls: list[Shortfall] = field(default_factory=list)
    _steps: Floats | None = None
    _low_steps: Floats | None = None
    _rows: Ints | Callable[[], Ints] | None = None

    @classmethod
    def of_table(cls, table: Table, first_position: int = 0, *, from_zero: bool = False) -> Block:
        """Return a table's columns, without a copy unless some have gaps to close.

        Cumulative P&L starts from zero if it opens with a loss or, `from_zero`, with a gain too.
        """
        options, survey, values = table.options, table.survey, table.values
        starts, row_stops, fewest, rows = survey.firsts, survey.stops, survey.fewest_values, None
        if survey.any_gaps and options.missing == "zero":
            values, fewest = close_gaps(values, options), int((row_stops - starts).min())
        opens: Flags | bool = False
        if options.kind == "cumulative_pnl" and values.size:
            openings = values[np.arange(len(values)), starts]
            opens = (openings < 0) | (from_zero & (openings > 0))
        dropped = survey.any_gaps and options.missing != "zero"
        if dropped or (opens is not False and np.any(opens)):
            rows = partial(_rows_with_values, values, starts, row_stops)
            packed = np.empty((len(values), values.shape[1] + 1))
            _pack(values, starts, row_stops, starts + opens, packed)
            values, row_stops = packed, starts + survey.counts if dropped else row_stops
        levels, steps, stops = None, None, row_stops
        if options.levels and values.size:
            levels, stops = frozen(values), np.maximum(row_stops - 1 + opens, starts)
            fewest = fewest - 1 if opens is False else int((stops - starts).min())
        else:
            steps = frozen(to_steps(values, options))
        return cls(
            names=table.names,
            positions=np.arange(first_position, first_position + len(values)),
            options=options,
            timeline=table.timeline,
            starts=starts,
            stops=stops,
            row_stops=row_stops,
            fewest_steps=fewest,
            given_levels=levels,
            _steps=steps,
            _rows=rows,
        )

    @classmethod
    def of_steps(
        cls, steps: Floats, options: Options, timeline: Timeline, name: Hashable = None
    ) -> Block:
        """Return a column, or rows of them, with a step for every label: a portfolio's, say."""
        steps = np.atleast_2d(steps)
        zero, stops = np.zeros(len(steps), np.int64), np.full(len(steps), steps.shape[1])
        return cls(
            names=[name] * len(steps),
            positions=np.arange(len(steps)),
            options=options,
            timeline=timeline,
            starts=zero,
            stops=stops,
            row_stops=stops,
            fewest_steps=steps.shape[1],
            _steps=frozen(steps),
        )

    def take(self, columns: list[int]) -> Block:
        """Return columns that fill the same rows, with their first steps at place 0."""
        first, width = columns[0], len(columns)
        start, count = int(self.starts[first]), int(self.stops[first] - self.starts[first])
        chosen = slice(first, first + width) if columns[-1] - first < width else columns
        rows = None
        if self.packed or start:
            rows = np.arange(len(self.timeline.labels))[self.rows_of(first)][np.newaxis]

        def part(values: Floats | None, length: int) -> Floats | None:
            return None if values is None else frozen(values[chosen, start : start + length])

        return replace(
            self,
            names=[self.names[column] for column in columns],
            positions=self.positions[chosen],
            starts=self.starts[chosen] - start,
            stops=self.stops[chosen] - start,
            row_stops=self.row_stops[chosen] - start,
            fewest_steps=count,
            given_levels=part(self.given_levels, count + 1),
            shortfalls=[],
            _steps=part(self._steps, count),
            _low_steps=part(self._low_steps, count),
            _rows=rows,
        )

    def cohorts(self) -> dict[Hashable, list[int]]:
        """Group the columns that fill the same rows, under keys that hold in every block."""
        groups: dict[Hashable, list[int]] = {}
        extents = zip(self.starts.tolist(), self.stops.tolist(), self.row_stops.tolist())
        for column, (start, stop, row_stop) in enumerate(extents):
            rows = self.rows[column, start:row_stop].tobytes() if self.packed else start
            groups.setdefault((rows, stop - start, row_stop - start), []).append(column)
        return groups

    @property
    def steps(self) -> Floats:
        """Simple returns, or money. For bars, the change from one high to the next."""
        if self._steps is None:
            assert self.given_levels is not None
            self._steps = frozen(to_steps(self.given_levels, self.options))
        return self._steps

    @property
    def low_steps(self) -> Floats:
        """The change to the lowest point of each step. It is `steps` except for bars."""
        return self.steps if self._low_steps is None else self._low_steps

    @property
    def has_lows(self) -> bool:
        """Whether the block holds bars."""
        return self._low_steps is not None

    @property
    def levels(self) -> Floats | None:
        """The levels as given, where drawdowns can be read off them without rounding drift."""
        return self.given_levels if self.options.exact_levels else None

    @property
    def counts(self) -> Ints:
        """The number of steps of each column."""
        return self.stops - self.starts

    def at_levels(self, values: Floats) -> Ragged:
        """Return each column's series, from an array that has a value at each level."""
        return Ragged(values, self.starts, self.stops + 1)

    def returns(self) -> Ragged:
        """Return the simple returns, or the money made; for bars, from close to close."""
        if isinstance(self.closes, DataError):
            raise self.closes
        return Ragged((self.closes or self).steps, self.starts, self.stops)

    @property
    def packed(self) -> bool:
        """Whether a place may be another number than its row."""
        return self._rows is not None

    @property
    def rows(self) -> Ints:
        """For a packed block, the row at each place: in a row for each column, or one for all."""
        if callable(self._rows):
            self._rows = self._rows()
        assert self._rows is not None
        return self._rows

    def rows_of(self, column: int) -> Rows:
        """Return the rows that a column fills; a slice, if they have no gap."""
        start, stop = int(self.starts[column]), int(self.row_stops[column])
        if not self.packed or start == stop:
            return slice(start, stop)
        rows = self.rows[min(column, len(self.rows) - 1), start:stop]
        return slice(int(rows[0]), int(rows[-1]) + 1) if rows[-1] - rows[0] < len(rows) else rows

    def step_timeline(self, column: int) -> Timeline:
        """Return the label at which each of a column's steps ends."""
        rows, anchored = self.rows_of(column), int(self.row_stops[column] - self.stops[column])
        if isinstance(rows, slice):
            return self.timeline[rows.start + anchored : rows.stop]
        return self.timeline[rows[anchored:]]

    def level_rows(self, columns: Ints | int, levels: Ints) -> Ints:
        """Return the timeline's row of some columns' levels, so that a peak or trough gets a date.

        Level 0 is a column's start, and level n follows its nth step. The answer is -1 where there
        is no such row: for the level -1, which means never, and for the start of returns.
        """
        offsets = levels - 1 + (self.row_stops - self.stops)[columns]
        places = self.starts[columns] + offsets
        if self.packed and self.rows.size:
            owners = columns if len(self.rows) > 1 else 0
            places = self.rows[owners, places.clip(0, self.rows.shape[1] - 1)]
        return np.where(offsets < 0, -1, places)

    def extents(self) -> Ints:
        """Return the first and the last row of each column."""
        first_levels = 1 - (self.row_stops - self.stops)
        return self.level_rows(np.arange(len(self.names)), np.array([first_levels, self.counts]))

    def spread(self, series: Ragged, out: Floats) -> None:
        """Write values that end at each column's last level on its rows, and NaN on the others."""
        rows = self.rows if self.packed else _NO_ROWS
        _spread(series, self.starts, self.stops, self.row_stops, rows, out)

    def periods_per_year(self) -> Floats:
        """Return each column's steps in a year. Where its dates do not show them, NaN."""
        stated, times = self.options.periods_per_year, self.timeline.times
        if stated:
            return np.full(len(self.names), float(stated))
        if times is None:
            raise frequency.no_calendar(times)
        ticks, day = frequency.wall_ticks(times)
        bounds = self.starts, self.stops, self.row_stops
        found, known = frequency.counts_per_year(self.at_places(ticks), *bounds, day)
        if not known:
            error = frequency.no_calendar(times)
            if Cadence(times).periods_per_year:  # The fault is the column's, not the table's.
                error = TooShortError(error.cause, error.cure, code=error.code)
            self.note(np.isnan(found), error)
        return found

    def cadence_of(self, column: int) -> Cadence:
        """Return the pace of a column's own rows."""
        times, anchored = self.timeline.times, bool(self.row_stops[column] > self.stops[column])
        times = None if times is None else times[self.rows_of(column)]
        return Cadence(times, self.options.periods_per_year, anchored)

    def at_places(self, by_row: Ints) -> Ints:
        """Return a value of each row, such as its date, at the columns' places."""
        return frozen(by_row.take(self.rows) if self.packed else by_row[np.newaxis])

    def windows(self, length: Length | None) -> Windows:
        """Return the full windows. Columns that have none are noted as too short."""
        if isinstance(length, int):
            count = min(length, _LONGER_THAN_ANY)
            windows = Windows(firsts=self.starts + (count - 1), stops=self.stops, length=count)
            if self.fewest_steps >= length:
                return windows
        elif length is None or self.packed:
            windows = self._windows_by_cohort(length)
        else:
            windows = self._spans(length)
        short = (windows.firsts >= self.stops) & (self.counts > 0)
        try:
            if short.any():
                self.windows_of(int(np.argmax(short)), length)
        except TooShortError as error:
            self.note(short, error)
        return windows

    def windows_of(self, column: int, length: Length | None, name: str = "window") -> Windows:
        """Return one column's full windows, or refuse. `name` is the argument of their length."""
        length = length or self.cadence_of(column).window(None)
        return locate_windows(self.step_timeline(column), length, name, subject(self.names[column]))

    def _spans(self, span: Span) -> Windows:
        starts = self.timeline.first_rows_within(span, "window")
        if self.options.levels:  # A step between levels ends at the row after its place.
            starts = starts[1:] - 1
        # Only a return from before the span shows that the data covers it.
        firsts = np.searchsorted(starts, self.starts, "right")
        return Windows(firsts=firsts, stops=self.stops, span_starts=starts[np.newaxis])

    def _windows_by_cohort(self, length: Length | None) -> Windows:
        firsts, starts = self.stops.copy(), np.zeros(self.steps.shape, np.int64)
        for columns in self.cohorts().values():
            with contextlib.suppress(TooShortError):
                windows, start = self.windows_of(columns[0], length), self.starts[columns[0]]
                firsts[columns] = first = start + windows.firsts[0]
                starts[columns, first : start + windows.stops[0]] = start + windows.starts
        return Windows(firsts=firsts, stops=self.stops, span_starts=starts)

    def too_short(
        self, column: int, count: int, purpose: str, cure: str = "Pass a longer history."
    ) -> TooShortError:
        """Return the error for a column that has fewer than `count` steps."""
        if not (steps := self.counts[column]):
            cure += " If it comes from a file, load that with pdrawdown.read."
        return too_short(subject(self.names[column]), purpose, steps, count, cure)

    def note(self, lacking: Flags, error: DrawdownError) -> None:
        """Note columns that lack some figure, and why. Empty ones have been noted already."""
        if (lacking := lacking & (self.counts > 0)).any():
            self.shortfalls.append(Shortfall(self.positions[lacking], error))


@kernel
def _pack(values: Floats, firsts: Ints, stops: Ints, places: Ints, out: Floats) -> None:
    """Close up each column's values from `places` on, with zero in a place that they skip."""
    for c in range(len(values)):
        column, packed, place = values[c, firsts[c] : stops[c]], out[c], np.uint64(places[c])
        packed[: firsts[c]], packed[firsts[c]] = np.nan, 0.0
        for row in range(len(column)):  # Each is written, and kept only if it is a value.
            packed[place] = column[row]
            place += np.uint64(column[row] == column[row])
        packed[place:] = np.nan


@kernel
def _rows_with_values(values: Floats, firsts: Ints, stops: Ints) -> Ints:
    """Return the row that each value came from, at the place where `_pack` puts it."""
    rows = np.zeros(values.shape, np.int64)
    for c in range(len(values)):
        column, found, place = values[c, firsts[c] : stops[c]], rows[c, firsts[c] :], np.uint64(0)
        first = firsts[c]
        for row in range(len(column)):
            found[place] = first + row
            place += np.uint64(column[row] == column[row])
    return rows


@kernel
def _spread(
    series: Ragged, starts: Ints, stops: Ints, row_stops: Ints, rows: Ints, out: Floats
) -> None:
    """Do the work of `Block.spread`. `rows` is empty unless the block is packed."""
    for c in range(len(out)):
        count = min(series.stops[c] - series.starts[c], row_stops[c] - starts[c])
        count = max(count, 0) if stops[c] > starts[c] else 0
        column = series.values[c, series.stops[c] - count : series.stops[c]]
        first = row_stops[c] - count
        if len(rows):
            spread, its_rows = out[c], rows[min(c, len(rows) - 1), first:]
            spread[:] = np.nan
            for t in range(len(column)):
                spread[np.uint64(its_rows[t])] = column[t]
        else:
            out[c, :first], out[c, row_stops[c] :], spread = np.nan, np.nan, out[c, first:]
            for t in range(len(column)):
                spread[t] = column[t]

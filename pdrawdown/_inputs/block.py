"""Several columns' histories side by side, so that one compiled loop serves them all.

A wide table is read and measured a block at a time, each small enough for the processor's cache. A
Series is a block of one column.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from .._arrays import Flags, Floats, Ints, Ragged, frozen
from .._time import frequency
from .._time.spans import Span, first_rows_within
from .._time.timeline import Timeline
from ..errors import DrawdownError, TooShortError
from .history import History, read_history, to_steps
from .options import Options
from .table import Table

# What a column may be too short for.
Need = Literal["drawdown", "window", "returns"]


class Shortfall(NamedTuple):
    """Columns that are too short for something, and the error that the first would raise."""

    need: Need
    columns: Ints
    error: DrawdownError


@dataclass(slots=True)
class Calendar:
    """A table's timeline, with what is worked out from it once for all its blocks."""

    timeline: Timeline
    _wall_ticks: Ints | None = None
    _within: tuple[Span, Ints] | None = None

    def wall_ticks(self) -> Ints:
        """Return the dates by the wall clock, as integers."""
        if self._wall_ticks is None:
            assert self.timeline.times is not None
            self._wall_ticks = frequency.wall_ticks(self.timeline.times)[0]
        return self._wall_ticks

    def first_rows_within(self, span: Span, purpose: str) -> Ints:
        """Return, for each row, the first that lies within `span` before it."""
        if self._within is None or self._within[0] != span:
            self._within = span, first_rows_within(self.timeline.require_times(purpose), span)
        return self._within[1]


@dataclass(slots=True)
class Block:
    """Histories in arrays that have a row for each.

    Column c has its steps at ``[c, starts[c]:stops[c]]``, its levels at one place more, and its
    dates at the places up to ``row_stops[c]``. A place is a row of the timeline, unless the block
    is `packed`: then its gaps have been closed up, and `rows` gives the row of each place.

    Attributes
    ----------
    history
        Gives one column as a `History`, for what is rarely needed, such as an error's text.
    fewest_steps
        Those of the shortest column.
    given_levels
        Prices or balances, where the data holds those.
    """

    names: list[Hashable]
    options: Options
    calendar: Calendar
    history: Callable[[int], History]
    starts: Ints
    stops: Ints
    row_stops: Ints
    fewest_steps: int
    given_levels: Floats | None
    packed: bool
    _steps: Floats | None
    _low_steps: Floats | None = None
    _rows: Ints | None = None
    shortfalls: list[Shortfall] = field(default_factory=list)

    @classmethod
    def of_table(cls, table: Table, calendar: Calendar) -> Block:
        """Return a table's columns, without a copy unless some have gaps to close."""
        options, survey, values = table.options, table.survey, table.values
        history = partial(read_history, table)
        if survey.any_gaps or _any_opens_with_loss(table):
            return cls.of_histories([history(column) for column in range(len(values))], calendar)
        starts, stops, fewest = survey.firsts, survey.stops, survey.fewest_values
        known = table.names, options, calendar, history, starts
        if options.levels and values.size:
            return cls(
                *known, np.maximum(stops - 1, starts), stops, fewest - 1, values, False, None
            )
        steps = values if options.kind in (None, "returns") else frozen(to_steps(values, options))
        return cls(*known, stops, stops, fewest, None, False, steps)

    @classmethod
    def of_histories(cls, histories: Sequence[History], calendar: Calendar | None = None) -> Block:
        """Return histories on one timeline, packed."""
        first, names = histories[0], [each.name for each in histories]
        steps, starts, stops = Ragged.of([each.steps for each in histories])
        row_stops = stops + [each.anchored for each in histories]
        given = [each.levels for each in histories if each.levels is not None]
        levels = Ragged.of(given).values if given else None
        low_steps = (
            None
            if first.low_steps is first.steps
            else Ragged.of([h.low_steps for h in histories]).values
        )
        known = names, first.options, calendar or Calendar(first.timeline), histories.__getitem__
        return cls(
            *known, starts, stops, row_stops, int(stops.min()), levels, True, steps, low_steps
        )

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

    @property
    def rows(self) -> Ints:
        """For a packed block, the row of the timeline at each place."""
        if self._rows is None:
            every = np.arange(len(self.calendar.timeline.labels))
            own = [every[self.history(column).rows] for column in range(len(self.names))]
            self._rows = Ragged.of(own).values.astype(np.int64, copy=False)
        return self._rows

    def at_places(self, by_row: Ints) -> Ints:
        """Return values of the timeline's rows by place: one row of them for all, unless packed."""
        return frozen(by_row[self.rows] if self.packed else by_row[np.newaxis])

    def level_rows(self, columns: Ints, levels: Ints) -> Ints:
        """Return the row of some columns' levels; -1 for -1, and for a level before the labels."""
        offsets = levels - 1 + (self.row_stops - self.stops)[columns]
        places = self.starts[columns] + offsets
        if self.packed and self.rows.size:
            places = self.rows[columns, places.clip(0, self.rows.shape[1] - 1)]
        return np.where(offsets < 0, -1, places)

    def extents(self) -> Ints:
        """Return the first and the last row of each column."""
        first_levels = 1 - (self.row_stops - self.stops)
        return self.level_rows(np.arange(len(self.names)), np.array([first_levels, self.counts]))

    def returns(self) -> Ragged:
        """Return the simple returns, or the money made; for bars, from close to close."""
        if self.has_lows:
            return Ragged.of([self.history(column).returns() for column in range(len(self.names))])
        return Ragged(self.steps, self.starts, self.stops)

    def periods_per_year(self) -> Floats:
        """Return each column's steps in a year. Where its dates do not show them, NaN."""
        stated, times = self.options.periods_per_year, self.calendar.timeline.times
        if stated:
            return np.full(len(self.names), float(stated))
        if times is None:
            raise frequency.no_calendar(times)
        ticks, day = self.at_places(self.calendar.wall_ticks()), frequency.ticks_in_a_day(times)
        found, known = frequency.counts_per_year(
            ticks, self.starts, self.stops, self.row_stops, day
        )
        if not known:
            error = frequency.no_calendar(times)
            if frequency.known_periods(times, None):  # The fault is the column's, not the table's.
                error = TooShortError(str(error))
            self.note("returns", np.isnan(found), error)
        return found

    def note(self, need: Need, short: Flags, error: DrawdownError) -> None:
        """Note columns that are too short for something, unless they are empty and noted so."""
        short = short if need == "drawdown" else short & (self.counts > 0)
        if short.any():
            self.shortfalls.append(Shortfall(need, np.flatnonzero(short), error))

    def note_refusals(self, need: Need, short: Flags, check: Callable[[History], object]) -> None:
        """Note short columns, with the error that `check` raises for the first of them."""
        for column in np.flatnonzero(short & ((self.counts > 0) | (need == "drawdown")))[:1]:
            try:
                check(self.history(int(column)))
            except TooShortError as error:
                self.note(need, short, error)


def _any_opens_with_loss(table: Table) -> bool:
    if table.options.kind != "cumulative_pnl" or not table.values.size:
        return False
    return bool((table.values[np.arange(len(table.names)), table.survey.firsts] < 0).any())

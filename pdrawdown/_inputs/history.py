"""One column's history, in the single form that every computation takes."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints, frozen
from .._time import frequency
from .._time.placing import Side
from .._time.timeline import Rows, Timeline
from .._time.windows import Length, Windows, windows_of_rows
from .._units import period_name
from .._warn import show, subject
from ..errors import DataError, TooShortError
from .options import Options
from .table import Table


@dataclass(slots=True)
class History:
    """n steps between n + 1 levels; step i leads from level i to level i + 1.

    Attributes
    ----------
    steps
        Simple returns, or money. For bars, the change from one high to the next.
    low_steps
        The change from level i to the lowest point of step i. It is `steps` except for bars.
    rows
        The rows of `timeline` that the column fills.
    anchored
        Whether level 0 has a row, as a first price has. Otherwise it precedes the labels.
    levels
        The levels as given, where drawdowns can be read off them without rounding drift.
    closes
        For bars, the history of the closes, or the error that explains why there is none.
    last_close
        For bars, the change from the last high to the last close.
    """

    name: Hashable
    steps: Floats
    low_steps: Floats
    options: Options
    timeline: Timeline
    rows: Rows
    anchored: bool = False
    levels: Floats | None = None
    closes: History | DataError | None = None
    last_close: float = 0.0

    @property
    def relative(self) -> bool:
        """Whether steps compound and depths are shares of wealth."""
        return self.options.relative

    @property
    def step_rows(self) -> Rows:
        """The row at which each step ends."""
        if isinstance(self.rows, slice):
            return slice(self.rows.start + self.anchored, self.rows.stop)
        return self.rows[int(self.anchored) :]

    @property
    def step_timeline(self) -> Timeline:
        """The label at which each step ends."""
        return self.timeline[self.step_rows]

    @property
    def side(self) -> Side:
        """The column's own labels, for placing other dates among them."""
        return Side(self.timeline[self.rows], self.anchored)

    def level_rows(self, levels: Ints) -> Ints:
        """Return the row of each level; -1 for -1, and for a level before the labels."""
        offsets = levels - (not self.anchored)
        rows = offsets + self.rows.start if isinstance(self.rows, slice) else self.rows[offsets]
        return np.where(offsets < 0, -1, rows)

    def level_labels(self, levels: Ints) -> pd.api.extensions.ExtensionArray:
        """Return the caller's label of each level, missing where it has none."""
        return self.timeline.take(self.level_rows(levels))

    def on_rows(self, values: Floats) -> Floats:
        """Spread values that end at the last level over the timeline, with NaN elsewhere."""
        spread = np.empty(len(self.timeline.labels))
        values = values[max(len(values) - len(self.steps) - self.anchored, 0) :]
        if isinstance(self.rows, slice):
            first = self.rows.stop - len(values)
            spread[:first] = spread[self.rows.stop :] = np.nan
            spread[first : self.rows.stop] = values
        else:
            spread[:] = np.nan
            spread[self.rows[len(self.rows) - len(values) :]] = values
        return spread

    def require(self, count: int, purpose: str, cure: str = "Pass a longer history.") -> None:
        """Refuse a history of fewer than `count` steps."""
        if len(self.steps) < count:
            if not len(self.steps):
                cure += " If it comes from a file, load that with pdrawdown.read."
            raise TooShortError(
                f"{subject(self.name)} is too short for {purpose}: it has {len(self.steps)} "
                f"returns and needs at least {count}. {cure}"
            )

    def returns(self) -> Floats:
        """Return the simple returns, or the money made; for bars, from close to close."""
        if isinstance(self.closes, DataError):
            raise self.closes
        return self.steps if self.closes is None else self.closes.steps

    def increments(self) -> Floats:
        """Return what a model sums: log returns when compounding, else `returns`."""
        returns = self.returns()
        if not self.relative:
            return returns
        if returns.min() <= -1:
            label = self.step_timeline.points[int(np.argmin(returns))]
            raise DataError(
                f"{subject(self.name)} is ruined at row {show(label)}, and -100% has no log "
                "return. Cut the history before that row, or pass compound=False."
            )
        return np.log1p(returns)

    def windows(self, length: Length, name: str = "window") -> Windows:
        """Return the full windows. `name` is the argument that gave their length."""
        count = len(self.steps)
        return windows_of_rows(self.timeline, self.step_rows, count, length, name, self.name)

    def periods_per_year(self) -> float:
        """Return the stated or inferred number of steps in a year."""
        stated = self.options.periods_per_year
        return frequency.periods_per_year(self.timeline.times, stated, self.rows, self.anchored)

    def period_name(self) -> str:
        """Return what a reader calls one step, such as "day" or "month"."""
        return period_name(self.known_periods())

    def known_periods(self) -> float | None:
        """Return the steps in a year, or None where the dates do not show them."""
        times = self.timeline[self.rows].times
        return frequency.known_periods(times, self.options.periods_per_year, self.anchored)


def read_history(table: Table, column: int, *, from_zero: bool = False) -> History:
    """Return one column of a table, with its gaps dealt with.

    With `from_zero`, the first of some levels is a step from zero, even if it is a gain.
    """
    options, values = table.options, table.values[column]
    rows: Rows = slice(0, len(values))
    if table.survey.counts[column] < len(values):
        rows = filled_rows(values, options)
        values = close_gaps(values[rows], options)
    anchored = options.levels and len(values) > 0 and not opens_with_loss(values, options)
    anchored = anchored and not (from_zero and values[0] != 0)
    if options.levels and not anchored:
        values = np.concatenate(([0.0], values))
    steps = frozen(to_steps(values, options))
    levels = values if options.exact_levels else None
    return History(
        table.names[column], steps, steps, options, table.timeline, rows, anchored, levels
    )


def opens_with_loss(levels: Floats, options: Options) -> bool:
    """Tell whether cumulative P&L, which starts from zero, is below it on its first row."""
    return options.kind == "cumulative_pnl" and len(levels) > 0 and bool(levels[0] < 0)


def filled_rows(values: Floats, options: Options) -> Rows:
    """Return the rows that count: those with a value, and under missing="zero" those between."""
    filled = np.flatnonzero(~np.isnan(values))
    if not filled.size:
        return slice(0, 0)
    first, last = int(filled[0]), int(filled[-1])
    unbroken = options.missing == "zero" or last - first + 1 == filled.size
    return slice(first, last + 1) if unbroken else filled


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
    steps = after - before
    if before.all():
        return np.divide(steps, before, out=steps)
    return np.divide(steps, before, out=np.zeros(before.shape), where=before != 0)

"""A pandas object unwrapped: values in time order, checked against their kind."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints, frozen
from .._compiled import kernel
from .._time.timeline import Timeline, read_timeline, runs_backwards
from .gap_marks import Checksums, checksums_of
from .options import Options
from .table import Table, survey_columns
from .values import read_values
from .yields import deposit_values

JUMP = 8 * (1 - 1e-9)  # So that rounding cannot hide a factor of exactly 8.
# The values, or the ratios of prices, at which a move is a jump. Money passes through zero.
_JUMPS = {
    "prices": (1 / JUMP, JUMP),
    "log": (float(-np.log(JUMP)), float(np.log(JUMP))),
    "percent": (100 / JUMP - 100, 100 * JUMP - 100),
    "returns": (1 / JUMP - 1, JUMP - 1),
    None: (1 / JUMP - 1, JUMP - 1),
}
_ROWS_AT_A_TIME = 32
_LARGEST_LOG = float(np.log(np.finfo(np.float64).max))


@dataclass(slots=True)
class Source:
    """A caller's Series or DataFrame as arrays: the first stage of reading any data.

    Its labels have been read and put in time order, which is done once. Its values have not been
    checked or copied yet: `read` does that, for all columns or for a few at a time, and gives a
    `Table`. So a wide table never needs a second copy of itself in memory.

    Attributes
    ----------
    values
        A row for each of the caller's columns. They may share the caller's memory.
    order
        The positions in those rows, oldest first; None if they are in that order.
    checksums
        What `attrs` says of gaps that lost no move.

    Examples
    --------
    >>> source = open_source(pd.DataFrame({"a": [0.1, 0.2], "b": [0.3, 0.4]}), Options())
    >>> source.read(slice(1, 2)).values
    array([[0.3, 0.4]])
    """

    values: Floats
    order: Ints | None
    names: list[Hashable]
    timeline: Timeline
    options: Options
    newest_first: bool
    checksums: Checksums

    def read(self, columns: slice | None = None) -> Table:
        """Return some columns in time order, and refuse values that their kind cannot have."""
        values, names, options = self.values, self.names, self.options
        if columns is not None:
            values, names = values[columns], names[columns]
        if len(values) > 1:
            values = _by_column(values)
        values = frozen(values if self.order is None else values.take(self.order, axis=1))
        yields = values if options.kind == "rate" else None
        if yields is not None:
            values = frozen(deposit_values(yields, self.timeline))
        calm = _JUMPS.get(options.kind, (-np.inf, np.inf))
        survey = survey_columns(values, _ordinary_range(options), calm, options.kind == "prices")
        table = Table(
            values, names, self.timeline, options, survey, self.newest_first, self.checksums, yields
        )
        if survey.any_out_of_range or survey.any_gaps:
            _check_values(table)
        return table

    def between(self, first: int, stop: int, options: Options) -> Source:
        """Return some rows of the timeline, of a source that has been read whole before."""
        rows = slice(first, stop)
        values = self.values[:, rows] if self.order is None else self.values
        order = None if self.order is None else self.order[rows]
        return Source(values, order, self.names, self.timeline[rows], options, False, True)


def open_source(obj: pd.Series | pd.DataFrame, options: Options) -> Source:
    """Unwrap `obj`, and read its labels."""
    values = read_values(obj)
    timeline, order = read_timeline(obj)
    names = [obj.name] if obj.ndim == 1 else obj.columns.tolist()
    newest_first = order is not None and runs_backwards(order)
    return Source(values, order, names, timeline, options, newest_first, checksums_of(obj))


def read_table(obj: pd.Series | pd.DataFrame, options: Options) -> Table:
    """Unwrap `obj`, put it in time order, and refuse values that its kind cannot have."""
    return open_source(obj, options).read()


def _check_values(table: Table) -> None:
    options, survey = table.options, table.survey
    for column in np.flatnonzero(survey.out_of_range).tolist():
        _check_range(table, column)
    if options.missing == "raise" and survey.gaps.any():
        column = int(np.argmax(survey.gaps > 0))
        gaps = np.isnan(table.values[column])
        gaps[: survey.firsts[column]] = False
        cure = 'Fill it, or pass missing="drop" or missing="zero".'
        raise table.refuse(column, gaps, "a gap", cure)


def _ordinary_range(options: Options) -> tuple[float, float]:
    """Return the values strictly between which a column needs no closer look."""
    if options.kind == "prices":
        return 0.0, np.inf
    if options.kind == "log":
        return -np.inf, _LARGEST_LOG
    if not options.relative:
        return -np.inf, np.inf
    return -100.0 if options.kind == "percent" else -1.0, np.inf


def _check_range(table: Table, column: int) -> None:
    values, kind = table.values[column], table.options.kind
    floor, ceiling = _ordinary_range(table.options)
    if np.isinf(values).any():
        cure = "Correct it, or make it a gap with obj.replace([np.inf, -np.inf], np.nan)."
        raise table.refuse(column, np.isinf(values), "an infinite value", cure)
    if kind == "prices":
        _check_prices(table, column)
    elif kind == "log":
        cure = 'If the values are prices, pass kind="prices".'
        raise table.refuse(column, values >= ceiling, "a log return too large to compound", cure)
    elif (values < floor).any():
        percent = "" if kind == "percent" else 'If the values are in percent, pass kind="percent". '
        cure = f'{percent}To sum returns, pass compound=False; for money, kind="pnl".'
        raise table.refuse(column, values < floor, "a return below -100%", cure)


def _check_prices(table: Table, column: int) -> None:
    prices = table.values[column]
    if (prices < 0).any():
        cure = 'For returns, leave kind out; for a spread or a balance of any sign, kind="levels".'
        raise table.refuse(column, prices < 0, "a price below zero", cure)
    # Zero is ruin, so it can only end a history.
    before_a_price = np.maximum.accumulate(prices[::-1] > 0)[::-1]
    if not before_a_price.any() or (before_a_price & (prices == 0)).any():
        cure = (
            "No return can follow from it. If zero marks a gap, use obj.replace(0, np.nan); if an "
            "account was emptied, to_returns(flows=...)."
        )
        raise table.refuse(column, prices == 0, "a price of zero that is not a final ruin", cure)


def _by_column(values: Floats) -> Floats:
    """Return values with a row for each column, such that each is contiguous in memory."""
    if values.flags.c_contiguous or len(values) < 4 or values.strides[0] != values.itemsize:
        return np.ascontiguousarray(values)
    out = np.empty(values.shape)
    _transpose(values.T, out)
    return out


@kernel
def _transpose(by_date: Floats, out: Floats) -> None:
    """Write the transpose of `by_date`, which has a row for each date, into `out`.

    It is ``out[:] = by_date.T``, but copies a few dates at a time, so that what it reads stays in
    the processor's cache.
    """
    for start in range(0, len(by_date), _ROWS_AT_A_TIME):
        stop = min(start + _ROWS_AT_A_TIME, len(by_date))
        for column in range(len(out)):
            for row in range(np.uint64(start), np.uint64(stop)):
                out[column, row] = by_date[row, column]

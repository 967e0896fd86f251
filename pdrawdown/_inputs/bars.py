"""Highs and lows as one history."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from .._arrays import frozen
from .._warn import show, show_all
from ..errors import DataError, DrawdownError
from .block import Block
from .history import History
from .options import Options
from .source import read_table
from .table import Table, change, close_gaps, to_steps


def find_column(frame: pd.DataFrame, argument: str, name: Hashable) -> int:
    """Return the position of the column called `name`, in any letter case."""

    def spellings(label: Hashable) -> set[str]:
        parts = (label, *label) if isinstance(label, tuple) else (label,)
        return {str(part).strip().casefold() for part in parts}

    labels = frame.columns.tolist()
    found = [number for number, label in enumerate(labels) if label == name] or [
        number for number, label in enumerate(labels) if str(name).casefold() in spellings(label)
    ]
    if len(found) != 1:
        raise DataError(
            f"The name of the {argument}, {show(name)}, matches {'several' if found else 'none'} "
            f"of the columns {show_all(labels)}.",
            f"Name one column with high_low({argument}=...).",
        )
    return found[0]


def bar_options(
    obj: pd.Series | pd.DataFrame, options: Options, high: Hashable, low: Hashable, close: Hashable
) -> Options:
    """Return the options of a high-low accessor."""
    if obj.ndim == 1:
        raise DrawdownError("high_low needs a DataFrame with a column of highs and one of lows.")
    if options.kind == "rate" or (options.kind is not None and not options.levels):
        raise DrawdownError(
            f"Highs and lows are levels, but kind={show(options.kind)}. Leave kind out, or pass "
            'kind="prices" or kind="levels".'
        )
    find_column(obj, "high", high)
    find_column(obj, "low", low)
    return replace(options, kind=options.kind or "prices", bars=(high, low, close))


def bar_columns(frame: pd.DataFrame, options: Options) -> tuple[list[int], DataError | None]:
    """Return the positions of the highs, the lows and the closes; without closes, the reason."""
    assert options.bars is not None
    high, low, close = options.bars
    columns = [find_column(frame, "high", high), find_column(frame, "low", low)]
    try:
        return [*columns, find_column(frame, "close", close)], None
    except DataError as error:
        return columns, error


def read_bar_table(frame: pd.DataFrame, options: Options) -> tuple[Table, DataError | None]:
    """Return the highs, the lows and, if they can be read, the closes; if not, the reason."""
    columns, no_closes = bar_columns(frame, options)
    try:
        table = read_table(frame.iloc[:, columns], options)
    except DataError as error:
        table, no_closes = read_table(frame.iloc[:, columns[:2]], options), error
    inverted = table.values[1] > table.values[0]
    if inverted.any():
        cure = "Correct the bar, or check that the columns are not swapped."
        raise table.refuse(1, inverted, "a low above the same bar's high", cure)
    return table, no_closes


def bar_block(table: Table, closes_fault: DataError | None, from_zero: bool = False) -> Block:
    """Return the block of the highs, with the step from each to the next bar's low.

    With `from_zero`, cumulative P&L has a bar of zeros before its first, which has no label.
    """
    options = table.options
    opening = int(from_zero and options.kind == "cumulative_pnl")
    whole = np.where(np.isnan(table.values[1]), np.nan, table.values[0])
    # As plain levels, since the first bar has no earlier high to fall from.
    plain = Options("levels", missing="zero" if options.missing == "zero" else "drop")
    record = History(Block.of_table(read_table(pd.Series(whole), plain)))
    values = table.values[:, record.rows]
    highs = close_gaps(whole[np.newaxis, record.rows], options)
    lows = np.where(np.isnan(whole[record.rows]), highs, values[1])
    if opening:
        highs, lows, values = (np.pad(each, [(0, 0), (1, 0)]) for each in (highs, lows, values))
    bars = replace(
        record.block,
        stops=record.block.stops + opening,
        fewest_steps=record.block.fewest_steps + opening,
        options=options,
        timeline=table.timeline,
        given_levels=None,
        _steps=frozen(to_steps(highs, options)),
        _low_steps=frozen(change(highs[:, :-1], lows[:, 1:], options)),
    )
    if closes_fault is not None:
        return replace(bars, closes=closes_fault)
    closes = close_gaps(values[2:], options)
    if np.isnan(closes).any():
        cause = f"Column {show(table.names[2])} starts later than the highs and lows."
        return replace(bars, closes=DataError(cause, "Drop the opening bars that have no close."))
    return replace(
        bars,
        closes=replace(bars, _steps=frozen(to_steps(closes, options)), _low_steps=None),
        last_close=float(change(highs[:, -1:], closes[:, -1:], options).sum()),
    )

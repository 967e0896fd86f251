"""A pandas object unwrapped: values in time order, checked against their kind."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats
from .._warn import show, subject, warn
from ..errors import DataError
from .options import Options
from .timeline import Timeline, read_timeline
from .values import read_values

_PRICE_MEDIAN = 0.5


@dataclass(slots=True)
class Table:
    """Checked values in the caller's own kind, with a row for each column. Never write to them."""

    values: Floats
    names: list[Hashable]
    timeline: Timeline
    options: Options
    has_gaps: list[bool]

    def refuse(self, column: int, faulty: Flags, fault: str, cure: str) -> DataError:
        """Return the error for the first faulty row of a column."""
        row = int(np.argmax(faulty))
        return DataError(
            f"{subject(self.names[column])} has {fault}: {self.values[column, row]:g} at row "
            f"{show(self.timeline.points[row])}. {cure}"
        )


def read_table(obj: pd.Series | pd.DataFrame, options: Options) -> Table:
    """Unwrap `obj`, put it in time order, and refuse values that its kind cannot have."""
    values = read_values(obj)
    timeline, order = read_timeline(obj)
    if order is not None:
        values = values[:, order]
    names = [obj.name] if obj.ndim == 1 else obj.columns.tolist()
    # NaN spreads through min and max, so these two passes clear an ordinary column.
    lowest = np.minimum.reduce(values, axis=1, initial=np.inf).tolist()
    highest = np.maximum.reduce(values, axis=1, initial=-np.inf).tolist()
    table = Table(values, names, timeline, options, [low != low for low in lowest])
    newest_first = order is not None and len(order) > 1 and order[0] > order[-1]
    for column, (low, high) in enumerate(zip(lowest, highest)):
        if table.has_gaps[column]:
            _check_gaps(table, column, newest_first and _is_reversal(order))
            low = np.fmin.reduce(values[column])
            high = np.fmax.reduce(values[column])
        if low <= high:
            _check_range(table, column, low, high)
    return table


def _is_reversal(order: np.ndarray | None) -> bool:
    return order is not None and bool((np.diff(order) < 0).all())


def _check_gaps(table: Table, column: int, newest_first: bool) -> None:
    gaps = np.isnan(table.values[column])
    if newest_first and not table.options.levels and gaps[-1] and gaps.sum() == 1:
        raise DataError(
            f"{subject(table.names[column])} is newest first and its only gap is on the newest "
            "date, so pct_change (or diff) was run backwards. Sort the prices by date before "
            'pct_change, or pass them with kind="prices". If the value is simply missing, drop it.'
        )
    if table.options.missing == "raise":
        inner = gaps & np.maximum.accumulate(~gaps) & np.maximum.accumulate(~gaps[::-1])[::-1]
        if inner.any():
            raise table.refuse(
                column, inner, "a gap", 'Fill it, or pass missing="drop" or missing="zero".'
            )


def _check_range(table: Table, column: int, lowest: float, highest: float) -> None:
    values, options = table.values[column], table.options
    if lowest == -np.inf or highest == np.inf:
        cure = "Correct it, or make it a gap with obj.replace([np.inf, -np.inf], np.nan)."
        raise table.refuse(column, np.isinf(values), "an infinite value", cure)
    if options.kind == "prices":
        if lowest <= 0:
            _check_prices(table, column)
    elif options.kind in (None, "returns", "percent"):
        ruin = -100 if options.kind == "percent" else -1
        if lowest < ruin and options.compound:
            percent = "" if ruin == -100 else 'If the values are in percent, pass kind="percent". '
            cure = f'{percent}To sum returns, pass compound=False; for money, kind="pnl".'
            raise table.refuse(column, values < ruin, "a return below -100%", cure)
        if options.kind is None and lowest >= 0 and highest > _PRICE_MEDIAN:
            _check_not_prices(table.names[column], float(np.nanmedian(values)), lowest)
    elif options.kind == "log" and highest > np.log(np.finfo(np.float64).max):
        cure = 'If the values are prices, pass kind="prices".'
        raise table.refuse(column, values == highest, "a log return too large to compound", cure)


def _check_prices(table: Table, column: int) -> None:
    prices = table.values[column]
    if (prices < 0).any():
        cure = 'For returns, leave kind out; for money that can be negative, kind="cumulative_pnl".'
        raise table.refuse(column, prices < 0, "a price below zero", cure)
    # Zero is ruin, so it can only end a history.
    before_a_price = np.maximum.accumulate(prices[::-1] > 0)[::-1]
    if not before_a_price.any() or (before_a_price & (prices == 0)).any():
        cure = "No return can follow from it. If zero marks a gap, use obj.replace(0, np.nan)."
        raise table.refuse(column, prices == 0, "a price of zero that is not a final ruin", cure)


def _check_not_prices(name: Hashable, median: float, lowest: float) -> None:
    if median <= _PRICE_MEDIAN:
        return
    message = (
        f"{subject(name)} looks like prices, not returns: no value is negative and the median is "
        f'{median:g}. Pass obj.dd(kind="prices"), or kind="returns" if they are returns.'
    )
    if lowest > 0:
        raise DataError(message)
    warn(message)

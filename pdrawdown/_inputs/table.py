"""A pandas object unwrapped: values in time order, checked against their kind."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats
from .._warn import show, subject
from ..errors import DataError
from . import slips
from .options import Options
from .survey import Survey, survey_columns
from .timeline import Timeline, read_timeline, runs_backwards
from .values import read_values

_LARGEST_LOG = float(np.log(np.finfo(np.float64).max))


@dataclass(slots=True)
class Table:
    """Checked values in the caller's own kind, with a row for each column. Never write to them."""

    values: Floats
    names: list[Hashable]
    timeline: Timeline
    options: Options
    survey: Survey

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
    table = Table(values, names, timeline, options, survey_columns(values))
    if order is not None and not options.levels and runs_backwards(order):
        slips.check_newest_first(table)
    _check_values(table)
    if options.kind is None:
        slips.check_returns(table, slips.moves_are_kept(obj))
    return table


def _check_values(table: Table) -> None:
    options, survey = table.options, table.survey
    floor, ceiling = _ordinary_range(options)
    for column in np.flatnonzero((survey.lowest <= floor) | (survey.highest >= ceiling)).tolist():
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

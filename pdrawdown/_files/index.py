"""Which columns of a table date its rows, and the index that they give. `_dates` parses them."""

from collections.abc import Sequence

import pandas as pd

from .._dates.cells import CLOCK, CLOCK_IN_DIGITS, NUMERIC_DATE, joined_fields, joined_times
from .._dates.integer_dates import read_numeric_dates
from .._dates.text_dates import AmbiguousDatesError, read_text_dates
from .._warn import show
from .layout import Layout, Reading, bare, cell, column_of, mostly

_ROWS_THAT_SHOW_PADDING = 50


def date_columns(layout: Layout, names: Sequence[object]) -> list[int]:
    """Return the column of dates, then any of times; or those of the year, month and day."""
    first, sample = layout.date_column, layout.sample
    spelled = [str(name).strip("<>").casefold() for name in names]
    if cell(spelled, first) == "year" and "month" in spelled:
        return [spelled.index(part) for part in ("year", "month", "day") if part in spelled]
    if any(":" in row[first] for row in sample):
        return [first]
    for column in range(max(map(len, sample))):
        named = cell(spelled, column) == "time"
        if column != first and (named or abs(column - first) == 1):
            cells = column_of(sample, column)
            in_digits = named and all(map(CLOCK_IN_DIGITS.fullmatch, cells))
            if in_digits or mostly(CLOCK.fullmatch, cells):
                return [first, column]
    return [first]


def read_index(
    layout: Layout, parts: list[list[str]], reading: Reading
) -> tuple[list[str], pd.DatetimeIndex]:
    """Return each row's date as it is written, and as a time, which is NaT if it is no date.

    `parts` are the cells of the `date_columns`.
    """
    (labels, *others), sample = parts, column_of(layout.sample, layout.date_column)
    if any(label != bare(label) for label in labels[:_ROWS_THAT_SHOW_PADDING]):
        labels = [bare(label) for label in labels]
    if others and len(sample[0]) == len("2024"):
        labels = joined_fields(labels, *others)
    elif others:
        labels = joined_times(labels, others[0])
    elif mostly(NUMERIC_DATE.fullmatch, sample):
        return labels, read_numeric_dates(labels, reading.counts_days_from_1904)
    try:
        return labels, read_text_dates(labels, reading.dayfirst)
    except AmbiguousDatesError as error:
        row = next(row for row, label in enumerate(labels) if error.label in label)
        raise layout.refuse(
            row,
            f"has the date {show(error.label)}, which is ambiguous: the file does not show "
            f"{error.doubt}.",
            error.remedy or "Pass dayfirst=True or dayfirst=False.",
        ) from None

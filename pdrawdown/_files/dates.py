"""A file's column of dates, with any column of times beside it, as an index."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._dates.integer_dates import spelled_dates
from .._dates.text_dates import AmbiguousDatesError, ParsedDates, named_period, parse_dates
from .._warn import show
from .date_cells import CLOCK, is_date
from .layout import Layout, cell

_DAY = 86_400
_DAYS_FROM_1900_TO_1904 = 1462


def date_columns(layout: Layout, names: Sequence[object]) -> list[int]:
    """Return the column of dates, then any of times; or those of the year, month and day."""
    first, sample = layout.date_column, layout.sample
    spelled = [str(name).strip("<>").casefold() for name in names]
    if spelled[first : first + 1] == ["year"] and "month" in spelled:
        return [spelled.index(part) for part in ("year", "month", "day") if part in spelled]
    if any(":" in row[first] for row in sample):
        return [first]
    for column in range(max(map(len, sample))):
        cells = [cell(row, column) for row in sample]
        named = spelled[column : column + 1] == ["time"]
        if column != first and (named or abs(column - first) == 1):
            digits = named and all(re.fullmatch(r"\d{4}|\d{6}", text) for text in cells)
            if digits or 2 * sum(bool(CLOCK.fullmatch(text)) for text in cells) > len(cells):
                return [first, column]
    return [first]


def joined(layout: Layout, parts: Sequence[Sequence[str]]) -> list[str]:
    """Join the fields of dates, or dates and times of day, which may be written as 0930."""
    if len(layout.sample[0][layout.date_column]) == len("2024"):
        rows = (filter(None, map(str.strip, fields)) for fields in zip(*parts))
        return ["-".join(field.zfill(2) for field in row) for row in rows]
    spelled = {
        clock: ":".join(re.findall("..", clock)) if clock.isdecimal() else clock.strip()
        for clock in set(parts[1])
    }
    return [f"{day} {spelled[clock]}".rstrip() for day, clock in zip(*parts)]


def in_digits(layout: Layout) -> bool:
    """Tell whether the dates are plain numbers."""
    cells = [row[layout.date_column] for row in layout.sample]
    return 2 * sum(
        bool(re.fullmatch(r"-?\d+|\d{5,}[.,]\d+|\d{4}\.0", text)) for text in cells
    ) > len(cells)


def read_dates(labels: Sequence[str], layout: Layout, dayfirst: bool | None) -> pd.DatetimeIndex:
    """Return a time for each label, NaT where it is no date. A month is labelled by its end."""
    try:
        parsed = parse_dates(labels, dayfirst)
    except AmbiguousDatesError as error:
        row = next(row for row, label in enumerate(labels) if error.label in label)
        cure = error.cure or "Pass dayfirst=True or dayfirst=False."
        raise layout.refuse(
            row,
            f"has the date {show(error.label)}, which is ambiguous: the file does not show "
            f"{error.doubt}. {cure}",
        ) from None
    if parsed.offsets is not None:
        return _zoned(parsed)
    if parsed.period is None:
        return parsed.wall
    ends = parsed.wall.to_period(parsed.period).end_time.normalize()
    if ends.nunique() == parsed.wall.nunique():
        return ends
    # Days follow the months, and keep their dates.
    return ends.where(
        [len(label) < 8 or bool(named_period(label)) for label in labels], parsed.wall
    )


def _zoned(parsed: ParsedDates) -> pd.DatetimeIndex:
    """Return daily bars at their local dates, and others in UTC."""
    days = parsed.wall.normalize()
    daily = days.nunique() == parsed.instants().nunique()
    return days if daily else parsed.instants()


def read_numeric_dates(
    labels: Sequence[str], counts_days_from_1904: bool = False
) -> pd.DatetimeIndex:
    """Return dates from digits, NaT where a label spells none."""
    numbers = pd.to_numeric(np.array(labels, dtype=object), errors="coerce")
    if np.isnan(numbers).any():
        numbers = pd.to_numeric(pd.Series(labels).str.replace(",", "."), errors="coerce").to_numpy()
    if numbers.dtype.kind == "f":
        numbers = np.where(np.abs(numbers) < 2**63, numbers, np.nan)
    whole = np.nan_to_num(numbers).astype(np.int64)
    sizes = np.floor(np.log10(np.maximum(np.abs(whole), 1))).astype(int) + 1
    usual = int(sizes[0])
    example = whole[sizes == usual][:50]
    found = spelled_dates(example)
    if usual >= 9 and (found is None or not str(example[0]).startswith(str(found[0][0].year))):
        return _from_epochs(numbers, sizes)
    times = np.full(len(labels), "NaT", "datetime64[s]")
    rows = np.flatnonzero((sizes == usual) & ((numbers % 1 == 0) | (usual == 5)))
    _fill(times, rows, whole)
    if usual == 5:  # A spreadsheet's days, whose fraction is the time.
        times[rows] += np.round(numbers[rows] % 1 * _DAY).astype("timedelta64[s]")
        times[rows] += np.timedelta64(_DAYS_FROM_1900_TO_1904 * counts_days_from_1904, "D")
    return pd.DatetimeIndex(times)


def _fill(times: np.ndarray, rows: np.ndarray, numbers: np.ndarray) -> None:
    """Convert some rows, halving them until those that spell no date are found."""
    found = spelled_dates(numbers[rows]) if len(rows) else None
    if found is not None:
        times[rows] = found[0].to_numpy()
    elif len(rows) > 1:
        _fill(times, rows[: len(rows) // 2], numbers)
        _fill(times, rows[len(rows) // 2 :], numbers)


def _from_epochs(numbers: np.ndarray, sizes: np.ndarray) -> pd.DatetimeIndex:
    """Read times since 1970, each in the unit that its size shows; files mix them."""
    powers = 3 * np.clip((sizes - 9) // 3, 0, 3)
    if len(usual := np.unique(powers[sizes >= 9])) == 1:  # Near 1970, the size shows nothing.
        powers[:] = usual[0]
    micros = np.round(numbers * 10.0 ** (6 - powers))
    micros[~(np.abs(micros) < 9e15)] = np.nan
    return pd.DatetimeIndex(pd.to_datetime(micros, unit="us"))


def is_broken_date(label: str) -> bool:
    """Tell a label that was meant as a date from a word such as "Total"."""
    return is_date(label) or sum(map(str.isdigit, label)) > len(label) / 3

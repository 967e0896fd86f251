"""Dates written as text, as ``read_csv`` leaves them without ``parse_dates``."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from .._warn import show
from ..errors import DataError

_WORD = r"[^\W\d_]{3,9}\.?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR = r"(?:1[6-9]|2[01])\d\d"
_DATE = re.compile(
    rf"""(?:{_WORD},?\s+)?(?:
        \d{{1,4}}[-/.]\s?\d{{1,2}}[-/.]\s?\d{{1,4}}(?![\d])
      | {_YEAR}(?:[-/.M]?(?:0[1-9]|1[0-2])|[-/]\d|[-\s]?Q[1-4])$
      | \d{{1,2}}[-/.]{_YEAR}$
      | {_YEAR}[01]\d[0-3]\d(?:$|[T\s]?\d)
      | \d{{1,2}}(?:st|nd|rd|th|\.)?[-/\s]?{_WORD},?[-/\s]?\d{{2,4}}
      | {_WORD}\s\d{{1,2}}(?:st|nd|rd|th)?,?\s{_YEAR}
      | {_MONTH}[-/\s]?\d{{2,4}}$
      | {_YEAR}[-/\s]{_MONTH}
      | {_YEAR}\s?[年년]
    )""",
    re.VERBOSE | re.IGNORECASE,
)
_NUMERIC = r"^(\d{1,2})[-/.]\s?(\d{1,2})[-/.]\s?(\d{4}|\d{2})(?!\d),?(.*)$"
_OFFSET = r"(?<=:\d\d)(\.\d+)?\s?(?:Z|UTC|[-+]\d\d(?::?\d\d)?)$"
_FORMATS = ("ISO8601", "%Y%m", "%YM%m", "%m/%Y", "%m.%Y", "%b-%y", "%b %y", "%d-%b-%y")
_CURE = "Convert the index yourself: obj.index = pd.to_datetime(obj.index, format=...)."


def looks_like_date(label: object) -> bool:
    """Tell text that is meant as a date, whether or not it can be parsed."""
    return isinstance(label, str) and _DATE.match(label.strip()) is not None


def parse_dates(labels: pd.Index) -> pd.DatetimeIndex:
    """Parse labels that all look like dates, guessing nothing."""
    text = pd.Series(labels.to_numpy(dtype=object), dtype=object).str.strip()
    if re.match(_NUMERIC, text.iloc[0]):
        return _settle_field_order(text)
    times = _parse(text)
    if times.hasnans:
        raise _unreadable(text, times)
    if not text.str.contains(r"\d{4}").all() and not _in_order(times):
        raise DataError(
            f"The dates, such as {show(text.iloc[0])}, have two-digit years and are not in "
            f"order, so their century is ambiguous. {_CURE}"
        )
    return times


def _parse(text: pd.Series) -> pd.DatetimeIndex:
    """Parse dates whose fields cannot be confused; NaT where that fails."""
    if not re.search(_OFFSET, text.iloc[0]):
        return _parse_naive(text)
    instants = pd.DatetimeIndex(pd.to_datetime(text, format="mixed", utc=True, errors="coerce"))
    wall = _parse_naive(text.str.replace(_OFFSET, r"\1", regex=True))
    # Offsets change with the clocks. Local time serves unless it would reorder the rows.
    same_order = np.array_equal(wall.argsort(kind="stable"), instants.argsort(kind="stable"))
    return wall if same_order and wall.is_unique else instants


def _parse_naive(text: pd.Series) -> pd.DatetimeIndex:
    for layout in _FORMATS:
        if pd.notna(pd.to_datetime(text.iloc[0], format=layout, errors="coerce")):
            times = pd.DatetimeIndex(pd.to_datetime(text, format=layout, errors="coerce"))
            if not times.hasnans:
                return times
    # One by one, pandas would guess the field order of each such label apart.
    clear = text.where(~text.str.match(_NUMERIC))
    return pd.DatetimeIndex(pd.to_datetime(clear, format="mixed", errors="coerce"))


def _settle_field_order(text: pd.Series) -> pd.DatetimeIndex:
    """Read labels such as 01/02/2020 in the only field order that fits them all."""
    fields = text.str.extract(_NUMERIC)
    if fields[0].isna().any():
        raise _unreadable(text, fields[0])
    first, second, third, clock = (fields[column] for column in fields)
    orders = [(third, first, second), (third, second, first)]
    short_years = bool((third.str.len() == 2).any())
    if short_years:
        orders.append((first, second, third))
    readings = [_assemble(year, month, day, clock) for year, month, day in orders]
    valid = [times for times in readings if not times.hasnans]
    if not valid:
        raise _unreadable(text, min(readings, key=lambda times: times.isna().sum()))
    if short_years:  # A wrong century shows only as disorder.
        valid = [times for times in valid if _in_order(times)]
    if not valid or any(not times.equals(valid[0]) for times in valid):
        century = ", or which century" if short_years else ""
        raise DataError(
            f"The dates, such as {show(text.iloc[0])}, are ambiguous: the data does not show "
            f"whether they are day-first or month-first{century}. Convert the index yourself: "
            "obj.index = pd.to_datetime(obj.index, dayfirst=True), or with format=..."
        )
    return valid[0]


def _assemble(
    year: pd.Series, month: pd.Series, day: pd.Series, clock: pd.Series
) -> pd.DatetimeIndex:
    years = year.astype(int)
    years = years.mask(years < 69, years + 2000).mask(years.between(69, 99), years + 1900)
    dates = years.astype(str).astype(object) + "-" + month.str.zfill(2) + "-" + day.str.zfill(2)
    # Strictly first: a lenient parser swaps the fields of 2020-13-01.
    days = pd.DatetimeIndex(pd.to_datetime(dates, format="%Y-%m-%d", errors="coerce"))
    return days if days.hasnans or (clock == "").all() else _parse(dates + clock)


def _in_order(times: pd.DatetimeIndex) -> bool:
    return times.is_monotonic_increasing or times.is_monotonic_decreasing


def _unreadable(text: pd.Series, parsed: pd.Series | pd.Index) -> DataError:
    label = text.iloc[int(np.argmax(pd.isna(parsed)))]
    return DataError(f"The index holds dates, but {show(label)} cannot be read as one. {_CURE}")

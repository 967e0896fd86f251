"""Integers that spell dates: 20240131, 202401, 2024, and seconds since 1970."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints

# Names that say a column or an index holds dates.
DATE_NAME = re.compile(
    r"date|time|day|month|year|period|epoch|unix|^(ts|t|dt|yr|tag)$|yyyy|datum|zeit|monat|jahr"
    r"|fecha|^data$|^a[ñn]o$|ann[ée]e|jour|mois|日|дата",
    re.IGNORECASE,
)

_FIRST_YEAR, _LAST_YEAR = 1700, 2199
# By the number of digits: what follows YYYYMMDD, as the seconds in each pair of digits.
_CLOCK_FIELDS = {8: (), 10: (3600,), 12: (3600, 60), 14: (3600, 60, 1)}
_EPOCH_UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EPOCH_SECONDS = 1e8, 4.2e9  # 1973 to 2103: the latest label must lie between them.
_SERIAL_DAYS = 10_000, 60_000  # A spreadsheet's count of days, from 1927 to 2064.


def _within_years(numbers: Ints, digits: int) -> bool:
    unit = 10 ** (digits - 4)
    return _FIRST_YEAR * unit <= numbers.min() and numbers.max() < (_LAST_YEAR + 1) * unit


def _from_digits(numbers: Ints) -> pd.DatetimeIndex | None:
    """Read YYYYMM, as the month's last day, or YYYYMMDD with any hour, minute and second."""
    digits = len(str(numbers[0]))
    if digits not in (6, *_CLOCK_FIELDS) or not _within_years(numbers, digits):
        return None
    seconds = np.zeros(len(numbers), np.int64)
    for size in reversed(_CLOCK_FIELDS.get(digits, ())):
        numbers, field = np.divmod(numbers, 100)
        if field.max() >= (24 if size == 3600 else 60):
            return None
        seconds += size * field
    numbers, days = np.divmod(numbers, 100) if digits > 6 else (numbers, None)
    years, months = np.divmod(numbers, 100)
    if months.min() < 1 or months.max() > 12:
        return None
    starts = (12 * (years - 1970) + months - 1).astype("datetime64[M]")
    dates = last_days = (starts + np.timedelta64(1, "M")) - np.timedelta64(1, "D")
    if days is not None:
        dates = starts + (days - 1).astype("timedelta64[D]")
        if days.min() < 1 or (dates > last_days).any():
            return None
    return pd.DatetimeIndex(dates + seconds.astype("timedelta64[s]"))


def spelled_dates(numbers: Ints) -> tuple[pd.DatetimeIndex, bool] | None:
    """Return the dates that integers could spell, and whether they could be nothing else."""
    if (times := _from_digits(numbers)) is not None:
        return times, True
    if _within_years(numbers, 4):
        next_years = (numbers - 1969).astype("datetime64[Y]")
        return pd.DatetimeIndex(next_years - np.timedelta64(86_400, "s")), False
    if _SERIAL_DAYS[0] <= numbers.min() and numbers.max() <= _SERIAL_DAYS[1]:
        return pd.to_datetime(numbers, unit="D", origin="1899-12-30"), False
    size = max(int(numbers.max()), -int(numbers.min()))
    for unit, per_second in _EPOCH_UNITS.items():
        if _EPOCH_SECONDS[0] <= size / per_second <= _EPOCH_SECONDS[1]:
            # Order numbers can be as large, but are not all whole minutes apart.
            clear = len(numbers) > 1 and not (np.diff(numbers) % (60 * per_second)).any()
            return pd.to_datetime(numbers, unit=unit), clear
    return None


def _from_decimal_months(values: Floats) -> pd.DatetimeIndex | None:
    """Read 1871.01 to 1871.12 as months, if a December stands beside a January to show it."""
    numbers = np.round(100 * values).astype(np.int64)
    exact = np.abs(100 * values - numbers).max() < 1e-6
    return _from_digits(numbers) if exact and (np.abs(np.diff(numbers)) == 89).any() else None


def labels_as_dates(labels: pd.Index, text: bool = False) -> pd.DatetimeIndex | None:
    """Return numeric labels as dates, if they clearly are. `text` says that they were text."""
    times, clear = possible_dates(labels, text) or (None, False)
    return times if clear else None


def possible_dates(labels: pd.Index, text: bool = False) -> tuple[pd.DatetimeIndex, bool] | None:
    """Return the dates that numeric labels may be, and whether they clearly are."""
    if not len(labels) or labels.hasnans or abs(labels[0]) < _FIRST_YEAR > abs(labels[-1]):
        return None
    counted = isinstance(labels, pd.RangeIndex)
    if counted and min(labels[0], labels[-1]) < _FIRST_YEAR:
        return None
    values = labels.to_numpy()
    if np.abs(values).max() >= 2**63:
        return None
    if (values != (numbers := values.astype(np.int64))).any():
        months = _from_decimal_months(values) if _within_years(numbers, 4) else None
        return None if months is None else (months, True)
    if (found := spelled_dates(numbers)) is None:
        return None
    times, clear = found
    years, named = _within_years(numbers, 4), bool(DATE_NAME.search(str(labels.name or "")))
    serial = not years and numbers.max() <= _SERIAL_DAYS[1] and numbers.min() > 0
    if serial:  # Too like a count of periods, unless it is called a date.
        named = "dat" in str(labels.name).lower()
    elif years:
        named = text or (named and not re.search("day|period|time|^t$", str(labels.name), re.I))
    # pandas also makes a RangeIndex of a column of consecutive years or days, but keeps its name.
    if named or (clear and not (counted and labels.name is None)):
        return times, True
    return None if counted and serial else (times, False)

"""Numbers that spell dates: 20240131, 202401, 2024, a spreadsheet's days, and Unix times."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats, Ints
from .date_fields import assemble

# Names that say a column or an index holds dates.
DATE_NAME = re.compile(
    r"date|time|day|month|year|period|epoch|unix|^(ts|t|dt|yr|tag)$|yyyy|datum|zeit|monat|jahr"
    r"|fecha|^data$|^a[ñn]o$|ann[ée]e|jour|mois|日|дата",
    re.IGNORECASE,
)

# A bare number is taken for a year only within these, which the pattern repeats.
_FIRST_YEAR, _LAST_YEAR = 1700, 2199
BARE_YEAR = r"(?:1[7-9]|2[01])\d\d"
_DIGITS = range(4, 15, 2)  # From YYYY to YYYYMMDDhhmmss.
_FEWEST_EPOCH_DIGITS = 9
_EPOCH_UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EPOCH_SECONDS = 1e8, 4.2e9  # 1973 to 2103: the latest label must lie between them.
_SERIAL_DAYS = 10_000, 60_000  # A spreadsheet's count of days, from 1927 to 2064.
_SERIAL_DIGITS = 5
_SERIAL_START, _SERIAL_START_1904 = pd.Timestamp("1899-12-30"), pd.Timestamp("1904-01-01")
_DAY_SECONDS = 86_400
_SAMPLE_ROWS = 50


def read_numeric_dates(
    labels: Sequence[str], counts_days_from_1904: bool = False
) -> pd.DatetimeIndex:
    """Return the dates of a column that is known to hold them, and NaT where a label spells none.

    The first label shows the form: "20240131", "45322" and "1706659200" are all 31 January 2024.
    """
    numbers = pd.to_numeric(np.array(labels, dtype=object), errors="coerce")
    if np.isnan(numbers).any():
        numbers = pd.to_numeric(pd.Series(labels).str.replace(",", "."), errors="coerce").to_numpy()
    if numbers.dtype.kind == "f":
        numbers = np.where(np.abs(numbers) < 2**63, numbers, np.nan)
    whole = np.nan_to_num(numbers).astype(np.int64)
    sizes = np.floor(np.log10(np.maximum(np.abs(whole), 1))).astype(int) + 1
    digits = int(sizes[0])
    if digits == _SERIAL_DIGITS:  # The fraction of a day is the time.
        days = np.where(_are_serial(whole), numbers, np.nan)
        start = _SERIAL_START_1904 if counts_days_from_1904 else _SERIAL_START
        return start + pd.to_timedelta(np.round(days * _DAY_SECONDS), "s")
    sample = whole[sizes == digits][:_SAMPLE_ROWS]
    if digits >= _FEWEST_EPOCH_DIGITS and _from_digits(sample, digits).hasnans:
        return _from_epochs(numbers, sizes)
    return _from_digits(np.where(numbers % 1 == 0, whole, 0), digits)


def _from_epochs(numbers: np.ndarray, sizes: Ints) -> pd.DatetimeIndex:
    """Read times since 1970, each in the unit that its number of digits shows; files mix them."""
    powers = 3 * np.clip((sizes - _FEWEST_EPOCH_DIGITS) // 3, 0, 3)
    if len(usual := np.unique(powers[sizes >= _FEWEST_EPOCH_DIGITS])) == 1:
        powers[:] = usual[0]  # Near 1970, the size shows nothing.
    micros = np.round(numbers * 10.0 ** (6 - powers))
    micros[~(np.abs(micros) < 9e15)] = np.nan  # Beyond that, a float loses microseconds.
    return pd.to_datetime(micros, unit="us")


def _are_years(numbers: Ints) -> Flags:
    return (numbers >= _FIRST_YEAR) & (numbers <= _LAST_YEAR)


def _are_serial(numbers: Ints) -> Flags:
    return (numbers >= _SERIAL_DAYS[0]) & (numbers <= _SERIAL_DAYS[1])


def _from_digits(numbers: Ints, digits: int) -> pd.DatetimeIndex:
    """Read the first `digits` of YYYYMMDDhhmmss, giving NaT where a number is no such time.

    A year or a month alone stands for its last day.
    """
    if digits not in _DIGITS:
        return pd.DatetimeIndex(np.full(len(numbers), "NaT", "datetime64[s]"))
    real = _are_years(numbers // 10 ** (digits - 4))
    full = np.where(real, numbers, 0) * 10 ** (_DIGITS[-1] - digits)
    month, day, hour, minute, second = (full // 10**place % 100 for place in (8, 6, 4, 2, 0))
    days = assemble(full // 10**10, month if digits > 4 else month + 12, day if digits > 6 else 1)
    days[~real | (hour > 23) | (minute > 59) | (second > 59)] = np.datetime64("NaT", "D")
    times = pd.DatetimeIndex(days + (3600 * hour + 60 * minute + second).astype("timedelta64[s]"))
    return times if digits > 6 else times + pd.offsets.MonthEnd(0)


def _spelled_dates(numbers: Ints) -> tuple[pd.DatetimeIndex, bool] | None:
    """Return the dates that integers could spell, and whether they could be nothing else."""
    digits = len(str(numbers[0]))
    if not (times := _from_digits(numbers, digits)).hasnans:
        return times, digits > 4
    if _are_serial(numbers).all():
        return pd.to_datetime(numbers, unit="D", origin=_SERIAL_START), False
    size = max(int(numbers.max()), -int(numbers.min()))
    for unit, per_second in _EPOCH_UNITS.items():
        if _EPOCH_SECONDS[0] <= size / per_second <= _EPOCH_SECONDS[1]:
            # Order numbers can be as large, but are not all whole minutes apart.
            clear = len(numbers) > 1 and not (np.diff(numbers) % (60 * per_second)).any()
            return pd.to_datetime(numbers, unit=unit), clear
    return None


def _from_decimal_months(values: Floats) -> tuple[pd.DatetimeIndex, bool] | None:
    """Read 1871.01 to 1871.12 as months, if a December stands beside a January to show it."""
    numbers = np.round(100 * values).astype(np.int64)
    exact = np.abs(100 * values - numbers).max() < 1e-6
    turns = (np.abs(np.diff(numbers)) == 187201 - 187112).any()
    return _spelled_dates(numbers) if exact and turns else None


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
    numbers = values.astype(np.int64)
    years = _are_years(numbers).all()
    if (values != numbers).any():
        return _from_decimal_months(values) if years else None
    if (found := _spelled_dates(numbers)) is None:
        return None
    times, clear = found
    named = bool(DATE_NAME.search(str(labels.name or "")))
    serial = _are_serial(numbers).all()
    if serial:  # Too like a count of periods, unless it is called a date.
        named = "dat" in str(labels.name).lower()
    elif years:
        named = text or (named and not re.search("day|period|time|^t$", str(labels.name), re.I))
    # pandas also makes a RangeIndex of a column of consecutive years or days, but keeps its name.
    if named or (clear and not (counted and labels.name is None)):
        return times, True
    return None if counted and serial else (times, False)

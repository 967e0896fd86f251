"""Dates written as text, as files hold them and ``read_csv`` leaves them.

A label is a day, then perhaps a time of day with an offset from UTC. Long histories repeat both
parts, so each distinct one is parsed once.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._warn import show
from ..errors import DataError

_WORD = r"[^\W\d_]{3,9}\.?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR = r"(?:1[6-9]|2[01])\d\d"
_DATE = re.compile(
    rf"""(?:{_WORD},?\s+)?(?:
        \d{{1,4}}[-/.]\s?\d{{1,2}}[-/.]\s?\d{{1,4}}(?![\d])
      | {_YEAR}(?:[-/.M]?(?:0[1-9]|1[0-2])|[-/]\d|[-\s]?Q[1-4]|-?W[0-5]\d)$
      | Q[1-4][-/\s]?{_YEAR}$
      | \d{{1,2}}[-/.]{_YEAR}$
      | {_YEAR}[01]\d[0-3]\d(?:$|[T\s]?\d)
      | \d{{1,2}}(?:st|nd|rd|th|\.)?[-/\s]?{_WORD},?[-/\s]?\d{{2,4}}
      | {_WORD}\s\d{{1,2}}(?:st|nd|rd|th)?,?\s{_YEAR}
      | {_MONTH}[-/\s]?\d{{2,4}}$
      | {_YEAR}[-/\s]{_MONTH}
      | {_YEAR}\s?[年년]\s?\d
    )""",
    re.VERBOSE | re.IGNORECASE,
)
_YEAR_LAST = r"^(?:[A-Za-z]{2,9}\.?,?\s+)?(\d{1,2})[-/.]\s?(\d{1,2})[-/.]\s?(\d{4}|\d{2})\.?$"
_YEAR_FIRST = r"^(\d{4})\s?[-/.年년]\s?(\d{1,2})\s?[-/.月월]\s?(\d{1,2})[.日일]?$"
_CLOCK = re.compile(
    r"""(?P<hour>\d{1,2}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?
    \s?(?:(?P<half>[AP])\.?M\.?)?
    \s?(?P<zone>Z|[A-Z]{2,4})?\s?(?:(?P<hours>[-+]\d\d):?(?P<minutes>\d\d)?)?""",
    re.VERBOSE | re.IGNORECASE,
)
_MONTH_ALONE = re.compile(
    rf"{_YEAR}[-/.M]?\d\d?|\d\d?[-/.]{_YEAR}|{_MONTH}[-/\s]?\d{{2,4}}|{_YEAR}[-/\s]{_MONTH}",
    re.IGNORECASE,
)
_FORMATS = ("ISO8601", "%Y%m", "%YM%m", "%m/%Y", "%m.%Y", "%m-%Y", "%b-%y", "%b %y", "%d-%b-%y")
_TIMES = "datetime64[ns]"


class AmbiguousDatesError(DataError):
    """The dates can be read in more than one way. `label` is one that shows it."""

    label = doubt = ""

    @classmethod
    def about(cls, label: str, doubt: str) -> AmbiguousDatesError:
        """Return the error, with the cure for an index."""
        error = cls(
            f"The dates, such as {show(label)}, are ambiguous: the data does not show {doubt}. "
            "Load the file with pdrawdown.read(..., dayfirst=...), or convert the index "
            "yourself: obj.index = pd.to_datetime(obj.index, format=...)."
        )
        error.label, error.doubt = label, doubt
        return error


@dataclass(slots=True)
class ParsedDates:
    """Times by the wall clock, NaT where a label is no date, and any offsets in seconds."""

    wall: pd.DatetimeIndex
    offsets: Floats | None = None

    def instants(self) -> pd.DatetimeIndex:
        """Return the times in UTC."""
        assert self.offsets is not None
        return (self.wall - np.nan_to_num(self.offsets).astype("timedelta64[s]")).tz_localize("UTC")

    def times(self) -> pd.DatetimeIndex:
        """Return local times, unless a change of the clocks would reorder the rows; then UTC."""
        if self.offsets is None:
            return self.wall
        instants = self.instants()
        in_turn = self.wall.asi8[instants.argsort(kind="stable")]
        same_order = (np.diff(in_turn) >= 0).all() and self.wall.nunique() == instants.nunique()
        return self.wall if same_order else instants


def looks_like_date(label: object) -> bool:
    """Tell text that is meant as a date, whether or not it can be parsed."""
    return isinstance(label, str) and _DATE.match(label.strip()) is not None


def named_period(label: str) -> str | None:
    """Return "M" or "Q" for text that names a whole month or quarter."""
    if _MONTH_ALONE.fullmatch(label.strip()):
        return "M"
    return "Q" if re.search(r"Q[1-4]", label, re.IGNORECASE) else None


def parse_dates(labels: Sequence[str], dayfirst: bool | None = None) -> ParsedDates:
    """Parse labels, guessing nothing."""
    if re.fullmatch(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:[\d:.]+)?", labels[0]):
        times = _plain_iso(labels)
        if times is not None:
            return ParsedDates(times)
    cuts = [max(label.find(":") - 2, 0) or len(label) for label in labels]
    day_codes, days = pd.factorize(np.array([a[:cut] for a, cut in zip(labels, cuts)], object))
    clock_codes, clocks = pd.factorize(np.array([a[cut:] for a, cut in zip(labels, cuts)], object))
    seconds, offsets = np.array([_parse_clock(clock) for clock in clocks]).T
    since_midnight = pd.to_timedelta(np.round(1e6 * seconds), "us").to_numpy()
    wall = _parse_days(pd.Series(days, dtype=object), dayfirst)[day_codes]
    zoned = not np.isnan(offsets).all()
    return ParsedDates(
        pd.DatetimeIndex(wall + since_midnight[clock_codes]),
        offsets[clock_codes] if zoned else None,
    )


def _plain_iso(labels: Sequence[str]) -> pd.DatetimeIndex | None:
    """Return the commonest form by pandas' fastest parser, or None if any date departs from it."""
    layout = "%Y-%m-%d %H:%M:%S"[: len(labels[0]) - 2].replace(" ", labels[0][10:11])
    layout += ".%f" * (len(labels[0]) > 20)
    times = pd.to_datetime(labels, format=layout, errors="coerce", cache=False)
    failed = (labels[row] for row in np.flatnonzero(times.isna()).tolist())
    return None if any(map(looks_like_date, failed)) else times


def _parse_clock(text: str) -> tuple[float, float]:
    """Return the seconds since midnight (NaN if unreadable), and the offset (NaN if none)."""
    if not text:
        return 0.0, np.nan
    clock = _CLOCK.fullmatch(text.strip().lstrip("T"))
    if clock is None or int(clock["hour"]) > (12 if clock["half"] else 23):
        return np.nan, np.nan
    hour = int(clock["hour"])
    hour = hour % 12 + 12 * (clock["half"] in "Pp") if clock["half"] else hour
    second = float((clock["second"] or "0").replace(",", "."))
    offset = 0.0 if clock["zone"] in ("Z", "UTC", "GMT") else np.nan
    if hours := clock["hours"]:
        offset = 3600 * int(hours) + 60 * int(hours[0] + (clock["minutes"] or "0"))
    return 3600 * hour + 60 * int(clock["minute"]) + second, offset


def _parse_days(text: pd.Series, dayfirst: bool | None) -> np.ndarray:
    text = text.str.strip().str.replace(r"(?<=\d)(?:T|,|\sat|\s-)$", "", regex=True)
    text = text.str.replace(r"^\d{4}-\d\d-\d\d/", "", regex=True)  # A week, by its last day.
    text = text.str.replace(r"^(Q[1-4])[-/\s]?(\d{4})$", r"\2\1", regex=True)
    dated = text[[looks_like_date(label) for label in text]]
    days = np.full(len(text), "NaT", _TIMES)
    fields = dated.str.extract(_YEAR_LAST).dropna()
    # Forms never mix: a spreadsheet that has converted some of the dates has swapped their fields.
    if 2 * len(fields) > len(dated):
        days[fields.index] = _settle_field_order(fields.astype(np.int64), dated, dayfirst)
    elif len(dated := dated.drop(fields.index)):
        days[dated.index] = _parse_clear_days(dated)
        if not dated.str.contains(r"\d{4}").all() and not _in_order(days):
            raise AmbiguousDatesError.about(dated.iloc[0], "which century each is in")
    return days


def _parse_clear_days(text: pd.Series) -> np.ndarray:
    """Parse dates whose fields cannot be confused; NaT where that fails."""
    days = pd.Series(np.full(len(text), "NaT", _TIMES), text.index)
    # Strictly: a lenient parser swaps the fields of 2020-13-01.
    fields = text.str.extract(_YEAR_FIRST).dropna().astype(np.int64)
    days[fields.index] = _assemble(*fields.to_numpy().T)
    quarters = text.str.extract(r"^(\d{4})[-\s]?[Qq]([1-4])$").dropna().astype(np.int64)
    years, numbers = quarters.to_numpy().T
    days[quarters.index] = _assemble(years, 3 * numbers - 2, np.array(1))
    text = text.drop(fields.index)
    weeks = text[text.str.fullmatch(r"\d{4}-?W\d\d")].str.replace("-", "")
    days[weeks.index] = _to_times(weeks + "7", "%GW%V%u")
    for layout in (*_FORMATS, "mixed"):
        text = text[days[text.index].isna()]
        if layout == "mixed":
            text = text[text.str.contains("[A-Za-z]") & ~text.str.contains(r"\d[-/.]\d+[-/.]\d")]
        if len(text):
            days[text.index] = _to_times(text, layout)
    return days.to_numpy()


def _to_times(text: pd.Series, layout: str) -> np.ndarray:
    times = pd.to_datetime(text, format=layout, errors="coerce", utc=True).dt.tz_localize(None)
    return times.where(times.dt.year.between(1678, 2261)).to_numpy(_TIMES)


def _settle_field_order(fields: pd.DataFrame, text: pd.Series, dayfirst: bool | None) -> np.ndarray:
    """Read labels such as 01/02/2020 in the only field order that fits them all."""
    first, second, third = fields.to_numpy().T
    orders = [(third, first, second), (third, second, first)]
    short_years = bool((third < 100).any())
    if dayfirst is not None:
        orders = [orders[dayfirst]]
    elif short_years:
        orders.append((first, second, third))
    readings = [_assemble(*order) for order in orders]
    fewest_failures = min(np.isnat(days).sum() for days in readings)
    readings = [days for days in readings if np.isnat(days).sum() == fewest_failures]
    if short_years:  # A wrong century shows only as disorder.
        readings = [days for days in readings if _in_order(days)]
    differs = np.any([days.view(np.int64) != readings[0].view(np.int64) for days in readings], 0)
    if not readings or differs.any():
        doubt = "whether they are day-first or month-first" + ", or which century" * short_years
        raise AmbiguousDatesError.about(text[fields.index[np.argmax(differs)]], doubt)
    return readings[0]


def _assemble(years: np.ndarray, months: np.ndarray, days: np.ndarray) -> np.ndarray:
    """Return dates from their fields; NaT where there is no such day."""
    years = years + np.select([years < 69, years < 100], [2000, 1900])
    starts = (12 * (years - 1970) + months - 1).astype("datetime64[M]")
    dates = starts + (days - 1).astype("timedelta64[D]")
    real = (months >= 1) & (months <= 12) & (dates.astype("datetime64[M]") == starts)
    dates[~real | (years < 1678) | (years > 2261)] = np.datetime64("NaT", "D")
    return dates.astype(_TIMES)


def _in_order(days: np.ndarray) -> bool:
    steps = np.diff(days[~np.isnat(days)].view(np.int64))
    return bool((steps >= 0).all() or (steps <= 0).all())

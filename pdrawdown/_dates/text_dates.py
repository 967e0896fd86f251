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

from .._arrays import Floats, Ints
from .._warn import show
from ..errors import DataError
from .daily_bars import dates_of_evening_bars
from .date_fields import HELD_YEARS, assemble, in_their_centuries
from .date_words import YEAR, Fields, without_weekday, worded_fields
from .month_names import month_readings
from .numbered_periods import first_months

_LONGEST = 100  # No pattern sees more of a label, so none can be slow.
_WORD = r"[^\W\d_]{3,9}\.?"
_DATE = re.compile(
    rf"""(?:{_WORD},?\s+)?(?:
        \d{{1,4}}[-/.]\s?\d{{1,2}}[-/.]\s?\d{{1,4}}(?![\d])
      | {YEAR}(?:[-/.:M]?(?:0[1-9]|1[0-2])|[-/:M]\d|-?W[0-5]\d)$
      | \d{{1,2}}[-/.]{YEAR}$
      | {YEAR}[01]\d[0-3]\d(?:$|[T\s]?\d)
      | \d{{1,2}}(?:st|nd|rd|th|\.)?[-/\s]?{_WORD},?[-/\s]?\d{{2,4}}
      | {_WORD}\s\d{{1,2}}(?:st|nd|rd|th)?,?\s{YEAR}
      | {YEAR}\s?[年년]\s?\d
    )""",
    re.VERBOSE | re.IGNORECASE,
)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,14})?)?)?")
_YEAR_LAST = r"^(\d{1,2})[-/.]\s?(\d{1,2})[-/.]\s?(\d{4}|\d{2})\.?$"
_YEAR_FIRST = r"^(\d{4})\s?[-/.]\s?(\d{1,2})\s?[-/.]\s?(\d{1,2})\.?$"
_NUMBERED = re.compile(rf"({YEAR})([.,:](?=\d)|[-/](?=\d\d?$))(\d+)")
_AROUND_DAY = re.compile(
    r"^\d{4}-\d\d-\d\d/"  # A week goes by its last day.
    r"|(?<=\d)T$|,$|\s(?:at|um|om|à|às|a las|alle|kl\.?|-)$"
)
_CLOCK = re.compile(
    r"""(?P<hour>\d{1,2}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?
    \s?(?:(?P<half>[AP])\.?M\.?)?
    \s?(?P<zone>Z|[A-Z]{2,4})?\s?(?:(?P<hours>[-+]\d\d):?(?P<minutes>\d\d)?)?""",
    re.VERBOSE | re.IGNORECASE,
)
_HALF_DAYS = {"오전": "AM", "오후": "PM", "上午": "AM", "下午": "PM", "午前": "AM", "午後": "PM"}
_HALF_DAY_FIRST = re.compile(rf"({'|'.join(_HALF_DAYS)})\s?([\d:]{{4,8}})")
_MONTH_ALONE = re.compile(rf"{YEAR}(?:[-/.M]?\d\d|[-/M][5-9]|M\d)|\d\d?[-/.]{YEAR}", re.IGNORECASE)
_FORMATS = ("ISO8601", "%Y%m", "%YM%m", "%Y.%m", "%m/%Y", "%m.%Y", "%m-%Y")
_CENTURY = "which century each is in", "Write the years with four digits."
_FIRST_SHEET_YEAR = 1904  # Some spreadsheets have no earlier dates, and keep those as text.
_TIMES = "datetime64[ns]"


class AmbiguousDatesError(DataError):
    """The dates can be read in more than one way. `label` is one that shows it."""

    label = doubt = remedy = ""

    @classmethod
    def about(cls, label: str, doubt: str, cure: str = "") -> AmbiguousDatesError:
        """Return the error for an index. Without a `cure`, stating the order of fields is one."""
        advice = cure or (
            "Load the file with pdrawdown.read(..., dayfirst=...), or convert the index "
            "yourself: obj.index = pd.to_datetime(obj.index, format=...)."
        )
        error = cls(
            f"The dates, such as {show(label)}, are ambiguous: the data does not show {doubt}.",
            advice,
        )
        error.label, error.doubt, error.remedy = label, doubt, cure
        return error


@dataclass(slots=True)
class ParsedDates:
    """Times by the wall clock, NaT where a label is no date, and any offsets in seconds.

    `period` is "M", "Q" or "Y" if the first date names a whole month, quarter or year.
    """

    wall: pd.DatetimeIndex
    offsets: Floats | None = None
    period: str | None = None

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
    if not isinstance(label, str):
        return False
    text = label.strip()[:_LONGEST]
    if _DATE.match(text):
        return True
    if not re.search(r"\d", text) or not re.search(r"[^\W\d_eE]", text):
        return False
    day = _bare_day(text[: _clock_start(text)])
    return bool(worded_fields(day) or _DATE.match(day))


def named_period(label: str) -> str | None:
    """Return "M", "Q" or "Y" for text that by itself names a whole month, quarter or year."""
    text = label.strip()[:_LONGEST]
    if _MONTH_ALONE.fullmatch(text):
        return "M"
    fields = worded_fields(text)
    return fields.period if fields else None


def parse_dates(labels: Sequence[str], dayfirst: bool | None = None) -> ParsedDates:
    """Parse a column of labels as a whole, so that "13/02/2020" settles what "01/02/2020" means.

    Raise `AmbiguousDatesError` where neither the labels nor `dayfirst` settle it.
    """
    parsed = _parse_labels(labels, dayfirst)
    dates = dates_of_evening_bars(parsed.wall, zoned=parsed.offsets is not None)
    return parsed if dates is None else ParsedDates(dates)


def read_text_dates(labels: Sequence[str], dayfirst: bool | None) -> pd.DatetimeIndex:
    """Return the index that a file's labels give, with NaT where a label is no date.

    A month, a quarter or a year is labelled by its last day. Of times with a zone, daily bars keep
    their local dates, and others are in UTC.
    """
    parsed = parse_dates(labels, dayfirst)
    wall = parsed.wall
    if parsed.offsets is not None:
        days, instants = wall.normalize(), parsed.instants()
        return days if days.nunique() == instants.nunique() else instants
    if parsed.period is None:
        return wall
    ends = wall.to_period(parsed.period).end_time.normalize()
    if ends.nunique() == wall.nunique():
        return ends
    # Days follow the months, and keep their dates.
    are_periods = [len(label) <= len("2024-01") or bool(named_period(label)) for label in labels]
    return ends.where(are_periods, wall)


def _parse_labels(labels: Sequence[str], dayfirst: bool | None) -> ParsedDates:
    if _PLAIN_ISO.fullmatch(labels[0]) and (times := _plain_iso(labels)) is not None:
        return ParsedDates(times)
    if not labels[0].isascii():
        labels = [_HALF_DAY_FIRST.sub(_half_day_last, label) for label in labels]
    cuts = list(map(_clock_start, labels))
    day_codes, days = pd.factorize(np.array([a[:cut] for a, cut in zip(labels, cuts)], object))
    clock_codes, clocks = pd.factorize(np.array([a[cut:] for a, cut in zip(labels, cuts)], object))
    seconds, offsets = np.array([_parse_clock(clock) for clock in clocks]).T
    since_midnight = pd.to_timedelta(np.round(1e6 * seconds), "us").to_numpy()
    text = pd.Series([_bare_day(day) for day in days], dtype=object)
    wall, period = _parse_days(text, day_codes, dayfirst)
    times = pd.DatetimeIndex(wall + since_midnight[clock_codes])
    return ParsedDates(times, None if np.isnan(offsets).all() else offsets[clock_codes], period)


def _half_day_last(found: re.Match[str]) -> str:
    return f" {found[2]} {_HALF_DAYS[found[1]]}"


def _clock_start(label: str) -> int:
    """Return where the time of day begins, or else the label's length. 1992:1 has none."""
    colon = label.find(":")
    if colon < 3 or (colon < 8 and label[:colon].strip().isdecimal()):
        return len(label)
    return colon - 2 if label[colon - 2].isdecimal() else colon - 1


def _bare_day(text: str) -> str:
    """Return a day without its weekday or what joins it to a time; nothing if it is too long."""
    text = text.strip()
    return without_weekday(_AROUND_DAY.sub("", text)) if len(text) <= _LONGEST else ""


def _plain_iso(labels: Sequence[str]) -> pd.DatetimeIndex | None:
    """Return the commonest form by pandas' fastest parser, or None if any date departs from it."""
    layout = "%Y-%m-%d %H:%M:%S"[: len(labels[0]) - 2].replace(" ", labels[0][10:11])
    if "." in labels[0]:
        layout += ".%f"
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


def _parse_days(
    text: pd.Series, codes: Ints, dayfirst: bool | None
) -> tuple[np.ndarray, str | None]:
    """Return the day of each row, whose label is ``text[code]``, and the period that is named."""
    worded = {code: fields for code, day in enumerate(text) if (fields := worded_fields(day))}
    rest = text.drop(list(worded))
    dated = rest[np.array([_DATE.match(day) is not None for day in rest], bool)]
    fields = dated.str.extract(_YEAR_LAST).dropna().map(int).astype(np.int64)
    others = dated.drop(fields.index)
    days = np.full(len(text), "NaT", _TIMES)
    days[others.index] = _parse_clear_days(others)
    clear = days[~np.isnat(days)]
    days, labels = days[codes], text.to_numpy()
    if len(fields):
        # A spreadsheet leaves the dates before its epoch as text. Otherwise forms never mix.
        is_old = fields[2].between(100, _FIRST_SHEET_YEAR - 1).all()
        early = is_old and (clear >= np.datetime64("1899")).all()
        prevails = 2 * len(fields) > len(dated) + len(worded)
        if not early:
            _check_not_half_converted(fields, pd.DatetimeIndex(clear), text)
        if prevails and not early:
            days[:], worded = np.datetime64("NaT", "ns"), {}
        if prevails or early:
            rows = np.isin(codes, fields.index)
            by_row = fields.loc[codes[rows]].to_numpy()
            days[rows] = _settle_field_order(by_row, labels[codes[rows]], dayfirst)
    if worded:
        rows = np.isin(codes, list(worded))
        days[rows] = _from_words(worded, codes[rows], labels)
    numbered = {code: found for code, day in rest.items() if (found := _NUMBERED.fullmatch(day))}
    is_old = all(int(found[1]) < _FIRST_SHEET_YEAR for found in numbered.values())
    if (is_old and len(numbered) > 1) or 2 * len(numbered) > len(dated) + len(worded):
        rows = np.isin(codes, list(numbered))
        days[rows], period = _from_numbered([numbered[code] for code in codes[rows]])
        return days, period
    return days, named_period(text[codes[np.argmax(~np.isnat(days))]])


def _check_not_half_converted(
    fields: pd.DataFrame, clear: pd.DatetimeIndex, text: pd.Series
) -> None:
    """Refuse dates of which a spreadsheet has converted those that it could read the wrong way."""
    unconvertible = (fields[[0, 1]] > 12).any(axis=1).all()
    if min(len(fields), len(clear)) > 2 and unconvertible and clear.day.max() <= 12:
        raise AmbiguousDatesError.about(
            text[fields.index[0]],
            "whether a spreadsheet swapped day and month in those that are not written like it",
            "Export the data again, and read it without opening it in a spreadsheet.",
        )


def _from_words(fields: dict[int, Fields], codes: Ints, labels: np.ndarray) -> np.ndarray:
    """Return the day of each row, whose fields are ``fields[code]``, in one language for all."""
    examples = {each.month: code for code, each in fields.items() if isinstance(each.month, str)}
    readings = month_readings(examples)
    if len(readings) != 1:
        names = list(examples)
        clash = next((n for n in range(len(names)) if not month_readings(names[: n + 1])), 0)
        raise AmbiguousDatesError.about(
            labels[examples[names[clash]]],
            "one language for the names of the months",
            "Write the months as numbers, as in 2024-01-31.",
        )
    numbers: dict[int | str, int] = dict(zip(examples, readings[0]))
    table = np.zeros((len(labels), 3), np.int64)
    for code, (year, month, day, _) in fields.items():
        table[code] = year, numbers.get(month, month), day
    years, months, days = table[codes].T
    if (dates := in_their_centuries(years, months, days)) is None:
        raise AmbiguousDatesError.about(labels[codes[np.argmax(years < 100)]], *_CENTURY)
    return dates


def _from_numbered(labels: list[re.Match[str]]) -> tuple[np.ndarray, str]:
    """Return the first days of labels such as 1871.01 or 1992:1, and "M" or "Q"."""
    years = np.array([int(label[1]) for label in labels])
    found = first_months(years, labels[0][2], [label[3] for label in labels])
    if found is None:
        raise AmbiguousDatesError.about(
            next((label for label in labels if not 1 <= int(label[3]) <= 12), labels[0])[0],
            "whether they are months, quarters or fractions of a year",
            "Write months as 2024-01, quarters as 2024Q1, or days as 2024-01-31.",
        )
    return assemble(years, found[0], 1), found[1]


def _parse_clear_days(text: pd.Series) -> np.ndarray:
    """Parse dates whose fields cannot be confused; NaT where that fails."""
    days = pd.Series(np.full(len(text), "NaT", _TIMES), text.index)
    # Strictly: a lenient parser swaps the fields of 2020-13-01.
    fields = text.str.extract(_YEAR_FIRST).dropna().astype(np.int64)
    days[fields.index] = assemble(*fields.to_numpy().T).astype(_TIMES)
    text = text.drop(fields.index)
    weeks = text[text.str.fullmatch(r"\d{4}-?W\d\d")].str.replace("-", "")
    days[weeks.index] = _to_times(weeks + "7", "%GW%V%u")
    for layout in (*_FORMATS, "mixed"):
        text = text[days[text.index].isna()]
        if layout == "mixed":
            text = text[text.str.contains("[A-Za-z]") & ~text.str.contains(r"\d[-/.]\d+[-/.]\d")]
            text = text[text.str.contains(YEAR)]
        if len(text):
            days[text.index] = _to_times(text, layout)
    return days.to_numpy()


def _to_times(text: pd.Series, layout: str) -> np.ndarray:
    times = pd.to_datetime(text, format=layout, errors="coerce", utc=True).dt.tz_localize(None)
    return times.where(times.dt.year.between(*HELD_YEARS)).to_numpy(_TIMES)


def _settle_field_order(fields: Ints, labels: np.ndarray, dayfirst: bool | None) -> np.ndarray:
    """Read rows such as 01/02/2020 in the only field order that fits them all."""
    first, second, third = fields.T
    orders = [(third, first, second), (third, second, first)]
    if dayfirst is not None:
        orders = [orders[dayfirst]]
    elif (third < 100).all():
        orders.append((first, second, third))
    failures = [np.isnat(assemble(*order)).sum() for order in orders]
    fitting = (order for order, count in zip(orders, failures) if count == min(failures))
    readings = [days for order in fitting if (days := in_their_centuries(*order)) is not None]
    if not readings:
        raise AmbiguousDatesError.about(labels[np.argmax(third < 100)], *_CENTURY)
    differs = np.any([days.view(np.int64) != readings[0].view(np.int64) for days in readings], 0)
    if differs.any():
        doubt = "whether they are day-first or month-first"
        raise AmbiguousDatesError.about(labels[np.argmax(differs)], doubt)
    return readings[0]

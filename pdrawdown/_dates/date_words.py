"""One date with words in it, as its fields: 5 de enero de 2024, Jan-68, 1992K1, 2024年1月."""

import re
from typing import NamedTuple

from .month_names import fold, is_month_name, is_weekday_name

YEAR = r"(?:1[6-9]|2[01])\d\d"

_QUARTER = (
    r"(?:[QKT]|qtr|quarter|quartal|kv|kvartal|kwartaal|trim|trimestre|кв|квартал|季度?|분기|四半期)"
)
_BETWEEN = r"[-/\s:._']{0,2}"
_NUMBER_FIRST = rf"第?(?P<number>[1-4])(?:st|nd|rd|th|er|e|º|°)?{_BETWEEN}{_QUARTER}"
_QUARTERS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"(?P<year>{YEAR}){_BETWEEN}{_QUARTER}\s?0?(?P<number>[1-4])",
        rf"(?P<year>{YEAR})[年년]?{_BETWEEN}{_NUMBER_FIRST}",
        rf"{_QUARTER}\s?(?P<number>[1-4]){_BETWEEN}(?P<year>{YEAR})",
        rf"{_NUMBER_FIRST}{_BETWEEN}(?:de )?(?P<year>{YEAR})",
        r"Q(?P<number>[1-4])[-/\s']{1,2}(?P<year>\d\d)",
        r"(?P<number>[1-4])[QT][-/\s']{0,2}(?P<year>\d\d)",
    )
]
# The year before the first of each Japanese era, and of Taiwan's.
_ERAS = {"昭和": 1925, "平成": 1988, "令和": 2018, "S": 1925, "H": 1988, "R": 2018, "民國": 1911}
_EAST_ASIAN = [
    re.compile(form)
    for form in (
        r"(?:(?P<era>昭和|平成|令和|民國)\s?)?(?P<year>\d{1,4}|元)\s?[年년]\s?(?P<month>\d\d?)\s?[月월]"
        r"(?:\s?(?P<day>\d\d?)\s?[日일号]?)?",
        r"(?P<era>[SHR])(?P<year>\d\d?)\.(?P<month>\d\d?)\.(?P<day>\d\d?)",
        r"(?P<month>\d\d?)[月월]\s?(?:(?P<day>\d\d?)[日일]?,?\s)?-?(?P<year>\d{4}|\d\d)[年년]?",
        r"(?P<day>\d\d?)[-\s](?P<month>\d\d?)[月월][-\s](?P<year>\d{4}|\d\d)",
    )
]
_LETTERS = r"(?:[^\W\d_]|[\u0300-\u036f])+"
_TOKENS = re.compile(rf"\d+|{_LETTERS}|[^-/.,'\u2019°\s]")
# Ordinal endings, and the words for "of", "the", "year" and "day".
_FILLERS = re.compile("st|nd|rd|th|er|o|of|de|del|d|den|le|m|r|roku|gada|\u0433|\u0440|года|року")
_WEEKDAY_BEFORE = re.compile(rf"({_LETTERS})(?:-feira)?\.?,?\s+(?:den\s)?")
_WEEKDAY_AFTER = re.compile(
    rf"(?:,?\s?[(\uff08]|,?\s|(?<=[日일]))({_LETTERS})\.?[)\uff09]?$(?<![A-Z]{{3}})"
)


class Fields(NamedTuple):
    """A date as it is written.

    Attributes
    ----------
    year
        Below 100 if the century is not given.
    month
        A number, or a name that may mean different months in different languages.
    period
        "M", "Q" or "Y" if a whole month, quarter or year is named, by its first day.
    """

    year: int
    month: int | str
    day: int = 1
    period: str | None = None


def without_weekday(text: str) -> str:
    """Return a short label without the name of a weekday at either end."""
    found = _WEEKDAY_BEFORE.match(text)
    # Mar is also Tuesday in Spanish, French and Italian, but only before a whole date.
    if found and len(_TOKENS.findall(rest := text[found.end() :])) > 2:
        whole = len(re.findall(r"\d+", rest)) > 2 or any(map(is_month_name, _TOKENS.findall(rest)))
        if (whole or not is_month_name(found[1])) and is_weekday_name(found[1]):
            return rest
    found = None if text[-1:].isdigit() else _WEEKDAY_AFTER.search(text)
    if found and len(re.findall(r"\d+", text)) > 1 and not is_month_name(found[1]):
        return text[: found.start()] if is_weekday_name(found[1]) else text
    return text


def worded_fields(text: str) -> Fields | None:
    """Return the fields of a short label without a weekday; None if it is no date with words."""
    if not re.search(r"[^\W\d_]", text) or not re.search(r"\d", text):
        return None
    return _with_month_name(text) or _quarter(text) or _east_asian(text)


def _with_month_name(text: str) -> Fields | None:
    tokens = _TOKENS.findall(text)
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    if len(words) > 1:
        words = [word for word in words if not _FILLERS.fullmatch(fold(word))]
    if len(words) != 1 or len(numbers) not in (1, 2):
        return None
    year = numbers.pop(0 if len(numbers[0]) == 4 else -1)
    short = len(year) == 2 and tokens[-1] == year  # 05-Jan is a day, with no year.
    if not (short or re.fullmatch(YEAR, year)) or any(len(day) > 2 for day in numbers):
        return None
    return _day_or_month(int(year), words[0], *numbers) if is_month_name(words[0]) else None


def _day_or_month(year: int, month: int | str, day: str | None = None) -> Fields:
    return Fields(year, month, int(day)) if day else Fields(year, month, period="M")


def _quarter(text: str) -> Fields | None:
    for form in _QUARTERS:
        if found := form.fullmatch(text):
            return Fields(int(found["year"]), 3 * int(found["number"]) - 2, period="Q")
    return None


def _east_asian(text: str) -> Fields | None:
    if re.fullmatch(rf"{YEAR}\s?[年년]", text):
        return Fields(int(text[:4]), 1, period="Y")
    for form in _EAST_ASIAN:
        if found := form.fullmatch(text):
            era, digits = found.groupdict().get("era"), found["year"].replace("元", "1")
            if era is None and len(digits) not in (2, 4):
                return None
            year = int(digits) + _ERAS.get(era or "", 0)
            return _day_or_month(year, int(found["month"]), found["day"])
    return None

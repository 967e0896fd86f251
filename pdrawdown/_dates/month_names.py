"""The names of months and weekdays in common languages, from the Unicode CLDR through Babel.

English is known without Babel, which is loaded only when another name is met.
"""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache

_ENGLISH = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_LANGUAGES = (
    "de de_AT fr fr_CA es es_PE pt it nl ca ro sv da nb is fi et lv lt pl cs sk sl hr sr sr_Latn "
    "hu ru uk bg el tr id ms"
)
# Spellings of spreadsheets and older systems that the CLDR lacks.
_OTHER_SPELLINGS = {"de": {"mrz": 3, "maerz": 3}, "de_AT": {"mrz": 3, "jaenner": 1}}
_NUMBERED = re.compile(r"(0?[1-9]|1[0-2]) ?[月월]")
_IN_CHINESE = "一 二 三 四 五 六 七 八 九 十 十一 十二"
_WITHOUT_STROKES = str.maketrans("\u0131łøđ", "ilod", ".")
_LONGEST = 20


def month_readings(names: Iterable[str]) -> list[tuple[int, ...]]:
    """Return each distinct way in which one language reads all the names as months.

    Listopad alone has two, being November in Czech and October in Croatian.
    """
    folded = [fold(name) for name in names]
    if all(name in _english() for name in folded):
        return [tuple(_english()[name] for name in folded)]
    if all(numbered := [_numbered(name) for name in folded]):
        return [tuple(numbered)]
    if not all(name.isalpha() and 3 <= len(name) <= _LONGEST for name in folded):
        return []
    fitting = (months for months in _languages() if all(name in months for name in folded))
    return sorted({tuple(months[name] for name in folded) for months in fitting})


@lru_cache(1024)
def is_month_name(text: str) -> bool:
    """Tell whether a word is a month in any language."""
    return bool(month_readings([text]))


@lru_cache(1024)
def is_weekday_name(text: str) -> bool:
    """Tell whether a word is a day of the week in any language."""
    name = fold(text)
    english = len(name) > 1 and any(day.startswith(name) for day in _WEEKDAYS.split())
    return english or name in _weekdays()


def fold(name: str) -> str:
    """Return a name without capitals, accents or dots."""
    letters = unicodedata.normalize("NFKD", name.strip().casefold().translate(_WITHOUT_STROKES))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def _numbered(name: str) -> int:
    """Return the month of 3月, 3월 or 三月, or else 0."""
    if found := _NUMBERED.fullmatch(name):
        return int(found[1])
    names = [f"{numeral}月" for numeral in _IN_CHINESE.split()]
    return names.index(name) + 1 if name in names else 0


def _with_abbreviations(names: set[tuple[str, int]]) -> dict[str, int]:
    """Add each start of a name, from three letters on, that no other month shares."""
    meanings: dict[str, set[int]] = {}
    for name, number in names:
        for size in range(3, len(name) + 1):
            meanings.setdefault(name[:size], set()).add(number)
    return {name: min(each) for name, each in meanings.items() if len(each) == 1} | dict(names)


@cache
def _english() -> dict[str, int]:
    return _with_abbreviations(set(zip(_ENGLISH.split(), range(1, 13))))


@cache
def _languages() -> list[dict[str, int]]:
    from babel.dates import get_month_names

    languages = []
    for code in _LANGUAGES.split():
        names = {
            (re.sub("^(?:de |d['\u2019])", "", fold(name)), number)
            for width in ("wide", "abbreviated")
            for context in ("format", "stand-alone")  # The first is the genitive, if there is one.
            for number, name in get_month_names(width, context, code).items()
        }
        languages.append(_with_abbreviations(names) | _OTHER_SPELLINGS.get(code, {}))
    return languages


@cache
def _weekdays() -> set[str]:
    from babel.dates import get_day_names

    return {
        fold(name).removesuffix("-feira")
        for code in (*_LANGUAGES.split(), "zh", "zh_Hant", "ja", "ko")
        for width in ("wide", "abbreviated", "short")
        for context in ("format", "stand-alone")
        for name in get_day_names(width, context, code).values()
    }

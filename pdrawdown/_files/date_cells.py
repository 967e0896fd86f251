"""Whether a single cell could be a date or a time of day."""

from __future__ import annotations

import re

from .._dates.text_dates import looks_like_date

_YEAR = r"(?:1[7-9]|2[01])\d\d"
_DATE_IN_DIGITS = re.compile(
    rf"(?:{_YEAR}(?:(?:0[1-9]|1[0-2])(?:\d\d){{0,4}})?|[1-6]\d{{4}}(?:[.,]\d+)?)(?:\.0+)?"
    rf"|{_YEAR}(?:[.,][1-9]|,0[1-9]|,1[0-2])"  # Months or quarters, if not prices.
    r"|-?(?:\d{9,10}|\d{12,13}|\d{15,16}|\d{18,19})(?:\.\d+)?"
)
CLOCK = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s?(?:[AP]M)?", re.IGNORECASE)


def is_date(text: str) -> bool:
    """Tell whether a cell could be a date."""
    return is_text_date(text) or bool(_DATE_IN_DIGITS.fullmatch(text))


def is_text_date(text: str) -> bool:
    """Tell whether a cell could be a date, and is more than digits."""
    return looks_like_date(text) and not text.isdecimal()

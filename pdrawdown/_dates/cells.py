"""A file's cells before they are parsed: which could be dates, and how several make one label."""

import re
from collections.abc import Sequence

from .integer_dates import BARE_YEAR
from .text_dates import looks_like_date

_DATE_IN_DIGITS = re.compile(
    rf"(?:{BARE_YEAR}(?:(?:0[1-9]|1[0-2])(?:\d\d){{0,4}})?|[1-6]\d{{4}}(?:[.,]\d+)?)(?:\.0+)?"
    rf"|{BARE_YEAR}(?:[.,][1-9]|,0[1-9]|,1[0-2])"  # Months or quarters, if not prices.
    r"|-?(?:\d{9,10}|\d{12,13}|\d{15,16}|\d{18,19})(?:\.\d+)?"
)
# What `read_numeric_dates` reads. 1871.01 is left to `parse_dates`, which sees its last zero.
NUMERIC_DATE = re.compile(r"-?\d+|\d{5,}[.,]\d+|\d{4}\.0")
CLOCK = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s?(?:[AP]M)?", re.IGNORECASE)
CLOCK_IN_DIGITS = re.compile(r"\d{4}|\d{6}")


def is_date(text: str) -> bool:
    """Tell whether a cell could be a date, as "31 Jan 2024", "20240131" and "45322" could."""
    return is_text_date(text) or bool(_DATE_IN_DIGITS.fullmatch(text))


def is_text_date(text: str) -> bool:
    """Tell whether a cell could be a date, and is more than digits."""
    return looks_like_date(text) and not text.isdecimal()


def is_broken_date(label: str) -> bool:
    """Tell a label that was meant as a date, such as "2024-1-", from a word such as "Total"."""
    return is_date(label) or sum(map(str.isdigit, label)) > len(label) / 3


def joined_fields(*columns: Sequence[str]) -> list[str]:
    """Return labels such as "2024-01-05" from columns of years, months and perhaps days."""
    rows = (filter(None, map(str.strip, fields)) for fields in zip(*columns))
    return ["-".join(field.zfill(2) for field in row) for row in rows]


def joined_times(days: Sequence[str], clocks: Sequence[str]) -> list[str]:
    """Return labels such as "2024-01-05 09:30" from days and times, which may be written 0930."""
    spelled = {
        clock: ":".join(re.findall("..", clock)) if clock.isdecimal() else clock.strip()
        for clock in set(clocks)
    }
    return [f"{day} {spelled[clock]}".rstrip() for day, clock in zip(days, clocks)]

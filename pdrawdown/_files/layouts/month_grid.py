"""A factsheet's grid: a row for each year and a column for each month or quarter, or transposed."""

import re
from collections.abc import Hashable
from itertools import pairwise, zip_longest
from typing import NamedTuple

from ..._dates.month_names import month_readings
from ..._warn import show, warn
from ...errors import DataError
from ..layout import Layout, Row, SeveralTablesError, cell
from ..numbers import shape_of
from ..rows import is_total
from .head import SEPARATORS, Head

_YEAR = re.compile(
    r"(?:FY ?)?((?:1[7-9]|2[01])\d\d)(?:\.0)?(?:[-/](\d\d|\d{4}))?(?: ?\*+| ?\(\w\)| \(?YTD\)?)?"
)
_QUARTER = re.compile(
    r"(?:Q|K|T|Qtr|Quarter|Quartal|Trim\.?) ?(\d)|(\d)(?:st|nd|rd|th|\.)? ?(?:Q|T|Qtr|Quart\w*)",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"M?(\d\d?)")
_ENGLISH = re.compile("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
_YEAR_NAME = re.compile(r"year|yr|jahr|ann[ée]e|a[ñn]n?o|jaar|år|rok|год|年|month|monat|mois", re.I)
_STARTS_AS_A_NUMBER = re.compile(r"\W{0,3}\d")
_FOOTNOTE_MARKS = "*†‡ "  # As on an estimate.
_HEADER_ROWS = 40


class Grid(NamedTuple):
    """Where a grid's months and years stand: `months` gives the month that each column ends."""

    header: int
    months: dict[int, int]
    year_column: int


def find(head: Head) -> list[Layout]:
    """Return the grid as one row for each month, without the years' totals."""
    for separator, preview in head.previews.items():
        for transposed in (False, True):
            if _find_grid(_transpose(preview[:_HEADER_ROWS]) if transposed else preview):
                lines = head.rows_from(separator, 0)
                return _unstack(lines, separator, transposed=transposed)
    return []


def _transpose(rows: list[Row]) -> list[Row]:
    return [list(column) for column in zip_longest(*rows, fillvalue="")]


def _find_grid(rows: list[Row]) -> Grid | None:
    for number, row in enumerate(rows[:_HEADER_ROWS]):
        if sum(map(bool, row)) < 3:
            continue
        below = [each for each in rows[number + 1 : number + 4] if any(each)]
        years = [c for c in range(len(row)) if any(_YEAR.fullmatch(cell(r, c)) for r in below)]
        if years and (months := _months(row)):
            # Spaces leave no empty cell above the years.
            return Grid(number, months, years[0]) if years[0] <= min(months) else None
    return None


def _months(row: Row) -> dict[int, int]:
    """Return the months that a header's cells name in turn, by column."""
    filled = {place: text.rstrip("(%) *") for place, text in enumerate(row) if text}
    quarters = {p: m for p, text in filled.items() if (m := _QUARTER.fullmatch(text))}
    numbered = {p: int(m[1]) for p, text in filled.items() if (m := _NUMBERED.fullmatch(text))}
    initials = {place: text for place, text in filled.items() if len(text) == 1}
    if list(numbered.values()) == [*range(1, 13)] and (not row[0] or _YEAR_NAME.search(row[0])):
        return numbered
    if "".join(initials.values()).upper() == "JFMAMJJASOND":
        return dict(zip(initials, range(1, 13)))
    months = _named_months({p: text for p, text in filled.items() if not shape_of(text).marks})
    if not months and len(quarters) == 4:  # Five would be quintiles.
        months = {place: 3 * int(found[1] or found[2]) for place, found in quarters.items()}
    steps = {(later - earlier) % 12 for earlier, later in pairwise(months.values())}
    lacks_some = len(months) > 6 and list(months.values()) == sorted(set(months.values()))
    in_turn = lacks_some or steps in ({1}, {3}, {11}, {9})
    return months if in_turn and max(months.values()) <= 12 else {}


def _named_months(words: dict[int, str]) -> dict[int, int]:
    """Return the months that one language reads in the words, if they are three or more."""
    if len(words) < 6:  # Too few to be worth loading other languages.
        words = {place: text for place, text in words.items() if _ENGLISH.match(text)}
    names = {place: text for place, text in words.items() if month_readings([text])}
    if not 3 <= len(names) <= 12:
        return {}
    readings = month_readings(names.values())
    if not readings:  # A sheet that mixes languages, as with Mai among English names.
        readings = [tuple(month_readings([text])[0][0] for text in names.values())]
    return dict(zip(names, readings[0]))


def _unstack(lines: dict[int, Row], separator: str, *, transposed: bool) -> list[Layout]:
    rows, numbers = list(lines.values()), list(lines)
    rows = _transpose(rows) if transposed else rows
    if (grid := _find_grid(rows)) is None:
        return []
    header, months = rows[grid.header], grid.months
    if grid.year_column == min(months):
        header, months = ["", *header], {place + 1: month for place, month in months.items()}

    def place(row: int, column: int) -> str:
        return f"Line {numbers[min(column, len(numbers) - 1) if transposed else row]}"

    values: dict[str, dict[str, str]] = {}
    places: dict[str, str] = {}
    year, seen = None, set()
    for number, row in enumerate(rows[grid.header + 1 :], grid.header + 1):
        figures = {column: cell(row, column).rstrip(_FOOTNOTE_MARKS) for column in months}
        has_numbers = any(shape_of(text).marks for text in figures.values())
        if _YEAR.fullmatch(cell(row, grid.year_column)) and not _months(row):
            # A year of faulty figures is refused later, not passed over.
            has_numbers |= any(_STARTS_AS_A_NUMBER.match(text) for text in figures.values())
        may_be_header = values and not transposed and (row == header or not has_numbers)
        if may_be_header and _starts_another(rows, number, grid):
            raise SeveralTablesError([numbers[number] - 1])
        if not has_numbers:
            year = _YEAR.fullmatch(cell(row, grid.year_column)) or year
            continue
        if row == header:
            continue
        if grid.year_column > 0 and not header[0] and row[0].isdecimal():  # The row's number.
            row[0] = ""
        own_year = _YEAR.fullmatch(cell(row, grid.year_column))
        name = _name(row[: min(months)], grid.year_column, has_year=bool(own_year))
        if not own_year and is_total(name):
            continue
        year = own_year or year
        if year is None or (not own_year and re.search(r"\b(?:19|20)\d\d", name)):
            raise DataError(f"{place(number, 0)} has {show(name)} for its year. Write it as 2024.")
        if separator not in SEPARATORS and len(row) != len(header):
            raise DataError(
                f"{place(number, 0)} has {len(row)} values for {len(header)} columns, and spaces "
                "do not show which belong where. Mark gaps with NA, or save the file as CSV."
            )
        if (year[1], name) in seen:
            warn(
                "more_tables",
                f"Only the first table is read. {place(number, 0)} belongs to another.",
                "To read it, save it as a file of its own.",
            )
            break
        seen.add((year[1], name))
        for column, label in _labels(year, months, place(number, 0)).items():
            if not shape_of(text := figures[column]).gap:
                values.setdefault(name, {})[label] = text
                places.setdefault(label, place(number, column))
    if not values:
        return []
    dates = _every_period(sorted(places), step=min(_steps(months)))
    names: list[Hashable] = ["", *(name or "Value" for name in values)]
    table = Layout.rearranged(
        [[date, *(column.get(date, "") for column in values.values())] for date in dates],
        names=names,
        places=[places.get(date, date) for date in dates],
        separator=separator if separator in SEPARATORS else "\t",
    )
    return [table]


def _starts_another(rows: list[Row], number: int, grid: Grid) -> bool:
    """Tell the header of another grid from the same header on a new page: it has its own title."""
    if not (months := _months(rows[number])):
        return False
    above = next(row for row in rows[number - 1 :: -1] if any(row))
    is_title = sum(map(bool, above)) == 1 and not any(map(_YEAR.fullmatch, above))
    return months != _months(rows[grid.header]) or (is_title and above not in rows[: grid.header])


def _name(labels: Row, year_column: int, *, has_year: bool) -> str:
    """Return the words before a row's months. A number after the year is the year's total."""
    before, after = labels[: year_column + (not has_year)], labels[year_column + 1 :]
    words = [text for text in after if not (shape_of(text).marks or shape_of(text).gap)]
    return " ".join(filter(None, before + words))


def _steps(months: dict[int, int]) -> list[int]:
    return [later - earlier for earlier, later in pairwise(sorted(months.values()))]


def _labels(year: re.Match[str], months: dict[int, int], place: str) -> dict[int, str]:
    """Return the month, as 2024-01, of each column in a year's row."""
    order, start = list(months.values()), int(year[1])
    straddles = order not in (sorted(order), sorted(order, reverse=True))
    if straddles != bool(year[2]) or (straddles and (order[1] - order[0]) % 12 > 3):
        raise DataError(
            f"{place} has the year {show(year[0])}, which does not show the calendar year of each "
            "month. Name the columns by month, in order, and write a year that spans two as "
            "2023/24."
        )
    return {
        column: f"{start + (straddles and month < order[0])}-{month:02}"
        for column, month in months.items()
    }


def _every_period(dates: list[str], step: int) -> list[str]:
    """Return the months from the first to the last, so that an empty cell stays a gap."""
    first, last = (12 * int(date[:4]) + int(date[5:]) - 1 for date in (dates[0], dates[-1]))
    return [f"{month // 12}-{month % 12 + 1:02}" for month in range(first, last + 1, step)]

"""Where the table lies in a text: its separator, its dates, its header and its first row.

All of it is worked out from the first lines.
"""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from .._time.integer_dates import DATE_NAME
from .._warn import show
from ..errors import DataError
from .date_cells import is_date, is_text_date
from .numbers import shape_of

Row = list[str]

_SAMPLE_ROWS = 400
_SAMPLE_LETTERS = 4_000_000
_SEPARATORS = "\t;|,"


class NoTableError(DataError):
    """A text holds no table at all, as a sheet of notes does, rather than a faulty one."""


@dataclass(frozen=True, slots=True)
class Reading:
    """What the caller, or the workbook, says about how a text is to be read."""

    dayfirst: bool | None = None
    decimal: str | None = None
    counts_days_from_1904: bool = False


@dataclass(slots=True)
class Layout:
    """A text's table.

    Attributes
    ----------
    text
        The whole text, with tabs in place of any spaces that separated the columns.
    rows
        Its first rows, as cells without their padding.
    first
        The number of the first row of data.
    start
        The position in `text` of that row.
    """

    text: str
    separator: str
    rows: list[Row]
    date_column: int
    first: int
    start: int
    spaced: bool

    @property
    def sample(self) -> list[Row]:
        """The first rows that have a date."""
        return [row for row in self.rows[self.first :] if is_date(cell(row, self.date_column))]

    def line(self, row: int) -> int:
        """Return the line of the file, from 1, on which a row of data starts."""
        reader = _reader(self.text[self.start :], self.separator)
        for _ in islice(reader, row):
            pass
        return self.text.count("\n", 0, self.start) + reader.line_num + 1  # type: ignore[attr-defined]

    def refuse(self, row: int, fault: str) -> DataError:
        """Return the error for a row of data."""
        return DataError(f"Line {self.line(row)} {fault}")


def cell(row: Row, column: int) -> str:
    """Return a cell, or nothing where the row is too short."""
    return row[column] if 0 <= column < len(row) else ""


def bare(text: str) -> str:
    """Return a cell without padding, or the marks that make a spreadsheet keep it as text."""
    return text.strip().lstrip("='").strip("\"'\u200b").strip()


def _reader(text: str, separator: str) -> Iterator[Row]:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _split(head: str, separator: str) -> list[Row]:
    """Split each line by itself, so that a stray quote in a title cannot swallow the rest."""
    rows, lines = [], iter(head.split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS])
    try:
        for line in lines:
            rows.append([bare(each) for each in next(_reader(line, separator), [])])
    except csv.Error:
        return []
    return rows


def _holds_data(row: Row, column: int) -> bool:
    others = (text for place, text in enumerate(row) if place != column)
    return is_date(cell(row, column)) and any(shape_of(text).marks for text in others)


def _score(rows: list[Row]) -> int:
    """Count the rows that a separator cuts into a date, a number and nothing half-cut."""
    return sum(
        any(_holds_data(row, column) for column in range(min(len(row), 12)))
        and not any(re.search(r"[\t;|]", text) and re.search(r"^[-\d]", text) for text in row)
        for row in rows
    )


def _tabbed(text: str, spaces: str) -> str:
    return re.sub(spaces, "\t", re.sub(r"(?m)^ +| +$", "", text))


def _join_quoted_lines(head: str) -> str:
    """Put a header cell that wraps over several lines on one, keeping the text's length."""
    wrapped = r'(?m)(?:^|(?<=[,;\t]))"[^"\n]*(?:\n[^"\n]*){1,3}"(?=[,;\t]|$)'
    return re.sub(wrapped, lambda found: found[0].replace("\n", "\v"), head)


def find_layout(text: str) -> Layout:
    """Find the table in a text."""
    if not text.strip():
        raise NoTableError("The file is empty.")
    head = "\n".join(text[:_SAMPLE_LETTERS].split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS])
    head = _join_quoted_lines(head)
    splits = {each: _split(head, each) for each in _SEPARATORS if each in head}
    scores = {each: _score(rows) for each, rows in splits.items()}
    for spaces in (r" {2,}", r" +"):
        if " " in head:
            splits[spaces] = _split(_tabbed(head, spaces), "\t")
            scores[spaces] = _score(splits[spaces]) if "\t" not in head else 0
    if not any(scores.values()):
        raise _no_table(head)
    separator = next(each for each in scores if scores[each] >= 0.8 * max(scores.values()))
    rows, spaced = splits[separator], separator not in _SEPARATORS
    if spaced:
        text, head, separator = _tabbed(text, separator), _tabbed(head, separator), "\t"
    column = _date_column(rows)
    first = _first_row(rows, column)
    start = sum(len(line) + 1 for line in head.split("\n")[:first])
    return Layout(text, separator, rows, column, first, start, spaced)


def _no_table(head: str) -> DataError:
    lines = [line for line in head.split("\n") if line.strip()]
    if head.lstrip()[0] in "<{[":
        return NoTableError("The file holds HTML, XML or JSON, not a table. Export it as CSV.")
    if any(sum(map(is_text_date, re.split("[\t;,]", line))) > 2 for line in lines[:20]):
        return DataError("The dates run across the file. Transpose it, so that they run down.")
    return NoTableError(
        "No table with a column of dates and one of numbers was found; a line reads "
        f"{show(lines[len(lines) // 2][:80])}. Write the dates as 2024-01-31. In a workbook, "
        "choose another sheet with sheet=. For data without dates, use pandas.read_csv."
    )


def _date_column(rows: list[Row]) -> int:
    """Prefer dates that vary, then text to digits, then a telling name, then the leftmost."""
    filled = [row for row in rows if any(shape_of(text).marks for text in row)]
    counts = Counter(place for row in filled for place, text in enumerate(row) if is_date(text))
    heads = [row for row in rows[:60] if not any(map(is_text_date, row))]
    ranks = {}
    for column in (each for each in counts if 2 * counts[each] >= max(counts.values())):
        dates = [cell(row, column) for row in filled if is_date(cell(row, column))]
        names = [cell(row, column).casefold() for row in heads]
        in_text = 2 * sum(map(is_text_date, dates)) > len(dates)
        named = any(DATE_NAME.search(name) for name in names)
        if in_text or named or column == 0:
            ranks[column] = len(set(dates)) > 1, in_text, "date" in names, named, -column
    if not ranks:
        raise _no_table("\n".join(map(",".join, rows)))
    return max(ranks, key=ranks.__getitem__)


def _first_row(rows: list[Row], column: int) -> int:
    """Return the first dated row, passing over dates in the lines above the header."""
    dated = [number for number, row in enumerate(rows) if is_date(cell(row, column))]
    with_data = [number for number in dated if _holds_data(rows[number], column)]
    if not with_data:
        raise _no_table("\n".join(map(",".join, rows)))
    width = Counter(sum(map(bool, rows[number])) for number in with_data).most_common(1)[0][0]

    def is_header(row: Row) -> bool:
        words = [text for text in row if text and not shape_of(text).marks]
        return len(words) >= max(width - 1, 1) and not any(map(is_date, row))

    # A header with no data below it, or with more than a line or two of data above, is no start.
    early = range(min(with_data[min(2, len(with_data) - 1)], len(rows)))
    headers = [number for number in early if is_header(rows[number])]
    named = [number for number in headers if DATE_NAME.search(cell(rows[number], column))]
    above = (named or headers or [-1])[0]
    return next(number for number in dated if number > above)

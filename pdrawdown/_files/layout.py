"""Where a table with one column of dates lies in a text. The `layouts` package finds it."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from .._dates.cells import is_date
from ..errors import DataError

Row = list[str]

SAMPLE_ROWS = 400
MOST_COLUMNS = 50_000
LONGEST_CELL = 100_000
_MOST_PADDING = 5_000_000


class NoTableError(DataError):
    """A text holds no table at all, as a sheet of notes does, rather than a faulty one."""


class SeveralTablesError(Exception):
    """A text must be read in parts. `starts` is the number of lines above each but the first."""

    def __init__(self, starts: list[int]) -> None:
        self.starts = starts


@dataclass(frozen=True, slots=True)
class Reading:
    """What the caller, or the workbook, says about how a text is to be read."""

    dayfirst: bool | None = None
    decimal: str | None = None
    counts_days_from_1904: bool = False
    columns: Sequence[Hashable] = ()


@dataclass(kw_only=True)
class Layout:
    """A table whose dates run down one column.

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
    names, places
        For a table that was rearranged from the file's: the name of each column, and where in the
        file each row comes from, as in "Line 7".
    """

    text: str
    separator: str
    rows: list[Row]
    date_column: int = 0
    first: int = 0
    start: int = 0
    spaced: bool = False
    names: list[Hashable] | None = None
    places: Sequence[str] | None = None

    @classmethod
    def rearranged(
        cls, rows: list[Row], *, names: list[Hashable], places: Sequence[str], separator: str
    ) -> Layout:
        """Return the table of some rows, each a date and then its values."""
        check_size(columns=len(names), rows=0, letters=0)
        text = io.StringIO()
        csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
        sample = rows[:SAMPLE_ROWS]
        return cls(
            text=text.getvalue(), separator=separator, rows=sample, names=names, places=places
        )

    @cached_property
    def sample(self) -> list[Row]:
        """The first rows that have a date."""
        return [row for row in self.rows[self.first :] if is_date(cell(row, self.date_column))]

    def place(self, row: int) -> str:
        """Say where in the file a row of data starts."""
        if self.places is not None:
            return self.places[row]
        lines = numbered_rows(self.text, self.separator, self.start)
        last = self.text.count("\n") + 1
        return f"Line {next((line for line, _ in islice(lines, row, None)), last)}"

    def refuse(self, row: int, fault: str, cure: str = "") -> DataError:
        """Return the error for a row of data."""
        return DataError(f"{self.place(row)} {fault}", cure)


def cell(row: Row, column: int) -> str:
    """Return a cell, or nothing where the row is too short."""
    return row[column] if 0 <= column < len(row) else ""


def column_of(rows: Iterable[Row], column: int) -> list[str]:
    """Return one cell of each row, with nothing where a row is too short."""
    return [cell(row, column) for row in rows]


def mostly(test: Callable[[str], object], cells: Sequence[str]) -> bool:
    """Tell whether more than half of some cells pass a test."""
    return 2 * sum(bool(test(text)) for text in cells) > len(cells)


def bare(text: str) -> str:
    """Return a cell without padding, or the marks that make a spreadsheet keep it as text."""
    return text.strip().lstrip("='").strip("\"'\u200b").strip().replace("\xa0", " ")


def matching(labels: Iterable[Hashable], name: object) -> list[int]:
    """Return the columns that are called `name`, or else have it as a part, in any letter case."""

    def spelled(label: object) -> str:
        return " ".join(str(label).split()).casefold().removesuffix(".0")

    parts = [(label, *label) if isinstance(label, tuple) else (label,) for label in labels]
    exact = [place for place, each in enumerate(parts) if each[0] == name]
    wanted = spelled(name)
    return exact or [place for place, each in enumerate(parts) if wanted in map(spelled, each)]


def numbered_rows(text: str, separator: str, start: int = 0) -> Iterator[tuple[int, Row]]:
    """Yield each row from a position on, with the line, from 1, on which it starts."""
    line = first = text.count("\n", 0, start) + 1
    reader = csv.reader(io.StringIO(text[start:]), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            yield line, row
            line = first + reader.line_num
    except csv.Error:
        raise huge_cell(f"Line {line}") from None


def huge_cell(place: str) -> DataError:
    """Return the error for a cell that is too long to be data."""
    return DataError(
        f"{place} has a cell of more than {LONGEST_CELL:,} characters, or opens a quote that is "
        "never closed. Shorten the cell, or close the quote."
    )


def check_size(*, columns: int, rows: int, letters: int) -> None:
    """Refuse a table that is too wide, or that one long line would fill with empty cells."""
    if columns > MOST_COLUMNS:
        raise DataError(
            f"The table has {columns:,} columns, and at most {MOST_COLUMNS:,} are read. Save the "
            "ones that you need as a file of their own."
        )
    if columns * rows > max(_MOST_PADDING, 4 * letters):
        raise DataError(
            f"One line has {columns:,} cells, and most of the {rows:,} lines have far fewer. Check "
            "that line for stray separators."
        )

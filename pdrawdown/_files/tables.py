"""A file as a list of tables, and the choice of one.

A workbook has sheets, and a sheet or a text may have several tables, one below another. Each is
read by itself, so a fault in one spares the others.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise, takewhile, tee
from typing import NamedTuple

import pandas as pd

from .._warn import HeldWarnings, Notice, release, show, show_all, warn
from ..errors import DataError
from .layout import NoTableError, Reading, SeveralTablesError
from .sheets import Sheet, sheet_as_text
from .sources import plain_text
from .table import read_table

# A table with so few dates, such as a list of contents, gives way to one many times longer.
_FEW_DATES, _MANY_TIMES = 11, 10
_MOST_LISTED = 30


class FoundTable(NamedTuple):
    """One table of a file.

    Attributes
    ----------
    content
        The table, or why it cannot be read.
    notices
        Its warnings, which are given only if it is chosen.
    above, next_start
        The number of lines in the sheet above it, and above the next table, if there is one.
    """

    content: pd.DataFrame | DataError
    notices: list[Notice]
    sheet: Sheet | None
    text: str = ""
    above: int = 0
    next_start: int | None = None

    @property
    def name(self) -> str:
        """What a message calls it, such as "Sheet 'Report' from line 20 ('Deals')"."""
        name = f"Sheet {show(self.sheet.name)}" if self.sheet else "The table"
        if not (self.above or self.next_start):
            return name
        title = re.search(r"\w[^,;|\t\n]{0,40}|$", self.text)
        return f"{name} from line {self.above + 1} ({show(title and title[0])})"

    @property
    def length(self) -> int:
        """Its number of rows or, if it cannot be read, of lines with a digit."""
        if isinstance(self.content, DataError):
            return len(re.findall(r"\d.*", self.text))
        return len(self.content)


def tables_of_text(text: str, reading: Reading, sheet: Sheet | None = None) -> Iterator[FoundTable]:
    """Yield a text's tables from the top down, reading each only when it is asked for."""
    parts = [(0, text)]
    while parts:
        above, part = parts.pop()
        content: pd.DataFrame | DataError
        try:
            with HeldWarnings() as notices:
                content = read_table("\n" * above + part, reading)  # Lines keep their numbers.
        except SeveralTablesError as several:
            lines = [""] * above + part.split("\n")
            spans = pairwise([above, *several.starts, len(lines)])
            parts += [(start, "\n".join(lines[start:end])) for start, end in spans][::-1]
            continue
        except DataError as error:
            content = error
        yield FoundTable(content, notices, sheet, part, above, parts[-1][0] if parts else None)


def tables_of_sheets(sheets: list[Sheet], reading: Reading) -> Iterator[FoundTable]:
    """Yield the tables of each sheet in turn."""
    for sheet in sheets:
        try:
            text = plain_text(sheet_as_text(sheet.cells(), reading.decimal or "."))
        except DataError as error:
            yield FoundTable(error, [], sheet)
            continue
        with_epoch = replace(reading, counts_days_from_1904=sheet.counts_days_from_1904)
        yield from tables_of_text(text, with_epoch, sheet)


def chosen_table(
    tables: Iterator[FoundTable],
    sheets: list[Sheet],
    is_wanted: Callable[[FoundTable], bool] | None,
) -> pd.DataFrame:
    """Return the first table that is wanted, or else the first, unless it is far too short.

    A fault in that table is never passed over. `sheets` are all those of the file.
    """
    tables, again = tee(tables)
    found = (each for each in tables if not isinstance(each.content, NoTableError))
    others, later = tee(filter(is_wanted, found))
    if (table := next(others, None)) is None:
        if is_wanted:
            return chosen_table(again, sheets, None)
        first = next(again, None)
        if first and len(sheets) < 2:
            raise NoTableError(str(first.content))
        reason = f"{first.name}: {first.content} " if first else ""
        raise NoTableError(f"{reason}No visible sheet that was tried has a table. {listed(sheets)}")
    cure = "To read another, name one of its columns with column=, or save it as a file of its own."
    if len(sheets) > 1:
        cure += f" Or pass sheet=. {listed(sheets)}"
    if longer := _far_longer(table, later):
        warn(
            "short_table", f"{table.name} has only a few rows. {longer.name} is read instead.", cure
        )
        table = longer
    elif table.next_start and not is_wanted:
        warn(
            "more_tables",
            f"Only the first table is read. Another follows line {table.next_start}.",
            cure,
        )
    elif rival := _rival(table, others, sheets):
        warn("rival_table", f"{table.name} is read. {rival.name} could be meant too.", cure)
    if isinstance(table.content, pd.DataFrame):
        release(table.notices)
        return table.content
    if len(sheets) > 1 or table.above or table.next_start:
        raise DataError(f"{table.name}: {table.content} {cure}")
    raise table.content


def _far_longer(table: FoundTable, others: Iterator[FoundTable]) -> FoundTable | None:
    """Return the table to which one of a few rows gives way."""
    content = table.content
    dates = table.length if isinstance(content, DataError) else content.index.nunique()
    longer = (each for each in others if each.length >= _MANY_TIMES * table.length > 0)
    return next(longer, None) if dates <= _FEW_DATES else None


def _rival(
    table: FoundTable, others: Iterator[FoundTable], sheets: list[Sheet]
) -> FoundTable | None:
    """Return the next table. Whoever states no sheet expects the first, so then no other counts."""
    if sheets and table.sheet is not sheets[0]:
        return next(others, None)
    in_sheet = takewhile(lambda each: each.sheet is table.sheet, others)
    return next(in_sheet, None) if table.next_start else None


def listed(sheets: list[Sheet]) -> str:
    """Name a workbook's sheets in a sentence."""
    names = show_all((sheet.name for sheet in sheets), _MOST_LISTED) or "missing"
    hidden = show_all(sheet.name for sheet in sheets if not sheet.visible)
    return f"The sheets are {names}{f' (hidden: {hidden})' if hidden else ''}."

"""A sheet of any workbook, and its cells written out as delimited text."""

import csv
import datetime
import io
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ..errors import DataError

# The filled cells, by row and then by column, from 0. A far cell costs no more than a near one.
Grid = dict[int, dict[int, object]]

MOST_CELLS = 30_000_000
_MOST_LETTERS = 500_000_000
FAR_ROWS, FAR_COLUMNS = 1000, 100


class Sheet(NamedTuple):
    """A sheet, whose cells are loaded when they are asked for."""

    name: str
    visible: bool
    cells: Callable[[], Grid]
    counts_days_from_1904: bool = False


def check_cell_count(count: int) -> None:
    """Refuse a sheet that is too large to write out."""
    if count > MOST_CELLS:
        raise DataError(
            f"The sheet spreads over more than {MOST_CELLS:,} cells, which is the limit. Copy the "
            "table to a new workbook, or save it as CSV."
        )


def grid_of(rows: Iterable[Sequence[object]]) -> Grid:
    """Return the filled cells of some rows."""
    grid: Grid = {}
    for number, row in enumerate(rows):
        if not row:
            continue
        if cells := {at: cell for at, cell in enumerate(row) if cell is not None and cell != ""}:
            grid[number] = cells
    return grid


def sheet_as_text(grid: Grid, decimal: str) -> str:
    """Write a sheet out, a line for each row, so that it is read as any other table is."""
    _check_letters(grid)
    if all(len(row) < 2 for row in grid.values()):  # Delimited text, pasted into one column.
        lines = _places(dict.fromkeys(grid, 2), FAR_ROWS)
        pasted = {lines[at]: cell for at, row in grid.items() for cell in row.values()}
        height = max(pasted, default=-1) + 1
        check_cell_count(height)
        return "\n".join(_cell_as_text(pasted.get(line, ""), decimal) for line in range(height))
    lines = _places({at: len(row) for at, row in grid.items()}, FAR_ROWS)
    columns = _places(Counter(column for at in lines for column in grid[at]), FAR_COLUMNS)
    height, width = max(lines.values()) + 1, max(columns.values(), default=0) + 1
    check_cell_count(height * width)
    rows = [[""] * width for _ in range(height)]
    for at, line in lines.items():
        row = rows[line]
        for column, cell in grid[at].items():
            if column in columns:
                row[columns[column]] = _cell_as_text(cell, decimal)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
    return text.getvalue()


def _places(counts: dict[int, int], far: int) -> dict[int, int]:
    """Return where each filled row or column goes, once wide empty stretches are closed.

    One that holds a single cell, far from all the others, is a slip of the keyboard, and has none.
    """
    places: dict[int, int] = {}
    filled, last, place = sorted(counts), -1, -1
    for at, following in zip(filled, [*filled[1:], None]):
        is_far = at - last > far
        if is_far and counts[at] == 1 and (following is None or following - at > far):
            continue
        place += 2 if is_far else at - last
        places[at], last = place, at
    return places


def _check_letters(grid: Grid) -> None:
    total = sum(len(cell) for row in grid.values() for cell in row.values() if type(cell) is str)
    if total > _MOST_LETTERS:
        raise DataError(
            f"The sheet has more than {_MOST_LETTERS:,} characters, which is the limit. Remove "
            "its columns of text."
        )


def _cell_as_text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal shows that the mark does not separate thousands.
        if text[-4:-3] == "." and "e" not in text:
            text += "0"
        return text.replace(".", decimal)
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    # Excel spells a carriage return as _x000D_, and not every library turns it back.
    return " ".join(str(cell).replace("_x000D_", "\r").replace("\0", "").splitlines())

"""The names of the columns, from the rows above the data."""

from __future__ import annotations

import re
from collections.abc import Hashable

from .._time.integer_dates import DATE_NAME
from .._warn import show
from ..errors import DataError
from .layout import Layout, Row, cell
from .numbers import CURRENCY, shape_of

_UNIT = re.compile(
    rf"[(\[].*[)\]]|(?i:in\s).*|{CURRENCY}(?:\W.*)?|%.*|-+|(?i:units?|shares|points|pts|index|bps?"
    r"|percent|pct|dollars|euros?|count|number|thousands|millions|text|float|y+\W?m+\W?d+)"
)


def read_header(layout: Layout, numeric: list[int]) -> tuple[list[Hashable], int]:
    """Return a name for each column, "" where it has none, and the number of cells in the header.

    Of several header rows, one that tells the columns apart is enough. Otherwise a name is a
    tuple, with a part from each row that varies.
    """
    rows = _header_rows(layout, numeric)
    if not rows:
        return [], 0
    date_name = next(
        (name for row in rows[::-1] if DATE_NAME.search(name := cell(row, layout.date_column))),
        cell(rows[-1], layout.date_column),
    )
    width = max(map(len, rows))
    # pandas puts the index's name on a row of its own, below the levels of the columns.
    levels = [row for row in rows if any(cell(row, column) for column in numeric)] or rows
    stacked = len(levels) < len(rows)
    levels = [row for row in levels if not _is_units(row, numeric)] or levels[:1]
    named = [row for row in levels if DATE_NAME.search(cell(row, layout.date_column))]
    preferred = named[:1] or (levels if stacked else levels[::-1])
    alone = next((row for row in preferred if _tells_apart(row, numeric)), None)
    varying = [_merged_cells_filled(row, width) for row in levels]
    varying = [
        row for row in varying if len({row[column] for column in numeric if column < width}) > 1
    ]
    names: list[Hashable]
    if alone is None and len(varying) > 1:
        names = list(zip(*varying))
    else:
        only = alone or next(
            (row for row in levels if _merged_cells_filled(row, width) in varying), preferred[0]
        )
        names = [cell(only, column) for column in range(width)]
    if layout.date_column < width:
        names[layout.date_column] = date_name
    return names, width


def _header_rows(layout: Layout, numeric: list[int]) -> list[Row]:
    """Return the rows just above the data that reach over its columns, from the top down."""
    rows: list[Row] = []
    for number in range(layout.first - 1, -1, -1):
        row = [" ".join(text.split()) for text in layout.rows[number]]
        filled = [text for text in row if text.strip("-=:_+ ")]
        if not filled:
            if any(
                cell(each, column) and not _is_units(each, numeric)
                for each in rows
                for column in numeric
            ):
                break
            continue
        row[0] = row[0].lstrip("# ")
        if _holds_values(row, layout.date_column, numeric):
            if rows:
                break
            raise DataError(
                f"Line {number + 1} has numbers, but {show(cell(row, layout.date_column))} is no "
                "date. Correct the date, or remove the line."
            )
        is_title = len(filled) == 1 and bool(row[0]) and not DATE_NAME.fullmatch(row[0])
        if is_title or (rows and len(numeric) > 1 and len(filled) <= 2 and row[0].endswith(":")):
            if rows:
                break
            if not _lacks_date_name(row, layout):
                continue
        rows.insert(0, ["", *row] if _lacks_date_name(row, layout) else row)
    return rows


def _lacks_date_name(row: Row, layout: Layout) -> bool:
    """Tell a header that is one cell short because the dates have no name, as R writes it."""
    lengths = {len(each) for each in layout.sample if each[-1]}
    short = (
        layout.date_column == 0
        and lengths == {len(row) + 1}
        and " " not in row[0] * (len(row) == 1)
    )
    return short and bool(row[0]) and not DATE_NAME.search(row[0])


def _holds_values(row: Row, date_column: int, numeric: list[int]) -> bool:
    """Tell a row of data whose date is broken from a header, even one with numbers for names."""
    cells = [cell(row, column) for column in numeric]
    numbers, label = [text for text in cells if shape_of(text).marks], cell(row, date_column)
    if not numbers or any(not (shape_of(text).marks or shape_of(text).gap) for text in cells):
        return False
    if re.search(r"\d", label):
        return True
    return not DATE_NAME.search(label) and not all(text.isdecimal() for text in numbers)


def _is_units(row: Row, numeric: list[int]) -> bool:
    return all(_UNIT.fullmatch(text) for column in numeric if (text := cell(row, column)))


def _tells_apart(row: Row, numeric: list[int]) -> bool:
    names = [cell(row, column) for column in numeric]
    return all(names) and len(set(names)) == len(names)


def _merged_cells_filled(row: Row, width: int) -> Row:
    filled = [cell(row, 0)]
    for column in range(1, width):
        filled.append(cell(row, column) or (filled[-1] if column > 1 else ""))
    return filled

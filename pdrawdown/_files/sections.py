"""Where one table ends and the next begins, in a text that has several, one below another."""

import re
from collections.abc import Iterator

from .._dates.cells import is_date, is_text_date
from .._dates.integer_dates import DATE_NAME
from .layout import Row, cell
from .layouts.dates_down import best_separator
from .layouts.head import PREVIEW_COLUMNS, PREVIEW_LETTERS, Head, split_line
from .numbers import shape_of


def table_starts(head: Head) -> list[int]:
    """Return the number of lines above each table but the first.

    A table starts with a heading that names its columns. One that repeats the last title and
    header, as each printed page does, continues the table above it.
    """
    starts: list[int] = []
    known: set[tuple[str, ...]] = set()
    for above, heading, below in _headings(head):
        labels = {tuple(filter(None, row)) for row in heading if any(row)}
        # A title with digits, such as "Page 2", may differ within one table.
        labels = {each for each in labels if len(each) > 1 or not re.search(r"\d", each[0])}
        repeats = labels <= known or (len(known) > 1 and labels > known)
        if not repeats and _names_columns(heading, below, is_first=not starts):
            starts.append(above)
            known = labels
    return starts[1:]


def _headings(head: Head) -> Iterator[tuple[int, list[Row], Row]]:
    """Yield each run of lines without dates or numbers: the lines above, its rows, and the next."""
    if (separator := best_separator(head)) is None:
        return
    text, edge = f"\n{head.text}\n", rf"\n{re.escape(separator[0])}"
    # Nearly every line of data has a cell of digits, and a pattern passes over those quickly.
    digits = rf"(?<![^{edge}])[^\w{edge}]*+\d[^A-Za-z{edge}]*+[{edge}]"
    line = position = 0
    for run in re.finditer(rf"\n((?:(?!.*?{digits}).*\n)++)(?=(.*))", text):
        line += text.count("\n", position, run.start())
        position, heading = run.start(), []
        for number, each in enumerate([*run[1].split("\n")[:-1], run[2]], line):
            row = split_line(each[:PREVIEW_LETTERS], separator, PREVIEW_COLUMNS)
            if not any(shape_of(label).marks or is_date(label) for label in row):
                heading.append(["" if shape_of(label).gap else label for label in row])
            elif heading:
                yield number - len(heading), heading, row
                heading = []


def _names_columns(heading: list[Row], below: Row, *, is_first: bool) -> bool:
    """Tell a header over a date and numbers from a remark among the rows."""
    dates = [
        column
        for column, text in enumerate(below)
        if (is_date(text) and any(DATE_NAME.search(cell(row, column)) for row in heading))
        or (column == 0 and (is_text_date(text) or (is_date(text) and not cell(heading[-1], 0))))
    ]
    numbers = [c for c, text in enumerate(below) if shape_of(text).marks and c not in dates[:1]]
    covered = any(2 * sum(bool(cell(row, c)) for c in numbers) > len(numbers) for row in heading)
    words = " ".join(heading[-1]).split()
    stands_out = is_first or len(heading) > 1 or any(map(DATE_NAME.fullmatch, words))
    return bool(dates) and covered and stands_out

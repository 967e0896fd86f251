"""The usual table: one column of dates, and a column for each series."""

import re
from collections import Counter

from ..._dates.cells import is_date, is_text_date
from ..._dates.integer_dates import DATE_NAME
from ..._warn import show
from ..layout import SAMPLE_ROWS, Layout, NoTableError, Row, cell
from ..numbers import shape_of
from .head import SEPARATORS, Head

_YYYYMMDD = re.compile(r"(?:19|20)\d{4}[0-3]\d")
_HALF_CUT = re.compile(r"[-\d][^\t;|]*[\t;|]")


def find(head: Head) -> list[Layout]:
    """Return the one table, or raise `NoTableError`."""
    separator = best_separator(head)
    preview = head.previews.get(separator or "", [])
    column = _date_column(preview, head.text)
    first = None if column is None else _first_row(preview, column)
    if separator is None or column is None or first is None:
        raise _no_table(head)
    text, delimiter, start = head.delimited(separator, first)
    layout = Layout(
        text=text,
        separator=delimiter,
        rows=head.rows(separator),
        date_column=column,
        first=first,
        start=start,
        spaced=separator not in SEPARATORS,
    )
    return [layout]


def best_separator(head: Head) -> str | None:
    """Return the first separator that gives about as many rows of data as any does."""
    scores = {separator: _score(rows) for separator, rows in head.previews.items()}
    best = max(scores.values(), default=0)
    return next((each for each, score in scores.items() if best and score >= 0.8 * best), None)


def _holds_data(row: Row, column: int) -> bool:
    others = (text for place, text in enumerate(row) if place != column)
    return is_date(cell(row, column)) and any(shape_of(text).marks for text in others)


def _score(rows: list[Row]) -> int:
    """Count the rows that a separator cuts into a date, a number and nothing half-cut."""
    return sum(
        any(_holds_data(row, column) for column in range(min(len(row), 12)))
        and not any(map(_HALF_CUT.match, row))
        for row in rows
    )


def _no_table(head: Head) -> NoTableError:
    lines = [line.strip() for line in head.lines if line.strip()] or [""]
    if lines[0].startswith(("<", "{", "[")) and not re.match(r"<[A-Z]+>[,;\t]", lines[0]):
        return NoTableError("The file holds HTML, XML or JSON, not a table. Export it as CSV.")
    return NoTableError(
        "No table with a column of dates and one of numbers was found; a line reads "
        f"{show(lines[len(lines) // 2][:80])}. Write the dates as 2024-01-31. For data without "
        "dates, use pandas.read_csv."
    )


def _date_column(rows: list[Row], text: str) -> int | None:
    """Return the column that most clearly dates the rows.

    Dates that are written or named as such beat numbers that may be ids. Then prefer dates that
    vary, then text to digits, then a telling name, then the leftmost.
    """
    filled = [row for row in rows if any(shape_of(each).marks for each in row)]
    counts = Counter(place for row in filled for place, each in enumerate(row) if is_date(each))
    # A header may have names like dates, as dec1 is for the first decile.
    heads = [row for row in rows[:60] if row not in filled or not any(map(is_text_date, row))]
    shift = _has_row_names(rows)
    ranks = {}
    for column in (each for each in counts if 2 * counts[each] >= max(counts.values())):
        dates = [cell(row, column) for row in filled if is_date(cell(row, column))]
        names = [cell(row, column - shift).casefold() for row in heads]
        in_text = 2 * sum(map(is_text_date, dates)) > len(dates)
        named = any(DATE_NAME.search(name) for name in names)
        clear = in_text or named or all(map(_YYYYMMDD.fullmatch, dates))
        # In a long table, all the first rows may be of one date.
        varies = len(set(dates)) > 1 or 2 * text.count(dates[0]) < text.count("\n") - SAMPLE_ROWS
        if clear or column == 0:
            ranks[column] = clear, varies, in_text, "date" in names, named, -column
    return max(ranks, key=ranks.__getitem__, default=None)


def _has_row_names(rows: list[Row]) -> bool:
    """Tell rows that start with their number, under a header without a cell for it, as in R."""
    header, *body = [row for row in rows if row] or [[]]
    numbered = all(len(row) == len(header) + 1 and row[0].isdecimal() for row in body)
    return numbered and not all(is_date(row[0]) for row in body)


def _first_row(rows: list[Row], column: int) -> int | None:
    """Return the first dated row, passing over dates in the lines above the header."""
    dated = [number for number, row in enumerate(rows) if is_date(cell(row, column))]
    with_data = [number for number in dated if _holds_data(rows[number], column)]
    if not with_data:
        return None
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

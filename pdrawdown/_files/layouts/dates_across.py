"""A row for each series and a column for each date, as the World Bank and Eurostat write them."""

import re
from collections import Counter
from collections.abc import Hashable
from itertools import pairwise

from ..._dates.cells import is_date, is_text_date
from ..._dates.integer_dates import DATE_NAME
from ..._warn import show, show_all, warn
from ...errors import DataError
from ..layout import Layout, Row, SeveralTablesError, cell
from ..numbers import shape_of
from ..rows import is_total
from .head import SEPARATORS, Head

# R writes X1960, and the World Bank's DataBank 1960 [YR1960].
_DECORATED = re.compile(r"(?:X|YR|FY ?)?(\d{4}(?:[MQ]\d\d?)?)(?:\.0| \[\w+\])?")
# Eurostat marks a gap with a colon, and may add letters for "provisional" and the like.
_FLAGGED = re.compile(r"(?::|([-\d.,]+))(?: ?[bcdefnprsuz]{1,3})?")
_HEADER_ROWS = 40


def find(head: Head) -> list[Layout]:
    """Return the table transposed, each series under its label."""
    for separator, preview in head.previews.items():
        for number, row in enumerate(preview[:_HEADER_ROWS]):
            if dates := _dates(row):
                if _heads_series(row, dates, preview[number + 1 : number + _HEADER_ROWS]):
                    return _transposed(head, separator, number)
                break
    return []


def _dates(row: Row) -> dict[int, str]:
    """Return a header's dates by column: distinct, written alike, and most of its later cells."""
    texts = [found[1] if (found := _DECORATED.fullmatch(text)) else text for text in row]
    kinds = {
        place: 0 if is_text_date(text) else len(text)
        for place, text in enumerate(texts)
        if is_text_date(text) or (text.isdecimal() and is_date(text))
    }
    if len(kinds) < 2:
        return {}
    kind = Counter(kinds.values()).most_common(1)[0][0]
    dates = {place: texts[place] for place in kinds if kinds[place] == kind}
    labels, later = list(dates.values()), [text for text in row[min(dates) :] if text]
    in_order = not kind or labels in (sorted(labels), sorted(labels, reverse=True))
    enough = len(dates) >= (2 if len(dates) == len(later) else 3) and 2 * len(dates) > len(later)
    return dates if enough and in_order and len(set(labels)) == len(labels) else {}


def _heads_series(header: Row, dates: dict[int, str], below: list[Row]) -> bool:
    """Tell dates that label the columns from maturities or tickers above a column of dates."""
    rows = [row for row in below if any(shape_of(_value(cell(row, c))).marks for c in dates)]
    for column in range(max(dates) + 1):
        name, texts = cell(header, column), [cell(row, column) for row in rows]
        may_date_rows = not name or DATE_NAME.fullmatch(name) or is_date(name)
        if column in dates:
            is_one = is_text_date if column or is_text_date(name) else is_date
        elif column == 0 or may_date_rows:
            is_one = is_date if may_date_rows or DATE_NAME.search(name) else _is_date_but_no_code
        else:
            continue
        if 2 * sum(map(is_one, texts)) > len(texts):
            return False
    return bool(rows) and (min(dates) > 0 or len(dates) > 2)


def _is_date_but_no_code(text: str) -> bool:
    return is_date(text) and not (text.isdecimal() and len(text) == 5)


def _value(text: str) -> str:
    return "" if text.startswith(":") else text.partition(" ")[0]


def _transposed(head: Head, separator: str, header_row: int) -> list[Layout]:
    (_, header), *lines = head.rows_from(separator, header_row).items()
    if not (dates := _dates(header)):
        return []
    flagged = any("\\" in text for text in header[: min(dates)])
    series: list[Row] = []
    for line, row in lines:
        if row == header:
            continue
        if series and _is_another_header(row):
            raise SeveralTablesError([line - 1])
        for column in dates:
            if cell(row, column) == ":" or (flagged and column < len(row)):
                found = _FLAGGED.fullmatch(row[column])
                row[column] = found[1] or "" if found else row[column]
        if any(shape_of(cell(row, column)).marks for column in dates):
            _check_width(row, header, line, spaced=separator not in SEPARATORS)
            series.append(row)
    _warn_of_undated(header, dates, series)
    table = Layout.rearranged(
        [[date, *(cell(row, column) for row in series)] for column, date in dates.items()],
        names=["", *_names([row[: min(dates)] for row in series])],
        places=[f"The data for {show(date)}" for date in dates.values()],
        separator=separator if separator in SEPARATORS else "\t",
    )
    return [table] if series else []


def _is_another_header(row: Row) -> bool:
    labels = list(_dates(row[:20]).values())
    if len(labels) < 3 or is_text_date(labels[0]):
        return len(labels) >= 3
    return all(abs(int(later) - int(earlier)) == 1 for earlier, later in pairwise(labels))


def _check_width(row: Row, header: Row, line: int, *, spaced: bool) -> None:
    if any(row[len(header) :]) or (spaced and len(row) != len(header)):
        raise DataError(
            f"Line {line} has {len(row)} cells under a header of {len(header)}, so its values "
            "cannot be matched to their dates. Save the file as CSV, with a cell for each date "
            "and quotes around any name or number that holds the separator."
        )


def _warn_of_undated(header: Row, dates: dict[int, str], series: list[Row]) -> None:
    undated = [
        header[column]
        for column in range(min(dates), len(header))
        if column not in dates
        and not is_total(header[column])
        and any(shape_of(cell(row, column)).marks for row in series)
    ]
    if undated:
        warn(
            "undated_columns",
            f"The dates run across the file. The numbers under {show_all(undated)} have no date, "
            "and are left out.",
            "To read them, head each column with its date.",
        )


def _names(labels: list[Row]) -> list[Hashable]:
    """Name each series by the first label that tells them apart, or else by those that vary."""
    columns = [column for column in zip(*labels) if any(column)]
    for column in sorted(columns, key=lambda column: all(map(str.isdecimal, column))):
        if all(column) and len(set(column)) == len(column):
            return list(column)
    levels: list[tuple[str, ...]] = []
    for column in columns:
        if len(set(zip(*levels, column))) > max(len(set(zip(*levels))), 1):
            levels.append(column)
    if len(levels) > 1:
        return list(zip(*levels))
    return list((levels or columns or [("",) * len(labels)])[0])

"""A column of dates for each security, as Bloomberg's and Refinitiv's sheets have."""

import re
from collections.abc import Callable, Hashable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from ..._dates.cells import CLOCK, is_date, is_text_date
from ..._dates.integer_dates import DATE_NAME
from ..layout import Layout, Row, cell
from ..numbers import shape_of
from .dates_down import best_separator
from .head import SEPARATORS, Head

# Dates with such names are events of one trade or payment, so the row holds them together.
_EVENT = re.compile(
    r"(?<![a-z])(?:entry|exit|open|opened|close|closed|buy|sell|bought|sold|purchase|sale|record|ex"
    r"|pay|payable|payment|settle|settlement|trade|expiry|expiration|maturity|start|end|peak|trough"
    r"|recovery|in|out)(?![a-z])",
    re.IGNORECASE,
)
_OUTCOME = re.compile(r"profit|p ?[&n/] ?l(?![a-z])|gain", re.IGNORECASE)
_DATE_WORD = re.compile(r"timestamp|dates?|datum|time|fecha|[\W_]", re.IGNORECASE)
_HEADER_ROWS = 40


class DatedBlock(NamedTuple):
    """The columns of a security: its dates (and times), its numbers, and any text beside them."""

    dates: list[int]
    values: list[int]
    beside: list[int]


def find(head: Head) -> list[Layout]:
    """Return a table for each security, by its own dates."""
    if not any(_may_have_blocks(row) for rows in head.previews.values() for row in rows[:60]):
        return []
    separator = best_separator(head)
    if separator is None or separator not in SEPARATORS:
        return []
    rows = head.rows(separator)
    first = next((number for number, row in enumerate(rows) if _is_data(row)), len(rows))
    headers = [[" ".join(text.split()) for text in row] for row in rows[:first] if any(row)]
    headers, sample = headers[-_HEADER_ROWS:], rows[first:]
    if sum(bool(block.values) for block in _blocks(headers, sample)) < 2:
        return []
    lines = head.rows_from(separator, first)
    body = list(lines.values())
    blocks = _blocks(headers, body)  # Again, since a field may be empty in all the first rows.
    if not _are_securities(blocks, headers, body):
        return []
    blocks = [block for block in blocks if block.values]
    named = zip(blocks, _names(blocks, headers, sample))
    return [_table(block, names, lines, separator) for block, names in named]


def _may_have_blocks(row: Row) -> bool:
    names = [name for text in row if DATE_NAME.search(name := _unnumbered(text))]
    return sum(map(is_text_date, row)) > 1 or len(set(names)) < len(names)


def _unnumbered(name: str) -> str:
    """Return Date for Date.1 or Date_2."""
    return name.rstrip("0123456789._ ").casefold()


def _is_number(text: str) -> bool:
    return bool(shape_of(text).marks) and not is_text_date(text)


def _is_data(row: Row) -> bool:
    dates = [place for place, text in enumerate(row) if is_date(text)]
    return bool(dates) and any(_is_number(t) for place, t in enumerate(row) if place != dates[0])


def _date_name(headers: list[Row], column: int) -> str:
    names = [cell(row, column) for row in headers[::-1]]
    return next((name for name in names if DATE_NAME.search(name)), names[0] if names else "")


def _blocks(headers: list[Row], sample: list[Row]) -> list[DatedBlock]:
    width = max(map(len, sample), default=0)
    columns = [
        list(islice(filter(None, (cell(row, column) for row in sample)), 60))
        for column in range(width)
    ]
    names = [_unnumbered(_date_name(headers, column)) for column in range(width)]

    def mostly(test: Callable[[str], object], column: int) -> bool:
        texts = [text for text in columns[column] if not shape_of(text).gap]
        return 2 * sum(map(bool, map(test, texts))) > len(texts)

    def holds_dates(column: int) -> bool:
        if len(set(columns[column])) == 1 and len(columns[column]) > 2:
            return False
        if DATE_NAME.search(names[column]) and names.count(names[column]) > 1:
            return mostly(is_date, column)
        return mostly(is_text_date, column)

    starts = [column for column in range(width) if holds_dates(column)]
    with_numbers = {c for c in range(width) if any(_is_number(cell(row, c)) for row in sample)}
    numeric = {
        column
        for column in with_numbers.difference(starts)
        if not mostly(lambda text: not _is_number(text), column)
    }
    dates_last = bool(starts) and starts[-1] - 1 in numeric and max(numeric) < starts[-1]
    edges = [-1, *starts] if dates_last else [*starts, width]
    blocks = []
    for start, (left, right) in zip(starts, pairwise(edges)):
        span = range(left + 1, right)
        clock = [c for c in span[:1] if not dates_last and mostly(CLOCK.fullmatch, c)]
        before = [start - 1] if start and start - 1 not in {*numeric, *starts} else []
        words = [column for column in span if column not in numeric and column not in clock]
        values = [column for column in span if column in numeric]
        beside = before + words if starts[0] else words + before
        blocks.append(DatedBlock(dates=[start, *clock], values=values, beside=beside))
    return blocks


def _are_securities(blocks: list[DatedBlock], headers: list[Row], rows: list[Row]) -> bool:
    """Tell independent histories from one table with several dates in a row."""
    starts = [block.dates[0] for block in blocks]
    names = [_date_name(headers, start) for start in starts]
    dated = [[is_date(cell(row, start)) for row in rows] for start in starts]
    side_by_side = all(each == dated[0] for each in dated)
    spaced = all(not any(cell(row, start - 1) for row in rows) for start in starts[1:])
    same_width = len({len(block.values) for block in blocks}) == 1
    events = [name for name in names if _EVENT.search(re.sub("(?<=[a-z])(?=[A-Z])", " ", name))]
    if events and len(set(map(_unnumbered, names))) > 1:
        return spaced and len(events) < len(names)
    if spaced:
        return True
    if not same_width and any(_OUTCOME.search(text) for row in headers[-1:] for text in row):
        return False
    if len(set(map(_unnumbered, names))) == 1:
        return True
    if same_width and all(_DATE_WORD.sub("", name) for name in names):
        return not side_by_side or not _in_turn(rows, starts) or _repeat_fields(blocks, headers)
    # Histories of unequal lengths each start at the top, and have no holes.
    return not side_by_side and all(each == sorted(each, reverse=True) for each in dated)


def _in_turn(rows: list[Row], starts: list[int]) -> bool:
    """Tell dates that differ within nearly every row, as those of a purchase and a sale do."""
    return 10 * sum(len({cell(row, start) for start in starts}) > 1 for row in rows) > 9 * len(rows)


def _repeat_fields(blocks: list[DatedBlock], headers: list[Row]) -> bool:
    """Tell blocks that have the same fields, or whose dates and values share a name."""
    fields = [[cell(headers[-1], column) for column in block.values] for block in blocks]
    owners = [_DATE_WORD.sub("", _date_name(headers, block.dates[0])) for block in blocks]
    return all(each == fields[0] for each in fields) or all(
        owner == _DATE_WORD.sub("", each[0]) or (owner.isupper() and owner in each[0])
        for owner, each in zip(owners, fields)
    )


def _labels_of_blocks(
    blocks: list[DatedBlock], headers: list[Row], sample: list[Row]
) -> Iterator[Row]:
    """Yield each row of labels that could name the securities, the likeliest first."""

    def only(texts: list[str]) -> str:
        found = set(filter(None, texts))
        return found.pop() if len(found) == 1 and not is_text_date(min(found)) else ""

    for row in headers:
        yield [only([cell(row, column) for column in block.values]) for block in blocks]
        yield [_owner(only([cell(row, block.dates[0])])) for block in blocks]
    for side in range(min(len(block.beside) for block in blocks)):
        for rows in (sample[:60], *([row] for row in headers)):
            yield [only([cell(row, block.beside[side]) for row in rows]) for block in blocks]


def _owner(name: str) -> str:
    """Return SPX for SPX or "SPX Date", and nothing for Date.1."""
    if DATE_NAME.search(name) and not _DATE_WORD.sub("", _unnumbered(name)):
        return ""
    return re.sub(r"(?i)^date[ _]|[ _]date$", "", name)


def _names(blocks: list[DatedBlock], headers: list[Row], sample: list[Row]) -> list[list[Hashable]]:
    """Name the values by security, and also by field if a security has several."""
    columns = [column for block in blocks for column in block.values]
    filled = [row for row in headers if all(cell(row, column) for column in columns)]
    several = [
        row
        for row in filled
        if any(len({row[column] for column in block.values}) > 1 for block in blocks)
    ]
    row = (several or filled or headers or [[]])[-1]
    fields = [[cell(row, column) for column in block.values] for block in blocks]
    labels = [each for each in _labels_of_blocks(blocks, headers, sample) if all(each)]
    distinct = [each for each in labels if len(set(each)) == len(each)]
    varying = [each for each in labels if len(set(each)) > 1]
    if distinct and len(columns) == len(blocks):
        return [[security] for security in distinct[0]]
    if not varying or varying[0] == [each[0] for each in fields]:
        return [list(each) for each in fields]
    securities = (distinct or varying)[0]
    return [[(name, field) for field in each] for name, each in zip(securities, fields)]


def _table(
    block: DatedBlock, names: list[Hashable], lines: dict[int, Row], separator: str
) -> Layout:
    columns = block.dates + block.values
    rows = {line: [cell(row, column) for column in columns] for line, row in lines.items()}
    rows = {line: row for line, row in rows.items() if any(row)}
    names = [*["Date", "Time"][: len(block.dates)], *names]
    places = [f"Line {line}" for line in rows]
    return Layout.rearranged(list(rows.values()), names=names, places=places, separator=separator)

"""The names of the columns, from the rows above the data."""

import re
from collections import Counter
from collections.abc import Hashable

from .._dates.integer_dates import DATE_NAME
from .._warn import show
from ..errors import DataError
from .layout import Layout, Row, cell
from .numbers import CURRENCY, shape_of

_UNIT = re.compile(
    rf"[(\[].*[)\]]|(?i:in\s).*|{CURRENCY}(?:\W.*)?|%.*|-+|(?i:units?|shares|points|pts|index|bps?"
    r"|percent|pct|dollars|euros?|count|number|thousands|millions|text|float|y+\W?m+\W?d+)"
)
_METADATA = re.compile(
    r"^(?:(?:pre)?units?|currency|ccy|source|frequency|decimals?|dimension|(?:time )?format|comment"
    r"|(?:important )?notes?|multiplier|magnitude|scale|last updated?|updated|next release"
    r"|(?:publication|release|start|end|base|inception) date|seasonal|einheit|währung|quelle"
    r"|dezimalstellen|kommentar|stand vom|frequenz|unité|devise|unidad|fuente|moneda)\b",
    re.IGNORECASE,
)
_CODE = re.compile(r"\b(?:id|code|ticker|symbol|name|mnemonic|isin|field)\b", re.IGNORECASE)


def read_header(layout: Layout, numeric: list[int]) -> tuple[list[Hashable], int]:
    """Return a name for each column, "" where it has none, and the number of cells in the header.

    Of several header rows, one that tells the columns apart is enough. Otherwise a name is a
    tuple, with a part from each row that varies.
    """
    if layout.names is not None:
        return layout.names, len(layout.names)
    rows = _without_metadata(_header_rows(layout, numeric), layout.date_column, numeric)
    if not rows:
        return [], 0
    above = [cell(row, layout.date_column) for row in rows[::-1]]
    date_name = next(filter(DATE_NAME.search, above), above[0])
    width = max(map(len, rows))
    # pandas puts the index's name on a row of its own, below the levels of the columns.
    rows = _with_groups_named(rows, layout.date_column, numeric)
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
    if alone is None and _is_wrapped(levels, numeric):
        names = list(_unwrapped(levels, width))
    elif alone is None and len(varying) > 1:
        # An empty column between two groups belongs to neither.
        used = [any(cell(row, column) for row in levels) for column in range(width)]
        names = [name if used[c] or c in numeric else "" for c, name in enumerate(zip(*varying))]
    else:
        differing = (row for row in levels if _merged_cells_filled(row, width) in varying)
        only = alone or next(differing, preferred[0])
        names = [cell(only, column) for column in range(width)]
    if layout.date_column < width:
        names[layout.date_column] = date_name
    return names, width


def _header_rows(layout: Layout, numeric: list[int]) -> list[Row]:
    """Return the rows just above the data that reach over its columns, from the top down."""
    rows: list[Row] = []
    below: Row = []
    for number in range(layout.first - 1, -1, -1):
        row = [" ".join(text.split()) for text in layout.rows[number]]
        filled = [text for text in row if text.strip("-=:_+ ")]
        if not filled:
            named = (each for each in rows if any(cell(each, column) for column in numeric))
            if not all(_is_units(each, numeric) for each in named):
                break
            continue
        row[0] = row[0].lstrip("# ")
        if _holds_values(row, layout.date_column, numeric):
            if _METADATA.search(cell(row, layout.date_column)):
                continue
            if rows:
                break
            line = layout.text.count("\n", 0, layout.start) + 1 - (layout.first - number)
            raise DataError(
                f"Line {line} has numbers, but {show(cell(row, layout.date_column))} is no "
                "date. Write all the dates one way, as in 2024-01-31."
            )
        is_title = len(filled) == 1 and bool(row[0]) and not DATE_NAME.fullmatch(row[0])
        if is_title or (rows and len(numeric) > 1 and len(filled) <= 2 and row[0].endswith(":")):
            if rows:
                break
            if not _lacks_date_name(row, layout):
                continue
        if _continues(row, below, layout):
            row = [*row[:-1], f"{row[-1]} {below[0]}".strip(), *below[1:]]
            del rows[0]
        below = row
        rows.insert(0, ["", *row] if _lacks_date_name(row, layout) else row)
    return rows


def _continues(upper: Row, lower: Row, layout: Layout) -> bool:
    """Tell a header that a line break without quotes has cut in two."""
    width = len(layout.sample[0])
    names_dates = DATE_NAME.search(cell(upper, layout.date_column)) or not upper[0]
    fits = min(len(upper), len(lower)) > 1 and len(upper) + len(lower) - 1 == width
    return fits and bool(names_dates) and not upper[0].endswith(":")


def _without_metadata(rows: list[Row], date_column: int, numeric: list[int]) -> list[Row]:
    """Drop the rows that give the series' unit, source and the like under their names."""
    labels = [cell(row, date_column) for row in rows]
    described = [bool(_METADATA.search(label)) for label in labels]
    if not any(described) or any(map(DATE_NAME.fullmatch, labels[-1:])):
        return rows
    # From the first such row on, all are of its kind, unless they name the dates or a code.
    start = described.index(True)
    later = [
        row
        for row, label, known in zip(rows[start:], labels[start:], described[start:])
        if not known and (DATE_NAME.search(label) or _CODE.search(label) or not label)
    ]
    kept = rows[:start] + later
    if not any(cell(row, column) for row in kept for column in numeric):
        return rows
    # A central bank puts the series' key first, with a long description below it.
    keyed = start and not later and not labels[0] and _tells_apart(rows[0], numeric)
    return rows[:1] if keyed else kept


def _with_groups_named(rows: list[Row], date_column: int, numeric: list[int]) -> list[Row]:
    """Repeat a name that stands once above a group of fields, wherever in the group it stands."""
    start, fields = date_column + 1, rows[-1][date_column + 1 :]
    size = fields.index(fields[0], 1) if fields and fields[0] in fields[1:] else 0
    differs = any(a != b and b for a, b in zip(fields, fields[size:]))
    if size < 2 or not all(fields[:size]) or differs:
        return rows
    named: list[Row] = []
    for row in rows[:-1]:
        groups = [row[at : at + size] for at in range(start, start + len(fields), size)]
        if any(sum(map(bool, group)) > 1 for group in groups):
            named.append(row)
            continue
        spread = row[:start] + ["".join(group) for group in groups for _ in range(size)]
        # Where names miss the numbers, one row of them is enough: a row of codes adds nothing.
        beside_numbers = not any(cell(row, column) for column in numeric)
        if not (beside_numbers and named and len(set(named[-1])) >= len(set(spread))):
            named.append(spread)
    return [*named, rows[-1]]


def _is_wrapped(rows: list[Row], numeric: list[int]) -> bool:
    """Tell names that are typed down several rows, a word or two in each, as in Shiller's sheet."""
    counts = Counter(cell(rows[-1], column) for column in numeric)
    ragged = sum(not all(cell(row, column) for column in numeric) for row in rows[:-1])
    return ragged > 1 and 3 * sum(count == 1 for count in counts.values()) >= len(numeric)


def _unwrapped(rows: list[Row], width: int) -> Row:
    """Return the last row's names, with the words above them where they repeat."""
    counts = Counter(rows[-1])
    return [
        name
        if (name := cell(rows[-1], column)) and counts[name] == 1
        else " ".join(filter(None, (cell(row, column) for row in rows)))
        for column in range(width)
    ]


def _lacks_date_name(row: Row, layout: Layout) -> bool:
    """Tell a header that is one cell short because the dates have no name, as R writes it."""
    lengths = {len(each) for each in layout.sample if each[-1]}
    if layout.date_column > 0:  # R's row numbers, which have no name either.
        numbered = all(each[0].isdecimal() for each in layout.sample)
        named = DATE_NAME.search(cell(row, layout.date_column - 1))
        return lengths == {len(row) + 1} and numbered and bool(named)
    short = lengths == {len(row) + 1} and " " not in row[0] * (len(row) == 1)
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

"""Delimited text as a DataFrame by date."""

from collections import Counter
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Flags
from .._time.timeline import time_order
from .._warn import show_all, warn, within
from ..errors import DataError
from .columns import (
    Column,
    Sampled,
    as_column,
    as_text,
    check_cell_lengths,
    checked_numbers,
    decimal_mark,
    file_mark,
    sample_columns,
    split_body,
)
from .header import read_header
from .index import date_columns, read_index
from .layout import Layout, Reading, SeveralTablesError, check_size, matching
from .layouts import find_layouts
from .layouts.head import Head
from .layouts.scratch_cells import scratch_columns
from .layouts.trades import warn_of_overlapping_trades, warn_of_paired_trades
from .numbers import Cells
from .rows import check_undated, end_of_table
from .sections import table_starts


def read_table(text: str, reading: Reading) -> pd.DataFrame:
    """Return the table in a text, or raise `SeveralTablesError`."""
    check_cell_lengths(text)
    head = Head.of(text)
    if starts := table_starts(head):
        raise SeveralTablesError(starts)
    layouts = find_layouts(head)
    table = _read_layout(layouts[0], reading) if len(layouts) == 1 else _blocks(layouts, reading)
    warn_of_paired_trades(table)
    warn_of_overlapping_trades(table)
    return table


def _blocks(layouts: list[Layout], reading: Reading) -> pd.DataFrame:
    """Read blocks that stand side by side. A faulty one is left out, unless it is asked for."""
    tables, faults = [], 0
    for number, layout in enumerate(layouts, 1):
        names = (layout.names or [])[1:]
        try:
            tables.append(_read_layout(layout, reading))
        except DataError as error:
            block = f"Block {number}, with {show_all(names, 3)}, cannot be read:"
            faults += 1
            if faults == len(layouts) or any(matching(names, c) for c in reading.columns):
                raise within(block, error) from None
            cure = error.cure or "Mend it in the file."
            warn("unread_block", f"{block} {error.cause} It is left out.", cure)
    return _joined(tables)


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Join tables by date. A date that one of them repeats keeps all its rows."""
    if len({table.index.tz is None for table in tables}) > 1:
        raise DataError(
            "Some columns of dates have a time zone and others have none, so they cannot be "
            "joined. Write them all one way."
        )
    keyed = [table.set_index(table.groupby(level=0).cumcount(), append=True) for table in tables]
    joined = pd.concat(keyed, axis=1, sort=False).sort_index().droplevel(1)
    names = [name for table in tables for name in table.columns]
    if all(str(name).startswith("Unnamed: ") for name in names):
        names = []
    return joined.set_axis(_labels(list(range(joined.shape[1])), names), axis=1)


def _read_layout(layout: Layout, reading: Reading) -> pd.DataFrame:
    mark = reading.decimal
    sample = sample_columns(layout)
    numeric = [place for place, each in sample.items() if each.mostly_numbers and each.has_numbers]
    names, header_width = read_header(layout, numeric)
    date_parts = date_columns(layout, names)
    sample = {column: cells for column, cells in sample.items() if column not in date_parts}
    body = split_body(layout, sample, mark)
    check_size(columns=len(names), rows=len(body[0]), letters=len(layout.text))
    labels, times = read_index(layout, [as_text(body[column]) for column in date_parts], reading)
    columns = {
        place: as_column(each, layout) for place, each in enumerate(body) if place not in date_parts
    }
    for place in scratch_columns(columns, names, np.asarray(times.notna())):
        columns[place] = np.full(len(times), np.nan)
        names = ["" if each == place else name for each, name in enumerate(names)]
    rows = _data_rows(layout, labels, times, columns, numeric)
    _check_widths(layout, columns, rows, header_width)
    table = _read_columns(layout, columns, rows, names, mark, file_mark(sample.values()))
    name = names[layout.date_column] if layout.date_column < len(names) else None
    table.index = pd.DatetimeIndex(times[rows], name=name or None, freq=None)
    if table.index.unit != "us" and not table.index.nanosecond.any():
        table.index = table.index.as_unit("us")
    if not table.index.is_monotonic_increasing:
        table = table.iloc[time_order(table.index.asi8)]
    return table


def _filled(column: Column) -> Flags:
    return column.numbers if isinstance(column, Cells) else ~np.isnan(column)


def _data_rows(
    layout: Layout,
    labels: list[str],
    times: pd.DatetimeIndex,
    columns: dict[int, Column],
    numeric: list[int],
) -> Flags:
    """Tell the rows of data from the blank lines, totals and footers among and below them."""
    dated = np.array(times.notna())
    has_numbers = np.any([_filled(columns[place]) for place in numeric if place in columns], axis=0)
    has_numbers = np.broadcast_to(has_numbers, len(dated))
    if not dated.all():
        texts = [each for each in columns.values() if isinstance(each, Cells)]
        labelled = np.array(labels, object) != ""
        has_words = np.any([labelled, *(each.words for each in texts)], axis=0)
        end = end_of_table(layout, times, has_numbers, has_words)
        dated[end:] = False
        numbers = [
            each.values(each.proven_mark() or ".") if isinstance(each, Cells) else each
            for each in columns.values()
            if "" in labels[:end][-20:]
        ]
        cells = [each.text for each in texts]
        check_undated(layout, labels, dated[:end], has_numbers[:end], numbers, cells)
    return dated


def _check_widths(layout: Layout, columns: dict[int, Column], rows: Flags, header: int) -> None:
    """Refuse rows whose cells cannot be matched to their columns."""
    width = header or Counter(map(len, layout.sample)).most_common(1)[0][0]
    for place, column in columns.items():
        if place >= width and (extra := _filled(column) & rows).any():
            raise layout.refuse(
                int(np.argmax(extra)),
                f"has more values than the {width} columns of the table. If the separator also "
                "stands inside numbers, quote them or save the file with another separator.",
            )
    if layout.spaced and (last := columns.get(width - 1)) is not None:
        empty = np.array(last.text, object) == "" if isinstance(last, Cells) else np.isnan(last)
        lines = layout.text[layout.start :].split("\n")
        for row in np.flatnonzero(empty & rows).tolist():
            if 0 < lines[row].count("\t") < width - 1:
                raise layout.refuse(
                    row,
                    "lacks a value, and spaces do not show which. Mark gaps with NA, or save the "
                    "file as CSV.",
                )


def _read_columns(
    layout: Layout,
    columns: dict[int, Column],
    rows: Flags,
    names: list[Hashable],
    stated_mark: str | None,
    sampled_mark: str | None,
) -> pd.DataFrame:
    texts = {place: each.only(rows) for place, each in columns.items() if isinstance(each, Cells)}
    known = sampled_mark or file_mark(map(Sampled.of, texts.values()))
    found: dict[int, Any] = {}
    last = max(columns, default=0)
    for place in sorted({*columns, *range(len(names))} - {layout.date_column}):
        name = names[place] if place < len(names) else ""
        if place in texts and not texts[place].mostly_numbers:
            repeats, distinct = pd.factorize(np.array(texts[place].text, object)[rows])
            plain = [" ".join(text.split()) or None for text in distinct]  # No-break spaces too.
            found[place] = pd.Series(plain).array[repeats]
        elif place in texts:
            cells, label = texts[place], name or place + 1
            mark = stated_mark or decimal_mark(cells, known, label, layout)
            found[place] = checked_numbers(cells, mark, label, layout)[rows]
        elif place in columns:
            found[place] = np.asarray(columns[place])[rows]
        elif place > last:
            found[place] = np.full(np.count_nonzero(rows), np.nan)
        if place in found and not name and _is_filler(found[place], place, names):
            del found[place]
    labels = _labels(list(found), names)
    if found and all(isinstance(values, np.ndarray) for values in found.values()):
        return pd.DataFrame(np.array(list(found.values())).T, columns=labels, copy=False)
    return pd.DataFrame(found, copy=False).set_axis(labels, axis=1)


def _is_filler(values: Any, place: int, names: list[Hashable]) -> bool:
    """Tell whether a column without a name is empty, or only numbers the rows."""
    if not isinstance(values, np.ndarray):
        return False
    if place > 0 or len(values) < 2 or not np.isfinite(values).all():
        return bool(np.isnan(values).all())
    if sum(map(bool, names)) > 1:  # R and pandas keep the numbers of rows they filter or sort.
        return bool(((values % 1 == 0) & (values >= 0)).all() and pd.Index(values).is_unique)
    return bool((np.abs(np.diff(values)) == 1).all())


def _labels(places: list[int], names: list[Hashable]) -> pd.Index:
    """Return the names of the columns that are kept, with repeats numbered as pandas does."""
    if not names:
        return pd.RangeIndex(len(places))
    labels = [
        (names[place] if place < len(names) else "") or f"Unnamed: {place}" for place in places
    ]
    if depth := max((len(each) for each in labels if isinstance(each, tuple)), default=0):
        padded = [
            each if isinstance(each, tuple) else (each, *[""] * (depth - 1)) for each in labels
        ]
        return pd.MultiIndex.from_tuples(padded)
    seen: Counter[Hashable] = Counter()
    for number, label in enumerate(labels):
        labels[number] = f"{label}.{seen[label]}" if seen[label] else label
        seen[label] += 1
    return pd.Index(labels)

"""The body of a table, split by pandas' parser, and its columns as numbers or text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._warn import show
from ..errors import DataError
from .layout import Layout, cell
from .numbers import GAPS, Cells

# A column that pandas has converted, or text that is still to be read.
Column = Floats | Cells


def sample_columns(layout: Layout) -> dict[int, Cells]:
    """Return the first cells of each column but the dates."""
    sample = layout.sample
    columns = (column for column in range(max(map(len, sample))) if column != layout.date_column)
    return {column: Cells.of([cell(row, column) for row in sample]) for column in columns}


def split_body(layout: Layout, sample: dict[int, Cells], decimal: str | None) -> list[pd.Series]:
    """Return the columns from the first row of data on. Plain numbers are converted on the way."""
    mark = decimal or file_mark(list(sample.values())) or ("." if layout.separator == "," else None)
    plain = [
        column
        for column, cells in sample.items()
        if mark is not None
        and cells.mostly_numbers
        and (decimal or cells.proven_mark() in (mark, None))
    ]
    body = layout.text[layout.start :]
    width = max(len(row) for row in layout.rows[layout.first :])

    def split(width: int) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(f"{layout.separator * width}\n{body}".encode(errors="replace")),
            sep=layout.separator,
            header=0,
            names=range(width + 1),
            dtype={column: object for column in range(width + 1) if column not in plain},
            na_values=dict.fromkeys(plain, GAPS),
            keep_default_na=False,
            decimal=mark or ".",
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
        )

    try:
        try:
            table = split(width - 1)
        except pd.errors.ParserError:  # A later line is longer, as a footer with commas may be.
            table = split(max(line.count(layout.separator) for line in body.split("\n")))
    except (pd.errors.ParserError, csv.Error) as error:
        opening = re.search(r"starting at row (\d+)", str(error))
        if opening is None:
            raise DataError(f"The file cannot be split into columns: {error}") from None
        raise layout.refuse(
            int(opening[1]) - 1, "opens a quote that is never closed. Close it."
        ) from None
    return [column for _, column in table.items()]


def as_text(column: pd.Series) -> list[str]:
    """Return a column's cells."""
    cells = column.to_numpy(dtype=object, na_value="").tolist()
    return cells if pd.api.types.infer_dtype(cells) == "string" else list(map(str, cells))


def as_column(column: pd.Series) -> Column:
    """Return the numbers that pandas found, or the text with its shapes."""
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=np.float64)
    return Cells.of(as_text(column))


def file_mark(columns: list[Cells]) -> str | None:
    """Return the decimal mark, if the columns that prove one agree."""
    marks = {cells.proven_mark() for cells in columns if cells.mostly_numbers} - {None}
    return marks.pop() if len(marks) == 1 else None


def decimal_mark(cells: Cells, known: str | None, name: Hashable, layout: Layout) -> str:
    """Return a column's decimal mark: its own if it shows one, else the file's, else an error."""
    doubtful = cells.where([shape.ambiguous for shape in cells.shapes])
    if (mark := cells.proven_mark() or known) is not None or not doubtful.any():
        return mark or "."
    row = int(np.argmax(doubtful))
    # A dot is the decimal mark unless something points to a country where it is not.
    continental = layout.separator == ";" or re.match(
        r"\d\d?\.\d\d?\.", layout.sample[0][layout.date_column]
    )
    whole = cells.numbers & ~doubtful & (np.abs(cells.values(".")) >= 100)
    if "." in cells.text[row] and not continental and not whole.any():
        return "."
    raise layout.refuse(
        row,
        f"has {show(cells.text[row].strip())} in column {show(name)}, which is ambiguous: "
        "nothing in the file shows whether its mark is for decimals or for thousands. Pass "
        'decimal="." or decimal=",".',
    )


def checked_numbers(cells: Cells, mark: str, name: Hashable, layout: Layout) -> Floats:
    """Return a column's numbers, refusing any cell that is neither a number nor a gap."""
    values = cells.values(mark)
    percent = cells.where([shape.power < 0 for shape in cells.shapes])
    faults = {
        "is no number. Correct it or, if it marks a gap, empty the cell": cells.words,
        f"is no number with {mark!r} as the decimal mark. Correct it, or pass decimal=...": (
            cells.numbers & np.isnan(values)
        ),
        "has no percent sign, while others there do. Write them all one way": (
            percent.any() & ~percent & (np.abs(values) > 0)
        ),
    }
    for fault, faulty in faults.items():
        if faulty.any():
            row = int(np.argmax(faulty))
            value = show(cells.text[row].strip())
            raise layout.refuse(row, f"has {value} in column {show(name)}, which {fault}.")
    return values

"""The body of a table, split by pandas' parser, and its columns as numbers or text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Hashable, Iterable, Sequence
from functools import cache
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._warn import show
from ..errors import DataError
from .layout import LONGEST_CELL, Layout, check_size, huge_cell
from .numbers import GAPS, Cells

# A column that pandas has converted, or text that is still to be read.
Column = Floats | Cells

_FEW_COLUMNS, _MANY_COLUMNS = 10, 100
_LONGEST_NUMBER = 200
_FIRST_LETTERS = 100_000
# For each decimal mark: lines of plain numbers, and a number that the other mark cannot explain.
_PLAIN = {
    mark: (
        re.compile(rf"(?:(?:-?[0-9]+(?:[{mark}][0-9]+)?(?:e[-+]?[0-9]+)?|NA|NaN|#?N/A)?\n)*"),
        re.compile(rf"[{mark}](?!\d{{3}}(?!\d))|\d{{4}}[{mark}]|(?<!\d)0\d*[{mark}]"),
    )
    for mark in ".,"
}
_LEADING_ZEROS = re.compile(r"00(?:(?<![\d.]00)\d*[.,]?\d*(?<=[\d.,]{18})|(?<=0[.,]00)00\d{13})")


class Sampled(NamedTuple):
    """What a column's first cells show."""

    mostly_numbers: bool
    has_numbers: bool
    mark: str | None

    @classmethod
    def of(cls, cells: Cells) -> Sampled:
        """Sum up some cells."""
        return cls(cells.mostly_numbers, bool(cells.numbers.any()), cells.proven_mark())


def sample_columns(layout: Layout) -> dict[int, Sampled]:
    """Return what the first cells show of each column but the dates."""
    columns = enumerate(zip_longest(*layout.sample, fillvalue=""))
    return {place: _sampled(cells) for place, cells in columns if place != layout.date_column}


def _sampled(cells: Sequence[str]) -> Sampled:
    """Judge plain numbers by one pattern, which a table of thousands of columns needs."""
    joined = "\n".join(cells) + "\n"
    for mark, (plain, proof) in _PLAIN.items():
        if plain.fullmatch(joined):
            has_numbers = any(map(str.isdecimal, joined))
            return Sampled(True, has_numbers, mark if proof.search(joined) else None)
    return Sampled.of(Cells.of([text[:_LONGEST_NUMBER] for text in cells]))


def split_body(layout: Layout, sample: dict[int, Sampled], decimal: str | None) -> list[np.ndarray]:
    """Return the columns from the first row of data on. Plain numbers are converted on the way."""
    mark = decimal or file_mark(sample.values()) or ("." if layout.separator == "," else None)
    plain = {
        column
        for column, cells in sample.items()
        if mark is not None and cells.mostly_numbers and (decimal or cells.mark in (mark, None))
    }
    body = layout.text[layout.start :]
    width = max(len(row) for row in layout.rows[layout.first :])
    gaps: Collection[str] = GAPS
    if is_wide := len(plain) > _MANY_COLUMNS:  # pandas prepares each gap anew for each column.
        gaps = {""}.union(*(set(GAPS).intersection(row) for row in layout.sample))
    options: dict[str, Any] = {"float_precision": "round_trip"} if _loses_digits(body) else {}

    def split(width: int) -> pd.DataFrame:
        lines = body.count("\n") if width > _FEW_COLUMNS else 0
        check_size(columns=width + 1, rows=lines, letters=len(body))
        texts = [column for column in range(width + 1) if column not in plain]
        if is_wide:  # Given any dtype, pandas makes a Series of every column.
            options["converters"] = dict.fromkeys(texts, str)
        else:
            options["dtype"] = dict.fromkeys(texts, object)
        return pd.read_csv(
            io.BytesIO(f"{layout.separator * width}\n{body}".encode(errors="replace")),
            sep=layout.separator,
            header=0,
            names=range(width + 1),
            na_values=dict.fromkeys(plain, tuple(gaps)),
            keep_default_na=False,
            decimal=mark or ".",
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            **options,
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
    numbers = table.select_dtypes("number") if is_wide else table[[]]
    converted = dict(zip(numbers.columns, numbers.to_numpy(np.float64).T))
    return [converted[each] if each in converted else table[each].to_numpy() for each in table]


@cache
def _parser_cuts_digits() -> bool:
    """Tell the versions of pandas whose fast parser keeps 17 digits, leading zeros among them."""
    return bool(pd.read_csv(io.StringIO(f"x\n{'0' * 17}1.5"))["x"].item() != 1.5)


def _loses_digits(body: str) -> bool:
    """Tell whether pandas' fast parser would cut a number."""
    if not _parser_cuts_digits():
        return False
    reach = len(body) if "0" * 6 in body else _FIRST_LETTERS
    return bool(_LEADING_ZEROS.search(body, 0, reach))


def as_text(column: np.ndarray) -> list[str]:
    """Return a column's cells."""
    if pd.api.types.infer_dtype(column, skipna=False) == "string":
        return column.tolist()
    return list(map(str, np.where(pd.isna(column), "", column.astype(object)).tolist()))


def as_column(column: np.ndarray, layout: Layout) -> Column:
    """Return the numbers that pandas found, or the text with its shapes."""
    if column.dtype.kind in "fiu":
        return column.astype(np.float64, copy=False)
    text = as_text(column)
    cells = Cells.of(text)
    # Cells of one shape are equally long, so one of each is measured.
    for row in np.unique(cells.codes, return_index=True)[1].tolist() if cells.words.any() else ():
        if len(text[row]) > LONGEST_CELL:
            raise huge_cell(layout.place(row))
    return cells


def check_cell_lengths(text: str) -> None:
    """Refuse a huge cell before any pattern is tried on it."""
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > LONGEST_CELL and max(map(len, re.split(r"[,;|\t ]", line))) > LONGEST_CELL:
            raise huge_cell(f"Line {number}")


def file_mark(columns: Iterable[Sampled]) -> str | None:
    """Return the decimal mark, if the columns that prove one agree."""
    marks = {column.mark for column in columns if column.mostly_numbers} - {None}
    return marks.pop() if len(marks) == 1 else None


def decimal_mark(cells: Cells, known: str | None, name: Hashable, layout: Layout) -> str:
    """Return a column's decimal mark: its own if it shows one, else the file's, else an error."""
    doubtful = cells.where([shape.ambiguous for shape in cells.shapes])
    if (mark := cells.proven_mark() or known) is not None or not doubtful.any():
        return mark or "."
    row = int(np.argmax(doubtful))
    # A dot is the decimal mark unless something points to a country where it is not.
    date = layout.sample[0][layout.date_column]
    continental = layout.separator == ";" or re.match(r"\d\d?\.\d\d?\.", date)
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
        "is no number. Correct it or, only if it marks a gap, empty the cell": cells.words,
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
            value = show(cells.text[row].strip()[:80])
            raise layout.refuse(row, f"has {value} in column {show(name)}, which {fault}.")
    return values

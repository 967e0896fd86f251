"""Columns of any numeric type as float64, or the reason why not."""

import datetime
import re
from collections.abc import Hashable
from decimal import Decimal

import numpy as np
import pandas as pd

from .._arguments import is_number
from .._arrays import Floats
from .._dates.text_dates import looks_like_date
from .._warn import show, subject
from ..errors import DataError
from .long_tables import refuse_long_table, spells_dates

_FLOAT = np.dtype(np.float64)
_DATE_CURE = "Load the file with pdrawdown.read, or move them to the index with set_index(...)."
_TEXT_CURES = (
    (r".*%", 'Strip the sign with .str.rstrip("%").astype(float), and pass kind="percent".'),
    (
        r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?",
        'Read the file with read_csv(..., thousands=","), or with decimal="," if the comma is '
        "the decimal mark.",
    ),
    (
        r"[-+]?[$€£¥].*",
        'Strip the marks with .str.replace("[$€£¥,]", "", regex=True).astype(float).',
    ),
    (r"[-+]?\d+,\d+", 'Read the file with read_csv(..., decimal=",").'),
    (r"[-+]?[\d.]+,\d+", 'Read the file with read_csv(..., thousands=".", decimal=",").'),
    (r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", "Convert it with pd.to_numeric."),
)
_OTHER_TEXT_CURE = (
    "Select the numeric columns, convert the text with pd.to_numeric, or, if it marks a gap, "
    "read the file with read_csv(..., na_values=...)."
)


def read_values(obj: pd.Series | pd.DataFrame) -> Floats:
    """Return the values with a row for each column of `obj`. They may share its memory."""
    if obj.ndim == 1:
        return _read_column(obj, obj.name)[np.newaxis]
    if not len(obj.columns):
        raise DataError(
            "The table has no columns.",
            "If it comes from a file, load that with pdrawdown.read, which finds the separator and "
            "the header.",
        )
    if all(dtype == np.float64 or dtype == np.float32 for dtype in set(obj.dtypes.to_numpy())):
        return obj.to_numpy(np.float64).T
    if any(dtype.kind not in "fiu" for dtype in obj.dtypes):
        refuse_long_table(obj)
    return np.array([_read_column(column, name) for name, column in obj.items()])


def _read_column(column: pd.Series, name: Hashable) -> Floats:
    dtype = column.dtype
    if dtype == _FLOAT:
        return column.to_numpy()
    if dtype.kind in "iu" and spells_dates(name, column.dropna()):
        raise DataError(f"{subject(name)} holds dates, such as {column.iloc[0]}.", _DATE_CURE)
    if dtype.kind in "fiu":
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    objects = column.to_numpy(dtype=object)
    present = np.flatnonzero(pd.notna(objects))
    strays = [
        row for row in present if not (is_number(objects[row]) or isinstance(objects[row], Decimal))
    ]
    if strays:
        # In a column of text, the culprit is the first value that is no number in disguise.
        row = next((row for row in strays if not _is_numeric_text(objects[row])), strays[0])
        what, cure = _diagnose(objects[row])
        if what == "text" and _holds_names(objects[present]):
            cure = f"Drop the column, as in obj.drop(columns={show(name)})."
        raise DataError(
            f"{subject(name)} holds {what}, not numbers: {show(objects[row])} at row "
            f"{show(column.index[row])}.",
            cure,
        )
    values = np.full(len(objects), np.nan)
    values[present] = objects[present]
    return values


def _is_numeric_text(value: object) -> bool:
    return isinstance(value, str) and pd.notna(pd.to_numeric(value, errors="coerce"))


def _holds_names(cells: np.ndarray) -> bool:
    """Tell a column of words, such as tickers, from numbers that are written as text."""
    sample = cells[:: len(cells) // 100 + 1]
    return not any(
        is_number(cell) or re.match(r"\W{0,3}\d[^A-Za-z]*[KMB]?$", str(cell)[:50])
        for cell in sample
    )


def _diagnose(value: object) -> tuple[str, str]:
    if isinstance(value, bool | np.bool_):
        return "booleans", "Drop the column, or pass the returns that the signal earned."
    if isinstance(value, datetime.date | pd.Period | np.datetime64) or looks_like_date(value):
        return "dates", _DATE_CURE
    if not isinstance(value, str):
        return f"{type(value).__name__} values", "Select the columns of real numbers."
    cures = (cure for form, cure in _TEXT_CURES if re.fullmatch(form, value.strip()[:100], re.I))
    return "text", f"Load the file with pdrawdown.read. Or: {next(cures, _OTHER_TEXT_CURE)}"

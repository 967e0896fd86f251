"""Long tables, which have a row for each date and security."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from .._dates.integer_dates import DATE_NAME, labels_as_dates
from .._dates.text_dates import looks_like_date
from .._warn import show
from ..errors import DataError

_SECURITY = re.compile(
    r"ticker|symbol|^(tic|ric|wkn|id|code|ts_code|security|instrument|asset|fund|stock)$"
    r"|permno|isin|cusip|sedol|gvkey|[ _](id|code)$|代码|コード|종목",
    re.IGNORECASE,
)
_VALUE_NAMES = "adj.*close", "close", "price|nav", "ret|pnl|value"


def date_columns(frame: pd.DataFrame) -> list[Hashable]:
    """Return the columns that hold dates: as such, as text, or as numbers such as 20240131."""
    return [name for name, column in frame.items() if _holds_dates(name, column.dropna())]


def _holds_dates(name: Hashable, column: pd.Series) -> bool:
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    if not len(column) or column.dtype.kind == "b":
        return False
    if column.dtype.kind in "fiu":
        return spells_dates(name, column)
    return all(looks_like_date(str(each)) for each in column.iloc[[0, -1]])


def spells_dates(name: Hashable, numbers: pd.Series) -> bool:
    """Tell numbers that an index of this name would take for dates.

    Unless the name says so, they must be many and distinct: a few round balances can spell dates.
    """
    if not (DATE_NAME.search(str(name)) or (len(numbers) > 5 and numbers.is_unique)):
        return False
    return labels_as_dates(pd.Index(numbers.to_numpy(), name=name)) is not None


def security_column(frame: pd.DataFrame) -> Hashable | None:
    """Return the column that says which security each row is for, if the table is a long one.

    It is the one that tells apart the rows of each date, or else is named so and varies.
    """
    repeats, ranks = int(frame.index.duplicated().sum()), {}
    for place, (name, dtype) in enumerate(frame.dtypes.items()):
        named, text = bool(_SECURITY.search(str(name))), dtype.kind == "O"
        if not (named or (10 * repeats > len(frame) and (text or place < 2))):
            continue
        column = frame.iloc[:, place]
        if not text and (dtype.kind not in "fiu" or (column.dropna() % 1).any()):
            continue
        count = column.nunique()
        left = pd.MultiIndex.from_arrays([frame.index, column]).duplicated().sum()
        settles = left <= repeats / 10 if repeats else text
        if settles and 1 < count <= max(len(frame) / 2, 2 if named else 0):
            ranks[name] = not named, not text, left, count
    return min(ranks, key=ranks.__getitem__, default=None)


def refuse_long_table(frame: pd.DataFrame, call: str = "obj.pivot(columns=") -> None:
    """Refuse a long table with the call that pivots it, which starts as `call` does."""
    if not frame.columns.is_unique:
        return
    dates = date_columns(frame)[:1]
    by_date = frame.set_index(dates) if dates else frame
    numbers = by_date.select_dtypes(np.number).columns
    if (key := security_column(by_date)) is None or not len(numbers := numbers.drop(key, "ignore")):
        return
    named = (name for form in _VALUE_NAMES for name in numbers if re.search(form, str(name), re.I))
    index = f", index={show(dates[0])}" if dates else ""
    raise DataError(
        f"The table is long: column {show(key)} says which security each row is for.",
        f"Give each its own column first: {call}{show(key)}{index}, "
        f"values={show(next(named, numbers[0]))}).",
    )

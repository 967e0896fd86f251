"""`read`, which puts the other modules' steps in order."""

import os
from collections.abc import Hashable
from functools import partial
from typing import IO, Any, Literal

import pandas as pd

from .._arguments import Default, check_choice, check_flag, is_whole
from .._inputs.long_tables import security_column
from .._warn import one_warning_per_cause, show, show_all
from ..errors import DataError, DrawdownError
from .encodings import check_encoding
from .layout import Reading, matching
from .sheets import Sheet
from .sources import open_source
from .tables import FoundTable, chosen_table, listed, tables_of_sheets, tables_of_text

_FIRST_WITH_A_TABLE = Default(0)


@one_warning_per_cause
def read(
    source: str | os.PathLike[str] | IO[Any],
    *,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: int | str = _FIRST_WITH_A_TABLE,
    encoding: str | None = None,
    column: Any = None,
) -> pd.DataFrame:
    r"""Read a table of dates and numbers, as a quote site, a broker or a spreadsheet saved it.

    The encoding, the separator, the decimal mark, the header and the column of dates are found
    from the file. Titles, units, blank lines, totals and footers are passed over. What the file
    does not show is never guessed, and no row of data is dropped in silence.

    Parameters
    ----------
    source : path or open file
        CSV-like text, also in a zip or gzip archive, a workbook (xlsx, xls, xlsb, ods or Excel
        2003 XML), a page of HTML tables, or, with pyarrow, Parquet or Feather. The content
        decides, not the file's name.
    dayfirst : bool or None
        Whether 01/02/2020 is 1 February. Needed only where every date could be either.
    decimal : {".", ",", None}
        The decimal mark. Needed only where every number is like 1,234.
    sheet : int or str
        A workbook's sheet, by position from 0 or by name; hidden sheets count. If it is not given,
        the first visible sheet that holds a table is read, with a warning if that is not the first
        sheet and a later one has a table too. A table of a few rows gives way, with a warning, to
        one that is ten times longer. A page's tables are its sheets.
    encoding : str or None
        The encoding of a text file, such as ``"cp1251"``, ``"gbk"`` or ``"shift_jis"``. Needed only
        where a warning says that the file does not show it, or where names come out garbled.
    column : name, list of names or None
        In a file with several tables, read the one that has this column, in any letter case. The
        whole table is returned.

    Returns
    -------
    DataFrame
        By date, oldest first. Numbers are floats: ``$1,200``, ``(1.2)``, ``88.57M`` and ``1.2%``
        are 1200, -1.2, 88,570,000 and 0.012. Text columns stay text. It does not say whether the
        values are prices or returns; you do, with `kind`.

    Raises
    ------
    DataError
        For an ambiguous date or number, or a stray word. It names the line, the value and the cure.
        Also for a file that is damaged, locked or beyond the limits on size.

    Notes
    -----
    These layouts are known:

    - Several header rows give the row that tells the columns apart, or else a MultiIndex. Without a
      header, columns are numbered from 0. A repeated name gets ``.1``.
    - A date column for each security, as in a Bloomberg sheet, gives one table.
    - A row for each year and a column for each month, as in a factsheet, gives one monthly column.
      Write a fiscal year as ``2023/24``.
    - Dates across the columns are transposed.
    - Trades with a row for the entry and one for the exit, or that overlap, get a warning that says
      which rows or dates to use.
    - Of tables one below another, the first is read, with a warning.
    - A MetaTrader statement gives its first table, or the deals with ``column="Balance"``. Rows
      whose ``Type`` is ``balance`` are deposits: drop them before you use ``Profit``.

    Dates may be text, ``20240131``, seconds since 1970 or a spreadsheet's day numbers, with months
    named in any of about 30 languages. Of several date columns, the one named Date is used, or else
    the leftmost. A month, quarter or year, such as ``1871.01`` or ``1992Q1``, is dated by its last
    day; half-years are not read. A two-digit year gets the century that keeps the rows in order.
    With a time zone, daily bars get local dates, and intraday ones UTC.

    ``N/A``, ``-``, ``null`` and the like are missing values, but codes such as -99.99 stay numbers.
    A stray cell, over 1,000 rows or 100 columns from the rest of its sheet, is ignored.

    Examples
    --------
    >>> import io
    >>> file = io.StringIO("My fund\nDatum;Kurs\n31.01.2024;1.250,50\n29.12.2023;1.300,00\n")
    >>> pdrawdown.read(file)
                  Kurs
    Datum
    2023-12-29  1300.0
    2024-01-31  1250.5
    """
    order = None if dayfirst is None else check_flag("dayfirst", dayfirst)
    mark = None if decimal is None else check_choice("decimal", decimal, (".", ","))
    check_encoding(encoding)
    columns = [] if column is None else column if isinstance(column, list) else [column]
    reading = Reading(dayfirst=order, decimal=mark, columns=columns)
    content = open_source(source, encoding)
    if isinstance(content, str):
        if sheet != 0:
            raise DrawdownError(f"sheet={show(sheet)} needs a workbook, but the source is text.")
        tables, content = tables_of_text(content, reading), []
    else:
        tables = tables_of_sheets(_searched(content, sheet), reading)
    table = chosen_table(tables, content, partial(_may_have, columns) if columns else None)
    if missing := [name for name in columns if not _has(table, name)]:
        raise DataError(
            f"column={show(missing[0])} is no column of the table, and no other has all that "
            f"you name. The columns are {show_all(table.columns, 40)}."
        )
    return table


def _searched(sheets: list[Sheet], wanted: int | str) -> list[Sheet]:
    """Return the stated sheet, or else the visible ones."""
    if wanted is _FIRST_WITH_A_TABLE:
        return [sheet for sheet in sheets if sheet.visible]
    for place, sheet in enumerate(sheets):
        if (place if is_whole(wanted) else sheet.name) == wanted:
            return [sheet]
    raise DrawdownError(f"There is no sheet {show(wanted)}. {listed(sheets)}")


def _may_have(columns: list[Hashable], table: FoundTable) -> bool:
    """Tell whether a table has some columns. Of a faulty one, only the text is known."""
    if isinstance(table.content, DataError):
        return all(str(name).casefold() in table.text.casefold() for name in columns)
    # A table without a header may continue the one above it.
    is_unnamed = table.above and isinstance(table.content.columns, pd.RangeIndex)
    return bool(is_unnamed) or all(_has(table.content, name) for name in columns)


def _has(table: pd.DataFrame, name: Hashable) -> bool:
    """Tell whether a name is that of a column, or of a security in a long table."""
    if matching([*table.columns, table.index.name], name):
        return True
    key = security_column(table)
    return key is not None and bool(matching(table[key].unique(), name))

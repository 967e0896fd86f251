"""`read`, which puts the other modules' steps in order."""

from __future__ import annotations

import os
from dataclasses import replace
from itertools import islice
from typing import IO, Any, Literal

import pandas as pd

from .._arguments import Default, check_choice, check_flag, is_whole
from .._warn import HeldWarnings, one_warning_per_cause, release, show, show_all, warn
from ..errors import DataError, DrawdownError
from .encodings import check_encoding
from .layout import NoTableError, Reading
from .sheets import Sheet, sheet_as_text
from .sources import open_source, plain_text
from .table import read_table

_FIRST_WITH_A_TABLE = Default(0)
_ROWS_THAT_SHOW_A_TABLE = 400
_MOST_LISTED = 30


@one_warning_per_cause
def read(
    source: str | os.PathLike[str] | IO[Any],
    *,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: int | str = _FIRST_WITH_A_TABLE,
    encoding: str | None = None,
) -> pd.DataFrame:
    r"""Read a table of dates and numbers, as a quote site, a broker or a spreadsheet saved it.

    The encoding, the separator, the decimal mark, the header and the column of dates are found
    from the file. Titles, units, blank lines, totals and footers are passed over. What the file
    does not show is never guessed, and no row of data is dropped in silence.

    Parameters
    ----------
    source : path or open file
        CSV-like text, also in a zip or gzip archive, a workbook (xlsx, xls, xlsb, ods or Excel
        2003 XML), or a page of HTML tables. The content decides, not the file's name.
    dayfirst : bool or None
        Whether 01/02/2020 is 1 February. Needed only where every date could be either.
    decimal : {".", ",", None}
        The decimal mark. Needed only where every number is like 1,234.
    sheet : int or str
        A workbook's sheet, by position from 0 or by name; hidden sheets count. If it is not given,
        the first visible sheet that holds a table is read, with a warning if that is not the first
        sheet and a later one has a table too. A page's tables are its sheets.
    encoding : str or None
        The encoding of a text file, such as ``"cp1251"``, ``"gbk"`` or ``"shift_jis"``. Needed only
        where a warning says that the file does not show it, or where names come out garbled.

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
    reading, content = Reading(dayfirst=order, decimal=mark), open_source(source, encoding)
    if isinstance(content, str):
        if sheet != 0:
            raise DrawdownError(f"sheet={show(sheet)} needs a workbook, but the source is text.")
        return read_table(content, reading)
    if sheet is _FIRST_WITH_A_TABLE:
        return _first_table(content, reading)
    chosen = _stated_sheet(content, sheet)
    try:
        return _read_sheet(chosen, reading)
    except DataError as error:
        raise _in_sheet(error, chosen, content) from None


def _stated_sheet(sheets: list[Sheet], wanted: int | str) -> Sheet:
    for place, sheet in enumerate(sheets):
        if (place if is_whole(wanted) else sheet.name) == wanted:
            return sheet
    raise DrawdownError(f"There is no sheet {show(wanted)}. {_listed(sheets)}")


def _first_table(sheets: list[Sheet], reading: Reading) -> pd.DataFrame:
    """Read the first visible sheet with a table. A fault in that table is never passed over."""
    visible = [sheet for sheet in sheets if sheet.visible]
    reason = ""
    for place, sheet in enumerate(visible):
        try:
            with HeldWarnings() as notices:
                table = _read_sheet(sheet, reading)
        except NoTableError as error:
            if len(sheets) == 1:
                raise
            reason = reason or f" In {show(sheet.name)}: {error}"
            continue
        except DataError as error:
            raise _in_sheet(error, sheet, sheets) from None
        release(notices)
        # Whoever states no sheet expects the first, so only another choice needs a word.
        rivals = [] if sheet is sheets[0] else visible[place + 1 :]
        if other := next((each for each in rivals if _has_table(each, reading)), None):
            warn(
                f"Sheet {show(sheet.name)} is read, but {show(other.name)} has a table too. "
                f"Choose one with sheet=. {_listed(sheets)}"
            )
        return table
    raise NoTableError(f"No visible sheet holds a table. {_listed(sheets)}{reason}")


def _read_sheet(sheet: Sheet, reading: Reading, rows: int | None = None) -> pd.DataFrame:
    cells = dict(islice(sheet.cells().items(), rows))
    text = plain_text(sheet_as_text(cells, reading.decimal or "."))
    if not text.strip():
        raise NoTableError("The sheet is empty.")
    return read_table(text, replace(reading, counts_days_from_1904=sheet.counts_days_from_1904))


def _has_table(sheet: Sheet, reading: Reading) -> bool:
    """Tell whether a sheet has a table, sound or not."""
    try:
        with HeldWarnings():
            _read_sheet(sheet, reading, _ROWS_THAT_SHOW_A_TABLE)
    except DataError as error:
        return not isinstance(error, NoTableError)
    return True


def _in_sheet(error: DataError, sheet: Sheet, sheets: list[Sheet]) -> DataError:
    if len(sheets) == 1:
        return error
    return DataError(
        f"Sheet {show(sheet.name)}: {error} To read another, pass sheet=. {_listed(sheets)}"
    )


def _listed(sheets: list[Sheet]) -> str:
    names = show_all((sheet.name for sheet in sheets), _MOST_LISTED) or "missing"
    hidden = show_all(sheet.name for sheet in sheets if not sheet.visible)
    return f"The sheets are {names}{f' (hidden: {hidden})' if hidden else ''}."

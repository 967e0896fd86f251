"""`read`, which puts the other modules' steps in order."""

from __future__ import annotations

import os
from typing import IO, Any, Literal

import pandas as pd

from .._arguments import check_choice, check_flag
from .._warn import one_warning_per_cause
from .layout import Reading
from .sources import read_text
from .table import read_table


@one_warning_per_cause
def read(
    source: str | os.PathLike[str] | IO[Any],
    *,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    sheet: int | str = 0,
) -> pd.DataFrame:
    r"""Read a table of dates and numbers, as a quote site, a broker or a spreadsheet saved it.

    The encoding, the separator, the decimal mark, the header and the column of dates are found
    from the file. Titles, units, blank lines, totals and footers are passed over. What the file
    does not show is never guessed, and no row of data is dropped in silence.

    Parameters
    ----------
    source : path or open file
        CSV-like text, also in a zip or gzip archive, or a workbook (xlsx, xls, xlsb or ods).
    dayfirst : bool or None
        Whether 01/02/2020 is 1 February. Needed only where every date could be either.
    decimal : {".", ",", None}
        The decimal mark. Needed only where every number is like 1,234.
    sheet : int or str
        A workbook's sheet, by position or by name.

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
    return read_table(read_text(source, sheet, mark), Reading(dayfirst=order, decimal=mark))

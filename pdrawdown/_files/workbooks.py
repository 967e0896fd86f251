"""Excel's workbooks, each opened by the first library that can."""

import datetime
import io
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any, TypeVar

from .._warn import silenced
from ..errors import DataError
from . import xlsb
from .archives import ZIP, workbook_parts
from .markup import open_document_sheets
from .sheets import MOST_CELLS, Grid, Sheet, check_cell_count, grid_of

_Result = TypeVar("_Result")
_Opener = Callable[[], list[Sheet]]

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_BARE_XLS = b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00", b"\x09\x08"
SIGNATURES = (ZIP, _COMPOUND_FILE, *_BARE_XLS)
_SMALL_AREA, _MOST_COPIED_LETTERS = 2_000_000, 500_000_000
_LOCKED = "The workbook is locked with a password. Open it, and save a copy without one."


def workbook_sheets(content: bytes, limit: int, encoding: str | None) -> list[Sheet]:
    """Return the sheets of an xlsx, xlsb, xls or ods file."""
    if not content.startswith(ZIP):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise DataError(_LOCKED)
        # calamine ends the process on some damaged xls files, so xlrd reads them all.
        return _opened([partial(_xlrd_sheets, content, encoding)])
    parts = workbook_parts(content, limit)
    if b"encryption-data" in parts.get("META-INF/manifest.xml", b""):
        raise DataError(_LOCKED)
    if "content.xml" in parts:
        return _opened([partial(open_document_sheets, parts["content.xml"])])
    if "xl/workbook.bin" in parts:
        return _opened([lambda: _calamine_sheets(xlsb.compacted(parts), xlsb.is_1904(parts))])
    from_1904 = bool(re.search(rb"date1904=[\"'](?:1|true)", parts.get("xl/workbook.xml", b"")))
    openers = [_calamine_sheets, _openpyxl_sheets] if _suits_calamine(parts) else [_openpyxl_sheets]
    return _opened([partial(each, content, from_1904) for each in openers])


def _opened(openers: Sequence[_Opener]) -> list[Sheet]:
    """Return the sheets. A library may fail on the workbook, or only later, on one sheet."""
    books = [cache(each) for each in openers]

    def load(book: _Opener, name: str) -> Grid:
        return {sheet.name: sheet for sheet in book()}[name].cells()

    def cells(name: str) -> Grid:
        return _first_success([partial(load, book, name) for book in books])

    return [sheet._replace(cells=partial(cells, sheet.name)) for sheet in _first_success(books)]


def _first_success(attempts: Sequence[Callable[[], _Result]]) -> _Result:
    fault = ""
    for attempt in attempts:
        try:
            with silenced("openpyxl"):
                return attempt()
        except (DataError, ImportError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # Damage raises anything, and a Rust panic is no Exception.
            fault = fault or str(error)[:200] or type(error).__name__
    if "encrypted" in fault:
        raise DataError(_LOCKED)
    raise DataError(f"The workbook cannot be opened ({fault}). Save it again as xlsx.")


def _suits_calamine(parts: dict[str, bytes]) -> bool:
    """Tell whether every sheet fits in memory as a full rectangle, with each text copied out."""
    texts = parts.get("xl/sharedStrings.xml", b"")
    longest = max(map(len, texts.split(b"si>")))
    for part in (each for each in parts.values() if b"sheetData" in each):
        count = (part.count(b"v>") + part.count(b"is>")) // 2
        check_cell_count(count)  # Before anything that takes time for each cell.
        rows = set(re.findall(rb"r=[\"'][A-Za-z]{0,9}(\d{1,12})", part))
        letters = set(re.findall(rb"r=[\"']([A-Za-z]{1,9})\d", part))
        area = max(map(int, rows), default=0) * max(map(_column_number, letters), default=0)
        if not letters and count > _SMALL_AREA // 1000:  # Cells without addresses show no extent.
            return False
        if area > min(max(_SMALL_AREA, 8 * count), MOST_CELLS):
            return False
        if longest * part.count(b't="s"') > _MOST_COPIED_LETTERS:
            return False
    return True


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**power for power, code in enumerate(letters.upper()[::-1]))


def _calamine_sheets(content: bytes, from_1904: bool) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def cells(name: str) -> Grid:
        grid = grid_of(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
        # A date before the epoch is a negative number, of which calamine keeps only the time.
        times = {
            cell for row in grid.values() for cell in row.values() if type(cell) is datetime.time
        }
        if times == {datetime.time()} and b"xl/workbook.bin" not in content:
            return {each.name: each for each in _openpyxl_sheets(content, from_1904)}[name].cells()
        return grid

    return [
        Sheet(
            each.name,
            each.visible == SheetVisibleEnum.Visible,
            partial(cells, each.name),
            from_1904,
        )
        for each in book.sheets_metadata
    ]


def _openpyxl_sheets(content: bytes, from_1904: bool) -> list[Sheet]:
    from openpyxl import load_workbook
    from openpyxl.cell.cell import ERROR_CODES

    book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    errors = {*ERROR_CODES, "#SPILL!", "#CALC!", "#GETTING_DATA"}

    def rows(sheet: Any) -> Iterator[Sequence[object]]:
        sheet.reset_dimensions()  # The stated size may be wrong, and would pad every row.
        count = 0
        for row in sheet.iter_rows(values_only=True):
            check_cell_count(count := count + max(len(row), 10))
            yield row if errors.isdisjoint(row) else [None if x in errors else x for x in row]

    def cells(name: str) -> Grid:
        return grid_of(rows(book[name])) if hasattr(book[name], "iter_rows") else {}

    return [
        Sheet(name, book[name].sheet_state == "visible", partial(cells, name), from_1904)
        for name in book.sheetnames
    ]


def _xlrd_sheets(content: bytes, encoding: str | None) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),
        ragged_rows=True,
        encoding_override=encoding,
        ignore_workbook_corruption=True,  # Several exporters let the file's streams overlap.
    )

    def value(kind: int, stored: Any) -> object:
        if kind == xlrd.XL_CELL_DATE:
            return _from_day_count(stored, bool(book.datemode))
        if kind == xlrd.XL_CELL_BOOLEAN:
            return bool(stored)
        return None if kind == xlrd.XL_CELL_ERROR else stored

    def cells(sheet: Any) -> Grid:
        rows = range(sheet.nrows)
        return grid_of([*map(value, sheet.row_types(row), sheet.row_values(row))] for row in rows)

    return [
        Sheet(sheet.name, not sheet.visibility, partial(cells, sheet), bool(book.datemode))
        for sheet in book.sheets()
    ]


def _from_day_count(days: float, from_1904: bool) -> object:
    """Return a date cell's date or time, or its number if no date is that far off."""
    epoch = datetime.datetime(1904, 1, 1) if from_1904 else datetime.datetime(1899, 12, 30)
    if not -600_000 < days < 2_900_000:
        return days
    # Excel counts a 29 February 1900.
    leap_day = not from_1904 and 1 <= days < 60
    moment = epoch + datetime.timedelta(days=leap_day, milliseconds=round(days * 86_400_000))
    return moment.time() if 0 <= days < 1 else moment

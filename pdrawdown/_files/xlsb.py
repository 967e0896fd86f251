"""What calamine does not tell of a binary workbook: its epoch, and how far its cells spread.

The records are those of Microsoft's specification [MS-XLSB].
"""

import io
import struct
import zipfile
from collections.abc import Iterator

from .sheets import FAR_COLUMNS, FAR_ROWS, check_cell_count

_ROW, _FILLED_CELLS, _EXTENT, _PROPERTIES = 0, range(2, 12), 148, 153
_CELL_BYTES = 14  # The shortest record of a number.


def is_1904(parts: dict[str, bytes]) -> bool:
    """Tell whether the workbook counts days from 1904."""
    book = parts["xl/workbook.bin"]
    return any(kind == _PROPERTIES and book[at] & 1 for kind, at in _records(book))


def compacted(parts: dict[str, bytes]) -> bytes:
    """Return the workbook with far cells moved nearer, since calamine fills the space between."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            is_sheet = name.startswith("xl/worksheets/sheet") and name.endswith(".bin")
            archive.writestr(name, _compacted_sheet(part) if is_sheet else part)
    return file.getvalue()


def _compacted_sheet(part: bytes) -> bytes:
    sheet = bytearray(part)
    rows: dict[int, int] = {}
    columns: dict[int, int] = {}
    row: dict[int, int] = {}
    for kind, at in _records(part):
        number = int.from_bytes(part[at : at + 4], "little")
        if kind == _ROW:
            row = {at: number}
        elif kind in _FILLED_CELLS:
            rows |= row
            columns[at] = number
        elif kind == _EXTENT:  # calamine would reserve memory for all of it.
            top, bottom, left, right = struct.unpack_from("<4I", part, at)
            # The stated extent may be false, but a dense sheet has the bytes to show for it.
            check_cell_count(min((bottom - top + 1) * (right - left + 1), len(part) // _CELL_BYTES))
            sheet[at : at + 16] = bytes(16)
    check_cell_count(_renumber(sheet, rows, FAR_ROWS) * _renumber(sheet, columns, FAR_COLUMNS))
    return bytes(sheet)


def _renumber(sheet: bytearray, numbers: dict[int, int], far: int) -> int:
    """Shorten the steps between the numbers at some offsets to just far, and return their span."""
    places, last, place = {}, -1, -1
    for number in sorted(set(numbers.values())):
        place += min(number - last, far + 1)
        places[number], last = place, number
    for at, number in numbers.items():
        if places[number] != number:
            sheet[at : at + 4] = places[number].to_bytes(4, "little")
    return place + 1


def _records(part: bytes) -> Iterator[tuple[int, int]]:
    """Yield each record's type, and the offset of its data."""
    at = 0
    while at < len(part):
        kind, at = _short_number(part, at)
        size, at = _short_number(part, at)
        yield kind, at
        at += size


def _short_number(part: bytes, at: int) -> tuple[int, int]:
    """Read a number of seven bits a byte, and return it with the offset that follows."""
    number = 0
    for shift in (0, 7, 14, 21):
        number |= (part[at] & 127) << shift
        at += 1
        if part[at - 1] < 128:
            break
    return number, at

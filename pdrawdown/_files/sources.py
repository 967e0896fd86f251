"""Any source as delimited text: unpacked and decoded, or a workbook's sheet written out."""

from __future__ import annotations

import codecs
import csv
import datetime
import gzip
import io
import os
import re
import unicodedata
import zipfile
from pathlib import Path
from typing import Any

from .._arguments import is_whole
from .._warn import show, show_all
from ..errors import DataError, DrawdownError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_ZIP, _GZIP, _OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_SAMPLE = 200_000
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1258), 932, 949, 950)] + ["gb18030"]


def read_text(source: Any, sheet: int | str, decimal: str | None) -> str:
    """Return the source as text whose lines end in a line feed."""
    content = _content(source)
    if isinstance(content, bytes):
        content = _unpacked(content)
        if content.startswith((_ZIP, _OLD_EXCEL)):
            return _sheet_as_text(content, sheet, decimal or ".")
        content = _decoded(content)
    if sheet != 0:
        raise DrawdownError(f"sheet={show(sheet)} needs a workbook, but the source is text.")
    if "\0" in content.rstrip("\0")[:_SAMPLE]:
        raise DataError("The source is neither text nor a workbook. Export it as CSV or xlsx.")
    if "\r" in content:
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not content.isascii():
        content = re.sub("[\uff01-\uff5e\ufeff\u200b\u200e\u200f]+", _plain_letters, content)
    return content.rstrip("\0\x1a")


def _plain_letters(found: re.Match[str]) -> str:
    """Turn full-width digits and signs into ordinary ones, and drop marks that have no width."""
    if not re.fullmatch("[\uff05\uff0b\uff0d-\uff1a]+", found[0]):
        return re.sub("[\ufeff\u200b\u200e\u200f]", "", found[0])
    return unicodedata.normalize("NFKC", found[0])


def _content(source: Any) -> str | bytes:
    if isinstance(source, bytes) or (isinstance(source, str) and "\n" in source):
        return source
    if isinstance(source, str) and re.match(r"(https?|ftp|s3)://", source):
        raise DrawdownError(f"read downloads nothing. Save {source} to a file, and pass its path.")
    if isinstance(source, str | os.PathLike):
        return Path(source).expanduser().read_bytes()
    if not hasattr(source, "read"):
        raise DrawdownError(
            f"source must be a path or an open file, not a {type(source).__name__}."
        )
    try:
        return source.read()
    except UnicodeError:
        raise DataError(
            'The file is not in the encoding that it was opened with. Open it with "rb", or pass '
            "its path."
        ) from None


def _unpacked(content: bytes) -> bytes:
    """Return the one file in a gzip or zip archive. A workbook is a zip too, and stays as it is."""
    try:
        if content.startswith(_GZIP):
            return gzip.decompress(content)
        if not content.startswith(_ZIP):
            return content
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = [name for name in archive.namelist() if not re.search("^__MACOSX|/$", name)]
            if {"[Content_Types].xml", "mimetype"} & set(names):
                return content
            if len(names) != 1:
                raise DataError(f"The archive holds {show_all(names)}. Unpack it, and pass one.")
            return archive.read(names[0])
    except (OSError, EOFError, zipfile.BadZipFile) as error:
        raise DataError(f"The file is damaged ({error}). Save or download it again.") from None


def _decoded(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    head = content[:2000]
    if encoding == "utf-8" and 4 * head.count(0) > len(head):
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        return content.decode(encoding)
    except UnicodeError:
        return content.decode(_code_page(content), errors="replace")


def _code_page(content: bytes) -> str:
    """Return the likeliest legacy encoding. Digits are alike in all, so only names can suffer."""
    words = b" ".join(
        word for word in re.split(rb"[\s,;]", content[:_SAMPLE]) if not word.isascii()
    )
    as_utf8 = words.decode(errors="replace")
    if 2 * as_utf8.count("\ufffd") < sum(letter > "\x7f" for letter in as_utf8) / 2:
        return "utf-8"  # With a stray byte or two.
    # A few accents and currency signs are too little for a detector, and are nearly always Western.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", words):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding


def _sheet_as_text(content: bytes, sheet: int | str, decimal: str) -> str:
    """Write a sheet out, a line for each row, so that it is read as any other table is."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        name = names[int(sheet)] if is_whole(sheet) and 0 <= int(sheet) < len(names) else sheet
        if not isinstance(name, str) or name not in names:
            raise DrawdownError(
                f"There is no sheet {show(sheet)}. The sheets are {show_all(names)}."
            )
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except CalamineError as error:
        raise DataError(
            f"The workbook cannot be opened ({error}). Save it again as xlsx."
        ) from None
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    cells = [[_cell_as_text(cell, decimal) for cell in row] for row in rows]
    if all(sum(map(bool, row)) < 2 for row in cells):  # Delimited text, pasted into one column.
        return "\n".join(map("".join, cells))
    writer.writerows(cells)
    return text.getvalue()


def _cell_as_text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal shows that the mark does not separate thousands.
        return (text + "0" * (text[-4:-3] == "." and "e" not in text)).replace(".", decimal)
    if isinstance(cell, datetime.date) and not isinstance(cell, datetime.datetime):
        return cell.isoformat()
    return str(cell).replace("\n", " ")

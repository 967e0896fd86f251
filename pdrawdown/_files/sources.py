"""Any source as plain text, or as the sheets of a workbook."""

from __future__ import annotations

import os
import re
import unicodedata
from pathlib import Path
from typing import Any

from ..errors import DataError, DrawdownError
from .archives import size_limit, unpacked
from .encodings import decoded
from .markup import markup_sheets
from .sheets import MOST_LETTERS_IN_CELL, Sheet
from .workbooks import SIGNATURES, workbook_sheets

_SAMPLE = 200_000


def open_source(source: Any, encoding: str | None) -> str | list[Sheet]:
    """Return a workbook's sheets, or text whose lines end in a line feed."""
    content = _content(source)
    if isinstance(content, bytes):
        limit = size_limit(content)
        content = unpacked(content, limit)
        if content.startswith(SIGNATURES):
            return workbook_sheets(content, limit, encoding)
        content = decoded(content, encoding)
    if "\0" in content.rstrip("\0")[:_SAMPLE]:
        raise DataError("The source is neither text nor a workbook. Export it as CSV or xlsx.")
    text = plain_text(content)
    if sheets := markup_sheets(text):
        return sheets
    _check_cell_lengths(text)
    return text


def _check_cell_lengths(text: str) -> None:
    for number, line in enumerate(text.split("\n"), 1):
        cells = re.split(r"[,;|\t ]", line) if len(line) > MOST_LETTERS_IN_CELL else None
        if cells and max(map(len, cells)) > MOST_LETTERS_IN_CELL:
            raise DataError(
                f"Line {number} has a cell of more than {MOST_LETTERS_IN_CELL:,} characters, "
                "which is the limit. Empty that cell."
            )


def plain_text(text: str) -> str:
    """Return text with one kind of line end, and without unseen marks."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = re.sub("[\uff01-\uff5e\ufeff\u200b\u200e\u200f]+", _plain_letters, text)
    return text.rstrip("\0\x1a")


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

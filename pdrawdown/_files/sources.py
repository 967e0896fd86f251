"""Any source as plain text, or as the sheets of a workbook."""

import io
import os
import re
import unicodedata
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import DataError, DrawdownError
from .archives import size_limit, unpacked
from .encodings import decoded
from .markup import markup_sheets
from .sheets import Sheet
from .workbooks import SIGNATURES, workbook_sheets

_SAMPLE = 200_000
_COLUMNAR = b"PAR1", b"ARROW1", b"FEA1"  # Parquet, and the two versions of Feather.


def open_source(source: Any, encoding: str | None) -> str | list[Sheet]:
    """Return a workbook's sheets, or text whose lines end in a line feed."""
    content = _content(source)
    if isinstance(content, bytes):
        limit = size_limit(content)
        content = unpacked(content, limit)
        if content.startswith(SIGNATURES):
            return workbook_sheets(content, limit, encoding)
        if content.startswith(_COLUMNAR) and b"\0" in content:
            return _columnar_as_text(content)
        content = decoded(content, encoding)
    if "\0" in content.rstrip("\0")[:_SAMPLE]:
        raise DataError("The source is neither text nor a workbook. Export it as CSV or xlsx.")
    text = plain_text(content)
    return markup_sheets(text) or text


def _columnar_as_text(content: bytes) -> str:
    """Write out a Parquet or Feather file, so that its dates are found as any other table's are."""
    load = pd.read_parquet if content.startswith(b"PAR1") else pd.read_feather
    try:
        table = load(io.BytesIO(content))
    except ImportError:
        raise DataError("Parquet and Feather files need pyarrow: pip install pyarrow.") from None
    except Exception as error:  # Damage raises anything.
        raise DataError(f"The file is damaged ({error}). Save or download it again.") from None
    has_labels = any(table.index.names) or not pd.api.types.is_integer_dtype(table.index)
    return table.to_csv(index=has_labels, lineterminator="\n")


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

"""Gzip and zip files, unpacked within a limit on their size."""

import gzip
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from .._warn import show_all
from ..errors import DataError

ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"
_MB = 1_000_000
_ALWAYS_ALLOWED, _MOST_BYTES, _MOST_GROWTH = 100 * _MB, 1000 * _MB, 100
_MOST_LAYERS = 3
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}


def size_limit(content: bytes) -> int:
    """Return the most that a file may unpack to. Real tables pack to a tenth or so."""
    return min(_MOST_BYTES, max(_ALWAYS_ALLOWED, _MOST_GROWTH * len(content)))


def unpacked(content: bytes, limit: int) -> bytes:
    """Return the one file in an archive. A workbook is a zip too, and stays as it is."""
    for _ in range(_MOST_LAYERS + 1):
        with _refusing_damage():
            if content.startswith(_GZIP):
                content = _gunzipped(content, limit)
            elif content.startswith(ZIP):
                archive = zipfile.ZipFile(io.BytesIO(content))
                if _WORKBOOK_PARTS & set(archive.namelist()):
                    return content
                content = _only_file(archive, limit)
            else:
                return content
    raise DataError(
        f"The file has more than {_MOST_LAYERS} archives, one inside another. Unpack it first."
    )


def workbook_parts(content: bytes, limit: int) -> dict[str, bytes]:
    """Return the files inside a workbook by name, without its pictures and attachments."""
    with _refusing_damage():
        archive = zipfile.ZipFile(io.BytesIO(content))
        pictures = "xl/media/", "xl/embeddings/", "Pictures/"
        members = [each for each in archive.infolist() if not each.filename.startswith(pictures)]
        return _read_members(archive, members, limit)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (DataError, MemoryError):
        raise
    except RuntimeError as error:  # An unknown method, or one that this Python is built without.
        raise DataError(f"The archive cannot be read ({error}). Unpack it first.") from None
    except Exception as error:  # Each method of packing has errors of its own.
        raise DataError(f"The file is damaged ({error}). Save or download it again.") from None


def _gunzipped(content: bytes, limit: int) -> bytes:
    # A gzip file does not state its size reliably, so measure it before any of it is kept.
    with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
        _check_size(file.seek(limit + 1), limit)
        file.seek(0)
        return file.read()


def _only_file(archive: zipfile.ZipFile, limit: int) -> bytes:
    members = [
        each
        for each in archive.infolist()
        if not each.filename.startswith("__MACOSX")
        and not each.filename.endswith(("/", ".DS_Store"))
    ]
    if len(members) != 1:
        names = show_all(each.filename for each in members) or "no file"
        raise DataError(f"The archive holds {names}. Unpack it, and pass one.")
    return _read_members(archive, members, limit)[members[0].filename]


def _read_members(
    archive: zipfile.ZipFile, members: list[zipfile.ZipInfo], limit: int
) -> dict[str, bytes]:
    if any(each.flag_bits & 1 for each in members):
        raise DataError("The archive is locked with a password. Unpack it first.")
    _check_size(sum(each.file_size for each in members), limit)
    # Asking for the stated size bounds the work even where that size is false.
    return {each.filename: archive.open(each).read(each.file_size + 1) for each in members}


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise DataError(
            f"The file unpacks to more than {limit // _MB:,} MB, the limit for one of its size. "
            "If it is sound, unpack it or save its sheet as CSV, and pass that file."
        )

"""The first lines of a text, split in each way that could be right. Layouts are told from them."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass
from statistics import median_low

from ..layout import SAMPLE_ROWS, NoTableError, Row, bare, check_size, huge_cell, numbered_rows

SEPARATORS = "\t;|,"
# Columns may also be set apart by spaces: by two or more if names hold single ones, or by any.
_SPACES = ("  ", " ")
_SAMPLE_LETTERS = 4_000_000
PREVIEW_LETTERS = 4_000
PREVIEW_COLUMNS = 64
_LONG_RUN = 1_000
_WRAPPED = re.compile(r'"(?<![^,;|\t\n ]")(?:[^"\n]|"")*(?:\n(?:[^"\n]|"")*){1,6}"(?= ?[,;|\t\n])')
_WRAPPED_LINES = 60


@dataclass(slots=True)
class Head:
    """A text and its first lines.

    Attributes
    ----------
    lines
        The first lines, after the `skipped` empty ones. A quoted
        cell that wraps is on one, and as long as it is in `text`.
    previews
        For each separator that occurs, the first cells of those lines.
    """

    text: str
    lines: list[str]
    previews: dict[str, list[Row]]
    skipped: int

    @classmethod
    def of(cls, text: str) -> Head:
        """Cut the first lines from a text."""
        if not text or text.isspace():
            raise NoTableError("The file or the sheet is empty.")
        text = _without_stray_separators(text)
        skipped = len(text) - len(text.lstrip("\n"))
        lines = _first_lines(text[skipped:])
        starts = [_unpadded(line)[:PREVIEW_LETTERS] for line in lines]
        joined = "".join(starts)
        possible = [*SEPARATORS, *(() if "\t" in joined else _SPACES)]
        previews = {
            separator: [split_line(line, separator, PREVIEW_COLUMNS) for line in starts]
            for separator in possible
            if separator in joined
        }
        return cls(text, lines, previews, skipped)

    def rows(self, separator: str) -> list[Row]:
        """Return all the cells of the first lines."""
        rows = []
        for number, line in enumerate(self.lines, self.skipped + 1):
            try:
                rows.append(split_line(_unpadded(line), separator))
            except csv.Error:
                raise huge_cell(f"Line {number}") from None
            check_size(columns=len(rows[-1]), rows=0, letters=0)
        return rows

    def delimited(self, separator: str, row: int) -> tuple[str, str, int]:
        """Return the text with tabs for separating spaces, its separator, and a row's start."""
        text, start = self.text, self.skipped + sum(len(line) + 1 for line in self.lines[:row])
        if separator in SEPARATORS:
            return text, separator, start
        body = "\n".join(_tabbed(line, separator) for line in text[start:].split("\n"))
        return text[:start] + body, "\t", start

    def rows_from(self, separator: str, row: int) -> dict[int, Row]:
        """Return the rows from one of the first to the end of the text, by their lines."""
        rows = numbered_rows(*self.delimited(separator, row))
        found = {line: [bare(text) for text in cells] for line, cells in rows}
        widest = max(map(len, found.values()), default=0)
        check_size(columns=widest, rows=len(found), letters=len(self.text))
        return found


def _first_lines(text: str) -> list[str]:
    end = text.find("\n", _SAMPLE_LETTERS)
    lines = text[: end if end > 0 else None].split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS]
    if not any(line.count('"') % 2 for line in lines[:_WRAPPED_LINES]):
        return lines
    top = "\n".join(lines[:_WRAPPED_LINES])
    top = _WRAPPED.sub(lambda found: found[0].replace("\n", "\v"), top)
    return top.split("\n") + lines[_WRAPPED_LINES:]


def _without_stray_separators(text: str) -> str:
    """Cut a long run of separators from the end of a line that it makes wider than the others."""
    for separator in SEPARATORS:
        if separator in text and (run := separator * _LONG_RUN) in text:
            lines = text.split("\n")
            usual = median_low(line.count(separator) for line in lines if line)
            text = "\n".join(
                line.rstrip(separator)
                if line.endswith(run) and line.count(separator) > usual
                else line
                for line in lines
            )
    return text


def _unpadded(line: str) -> str:
    return re.sub(" {3,}", "  ", line) if "   " in line else line


def _tabbed(line: str, spaces: str) -> str:
    return re.sub(f"{spaces}+", "\t", line.strip(" "))


def split_line(line: str, separator: str, most: int | None = None) -> Row:
    """Split a line by itself, so that a stray quote in a title cannot swallow the rest."""
    if separator not in SEPARATORS:
        line, separator = _tabbed(line, separator), "\t"
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))[:most]
    else:
        cells = line.split(separator, most or -1)[:most] if line else []
    needs_trimming = not line.isascii() or any(mark in line for mark in " ='\"\v")
    if needs_trimming or (separator != "\t" and "\t" in line):
        return [bare(text) for text in cells]
    return cells

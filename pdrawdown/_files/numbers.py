"""Numbers as people write them: $1,234.50, (1.2), 88.57M, 1,2 %.

A cell's shape is its text with every digit from 1 to 9 written as 9. A column of a million cells
has few shapes, so each is matched once, and the digits are then converted in bulk.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats, Ints

GAPS = (
    *("", "-", "--", "---", "\u2013", "\u2014", ".", "..", "...", "?", "NA", "N/A", "n/a", "n.a."),
    *("N.A.", "n.a", "NaN", "-nan", "NaT", "<NA>", "NULL", "None", "nil", "ND", "N/D", "n.d."),
    *("missing", "\\N", "k.A.", "#N/A", "#N/A N/A", "#NA", "#NV", "#N/D", "#DIV/0!", "#VALUE!"),
    *("#NUM!", "#REF!", "#NULL!", "#NAME?", "\u2026", ":", "@NA", "NM", "n.v.", "s.o.", "b.d."),
)
CURRENCY_CODES = (
    "USD|EUR|GBP|GBX|GBp|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|SEK|NOK|DKK|PLN|CZK|HUF|INR|BRL|MXN|ZAR"
    "|KRW|TRY|RUB|BTC|ETH|USDT"
)
CURRENCY = rf"(?:[A-Z]{{0,2}}[$€£¥₹₩₽₺₪₿¢元円]|{CURRENCY_CODES}|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?)"

_GAPS = {gap.casefold() for gap in GAPS}
_ERROR_MARK = re.compile(
    r"""\#N/A\b.*                                    # Bloomberg, with its reason
    | \$\$ER:.*                                      # Datastream
    | \(Invalid\ [a-z\ ]+\)                          # Capital IQ
    | :\ ?[a-z]{1,3}                                 # Eurostat, with its flags
    | Err:\d{3}                                      # LibreOffice
    | \#[¡¿]?[^\W\d][\w./\ ]{1,20}[!?]               # Excel, in any language
    | \#?[^\W\da-z]/[^\W\da-z] | \#[a-z]/[a-z]
    | \#(?:YOK|HIÁNYZIK|NEN[ÍI]_K_DISPOZICI|NEDOSTUPN[ÝY])""",
    re.VERBOSE | re.IGNORECASE,
)
_SIGN = r"[-+\u2212\u2013]"
_NUMBER = re.compile(
    rf"""(?:{CURRENCY}\s*+)?(?P<open>\()?\s*+(?P<sign>{_SIGN})?\s*+(?:{CURRENCY}\s*+)?
    (?P<later_sign>{_SIGN})?
    (?P<digits>[.,]?\d(?:[\d.,'\u2019\s]*\d)?[.,]?)(?P<exponent>[eE][-+]?\d++)?
    \s*+(?P<scale>%|‰|bps?|[kKMBT]|[bBM]n)?\s*+(?:{CURRENCY})?(?P<last_sign>-)?
    \s*+(?P<close>\))?\s*+(?P<later_scale>%)?(?:{CURRENCY})?""",
    re.VERBOSE,
)
_POWERS = {"%": -2, "‰": -3, "bp": -4, "k": 3, "m": 6, "b": 9, "t": 12}
_SHAPES = str.maketrans("12345678", "9" * 8)


class Shape(NamedTuple):
    """How to read the cells of one shape.

    Attributes
    ----------
    marks
        The decimal marks with which it is a number: none, one or both.
    ambiguous
        Whether it is another number with each, as 1,234 is.
    before, after
        The number of letters on each side of the digits and any exponent.
    power
        The power of ten that a suffix stands for.
    """

    marks: str = ""
    ambiguous: bool = False
    before: int = 0
    after: int = 0
    negative: bool = False
    power: int = 0
    gap: bool = False


def _fits(digits: str, decimal: str) -> bool:
    thousands = rf"[{'.' if decimal == ',' else ','}'\u2019\s]"
    grouped = rf"9\d?\d?(?:{thousands}\d{{3}})+|9\d?(?:,\d\d)+,\d{{3}}(?!,)"  # Also as in India.
    return bool(re.fullmatch(rf"(?:\d*|{grouped})(?:[{decimal}]\d*)?", digits))


@lru_cache(4096)
def _read_shape(shape: str) -> Shape:
    bare = shape.strip().lstrip("='").strip('"').strip()
    dash = re.fullmatch(rf"{CURRENCY}\s*+-++|-++\s*+{CURRENCY}", bare)
    if dash or bare.casefold() in _GAPS or _ERROR_MARK.fullmatch(bare):
        return Shape(gap=True)
    found = _NUMBER.fullmatch(bare)
    if found is None or bool(found["open"]) != bool(found["close"]):
        return Shape()
    signs = [found[name] for name in ("open", "sign", "later_sign", "last_sign") if found[name]]
    if len(signs) > 1:
        return Shape()
    marks = "".join(mark for mark in ".," if _fits(found["digits"], mark))
    ambiguous = len(marks) == 2 and bool(re.search("[.,]", found["digits"]))
    offset, scale = shape.index(bare), (found["scale"] or found["later_scale"] or "").lower()
    end = found.end("exponent" if found["exponent"] else "digits")
    margins = offset + found.start("digits"), len(shape) - offset - end
    power = _POWERS.get(scale[:2], _POWERS.get(scale[:1], 0))
    return Shape(marks, ambiguous, *margins, signs not in ([], ["+"]), power)


def shape_of(cell: str) -> Shape:
    """Return how to read one cell."""
    return _read_shape(cell.translate(_SHAPES))


@dataclass(slots=True)
class Cells:
    """A column of text, with the shape of each cell."""

    text: Sequence[str]
    codes: Ints
    shapes: list[Shape]

    @classmethod
    def of(cls, text: Sequence[str]) -> Cells:
        """Find the shapes."""
        spelled = "\0".join(text).translate(_SHAPES).split("\0")[: len(text)]
        codes, shapes = pd.factorize(np.array(spelled, dtype=object))
        return cls(text, codes, [_read_shape(shape) for shape in shapes])

    def only(self, rows: Flags) -> Cells:
        """Return the column with a gap in every other row."""
        return Cells(self.text, np.where(rows, self.codes, -1), [*self.shapes, Shape(gap=True)])

    def where(self, chosen: Sequence[object]) -> Flags:
        """Spread a flag for each shape over the cells."""
        return np.array(chosen, dtype=bool)[self.codes]

    @property
    def numbers(self) -> Flags:
        """Which cells are numbers, with one decimal mark or the other."""
        return self.where([shape.marks for shape in self.shapes])

    @property
    def words(self) -> Flags:
        """Which cells are neither numbers nor gaps."""
        return self.where([not (shape.marks or shape.gap) for shape in self.shapes])

    @property
    def mostly_numbers(self) -> bool:
        """Whether this is a column of numbers, even if some words have strayed into it."""
        words, numbers = np.flatnonzero(self.words), np.count_nonzero(self.numbers)
        # One word that recurs, such as "closed", stands for a gap however often it does.
        one_word = numbers > 1 and len({self.text[row] for row in words[:1000]}) == 1
        return bool(one_word or numbers >= len(words))

    def proven_mark(self) -> str | None:
        """Return the decimal mark that most of the cells which allow only one of them show."""
        dots, commas = (self.where([s.marks == mark for s in self.shapes]).sum() for mark in ".,")
        return None if not dots + commas else "." if dots >= commas else ","

    def values(self, decimal: str) -> Floats:
        """Return the numbers, and NaN for the other cells."""
        values, text = np.full(len(self.codes), np.nan), np.asarray(self.text, dtype=object)
        kinds: dict[tuple[int, int, bool, int], list[int]] = {}
        for code, shape in enumerate(self.shapes):
            if decimal in shape.marks:
                key = shape.before, shape.after, shape.negative, shape.power
                kinds.setdefault(key, []).append(code)
        for (before, after, negative, power), codes in kinds.items():
            if not len(rows := np.flatnonzero(np.isin(self.codes, codes))):
                continue
            repeats, distinct = pd.factorize(text[rows])
            cells = [cell[before : -after or None] for cell in distinct]
            numbers = _convert(cells, decimal, power)[repeats]
            values[rows] = 0.0 - numbers if negative else numbers
        return values


def _convert(digits: list[str], decimal: str, power: int) -> Floats:
    joined = "\0".join(digits)
    for separator in ".,'\u2019 \t\xa0\u202f\u2009".replace(decimal, ""):
        joined = joined.replace(separator, "")
    joined = joined.replace(",", ".")
    if power and "e" not in joined.lower():  # So that 1.2% is the float nearest to 0.012.
        joined, power = joined.replace("\0", f"e{power}\0") + f"e{power}", 0
    return np.array(joined.split("\0"), dtype=object).astype(np.float64) * 10.0**power

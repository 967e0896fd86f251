"""What a depth is measured in."""

import math
from typing import Literal, NamedTuple

import numpy as np

from ._warn import plural

# A share of compounded wealth; a fall of summed returns; money; a bare level; a length of time.
Unit = Literal["relative", "summed", "money", "level", "time"]


def in_percent(unit: Unit) -> bool:
    """Tell whether values in this unit read best as percentages."""
    return unit in ("relative", "summed")


def spell(value: float, unit: Unit) -> str:
    """Format a value for a reader."""
    if value != value:
        return "n/a"
    if in_percent(unit):
        return f"{value:.2%}" if 0 < abs(value) < 0.01 else f"{value:.1%}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def spell_tail(alpha: float) -> str:
    """Name the tail beyond a confidence level, as in "worst 5%"."""
    return f"worst {100 - 100 * alpha:.6g}%"


# From and to so many periods in a year, and what each is called.
_PERIOD_NAMES = (
    (0.9, 1.1, "year"),
    (3.6, 4.4, "quarter"),
    (11, 13, "month"),
    (48, 55, "week"),
    (200, 380, "day"),
)


def period_name(periods_per_year: float | None) -> str:
    """Return what a reader calls one period: "day", "month", or "bar" within a day."""
    if periods_per_year is None:
        return "row"
    names = (name for least, most, name in _PERIOD_NAMES if least <= periods_per_year <= most)
    return next(names, "bar" if periods_per_year > 380 else "row")


def spell_count(count: float, period: str) -> str:
    """Return a number of periods in words, as in "1,803 days"."""
    return f"{count:,.0f} {plural(period, count)}"


class GridScale(NamedTuple):
    """How a grid of returns is written shortly: in multiples of `size`, as its `words` say."""

    size: float
    words: str
    decimals: int


def grid_scale(values: np.ndarray, unit: Unit) -> GridScale:
    """Return the scale that suits some returns, or amounts of money."""
    largest = np.nanmax(np.abs(values), initial=0)
    if in_percent(unit):
        return GridScale(0.01, "in percent", 1 if largest > 0.02 else 2)
    sizes = (1e6, "in millions"), (1e3, "in thousands")
    size, words = next((each for each in sizes if largest >= 10 * each[0]), (1, ""))
    return GridScale(size, words, 0 if largest >= 1000 * size else 1 if largest >= 10 else 3)


def spell_in_grid(value: float, scale: GridScale) -> str:
    """Spell a return with its sign and without its unit; nothing for NaN."""
    text = "" if math.isnan(value) else f"{value / scale.size:+z,.{scale.decimals}f}"
    return text.replace("-", "\N{MINUS SIGN}") if text.strip("+0.") else text[1:]

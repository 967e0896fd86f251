"""What a depth is measured in."""

from typing import Literal

# A share of compounded wealth; a fall of summed returns; money; a bare level; a length of time.
Unit = Literal["relative", "summed", "money", "level", "time"]


def in_percent(unit: Unit) -> bool:
    """Tell whether values in this unit read best as percentages."""
    return unit in ("relative", "summed")


def spell(value: float, unit: Unit) -> str:
    """Format a value for a reader."""
    if in_percent(unit):
        return f"{value:.2%}" if 0 < abs(value) < 0.01 else f"{value:.1%}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def spell_setting(alpha: float, window: object) -> str:
    """State the parameters of a CED."""
    return f"{100 * alpha:g}%, window {window}"

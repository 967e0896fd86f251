"""How the caller asked for the data to be read."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal, get_args

from .._arguments import check_choice, check_flag, check_positive
from .._units import Unit
from .._warn import in_words
from ..errors import DataError

Kind = Literal["returns", "percent", "log", "prices", "pnl", "cumulative_pnl", "levels", "rate"]
Missing = Literal["drop", "zero", "raise"]


@dataclass(frozen=True, slots=True)
class Options:
    """The arguments of ``obj.dd(...)``, and the columns that ``high_low`` chose."""

    kind: Kind | None = None
    compound: bool = True
    missing: Missing = "drop"
    periods_per_year: float | None = None
    bars: tuple[Hashable, Hashable, Hashable] | None = None

    def check(self) -> None:
        """Refuse an unknown option value."""
        if self.kind is not None:
            check_choice("kind", self.kind, get_args(Kind))
        check_flag("compound", self.compound)
        check_choice("missing", self.missing, get_args(Missing))
        if self.periods_per_year is not None:
            check_positive("periods_per_year", self.periods_per_year)

    @property
    def money(self) -> bool:
        """Whether the values are amounts of money."""
        return self.kind in ("pnl", "cumulative_pnl", "levels")

    @property
    def relative(self) -> bool:
        """Whether drawdowns are shares of compounded wealth."""
        return bool(self.compound) and not self.money

    @property
    def levels(self) -> bool:
        """Whether the values are levels, and not changes. Yields are read as a deposit's."""
        return self.kind in ("prices", "cumulative_pnl", "levels", "rate")

    @property
    def exact_levels(self) -> bool:
        """Whether drawdowns can be read straight off the values, without rounding drift."""
        return self.levels and (self.money or bool(self.compound))

    @property
    def step_kind(self) -> Kind:
        """The kind of the changes that the values are turned into."""
        return "pnl" if self.money else "returns"

    @property
    def unit(self) -> Unit:
        """What depths are measured in."""
        return "money" if self.money else "relative" if self.compound else "summed"


def require_one_unit(data: Options, other: Options, name: str) -> None:
    """Refuse money beside returns. `name` is the argument that gave the `other`."""
    if data.money != other.money:
        cure = "Convert that one with to_returns(capital=...)."
        raise DataError(f"Only one of the data and {in_words(name)} is money.", cure)

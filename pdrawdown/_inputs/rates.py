"""Rates of interest: what cash earns, and what borrowing costs, in each period of a history."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from .history import History


@dataclass(frozen=True, slots=True)
class Rate:
    """An annual rate that compounds, or a history of cash's returns. `name` is its argument."""

    given: float | History
    name: str

    def __bool__(self) -> bool:
        return self.given != 0

    def by_period(self, history: History) -> Floats:
        """Return what a unit earns in each of a history's steps."""
        if isinstance(self.given, History):
            raise NotImplementedError
        each = (1 + self.given) ** (1 / history.periods_per_year()) - 1 if self.given else 0.0
        return np.full(len(history.steps), each)


@dataclass(frozen=True, slots=True)
class Financing:
    """The rates on positive and on negative cash. It is false if money is free."""

    cash: Rate = Rate(0.0, "cash")
    borrow: Rate = Rate(0.0, "borrow")

    def __bool__(self) -> bool:
        return bool(self.cash or self.borrow)

    def by_period(self, history: History) -> tuple[Floats, Floats]:
        """Return what cash earns, and what a loan costs, in each of a history's steps."""
        earned = self.cash.by_period(history)
        return earned, earned if self.borrow is self.cash else self.borrow.by_period(history)

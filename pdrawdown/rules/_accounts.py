"""Accounts that follow a rule: the checks before the loop, and the figures after it."""

from __future__ import annotations

import dis
import math
from typing import Any, NamedTuple

import numpy as np

from .._arguments import check_count, check_number
from .._arrays import Floats, frozen
from .._history.limits import warn_of_wrong_unit
from .._units import Unit
from .._warn import show
from ..errors import DrawdownError
from . import _loop
from ._interface import Rule
from ._loop import FIGURES, WIDTH, Periods, Terms
from ._standard import is_standard

_NO_PAST, _NO_LOG = np.empty(0), np.empty((0, 0))


class Totals(NamedTuple):
    """Each path's figures. `ruins` counts the periods that lost more than everything."""

    gain: Floats
    mdd: Floats
    exposure: Floats
    traded: Floats
    periods_out: Floats
    ruins: Floats


def check_rule(rule: Any, unit: Unit, history: Floats) -> None:
    """Refuse what is no rule, or one that does not suit a history's returns."""
    if not isinstance(rule, Rule):
        raise DrawdownError(
            f"rule must be a rule, such as pdrawdown.rules.Stop(0.1), not {show(rule)}. For one of "
            "your own, subclass pdrawdown.rules.Rule, and pass an instance."
        )
    if not is_standard(rule) and any(map(_sets_attributes, (rule.exposure, rule.remember))):
        raise _keeps_state(rule)
    rule._check_unit(unit)
    if (amount := rule._amount()) is not None:
        warn_of_wrong_unit(repr(rule), amount, unit, history)


def _sets_attributes(method: Any) -> bool:
    code = getattr(method, "__code__", None)
    return bool(code) and any(each.opname == "STORE_ATTR" for each in dis.get_instructions(method))


def _keeps_state(rule: Rule) -> DrawdownError:
    return DrawdownError(
        f"{type(rule).__name__} changes its own attributes as it runs, which would leak from one "
        "path or column into the next. Return what it must keep from remember, and read that from "
        "account.memory."
    )


def needs_year(rule: Rule) -> bool:
    """Tell whether a rule's methods read the periods in a year."""
    return "periods_per_year" in _loop.names_read(rule)


def check_terms(rule: Rule, cost: Any, delay: Any, unit: Unit, per_year: float | None) -> Terms:
    """Return the terms on which a rule runs."""
    if per_year is None and needs_year(rule):
        raise unknown_year(type(rule).__name__)
    return Terms(
        cost=check_number("cost", cost, 0, math.inf if unit == "money" else 0.5),
        delay=check_count("delay", delay, 0),
        periods_per_year=float(per_year or math.nan),
        compounds=unit == "relative",
        drifts=unit != "money",
    )


def unknown_year(user: str) -> DrawdownError:
    """Return the error for something that needs the periods in a year."""
    return DrawdownError(
        f"{user} needs the number of periods in a year, which the index does not show. State it, "
        "as in obj.dd(periods_per_year=252)."
    )


class Runner:
    """A rule made ready for `paths` paths of `length` periods, which follow the returns `past`."""

    def __init__(
        self, rule: Rule, terms: Terms, length: int, paths: int = 1, past: Floats = _NO_PAST
    ) -> None:
        self.rule, self.delay = rule, min(terms.delay, length)
        self.memory = np.array(rule.first_memory(past), np.float64)
        if self.memory.shape != (3,):
            raise DrawdownError(f"first_memory must return three numbers, not {self.memory}.")
        self._settings = None if is_standard(rule) else repr(getattr(rule, "__dict__", None))
        self.loop = _loop.loop_for(rule, terms._replace(delay=self.delay), length * paths)

    def open(self, paths: int) -> Accounts:
        """Return new accounts, which hold nothing yet."""
        return Accounts(self, paths)

    def check_unchanged(self) -> None:
        """Refuse a rule that has kept state in itself, which all paths and columns would share."""
        if self._settings not in (None, repr(getattr(self.rule, "__dict__", None))):
            raise _keeps_state(self.rule)


class Accounts:
    """One account for each of some paths."""

    def __init__(self, runner: Runner, paths: int) -> None:
        groups = -(-paths // WIDTH)
        self._runner, self._paths, self._periods = runner, paths, 0
        self._books = np.zeros((groups, FIGURES, WIDTH))
        self._books[:, _loop.MEMORY :] = runner.memory[:, np.newaxis]
        self._orders = np.empty((groups, runner.delay, min(paths, WIDTH)))

    def advance(self, returns: Floats, cash: Floats, borrow: Floats, log: Floats = _NO_LOG) -> None:
        """Pass through the next periods. `returns` has a row for each, and a column by path."""
        periods = Periods(
            first=self._periods, returns=frozen(returns), cash=frozen(cash), borrow=frozen(borrow)
        )
        self._runner.loop(periods, self._books.reshape(len(self._books), -1), self._orders, log)
        self._runner.check_unchanged()
        self._periods += len(returns)

    def totals(self) -> Totals:
        """Return the figures so far, with the mean exposure."""

        def row(figure: int) -> Floats:
            return self._books[:, figure].ravel()[: self._paths]

        if not np.isfinite(row(_loop.TOTAL_EXPOSURE)).all():
            raise DrawdownError(
                f"{self._runner.rule!r} gave an exposure that is not a finite number. Its exposure "
                "method must return one in every case."
            )
        return Totals(
            gain=row(_loop.GAIN),
            mdd=row(_loop.MDD),
            exposure=row(_loop.TOTAL_EXPOSURE) / self._periods,
            traded=row(_loop.TOTAL_TRADED),
            periods_out=row(_loop.PERIODS_OUT),
            ruins=row(_loop.RUINS),
        )

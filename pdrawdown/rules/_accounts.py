"""Accounts that follow a rule: the checks before the loop, and the figures after it."""

from __future__ import annotations

import dis
import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .._arguments import check_count, check_number
from .._arrays import Floats, frozen
from .._history.limits import warn_of_wrong_unit
from .._units import Unit
from .._warn import show, warn
from ..errors import DrawdownError
from . import _loop
from ._interface import Rule
from ._loop import FIGURES, WIDTH, Loop, Periods, Terms
from ._standard import is_standard

_NO_PAST, _NO_LOG = np.empty(0), np.empty((0, 0))
_TRIAL_PERIODS, _LONGEST_TRIAL = 40_000, 5_000  # In all, and of one path.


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
    for name, amount in rule._amounts().items():
        warn_of_wrong_unit(name, amount, unit, history)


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
        f"{user} needs the number of periods in a year, which the index does not show.",
        "State it, as in obj.dd(periods_per_year=252).",
        code="unknown_year",
    )


class Runner:
    """A rule made ready for `paths` paths of `length` periods, which follow the returns `past`.

    A user's rule must give what it would in plain Python. Numba's integers overflow, and its
    `2 ** -1` is 0, so such a rule is compiled only if both forms agree on trial paths like `past`.
    On a history there is no `past`, so it runs as Python.
    """

    def __init__(
        self, rule: Rule, terms: Terms, length: int, paths: int = 1, past: Floats = _NO_PAST
    ) -> None:
        self.rule, self.delay = rule, min(terms.delay, length)
        self.memory = np.array(rule.first_memory(past), np.float64)
        if self.memory.shape != (3,):
            raise DrawdownError(f"first_memory must return three numbers, not {self.memory}.")
        self._settings = None if is_standard(rule) else repr(getattr(rule, "__dict__", None))
        terms = terms._replace(delay=self.delay)
        if is_standard(rule):
            self.loop = _loop.standard_loop(rule, terms, length * paths)
        else:
            self.loop = _loop.plain_loop(rule, terms)
            if len(past) and length * paths >= _loop.WORTH_COMPILING:
                self._compile_if_faithful(terms, _trial_paths(past, length, terms))

    def _compile_if_faithful(self, terms: Terms, trial: Floats) -> None:
        """Use a user's rule compiled, but only if it then does on some paths what Python does."""
        # Numba refuses Python in many ways, and a rule may itself fail on falls as deep as these.
        with suppress(Exception), np.errstate(all="ignore"):
            compiled = _loop.compiled_loop(self.rule, terms)
            found, meant = (self._books_after(trial, each) for each in (compiled, self.loop))
            if np.allclose(found, meant, rtol=1e-9, atol=1e-12, equal_nan=True):
                self.loop = compiled
                return
        warn(
            "slow_rule",
            f"{type(self.rule).__name__} runs as plain Python, which is right but slow: compiled, "
            "it fails or gives other numbers on paths with deep falls.",
            "Keep its methods to arithmetic on floats, as in 2.0 ** -n, and let remember return "
            "three floats.",
        )

    def _books_after(self, returns: Floats, loop: Loop) -> Floats:
        accounts, rates = Accounts(self, returns.shape[1], loop), np.zeros(len(returns))
        accounts.advance(returns, rates, rates)
        return accounts.books

    def open(self, paths: int) -> Accounts:
        """Return new accounts, which hold nothing yet."""
        return Accounts(self, paths, self.loop)

    def check_unchanged(self) -> None:
        """Refuse a rule that has kept state in itself, which all paths and columns would share."""
        if self._settings not in (None, repr(getattr(self.rule, "__dict__", None))):
            raise _keeps_state(self.rule)


def _trial_paths(past: Floats, length: int, terms: Terms) -> Floats:
    """Return paths from half as wild as the past to 30 times so, each with a trend of its own."""
    rng, length = np.random.default_rng(0), min(length, _LONGEST_TRIAL)
    sizes = np.geomspace(0.5, 30, _TRIAL_PERIODS // length) * np.abs(past).mean()
    returns = sizes * rng.normal(rng.normal(0, 0.3, len(sizes)), 1, (length, len(sizes)))
    return returns.clip(-0.9, 0.9) if terms.drifts else returns


class Accounts:
    """One account for each of some paths."""

    def __init__(self, runner: Runner, paths: int, loop: Loop) -> None:
        groups = -(-paths // WIDTH)
        self._runner, self._loop, self._paths, self._periods = runner, loop, paths, 0
        self.books = np.zeros((groups, FIGURES, WIDTH))
        self.books[:, _loop.MEMORY :] = runner.memory[:, np.newaxis]
        self._orders = np.empty((groups, runner.delay, min(paths, WIDTH)))

    def advance(self, returns: Floats, cash: Floats, borrow: Floats, log: Floats = _NO_LOG) -> None:
        """Pass through the next periods. `returns` has a row for each, and a column by path."""
        periods = Periods(self._periods, frozen(returns), frozen(cash), frozen(borrow))
        self._loop(periods, self.books.reshape(len(self.books), -1), self._orders, log)
        self._runner.check_unchanged()
        self._periods += len(returns)

    def totals(self) -> Totals:
        """Return the figures so far, with the mean exposure."""

        def row(figure: int) -> Floats:
            return self.books[:, figure].ravel()[: self._paths]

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

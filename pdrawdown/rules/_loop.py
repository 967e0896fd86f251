"""The one loop that runs a rule, on a history or on many paths side by side.

At an exposure e, a period earns e r + (1 - e) c - cost |e - e'|, where e' is the last exposure
after its drift. Each class of rule gets its own copy of the loop, with its methods inside.
"""

from collections.abc import Callable
from functools import cache, partial
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from .._arrays import TIE, Floats
from .._compiled import jit, kernel
from ..errors import DrawdownError
from ._interface import Account, Rule

# A compiled rule's `self` is a record of the numbers that its methods read.
_exposure: Callable[[Any, Account], float] = Rule.exposure
_remember: Callable[[Any, Account], Any] = Rule.remember

WORTH_COMPILING = 200_000  # Interpreting so many periods takes about as long as compiling.

# The accounts are kept in groups of this many paths, with a row for each figure below. A fixed
# width shows the compiler that the rows do not overlap, so it can use vector instructions. With a
# power of two, the rows would compete for the same places in the processor's cache.
WIDTH = 136
(
    DRAWDOWN,
    STRATEGY_DRAWDOWN,
    LAST_RETURN,
    STRATEGY_RETURN,
    HELD,
    MDD,
    GAIN,
    TOTAL_EXPOSURE,
    TOTAL_TRADED,
    PERIODS_OUT,
    RUINS,
    EXPOSURE,
    MEMORY,
) = range(13)
FIGURES = MEMORY + 3


class Terms(NamedTuple):
    """How a rule is traded, in every period alike. `periods_per_year` is NaN if unknown."""

    cost: float
    delay: int
    periods_per_year: float
    compounds: bool
    drifts: bool


class Periods(NamedTuple):
    """Some periods, from number `first` on: returns by path, and the rates on cash and loans."""

    first: int
    returns: Floats
    cash: Floats
    borrow: Floats


Loop = Callable[[Periods, Floats, Floats, Floats], None]


def _advance(
    rule: Any, terms: Terms, periods: Periods, books: Floats, orders: Floats, log: Floats
) -> None:
    """Take the accounts of all paths through some periods, under one rule.

    In each period the rule decides an exposure, the order waits out any delay, the account earns
    its return, and the rule updates its memory. Each of these is a loop of its own over the paths,
    so that the compiler can use vector instructions.

    `books` has a row for each group of `WIDTH` paths, with figure f of path i at ``f * WIDTH + i``.
    `orders` is a ring of the decisions that wait. `log`, unless it is empty, gets the first path's
    return and exposure in each period.
    """
    cost, delay, per_year, compounds, drifts = terms

    def deepened(depth: float, step: float) -> float:
        depth -= step * (1 - depth if compounds else 1.0)
        return depth if depth > TIE * (1.0 if compounds else abs(step)) else 0.0

    def known(book: Floats, i: int) -> Account:
        first = MEMORY * WIDTH + i
        return Account(
            drawdown=book[DRAWDOWN * WIDTH + i],
            strategy_drawdown=book[STRATEGY_DRAWDOWN * WIDTH + i],
            last_return=book[LAST_RETURN * WIDTH + i],
            strategy_return=book[STRATEGY_RETURN * WIDTH + i],
            held=book[HELD * WIDTH + i],
            memory=(book[first], book[first + WIDTH], book[first + 2 * WIDTH]),
            periods_per_year=per_year,
            compounds=compounds,
        )

    for group in range(len(books)):
        book, ring, start = books[group], orders[group], group * WIDTH
        count = min(WIDTH, periods.returns.shape[1] - start)
        for t in range(len(periods.returns)):
            for i in range(count):
                book[EXPOSURE * WIDTH + i] = _exposure(rule, known(book, i))
            if delay:
                slot = (periods.first + t) % delay
                for i in range(count):
                    decision = book[EXPOSURE * WIDTH + i]
                    if periods.first + t == 0:
                        ring[:, i] = decision
                    book[EXPOSURE * WIDTH + i], ring[slot, i] = ring[slot, i], decision
            for i in range(count):
                book[STRATEGY_RETURN * WIDTH + i] = periods.returns[t, np.uint64(start + i)]
            cash, borrow = periods.cash[t], periods.borrow[t]
            for i in range(count):
                exposure, step = book[EXPOSURE * WIDTH + i], book[STRATEGY_RETURN * WIDTH + i]
                traded = abs(exposure - book[HELD * WIDTH + i])
                gross = exposure * step + (1 - exposure) * (borrow if exposure > 1 else cash)
                net = gross - cost * traded
                wiped_out = drifts & (net <= -1 + TIE)
                ruined = compounds & wiped_out
                in_debt = ruined & (abs(gross + 1) > TIE)
                book[RUINS * WIDTH + i] += 1.0 if in_debt else 0.0
                net = -1.0 if ruined else net
                drifted = exposure * (1 + step) / (1.0 if wiped_out else 1 + gross)
                book[HELD * WIDTH + i] = 0.0 if wiped_out else drifted if drifts else exposure
                depth = deepened(book[DRAWDOWN * WIDTH + i], net)
                book[MDD * WIDTH + i] = max(book[MDD * WIDTH + i], depth)
                book[DRAWDOWN * WIDTH + i] = 0.0 if ruined else depth  # New money starts afresh.
                unmanaged = STRATEGY_DRAWDOWN * WIDTH + i
                book[unmanaged] = deepened(book[unmanaged], step)
                book[GAIN * WIDTH + i] += net * (1 + book[GAIN * WIDTH + i] if compounds else 1.0)
                book[LAST_RETURN * WIDTH + i] = net
                book[TOTAL_EXPOSURE * WIDTH + i] += exposure
                book[TOTAL_TRADED * WIDTH + i] += traded
                book[PERIODS_OUT * WIDTH + i] += 1.0 if exposure == 0 else 0.0
            for i in range(count):
                first, second, third = _remember(rule, known(book, i))
                book[MEMORY * WIDTH + i] = first
                book[(MEMORY + 1) * WIDTH + i] = second
                book[(MEMORY + 2) * WIDTH + i] = third
            if log.size:
                log[0, t], log[1, t] = book[LAST_RETURN * WIDTH], book[EXPOSURE * WIDTH]


def _copy(function: Any, **names: Any) -> Any:
    """Return a copy of a function, in which some global names mean other things."""
    scope = function.__globals__ | names
    return FunctionType(function.__code__, scope, None, function.__defaults__, function.__closure__)


def _loop_of(kind: type[Rule], prepare: Callable[[Any], Any]) -> Any:
    """Return the loop of a class of rule. `prepare` compiles a function, or leaves it."""
    exposure, remember = prepare(_copy(kind.exposure)), prepare(_copy(kind.remember))
    return prepare(_copy(_advance, _exposure=exposure, _remember=remember))


@cache
def _standard_loop(kind: type[Rule]) -> Any:
    return _loop_of(kind, kernel)


def names_read(rule: Rule) -> list[str]:
    """Return the names that a rule's methods mention."""
    codes = (getattr(method, "__code__", None) for method in (rule.exposure, rule.remember))
    return sorted({name for code in codes if code for name in code.co_names})


def _as_record(rule: Rule) -> Any:
    """Return the numbers that a rule's methods read from `self`, as compiled code takes them.

    A Series is left out, since as an array it would be read by position, and not by label.
    """
    read = {name: getattr(rule, name, None) for name in names_read(rule)}
    found = {name: np.asarray(value) for name, value in read.items() if not hasattr(value, "loc")}
    numbers = {name: value for name, value in found.items() if value.dtype.kind in "bif"}
    fields = [(name, value.dtype, value.shape) for name, value in numbers.items()]
    return np.rec.array([tuple(numbers.values())], np.dtype(fields, align=True))[0]


def standard_loop(rule: Rule, terms: Terms, work: int) -> Loop:
    """Return the loop of one of our rules, in the form that is quickest for `work` periods."""
    loop = _standard_loop(type(rule))
    return partial(loop.run_compiled if work >= WORTH_COMPILING else loop, _as_record(rule), terms)


def compiled_loop(rule: Rule, terms: Terms) -> Loop:
    """Compile a user's rule for one call. Kept code would miss a change to the globals it reads."""
    return partial(_loop_of(type(rule), partial(jit, boundscheck=True)), _as_record(rule), terms)


def plain_loop(rule: Rule, terms: Terms) -> Loop:
    """Return the loop that runs a user's rule as Python, which says what that rule means."""
    return partial(_copy(_advance, _exposure=_in_python, _remember=_checked_memory), rule, terms)


def _in_python(rule: Rule, account: Account, name: str = "exposure") -> Any:
    """Call a method on Python's floats: two comparisons of numpy's would add up to True, not 2."""
    method, memory = getattr(rule, name), tuple(map(float, account.memory))
    try:
        return method(Account._make((*map(float, account[:5]), memory, *account[6:])))
    except ZeroDivisionError:  # Numpy's give infinity, as min(0.1 / account.drawdown, 1) needs.
        return method(account)


def _checked_memory(rule: Rule, account: Account) -> Any:
    memory = _in_python(rule, account, "remember")
    if not isinstance(memory, tuple | list | np.ndarray) or len(memory) != 3:
        raise DrawdownError(f"remember must return three numbers, as in x, 0.0, 0.0, not {memory}.")
    return memory

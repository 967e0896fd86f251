"""Checks on plain arguments: numbers, counts, choices and confidence levels."""

import math
from collections.abc import Collection
from itertools import islice
from numbers import Integral, Real
from typing import Any

import numpy as np

from ._arrays import Floats
from ._warn import in_words, show, show_all, warn
from .errors import DrawdownError

HIGHEST_USUAL_RATE = 0.2  # US T-bills have never earned it.

_MOST_LISTED = 10_000
_SINGLE = float, int, str


class Default(int):
    """A default that can be told from the same number passed on purpose."""


def is_number(value: object) -> bool:
    """Tell a real number from anything else, booleans included."""
    return type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))


def is_whole(value: object) -> bool:
    """Tell an integer from anything else, booleans included."""
    return type(value) is int or (
        isinstance(value, Integral) and not isinstance(value, bool | np.timedelta64)
    )


def check_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a finite number in [low, high]."""
    if not (is_number(value) and math.isfinite(value) and low <= value <= high):
        limits = f" of at least {low:g}" if low > -math.inf else ""
        limits = f" from {low:g} to {high:g}" if high < math.inf else limits
        raise DrawdownError(f"{name} must be a finite number{limits}, not {show(value)}.")
    return float(value)


def check_positive(name: str, value: Any) -> float:
    """Return a finite number above zero."""
    if not (is_number(value) and 0 < value < math.inf):
        raise DrawdownError(f"{name} must be a positive, finite number, not {show(value)}.")
    return float(value)


def check_rate(name: str, value: Any, money: bool) -> float:
    """Return an annual rate, with a hint for one given in percent."""
    rate = check_number(name, value)
    if abs(rate) >= 1 and not money:
        raise DrawdownError(
            f"{name}={rate:g} is {rate:.0%} a year. For {rate:g}%, pass {rate / 100:g}."
        )
    return rate


def check_interest(name: str, value: Any, money: bool) -> float:
    """Return an annual rate of interest, and doubt one that is too high for cash."""
    rate = check_rate(name, value, money)
    if rate > HIGHEST_USUAL_RATE and not money:
        warn(
            "rate_in_percent",
            f"{in_words(name)} is {rate:.0%} a year.",
            f"For {rate:g}%, pass {name}={rate / 100:g}.",
        )
    return rate


def check_depth(name: str, value: Any, relative: bool, *, zero: bool = False) -> float:
    """Return a drawdown depth: positive, and at most 1 where depths are relative."""
    if not (is_number(value) and 0 <= value < math.inf) or (value == 0 and not zero):
        raise DrawdownError(
            f"{name} must be a positive depth (0.25 is a fall of 25%), not {show(value)}."
        )
    if relative and value > 1:
        percent = f" For {value:g}%, pass {name}={value / 100:g}." if value <= 100 else ""
        raise DrawdownError(
            f"{name}={show(value)} is a fall of more than 100%.{percent} For a limit in money, "
            'read a balance with kind="levels", or P&L with kind="pnl".'
        )
    return float(value)


def check_count(name: str, value: Any, least: int = 1) -> int:
    """Return a whole number of at least `least`."""
    if not (is_whole(value) and value >= least):
        raise DrawdownError(
            f"{name} must be a whole number of at least {least}, not {show(value)}."
        )
    return int(value)


def check_limit(what: str, size: int, limit: int) -> None:
    """Refuse a request that is too large, before any work is done."""
    if size > limit:
        raise DrawdownError(f"{what} is {size:,}, beyond the limit of {limit:,}. Ask for less.")


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return one of `choices`."""
    if not (isinstance(value, str) and value in choices):
        raise DrawdownError(f"{name} must be one of {show_all(choices)}, not {show(value)}.")
    return value


def check_flag(name: str, value: Any) -> bool:
    """Return True or False; text such as "False" would otherwise count as true."""
    if not isinstance(value, bool | np.bool_):
        raise DrawdownError(f"{name} must be True or False, not {show(value)}.")
    return bool(value)


def check_probability(name: str, value: Any) -> float:
    """Return a number in [0, 1], with a hint for one given in percent."""
    if not (is_number(value) and 0 <= value <= 1):
        in_percent = is_number(value) and 1 < value <= 100
        hint = f" For {value:g}%, pass {value / 100:g}." if in_percent else ""
        raise DrawdownError(f"{name} must be a number from 0 to 1, not {show(value)}.{hint}")
    return float(value)


def check_alpha(value: Any, name: str = "alpha") -> float:
    """Return a single confidence level, warning if it looks like a tail probability."""
    alpha = check_probability(name, value)
    if 0 < alpha <= 0.1:
        warn(
            "low_alpha",
            f"{alpha:g} is a confidence level, so it takes the worst {100 - 100 * alpha:g}%.",
            f"For the worst {100 * alpha:g}%, pass {name}={1 - alpha:g} (1 - {name}).",
        )
    return alpha


def is_several(value: object) -> bool:
    """Tell a collection of arguments from a single one."""
    return not isinstance(value, _SINGLE) and np.iterable(value)


def as_list(name: str, value: Any) -> list[Any]:
    """Return one argument, or several, as a list that is not empty."""
    values = list(islice(value, _MOST_LISTED + 1)) if is_several(value) else [value]
    if len(values) > _MOST_LISTED:
        raise DrawdownError(f"{name} has more values than the limit of {_MOST_LISTED:,}.")
    if not values:
        raise DrawdownError(f"{name} is empty; pass at least one value.")
    return values


def as_range(ends: Any) -> tuple[float, float] | None:
    """Return a (lowest, highest) pair, in which None is no bound; None if it is no such pair."""
    pair = list(ends) if is_several(ends) else []
    if len(pair) != 2 or not all(end is None or is_number(end) for end in pair):
        return None
    low, high = (far if end is None else float(end) for end, far in zip(pair, (-np.inf, np.inf)))
    return (low, high) if low <= high and low < np.inf and high > -np.inf else None


def check_alphas(value: Any, name: str = "alpha") -> list[float]:
    """Return one confidence level, or several, as a list."""
    values = as_list(name, value)
    if len(values) == 1:
        return [check_alpha(values[0], name)]
    return [check_probability(name, each) for each in values]


def check_sample(name: str, values: Any) -> Floats:
    """Return a copy of a flat sample of finite numbers that is not empty."""
    try:
        sample = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise DrawdownError(f"{name} must be a sample of numbers: {error}") from None
    if sample.ndim != 1 or not sample.size:
        raise DrawdownError(f"{name} must be a flat sample of numbers, not shape {sample.shape}.")
    if not np.isfinite(sample).all():
        position = int(np.argmin(np.isfinite(sample)))
        raise DrawdownError(
            f"{name} holds {sample[position]} at position {position}. Drop such values first."
        )
    return sample


def needs_wealth(what: str) -> DrawdownError:
    """Return the error for something that P&L cannot have."""
    cure = "Convert it with to_returns(capital=...)."
    return DrawdownError(f"{what}, which P&L does not show.", cure)

"""Doubts about a series of rates: yields in percent, and returns that are not those of cash."""

from collections.abc import Callable

import numpy as np

from .._arguments import HIGHEST_USUAL_RATE
from .._arrays import Floats
from .._inputs.block import Block
from .._inputs.history import History
from .._warn import in_words, warn
from ..errors import DataError
from .scales import warn_of_other_scale

_FEWEST_TURNS = 5
_LARGEST_USUAL_LOSS = 0.02
_OTHER_KINDS = (
    'For a yield, pass series.dd(kind="rate"), over 100 if it is in percent. For other data, state '
    'its kind, as in series.dd(kind="returns") or series.dd(kind="prices").'
)


def doubt_yields(yields: Floats) -> None:
    """Doubt yields that may be in percent."""
    sizes = np.abs(yields[~np.isnan(yields)])
    # Low yields in percent, quoted to two decimals, would go up and down by whole points.
    turns = np.count_nonzero(np.diff(np.sign(moves := np.diff(sizes))[moves != 0]))
    whole_points = turns >= _FEWEST_TURNS and np.allclose(sizes, sizes.round(2), rtol=0)
    if sizes.max(initial=0) > HIGHEST_USUAL_RATE or whole_points:
        warn(
            "yields_in_percent",
            f"Yields are taken as fractions, so these reach {sizes.max():.0%} a year.",
            "If they are in percent, divide them by 100.",
        )


def doubt_cash(given: History, name: str, read_data: Callable[[], Block]) -> None:
    """Doubt the returns of cash, of no stated kind. Only some doubts need the data beside it."""
    returns = given.returns()
    if given.options.money:
        data = read_data()
        return warn_of_other_scale(data, np.nan_to_num(data.steps), given, name)
    if np.median(returns) > 0.5:
        raise DataError(
            f"{in_words(name).capitalize()} is read as returns, and its median is "
            f"{np.median(returns):.0%} a period.",
            _OTHER_KINDS,
        )
    if returns.min() < -_LARGEST_USUAL_LOSS:
        return warn(
            "cash_that_loses",
            f"{in_words(name)} is read like the data, and then loses {-returns.min():.0%} "
            "in one period, which cash does not.",
            _OTHER_KINDS,
        )
    per_year = given.cadence.periods_per_year or read_data().cadence_of(0).periods_per_year
    rate = _highest_rate(returns, per_year) if per_year else 0.0
    if given.options.kind == "percent" and 0 < rate < HIGHEST_USUAL_RATE / 100:
        warn(
            "cash_in_fractions",
            f"{in_words(name)} is read in percent, like the data, and then earns only "
            f"{rate:.3%} in its best year.",
            'If it is in fractions, pass series.dd(kind="returns"); if in percent, say so with '
            'series.dd(kind="percent").',
        )
    if rate > HIGHEST_USUAL_RATE:
        warn(
            "cash_as_yield",
            f"{in_words(name)} is read as each period's return, and compounds to "
            f"{rate:,.0%} in its best year, so it may be a yield.",
            _OTHER_KINDS,
        )


def _highest_rate(returns: Floats, per_year: float) -> float:
    """Return the most that some returns compound to in a year; at their pace, if they are fewer."""
    rows = min(max(round(per_year), 1), len(returns))
    growth = np.append(0.0, np.cumsum(np.log1p(returns)))
    return float(np.expm1(min((growth[rows:] - growth[:-rows]).max() * per_year / rows, 50)))

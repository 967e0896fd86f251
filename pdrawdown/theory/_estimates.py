"""The closed forms, with their parameters estimated from a history."""

import math

import numpy as np

from .._arrays import Floats
from .._inputs.history import History
from ..errors import DataError
from ._brownian import brownian_mdd
from ._walks import gain_before_drawdown, loss_probability


def expected_mdd_of(history: History, periods: float | None) -> float:
    """Return the expected MDD of Brownian motion like a history, by default over its length."""
    history.require(2, "a volatility")
    values = history.increments()
    if values.min() == values.max():
        raise DataError(
            "The returns are constant, and Brownian motion needs a volatility.", "Leave them out."
        )
    parameters = values.mean(), values.std(ddof=1), periods or len(values)
    return brownian_mdd(*parameters, compound=history.relative).mean()


def stop_loss_bounds(history: History, depth: float) -> Floats:
    """Return the bounds on the gain before a trailing stop, and on the chance of that loss."""
    values, fall = history.increments(), -math.log1p(-depth) if history.relative else depth
    return np.r_[gain_before_drawdown(values, fall), loss_probability(values, fall)]

"""Undoing the smoothing of reported returns (Geltner 1993)."""

import numpy as np

from .._arrays import TIE, Floats
from .._inputs.history import History
from .._warn import show, subject
from ..errors import DataError


def unsmoothed(history: History) -> Floats:
    """Return the returns from the second on, without their first-order autocorrelation."""
    history.require(3, "an autocorrelation")
    returns = history.returns()
    centred = returns - returns.mean()
    constant = returns.std() <= TIE * np.abs(returns).max()
    carried = 0.0 if constant else centred[1:] @ centred[:-1] / (centred @ centred)
    true = (returns[1:] - carried * returns[:-1]) / (1 - carried)
    if history.relative and true.min() < -1:
        label = history.step_timeline.points[int(np.argmin(true)) + 1]
        raise DataError(
            f"{subject(history.name)} has an autocorrelation of {carried:.3f}, and without it "
            f"loses more than 100% at row {show(label)}.",
            "Resample it first, or pass compound=False.",
        )
    return true

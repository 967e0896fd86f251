"""Closed forms: exact drawdown distributions of Brownian motion, and bounds for random walks.

`mu` and `sigma` are the drift and volatility of the level itself, in the time unit of `horizon`.
With ``compound=True`` the level is log wealth and depths are relative, 1 - exp(-x). For wealth
with a geometric drift m, pass ``mu = m - sigma ** 2 / 2``.
"""

from ._brownian import brownian_mdd, conservative_mdd, drawdown_at, gumbel_mdd, time_since_peak
from ._walks import (
    AdjustmentCoefficient,
    Bounds,
    adjustment_coefficient,
    gain_before_drawdown,
    loss_probability,
)

__all__ = [
    "AdjustmentCoefficient",
    "Bounds",
    "adjustment_coefficient",
    "brownian_mdd",
    "conservative_mdd",
    "drawdown_at",
    "gain_before_drawdown",
    "gumbel_mdd",
    "loss_probability",
    "time_since_peak",
]

"""Closed forms, with their parameters estimated from the history."""

from typing import Any, cast

import pandas as pd

from .. import theory
from .._arguments import check_depth, check_positive, is_number
from .._arrays import Floats
from .._history.limits import warn_of_wrong_unit
from .._inputs.history import History
from .._time.spans import Window, check_length
from ..errors import DrawdownError
from ..theory._estimates import expected_mdd_of, stop_loss_bounds
from .base import AccessorBase, Labelled, Scalar

_GAIN_UNITS = {"relative": "log_return", "summed": "summed_return", "money": "money"}


class TheoryMethods(AccessorBase[Scalar, Labelled]):
    """Estimates from log returns when compounding, else from the returns as they are."""

    def expected_mdd(self, horizon: float | Window | None = None) -> Scalar:
        """Return the expected MDD of Brownian motion with this history's drift and volatility.

        The path is continuous, so it falls further than one seen once a period: by about 1.17
        times the volatility of a period.

        Parameters
        ----------
        horizon : float, str, Timedelta or None
            Periods, or a span of time. None is the history's own length, to set beside `mdd`.

        Returns
        -------
        float, or Series by column

        Examples
        --------
        >>> round(returns.dd.expected_mdd(), 3), round(returns.dd.expected_mdd(252), 3)
        (0.542, 0.198)
        """
        if horizon is not None:
            (check_positive if is_number(horizon) else check_length)("horizon", horizon)

        def compute(history: History) -> float:
            counted = horizon is None or is_number(horizon)
            periods: Any = horizon if counted else history.cadence.periods_in(cast(Window, horizon))
            return expected_mdd_of(history, periods)

        return self._scalar(self._each(compute), "expected_mdd")

    def riskiness(self) -> Scalar:
        """Return the Aumann-Serrano index: the R with mean(exp(-X / R)) = 1 over the returns X.

        It needs a positive mean and at least one loss. For independent returns, the chance of
        ever falling x below the start is at most exp(-x / R).

        Returns
        -------
        float, or Series by column
            In log return when compounding, else in the returns' own units.

        Examples
        --------
        >>> round(returns.dd.riskiness(), 3)
        0.512
        """
        indices = self._each(lambda each: 1 / theory.adjustment_coefficient(each.increments()))
        return self._scalar(indices, "riskiness")

    def stop_loss(self, depth: float) -> Labelled:
        """Return bounds for a trailing stop, if returns are independent draws from history's.

        Parameters
        ----------
        depth : float
            The drawdown at which the stop fires: 0.2 is a fall of 20%.

        Returns
        -------
        Series, or DataFrame with a column for each asset
            Bounds on the expected highest gain before the stop fires, labelled with their unit
            (``log_return``, ``summed_return`` or ``money``); the stop itself then gives `depth`
            back. And bounds on the probability of ever being `depth` below today's value.

        Examples
        --------
        >>> returns.dd.stop_loss(0.2).round(3)
        gain_in_log_return_lower    0.280
        gain_in_log_return_upper    0.375
        loss_probability_lower      0.621
        loss_probability_upper      0.647
        Name: Close, dtype: float64
        """
        relative = self._options.relative
        fall = check_depth("depth", depth, relative)
        if relative and fall == 1:
            raise DrawdownError("depth=1 is ruin, at which no stop fires. Pass a depth below 1.")

        def compute(history: History) -> Floats:
            warn_of_wrong_unit("depth", depth, history.options.unit, history.steps)
            return stop_loss_bounds(history, fall)

        figures = (f"gain_in_{_GAIN_UNITS[self._options.unit]}", "loss_probability")
        labels = [f"{figure}_{end}" for figure in figures for end in ("lower", "upper")]
        return self._labelled(self._each(compute), pd.Index(labels))

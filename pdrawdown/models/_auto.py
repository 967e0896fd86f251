"""``model="auto"``: a forecast that allows for what a history cannot tell.

Volatility has two speeds, as in Engle and Lee's (1999) component model: a GJR variance reverts
within weeks to a level that takes years to revert to the sample's. Shocks are the history's own.
Each path then draws its own drift and its own scale, since a sample's mean and variance are poor
forecasts; that is what keeps long horizons honest. docs/models.md has the formulas.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from ._engine import Recipe
from ._garch import MOST_PERSISTENCE
from ._kernels import TWO_SPEED, filter_two_speed
from ._model import Model, Start, numbers
from ._quasi_likelihood import Form, fit_coefficients
from ._shocks import Empirical

_MOST_YEARS = 20
_MOST_RETURNS = 50_000
# The mean return is shrunk as if so many years at zero had come first, but by no more than so many
# standard errors, so that a strong record keeps most of its own (Efron and Morris 1971).
_PRIOR_YEARS = 24
_MOST_STANDARD_ERRORS = 2
_DRIFT_YEARS = 5  # Paths' drifts differ as much as the means of so many years would.
_SCALE_DEVIATION = 0.2


@dataclass(frozen=True, eq=False, repr=False)
class TwoSpeedGarch(Model):
    """The process that ``model="auto"`` fits, in the units of one period.

    Attributes
    ----------
    coefficients
        The sample's mean, phi, alpha, gamma, beta, and the slow level's floor, response and memory.
    long_run_variance
        That of the errors.
    next_variance, slow_variance, last_return
        The state today.
    count
        The number of returns that it was fitted to.

    Examples
    --------
    >>> round(returns.dd.fit("auto").process.persistence, 2)
    0.96
    """

    coefficients: Floats
    shocks: Empirical
    long_run_variance: float
    next_variance: float
    slow_variance: float
    last_return: float
    count: int
    periods_per_year: float

    @property
    def persistence(self) -> float:
        """The share of a surprise in the variance that is left a period later."""
        alpha, gamma, beta = self.coefficients[2:5]
        return float(alpha + gamma / 2 + beta)

    @property
    def drift(self) -> float:
        """The mean of the paths' drifts: the sample's mean, shrunk towards zero."""
        mean, phi = self.coefficients[:2].tolist()
        prior = _PRIOR_YEARS * self.periods_per_year
        most = _MOST_STANDARD_ERRORS * math.sqrt(self.long_run_variance / self.count) / (1 - phi)
        return mean - min(max(mean * prior / (self.count + prior), -most), most)

    @property
    def _drift_deviation(self) -> float:
        spread = math.sqrt(self.long_run_variance / (_DRIFT_YEARS * self.periods_per_year))
        return spread / (1 - self.coefficients[1])

    @property
    def _scale_deviation(self) -> float:
        return math.sqrt(_SCALE_DEVIATION**2 + 1.5**2 / self.count)

    @property
    def params(self) -> pd.Series:
        """The parameters by name."""
        return numbers(
            c=self.drift,
            **dict(zip(("phi", "alpha", "gamma", "beta"), self.coefficients[1:])),
            variance=self.long_run_variance,
            drift_deviation=self._drift_deviation,
            scale_deviation=self._scale_deviation,
        )

    def _first_states(self, rng: np.random.Generator, count: int) -> Floats:
        drifts = rng.normal(self.drift, self._drift_deviation, count)
        scales = rng.lognormal(0, self._scale_deviation, count)
        variances = np.full((count, 2), [self.next_variance, self.slow_variance])
        return np.vstack([variances.T, drifts, scales])

    def _recipe(self, start: Start, compound: bool) -> Recipe:
        mean, state, parameters = float(self.coefficients[0]), self, self.coefficients.copy()
        if start == "long_run":
            usual = self.long_run_variance
            state = replace(self, next_variance=usual, slow_variance=usual, last_return=mean)
        # With a long left tail, losses make up more than half of the variance, which could then
        # explode. Move just enough of the response to losses over to all returns.
        skew = self.shocks._downside - 0.5
        if (excess := self.persistence + parameters[3] * skew - MOST_PERSISTENCE) > 0:
            parameters[2:4] += np.array([0.5, -1]) * excess / skew
        tables = self.shocks._table, self.shocks._table
        return Recipe(TWO_SPEED, parameters, tables, state._first_states, state.last_return - mean)

    def _states_after(self, later: Floats, counts: Ints) -> list[TwoSpeedGarch]:
        today = self.next_variance, self.slow_variance, self.last_return
        variances, slow = filter_two_speed(self.coefficients, *today, later)
        states = np.column_stack([variances, slow, np.append(self.last_return, later)])[counts]
        return [
            replace(self, next_variance=variance, slow_variance=level, last_return=last)
            for variance, level, last in states.tolist()
        ]

    def _recipes_after(self, later: Floats, counts: Ints, compound: bool) -> list[Recipe]:
        return [state._recipe("last", compound) for state in self._states_after(later, counts)]

    def __repr__(self) -> str:
        fitted = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        return f"TwoSpeedGarch({fitted})"


def fit_auto(values: Floats, periods_per_year: float, fewest: int) -> tuple[TwoSpeedGarch, Floats]:
    """Return the process, fitted to the recent increments, and their standardised residuals."""
    recent = values[-int(np.clip(_MOST_YEARS * periods_per_year, fewest, _MOST_RETURNS)) :]
    values = np.array(recent if recent.std() > 1e-3 * values.std() else values)
    coefficients = fit_coefficients(values, Form(periods_per_year))
    mean, phi = coefficients[:2].tolist()
    variance = float(values.var()) * (1 - phi**2)
    variances = filter_two_speed(coefficients, variance, variance, mean, values)[0]
    errors = values - mean - phi * (np.append(mean, values[:-1]) - mean)
    residuals = errors / np.sqrt(variances[:-1])
    start = variance, variance, variance, mean, len(values), periods_per_year
    process = TwoSpeedGarch(coefficients, Empirical(residuals), *start)
    return process._states_after(values, np.array([len(values)]))[0], residuals

"""Fitting an AR-GJR variance whose long run is the sample's own, by Gaussian quasi-likelihood.

With the variance targeted, no fit can collapse or explode. Flat days do not break this likelihood,
whereas a t likelihood grows without bound on them. Weak priors let short histories fit too.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._arrays import Floats
from ._kernels import gaussian_deviance


def _logit(share: float) -> float:
    return math.log(share / (1 - share))


@dataclass(frozen=True, slots=True)
class Form:
    """The parts of a model that are chosen, not fitted.

    Attributes
    ----------
    periods_per_year
        It sets the priors, and the speed of the slow level.
    slow
        Whether the variance reverts to a slowly moving level, and not straight to the sample's.
    """

    periods_per_year: float
    autoregressive: bool = True
    asymmetric: bool = True
    slow: bool = True

    def priors(self) -> tuple[Floats, Floats]:
        """Return the centre and the deviation of each searched parameter."""
        # 0 for monthly data or coarser, 1 for daily or finer.
        fineness = np.clip(math.log(self.periods_per_year / 12) / math.log(21), 0, 1)
        persistence = np.clip(math.exp(-10 / self.periods_per_year), 0.7, 0.99)
        centres = [0.0, _logit(persistence), _logit(0.15 - 0.07 * fineness), 0.5 * self.asymmetric]
        return np.array(centres), np.array([0.3 - 0.2 * fineness, 1.0, 0.7, 0.3])

    def bounds(self) -> list[tuple[float, float]]:
        """Bound phi, the persistence, its share of response, and the asymmetric share of that."""
        return [
            (-0.7 * self.autoregressive, 0.7 * self.autoregressive),
            (_logit(0.2), _logit(0.995)),
            (_logit(0.005), _logit(0.6)),
            (0.0, float(self.asymmetric)),
        ]

    def coefficients(self, searched: Floats) -> Floats:
        """Return the kernels' parameters, for values of mean 0 and variance 1."""
        phi, persistence, share, asymmetry = searched.tolist()
        persistence, share = 1 / (1 + math.exp(-persistence)), 1 / (1 + math.exp(-share))
        response = persistence * share
        reversion = min(0.5 / self.periods_per_year, 0.5)
        slow_response = min(1.5 / self.periods_per_year, 0.12) * self.slow
        fast = response * (1 - asymmetry), 2 * response * asymmetry, persistence - response
        slow = reversion * (1 - phi**2), slow_response, 1 - reversion - slow_response
        return np.array([0.0, phi, *fast, *(slow if self.slow else (1 - phi**2, 0.0, 0.0))])


def fit_coefficients(values: Floats, form: Form) -> Floats:
    """Return the mean, phi, alpha, gamma, beta, and the slow level's floor, response and memory."""
    from scipy.optimize import minimize

    # Rounding keeps the last bits, in which the kinds of data differ, from steering the search.
    standard = np.round((values - values.mean()) / values.std(), 7)
    # Heavy tails make the Gaussian likelihood too sure of itself.
    doubt = float(np.clip((np.mean(standard**4) - 1) / 2, 1, 4))
    centres, deviations = form.priors()

    def cost(searched: Floats) -> float:
        distances = (searched - centres) / deviations
        deviance = gaussian_deviance(form.coefficients(searched), standard)
        return float(deviance / doubt + distances @ distances) / 2

    found = minimize(cost, centres, method="L-BFGS-B", bounds=form.bounds(), options={"eps": 1e-6})
    coefficients = form.coefficients(found.x)
    coefficients[0] = values.mean()
    coefficients[5] *= values.var()
    return coefficients

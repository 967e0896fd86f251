"""The generalised extreme value distribution, fitted by maximum likelihood."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._units import Unit
from ..errors import ConvergenceError, DrawdownError
from ._interface import Distribution

_FEWEST_DISTINCT = 10


class GevDistribution(Distribution):
    """A generalised extreme value distribution, as `fit_gev` returns it.

    It is a fit, so its support may reach below 0 and, for relative depths, above 1.

    Attributes
    ----------
    location, scale : float
    shape : float
        The usual xi: positive for a heavy tail. scipy's ``c`` is its negative. The mean and CED
        are infinite from 1 on, and the standard deviation from 1/2 on.

    Examples
    --------
    >>> gev = returns.dd.mdd_distribution(125).fit_gev()
    >>> round(gev.location, 3), round(gev.scale, 3), round(gev.shape, 2)
    (0.069, 0.04, 0.34)
    """

    def __init__(
        self, location: float, scale: float, shape: float, data: Floats, unit: Unit
    ) -> None:
        self.location, self.scale, self.shape = location, scale, shape
        self._data = data
        self._unit = unit

    @cached_property
    def _law(self) -> Any:
        from scipy import stats

        return stats.genextreme(-self.shape, self.location, self.scale)

    @property
    def samples(self) -> pd.Series:
        """The values that the distribution was fitted to, in increasing order."""
        return pd.Series(self._data, copy=True)

    @property
    def goodness_of_fit(self) -> pd.Series:
        """The Kolmogorov-Smirnov distance, the log-likelihood and the size of the sample.

        There is no p-value: windows overlap and the parameters are fitted, so the usual one
        would be wrong.
        """
        from scipy import stats

        return pd.Series(
            {
                "ks_statistic": stats.ks_1samp(self._data, self._cdf, method="asymp").statistic,
                "log_likelihood": self._law.logpdf(self._data).sum(),
                "count": len(self._data),
            }
        )

    def _mean(self) -> float:
        return self._law.mean() if self.shape < 1 else math.inf

    def _std(self) -> float:
        return self._law.std() if self.shape < 0.5 else math.inf

    def _quantile(self, p: Floats) -> Floats:
        return self._law.ppf(p)

    def _cdf(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self._law.cdf(x)

    def _sf(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self._law.sf(x)

    def _pdf(self, x: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self._law.pdf(x)

    def _ced(self, alpha: Floats) -> Floats:
        from scipy import special

        if self.shape >= 1:
            return np.full(alpha.shape, math.inf)
        shape = math.copysign(max(abs(self.shape), 1e-8), self.shape)  # The form is 0 / 0 at 0.
        with np.errstate(divide="ignore", invalid="ignore"):
            mass = special.gamma(1 - shape) * special.gammainc(1 - shape, -np.log(alpha))
            tail = self.location + self.scale * (mass / (1 - alpha) - 1) / shape
        return np.where(alpha == 1, self._law.ppf(1.0), tail)

    def _heading(self) -> str:
        return f"The fitted extreme value distribution, of shape {self.shape:.2f}"

    def _title(self) -> str:
        return (
            f"GEV(location={self.location:.4g}, scale={self.scale:.4g}, shape={self.shape:.4g}), "
            f"KS distance {self.goodness_of_fit['ks_statistic']:.3f}"
        )


def fit_gev(data: Floats, unit: Unit) -> GevDistribution:
    """Fit the distribution to a sorted sample."""
    from scipy import optimize, stats

    centre, spread = data.mean(), data.std()
    distinct = 1 + np.count_nonzero(np.diff(data) > 1e-9 * np.abs(data).max())
    if distinct < _FEWEST_DISTINCT:
        raise DrawdownError(
            f"A GEV fit needs at least {_FEWEST_DISTINCT} distinct drawdowns, but there are "
            f"{distinct}. Use a longer history or a shorter window."
        )

    def minimise(function: Any, start: Floats, args: Any, disp: int) -> Floats:
        limits = {"xatol": 1e-7, "fatol": 1e-9 * len(data), "maxfev": 3000, "maxiter": 3000}
        found = optimize.minimize(function, start, args, method="Nelder-Mead", options=limits)
        # Ties can drive the likelihood to infinity, with the scale shrinking to nothing.
        if not found.success or found.x[2] < 1e-6:
            raise ConvergenceError(
                "The GEV fit did not converge, as happens when many drawdowns are equal. Use a "
                "longer window, or the sample's own quantiles."
            )
        return found.x

    # Standardised, and started near the Gumbel distribution that has these moments.
    c, location, scale = stats.genextreme.fit(
        (data - centre) / spread, -0.05, loc=-0.45, scale=0.78, optimizer=minimise
    )
    return GevDistribution(
        float(centre + spread * location), float(spread * scale), float(-c), data, unit
    )

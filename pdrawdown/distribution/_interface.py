"""The methods that every distribution has, and the extreme value distribution that fits any."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property, partialmethod
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arguments import check_alpha, check_flag, check_probability
from .._arrays import Floats
from .._display import Axes
from .._units import Unit
from ..errors import ConvergenceError, DrawdownError

if TYPE_CHECKING:
    from .._plotting.tails import Density

_GRID_SIZE = 1000
_FEWEST_DISTINCT = 10


class Distribution(ABC):
    """The distribution of a drawdown. Methods take a number or an array, and answer in kind.

    Examples
    --------
    >>> mdds = returns.dd.mdd_distribution(125)
    >>> mdds.quantile([0.5, 0.95]).round(3)
    array([0.078, 0.276])
    """

    _unit: Unit

    @abstractmethod
    def _mean(self) -> Any: ...

    @abstractmethod
    def _std(self) -> Any: ...

    @abstractmethod
    def _quantile(self, p: Floats) -> Floats: ...

    @abstractmethod
    def _cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _sf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _pdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _ced(self, alpha: Floats) -> Floats: ...

    def _representatives(self) -> Floats:
        """Return equally likely values that stand for the distribution."""
        return self._quantile((np.arange(_GRID_SIZE) + 0.5) / _GRID_SIZE)

    def _outline(self) -> tuple[Floats, Floats]:
        """Return points along the density, for a chart."""
        low, high = self._quantile(np.array([1e-3, 0.998]))
        x = np.linspace(low, high, 400)
        return x, self._pdf(x)

    def mean(self) -> float:
        """Return the mean.

        Examples
        --------
        >>> round(returns.dd.mdd_distribution(125).mean(), 4)
        0.109
        """
        return _plain(self._mean())

    def std(self) -> float:
        """Return the standard deviation; for a sample, with pandas' ``ddof=1``.

        Examples
        --------
        >>> round(returns.dd.mdd_distribution(125).std(), 4)
        0.0813
        """
        return _plain(self._std())

    def quantile(self, p: ArrayLike) -> Any:
        """Return the smallest value with probability `p` at or below it.

        Parameters
        ----------
        p : float or array
            From 0 to 1.

        Examples
        --------
        >>> round(returns.dd.mdd_distribution(125).quantile(0.95), 4)
        0.2762
        """
        return _plain(self._quantile(_probabilities("p", p)))

    def cdf(self, x: ArrayLike) -> Any:
        """Return the chance of a value of at most `x`.

        Parameters
        ----------
        x : float or array

        Examples
        --------
        >>> round(returns.dd.mdd_distribution(125).cdf(0.2), 3)
        0.897
        """
        return _plain(self._cdf(_numbers("x", x)))

    def sf(self, x: ArrayLike) -> Any:
        """Return the chance of a value above `x`.

        Parameters
        ----------
        x : float or array

        Examples
        --------
        >>> round(returns.dd.mdd_distribution(125).sf(0.2), 3)
        0.103
        """
        return _plain(self._sf(_numbers("x", x)))

    def pdf(self, x: ArrayLike) -> Any:
        """Return the density at `x`; for a sample, a Gaussian kernel estimate.

        Parameters
        ----------
        x : float or array

        Examples
        --------
        >>> round(returns.dd.mdd_distribution(125).pdf(0.1), 1)
        5.7
        """
        return _plain(self._pdf(_numbers("x", x)))

    def ced(self, alpha: ArrayLike = 0.95) -> Any:
        """Return the mean of the worst ``1 - alpha``.

        Parameters
        ----------
        alpha : float or array
            The confidence level.

        Examples
        --------
        >>> round(returns.dd.mdd_distribution(125).ced(0.95), 4)
        0.3666
        """
        if np.ndim(alpha) == 0:
            check_alpha(np.asarray(alpha).item())
        return _plain(self._ced(_probabilities("alpha", alpha)))

    def describe(self) -> pd.Series:
        """Return the mean, the standard deviation, some quantiles and CED at 95%.

        Examples
        --------
        >>> returns.dd.mdd_distribution(125).describe()[["count", "50%", "ced 95%"]].round(3)
        count      4906.000
        50%           0.078
        ced 95%       0.367
        dtype: float64
        """
        percents = np.array([5, 25, 50, 75, 95, 99])
        quantiles = dict(zip(map("{}%".format, percents), self.quantile(percents / 100)))
        return pd.Series(
            {"mean": self.mean(), "std": self.std(), **quantiles, "ced 95%": self.ced()}
        )

    def fit_gev(self) -> GevDistribution:
        """Return the generalised extreme value distribution that fits best, by maximum likelihood.

        Examples
        --------
        >>> round(returns.dd.mdd_distribution(125).fit_gev().shape, 2)
        0.34
        """
        return _fit_gev(self._representatives(), self._unit)

    def plot(self, alpha: float = 0.95, *, gev: bool = False, ax: Axes | None = None) -> Axes:
        """Draw the density with the threshold, CED and the shaded tail.

        Parameters
        ----------
        alpha : float
            The confidence level.
        gev : bool
            Add the fitted generalised extreme value distribution.
        ax : Axes or None

        Returns
        -------
        Axes

        Examples
        --------
        >>> pdrawdown.theory.brownian_mdd(0.1, 0.2, 1).plot().get_title()
        'The maximum drawdown of Brownian motion (drift 0.1, volatility 0.2, time 1)'
        """
        from .._plotting.tails import densities

        level, fitted = check_alpha(alpha), check_flag("gev", gev)
        names, members = zip(*self._members())
        found = [density_of(each, level, fitted) for each in members]
        return densities(ax, found, names, level, self._unit, self._heading())

    def _members(self) -> list[tuple[str | None, Distribution]]:
        """Return the single distributions that this object holds, named if there are several."""
        return [(None, self)]

    def _title(self) -> str:
        return type(self).__name__

    def _heading(self) -> str:
        """Return the title of a chart, in words."""
        return self._title()

    def _is_of_mdds(self) -> bool:
        """Tell whether the values are maximum drawdowns, so that their tail mean is a CED."""
        return True

    def __repr__(self) -> str:
        return f"{self._title()}\n{self.describe().to_string(float_format='{:.6g}'.format)}"

    def _repr_html_(self) -> str:
        return self.describe().to_frame(self._title()).to_html(float_format="{:.6g}".format)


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

        distance = stats.ks_1samp(self._data, self._cdf, method="asymp").statistic
        fit = {"ks_statistic": distance, "log_likelihood": self._law.logpdf(self._data).sum()}
        return pd.Series(fit | {"count": len(self._data)})

    def _mean(self) -> float:
        return self._law.mean() if self.shape < 1 else math.inf

    def _std(self) -> float:
        return self._law.std() if self.shape < 0.5 else math.inf

    def _quantile(self, p: Floats) -> Floats:
        return self._law.ppf(p)

    def _evaluate(self, method: str, x: Floats) -> Floats:
        with np.errstate(over="ignore"):  # Far below the support, an exponential overflows.
            return getattr(self._law, method)(x)

    _cdf = partialmethod(_evaluate, "cdf")
    _sf = partialmethod(_evaluate, "sf")
    _pdf = partialmethod(_evaluate, "pdf")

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


def _fit_gev(data: Floats, unit: Unit) -> GevDistribution:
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
            cause = "The GEV fit did not converge, as happens when many drawdowns are equal."
            raise ConvergenceError(cause, "Use a longer window, or the sample's own quantiles.")
        return found.x

    # Standardised, and started near the Gumbel distribution that has these moments.
    c, location, scale = stats.genextreme.fit(
        (data - centre) / spread, -0.05, loc=-0.45, scale=0.78, optimizer=minimise
    )
    location, scale = float(centre + spread * location), float(spread * scale)
    return GevDistribution(location, scale, float(-c), data, unit)


def density_of(distribution: Distribution, alpha: float, gev: bool) -> Density:
    """Return what a chart needs of a distribution."""
    from .._plotting.tails import Density

    (x, y), fit = distribution._outline(), None
    if gev:
        grid, fitted = np.linspace(x[0], x[-1], 400), distribution.fit_gev()
        fit = grid, fitted.pdf(grid), fitted.shape
    tail = distribution.quantile(alpha), float(distribution.ced([alpha])[0])
    return Density(x, y, *tail, "CED" if distribution._is_of_mdds() else "mean of the tail", fit)


def _plain(values: Any) -> Any:
    return float(values) if np.ndim(values) == 0 else values


def _numbers(name: str, values: ArrayLike) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind not in "fiu" or np.isnan(array).any():
        raise DrawdownError(f"{name} must be a number or an array of numbers, not {values!r}.")
    return array.astype(np.float64)


def _probabilities(name: str, values: ArrayLike) -> Floats:
    array = _numbers(name, values)
    for outlier in array[(array < 0) | (array > 1)]:
        check_probability(name, outlier)
    return array

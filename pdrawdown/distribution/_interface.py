"""The methods that every distribution has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arguments import check_alpha, check_flag, check_probability
from .._arrays import Floats
from .._units import Unit
from ..errors import DrawdownError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._plotting.tails import Density
    from ._gev import GevDistribution

_GRID_SIZE = 1000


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
        return _at(self._cdf, x)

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
        return _at(self._sf, x)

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
        return _at(self._pdf, x)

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
        from ._gev import fit_gev

        return fit_gev(self._representatives(), self._unit)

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
        members = self._members()
        found = [density_of(each, level, fitted) for each in members]
        names = [each._parameters() for each in members] if len(members) > 1 else [None]
        return densities(ax, found, names, level, self._unit, self._heading())

    def _members(self) -> list[Distribution]:
        """Return the single distributions that this object holds."""
        return [self]

    def _title(self) -> str:
        return type(self).__name__

    def _heading(self) -> str:
        """Return the title of a chart, in words."""
        return self._title()

    def _parameters(self) -> str:
        """Return what tells this distribution from others of its kind."""
        return self._title()

    def _is_of_mdds(self) -> bool:
        """Tell whether the values are maximum drawdowns, so that their tail mean is a CED."""
        return True

    def __repr__(self) -> str:
        return f"{self._title()}\n{self.describe().to_string(float_format='{:.6g}'.format)}"

    def _repr_html_(self) -> str:
        return self.describe().to_frame(self._title()).to_html(float_format="{:.6g}".format)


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


def _at(function: Callable[[Floats], Floats], x: ArrayLike) -> Any:
    return _plain(function(_numbers("x", x)))

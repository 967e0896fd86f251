"""Shocks: distributions of mean 0 and variance 1.

They are drawn from a table of quantiles that is spaced like floats themselves: 128 cells for each
halving of the tail probability, down to the least that a uniform draw can give. The bits of the
probability are then the index, and no tail lies beyond the table.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import check_count, check_limit, check_number, check_sample
from .._arrays import Floats
from .._compiled import compiled_kernel
from .._parallel import Seed, root_seed, stream
from .._warn import show
from ..errors import DrawdownError

MOST_SAMPLED = 200_000_000

_SHIFT = 52 - 7
_ORIGIN = (1023 - 54) << 52  # The bits of 2 ** -54.
_HALF_DRAW = 2.0**-54
# The tail probabilities, rising to 1/2, at which a table holds quantiles.
TAILS = (_ORIGIN + (np.arange((53 << 7) + 1, dtype=np.int64) << _SHIFT)).view(np.float64)


def draw(rng: np.random.Generator, table: Floats, out: Floats) -> None:
    """Fill a C-ordered array with shocks: resampled from one row, or from two rows of tails."""
    rng.random(out=out)
    (_resample if len(table) == 1 else _interpolate)(table.ravel(), out.ravel())


@compiled_kernel
def _resample(values: Floats, uniforms: Floats) -> None:
    """Turn random numbers into shocks that are drawn from a sample."""
    for i in range(len(uniforms)):
        uniforms[i] = values[np.uint64(uniforms[i] * len(values))]


@compiled_kernel
def _interpolate(table: Floats, uniforms: Floats) -> None:
    """Turn random numbers into shocks, by a table of their quantiles."""
    width = len(table) // 2
    for i in range(len(uniforms)):
        uniform = uniforms[i]
        tail = min(uniform, (1 - 2 * _HALF_DRAW) - uniform) + _HALF_DRAW
        bits = np.float64(tail).view(np.int64) - _ORIGIN
        cell = np.uint64((bits >> _SHIFT) + width * (uniform >= 0.5))
        share = (bits & ((1 << _SHIFT) - 1)) * 2.0**-_SHIFT
        uniforms[i] = table[cell] + share * (table[cell + np.uint64(1)] - table[cell])


class Shocks(ABC):
    """A distribution of mean 0 and variance 1, for a model's `shocks`.

    Examples
    --------
    >>> pdrawdown.models.Brownian(0.1, 0.2, shocks=pdrawdown.models.StudentT(5)).shocks
    StudentT(nu=5)
    """

    @abstractmethod
    def _quantiles(self, tails: Floats) -> Floats:
        """Return two rows: the values with these probabilities below them, and above them."""

    @cached_property
    def _table(self) -> Floats:
        return np.ascontiguousarray(self._quantiles(TAILS))

    @cached_property
    def _downside(self) -> float:
        """The part of the variance that negative shocks make up."""
        squares = self._table**2
        masses = (squares[:, 1:] + squares[:, :-1]) * np.diff(TAILS)
        return float(masses[self._table[:, 1:] < 0].sum() / masses.sum())

    @property
    def _parameters(self) -> dict[str, float]:
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]

    def sample(self, size: int, *, seed: Seed = None) -> Floats:
        """Return independent draws, made as simulations make them.

        Parameters
        ----------
        size : int
        seed : int, Generator or None

        Returns
        -------
        ndarray

        Examples
        --------
        >>> round(float(pdrawdown.models.StudentT(8).sample(10**6, seed=0).std()), 2)
        1.0
        """
        check_limit("size", check_count("size", size), MOST_SAMPLED)
        draws = np.empty(size)
        draw(stream(root_seed(seed)), self._table, draws)
        return draws


def check_shocks(shocks: Any) -> None:
    """Refuse anything but shocks."""
    if not isinstance(shocks, Shocks):
        raise DrawdownError(
            "shocks must be Normal(), StudentT(...), SkewT(...), Pearson(...) or Empirical(...) "
            f"from pdrawdown.models, not {show(shocks)}."
        )


@cache
def normal_table() -> Floats:
    """Return the table of the standard normal distribution."""
    from scipy.special import ndtri

    return np.outer([1, -1], ndtri(TAILS))


@dataclass(frozen=True)
class Normal(Shocks):
    """Standard normal shocks.

    Examples
    --------
    >>> pdrawdown.models.Normal().sample(3, seed=0).shape
    (3,)
    """

    _downside = 0.5

    def _quantiles(self, tails: Floats) -> Floats:
        return normal_table()


def _check_nu(nu: float) -> None:
    if not check_number("nu", nu) > 2:
        raise DrawdownError(f"nu must be above 2, or the variance does not exist; it is {nu:g}.")


def _unit_t_quantiles(nu: float, tails: Floats) -> Floats:
    """Return lower quantiles of Student's t with variance 1, exact far into the tail."""
    from scipy.special import betaincinv

    # Each inverse keeps its digits only on its own side.
    far = tails < 0.25
    ratios = np.empty(len(tails))
    ratios[far] = 1 / betaincinv(nu / 2, 0.5, 2 * tails[far]) - 1
    near = betaincinv(0.5, nu / 2, 1 - 2 * tails[~far])
    ratios[~far] = near / (1 - near)
    return -np.sqrt((nu - 2) * ratios)


@dataclass(frozen=True)
class StudentT(Shocks):
    """Student's t, scaled to variance 1.

    Parameters
    ----------
    nu : float
        The degrees of freedom, above 2.

    Examples
    --------
    >>> pdrawdown.models.StudentT(5)
    StudentT(nu=5)
    """

    nu: float
    _downside = 0.5

    def __post_init__(self) -> None:
        _check_nu(self.nu)

    def _quantiles(self, tails: Floats) -> Floats:
        return np.outer([1, -1], _unit_t_quantiles(self.nu, tails))


@dataclass(frozen=True)
class SkewT(Shocks):
    """Hansen's (1994) skewed t, as arch fits it.

    Parameters
    ----------
    nu : float
        The degrees of freedom, above 2.
    skew : float
        Hansen's lambda, between -1 and 1; negative for a longer left tail. It is not the third
        moment.

    Examples
    --------
    >>> bool(np.median(pdrawdown.models.SkewT(6, -0.3).sample(10_000, seed=0)) > 0)
    True
    """

    nu: float
    skew: float

    def __post_init__(self) -> None:
        _check_nu(self.nu)
        if not abs(check_number("skew", self.skew)) < 1:
            raise DrawdownError(f"skew must lie strictly between -1 and 1, not {self.skew:g}.")

    def _quantiles(self, tails: Floats) -> Floats:
        return np.array([self._lower(tails, self.skew), -self._lower(tails, -self.skew)])

    def _lower(self, tails: Floats, skew: float) -> Floats:
        """Return lower quantiles of two half t's of widths 1 - skew and 1 + skew, standardised."""
        nu = self.nu
        peak = math.exp(math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2))
        peak /= math.sqrt(math.pi * (nu - 2))
        mean = 4 * skew * peak * (nu - 2) / (nu - 1)
        left = tails <= (1 - skew) / 2
        width = np.where(left, 1 - skew, -(1 + skew))
        side_tails = np.minimum(np.where(left, tails, 1 - tails) / np.abs(width), 0.5)
        deviation = math.sqrt(1 + 3 * skew**2 - mean**2)
        return (width * _unit_t_quantiles(nu, side_tails) - mean) / deviation


class Empirical(Shocks):
    """Draws, with replacement, from a sample that is first scaled to mean 0 and variance 1.

    Parameters
    ----------
    values : array
        Residuals or returns. No draw is more extreme than they are.

    Examples
    --------
    >>> sorted(set(pdrawdown.models.Empirical([3, 5]).sample(20, seed=0).tolist()))
    [-1.0, 1.0]
    """

    def __init__(self, values: ArrayLike) -> None:
        sample = check_sample("values", values)
        if sample.std() <= 1e-12 * np.abs(sample).max():
            raise DrawdownError("values are constant, so they cannot be scaled to variance 1.")
        self._values = np.sort((sample - sample.mean()) / sample.std())

    def _quantiles(self, tails: Floats) -> Floats:
        return self._values[np.newaxis]  # One row tells the loop to resample.

    @cached_property
    def _downside(self) -> float:
        return float(np.mean(np.minimum(self._values, 0) ** 2))

    @property
    def _parameters(self) -> dict[str, float]:
        return {}

    def __repr__(self) -> str:
        return f"Empirical({len(self._values)} values)"

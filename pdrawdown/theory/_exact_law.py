"""Quantiles, moments and tail means, all from a cumulative distribution function.

"Law" means distribution here. Users' pickles name this module and its classes, so they stay.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partialmethod
from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._units import Unit
from ..distribution import Distribution
from ..errors import DrawdownError

# From x > 0, in units of the distribution's scale, to P(X <= x) and P(X > x), each to full relative
# precision where it is small.
Tails = Callable[[Floats], tuple[Floats, Floats]]

_SUBJECTS = {
    "brownian_mdd": "The maximum drawdown of Brownian motion",
    "gumbel_mdd": "The maximum drawdown, by Gumbel's approximation",
    "conservative_mdd": "The maximum drawdown, by the conservative approximation",
    "drawdown_at": "The drawdown at one moment",
    "time_since_peak": "The time since the last peak",
    "gain_before_drawdown": "The gain before a drawdown limit is hit",
}
_LOG_RANGE = 80.0
# The quadrature's panels end at quantiles of these log odds, so they follow the mass anywhere.
_PANEL_LOG_ODDS = np.array([0.0, 1.5, 3, 5, 8, 12, 17, 23, 30, 38, 48, 60, 75])
_LOG_ODDS = np.concatenate([-_PANEL_LOG_ODDS[-4:0:-1], _PANEL_LOG_ODDS])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


@dataclass(frozen=True, repr=False, eq=False)
class ExactLaw(Distribution):
    """The distribution of ``shift + scale * X``, for X > 0; if relative, of 1 - exp(-that)."""

    _name: str
    _tails: Tails
    _scale: float
    _unit: Unit
    _shift: float = 0.0

    def _title(self) -> str:
        return self._name

    def _subject(self) -> str:
        return _SUBJECTS.get(self._name.partition("(")[0], self._name)

    def _parameters(self) -> str:
        """Name the arguments of the call that `_name` records."""
        function, _, arguments = self._name.rstrip(")").partition("(")
        names = ("limit",) if function.startswith("gain") else ("drift", "volatility", "time")
        return ", ".join(map(" ".join, zip(names, arguments.removeprefix("depth=").split(", "))))

    def _heading(self) -> str:
        return f"{self._subject()} ({self._parameters()})"

    def _is_of_mdds(self) -> bool:
        return "_mdd(" in self._name

    def _value(self, x: Floats) -> Floats:
        level = self._shift + self._scale * x
        with np.errstate(over="ignore"):
            return -np.expm1(-level) if self._unit == "relative" else level

    def _slope(self, x: Floats) -> Floats:
        if self._unit == "relative":
            return self._scale * np.exp(-self._shift - self._scale * x)
        return np.full_like(x, self._scale)

    def _standard(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            level = -np.log1p(-np.minimum(values, 1)) if self._unit == "relative" else values
            return (level - self._shift) / self._scale

    def _both(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the two tails for any x, taking the larger as the complement of the smaller."""
        inside = np.clip(np.ravel(x), np.exp(-_LOG_RANGE), np.exp(_LOG_RANGE))
        below, above = (np.clip(tail, 0, 1).reshape(np.shape(x)) for tail in self._tails(inside))
        below, above = np.where(x <= 0, 0.0, below), np.where(x == np.inf, 0.0, above)
        lower = below <= above
        return np.where(lower, below, 1 - above), np.where(lower, 1 - below, above)

    def _invert(self, below: Floats, above: Floats, halvings: int = 60) -> Floats:
        """Return the x with these tails, by bisecting its logarithm."""
        shape, below, above = np.shape(below), np.ravel(below), np.ravel(above)
        logs, step, upper = np.zeros(len(below)), _LOG_RANGE, below > 0.5
        for _ in range(halvings):
            cdf, sf = self._tails(np.exp(logs))
            step /= 2
            logs += np.where(np.where(upper, sf > above, cdf < below), step, -step)
        return np.where(below == 0, 0.0, np.where(above == 0, np.inf, np.exp(logs))).reshape(shape)

    def _cdf(self, x: Floats) -> Floats:
        return self._both(self._standard(x))[0]

    def _sf(self, x: Floats) -> Floats:
        return self._both(self._standard(x))[1]

    def _quantile(self, p: Floats) -> Floats:
        return self._value(self._invert(p, 1 - p))

    def _pdf(self, x: Floats) -> Floats:
        points = self._standard(x)
        inside = (points >= 0) & (points < np.inf)
        points = np.where(inside, np.maximum(points, 1e-12), 1.0)
        # A central difference of the smaller tail keeps about nine digits.
        step = 1e-5 * np.minimum(points, np.ptp(self._edges[np.abs(_LOG_ODDS) <= 1.5]))
        cdf_low, sf_low = self._both(points - step)
        cdf_high, sf_high = self._both(points + step)
        mass = np.where(cdf_high < 0.5, cdf_high - cdf_low, sf_low - sf_high)
        density = np.zeros(np.shape(x))
        return np.divide(mass / (2 * step), self._slope(points), density, where=inside & (mass > 0))

    @cached_property
    def _edges(self) -> Floats:
        odds = np.exp(_LOG_ODDS)
        return self._invert(odds / (1 + odds), 1 / (1 + odds), halvings=36)

    def _integral(self, start: float, weight: Callable[[Floats], Floats]) -> float:
        """Return the integral from `start` on of `weight`, the value's slope and P(X > x)."""
        edges = self._edges
        if self._unit == "relative":  # Further panels follow the decay of the slope.
            decay = (2 ** np.arange(0, 6.5, 0.5) - self._shift) / self._scale
            edges = np.union1d(edges, decay[(decay > edges[0]) & (decay < edges[-1])])
        edges = np.append(start, edges[edges > start])
        halves = np.diff(edges)[:, np.newaxis] / 2
        x = edges[:-1, np.newaxis] + halves * (1 + _NODES)
        return float(np.sum(halves * _WEIGHTS * weight(x) * self._slope(x) * self._both(x)[1]))

    def _tail_mean(self, start: float, mass: float) -> float:
        start = max(start, self._edges[0])
        excess = self._integral(start, np.ones_like) / mass if mass else 0.0
        return float(self._value(np.asarray(start)) + excess)

    def _mean(self) -> float:
        return self._tail_mean(0.0, 1.0)

    def _std(self) -> float:
        mean, start = self._mean(), self._edges[0]
        rest = self._integral(start, lambda x: 2 * (self._value(x) - mean))
        return max(float((self._value(start) - mean) ** 2 + rest), 0.0) ** 0.5

    def _ced(self, alpha: Floats) -> Floats:
        starts = self._invert(alpha, 1 - alpha)
        return np.vectorize(self._tail_mean, otypes=[float])(starts, 1 - alpha)


class LawArray(Distribution):
    """Distributions for arrays of parameters. Arguments broadcast against them, as in scipy."""

    def __init__(self, distributions: np.ndarray) -> None:
        self._laws = distributions
        self._unit = distributions.flat[0]._unit

    def _each(self, method: str, *arguments: Floats) -> Floats:
        def call(distribution: ExactLaw, *values: float) -> Any:
            return getattr(distribution, method)(*map(np.asarray, values))

        return np.vectorize(call, otypes=[np.float64])(self._laws, *arguments)

    _mean = partialmethod(_each, "_mean")
    _std = partialmethod(_each, "_std")
    _quantile = partialmethod(_each, "_quantile")
    _cdf = partialmethod(_each, "_cdf")
    _sf = partialmethod(_each, "_sf")
    _pdf = partialmethod(_each, "_pdf")
    _ced = partialmethod(_each, "_ced")

    def _representatives(self) -> Floats:
        raise DrawdownError("This is an array of distributions. Pass single parameters to fit one.")

    def _members(self) -> list[tuple[str | None, Distribution]]:
        several = self._laws.size > 1
        return [(law._parameters() if several else None, law) for law in self._laws.flat]

    def _title(self) -> str:
        return f"{self._laws.size} distributions"

    def _heading(self) -> str:
        return self._laws.flat[0]._subject()

    def describe(self) -> pd.DataFrame:
        """Return a column of figures for each distribution."""
        return pd.DataFrame([distribution.describe() for distribution in self._laws.flat]).T

    def _repr_html_(self) -> str:
        return self.describe().to_html(float_format="{:.6g}".format)

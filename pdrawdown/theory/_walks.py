"""Meilijson's bounds on the drawdowns of a random walk with positive drift."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arguments import check_number, check_positive
from ..distribution import Distribution
from ..errors import DrawdownError
from ..models import Brownian, Normal
from ._brownian import power_of_exponential
from ._exact_law import ExactLaw
from ._steps import Steps, read_steps, too_heavy

# Overshoots are not sought where less than exp(this) of the mass lies beyond.
_NEGLIGIBLE = -200.0


class Bounds(NamedTuple):
    """A lower and an upper bound.

    Examples
    --------
    >>> lower, upper = pdrawdown.theory.loss_probability([1, 1, -1], 3)
    >>> round(lower, 4), round(upper, 4)
    (0.0625, 0.125)
    """

    lower: float
    upper: float


class AdjustmentCoefficient(float):
    """The coefficient as a plain number, which also carries the overshoot constants.

    Attributes
    ----------
    d_plus, d_minus : float
        The greatest effective overshoot of a level upwards and downwards, in the steps' units.
        `d_plus` is infinite for a right tail heavier than exponential.

    Examples
    --------
    >>> a = pdrawdown.theory.adjustment_coefficient([1, 1, -1])
    >>> round(a, 4), round(a.d_plus, 4), round(a.d_minus, 4)
    (0.6931, 1.0, 1.0)
    """

    d_plus: float
    d_minus: float


def _root(steps: Steps) -> float:
    from scipy.optimize import brentq

    values, logs = steps.values, steps.log_weights
    weights = np.exp(logs)
    mean, size = float(weights @ values), float(weights @ np.minimum(values, 0))
    if values[0] >= 0:
        raise DrawdownError(
            "The steps hold no loss, so there is no drawdown and no finite adjustment coefficient."
        )
    if mean <= -1e-12 * size:
        raise DrawdownError(
            f"The mean step is {round(mean / size, 12) * size + 0:g}, but must be positive: "
            "otherwise every depth is reached and the adjustment coefficient does not exist."
        )

    def excess(a: float) -> float:
        """(E[exp(-a X)] - 1) / a, which rises through 0 at the root."""
        powers = -a * values
        mild = weights * np.expm1(np.minimum(powers, 1))
        return np.where(powers < 1, mild, np.exp(np.minimum(logs + powers, 50)) - weights).sum() / a

    high = 1 / max(mean, -size)
    while excess(high) < 0:
        high *= 2
    while excess(high / 2) > 0:
        high /= 2
    a = brentq(excess, high / 2, high, xtol=1e-300, rtol=1e-15)
    # A root that rests on the last points is an artefact of cutting the tail off there.
    if steps.open_below and (logs - a * values)[values <= values[0] / 2].max() > -18:
        raise too_heavy()
    return a


def _overshoots(steps: Steps, a: float, depth: float) -> tuple[float, float]:
    """Return d+ and d-, as suprema over levels less than `depth` away."""
    cuts = steps.cuts[np.abs(steps.cuts) < depth]
    found = []
    for sign in (1, -1):  # Downwards is upwards for the mirrored steps.
        values, logs = sign * steps.values[::sign], steps.log_weights[::sign]
        mass = np.logaddexp.accumulate(logs[::-1])[::-1]
        tilted = np.logaddexp.accumulate((logs - sign * a * values)[::-1])[::-1]
        levels = sign * cuts[(sign * cuts >= 0) & (sign * cuts < values[-1])]
        beyond = np.searchsorted(values, levels, side="right")
        overshoots = sign * (mass - tilted)[beyond] / a - levels
        counts = (mass[beyond] > _NEGLIGIBLE) | (levels == 0)
        found.append(float(overshoots[counts].max(initial=0.0)))
    return math.inf if steps.heavy_above and depth == math.inf else found[0], found[1]


def _coefficient(steps: Any, depth: float = math.inf) -> AdjustmentCoefficient:
    if not isinstance(steps, Brownian):
        points = read_steps(steps, depth)
        a = AdjustmentCoefficient(_root(points))
        a.d_plus, a.d_minus = _overshoots(points, a, depth)
        return a
    if steps.mu <= 0 or not isinstance(steps.shocks, Normal):
        raise DrawdownError(
            f"Brownian motion needs a positive mu and normal shocks here, not {steps.mu:g} and "
            f"{steps.shocks}. For other shocks, pass a sample of the steps."
        )
    a = AdjustmentCoefficient(2 * steps.mu / steps.sigma**2)
    a.d_plus = a.d_minus = 0.0
    return a


def adjustment_coefficient(steps: Any) -> AdjustmentCoefficient:
    """Return the a > 0 with E[exp(-a X)] = 1. Its inverse is the Aumann-Serrano riskiness.

    Parameters
    ----------
    steps : array, frozen scipy distribution or models.Brownian
        The steps X, of positive mean. A `Brownian` stands for the continuous path.

    Returns
    -------
    AdjustmentCoefficient
        A float, with the attributes `d_plus` and `d_minus`.

    Examples
    --------
    >>> from scipy import stats
    >>> round(pdrawdown.theory.adjustment_coefficient(stats.norm(0.1, 1)), 6)
    0.2
    """
    return _coefficient(steps)


class _ExponentialGain(ExactLaw):
    """An exact distribution that also answers as bounds, which coincide."""

    @property
    def lower(self) -> float:
        return self._scale

    upper = lower


def gain_before_drawdown(steps: Any, depth: float) -> Bounds | Distribution:
    """Return bounds on the expected high that a walk reaches before a drawdown of `depth`.

    Parameters
    ----------
    steps : array, frozen scipy distribution or models.Brownian
    depth : float
        In the steps' units, as is the result.

    Returns
    -------
    Bounds, or Distribution
        For Brownian motion, the exact exponential distribution; its `lower` and `upper` are
        both its mean.

    Examples
    --------
    >>> from scipy import stats
    >>> [round(end, 3) for end in pdrawdown.theory.gain_before_drawdown(stats.norm(0.1, 1), 3)]
    [4.111, 7.538]
    """
    a = _coefficient(steps, check_positive("depth", depth))
    with np.errstate(over="ignore"):
        bounds = Bounds(*(np.expm1(a * (depth + np.array([0, a.d_plus + a.d_minus]))) / a).tolist())
    if not isinstance(steps, Brownian):
        return bounds
    name = f"gain_before_drawdown(depth={depth:g})"
    return _ExponentialGain(name, partial(power_of_exponential, 1.0), bounds.lower, "level")


def loss_probability(steps: Any, loss: float) -> Bounds:
    """Return bounds on the chance that a walk ever falls more than `loss` below its start.

    Parameters
    ----------
    steps : array, frozen scipy distribution or models.Brownian
    loss : float
        Positive, in the steps' units.

    Returns
    -------
    Bounds
        They coincide for Brownian motion.

    Examples
    --------
    >>> round(pdrawdown.theory.loss_probability(pdrawdown.models.Brownian(0.1, 0.2), 0.5).upper, 4)
    0.0821
    """
    check_number("loss", loss, 0)
    a = _coefficient(steps)
    return Bounds(math.exp(-a * (loss + a.d_minus)), math.exp(-a * loss))

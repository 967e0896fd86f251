"""Meilijson's bounds on the drawdowns of a random walk with positive drift.

Its steps become weighted points, from a sample or from a scipy distribution.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arguments import check_number, check_positive, check_sample
from .._arrays import Floats
from ..distribution import Distribution
from ..errors import DrawdownError
from ..models import Brownian, Normal
from ._brownian import power_of_exponential
from ._exact_law import ExactLaw

# Overshoots are not sought where less than exp(this) of the mass lies beyond.
_NEGLIGIBLE = -200.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# In units of the interquartile range: fine near the centre, and out to 1e12.
_GRID = np.sinh(np.linspace(-28.5, 28.5, 2851))
_MOST_ATOMS = 2_000_000
_TOO_HEAVY = (
    "The left tail of the steps is too heavy: E[exp(-a X)] = 1 has no positive root, so the "
    "adjustment coefficient does not exist. Use a sample, or simulate with pdrawdown.models."
)


@dataclass(frozen=True, slots=True)
class Steps:
    """Points in increasing order with their log probabilities.

    `cuts` are the places between or on them at which an overshoot can be greatest. `open_below`
    tells that the distribution goes on below the points, and `heavy_above` that its right tail
    is heavier than any exponential.
    """

    values: Floats
    log_weights: Floats
    cuts: Floats
    open_below: bool = False
    heavy_above: bool = False


def _read_steps(steps: Any, depth: float) -> Steps:
    """Return a sample or a distribution as points, with cuts just inside -depth and depth."""
    if not (hasattr(steps, "logpdf") or hasattr(steps, "logpmf")):
        values, counts = np.unique(check_sample("steps", steps), return_counts=True)
        return _atoms(values, np.log(counts / counts.sum()))
    if getattr(steps, "numargs", 0):
        raise DrawdownError("steps must be a frozen distribution, as stats.norm(0.1, 1) is.")
    with np.errstate(all="ignore"):
        if np.ndim(steps.support()[0]) or np.isnan(steps.support()).any():
            raise DrawdownError("steps must be one distribution, with valid parameters.")
        discrete = not hasattr(steps, "logpdf") or "Discrete" in str(type(steps).__mro__)
        return _from_mass(steps) if discrete else _from_density(steps, depth)


def _atoms(values: Floats, log_weights: Floats, **tails: bool) -> Steps:
    kept = log_weights > -np.inf
    return Steps(values[kept], log_weights[kept], np.append(values[kept], 0.0), **tails)


def _from_mass(steps: Any) -> Steps:
    family, (lowest, highest) = getattr(steps, "dist", steps), steps.support()
    if hasattr(family, "xk"):
        return _atoms(family.xk + float(lowest - family.xk[0]), np.log(family.pk))
    # scipy tests for whole numbers after subtracting loc, so a fractional loc is taken out first.
    distribution, shift = steps, 0.0
    if family is not steps:
        shapes = {name: value for name, value in steps.kwds.items() if name != "loc"}
        distribution = family(*steps.args[: family.numargs], **shapes)
        shift = steps.kwds.get("loc", (*steps.args[family.numargs :], 0.0)[0])
    centre, (first, last) = distribution.median(), distribution.support()
    reach = min(500 * _spread(distribution), _MOST_ATOMS / 2) // 1 + 500
    whole = np.arange(max(first, centre - reach), min(last, centre + reach) + 1, dtype=np.float64)
    logs = distribution.logpmf(whole)
    heavy = highest == np.inf and _is_heavy(distribution.logpmf, centre, 1.0)
    if (beyond := 1 - np.exp(logs).sum()) > 1e-14 and heavy:
        whole, logs = np.append(whole, whole[-1] + 1), np.append(logs, np.log(beyond))
    return _atoms(whole + shift, logs, open_below=lowest == -np.inf, heavy_above=heavy)


def _spread(distribution: Any) -> float:
    quantile = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
    return float(quantile(0.75) - quantile(0.25))


def _is_heavy(log_density: Any, centre: float, unit: float) -> bool:
    """Tell whether a density decays ever more slowly, far out in the direction of `unit`."""
    near, far = np.array([1e3, 2e3]), np.array([1e6, 2e6])
    rates = [np.ptp(log_density(centre + unit * pair)) / pair[0] for pair in (near, far)]
    return bool(np.isfinite(rates).all() and rates[1] < 0.9 * rates[0])


def _from_density(steps: Any, depth: float) -> Steps:
    (lowest, highest), centre, spread = steps.support(), float(steps.median()), _spread(steps)
    if lowest == -np.inf and _is_heavy(steps.logpdf, centre, -spread):
        raise DrawdownError(_TOO_HEAVY)
    marks = [lowest, highest, 0.0, -depth * (1 - 1e-12), depth * (1 - 1e-12)]
    edges = np.unique(np.clip(np.append(centre + spread * _GRID, marks), lowest, highest))
    edges = _refine(steps, edges[np.isfinite(edges)])
    values, logs = _quadrature(steps, edges[:-1], edges[1:])
    kept = logs > -np.inf
    if abs(np.exp(logs).sum() - 1) > 1e-6:
        raise DrawdownError(
            "The density of steps could not be integrated to 1. Pass a large sample instead."
        )
    heavy = highest == np.inf and _is_heavy(steps.logpdf, centre, spread)
    logs = logs[kept] - np.log(np.exp(logs).sum())
    return Steps(values[kept], logs, edges, lowest == -np.inf, heavy)


def _quadrature(steps: Any, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    halves = (ends - starts)[:, np.newaxis] / 2
    values = starts[:, np.newaxis] + halves * (1 + _NODES)
    logs = steps.logpdf(values) + np.log(halves * _WEIGHTS)
    return values, np.where(np.isfinite(logs), logs, -np.inf)


def _refine(steps: Any, edges: Floats) -> Floats:
    """Halve the panels that hold a kink, a jump or a pole of the density, until they are tiny."""

    def mass(starts: Floats, ends: Floats) -> Floats:
        return np.exp(_quadrature(steps, starts, ends)[1]).sum(axis=1)

    found, starts, ends = [edges], edges[:-1], edges[1:]
    for _ in range(50):
        middles = (starts + ends) / 2
        rough = np.abs(mass(starts, middles) + mass(middles, ends) - mass(starts, ends)) > 1e-14
        if not 0 < rough.sum() < 20_000:
            break
        found.append(middles[rough])
        starts, ends = np.append(starts[rough], found[-1]), np.append(found[-1], ends[rough])
    return np.unique(np.concatenate(found))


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
        raise DrawdownError(_TOO_HEAVY)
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
        points = _read_steps(steps, depth)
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

    Notes
    -----
    With a the `adjustment_coefficient`, Meilijson's lower bound is (exp(a d) - 1) / a. The upper
    one has d + d_plus + d_minus for d, where those allow for a step that jumps past a level, and
    are taken only from levels within d. Steps that never lose, have no positive mean, or have a
    left tail as heavy as Student's t are refused. Real losses come in clusters, which can fire a
    stop sooner.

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

    Notes
    -----
    The bounds are exp(-a (loss + d_minus)) and exp(-a loss), with a the `adjustment_coefficient`.

    Examples
    --------
    >>> round(pdrawdown.theory.loss_probability(pdrawdown.models.Brownian(0.1, 0.2), 0.5).upper, 4)
    0.0821
    """
    check_number("loss", loss, 0)
    a = _coefficient(steps)
    return Bounds(math.exp(-a * (loss + a.d_minus)), math.exp(-a * loss))

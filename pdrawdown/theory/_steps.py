"""The steps of a random walk as weighted points, from a sample or from a scipy distribution."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arguments import check_sample
from .._arrays import Floats
from ..errors import DrawdownError

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
# In units of the interquartile range: fine near the centre, and out to 1e12.
_GRID = np.sinh(np.linspace(-28.5, 28.5, 2851))
_MOST_ATOMS = 2_000_000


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


def read_steps(steps: Any, depth: float) -> Steps:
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
        raise too_heavy()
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


def too_heavy() -> DrawdownError:
    """Return the error for steps whose adjustment coefficient does not exist."""
    return DrawdownError(
        "The left tail of the steps is too heavy: E[exp(-a X)] = 1 has no positive root, so the "
        "adjustment coefficient does not exist. Use a sample, or simulate with pdrawdown.models."
    )

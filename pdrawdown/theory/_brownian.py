"""Drawdown distributions of Brownian motion with drift."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import check_flag, check_number, check_positive, is_several
from .._arrays import TIE, Floats
from .._units import Unit
from .._warn import warn
from ..distribution import Distribution
from ..errors import DrawdownError
from ._exact_law import ExactLaw, LawArray
from ._mdd_tails import mdd_tails

# In units of tau. From here on, Gumbel's mean and 95% quantile are within 5% of the exact ones.
_GUMBEL_HORIZON = 20
# Gumbel's distribution has no mass that a float can hold this many scales below its location.
_GUMBEL_REACH = 7.0


def _broadcast(build: Callable[..., ExactLaw], *parameters: Any) -> Distribution:
    if not any(map(is_several, parameters)):
        return build(*(np.asarray(each).item() for each in parameters))
    if not all(np.size(each) for each in parameters):
        raise DrawdownError("A parameter is an empty array; pass at least one value.")
    return LawArray(np.frompyfunc(build, len(parameters), 1)(*map(np.asarray, parameters)))


def _unit(compound: bool) -> Unit:
    return "relative" if check_flag("compound", compound) else "level"


def _long_run_scales(mu: float, sigma: float) -> tuple[float, float]:
    """Return R, the mean long-run drawdown, and tau, the mean long-run time since the peak."""
    if check_number("mu", mu) <= 0:
        raise DrawdownError(
            f"mu must be positive, not {mu:g}: otherwise drawdowns grow without limit and this "
            "long-run distribution does not exist. brownian_mdd takes a drift of any sign."
        )
    depth = check_positive("sigma", sigma) ** 2 / (2 * mu)
    return depth, depth / mu


def _over_horizon(
    name: str, tails: Callable[..., Any], unit: Unit, mu: float, sigma: float, horizon: float
) -> ExactLaw:
    scale = check_positive("sigma", sigma) * math.sqrt(check_positive("horizon", horizon))
    drift = check_number("mu", mu) * horizon / scale
    return ExactLaw(f"{name}({mu:g}, {sigma:g}, {horizon:g})", partial(tails, drift), scale, unit)


def _mdd_tails(a: float, x: Floats) -> tuple[Floats, Floats]:
    return mdd_tails(a, x)  # A plain function, so that the distribution can be pickled.


def brownian_mdd(
    mu: ArrayLike, sigma: ArrayLike, horizon: ArrayLike, *, compound: bool = True
) -> Distribution:
    """Return the exact distribution of the maximum drawdown of a continuous Brownian path.

    Parameters
    ----------
    mu, sigma : float or array
        The drift, of any sign, and the volatility of the level.
    horizon : float or array
        The length of time, in the time unit of `mu` and `sigma`.
    compound : bool
        True takes the level for log wealth, and gives relative depths.

    Returns
    -------
    Distribution

    References
    ----------
    Magdon-Ismail, Atiya, Pratap and Abu-Mostafa (2004), On the maximum drawdown of a Brownian
    motion.

    Examples
    --------
    >>> mdds = pdrawdown.theory.brownian_mdd(0.1, 0.2, 1, compound=False)
    >>> round(mdds.mean(), 6), round(mdds.quantile(0.95), 6), round(mdds.ced(0.95), 6)
    (0.213721, 0.379886, 0.443868)
    """
    build = partial(_over_horizon, "brownian_mdd", _mdd_tails, _unit(compound))
    return _broadcast(build, mu, sigma, horizon)


def _from_log_cdf(logs: Floats) -> tuple[Floats, Floats]:
    return np.exp(logs), -np.expm1(logs)


def _gumbel_tails(x: Floats) -> tuple[Floats, Floats]:
    return _from_log_cdf(-np.exp(_GUMBEL_REACH - x))


def power_of_exponential(power: float, x: Floats) -> tuple[Floats, Floats]:
    """Return the tails of the distribution (1 - exp(-x)) ** power."""
    logs = np.where(x < 1, np.log(-np.expm1(-x)), np.log1p(-np.exp(-np.maximum(x, 1))))
    return _from_log_cdf(power * logs)


def gumbel_mdd(
    mu: ArrayLike, sigma: ArrayLike, horizon: ArrayLike, *, compound: bool = True
) -> Distribution:
    """Return the Gumbel distribution that the maximum drawdown approaches over long horizons.

    It warns for a horizon below 20 tau, with tau = sigma ** 2 / (2 mu ** 2). There it is too
    low, and puts mass on negative depths.

    Parameters
    ----------
    mu, sigma, horizon, compound
        As for `brownian_mdd`, but `mu` must be positive.

    Returns
    -------
    Distribution

    References
    ----------
    Bermin and Holm (2025).

    Examples
    --------
    >>> round(pdrawdown.theory.gumbel_mdd(0.1, 0.2, 100).quantile(0.9), 4)
    0.7084
    """
    unit = _unit(compound)

    def build(mu: float, sigma: float, horizon: float) -> ExactLaw:
        depth, tau = _long_run_scales(mu, sigma)
        if check_positive("horizon", horizon) < _GUMBEL_HORIZON * tau * (1 - TIE):
            warn(
                "short_for_gumbel",
                f"A horizon of {horizon:g} is too short for the Gumbel limit, which needs about "
                f"{_GUMBEL_HORIZON * tau:.3g} at this drift and volatility.",
                "Use brownian_mdd.",
            )
        shift = depth * (math.log(horizon / tau) - _GUMBEL_REACH)
        name = f"gumbel_mdd({mu:g}, {sigma:g}, {horizon:g})"
        return ExactLaw(name, _gumbel_tails, depth, unit, shift)

    return _broadcast(build, mu, sigma, horizon)


def conservative_mdd(
    mu: ArrayLike, sigma: ArrayLike, horizon: ArrayLike, *, compound: bool = True
) -> Distribution:
    """Return the long-horizon distribution whose upper tail lies above the exact one.

    Its distribution function is ``(1 - exp(-x / R)) ** (horizon / tau)``, with
    R = sigma ** 2 / (2 mu) and tau = sigma ** 2 / (2 mu ** 2).

    Parameters
    ----------
    mu, sigma, horizon, compound
        As for `brownian_mdd`, but `mu` must be positive.

    Returns
    -------
    Distribution

    References
    ----------
    Bermin and Holm (2025).

    Examples
    --------
    >>> round(pdrawdown.theory.conservative_mdd(0.1, 0.2, 10).quantile(0.9), 4)
    0.5389
    """
    unit = _unit(compound)

    def build(mu: float, sigma: float, horizon: float) -> ExactLaw:
        depth, tau = _long_run_scales(mu, sigma)
        tails = partial(power_of_exponential, check_positive("horizon", horizon) / tau)
        return ExactLaw(f"conservative_mdd({mu:g}, {sigma:g}, {horizon:g})", tails, depth, unit)

    return _broadcast(build, mu, sigma, horizon)


def _drawdown_tails(a: float, x: Floats) -> tuple[Floats, Floats]:
    from scipy.special import log_ndtr, ndtr

    reflected = np.exp(np.minimum(log_ndtr(a - x) - 2 * a * x, 0))
    return ndtr(x + a) - reflected, ndtr(-x - a) + reflected


def drawdown_at(
    mu: ArrayLike, sigma: ArrayLike, t: ArrayLike = math.inf, *, compound: bool = True
) -> Distribution:
    """Return the distribution of the drawdown at one time.

    Parameters
    ----------
    mu, sigma, compound
        As for `brownian_mdd`.
    t : float or array
        The time since the start. The default is the long run, which needs a positive `mu`.

    Returns
    -------
    Distribution

    Examples
    --------
    >>> round(pdrawdown.theory.drawdown_at(0.1, 0.2, compound=False).mean(), 6)
    0.2
    """
    unit = _unit(compound)

    def build(mu: float, sigma: float, t: float) -> ExactLaw:
        if t != math.inf:
            time = check_positive("t", t)
            return _over_horizon("drawdown_at", _drawdown_tails, unit, mu, sigma, time)
        depth, _ = _long_run_scales(mu, sigma)
        tails = partial(power_of_exponential, 1.0)
        return ExactLaw(f"drawdown_at({mu:g}, {sigma:g})", tails, depth, unit)

    return _broadcast(build, mu, sigma, t)


def _age_tails(x: Floats) -> tuple[Floats, Floats]:
    from scipy.special import erf, erfcx

    v = np.sqrt(np.minimum(x, 4000) / 2)
    bell, scaled = np.exp(-v * v / 2), erfcx(v / math.sqrt(2))
    linear = v * math.sqrt(2 / math.pi)
    below = erf(v / math.sqrt(2)) + bell * (linear - v * v * scaled)
    return below, bell * ((1 + v * v) * scaled - linear)


def time_since_peak(mu: ArrayLike, sigma: ArrayLike) -> Distribution:
    """Return the long-run distribution of the time under water, at a moment picked at random.

    Parameters
    ----------
    mu, sigma : float or array
        As for `brownian_mdd`, but `mu` must be positive.

    Returns
    -------
    Distribution
        In the time unit of `mu` and `sigma`, with mean sigma ** 2 / (2 mu ** 2).

    Examples
    --------
    >>> round(pdrawdown.theory.time_since_peak(0.1, 0.2).mean(), 6)
    2.0
    """

    def build(mu: float, sigma: float) -> ExactLaw:
        _, tau = _long_run_scales(mu, sigma)
        return ExactLaw(f"time_since_peak({mu:g}, {sigma:g})", _age_tails, tau, "time")

    return _broadcast(build, mu, sigma)

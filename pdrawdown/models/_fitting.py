"""Estimating a model from a history, through arch."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from .._arrays import Floats
from .._warn import HeldWarnings, show, silenced
from ..errors import ConvergenceError, DataError, DrawdownError, TooShortError
from ._bootstrap import Bootstrap
from ._garch import Brownian, Garch
from ._kernels import filter_garch
from ._model import Model
from ._shocks import Empirical, Normal, Shocks, SkewT, StudentT

# On the US market its 99% band was breached most nearly as often as it says.
BEST_CALIBRATED = "ar-gjr-empirical"

_NAME = re.compile(r"(?P<ar>ar-)?(?P<variance>garch|gjr)(-(?P<shocks>normal|t|skewt|empirical))?")
_FEWEST = {"brownian": 20, "bootstrap": 20}
_FEWEST_FOR_GARCH = 100
_USUAL = {"omega": 0.1, "alpha[1]": 0.05, "beta[1]": 0.85, "nu": 8.0, "eta": 8.0}


@dataclass(frozen=True, slots=True)
class Estimate:
    """A process in the data's units, its standardised residuals, and any log-likelihood."""

    name: str
    process: Model
    residuals: Floats
    log_likelihood: float = math.nan


def check_name(model: Any) -> str:
    """Return the name of a model that can be fitted."""
    if not (isinstance(model, str) and (model in _FEWEST or _NAME.fullmatch(model))):
        raise DrawdownError(
            'model must be "brownian", "bootstrap", or a name such as "garch-t" or "ar-gjr-skewt": '
            'an optional "ar-", then "garch" or "gjr", then "-normal", "-t", "-skewt" or '
            f'"-empirical". It is {show(model)}.'
        )
    return model


def fewest_returns(name: str) -> int:
    """Return the shortest history to which a model is fitted."""
    return _FEWEST.get(name, _FEWEST_FOR_GARCH)


def estimate(name: str, values: Floats, relative: bool, periods_per_year: float = 1) -> Estimate:
    """Fit a model, by name, to increments. Only Brownian parameters use `periods_per_year`."""
    if len(values) < fewest_returns(name):
        raise TooShortError(
            f"The history is too short for model={name!r}: it has {len(values)} returns and needs "
            f"at least {fewest_returns(name)}."
        )
    mean, spread = float(values.mean()), float(values.std(ddof=1))
    if spread <= 1e-9 * np.abs(values).max():
        raise DataError("The returns are constant, so no model can be fitted to them.")
    if name not in _FEWEST:
        return _estimate_garch(name, values, spread)
    process: Model
    if name == "brownian":
        sigma = spread * math.sqrt(periods_per_year)
        process = Brownian(mean * periods_per_year, sigma, periods_per_year=periods_per_year)
    else:
        process = Bootstrap(np.expm1(values) if relative else values)
    return Estimate(name, process, (values - mean) / spread)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _estimate_garch(name: str, values: Floats, spread: float) -> Estimate:
    with silenced("arch"):
        from arch import arch_model

    form = _NAME.fullmatch(name)
    assert form is not None
    resampled = form["shocks"] == "empirical"
    # The optimiser sees unit variance whatever the data's size. Rounding keeps the last bits, in
    # which the kinds differ, from steering it.
    model = arch_model(
        np.round(values / spread, 7),
        mean="AR" if form["ar"] else "Constant",
        lags=1 if form["ar"] else 0,
        o=int(form["variance"] == "gjr"),
        dist="t" if resampled else form["shocks"] or "normal",
        rescale=False,
    )
    # The optimiser's last bits depend on BLAS's thread count, which differs on a cluster's workers.
    with silenced("arch", "scipy", "numpy"), _thread_pools().limit(limits=1):
        fit = partial(model.fit, disp="off", show_warning=False, options={"maxiter": 500})
        result = fit()
        if result.convergence_flag:  # It can stall at a bound, where volatility hardly clusters.
            start = [_USUAL.get(each, 0.0) for each in result.params.index]
            again = fit(starting_values=np.array(start))
            result = again if again.loglikelihood > result.loglikelihood - 1 else result
    return _convert(name, result, 1 / spread, values, resampled)


def from_arch(result: Any, scale: float | None, values: Floats) -> Estimate:
    """Take over a finished arch result, fitted to `scale` times such increments as `values`."""
    model = result.model
    volatility, given = model.volatility, getattr(model, "lags", None)
    lags = [] if given is None else np.ravel(given).tolist()
    parts = [type(each).__name__ for each in (model, volatility, model.distribution)]
    autoregressive = any(lags)
    supported = (
        parts[0] in ("ConstantMean", "ZeroMean", "ARX")
        and model.x is None
        and (not autoregressive or lags in ([1], [1, 1]))
        and parts[1] in ("GARCH", "ARCH")
        and volatility.power == 2
        and max(volatility.p, volatility.o, volatility.q) == 1
        and parts[2] in ("Normal", "StudentsT", "SkewStudent")
    )
    if not supported:
        raise DrawdownError(
            f"This arch model is not supported: {model.name}{f' with lags {lags}' * autoregressive}"
            f", {volatility}, {model.distribution.name}. Use a zero, constant or AR(1) mean "
            "without regressors; GARCH(1, 1) or GJR with power 2; and normal, t or skewed t shocks."
        )
    total = (scale or 1.0) * model.scale
    ratio = np.nanstd(np.asarray(result.resid)) / total / (values.std() or math.nan)
    # A stated scale is only checked for a slip, since another period may be calmer or wilder.
    if not abs(math.log(ratio)) < math.log(1.5 if scale is None else 8):
        raise DrawdownError(
            f"The arch result's data is {ratio:.3g} times the size of this history's returns. Pass "
            "scale=, the factor by which you multiplied them before arch saw them: 100 for percent."
        )
    return _convert(f"{model.name}, {volatility}, {model.distribution.name}", result, total, values)


def _convert(
    name: str, result: Any, scale: float, values: Floats, resampled: bool = False
) -> Estimate:
    if getattr(result, "convergence_flag", 0) != 0 or not np.isfinite(result.loglikelihood):
        raise ConvergenceError(
            f"The fit of {name!r} did not converge. Check the data for stale or wrong values, or "
            'try a longer history or a simpler model, such as "garch-normal" or "bootstrap".'
        )
    # By position, since arch names the AR coefficient after the series.
    model, fitted = result.model, np.asarray(result.params, dtype=np.float64)
    variance_count, shape_count = model.volatility.num_params, model.distribution.num_params
    mean, variance, shape = np.split(fitted, np.cumsum([model.num_params, variance_count]))
    intercept, phi = np.append(mean if model.constant else [0.0, *mean], 0.0)[:2].tolist()
    named = dict(zip(model.volatility.parameter_names(), variance.tolist()))
    alpha = max(named.get("alpha[1]", 0.0), 0.0)  # Bounds hold only to the optimiser's accuracy.
    shocks: Shocks = (Normal, StudentT, SkewT)[shape_count](*shape.tolist())
    c = intercept / scale / (1 - phi) if abs(phi) < 1 else 0.0
    omega, beta = named["omega"] / scale**2, max(named.get("beta[1]", 0.0), 0.0)
    gamma = max(named.get("gamma[1]", 0.0), -alpha)
    volatilities = np.asarray(result.conditional_volatility) / scale
    first = float(volatilities[np.isfinite(volatilities)][0] ** 2)
    last, later = (float(values[0]), np.array(values[1:])) if phi else (c, np.array(values))
    variances = filter_garch(np.array([c, phi, omega, alpha, gamma, beta]), first, last, later)
    residuals = (later - c - phi * (np.append(last, later[:-1]) - c)) / np.sqrt(variances[:-1])
    with HeldWarnings():  # The caller warns of persistence, once.
        process = Garch(
            c=c,
            phi=phi,
            omega=omega,
            alpha=alpha,
            gamma=gamma,
            beta=beta,
            shocks=Empirical(residuals) if resampled else shocks,
            next_variance=float(variances[-1]),
            last_return=float(values[-1]),
        )
    return Estimate(name, process, residuals, result.loglikelihood + result.nobs * math.log(scale))

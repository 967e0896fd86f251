"""Estimating a model by name, and checking the fit against its data."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats
from .._warn import show, too_short, warn
from ..errors import ConvergenceError, DataError, DrawdownError
from . import _arch
from ._auto import Form, fit_auto, fit_parameters
from ._bootstrap import Bootstrap
from ._garch import Brownian, Garch, GarchParameters, filtered
from ._model import Model
from ._shocks import Empirical, Normal, Shocks, SkewT, StudentT

AUTO = "auto"
CURE = 'Pass model="auto", which fits such data.'
# A model's volatility and the sample's may differ by this factor, before one of them is wrong.
VOLATILITY_MARGIN = 2

_NAME = re.compile(r"(?P<ar>ar-)?(?P<variance>garch|gjr)(-(?P<shocks>normal|t|skewt|empirical))?")
_FEWEST = {"brownian": 20, "bootstrap": 20, AUTO: 36}
_FEWEST_FOR_GARCH = 100
DAILY = 252  # What data without a calendar is taken to be.
_RESIDUAL_MARGIN = 1.35
_LIKELIHOOD_MARGIN = 5
_STEPS_CHECKED = 250
_MANY_FLAT = 0.1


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
            'model must be "auto", "brownian", "bootstrap", or a name such as "garch-t" or '
            '"ar-gjr-skewt": an optional "ar-", then "garch" or "gjr", then "-normal", "-t", '
            f'"-skewt" or "-empirical". It is {show(model)}.'
        )
    return model


def fewest_returns(name: str) -> int:
    """Return the shortest history to which a model is fitted."""
    return _FEWEST.get(name, _FEWEST_FOR_GARCH)


def estimate(
    name: str, values: Floats, relative: bool, periods_per_year: float | None = None
) -> Estimate:
    """Fit a model, by name, to increments."""
    if len(values) < fewest_returns(name):
        cure = CURE if len(values) >= _FEWEST[AUTO] else "Pass a longer history."
        raise too_short("The history", "the model", len(values), fewest_returns(name), cure)
    mean, spread = float(values.mean()), float(values.std(ddof=1))
    if spread <= 1e-9 * np.abs(values).max():
        raise DataError(
            "The returns are constant, so no model can be fitted to them.", "Leave them out."
        )
    if name == AUTO:
        return Estimate(name, *fit_auto(values, periods_per_year or DAILY, _FEWEST[AUTO]))
    if name not in _FEWEST:
        return _sound_garch(name, values, periods_per_year or DAILY)
    process: Model
    if name == "brownian":  # Without a calendar, its parameters are for one period.
        periods = periods_per_year or 1.0
        process = Brownian(mean * periods, spread * math.sqrt(periods), periods_per_year=periods)
    else:
        process = Bootstrap(np.expm1(values) if relative else values)
    return Estimate(name, process, (values - mean) / spread)


def _sound_garch(name: str, values: Floats, periods_per_year: float) -> Estimate:
    """Return the first sound fit: by maximum likelihood, else with the variance targeted."""
    form = _NAME.fullmatch(name)
    assert form is not None
    shocks, parts = form["shocks"] or "normal", (bool(form["ar"]), form["variance"] == "gjr")
    for fit in _arch.maximum_likelihood(values, *parts, shocks):
        if not fault_of(Estimate(name, *fit), values):
            return Estimate(name, *fit)
    targeted = _targeted(values, Form(periods_per_year, *parts, slow=False), shocks)
    found = Estimate(f"{name}, with the variance targeted", *targeted)
    if fault := fault_of(found, values):
        raise ConvergenceError(f"No sound fit of {name!r} was found: {fault}.", CURE)
    if (flat := np.mean(values == 0)) > _MANY_FLAT and shocks != "empirical":
        warn(
            "flat_returns",
            f"{flat:.0%} of the returns are 0, which this model cannot describe, so it was fitted "
            "with the variance targeted and is only rough.",
            CURE,
        )
    return found


def fault_of(found: Estimate, values: Floats) -> str:
    """Return how a GARCH fit contradicts its data, or nothing if it is sound."""
    garch = found.process
    assert isinstance(garch, Garch)
    variance, count = float(values.var()), len(found.residuals)
    independent_normal = -count * (math.log(2 * math.pi * variance) + 1) / 2
    if found.log_likelihood < independent_normal - _LIKELIHOOD_MARGIN:
        return "its likelihood is below that of independent normal returns"
    deviation = math.sqrt(np.mean(found.residuals**2))
    if not 1 / _RESIDUAL_MARGIN < deviation < _RESIDUAL_MARGIN:
        return f"its standardised residuals have a deviation of {deviation:.3g}, not 1"
    if getattr(garch.shocks, "nu", math.inf) < 3 and np.mean(values == 0) > _MANY_FLAT:
        return "its shocks have shrunk onto the flat periods"
    if abs(garch.c - values.mean()) > math.sqrt(variance) * max(0.15, 4 / math.sqrt(count)):
        return f"its drift is {garch.c:.3g} a period, and the sample's {values.mean():.3g}"
    coming = garch._mean_variance(variance, min(count, _STEPS_CHECKED)) / variance
    if coming > VOLATILITY_MARGIN**2:
        return f"its volatility would grow to {math.sqrt(coming):.3g} times the sample's"
    lasting = garch.long_run_variance / (1 - garch.phi**2) / variance
    if min(lasting, coming / (1 - garch.phi**2)) < VOLATILITY_MARGIN**-2:
        left = math.sqrt(min(lasting, coming))
        return f"its volatility would fade to {left:.2g} times the sample's"
    return ""


def _targeted(values: Floats, form: Form, shocks: str) -> tuple[Garch, Floats]:
    fit = fit_parameters(values, form)
    alpha, gamma, beta, variance = fit.alpha, fit.gamma, fit.beta, fit.slow_floor
    omega = variance * (1 - alpha - gamma / 2 - beta)
    parameters = GarchParameters(fit.mean, fit.phi, omega, alpha, gamma, beta)
    garch, residuals = filtered(parameters, variance, fit.mean, values)
    garch = garch._with(shocks=_fit_shocks(shocks, residuals, values != 0))
    return garch._with_variance(float(values.var()), min(garch.persistence, 0.995)), residuals


def _fit_shocks(name: str, residuals: Floats, traded: np.ndarray) -> Shocks:
    if name in ("normal", "empirical"):
        return Normal() if name == "normal" else Empirical(residuals)
    shape = _arch.fit_shape(residuals[traded] if traded.sum() > 10 else residuals, name == "skewt")
    return SkewT(*shape) if name == "skewt" else StudentT(shape[0])

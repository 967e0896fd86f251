"""GARCH by maximum likelihood, through Kevin Sheppard's arch package."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._arrays import Floats
from .._blas import one_blas_thread
from .._warn import silenced, warn
from ..errors import ConvergenceError, DrawdownError
from ._garch import Garch, GarchParameters, filtered
from ._shocks import Empirical, Normal, Shocks, SkewT, StudentT

# A process in the data's units, its standardised residuals, and its log-likelihood.
Fit = tuple[Garch, Floats, float]

_USUAL = {"omega": 0.1, "alpha[1]": 0.05, "beta[1]": 0.85, "nu": 8.0, "eta": 8.0}
_FEWEST_DEGREES = 3.5  # Below, a t of variance 1 has most of it in draws that never come.


def maximum_likelihood(
    values: Floats, autoregressive: bool, asymmetric: bool, shocks: str
) -> Iterator[Fit]:
    """Yield the fits that converge: from arch's starting values, then from usual ones."""
    with silenced("arch"):
        from arch import arch_model

    spread, resampled = float(values.std(ddof=1)), shocks == "empirical"
    # The optimiser sees unit variance whatever the data's size. Rounding keeps the last bits, in
    # which the kinds differ, from steering it.
    model = arch_model(
        np.round(values / spread, 7),
        mean="AR" if autoregressive else "Constant",
        lags=int(autoregressive),
        o=int(asymmetric),
        dist="t" if resampled else shocks,
        rescale=False,
    )
    start, best = None, -math.inf
    for _ in range(2):
        # The optimiser's last bits depend on BLAS's thread count, which differs on a cluster.
        with silenced("arch", "scipy", "numpy", __name__), one_blas_thread():
            options = {"disp": "off", "show_warning": False, "options": {"maxiter": 500}}
            result = model.fit(starting_values=start, **options)
        if result.loglikelihood > best - 1:  # Otherwise it converged short of the first attempt.
            with contextlib.suppress(DrawdownError):
                yield _convert(result, 1 / spread, values, resampled)
        best = result.loglikelihood if result.convergence_flag else -math.inf
        start = np.array([_USUAL.get(each, 0.0) for each in result.params.index])


def fit_shape(residuals: Floats, skewed: bool) -> list[float]:
    """Return the degrees of freedom and the skew of Hansen's t that suit these residuals."""
    with silenced("arch"):
        from arch.univariate import SkewStudent
    from scipy.optimize import minimize

    standard = (residuals - residuals.mean()) / (residuals.std() or 1.0)
    ones = np.ones(len(residuals))
    found = minimize(
        lambda shape: -SkewStudent().loglikelihood(shape, standard, ones),
        [8.0, 0.0],
        method="L-BFGS-B",
        bounds=[(_FEWEST_DEGREES, 300), (-0.9 * skewed, 0.9 * skewed)],
    )
    return found.x.tolist()


def take_over(
    result: Any, scale: float | None, values: Floats, other: Floats | None
) -> tuple[str, Garch, Floats, float]:
    """Return the name and the fit of a finished arch result, whose data was `scale` times ours."""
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
        mean = f"{model.name} with lags {lags}" if autoregressive else model.name
        raise DrawdownError(
            f"This arch model is not supported: {mean}, {volatility}, {model.distribution.name}. "
            "Use a zero, constant or AR(1) mean "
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
    name, shift = f"{model.name}, {volatility}, {model.distribution.name}", 0.0
    if other is not None and _saw_other_returns(np.ravel(result.model._y) / total, values, other):
        # Log and simple returns differ by half the variance in their mean, and hardly otherwise.
        name, shift = f"{name}, with its drift converted", float(values.mean() - other.mean())
    return name, *_convert(result, total, values, shift=shift)


def _saw_other_returns(seen: Floats, values: Floats, other: Floats) -> bool:
    """Tell whether arch was given simple returns where the model needs logs, or the reverse."""
    half_variance = abs(values.mean() - other.mean())
    if len(seen) == len(values):  # Row by row, even rounded data can be told.
        ours, others = (np.mean((seen - each) ** 2) for each in (values, other))
        if min(ours, others) < 0.5 * max(ours, others):
            return bool(others < ours)
    largest = seen[np.argsort(-np.abs(seen))[:100]]  # The two differ most on these.
    ours, others = (
        np.quantile([np.abs(each - value).min() for value in largest], 0.1)
        for each in (values, other)
    )
    if min(ours, others) < 0.01 * max(ours, others):
        return bool(others < ours)
    if half_variance > 1e-3 * values.std():
        needed = "log" if values.mean() < other.mean() else "simple"
        warn(
            "foreign_arch_result",
            "The arch result was fitted to other data than this history, so it cannot be told "
            f"whether it saw log or simple returns. It is simulated as {needed} returns; if it saw "
            "the others, its drift is off by half the variance.",
            f"Fit it to {needed} returns.",
        )
    return False


def _convert(
    result: Any, scale: float, values: Floats, resampled: bool = False, shift: float = 0.0
) -> Fit:
    if getattr(result, "convergence_flag", 0) != 0 or not np.isfinite(result.loglikelihood):
        cure = 'Check the data for stale or wrong values, or pass model="auto".'
        raise ConvergenceError("The arch result did not converge.", cure)
    # By position, since arch names the AR coefficient after the series.
    model, fitted = result.model, np.asarray(result.params, dtype=np.float64)
    variance_count, shape_count = model.volatility.num_params, model.distribution.num_params
    mean, variance, shape = np.split(fitted, np.cumsum([model.num_params, variance_count]))
    intercept, phi = np.append(mean if model.constant else [0.0, *mean], 0.0)[:2].tolist()
    named = dict(zip(model.volatility.parameter_names(), variance.tolist()))
    alpha = max(named.get("alpha[1]", 0.0), 0.0)  # Bounds hold only to the optimiser's accuracy.
    shocks: Shocks = (Normal, StudentT, SkewT)[shape_count](*shape.tolist())
    c = intercept / scale / (1 - phi) + shift if abs(phi) < 1 else 0.0
    omega, beta = named["omega"] / scale**2, max(named.get("beta[1]", 0.0), 0.0)
    gamma = max(named.get("gamma[1]", 0.0), -alpha)
    volatilities = np.asarray(result.conditional_volatility) / scale
    first = float(volatilities[np.isfinite(volatilities)][0] ** 2)
    last, later = (float(values[0]), values[1:]) if phi else (c, values)
    parameters = GarchParameters(c=c, phi=phi, omega=omega, alpha=alpha, gamma=gamma, beta=beta)
    process, residuals = filtered(parameters, first, last, later)
    process = process._with(shocks=Empirical(residuals) if resampled else shocks)
    return process, residuals, result.loglikelihood + result.nobs * math.log(scale)

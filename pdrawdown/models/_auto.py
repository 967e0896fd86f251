"""``model="auto"``: a forecast that allows for what a history cannot tell.

Volatility has two speeds, as in Engle and Lee's (1999) component model: a GJR variance reverts
within weeks to a level that takes years to revert to the sample's. Shocks are the history's own.
Each path then draws its own drift and its own scale, since a sample's mean and variance are poor
forecasts. Three things keep long horizons credible: those draws fade from year to year, no variance
passes the highest in the history, and slow trends or reversals are kept as the history shows them.
docs/methods.md has the formulas.

The fit is by Gaussian quasi-likelihood, with the variance targeted, so it cannot collapse or
explode. Flat days do not break this likelihood, whereas a t likelihood grows without bound on them.
Weak priors let short histories fit too.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._compiled import compiled_kernel
from ._engine import Dynamics
from ._garch import MOST_PERSISTENCE, errors_of
from ._model import Model, Start, numbers
from ._shocks import Empirical, draw

_MOST_YEARS = 20
_MOST_RETURNS = 50_000
# The mean return is shrunk as if so many years at zero had come first, but by no more than so many
# standard errors, so that a strong record keeps most of its own (Efron and Morris 1971).
_PRIOR_YEARS = 24
_MOST_STANDARD_ERRORS = 2
_DRIFT_YEARS = 5  # Paths' drifts differ as much as the means of so many years would.
_SCALE_DEVIATION = 0.2
_DRIFT_KEPT, _SCALE_KEPT = 0.5, 0.7  # The correlation of a path's doubts from one year to the next.
_TREND_MEMORY = 0.9  # From one trading day to the next.
_TREND_PRIOR_YEARS = 5  # The variance ratio is shrunk as if so many trendless years came first.
_MOST_VARIANCE_RATIO = 10
_ECHO_STEPS = 200  # After so many, nothing is left of the last return.
_TRIALS = 5  # A point of the search, and a small step from it in each of its four parameters.
_STEP = 1e-6


class TwoSpeedParameters(NamedTuple):
    """The AR(1) mean, the GJR variance, and the slow level to which that reverts.

    The last three serve only in simulation: the highest variance, the share of the recent mean move
    that is added to each step, and how much of that mean outlasts a step.
    """

    mean: float
    phi: float
    alpha: float
    gamma: float
    beta: float
    slow_floor: float
    slow_response: float
    slow_memory: float
    ceiling: float = math.inf
    trend: float = 0.0
    trend_memory: float = 0.0


_FITTED = 8  # So many of the parameters are a model's `coefficients`.


class TwoSpeedState(NamedTuple):
    """A value for each path. `last` and `recent` are its latest move and its mean one of late.

    A move is a return before the path's drift and scale.
    """

    variance: Floats
    slow_variance: Floats
    last: Floats
    recent: Floats
    drift: Floats
    scale: Floats


@dataclass(frozen=True, kw_only=True)
class TwoSpeedDynamics(Dynamics):
    """The recursion of `TwoSpeedGarch`, on shocks that are resampled from `table`."""

    table: Floats
    parameters: TwoSpeedParameters
    first_states: Callable[[np.random.Generator, int], TwoSpeedState]
    fade: Callable[[TwoSpeedState, Floats], None] | None = None

    def start(self, rng: np.random.Generator, count: int) -> TwoSpeedState:
        return self.first_states(rng, count)

    def advance(self, rng: np.random.Generator, state: TwoSpeedState, steps: Floats) -> None:
        draw(rng, self.table, steps)
        step_two_speed(self.parameters, state, steps)

    def begin_year(self, rng: np.random.Generator, state: TwoSpeedState) -> None:
        if self.fade:
            self.fade(state, rng.standard_normal((2, len(state.drift))))


@compiled_kernel
def next_variances(
    model: TwoSpeedParameters, error: float, variance: float, slow: float
) -> tuple[float, float]:
    """Step a GJR variance that reverts to a slow level, which itself reverts to a constant."""
    alpha, gamma, beta, square = model.alpha, model.gamma, model.beta, error * error
    slow = model.slow_floor + model.slow_memory * slow + model.slow_response * square
    response = alpha + gamma if error < 0 else alpha
    return (1 - alpha - gamma / 2 - beta) * slow + response * square + beta * variance, slow


@compiled_kernel
def step_two_speed(model: TwoSpeedParameters, state: TwoSpeedState, shocks: Floats) -> None:
    """Turn shocks, steps by paths, into increments, and move `state` past them.

    A NaN is a holiday: nothing is earned, and no state changes.
    """
    variances, slow, last, recent, drift, scale = state
    for t in range(len(shocks)):
        step = shocks[t]
        for path in range(len(step)):
            variance, level, before, lately = variances[path], slow[path], last[path], recent[path]
            error, shut = math.sqrt(variance) * step[path], math.isnan(step[path])
            next_variance, next_level = next_variances(model, error, variance, level)
            move = model.phi * before + error
            increment = drift[path] + scale[path] * (move + model.trend * lately)
            variances[path] = variance if shut else min(next_variance, model.ceiling)
            slow[path], last[path] = level if shut else next_level, before if shut else move
            recent[path] = lately if shut else move + model.trend_memory * (lately - move)
            step[path] = 0.0 if shut else increment


@compiled_kernel
def _filter(
    model: TwoSpeedParameters, variance: float, slow: float, errors: Floats
) -> tuple[Floats, Floats]:
    """Return the variance and the slow level before each error, and after the last."""
    variances, levels = np.empty(len(errors) + 1), np.empty(len(errors) + 1)
    variances[0], levels[0] = variance, slow
    for t, error in enumerate(errors):
        variances[t + 1], levels[t + 1] = next_variances(model, error, variances[t], levels[t])
    return variances, levels


@compiled_kernel
def _deviances(models: Floats, values: Floats) -> Floats:
    """Return -2 log-likelihood, less a constant, of values with mean 0 and variance 1.

    `models` holds each parameter of `_TRIALS` models in turn. They are filtered side by side, by
    vector instructions, in little more than the time of one.
    """
    state, last = np.ones(4 * _TRIALS), 0.0
    variance, slow, product, total = 0, _TRIALS, 2 * _TRIALS, 3 * _TRIALS  # Places in `state`.
    state[total:] = 0.0
    for t, value in enumerate(values):
        for i in range(_TRIALS):
            model = TwoSpeedParameters(
                mean=0.0,
                phi=models[_TRIALS + i],
                alpha=models[2 * _TRIALS + i],
                gamma=models[3 * _TRIALS + i],
                beta=models[4 * _TRIALS + i],
                slow_floor=models[5 * _TRIALS + i],
                slow_response=models[6 * _TRIALS + i],
                slow_memory=models[7 * _TRIALS + i],
            )
            error = value - model.phi * last
            state[total + i] += error * error / state[variance + i]
            state[product + i] *= state[variance + i]
            state[variance + i], state[slow + i] = next_variances(
                model, error, state[variance + i], state[slow + i]
            )
        last = value
        if t % 8 == 7 or t == len(values) - 1:  # One logarithm serves eight variances.
            for i in range(_TRIALS):
                state[total + i] += math.log(state[product + i])
                state[product + i] = 1.0
    return state[total:]


@dataclass(frozen=True, eq=False, repr=False)
class TwoSpeedGarch(Model):
    """The process that ``model="auto"`` fits, in the units of one period.

    Attributes
    ----------
    coefficients
        The sample's mean, phi, alpha, gamma, beta, and the slow level's floor, response and memory.
    long_run_variance
        That of the errors.
    next_variance, slow_variance, last_return
        The state today.
    count
        The number of returns that it was fitted to.
    shared_drift
        The drift of every path, where a forecast's `expected_return` has set one.
    mean_drift
        The mean of the paths' drifts, where `best_of` has set one.
    highest_variance
        The highest in the history, which no path passes.
    variance_ratio
        The variance of long sums, over what AR(1) gives: above 1 for trends, below for reversals.
    fading
        Whether each year renews part of a path's drift and scale.

    Notes
    -----
    Models that were stored before version 0.4 have the defaults, and so keep their own paths.

    Examples
    --------
    >>> round(returns.dd.fit("auto").process.persistence, 2)
    0.96
    """

    coefficients: Floats
    shocks: Empirical
    long_run_variance: float
    next_variance: float
    slow_variance: float
    last_return: float
    count: int
    periods_per_year: float
    shared_drift: float | None = None
    mean_drift: float | None = None
    highest_variance: float = math.inf
    variance_ratio: float = 1.0
    fading: bool = False

    @property
    def _named(self) -> TwoSpeedParameters:
        return TwoSpeedParameters(*self.coefficients.tolist())._replace(
            ceiling=self.highest_variance,
            trend=math.sqrt(self.variance_ratio) - 1,
            trend_memory=_TREND_MEMORY ** (252 / self.periods_per_year),
        )

    @property
    def persistence(self) -> float:
        """The share of a surprise in the variance that is left a period later."""
        return self._named.alpha + self._named.gamma / 2 + self._named.beta

    @property
    def drift(self) -> float:
        """The mean of the paths' drifts: unless set, the sample's mean shrunk towards zero."""
        if self.shared_drift is not None:
            return self.shared_drift
        if self.mean_drift is not None:
            return self.mean_drift
        mean, phi = self._named.mean, self._named.phi
        prior = _PRIOR_YEARS * self.periods_per_year
        most = _MOST_STANDARD_ERRORS * math.sqrt(self.long_run_variance / self.count) / (1 - phi)
        return mean - min(max(mean * prior / (self.count + prior), -most), most)

    @property
    def _drift_deviation(self) -> float:
        if self.shared_drift is not None:
            return 0.0
        spread = math.sqrt(self.long_run_variance / (_DRIFT_YEARS * self.periods_per_year))
        return spread * math.sqrt(self.variance_ratio) / (1 - self._named.phi)

    @property
    def _scale_deviation(self) -> float:
        return math.sqrt(_SCALE_DEVIATION**2 + 1.5**2 / self.count)

    @property
    def params(self) -> pd.Series:
        """The parameters by name."""
        return numbers(
            c=self.drift,
            **{name: getattr(self._named, name) for name in ("phi", "alpha", "gamma", "beta")},
            variance=self.long_run_variance,
            drift_deviation=self._drift_deviation,
            scale_deviation=self._scale_deviation,
        )

    def _mean_increment(self, horizon: int, compound: bool) -> float:
        model, steps = self._named, np.arange(1, min(horizon, _ECHO_STEPS) + 1)
        surprise = (self.last_return - model.mean) * math.exp(self._scale_deviation**2 / 2)
        trends = 1 + model.trend * (1 - model.trend_memory ** (horizon - steps))
        echoes = model.phi**steps * trends
        return self.drift + surprise * float(echoes.sum()) / horizon

    def _shifted(self, by: float, compound: bool) -> TwoSpeedGarch:
        return replace(self, shared_drift=self.drift + by)

    def _first_states(self, rng: np.random.Generator, count: int) -> TwoSpeedState:
        return self._states_from(rng.standard_normal((2, count)))

    def _states_from(self, normals: Floats) -> TwoSpeedState:
        """Return today's states, from two rows of normal draws: for the drifts and the scales."""
        count = normals.shape[1]
        return TwoSpeedState(
            variance=np.full(count, self.next_variance),
            slow_variance=np.full(count, self.slow_variance),
            last=np.full(count, self.last_return - self._named.mean),
            recent=np.zeros(count),
            drift=self.drift + self._drift_deviation * normals[0],
            scale=np.exp(self._scale_deviation * normals[1]),
        )

    def _fade(self, state: TwoSpeedState, normals: Floats) -> None:
        """Replace part of each path's drift and scale by new draws, keeping their distributions."""
        new = self._states_from(normals * np.sqrt(1 - np.square([[_DRIFT_KEPT], [_SCALE_KEPT]])))
        state.drift[:] = new.drift + _DRIFT_KEPT * (state.drift - self.drift)
        state.scale[:] = new.scale * state.scale**_SCALE_KEPT

    def _dynamics(self, start: Start, compound: bool) -> TwoSpeedDynamics:
        state, model = self, self._named
        if start == "long_run":
            usual = self.long_run_variance
            state = replace(self, next_variance=usual, slow_variance=usual, last_return=model.mean)
        return TwoSpeedDynamics(
            table=self.shocks._table,
            parameters=self._stable_parameters(self.shocks._downside),
            first_states=state._first_states,
            fade=self._fade,
            year=max(round(self.periods_per_year), 1) if self.fading else 0,
        )

    def _stable_parameters(self, downside: float) -> TwoSpeedParameters:
        """Return the parameters for shocks whose losses make up this share of their variance."""
        # With a long left tail that is more than half, and the variance could explode. Move just
        # enough of the response to losses over to all returns.
        model, skew = self._named, downside - 0.5
        if (excess := self.persistence + model.gamma * skew - MOST_PERSISTENCE) > 0:
            moved = excess / skew
            model = model._replace(alpha=model.alpha + moved / 2, gamma=model.gamma - moved)
        return model

    def _states_after(self, later: Floats, counts: Ints) -> list[TwoSpeedGarch]:
        errors = errors_of(later, self._named.mean, self._named.phi, self.last_return)
        variances, slow = _filter(self._named, self.next_variance, self.slow_variance, errors)
        states = {
            "next_variance": variances,
            "slow_variance": slow,
            "last_return": np.append(self.last_return, later),
            "highest_variance": np.maximum.accumulate(variances).clip(min=self.highest_variance),
        }
        return [replace(self, **{name: states[name][n].item() for name in states}) for n in counts]

    def _dynamics_after(self, later: Floats, counts: Ints, compound: bool) -> list[Dynamics]:
        return [state._dynamics("last", compound) for state in self._states_after(later, counts)]

    def __repr__(self) -> str:
        fitted = ", ".join(f"{name}={value:.4g}" for name, value in self.params.items())
        return f"TwoSpeedGarch({fitted})"


def fit_auto(values: Floats, periods_per_year: float, fewest: int) -> tuple[TwoSpeedGarch, Floats]:
    """Return the process, fitted to the recent increments, and their standardised residuals."""
    recent = values[-int(np.clip(_MOST_YEARS * periods_per_year, fewest, _MOST_RETURNS)) :]
    values = np.array(recent if recent.std() > 1e-3 * values.std() else values)
    model = fit_parameters(values, Form(periods_per_year))
    variance = float(values.var()) * (1 - model.phi**2)
    errors = errors_of(values, model.mean, model.phi, model.mean)
    variances, slow = _filter(model, variance, variance, errors)
    residuals = errors / np.sqrt(variances[:-1])
    process = TwoSpeedGarch(
        coefficients=np.array(model[:_FITTED]),
        shocks=Empirical(residuals),
        long_run_variance=variance,
        next_variance=float(variances[-1]),
        slow_variance=float(slow[-1]),
        last_return=float(values[-1]),
        count=len(values),
        periods_per_year=periods_per_year,
        highest_variance=float(variances.max()),
        variance_ratio=_variance_ratio(values, model.phi, periods_per_year),
        fading=True,
    )
    return process, residuals


def _variance_ratio(values: Floats, phi: float, periods_per_year: float) -> float:
    """Return how much more a quarter's sum varies than AR(1) explains (Lo and MacKinlay 1988)."""
    count, quarter = len(values), round(periods_per_year / 4)
    if not 2 <= quarter <= count / 2:
        return 1.0
    totals = np.append(0.0, np.cumsum(values - values.mean()))
    explained = quarter * (1 - quarter / count) * values.var() * (1 + phi) / (1 - phi)
    ratio = np.mean((totals[quarter:] - totals[:-quarter]) ** 2) / explained
    ratio = np.clip(ratio, 1 / _MOST_VARIANCE_RATIO, _MOST_VARIANCE_RATIO)
    return float(ratio ** (count / (count + _TREND_PRIOR_YEARS * periods_per_year)))


def _logit(share: float) -> float:
    return math.log(share / (1 - share))


@dataclass(frozen=True, slots=True)
class Form:
    """The parts of a model that are chosen, not fitted.

    Attributes
    ----------
    periods_per_year
        It sets the priors, and the speed of the slow level.
    slow
        Whether the variance reverts to a slowly moving level, and not straight to the sample's.
    """

    periods_per_year: float
    autoregressive: bool = True
    asymmetric: bool = True
    slow: bool = True

    def priors(self) -> tuple[Floats, Floats]:
        """Return the centre and the deviation of each searched parameter."""
        # 0 for monthly data or coarser, 1 for daily or finer.
        fineness = np.clip(math.log(self.periods_per_year / 12) / math.log(21), 0, 1)
        persistence = np.clip(math.exp(-10 / self.periods_per_year), 0.7, 0.99)
        centres = [0.0, _logit(persistence), _logit(0.15 - 0.07 * fineness), 0.5 * self.asymmetric]
        return np.array(centres), np.array([0.3 - 0.2 * fineness, 1.0, 0.7, 0.3])

    def bounds(self) -> list[tuple[float, float]]:
        """Bound phi, the persistence, its share of response, and the asymmetric share of that."""
        return [
            (-0.7 * self.autoregressive, 0.7 * self.autoregressive),
            (_logit(0.2), _logit(0.995)),
            (_logit(0.005), _logit(0.6)),
            (0.0, float(self.asymmetric)),
        ]

    def parameters(self, searched: Floats) -> TwoSpeedParameters:
        """Return the parameters, for values of mean 0 and variance 1."""
        phi, persistence, share, asymmetry = searched.tolist()
        persistence, share = 1 / (1 + math.exp(-persistence)), 1 / (1 + math.exp(-share))
        response = persistence * share
        reversion = min(0.5 / self.periods_per_year, 0.5) if self.slow else 1.0
        slow_response = min(1.5 / self.periods_per_year, 0.12) * self.slow
        return TwoSpeedParameters(
            mean=0.0,
            phi=phi,
            alpha=response * (1 - asymmetry),
            gamma=2 * response * asymmetry,
            beta=persistence - response,
            slow_floor=reversion * (1 - phi**2),
            slow_response=slow_response,
            slow_memory=1 - reversion - slow_response,
        )


def fit_parameters(values: Floats, form: Form) -> TwoSpeedParameters:
    """Return the parameters of greatest quasi-likelihood, given the priors."""
    from scipy.optimize import minimize

    # Rounding keeps the last bits, in which the kinds of data differ, from steering the search.
    standard = np.round((values - values.mean()) / values.std(), 7)
    # Heavy tails make the Gaussian likelihood too sure of itself.
    doubt = float(np.clip((np.mean((standard**2) ** 2) - 1) / 2, 1, 4))
    centres, deviations = form.priors()
    bounds, directions = form.bounds(), np.eye(_TRIALS, len(centres), -1)
    highest = np.array(bounds)[:, 1]

    def cost_and_gradient(searched: Floats) -> tuple[float, Floats]:
        steps = np.where(searched + _STEP > highest, -_STEP, _STEP)
        trials = searched + directions * steps
        models = np.array([form.parameters(trial) for trial in trials]).T.ravel()
        distances = (trials - centres) / deviations
        costs = (_deviances(models, standard) / doubt + (distances**2).sum(axis=1)) / 2
        return costs[0], (costs[1:] - costs[0]) / steps

    found = minimize(cost_and_gradient, centres, jac=True, method="L-BFGS-B", bounds=bounds)
    model = form.parameters(found.x)
    floor = model.slow_floor * float(values.var())
    return model._replace(mean=float(values.mean()), slow_floor=floor)

"""GARCH, and Brownian motion as its special case."""

from __future__ import annotations

import math
from copy import copy
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import check_count, check_number, check_positive
from .._arrays import Floats, Ints
from .._compiled import compiled_kernel
from .._warn import warn
from ..errors import DrawdownError
from ._engine import Dynamics
from ._model import Model, Start, numbers
from ._shocks import Normal, Shocks, check_shocks, draw

# An optimiser that ends on the boundary lands a hair to either side of it.
INTEGRATED = 1 - 1e-6
MOST_PERSISTENCE = 0.998  # Where we set a persistence ourselves.


class GarchParameters(NamedTuple):
    """The coefficients of `Garch`."""

    c: float = 0.0
    phi: float = 0.0
    omega: float = 1.0
    alpha: float = 0.0
    gamma: float = 0.0
    beta: float = 0.0


@dataclass(frozen=True, kw_only=True)
class GarchDynamics(Dynamics):
    """The recursion, from the next `variance` and the `last` return; by default, shocks alone."""

    table: Floats
    parameters: GarchParameters = GarchParameters()  # noqa: RUF009
    variance: float = 1.0
    last: float = 0.0

    def start(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        return np.full(count, float(self.variance)), np.full(count, float(self.last))

    def advance(
        self, rng: np.random.Generator, state: tuple[Floats, Floats], steps: Floats
    ) -> None:
        draw(rng, self.table, steps)
        _step_garch(self.parameters, *state, steps)


@compiled_kernel
def _step_garch(
    parameters: GarchParameters, variances: Floats, last: Floats, steps: Floats
) -> None:
    """Turn a block of shocks into steps, and carry each path's mean and variance forward."""
    c, phi, omega, alpha, gamma, beta = parameters
    for t in range(len(steps)):
        step = steps[t]
        for path in range(len(step)):
            error = math.sqrt(variances[path]) * step[path]
            response = alpha + gamma if error < 0 else alpha
            variances[path] = omega + response * error * error + beta * variances[path]
            step[path] = last[path] = c + phi * (last[path] - c) + error


@compiled_kernel
def _filter_garch(parameters: GarchParameters, variance: float, errors: Floats) -> Floats:
    """Return the variance of each error and of the next one, from the first one's."""
    _, _, omega, alpha, gamma, beta = parameters
    variances = np.empty(len(errors) + 1)
    variances[0] = variance
    for t, error in enumerate(errors):
        response = alpha + gamma if error < 0 else alpha
        variances[t + 1] = omega + response * error * error + beta * variances[t]
    return variances


def errors_of(values: Floats, mean: float, phi: float, last: float) -> Floats:
    """Return what an AR(1) mean leaves of the values that follow `last`."""
    return values - mean - phi * (np.append(last, values)[:-1] - mean)


def filtered(
    parameters: GarchParameters, variance: float, last: float, values: Floats
) -> tuple[Garch, Floats]:
    """Return the model after `values`, with normal shocks, and their standardised residuals."""
    errors = errors_of(values, parameters.c, parameters.phi, last)
    variances = _filter_garch(parameters, variance, errors)
    today = {"next_variance": float(variances[-1]), "last_return": float(values[-1])}
    model = Garch(omega=1.0, alpha=0.0, beta=0.0)._with(**parameters._asdict(), **today)
    with np.errstate(all="ignore"):
        return model, errors / np.sqrt(variances[:-1])


@dataclass(frozen=True)
class Brownian(Model):
    """Brownian motion with drift: the level is ``mu t + sigma W``.

    Parameters
    ----------
    mu, sigma : float
        The annual drift and volatility of the level, which is log wealth when compounding. For
        a geometric drift m, pass ``mu = m - sigma ** 2 / 2``.
    periods_per_year : float
    substeps : int
        Steps within each period. More of them approach the continuous path.
    shocks : Shocks

    Examples
    --------
    >>> pdrawdown.models.Brownian(0.1, 0.2, periods_per_year=12).params.to_dict()
    {'mu': 0.1, 'sigma': 0.2}
    """

    mu: float
    sigma: float
    _: KW_ONLY
    periods_per_year: float = 252
    substeps: int = 1
    shocks: Shocks = field(default_factory=Normal)

    def __post_init__(self) -> None:
        check_number("mu", self.mu)
        check_positive("sigma", self.sigma)
        check_positive("periods_per_year", self.periods_per_year)
        check_count("substeps", self.substeps)
        check_shocks(self.shocks)

    @property
    def params(self) -> pd.Series:
        """The parameters by name."""
        return numbers(mu=self.mu, sigma=self.sigma, **self.shocks._parameters)

    def _mean_increment(self, horizon: int, compound: bool) -> float:
        return self.mu / self.periods_per_year

    def _shifted(self, by: float, compound: bool) -> Brownian:
        return replace(self, mu=self.mu + by * self.periods_per_year)

    def _dynamics(self, start: Start, compound: bool) -> Dynamics:
        dt = 1 / (self.periods_per_year * self.substeps)
        variance = float(self.sigma**2 * dt)
        return GarchDynamics(
            table=self.shocks._table,
            parameters=GarchParameters(c=float(self.mu * dt), omega=variance),
            variance=variance,
            substeps=int(self.substeps),
        )


@dataclass(frozen=True, kw_only=True)
class Garch(Model):
    """AR(1)-GJR-GARCH(1, 1), with coefficients for one period.

    ``y[t] = c + phi (y[t-1] - c) + e[t]``, where ``e[t] = s[t] z[t]`` and
    ``s[t] ** 2 = omega + (alpha + gamma [e[t-1] < 0]) e[t-1] ** 2 + beta s[t-1] ** 2``.

    Parameters
    ----------
    omega, alpha, beta, gamma : float
        The coefficients of the variance.
    c, phi : float
        The mean of y, and its serial correlation.
    shocks : Shocks
        The distribution of z.
    next_variance : float or None
        The variance of the first coming error, for ``start="last"``. None is the long-run one.
    last_return : float or None
        The latest y, for ``start="last"``. None is `c`.

    Examples
    --------
    >>> model = pdrawdown.models.Garch(c=4e-4, omega=2e-6, alpha=0.08, beta=0.9)
    >>> round(model.persistence, 2), round(model.long_run_variance**0.5, 4)
    (0.98, 0.01)
    """

    omega: float
    alpha: float
    beta: float
    gamma: float = 0.0
    c: float = 0.0
    phi: float = 0.0
    shocks: Shocks = field(default_factory=Normal)
    next_variance: float | None = None
    last_return: float | None = None

    def __post_init__(self) -> None:
        self._check()
        self._warn_if_integrated()

    def _with(self, **changes: Any) -> Garch:
        """Return a changed copy. Unlike a user's own model, it says nothing of its persistence."""
        changed = copy(self)
        vars(changed).update(changes)
        changed._check()
        return changed

    def _check(self) -> None:
        check_number("alpha", self.alpha, 0)
        check_number("beta", self.beta, 0)
        check_number("gamma", self.gamma, -self.alpha)
        check_positive("omega", self.omega)
        check_number("c", self.c)
        if not abs(check_number("phi", self.phi)) < 1:
            raise DrawdownError(f"phi must lie strictly between -1 and 1, not {self.phi:g}.")
        check_shocks(self.shocks)
        if self.next_variance is not None:
            check_positive("next_variance", self.next_variance)
        if self.last_return is not None:
            check_number("last_return", self.last_return)

    def _warn_if_integrated(self) -> None:
        if self.persistence >= INTEGRATED:
            warn(
                "persistence",
                f"The model's persistence is {self.persistence:.6g}, not below 1, so it has no "
                "long-run variance and its bands over long horizons are unreliable.",
                'A fit of model="auto" has no such fault.',
            )

    @classmethod
    def from_annual(
        cls,
        mu: float,
        sigma: float,
        *,
        alpha: float,
        beta: float,
        gamma: float = 0.0,
        phi: float = 0.0,
        shocks: Shocks | None = None,
        periods_per_year: float = 252,
    ) -> Garch:
        """Return the model with an annual drift and long-run volatility.

        Parameters
        ----------
        mu, sigma : float
            The annual drift of y, and the annual volatility of the errors e (not of y).
        alpha, beta, gamma, phi, shocks
            As for the class; None is normal shocks.
        periods_per_year : float

        Returns
        -------
        Garch

        Examples
        --------
        >>> model = pdrawdown.models.Garch.from_annual(0.08, 0.2, alpha=0.09, beta=0.9)
        >>> round((252 * model.long_run_variance) ** 0.5, 6)
        0.2
        """
        shocks = Normal() if shocks is None else shocks
        check_shocks(shocks)
        dt = 1 / check_positive("periods_per_year", periods_per_year)
        total = check_number("alpha", alpha) + check_number("beta", beta)
        total += check_number("gamma", gamma) * shocks._downside
        if total >= INTEGRATED:
            raise DrawdownError(
                f"The persistence is {total:g}, and must be below 1 for sigma to be the long-run "
                "volatility. Lower alpha, beta or gamma."
            )
        c = check_number("mu", mu) * dt
        omega = check_positive("sigma", sigma) ** 2 * dt * (1 - total)
        return cls(omega=omega, alpha=alpha, beta=beta, gamma=gamma, c=c, phi=phi, shocks=shocks)

    @property
    def persistence(self) -> float:
        """Alpha + beta + gamma times the share of the shocks' variance that is negative."""
        return self.alpha + self.beta + (self.gamma and self.gamma * self.shocks._downside)

    @property
    def long_run_variance(self) -> float:
        """The variance of the errors in the long run; infinite from a persistence of 1."""
        return self.omega / (1 - self.persistence) if self.persistence < INTEGRATED else math.inf

    @property
    def _coefficients(self) -> GarchParameters:
        return GarchParameters(*(float(getattr(self, name)) for name in GarchParameters._fields))

    @property
    def params(self) -> pd.Series:
        """The parameters by name."""
        return numbers(**self._coefficients._asdict(), **self.shocks._parameters)

    def _mean_increment(self, horizon: int, compound: bool) -> float:
        surprise = 0.0 if self.last_return is None else self.last_return - self.c
        return self.c + surprise * (self.phi * (1 - self.phi**horizon) / (1 - self.phi) / horizon)

    def _shifted(self, by: float, compound: bool) -> Garch:
        last = None if self.last_return is None else self.last_return + by
        return self._with(c=self.c + by, last_return=last)

    def _dynamics(self, start: Start, compound: bool) -> GarchDynamics:
        variance, last = (self.next_variance, self.last_return) if start == "last" else (None, None)
        variance = variance or self.long_run_variance
        if variance == math.inf:
            raise DrawdownError(
                f"The persistence is {self.persistence:.6g}, so there is no long-run variance for "
                'start="long_run". Use start="last", with a fitted model or a next_variance.'
            )
        return GarchDynamics(
            table=self.shocks._table,
            parameters=self._coefficients,
            variance=variance,
            last=self.c if last is None else last,
        )

    def _dynamics_after(self, later: Floats, counts: Ints, compound: bool) -> list[Dynamics]:
        now = self._dynamics("last", compound)
        errors = errors_of(later, self.c, self.phi, now.last)
        variances = _filter_garch(now.parameters, self.next_variance or 0.0, errors)
        lasts = np.append(now.last, later)
        return [replace(now, variance=variances[count], last=lasts[count]) for count in counts]

    def _with_variance(self, variance: float, persistence: float) -> Garch:
        """Return the model with this long-run variance of y, and its coefficients rescaled."""
        factor = persistence / self.persistence if self.persistence else 0.0
        return replace(
            self,
            alpha=factor * self.alpha,
            gamma=factor * self.gamma,
            beta=factor * self.beta,
            omega=variance * (1 - self.phi**2) * (1 - factor * self.persistence),
        )

    def _mean_variance(self, first: float, horizon: int) -> float:
        """Return the errors' expected variance, averaged over a horizon, given the first one's."""
        steps = np.linspace(0, horizon - 1, 50)
        rate = min(self.persistence, 1.1) + 1e-12 * (self.persistence == 1)
        kept = np.exp(np.minimum(steps * math.log(max(rate, 1e-300)), 300))
        return float(np.mean(first * kept + self.omega * (1 - kept) / (1 - rate)))

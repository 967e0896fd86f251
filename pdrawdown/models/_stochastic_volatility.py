"""Volatility with a randomness of its own."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import check_choice, check_count, check_number, check_positive
from .._arrays import Floats
from .._compiled import compiled_kernel
from ._engine import Dynamics
from ._model import Model, Start, numbers
from ._shocks import draw, normal_table


class VolatilityParameters(NamedTuple):
    """One step of the level, and of the factor: log volatility or, for CIR, variance."""

    drift: float
    root_dt: float
    level: float
    decay: float
    spread: float
    rho: float


@dataclass(frozen=True, kw_only=True)
class VolatilityDynamics(Dynamics):
    """The recursion from `factor`, or from the factors that it draws for a count of paths."""

    parameters: VolatilityParameters
    cir: bool
    factor: float | Callable[[np.random.Generator, int], Floats]

    def start(self, rng: np.random.Generator, count: int) -> Floats:
        factor = self.factor
        return factor(rng, count) if callable(factor) else np.full(count, float(factor))

    def advance(self, rng: np.random.Generator, state: Floats, steps: Floats) -> None:
        shocks = np.empty((len(steps), 2, len(state)))
        draw(rng, normal_table(), shocks)
        _step_volatility(self.parameters, self.cir, state, shocks, steps)


@compiled_kernel
def _step_volatility(
    parameters: VolatilityParameters, cir: bool, factors: Floats, shocks: Floats, steps: Floats
) -> None:
    """Step log volatility exactly, or CIR variance by a lognormal with its exact two moments."""
    drift, root_dt, level, decay, spread, rho = parameters
    apart = math.sqrt(1 - rho * rho)
    for t in range(len(steps)):
        price_shocks, others = shocks[t, 0], shocks[t, 1]
        for path in range(len(factors)):
            factor, shock = factors[path], rho * price_shocks[path] + apart * others[path]
            expected = level + (factor - level) * decay
            if cir:
                variance = spread * (factor * decay + level * (1 - decay) / 2)
                log_variance = math.log1p(variance / (expected * expected))
                surprise = math.exp(math.sqrt(log_variance) * shock - log_variance / 2)
                volatility, factors[path] = math.sqrt(factor), expected * surprise
            else:
                volatility, factors[path] = math.exp(factor), expected + spread * shock
            steps[t, path] = drift + volatility * root_dt * price_shocks[path]


@dataclass(frozen=True)
class StochasticVolatility(Model):
    """A level with drift `mu` whose volatility reverts to a mean.

    In the ``"exp-ou"`` form the volatility is exp(Y), with ``dY = speed (level - Y) dt +
    vol_of_vol dZ``. In the ``"cir"`` form it is sqrt(V), with ``dV = speed (level - V) dt +
    vol_of_vol sqrt(V) dZ``. All parameters are annual.

    Parameters
    ----------
    mu : float
        The drift of the level, which is log wealth when compounding.
    speed, level, vol_of_vol : float
    rho : float
        The correlation of Z with the price.
    form : {"exp-ou", "cir"}
    volatility : float or None
        The current volatility, for ``start="last"``. None draws it from the long-run distribution.
    periods_per_year : float
    substeps : int
        Steps within each period. More of them approach the continuous path.

    Examples
    --------
    >>> heston = pdrawdown.models.StochasticVolatility(0.05, 3, 0.04, 0.4, rho=-0.7, form="cir")
    >>> heston.effective_volatility
    0.2
    """

    mu: float
    speed: float
    level: float
    vol_of_vol: float
    _: KW_ONLY
    rho: float = 0.0
    form: Literal["exp-ou", "cir"] = "exp-ou"
    volatility: float | None = None
    periods_per_year: float = 252
    substeps: int = 1

    def __post_init__(self) -> None:
        check_choice("form", self.form, ("exp-ou", "cir"))
        check_number("mu", self.mu)
        check_positive("speed", self.speed)
        (check_positive if self.form == "cir" else check_number)("level", self.level)
        check_number("vol_of_vol", self.vol_of_vol, 0)
        check_number("rho", self.rho, -1, 1)
        if self.volatility is not None:
            check_positive("volatility", self.volatility)
        check_positive("periods_per_year", self.periods_per_year)
        check_count("substeps", self.substeps)

    @property
    def _dispersion(self) -> float:
        """The long-run variance of Y, or the scale of V's long-run gamma distribution."""
        return self.vol_of_vol**2 / (2 * self.speed)

    @property
    def effective_volatility(self) -> float:
        """The root of the long-run mean variance: the Brownian sigma that fast reversion nears."""
        if self.form == "cir":
            return math.sqrt(self.level)
        return math.exp(self.level + self._dispersion)

    @property
    def params(self) -> pd.Series:
        """The parameters by name."""
        names = ("mu", "speed", "level", "vol_of_vol", "rho")
        return numbers(**{name: getattr(self, name) for name in names})

    def _long_run_factors(self, rng: np.random.Generator, count: int) -> Floats:
        if self.form == "cir" and self.vol_of_vol:
            return rng.gamma(self.level / self._dispersion, self._dispersion, count)
        return rng.normal(self.level, math.sqrt(self._dispersion), count)

    def _mean_increment(self, horizon: int, compound: bool) -> float:
        return self.mu / self.periods_per_year

    def _shifted(self, by: float, compound: bool) -> StochasticVolatility:
        return replace(self, mu=self.mu + by * self.periods_per_year)

    def _dynamics(self, start: Start, compound: bool) -> Dynamics:
        dt, cir = 1 / (self.periods_per_year * self.substeps), self.form == "cir"
        if cir:
            spread = -2 * self._dispersion * math.expm1(-self.speed * dt)
        else:
            spread = math.sqrt(-self._dispersion * math.expm1(-2 * self.speed * dt))
        parameters = VolatilityParameters(
            drift=float(self.mu * dt),
            root_dt=math.sqrt(dt),
            level=float(self.level),
            decay=math.exp(-self.speed * dt),
            spread=float(spread),
            rho=float(self.rho),
        )
        now = self.volatility if start == "last" else None
        factor = self._long_run_factors if now is None else now**2 if cir else math.log(now)
        return VolatilityDynamics(
            parameters=parameters, cir=cir, factor=factor, substeps=int(self.substeps)
        )

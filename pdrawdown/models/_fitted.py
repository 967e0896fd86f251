"""A model together with the history that it was fitted to."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import check_count, check_positive
from .._inputs.history import History
from .._parallel import Seed
from .._time.cadence import Cadence
from .._time.spans import Window
from .._units import Unit, period_name
from .._warn import silenced, warn
from ..distribution import SimulatedDistribution
from ..errors import DrawdownError
from ._arch import take_over
from ._auto import TwoSpeedGarch
from ._engine import Dynamics
from ._fitting import CURE, VOLATILITY_MARGIN, Estimate, check_name, estimate, fault_of
from ._garch import INTEGRATED, MOST_PERSISTENCE, Brownian, Garch
from ._model import Model, Start

_INCREMENTS = {"relative": "log returns", "summed": "simple returns", "money": "money"}


class _Text(str):
    """Text that shows as itself at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)


class FittedModel(Model):
    """The result of `fit`. Its methods compound, or not, as the accessor that fitted it does.

    Examples
    --------
    >>> model = returns.loc["2002":"2009"].dd.fit("garch-t")
    >>> model.params[["alpha", "beta"]].round(2).to_dict()
    {'alpha': 0.07, 'beta': 0.93}
    """

    # Pickles of version 0.1.0 lack these.
    _calendar: float | None = None
    _sample_variance: float | None = None

    def __init__(self, estimate: Estimate, history: History) -> None:
        self._estimate, self._labels = estimate, history.step_timeline.labels
        self._data_unit, self._calendar = history.options.unit, history.cadence.periods_per_year
        self._sample_variance = float(history.increments().var())

    def _cadence(self) -> Cadence:
        dates = self._labels if isinstance(self._labels, pd.DatetimeIndex) else None
        return Cadence(dates, self._calendar)

    def _periods_per_year(self) -> float | None:
        return self._cadence().periods_per_year

    @property
    def process(self) -> Model:
        """The fitted `Garch`, `Brownian`, `Bootstrap` or, for ``"auto"``, `TwoSpeedGarch`."""
        return self._estimate.process

    @property
    def params(self) -> pd.Series:
        """The parameters, for log returns as fractions (simple returns or money, if additive)."""
        params = self.process.params
        return params.drop([name for name in ("phi", "gamma") if params.get(name) == 0])

    @property
    def residuals(self) -> pd.Series:
        """The standardised residuals."""
        values = self._estimate.residuals
        labels = self._labels[len(self._labels) - len(values) :]
        return pd.Series(values, labels, name="residual", copy=True)

    def diagnostics(self, lags: int = 10) -> pd.DataFrame:
        """Test the standardised residuals for dependence that the model left.

        Parameters
        ----------
        lags : int

        Returns
        -------
        DataFrame
            The `statistic` and `p_value` of Ljung-Box on the residuals and on their squares, and
            of ARCH-LM. A small p-value counts against the model.

        Examples
        --------
        >>> returns.dd.fit("garch-t").diagnostics().index.tolist()
        ['Ljung-Box', 'Ljung-Box, squares', 'ARCH-LM']
        """
        values = self._estimate.residuals
        if 2 * check_count("lags", lags) + 2 > len(values):
            raise DrawdownError(f"lags={lags} is too many for {len(values)} residuals. Pass fewer.")
        with silenced("statsmodels", __name__):  # Newer releases announce another type of result.
            from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

            arch_lm = tuple(het_arch(values, nlags=lags))[:2]
        tests = {
            "Ljung-Box": acorr_ljungbox(values, [lags]).iloc[0].tolist(),
            "Ljung-Box, squares": acorr_ljungbox(values**2, [lags]).iloc[0].tolist(),
            "ARCH-LM": arch_lm,
        }
        return pd.DataFrame(list(tests.values()), list(tests), ["statistic", "p_value"])

    def summary(self) -> str:
        """Return the parameters, the volatilities for a year and the residual checks, as text.

        Examples
        --------
        >>> print(returns.dd.fit("garch-t").summary())
        garch-t, fitted to 5030 periods of log returns
        ...
        """
        process, periods = self.process, self._periods_per_year()
        figures = {"log-likelihood": self._estimate.log_likelihood}
        variances = {"sample": self._sample_variance}
        if isinstance(process, Garch | TwoSpeedGarch):
            figures["persistence"] = process.persistence
            variances |= {"next": process.next_variance, "long-run": process.long_run_variance}
        for name, variance in variances.items():
            label = f"{name} volatility, for a {'year' if periods else 'period'}"
            figures[label] = math.sqrt((variance or math.nan) * (periods or 1))
        lags = min(10, len(self._estimate.residuals) // 5)
        tables = [self.params, pd.Series(figures).dropna(), self.diagnostics(lags)]
        parts = [each.to_string(float_format="{:.6g}".format) for each in tables if len(each)]
        return _Text("\n\n".join([f"{self._title()}\n{self._units()}", *parts]))

    def _units(self) -> str:
        periods = self._periods_per_year()
        size = "in money" if self._data_unit == "money" else "as fractions (0.01 is 1%)"
        annual = periods and isinstance(self.process, Brownian)
        length = "a year" if annual else f"one {period_name(periods)}"
        calendar = f"A year has {periods:.6g}." if periods else "The dates show no year."
        return f"Units: parameters are for {length}, {size}. {calendar}"

    def _title(self) -> str:
        count, increments = len(self._labels), _INCREMENTS[self._data_unit]
        return f"{self._estimate.name}, fitted to {count} periods of {increments}"

    def __repr__(self) -> str:
        return f"{self._title()}\n{self.params.to_string(float_format='{:.6g}'.format)}"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"

    def _dynamics(self, start: Start, compound: bool) -> Dynamics:
        self._compounds(compound)
        garch, sample = self.process, self._sample_variance
        if start == "long_run" and isinstance(garch, Garch) and sample is not None:
            ratio = math.sqrt(garch.long_run_variance / (1 - garch.phi**2) / sample)
            if not 1 / VOLATILITY_MARGIN < ratio < VOLATILITY_MARGIN:
                warn(
                    "long_run_volatility",
                    f"The fit's long-run volatility is {ratio:.2g} times the sample's, so the "
                    "paths start from the sample's variance instead.",
                    CURE,
                )
                persistence = min(garch.persistence, MOST_PERSISTENCE)
                return garch._with_variance(sample, persistence)._dynamics(start, compound)
        return garch._dynamics(start, compound)

    def _mean_increment(self, horizon: int, compound: bool) -> float:
        return self.process._mean_increment(horizon, compound)

    def _shifted(self, by: float, compound: bool) -> FittedModel:
        shifted, process = copy(self), self.process._shifted(by, self._compounds(compound))
        shifted._estimate = replace(self._estimate, process=process, log_likelihood=math.nan)
        return shifted

    def _check_horizon(self, horizon: int, start: Start) -> None:
        garch, sample = self.process, self._sample_variance
        if start == "last" and isinstance(garch, Garch) and sample is not None:
            today = garch.next_variance or sample
            growth = math.sqrt(garch._mean_variance(today, horizon) / max(today, sample))
            if growth > VOLATILITY_MARGIN and garch.persistence < INTEGRATED:
                warn(
                    "long_run_volatility",
                    f"Over {horizon} periods the fit's volatility grows to {growth:.2g} times both "
                    "today's and the sample's, as its persistence is near 1.",
                    CURE,
                )

    def _compounds(self, compound: bool | None) -> bool:
        if compound and self._data_unit == "money":
            raise DrawdownError("This model was fitted to money, which does not compound.")
        return self._data_unit == "relative" if compound is None else compound

    def _unit(self, compound: bool) -> Unit:
        return "relative" if compound else "money" if self._data_unit == "money" else "summed"

    def simulate(
        self,
        horizon: Window,
        *,
        n_paths: int = 100_000,
        seed: Seed = None,
        compound: bool | None = None,
        start: Start = "last",
        current_drawdown: float = 0.0,
    ) -> SimulatedDistribution:
        """Return the distribution of the coming maximum drawdown, as `Model.simulate` does.

        Examples
        --------
        >>> round(returns.dd.fit().simulate(10, seed=0).mean(), 2)
        0.05
        """
        options: dict[str, Any] = {"start": start, "current_drawdown": current_drawdown}
        relative = self._compounds(compound)
        return super().simulate(horizon, n_paths=n_paths, seed=seed, compound=relative, **options)

    def bands(
        self,
        horizon: Window = 250,
        *,
        levels: float | Iterable[float] = (0.95, 0.99),
        n_paths: int = 100_000,
        seed: Seed = None,
        compound: bool | None = None,
        start: Start = "last",
        current_drawdown: float = 0.0,
    ) -> pd.DataFrame:
        """Return the mean and quantiles of the coming maximum drawdown, as `Model.bands` does.

        Examples
        --------
        >>> returns.dd.fit().bands(10, seed=0).shape
        (10, 3)
        """
        options: dict[str, Any] = {"start": start, "current_drawdown": current_drawdown}
        options["compound"] = self._compounds(compound)
        return super().bands(horizon, levels=levels, n_paths=n_paths, seed=seed, **options)

    def sample(
        self,
        horizon: Window,
        *,
        n_paths: int = 1,
        seed: Seed = None,
        compound: bool | None = None,
        start: Start = "last",
    ) -> pd.DataFrame:
        """Return simulated simple returns (money, for P&L), as `Model.sample` does.

        Examples
        --------
        >>> returns.dd.fit().sample(250, n_paths=2, seed=0).shape
        (250, 2)
        """
        relative = self._compounds(compound)
        return super().sample(horizon, n_paths=n_paths, seed=seed, compound=relative, start=start)


def fit_history(history: History, model: Any, scale: float | None = None) -> FittedModel:
    """Fit a model by name, or take over an arch result."""
    values = history.increments()
    if type(model).__name__ in ("ARCHModelResult", "ARCHModelFixedResult"):
        factor = None if scale is None else check_positive("scale", scale)
        found = Estimate(*take_over(model, factor, values, _other_increments(history)))
        if len(model.resid) == len(values) and (fault := fault_of(found, values)):
            warn("unsound_arch_result", f"The arch result is unsound: {fault}.", CURE)
    elif scale is not None:
        raise DrawdownError("scale goes only with an arch result; a model by name needs none.")
    else:
        per_year = history.cadence.periods_per_year
        found = estimate(check_name(model), values, history.relative, per_year)
    if isinstance(found.process, Garch):
        found.process._warn_if_integrated()
    return FittedModel(found, history)


def model_for(history: History, model: Any) -> Model:
    """Return a model that is already built, or fit one."""
    return model if isinstance(model, Model) else fit_history(history, model)


def _other_increments(history: History) -> np.ndarray | None:
    """Return simple returns where the model takes logs, and logs where it takes simple ones."""
    returns = history.returns()
    if history.options.money or returns.min() <= -1:
        return None
    return returns if history.relative else np.log1p(returns)

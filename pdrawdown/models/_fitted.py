"""A model together with the history that it was fitted to."""

from __future__ import annotations

import contextlib
import html
import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from .._arguments import check_count, check_positive
from .._inputs.history import History
from .._parallel import Seed
from .._units import Unit
from .._warn import silenced
from ..distribution import SimulatedDistribution
from ..errors import DrawdownError
from ._engine import Recipe
from ._fitting import Estimate, check_name, estimate, from_arch
from ._garch import Garch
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

    def __init__(self, estimate: Estimate, labels: pd.Index, unit: Unit) -> None:
        self._estimate, self._labels, self._data_unit = estimate, labels, unit

    @property
    def process(self) -> Model:
        """The fitted `Garch`, `Brownian` or `Bootstrap`."""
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
        return pd.Series(
            values, self._labels[len(self._labels) - len(values) :], name="residual", copy=True
        )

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
        """Return the parameters, the fit and the residual checks, as text.

        Examples
        --------
        >>> print(returns.dd.fit("garch-t").summary())
        garch-t, fitted to 5030 periods of log returns
        ...
        """
        figures = {"log-likelihood": self._estimate.log_likelihood}
        if isinstance(self.process, Garch):
            figures["persistence"] = self.process.persistence
            figures["next volatility"] = math.sqrt(self.process.next_variance or math.nan)
            figures["long-run volatility"] = math.sqrt(self.process.long_run_variance)
        lags = min(10, len(self._estimate.residuals) // 5)
        tables = [self.params, pd.Series(figures).dropna(), self.diagnostics(lags)]
        parts = [each.to_string(float_format="{:.6g}".format) for each in tables if len(each)]
        return _Text("\n\n".join([self._title(), *parts]))

    def _title(self) -> str:
        count, increments = len(self._labels), _INCREMENTS[self._data_unit]
        return f"{self._estimate.name}, fitted to {count} periods of {increments}"

    def __repr__(self) -> str:
        return f"{self._title()}\n{self.params.to_string(float_format='{:.6g}'.format)}"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.summary())}</pre>"

    def _recipe(self, start: Start, compound: bool) -> Recipe:
        return self.process._recipe(start, compound)

    def _compounds(self, compound: bool | None) -> bool:
        if compound and self._data_unit == "money":
            raise DrawdownError("This model was fitted to money, which does not compound.")
        return self._data_unit == "relative" if compound is None else compound

    def _unit(self, compound: bool) -> Unit:
        return "relative" if compound else "money" if self._data_unit == "money" else "summed"

    def simulate(
        self,
        horizon: int,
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
        horizon: int = 250,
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
        horizon: int,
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
        found = from_arch(model, None if scale is None else check_positive("scale", scale), values)
    elif scale is not None:
        raise DrawdownError("scale goes only with an arch result; a model by name needs none.")
    else:
        periods = 1.0
        if check_name(model) == "brownian":  # Without a calendar, its parameters are per period.
            with contextlib.suppress(DrawdownError):
                periods = history.periods_per_year()
        found = estimate(model, values, history.relative, periods)
    if isinstance(found.process, Garch):
        found.process._warn_if_integrated()
    return FittedModel(found, history.step_timeline.labels, history.options.unit)

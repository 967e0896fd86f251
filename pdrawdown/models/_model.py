"""The methods that every model has."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from .._arguments import (
    as_list,
    check_alphas,
    check_choice,
    check_count,
    check_depth,
    check_flag,
    check_limit,
)
from .._arrays import Floats, Ints
from .._parallel import Seed, root_seed
from .._time.cadence import Cadence
from .._time.spans import Window, check_length
from .._units import Unit, period_name, spell_count
from ..distribution import SimulatedDistribution
from ..errors import DrawdownError
from ._engine import Dynamics, Simulation, summed_depth
from ._shocks import MOST_SAMPLED

Start = Literal["last", "long_run"]

_MOST_PATHS = 50_000_000
_MOST_STEPS = 10_000_000
_MOST_DRAWS = 10**11
_MOST_BAND_PERIODS = 20_000


def check_size(horizon: int, n_paths: int, substeps: int = 1, *, bands: bool = False) -> None:
    """Refuse a simulation that is malformed or too large."""
    periods, paths = check_count("horizon", horizon), check_count("n_paths", n_paths)
    check_limit("n_paths", paths, _MOST_PATHS)
    check_limit("horizon x substeps", periods * substeps, _MOST_STEPS)
    check_limit("n_paths x horizon x substeps", paths * periods * substeps, _MOST_DRAWS)
    if bands:
        check_limit("The horizon of bands", periods, _MOST_BAND_PERIODS)


def check_levels(levels: float | Iterable[float]) -> dict[str, float]:
    """Return the levels of bands by their column names, such as "95%"."""
    given = check_alphas(as_list("levels", levels), "levels")
    if any(level in (0, 1) for level in given):
        raise DrawdownError("levels must lie strictly between 0 and 1, as 0.95 and 0.99 do.")
    return {f"{100 * level:.10g}%": level for level in given}


class Model(ABC):
    """A process of returns whose drawdowns can be simulated.

    A model gives one increment for each period. With ``compound=True`` that is the log return,
    and depths are relative; with ``compound=False`` it is summed, and depths are absolute.

    Examples
    --------
    >>> isinstance(pdrawdown.models.Brownian(0.1, 0.2), pdrawdown.models.Model)
    True
    """

    @abstractmethod
    def _dynamics(self, start: Start, compound: bool) -> Dynamics: ...

    @abstractmethod
    def _mean_increment(self, horizon: int, compound: bool) -> float:
        """Return the expected increment of a period, averaged over the horizon from today."""

    @abstractmethod
    def _shifted(self, by: float, compound: bool) -> Model:
        """Return the model with `by` added to each period's mean, and one drift for all paths."""

    @property
    @abstractmethod
    def params(self) -> pd.Series:
        """The parameters by name."""

    def _dynamics_after(self, later: Floats, counts: Ints, compound: bool) -> list[Dynamics]:
        """Return the dynamics as they stand once each count of `later` increments has been seen."""
        return [self._dynamics("last", compound)] * len(counts)

    def _check_horizon(self, horizon: int, start: Start) -> None:  # noqa: B027
        """Warn if the model cannot be trusted so far ahead."""

    def _periods_per_year(self) -> float | None:
        """Return the periods in the model's year, if it has a calendar."""
        return getattr(self, "periods_per_year", None)

    def _cadence(self) -> Cadence:
        return Cadence(None, self._periods_per_year())

    def _periods_in(self, horizon: Window) -> int:
        if not (isinstance(check_length("horizon", horizon), int) or self._periods_per_year()):
            raise DrawdownError(
                "This model has no calendar, so horizon must be a count of periods."
            )
        return self._cadence().periods_in(horizon)

    def _unit(self, compound: bool) -> Unit:
        return "relative" if compound else "level"

    def _simulation(
        self,
        horizon: Window,
        n_paths: int,
        seed: Seed,
        compound: bool,
        start: Start,
        current_drawdown: float = 0.0,
    ) -> Simulation:
        relative, horizon = check_flag("compound", compound), self._periods_in(horizon)
        check_choice("start", start, ("last", "long_run"))
        below = check_depth("current_drawdown", current_drawdown, relative, zero=True)
        below = summed_depth(below, relative)
        dynamics = self._dynamics(start, relative)
        check_size(horizon, n_paths, dynamics.substeps)
        self._check_horizon(horizon, start)
        return Simulation(dynamics, horizon, int(n_paths), root_seed(seed), relative, below)

    def simulate(
        self,
        horizon: Window,
        *,
        n_paths: int = 100_000,
        seed: Seed = None,
        compound: bool = True,
        start: Start = "last",
        current_drawdown: float = 0.0,
    ) -> SimulatedDistribution:
        """Return the distribution of the maximum drawdown over the coming periods.

        Parameters
        ----------
        horizon : int, str or Timedelta
            The number of periods or, for a model that has a calendar, a span of time.
        n_paths : int
            The number of independent paths.
        seed : int, Generator or None
            One seed gives the same bits, however the work is shared out.
        compound : bool
            Whether increments are log returns, or are summed as they are.
        start : {"last", "long_run"}
            Begin from the model's current volatility, if it has one, or from the long run.
        current_drawdown : float
            The depth already under way, which then counts.

        Returns
        -------
        SimulatedDistribution

        Examples
        --------
        >>> mdds = pdrawdown.models.Brownian(0.1, 0.2).simulate(252, seed=0)
        >>> round(mdds.mean(), 2), round(mdds.ced(0.95), 2)
        (0.18, 0.35)
        """
        paths = self._simulation(horizon, n_paths, seed, compound, start, current_drawdown)
        periods = self._periods_per_year()
        return mdds_of(paths, self._unit(compound), period_name(periods) if periods else "step")

    def bands(
        self,
        horizon: Window = 250,
        *,
        levels: float | Iterable[float] = (0.95, 0.99),
        n_paths: int = 100_000,
        seed: Seed = None,
        compound: bool = True,
        start: Start = "last",
        current_drawdown: float = 0.0,
    ) -> pd.DataFrame:
        """Return the mean and quantiles of the maximum drawdown up to each coming period.

        Beyond 2,048 paths the quantiles are interpolated in bins at most 0.4% wide. The mean is
        never binned, and no tail of the shocks is cut off.

        Parameters
        ----------
        levels : sequence of float
            The confidence levels.
        horizon, n_paths, seed, compound, start, current_drawdown
            As for `simulate`, which follows the same paths for the same seed.

        Returns
        -------
        DataFrame
            A row for each step from 1, with columns such as ``"mean"``, ``"95%"``, ``"99%"``.

        Examples
        --------
        >>> pdrawdown.models.Brownian(0.1, 0.2).bands(40, seed=0).loc[[10, 40]].round(2)
              mean   95%   99%
        step
        10    0.03  0.07  0.09
        40    0.08  0.14  0.18
        """
        named = check_levels(levels)
        check_size(self._periods_in(horizon), n_paths, bands=True)
        paths = self._simulation(horizon, n_paths, seed, compound, start, current_drawdown)
        return band_table(paths, named)

    def sample(
        self,
        horizon: Window,
        *,
        n_paths: int = 1,
        seed: Seed = None,
        compound: bool = True,
        start: Start = "last",
    ) -> pd.DataFrame:
        """Return simulated simple returns, ready for any ``.dd`` method.

        Parameters
        ----------
        horizon, n_paths, seed, compound, start
            As for `simulate`, which follows the same paths for the same seed. With
            ``compound=False`` the increments come as they are.

        Returns
        -------
        DataFrame
            A row for each step from 1, and a column for each path.

        Examples
        --------
        >>> paths = pdrawdown.models.Brownian(0.1, 0.2).sample(2520, n_paths=3, seed=0)
        >>> paths.dd.ced().shape
        (3,)
        """
        paths = self._simulation(horizon, n_paths, seed, compound, start)
        check_limit("n_paths x horizon", paths.n_paths * paths.horizon, MOST_SAMPLED)
        steps = pd.RangeIndex(1, paths.horizon + 1, name="step")
        columns = pd.RangeIndex(n_paths, name="path")
        return pd.DataFrame(paths.returns(), steps, columns, copy=False)


def mdds_of(paths: Simulation, unit: Unit, period: str) -> SimulatedDistribution:
    """Return the distribution of the paths' maximum drawdowns."""
    setting = f"paths of {spell_count(paths.horizon, period)}"
    return SimulatedDistribution(pd.Series(paths.mdds(), name="mdd"), unit, setting)


def band_table(paths: Simulation, levels: dict[str, float]) -> pd.DataFrame:
    """Return the mean and the bands of the MDD so far, by step."""
    steps = pd.RangeIndex(1, paths.horizon + 1, name="step")
    return pd.DataFrame(paths.bands(list(levels.values())), steps, ["mean", *levels])


def numbers(**values: float) -> pd.Series:
    """Return parameters by name."""
    return pd.Series(values, dtype=np.float64, name="params")

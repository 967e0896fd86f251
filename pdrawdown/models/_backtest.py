"""Bands against what then happened, out of sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd

from .._arguments import check_limit
from .._arrays import Flags, Floats
from .._display import Axes, Displayed
from .._history.rolling import rolling_mdd
from .._inputs.history import History
from .._parallel import child_seed, run
from .._tails import threshold
from .._time.cadence import Cadence
from .._time.timeline import Timeline
from .._time.windows import Windows
from .._units import Unit, spell_count
from .._warn import show, warn, within
from ..errors import DrawdownError
from ._engine import Simulation
from ._fitting import AUTO, CURE, estimate
from ._garch import INTEGRATED, Garch

_MOST_PATHS = 1_000_000
_MOST_DRAWS = 3 * 10**10


@dataclass(frozen=True, eq=False, repr=False)
class BandBacktest(Displayed):
    """The result of `backtest_bands`.

    Attributes
    ----------
    periods : DataFrame
        A row for each period, labelled by the last row that its bands knew: its `end`, the
        `mean` and the bands forecast, and the `realised` MDD.

    Examples
    --------
    >>> test = returns.dd.backtest_bands(model="brownian", n_paths=1000, seed=0)
    >>> test.periods.columns.tolist()
    ['end', 'mean', '95%', '99%', 'realised']
    """

    periods: pd.DataFrame
    _levels: dict[str, float]
    _setting: str
    _unit: Unit
    _dates: Timeline

    def summary(self) -> pd.DataFrame:
        """Return each band's breaches against those expected, with tests.

        Returns
        -------
        DataFrame
            A row for each band. `kupiec_p` tests the rate of breaches; `independence_p` tests
            whether they cluster, and `christoffersen_p` both together. A small p-value counts
            against the model.

        Examples
        --------
        >>> test = returns.dd.backtest_bands(model="brownian", n_paths=1000, seed=0)
        >>> test.summary()[["periods", "expected"]]
              periods  expected
        band
        95%       144      7.20
        99%       144      1.44
        """
        rows = {
            name: coverage((self.periods["realised"] > self.periods[name]).to_numpy(), 1 - level)
            for name, level in self._levels.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("band")

    def pinball_loss(self) -> pd.Series:
        """Return each band's pinball loss, by which models are compared: lower is better.

        A model can meet its breach rate by being wide. This loss is least for the true quantile:
        at level p it is the mean of ``max(p d, (p - 1) d)``, for d the realised MDD less the band.

        Returns
        -------
        Series
            By band.

        Examples
        --------
        >>> test = returns.dd.backtest_bands(model="brownian", n_paths=1000, seed=0)
        >>> test.pinball_loss().round(3).to_dict()
        {'95%': 0.007, '99%': 0.003}
        """
        levels = pd.Series(self._levels).rename_axis("band")
        misses = self.periods[levels.index].rsub(self.periods["realised"], axis=0)
        losses = np.maximum(misses * levels, misses * (levels - 1))
        return losses.mean().rename("pinball_loss").rename_axis("band")

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw each period's realised MDD against its bands, with the breaches marked.

        Parameters
        ----------
        ax : Axes or None

        Returns
        -------
        Axes

        Examples
        --------
        >>> returns.dd.backtest_bands(model="brownian", n_paths=1000).plot().get_title()
        'Backtest of MDD bands: brownian, 21 days ahead'
        """
        from .._plotting.series import breaches

        return breaches(ax, self.periods, self._dates, self._unit, self._title())

    def _title(self) -> str:
        return f"Backtest of MDD bands: {self._setting}"

    _FORMAT: ClassVar = {"float_format": "{:.4g}".format}

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        return [self._title()], self.summary()


def coverage(breaches: Flags, chance: float) -> dict[str, float]:
    """Return Kupiec's (1995) and Christoffersen's (1998) likelihood-ratio tests."""
    from scipy.special import chdtrc, xlogy

    def likelihood(outcomes: Flags, rate: float | None = None) -> float:
        hits = np.count_nonzero(outcomes)
        rate = hits / max(len(outcomes), 1) if rate is None else rate
        return xlogy(hits, rate) + xlogy(len(outcomes) - hits, 1 - rate)

    before, after = breaches[:-1], breaches[1:]
    kupiec = max(2 * (likelihood(breaches) - likelihood(breaches, chance)), 0.0)
    apart = likelihood(after[before]) + likelihood(after[~before])
    independence = max(2 * (apart - likelihood(after)), 0.0)
    return {
        "periods": len(breaches),
        "breaches": np.count_nonzero(breaches),
        "expected": chance * len(breaches),
        "rate": breaches.mean(),
        "kupiec_p": chdtrc(1, kupiec),
        "independence_p": chdtrc(1, independence),
        "christoffersen_p": chdtrc(2, kupiec + independence),
    }


@dataclass(frozen=True, slots=True)
class BacktestPlan:
    """The checked arguments of a backtest."""

    model: str
    horizon: int
    levels: dict[str, float]
    lookback: int
    refit: int
    n_paths: int
    seed: np.random.SeedSequence
    calendar: float | None = None  # The periods in a year, as the first lookback shows them.


def _forecast(
    plan: BacktestPlan, values: Floats, numbers: Sequence[int], relative: bool, date: str
) -> tuple[Floats, bool]:
    """Fit to the first `lookback` values, then forecast each period from the values before it."""
    try:
        process = estimate(plan.model, values[: plan.lookback], relative, plan.calendar).process
    except DrawdownError as error:
        raise within(f"No model for the lookback that ends at {date}.", error) from None
    later, rows = np.array(values[plan.lookback :]), []
    starts = process._dynamics_after(later, plan.horizon * np.arange(len(numbers)), relative)
    for number, dynamics in zip(numbers, starts):
        seed = child_seed(plan.seed, number)
        mdds = Simulation(dynamics, plan.horizon, plan.n_paths, seed, relative, inline=True).mdds()
        rows.append([mdds.mean(), *(threshold(mdds, level) for level in plan.levels.values())])
    return np.array(rows), isinstance(process, Garch) and process.persistence >= INTEGRATED


def backtest(history: History, plan: BacktestPlan) -> BandBacktest:
    """Forecast disjoint periods, refitting at the first one that starts `refit` after the last."""
    history.require(
        plan.lookback + plan.horizon, "the lookback and one horizon", "Pass a shorter lookback."
    )
    values, timeline = history.increments(), history.step_timeline
    origins = np.arange(plan.lookback, len(values) - plan.horizon + 1, plan.horizon)
    check_limit("n_paths", plan.n_paths, _MOST_PATHS)
    draws = plan.n_paths * plan.horizon * len(origins)
    check_limit("n_paths x the returns that are forecast", draws, _MOST_DRAWS)
    if plan.model == AUTO:
        first_lookback = Cadence(timeline[: plan.lookback].times, history.options.periods_per_year)
        plan = replace(plan, calendar=first_lookback.periods_per_year)
    per_fit, tasks = -(-plan.refit // plan.horizon), []
    for first in range(0, len(origins), per_fit):
        numbers = range(len(origins))[first : first + per_fit]
        known = values[origins[first] - plan.lookback : origins[numbers[-1]]]
        date = show(timeline.points[origins[first] - 1])
        tasks.append(partial(_forecast, plan, known, numbers, history.relative, date))
    forecasts, integrated = zip(*run(tasks, "python", "backtest"))
    if any(integrated):
        warn(
            "persistence",
            f"{sum(integrated)} of {len(integrated)} fits have a persistence of 1 or more. Their "
            "bands are used as they are.",
            CURE,
            columns=[history.name],
        )
    labels = timeline.labels[origins - 1]
    table = pd.DataFrame(np.concatenate(forecasts), labels, ["mean", *plan.levels])
    table.insert(0, "end", timeline.take(origins + plan.horizon - 1))
    realised = rolling_mdd(history.block, Windows.of_count(plan.horizon, len(values)))
    table["realised"] = realised.series(0)[origins]
    setting = f"{plan.model}, {spell_count(plan.horizon, history.cadence.period)} ahead"
    return BandBacktest(table, plan.levels, setting, history.options.unit, timeline[origins - 1])

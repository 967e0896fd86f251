"""A track record beside simulated records of the same length and frequency."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from .._arrays import TIE
from .._history.depths import level_depths
from .._history.episodes import time_under_water
from .._inputs.history import History
from .._tails import threshold
from ..errors import DataError, DrawdownError
from ._engine import RUIN, Dynamics, Simulation
from ._fitted import FittedModel
from ._garch import Brownian, GarchDynamics
from ._model import Model, check_size
from ._shocks import normal_table
from ._stochastic_volatility import StochasticVolatility

ROWS = ["mdd", "current_drawdown", "current_age", "longest_spell"]
COLUMNS = ["observed", "median", "limit", "p_value"]

_FREQUENCY_TOLERANCE = 0.1


def promise(history: History, sharpe: float, volatility: float | None) -> Dynamics:
    """Return independent, normal simple returns with an annual Sharpe ratio and volatility."""
    periods = history.cadence.require_year()
    if volatility is None:
        history.require(2, "a volatility", "Pass volatility=.")
        returns = history.returns()
        if returns.std() <= TIE * np.abs(returns).max():
            raise DataError(
                "The returns are constant, so they show no volatility.", "Pass volatility=."
            )
        volatility = float(returns.std(ddof=1)) * math.sqrt(periods)
    table = sharpe * volatility / periods + volatility / math.sqrt(periods) * normal_table()
    if history.relative:
        table = np.log1p(table, out=np.full(table.shape, -RUIN), where=table > -1)
    return GarchDynamics(table=table)


def seen_as_often(model: Model, history: History) -> Dynamics:
    """Return a model's dynamics, from its long run, with one period for each of the record's."""
    if isinstance(model, FittedModel) and (model._data_unit == "money") != history.options.money:
        raise DrawdownError("Only one of the model and the record is in money. Give both one kind.")
    modelled, periods = model._periods_per_year(), history.cadence.periods_per_year
    process = model.process if isinstance(model, FittedModel) else model
    if not (modelled and periods):
        return model._dynamics("long_run", history.relative)
    steps = max(round(modelled / periods), 1)
    if isinstance(process, Brownian | StochasticVolatility):  # Their parameters are annual.
        stepped = replace(process, periods_per_year=periods, substeps=process.substeps * steps)
        return stepped._dynamics("long_run", history.relative)
    if abs(steps * periods / modelled - 1) > _FREQUENCY_TOLERANCE:
        raise DrawdownError(
            f"The model has {modelled:.4g} periods in a year and the record {periods:.4g}, so "
            "the model cannot be seen as often as the record. Resample one of them."
        )
    dynamics = model._dynamics("long_run", history.relative)
    return replace(dynamics, substeps=dynamics.substeps * steps)


def assess(
    history: History, dynamics: Dynamics, level: float, n_paths: int, seed: np.random.SeedSequence
) -> pd.DataFrame:
    """Return the record's figures beside those of simulated ones."""
    history.returns()  # Simulated records have no highs and lows, so bars count by their closes.
    record = history.closes or history
    series, ages = level_depths(record.block)[0], time_under_water(record.block)[0]
    check_size(len(record.steps), n_paths, dynamics.substeps)
    paths, rows = Simulation(dynamics, len(record.steps), n_paths, seed, record.relative), []
    observed = series.max(), series[-1], ages[-1], ages.max()
    for seen, drawn in zip(observed, paths.track_records()):
        rows.append([seen, threshold(drawn, 0.5), threshold(drawn, level), np.mean(drawn >= seen)])
    return pd.DataFrame(rows, ROWS, COLUMNS, dtype=np.float64)

"""The mean simple return of a model's paths, and the model that has another.

A model knows its mean increment exactly. When compounding, a simple return exceeds its log by about
half its square, which depends on today's volatility, on the shocks' tails and on the spread of
scales. That excess alone is simulated, from a fixed seed, so its small error never changes.
"""

import math
from functools import partial

import numpy as np

from .._arrays import Floats
from .._warn import warn
from ._engine import Simulation
from ._model import Model

_DRAWS = 8_000_000
_FEWEST_PATHS, _MOST_PATHS = 16, 2**20
# Fat tails in log returns leave simple returns no finite mean. So a path whose variance runs away
# is left out: its wealth moves threefold in a period, and its excess dwarfs the median path's.
_RUNAWAY_MOVE, _RUNAWAY_EXCESS = math.log(3), 30
_DOUBTFUL_ERROR = 0.05  # Of the mean, as a share of wealth over the horizon.
_LARGE_MONEY = 10  # Beside moves of this size, less than 1 a year was meant as a rate.


def mean_return(model: Model, horizon: int, relative: bool) -> float:
    """Return the mean simple return (or money) of a period, over the horizon from today."""
    mean = model._mean_increment(horizon, relative)
    return mean + float(_excesses(model, horizon).mean()) if relative else mean


def with_mean_return(model: Model, mean: float, horizon: int, relative: bool) -> Model:
    """Return the model with the one drift, shared by all paths, whose `mean_return` is `mean`."""
    shared = model._shifted(0.0, relative)
    increment = shared._mean_increment(horizon, relative)
    if not relative:
        return shared._shifted(mean - increment, relative)
    excesses = _excesses(shared, horizon)
    if not horizon * excesses.std() / math.sqrt(len(excesses)) < _DOUBTFUL_ERROR:
        warn(
            "wild_mean",
            "The model's mean return rests on a few wild paths, so the expected return is met only "
            "roughly, and the usual path earns far less.",
            "Use a shorter horizon, a model with thinner tails, or compound=False.",
        )
    shift = math.log1p(mean) - math.log1p(increment + excesses.mean())
    return shared._shifted(shift, relative)


def warn_if_rate_for_money(annual: float, returns: Floats) -> None:
    """Warn of an expected return that looks like a rate, beside returns that are money."""
    if 0 < abs(annual) < 1 and np.abs(returns).sum() > _LARGE_MONEY * len(returns):
        warn(
            "rate_for_money",
            f"For P&L, an expected return of {annual:g} is money a year, which is next to nothing "
            "here.",
            "If it is a rate, multiply it by the capital.",
        )


def _excesses(model: Model, horizon: int) -> Floats:
    """Return, by sound path, how far the mean simple return exceeds the mean log return."""
    dynamics = model._dynamics("last", True)
    n_paths = min(max(_DRAWS // (horizon * dynamics.substeps), _FEWEST_PATHS), _MOST_PATHS)
    paths = Simulation(dynamics, horizon, n_paths, np.random.SeedSequence(0), relative=True)
    totals, largest_moves = paths.by_path(partial(_sum_excesses, paths))
    runaway = (largest_moves > _RUNAWAY_MOVE) & (totals > _RUNAWAY_EXCESS * np.median(totals))
    return totals[~runaway] / horizon


def _sum_excesses(paths: Simulation, chunk: int) -> Floats:
    """Return two rows: each path's summed excess, and its largest move."""
    totals, largest = np.zeros((2, paths._size(chunk)))
    for _, logs in paths.increments(chunk):
        with np.errstate(over="ignore"):
            totals += (np.expm1(logs) - logs).sum(axis=0)
        np.maximum(largest, np.abs(logs).max(axis=0, initial=0), out=largest)
    return np.array([totals, largest])

"""How sure a historical CED is.

Windows overlap, so a history holds few independent tail events and a block bootstrap is too
narrow. Instead, a fitted model shows by what ratio the CED of such a history misses the truth.
"""

import math
from functools import partial

import numpy as np

from .._arguments import check_limit
from .._arrays import Floats
from .._history.rolling import rolling_mdd, rolling_mdd_of_returns
from .._inputs.history import History
from .._parallel import child_seed, run
from .._tails import tail_mean
from .._time.spans import Length
from .._time.windows import Windows
from .._warn import too_short, warn
from ..errors import ConvergenceError, DataError
from ._engine import Simulation
from ._fitting import estimate, fewest_returns
from ._garch import MOST_PERSISTENCE, Garch
from ._shocks import Empirical

MODEL = "ar-gjr-empirical"

_FEWEST_RETURNS = 36
_MOST_AUTOCORRELATION = 0.9
_ASSUMED_CLUSTERING = 0.2, 0.75  # GARCH's alpha and beta.
_FEWEST_DISJOINT_WINDOWS = 4
_MOST_DRAWS = 5 * 10**9
_DRAWS_PER_TASK = 500_000
_MOST_SLICES = 1024


def _assumed_model(values: Floats) -> Garch:
    """Return an AR(1) with resampled residuals, and a volatility that is assumed to cluster.

    So few returns cannot show how volatility moves. A constant one would make the interval far too
    narrow, since a calm few years say little about the next.
    """
    mean, variance = float(values.mean()), float(values.var(ddof=1))
    centred = values - mean
    phi = float(centred[1:] @ centred[:-1] / (centred @ centred))
    phi += (1 + 3 * phi) / len(values)  # Kendall's (1954) correction for a short sample.
    phi = float(np.clip(phi, -_MOST_AUTOCORRELATION, _MOST_AUTOCORRELATION))
    residuals = centred[1:] - phi * centred[:-1]
    alpha, beta = _ASSUMED_CLUSTERING
    omega = variance * (1 - phi**2) * (1 - alpha - beta)
    return Garch(c=mean, phi=phi, omega=omega, alpha=alpha, beta=beta, shocks=Empirical(residuals))


def _stationary_model(history: History) -> Garch:
    """Return the fitted model, with a cautious persistence and the sample's own variance."""
    values = history.increments()
    if len(values) < _FEWEST_RETURNS:
        cure = "Pass a longer history."
        raise too_short("The history", "an interval", len(values), _FEWEST_RETURNS, cure)
    if values.std() <= 1e-9 * np.abs(values).max():
        raise DataError("The returns are constant, so CED has no interval.", "Drop them.")
    if len(values) < fewest_returns(MODEL):
        return _assumed_model(values)
    # The caller chose no model, so its name and its cures would mean nothing to them.
    try:
        fitted = estimate(MODEL, values, history.relative).process
    except ConvergenceError:
        raise ConvergenceError(
            "The swings in these returns are too irregular to simulate, so CED has no interval.",
            "Check the data with audit(), or pass a longer history.",
        ) from None
    assert isinstance(fitted, Garch)
    # A calm history understates both CED and the persistence, so at the fitted persistence the
    # upper end is too low just when it matters. Add two standard errors of an AR(1) coefficient.
    margin = 2 * math.sqrt(max(1 - fitted.persistence**2, 0) / len(values))
    cautious = min(fitted.persistence + margin, MOST_PERSISTENCE)
    # Where hardly anything persists, the coefficients are noise, and are not scaled up so far.
    cautious *= fitted.persistence / max(fitted.persistence, margin)
    return fitted._with_variance(float(values.var()), cautious)


def _histories(paths: Simulation, alpha: float, length: int) -> tuple[Floats, Floats]:
    """Return each history's CED, and the means of equal slices of all their sorted MDDs."""
    joined = paths.returns().T.ravel()
    # Joined in a ring, so that every history starts as many windows as it has returns.
    ring = np.concatenate([joined, joined[: length - 1]])
    mdds = rolling_mdd_of_returns(ring, Windows.of_count(length, len(ring)), paths.relative)
    by_path = mdds.reshape(paths.n_paths, -1)[:, : paths.horizon - length + 1]
    ceds = np.array([tail_mean(each, alpha) for each in by_path])
    slices = paths.n_paths * min(paths.horizon, _MOST_SLICES)
    sums = np.concatenate([[0.0], np.cumsum(np.sort(mdds))])
    edges = np.interp(np.linspace(0, len(mdds), slices + 1), np.arange(len(sums)), sums)
    return ceds, np.diff(edges) * slices / len(mdds)


def ced_interval(
    history: History,
    alpha: float,
    window: Length | None,
    level: float,
    n_paths: int,
    seed: np.random.SeedSequence,
) -> list[float]:
    """Return the historical CED and the ends of its interval."""
    windows, count = history.windows(window), len(history.steps)
    check_limit("n_paths", n_paths, 20_000)
    check_limit("n_paths x the length of the history", n_paths * count, _MOST_DRAWS)
    found = tail_mean(rolling_mdd(history.block, windows).series(0), alpha)
    if count < _FEWEST_DISJOINT_WINDOWS * windows.usual_length:
        warn(
            "few_windows",
            f"The history holds too few windows for an interval to mean anything: {count} returns "
            f"are less than {_FEWEST_DISJOINT_WINDOWS} disjoint windows of {windows.usual_length}.",
            "Its ends are NaN. Pass a shorter window or a longer history.",
            columns=[history.name],
        )
        return [found, math.nan, math.nan]
    dynamics = _stationary_model(history)._dynamics("long_run", history.relative)
    if found == 0:
        raise DataError(
            "The CED is 0, and the interval is a ratio to it.", "Pass a longer history."
        )
    size, tasks = max(_DRAWS_PER_TASK // count, 1), []
    for number, first in enumerate(range(0, n_paths, size)):
        some, child = min(size, n_paths - first), child_seed(seed, number)
        paths = Simulation(dynamics, count, some, child, history.relative)
        tasks.append(partial(_histories, paths, alpha, windows.usual_length))
    ceds, slices = map(np.concatenate, zip(*run(tasks, "threads", "CED interval")))

    def log_depth(depth: Floats | float) -> Floats:
        return -np.log1p(-np.minimum(depth, 1 - 1e-16)) if history.relative else np.asarray(depth)

    shares = [(1 + level) / 2, (1 - level) / 2]
    quantiles = np.quantile(log_depth(ceds), shares, method="weibull")  # Unbiased in probability.
    with np.errstate(divide="ignore"):
        ends = log_depth(found) * log_depth(tail_mean(slices, alpha)) / quantiles
    return [found, *(-np.expm1(-ends) if history.relative else ends)]

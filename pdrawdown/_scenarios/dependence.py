"""What ties the assets together: rows of shocks, and the correlation that they are given.

The rows are history's standardised residuals, turned so that their correlation is the one to
expect from today. That differs from the sample's in three ways:

- Recent dates count for more.
- Each principal portfolio has the variance that it showed on dates that did not choose it, so that
  an optimiser cannot find hedges that were only luck.
- Where one asset follows another a period late, as Tokyo follows New York, it is the correlation of
  sums over several periods. Such assets fall together more than their single periods show.
"""

import math

import numpy as np

from .._arrays import Flags, Floats

_HALF_LIFE_YEARS = 0.5
_RECENT_SHARE = 0.5
# A correlation with another asset's last shock counts if it is this large, and no accident.
_LAGGED_CORRELATION, _LAGGED_ERRORS = 0.2, 5.5
_SUM_LENGTH = 5
_FOLDS, _BLOCKS_IN_A_FOLD = 5, 4
_DATES_FOR_AN_ASSET = 4
_NEGLIGIBLE = 1e-10


def joint_shocks(
    residuals: Floats, periods: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return shocks, assets by dates with NaN on holidays, and their correlation."""
    shut = np.isnan(residuals)
    table = _standardised(residuals, shut)
    correlation = _coming_correlation(table, periods)
    shocks = square_root(correlation) @ _whitened(table, rng)
    shut = np.tile(shut, shocks.shape[1] // shut.shape[1])
    return np.where(shut, np.nan, _standardised(shocks, shut)), correlation


def square_root(correlation: Floats) -> Floats:
    """Return the symmetric root, which keeps each asset's shocks as near to its own as can be."""
    values, vectors = np.linalg.eigh(correlation)
    return (vectors * np.sqrt(np.where(values > _NEGLIGIBLE, values, 0))) @ vectors.T


def _standardised(table: Floats, shut: Flags) -> Floats:
    """Return rows that are 0 where shut, and elsewhere have mean 0 and variance 1."""
    table, counts = np.where(shut, 0.0, table), (~shut).sum(axis=1, keepdims=True)
    table -= table.sum(axis=1, keepdims=True) / counts
    table[shut] = 0.0
    return table / np.sqrt((table**2).sum(axis=1, keepdims=True) / counts)


def _whitened(table: Floats, rng: np.random.Generator) -> Floats:
    """Return uncorrelated rows. Where the dates are too few for that, they repeat, with noise."""
    count, dates = table.shape
    values, vectors = np.linalg.eigh(table @ table.T / dates)
    seen = values > _NEGLIGIBLE
    white = vectors[:, seen].T @ table / np.sqrt(values[seen, np.newaxis])
    if seen.all():
        return vectors @ white
    white = np.tile(white, math.ceil(_DATES_FOR_AN_ASSET * count / dates))
    noise = rng.standard_normal((count - len(white), white.shape[1]))
    return _whitened(vectors @ np.vstack([noise - noise.mean(axis=1, keepdims=True), white]), rng)


def _coming_correlation(table: Floats, periods: float) -> Floats:
    length = _SUM_LENGTH if _some_follow_late(table) else 1
    totals = np.pad(np.cumsum(table, axis=1), [(0, 0), (1, 0)])
    sums = totals[:, length:] - totals[:, :-length]
    sums /= np.sqrt(np.mean(sums**2, axis=1, keepdims=True))
    recent = 0.5 ** (np.arange(sums.shape[1])[::-1] / (_HALF_LIFE_YEARS * periods))
    weights = (1 - _RECENT_SHARE) / len(recent) + _RECENT_SHARE * recent / recent.sum()
    covariance = _cross_validated(sums * np.sqrt(weights), weights)
    sizes = np.sqrt(np.diag(covariance))
    return covariance / np.outer(sizes, sizes)


def _some_follow_late(table: Floats) -> bool:
    dates, tamed = table.shape[1], np.clip(table, -3, 3)  # One pair of jumps is no evidence.
    lagged = tamed[:, 1:] @ tamed[:, :-1].T / dates
    np.fill_diagonal(lagged, 0)
    return bool(np.abs(lagged).max() > max(_LAGGED_CORRELATION, _LAGGED_ERRORS / math.sqrt(dates)))


def _cross_validated(weighted: Floats, weights: Floats) -> Floats:
    """Return the covariance, with each eigenvalue as it was on dates left out of the estimate."""
    from scipy.optimize import isotonic_regression

    covariance, variances = weighted @ weighted.T, np.zeros(len(weighted))
    folds = ((np.cumsum(weights) - weights / 2) * _FOLDS * _BLOCKS_IN_A_FOLD).astype(int) % _FOLDS
    for fold in range(_FOLDS):
        left_out = weighted[:, folds == fold]
        vectors = np.linalg.eigh(covariance - left_out @ left_out.T)[1]
        variances += ((vectors.T @ left_out) ** 2).sum(axis=1)
    values, vectors = np.linalg.eigh(covariance)
    if unseen := np.count_nonzero(values < _NEGLIGIBLE):  # These have no order among themselves.
        variances[:unseen] = variances[:unseen].mean()
    return (vectors * isotonic_regression(variances).x) @ vectors.T

"""What ties the assets together: rows of shocks, and their correlation."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats
from .margins import Margin

_HALF_LIFE_YEARS = 0.5
_RECENT_SHARE = 0.5
_NEGLIGIBLE = 1e-10


def joint_shocks(margins: list[Margin], periods: float) -> tuple[Floats, Floats]:
    """Return shocks, assets by dates with NaN where a market was shut, and their correlation."""
    start, stop = max(m.rows[0] for m in margins), max(m.rows[-1] for m in margins) + 1
    table = np.full((len(margins), stop - start), np.nan)
    for own, margin in zip(table, margins):
        shared = margin.rows >= start
        own[margin.rows[shared] - start] = margin.residuals[shared]
    shut = np.isnan(table)
    table = np.nan_to_num(_standardised(table))
    table /= table.std(axis=1, keepdims=True)
    weights = 0.5 ** (np.arange(table.shape[1])[::-1] / (_HALF_LIFE_YEARS * periods))
    usual = _correlation(table)
    target = usual + _RECENT_SHARE * (_correlation(table * np.sqrt(weights)) - usual)
    table = matrix_power(target, 0.5) @ matrix_power(usual, -0.5) @ table
    table[shut] = np.nan
    return _standardised(table), target


def _standardised(table: Floats) -> Floats:
    centred = table - np.nanmean(table, axis=1, keepdims=True)
    return centred / np.nanstd(centred, axis=1, keepdims=True)


def _correlation(table: Floats) -> Floats:
    products = table @ table.T
    sizes = np.sqrt(np.diag(products))
    return products / np.outer(sizes, sizes)


def matrix_power(correlation: Floats, power: float) -> Floats:
    """Return a symmetric power, within the directions that have any variance."""
    values, vectors = np.linalg.eigh(correlation)
    kept = values > _NEGLIGIBLE * values[-1]
    return (vectors[:, kept] * values[kept] ** power) @ vectors[:, kept].T

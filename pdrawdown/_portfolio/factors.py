"""A portfolio as a holding of factors, and of the rest (Goldberg and Mahmoud 2017)."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._arrays import Floats, frozen
from .._inputs.assets import Assets
from .._inputs.history import History
from .._inputs.shared_dates import SharedPeriods
from .._warn import show_all
from ..errors import DataError, TooShortError

RESIDUAL = "residual"


def as_factor_portfolio(history: History, factors: Assets) -> tuple[Assets, Floats]:
    """Return the factors and the residual as assets, and the loadings that are their weights."""
    if RESIDUAL in factors.names:
        raise DataError(f"The result has its own row {RESIDUAL!r}. Rename that factor.")
    shared = SharedPeriods.of(history, factors.history(factors.returns[0]), "factors")
    pairs = [shared.returns(each) for each in factors.returns]
    returns, moves = pairs[0][0], np.array([theirs for _, theirs in pairs])
    if len(returns) < len(moves) + 2:
        raise TooShortError(
            f"The data and factors share {len(returns)} periods, too few for {len(moves)} loadings."
        )
    centred = moves - moves.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(moves, axis=1) + np.finfo(float).tiny
    _, strengths, mixes = np.linalg.svd((centred / sizes[:, np.newaxis]).T, full_matrices=False)
    if strengths[-1] < 1e-8:
        raise DataError(
            f"The factors {show_all(factors.names[np.abs(mixes[-1]) > 1e-6])} are constant or "
            "combinations of each other, so their loadings cannot be told apart. Leave one out."
        )
    loadings = np.linalg.lstsq((centred / sizes[:, np.newaxis]).T, returns, rcond=None)[0] / sizes
    names = pd.Index([*factors.names, RESIDUAL], tupleize_cols=False)
    rows = frozen(np.vstack([moves, returns - loadings @ moves]))
    return Assets(rows, names, shared.timeline, history.options), np.append(loadings, 1.0)

"""Attribution: of a portfolio's losses to its holdings, and of its returns to factors."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints, frozen
from .._checks.pairs import doubted_returns
from .._inputs.assets import Assets
from .._inputs.history import History
from .._inputs.shared_dates import SharedPeriods
from .._warn import show_all
from ..errors import DataError, TooShortError
from .rebalancing import Trades


class Attribution:
    """A portfolio's returns, and the part of each period's that each of `names` made.

    These are the assets, then cash if it has a rate, and then costs if there are any.
    """

    def __init__(self, assets: Assets, trades: Trades) -> None:
        holdings = np.empty(assets.returns.shape[::-1])
        outcome = trades.run(assets, holdings=holdings)
        self.returns, self.names = outcome.returns, assets.names
        self._parts, self._relative = holdings * assets.returns.T, assets.options.relative
        if trades.terms.financing:
            self._add("cash", outcome.interest)
        if trades.terms.charges:
            costs = np.zeros(len(self.returns))
            costs[trades.periods] -= outcome.charges
            self._add("costs", costs)
        if self._relative:  # Ruin costs no more than everything, shared out in proportion.
            ruins = self.returns == -1
            self._parts[ruins] /= -self._parts[ruins].sum(axis=1, keepdims=True)

    def _add(self, name: str, part: Floats) -> None:
        while name in self.names:
            name += " (portfolio)"
        self.names = self.names.insert(len(self.names), name)
        self._parts = np.column_stack([self._parts, part])

    def losses(self, starts: Ints, ends: Ints) -> Floats:
        """Return each part's loss from each start to its end, over the starting wealth."""
        losses = np.empty((len(starts), self._parts.shape[1]))
        for row, (start, end) in enumerate(zip(starts, ends)):
            earlier = self.returns[start : end - 1]  # Summed returns do not grow the stake.
            growth = 1 + earlier if self._relative else np.ones(len(earlier))
            losses[row] = 0.0 - np.cumprod(np.append(1.0, growth)) @ self._parts[start:end]
        return losses


RESIDUAL = "residual"


def as_factor_portfolio(history: History, factors: Assets) -> tuple[Assets, Floats]:
    """Return the factors and the residual as assets, and the loadings that are their weights."""
    if RESIDUAL in factors.names:
        raise DataError(f"The result has its own row {RESIDUAL!r}.", "Rename that factor.")
    others = [factors.history(each) for each in factors.returns]
    shared = SharedPeriods.of(history, others[0], "factors")
    pairs = [doubted_returns(replace(shared, other=each), history.block) for each in others]
    (returns,), moves = pairs[0][0], np.array([theirs for _, theirs in pairs])
    if len(returns) < len(moves) + 2:
        raise TooShortError(
            f"The data and factors share {len(returns)} periods, too few for {len(moves)} factors.",
            "Pass a longer history, or fewer factors.",
        )
    centred = moves - moves.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(moves, axis=1) + np.finfo(float).tiny
    design = (centred / sizes[:, np.newaxis]).T
    _, singular_values, mixes = np.linalg.svd(design, full_matrices=False)
    if singular_values[-1] < 1e-8:
        raise DataError(
            f"The factors {show_all(factors.names[np.abs(mixes[-1]) > 1e-06])} are constant or "
            "combinations of each other, so their loadings cannot be told apart.",
            "Leave one out.",
        )
    loadings = np.linalg.lstsq(design, returns, rcond=None)[0] / sizes
    names = pd.Index([*factors.names, RESIDUAL], tupleize_cols=False)
    rows = frozen(np.vstack([moves, returns - loadings @ moves]))
    assets = Assets(returns=rows, names=names, timeline=shared.timeline, options=history.options)
    return assets, np.append(loadings, 1.0)

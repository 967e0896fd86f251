"""Which holdings lost the money between two dates."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats, Ints
from .._inputs.assets import Assets
from .holding import Trades


class Ledger:
    """A portfolio's returns, and the part of each period's that each asset made."""

    def __init__(self, assets: Assets, trades: Trades) -> None:
        holdings = np.empty(assets.returns.shape[::-1])
        self.returns = trades.run(assets, holdings=holdings).returns
        self._parts, self._relative = holdings * assets.returns.T, assets.options.relative
        if self._relative:  # Ruin costs no more than everything, shared out in proportion.
            ruins = self.returns == -1
            self._parts[ruins] /= -self._parts[ruins].sum(axis=1, keepdims=True)

    def losses(self, starts: Ints, ends: Ints) -> Floats:
        """Return each asset's loss from each start to its end, over the starting wealth."""
        losses = np.empty((len(starts), self._parts.shape[1]))
        for row, (start, end) in enumerate(zip(starts, ends)):
            growth = 1 + self.returns[start : end - 1] * self._relative
            losses[row] = 0.0 - np.cumprod(np.append(1.0, growth)) @ self._parts[start:end]
        return losses

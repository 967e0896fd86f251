"""Joint paths of several assets, and what they say of a portfolio's drawdowns."""

from __future__ import annotations

import pandas as pd

from .._arrays import Floats, frozen
from .._inputs.options import Options


class Scenarios:
    """Joint paths of several assets from today."""

    @classmethod
    def _of(
        cls,
        returns: Floats,
        *,
        names: pd.Index,
        options: Options,
        periods_per_year: float | None,
        expected: Floats | None,
        period: str,
    ) -> Scenarios:
        """Wrap checked paths of shape (assets, paths, steps). `expected` are annual means."""
        self = cls.__new__(cls)
        self._returns, self._names, self._options = frozen(returns), names, options
        self._periods_per_year, self._expected, self._period = periods_per_year, expected, period
        return self

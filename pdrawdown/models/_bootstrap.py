"""Real returns, resampled in blocks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arguments import check_number, check_sample
from .._arrays import Floats, Ints
from .._compiled import compiled_kernel
from .._inputs.block import Block
from .._inputs.options import Options
from .._inputs.source import read_table
from .._warn import silenced
from ..errors import DataError, TooShortError
from ._engine import Dynamics
from ._model import Model, Start, numbers

_FEWEST_FOR_A_BLOCK_LENGTH = 20


@dataclass(frozen=True, kw_only=True)
class BootstrapDynamics(Dynamics):
    """A walk along `history`, which has the chance `restart` of jumping at each step."""

    history: Floats
    restart: float

    def start(self, rng: np.random.Generator, count: int) -> Ints:
        return rng.integers(len(self.history), size=count)

    def advance(self, rng: np.random.Generator, state: Ints, steps: Floats) -> None:
        _step_bootstrap(self.history, self.restart, state, rng.random(out=steps))


@compiled_kernel
def _step_bootstrap(history: Floats, restart: float, places: Ints, uniforms: Floats) -> None:
    """Write the next steps of each path, which runs along the history and sometimes jumps."""
    for t in range(len(uniforms)):
        for path in range(len(places)):
            uniform = uniforms[t, path]  # Given a restart, uniform / restart is uniform again.
            place = int(uniform / restart * len(history)) if uniform < restart else places[path] + 1
            places[path] = place = place if place < len(history) else 0
            uniforms[t, path] = history[place]


class Bootstrap(Model):
    """The stationary bootstrap of Politis and Romano (1994).

    Paths are blocks of the given returns, of random start and geometric length. They do not
    begin from today's volatility, and hold no worse period than history's worst.

    Parameters
    ----------
    returns : Series or array
        Simple returns, or amounts to be summed with ``compound=False``.
    block_length : float or None
        The mean length of a block. None takes arch's estimate, for the returns or for their
        squares, whichever is longer.

    Examples
    --------
    >>> pdrawdown.models.Bootstrap(returns, block_length=20)
    Bootstrap(5030 returns, block_length=20)
    """

    def __init__(self, returns: ArrayLike, block_length: float | None = None) -> None:
        if isinstance(returns, pd.Series):
            table = read_table(returns, Options(compound=False))
            returns = Block.of_table(table).returns().series(0)
        self._returns = check_sample("returns", returns)
        if block_length is None:
            block_length = _estimate_block_length(self._returns)
        self.block_length = check_number("block_length", block_length, 1)

    @property
    def params(self) -> pd.Series:
        """The parameters by name."""
        return numbers(block_length=self.block_length)

    def _increments(self, compound: bool) -> Floats:
        if compound and self._returns.min() <= -1:
            cause = f"The return {self._returns.min():g} cannot be compounded as a log return."
            raise DataError(cause, "Pass compound=False, or returns as fractions.")
        return np.log1p(self._returns) if compound else self._returns

    def _mean_increment(self, horizon: int, compound: bool) -> float:
        return float(self._increments(compound).mean())

    def _shifted(self, by: float, compound: bool) -> Bootstrap:
        increments = self._increments(compound) + by
        return Bootstrap(np.expm1(increments) if compound else increments, self.block_length)

    def _dynamics(self, start: Start, compound: bool) -> Dynamics:
        return BootstrapDynamics(history=self._increments(compound), restart=1 / self.block_length)

    def __repr__(self) -> str:
        return f"Bootstrap({len(self._returns)} returns, block_length={self.block_length:.4g})"


def _estimate_block_length(returns: Floats) -> float:
    with silenced("arch"):
        from arch.bootstrap import optimal_block_length

    if len(returns) < _FEWEST_FOR_A_BLOCK_LENGTH:
        raise TooShortError(
            f"A block length is estimated from at least {_FEWEST_FOR_A_BLOCK_LENGTH} returns, not "
            f"{len(returns)}.",
            "Pass block_length.",
        )
    # Squares too: clustered volatility deepens drawdowns though returns are uncorrelated.
    varying = [each for each in (returns, returns**2) if each.std() > 1e-12 * np.abs(each).max()]
    lengths = [optimal_block_length(each / each.std())["stationary"].item() for each in varying]
    return float(np.nanmax([1.0, *lengths]))

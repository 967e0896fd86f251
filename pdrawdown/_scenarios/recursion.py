"""One asset's paths, from the dates that all assets share."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._compiled import compiled_kernel
from ..models._auto import TwoSpeedParameters, TwoSpeedState, next_variances

WIDTH = 32  # Paths that advance together, so that the recursion uses vector instructions.
_STEPS = 128  # So many steps of them stay in the processor's cache.
_SMALL = 0.125  # Up to here, the series below is exp(x) - 1 to the last bit or two.


@compiled_kernel
def _small_expm1(x: float) -> float:
    square = x * x
    low = (1 / 2 + x * (1 / 6)) + square * (1 / 24 + x * (1 / 120))
    high = (1 / 720 + x * (1 / 5040)) + square * (1 / 40320 + x * (1 / 362880) + square / 3628800)
    return x + square * (low + square * square * high)


@compiled_kernel
def _advance(
    model: TwoSpeedParameters, ceiling: float, state: Floats, shocks: Floats, count: int
) -> None:
    """Turn shocks into increments. A NaN is a holiday: nothing is earned, and no state changes."""
    for t in range(count):
        for path in range(WIDTH):
            shock, variance = shocks[t * WIDTH + path], state[path]
            slow, last = state[WIDTH + path], state[2 * WIDTH + path]
            error, shut = math.sqrt(variance) * shock, math.isnan(shock)
            next_variance, next_slow = next_variances(model, error, variance, slow)
            move = model.phi * last + error
            state[path] = variance if shut else min(next_variance, ceiling)
            state[WIDTH + path] = slow if shut else next_slow
            state[2 * WIDTH + path] = last if shut else move
            increment = state[3 * WIDTH + path] + state[4 * WIDTH + path] * move
            shocks[t * WIDTH + path] = 0.0 if shut else increment


@compiled_kernel
def _to_simple(logs: Floats, out: Floats, count: int) -> None:
    for t in range(count):
        large = 0
        for cell in range(t * WIDTH, (t + 1) * WIDTH):
            out[np.uint64(cell)] = _small_expm1(logs[np.uint64(cell)])
            large += abs(logs[np.uint64(cell)]) > _SMALL
        if large:
            for cell in range(t * WIDTH, (t + 1) * WIDTH):
                if abs(logs[cell]) > _SMALL:
                    out[cell] = math.expm1(logs[cell])


@compiled_kernel
def write_paths(
    model: TwoSpeedParameters,
    ceiling: float,
    first: TwoSpeedState,
    shocks: Floats,
    dates: NDArray[np.uint32],
    relative: bool,
    out: Floats,
) -> None:
    """Fill `out`, paths by steps, with simple returns or money.

    No variance passes `ceiling`. `dates` picks the shocks: it has a row for each group of `WIDTH`
    paths, which runs step by step.
    """
    horizon = out.shape[1]
    state, steps = np.zeros(len(first) * WIDTH), np.empty(_STEPS * WIDTH)
    returns = np.empty(_STEPS * WIDTH) if relative else steps
    for group in range(len(dates)):
        paths = out[group * WIDTH : (group + 1) * WIDTH]
        for field, values in enumerate(first):
            for path in range(len(paths)):
                state[field * WIDTH + path] = values[group * WIDTH + path]
        for start in range(0, horizon, _STEPS):
            count, drawn = min(_STEPS, horizon - start), dates[group, start * WIDTH :]
            for cell in range(count * WIDTH):
                steps[cell] = shocks[drawn[cell]]
            _advance(model, ceiling, state, steps, count)
            if relative:
                _to_simple(steps, returns, count)
            for path in range(len(paths)):
                row = paths[path, start:]
                for t in range(count):
                    row[t] = returns[t * WIDTH + path]


def set_mean(paths: Floats, mean: float, relative: bool) -> None:
    """Add the one drift that makes the returns' mean `mean`. Holidays' zeros stay as they are."""
    total = paths.sum()
    if moves := np.count_nonzero(paths):
        shift = (mean * paths.size - total) / (moves + total * relative)
        _add_drift(paths.reshape(-1), shift, relative)


@compiled_kernel
def _add_drift(returns: Floats, shift: float, relative: bool) -> None:
    for i in range(len(returns)):
        value = returns[i]
        returns[i] = value + shift * (1 + value * relative) if value != 0 else 0.0

"""The compiled loop that draws, steps and tracks drawdowns, storing no paths.

A chunk of paths advances together, one row of draws at a time, so that the recursions use the
processor's vector instructions.

Shocks come from a table of quantiles that is spaced like floats themselves: 128 cells for each
halving of the tail probability, down to the least that a uniform draw can give. The bits of the
probability are then the index, and no tail lies beyond the table.
"""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Floats, Ints
from .._compiled import kernel

GARCH, EXP_OU, CIR, BOOTSTRAP = range(4)
# What to keep after each period: nothing, each path's increment or MDD, or a histogram of MDDs.
NOTHING, INCREMENTS, MDDS, HISTOGRAM = range(4)
# The rows of a chunk's state.
MEMORY, LAST, BELOW, WORST, REPORTED, DEPTH = range(6)
STATE_ROWS = 6

_MANTISSA_BITS = 52
_TABLE_SHIFT = _MANTISSA_BITS - 7
_TABLE_ORIGIN = (1023 - 54) << _MANTISSA_BITS  # The bits of 2 ** -54.
_HALF_DRAW = 2.0**-54

_BIN_SHIFT = _MANTISSA_BITS - 8
_BIN_ORIGIN = (1023 - 12) << _MANTISSA_BITS
BINS = 12 << 8


def _floats_from_bits(origin: int, shift: int, count: int) -> Floats:
    return (origin + (np.arange(count, dtype=np.int64) << shift)).view(np.float64)


def table_probabilities() -> Floats:
    """Return the tail probabilities, rising to 1/2, at which a table holds quantiles."""
    return _floats_from_bits(_TABLE_ORIGIN, _TABLE_SHIFT, (53 << 7) + 1)


def bin_edges() -> Floats:
    """Return the edges of the histogram's bins, as shares of its top: 256 for each halving."""
    return _floats_from_bits(_BIN_ORIGIN, _BIN_SHIFT, BINS + 1)


@kernel
def draw(rng: np.random.Generator, table: Floats, out: Floats) -> None:
    """Fill `out` with shocks: resampled from a table of one row, else from its two tails."""
    for path in range(len(out)):
        out[path] = rng.random()
    if len(table) == 1:
        for path in range(len(out)):
            out[path] = table[0, np.uint64(out[path] * table.shape[1])]
        return
    flat, width = table.ravel(), table.shape[1]
    for path in range(len(out)):
        uniform = out[path]
        tail = min(uniform, (1 - 2 * _HALF_DRAW) - uniform) + _HALF_DRAW
        bits = np.float64(tail).view(np.int64) - _TABLE_ORIGIN
        cell = np.uint64((bits >> _TABLE_SHIFT) + width * (uniform >= 0.5))
        share = (bits & ((1 << _TABLE_SHIFT) - 1)) * 2.0**-_TABLE_SHIFT
        out[path] = flat[cell] + share * (flat[cell + np.uint64(1)] - flat[cell])


@kernel
def _step_garch(parameters: Floats, variances: Floats, last: Floats, moves: Floats) -> None:
    c, phi, omega, alpha, gamma, beta = parameters
    for path in range(len(moves)):
        error = math.sqrt(variances[path]) * moves[path]
        response = alpha + gamma if error < 0 else alpha
        variances[path] = omega + response * error * error + beta * variances[path]
        moves[path] = last[path] = c + phi * (last[path] - c) + error


@kernel
def _step_volatility(
    process: int, parameters: Floats, factors: Floats, others: Floats, moves: Floats
) -> None:
    """Step log volatility exactly, or CIR variance by a lognormal with its exact two moments."""
    drift, root_dt, level, decay, spread, rho = parameters
    apart = math.sqrt(1 - rho * rho)
    for path in range(len(moves)):
        factor, shock = factors[path], rho * moves[path] + apart * others[path]
        expected = level + (factor - level) * decay
        if process == EXP_OU:
            volatility = math.exp(factor)
            factors[path] = expected + spread * shock
        else:
            volatility = math.sqrt(factor)
            variance = spread * (factor * decay + level * (1 - decay) / 2)
            log_variance = math.log1p(variance / (expected * expected))
            factors[path] = expected * math.exp(math.sqrt(log_variance) * shock - log_variance / 2)
        moves[path] = drift + volatility * root_dt * moves[path]


@kernel
def _step_bootstrap(
    rng: np.random.Generator, restart: float, history: Floats, places: Floats, moves: Floats
) -> None:
    for path in range(len(moves)):
        uniform = rng.random()
        # Given a restart, uniform / restart is uniform again.
        place = (
            int(uniform / restart * len(history)) if uniform < restart else int(places[path]) + 1
        )
        place = place if place < len(history) else 0
        places[path], moves[path] = place, history[place]


@kernel
def _track(moves: Floats, below: Floats, worst: Floats) -> None:
    for path in range(len(moves)):
        depth = below[path] - moves[path]
        below[path] = depth = 0.0 if depth < 0 else depth
        worst[path] = worst[path] if worst[path] > depth else depth  # NaN spreads, to be noticed.


@kernel
def _tally(state: Floats, relative: bool, top: float, counts: Ints) -> float:
    """Count the MDDs into bins up to `top`, and return the sum of their depths."""
    worst, reported, depths = state[WORST], state[REPORTED], state[DEPTH]
    total, scale = 0.0, 1 / top
    for path in range(len(worst)):
        if worst[path] != reported[path]:  # Rare, which spares most exponentials.
            reported[path] = worst[path]
            depths[path] = -math.expm1(-worst[path]) if relative else worst[path]
        total += depths[path]
        cell = (int(np.float64(depths[path] * scale).view(np.int64)) - _BIN_ORIGIN) >> _BIN_SHIFT
        counts[np.uint64(min(max(cell, 0), BINS - 1))] += 1
    return total


@kernel
def advance(
    rng: np.random.Generator,
    process: int,
    parameters: Floats,
    tables: tuple[Floats, Floats],
    substeps: int,
    state: Floats,
    keep: int,
    relative: bool,
    out: Floats,
    counts: Ints,
) -> None:
    """Advance a chunk by one period for each row of `out`.

    For a histogram, a row of `out` holds the top of the bins, and the running sum of depths.
    """
    moves, others = np.empty(state.shape[1]), np.empty(state.shape[1])
    for period in range(len(out)):
        for _ in range(substeps):
            if process == BOOTSTRAP:
                _step_bootstrap(rng, parameters[0], tables[0][0], state[MEMORY], moves)
            elif process == GARCH:
                draw(rng, tables[0], moves)
                _step_garch(parameters, state[MEMORY], state[LAST], moves)
            else:
                draw(rng, tables[0], moves)
                draw(rng, tables[1], others)
                _step_volatility(process, parameters, state[MEMORY], others, moves)
            _track(moves, state[BELOW], state[WORST])
            if keep == INCREMENTS:
                for path in range(len(moves)):
                    out[period, path] += moves[path]
        if keep == MDDS:
            for path in range(len(moves)):
                out[period, path] = state[WORST, path]
        elif keep == HISTOGRAM:
            out[period, 1] += _tally(state, relative, out[period, 0], counts[period])


@kernel
def filter_garch(parameters: Floats, variance: float, last: float, values: Floats) -> Floats:
    """Return the variance of each value's error and of the next one, from the first one's."""
    c, phi, omega, alpha, gamma, beta = parameters
    variances = np.empty(len(values) + 1)
    variances[0] = variance
    for t, value in enumerate(values):
        error, last = value - c - phi * (last - c), value
        response = alpha + gamma if error < 0 else alpha
        variances[t + 1] = omega + response * error * error + beta * variances[t]
    return variances

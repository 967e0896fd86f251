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

GARCH, EXP_OU, CIR, BOOTSTRAP, TWO_SPEED = range(5)
# What to keep after each period: nothing; each path's increment or MDD; a histogram of the MDDs;
# how many paths have reached a depth, and regained the peak; each path's spells under water.
NOTHING, INCREMENTS, MDDS, HISTOGRAM, PASSAGES, SPELLS = range(6)
# The rows of a chunk's state. MEMORY is a path's variance, volatility factor or place in history,
# and LAST its latest return. BELOW and WORST are its drawdown and MDD, in the summed level.
MEMORY, SLOW_VARIANCE, DRIFT, SCALE, LAST, BELOW, WORST = range(7)
# Two more serve whatever is kept.
REPORTED, DEPTH = AGE, LONGEST = 7, 8
REGAINED = 7
STATE_ROWS = 9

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
def _next_variances(
    parameters: Floats, error: float, variance: float, slow: float
) -> tuple[float, float]:
    """Step a GJR variance that reverts to a slow level, which itself reverts to a constant."""
    alpha, gamma, beta, slow_floor, slow_response, slow_memory = (
        parameters[2], parameters[3], parameters[4], parameters[5], parameters[6], parameters[7]
    )  # fmt: skip
    square = error * error
    slow = slow_floor + slow_memory * slow + slow_response * square
    response = alpha + gamma if error < 0 else alpha
    return (1 - alpha - gamma / 2 - beta) * slow + response * square + beta * variance, slow


@kernel
def _step_two_speed(parameters: Floats, state: Floats, moves: Floats) -> None:
    variances, slow, last = state[MEMORY], state[SLOW_VARIANCE], state[LAST]
    drifts, scales, phi = state[DRIFT], state[SCALE], parameters[1]
    for path in range(len(moves)):
        error = math.sqrt(variances[path]) * moves[path]
        variances[path], slow[path] = _next_variances(
            parameters, error, variances[path], slow[path]
        )
        last[path] = phi * last[path] + error
        moves[path] = drifts[path] + scales[path] * last[path]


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
def _count_passages(state: Floats, row: Floats) -> None:
    """Add the paths that have reached the depth row[0] to row[1], and those regained to row[2]."""
    below, worst, regained = state[BELOW], state[WORST], state[REGAINED]
    depth, breaches, recoveries = row[0], 0, 0
    for path in range(len(below)):
        regained[path] = 1.0 if below[path] == 0 else regained[path]
        breaches += worst[path] >= depth
        recoveries += regained[path] > 0
    row[1] += breaches
    row[2] += recoveries


@kernel
def _age(state: Floats) -> None:
    below, ages, longest = state[BELOW], state[AGE], state[LONGEST]
    for path in range(len(below)):
        ages[path] = ages[path] + 1 if below[path] > 0 else 0.0
        longest[path] = max(longest[path], ages[path])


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
    whole = np.zeros(state.shape[1])
    for period in range(len(out)):
        for _ in range(substeps):
            if process == BOOTSTRAP:
                _step_bootstrap(rng, parameters[0], tables[0][0], state[MEMORY], moves)
            elif process == GARCH:
                draw(rng, tables[0], moves)
                _step_garch(parameters, state[MEMORY], state[LAST], moves)
            elif process == TWO_SPEED:
                draw(rng, tables[0], moves)
                _step_two_speed(parameters, state, moves)
            else:
                draw(rng, tables[0], moves)
                draw(rng, tables[1], others)
                _step_volatility(process, parameters, state[MEMORY], others, moves)
            if keep == SPELLS:  # A record is seen only at the end of each period.
                for path in range(len(moves)):
                    whole[path] += moves[path]
            else:
                _track(moves, state[BELOW], state[WORST])
            if keep == INCREMENTS:
                for path in range(len(moves)):
                    out[period, path] += moves[path]
        if keep == MDDS:
            for path in range(len(moves)):
                out[period, path] = state[WORST, path]
        elif keep == HISTOGRAM:
            out[period, 1] += _tally(state, relative, out[period, 0], counts[period])
        elif keep == PASSAGES:
            _count_passages(state, out[period])
        elif keep == SPELLS:
            _track(whole, state[BELOW], state[WORST])
            _age(state)
            whole[:] = 0.0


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


@kernel
def filter_two_speed(
    parameters: Floats, variance: float, slow: float, last: float, values: Floats
) -> Floats:
    """Return the variance and the slow level before each value and after the last, in two rows."""
    mean, phi = parameters[0], parameters[1]
    levels = np.empty((2, len(values) + 1))
    levels[0, 0], levels[1, 0] = variance, slow
    for t, value in enumerate(values):
        error, last = value - mean - phi * (last - mean), value
        variance, slow = _next_variances(parameters, error, variance, slow)
        levels[0, t + 1], levels[1, t + 1] = variance, slow
    return levels


@kernel
def gaussian_deviance(parameters: Floats, values: Floats) -> float:
    """Return -2 log-likelihood, less a constant, of values with mean 0 and variance 1."""
    variance = slow = product = 1.0
    total = last = 0.0
    for t, value in enumerate(values):
        error, last = value - parameters[1] * last, value
        total += error * error / variance
        product *= variance
        if t % 8 == 7:  # One logarithm serves eight variances.
            total, product = total + math.log(product), 1.0
        variance, slow = _next_variances(parameters, error, variance, slow)
    return total + math.log(product)

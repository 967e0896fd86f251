"""The depth below the running peak."""

import numpy as np

from .._arrays import TIE, Floats, Ints, Ragged, frozen
from .._compiled import kernel
from .._inputs.block import Block
from .._inputs.history import History


def level_depths(block: Block, of_highs: bool = False) -> Floats:
    """Return the depth at each level, exactly 0 at a peak; `of_highs` leaves out bars' lows."""
    places, relative = (block.starts, block.stops), block.options.relative
    if block.levels is not None:
        out = np.empty(block.levels.shape)
        _fill_each_from_levels(block.levels, *places, relative, out)
    else:
        out = np.empty((len(block.names), block.steps.shape[1] + 1))
        low_steps = block.steps if of_highs else block.low_steps
        _fill_each_from_steps(block.steps, low_steps, *places, relative, out)
    return frozen(out)


def depths_of_returns(returns: Floats, relative: bool) -> Floats:
    """Return the depth after each of some plain returns."""
    steps, out = frozen(returns), np.empty(len(returns) + 1)
    fill_from_steps(steps, steps, relative, out)
    return out[1:]


def drawdown_series(block: Block, at_levels: Floats | None = None) -> Ragged:
    """Return each column's drawdown series, which has one depth for each return."""
    at_levels = level_depths(block) if at_levels is None else at_levels
    return Ragged(at_levels, block.starts + 1, block.stops + 1)


def deepest(block: Block) -> Floats:
    """Return each column's maximum drawdown; NaN for an empty one."""
    if block.options.relative and block.levels is None and not block.has_lows:
        return _deepest_compounded(block.steps, block.starts, block.stops)
    return _highest(level_depths(block), block.starts, block.stops)


@kernel
def _compound(kept: float, step: float) -> float:
    """Return the share of the peak that is left after a step. Unlike wealth, it cannot overflow."""
    kept *= 1 + step
    return 1.0 if kept >= 1 - TIE else kept


@kernel
def fill_from_steps(steps: Floats, low_steps: Floats, relative: bool, out: Floats) -> None:
    """Write the depth at the start, and at the lowest point of each step."""
    out[0] = 0.0
    if relative:
        kept = 1.0
        for t in range(len(steps)):
            out[t + 1], kept = 1 - _compound(kept, low_steps[t]), _compound(kept, steps[t])
    else:
        below = level = size = 0.0
        for t in range(len(steps)):
            level += steps[t]
            size = max(size, abs(level))
            out[t + 1] = below - low_steps[t] if below > low_steps[t] + TIE * size else 0.0
            below = below - steps[t] if below > steps[t] + TIE * size else 0.0


@kernel
def _fill_from_levels(levels: Floats, relative: bool, out: Floats) -> None:
    """Write the depth of each price or balance below the highest so far."""
    peak, size = -np.inf, 0.0
    for t in range(len(levels)):
        peak = levels[t] if levels[t] > peak else peak
        size = abs(levels[t]) if abs(levels[t]) > size else size
        fall = peak - levels[t] if peak - levels[t] > TIE * size else 0.0
        out[t] = fall / peak if relative else fall


@kernel
def _fill_each_from_steps(
    steps: Floats, low_steps: Floats, starts: Ints, stops: Ints, relative: bool, out: Floats
) -> None:
    """Run `fill_from_steps` on each column of a block."""
    for c, (start, stop) in enumerate(zip(starts, stops)):
        fill_from_steps(steps[c, start:stop], low_steps[c, start:stop], relative, out[c, start:])


@kernel
def _fill_each_from_levels(
    levels: Floats, starts: Ints, stops: Ints, relative: bool, out: Floats
) -> None:
    """Run `_fill_from_levels` on each column of a block."""
    for c, (start, stop) in enumerate(zip(starts, stops)):
        _fill_from_levels(levels[c, start : stop + 1], relative, out[c, start:])


@kernel
def _highest(at_levels: Floats, starts: Ints, stops: Ints) -> Floats:
    """Return the greatest of each column's depths; NaN for an empty one."""
    out = np.full(len(starts), np.nan)
    for c, (start, stop) in enumerate(zip(starts, stops)):
        if stop > start:
            most = 0.0
            for depth in at_levels[c, start : stop + 1]:
                most = depth if depth > most else most
            out[c] = most
    return out


@kernel
def _advance(state: tuple[float, float], step: float) -> tuple[float, float]:
    """Take a step from (the share of the peak that is left, the least that has been left)."""
    kept = _compound(state[0], step)
    return kept, kept if kept < state[1] else state[1]


@kernel
def _deepest_compounded(steps: Floats, starts: Ints, stops: Ints) -> Floats:
    """Each step waits for the one before, so four columns are stepped together where they can."""
    out = np.full(len(starts), np.nan)
    for first in range(0, len(starts), 4):
        a = b = c = d = (1.0, 1.0)
        together = 0
        if first + 4 <= len(starts):
            together = min([stops[first + n] - starts[first + n] for n in range(4)])
            four = [steps[first + n, starts[first + n] :] for n in range(4)]
            of_a, of_b, of_c, of_d = four[0], four[1], four[2], four[3]
            for t in range(together):
                a, b = _advance(a, of_a[t]), _advance(b, of_b[t])
                c, d = _advance(c, of_c[t]), _advance(d, of_d[t])
        for column in range(first, min(first + 4, len(starts))):
            state = (a, b, c, d)[column - first]
            for step in steps[column, starts[column] + together : stops[column]]:
                state = _advance(state, step)
            if stops[column] > starts[column]:
                out[column] = 1 - state[1]
    return out


def tolerances(block: Block) -> Floats:
    """Return, for each column, the difference below which two of its depths are equal."""
    if block.options.relative:
        return np.full(len(block.names), TIE)
    if block.levels is None:
        return TIE * _largest_levels(block.steps, block.starts, block.stops, True)
    return TIE * _largest_levels(block.levels, block.starts, block.stops + 1, False)


@kernel
def _largest_levels(values: Floats, starts: Ints, stops: Ints, summed: bool) -> Floats:
    """Return the largest size of each column's levels: its values or, if `summed`, their sums."""
    out = np.zeros(len(starts))
    for c, (start, stop) in enumerate(zip(starts, stops)):
        level = size = 0.0
        for value in values[c, start:stop]:
            level = level + value if summed else value
            size = abs(level) if abs(level) > size else size
        out[c] = size
    return out


def current_depth(history: History) -> float:
    """Return the last depth; for bars, that of the last close below the highest high."""
    if history.closes is None:
        return float(level_depths(history.block)[0, -1])
    high = float(level_depths(history.block, of_highs=True)[0, -1])
    return high - history.block.last_close * (1 - high if history.relative else 1)

"""Where each window's worst fall lies, and how long windows spend under water, in O(n).

Both work on summed levels (log wealth when compounding), in which any two dates compare.
"""

import math

import numpy as np

from .._arrays import TIE, Floats, Ints, Ragged
from .._compiled import kernel
from .._inputs.block import Block
from .._inputs.history import History
from .._time.windows import Windows
from .depths import tolerances
from .episodes import NEVER, Episodes
from .rolling import rolling_mdd

# Stands in for log(0): past any float's recovery, yet finite, so later windows stay ordinary.
_RUIN = -1000.0

# The depth, the peak and the trough of a fall.
_Fall = tuple[float, int, int]


def _logs(returns: Floats) -> Floats:
    return np.log1p(returns, out=np.full(len(returns), _RUIN), where=returns > -1)


def _summed_levels(history: History) -> tuple[Floats, Floats, float]:
    """Return the levels, the lowest point of the step to each, and the tolerance for ties."""
    convert = _logs if history.relative else np.array
    highs = lows = _running_sum(convert(history.steps))
    if history.low_steps is not history.steps:
        lows = np.concatenate(([0.0], highs[:-1] + convert(history.low_steps)))
    tie = TIE + 1e-15 * np.abs(highs).max() if history.relative else tolerances(history.block)[0]
    return highs, lows, tie


@kernel
def _running_sum(increments: Floats) -> Floats:
    """Return 0 and the partial sums, compensated so that rounding does not build up."""
    sums = np.zeros(len(increments) + 1)
    total = error = 0.0
    for t, value in enumerate(increments):
        rounded = total + value
        share = rounded - total
        error += (total - (rounded - share)) + (value - share)
        total = rounded
        sums[t + 1] = total + error
    return sums


def window_episodes(history: History, windows: Windows) -> Episodes:
    """Return the worst fall of each window, with its recovery wherever that lies."""
    highs, lows, tie = _summed_levels(history)
    peaks, troughs = locate_falls(highs, lows, windows.starts, windows.ends, tie)
    if history.relative and history.low_steps.min() <= -1:  # Nothing is lower than the first ruin.
        ruins = np.append(np.flatnonzero(history.low_steps <= -1) + 1, len(highs))
        troughs = np.minimum(troughs, ruins[np.searchsorted(ruins, peaks, side="right")])
    recoveries = _next_regain(highs, tie)[peaks]
    recoveries[(recoveries == len(highs)) | (peaks == NEVER)] = NEVER
    return Episodes(peaks, troughs, recoveries, rolling_mdd(history.block, windows).series(0))


def distinct_window_falls(history: History, windows: Windows, min_depth: float) -> Episodes:
    """Return the windows' worst falls that reach `min_depth`, without those that repeat."""
    found = window_episodes(history, windows)
    new = (np.diff(found.peaks, prepend=NEVER) | np.diff(found.troughs, prepend=NEVER)) != 0
    deep = found.depths >= min_depth - tolerances(history.block)[0]
    return found[new & deep & (found.peaks != NEVER)]


def worst_troughs(
    block: Block, windows: Windows, mdds: Ragged, floors: Floats, ties: Floats
) -> tuple[Ints, Ints]:
    """Return the column and the trough of the worst fall of each window as deep as `floors`."""
    columns, lasts = _at_least(*mdds, floors)
    starts, edges = windows.starts_of(columns, lasts), np.arange(len(block.names) + 1)
    moves = block.steps, block.low_steps, block.options.relative
    troughs = _each_trough(*moves, starts, lasts + 1, np.searchsorted(columns, edges), ties)
    return columns, troughs - block.starts[columns]


@kernel
def _at_least(mdds: Floats, firsts: Ints, stops: Ints, floors: Floats) -> tuple[Ints, Ints]:
    """Return the column and the place of each positive MDD that reaches its column's floor."""
    found, count = np.empty((2, mdds.size), np.int64), 0
    for c, (first, stop) in enumerate(zip(firsts, stops)):
        for place in range(first, stop):
            if mdds[c, place] >= floors[c] and mdds[c, place] > 0:
                found[0, count], found[1, count], count = c, place, count + 1
    return found[0, :count], found[1, :count]


@kernel
def _each_trough(
    steps: Floats,
    low_steps: Floats,
    relative: bool,
    starts: Ints,
    ends: Ints,
    edges: Ints,
    ties: Floats,
) -> Ints:
    """Return the trough of each window. Column c has the windows ``edges[c]:edges[c + 1]``."""
    troughs = np.empty(len(starts), np.int64)
    for c in range(len(steps)):
        first, stop = edges[c], edges[c + 1]
        if stop > first:
            begin, end = starts[first:stop], ends[first:stop]
            found = worst_falls(steps[c], low_steps[c], relative, begin, end, ties[c])[1]
            for number, trough in enumerate(found):
                troughs[first + number] = trough
    return troughs


@kernel
def worst_falls(
    steps: Floats, low_steps: Floats, relative: bool, starts: Ints, ends: Ints, tie: float
) -> tuple[Ints, Ints]:
    """Return `locate_falls` for a few windows, summing the levels only inside them."""
    highs, lows = np.empty(len(steps) + 1), np.empty(len(steps) + 1)
    reached = -1
    for start, end in zip(starts, ends):
        if start > reached:
            highs[start], lows[start], reached = 0.0, 0.0, start
        for t in range(reached, end):
            step = low_step = max(math.log1p(steps[t]), _RUIN) if relative else steps[t]
            if low_steps[t] != steps[t]:
                low_step = max(math.log1p(low_steps[t]), _RUIN) if relative else low_steps[t]
            highs[t + 1], lows[t + 1] = highs[t] + step, highs[t] + low_step
        reached = max(reached, end)
    return locate_falls(highs, lows, starts, ends, tie)


def longest_spells(history: History, windows: Windows) -> Floats:
    """Return the longest time under water inside each window."""
    highs, _, tie = _summed_levels(history)
    return _longest_spells(_next_regain(highs, tie), windows.starts, windows.ends)


@kernel
def _worse(fall: _Fall, other: _Fall, tie: float) -> _Fall:
    """Return the deeper fall; of equals, that with the first trough, then the last peak."""
    if abs(other[0] - fall[0]) > tie:
        return other if other[0] > fall[0] else fall
    earlier = other[2] < fall[2] or (other[2] == fall[2] and other[1] > fall[1])
    return other if earlier else fall


@kernel
def locate_falls(
    highs: Floats, lows: Floats, starts: Ints, ends: Ints, tie: float
) -> tuple[Ints, Ints]:
    """Return the peak and trough of each window's worst fall, or NEVER where it has none.

    `starts` and `ends` must not decrease. As for the rolling MDD, a window is a stored suffix
    and a growing prefix; levels that no window covers cost nothing.
    """
    peaks, troughs = np.empty(len(starts), np.int64), np.empty(len(starts), np.int64)
    room = 1
    for number in range(len(starts)):
        room = max(room, ends[number] - starts[number] + 1)
    suffix_high, suffix_peak = np.empty(room, np.int64), np.empty(room, np.int64)
    suffix_trough, suffix_depth = np.empty(room, np.int64), np.empty(room)
    no_fall = (0.0, NEVER, NEVER)
    worst, split, reached, high, low = no_fall, -1, 0, 0, 0
    for number in range(len(starts)):
        start, end = starts[number], ends[number]
        if start > split:
            worst, high, low = no_fall, end, end
            for t in range(end, start - 1, -1):
                if t < end:
                    low = t + 1 if lows[t + 1] <= lows[low] + tie else low
                    high = t if highs[t] > highs[high] + tie else high
                    worst = _worse(worst, (highs[t] - lows[low], t, low), tie)
                suffix_high[end - t] = high
                suffix_depth[end - t], suffix_peak[end - t], suffix_trough[end - t] = worst
            worst, split, reached, high, low = no_fall, end, end, end, end + 1
        for t in range(reached + 1, end + 1):
            low = t if lows[t] < lows[low] - tie else low
            worst = _worse(worst, (highs[high] - lows[t], high, t), tie)
            high = t if highs[t] >= highs[high] - tie else high
        reached, back = end, split - start
        fall = (suffix_depth[back], suffix_peak[back], suffix_trough[back])
        if end > split:
            across = (highs[suffix_high[back]] - lows[low], suffix_high[back], low)
            fall = _worse(_worse(fall, across, tie), worst, tie)
        peaks[number], troughs[number] = fall[1], fall[2]
    return peaks, troughs


@kernel
def _next_regain(levels: Floats, tie: float) -> Ints:
    """Return the first later level that is as high as each, or their count if there is none."""
    regain = np.empty(len(levels), np.int64)
    for t in range(len(levels) - 1, -1, -1):
        later = t + 1
        while later < len(levels) and levels[later] < levels[t] - tie:
            later = regain[later]
        regain[t] = later
    return regain


@kernel
def _longest_spells(regain: Ints, starts: Ints, ends: Ints) -> Floats:
    """Spells that begin before a window's high end within it; the one from its high is open."""
    out = np.empty(len(starts))
    spells = regain - np.arange(len(regain)) - 1
    queue = np.empty(len(regain), np.int64)  # Closed spells, longest first.
    head = tail = high = queued = 0
    for number in range(len(starts)):
        high = max(high, starts[number])
        while regain[high] <= ends[number]:
            high = regain[high]
        while queued < high:
            while tail > head and spells[queue[tail - 1]] <= spells[queued]:
                tail -= 1
            queue[tail] = queued
            tail, queued = tail + 1, queued + 1
        while tail > head and queue[head] < starts[number]:
            head += 1
        out[number] = max(ends[number] - high, spells[queue[head]] if tail > head else 0)
    return out

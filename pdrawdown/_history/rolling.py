"""The maximum drawdown of every window, in O(n) whatever the window's length.

A window is a suffix of one stretch of steps followed by a prefix of the next. Its worst fall lies
in the suffix, in the prefix, or runs from the suffix's high to the prefix's low. One backward and
one forward scan of each stretch give all three. Every quantity is a growth factor (a sum, when
additive) within one stretch, so nothing is divided, long series cannot overflow, and ruin does not
spoil later windows.
"""

from typing import Any, NamedTuple

import numpy as np

from .._arrays import TIE, Floats, Ints, Ragged, frozen
from .._compiled import kernel, kernel_after
from .._inputs.block import Block
from .._time.spans import Length
from .._time.windows import Windows, stepped

# The two modes differ in type, so each gets its own compiled loop with no test in it.
_Mode = bool | None
_COMPOUND, _SUM = True, None


class _Scan(NamedTuple):
    """The moves within a run of steps."""

    whole: float
    to_low: float  # From its start to its lowest point.
    from_high: float  # From its highest level to its end.
    worst: float


def rolling_mdd(block: Block, windows: Windows) -> Ragged:
    """Return the maximum drawdown of each column's windows, at the place of its last step."""
    return _rolling(block.steps, block.low_steps, windows, block.options.relative)


def window_mdds(block: Block, length: Length | None, step: Length = 1) -> Ragged:
    """Return the MDDs of each column's windows, a `step` apart."""
    mdds = rolling_mdd(block, block.windows(length))
    if step == 1:
        return mdds
    chosen = [mdds.series(column) for column in range(len(block.names))]
    for column, series in enumerate(chosen):
        if len(series):
            windows = block.windows_of(column, length)
            chosen[column] = series[stepped(block.step_timeline(column), windows, step)]
    return Ragged.of(chosen)


def rolling_mdd_of_returns(returns: Floats, windows: Windows, relative: bool) -> Floats:
    """Return the maximum drawdown of each window of plain returns."""
    steps = frozen(returns)[np.newaxis]
    return _rolling(steps, steps, windows, relative).series(0)


def _rolling(steps: Floats, low_steps: Floats, windows: Windows, relative: bool) -> Ragged:
    # Allocated here: numpy asks for huge pages, which halves the time on long series.
    out, mode = np.empty(steps.shape), _COMPOUND if relative else _SUM
    firsts, stops = windows.firsts, windows.stops
    if windows.span_starts is None:
        _each_by_count(steps, low_steps, firsts, stops, windows.length, mode, out)
    else:
        _each_by_span(steps, low_steps, firsts, stops, windows.span_starts, mode, out)
    out.setflags(write=False)
    return Ragged(out, firsts, stops)


@kernel
def _flat(mode: _Mode) -> float:
    """Return the move that changes nothing: a factor of 1, or a sum of 0."""
    return 0.0 if mode is None else 1.0


@kernel
def _then(move: float, other: float, mode: _Mode) -> float:
    """Return one move followed by another."""
    return move + other if mode is None else move * other


@kernel_after(np.fmin)
def _lower(best: float, other: float) -> float:
    """Return the lower of two moves."""
    return other if other < best else best  # One instruction, and it ignores inf * 0.


@kernel_after(lambda move, mode: np.where(move < 1 - TIE, 1 - move, 0.0) if mode else 0.0 - move)
def _depth(move: float, mode: _Mode) -> float:
    """Return the drawdown that a move from a peak makes."""
    if mode is None:
        return 0.0 - move
    return 1 - move if move < 1 - TIE else 0.0


@kernel
def _extend_prefix(prefix: _Scan, step: float, low_step: float, mode: _Mode) -> _Scan:
    """Return the moves of a run, with one more step after it."""
    whole, to_low, from_high, worst = prefix
    flat = _flat(mode)
    step, low_step = flat + step, flat + low_step
    return _Scan(
        _then(whole, step, mode),
        _lower(to_low, _then(whole, low_step, mode)),
        _lower(flat, _then(from_high, step, mode)),
        _lower(worst, _then(from_high, low_step, mode)),
    )


@kernel
def _extend_suffix(suffix: _Scan, step: float, low_step: float, mode: _Mode) -> _Scan:
    """Return the moves of a run, with one more step before it."""
    whole, to_low, from_high, worst = suffix
    flat = _flat(mode)
    whole = _then(whole, flat + step, mode)
    to_low = _lower(_lower(flat, flat + low_step), _then(to_low, flat + step, mode))
    return _Scan(whole, to_low, _lower(from_high, whole), _lower(worst, to_low))


@kernel
def _merge(from_high: float, worst: float, prefix: _Scan, mode: _Mode) -> float:
    """Return the MDD of a suffix, whose moves are the first two arguments, and then a prefix."""
    across = _then(from_high, prefix.to_low, mode)
    return _depth(_lower(_lower(worst, prefix.worst), across), mode)


def _by_count_in_numpy(steps: Any, low_steps: Any, length: int, mode: _Mode, out: Floats) -> None:
    """Scan all the stretches at once: row i holds the step i of each."""
    padding, flat = np.zeros(-len(steps) % length), _flat(mode)
    steps, low_steps = (np.append(x, padding).reshape(-1, length).T for x in (steps, low_steps))
    highs, worsts, mdds = np.full((3, length, steps.shape[1] + 1), flat)
    prefix = suffix = _Scan(flat, flat, flat, flat)
    for i in reversed(range(length)):
        highs[i, 1:], worsts[i, 1:] = suffix.from_high, suffix.worst
        suffix = _extend_suffix(suffix, steps[i], low_steps[i], mode)
    for i in range(length):
        prefix = _extend_prefix(prefix, steps[i], low_steps[i], mode)
        mdds[i, :-1] = _merge(highs[i, :-1], worsts[i, :-1], prefix, mode)
    out[:] = mdds.T.ravel()[length - 1 :][: len(out)]


@kernel_after(_by_count_in_numpy)
def _by_count(steps: Floats, low_steps: Floats, length: int, mode: _Mode, out: Floats) -> None:
    """Write the MDD of each run of `length` steps. The stretches are `length` long too."""
    flat = _flat(mode)
    empty = _Scan(flat, flat, flat, flat)
    # Slot i describes the stretch's suffix after its step i; the last slot is the empty suffix.
    highs, worsts = np.full(length, flat), np.full(length, flat)
    next_highs, next_worsts = highs.copy(), worsts.copy()
    last = np.uint64(length - 1)
    for first in range(0, len(steps), length):
        stretch, its_lows = steps[first : first + length], low_steps[first : first + length]
        # The first stretch ends only one full window, so it overwrites that result until its end.
        results = out[max(first - length + 1, 0) :]
        stride = np.uint64(first > 0)
        size = np.uint64(len(stretch))
        prefix = suffix = empty
        # Both scans share the loop, so that each hides the other's latency. Unsigned indices
        # spare numba's check for negative ones.
        for ahead in range(size):
            i = np.uint64(ahead)
            prefix = _extend_prefix(prefix, stretch[i], its_lows[i], mode)
            results[i * stride] = _merge(highs[i], worsts[i], prefix, mode)
            back = min(last - i, size - np.uint64(1))
            next_highs[back], next_worsts[back] = suffix.from_high, suffix.worst
            suffix = _extend_suffix(suffix, stretch[back], its_lows[back], mode)
        highs, next_highs = next_highs, highs
        worsts, next_worsts = next_worsts, worsts


@kernel
def _by_span(steps: Floats, low_steps: Floats, starts: Ints, mode: _Mode, out: Floats) -> None:
    """Write the MDD of windows that begin at `starts`, and end at each of the last steps."""
    flat = _flat(mode)
    empty = _Scan(flat, flat, flat, flat)
    first_end = len(steps) - len(starts) + 1
    longest = 0
    for number in range(len(starts)):
        longest = max(longest, first_end + number - starts[number])
    highs, worsts = np.full(longest + 1, flat), np.full(longest + 1, flat)
    prefix, split = empty, -1
    for number, start in enumerate(starts):
        end = first_end + number
        if start > split:  # The suffix is used up: this whole window becomes the next one.
            prefix, suffix, split = empty, empty, end
            for back in range(1, end - start + 1):
                t = np.uint64(end - back)
                suffix = _extend_suffix(suffix, steps[t], low_steps[t], mode)
                highs[back], worsts[back] = suffix.from_high, suffix.worst
        else:
            t = np.uint64(end - 1)
            prefix = _extend_prefix(prefix, steps[t], low_steps[t], mode)
        t = np.uint64(split - start)
        out[number] = _merge(highs[t], worsts[t], prefix, mode)


@kernel
def _each_by_count(
    steps: Floats,
    low_steps: Floats,
    firsts: Ints,
    stops: Ints,
    length: int,
    mode: _Mode,
    out: Floats,
) -> None:
    """Run `_by_count` on each column, whose windows end at the steps from `firsts` to `stops`."""
    for c, (first, stop) in enumerate(zip(firsts, stops)):
        if first < stop:
            start = first - length + 1
            _by_count(
                steps[c, start:stop], low_steps[c, start:stop], length, mode, out[c, first:stop]
            )


@kernel
def _each_by_span(
    steps: Floats,
    low_steps: Floats,
    firsts: Ints,
    stops: Ints,
    span_starts: Ints,
    mode: _Mode,
    out: Floats,
) -> None:
    """Run `_by_span` on each column. `span_starts` has a row for each, or one for all."""
    for c, (stop, first) in enumerate(zip(stops, firsts)):
        if first < stop:
            starts = span_starts[min(c, len(span_starts) - 1), first:stop]
            _by_span(steps[c, :stop], low_steps[c, :stop], starts, mode, out[c, first:stop])

"""A target against limits: which of them each simulated path meets first."""

import math
from functools import partial

import numpy as np
import pandas as pd

from .._arrays import TIE, Flags, Floats, Ints
from .._compiled import compiled_kernel
from .._history.limits import Limits
from .._time.cadence import Session
from ._engine import Simulation, check_finite, summed_depth

WAYS = ("open", "target", "drawdown", "floor", "daily_loss")
_OPEN, _TARGET, _DRAWDOWN, _FLOOR, _DAILY_LOSS = range(len(WAYS))


def race_table(paths: Simulation, limits: Limits, session: Session | None) -> pd.DataFrame:
    """Return the chance by each step of having ended in each way that is set, and of being open.

    Each period is a day, or a bar of `session`.
    """
    bars, left = (1, 0) if session is None else (session.bars, session.left)
    closes_a_day = (np.arange(1, paths.horizon + 1) - left) % bars == 0
    lines = _as_summed_levels(limits, paths.relative)
    if paths.below >= lines.drawdown:
        counts = np.zeros((paths.horizon, len(WAYS)), np.int64)
        counts[0, _DRAWDOWN] = paths.n_paths
    else:
        counts = paths.total(partial(_count_endings, paths, lines, closes_a_day))
    counts = counts.cumsum(axis=0)
    counts[:, _OPEN] = paths.n_paths - counts.sum(axis=1)
    steps = pd.RangeIndex(1, paths.horizon + 1, name="step")
    stated = [way for way in WAYS[1:] if getattr(limits, way) < math.inf]
    return pd.DataFrame(counts / paths.n_paths, steps, list(WAYS))[[*stated, "open"]]


def _as_summed_levels(limits: Limits, relative: bool) -> Limits:
    """Return the limits in log wealth when compounding, eased so that rounding misses no tie."""

    def gain(size: float) -> float:
        return math.log1p(size) if relative else size

    def loss(size: float) -> float:
        return summed_depth(size, relative) * (1 - TIE) if size < math.inf else size

    return Limits(
        target=gain(limits.target) * (1 - TIE),
        drawdown=loss(limits.drawdown),
        floor=loss(limits.floor),
        daily_loss=loss(limits.daily_loss),
        lock=gain(limits.lock) + TIE * (gain(limits.lock) + loss(limits.drawdown)),
    )


def _count_endings(paths: Simulation, lines: Limits, closes_a_day: Flags, chunk: int) -> Ints:
    """Return how many of a chunk's paths end in each period, in each way."""
    gains, below, today = np.zeros((3, paths._size(chunk)))
    ways, periods = np.zeros((2, len(gains)), np.int64)
    below[:] = paths.below
    for steps, ends in paths.steps(chunk):
        _run(steps, ends, closes_a_day, lines, gains, below, today, ways, periods)
    check_finite(gains)
    counts, ended = np.zeros((paths.horizon, len(WAYS)), np.int64), ways != _OPEN
    np.add.at(counts, (periods[ended], ways[ended]), 1)
    return counts


@compiled_kernel
def _run(
    steps: Floats,
    ends: Ints,
    closes_a_day: Flags,
    lines: Limits,
    gains: Floats,
    below: Floats,
    today: Floats,
    ways: Ints,
    periods: Ints,
) -> None:
    """Move paths on, and note the way in which each first ends, and the periods that it lasts."""
    for t in range(len(steps)):
        step, ends_a_period = steps[t], ends[t] >= 0
        ends_a_day = ends_a_period and closes_a_day[ends[t]]
        for path in range(len(step)):
            gain, day = gains[path] + step[path], today[path] + step[path]
            depth = below[path] - step[path]
            # Of those that one step meets, the later line counts.
            way = _TARGET if gain >= lines.target else _OPEN
            way = _DRAWDOWN if (depth >= lines.drawdown) & (gain <= lines.lock) else way
            way = _FLOOR if -gain >= lines.floor else way
            way = _DAILY_LOSS if -day >= lines.daily_loss else way
            ways[path] = way = way if ways[path] == _OPEN else ways[path]
            periods[path] += ends_a_period & (way == _OPEN)
            gains[path], below[path] = gain, 0.0 if depth < 0 else depth
            today[path] = 0.0 if ends_a_day else day

"""What happened in given periods."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._compiled import kernel
from .._inputs.block import Block
from .._time.periods import Placed
from .._time.timeline import Timeline
from .depths import fill_from_steps, tolerances
from .episodes import NEVER


class Outcomes(NamedTuple):
    """An entry for each column and period.

    Attributes
    ----------
    names, positions
        The period's name, and the position of the column.
    rows
        The timeline's rows of the start, of the end and of the recovery.
    figures
        The returns, and the maximum drawdowns.
    """

    names: pd.Index
    positions: Ints
    rows: Ints
    figures: Floats


def outcomes(block: Block, periods: Placed) -> Outcomes:
    """Return the outcomes of columns that fill the same rows, among which `periods` are placed."""
    returns, relative = block.returns().values, block.options.relative
    ties = tolerances(block.closes if isinstance(block.closes, Block) else block)
    starts, ends = periods.starts.astype(np.int64), periods.ends.astype(np.int64)
    gains, recoveries = _gains_and_recoveries(returns, starts, ends, ties, relative)
    mdds = _mdds(block.steps, block.low_steps, starts, ends, relative)
    numbers = np.tile(np.arange(len(starts)), len(block.names))
    rows = block.level_rows(0, np.array([starts[numbers], ends[numbers], recoveries.ravel()]))
    figures = np.array([gains.ravel(), mdds.ravel()])
    return Outcomes(periods.names.take(numbers), block.positions.repeat(len(starts)), rows, figures)


def stress_table(parts: list[Outcomes], timeline: Timeline) -> tuple[pd.DataFrame, Ints]:
    """Return the outcomes in the order of the caller's columns, and the column of each."""
    no_rows = np.zeros((3, 0), np.int64)
    parts = parts or [Outcomes(pd.Index([], name="period"), no_rows[0], no_rows, np.zeros((2, 0)))]
    names, *arrays = zip(*parts)
    positions, rows, figures = map(np.hstack, arrays)
    order = np.argsort(positions, kind="stable")
    (start, end, recovery), (gains, mdds) = map(timeline.take, rows[:, order]), figures[:, order]
    columns = {"start": start, "end": end, "return": gains, "mdd": mdds, "recovery": recovery}
    index = names[0] if len(names) == 1 else names[0].append(list(names[1:]))
    return pd.DataFrame(columns, index.take(order)), positions[order]


@kernel
def _mdds(steps: Floats, low_steps: Floats, starts: Ints, ends: Ints, relative: bool) -> Floats:
    """Return the maximum drawdown within each period, with a row for each column.

    Period p has the steps from ``starts[p]`` up to ``ends[p]``, and starts at a peak of its own.
    """
    mdds, depths = np.zeros((len(steps), len(starts))), np.empty(steps.shape[1] + 1)
    for c in range(len(steps)):
        for period, (start, end) in enumerate(zip(starts, ends)):
            fill_from_steps(steps[c, start:end], low_steps[c, start:end], relative, depths)
            most = 0.0
            for depth in depths[: end - start + 1]:
                most = depth if depth > most else most
            mdds[c, period] = most
    return mdds


@kernel
def _gains_and_recoveries(
    returns: Floats, starts: Ints, ends: Ints, ties: Floats, relative: bool
) -> tuple[Floats, Ints]:
    """Return each column's gain over each period, and the level at which it recovered.

    To recover is to get back to the level at which the period started, within the column's `ties`.
    After a period that ends at a loss, that is sought beyond its end, and is `NEVER` if it does not
    come. In any other, it is the first time after the period's lowest point.
    """
    gains = np.empty((len(returns), len(starts)))
    recoveries = np.empty((len(returns), len(starts)), np.int64)
    flat = 1.0 if relative else 0.0
    for c in range(len(returns)):
        steps, regained = returns[c], flat - ties[c]
        for period, (start, end) in enumerate(zip(starts, ends)):
            level = lowest = flat
            recovery = start
            for t in range(start, end):
                level = level * (1 + steps[t]) if relative else level + steps[t]
                if level < lowest:
                    lowest, recovery = level, NEVER
                if recovery == NEVER and level >= regained:
                    recovery = t + 1
            gains[c, period] = level - flat
            if level < regained:
                t = end
                while t < len(steps) and level < regained:
                    level = level * (1 + steps[t]) if relative else level + steps[t]
                    t += 1
                recovery = t if level >= regained else NEVER
            recoveries[c, period] = recovery
    return gains, recoveries

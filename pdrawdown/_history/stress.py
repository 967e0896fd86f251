"""What happened in given periods."""

from __future__ import annotations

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
    """An entry for each column and period: the column's position, and the period's figures."""

    positions: Ints
    names: pd.Index
    start_rows: Ints
    end_rows: Ints
    returns: Floats
    mdds: Floats
    recovery_rows: Ints


def outcomes(block: Block, periods: Placed) -> Outcomes:
    """Return the outcomes of columns that fill the same rows, among which `periods` are placed."""
    returns, relative = block.returns().values, block.options.relative
    ties = tolerances(block.closes if isinstance(block.closes, Block) else block)
    starts, ends = periods.starts.astype(np.int64), periods.ends.astype(np.int64)
    gains, recoveries = _gains_and_recoveries(returns, starts, ends, ties, relative)
    numbers = np.tile(np.arange(len(starts)), len(block.names))
    return Outcomes(
        positions=block.positions.repeat(len(starts)),
        names=periods.names.take(numbers),
        start_rows=block.level_rows(0, starts)[numbers],
        end_rows=block.level_rows(0, ends)[numbers],
        returns=gains.ravel(),
        mdds=_mdds(block.steps, block.low_steps, starts, ends, relative).ravel(),
        recovery_rows=block.level_rows(0, recoveries.ravel()),
    )


def stress_table(parts: list[Outcomes], timeline: Timeline) -> tuple[pd.DataFrame, Ints]:
    """Return the outcomes in the order of the caller's columns, and the column of each."""
    positions = np.concatenate([part.positions for part in parts] or [np.zeros(0, np.int64)])
    order = np.argsort(positions, kind="stable")

    def joined(field: str) -> np.ndarray:
        return np.concatenate([getattr(part, field) for part in parts] or [positions])[order]

    names = [part.names for part in parts] or [pd.Index([], name="period")]
    columns = {
        "start": timeline.take(joined("start_rows")),
        "end": timeline.take(joined("end_rows")),
        "return": joined("returns").astype(np.float64),
        "mdd": joined("mdds").astype(np.float64),
        "recovery": timeline.take(joined("recovery_rows")),
    }
    index = names[0] if len(names) == 1 else names[0].append(names[1:])
    return pd.DataFrame(columns, index.take(order)), positions[order]


@kernel
def _mdds(steps: Floats, low_steps: Floats, starts: Ints, ends: Ints, relative: bool) -> Floats:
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
    """A period that ends at a loss recovers after its end; any other, after its lowest point."""
    gains = np.empty((len(returns), len(starts)))
    recoveries = np.empty((len(returns), len(starts)), np.int64)
    flat = 1.0 if relative else 0.0
    for c in range(len(returns)):
        own, regained = returns[c], flat - ties[c]
        for period, (start, end) in enumerate(zip(starts, ends)):
            level = lowest = flat
            recovery = start
            for t in range(start, end):
                level = level * (1 + own[t]) if relative else level + own[t]
                if level < lowest:
                    lowest, recovery = level, NEVER
                if recovery == NEVER and level >= regained:
                    recovery = t + 1
            gains[c, period] = level - flat
            if level < regained:
                t = end
                while t < len(own) and level < regained:
                    level = level * (1 + own[t]) if relative else level + own[t]
                    t += 1
                recovery = t if level >= regained else NEVER
            recoveries[c, period] = recovery
    return gains, recoveries

"""A table measured block by block: each is read, checked and measured in one go, on any thread."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from .._inputs.block import Block, Calendar, Shortfall
from .._inputs.history import History
from .._inputs.table import Source
from .._parallel import run
from .._time.timeline import Timeline

_Result = TypeVar("_Result")

CELLS_IN_A_BLOCK = 200_000


@dataclass(slots=True)
class Measured(Generic[_Result]):
    """The result of each block, and the columns that were too short."""

    results: list[_Result]
    shortfalls: list[Shortfall]
    timeline: Timeline
    names: list[Hashable]

    def short_names(self) -> list[Hashable]:
        """Return the names of the columns that were too short, in their order."""
        columns = np.unique(np.concatenate([each.columns for each in self.shortfalls]))
        return [self.names[column] for column in columns]


def measure_blocks(
    source: Source | History, compute: Callable[[Block], _Result], single: bool
) -> Measured[_Result]:
    """Apply `compute` to each block. An empty history is an error if it is the `single` one."""
    calendar = Calendar(source.timeline)
    names = [source.name] if isinstance(source, History) else source.names

    def measure(columns: slice | None) -> tuple[_Result, list[Shortfall]]:
        if isinstance(source, History):
            block = Block.of_histories([source], calendar)
        else:
            block = Block.of_table(source.read(columns), calendar)
        if block.fewest_steps < 1:
            block.note_refusals("drawdown", block.counts < 1, _require_a_return)
            if single:
                raise block.shortfalls[0].error
        return compute(block), block.shortfalls

    if single or isinstance(source, History) or source.values.size <= CELLS_IN_A_BLOCK:
        result, shortfalls = measure(None)
        return Measured([result], shortfalls, source.timeline, names)
    width = CELLS_IN_A_BLOCK // source.values.shape[1]
    width = width - width % 8 or width or 1
    firsts = range(0, len(source.names), width)
    tasks = [partial(measure, slice(first, first + width)) for first in firsts]
    results, noted = zip(*run(tasks, "blocks", "columns"))
    shortfalls = [
        each._replace(columns=first + each.columns)
        for first, own in zip(firsts, noted)
        for each in own
    ]
    return Measured(list(results), shortfalls, source.timeline, names)


def _require_a_return(history: History) -> None:
    history.require(1, "a drawdown")

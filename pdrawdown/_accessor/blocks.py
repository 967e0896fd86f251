"""A table measured block by block: each is read, checked and measured in one go, on any thread."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from .._inputs.block import Block, Shortfall
from .._inputs.history import History
from .._inputs.source import Source
from .._inputs.table import Table
from .._parallel import run
from .._time.timeline import Timeline
from .._warn import HeldWarnings, Notice, release, subject
from ..errors import DrawdownError, TooShortError

_Result = TypeVar("_Result")
_Plan = TypeVar("_Plan")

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


def in_parts(source: Source, compute: Callable[[Table, int], _Result]) -> list[_Result]:
    """Apply `compute` to a few columns at a time, and the position of the first of them."""
    if len(source.names) == 1 or source.values.size <= CELLS_IN_A_BLOCK:
        return [compute(source.read(), 0)]
    width = CELLS_IN_A_BLOCK // source.values.shape[1]
    width = width - width % 8 or width or 1

    def part(first: int) -> _Result:
        return compute(source.read(slice(first, first + width)), first)

    tasks = [partial(part, first) for first in range(0, len(source.names), width)]
    return list(run(tasks, "blocks", "columns"))


def measure_blocks(
    source: Source | Block, compute: Callable[[Block], _Result], single: bool
) -> Measured[_Result]:
    """Apply `compute` to each block. An empty history is an error if it is the `single` one."""

    def measure(block: Block) -> tuple[_Result, list[Shortfall]]:
        if block.fewest_steps < 1:
            block.note_refusals(
                "drawdown", block.counts < 1, lambda column: block.require(column, 1, "a drawdown")
            )
            if single:
                raise block.shortfalls[0].error
        return compute(block), block.shortfalls

    if isinstance(source, Block):
        parts = [measure(source)]
    else:
        parts = in_parts(source, lambda table, first: measure(Block.of_table(table, first)))
    return Measured(
        results=[result for result, _ in parts],
        shortfalls=[each for _, noted in parts for each in noted],
        timeline=source.timeline,
        names=source.names,
    )


def by_cohort(
    plan: Callable[[History], _Plan], compute: Callable[[Block, _Plan], _Result], single: bool
) -> Callable[[Block], list[_Result]]:
    """Return a measure of blocks that treats columns with the same rows together.

    `plan` works on dates alone, as in matching a benchmark's. It is made once for each set of rows.
    """
    plans: dict[Hashable, tuple[_Plan, list[Notice]]] = {}

    def measure_cohort(cohort: Block, rows: Hashable) -> _Result:
        if rows not in plans:
            with HeldWarnings() as notices:
                plans[rows] = plan(History(cohort)), notices
        release(plans[rows][1])
        return compute(cohort, plans[rows][0])

    def measure(block: Block) -> list[_Result]:
        results = []
        for rows, columns in block.cohorts().items():
            if (cohort := block.take(columns)).fewest_steps:
                task = partial(measure_cohort, cohort, rows)
                result = task() if single else attempt(task, cohort.names, (TooShortError,))
                if isinstance(result, DrawdownError):
                    block.shortfalls.append(Shortfall("drawdown", cohort.positions, result))
                else:
                    results.append(result)
        return results

    return measure


def attempt(
    task: Callable[[], _Result], names: list[Hashable], spared: tuple[type[DrawdownError], ...]
) -> _Result | DrawdownError:
    """Return some columns' result, or a spared error. Warnings and other errors name them."""
    try:
        with HeldWarnings() as notices:
            result = task()
    except spared as error:
        return error
    except DrawdownError as error:
        named = str(error).startswith(subject(names[0]))
        raise (error if named else type(error)(f"{subject(names[0])}: {error}")) from None
    release([each._replace(columns=each.columns or tuple(names)) for each in notices])
    return result

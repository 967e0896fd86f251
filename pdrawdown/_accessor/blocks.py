"""The one way through a table's columns: each block is read, doubted and measured in one go.

A measure takes a `Block`. One that wants columns alone, or those that share their dates, is wrapped
by `by_column` or `by_cohort`. Whichever it is, a column that cannot have its figure is noted on the
block as a `Shortfall`, and the others go on.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from .._checks import doubt
from .._checks.windows import doubt_windows
from .._inputs.block import Block, Shortfall
from .._inputs.history import History
from .._inputs.source import Source
from .._inputs.table import Table
from .._parallel import Work, run
from .._time.spans import Length
from .._warn import HeldWarnings, Notice, release, show_all, subject, warn, within
from ..errors import DrawdownError

_Result = TypeVar("_Result")
_Plan = TypeVar("_Plan")
Errors = tuple[type[DrawdownError], ...]

CELLS_IN_A_BLOCK = 200_000


def in_parts(source: Source, compute: Callable[[Table, int], _Result]) -> list[_Result]:
    """Apply `compute` to a few columns at a time, and the position of the first of them."""
    if len(source.names) == 1 or source.values.size <= CELLS_IN_A_BLOCK:
        return [compute(doubt(source.read()), 0)]
    width = CELLS_IN_A_BLOCK // source.values.shape[1]
    width = width - width % 8 or width or 1

    def part(first: int) -> _Result:
        return compute(doubt(source.read(slice(first, first + width))), first)

    tasks = [partial(part, first) for first in range(0, len(source.names), width)]
    return list(run(tasks, "blocks", "columns"))


def measure_blocks(
    source: Source | Block,
    compute: Callable[[Block], _Result],
    single: bool,
    spared: Errors,
    windows: Sequence[Length | None] = (),
) -> list[_Result]:
    """Return the result of `compute` for each block, after doubting the `windows` that it uses.

    The first shortfall that is not `spared` is raised, and the rest give one warning. So is that of
    an empty history, if it is the `single` one.
    """

    def measure(block: Block) -> tuple[_Result, list[Shortfall]]:
        block.shortfalls = []
        if block.fewest_steps < 1:
            empty = block.counts < 1
            error = block.too_short(int(np.argmax(empty)), 1, "a drawdown")
            if single:
                raise error
            block.shortfalls.append(Shortfall(block.positions[empty], error))
        for window in windows:
            doubt_windows(block, window)
        return compute(block), block.shortfalls

    if isinstance(source, Block):
        parts = [measure(source)]
    else:
        parts = in_parts(source, lambda table, first: measure(Block.of_table(table, first)))
    if shortfalls := [each for _, noted in parts for each in noted]:
        _report(shortfalls, spared, None if single else source.names)
    return [result for result, _ in parts]


def _report(shortfalls: list[Shortfall], spared: Errors, names: list[Hashable] | None) -> None:
    reasons: dict[tuple[str, str], DrawdownError] = {}
    for _, error in sorted(shortfalls, key=lambda each: each.columns[0]):
        if not isinstance(error, spared):
            raise error
        reasons.setdefault((error.code, error.cure), error)
    columns = np.unique(np.concatenate([each.columns for each in shortfalls]))
    who = "" if names is None else f" for {show_all([names[c] for c in columns])}"
    causes = " ".join(each.cause for each in reasons.values())
    cures = " ".join(each.cure for each in reasons.values())
    warn("no_result", f"Figures are missing{who}. {causes}", cures)


def by_column(
    compute: Callable[[History], _Result], spared: Errors, work: Work, block: Block
) -> list[_Result | None]:
    """Measure each column of a block alone, with None for one that has no result."""
    columns = np.flatnonzero(block.counts > 0).tolist()
    calls = {c: partial(compute, History(block, c)) for c in columns}
    tasks = [partial(_attempt, call, [block.names[c]], spared) for c, call in calls.items()]
    results: list[_Result | None] = [None] * len(block.names)
    for column, result in zip(columns, list(run(tasks, work, "columns"))):
        if isinstance(result, DrawdownError):
            block.shortfalls.append(Shortfall(block.positions[[column]], result))
        else:
            results[column] = result
    return results


def by_cohort(
    plan: Callable[[History], _Plan], compute: Callable[[Block, _Plan], _Result], spared: Errors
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
                result = _attempt(partial(measure_cohort, cohort, rows), cohort.names, spared)
                if isinstance(result, DrawdownError):
                    block.shortfalls.append(Shortfall(cohort.positions, result))
                else:
                    results.append(result)
        return results

    return measure


def _attempt(
    task: Callable[[], _Result], names: list[Hashable], spared: Errors
) -> _Result | DrawdownError:
    """Return some columns' result, or a spared error. Warnings and other errors name them.

    Nothing is spared in a lone history, and it needs no name.
    """
    if not spared:
        return task()
    try:
        with HeldWarnings() as notices:
            result = task()
    except spared as error:
        return error
    except DrawdownError as error:
        owner = subject(names[0])
        raise (error if error.cause.startswith(owner) else within(f"{owner}:", error)) from None
    release([each._replace(columns=each.columns or tuple(names)) for each in notices])
    return result

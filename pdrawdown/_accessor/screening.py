"""The period of a screen, and its figures against a benchmark."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._checks.pairs import doubted_returns
from .._history.depths import deepest
from .._inputs.block import Block
from .._inputs.history import History
from .._inputs.shared_dates import SharedPeriods
from .._inputs.source import Source
from .._inputs.table import Table
from .._portfolio.benchmark import active_returns, drawdown_betas
from .._time.cadence import ANOTHER_FREQUENCY
from .._time.placing import Side, match_levels
from .._time.spans import Length
from .._time.timeline import Timeline
from .._warn import show, warn
from ..errors import TooShortError
from .blocks import by_cohort, in_parts, measure_blocks

_COMPARABLE_SHARE = 0.8  # Of the longest history, which all must share.


def shared_period(source: Source, *, asked: bool = True) -> Source:
    """Return the rows from the latest start to the earliest end. Empty columns are ignored.

    Unless the caller `asked` for them, it warns of any rows that are left out.
    """
    starts, ends = _extents(source)
    if np.isnan(starts).all():
        return source
    latest, earliest = int(np.nanargmax(starts)), int(np.nanargmin(ends))
    first, last = int(starts[latest]), int(ends[earliest])
    points, names = source.timeline.points, source.names
    if last - first < source.options.levels:
        raise TooShortError(
            f"The columns share no period: {show(names[earliest])} ends at {show(points[last])}, "
            f"and {show(names[latest])} starts at {show(points[first])}.",
            "Drop one of them, or leave common out." if asked else "Drop one of them.",
        )
    if not asked and last - first < _COMPARABLE_SHARE * np.nanmax(ends - starts):
        warn(
            "shared_dates",
            f"Only the dates that all columns share are used: from {show(points[first])}, when "
            f"{show(names[latest])} starts, to {show(points[last])}, when "
            f"{show(names[earliest])} ends.",
            "To use more, leave out the short columns.",
        )
    return _between(source, first, last, starts)


def benchmark_period(source: Source, benchmark: History) -> Source:
    """Return the rows that a benchmark covers, and warn if others are left out."""
    filled = np.asarray(~np.isnan(source.values).all(axis=0))
    rows = np.flatnonzero(filled if source.order is None else filled[source.order])
    anchored, points = source.options.levels, source.timeline.points
    if len(rows) <= anchored:
        return source
    match = match_levels(Side(source.timeline[rows], anchored), benchmark.side, "benchmark")
    if len(match.ours) < 2:
        raise TooShortError(
            "The data and benchmark share too few dates for a return.", "Check that they overlap."
        )
    first, last = match.ours[0], match.ours[-1] - (not anchored)
    # Part of a month at either end is no reason to cut.
    if np.diff(match.ours).mean() > ANOTHER_FREQUENCY:
        first = first if 0 in match.left_out else 0
        last = last if len(rows) - 1 in match.left_out else len(rows) - 1
    if last - first + 1 == len(rows):
        return source
    warn(
        "short_benchmark",
        f"The benchmark covers only {show(points[rows[first]])} to {show(points[rows[last]])}, so "
        f"every figure leaves out the data's other {len(rows) - (last - first + 1):,} rows.",
        "To keep them, pass a longer benchmark, or none.",
    )
    return _between(source, rows[first], rows[last], _extents(source)[0])


def _extents(source: Source) -> Floats:
    """Return the first and the last row of each column; NaN for an empty one."""

    def extent(table: Table, _: int) -> Floats:
        block = Block.of_table(table)
        return np.where(block.counts > 0, block.extents(), np.nan)

    return np.hstack(in_parts(source, extent))


def _between(source: Source, first: int, last: int, starts: Floats) -> Source:
    # The whole has been checked. A running total that is cut no longer starts from zero.
    options = source.options
    cut = options.kind == "cumulative_pnl" and (first > starts).any()
    options = replace(options, kind="levels" if cut else options.kind or "returns")
    return source.between(first, last + 1, options)


def benchmark_figures(
    source: Source | Block, benchmark: History, alpha: float, window: Length | None
) -> dict[str, Floats]:
    """Return each column's relative MDD and drawdown beta; NaN, with a warning, if it has none."""
    mdds, betas = np.full((2, len(source.names)), np.nan)

    def compute(cohort: Block, shared: SharedPeriods) -> None:
        returns, timeline = doubted_returns(shared, cohort), shared.timeline
        options = replace(cohort.options, kind=cohort.options.step_kind, bars=None)
        mdds[cohort.positions] = [
            deepest(Block.of_steps(active, options, timeline))[0]
            for active in active_returns(*returns, shared)
        ]
        length = window and _in_shared_periods(window, shared)
        betas[cohort.positions] = drawdown_betas(*returns, shared, "ced", alpha, length)

    match, spared = partial(SharedPeriods.of, other=benchmark, name="benchmark"), (TooShortError,)
    measure_blocks(source, by_cohort(match, compute, spared), False, spared)
    return {"relative_mdd": mdds, "drawdown_beta": betas}


def _in_shared_periods(window: Length, shared: SharedPeriods) -> Length:
    """Keep a window's length in time, where a coarser benchmark merges the data's rows."""
    rows = np.diff(shared.match.ours).mean()
    coarser = isinstance(window, int) and rows > ANOTHER_FREQUENCY
    return max(round(window / rows), 1) if coarser else window


def warn_if_unlike(names: pd.Index, starts: Floats, ends: Floats, timeline: Timeline) -> None:
    """Warn if the columns' first and last rows differ so much that their figures mislead."""
    if np.count_nonzero(ends >= 0) < 2:
        return
    latest, earliest = np.nanargmax(starts), np.nanargmin(ends)
    if ends[earliest] - starts[latest] >= _COMPARABLE_SHARE * np.nanmax(ends - starts):
        return
    shortest, longest = (
        f"{show(names[c])} runs from {show(timeline.points[int(starts[c])])} to "
        f"{show(timeline.points[int(ends[c])])}"
        for c in _least_alike(starts, ends)
    )
    warn(
        "unlike_histories",
        f"The histories differ, so their figures are not comparable: {shortest}, and {longest}.",
        "Pass common=True for the period that all share.",
    )


def _least_alike(starts: Floats, ends: Floats) -> tuple[int, int]:
    """Return the column that shares least with the longest, and the longest."""
    longest = int(np.nanargmax(ends - starts))
    shared = np.minimum(ends, ends[longest]) - np.maximum(starts, starts[longest])
    return int(np.nanargmin(shared)), longest

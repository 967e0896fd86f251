"""The period of a screen, and its figures against a benchmark."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from .._arrays import Floats
from .._history.depths import deepest
from .._inputs.block import Block
from .._inputs.history import History
from .._inputs.shared_dates import SharedPeriods
from .._inputs.source import Source
from .._optimiser.measures import MEASURES
from .._time.placing import Side, match_levels
from .._time.windows import Length
from .._warn import show, show_all, warn
from ..errors import DataError, TooShortError
from .blocks import by_cohort, measure_blocks

_COARSER = 1.5  # A benchmark's period holds more of the data's rows than holidays can explain.


def shared_period(source: Source) -> Source:
    """Return the rows from the latest start to the earliest end. Empty columns are ignored."""
    starts, ends = _extents(source)
    if np.isnan(starts).all():
        return source
    latest, earliest = int(np.nanargmax(starts)), int(np.nanargmin(ends))
    first, last = int(starts[latest]), int(ends[earliest])
    if last - first < source.options.levels:
        points, names = source.timeline.points, source.names
        raise TooShortError(
            f"The columns share no period: {show(names[earliest])} ends at {show(points[last])}, "
            f"and {show(names[latest])} starts at {show(points[first])}. Drop one of them, or "
            "leave common out."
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
    if len(match.own) < 2:
        raise TooShortError(
            "The data and benchmark share too few dates for a return. Check that they overlap."
        )
    first, last = match.own[0], match.own[-1] - (not anchored)
    if np.diff(match.own).mean() > _COARSER:  # Part of a month at either end is no reason to cut.
        first = first if 0 in match.left_out else 0
        last = last if len(rows) - 1 in match.left_out else len(rows) - 1
    if last - first + 1 == len(rows):
        return source
    warn(
        f"The benchmark covers only {show(points[rows[first]])} to {show(points[rows[last]])}, so "
        f"every figure leaves out the data's other {len(rows) - (last - first + 1):,} rows. To "
        "keep them, pass a longer benchmark, or none."
    )
    return _between(source, rows[first], rows[last], _extents(source)[0])


def _extents(source: Source) -> Floats:
    """Return the first and the last row of each column; NaN for an empty one."""

    def extent(block: Block) -> Floats:
        return np.where(block.counts > 0, block.extents(), np.nan)

    return np.hstack(measure_blocks(source, extent, False).results)


def _between(source: Source, first: int, last: int, starts: Floats) -> Source:
    # The whole has been checked. A running total that is cut no longer starts from zero.
    options = source.options
    cut = options.kind == "cumulative_pnl" and (first > starts).any()
    options = replace(options, kind="levels" if cut else options.kind or "returns")
    return source.between(first, last + 1, options)


def benchmark_figures(
    source: Source | Block, benchmark: History, alpha: float, window: Length
) -> dict[str, Floats]:
    """Return each column's relative MDD and drawdown beta; NaN, with a warning, if it has none."""
    mdds, betas = np.full((2, len(source.names)), np.nan)
    relative = benchmark.relative

    def compute(cohort: Block, shared: SharedPeriods) -> None:
        own, theirs = shared.returns(cohort)
        if relative and theirs.min() <= -1:
            raise DataError(
                "The benchmark is ruined, and nothing is relative to zero. Cut the history before "
                "its ruin, or pass compound=False."
            )
        options = replace(cohort.options, kind=cohort.options.step_kind, bars=None)
        timeline = shared.timeline
        mdds[cohort.positions] = [
            deepest(Block.of_steps(active, options, timeline))[0]
            for active in (own - theirs) / (1 + theirs * relative)
        ]
        measure = MEASURES["ced"](timeline, alpha, _in_shared_periods(window, shared))
        falls = measure.falls(theirs, relative).listed()
        if falls.value:
            betas[cohort.positions] = falls.losses(own, relative) / falls.value
        else:
            warn("The benchmark has no drawdown on the shared dates, so the beta is NaN.")

    match = partial(SharedPeriods.of, other=benchmark, name="benchmark")
    measured = measure_blocks(source, by_cohort(match, compute, False), False)
    if measured.shortfalls:
        warn(
            f"Some figures against the benchmark are NaN for "
            f"{show_all(measured.short_names(), 8)}. "
            + str(measured.shortfalls[0].error).replace("portfolio's history", "shared history")
        )
    return {"relative_mdd": mdds, "drawdown_beta": betas}


def _in_shared_periods(window: Length, shared: SharedPeriods) -> Length:
    """Keep a window's length in time, where a coarser benchmark merges the data's rows."""
    rows = np.diff(shared.match.own).mean()
    return max(round(window / rows), 1) if isinstance(window, int) and rows > _COARSER else window

"""Simulation in fixed chunks, each with its own stream, so a seed gives the same bits anywhere."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from .._arrays import Floats, Ints
from .._parallel import batches, child_seed, run, stream
from .._tails import threshold_rank
from ..errors import DrawdownError
from . import _kernels as kernels

_Result = TypeVar("_Result")

# The state of this many paths stays in the processor's cache. Changing it changes seeded results.
CHUNK = 2048
_STEPS_PER_CALL = 4096  # Python sees Ctrl-C only between compiled calls.
_INLINE_DRAWS = 5e6
_DRAWS_PER_TASK = 3e6
_MOST_HISTOGRAMS = 32
RUIN = 1000.0  # Nothing recovers from e ** -1000.
_NO_COUNTS = np.zeros((0, 0), np.int32)


@dataclass(frozen=True, slots=True)
class Recipe:
    """A model as plain numbers and tables, which is the form that the compiled loop takes.

    `memory` is each path's first variance, volatility factor or place in history: a number, or a
    function of a generator and a count that draws them. It may draw the rows of the state that
    follow, too.
    """

    process: int
    parameters: Floats
    tables: tuple[Floats, Floats]
    memory: float | Callable[[np.random.Generator, int], Floats]
    last: float = 0.0
    substeps: int = 1


@dataclass(frozen=True, slots=True)
class Simulation:
    """Paths of a model. They start `below` their peak, in log wealth when compounding."""

    recipe: Recipe
    horizon: int
    n_paths: int
    seed: np.random.SeedSequence
    relative: bool
    below: float = 0.0
    inline: bool = False

    def starting_at(self, depth: float) -> Simulation:
        """Return the same paths, begun this far below a peak."""
        return replace(self, below=summed_depth(depth, self.relative))

    def _size(self, chunk: int) -> int:
        return min(CHUNK, self.n_paths - chunk * CHUNK)

    def _run_chunk(self, chunk: int, keep: int, out: Floats, counts: Ints = _NO_COUNTS) -> Floats:
        """Simulate one chunk, and return its final state."""
        recipe, rng = self.recipe, stream(child_seed(self.seed, chunk))
        state = np.zeros((kernels.STATE_ROWS, self._size(chunk)))
        memory = recipe.memory
        first_rows = np.atleast_2d(memory(rng, state.shape[1]) if callable(memory) else memory)
        state[: len(first_rows)] = first_rows
        state[kernels.LAST] = recipe.last
        state[kernels.BELOW] = state[kernels.WORST] = self.below
        model = recipe.process, recipe.parameters, recipe.tables, recipe.substeps
        stride = max(_STEPS_PER_CALL // recipe.substeps, 1)
        for first in range(0, self.horizon, stride):
            rows = slice(first, first + stride)
            kernels.advance(rng, *model, state, keep, self.relative, out[rows], counts[rows])
        if not np.isfinite(state).all():
            raise DrawdownError(
                "The model exploded: its variance overflowed within the horizon. Use a shorter "
                "horizon, or a model that is less persistent."
            )
        return state

    def _share_out(
        self, task: Callable[[Sequence[int]], _Result], most: int = 1000
    ) -> Iterator[_Result]:
        draws = self.n_paths * self.horizon * self.recipe.substeps
        count = min(2 * int(draws // (2 * _DRAWS_PER_TASK)) or 1, most)
        tasks = [partial(task, part) for part in batches(range(-(-self.n_paths // CHUNK)), count)]
        inline = self.inline or draws < _INLINE_DRAWS
        return run(tasks, "inline" if inline else "threads", "simulating")

    def _depths(self, levels: Floats) -> Floats:
        return -np.expm1(-levels) if self.relative else levels

    def _final_rows(self, keep: int, rows: list[int], chunks: Sequence[int]) -> Floats:
        nothing = np.empty((self.horizon, 0))
        return np.hstack([self._run_chunk(chunk, keep, nothing)[rows] for chunk in chunks])

    def _final_states(self, keep: int, *rows: int) -> Floats:
        return np.hstack(list(self._share_out(partial(self._final_rows, keep, list(rows)))))

    def mdds(self) -> Floats:
        """Return each path's maximum drawdown."""
        return self._depths(self._final_states(kernels.NOTHING, kernels.WORST)[0])

    def track_records(self) -> Floats:
        """Return four rows: each path's MDD, last drawdown, last age and longest spell."""
        rows = kernels.WORST, kernels.BELOW, kernels.AGE, kernels.LONGEST
        records = self._final_states(kernels.SPELLS, *rows)
        return np.vstack([self._depths(records[:2]), records[2:]])

    def _passages_of(self, level: float, chunks: Sequence[int]) -> Floats:
        out = np.tile([level, 0.0, 0.0], (self.horizon, 1))
        for chunk in chunks:
            self._run_chunk(chunk, kernels.PASSAGES, out)
        return out[:, 1:].T

    def passages(self, depth: float) -> Floats:
        """Return two rows: the chance by each period of reaching `depth`, and a peak."""
        level = summed_depth(depth, self.relative)
        return np.sum(list(self._share_out(partial(self._passages_of, level))), 0) / self.n_paths

    def _record(self, chunk: int, keep: int) -> Floats:
        out = np.zeros((self.horizon, self._size(chunk)))
        self._run_chunk(chunk, keep, out)
        return out

    def returns(self) -> Floats:
        """Return the simple returns, periods by paths."""
        out = np.empty((self.horizon, self.n_paths))
        for chunk, first in enumerate(range(0, self.n_paths, CHUNK)):
            out[:, first : first + CHUNK] = self._record(chunk, kernels.INCREMENTS)
        return np.expm1(out, out=out) if self.relative else out

    def _histogram_of(self, tops: Floats, chunks: Sequence[int]) -> tuple[Floats, Ints]:
        out = np.column_stack([tops, np.zeros(self.horizon)])
        counts = np.zeros((self.horizon, kernels.BINS), np.int32)
        for chunk in chunks:
            self._run_chunk(chunk, kernels.HISTOGRAM, out, counts)
        return out[:, 1], counts

    def bands(self, levels: Sequence[float]) -> Floats:
        """Return the mean and the quantiles of the MDD so far, with a row for each period."""
        pilot = self._record(0, kernels.MDDS)
        pilot.sort(axis=1)
        quantiles = self._depths(pilot[:, [threshold_rank(p, pilot.shape[1]) - 1 for p in levels]])
        if self.n_paths <= CHUNK:
            return np.column_stack([self._depths(pilot).mean(axis=1), quantiles])
        # The first chunk places each period's bins, with room above its highest quantile. A power
        # of 2 would put that value on an edge, where rounding picks its bin.
        tops, worst = quantiles.max(axis=1), self._depths(pilot[:, -1])
        tops = 11 * np.where(tops > 0, tops, np.where(worst > 0, worst, worst[-1] or 1.0))
        del pilot
        parts = self._share_out(partial(self._histogram_of, tops), _MOST_HISTOGRAMS)
        sums, counts = next(parts)
        for more_sums, more_counts in parts:
            sums, counts = sums + more_sums, np.add(counts, more_counts, out=more_counts)
        bands = _binned_quantiles(counts, levels, self.n_paths) * tops[:, np.newaxis]
        # No path's MDD falls, starts below the drawdown under way, or passes ruin.
        floor, ceiling = self._depths(np.array([self.below, np.inf]))
        bands = np.clip(np.maximum.accumulate(bands), floor, ceiling)
        return np.column_stack([sums / self.n_paths, bands])


def summed_depth(depth: float, relative: bool) -> float:
    """Return a depth as a fall of the summed level, which is log wealth when compounding."""
    if not relative:
        return depth
    return -math.log1p(-depth) if depth < 1 else RUIN


def _binned_quantiles(counts: Ints, levels: Sequence[float], total: int) -> Floats:
    """Return quantiles as shares of each row's top, interpolating within a bin."""
    edges, rows = kernels.bin_edges(), np.arange(len(counts))
    reached = np.cumsum(counts, axis=1, dtype=np.int32)
    columns = []
    for level in levels:
        rank = threshold_rank(level, total)
        cell = np.argmax(reached >= rank, axis=1)
        if cell.max() == kernels.BINS - 1:
            raise DrawdownError(
                f"The {level:g} band lies too far out in the tail to be binned. Use "
                "simulate(horizon).quantile(...), which is exact, or a less extreme level."
            )
        inside = 1 - (reached[rows, cell] - rank + 0.5) / counts[rows, cell]
        columns.append(np.where(cell > 0, edges[cell] + inside * np.diff(edges)[cell], 0.0))
    return np.column_stack(columns)

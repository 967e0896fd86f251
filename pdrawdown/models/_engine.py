"""Simulation in fixed chunks, each with its own stream, so a seed gives the same bits anywhere.

A chunk of paths advances together, so that recursions use the processor's vector instructions, and
a few steps at a time, so that no path is stored. A model's `Dynamics` makes each block of steps,
and a small kernel reads it; a call compiles only the two that it needs. To ask something new of the
paths, write a function of a chunk's number that loops over `Simulation.increments`, and give it to
`Simulation.by_path` or `Simulation.total`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from .._arrays import Floats, Ints
from .._compiled import compiled_kernel
from .._parallel import batches, child_seed, run, stream
from .._tails import threshold_rank
from ..errors import DrawdownError

_Result = TypeVar("_Result")

# The state of this many paths stays in the processor's cache. Changing it changes seeded results.
CHUNK = 2048
_BLOCK_VALUES = 2**16  # So does a block of steps, whose size changes no result.
_INLINE_DRAWS = 5e6
_DRAWS_PER_TASK = 3e6
_MOST_HISTOGRAMS = 32
RUIN = 1000.0  # Nothing recovers from e ** -1000.

# A histogram's bins are spaced like floats, 256 for each halving, so a depth's bits are its index.
_BIN_SHIFT = 52 - 8
_BIN_ORIGIN = (1023 - 12) << 52  # The bits of 2 ** -12.
_BINS = 12 << 8


@dataclass(frozen=True, kw_only=True)
class Dynamics(ABC):
    """A model as it stands today, ready to be stepped `substeps` times in each period.

    If it has a `year`, of so many steps, then `begin_year` is called between years.
    """

    substeps: int = 1
    year: int = 0

    @abstractmethod
    def start(self, rng: np.random.Generator, count: int) -> Any:
        """Return the first state of `count` paths: an array, or a named tuple of them."""

    @abstractmethod
    def advance(self, rng: np.random.Generator, state: Any, steps: Floats) -> None:
        """Fill `steps`, which has a column for each path, and move `state` past them."""

    def begin_year(self, rng: np.random.Generator, state: Any) -> None:  # noqa: B027
        """Renew whatever in `state` lasts only so long."""


def step_blocks(count: int, size: int, year: int) -> Iterator[tuple[int, int, bool]]:
    """Yield the start and stop of blocks of at most `size` steps, and whether each begins a year.

    No block spans two years. The first year, which needs no renewal, is not flagged.
    """
    years = range(year, count, year) if year else range(0)
    for start, stop in pairwise(sorted({*range(0, count, size), *years, count})):
        yield start, stop, start in years


@dataclass(frozen=True, slots=True)
class Simulation:
    """Paths of a model. They start `below` their peak, in log wealth when compounding."""

    dynamics: Dynamics  # Pickles hold these fields by position.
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

    def steps(self, chunk: int) -> Iterator[tuple[Floats, Ints]]:
        """Yield blocks of steps by paths, with the period that each step ends, or else -1."""
        rng, size = stream(child_seed(self.seed, chunk)), self._size(chunk)
        state, substeps = self.dynamics.start(rng, size), self.dynamics.substeps
        ends = np.full(self.horizon * substeps, -1, np.int32)
        ends[substeps - 1 :: substeps] = np.arange(self.horizon)
        block = np.empty((min(_BLOCK_VALUES // size, len(ends)), size))
        for start, stop, new_year in step_blocks(len(ends), len(block), self.dynamics.year):
            if new_year:
                self.dynamics.begin_year(rng, state)
            self.dynamics.advance(rng, state, block[: stop - start])
            yield block[: stop - start], ends[start:stop]
        check_finite(state)

    def increments(self, chunk: int) -> Iterator[tuple[int, Floats]]:
        """Yield a chunk's increments in blocks of periods by paths, each after its first period.

        They are log returns when compounding. The next block overwrites the last.
        """
        first, unfinished = 0, np.zeros(self._size(chunk))
        for steps, ends in self.steps(chunk):
            count = _sum_periods(steps, ends, unfinished) if self.dynamics.substeps > 1 else None
            yield first, check_finite(steps[:count])
            first += len(steps[:count])

    def _track(self, chunk: int, read: Callable[..., None], *outputs: Any) -> Floats:
        """Feed a chunk to a kernel that follows its drawdowns, and return the summed MDDs."""
        below, worst = np.full((2, self._size(chunk)), self.below, np.float64)
        for steps, ends in self.steps(chunk):
            read(steps, ends, below, worst, *outputs)
        return check_finite(worst)

    def _share_out(
        self, task: Callable[[Sequence[int]], _Result], most: int = 1000
    ) -> Iterator[_Result]:
        draws = self.n_paths * self.horizon * self.dynamics.substeps
        count = min(2 * int(draws // (2 * _DRAWS_PER_TASK)) or 1, most)
        tasks = [partial(task, part) for part in batches(range(-(-self.n_paths // CHUNK)), count)]
        inline = self.inline or draws < _INLINE_DRAWS
        return run(tasks, "inline" if inline else "threads", "simulating")

    def by_path(self, measure: Callable[[int], Floats]) -> Floats:
        """Apply `measure` to each chunk's number, in parallel, and join its last axis, of paths."""
        parts = self._share_out(lambda chunks: [measure(chunk) for chunk in chunks])
        return np.concatenate([each for part in parts for each in part], axis=-1)

    def total(self, count: Callable[[int], Ints]) -> Ints:
        """Apply `count` to each chunk's number, in parallel, and add up its whole numbers."""
        return reduce(np.add, self._share_out(lambda chunks: reduce(np.add, map(count, chunks))))

    def _depths(self, levels: Floats) -> Floats:
        return -np.expm1(-levels) if self.relative else levels

    def mdds(self) -> Floats:
        """Return each path's maximum drawdown."""
        return self._depths(self.by_path(partial(self._track, read=_track_steps)))

    def _track_record(self, chunk: int) -> Floats:
        worst, below, ages, longest = np.zeros((4, self._size(chunk)))
        worst[:] = below[:] = self.below
        for _, increments in self.increments(chunk):
            _track_spells(increments, below, worst, ages, longest)
        return np.array([self._depths(worst), self._depths(below), ages, longest])

    def track_records(self) -> Floats:
        """Return four rows: each path's MDD, last drawdown, last age and longest spell."""
        return self.by_path(self._track_record)

    def _passages_of(self, level: float, chunk: int) -> Ints:
        counts = np.zeros((2, self.horizon), np.int64)
        self._track(chunk, _count_passages, np.zeros(self._size(chunk)), level, *counts)
        return counts

    def passages(self, depth: float) -> Floats:
        """Return two rows: the chance by each period of reaching `depth`, and a peak."""
        level = float(summed_depth(depth, self.relative))
        return self.total(partial(self._passages_of, level)) / self.n_paths

    def returns(self) -> Floats:
        """Return the simple returns, periods by paths."""
        out = np.empty((self.horizon, self.n_paths))
        for chunk, path in enumerate(range(0, self.n_paths, CHUNK)):
            for first, increments in self.increments(chunk):
                out[first : first + len(increments), path : path + CHUNK] = increments
        return np.expm1(out, out=out) if self.relative else out

    def _histogram_of(self, tops: Floats, chunks: Sequence[int]) -> tuple[Floats, Ints]:
        sums, counts = np.zeros(self.horizon), np.zeros((self.horizon, _BINS), np.int32)
        for chunk in chunks:
            seen, depths = np.zeros((2, self._size(chunk)))
            self._track(chunk, _tally, seen, depths, self.relative, tops, sums, counts)
        return sums, counts

    def bands(self, levels: Sequence[float]) -> Floats:
        """Return the mean and the quantiles of the MDD so far, with a row for each period."""
        pilot = np.empty((self.horizon, self._size(0)))
        self._track(0, _record_mdds, pilot)
        pilot.sort(axis=1)
        quantiles = self._depths(pilot[:, [threshold_rank(p, pilot.shape[1]) - 1 for p in levels]])
        if self.n_paths <= CHUNK:
            return np.column_stack([self._depths(pilot).mean(axis=1), quantiles])
        # The first chunk places each period's bins, with room above its highest quantile. A power
        # of 2 would put that value on an edge, where rounding picks its bin.
        tops, worst = quantiles.max(axis=1), self._depths(pilot[:, -1])
        # Where nearly no path falls, as for cash, that quantile says little about the next chunk's.
        tops = 11 * np.where(100 * tops > worst, tops, np.where(worst > 0, worst, worst[-1] or 1.0))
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


def check_finite(values: Floats) -> Floats:
    """Return simulated values, unless they overflowed."""
    if not np.isfinite(values).all():
        raise DrawdownError(
            "The model exploded: its variance overflowed within the horizon. Use a shorter "
            "horizon, or a model that is less persistent."
        )
    return values


def _binned_quantiles(counts: Ints, levels: Sequence[float], total: int) -> Floats:
    """Return quantiles as shares of each row's top, interpolating within a bin."""
    edges = (_BIN_ORIGIN + (np.arange(_BINS + 1, dtype=np.int64) << _BIN_SHIFT)).view(np.float64)
    rows = np.arange(len(counts))
    reached = np.cumsum(counts, axis=1, dtype=np.int32)
    columns = []
    for level in levels:
        rank = threshold_rank(level, total)
        cell = np.argmax(reached >= rank, axis=1)
        if cell.max() == _BINS - 1:
            raise DrawdownError(
                f"The {level:g} band lies too far out in the tail to be binned. Use "
                "simulate(horizon).quantile(...), which is exact, or a less extreme level."
            )
        inside = 1 - (reached[rows, cell] - rank + 0.5) / counts[rows, cell]
        columns.append(np.where(cell > 0, edges[cell] + inside * np.diff(edges)[cell], 0.0))
    return np.column_stack(columns)


@compiled_kernel
def _sum_periods(steps: Floats, ends: Ints, unfinished: Floats) -> int:
    """Put the sum of each period that ends here in the first rows, and return their number."""
    count = 0
    for t in range(len(steps)):
        for path in range(len(unfinished)):
            unfinished[path] += steps[t, path]
        if ends[t] >= 0:
            for path in range(len(unfinished)):
                steps[count, path], unfinished[path] = unfinished[path], 0.0
            count += 1
    return count


@compiled_kernel
def _track_step(step: Floats, below: Floats, worst: Floats) -> None:
    """Update each path's drawdown and MDD, in the summed level."""
    for path in range(len(step)):
        depth = below[path] - step[path]
        below[path] = depth = 0.0 if depth < 0 else depth
        worst[path] = worst[path] if worst[path] > depth else depth  # NaN spreads, to be noticed.


@compiled_kernel
def _track_steps(steps: Floats, ends: Ints, below: Floats, worst: Floats) -> None:
    """Carry each path's depth and maximum drawdown through a block of steps."""
    for t in range(len(steps)):
        _track_step(steps[t], below, worst)


@compiled_kernel
def _record_mdds(steps: Floats, ends: Ints, below: Floats, worst: Floats, mdds: Floats) -> None:
    """Write each path's maximum drawdown so far, after every step of a block."""
    for t in range(len(steps)):
        _track_step(steps[t], below, worst)
        if ends[t] >= 0:
            for path in range(len(worst)):
                mdds[ends[t], path] = worst[path]


@compiled_kernel
def _tally(
    steps: Floats,
    ends: Ints,
    below: Floats,
    worst: Floats,
    seen: Floats,
    depths: Floats,
    relative: bool,
    tops: Floats,
    sums: Floats,
    counts: Ints,
) -> None:
    """Count each period's MDDs into bins up to its top, and sum their depths."""
    for t in range(len(steps)):
        _track_step(steps[t], below, worst)
        if ends[t] < 0:
            continue
        total, scale, bins = 0.0, 1 / tops[ends[t]], counts[ends[t]]
        for path in range(len(worst)):
            if worst[path] != seen[path]:  # Rare, which spares most exponentials.
                seen[path] = worst[path]
                depths[path] = -math.expm1(-worst[path]) if relative else worst[path]
            total += depths[path]
            cell = (np.float64(depths[path] * scale).view(np.int64) - _BIN_ORIGIN) >> _BIN_SHIFT
            bins[np.uint64(0 if cell < 0 else cell if cell < _BINS else _BINS - 1)] += 1
        sums[ends[t]] += total


@compiled_kernel
def _count_passages(
    steps: Floats,
    ends: Ints,
    below: Floats,
    worst: Floats,
    regained: Floats,
    depth: float,
    breaches: Ints,
    recoveries: Ints,
) -> None:
    """Count, for each period, the paths that have reached `depth`, and those back at a peak."""
    for t in range(len(steps)):
        _track_step(steps[t], below, worst)
        if ends[t] < 0:
            continue
        breached = recovered = 0
        for path in range(len(below)):
            regained[path] = 1.0 if below[path] == 0 else regained[path]
            breached += worst[path] >= depth
            recovered += regained[path] > 0
        breaches[ends[t]] += breached
        recoveries[ends[t]] += recovered


@compiled_kernel
def _track_spells(
    increments: Floats, below: Floats, worst: Floats, ages: Floats, longest: Floats
) -> None:
    """Carry each path's time under water, and its longest, through a block of steps."""
    for t in range(len(increments)):
        _track_step(increments[t], below, worst)
        for path in range(len(below)):
            ages[path] = ages[path] + 1 if below[path] > 0 else 0.0
            longest[path] = max(longest[path], ages[path])

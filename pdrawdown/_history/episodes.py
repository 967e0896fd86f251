"""Episodes: from a peak, through a trough, to recovery."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Flags, Floats, Ints
from .._compiled import kernel
from .._inputs.block import Block
from .._inputs.history import History
from .depths import level_depths, tolerances

NEVER = -1


@dataclass(slots=True)
class Episodes:
    """Falls of a history, by the numbers of their levels. `NEVER` marks what did not happen."""

    peaks: Ints
    troughs: Ints
    recoveries: Ints
    depths: Floats

    def __getitem__(self, chosen: Ints | Flags) -> Episodes:
        fields: tuple[Any, ...] = self.peaks, self.troughs, self.recoveries, self.depths
        return Episodes(*(each[chosen] for each in fields))

    @property
    def recovered(self) -> Flags:
        """Whether each got back to its peak."""
        return self.recoveries != NEVER

    def ends(self, history: History) -> Ints:
        """Return each recovery, or the last level for an open episode."""
        return np.where(self.recovered, self.recoveries, len(history.steps))


@dataclass(slots=True)
class BlockEpisodes:
    """The episodes of a block, column after column, and the column of each.

    `ties` has each column's tolerance, within which two depths are equal.
    """

    block: Block
    ties: Floats
    columns: Ints
    episodes: Episodes

    def __getitem__(self, chosen: Ints | Flags) -> BlockEpisodes:
        return BlockEpisodes(self.block, self.ties, self.columns[chosen], self.episodes[chosen])

    def ends(self) -> Ints:
        """Return each recovery, or the last level for an open episode."""
        episodes = self.episodes
        return np.where(episodes.recovered, episodes.recoveries, self.block.counts[self.columns])

    def sum(self, values: np.ndarray) -> Floats:
        """Add up a value of each episode, by column."""
        return np.bincount(self.columns, values, len(self.ties)).astype(np.float64, copy=False)

    def highest(self, values: np.ndarray) -> Floats:
        """Return the highest of a value of each episode, by column; 0 without episodes."""
        highest = np.zeros(len(self.ties))
        np.maximum.at(highest, self.columns, values.astype(np.float64, copy=False))
        return highest

    def containing(self, columns: Ints, levels: Ints) -> Ints:
        """Return the number of the last episode that began before each of some levels."""
        # One sorted key for both: the column in the high bits, and the level in the low ones.
        keys = (self.columns << 40) + self.episodes.peaks
        numbers = np.searchsorted(keys, (columns << 40) + levels) - 1
        return numbers[numbers >= np.searchsorted(self.columns, columns)]

    def at_least(self, min_depth: float) -> BlockEpisodes:
        """Return those that reach `min_depth`, up to rounding."""
        if not min_depth:
            return self
        return self[self.episodes.depths >= min_depth - self.ties[self.columns]]

    def ranked(self, by: str, top: int | None) -> BlockEpisodes:
        """Return each column's `top` by "depth", "length" or "time". Ties keep time order."""
        order = np.arange(len(self.columns))
        if by == "length":
            order = np.lexsort((self.episodes.peaks - self.ends(), self.columns))
        elif by == "depth":
            ties = np.where(self.ties > 0, self.ties, 1)
            sizes = np.round(self.episodes.depths / ties[self.columns])
            order = np.lexsort((-sizes, self.columns))
        if top is not None:
            ranks = np.arange(len(order)) - np.searchsorted(self.columns, self.columns)
            order = order[ranks < min(top, len(order))]
        return self[order]


def block_episodes(block: Block, at_levels: Floats | None = None) -> BlockEpisodes:
    """Return a block's episodes in time order. `at_levels` are its depths, if they are at hand."""
    lows = level_depths(block) if at_levels is None else at_levels
    highs = level_depths(block, of_highs=True) if block.has_lows else lows
    ties = tolerances(block)
    found, depths = _scan(lows, highs, block.starts, block.stops, ties)
    columns, peaks, troughs, recoveries = found
    return BlockEpisodes(block, ties, columns, Episodes(peaks, troughs, recoveries, depths))


def find_episodes(
    history: History, min_depth: float = 0.0, by: str = "time", top: int | None = None
) -> Episodes:
    """Return the `top` episodes of one history that reach `min_depth`, as `ranked` orders them."""
    found = block_episodes(history.block)
    return found.at_least(min_depth).ranked(by, top).episodes


@kernel
def _scan(
    lows: Floats, highs: Floats, starts: Ints, stops: Ints, ties: Floats
) -> tuple[Ints, Floats]:
    """Find every episode: each stretch in which a column is below its running peak.

    `lows` and `highs` are the drawdowns at each level, with a row for each column, which fills the
    levels from `starts` to `stops`. They differ only for bars: a low sets the depth, but only a
    high can recover. A trough moves only to a low that is deeper by more than the column's `ties`.

    Return four rows (each episode's column, peak, trough and recovery) and the depths. The
    drawdowns [0, 0.1, 0.2, 0] give one episode, with peak 0, trough 2, recovery 3 and depth 0.2.
    """
    count = 0  # A first pass counts the episodes, to size the result.
    for c, (start, stop) in enumerate(zip(starts, stops)):
        low, high = lows[c, start + 1 : stop + 1], highs[c, start:stop]
        for t in range(len(low)):
            count += (high[t] == 0) & (low[t] > 0)
    found, deepest, number = np.empty((4, count), np.int64), np.empty(count), 0
    for c, (start, stop) in enumerate(zip(starts, stops)):
        low, high, tie = lows[c, start : stop + 1], highs[c, start : stop + 1], ties[c]
        t, last = 1, stop - start
        while t <= last:
            if low[t] > 0:
                peak, trough, at_trough, depth = t - 1, t, low[t], low[t]
                while high[np.uint64(t)] > 0 and t < last:
                    t += 1
                    now = low[np.uint64(t)]
                    if now > at_trough + tie:
                        trough, at_trough = t, now
                    depth = now if now > depth else depth
                found[0, number], found[1, number], found[2, number] = c, peak, trough
                found[3, number] = NEVER if high[t] > 0 else t
                deepest[number], number = depth, number + 1
            t += 1
    return found, deepest


def time_under_water(block: Block) -> Floats:
    """Return the steps since the last peak, at each level."""
    at_levels = level_depths(block, of_highs=True)
    out = np.empty(at_levels.shape)
    _count_since_peaks(at_levels, block.starts, block.stops, out)
    return out


@kernel
def _count_since_peaks(at_levels: Floats, starts: Ints, stops: Ints, out: Floats) -> None:
    """Write into `out` how many steps each level lies after its column's last peak.

    `at_levels` has the drawdowns, which are 0 at a peak. So [0, 0.1, 0.2, 0] gives [0, 1, 2, 0].
    """
    for c, (start, stop) in enumerate(zip(starts, stops)):
        depths, ages, age = at_levels[c, start : stop + 1], out[c, start:], 0
        for t in range(len(depths)):
            age = 0 if depths[t] == 0 else age + 1
            ages[t] = age

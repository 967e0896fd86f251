"""Episodes: from a peak, through a trough, to recovery."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats, Ints
from .._compiled import kernel
from .._inputs.history import History
from .._inputs.spans import first_rows_within
from .._inputs.windows import Length
from .._warn import show
from .depths import depths, depths_of_highs, tolerance

NEVER = -1


@dataclass(slots=True)
class Episodes:
    """Falls of a history, by the numbers of their levels. `NEVER` marks what did not happen."""

    peaks: Ints
    troughs: Ints
    recoveries: Ints
    depths: Floats

    def __getitem__(self, chosen: Ints | Flags) -> Episodes:
        return Episodes(
            self.peaks[chosen], self.troughs[chosen], self.recoveries[chosen], self.depths[chosen]
        )

    @property
    def recovered(self) -> Flags:
        """Whether each got back to its peak."""
        return self.recoveries != NEVER

    def ends(self, history: History) -> Ints:
        """Return each recovery, or the last level for an open episode."""
        return np.where(self.recovered, self.recoveries, len(history.steps))


def find_episodes(history: History, min_depth: float = 0.0) -> Episodes:
    """Return the episodes of at least `min_depth`, in time order."""
    lows, tie = depths(history), tolerance(history)
    highs = lows if history.dips is history.steps else depths_of_highs(history)
    episodes = Episodes(*_scan(lows, highs, tie))
    return at_least(episodes, min_depth, tie)


def at_least(episodes: Episodes, min_depth: float, tie: float) -> Episodes:
    """Return the falls that reach `min_depth`, up to rounding."""
    return episodes[episodes.depths >= min_depth - tie] if min_depth else episodes


@kernel
def _scan(lows: Floats, highs: Floats, tie: float) -> tuple[Ints, Ints, Ints, Floats]:
    count = 0
    for t in range(1, len(lows)):
        count += highs[t - 1] == 0 and lows[t] > 0
    peaks, troughs = np.empty(count, np.int64), np.empty(count, np.int64)
    recoveries, deepest = np.full(count, NEVER), np.zeros(count)
    number = -1
    for t in range(1, len(lows)):
        if highs[t - 1] == 0:
            if lows[t] == 0:
                continue
            number += 1
            peaks[number], troughs[number] = t - 1, t
        elif lows[t] > lows[troughs[number]] + tie:
            troughs[number] = t
        deepest[number] = max(deepest[number], lows[t])
        if highs[t] == 0:
            recoveries[number] = t
    return peaks, troughs, recoveries, deepest


def rank_episodes(history: History, episodes: Episodes, by: str) -> Ints:
    """Return the order that puts the deepest, or the longest, first. Ties keep time order."""
    if by == "length":
        return np.argsort(episodes.peaks - episodes.ends(history), kind="stable")
    return np.argsort(-np.round(episodes.depths / (tolerance(history) or 1.0)), kind="stable")


def episode_columns(history: History, episodes: Episodes) -> dict[str, object]:
    """Return the labels and durations that every table of episodes has."""
    no_fall = episodes.peaks == NEVER
    return {
        "peak": history.level_labels(episodes.peaks),
        "trough": history.level_labels(episodes.troughs),
        "recovery": history.level_labels(episodes.recoveries),
        "depth": episodes.depths,
        "to_trough": pd.arrays.IntegerArray(episodes.troughs - episodes.peaks, no_fall),
        "to_recovery": pd.arrays.IntegerArray(
            episodes.recoveries - episodes.troughs, ~episodes.recovered
        ),
    }


def episode_table(history: History, episodes: Episodes) -> pd.DataFrame:
    """Return a row for each episode."""
    ends = episodes.ends(history)
    columns = episode_columns(history, episodes)
    columns["length"] = pd.arrays.IntegerArray(ends - episodes.peaks, np.zeros(len(ends), bool))
    columns["recovered"] = episodes.recovered
    if history.timeline.times is not None and history.timeline.points.dtype.kind not in "iuf":
        rows = history.level_rows(episodes.peaks), history.level_rows(ends)
        columns["elapsed"] = _elapsed(history.timeline.times, *rows)
    return pd.DataFrame(columns, copy=False)


def _elapsed(times: pd.DatetimeIndex, first_rows: Ints, last_rows: Ints) -> np.ndarray:
    """Return the time between rows: by the wall clock from a day up, so that days stay whole."""

    def between(stamps: np.ndarray) -> np.ndarray:
        return np.where(
            first_rows < 0, np.timedelta64("NaT", "s"), stamps[last_rows] - stamps[first_rows]
        )

    wall = between(times.tz_localize(None).to_numpy())
    if times.tz is None:
        return wall
    instants = between(times.tz_convert(None).to_numpy())
    return np.where(wall >= np.timedelta64(1, "D"), wall, instants)


def time_under_water(history: History) -> Ints:
    """Return the steps since the last peak, at each level."""
    levels = np.arange(len(history.steps) + 1)
    return levels - np.maximum.accumulate(np.where(depths_of_highs(history) == 0, levels, 0))


def first_stop(history: History, depth: float | None, duration: Length | None) -> int:
    """Return the first level that is `depth` deep or `duration` past its peak, else NEVER."""
    fires = np.zeros(len(history.steps) + 1, bool)
    if depth is not None:
        falls = depths(history)
        fires |= (falls > 0) & (falls >= depth - tolerance(history))
    if isinstance(duration, int):
        fires |= time_under_water(history) >= duration
    elif duration is not None:
        times = history.timeline[history.rows].require_times(f"duration={show(duration)}, a span,")
        # A peak before the first label has no date, so its clock starts at that label.
        times = times if history.anchored else times.insert(0, times[0])
        peaks = np.arange(len(times)) - time_under_water(history)
        fires |= peaks < first_rows_within(times, duration)
    return int(np.argmax(fires)) if fires.any() else NEVER

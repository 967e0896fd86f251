"""Episodes as tables, with the caller's labels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Ints
from .._time.timeline import Timeline
from .episodes import NEVER, BlockEpisodes, Episodes


class EpisodeRows(NamedTuple):
    """Episodes with the timeline's row of each peak, trough, recovery and end."""

    counts: Ints  # By column.
    episodes: Episodes
    lengths: Ints
    rows: Ints

    @classmethod
    def of(cls, found: BlockEpisodes) -> EpisodeRows:
        """Place the episodes of a block."""
        block, episodes, ends = found.block, found.episodes, found.ends()
        levels = np.array([episodes.peaks, episodes.troughs, episodes.recoveries, ends])
        counts = np.bincount(found.columns, minlength=len(block.names))
        return cls(counts, episodes, ends - episodes.peaks, block.level_rows(found.columns, levels))

    @classmethod
    def joined(cls, parts: list[EpisodeRows]) -> EpisodeRows:
        """Join those of several blocks."""
        if len(parts) == 1:
            return parts[0]
        counts, episodes, lengths, rows = zip(*parts)
        fields = zip(*((e.peaks, e.troughs, e.recoveries, e.depths) for e in episodes))
        whole = Episodes(*map(np.concatenate, fields))
        return cls(np.concatenate(counts), whole, np.concatenate(lengths), np.hstack(rows))


def episode_columns(timeline: Timeline, episodes: Episodes, rows: Ints) -> dict[str, object]:
    """Return what every table of episodes has, given the rows of peaks, troughs and recoveries."""
    peaks, troughs, recoveries = episodes.peaks, episodes.troughs, episodes.recoveries
    return {
        **dict(zip(("peak", "trough", "recovery"), map(timeline.take, rows))),
        "depth": episodes.depths,
        "to_trough": pd.arrays.IntegerArray(troughs - peaks, peaks == NEVER),
        "to_recovery": pd.arrays.IntegerArray(recoveries - troughs, ~episodes.recovered),
    }


def episode_table(timeline: Timeline, placed: EpisodeRows) -> pd.DataFrame:
    """Return a row for each episode."""
    columns = episode_columns(timeline, placed.episodes, placed.rows)
    columns["length"] = pd.arrays.IntegerArray(placed.lengths, np.zeros(len(placed.lengths), bool))
    columns["recovered"] = placed.episodes.recovered
    if timeline.times is not None and timeline.points.dtype.kind not in "iuf":
        columns["elapsed"] = _elapsed(timeline.times, placed.rows[0], placed.rows[-1])
    return pd.DataFrame(columns, copy=False)


def _elapsed(times: pd.DatetimeIndex, first_rows: Ints, last_rows: Ints) -> np.ndarray:
    """Return the time between rows: by the wall clock from a day up, so that days stay whole."""

    def between(stamps: np.ndarray) -> np.ndarray:
        elapsed = stamps[last_rows] - stamps[first_rows]
        return np.where(first_rows < 0, np.timedelta64("NaT", "s"), elapsed)

    wall = between(times.tz_localize(None).to_numpy())
    if times.tz is None:
        return wall
    instants = between(times.tz_convert(None).to_numpy())
    return np.where(wall >= np.timedelta64(1, "D"), wall, instants)

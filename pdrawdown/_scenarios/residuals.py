"""The assets' residuals in one table, so that a newcomer does not cut the others' history short.

Before an asset began, its residuals are what a regression on its nearest older assets gives, plus
that regression's own errors. So its correlations are those of the dates that it shares, and the
others keep their crashes.
"""

import numpy as np

from .._arrays import Flags, Floats, Ints
from .._time.cadence import Cadence
from .._time.timeline import Timeline
from .margins import Margin

_SAME_CALENDAR = 0.06
_MOST_REGRESSORS, _DATES_FOR_A_REGRESSOR = 10, 20


def residual_table(margins: list[Margin], timeline: Timeline) -> Floats:
    """Return standardised residuals, assets by dates, with NaN on holidays."""
    starts = np.array([margin.rows[0] for margin in margins])
    first = _first_row(starts, timeline)
    table = np.full((len(margins), len(timeline.labels) - first), np.nan)
    for row, margin in zip(table, margins):
        kept = margin.rows >= first
        row[margin.rows[kept] - first] = margin.residuals[kept]
    order = np.argsort(starts, kind="stable")
    shut, table = np.isnan(table[order]), np.nan_to_num(table[order])
    for rank, start in enumerate(starts[order] - first):
        if rank and start > 0:
            _extend_back(table[: rank + 1], shut[: rank + 1], start)
    return np.where(shut, np.nan, table)[np.argsort(order)]


def _first_row(starts: Ints, timeline: Timeline) -> int:
    """Return the earliest start since which a year has had as many rows as it has today."""
    *earlier, first = np.unique(starts).tolist()
    today = Cadence(timeline[first:].times).periods_per_year if earlier else None
    for start in reversed(earlier):
        since = Cadence(timeline[start:].times).periods_per_year
        if today and since and abs(since / today - 1) > _SAME_CALENDAR:
            break
        first = start
    return int(first)


def _extend_back(table: Floats, shut: Flags, start: int) -> None:
    """Fill the last asset's dates before `start`, from the other assets."""
    older, newcomer, traded = table[:-1], table[-1], start + np.flatnonzero(~shut[-1, start:])
    known = older[:, traded]
    likeness = np.abs(known @ newcomer[traded]) / (np.linalg.norm(known, axis=1) + 1e-12)
    count = min(len(traded) // _DATES_FOR_A_REGRESSOR, _MOST_REGRESSORS)
    nearest = np.argsort(-likeness, kind="stable")[:count]
    slopes = np.linalg.lstsq(known[nearest].T, newcomer[traded], rcond=1e-6)[0]
    explained = slopes @ older[nearest]
    # Each early date borrows a later one's error and holiday. Weekends borrow from weekends, as
    # the asset with the most similar calendar shows them.
    guide = shut[np.argmax((shut[:-1, start:] == shut[-1, start:]).sum(axis=1))]
    donors = np.resize(np.arange(start, len(newcomer)), start)
    for state in (False, True):
        if len(alike := start + np.flatnonzero(guide[start:] == state)):
            early = np.flatnonzero(guide[:start] == state)
            donors[early] = np.resize(alike, len(early))
    shut[-1, :start] = shut[-1, donors]
    filled = explained[:start] + (newcomer - explained)[donors]
    newcomer[:start] = np.where(shut[-1, :start], 0.0, filled)

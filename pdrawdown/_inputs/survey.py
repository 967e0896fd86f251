"""One pass over a table, which finds what the checks on its columns need."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._compiled import kernel


class Survey(NamedTuple):
    """For each column: its range, and where its values and its gaps lie.

    Attributes
    ----------
    firsts, stops
        The first row with a value, and the row after the last.
    counts
        The number of values.
    gaps, single_gaps
        The number of runs of missing rows between values, and of those that are one row long.
    """

    lowest: Floats
    highest: Floats
    firsts: Ints
    stops: Ints
    counts: Ints
    gaps: Ints
    single_gaps: Ints


def survey_columns(values: Floats) -> Survey:
    """Survey values that have a row for each column."""
    # NaN spreads through min and max, so these two passes clear an ordinary column.
    lowest = np.minimum.reduce(values, axis=1, initial=np.inf)
    highest = np.maximum.reduce(values, axis=1, initial=-np.inf)
    places = np.zeros((5, len(values)), np.int64)
    places[1:3] = values.shape[1]
    for column in np.flatnonzero(np.isnan(lowest)):
        lowest[column], highest[column], *places[:, column] = _survey(np.array(values[column]))
    return Survey(lowest, highest, *places)


@kernel
def _survey(values: Floats) -> tuple[float, float, int, int, int, int, int]:
    lowest, highest = np.inf, -np.inf
    first = stop = count = gaps = single_gaps = 0
    for row, value in enumerate(values):
        if value == value:
            lowest, highest = min(lowest, value), max(highest, value)
            if not count:
                first = row
            elif row > stop:
                gaps, single_gaps = gaps + 1, single_gaps + (row == stop + 1)
            stop, count = row + 1, count + 1
    return lowest, highest, first, stop, count, gaps, single_gaps

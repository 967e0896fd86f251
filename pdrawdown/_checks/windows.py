"""Windows that count rows, where the rows' frequency makes that unlikely to be what is meant."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from .._inputs.block import Block
from .._time.cadence import Cadence, coarse_spacing
from .._time.frequency import spacing_faults, ticks_in_a_day
from .._time.spans import Length
from .._time.timeline import Timeline
from .._warn import warn

_DAILY = pd.offsets.Day, pd.offsets.BusinessDay


def doubt_window(steps: Timeline, window: object, columns: Iterable[Hashable] = ()) -> None:
    """Warn if a window counts rows, and the frequency of these rows makes that misleading."""
    if not isinstance(window, int) or window > len(steps.labels):
        return  # A span suits any frequency, and a window that is too long raises its own error.
    if misfit := Cadence(steps.times).misfit(window):
        warn(*misfit, columns=columns)


def doubt_windows(block: Block, window: Length | None) -> None:
    """Do as `doubt_window` for each column of a block, with one pass over their dates."""
    times = block.timeline.times
    if times is None or not isinstance(window, int) or window == 1:
        return
    if type(freq := times.freq) in _DAILY and freq.n == 1 and not block.packed:
        return
    coarse = coarse_spacing(window, ticks_in_a_day(times))
    faults, any_fault = spacing_faults(
        block.at_places(times.asi8), block.starts, block.stops, block.row_stops, coarse
    )
    if not any_fault:
        return
    faults[block.counts < window] = 0
    for fault in np.unique(faults[faults > 0]):
        columns = np.flatnonzero(faults == fault).tolist()
        doubt_window(block.step_timeline(columns[0]), window, [block.names[c] for c in columns])

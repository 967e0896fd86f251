"""What happened in given periods."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._inputs.history import History
from .._time.periods import Placed
from .depths import depths_of_steps
from .episodes import NEVER
from .window_episodes import summed_levels


def stress_table(history: History, periods: Placed) -> pd.DataFrame:
    """Return each period's return and MDD, and when its starting level was regained."""
    returns, relative = history.returns(), history.relative
    levels, _, tie = summed_levels(
        history.closes if isinstance(history.closes, History) else history
    )
    gains, mdds, recoveries = [], [], []
    for start, end in zip(periods.starts, periods.ends):
        inside = slice(start, end)
        gains.append(np.prod(1 + returns[inside]) - 1 if relative else returns[inside].sum())
        mdds.append(
            depths_of_steps(history.steps[inside], history.low_steps[inside], relative).max()
        )
        # A period that ends at a loss recovers after its end; any other, after its lowest point.
        regained = levels >= levels[start] - tie
        low = start + int(np.argmin(levels[start : end + 1])) if regained[end] else end
        recoveries.append(low + int(np.argmax(regained[low:])) if regained[low:].any() else NEVER)
    columns = {
        "start": history.level_labels(periods.starts),
        "end": history.level_labels(periods.ends),
        "return": np.array(gains, np.float64),
        "mdd": np.array(mdds, np.float64),
        "recovery": history.level_labels(np.array(recoveries, np.int64)),
    }
    return pd.DataFrame(columns, periods.names)

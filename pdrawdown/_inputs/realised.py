"""The drawdowns that followed a forecast."""

from typing import Any

import numpy as np
import pandas as pd

from .._arrays import Floats
from .._warn import show_all
from ..errors import DataError
from .options import Options
from .source import read_table

_CURE = "Pass depths, one for each step, as later_returns.dd.drawdown() gives them."


def read_realised(realised: Any, names: pd.Index, horizon: int, relative: bool) -> Floats:
    """Return the running MDD up to the horizon, with a row for each of the forecast's columns."""
    if np.ndim(realised) not in (1, 2) or not len(realised):
        raise DataError("realised is not a sequence of values.", _CURE)
    frame = pd.DataFrame(realised)
    if len(names) > 1 and isinstance(realised, pd.DataFrame) and not frame.columns.equals(names):
        if absent := [name for name in names if name not in frame.columns]:
            raise DataError(f"realised has no column {show_all(absent)}.", _CURE)
        frame = frame[names]
    if frame.shape[1] != len(names):
        raise DataError(f"realised has {frame.shape[1]} columns, not {len(names)}.", _CURE)
    depths = read_table(frame, Options("pnl")).values
    if (depths < 0).any() or (relative and (depths > 1).any()):
        raise DataError("realised has values that are no depths, such as returns.", _CURE)
    # A gap is no step, as in the history that the model was fitted to.
    columns = [np.maximum.accumulate(series[~np.isnan(series)][:horizon]) for series in depths]
    if len(names) > 1 and (shortest := min(map(len, columns))) < horizon:
        raise DataError(
            f"realised covers {shortest} steps, but several columns are compared at the horizon.",
            f"Pass horizon={shortest}, or chart one column.",
        )
    return np.array(columns)

"""Drawdown risk for pandas. Importing this puts a ``.dd`` accessor on Series and DataFrames."""

import pandas as _pd

from . import datasets
from ._accessor import DrawdownAccessor, dd
from .distribution import Distribution
from .errors import (
    ConvergenceError,
    DataError,
    DrawdownError,
    DrawdownWarning,
    InfeasibleError,
    TooShortError,
)

__version__ = "0.1.0"

__all__ = [
    "ConvergenceError",
    "DataError",
    "Distribution",
    "DrawdownAccessor",
    "DrawdownError",
    "DrawdownWarning",
    "InfeasibleError",
    "TooShortError",
    "datasets",
    "dd",
]

_pd.api.extensions.register_series_accessor("dd")(DrawdownAccessor)
_pd.api.extensions.register_dataframe_accessor("dd")(DrawdownAccessor)

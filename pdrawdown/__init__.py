"""Drawdown risk for pandas. Importing this puts a ``.dd`` accessor on Series and DataFrames."""

import pandas as _pd

from . import _moved, datasets, models, rules, theory  # noqa: F401
from ._accessor import DrawdownAccessor, DrawdownPlots, dd
from ._files import read, read_prices
from ._portfolio.allocation import Allocation
from ._portfolio.walk_forward import WalkForward
from ._report.output import Page
from ._scenarios.scenarios import Scenarios
from .distribution import Distribution
from .errors import (
    ConvergenceError,
    DataError,
    DrawdownError,
    DrawdownWarning,
    InfeasibleError,
    TooShortError,
)
from .models import Forecast
from .models._selection import Selection
from .rules._replay import Control

__version__ = "0.4.0"

__all__ = [
    "Allocation",
    "Control",
    "ConvergenceError",
    "DataError",
    "Distribution",
    "DrawdownAccessor",
    "DrawdownError",
    "DrawdownPlots",
    "DrawdownWarning",
    "Forecast",
    "InfeasibleError",
    "Page",
    "Scenarios",
    "Selection",
    "TooShortError",
    "WalkForward",
    "datasets",
    "dd",
    "models",
    "read",
    "read_prices",
    "rules",
    "theory",
]

_pd.api.extensions.register_series_accessor("dd")(DrawdownAccessor)
_pd.api.extensions.register_dataframe_accessor("dd")(DrawdownAccessor)


def __getattr__(name: str) -> object:
    if name == "skfolio":  # On first use only, since it needs an extra.
        from importlib import import_module

        return import_module(".skfolio", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

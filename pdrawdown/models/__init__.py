"""What could happen: shocks, processes, and the drawdowns of their simulated paths."""

from ._auto import TwoSpeedGarch
from ._backtest import BandBacktest
from ._bootstrap import Bootstrap
from ._fitted import FittedModel
from ._forecast import Forecast
from ._garch import Brownian, Garch
from ._model import Model
from ._pearson import Pearson
from ._shocks import Empirical, Normal, Shocks, SkewT, StudentT
from ._stochastic_volatility import StochasticVolatility

__all__ = [
    "BandBacktest",
    "Bootstrap",
    "Brownian",
    "Empirical",
    "FittedModel",
    "Forecast",
    "Garch",
    "Model",
    "Normal",
    "Pearson",
    "Shocks",
    "SkewT",
    "StochasticVolatility",
    "StudentT",
    "TwoSpeedGarch",
]

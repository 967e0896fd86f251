"""Every method that computes. The charts and the report are built on these."""

from .base import Labelled, Scalar
from .calendars import CalendarMethods
from .ced import CedMethods
from .data import DataMethods
from .episodes import EpisodeMethods
from .forecasts import ForecastMethods
from .models import ModelMethods
from .portfolios import PortfolioMethods
from .rules import RuleMethods
from .tables import TableMethods
from .theory import TheoryMethods


class Methods(
    DataMethods[Scalar, Labelled],
    CalendarMethods[Scalar, Labelled],
    CedMethods[Scalar, Labelled],
    EpisodeMethods[Scalar, Labelled],
    TableMethods[Scalar, Labelled],
    PortfolioMethods[Scalar, Labelled],
    RuleMethods[Scalar, Labelled],
    ForecastMethods[Scalar, Labelled],
    ModelMethods[Scalar, Labelled],
    TheoryMethods[Scalar, Labelled],
):
    """The methods of all topics."""

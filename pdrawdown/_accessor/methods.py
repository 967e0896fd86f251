"""Every method that computes. The charts and the report are built on these."""

from .audit import AuditMethods
from .base import Labelled, Scalar
from .benchmarks import BenchmarkMethods
from .causes import CauseMethods
from .closed_forms import ClosedFormMethods
from .depths import DepthMethods
from .episodes import EpisodeMethods
from .forecasts import ForecastMethods
from .frequencies import FrequencyMethods
from .mandates import MandateMethods
from .measures import MeasureMethods
from .outlook import OutlookMethods
from .returns import ReturnMethods
from .summaries import SummaryMethods
from .walks import WalkMethods


class Methods(
    ReturnMethods[Scalar, Labelled],
    AuditMethods[Scalar, Labelled],
    DepthMethods[Scalar, Labelled],
    FrequencyMethods[Scalar, Labelled],
    EpisodeMethods[Scalar, Labelled],
    MeasureMethods[Scalar, Labelled],
    SummaryMethods[Scalar, Labelled],
    BenchmarkMethods[Scalar, Labelled],
    CauseMethods[Scalar, Labelled],
    MandateMethods[Scalar, Labelled],
    WalkMethods[Scalar, Labelled],
    ForecastMethods[Scalar, Labelled],
    OutlookMethods[Scalar, Labelled],
    ClosedFormMethods[Scalar, Labelled],
):
    """The methods of all topics."""

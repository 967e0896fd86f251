"""Columns against a benchmark, over the periods that they share with it."""

import numpy as np

from .._arrays import Floats
from .._checks.windows import doubt_window
from .._inputs.shared_dates import SharedPeriods
from .._optimiser.measures import MEASURES
from .._time.cadence import Cadence
from .._time.spans import Length
from .._warn import show, warn
from ..errors import DataError


def active_returns(returns: Floats, benchmark: Floats, shared: SharedPeriods) -> Floats:
    """Return some columns' returns relative to a benchmark's: their ratio, or their difference."""
    if not shared.other.relative:
        return returns - benchmark
    if benchmark.min() <= -1:
        date = show(shared.timeline.points[int(np.argmin(benchmark))])
        cause = f"The benchmark is ruined at row {date}, and nothing is relative to zero."
        raise DataError(cause, "Cut the history before that row, or pass compound=False.")
    active = returns - benchmark
    return np.divide(active, 1 + benchmark, out=active)


def drawdown_betas(
    returns: Floats,
    benchmark: Floats,
    shared: SharedPeriods,
    risk: str,
    alpha: float,
    window: Length | None,
) -> Floats | float:
    """Return what some columns lost in the falls that make up a benchmark's risk, over its loss."""
    timeline, relative = shared.timeline, shared.other.relative
    stated = None if timeline.times is not None else shared.history.options.periods_per_year
    if risk == "ced":
        doubt_window(timeline, window)
    measure = MEASURES[risk](timeline, alpha, Cadence(timeline.times, stated).window(window))
    falls = measure.falls(benchmark, relative).listed()
    if falls.value:
        return falls.losses(returns, relative) / falls.value
    warn(
        "flat_benchmark",
        "The benchmark has no drawdown on the shared dates, so there is no beta.",
        "The beta is NaN. Pass a longer history, or another benchmark.",
    )
    return np.nan

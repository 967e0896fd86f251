"""Joint paths of several assets from today, by filtered historical simulation.

The method is that of Barone-Adesi, Giannopoulos and Vosper (1999), on the ``"auto"`` model. Each
asset is fitted to its own history (`margins`). Each step of a path draws one date, and gives every
asset its shock of that date, so that assets crash together as they did (`dependence`). Each asset
then follows its own recursion from today's state (`recursion`), with a drift and a scale that
differ from path to path.
"""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arguments import check_count
from .._arrays import Floats
from .._inputs.assets import Assets, Universe
from .._parallel import Seed, root_seed, run, stream
from .._time.cadence import Cadence
from .._time.frequency import no_calendar
from ..errors import DrawdownError
from ..models._auto import TwoSpeedGarch
from ..models._blas import one_blas_thread
from ..models._engine import check_finite
from ..models._expected_return import warn_if_rate_for_money
from ..models._fitting import DAILY
from ..models._model import check_size
from ..models._shocks import MOST_SAMPLED
from .dependence import joint_shocks, square_root
from .margins import FEWEST_RETURNS, Cash, Margin, fit_margins
from .recursion import WIDTH, set_mean, write_paths
from .residuals import residual_table

_COMMON_SCALE = 0.5  # The correlation of the scales of unrelated assets. That of twins is 1.
_INLINE_CELLS = 1e6
_CALENDAR_SPAN = pd.Timedelta(days=5 * 365)
# A variance that runs away leaves simple returns no finite mean, and one such path would steer an
# optimiser. So a period's volatility stops at this level, or at this multiple of the asset's own.
_WILD_VOLATILITY, _WILD_MULTIPLE = 0.15, 3


def joint_returns(
    universe: Universe, horizon: int, n_paths: int, expected: Floats | None, seed: Seed
) -> Floats:
    """Return simple returns or money, assets by paths by steps.

    `expected` is each asset's annual arithmetic mean, or None to leave that to its model.
    """
    assets, periods = universe.assets, cadence_today(universe).periods_per_year
    shape = _checked_shape(len(assets.names), n_paths, horizon)
    rng, relative = stream(root_seed(seed)), assets.options.relative
    if expected is not None:
        if periods is None:
            raise no_calendar(assets.timeline.times)
        for annual, returns in zip(expected.tolist(), assets.returns):
            warn_if_rate_for_money(annual, returns)
    periods = periods or DAILY
    means = [None] * shape[0] if expected is None else (expected / periods).tolist()
    with one_blas_thread():
        margins = fit_margins(universe, periods)
        risky = {asset: each for asset, each in enumerate(margins) if isinstance(each, Margin)}
        if risky:
            residuals = residual_table(list(risky.values()), assets.timeline)
            shocks, correlation = joint_shocks(residuals, periods, rng)
            drifts = _normals(rng, correlation, n_paths)
            scales = _normals(rng, _COMMON_SCALE + (1 - _COMMON_SCALE) * correlation**2, n_paths)
    out = np.empty(shape)
    for paths, margin, mean in zip(out, margins, means):
        if isinstance(margin, Cash):
            paths[:] = margin.rate if mean is None else mean
    if not risky:
        return out
    dates = rng.integers(
        shocks.shape[1], size=(-(-n_paths // WIDTH), horizon * WIDTH), dtype=np.uint32
    )
    tasks = [
        partial(
            _simulate,
            margin.process,
            shocks=shocks[row],
            drifts=drifts[row],
            scales=scales[row],
            dates=dates,
            mean=means[asset],
            relative=relative,
            out=out[asset],
        )
        for row, (asset, margin) in enumerate(risky.items())
    ]
    list(run(tasks, "inline" if out.size < _INLINE_CELLS else "blocks", "simulating"))
    return out


def joint_returns_of(
    assets: Assets, horizon: int, n_paths: int, expected: Floats | None, seed: Seed
) -> Floats:
    """Return `joint_returns` for a sample without gaps."""
    count, length = assets.returns.shape
    universe = Universe(assets, np.zeros(count, np.int64), np.full(count, length), None)
    return joint_returns(universe, horizon, n_paths, expected, seed)


def cadence_today(universe: Universe) -> Cadence:
    """Return the pace of a path: that of the table's rows of late, with every asset in it."""
    assets, start = universe.assets, universe.starts.max()
    if (times := assets.timeline.times) is not None:
        start = max(start, times.searchsorted(times[-1] - _CALENDAR_SPAN))
    start = max(min(start, assets.returns.shape[1] - FEWEST_RETURNS), 0)
    return Cadence(assets.timeline[start:].times, assets.options.periods_per_year)


def past_annual_means(universe: Universe) -> Floats:
    """Return each asset's arithmetic mean for a year, over its own history."""
    lives = (universe.assets.during(*life) for life in zip(universe.starts, universe.stops))
    return np.array(
        [life.returns[n].mean() * life.cadence.require_year() for n, life in enumerate(lives)]
    )


def _checked_shape(count: int, n_paths: int, horizon: int) -> tuple[int, int, int]:
    horizon, n_paths = check_count("horizon", horizon), check_count("n_paths", n_paths)
    if (cells := count * n_paths * horizon) > MOST_SAMPLED:
        most = MOST_SAMPLED // (count * horizon)
        cure = f"Pass n_paths={most} or fewer, or use" if most else "Use"
        raise DrawdownError(
            f"Assets x n_paths x horizon is {cells:,} cells, beyond the limit of "
            f"{MOST_SAMPLED:,}. {cure} a shorter horizon or fewer assets."
        )
    check_size(horizon, n_paths)
    return count, n_paths, horizon


def _normals(rng: np.random.Generator, correlation: Floats, n_paths: int) -> Floats:
    return square_root(correlation) @ rng.standard_normal((len(correlation), n_paths))


def _simulate(
    process: TwoSpeedGarch,
    shocks: Floats,
    drifts: Floats,
    scales: Floats,
    dates: NDArray[np.uint32],
    mean: float | None,
    relative: bool,
    out: Floats,
) -> None:
    """Write one asset's paths. `drifts` and `scales` are standard normal, one for each path."""
    if mean is not None:
        process = process._shifted(0.0, relative)
    model = process._stable_parameters(float(np.nanmean(np.minimum(shocks, 0) ** 2)))
    usual = max(process.long_run_variance, process.next_variance)
    ceiling = max(_WILD_VOLATILITY**2, _WILD_MULTIPLE**2 * usual) if relative else np.inf
    write_paths(model, ceiling, process._states_from(drifts, scales), shocks, dates, relative, out)
    check_finite(out.sum(axis=1))
    if mean is not None:
        set_mean(out, mean, relative)

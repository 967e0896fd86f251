"""Joint paths of several assets from today, by filtered historical simulation.

The method is that of Barone-Adesi, Giannopoulos and Vosper (1999), on the ``"auto"`` model. Each
asset is fitted to its own history (`margins`). Each step of a path draws one date, and gives every
asset its shock of that date, so that assets crash together as they did (`dependence`). Each asset
then follows its own recursion from today's state, as in a forecast, with a drift and a scale that
differ from path to path. An asset that closely tracks another is simulated as their spread
(`relatives`).
"""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import check_count
from .._arrays import Floats, Ints
from .._blas import one_blas_thread
from .._inputs.assets import Universe
from .._parallel import Seed, root_seed, run, stream
from .._time.cadence import Cadence
from .._time.frequency import no_calendar
from ..errors import DrawdownError
from ..models._auto import TwoSpeedGarch, step_two_speed
from ..models._engine import check_finite, step_blocks
from ..models._expected_return import warn_if_rate_for_money
from ..models._fitting import DAILY
from ..models._model import check_size
from ..models._shocks import MOST_SAMPLED
from .dependence import joint_shocks, square_root
from .margins import FEWEST_RETURNS, Cash, Margin, fit_margins
from .relatives import find_links, traded_rows
from .residuals import residual_table

_COMMON_SCALE = 0.5  # The correlation of the scales of unrelated assets. That of twins is 1.
_INLINE_CELLS = 1e6
_CALENDAR_SPAN = pd.Timedelta(days=5 * 365)
_BLOCK_CELLS, _FEWEST_STEPS = 2**16, 16  # A block of steps stays in the processor's cache.
_SAME_ASSET = 0.99  # The correlation from which two assets' past means should agree.
_ALL_BUT_RUINED = -1 + 1e-9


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
    year = max(round(periods), 1)
    with one_blas_thread():
        margins, links = fit_margins(universe, periods)
        risky = {asset: each for asset, each in enumerate(margins) if isinstance(each, Margin)}
        if risky:
            residuals = residual_table(list(risky.values()), assets.timeline)
            shocks, correlation = joint_shocks(residuals, periods, rng)
            doubts = _doubts(correlation, math.ceil(horizon / year), n_paths, rng)
    means: list[Any] = [None] * shape[0] if expected is None else (expected / periods).tolist()
    for link in reversed(links) if expected is not None else ():
        means[link.child] -= link.beta * means[link.parent]
    out = np.empty(shape)
    for paths, margin, mean in zip(out, margins, means):
        if isinstance(margin, Cash):
            paths[:] = margin.rate if mean is None else mean
    if risky:
        dates = rng.integers(shocks.shape[1], size=(horizon, n_paths), dtype=np.int32)
        simulate = partial(_simulate, dates=dates, year=year, relative=relative)
        tasks = [
            partial(simulate, margin.process, shocks[row], doubts[row], means[asset], out[asset])
            for row, (asset, margin) in enumerate(risky.items())
        ]
        list(run(tasks, "inline" if out.size < _INLINE_CELLS else "blocks", "simulating"))
    for link in links:
        out[link.child] += link.beta * out[link.parent]
        if relative:
            np.maximum(out[link.child], _ALL_BUT_RUINED, out=out[link.child])
    return out


def cadence_today(universe: Universe) -> Cadence:
    """Return the pace of a path: that of the table's rows of late, with every asset in it."""
    assets, start = universe.assets, universe.starts.max()
    if (times := assets.timeline.times) is not None:
        start = max(start, times.searchsorted(times[-1] - _CALENDAR_SPAN))
    start = max(min(start, assets.returns.shape[1] - FEWEST_RETURNS), 0)
    return Cadence(assets.timeline[start:].times, assets.options.periods_per_year)


def past_annual_means(universe: Universe) -> Floats:
    """Return each asset's arithmetic mean for a year, over its own history.

    One that all but copies an older asset takes its mean from that, as if they had the same dates.
    """
    lives = [universe.assets.during(*life) for life in zip(universe.starts, universe.stops)]
    years = [life.cadence.require_year() for life in lives]
    means = np.array([life.returns[n].mean() for n, life in enumerate(lives)]) * years
    if universe.gaps is not None:
        for link in find_links(universe.assets, traded_rows(universe), _SAME_ASSET):
            spread = link.spread.mean() * years[link.child]
            means[link.child] = link.beta * means[link.parent] + spread
    return means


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


def _doubts(correlation: Floats, years: int, n_paths: int, rng: np.random.Generator) -> Floats:
    """Return normal draws for the drifts and the scales: assets by years by those two by paths."""
    of_scales = _COMMON_SCALE + (1 - _COMMON_SCALE) * correlation**2
    roots = np.array([square_root(correlation), square_root(of_scales)])
    normals = rng.standard_normal((years, 2, len(correlation), n_paths))
    return (roots @ normals).transpose(2, 0, 1, 3)


def _simulate(
    process: TwoSpeedGarch,
    shocks: Floats,
    doubts: Floats,
    mean: float | None,
    out: Floats,
    *,
    dates: Ints,
    year: int,
    relative: bool,
) -> None:
    """Write one asset's returns, paths by steps. `dates`, steps by paths, picks its shocks."""
    if mean is not None:
        process = process._shifted(0.0, relative)
    model = process._stable_parameters(float(np.nanmean(np.minimum(shocks, 0) ** 2)))
    state, size = process._states_from(doubts[0]), max(_BLOCK_CELLS // len(out), _FEWEST_STEPS)
    for start, stop, new_year in step_blocks(len(dates), size, year):
        if new_year:
            process._fade(state, doubts[start // year])
        steps = shocks.take(dates[start:stop], mode="clip")  # That mode spares a check.
        step_two_speed(model, state, steps)
        out[:, start:stop] = check_finite(np.expm1(steps, out=steps) if relative else steps).T
    if mean is not None:
        _set_mean(out, mean, relative)


def _set_mean(paths: Floats, mean: float, relative: bool) -> None:
    """Add the one drift that makes the returns' mean `mean`. Holidays' zeros stay as they are."""
    total, traded = paths.sum(), paths != 0
    if count := np.count_nonzero(traded):
        shift = (mean * paths.size - total) / (count + total if relative else count)
        paths *= 1 + shift if relative else 1
        np.add(paths, shift, out=paths, where=traded)

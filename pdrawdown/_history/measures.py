"""Measures on the drawdown series, and ratios of return to them, for each column of a block."""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Ragged
from .._compiled import LANES, kernel
from .._inputs.block import Block
from .._warn import warn
from .depths import deepest, drawdown_series, level_depths
from .episodes import BlockEpisodes, block_episodes

RATIOS = ("calmar", "sterling", "burke", "martin", "pain")

_STERLING_EXCESS = 0.1
_FACTORS_AT_A_TIME = 1024


class Moments(NamedTuple):
    """The mean, the root mean square and the sample deviation of each series; NaN if too short."""

    mean: Floats
    root_mean_square: Floats
    deviation: Floats


def moments(series: Ragged) -> Moments:
    """Return the moments. Of a drawdown series, the first two are the pain and ulcer indices."""
    return Moments(*_moments(*series))


@kernel
def _moments(values: Floats, starts: Ints, stops: Ints) -> Floats:
    """Return three rows: each column's mean, root mean square and sample standard deviation.

    Column c is ``values[c, starts[c]:stops[c]]``. A figure is NaN where the column is too short.
    """
    out = np.full((3, len(starts)), np.nan)
    for c in range(len(starts)):
        series = values[c, starts[c] : stops[c]]
        if len(series):
            total, squares = _sums_about(series, 0.0)
            out[0, c], out[1, c] = total / len(series), math.sqrt(squares / len(series))
        if len(series) > 1:
            out[2, c] = math.sqrt(_sums_about(series, out[0, c])[1] / (len(series) - 1))
    return out


@kernel
def _sums_about(values: Floats, centre: float) -> tuple[float, float]:
    """Return the sum of ``values - centre``, and the sum of its squares.

    It keeps `LANES` running sums side by side, and adds them up at the end. That lets the compiler
    use vector instructions, while the order of the additions, and so the result, stays fixed.
    """
    rest = len(values) - len(values) % (4 * LANES)
    sums, sums_of_squares = np.zeros(min(LANES, rest)), np.zeros(min(LANES, rest))
    for first in range(0, rest, 4 * LANES):
        some = values[first:]
        for lane in range(len(sums)):
            a, b = some[lane] - centre, some[lane + LANES] - centre
            c, d = some[lane + 2 * LANES] - centre, some[lane + 3 * LANES] - centre
            sums[lane] += a + b + c + d
            sums_of_squares[lane] += a * a + b * b + c * c + d * d
    total = squares = 0.0
    for lane in range(len(sums)):
        total, squares = total + sums[lane], squares + sums_of_squares[lane]
    for value in values[rest:]:
        total, squares = total + (value - centre), squares + (value - centre) * (value - centre)
    return total, squares


def annual_returns(block: Block, periods_per_year: Floats) -> Floats:
    """Return the compound annual returns or, when additive, the annual means."""
    if block.options.relative:
        return _compound_annually(*block.returns(), periods_per_year)
    return moments(block.returns()).mean * periods_per_year


@kernel
def _growth(returns: Floats) -> float:
    """Return what 1 grows to under some simple returns: [0.1, -0.5] gives 0.55.

    As in `_sums_about`, `LANES` running products are kept side by side, for speed.
    """
    rest = len(returns) - len(returns) % (4 * LANES)
    products = np.ones(min(LANES, rest))
    for first in range(0, rest, 4 * LANES):
        some = returns[first:]
        for lane in range(len(products)):
            two = (1 + some[lane]) * (1 + some[lane + LANES])
            products[lane] *= two * ((1 + some[lane + 2 * LANES]) * (1 + some[lane + 3 * LANES]))
    product = 1.0
    for each in products:
        product *= each
    for each in returns[rest:]:
        product *= 1 + each
    return product


@kernel
def _compound_annually(returns: Floats, starts: Ints, stops: Ints, per_year: Floats) -> Floats:
    """Return each column's compound annual return, given its periods in a year.

    Column c is ``returns[c, starts[c]:stops[c]]``. Logarithms are slow, so it takes one for the
    product of many returns. Where that product nears overflow or underflow, or is so near 1 that
    digits would be lost, it takes one for each return.
    """
    out = np.empty(len(starts))
    for c, (start, stop) in enumerate(zip(starts, stops)):
        log_growth = 0.0
        for first in range(start, stop, _FACTORS_AT_A_TIME):
            some = returns[c, first : min(first + _FACTORS_AT_A_TIME, stop)]
            growth = _growth(some)
            if 1e-100 < growth < 1e100 and abs(growth - 1) > 1e-4:
                log_growth += math.log(growth)
            else:
                for each in some:
                    log_growth += math.log1p(each)
        out[c] = math.expm1(log_growth / (stop - start) * per_year[c])
    return out


def calmar(block: Block, risk_free: Floats | float) -> Floats:
    """Return the annual excess return over the MDD."""
    excess = annual_returns(block, block.periods_per_year()) - risk_free
    return over_mdd(block, excess, deepest(block))


def over_mdd(block: Block, excess: Floats, mdds: Floats) -> Floats:
    """Divide by the MDD, with a warning where that is nothing over nothing."""
    if mdds.all():
        return excess / mdds
    if names := [block.names[c] for c in np.flatnonzero((excess == 0) & (mdds == 0))]:
        warn(
            "no_ratios",
            "There is no excess return and no drawdown, so there are no ratios.",
            "They are NaN. Leave out what never moves.",
            columns=names,
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        return excess / mdds


def ratios(block: Block, risk_free: Floats | float) -> Floats:
    """Return the ratios of annual excess return to drawdown, with a row for each of `RATIOS`."""
    excess = annual_returns(block, block.periods_per_year()) - risk_free
    at_levels = level_depths(block)
    depths = moments(drawdown_series(block, at_levels))
    return ratios_from(block, excess, depths, block_episodes(block, at_levels))


def ratios_from(block: Block, excess: Floats, depths: Moments, found: BlockEpisodes) -> Floats:
    """Return `ratios`, given the moments of the drawdown series and the episodes."""
    mdds, burke = found.highest(found.episodes.depths), found.sum(found.episodes.depths**2) ** 0.5
    risks = np.array([mdds + _STERLING_EXCESS, burke, depths.root_mean_square, depths.mean])
    if block.options.money:
        warn(
            "sterling_of_money",
            "The Sterling ratio adds 10% to the MDD, which means nothing for money.",
            "It is NaN. For a ratio, convert the P&L with to_returns(capital=...).",
        )
        risks[0] = np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.vstack([over_mdd(block, excess, mdds), excess / risks])

"""Which holdings cause a portfolio's risk."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._inputs.assets import Assets
from .._optimiser.falls import Falls, ListedFalls
from .._optimiser.measures import MEASURES
from .._optimiser.programs import nearest_mixture
from .._optimiser.risk import PortfolioRisk
from .._parallel import batches, run
from .._tails import tail_mean, tail_weights
from .._time.spans import Length
from .._warn import warn, within
from ..errors import ConvergenceError, TooShortError

RISKS = (*MEASURES, "volatility", "es")
COLUMNS = pd.Index(["weight", "marginal", "contribution", "fraction"])

_Measure = Callable[[Assets, Floats], tuple[float, Floats]]

# Sets of falls tie when their values are this close, relative to the risk.
_KINK = 1e-7
# The longer probe sees past rounding in the weights; the shorter cannot overshoot the ties.
_PROBES = (1e-6, 2e-8)
# A risk this small, relative to the largest position's moves, is rounding.
_NO_RISK = 1e-12


def marginals(
    assets: Assets, weights: Floats, risk: str, alpha: float, window: Length, h: float | None
) -> tuple[float, Floats]:
    """Return the portfolio's risk and its gradient: exact, or by central differences of `h`."""
    returns = assets.combine(weights)
    measure: Callable[[Floats], float]
    if risk in MEASURES:
        drawdown = PortfolioRisk.of(assets, risk, alpha, window)
        if h is None:
            return most_even_gradient(drawdown, weights, returns)
        measure = lambda series: drawdown.of_returns(assets.checked(series, weights))  # noqa: E731
    elif risk == "es":
        measure = lambda series: tail_mean(0.0 - series, alpha)  # noqa: E731
    elif len(returns) < 2:
        raise TooShortError("A volatility needs at least 2 returns.", "Pass a longer history.")
    else:
        measure = lambda series: float(series.std(ddof=1))  # noqa: E731
    total = measure(returns)
    if h is not None:
        rises = [
            measure(returns + h * asset) - measure(returns - h * asset) for asset in assets.returns
        ]
        return total, np.array(rises) / (2 * h)
    if risk == "es":
        tail, shares = tail_weights(0.0 - returns, alpha)
        return total, -assets.returns[:, tail] @ shares
    if total <= 1e-14 * np.abs(returns).max():
        return 0.0, np.zeros(len(weights))
    return total, assets.returns @ (returns - returns.mean()) / ((len(returns) - 1) * total)


def most_even_gradient(
    risk: PortfolioRisk, weights: Floats, returns: Floats
) -> tuple[float, Floats]:
    """Return the risk and its gradient; at a kink, the subgradient whose split is nearest to even.

    The valid splits are the hull of those of the sets of falls that tie. A tiny step towards
    evenness finds the tied set that helps most, so this is Wolfe's (1976) nearest-point method.
    """
    falls = risk.falls(returns)
    gradients = risk.linearise(falls, returns)[1][np.newaxis]
    largest_move = np.abs(risk.assets.returns[:, :1000]).max()
    if falls.value <= _NO_RISK * np.abs(weights).max() * largest_move:
        return 0.0, np.zeros(len(weights))
    if not gradients.any():  # Every path that counts is ruined.
        return falls.value, gradients[0]
    even, nearest = (weights != 0) / np.count_nonzero(weights), np.inf
    for _ in range(200 + 20 * len(weights)):
        slopes = gradients @ weights
        splits = gradients * weights / slopes[:, np.newaxis]
        shares = nearest_mixture(splits, even)
        shortfall = even - shares @ splits
        distance = np.abs(shortfall).max()
        # Every round gets nearer, until the gains are lost in the rounding of the least squares.
        stalled, nearest, found = shortfall @ shortfall >= nearest, shortfall @ shortfall, None
        if distance > 1e-9 and not stalled:
            found = _tied_gradient(risk, returns, falls, weights * shortfall / distance)
        if found is not None:
            gain = shortfall @ (found * weights / (found @ weights) - shares @ splits)
        if found is None or gain <= 1e-9 * distance:
            return falls.value, (shares / slopes) @ gradients / (shares / slopes).sum()
        # The first stays even when unused, since the probe never reports it again.
        gradients = np.vstack([gradients[0], gradients[1:][shares[1:] > 0], found])
    cause = "The weights lie on a kink of the risk whose most even split was not found."
    raise ConvergenceError(cause, 'Pass method="numerical", or move the weights slightly.')


def _tied_gradient(
    risk: PortfolioRisk, returns: Floats, known: Falls, direction: Floats
) -> Floats | None:
    """Return the gradient a tiny step away, if other falls give the same risk there: a kink."""
    for size in _PROBES:
        falls = risk.falls(risk.nudged(returns, size * direction))
        if _are_the_same(falls.listed(), known.listed(), risk.measure.smooth):
            return None
        value, gradient = risk.linearise(falls, returns)
        if value >= known.value * (1 - _KINK):
            return gradient
    return None


def _are_the_same(one: ListedFalls, other: ListedFalls, smooth: bool) -> bool:
    if not (np.array_equal(one.peaks, other.peaks) and np.array_equal(one.troughs, other.troughs)):
        return False
    return smooth or bool(np.abs(one.shares - other.shares).max() < 1e-12)


def fractions(weights: Floats, total: float, gradient: Floats) -> Floats:
    """Return each asset's share of the risk; NaN if there is none to share."""
    parts = weights * gradient
    if total == 0 or parts.sum() == 0:
        return np.full(len(parts), np.nan)
    return parts / parts.sum() + 0.0


def contribution_table(
    names: pd.Index, weights: Floats, total: float, gradient: Floats
) -> pd.DataFrame:
    """Return a row for each asset."""
    shares = fractions(weights, total, gradient)
    if total and not gradient.any():
        warn(
            "ruined_tail",
            "The portfolio loses everything on every path of the tail, so its risk has no split.",
            "The fractions are NaN. Use less leverage, or a lower alpha.",
        )
    elif np.isnan(shares[0]):
        cause = "The portfolio has no risk to split, as it holds nothing or never fell."
        cure = "Its fractions are NaN. Where holding nothing is allowed, ask for a min_return."
        warn("no_risk", cause, cure)
    parts = shares * total if total else np.zeros(len(weights))
    table = np.array([weights, gradient, parts, shares]).T
    return pd.DataFrame(table, index=names, columns=COLUMNS.view(), copy=False)


def rolling_fractions(
    assets: Assets, weights: Floats, measure: _Measure, starts: Ints, ends: Ints
) -> Floats:
    """Return the fractions of each stretch of periods."""
    periods = list(zip(starts.tolist(), ends.tolist()))
    tasks = [partial(_fractions_of, assets, weights, measure, batch) for batch in batches(periods)]
    return np.concatenate(list(run(tasks, "python", "contributions")))


def _fractions_of(
    assets: Assets, weights: Floats, measure: _Measure, periods: Sequence[tuple[int, int]]
) -> Floats:
    try:
        splits = (measure(assets.during(*period), weights) for period in periods)
        return np.array([fractions(weights, *split) for split in splits])
    except TooShortError as error:
        raise within("The lookback is too short.", error) from None

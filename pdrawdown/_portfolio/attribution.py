"""Which holdings cause a portfolio's risk."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._inputs.assets import Assets
from .._inputs.windows import Length
from .._parallel import batches, run
from .._tails import tail_mean, tail_weights
from .._warn import warn
from ..errors import ConvergenceError, TooShortError
from .hull import nearest_mixture
from .risk import Choice, PortfolioCed

RISKS = ("ced", "volatility", "es")
COLUMNS = pd.Index(["weight", "marginal", "contribution", "fraction"])

_Measure = Callable[[Assets, Floats], tuple[float, Floats]]

# Choices of falls tie when their values are this close, relative to CED.
_KINK = 1e-7
# The longer probe sees past rounding in the weights; the shorter cannot overshoot the ties.
_PROBES = (1e-6, 2e-8)


def marginals(
    assets: Assets, weights: Floats, risk: str, alpha: float, window: Length, h: float | None
) -> tuple[float, Floats]:
    """Return the portfolio's risk and its gradient: exact, or by central differences of `h`."""
    returns = assets.combine(weights)
    measure: Callable[[Floats], float]
    if risk == "ced":
        ced = PortfolioCed.of(assets, alpha, window)
        if h is None:
            return most_even_gradient(ced, weights, returns)
        measure = lambda series: ced.of_returns(assets.checked(series))  # noqa: E731
    elif risk == "es":
        measure = lambda series: tail_mean(0.0 - series, alpha)  # noqa: E731
    elif len(returns) < 2:
        raise TooShortError("A volatility needs at least 2 returns. Pass a longer history.")
    else:
        measure = lambda series: float(series.std(ddof=1))  # noqa: E731
    total = measure(returns)
    if h is not None:
        rises = [measure(returns + h * own) - measure(returns - h * own) for own in assets.returns]
        return total, np.array(rises) / (2 * h)
    if risk == "es":
        tail, shares = tail_weights(0.0 - returns, alpha)
        return total, -assets.returns[:, tail] @ shares
    if total <= 1e-14 * np.abs(returns).max():
        return 0.0, np.zeros(len(weights))
    return total, assets.returns @ (returns - returns.mean()) / ((len(returns) - 1) * total)


def most_even_gradient(ced: PortfolioCed, weights: Floats, returns: Floats) -> tuple[float, Floats]:
    """Return CED and its gradient; at a kink, the valid one whose split is nearest to even.

    The valid splits are the hull of those of the tied choices. A tiny step towards evenness finds
    the tied choice that helps most, so this is Wolfe's nearest-point method with CED as oracle.
    """
    choice = ced.choose(returns)
    gradients = ced.planes(returns, [choice])[1]
    if choice.ced == 0:
        return 0.0, np.zeros(len(weights))
    even = (weights != 0) / np.count_nonzero(weights)
    for _ in range(200 + 20 * len(weights)):
        slopes = gradients @ weights
        splits = gradients * weights / slopes[:, np.newaxis]
        shares = nearest_mixture(splits, even)
        shortfall = even - shares @ splits
        distance = np.abs(shortfall).max()
        found = (
            _tied_gradient(ced, returns, choice, weights * shortfall / distance)
            if distance > 1e-9
            else None
        )
        if found is not None:
            gain = shortfall @ (found * weights / (found @ weights) - shares @ splits)
        if found is None or gain <= 1e-9 * distance:
            return choice.ced, (shares / slopes) @ gradients / (shares / slopes).sum()
        # The first stays even when unused, since the probe never reports it again.
        gradients = np.vstack([gradients[0], gradients[1:][shares[1:] > 0], found])
    raise ConvergenceError(
        "The weights lie on a kink of CED whose most even split was not found. Pass "
        'method="numerical", or move the weights slightly.'
    )


def _tied_gradient(
    ced: PortfolioCed, returns: Floats, known: Choice, direction: Floats
) -> Floats | None:
    """Return the gradient of the choice a tiny step away, if it is another and ties."""
    for size in _PROBES:
        probe = (size * direction) @ ced.assets.returns
        choice = ced.choose(np.add(probe, returns, out=probe))
        if choice.same_as(known):
            return None
        values, gradients = ced.planes(returns, [choice])
        if values[0] >= known.ced * (1 - _KINK):
            return gradients[0]
    return None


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
    if np.isnan(shares[0]):
        warn("The portfolio has no risk to split, so its fractions are NaN.")
    parts = shares * total if total else np.zeros(len(weights))
    table = np.array([weights, gradient, parts, shares]).T
    return pd.DataFrame(table, names, COLUMNS.view(), copy=False)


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
        return np.array(
            [fractions(weights, *measure(assets.during(*period), weights)) for period in periods]
        )
    except TooShortError as error:
        raise TooShortError(f"lookback is too short. {error}") from None

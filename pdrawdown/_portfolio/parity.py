"""Weights whose risk contributions meet budgets."""

from __future__ import annotations

from typing import NoReturn

import numpy as np

from .._arrays import Floats
from .._inputs.assets import Assets
from .._warn import show_all
from ..errors import ConvergenceError, InfeasibleError, TooShortError
from .hull import nearest_mixture
from .optimum import least_ced
from .region import Region
from .risk import Choice, PortfolioCed

_TOLERANCE = 1e-10
_TRUST_FACTOR = 1.5
_ROUNDS = 1500
# A mix with this little of its assets' own risk is taken to have none.
_RISKLESS = 1e-7


def ced_parity(
    ced: PortfolioCed, budgets: Floats, target: float | None
) -> tuple[Floats, Floats, float]:
    """Return the weights, the gradient that splits CED by the budgets, and the gap.

    This is a bundle method for CED(w) - sum(b log w). The choices of falls met so far stand in
    for CED, and Newton's step on that model is a projection on the hull of their splits. The
    choices are measured afresh at each new point, so the same steps serve compounded CED.
    """
    alone = np.array([ced.additive().of_returns(own) for own in ced.assets.returns])
    if not alone.all():
        _refuse_riskless(ced.assets, alone == 0, "drawdown risk")

    def rescale(weights: Floats) -> Floats:
        weights = weights / weights.sum()
        if ced.additive().value(weights) < _RISKLESS * (weights @ alone):
            _explain_failure(ced, alone)
        return weights if target is None else weights * _leverage(ced, weights, target)

    weights = rescale(budgets / alone)
    returns = ced.returns(weights)
    choices = [ced.choose(returns)]
    values, gradients = ced.planes(returns, choices)
    for _ in range(_ROUNDS):
        planes = _as_planes(weights, values, gradients)
        shares = nearest_mixture(planes / np.sqrt(budgets), 2 * np.sqrt(budgets))
        split = shares @ planes
        step = 1 - split / budgets
        gap = max(np.abs(split / split.sum() - budgets).max(), 1 - split.sum())
        if gap < _TOLERANCE and np.abs(step).max() < 1e-6:
            mix = shares * planes.sum(axis=1) / np.where(shares > 0, gradients @ weights, 1.0)
            return weights, mix @ gradients / mix.sum(), float(gap)
        factors = _trusted(planes, budgets, step)
        trial = rescale(weights * factors)
        choices, values, gradients = _pruned(choices, values, gradients, shares)
        trial_returns = ced.returns(trial)
        choices.append(ced.choose(trial_returns))
        value, gradient = ced.planes(returns, choices[-1:])
        values, gradients = np.append(values, value), np.vstack([gradients, gradient])
        if _improves(_as_planes(weights, values, gradients), budgets, factors):
            weights, returns = trial, trial_returns
            values, gradients = ced.planes(returns, choices)
    _explain_failure(ced, alone)


def _as_planes(weights: Floats, values: Floats, gradients: Floats) -> Floats:
    """Return each choice's contributions, scaled to sum to its value as a share of CED."""
    parts, best = gradients * weights, np.argmax(values)
    slopes = parts.sum(axis=1)
    # Compounded CED grows less than in proportion to the weights. The power, which is 1 when
    # additive, widens the gaps between values to match, or ties would close only slowly.
    heights = np.maximum(values / values[best], 0) ** (values[best] / slopes[best])
    usable = (values > 0) & (slopes > 0)
    return parts * np.divide(heights, slopes, out=np.zeros(len(slopes)), where=usable)[:, None]


def _improves(planes: Floats, budgets: Floats, factors: Floats) -> bool:
    return bool((planes @ factors).max() - budgets @ np.log(factors) <= 1 + 1e-13)


def _trusted(planes: Floats, budgets: Floats, step: Floats) -> Floats:
    """Return factors on the weights along `step`, within the trust region, that improve."""
    size = min(1.0, (1 - 1 / _TRUST_FACTOR) / max(np.abs(step).max(), 1e-300))
    while size > 1e-12 and not _improves(planes, budgets, 1 + size * step):
        size /= 2
    return 1 + size * step


def _pruned(
    choices: list[Choice], values: Floats, gradients: Floats, shares: Floats
) -> tuple[list[Choice], Floats, Floats]:
    """Keep the choices in use, the highest, and the latest."""
    keep = (shares > 0) | (values == values.max())
    keep[-30:] = True
    return [choice for choice, kept in zip(choices, keep) if kept], values[keep], gradients[keep]


def _leverage(ced: PortfolioCed, weights: Floats, target: float) -> float:
    """Return the multiple of `weights` whose CED is `target`."""
    if not ced.relative:
        return target / ced.value(weights)
    from scipy.optimize import brentq

    returns = weights @ ced.assets.returns
    most = (1 - 1e-9) / -returns.min()  # Any more, and the worst period is ruin.
    if (reachable := ced.of_returns(most * returns)) < target:
        raise InfeasibleError(
            f"target_ced={target:g} cannot be met: at a CED of about {reachable:.4g}, one period "
            "would ruin the portfolio. Pass a lower target."
        )
    return brentq(lambda x: ced.of_returns(x * returns) - target, 0, most, xtol=1e-300)


def _explain_failure(ced: PortfolioCed, alone: Floats) -> NoReturn:
    assets = ced.assets
    scaled = Assets(assets.returns / alone[:, None], assets.names, assets.timeline, assets.options)
    additive = PortfolioCed(scaled, ced.windows, ced.alpha, False)
    safest, _ = least_ced(additive, Region(np.zeros(len(alone)), np.ones(len(alone))))
    if additive.value(safest) <= _RISKLESS:
        _refuse_riskless(assets, safest > 1e-6, "drawdown risk")
    raise ConvergenceError(
        f"CED parity was not reached in {_ROUNDS} rounds. Compounded CED need not have a parity "
        "point that can be found when it is near 100%; pass compound=False or a shorter window."
    )


def _refuse_riskless(assets: Assets, involved: np.ndarray, risk: str) -> NoReturn:
    raise InfeasibleError(
        f"Parity does not exist: a long-only holding of {show_all(assets.names[involved])} has no "
        f"{risk}, as with cash or a perfect hedge. Leave out the cash, or one side of the hedge."
    )


def volatility_parity(assets: Assets, budgets: Floats) -> tuple[Floats, float]:
    """Return the weights and the gap, by Newton's method on variance / 2 - sum(b log w)."""
    if assets.returns.shape[1] < 2:
        raise TooShortError("A volatility needs at least 2 returns. Pass a longer history.")
    spreads = assets.returns.std(axis=1)
    if (constant := spreads <= 1e-12 * np.abs(assets.returns).max(axis=1)).any():
        _refuse_riskless(assets, constant, "volatility")
    correlation = np.atleast_2d(np.corrcoef(assets.returns))
    x = np.sqrt(budgets)
    for _ in range(_ROUNDS):
        parts = x * (correlation @ x)
        if parts.sum() < _RISKLESS**1.5 * x.sum() ** 2:
            _refuse_riskless(assets, x > 1e-3 * x.max(), "volatility")
        if np.abs(parts - budgets).max() < _TOLERANCE:
            gap = np.abs(parts / parts.sum() - budgets).max()
            return x / spreads / (x / spreads).sum(), float(gap)
        step = np.linalg.solve(correlation * np.outer(x, x) + np.diag(budgets), budgets - parts)
        x = x * (1 + step / (1 + np.abs(step).max()))
    raise ConvergenceError(
        "Volatility parity was not reached, as happens when assets hedge each other almost "
        "perfectly. Leave out one side of the hedge."
    )

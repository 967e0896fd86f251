"""Risk parity: by budgets on a drawdown measure or on volatility, and down a hierarchy."""

from dataclasses import replace
from itertools import product
from typing import NoReturn

import numpy as np

from .._arrays import Floats, Ints, frozen
from .._inputs.assets import Assets
from .._warn import show_all
from ..errors import ConvergenceError, InfeasibleError, TooShortError
from .conflicts import sum_out_of_reach
from .falls import Falls
from .goals import LeastRisk
from .mandate import Mandate
from .programs import nearest_mixture
from .risk import PortfolioRisk, leverage_for
from .solver import solve

TOLERANCE = 1e-10
TRUST_FACTOR = 1.5
ROUNDS = 1500
# A mix with this little of its assets' own risk is taken to have none.
RISKLESS = 1e-7
# Scipy's order of a tree's leaves takes cubic time, so larger trees are ordered greedily.
_MOST_ORDERED = 1000


def risk_parity(
    risk: PortfolioRisk, budgets: Floats, target: float | None
) -> tuple[Floats, Floats, float]:
    """Return the weights, the subgradient that splits the risk by the budgets, and the gap.

    This is a bundle method for risk(w) - sum(b log w). The bundle, the sets of falls met so far,
    stands in for the risk, and Newton's step on that model is a projection on the hull of their
    splits. They are measured afresh at each new point, so the same steps serve compounded risk.
    """
    summed = risk.additive()
    alone = np.array([summed.of_returns(asset) for asset in risk.assets.returns])
    if not alone.all():
        refuse_riskless(risk.assets, alone == 0, "drawdown risk")

    def rescale(weights: Floats) -> tuple[Floats, Floats]:
        weights = weights / weights.sum()
        returns = risk.returns(weights)
        if summed.of_returns(returns) < RISKLESS * (weights @ alone):
            explain_failure(risk, alone)
        if target is None:
            return weights, returns
        multiple = leverage_for(risk.of_returns, returns, risk.relative, target, "target_ced")
        return multiple * weights, multiple * returns

    weights, returns = rescale(budgets / alone)
    bundle = [risk.falls(returns)]
    values, gradients = linearised(risk, bundle, returns)
    for _ in range(ROUNDS):
        planes = as_planes(weights, values, gradients)
        shares = nearest_mixture(planes / np.sqrt(budgets), 2 * np.sqrt(budgets))
        split = shares @ planes
        step = 1 - split / budgets
        gap = max(np.abs(split / split.sum() - budgets).max(), 1 - split.sum())
        if gap < TOLERANCE and np.abs(step).max() < 1e-6:
            return weights, mixed_gradient(weights, planes, gradients, shares), float(gap)
        factors = _trusted(planes, budgets, step)
        trial, trial_returns = rescale(weights * factors)
        bundle, values, gradients = pruned(bundle, values, gradients, shares)
        bundle.append(risk.falls(trial_returns))
        value, gradient = risk.linearise(bundle[-1], returns)
        values, gradients = np.append(values, value), np.vstack([gradients, gradient])
        if _improves(as_planes(weights, values, gradients), budgets, factors):
            weights, returns = trial, trial_returns
            if risk.relative:
                values, gradients = linearised(risk, bundle, returns)
            else:
                values = gradients @ weights
    explain_failure(risk, alone)


def linearised(risk: PortfolioRisk, bundle: list[Falls], returns: Floats) -> tuple[Floats, Floats]:
    """Return the value and the gradient of each set of falls."""
    values, gradients = zip(*(risk.linearise(falls, returns) for falls in bundle))
    return np.array(values), np.array(gradients)


def as_planes(weights: Floats, values: Floats, gradients: Floats) -> Floats:
    """Return each set of falls' contributions, scaled to sum to its value over the risk."""
    parts, best = gradients * weights, np.argmax(values)
    slopes = parts.sum(axis=1)
    # Compounded risk grows less than in proportion to the weights. The power, which is 1 when
    # additive, widens the gaps between values to match, or ties would close only slowly.
    heights = np.maximum(values / values[best], 0) ** (values[best] / slopes[best])
    usable = (values > 0) & (slopes > 0)
    return parts * np.divide(heights, slopes, out=np.zeros(len(slopes)), where=usable)[:, None]


def mixed_gradient(weights: Floats, planes: Floats, gradients: Floats, shares: Floats) -> Floats:
    """Return the subgradient whose split is the mixture of the planes by `shares`."""
    mix = shares * planes.sum(axis=1) / np.where(shares > 0, gradients @ weights, 1.0)
    return mix @ gradients / mix.sum()


def _improves(planes: Floats, budgets: Floats, factors: Floats) -> bool:
    return bool((planes @ factors).max() - budgets @ np.log(factors) <= 1 + 1e-13)


def _trusted(planes: Floats, budgets: Floats, step: Floats) -> Floats:
    """Return factors on the weights along `step`, within the trust region, that improve."""
    size = min(1.0, (1 - 1 / TRUST_FACTOR) / max(np.abs(step).max(), 1e-300))
    while size > 1e-12 and not _improves(planes, budgets, 1 + size * step):
        size /= 2
    return 1 + size * step


def pruned(
    bundle: list[Falls], values: Floats, gradients: Floats, shares: Floats
) -> tuple[list[Falls], Floats, Floats]:
    """Keep the sets of falls that are in use, the highest, and the latest."""
    keep = (shares > 0) | (values == values.max())
    keep[-30:] = True
    return [falls for falls, kept in zip(bundle, keep) if kept], values[keep], gradients[keep]


def explain_failure(risk: PortfolioRisk, alone: Floats) -> NoReturn:
    """Name a riskless mix if there is one. `alone` is each asset's own additive risk."""
    assets, title = risk.assets, risk.measure.title
    of_equal_risk = replace(assets, returns=frozen(assets.returns / alone[:, None]))
    scaled = replace(risk, assets=of_equal_risk, relative=False)
    long_only = Mandate(lower=np.zeros(len(alone)), upper=np.ones(len(alone)))
    safest = solve(LeastRisk(), scaled, long_only)
    if safest is not None and scaled.value(safest.weights) <= RISKLESS:
        refuse_riskless(assets, safest.weights > 1e-6, "drawdown risk")
    raise ConvergenceError(
        f"Parity of {title} was not reached in {ROUNDS} rounds. When compounded, it need not have "
        "a point that can be found if the risk is near 100%.",
        "Pass compound=False.",
    )


def refuse_riskless(assets: Assets, involved: np.ndarray, risk: str) -> NoReturn:
    """Name the assets that have no risk to share."""
    raise InfeasibleError(
        f"Parity does not exist: a long-only holding of {show_all(assets.names[involved])} has no "
        f"{risk}, as with cash or a perfect hedge.",
        "Leave out the cash, or one side of the hedge.",
    )


def volatility_parity(assets: Assets, budgets: Floats) -> tuple[Floats, float]:
    """Return the weights and the gap, by Newton's method on variance / 2 - sum(b log w)."""
    if assets.returns.shape[1] < 2:
        raise TooShortError("A volatility needs at least 2 returns.", "Pass a longer history.")
    spreads = assets.returns.std(axis=1)
    if (constant := spreads <= 1e-12 * np.abs(assets.returns).max(axis=1)).any():
        refuse_riskless(assets, constant, "volatility")
    correlation = np.atleast_2d(np.corrcoef(assets.returns))
    x = np.sqrt(budgets)
    for _ in range(ROUNDS):
        parts = x * (correlation @ x)
        if parts.sum() < RISKLESS**1.5 * x.sum() ** 2:
            refuse_riskless(assets, x > 1e-3 * x.max(), "volatility")
        if np.abs(parts - budgets).max() < TOLERANCE:
            gap = np.abs(parts / parts.sum() - budgets).max()
            return x / spreads / (x / spreads).sum(), float(gap)
        step = np.linalg.solve(correlation * np.outer(x, x) + np.diag(budgets), budgets - parts)
        x = x * (1 + step / (1 + np.abs(step).max()))
    raise ConvergenceError(
        "Volatility parity was not reached, as happens when assets hedge each other almost "
        "perfectly.",
        "Leave out one side of the hedge.",
    )


def hierarchical_parity(risk: PortfolioRisk, lower: Floats, upper: Floats) -> Floats:
    """Halve the assets again and again, sharing weight inversely to the halves' risks.

    The assets are first ordered so that similar ones stand together. Each half is measured at
    weights that are inverse to its assets' own risks. A half whose bounds cannot hold its share
    gets the nearest that they can (Pfitzinger and Katzke 2019).
    """
    if error := sum_out_of_reach(Mandate(lower, upper)):
        raise error
    returns, title = risk.assets.returns, risk.measure.title
    alone = np.array([risk.of_returns(asset) for asset in returns])
    if (riskless := (alone == 0) | (np.ptp(returns, axis=1) == 0)).any():
        refuse_riskless(risk.assets, riskless, f"{title} or volatility")
    weights, groups = np.ones(len(returns)), [_by_similarity(returns)]
    while groups:
        group = groups.pop()
        if len(group) > 1:
            halves = np.split(group, [len(group) // 2])
            mixes = (1 / alone[half] @ returns[half] / np.sum(1 / alone[half]) for half in halves)
            risks = [risk.of_returns(mix) for mix in mixes]
            whole = weights[group[0]]
            for half, other, others_risk in zip(halves, halves[::-1], risks[::-1]):
                share = whole * (others_risk / sum(risks) if sum(risks) else 0.5)
                share = np.clip(share, whole - upper[other].sum(), whole - lower[other].sum())
                weights[half] = np.clip(share, lower[half].sum(), upper[half].sum())
            groups += halves
    return weights


def _by_similarity(returns: Floats) -> Ints:
    from scipy.cluster.hierarchy import leaves_list, linkage
    from scipy.spatial.distance import squareform

    if len(returns) < 2:
        return np.arange(len(returns))
    distances = np.sqrt(np.clip((1 - np.corrcoef(returns)) / 2, 0, 1))
    pairs = squareform(distances, checks=False)
    if len(returns) <= _MOST_ORDERED:
        return leaves_list(linkage(pairs, "ward", optimal_ordering=True))
    return _joined_at_nearest_ends(linkage(pairs, "ward"), distances)


def _joined_at_nearest_ends(tree: Floats, distances: Floats) -> Ints:
    """Order the leaves by turning the branches of each merge (Gruvaeus and Wainer 1972)."""
    branches = {leaf: np.array([leaf]) for leaf in range(len(distances))}
    for merged, pair in enumerate(tree[:, :2].astype(int).tolist(), len(distances)):
        left, right = map(branches.pop, pair)
        turns = product((left, left[::-1]), (right, right[::-1]))
        branches[merged] = np.concatenate(min(turns, key=lambda t: distances[t[0][-1], t[1][0]]))
    return branches.popitem()[1]

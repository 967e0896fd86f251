"""Hierarchical risk parity (Lopez de Prado 2016), with a drawdown measure as the risk."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats, Ints
from .parity import refuse_riskless
from .risk import PortfolioRisk


def hierarchical_parity(risk: PortfolioRisk) -> Floats:
    """Halve the assets again and again, sharing weight inversely to the halves' risks.

    The assets are first ordered so that similar ones stand together. Each half is measured at
    weights that are inverse to its assets' own risks.
    """
    returns, title = risk.assets.returns, risk.measure.title
    alone = np.array([risk.of_returns(own) for own in returns])
    if (riskless := (alone == 0) | (np.ptp(returns, axis=1) == 0)).any():
        refuse_riskless(risk.assets, riskless, f"{title} or volatility")
    weights, groups = np.ones(len(returns)), [_by_similarity(returns)]
    while groups:
        group = groups.pop()
        if len(group) > 1:
            halves = np.split(group, [len(group) // 2])
            risks = [
                risk.of_returns(1 / alone[h] @ returns[h] / np.sum(1 / alone[h])) for h in halves
            ]
            for half, others_risk in zip(halves, risks[::-1]):
                weights[half] *= others_risk / sum(risks) if sum(risks) else 0.5
            groups += halves
    return weights


def _by_similarity(returns: Floats) -> Ints:
    from scipy.cluster.hierarchy import leaves_list, linkage

    if len(returns) < 2:
        return np.arange(len(returns))
    distances = np.sqrt(np.clip((1 - np.corrcoef(returns)) / 2, 0, 1))
    pairs = distances[np.triu_indices(len(returns), 1)]
    return leaves_list(linkage(pairs, "ward", optimal_ordering=True))

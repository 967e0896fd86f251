"""The additive measures written out in cvxpy, with a variable for each window and day."""

import cvxpy as cp
import numpy as np


def whole_ced(returns, weights, alpha, window):
    """Return an expression that is at least CED, and its constraints."""
    count = len(returns) - window + 1
    portfolio, below = cp.Variable(len(returns)), cp.Variable((count, window), nonneg=True)
    mdds, edge = cp.Variable(count), cp.Variable()
    rules = [portfolio == np.asarray(returns) @ weights]
    for day in range(window):
        before = below[:, day - 1] if day else 0
        rules += [below[:, day] >= before - portfolio[day : day + count], mdds >= below[:, day]]
    return edge + cp.sum(cp.pos(mdds - edge)) / ((1 - alpha) * count), rules


def whole_measure(risk, returns, weights, alpha, window):
    """Return an expression that is at least any additive measure, and its constraints."""
    if risk == "ced":
        return whole_ced(returns, weights, alpha, window)
    count, depths = len(returns), cp.Variable(len(returns), nonneg=True)
    before = cp.hstack([np.zeros(1), depths[:-1]])
    rules, edge = [depths >= before - np.asarray(returns) @ weights], cp.Variable()
    if risk == "edar":
        scale, terms = cp.Variable(nonneg=True), cp.Variable(count)
        rules += [cp.sum(terms) <= scale, cp.ExpCone(depths - edge, scale * np.ones(count), terms)]
        return edge - scale * np.log((1 - alpha) * count), rules
    return {
        "cdar": edge + cp.sum(cp.pos(depths - edge)) / ((1 - alpha) * count),
        "mdd": cp.max(depths),
        "ulcer": cp.norm(depths) / count**0.5,
        "pain": cp.sum(depths) / count,
    }[risk], rules

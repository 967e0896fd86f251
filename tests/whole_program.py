"""Additive CED written out in cvxpy, with a variable for each window and day."""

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

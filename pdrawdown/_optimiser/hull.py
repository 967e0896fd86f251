"""The nearest point of a convex hull."""

from __future__ import annotations

import contextlib

import numpy as np

from .._arrays import Floats
from ..errors import ConvergenceError

_SLACK = 1e-11


def nearest_mixture(points: Floats, target: Floats) -> Floats:
    """Return the shares, summing to 1, of the mixture of rows that is nearest to `target`."""
    if len(points) == 1:
        return np.ones(1)
    from scipy.optimize import lsq_linear, nnls

    # Asking softly for a sum of 1 changes only the scale of the least-squares answer.
    system = np.vstack([(points - target).T, np.ones(len(points))])
    wanted = np.append(np.zeros(len(target)), 1.0)
    with contextlib.suppress(RuntimeError):
        shares, _ = nnls(system, wanted, maxiter=50 * len(points))
        # Some releases stop short when points repeat, so check the conditions for an optimum.
        slopes = (system @ shares - wanted) @ system
        if max(-slopes.min(), np.abs(slopes[shares > 0]).max(initial=0)) < _SLACK:
            return shares / shares.sum()
    found = lsq_linear(system, wanted, (0, np.inf), "bvls", tol=1e-15, max_iter=50 * len(points))
    if not found.success:
        raise ConvergenceError(
            "The split of the risk among tied falls was not found. Try a slightly different alpha "
            "or window."
        )
    shares = np.maximum(found.x, 0)
    return shares / shares.sum()

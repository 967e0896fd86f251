"""The nearest point of a convex hull."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats
from ..errors import ConvergenceError


def nearest_mixture(points: Floats, target: Floats) -> Floats:
    """Return the shares, summing to 1, of the mixture of rows that is nearest to `target`."""
    if len(points) == 1:
        return np.ones(1)
    from scipy.optimize import nnls

    # Asking softly for a sum of 1 changes only the scale of the least-squares answer.
    system = np.vstack([(points - target).T, np.ones(len(points))])
    wanted = np.append(np.zeros(len(target)), 1.0)
    try:
        shares, _ = nnls(system, wanted, maxiter=50 * len(points))
    except RuntimeError as error:
        raise ConvergenceError(
            f"The split of CED among tied falls was not found ({error}). Try a slightly "
            "different alpha or window."
        ) from None
    return shares / shares.sum()

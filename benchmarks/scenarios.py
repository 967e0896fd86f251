"""Joint paths of skfolio's 20 stocks: drawing them, splitting their CED, and optimising on them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import Row, allocated, race, within
from optimiser import stocks, their_fit

PATHS, HORIZON = 4000, 125


def on_paths() -> Iterator[Row]:
    returns = stocks()
    cells = returns.shape[1] * PATHS * HORIZON
    draw = partial(returns.dd.scenarios, HORIZON, n_paths=PATHS, seed=0)
    compounded = draw()
    summed = returns.dd(compound=False).scenarios(HORIZON, n_paths=PATHS, seed=0)
    normals = partial(np.random.default_rng(0).standard_normal, cells)
    drawing, splitting, theirs = race(draw, compounded.contributions, normals)
    beside = "numpy's drawing as many normals"
    yield within("`scenarios`, 20 stocks x 4,000 paths x 125 days", beside, drawing, theirs, 1.5)
    yield within("`contributions` on those paths", beside, splitting, theirs, 0.375)
    *ours, theirs = race(
        summed.optimize, compounded.optimize, partial(their_fit, returns), rounds=3
    )
    beside = f"one CDaR fit on {len(returns):,} days"
    yield within("least CED on those paths, additive", beside, ours[0], theirs, 0.5)
    yield within("least CED on those paths, compounded", beside, ours[1], theirs, 1)
    ratio = allocated(lambda: draw().optimize()) / (8 * cells)
    result = f"{ratio:.2f}x the paths'"
    yield Row("memory to draw and optimise", "", "", result, "within 2x", ratio <= 2)

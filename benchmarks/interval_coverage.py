"""How often `ced_interval` at 0.9 holds the true CED, over simulated ten-year histories."""

from __future__ import annotations

import warnings
from collections.abc import Iterator

from harness import Row

from pdrawdown import ConvergenceError, DrawdownWarning
from pdrawdown.models import Brownian, Garch, StudentT

TRIALS, DAYS, SHOCKS = 200, 2520, StudentT(6)
PROCESSES = {
    "independent t": Brownian(0.08, 0.18, shocks=StudentT(4)),
    "GARCH-t": Garch.from_annual(0.08, 0.18, alpha=0.09, beta=0.9, shocks=SHOCKS),
    "AR-GJR-t": Garch.from_annual(
        0.08, 0.18, alpha=0.03, gamma=0.12, beta=0.9, phi=0.1, shocks=SHOCKS
    ),
}


def coverage() -> Iterator[Row]:
    for name, process in PROCESSES.items():
        truth = process.sample(10_000_000, seed=1)[0].dd.ced(0.95, 125)
        # The first years are dropped, so that each history starts at a random volatility.
        histories = process.sample(2 * DAYS, n_paths=TRIALS, seed=2).iloc[DAYS:]
        held = low = refused = 0
        for trial, history in histories.items():
            try:
                with warnings.catch_warnings(action="ignore", category=DrawdownWarning):
                    estimate, lower, upper = history.dd.ced_interval(seed=trial)
            except ConvergenceError:
                refused += 1  # Counted as a miss.
                continue
            held += lower <= truth <= upper
            low += estimate < truth
        result = f"held in {held / TRIALS:.1%}; estimate too low in {low / TRIALS:.0%}"
        result += f"; {refused} fits refused" if refused else ""
        beside = f"true CED {truth:.3f}"
        yield Row(f"`ced_interval`, {name}", beside, "", result, "85%", held >= 0.85 * TRIALS)

"""Long-short portfolios beside skfolio's least CDaR, and how far such optima fit noise."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from harness import Row, faster, peak_memory, race, within
from histories import factor_model

DAYS, BOUNDS = 1260, (-0.1, 0.1)
# The assets, the gross cap, and how many times faster the least CDaR and the least CED should be.
CASES = (60, None, 4, 0), (120, None, 8, 1.5), (250, None, 8, 1.5), (500, 1.6, 1.5, 1.5)


def their_weights(returns: pd.DataFrame, gross: float | None) -> np.ndarray:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    limits = {"min_weights": BOUNDS[0], "max_weights": BOUNDS[1]}
    limits |= {"max_long": (1 + gross) / 2} if gross else {}
    return MeanRisk(risk_measure=RiskMeasure.CDAR, **limits).fit(returns).weights_


def long_short() -> Iterator[Row]:
    warnings.filterwarnings("ignore", ".*chosen freely|Solution may be inaccurate")
    for count, gross, *leasts in CASES:
        returns = factor_model(DAYS, count)
        optimize = partial(returns.dd(compound=False).optimize, bounds=BOUNDS, max_gross=gross)
        ours, theirs = [partial(optimize, risk=each) for each in ("cdar", "ced")], []
        peer, *times = race(
            lambda r=returns, g=gross, found=theirs: found.append(their_weights(r, g)),
            *ours,
            rounds=3,
        )
        # Its solver warns that it may be inaccurate, and stops a little above the optimum.
        assert 0.99 < ours[0]().risk / (returns @ theirs[0]).dd(compound=False).cdar() < 1 + 1e-6
        for risk, work, time, least in zip(("CDaR", "CED"), ours, times, leasts):
            assert work().gap <= 1e-6
            name = f"least {risk}, {count} assets long and short" + (", 130/30" if gross else "")
            yield faster(name, "skfolio's least CDaR", time, peer, least)
    returns = factor_model(DAYS, 250)
    for risk in ("cdar", "ced"):
        works = (returns.dd(compound=each).optimize for each in (True, False))
        times = race(*(partial(work, risk=risk, bounds=BOUNDS) for work in works), rounds=2)
        yield within(f"least {risk}, 250 assets, compounded", "summed", *times, 10)
    code = f"import histories; dd = histories.factor_model({DAYS}, 500).dd(compound=False)"
    code = f"import warnings; warnings.simplefilter('ignore'); {code}"
    code += f"; dd.optimize(bounds={BOUNDS}, max_gross=1.6)"
    yield peak_memory("least CED, 500 assets, 130/30", code, 1000)


def fitted_noise() -> Iterator[Row]:
    """Yield the median of the next period's risk over the stated one, by the number of assets."""
    warnings.filterwarnings("ignore", ".*chosen freely")
    for days in (120, 252, 1260):
        for per_root in (0.5, 1, 1.5, 3):
            count, ratios = round(per_root * days**0.5), []
            for seed in range(15):
                returns = factor_model(2 * days, count, seed)
                for risk in ("cdar", "ced"):
                    terms = {"risk": risk, "window": days // 10, "bounds": (-1, 1)}
                    best = returns[:days].dd(compound=False).optimize(**terms)
                    later = (returns[days:] @ best.weights).dd(compound=False)
                    came = later.cdar() if risk == "cdar" else later.ced(window=days // 10)
                    ratios.append(came / best.risk)
            work = f"{count} free weights on {days:,} returns"
            yield Row(work, "the stated risk", "", f"{np.median(ratios):.1f}x followed")

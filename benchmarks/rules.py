"""Rules on a history and on a forecast's paths, beside CED, a plain loop and the forecast."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from harness import Row, allocated, faster, race, within
from numpy.testing import assert_allclose

from pdrawdown.rules import Floor, Ladder, Stop, TargetVolatility

RULES = Ladder({0.1: 0.5, 0.2: 0}), Stop(0.1, wait=21), Floor(0.15), TargetVolatility(0.1)
COST = 0.001


def plain_floor(returns: pd.Series) -> pd.Series:
    wealth = peak = 1.0
    held, earned = 0.0, []
    for step in returns.tolist():
        exposure = min(max(4 * (1 - 0.85 * peak / wealth), 0.0), 1.0)
        earned.append(exposure * step - COST * abs(exposure - held))
        held = exposure * (1 + step) / (1 + exposure * step)
        wealth *= 1 + earned[-1]
        peak = max(peak, wealth)
    return pd.Series(np.array(earned), returns.index)


def control(market: pd.Series) -> Iterator[Row]:
    dd = market.dd
    for rule in RULES:
        times = race(partial(dd.control, rule, cost=COST), dd.ced)
        yield within(f"`control`, {type(rule).__name__}", "`ced`", *times, 5)
    ours = partial(dd.control, Floor(0.15), cost=COST)
    assert_allclose(ours().returns, plain_floor(market), atol=1e-12)
    yield faster("`control`, Floor", "a plain loop", *race(ours, partial(plain_floor, market)))
    forecast = dd.forecast(seed=0)
    on_paths = [partial(forecast.control, rule, cost=COST) for rule in RULES]
    own, *times = race(partial(dd.forecast, seed=0), *on_paths, rounds=3)
    for rule, time in zip(RULES, times):
        yield within(f"`Forecast.control`, {type(rule).__name__}", "`forecast`", time, own, 6)
    megabytes = allocated(on_paths[-1]) / 1e6
    yield Row("`Forecast.control`", "", "", f"{megabytes:.0f} MB allocated at most")

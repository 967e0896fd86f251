"""Contributions and allocation. skfolio has no CED, so its CDaR solvers are the nearest peer."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
from harness import Row, faster, peak_memory, race, within
from histories import factor_model
from numpy.testing import assert_allclose


def holding(industries: pd.DataFrame) -> Iterator[Row]:
    from skfolio import Portfolio

    dd, weights = industries.dd, np.full(10, 0.1)

    def theirs() -> np.ndarray:
        return Portfolio(industries, weights, weight_drift=True).returns

    assert_allclose(dd.portfolio(rebalance="never"), theirs(), atol=1e-12)
    constant, monthly, charged, banded, held, peer = race(
        dd.portfolio,
        lambda: dd.portfolio(rebalance="ME"),
        lambda: dd.portfolio(cost=0.001),
        lambda: dd.portfolio(band=0.02, cost=0.001, cash=0.02, borrow=0.04),
        lambda: dd.portfolio(rebalance="never"),
        theirs,
    )
    yield within('`portfolio(rebalance="ME")`', "constant weights", monthly, constant, 3)
    yield within("`portfolio` with a band, costs and rates", "costs alone", banded, charged, 4)
    yield faster('`portfolio(rebalance="never")`', "skfolio's `weight_drift`", held, peer)


def contributions(industries: pd.DataFrame) -> Iterator[Row]:
    held = industries.dd.portfolio()
    assert_allclose(industries.dd.contributions()["contribution"].sum(), held.dd.ced())
    times = race(lambda: industries.dd.contributions(), lambda: held.dd.ced())
    yield within("`contributions`", "`ced` of the portfolio", *times, 10)


def allocation(industries: pd.DataFrame) -> Iterator[Row]:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk, RiskBudgeting

    wide = factor_model(5040, 500)
    for method, peer, least in (("ced_parity", RiskBudgeting, 10), ("min_ced", MeanRisk, 5)):
        narrow, broad, theirs = race(
            getattr(industries.dd, method),
            getattr(wide.dd, method),
            lambda peer=peer: peer(risk_measure=RiskMeasure.CDAR).fit(industries),
            rounds=3,
        )
        beside = f"skfolio `{peer.__name__}` with CDaR"
        yield faster(f"`{method}`", beside, narrow, theirs, least)
        yield within(f"`{method}`, 5,040 days x 500", "the same, on 10 assets", broad, theirs, 2)
    code = "import histories; dd = histories.factor_model(5040, 500).dd"
    yield peak_memory("both at 500 assets", f"{code}; dd.ced_parity(); dd.min_ced()", 1000)


def whole_program(industries: pd.DataFrame) -> Iterator[Row]:
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from whole_program import whole_ced

    sample, optima = industries.iloc[-1260:], []

    def theirs() -> None:
        weights = cp.Variable(sample.shape[1], nonneg=True)
        ced, rules = whole_ced(sample, weights, 0.95, 125)
        optima.append(cp.Problem(cp.Minimize(ced), [*rules, weights.sum() == 1]).solve(cp.CLARABEL))

    ours = sample.dd(compound=False).min_ced
    times = race(ours, theirs, rounds=2)
    assert_allclose(ours().ced, optima, rtol=1e-5)
    yield faster("`min_ced`, additive, 1,260 days", "one cvxpy program", *times, 100)

"""The optimiser beside skfolio's, on its 20 stocks, and on 500 simulated assets."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import pandas as pd
from harness import Row, faster, peak_memory, race, spell, within
from histories import factor_model
from numpy.testing import assert_allclose

MEASURES = {
    "cdar": "CDAR",
    "mdd": "MAX_DRAWDOWN",
    "pain": "AVERAGE_DRAWDOWN",
    "ulcer": "ULCER_INDEX",
    "edar": "EDAR",
}


def stocks() -> pd.DataFrame:
    from skfolio.datasets import load_sp500_dataset

    return load_sp500_dataset().dd(kind="prices").to_returns()


def their_fit(returns: pd.DataFrame, risk: str = "cdar") -> object:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    return MeanRisk(risk_measure=RiskMeasure[MEASURES[risk]]).fit(returns).weights_


def least_risk() -> Iterator[Row]:
    whole = stocks()
    cases = [(whole, risk, 5 if risk == "edar" else 20) for risk in MEASURES]
    for returns, risk, least in (*cases, (whole.iloc[-1260:], "cdar", 10)):
        ours, found = partial(returns.dd(compound=False).optimize, risk=risk), []

        def theirs(returns=returns, risk=risk, found=found) -> None:
            found.append(their_fit(returns, risk))

        times = race(ours, theirs, rounds=2)
        assert_allclose(
            ours().risk, getattr((returns @ found[0]).dd(compound=False), risk)(), rtol=1e-4
        )
        yield faster(f"least {risk}, {len(returns):,} days", "`MeanRisk`", *times, least)


def compounded() -> Iterator[Row]:
    returns = stocks()
    walk = partial(returns.dd.walk_forward, "min_ced", lookback=1260)
    dates = walk().weights.index
    # Every eighth date stands for skfolio's time on all of them.
    ours, theirs = race(
        walk, lambda: [their_fit(returns[:day].tail(1260)) for day in dates[::8]], rounds=1
    )
    theirs *= len(dates) / len(dates[::8])
    yield faster(
        '`walk_forward("min_ced")`, compounded', "a CDaR fit for each date", ours, theirs, 6
    )
    times = race(returns.dd.ced_frontier, partial(their_fit, returns), rounds=2)
    yield within("`ced_frontier`, 20 points, compounded", "one CDaR fit", *times, 1)


def many_assets() -> Iterator[Row]:
    wide = factor_model(5040, 500)
    for risk in ("ced", *MEASURES):
        works = [partial(wide.dd(compound=each).optimize, risk=risk) for each in (False, True)]
        times = race(*works, partial(wide.dd.risk_parity, risk), rounds=1)
        work = f"{risk}, 500 assets: least, additive; least, compounded; parity"
        yield Row(work, "", spell(*times), "", "within 10 s", max(times) < 10)
    code = "import histories; dd = histories.factor_model(5040, 500).dd(compound=False)"
    every = f"[dd.optimize(risk=risk) for risk in {['ced', *MEASURES]}]"
    yield peak_memory("every measure at 500 assets", f"{code}; {every}", 1000)

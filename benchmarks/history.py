"""CED, rolling drawdowns and episodes beside their peers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from harness import Row, allocated, faster, race, within
from histories import factor_model, minutes
from numpy.testing import assert_allclose

import pdrawdown  # noqa: F401


def ced(market: pd.Series) -> Iterator[Row]:
    from conditional_drawdown.drawdown import CED, rolling_max_drawdown

    values, peer = market.to_numpy().copy(), "conditional-drawdown"
    for window, least in ((125, 30), (1000, 200)):
        # The peer's CED counts short windows too, so its full windows are what can be compared.
        theirs = np.sort(rolling_max_drawdown(values, window, window))
        assert_allclose(np.sort(market.dd.rolling_mdd(window).dropna()), theirs, atol=1e-12)
        share = np.clip(np.arange(1, len(theirs) + 1) - 0.95 * len(theirs), 0, 1)
        assert_allclose(market.dd.ced(0.95, window), np.average(theirs, weights=share))
        times = race(
            lambda window=window: market.dd.ced(0.95, window), partial(CED, values, window, 0.95)
        )
        yield faster(f"`ced(0.95, {window})`", peer, *times, least)
    wide = factor_model(5040, 2000)
    columns = np.ascontiguousarray(wide.to_numpy().T)
    times = race(lambda: wide.dd.ced(), lambda: [CED(own, 125, 0.95) for own in columns], rounds=3)
    yield faster("`ced`, 5,040 days x 2,000 columns", f"{peer}, by column", *times, 40)


def rolling(market: pd.Series) -> Iterator[Row]:
    import empyrical
    import vectorbt  # noqa: F401

    works = {
        "vectorbt": lambda: market.vbt.returns(freq="D").rolling_max_drawdown(125),
        "empyrical-reloaded": lambda: empyrical.roll_max_drawdown(market, 125),
    }
    ours = market.dd.rolling_mdd(125).iloc[124:]
    assert_allclose(ours, -works["empyrical-reloaded"](), atol=1e-12)
    # vectorbt leaves out the loss on a window's first day, so it has 124 returns' worth of path.
    shorter = market.dd.rolling_mdd(124).iloc[124:]
    assert_allclose(shorter, -works["vectorbt"]().iloc[124:], atol=1e-12)
    own, *theirs = race(lambda: market.dd.rolling_mdd(125), *works.values())
    best, peer = min(zip(theirs, works))
    yield faster("`rolling_mdd(125)`", f"{peer}, the faster of two", own, best, 75)


def episodes(market: pd.Series) -> Iterator[Row]:
    import quantstats.stats as quantstats
    import vectorbt

    wealth = (1 + market).cumprod()
    series = quantstats.to_drawdown_series(market)

    def details() -> pd.DataFrame:
        return quantstats.drawdown_details(series)

    def records() -> pd.DataFrame:
        return vectorbt.Drawdowns.from_ts(wealth).records_readable

    ours = market.dd.episodes(sort="time")
    assert_allclose(ours["depth"], -details()["max drawdown"] / 100, atol=1e-12)
    assert_allclose(ours["depth"], 1 - records()["Valley Value"] / records()["Peak Value"])
    own, *theirs = race(lambda: market.dd.episodes(), details, records, rounds=3)
    yield faster("`episodes()`", "quantstats `drawdown_details`", own, theirs[0], 20)
    yield faster("`episodes()`", "vectorbt `records_readable`", own, theirs[1], 1)


def measures(market: pd.Series) -> Iterator[Row]:
    from skfolio import measures as peer

    def ours() -> list[float]:
        dd = market.dd
        return [dd.mdd(), dd.dar(), dd.cdar(), dd.edar(), dd.ulcer(), dd.pain()]

    def theirs() -> list[float]:
        series = peer.get_drawdowns(market.to_numpy(), compounded=True)
        functions = (peer.max_drawdown, peer.drawdown_at_risk, peer.cdar, peer.edar)
        return [each(series) for each in (*functions, peer.ulcer_index, peer.average_drawdown)]

    assert_allclose(ours(), theirs(), rtol=1e-6)
    yield faster("MDD, DaR, CDaR, EDaR, ulcer and pain", "skfolio", *race(ours, theirs))


def scaling() -> Iterator[Row]:
    long, short, name = minutes(5_000_000), minutes(500_000), "`ced`, 5 million minutes"
    values = long.to_numpy()
    growth = 1 + values
    wide, narrow, product = race(
        lambda: long.dd.ced(0.95, 180_000),
        lambda: long.dd.ced(0.95, 125),
        lambda: np.cumprod(growth),
    )
    yield within(f"{name}, window 180,000", "`np.cumprod`", wide, product, 4)
    ratio = allocated(lambda: long.dd.ced(0.95, 180_000)) / values.nbytes
    yield Row("the same, memory", "the input", "", f"{ratio:.1f}x its size", "within 5x", ratio < 5)
    yield within("the same", "window 125", wide, narrow, 1.5)
    for method in ("ced", "episodes", "rolling_episodes", "rolling_ced"):
        works = [getattr(each.dd, method) for each in (long, short)]
        row = within(f"`{method}`, 5 million rows", "500,000 rows", *race(*works, rounds=3), 20)
        memory = allocated(works[0]) / allocated(works[1])
        yield replace(row, result=f"{row.result}, {memory:.1f}x its memory")

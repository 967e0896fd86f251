"""A whole universe at once, and calls so small that their own overhead counts."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from harness import Row, allocated, faster, race, within
from histories import factor_model
from numpy.testing import assert_allclose

# The work, its table, and the most that it may take, in vectorbt's time.
WORKS = (
    ("`mdd()`", "returns", lambda table: table.dd.mdd(), 0.35),
    ("`calmar()`", "returns", lambda table: table.dd.calmar(), 0.7),
    ("`ced()`", "returns", lambda table: table.dd.ced(), 0.8),
    ("`ced()` on prices", "prices", lambda table: table.dd(kind="prices").ced(), 1.5),
    ("`ced()`, staggered starts", "staggered", lambda table: table.dd.ced(), 1.5),
    ('`ced(window="182D")`', "returns", lambda table: table.dd.ced(window="182D"), 1.5),
    ("`ratios()`", "returns", lambda table: table.dd.ratios(), 3),
    ("`episodes(5)`", "returns", lambda table: table.dd.episodes(5), 3),
    ("`screen()`", "returns", lambda table: table.dd.screen(), 10),
    ("`summary()`", "returns", lambda table: table.dd.summary(), 10),
    ("`mdd()`, 3% of cells empty", "gaps", lambda table: table.dd.mdd(), 0.6),
    ("`ced()`, 3% of cells empty", "gaps", lambda table: table.dd.ced(), 1.2),
    ("`screen()`, 3% of cells empty", "gaps", lambda table: table.dd.screen(), 5),
    ("`to_returns()`", "prices", lambda table: table.dd(kind="prices").to_returns(), 1),
    ("`to_returns()`, 3% empty", "price gaps", lambda t: t.dd(kind="prices").to_returns(), 1.5),
    ("`drawdown()`", "returns", lambda table: table.dd.drawdown(), 1.2),
    ("`time_under_water()`", "returns", lambda table: table.dd.time_under_water(), 1.2),
    ("`rolling_mdd()`", "returns", lambda table: table.dd.rolling_mdd(), 1.5),
    ("`relative_to()`", "returns", lambda table: table.dd.relative_to(0), 2),
    ("`drawdown_beta()`", "returns", lambda table: table.dd.drawdown_beta(0), 2),
    ('`resample("ME")`', "returns", lambda table: table.dd.resample("ME"), 2),
    ("`stress()`", "returns", lambda table: table.dd.stress(), 3),
    ("`edar()`", "returns", lambda table: table.dd.edar(), 8),
)


def _tables(returns: pd.DataFrame, order: str) -> dict[str, pd.DataFrame]:
    starts = np.random.default_rng(0).integers(0, len(returns) // 2, returns.shape[1])
    staggered = returns.where(np.arange(len(returns))[:, np.newaxis] >= starts)
    tables = {"returns": returns, "prices": (1 + returns).cumprod(), "staggered": staggered}
    traded = np.random.default_rng(1).random(returns.shape) > 0.03
    tables |= {"gaps": returns.where(traded), "price gaps": tables["prices"].where(traded)}
    return {
        name: pd.DataFrame(np.array(table, order=order), table.index, copy=False)
        for name, table in tables.items()
    }


def universe() -> Iterator[Row]:
    import vectorbt  # noqa: F401

    returns = factor_model(5040, 2000)
    for order, layout in (("F", "by column"), ("C", "by date")):
        tables = _tables(returns, order)
        theirs = tables["returns"].vbt.returns(freq="D").max_drawdown
        # vectorbt leaves out a loss on the first day.
        assert_allclose(returns.iloc[1:].dd.mdd(), -theirs(), atol=1e-12)
        works = [partial(work, tables[table]) for _, table, work, _ in WORKS]
        peer, *times = race(theirs, *works, rounds=3)
        for (name, _, _, most), time in zip(WORKS, times):
            yield within(f"{name}, stored {layout}", "vectorbt `max_drawdown`", time, peer, most)
    ratio = max(map(allocated, works)) / returns.to_numpy().nbytes
    yield Row(
        "any of these, memory", "the input", "", f"{ratio:.2f}x its size", "within 3x", ratio < 3
    )
    larger = factor_model(5040, 20_000)
    times = race(larger.dd.screen, returns.dd.screen, rounds=2)
    yield within("`screen()`, 20,000 columns", "2,000 columns", *times, 13)


def small_calls() -> Iterator[Row]:
    import empyrical

    long = factor_model(5040, 1)[0]
    year = long.iloc[:252].copy()
    assert_allclose(year.dd.calmar(), empyrical.calmar_ratio(year))
    times = race(lambda: year.dd.calmar(), lambda: empyrical.calmar_ratio(year))
    yield faster("`calmar()`, 252 days", "empyrical `calmar_ratio`", *times, 1)
    times = race(lambda: long.dd.summary(), lambda: long.dd.ced())
    yield within("`summary()`, 5,040 days", "our `ced()`", *times, 30)


def beside_screen() -> Iterator[Row]:
    funds, trials = factor_model(5040, 2000), factor_model(1260, 2000)
    times = race(lambda: funds.dd.performance(), lambda: funds.dd.screen(), rounds=3)
    yield within("`performance()`, 2,000 funds", "our `screen()`", *times, 2)
    times = race(lambda: trials.dd.best_of(), lambda: trials.dd.screen(), rounds=3)
    yield within("`best_of()`, 2,000 trials of five years", "our `screen()`", *times, 3)

"""Simulation beside arch's, and the exact distribution beside simulation."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from arch import arch_model
from harness import Row, faster, peak_memory, race, within
from numpy.testing import assert_allclose

import pdrawdown
from pdrawdown import datasets, models, theory

PATHS, STEPS, LEVELS = 100_000, 250, [0.95, 0.99]


def garch() -> Iterator[Row]:
    prices = datasets.sp500()["Close"].loc["2001-12-31":"2009"]
    result = arch_model(100 * np.log(prices).diff().dropna(), dist="t").fit(disp="off")
    model = prices.dd(kind="prices").fit(result, scale=100)

    def falls() -> np.ndarray:
        forecast = result.forecast(horizon=STEPS, method="simulation", simulations=PATHS)
        levels = np.cumsum(forecast.simulations.values[-1] / 100, axis=1)
        return np.maximum(np.maximum.accumulate(levels, axis=1), 0) - levels

    def their_mdds() -> np.ndarray:
        return -np.expm1(-falls().max(axis=1))

    def their_bands() -> np.ndarray:
        mdds = -np.expm1(-np.maximum.accumulate(falls(), axis=1))
        return np.column_stack([mdds.mean(axis=0), *np.quantile(mdds, LEVELS, axis=0)])

    def simulate() -> object:
        return model.simulate(STEPS, n_paths=PATHS, seed=0)

    def bands() -> object:
        return model.bands(STEPS, n_paths=PATHS, seed=0)

    # arch's draws are not seeded here; the tolerances are about five Monte Carlo errors.
    assert_allclose(simulate().mean(), their_mdds().mean(), rtol=0.015)
    assert_allclose(bands(), their_bands(), rtol=0.05)
    size = "GARCH-t, 100,000 paths x 250"
    times = race(simulate, their_mdds, rounds=4)
    yield faster(f"`simulate`, {size}", "arch's simulation and numpy", *times, 25)
    times = race(bands, their_bands, rounds=4)
    yield faster(f"`bands`, {size}", "the same, with quantiles", *times, 15)
    code = "import pdrawdown; model = pdrawdown.datasets.sp500().dd.high_low().fit()"
    for method in ("simulate", "bands"):
        call = f"{code}; model.{method}(2000, n_paths=10**6, seed=0)"
        yield peak_memory(f"`{method}`, a million paths x 2,000", call, 600)


def exact_law() -> Iterator[Row]:
    def figures(distribution) -> list[float]:
        return [distribution.mean(), distribution.quantile(0.95), distribution.ced(0.95)]

    def exact() -> list[float]:
        return figures(theory.brownian_mdd(0.1, 0.2, 1))

    def simulated() -> list[float]:
        model = models.Brownian(0.1, 0.2, periods_per_year=20_000)
        return figures(model.simulate(20_000, n_paths=40_000, seed=0))

    assert_allclose(simulated(), exact(), rtol=0.015)
    work, beside = "`brownian_mdd`: mean, quantile and CED", "simulating 40,000 paths x 20,000"
    yield faster(work, beside, *race(exact, simulated, rounds=2), 100)


def binning() -> Iterator[Row]:
    """Set binned bands beside the exact quantiles of the same paths."""
    model = datasets.sp500().dd.high_low().fit()
    for paths in (100_000, 1_000_000):
        bands, errors = model.bands(STEPS, n_paths=paths, seed=0), []
        for step in (1, 10, 40, STEPS):
            distribution = model.simulate(step, n_paths=paths, seed=0)
            for level, band in zip(LEVELS, bands.loc[step].iloc[1:]):
                miss, noise = (
                    abs(band - distribution.quantile(level)),
                    distribution.standard_errors(level),
                )
                errors.append((miss / band, miss / noise["quantile"]))
        share, ratio = np.max(errors, axis=0)
        result = f"off by at most {share:.3%}, or {ratio:.2f} Monte Carlo errors"
        work = f"binned `bands`, {paths:,} paths"
        yield Row(work, "exact quantiles", "", result, "under 1", ratio < 1)


def auto() -> Iterator[Row]:
    dd = pdrawdown.datasets.sp500()["Close"].iloc[-5001:].dd(kind="prices")
    names = "auto", "garch-t"
    times = race(*(partial(dd.fit, name) for name in names))
    yield within('`fit("auto")`, 5,000 returns', '`"garch-t"`', *times, 1)
    times = race(*(partial(dd.fit(name).simulate, 250, seed=0) for name in names))
    yield within('`simulate` of `"auto"`', '`"garch-t"`', *times, 1.5)
    make = partial(dd.forecast, model=dd.fit("auto"), seed=0)
    limits = {"target": 0.2, "drawdown": 0.15, "floor": 0.1, "daily_loss": 0.05, "lock": 0}
    times = race(partial(make().race, **limits), make)
    yield within("`race` with every limit, 100,000 paths x 252", "`forecast`", *times, 2)

"""The data that the benchmarks run on."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from pdrawdown import datasets


def factor_model(days: int, assets: int, seed: int = 0) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    factors = rng.standard_t(5, (days, 3)) * [0.008, 0.003, 0.003]
    loadings = rng.normal([1, 0, 0], [0.25, 1, 1], (assets, 3))
    values = 4e-4 + factors @ loadings.T + rng.normal(0, 0.01, (days, assets))
    return pd.DataFrame(values, pd.bdate_range("1926-07-01", periods=days))


def minutes(count: int) -> pd.Series:
    values = np.random.default_rng(0).normal(1e-7, 3e-4, count)
    return pd.Series(values, pd.date_range("2010-01-01", periods=count, freq="min"))


def market_and_industries(folder: Path | None) -> tuple[pd.Series, pd.DataFrame]:
    if folder is None:
        print("No --data folder: simulated returns of the same size stand in for the real ones.\n")
        industries = factor_model(25_084, 10)
        return industries.mean(axis=1).iloc[:24_705], industries
    factors = datasets.read_french(folder / "french_factors_daily.csv")
    industries = datasets.read_french(folder / "french_10_industries_daily.csv")
    return factors["Mkt-RF"] + factors["RF"], industries

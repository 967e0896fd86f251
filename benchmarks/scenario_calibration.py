"""How often the risk stated by joint paths comes true, out of sample. Its table is the manual's.

Run it alone with ``python benchmarks/scenario_calibration.py FOLDER``. To tune the model, add
``--quick``: it is faster, and leaves out the funds and the futures, which are kept for checking.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import pdrawdown

LOOKBACK, QUARTER, HALF_YEAR = 1260, 63, 125
PORTFOLIOS = 6  # Random ones of each kind, drawn afresh for every quarter.
KINDS = "long-only", "long-short", "near twins"


def panels(folder: Path, quick: bool) -> dict[str, pd.DataFrame]:
    from skfolio.datasets import load_sp500_dataset

    def returns(prices: pd.DataFrame) -> pd.DataFrame:
        return prices.dropna().dd(kind="prices").to_returns().dropna()

    industries = pdrawdown.datasets.read_french(folder / "french_10_industries_daily.csv")
    found = {
        "ETFs": returns(pdrawdown.read(folder / "etfs_daily.csv")),
        "stocks": returns(load_sp500_dataset().drop(columns="RRC")),
        "industries": industries.loc["1960":],
    }
    if not quick:
        funds = pdrawdown.read(folder / "funds_daily.csv")
        found["funds"] = returns(funds.loc[:, funds.loc[:"2007"].notna().any()])
        found["futures"] = returns(pdrawdown.read(folder / "futures_daily.csv").iloc[:, ::3])
    return found


def portfolios(past: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Return weights by kind. The twins are the most correlated pair, hedged either way round."""
    count, volatilities = past.shape[1], past.std().to_numpy()
    long_only = rng.dirichlet(np.full(count, 0.5), PORTFOLIOS)
    long_short = rng.normal(size=(PORTFOLIOS, count))
    long_short -= long_short.mean(axis=1, keepdims=True)
    long_short *= 2 / np.abs(long_short).sum(axis=1, keepdims=True)
    pair = list(divmod(int(np.triu(past.corr(), 1).argmax()), count))
    twins = np.zeros(count)
    twins[pair] = np.array([1, -1]) * volatilities[pair].min() / volatilities[pair]
    kinds = np.repeat(KINDS, [PORTFOLIOS, PORTFOLIOS, 2])
    return pd.DataFrame(np.vstack([long_only, long_short, twins, -twins]), kinds, past.columns)


def bands_passed(returns: pd.DataFrame, end: int, n_paths: int) -> pd.DataFrame:
    """Tell, for each portfolio, whether the next quarter passed its 95% and its 99% band."""
    past, future = returns.iloc[end - LOOKBACK : end], returns.iloc[end : end + QUARTER]
    paths = past.dd.scenarios(QUARTER, n_paths=n_paths, seed=end)
    weights = portfolios(past, np.random.default_rng(end))
    with warnings.catch_warnings():  # A short position may be ruined on a path or two.
        warnings.simplefilter("ignore", pdrawdown.DrawdownWarning)
        bands = [paths.mdd(row).quantile([0.95, 0.99]) for row in weights.to_numpy()]
    came = pd.DataFrame(future.to_numpy() @ weights.to_numpy().T).dd.mdd().to_numpy()
    return pd.DataFrame(came[:, np.newaxis] > np.array(bands), weights.index)


def threshold_passed(returns: pd.DataFrame, end: int, n_paths: int) -> bool:
    """Tell whether the least-CED portfolio passed its own 95% threshold in the next half-year."""
    past, future = returns.iloc[end - LOOKBACK : end], returns.iloc[end : end + HALF_YEAR]
    paths = past.dd.scenarios(HALF_YEAR, n_paths=n_paths, seed=end)
    weights = paths.optimize().weights
    return (future @ weights).dd.mdd() > paths.mdd(weights).quantile(0.95)


def table_row(name: str, bands: pd.DataFrame, passed: list[bool]) -> str:
    rates = bands.groupby(level=0).mean()
    cells = [", ".join(f"{rate:.1%}" for rate in rates.loc[kind]) for kind in KINDS]
    quarters = len(bands) // (2 * PORTFOLIOS + 2)
    least = f"{sum(passed)} of {len(passed)} ({np.mean(passed):.1%})"
    return f"| {name} ({quarters}) | {' | '.join(cells)} | {least} |"


def scenario_calibration(folder: Path | None, quick: bool = False) -> Iterator[str]:
    if folder is None:
        yield "\nThe calibration of scenarios needs --data."
        return
    n_paths, all_bands, all_passed = 1_000 if quick else 2_000, [], []
    yield f"\n| panel (quarters) | {' | '.join(KINDS)} | least CED |\n|{' --- |' * 5}"
    for name, returns in panels(folder, quick).items():
        quarters = range(LOOKBACK, len(returns) - QUARTER + 1, QUARTER)
        halves = range(LOOKBACK, len(returns) - HALF_YEAR + 1, HALF_YEAR)
        bands = Parallel(-1)(delayed(bands_passed)(returns, end, n_paths) for end in quarters)
        passed = Parallel(-1)(delayed(threshold_passed)(returns, end, n_paths) for end in halves)
        all_bands, all_passed = all_bands + bands, all_passed + passed
        yield table_row(name, pd.concat(bands), passed)
    yield table_row("all", pd.concat(all_bands), all_passed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true")
    for line in scenario_calibration(**vars(parser.parse_args())):
        print(line, flush=True)

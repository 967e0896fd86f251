"""How often forecasts come true, out of sample, on many markets. Its tables are the manual's."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import pdrawdown

MARKETS = "etfs_daily.csv", "world_daily.csv", "alternatives_daily.csv"
MODELS = (
    *("auto", "ar-gjr-empirical", "ar-gjr-skewt", "ar-gjr-t", "garch-t", "bootstrap", "brownian"),
)
HORIZONS = 21, 63, 125, 250
LOOKBACK = 2000


def returns_of(file: Path) -> list[pd.Series]:
    return [own.dropna().dd(kind="prices").to_returns() for _, own in pdrawdown.read(file).items()]


def backtest(returns: pd.Series, model: str, options: dict) -> list[float]:
    """Return the periods, the breaches of each band, and the pinball loss of both."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pdrawdown.DrawdownWarning)
        test = returns.dd.backtest_bands(model=model, seed=0, **options)
    return [len(test.periods), *test.summary()["breaches"], test.pinball_loss().sum()]


def breach_table(columns: dict[str, tuple[list[pd.Series], dict]]) -> Iterator[str]:
    """Yield a row for each model: the pooled breach rates, and the loss over the second's."""
    cells, heads = {model: [] for model in MODELS}, []
    for name, (histories, options) in columns.items():
        usable = [own for own in histories if len(own) >= options["lookback"] + options["horizon"]]
        found = {
            model: np.array(Parallel(-1)(delayed(backtest)(own, model, options) for own in usable))
            for model in MODELS
        }
        for model, tests in found.items():
            periods, usual, rare = tests[:, :3].sum(axis=0)
            loss = np.exp(np.log(tests[:, 3] / found[MODELS[1]][:, 3]).mean())
            cells[model].append(f"{usual / periods:.1%}, {rare / periods:.1%}, {loss:.2f}")
        heads.append(f"{name} ({periods:,.0f})")
    yield f"\n| model | {' | '.join(heads)} |\n|{' --- |' * (1 + len(heads))}"
    yield from (f'| `"{model}"` | {" | ".join(row)} |' for model, row in cells.items())


def recoveries(returns: pd.Series) -> list[tuple[float, bool]]:
    """Return each quarter's chance of recovery in 250 days from 5% down, and what came."""
    depths, found = returns.dd.drawdown().to_numpy(), []
    for end in range(LOOKBACK, len(returns) - 250, 63):
        if depths[end - 1] >= 0.05:
            model = returns.iloc[end - LOOKBACK : end].dd.fit("auto")
            forecast = returns.iloc[:end].dd.forecast(250, model=model, n_paths=2000, seed=0)
            found.append((forecast.recovery().iloc[-1], (depths[end : end + 250] == 0).any()))
    return found


def recovery_table(groups: dict[str, list[pd.Series]]) -> Iterator[str]:
    edges = [0, 0.1, 0.3, 0.5, 0.7, 1]
    heads = [f"{100 * low:g} to {high:.0%}" for low, high in zip(edges, edges[1:])]  # noqa: RUF007
    yield f"\n| | {' | '.join(heads)} | Brier score; of the base rate |\n|{' --- |' * 7}"
    for name, histories in groups.items():
        found = Parallel(-1)(delayed(recoveries)(own) for own in histories)
        chance, came = pd.DataFrame([row for own in found for row in own], dtype=float).T.to_numpy()
        cells = []
        for number in range(len(heads)):
            rows = np.digitize(chance, edges[1:-1]) == number
            cells.append(f"{chance[rows].mean():.0%}, {came[rows].mean():.0%} ({rows.sum()})")
        cells.append(f"{np.mean((chance - came) ** 2):.3f}; {came.var():.3f}")
        yield f"| {name} | {' | '.join(cells)} |"


def false_alarms() -> Iterator[str]:
    """Yield how often a sound strategy passes `assess`'s 95% limit on some day of a daily watch."""
    rng, days = np.random.default_rng(0), 3 * 252

    def depths() -> np.ndarray:
        paths = rng.normal(0.1 / 252, 0.1 / 252**0.5, (days, 20_000))
        return pd.DataFrame(paths).dd.drawdown().to_numpy()

    known, watched = depths(), depths()
    yield "\n| years watched | MDD | current drawdown |\n| --- | --- | --- |"
    for years in (1, 3):
        rates = [
            (view(watched) > np.quantile(view(known), 0.95, axis=1, keepdims=True))[: 252 * years]
            for view in (np.maximum.accumulate, np.asarray)
        ]
        shares = (f"{each.any(axis=0).mean():.0%}" for each in rates)
        yield f"| {years} | {' | '.join(shares)} |"


def calibration(folder: Path | None) -> Iterator[str]:
    from skfolio.datasets import load_sp500_dataset

    if folder is None:
        yield "\nThe calibration tables need --data."
        return
    markets = [own for name in MARKETS for own in returns_of(folder / name)]
    daily = {"lookback": LOOKBACK, "refit": 252}
    yield from breach_table({f"{h} days": (markets, {"horizon": h, **daily}) for h in HORIZONS})
    industries = pdrawdown.datasets.read_french(folder / "french_10_industries_daily.csv")
    monthly = {
        "US industries": [own for _, own in industries.dd.resample("ME").items()],
        "world indices": [own.dd.resample("ME") for own in returns_of(folder / MARKETS[1])],
        "hedge funds": [own for _, own in pdrawdown.read(folder / "edhec_monthly.csv").items()],
    }
    options = {"horizon": 12, "lookback": 120, "refit": 12}
    yield from breach_table({name: (each, options) for name, each in monthly.items()})
    stocks = [own for _, own in load_sp500_dataset().dd(kind="prices").to_returns().items()]
    yield from recovery_table({"30 markets": markets, "20 US stocks": stocks})
    yield from false_alarms()

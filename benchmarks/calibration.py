"""How often forecasts come true, on data that no model was tuned on.

It prints the tables of docs/methods.md. Run it alone with
``python benchmarks/calibration.py FOLDER``. To tune the model, add ``--tuning``: it then prints the
long horizons alone, on other data.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterable, Iterator
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import pdrawdown

DAILY_FILES = {
    "funds": ("funds_daily.csv", "prices"),
    "futures": ("futures_daily.csv", "prices"),
    "strategies": ("strategies_daily.csv", "returns"),
    "stocks": ("stocks_daily.csv", "prices"),
    "coins": ("crypto_daily.csv", "prices"),
}
MONTHLY_FILE = "hedge_funds_monthly.csv"
MODELS = "auto", "ar-gjr-empirical", "bootstrap", "garch-t"
MONTH, YEAR, LOOKBACK, PATHS = 21, 250, 2000, 1000
YEARS_AHEAD = 1, 3, 5, 10


def histories(file: Path, kind: str, shortest: int) -> list[pd.Series]:
    """Return each column's returns, except those of stocks that were picked for collapsing."""
    columns = (each for name, each in pdrawdown.read(file).items() if not name.startswith("fell_"))
    returns = (each.dropna().dd(kind=kind).to_returns() for each in columns)
    return [each for each in returns if len(each) >= shortest]


def backtests(
    series: list[pd.Series],
    horizon: int,
    model: str = "auto",
    lookback: int = LOOKBACK,
    refit: int = 252,
) -> pd.DataFrame:
    """Return a row for each series: its periods, each band's breaches, and their pinball loss."""
    rows = []
    # A seed for each series, or all would share one error of simulation.
    for seed, returns in enumerate(series):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pdrawdown.DrawdownWarning)
            test = returns.dd.backtest_bands(
                horizon, model=model, lookback=lookback, refit=refit, n_paths=PATHS, seed=seed
            )
        rows.append([len(test.periods), *test.summary()["breaches"], test.pinball_loss().sum()])
    return pd.DataFrame(rows, columns=["periods", "95%", "99%", "loss"])


def rate(tests: pd.DataFrame, band: str = "95%") -> str:
    return f"{tests[band].sum() / tests['periods'].sum():.1%}"


def table_row(cells: Iterable[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def table_head(*names: str) -> str:
    return f"\n{table_row(names)}\n{table_row(['---'] * len(names))}"


def auto_by_group(groups: dict[str, list[pd.Series]]) -> Iterator[str]:
    def row(name: str, month: pd.DataFrame, year: pd.DataFrame, band: str = "95%") -> str:
        counts = len(year), f"{year['periods'].sum():,}"
        return table_row([name, *counts, rate(month, band), rate(year, band)])

    yield table_head("data", "series", "years tested", "21 days ahead", "250 days ahead")
    months, years = [], []
    for name, series in groups.items():
        months.append(backtests(series, MONTH))
        years.append(backtests(series, YEAR))
        yield row(name, months[-1], years[-1])
    yield row("**all**", pd.concat(months), pd.concat(years))
    yield row("all, 99% band", pd.concat(months), pd.concat(years), "99%")


def auto_on_months(file: Path) -> Iterator[str]:
    tests = backtests(histories(file, "returns", 120 + 12), 12, lookback=120, refit=12)
    yield (
        f"\n{len(tests)} monthly hedge funds, {tests['periods'].sum()} years: the 95% band was "
        f"breached in {rate(tests)}, and the 99% band in {rate(tests, '99%')}."
    )


def years_ahead(returns: pd.Series, seed: int) -> list[dict[str, float]]:
    """Forecast from each year after the first five, and return what was said and what came."""
    rows = []
    for end in range(5 * YEAR, len(returns) - YEAR + 1, YEAR):
        model = pdrawdown.dd(returns.iloc[:end]).fit("auto")
        for years in (each for each in YEARS_AHEAD if end + each * YEAR <= len(returns)):
            mdds = model.simulate(years * YEAR, n_paths=PATHS, seed=1000 * seed + end // YEAR)
            came = returns.iloc[end : end + years * YEAR].dd.mdd()
            rows.append(
                {"years": years, "band": mdds.quantile(0.95), "ced": mdds.ced(0.95), "came": came}
            )
    return rows


def long_forecasts(series: list[pd.Series]) -> pd.DataFrame:
    found = Parallel(-1)(delayed(years_ahead)(each, seed) for seed, each in enumerate(series))
    return pd.DataFrame([row for rows in found for row in rows])


def long_horizons(groups: dict[str, list[pd.Series]]) -> Iterator[str]:
    def row(name: str, figures: pd.Series, form: str) -> str:
        return table_row(
            [name, *(format(figures[n], form) if n in figures else "" for n in YEARS_AHEAD)]
        )

    def breaches(tests: pd.DataFrame) -> pd.Series:
        return (tests["came"] > tests["band"]).groupby(tests["years"]).mean()

    tests = {name: long_forecasts(series) for name, series in groups.items()}
    yield table_head("years ahead", *map(str, YEARS_AHEAD))
    yield from (row(name, breaches(each), ".1%") for name, each in tests.items())
    pooled = pd.concat(tests.values(), ignore_index=True)
    yield row("**all**", breaches(pooled), ".1%")
    yield row("forecasts", pooled["years"].value_counts(), ",")
    passed, misses = pooled[pooled["came"] > pooled["band"]], pooled["came"] - pooled["band"]
    ratios = (passed["came"] / passed["ced"]).groupby(passed["years"]).mean()
    yield row("in breaches, MDD over the stated CED", ratios, ".2f")
    yield row(
        "pinball loss",
        np.maximum(0.95 * misses, -0.05 * misses).groupby(pooled["years"]).mean(),
        ".5f",
    )


def tuning_groups(folder: Path) -> dict[str, list[pd.Series]]:
    industries = pdrawdown.datasets.read_french(folder / "french_10_industries_daily.csv")
    factors = pdrawdown.datasets.read_french(folder / "french_factors_daily.csv")
    active = industries.sub(factors["Mkt-RF"] + factors["RF"], axis=0).dropna()
    markets = (
        histories(folder / f"{name}_daily.csv", "prices", 6 * YEAR) for name in ("world", "etfs")
    )
    return {
        "markets": [industries[name] for name in industries]
        + [each for part in markets for each in part],
        "long-short": [active[name] for name in active] + [factors["SMB"], factors["HML"]],
    }


def models_compared(series: list[pd.Series]) -> Iterator[str]:
    tests = {model: backtests(series, YEAR, model) for model in MODELS}
    yield f"\n{len(series)} series, {tests['auto']['periods'].sum()} years, 250 days ahead:"
    yield table_head("model", "95% band breached", "99% band breached", "pinball loss")
    for model, each in tests.items():
        loss = np.exp(np.log(each["loss"] / tests["auto"]["loss"]).mean())
        yield table_row([f'`"{model}"`', rate(each), rate(each, "99%"), f"{loss:.2f}"])


def recoveries(returns: pd.Series) -> Iterator[tuple[float, bool]]:
    """Yield each year's chance of recovery, if it starts 5% down, and whether recovery came."""
    depths = returns.dd.drawdown().to_numpy()
    for end in range(LOOKBACK, len(returns) - YEAR, YEAR):
        if depths[end - 1] >= 0.05:
            model = returns.iloc[end - LOOKBACK : end].dd.fit("auto")
            forecast = returns.iloc[:end].dd.forecast(YEAR, model=model, n_paths=PATHS, seed=end)
            yield forecast.recovery().iloc[-1], (depths[end : end + YEAR] == 0).any()


def recovery_table(series: list[pd.Series]) -> Iterator[str]:
    found = pd.DataFrame(
        [row for each in series for row in recoveries(each)], columns=["chance", "came"]
    )
    ranges = pd.cut(
        found["chance"],
        [0, 0.1, 0.3, 0.5, 1],
        labels=["up to 10%", "10 to 30%", "30 to 50%", "over 50%"],
        include_lowest=True,
    )
    yield table_head("chance given", "forecasts", "mean chance", "recovered")
    for name, each in found.groupby(ranges, observed=True):
        yield table_row([name, len(each), f"{each.chance.mean():.0%}", f"{each.came.mean():.0%}"])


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
    if folder is None:
        yield "\nThe calibration tables need --data."
        return
    groups = {
        name: histories(folder / file, kind, LOOKBACK + YEAR)
        for name, (file, kind) in DAILY_FILES.items()
    }
    yield from auto_by_group(groups)
    yield from long_horizons({name: series for name, series in groups.items() if name != "coins"})
    yield from auto_on_months(folder / MONTHLY_FILE)
    # The classic models are slow to fit, so the other tables take every fourth series.
    sample = [each for series in groups.values() for each in series][::4]
    yield from models_compared(sample)
    yield from recovery_table(sample)
    yield from false_alarms()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the files that docs/benchmarks.md names")
    parser.add_argument("--tuning", action="store_true")
    folder, tuning = attrgetter("folder", "tuning")(parser.parse_args())
    for line in long_horizons(tuning_groups(folder)) if tuning else calibration(folder):
        print(line, flush=True)

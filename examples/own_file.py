"""The CED and a report for a file of prices, or of another kind of values."""

import argparse
import functools
import sys
import warnings
from pathlib import Path

import pandas as pd

import pdrawdown

KINDS = "prices", "returns", "percent", "log", "pnl", "cumulative_pnl", "levels"


def load(file: Path, columns: list[str] | None, kind: str) -> pd.DataFrame:
    """Return the named columns, or else the closing prices, or all numbers of another kind."""
    if columns is None and kind != "prices":
        return pdrawdown.read(file).select_dtypes("number")
    return pd.DataFrame(pdrawdown.read_prices(file, column=columns))


def main(file: Path, columns: list[str] | None, kind: str) -> None:
    table = load(file, columns, kind)
    dd, money = table.dd(kind=kind), kind in ("pnl", "cumulative_pnl", "levels")
    spacing = table.index.to_series().diff().median().days
    window, stretch = ("6M", "6 months") if spacing > 4 else (125, "125 rows")
    if spacing > 100:
        window, stretch = "5Y", "5 years"
    figures = {"MDD": dd.mdd(), "CED": dd.ced(0.95, window), "now": dd.drawdown().ffill().iloc[-1]}
    print(f"{file.name}, {table.index[0]:%Y-%m-%d} to {table.index[-1]:%Y-%m-%d}, as {kind}:\n")
    form = "{:,.2f}" if money else "{:.2%}"
    print(pd.DataFrame(figures).to_string(float_format=form.format, max_rows=40))
    print("\nMDD: the deepest fall ever. Now: the fall from the last peak.")
    print(f"CED: the mean deepest fall in the worst 5% of all stretches of {stretch}.")
    target = f"{file.stem}-report.html"
    if table.shape[1] == 1:
        path = table.iloc[:, 0].dd(kind=kind).report(target, title=file.name)
    elif money:
        path = dd.report(target, title=f"{file.name}, added up", weights=1)
    else:
        path = dd.report(target, title=file.name, rebalance="ME")
    print(f"\nThe report is in {path.resolve()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--column", action="append", help="a column to take; repeat it for several")
    parser.add_argument("--kind", choices=KINDS, default="prices", help="what the values are")
    arguments = parser.parse_args()
    say_once = functools.cache(lambda text: print(f"Warning: {text}\n", file=sys.stderr))
    warnings.showwarning = lambda message, *_: say_once(str(message))
    try:
        main(arguments.file, arguments.column, arguments.kind)
    except (pdrawdown.DrawdownError, OSError) as error:
        sys.exit(
            str(error)
            .replace("column=, as one name or a list", "--column NAME")
            .replace("use pdrawdown.read, and state their kind", "pass --kind")
        )

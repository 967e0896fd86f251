"""The CED and a report for a file of prices: python examples/own_file.py FILE"""

import functools
import sys
import warnings
from pathlib import Path

import pandas as pd

import pdrawdown

CLOSES = "adj close", "adjusted close", "close", "close/last", "price", "last", "nav"


def closing_prices(table: pd.DataFrame) -> pd.DataFrame:
    """Return the closes of a table of bars. Any other table is taken to hold only prices."""
    table = table.select_dtypes("number")
    for wanted in CLOSES:
        for level in range(table.columns.nlevels):
            names = table.columns.get_level_values(level).astype(str).str.strip(" <>*").str.lower()
            if (names == wanted).any():
                closes = table.loc[:, names == wanted]
                return closes.droplevel(level, axis=1) if table.columns.nlevels > 1 else closes
    if list(table.columns[:4]) == [0, 1, 2, 3]:  # Bars without a header: open, high, low, close.
        bars = table.iloc[:, :4].dropna()
        if bars[1].equals(bars.max(axis=1)) and bars[2].equals(bars.min(axis=1)):
            return table[3].to_frame("close")
    return table


def main(file: Path) -> None:
    prices = closing_prices(pdrawdown.read(file))
    dd = prices.dd(kind="prices")
    coarse = prices.index.to_series().diff().median() > pd.Timedelta(days=4)
    window, stretch = ("6M", "6 months") if coarse else (125, "125 rows")
    figures = {"MDD": dd.mdd(), "CED": dd.ced(0.95, window), "now": dd.drawdown().ffill().iloc[-1]}
    print(f"{file.name}, {prices.index[0]:%Y-%m-%d} to {prices.index[-1]:%Y-%m-%d}, as prices:\n")
    print(pd.DataFrame(figures).to_string(float_format="{:.2%}".format, max_rows=40))
    print("\nMDD: the deepest fall ever. Now: the fall from the last peak.")
    print(f"CED: the mean deepest fall in the worst 5% of all stretches of {stretch}.")
    target = f"{file.stem}-report.html"
    if prices.shape[1] == 1:
        path = prices.iloc[:, 0].dd(kind="prices").report(target, title=file.name)
    else:
        path = dd.report(target, title=f"{file.name}, at equal weights", rebalance="ME")
    print(f"\nThe report is in {path.resolve()}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    say_once = functools.cache(lambda text: print(f"Warning: {text}\n", file=sys.stderr))
    warnings.showwarning = lambda message, *_: say_once(str(message))
    try:
        main(Path(sys.argv[1]))
    except (pdrawdown.DrawdownError, OSError) as error:
        sys.exit(str(error))

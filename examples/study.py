"""What the studies share: their command line, their data, and where their charts go."""

import argparse
import sys
import warnings
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import pdrawdown
from pdrawdown import datasets


class Study:
    """Reads the command line. `market` and `assets` are daily simple returns."""

    def __init__(self, description: str) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument(
            "file",
            nargs="?",
            help="a daily CSV file of factors or portfolios from Kenneth R. French's data library; "
            "without one, the embedded data of 1999 to 2018 is used",
        )
        parser.add_argument("--prices", action="store_true", help="the file holds daily prices")
        parser.add_argument("--small", action="store_true", help="a quick, rough run")
        parser.add_argument("--output", type=Path, default="output", help="the folder for charts")
        arguments = parser.parse_args()
        warnings.formatwarning = lambda message, *_: f"\nWarning: {message}\n"
        self.small, self._output = arguments.small, arguments.output
        if arguments.file is None:
            self.market = datasets.sp500()["Close"].dd(kind="prices").to_returns().rename("S&P 500")
            self.assets = datasets.panel()
            return
        if arguments.prices:
            table = pdrawdown.read(arguments.file).dd(kind="prices").to_returns()
        else:
            table = datasets.read_french(arguments.file)
        if table.index.to_series().diff().median() > pd.Timedelta(days=1):
            parser.error("the studies count days, so they need a daily file")
        if "Mkt-RF" in table:
            self.market = (table["Mkt-RF"] + table["RF"]).rename("US market")
        else:
            self.market = table.mean(axis=1).rename("Equal weight")
        self.assets = table.drop(columns="RF", errors="ignore")

    def panels(self, rows: int, columns: int) -> list:
        self._figure = Figure((6.4 * columns, 4.6 * rows), layout="constrained")
        return list(self._figure.subplots(rows, columns, squeeze=False).flat)

    def save(self) -> None:
        self._output.mkdir(parents=True, exist_ok=True)
        path = self._output / f"{Path(sys.argv[0]).stem}.png"
        self._figure.savefig(path, dpi=110)
        print(f"\nChart: {path}")


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.5g}'.format)}")


def regress(outcome: pd.Series, causes: pd.DataFrame) -> pd.Series:
    """Return the least-squares coefficients, and R2."""
    import statsmodels.api as sm

    fit = sm.OLS(outcome, sm.add_constant(causes.astype(float))).fit()
    return pd.concat([fit.params, pd.Series({"R2": fit.rsquared})])


def draw(ax, table: pd.DataFrame, title: str, **options) -> None:
    """Draw a table of depths, a line for each column, in colours and dashes that stay apart."""
    options.setdefault("style", ["-", "--", ":", "-.", "-", "--"][: table.shape[1]])
    options.setdefault("color", ["#3f90da", "#bd1f01", "#ffa90e", "#832db6", "#717581", "#a96b59"])
    table.plot(ax=ax, title=title, **options)
    ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:g}%")

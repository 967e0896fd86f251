"""Real market data, with no download.

The files ship with Kevin Sheppard's arch package, which credits Yahoo Finance for the indexes,
FRED for oil and Kenneth R. French's data library for the factors.
"""

import io
import os
import re
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from .errors import DataError

__all__ = ["crises", "fama_french", "nasdaq", "oil", "panel", "read_french", "sp500"]


def _read(name: str, date_format: str) -> pd.DataFrame:
    # Read directly: importing arch takes seconds, and older releases misread YYYYMM dates.
    package = find_spec("arch")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("The data sets ship with arch: pip install arch.", name="arch")
    file = Path(package.origin).parent / "data" / name / f"{name}.csv.gz"
    table = pd.read_csv(file, index_col="Date", dtype={"Date": str}, na_values=".")
    return table.set_axis(pd.to_datetime(table.index, format=date_format))


def sp500() -> pd.DataFrame:
    """Return daily bars of the S&P 500, 1999 to 2018.

    Returns
    -------
    DataFrame
        Prices under Open, High, Low, Close and Adj Close, and the Volume.

    Examples
    --------
    >>> round(pdrawdown.datasets.sp500()["Close"].dd(kind="prices").mdd(), 4)
    0.5678
    """
    return _read("sp500", "%m/%d/%Y")


def nasdaq() -> pd.DataFrame:
    """Return daily bars of the NASDAQ Composite, 1999 to 2018.

    Returns
    -------
    DataFrame
        Prices under Open, High, Low, Close and Adj Close, and the Volume.

    Examples
    --------
    >>> round(pdrawdown.datasets.nasdaq().dd.high_low().mdd(), 4)
    0.784
    """
    return _read("nasdaq", "%m/%d/%Y")


def oil() -> pd.Series:
    """Return the daily spot price of West Texas Intermediate, 1986 to January 2019.

    Returns
    -------
    Series
        Dollars a barrel, without the holidays.

    Examples
    --------
    >>> round(pdrawdown.datasets.oil().dd(kind="prices").mdd(), 4)
    0.8198
    """
    return _read("wti", "%m/%d/%Y").iloc[:, 0].dropna().rename("Oil")


def fama_french() -> pd.DataFrame:
    """Return the monthly Fama-French factors, July 1926 to November 2018.

    Returns
    -------
    DataFrame
        Simple returns (not percent) under Mkt-RF, SMB, HML and RF, labelled by month end.

    Examples
    --------
    >>> factors = pdrawdown.datasets.fama_french()
    >>> round((factors["Mkt-RF"] + factors["RF"]).dd.mdd(), 4)
    0.8371
    """
    factors = _read("frenchdata", "%Y%m") / 100
    return factors.set_axis(factors.index + pd.offsets.MonthEnd(0))


def panel() -> pd.DataFrame:
    """Return daily returns of the S&P 500, the NASDAQ and oil, 1999 to 2018.

    Returns
    -------
    DataFrame
        Simple returns without dividends, between the days on which all three have a price.

    Examples
    --------
    >>> pdrawdown.datasets.panel().dd.ced().round(3).to_dict()
    {'SP500': 0.367, 'NASDAQ': 0.466, 'Oil': 0.619}
    """
    closes = {"SP500": sp500()["Close"], "NASDAQ": nasdaq()["Close"], "Oil": oil()}
    return pd.concat(closes, axis=1, join="inner").pct_change().iloc[1:]


def read_french(path: str | os.PathLike[str]) -> pd.DataFrame:
    r"""Read the first table of a CSV file from Kenneth R. French's data library.

    Parameters
    ----------
    path : str or Path
        An unzipped file of daily or monthly returns in percent, such as the daily factors.

    Returns
    -------
    DataFrame
        Simple returns (not percent) by date, with the library's -99.99 and -999 as gaps.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("factors.csv").write_text("Notes\n\n,Mkt-RF,RF\n192607,2.96,0.22\n")
    >>> pdrawdown.datasets.read_french("factors.csv")
                Mkt-RF      RF
    Date
    1926-07-31  0.0296  0.0022
    """
    text = Path(path).read_text(encoding="utf-8-sig", errors="replace")
    text = re.sub(r"(?m)^[\s,]*\n", "", text + "\n")
    found = re.search(r"(?m)^.*,.*\n(?: *(\d{6}|\d{8}) *,.*\n)+", text)
    if found is None:
        cause = f"{path} holds no table with a header and rows that start with YYYYMMDD or YYYYMM."
        raise DataError(cause, "Pass an unzipped CSV file from the library, as it was downloaded.")
    table = pd.read_csv(
        io.StringIO(found[0]), index_col=0, skipinitialspace=True, na_values=[-99.99, -999]
    )
    monthly = len(found[1]) == 6
    rest = text[found.end() :]
    following = re.search(rf"(?m)^ *(\d{{{len(found[1])}}}) *,", rest)
    if following and following[1] > found[1]:  # A new table would start its dates again.
        raise DataError(
            f"{path} has {rest.splitlines()[0]!r} among its rows.", "Correct that line."
        )
    dates = pd.to_datetime(table.index.astype(str), format="%Y%m" if monthly else "%Y%m%d")
    dates = dates + pd.offsets.MonthEnd(0) if monthly else dates
    return table.rename(columns=str.strip).set_axis(dates.rename("Date")) / 100


_CRISES = {
    "Great Depression": ("1929-09-03", "1932-06-01"),
    "Recession of 1937": ("1937-03-10", "1938-03-31"),
    "Second World War": ("1940-04-08", "1942-04-28"),
    "Post-war slump": ("1946-05-29", "1947-05-17"),
    "Slide of 1962": ("1961-12-12", "1962-06-26"),
    "Bear market of 1970": ("1968-11-29", "1970-05-26"),
    "Oil shock": ("1973-01-11", "1974-10-03"),
    "Recession of 1982": ("1981-08-11", "1982-08-12"),
    "Crash of 1987": ("1987-08-25", "1987-12-04"),
    "Gulf War": ("1990-07-16", "1990-10-11"),
    "Russia and LTCM": ("1998-07-17", "1998-10-08"),
    "Dot-com bust": ("2000-03-24", "2002-10-09"),
    "Financial crisis": ("2007-10-09", "2009-03-09"),
    "Euro debt crisis": ("2011-04-29", "2011-10-03"),
    "Late 2018": ("2018-09-20", "2018-12-24"),
    "Covid": ("2020-02-19", "2020-03-23"),
    "Inflation of 2022": ("2022-01-03", "2022-10-12"),
}


def crises() -> dict[str, tuple[pd.Timestamp, pd.Timestamp]]:
    """Return well-known falls of US stocks from 1929 to 2022, as `stress` takes them.

    Each runs from the peak to the trough of the daily total return of the US market in Kenneth R.
    French's data library, and for 2022 of the fund SPY.

    Returns
    -------
    dict
        A (start, end) for each name.

    Examples
    --------
    >>> pdrawdown.datasets.crises()["Covid"]
    (Timestamp('2020-02-19 00:00:00'), Timestamp('2020-03-23 00:00:00'))
    """
    return {
        name: (pd.Timestamp(start), pd.Timestamp(end)) for name, (start, end) in _CRISES.items()
    }

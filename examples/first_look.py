"""The maximum drawdown, threshold and CED of real market data."""

import pandas as pd

from pdrawdown import datasets

factors = datasets.fama_french()
histories = {
    "S&P 500": (datasets.sp500()["Close"].dd(kind="prices"), 125),
    "S&P 500, highs and lows": (datasets.sp500().dd.high_low(), 125),
    "NASDAQ": (datasets.nasdaq()["Close"].dd(kind="prices"), 125),
    "Oil": (datasets.oil().dd(kind="prices"), 125),
    "US market, monthly": ((factors["Mkt-RF"] + factors["RF"]).dd, 6),
}
screen = pd.concat([dd.screen(0.95, window) for dd, window in histories.values()])
table = screen[["start", "end", "mdd", "threshold", "ced"]].set_axis(list(histories))
print(table.rename(columns={"mdd": "MDD", "ced": "CED"}).to_string(float_format="{:.2%}".format))
print("\nMDD: the deepest fall ever. Threshold: the fall that 5% of half-years exceeded.")
print("CED: the mean fall in those worst half-years.")
print("\nNext, try a file of your own prices: python scripts/run.py demo FILE")

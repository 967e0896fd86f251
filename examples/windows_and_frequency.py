"""CED against window, alpha and frequency, after Alexeev, Bisch, Souane and Suchet (2020)."""

import numpy as np
import pandas as pd
from study import Study, draw, regress, show

from pdrawdown import datasets, models

study = Study(__doc__)
market, windows = study.market, range(100, 1001, 150 if study.small else 10)
show("CED by window and alpha", market.dd.ced_surface([0.9, 0.95, 0.99], [20, 125, 250, 1000]))
show("CED over 182 days, by frequency", market.dd.ced_by_frequency())

# The published study averages the windows strictly above the threshold.
rows = []
for days in (1, 5, 20):
    coarse = (1 + market).groupby(np.arange(len(market)) // days).prod() - 1
    for window in windows:
        rows.append((days, window, coarse.dd.ced(0.95, int(window / days + 0.5), tail="strict")))
ceds = pd.DataFrame(rows, columns=["days", "window", "ced"])
daily = ceds[ceds["days"] == 1]
show("Daily CED regressed on the window", regress(daily["ced"], daily[["window"]]))
dummies = pd.get_dummies(ceds[["window", "days"]], columns=["days"], drop_first=True)
show("The same, with dummies for 5-day and 20-day returns", regress(ceds["ced"], dummies))

# Sixty simulated days of minutes. On one, the price falls by 9% and is back within the hour.
clock = pd.date_range("2020-01-01", periods=60 * 1440, freq="min")
calm = models.Brownian(0.05, 0.1, periods_per_year=365 * 1440).sample(len(clock), seed=0)
prices = 100 * (1 + calm[0].set_axis(clock)).cumprod().rename("Simulated minutes")
prices.loc["2020-02-05 14:10":"2020-02-05 14:50"] *= 1 - 0.09 * np.bartlett(41)
by_rule = prices.dd(kind="prices").ced_by_frequency(0.95, "5D", ["min", "15min", "h", "D"])
show("A simulated flash crash: CED over 5 days, by frequency", by_rule)
bars = datasets.sp500().loc["2010-05-05":"2010-05-06"]
falls = {"closes": bars["Close"].dd(kind="prices").mdd(), "high to low": bars.dd.high_low().mdd()}
show("The real one: the S&P 500 from 5 to 6 May 2010", pd.Series(falls))

left, middle, right = study.panels(1, 3)
market.dd.plot.surface(windows=windows, ax=left)
by_days = ceds.pivot(index="window", columns="days", values="ced")
draw(middle, by_days, "CED (95%), seen every so many days")
closes = prices.dd(kind="prices").resample("D").shift(freq="1439min")
both = pd.concat({"every minute": prices, "daily closes": closes.iloc[1:]}, axis=1, sort=True)
both.dd(kind="prices").plot.underwater(ax=right)
study.save()

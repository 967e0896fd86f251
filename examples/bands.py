"""GARCH-t bands fitted to 2002-2009, after Casati (2012), and every model's breaches."""

import pandas as pd
from study import Study, show

from pdrawdown import datasets

study = Study(__doc__)
bars, horizon = datasets.sp500(), 40
n_paths = 1000 if study.small else 100_000
model = bars.loc["2001-12-31":"2009"].dd.high_low().fit("garch-t")
show("GARCH-t, fitted to the S&P 500's log returns of 2002-2009", model.params)
from_today = model.bands(250, n_paths=n_paths, seed=0)
show("Bands from the end of 2009", from_today.loc[[10, 40, 250]])

usual = model.bands(horizon, n_paths=n_paths, seed=0, start="long_run").loc[horizon]
realised = bars.dd.high_low().rolling_mdd(horizon)
samples = {"2002-2009, in sample": realised["2002":"2009"], "2010-2018": realised["2010-03":]}
table = {
    name: {"mean": mdds.mean(), **{f"beyond {p}": mdds.gt(usual[p]).mean() for p in ("95%", "99%")}}
    for name, mdds in samples.items()
}
table["the model, long run"] = {"mean": usual["mean"], "beyond 95%": 0.05, "beyond 99%": 0.01}
show(f"{horizon}-day MDD from highs and lows", pd.DataFrame(table).T)

names = "brownian", "garch-t", "ar-gjr-t", "ar-gjr-skewt", "ar-gjr-empirical", "bootstrap", "auto"
options = {"refit": 2520, "n_paths": 1000} if study.small else {}
tests = {name: study.market.dd.backtest_bands(model=name, seed=0, **options) for name in names}
breaches = pd.concat({name: test.summary() for name, test in tests.items()})
show(f"{study.market.name}: 21-day bands out of sample", breaches.round(4))

panels = study.panels(2, 2)
for band, dash in zip(usual.index, (":", "--", "-")):
    panels[0].axhline(usual[band], color="#bd1f01", linestyle=dash, label=band)
panels[0].plot(realised["2002":], color="#3f90da")
panels[0].axvspan(*realised["2002":"2009"].index[[0, -1]], color="0.92", label="in sample")
panels[0].set_title(f"{horizon}-day MDD from highs and lows, and the long-run bands")
panels[0].yaxis.set_major_formatter("{x:.0%}")
panels[0].legend()
in_2010 = bars.loc["2009-12-31":"2010"].dd.high_low().drawdown().iloc[1:]
past = bars.loc["2001-12-31":"2009"].dd.high_low()
past.plot.bands(n_paths=n_paths, seed=0, realised=in_2010, ax=panels[1])
tests["garch-t"].plot(ax=panels[2])
tests["auto"].plot(ax=panels[3])
study.save()

"""Contributions through time, and four allocations walked forward with costs."""

import pandas as pd
from study import Study, show

study = Study(__doc__)
dd = study.assets.dd
show("Contributions to CED at equal weight", dd.contributions())

options = {"lookback": 1260, "rebalance": "YE" if study.small else "QE", "cost": 0.001}
methods = ("ced_parity", "vol_parity", "min_ced", "equal")
walks = {method: dd.walk_forward(method, **options) for method in methods}
returns = pd.DataFrame({method: walk.returns for method, walk in walks.items()})
rows = ["annual_return", "annual_volatility", "mdd", "ced", "calmar"]
table = returns.dd.summary().loc[rows].T.astype(float)
table["turnover a year"] = [252 * walk.turnover.sum() / len(returns) for walk in walks.values()]
show(f"Out of sample from {returns.index[0]:%Y}, net of 10 basis points on turnover", table)
print(f"\nLowest CED: {table['ced'].idxmin()}. Highest Calmar ratio: {table['calmar'].idxmax()}.")

panels = study.panels(2, 2)
dd.plot.rolling_contributions(lookback=1260, step=250 if study.small else 21, ax=panels[0])
walks["ced_parity"].plot(ax=panels[1])
walks["min_ced"].plot(ax=panels[2])
returns.dd.plot.underwater(ax=panels[3])
study.save()

"""Contributions through time, and nine allocations walked forward with drift and costs."""

import cvxpy as cp
import pandas as pd
from study import Study, show

study = Study(__doc__)
dd = study.assets.dd
show("Contributions to CED at equal weight", dd.contributions())


def resampled_minimum(past):
    return past.dd.bootstrap(3_000 if study.small else 30_000, seed=0).dd.min_ced().weights


def least_variance(past):
    weights = cp.Variable(past.shape[1], nonneg=True)
    variance = cp.quad_form(weights, cp.psd_wrap(past.cov().to_numpy() / past.var().min()))
    cp.Problem(cp.Minimize(variance), [cp.sum(weights) == 1]).solve(cp.CLARABEL)
    return weights.value


paths = {"scenarios": True, "n_paths": 500 if study.small else 4_000, "seed": 0}
methods = {
    "CED parity": {"method": "ced_parity"},
    "volatility parity": {"method": "vol_parity"},
    "hierarchical parity": {"method": "hierarchical_parity"},
    "minimum CED": {"method": "min_ced"},
    "minimum CED, resampled": {"method": resampled_minimum},
    "minimum CED on scenarios": {"method": "min_ced", **paths},
    "minimum variance": {"method": least_variance},
    "minimum CDaR": {"method": "optimize", "risk": "cdar"},
    "equal weight": {"method": "equal"},
}
held = {"lookback": 1260, "rebalance": "YE" if study.small else "QE", "cost": 0.001, "drift": True}
walks = {name: dd.walk_forward(**method, **held) for name, method in methods.items()}
returns = pd.DataFrame({name: walk.returns for name, walk in walks.items()})
rows = ["annual_return", "annual_volatility", "mdd", "ced", "calmar"]
table = returns.dd.summary().loc[rows].T.astype(float)
years = (returns.index[-1] - returns.index[0]).days / 365.25
table["turnover a year"] = [walk.turnover.sum() / years for walk in walks.values()]
show(f"Out of sample from {returns.index[0]:%B %Y}, net of 10 basis points on turnover", table)
print(f"\nLowest CED: {table['ced'].idxmin()}. Highest Calmar ratio: {table['calmar'].idxmax()}.")

panels = study.panels(2, 2)
dd.plot.rolling_contributions(lookback=1260, step=250 if study.small else 21, ax=panels[0])
walks["CED parity"].plot(ax=panels[1])
walks["minimum CED"].plot(ax=panels[2])
returns.dd.plot.underwater(ax=panels[3])
study.save()

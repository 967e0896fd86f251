"""Pickle one of each result, with its figures, as a release makes them.

Run it from a checkout of the release, on the oldest dependencies so that every supported pandas
opens the file: python scripts/store_results.py tests/stored/results-VERSION.pickle
"""

import pickle
import sys
from pathlib import Path

import pdrawdown
from pdrawdown import theory

panel = pdrawdown.datasets.panel().iloc[:400]
returns = panel["SP500"]
quick = {"n_paths": 200, "seed": 0}
results = [
    panel.dd.ced_parity(0.9, 30),
    panel.dd.vol_parity(0.9, 30),
    panel.dd(compound=False).min_ced(0.9, "40D"),
    (1e3 * panel).dd(kind="pnl").max_return(200, 0.9, 30),
    panel.dd.walk_forward("min_ced", 0.9, 30, lookback=200, rebalance="QE", cost=0.001),
    panel.reset_index(drop=True).dd.walk_forward("equal", lookback=200, rebalance=50),
    returns.dd.backtest_bands(model="brownian", lookback=200, **quick),
    returns.dd.mdd_distribution(30),
    returns.dd.mdd_distribution(30).fit_gev(),
    pdrawdown.models.Brownian(0.1, 0.2).simulate(50, **quick),
    theory.brownian_mdd(0.1, 0.2, 1),
    theory.brownian_mdd([0, 0.1], 0.2, 1),
    theory.gumbel_mdd(0.5, 0.2, 100),
    theory.conservative_mdd(0.1, 0.2, 10),
    theory.drawdown_at(0.1, 0.2, 1),
    theory.time_since_peak(0.1, 0.2),
    theory.gain_before_drawdown(pdrawdown.models.Brownian(0.1, 0.2), 0.2),
]


def figures(result):
    if isinstance(result, pdrawdown.Distribution):
        return {"mean()": result.mean(), "ced()": result.ced()}
    if isinstance(result, pdrawdown.Allocation):
        names = "weights", "ced", "contributions", "gap", "method"
    elif isinstance(result, pdrawdown.WalkForward):
        names = "weights", "returns", "turnover", "failures"
    else:
        return {"periods": result.periods, "summary()": result.summary()}
    return {name: getattr(result, name) for name in names}


Path(sys.argv[1]).write_bytes(
    pickle.dumps([(pickle.dumps(each), figures(each)) for each in results])
)

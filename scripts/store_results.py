"""Pickle one of each result, with its figures, as a release makes them.

Run it from a checkout of the release, on the oldest dependencies so that every supported pandas
opens the file: python scripts/store_results.py tests/stored/results-COMMIT.pickle
"""

import pickle
import sys
from pathlib import Path

import pdrawdown
from pdrawdown import rules, theory

panel = pdrawdown.datasets.panel().iloc[:400]
returns = panel["SP500"]
quick = {"n_paths": 200, "seed": 0}
each_rule = [
    rules.Stop(0.1, wait=21),
    rules.Floor(0.2),
    rules.Ladder({0.05: 0.5, 0.1: 0.0}, watch="strategy"),
    rules.TargetVolatility(0.1),
]
paths = panel.dd.scenarios(10, n_paths=50, expected_return=0.05, seed=0)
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
    returns.dd.forecast(30, **quick),
    returns.dd.forecast(30, model="bootstrap", **quick),
    (1e3 * returns).dd(kind="pnl").forecast(30, model="ar-gjr-skewt", **quick),
    returns.dd.fit("auto"),
    panel.dd.optimize("max_ratio", "cdar", bounds=(0, 0.6)),
    panel.dd(compound=False).optimize(risk="ulcer", max_assets=2),
    panel.dd.risk_parity("edar"),
    panel.dd.hierarchical_parity("mdd"),
    panel.assign(Oil=panel["Oil"][:250]).dd.walk_forward(
        "vol_parity", lookback=200, rebalance="ME", cost=0.001, drift=True
    ),
    *each_rule,
    *(returns.dd.control(rule, cost=0.001, cash=0.02, delay=1) for rule in each_rule),
    (1e3 * returns).dd(kind="pnl").control(rules.Stop(100)),
    returns.dd.forecast(30, expected_return=0.08, **quick),
    returns.dd.forecast(600, expected_return="history", **quick),
    returns.dd.forecast(30, model="gjr-t", expected_return=0.08, **quick),
    paths,
    pdrawdown.Scenarios(paths.to_frame(), compound=False),
    paths.ced_parity(),
    panel.dd.optimize(previous=[0.5, 0.5, 0], max_turnover=0.4),
    returns[:40].dd.report(window=10, seed=0),
]


def figures(result):
    if isinstance(result, pdrawdown.Distribution):
        return {"mean()": result.mean(), "ced()": result.ced()}
    if isinstance(result, pdrawdown.models.Model):
        return {"params": result.params, "simulated": result.simulate(50, **quick).mean()}
    if isinstance(result, rules.Rule):
        return {"text": repr(result), "exposure": returns.dd.control(result).exposure}
    if isinstance(result, pdrawdown.Page):
        return {"html": result.html}
    if isinstance(result, pdrawdown.Control):
        names = "returns", "exposure", "summary()"
    elif isinstance(result, pdrawdown.Scenarios):
        names = "to_frame()", "ced()", "contributions()"
    elif isinstance(result, pdrawdown.Allocation):
        names = "weights", "ced", "contributions", "gap", "method", "risk", "annual_return"
    elif isinstance(result, pdrawdown.WalkForward):
        names = "weights", "returns", "turnover", "failures", "departures"
    elif isinstance(result, pdrawdown.Forecast):
        names = "horizon", "current_drawdown", "bands()", "summary()", "recovery()"
    else:
        names = "periods", "summary()"
    return {
        name: getattr(result, name[:-2])() if name.endswith("()") else getattr(result, name)
        for name in names
    }


Path(sys.argv[1]).write_bytes(
    pickle.dumps([(pickle.dumps(each), figures(each)) for each in results])
)

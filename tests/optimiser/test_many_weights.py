"""The interior-point method, against the cuts and against one whole program."""

import math
import re
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from pdrawdown import DrawdownWarning, InfeasibleError, datasets
from pdrawdown._optimiser import many_weights, solver

from ..whole_program import whole_measure

pytestmark = pytest.mark.filterwarnings("ignore:.*chosen freely", "ignore:.*no risk to split")


@pytest.fixture
def solve(monkeypatch):
    """Return a function that optimises by one method, and checks that it alone did the work."""
    gaps, least_risk = [], many_weights.least_risk

    def watched(*arguments):
        found = least_risk(*arguments)
        gaps.append(found.gap)
        return found

    def run(method, dd, **mandate):
        points = dict.fromkeys(solver._TURNING_POINTS, (0 if method == "interior" else math.inf, 0))
        with monkeypatch.context() as patch:
            patch.setattr(solver, "_TURNING_POINTS", points)
            patch.setattr(many_weights, "least_risk", watched)
            gaps.clear()
            best = dd.optimize(**mandate)
        assert max(gaps, default=0) <= 2e-6
        assert bool(gaps) == (method == "interior") or best.risk < 1e-9
        return best

    return run


def market(rng, days, count):
    factor = rng.standard_t(5, (days, 1)) * rng.normal(0.007, 0.003, count)
    values = 3e-4 + factor + rng.normal(0, 0.01, (days, count))
    return pd.DataFrame(values, pd.bdate_range("2015", periods=days))


def seeded(seed):
    """Return returns and a mandate that can be met."""
    rng = np.random.default_rng(seed)
    days, count = [(150, 12), (90, 25), (24, 40)][seed % 3]
    returns, maybe = market(rng, days, count), lambda: rng.random() < 0.35
    if maybe():
        returns[1] = returns[0]
    if maybe():
        returns[2] = rng.choice([0, 1e-4])
    returns = returns.round(2) if maybe() else returns
    bounds = dict.fromkeys(range(count), [(-0.2, 0.3), (0, 0.3), (None, None)][rng.integers(3)])
    bounds |= {3: (0.05, 0.05)} if maybe() else {}
    mandate = {"bounds": bounds, "total": [1, 1, (0.5, 1.1)][rng.integers(3)]}
    mandate |= {"window": int(rng.integers(1, 15)), "alpha": rng.choice([0.5, 0.9, 0.95, 0.999])}
    extras = {
        "max_gross": {"max_gross": rng.choice([1, 1.6])},
        "turnover": {"previous": [1 / count] * count, "max_turnover": rng.choice([0.2, 1])},
        "groups": {"groups": {"a": (range(5), 0.2, 0.4), "b": (range(5, 9), 0.2, 0.2)}},
        "min_return": {"min_return": float(returns.mean().mean() * 252)},
    }
    for extra in extras.values():
        mandate |= extra if maybe() else {}
    return returns, mandate


def conditions(weights, returns, mandate, size=cp.norm1):
    """Return what must be at most 0."""
    found = [weights[n] - high for n, (_, high) in mandate["bounds"].items() if high is not None]
    found += [low - weights[n] for n, (low, _) in mandate["bounds"].items() if low is not None]
    sums = [(range(returns.shape[1]), *np.broadcast_to(mandate["total"], 2))]
    for members, low, high in sums + list(mandate.get("groups", {}).values()):
        total = sum(weights[n] for n in members)
        found += [low - total, total - high]
    if "max_gross" in mandate:
        found.append(size(weights) - mandate["max_gross"])
    if "previous" in mandate:
        found.append(size(weights - np.array(mandate["previous"])) - mandate["max_turnover"])
    if "min_return" in mandate:
        found.append(mandate["min_return"] - 252 * returns.mean().to_numpy() @ weights)
    return found


def whole_optimum(returns, risk, mandate):
    weights = cp.Variable(returns.shape[1])
    value, rules = whole_measure(risk, returns, weights, mandate["alpha"], mandate["window"])
    rules += [each <= 0 for each in conditions(weights, returns, mandate)]
    return cp.Problem(cp.Minimize(value), rules).solve(cp.HIGHS)


SEEDS = [*range(12), *(pytest.param(each, marks=pytest.mark.slow) for each in range(12, 90))]


@pytest.mark.parametrize("risk", ["cdar", "ced"])
@pytest.mark.parametrize("seed", SEEDS)
def test_seeded_mandates(solve, risk, seed):
    returns, mandate = seeded(seed)
    dd, least = (
        returns.dd(compound=False, periods_per_year=252),
        whole_optimum(returns, risk, mandate),
    )
    if least == math.inf:
        with pytest.raises(InfeasibleError):
            solve("interior", dd, risk=risk, **mandate)
        return
    if least:  # Among riskless portfolios without bounds, the cuts may pick an endless one.
        assert solve("cuts", dd, risk=risk, **mandate).risk == approx(least, rel=1e-6, abs=1e-9)
    best = solve("interior", dd, risk=risk, **mandate)
    assert best.risk == approx(least, rel=1e-6, abs=1e-9) and best.gap <= 1e-6
    weights = best.weights.to_numpy()
    assert max(conditions(weights, returns, mandate, lambda w: np.abs(w).sum())) <= 1e-9


@pytest.mark.parametrize("risk", ["cdar", "ced"])
@pytest.mark.parametrize("seed", range(4))
def test_compounded_optima_are_as_good_as_the_cuts(solve, risk, seed):
    returns = market(np.random.default_rng(seed), 300, 15) * (1 + seed)
    mandate = {"risk": risk, "window": "1M", "bounds": (-0.3, 0.4), "max_gross": 1.6}
    ours, theirs = (solve(each, returns.dd, **mandate) for each in ("interior", "cuts"))
    assert ours.risk <= theirs.risk * (1 + 1e-6)
    assert ours.contributions["contribution"].sum() == approx(ours.risk)


def test_the_marginals_are_a_subgradient_in_any_unit(solve):
    pnl = 1e4 * market(np.random.default_rng(0), 200, 10)
    best = solve("interior", pnl.dd(kind="pnl"), risk="cdar", bounds=(-500, 500), total=1000)
    marginals = best.contributions["marginal"]
    assert marginals @ best.weights == approx(best.risk, rel=1e-6)
    for weights in np.random.default_rng(1).normal(100, 100, (20, 10)):
        assert (pnl @ weights).dd(kind="pnl").cdar() >= marginals @ weights


@pytest.mark.parametrize("method", ["interior", "cuts"])
@pytest.mark.parametrize(("risk", "least"), [("cdar", 0.0814947), ("ced", 0.0771589)])
def test_reference_values_of_a_130_30_fund(solve, data_file, method, risk, least):
    prices = pd.read_csv(data_file("etfs_daily.csv"), index_col=0, parse_dates=True)
    dd = prices.pct_change().tail(1260).dd(compound=False)
    best = solve(method, dd, risk=risk, bounds=(-0.5, 0.5), max_gross=1.6)
    assert best.risk == approx(least, abs=1e-7)


def test_an_impossible_gross_names_the_least():
    dd = market(np.random.default_rng(0), 200, 50).dd(compound=False)
    mandate = {"risk": "cdar", "bounds": (-0.1, 0.1), "groups": {"a": (range(5), None, -0.2)}}
    with pytest.raises(InfeasibleError, match="max_gross=1.2") as caught:
        dd.optimize(max_gross=1.2, **mandate)
    least = float(re.search(r"gross exposure is (\d\.\d+)", str(caught.value))[1])
    assert dd.optimize(max_gross=least, **mandate).weights.abs().sum() == approx(1.4)


def test_the_gross_cap_holds_wherever_a_mandate_is_taken():
    panel = datasets.panel()[:900]
    mandate = {"objective": "max_return", "bounds": (-2, 2), "max_gross": 1.6}
    found = [
        panel.dd.optimize(**mandate).weights,
        panel.dd.optimize(max_assets=2, **mandate).weights,
        panel.dd.scenarios(20, n_paths=200, seed=0).optimize(**mandate).weights,
        panel.dd.walk_forward("optimize", lookback=600, rebalance=200, **mandate).weights.iloc[0],
    ]
    assert_allclose([each.abs().sum() for each in found], 1.6)


def test_many_long_weights_change_method_on_the_way():
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (600, 200)))
    with pytest.warns(DrawdownWarning, match="chosen freely"):
        best = returns.dd(compound=False).optimize(risk="cdar")
    mandate = {"bounds": dict.fromkeys(range(200), (0, 1)), "total": 1, "alpha": 0.95, "window": 1}
    assert best.risk == approx(whole_optimum(returns, "cdar", mandate), rel=1e-6)
    assert not best.weights.between(0, 1e-7, inclusive="neither").any()


@pytest.mark.slow
def test_a_small_job_does_not_load_the_method():
    code = "import sys, pdrawdown; pdrawdown.datasets.panel().dd.optimize(bounds=(-1, 1));"
    code += "print(any('interior' in name for name in sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_hierarchical_parity_keeps_its_bounds():
    returns = market(np.random.default_rng(0), 300, 9) * np.geomspace(0.2, 2, 9)
    free = returns.dd.hierarchical_parity("cdar").weights
    assert free.equals(returns.dd.hierarchical_parity("cdar", bounds=(0, 1)).weights)
    bounded = returns.dd.hierarchical_parity("cdar", bounds=(0.05, 0.2)).weights
    assert free.max() > 0.2 and free.min() < 0.05
    assert bounded.between(0.05, 0.2).all() and bounded.sum() == approx(1)
    pair = returns[[0, 8]].dd.hierarchical_parity("cdar", bounds={0: (0, 0.6)}).weights
    assert_allclose(pair, [0.6, 0.4])
    with pytest.raises(InfeasibleError, match="can only reach from 0 to 0.9"):
        returns.dd.hierarchical_parity(bounds=(0, 0.1))


@pytest.mark.parametrize("bounds", [(None, None), (-9, 9)])
@pytest.mark.parametrize("limits", [None, {"mdd": 0.99}])
def test_a_return_beyond_the_gross_cap_names_both(bounds, limits):
    panel = datasets.panel()
    low, _, high = np.sort(252 * panel.mean())
    with pytest.raises(InfeasibleError, match=r"min_return=0.17 and max_gross=1.6") as caught:
        panel.dd.optimize(bounds=bounds, max_gross=1.6, min_return=0.17, limits=limits)
    highest = float(re.search(r"possible is ([\d.]+\d)", str(caught.value))[1])
    assert highest == approx(1.3 * high - 0.3 * low, rel=1e-5)


def test_the_shorthands_for_ced_take_the_gross_cap():
    dd, mandate = datasets.panel().dd(compound=False), {"bounds": (-1, 2), "max_gross": 1.1}
    least, most = dd.min_ced(**mandate).weights, dd.max_return(9, **mandate).weights
    assert_allclose(least, dd.optimize(**mandate).weights)
    assert_allclose(most, [-0.05, 0, 1.05], atol=1e-9)
    assert_allclose(dd.ced_frontier(points=2, **mandate)[least.index], [least, most], atol=1e-5)


def test_resampling_does_not_silence_the_warning_of_noise():
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (100, 20)))
    longer = returns.dd(periods_per_year=252).bootstrap(2000, seed=0)
    with pytest.warns(DrawdownWarning, match="to fit 100 returns"):
        longer.dd(compound=False).optimize(risk="cdar", bounds=(-1, 1))

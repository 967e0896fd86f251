import contextlib
import itertools
import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from pdrawdown import DrawdownError, DrawdownWarning, InfeasibleError
from pdrawdown._optimiser import cardinality, measures

from ..whole_program import whole_measure
from .test_allocation import wild

RISKS = list(measures.MEASURES)
SETTING = {"alpha": 0.8, "window": 12}
STOCKS, BONDS = ["SPY", "EFA", "EEM", "VNQ"], ["TLT", "IEF", "TIP", "LQD"]


def measured(returns, risk, compound, alpha=0.95, window=125):
    arguments = {"ced": (alpha, window), "cdar": (alpha,), "edar": (alpha,)}.get(risk, ())
    return getattr(returns.dd(kind="returns", compound=compound), risk)(*arguments)


@pytest.mark.parametrize(
    ("risk", "least", "ratio"),
    [
        ("ced", 0.0988034, 0.524489),
        ("cdar", 0.1053548, 0.597496),
        ("mdd", 0.1461443, 0.388815),
        ("pain", 0.0190306, 3.027392),
        ("ulcer", 0.0325928, 1.781146),
        ("edar", 0.1193317, None),
    ],
)
def test_reference_optima(etfs, risk, least, ratio):
    dd = etfs.dd(compound=False)
    assert dd.optimize(risk=risk).risk == approx(least, abs=1e-7)
    best = dd.optimize("max_ratio", risk)
    assert ratio is None or best.annual_return / best.risk == approx(ratio, abs=2e-6)
    assert best.risk == approx(measured(etfs @ best.weights, risk, False))
    assert "Proved" in repr(pickle.loads(pickle.dumps(best))) and best.gap < 1e-6


@pytest.mark.parametrize(
    ("objective", "mandate", "expected"),
    [
        ("min_risk", {"previous": [0.1] * 10, "max_turnover": 0.5}, 0.1232275),
        ("min_risk", {"groups": {"s": (STOCKS, 0.4, None), "b": (BONDS, None, 0.5)}}, 0.1473980),
        ("min_risk", {"max_assets": 2}, 0.1143093),
        ("max_return", {"limits": {"cdar": 0.15, "mdd": 0.2}}, 0.0755481),
        ("max_return", {"limits": {"cdar": 0.05}, "total": (0, 1)}, 0.0298748),
        ("max_return", {"limits": {"cdar": 0.1}, "total": 0, "bounds": (-0.5, 0.5)}, 0.0699879),
    ],
)
def test_reference_mandates(etfs, objective, mandate, expected):
    found = etfs.dd(compound=False).optimize(objective, "cdar", **mandate)
    assert (found.risk if objective == "min_risk" else found.annual_return) == approx(
        expected, abs=1e-7
    )
    assert "local" in repr(etfs.dd.optimize(objective, "cdar", **mandate))


def random_mandate(seed):
    """Return a frame, and a mandate that some random weights meet, also as cvxpy constraints."""
    rng, frame, w = np.random.default_rng(seed), wild(seed, assets=5, days=70), cp.Variable(5)
    inside, low = rng.dirichlet(np.ones(5)), rng.choice([0, -0.4])
    total, means = [(1, 1), (0.6, 1), (0.5, 1.5)][rng.integers(3)], 252 * frame.mean().to_numpy()
    mandate = {"bounds": (low, 1), "total": total}
    rules = [w >= low, w <= 1, cp.sum(w) >= total[0], cp.sum(w) <= total[1]]
    if rng.random() < 0.4:
        mandate["groups"] = {"g": ([0, 1], inside[:2].sum() - 0.1, None)}
        rules.append(w[0] + w[1] >= inside[:2].sum() - 0.1)
    if rng.random() < 0.4:
        mandate |= {"previous": inside, "max_turnover": 0.5}
        rules.append(cp.norm1(w - inside) <= 0.5)
    if rng.random() < 0.3:
        mandate["min_return"] = float(means @ inside)
        rules.append(means @ w >= means @ inside)
    if rng.random() < 0.2:
        mandate["constraints"] = lambda x: [cp.norm(x - inside) <= 0.3]
        rules.append(cp.norm(w - inside) <= 0.3)
    for risk in rng.choice(RISKS, rng.integers(3), replace=False).tolist():
        cap = 1.1 * measured(frame @ inside, risk, False, **SETTING)
        mandate.setdefault("limits", {})[risk] = cap
        value, more = whole_measure(risk, frame, w, **SETTING)
        rules += [*more, value <= cap]
    return frame, mandate, w, rules


def optimum(objective, rules):
    accuracy = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-9)
    problem = cp.Problem(objective, rules)
    for step in (0.8, 0.6):  # Clarabel can stall on exponential cones; shorter steps get through.
        with contextlib.suppress(cp.SolverError):
            return problem.solve(cp.CLARABEL, max_step_fraction=step, **accuracy)
    return problem.solve(cp.SCS, eps=1e-10, max_iters=1_000_000)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate", "ignore:.*no risk to split")
@pytest.mark.parametrize("seed", range(36))
def test_random_mandates_match_the_whole_program(seed):
    frame, mandate, w, rules = random_mandate(seed)
    risk, dd, annual = RISKS[seed % 6], frame.dd(compound=False), 252 * frame.mean().to_numpy() @ w
    value, more = whole_measure(risk, frame, w, **SETTING)
    options = {"risk": risk, **SETTING, **mandate}
    least = dd.optimize(**options)
    assert least.risk == approx(optimum(cp.Minimize(value), rules + more), rel=1e-6, abs=1e-8)
    most = dd.optimize("max_return", **options)
    assert most.annual_return == approx(optimum(cp.Maximize(annual), rules), rel=1e-6, abs=1e-8)
    if most.annual_return > 0.05:
        best = dd.optimize("max_ratio", risk_free=0.02, **options)
        ratio = (best.annual_return - 0.02) / best.risk
        assert optimum(cp.Maximize(annual - ratio * value), rules + more) == approx(0.02, abs=2e-6)
    compounded, returns = frame.dd.optimize(**options), frame @ least.weights
    caps = mandate.get("limits", {})
    assert all(
        measured(frame @ compounded.weights, k, True, **SETTING) <= cap * (1 + 1e-9)
        for k, cap in caps.items()
    )
    if all(measured(returns, k, True, **SETTING) <= cap for k, cap in caps.items()):
        assert compounded.risk <= measured(returns, risk, True, **SETTING) + 1e-12


@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize("mandate", [{}, {"constraints": lambda w: [cp.norm(w) <= 0.8]}])
@pytest.mark.slow
def test_few_holdings_match_trying_them_all(risk, mandate):
    frame = wild(4, assets=6, days=150)
    options, dd = {"risk": risk, **SETTING, **mandate}, frame.dd(compound=False)
    pairs = itertools.combinations(frame, 2)
    least = min(frame[list(pair)].dd(compound=False).optimize(**options).risk for pair in pairs)
    found = dd.optimize(max_assets=2, **options)
    assert found.risk == approx(least, rel=2e-6) and np.count_nonzero(found.weights) <= 2


@pytest.mark.parametrize("bounds", [(0, 1), (-0.5, 1), (0, 0.4)])
@pytest.mark.parametrize("objective", ["min_risk", "max_ratio"])
@pytest.mark.slow
def test_three_holdings_of_eight_match_trying_them_all(objective, bounds):
    frame = wild(7, assets=8, days=150) + 0.006

    def score(columns, **limit):
        dd = frame[list(columns)].dd(compound=False)
        best = dd.optimize(objective, "pain", bounds=bounds, **limit)
        return best.risk / (best.annual_return if objective == "max_ratio" else 1)

    least = min(map(score, itertools.combinations(frame, 3)))
    assert score(frame, max_assets=3) == approx(least, rel=2e-6)


def test_a_search_that_runs_out_of_time_keeps_an_honest_gap(monkeypatch):
    dd = wild(5, assets=14).dd(compound=False)
    best = dd.optimize(risk="pain", max_assets=3)
    monkeypatch.setattr(cardinality, "TIME_LIMIT", 0)
    with pytest.warns(DrawdownWarning, match="stopped after"):
        hurried = dd.optimize(risk="pain", max_assets=3)
    assert hurried.risk * (1 - hurried.gap) <= best.risk + 1e-12 and "not proved" in repr(hurried)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"groups": {"x": (["a"], 0.7, None), "y": (["b"], 0.6, None), "z": ("c", None, 0.9)}},
            r"In it, the group 'x'.* and the group 'y', from 0.6 .* can reach from 0 to 0.3",
        ),
        (
            {"previous": [1, 0, 0], "max_turnover": 0.2, "bounds": (0, 0.6)},
            "max_turnover=0.2.*least turnover is 0.8",
        ),
        (
            {"limits": {"mdd": 0.01, "cdar": 0.9}},
            r"In it, limits\['mdd'\]=0.01 cannot.*least MDD.* is 0\.",
        ),
        ({"max_assets": 1, "bounds": (0, 0.6)}, "max_assets=1"),
        ({"objective": "max_ratio", "risk_free": 0.9}, "earns more than the risk-free"),
        ({"total": 4}, "from 0 to 3"),
        ({"max_turnover": 0.1}, "previous"),
        ({"limits": {"var": 0.1}}, "'cdar'"),
        ({"groups": {"x": (["d"], 0, 1)}}, "'d'"),
        ({"total": (1, 0)}, "lowest, highest"),
    ],
)
def test_what_cannot_be_done_is_explained(panel, compound, options, message):
    with pytest.raises(DrawdownError, match=message):
        panel.dd(compound=compound).optimize(**options)


def test_a_ratio_without_risk_is_explained(panel, compound):
    with pytest.raises(InfeasibleError, match="'cash'.*no risk"):
        panel.assign(cash=1e-4).dd(compound=compound).optimize("max_ratio", "cdar")


def test_cash_within_wide_bounds_has_no_risk_to_split(panel):
    with pytest.warns(DrawdownWarning, match="no risk") as caught:
        found = panel.assign(cash=0.0).dd(compound=False).min_ced(bounds=(-1, 2))
    assert len(caught) == 1 and found.ced == 0 and found.contributions["marginal"].eq(0).all()


def test_a_frontier_within_a_ball(compound):
    table = (
        wild(6, assets=10)
        .dd(compound=compound)
        .ced_frontier(points=4, constraints=lambda w: [cp.norm(w) <= 0.4])
    )
    assert table["ced"].is_monotonic_increasing
    assert np.linalg.norm(table.iloc[:, 2:], axis=1).max() == approx(0.4, abs=1e-7)


@pytest.mark.parametrize("risk", RISKS)
def test_parity_on_short_and_long_samples(industries, compound, risk):
    for start, days in itertools.product(range(0, 20_000, 2500), (200, 1260, 5000)):
        dd = industries.iloc[start : start + days].dd(compound=compound)
        try:
            found = dd.risk_parity(risk)
        except InfeasibleError:
            assert dd.optimize(risk=risk).risk < 1e-8
        assert_allclose(dd.contributions(found.weights, risk=risk)["fraction"], 0.1, atol=2e-5)


@pytest.mark.parametrize("risk", RISKS)
def test_marginals_match_central_differences(panel, compound, risk):
    dd, weights = panel.dd(compound=compound), [0.7, -0.2, 0.4]
    exact = dd.contributions(weights, risk=risk)
    assert_allclose(
        exact, dd.contributions(weights, risk=risk, method="numerical", h=1e-7), atol=1e-6
    )
    assert exact["contribution"].sum() == approx(measured(panel @ weights, risk, compound))
    rolled = dd.rolling_contributions(weights, lookback=600, risk=risk)
    assert_allclose(rolled.iloc[0], exact["fraction"])


def test_hierarchical_parity(etfs):
    expected = [0.039192, 0.061917, 0.084915, 0.031275, 0.061948]
    expected += [0.167819, 0.286518, 0.171659, 0.055808, 0.038949]
    assert_allclose(
        etfs.dd(compound=False).hierarchical_parity("cdar").weights, expected, atol=1e-6
    )
    with pytest.raises(InfeasibleError, match="'cash'"):
        etfs.assign(cash=0.0).dd.hierarchical_parity()


def test_a_seventh_measure_is_one_class(panel, monkeypatch):
    class LastDepth(measures.OfDepths):
        title = "last depth"

        def shares(self, depths):
            return np.eye(len(depths))[-1]

    monkeypatch.setitem(measures.MEASURES, "last", LastDepth)
    two, grid = panel[["a", "b"]], np.linspace(0, 1, 201)
    least = pd.DataFrame(two.to_numpy() @ [grid, 1 - grid]).dd.drawdown().iloc[-1].min()
    assert least - 1e-3 < two.dd.optimize(risk="last").risk <= least + 1e-12


def test_other_measures_need_no_window(managers):
    found = managers[["HAM1", "HAM3", "HAM4"]].iloc[:60].dd.optimize(risk="ulcer")
    assert np.isnan(found.ced) and found.risk > 0 and "ulcer" in repr(found)

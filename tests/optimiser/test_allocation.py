import pickle

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from pdrawdown import ConvergenceError, DrawdownError, DrawdownWarning, InfeasibleError

from .. import twins
from ..whole_program import whole_ced

PARITY = {
    True: ".12686 .07519 .08704 .10228 .08147 .13052 .09864 .11465 .09944 .08391",
    False: ".12607 .07514 .08676 .10275 .08123 .13550 .09772 .11247 .09865 .08371",
}


def wild(seed, assets=6, days=400, size=0.02):
    """Return heavy-tailed assets of unequal size, some of which hedge others."""
    rng = np.random.default_rng(seed)
    common = rng.standard_t(4, (days, 2)) @ rng.normal(0.3, 0.7, (2, assets))
    values = (common + rng.standard_t(4, (days, assets)) + 0.05) * rng.uniform(0.1, 1, assets)
    return pd.DataFrame(np.expm1(size * values), pd.bdate_range("2020", periods=days))


def test_industries_parity(industries, compound):
    result = industries.dd(compound=compound).ced_parity()
    # The reference is a five-digit rounding of a solution that is itself good to about 1e-5.
    assert_allclose(result.weights, twins.floats(PARITY[compound].split()), atol=1.5e-5)
    assert result.ced == approx(0.348343 if compound else 0.407275, abs=1.5e-6)
    assert_allclose(result.contributions["fraction"], 0.1, atol=1e-9)


def test_industries_minimum(industries):
    additive = industries.dd(compound=False).min_ced()
    assert additive.ced == approx(0.332887, abs=5e-7) and additive.gap < 1e-6
    held = additive.weights[additive.weights > 0].to_dict()
    assert held == approx({"NoDur": 0.5217, "Telcm": 0.4783}, abs=5e-5)
    compounded = industries.dd.portfolio(additive.weights).dd.ced()
    assert compounded == approx(0.294122, abs=5e-7)
    assert industries.dd.min_ced().ced <= compounded


def test_parity_on_every_five_years_of_the_industries(industries, compound):
    for start in range(0, len(industries) - 1260, 126):
        dd = industries.iloc[start : start + 1260].dd(compound=compound)
        result = dd.ced_parity()
        assert result.gap < 1e-8
        assert_allclose(dd.contributions(result.weights)["fraction"], 0.1, atol=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_wild_assets(seed, compound):
    frame = wild(seed, assets=3 + 2 * seed)
    dd, arguments = frame.dd(compound=compound), ([0.9, 1, 0.5][seed % 3], 60)
    parity = dd.ced_parity(*arguments)
    fractions = dd.contributions(parity.weights, *arguments)["fraction"]
    assert_allclose(fractions, 1 / frame.shape[1], atol=1e-6)
    least = dd.min_ced(*arguments, bounds=(-0.2, 1))
    additive = frame.dd(compound=False).min_ced(*arguments, bounds=(-0.2, 1))
    for other in (None, additive.weights):
        assert least.ced <= dd.portfolio(other).dd(compound=compound).ced(*arguments) + 1e-15
    best = dd.max_return(parity.ced, *arguments)
    assert best.ced <= parity.ced * (1 + 1e-11)
    assert frame.mean() @ best.weights >= frame.mean() @ parity.weights
    assert max(least.gap, best.gap) < (1e-3 if compound else 1e-6)


def test_parity_on_a_kink_of_many_choices_shows_when_fed_back():
    for seed in range(40):
        dd = wild(seed, assets=10).dd(compound=False)
        assert_allclose(
            dd.contributions(dd.ced_parity(1, 60).weights, 1, 60)["fraction"], 0.1, atol=1e-6
        )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"bounds": (-0.5, 0.6)},
        {"bounds": (None, None), "min_return": 0.9},
        {"constraints": lambda w: [w[0] + w[1] >= 0.7]},
        {"constraints": lambda w: [cp.norm(w - 0.25) <= 0.1]},
    ],
)
def test_optima_match_the_whole_program(options):
    frame, weights = wild(1, assets=4, days=90), cp.Variable(4)
    ced, rules = whole_ced(frame, weights, 0.8, 12)
    rules += [cp.sum(weights) == 1, *options.get("constraints", lambda w: [])(weights)]
    low, high = options.get("bounds", (0, 1))
    rules += [] if low is None else [weights >= low, weights <= high]
    annual = 252 * frame.mean().to_numpy() @ weights
    floor = [annual >= options["min_return"]] if "min_return" in options else []
    least = cp.Problem(cp.Minimize(ced), rules + floor).solve(cp.CLARABEL)
    dd = frame.dd(compound=False)
    assert dd.min_ced(0.8, 12, **options).ced == approx(least, rel=1e-6)

    most = cp.Problem(cp.Maximize(annual), [*rules, ced <= 1.05 * least]).solve(cp.CLARABEL)
    options = {name: value for name, value in options.items() if name != "min_return"}
    found = dd.max_return(1.05 * least, 0.8, 12, **options)
    assert 252 * frame.mean() @ found.weights == approx(most, rel=1e-6)
    assert frame.dd.min_ced(0.8, 12, **options).weights.sum() == approx(1)


def test_parity_matches_the_whole_program():
    frame, weights, budgets = wild(2, assets=3, days=60), cp.Variable(3), np.array([0.5, 0.3, 0.2])
    ced, rules = whole_ced(10 * frame, weights, 0.8, 8)
    cp.Problem(cp.Minimize(ced - budgets @ cp.log(weights)), rules).solve(cp.CLARABEL)
    found = frame.dd(compound=False).ced_parity(0.8, 8, budgets=10 * budgets)
    assert_allclose(found.weights, weights.value / weights.value.sum(), atol=1e-4)
    assert_allclose(found.contributions["fraction"], budgets, atol=1e-9)


def test_compounded_optima_match_a_grid(panel):
    two, grid = 3 * panel[["a", "b"]], np.linspace(0, 1, 2001)
    ceds = np.array([(two @ [share, 1 - share]).dd.ced() for share in grid])
    assert ceds.min() - 1e-4 <= two.dd.min_ced().ced <= ceds.min() + 1e-12
    limit, means = np.quantile(ceds, 0.3), np.c_[grid, 1 - grid] @ two.mean()
    assert two.mean() @ two.dd.max_return(limit).weights >= means[ceds <= limit].max()


def test_symmetries(panel):
    doubled = pd.DataFrame({"A": panel["a"], "B": 2 * panel["a"]}).dd(compound=False)
    assert doubled.ced_parity().weights.tolist() == approx([2 / 3, 1 / 3])
    panel["twin"] = panel["a"]
    for method in ("ced_parity", "vol_parity", "min_ced"):
        expected = getattr(panel.dd(kind="pnl"), method)().weights
        assert expected["a"] == approx(expected["twin"]) and expected["a"] > 0
        for scale in (1e-4, 1e6):
            found = getattr((scale * panel.iloc[:, ::-1]).dd(kind="pnl"), method)().weights
            assert_allclose(found[expected.index], expected, atol=1e-8)


@pytest.mark.parametrize("target", [0.02, 0.6])
def test_target_ced(panel, compound, target):
    dd = panel.dd(compound=compound)
    result = dd.ced_parity(target_ced=target)
    assert dd.portfolio(result.weights).dd(compound=compound).ced() == approx(target, rel=1e-9)
    assert_allclose(dd.contributions(result.weights)["fraction"], 1 / 3, atol=1e-7)


def test_vol_parity(panel):
    result = panel.dd.vol_parity(budgets={"a": 2, "b": 1, "c": 1})
    parts = result.weights * (panel.cov() @ result.weights)
    assert_allclose(parts / parts.sum(), [0.5, 0.25, 0.25], atol=1e-9)
    assert result.ced == approx((panel @ result.weights).dd.ced())
    assert "vol_parity: CED(95%, window 125)" in repr(pickle.loads(pickle.dumps(result)))


@pytest.mark.parametrize("method", ["ced_parity", "vol_parity"])
def test_parity_names_the_riskless_assets(panel, compound, method):
    with pytest.raises(InfeasibleError, match="holding of 'cash' has"):
        getattr(panel.assign(cash=1e-4).dd(compound=compound), method)()
    with pytest.raises(InfeasibleError, match="holding of 'b', 'hedge' has"):
        getattr(panel.assign(hedge=-2 * panel["b"]).dd(compound=compound), method)()


def test_the_least_ced_may_be_cash(panel):
    with pytest.warns(DrawdownWarning, match="no risk"):
        result = panel.assign(cash=0.0).dd.min_ced()
    assert result.weights["cash"] == 1 and result.ced == 0


def test_bounds_by_asset(panel):
    forms = [{"a": (0, 0.1)}, [(0, 0.1), (0, 1), (0, 1)], (0, {"a": 0.1}), (0, [0.1, 1, 1])]
    assert panel.dd.min_ced().weights["a"] > 0.1
    for bounds in forms:
        assert panel.dd.min_ced(bounds=bounds).weights["a"] == approx(0.1)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("min_ced", {"min_return": 5}, r"highest annual mean return .* is -?0\.\d+"),
        ("min_ced", {"bounds": (0, 0.2)}, "from 0 to 0.6"),
        ("min_ced", {"bounds": (1, 0)}, "lowest, highest"),
        ("min_ced", {"constraints": lambda w: [w[0] >= 2]}, "Relax"),
        ("min_ced", {"constraints": lambda w: [cp.norm(w) >= 0.9]}, "convex"),
        ("min_ced", {"constraints": lambda w: [True]}, "cvxpy constraints"),
        ("max_return", {"max_ced": 0.001}, r"least CED .* is 0\.\d+"),
        ("max_return", {"max_ced": 20}, "max_ced=0.2"),
        ("ced_parity", {"budgets": [1, 0, 1]}, "positive.*'b'"),
        ("ced_frontier", {"bounds": (None, None)}, "unbounded"),
    ],
)
def test_impossible_requests_say_what_can_be_reached(panel, method, options, message):
    with pytest.raises(DrawdownError, match=message):
        getattr(panel.dd, method)(**options)


@pytest.mark.parametrize(("module", "method"), [("parity", "ced_parity"), ("descent", "min_ced")])
def test_an_unfinished_solver_gives_no_weights(monkeypatch, module, method):
    rounds = "ROUNDS" if module == "parity" else "_ROUNDS"
    monkeypatch.setattr(f"pdrawdown._optimiser.{module}.{rounds}", 2)
    if module == "parity":
        monkeypatch.setattr("pdrawdown._optimiser.parity.TOLERANCE", 0)
    with pytest.raises(ConvergenceError):
        getattr(wild(0).dd, method)()


def test_frontier(compound):
    frame = wild(3).rename(columns=str)
    dd = frame.dd(compound=compound)
    table = dd.ced_frontier(points=6)
    assert table["ced"].is_monotonic_increasing
    assert table["ced"].iloc[0] == dd.min_ced().ced
    assert table["return"].iloc[-1] == approx(252 * frame.mean().max())
    assert_allclose(table[frame.columns] @ frame.mean() * 252, table["return"])
    back = dd.max_return(table["ced"][3])
    assert 252 * frame.mean() @ back.weights == approx(table["return"][3], rel=1e-6)

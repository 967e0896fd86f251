"""A mandate is met or refused, in any units."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pdrawdown import ConvergenceError, DrawdownError, InfeasibleError
from pdrawdown._optimiser import solver
from pdrawdown._optimiser.programs import Program

RETURNS = pd.DataFrame(
    np.random.default_rng(3).normal(1e-3, 0.01, (300, 4)) * [0.5, 1, 1.5, 2],
    pd.bdate_range("2020", periods=300),
    list("abcd"),
)
SUMMED = RETURNS.dd(compound=False)

METHODS = {
    "min_ced": lambda dd, **more: dd.min_ced(window=20, **more).weights,
    "max_return": lambda dd, **more: dd.max_return(max_ced=0.5, window=20, **more).weights,
    "ratio": lambda dd, **more: dd.optimize("max_ratio", "cdar", **more).weights,
    "max_assets": lambda dd, **more: dd.optimize(risk="mdd", max_assets=4, **more).weights,
    "frontier": lambda dd, **more: dd.ced_frontier(points=2, window=20, **more),
    "walk": lambda dd, **more: (
        dd.walk_forward("min_ced", window=20, lookback=200, rebalance=100, **more).weights
    ),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda w: np.array([1, np.nan, 0, 0]) @ w <= 0.1, "NaN"),
        (lambda w: w[0] <= np.nan, "NaN"),
        (lambda w: cp.norm(w) <= np.nan, "NaN"),
        (lambda w: np.array([1, np.inf, 0, 0]) @ w <= 0.1, "(?i)inf"),
        (lambda w: w[0] >= np.inf, "(?i)inf"),
        (lambda w: w[0] <= cp.Parameter(), "no value"),
        (lambda w: cp.FiniteSet(w, [0, 0.5]), "convex"),
        (lambda w: cp.transforms.indicator([cp.FiniteSet(w, [0, 0.5])]) <= 0, "convex"),
        (lambda w: w <= cp.Variable(4, boolean=True), "convex"),
        (lambda w: 10 * w == cp.Variable(4, integer=True), "convex"),
    ],
)
def test_a_constraint_that_cannot_be_kept_is_refused(method, rule, cause):
    with pytest.raises(DrawdownError, match=cause):
        METHODS[method](RETURNS.dd, constraints=lambda w: [rule(w)])


def with_own_variable(w, s):
    distance = cp.Variable(4)
    return [s * (w - 0.25) <= distance, s * (0.25 - w) <= distance, sum(distance) <= 0.1 * s]


SCALED = {
    "linear": lambda w, s: [s * w[0] <= 0.2 * s, s * w[3] == 0.1 * s],
    "norm1": lambda w, s: [cp.norm1(s * (w - 0.25)) <= 0.1 * s],
    "norm2": lambda w, s: [cp.norm(s * (w - 0.25)) <= 0.1 * s],
    "squares": lambda w, s: [cp.sum_squares(s * (w - 0.25)) <= (0.1 * s) ** 2],
    "power": lambda w, s: [cp.sum(cp.square(s * w)) <= 0.27 * s**2],
    "form": lambda w, s: [cp.quad_form(w, s * np.eye(4)) <= 0.27 * s],
    "huber": lambda w, s: [cp.sum(cp.huber(s * (w - 0.25), 0.05 * s)) <= 0.01 * s**2],
    "nested": lambda w, s: [cp.sum_largest(cp.pos(s * (w - 0.25)), 2) <= 0.1 * s],
    "log": lambda w, s: [cp.sum(cp.log(s * w)) >= 4 * np.log(0.24 * s)],
    "quotient": lambda w, s: [cp.quad_over_lin(w, s) <= 0.27 / s],
    "cone": lambda w, s: [cp.SOC(cp.Constant(0.1 * s), s * (w - 0.25))],
    "own variable": with_own_variable,
}


@pytest.mark.parametrize(
    ("rules", "method"),
    [(rules, "min_ced") for rules in SCALED]
    + [(rules, method) for rules in ("norm1", "squares") for method in list(METHODS)[1:]],
)
@pytest.mark.parametrize("compound", [False, True])
def test_the_scale_of_a_constraint_does_not_matter(rules, method, compound):
    def at(scale):
        dd = RETURNS.dd(compound=compound)
        return METHODS[method](dd, constraints=lambda w: SCALED[rules](w, scale))

    expected = at(1)
    for scale in (1e-10, 1e4, 1e13):
        assert_allclose(at(scale), expected, atol=2e-4)  # A curved optimum is flat.


@pytest.mark.parametrize("cap", [1e15, np.inf])
def test_a_cap_out_of_reach_is_no_cap(cap):
    found = METHODS["min_ced"](SUMMED, constraints=lambda w: [cp.norm(w) <= cap, w <= cap])
    assert_allclose(found, METHODS["min_ced"](SUMMED), atol=1e-5)


@pytest.mark.parametrize("objective", ["min_risk", "max_return", "max_ratio"])
@pytest.mark.parametrize("size", [1e-9, 1e3, 1e6, 1e12])
@pytest.mark.parametrize(
    "mandate",
    [
        lambda s: {"total": s, "bounds": (0, s)},
        lambda s: {"total": s, "bounds": (0, None), "max_assets": 2},
        lambda s: {"total": s, "bounds": (0, s), "previous": [s / 4] * 4, "max_turnover": s / 5},
        lambda s: {"total": s, "bounds": (-s, s), "constraints": lambda w: [cp.norm(w) <= 0.6 * s]},
        lambda s: {"total": s, "bounds": (0, s), "groups": {"g": (["c", "d"], s / 2, 0.7 * s)}},
    ],
)
def test_weights_grow_with_the_mandate(objective, size, mandate):
    found, expected = (SUMMED.optimize(objective, "cdar", **mandate(s)) for s in (size, 1))
    assert_allclose(found.weights / size, expected.weights, atol=2e-4)


@pytest.mark.parametrize("size", [1e-13, 1e-9, 1e6, 1e10])
def test_a_limit_alone_may_set_the_size(size):
    found, expected = (
        SUMMED.optimize("max_return", total=(0, None), bounds=(0, None), limits={"mdd": 0.1 * s})
        for s in (size, 1)
    )
    assert_allclose(found.weights / size, expected.weights, atol=1e-5)


def test_a_tiny_min_return_is_still_earned():
    found, expected = (SUMMED.optimize(total=(0, 1), min_return=r) for r in (1e-12, 1e-2))
    assert_allclose(found.weights * 1e10, expected.weights, atol=1e-6)


def test_large_finite_bounds_are_reached():
    weights = SUMMED.optimize("max_return", bounds=(-1e6, 1e6)).weights
    assert_allclose(np.sort(weights), [-1e6, -1e6 + 1, 1e6, 1e6], rtol=1e-12)


def test_compounding_a_huge_total_names_ruin():
    with pytest.raises(InfeasibleError, match="compound=False"):
        RETURNS.dd.optimize(total=1e6, bounds=(0, 1e6))
    with pytest.raises(InfeasibleError, match="ruin"):
        RETURNS.dd.optimize("max_return", bounds=(-1e6, 1e6))


@pytest.mark.parametrize(
    ("mandate", "broken"),
    [
        ({"bounds": (0, 0.5)}, "bounds"),
        ({"limits": {"mdd": 0.05}}, "mdd"),
        ({"max_assets": 1}, "max_assets"),
        ({"constraints": lambda w: [1e-12 * w[3] <= 5e-13]}, "constraints"),
        ({"constraints": lambda w: with_own_variable(w, 1)}, "constraints"),
    ],
)
def test_an_answer_that_breaks_the_mandate_is_never_returned(monkeypatch, mandate, broken):
    monkeypatch.setattr(solver, "_search", lambda *_: (np.array([0.1, 0, 0, 0.9]), 0.0))
    with pytest.raises(ConvergenceError, match=broken):
        SUMMED.optimize(**mandate)


def test_a_row_that_highs_refuses_is_an_error():
    program = Program()
    with pytest.raises(ConvergenceError, match="refused"):
        program.add_cap(program.add_columns(1, 0, 1), np.array([np.inf]), 1.0)

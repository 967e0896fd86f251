"""A mandate is met or refused, in any units."""

import itertools
import re

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pdrawdown import ConvergenceError, DrawdownError, InfeasibleError
from pdrawdown._optimiser import solver
from pdrawdown._optimiser.constraints import _as_norm
from pdrawdown._optimiser.measures import MEASURES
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
@pytest.mark.slow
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
    monkeypatch.setattr(
        solver, "_search", lambda *_: solver.Optimum(np.array([0.1, 0, 0, 0.9]), 0.0)
    )
    with pytest.raises(ConvergenceError, match=broken):
        SUMMED.optimize(**mandate)


def test_a_row_that_highs_refuses_is_an_error():
    program = Program()
    with pytest.raises(ConvergenceError, match="refused"):
        program.add_cap(program.add_columns(1, 0, 1), np.array([np.inf]), 1.0)


def printed_figure(dd, *arguments, **mandate):
    with pytest.raises(InfeasibleError) as refusal:
        dd.optimize(*arguments, **mandate)
    return float(re.findall(r"possible is (\S+\d)", str(refusal.value))[-1])


@pytest.mark.parametrize("risk", MEASURES)
@pytest.mark.parametrize("mandate", [{"window": 20}, {"window": 20, "max_assets": 2}])
def test_a_limit_at_the_least_risk_is_met(risk, mandate, compound):
    dd = RETURNS.dd(compound=compound)
    least = dd.optimize(risk=risk, **mandate).risk
    printed = printed_figure(dd, "max_return", limits={risk: least / 2}, **mandate)
    assert least <= printed <= least * (1 + 1e-5)
    for cap in (least, printed, least * (1 - 4.9e-6)):
        found = dd.optimize("max_return", risk, limits={risk: cap}, **mandate)
        assert found.risk <= max(cap, least) * (1 + 1e-9)
    with pytest.raises(InfeasibleError):
        dd.optimize("max_return", limits={risk: least * (1 - 1e-5)}, **mandate)


def test_max_ced_may_be_the_least_ced_in_six_digits(compound):
    dd = RETURNS.dd(compound=compound)
    least = dd.min_ced(window=20).ced
    found = dd.max_return(max_ced=float(f"{least:.6g}"), window=20)
    assert found.ced == pytest.approx(least, rel=5e-6)


@pytest.mark.parametrize(
    "mandate",
    [{}, {"limits": {"ulcer": 0.03}}, {"constraints": lambda w: [cp.norm(w) <= 0.6]}],
)
def test_min_return_may_be_the_highest_return(mandate, compound):
    dd = RETURNS.dd(compound=compound)
    highest = dd.optimize("max_return", **mandate).annual_return
    printed = printed_figure(dd, min_return=highest * (1 + 1e-5), **mandate)
    assert highest * (1 - 1e-5) <= printed <= highest
    for floor in (highest, printed, highest * (1 + 4.9e-6)):
        found = dd.optimize(risk="cdar", min_return=floor, **mandate)
        room = 2e-6 * ("constraints" in mandate)
        assert found.annual_return >= min(floor, highest) * (1 - room - 1e-7)


def test_the_printed_turnover_is_enough():
    mandate = {"previous": [1, 0, 0, 0], "bounds": (0, 1 / 3)}
    with pytest.raises(InfeasibleError, match="least turnover is 1.33334"):
        SUMMED.optimize(max_turnover=1, **mandate)
    assert SUMMED.optimize(max_turnover=1.33334, **mandate).weights["a"] == pytest.approx(
        1 / 3, abs=1e-5
    )


COVARIANCE = RETURNS.cov().to_numpy()
ROOT = np.linalg.cholesky(COVARIANCE).T
VARIANCES = {
    "form": lambda w: cp.quad_form(w, COVARIANCE),
    "wrapped": lambda w: cp.quad_form(w, cp.psd_wrap(COVARIANCE)),
    "squares": lambda w: cp.sum_squares(ROOT @ w),
    "powers": lambda w: cp.sum(cp.square(ROOT @ w)),
    "squared norm": lambda w: cp.norm(ROOT @ w) ** 2,
    "multiple": lambda w: 252 * cp.quad_form(w, COVARIANCE / 252),
    "quotient": lambda w: cp.quad_over_lin(6 * ROOT @ w, 4) / 9,
    "parts": lambda w: cp.sum_squares(ROOT[:2] @ w) + cp.sum_squares(ROOT[2:] @ w),
}


@pytest.mark.parametrize("form", VARIANCES)
@pytest.mark.parametrize("cap", [1e-3, 1e-6])
def test_a_cap_on_variance_is_a_cap_on_volatility(form, cap):
    found, expected = (
        SUMMED.optimize("max_ratio", "edar", constraints=rule).weights - 0.25
        for rule in (
            lambda w: [VARIANCES[form](w - 0.25) <= cap**2],
            lambda w: [cp.norm(ROOT @ (w - 0.25)) <= cap],
        )
    )
    assert np.linalg.norm(ROOT @ found) == pytest.approx(cap, rel=1e-4)
    assert np.linalg.norm(ROOT @ (found - expected)) < 0.05 * cap


def test_other_quadratic_constraints_are_left_as_they_are():
    w = cp.Variable(4)
    squares = cp.sum_squares(w)
    for rule in (squares + w[0] <= 1, squares <= w[0], squares <= -1, cp.square(w) <= 1):
        assert _as_norm(rule) is rule


@pytest.mark.parametrize("seed", [11, 19, 39])
def test_a_limit_that_two_of_several_near_duplicates_meet_is_met(seed):
    rng = np.random.default_rng(seed)
    returns = rng.normal(0.01, 0.1, (120, 3))
    frame = pd.DataFrame(
        np.hstack([returns, returns + rng.normal(0, 1e-3, returns.shape)]),
        pd.date_range("2000", periods=120, freq="MS"),
    )
    pairs = itertools.combinations(frame, 2)
    cap = 1.01 * min(frame[list(pair)].dd.optimize(risk="mdd").risk for pair in pairs)
    weights = frame.dd.optimize("max_return", "mdd", max_assets=2, limits={"mdd": cap}).weights
    assert np.count_nonzero(weights) <= 2 and (frame @ weights).dd.mdd() <= cap * (1 + 1e-9)


@pytest.mark.parametrize("count", [2, 2.0, 1.5])
def test_the_largest_weights_may_be_counted_by_a_float(panel, count):
    if count % 1:
        pytest.importorskip("cvxpy", "1.9", reason="Older releases count only whole entries.")

    def by_pairs(w):
        return [w[i] + (count - 1) * w[j] <= 0.36 * count for i, j in np.argwhere(1 - np.eye(size))]

    size, dd = panel.shape[1], (panel * np.arange(1, panel.shape[1] + 1)).dd(compound=False)
    expected = dd.min_ced(window=30, constraints=by_pairs).weights
    for constraints in (
        lambda w: [cp.sum_largest(w, count) <= 0.36 * count],
        lambda w: [cp.cvar(w, 1 - count / size) <= 0.36],
    ):
        assert_allclose(dd.min_ced(window=30, constraints=constraints).weights, expected, atol=1e-5)

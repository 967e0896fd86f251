"""Scenarios beside a plain twin on their frame, differences, and whole programs."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pdrawdown import DataError, DrawdownError, DrawdownWarning, InfeasibleError, Scenarios
from pdrawdown._optimiser.paths import Mix, Paths, Screen

NAMES = list("abcd")
WEIGHTS = np.array([0.5, -0.2, 0.3, 0.25])
both_ways = pytest.mark.parametrize("compound", [True, False])


def drawn(paths=90, steps=12, scale=1.0):
    rng = np.random.default_rng(0)
    shocks = rng.standard_t(5, (paths * steps, 4)) + 0.6 * rng.normal(size=(paths * steps, 1))
    values = shocks * [0.01, 0.015, 0.02, 0.03] + [0.001, 0.002, 0.004, 0.006]
    rows = pd.MultiIndex.from_product([range(paths), range(1, steps + 1)], names=["path", "step"])
    return pd.DataFrame(values * scale, rows, NAMES)


def twin_depths(frame, weights, compound, rebalance=1):
    found = []
    for _, path in frame.groupby(level=0):
        wealth, levels = 1.0, [1.0]
        for step, moves in enumerate(path.to_numpy()):
            if step == 0 or (rebalance != "never" and step % rebalance == 0):
                held = weights * wealth
            change = max(held @ moves / wealth, -1 if compound else -np.inf) if wealth else 0.0
            wealth, held = wealth * (1 + change), held * (1 + moves)
            levels.append(wealth if compound else levels[-1] + change)
        peaks = np.maximum.accumulate(levels)
        found.append((1 - levels / peaks if compound else peaks - levels)[1:])
    return np.array(found)


def worst_mean(values, alpha):
    values = values.ravel()
    return min(edge + np.maximum(values - edge, 0).mean() / (1 - alpha) for edge in values)


def twin_ced(frame, weights, compound, alpha=0.95):
    return worst_mean(twin_depths(frame, weights, compound).max(axis=1), alpha)


@both_ways
@pytest.mark.parametrize("rebalance", [1, 5, 12, 100, "never"])
def test_mdds_are_the_twins(compound, rebalance):
    found = Scenarios(drawn(), compound=compound).mdd(WEIGHTS, rebalance=rebalance)
    expected = twin_depths(drawn(), WEIGHTS, compound, rebalance).max(axis=1)
    assert_allclose(found.samples, expected, atol=1e-14)


@both_ways
def test_a_table_of_weights_gives_a_ced_for_each_row(compound):
    paths = Scenarios(drawn(), compound=compound)
    books = pd.DataFrame({"d": [0.2, 1.0], "a": [0.8, -0.5]}, ["now", "traded"])
    whole = books.reindex(columns=NAMES, fill_value=0.0).to_numpy()
    expected = pd.Series([twin_ced(drawn(), row, compound, 0.9) for row in whole], books.index)
    pd.testing.assert_series_equal(paths.ced(books, 0.9), expected, check_names=False, rtol=1e-12)
    assert paths.ced(whole, 0.9).tolist() == [paths.ced(row, 0.9) for row in whole]
    with pytest.raises(DrawdownError, match="Row 'now' of weights must be finite"):
        paths.ced(books.replace(0.2, np.nan))


@both_ways
def test_marginals_are_differences_of_the_twin(compound):
    table = Scenarios(drawn(), compound=compound).contributions(WEIGHTS)
    rises = [
        twin_ced(drawn(), WEIGHTS + step, compound) - twin_ced(drawn(), WEIGHTS - step, compound)
        for step in 1e-6 * np.eye(4)
    ]
    assert_allclose(table["marginal"], np.array(rises) / 2e-6, rtol=1e-6)
    assert_allclose(table["contribution"].sum(), twin_ced(drawn(), WEIGHTS, compound))


@both_ways
@pytest.mark.parametrize("scale", [0.01, 1, 8])
@pytest.mark.parametrize("alpha", [0, 0.9, 0.973, 1])
def test_the_screen_changes_no_bit(compound, scale, alpha):
    assets, rng = drawn(scale=scale).to_numpy().T.copy(), np.random.default_rng(1)
    screen, weights = Screen(assets, 12, compound), WEIGHTS
    for size in 10 ** rng.uniform(-4, 0, 40):
        weights = weights + size * rng.normal(size=4)
        found = screen.tail(Mix(assets, weights, 12, compound), alpha)
        whole = np.asarray(Mix(assets, weights, 12, compound))
        expected = Paths(12).tail(whole, compound, alpha)
        assert found.value == expected.value
        assert_array_equal([found.peaks, found.troughs], [expected.peaks, expected.troughs])


def whole_program(frame, cp):
    """Return the weights, expressions that are at least each measure, and their constraints."""
    count, steps = frame.index.levshape
    weights, depths = cp.Variable(4), cp.Variable((count, steps), nonneg=True)
    moves = frame.to_numpy().reshape(count, steps, 4)
    rules = [
        depths[:, step] >= (depths[:, step - 1] if step else 0) - moves[:, step] @ weights
        for step in range(steps)
    ]

    def tail(values):
        edge = cp.Variable()
        return edge + cp.sum(cp.pos(values - edge)) / (0.1 * values.size)

    measures = {
        "ced": tail(cp.max(depths, axis=1)),
        "cdar": tail(depths),
        "mdd": cp.max(depths),
        "pain": cp.sum(depths) / depths.size,
        "ulcer": cp.norm(depths, "fro") / np.sqrt(depths.size),
    }
    return weights, measures, [*rules, weights >= 0, cp.sum(weights) == 1]


@pytest.mark.parametrize("risk", ["ced", "cdar", "mdd", "pain", "ulcer"])
def test_additive_optima_and_limits_are_a_whole_programs(risk):
    cp, frame = pytest.importorskip("cvxpy"), drawn()
    paths = Scenarios(frame, compound=False, periods_per_year=52)
    weights, measures, rules = whole_program(frame, cp)
    exact = {"solver": "CLARABEL", "tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9}
    least = cp.Problem(cp.Minimize(measures[risk]), rules).solve(**exact)
    assert_allclose(paths.optimize(alpha=0.9, risk=risk).risk, least, rtol=1e-6)
    earned = 52 * frame.mean().to_numpy() @ weights
    most = cp.Problem(cp.Maximize(earned), [*rules, measures[risk] <= 1.2 * least]).solve(**exact)
    found = paths.optimize("max_return", 0.9, limits={risk: 1.2 * least})
    assert_allclose(found.annual_return, most, rtol=1e-6)
    with pytest.raises(InfeasibleError, match="the least"):
        paths.optimize(alpha=0.9, limits={risk: 0.9 * least})


def test_a_full_mandate_is_a_whole_programs():
    cp, frame = pytest.importorskip("cvxpy"), drawn()
    weights, measures, rules = whole_program(frame, cp)
    expected = np.array([0.02, 0.03, 0.08, 0.1])
    rules += [weights <= 0.45, weights[0] + weights[1] <= 0.7, expected @ weights >= 0.045]
    rules += [cp.norm1(weights - 0.25) <= 0.4, weights[2] <= 2 * weights[3]]
    found = Scenarios(frame, compound=False).optimize(
        alpha=0.9,
        bounds=(0, 0.45),
        groups={"calm": (["a", "b"], None, 0.7)},
        expected_return=expected,
        min_return=0.045,
        previous=0.25,
        max_turnover=0.4,
        constraints=lambda w: [w[2] <= 2 * w[3]],
    )
    least = cp.Problem(cp.Minimize(measures["ced"]), rules).solve(solver="HIGHS")
    assert_allclose(found.ced, least, rtol=1e-6)
    assert "in sample" not in repr(found)


@both_ways
def test_no_other_portfolio_has_a_better_ratio_or_a_better_pair(compound):
    paths = Scenarios(drawn(), compound=compound, periods_per_year=52)
    others = np.random.default_rng(0).dirichlet(np.ones(4), 200)
    best = paths.optimize("max_ratio", risk_free=0.01)
    ratios = (52 * others @ drawn().mean().to_numpy() - 0.01) / paths.ced(others)
    assert (best.annual_return - 0.01) / best.ced >= ratios.max()
    pairs = [{NAMES[i]: (0, 0), NAMES[j]: (0, 0)} for i in range(4) for j in range(i)]
    least = min(paths.optimize(bounds=pair).ced for pair in pairs)
    assert_allclose(paths.optimize(max_assets=2).ced, least, rtol=1e-6)


@both_ways
@pytest.mark.parametrize("risk", ["cdar", "edar", "mdd", "pain", "ulcer"])
def test_other_measures_pool_the_depths_of_all_paths(compound, risk):
    from scipy.optimize import minimize_scalar
    from scipy.special import logsumexp

    paths = Scenarios(drawn(), compound=compound, periods_per_year=52)
    cap = 1.1 * paths.optimize(risk=risk).risk
    found = paths.optimize("max_return", limits={risk: cap}).weights.to_numpy()
    depths = twin_depths(drawn(), found, compound)
    entropic = minimize_scalar(
        lambda z: z * (logsumexp(depths / z) - np.log(0.05 * depths.size)),
        bounds=(1e-4, 1),
        options={"xatol": 1e-10},
    )
    twins = {"cdar": worst_mean(depths, 0.95), "edar": entropic.fun, "mdd": depths.max()}
    twins |= {"pain": depths.mean(), "ulcer": np.sqrt((depths**2).mean())}
    assert_allclose(twins[risk], cap, rtol=1e-5)


@both_ways
def test_parity_meets_its_budgets_and_bounds(compound):
    paths = Scenarios(drawn(), compound=compound)
    found = paths.ced_parity(budgets=[4, 3, 2, 1])
    assert_allclose(found.contributions["fraction"], [0.4, 0.3, 0.2, 0.1], atol=1e-8)
    assert_allclose(found.ced, twin_ced(drawn(), found.weights.to_numpy(), compound))
    assert_allclose(paths.contributions(paths.ced_parity().weights)["fraction"], 0.25, atol=1e-6)
    capped = paths.ced_parity(bounds={"a": (0, 0.2)}).contributions
    assert_allclose(capped.loc["a", "weight"], 0.2)
    assert np.ptp(capped["fraction"].to_numpy()[1:]) < 1e-6


def test_a_path_that_ruins_an_asset_is_one_outcome():
    frame = drawn()
    frame.loc[(89, 12), "d"] = frame.loc[(3, 4), "d"] = -1.0
    paths = Scenarios(frame)
    assert paths.mdd({"d": 1}, rebalance="never").samples[[3, 89]].tolist() == [1, 1]
    boldest = paths.optimize("max_return", expected_return=[0, 0, 0, 0.1])
    assert boldest.weights["d"] == 1
    assert_allclose(boldest.ced, twin_ced(frame, np.eye(4)[3], True))
    assert paths.ced_parity().weights["d"] > 0
    assert paths.optimize().ced < paths.ced()
    levered = np.array([0.2, 0, 0, 1.5])
    with pytest.warns(DrawdownWarning, match="everything on 2 of the 90 paths"):
        marginal = paths.contributions(levered).loc["a", "marginal"]
    step = 1e-6 * np.eye(4)[0]
    rise = twin_ced(frame, levered + step, True) - twin_ced(frame, levered - step, True)
    assert_allclose(marginal, rise / 2e-6, rtol=1e-5)
    with pytest.warns(DrawdownWarning, match="every path of the tail"):
        assert paths.contributions({"d": 1}, alpha=0.99)["fraction"].isna().all()
    with pytest.raises(DataError, match="not percent"):
        paths.ced([40, 30, 20, 10])


def test_cash_has_no_risk_and_takes_the_least():
    paths = Scenarios(drawn().assign(cash=0.0001))
    assert paths.ced({"cash": 1}) == 0
    with pytest.warns(DrawdownWarning, match="no risk to split"):
        assert paths.optimize().ced == 0
    with pytest.raises(InfeasibleError, match="'cash'"):
        paths.ced_parity()


def test_money_is_summed_and_does_not_drift():
    money, summed = drawn(scale=1e6), Scenarios(drawn(), compound=False)
    assert_allclose(Scenarios(money, compound=False).ced(), 1e6 * summed.ced())
    assert_allclose(Scenarios(money, compound=False).optimize().ced, 1e6 * summed.optimize().ced)
    with pytest.raises(DataError, match='kind="pnl"'):
        Scenarios(money, compound=False).mdd(rebalance="never")
    with pytest.warns(DrawdownWarning, match="do not drift"):
        found = Scenarios(money, kind="pnl").mdd(1, rebalance="never")
    assert_allclose(found.ced(), 1e6 * summed.ced(1))


def test_annual_figures_need_a_calendar():
    paths = Scenarios(drawn())
    assert np.isnan(paths.optimize().annual_return)
    for mandate in ({"objective": "max_ratio"}, {"min_return": 0.05}):
        with pytest.raises(DrawdownError, match="no calendar"):
            paths.optimize(**mandate)
    dated = drawn()
    dated.index = dated.index.set_levels(pd.period_range("2030", periods=12, freq="M"), level=1)
    found = Scenarios(dated).ced_parity()
    assert_allclose(found.annual_return, 12 * dated.mean() @ found.weights)


def test_the_expected_returns_of_the_draw_are_used_exactly():
    history = drawn(60).set_axis(pd.bdate_range("2020", periods=720))
    expected = pd.Series([0.09, 0.02, 0.03, 0.04], NAMES)
    paths = history.dd.scenarios(10, n_paths=100, expected_return=expected, seed=0)
    assert paths.optimize("max_return").annual_return == pytest.approx(0.09, abs=1e-12)
    for found in (paths.optimize(min_return=0.08), paths.ced_parity()):
        assert_allclose(found.annual_return, expected @ found.weights)
    assert Scenarios(paths.to_frame()).ced(WEIGHTS) == paths.ced(WEIGHTS)


def test_frames_and_pickles_give_the_same_numbers_and_share_no_memory():
    frame = drawn()[["a"]].copy()
    paths = Scenarios(frame)
    before, given = paths.ced(), paths.to_frame()
    pd.testing.assert_frame_equal(given, frame)
    frame.iloc[:, 0] = given.iloc[:, 0] = -0.5
    assert paths.ced() == Scenarios(paths.to_frame()).ced() == before
    assert pickle.loads(pickle.dumps(paths)).ced() == before


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda frame: frame["a"], "to_frame"),
        (lambda frame: frame.to_numpy(), "not a ndarray"),
        (lambda frame: frame.iloc[:0], "no returns"),
        (lambda frame: frame.reset_index(), "two levels"),
        (lambda frame: frame.iloc[:-1], "path 89 has 11"),
        (lambda frame: frame.drop(5, level="step"), "gap after step 4"),
        (lambda frame: frame.iloc[::-1], "out of order"),
        (lambda frame: frame.iloc[[*range(12), 13, 12, *range(14, 24)]], "path 1 are out of order"),
        (lambda frame: frame.sort_index(level="step"), "not together"),
        (lambda frame: frame.swaplevel().sort_index(), "swaplevel"),
        (lambda frame: frame.swaplevel().rename_axis([None, None]), "swaplevel"),
        (lambda frame: frame.rename(index={2: 1}, level="step"), "step 1 more than once"),
        (lambda frame: frame.set_axis(list("aabc"), axis=1), "more than one asset"),
        (lambda frame: frame.mask(frame > 0.1), "a gap"),
        (lambda frame: frame.mask(frame > 0.1, np.inf), "infinite"),
        (lambda frame: frame.assign(a="x"), "text"),
        (lambda frame: 100 * frame, "divide them by 100"),
        (lambda frame: (1 + frame).groupby(level=0).cumprod(), "looks like prices"),
    ],
)
def test_a_faulty_frame_is_refused(spoil, message):
    with pytest.raises(DrawdownError, match=message):
        Scenarios(spoil(drawn()))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda paths: paths.mdd(rebalance="ME"), "count of steps"),
        (lambda paths: paths.mdd(rebalance=0), "rebalance"),
        (lambda paths: paths.ced(alpha=95), "alpha"),
        (lambda paths: paths.ced({"z": 1}), "'z'"),
        (lambda paths: paths.optimize(window=5), "one window"),
        (lambda paths: paths.optimize(max_turnover=0.1), "needs previous"),
        (lambda paths: paths.optimize(limit=0.1), "limit"),
        (lambda paths: paths.optimize(risk_free=pd.Series([0.01])), "risk_free"),
    ],
)
def test_a_faulty_argument_is_refused(call, message):
    with pytest.raises(DrawdownError, match=message):
        call(Scenarios(drawn()))


def test_the_reprs_and_the_chart_state_the_ced():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    paths = Scenarios(drawn().rename(columns={"a": "<a>"}), periods_per_year=12)
    assert repr(paths).startswith("Scenarios: 90 paths of 12 months for 4 assets, compounded")
    assert f"{paths.ced({'d': 1}):.1%}" in repr(paths)
    assert "&lt;a&gt;" in paths._repr_html_()
    ax = paths.plot(WEIGHTS)
    *lines, ced = ax.get_lines()
    assert_allclose(ced.get_ydata()[0], -paths.ced(WEIGHTS))
    deepest = sorted(-line.get_ydata().min() for line in lines)
    assert_allclose(deepest, np.sort(paths.mdd(WEIGHTS).samples), atol=1e-12)
    pyplot.close(ax.figure)


ON_THREADS = """
import numpy as np, pandas as pd, pdrawdown
pdrawdown._compiled.force(True)
rows = pd.MultiIndex.from_product([range(1001), range(63)])
values = np.random.default_rng(0).normal(0, 0.01, (len(rows), 9))
paths = pdrawdown.Scenarios(pd.DataFrame(values, rows))
for found in (paths.optimize(limits={"ulcer": 0.5}), paths.ced_parity()):
    print(found.contributions.to_numpy().tobytes().hex())
"""


@pytest.mark.slow
def test_the_bits_do_not_depend_on_the_threads():
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", ON_THREADS],
            env=os.environ | dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), threads),
        )
        for threads in "12"
    }
    assert len(outputs) == 1

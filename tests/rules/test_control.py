import pickle
from dataclasses import FrozenInstanceError, dataclass

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal

from pdrawdown import DrawdownError, DrawdownWarning, _compiled
from pdrawdown.rules import Floor, Ladder, Rule, Stop, TargetVolatility

from .twin import twin

RUNGS = {0.1: 0.5, 0.2: 0}
RULES = [
    Ladder({0.03: 0.5, 0.06: 0.1}),
    Ladder({0.03: 1.5, 0.08: 0}, watch="strategy"),
    Stop(0.04, wait=3),
    Stop(0.08),
    Floor(0.3, multiple=5, cap=1.3),
    TargetVolatility(0.2, halflife=7.5, cap=2),
]
TERMS = {"cost": 0.002, "cash": 0.02, "borrow": 0.05}
BY_PERIOD = {"cost": 0.002, "cash": 1.02 ** (1 / 252) - 1, "borrow": 1.05 ** (1 / 252) - 1}
each_rule = pytest.mark.parametrize("rule", RULES, ids=repr)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (Ladder(RUNGS), (0.9585449, 0.2016225, 0.0950298, 1.7716810, 0.2114465)),
        (Ladder(RUNGS, watch="strategy"), (1.2545405, 0.3906160, 0.5555666, 1.3961290, 0.3105679)),
        (Stop(0.1, wait=21), (1.9285092, 0.5066429, 0.9039761, 1.9110816, 0.5082235)),
        (Floor(0.15), (0.9488771, 0.1495914, 0.1099595, 1.5755409, 0.1461736)),
        (TargetVolatility(0.1), (1.8680121, 0.3124198, 0.6924394, 2.0059899, 0.2975282)),
    ],
)
def test_reference_values(returns, rule, expected):
    free, paid = returns.dd.control(rule), returns.dd.control(rule, cost=0.001, cash=0.02).returns
    found = (1 + free.returns).prod(), free.returns.dd.mdd(), free.exposure.mean()
    assert (*found, (1 + paid).prod(), paid.dd.mdd()) == pytest.approx(expected, abs=5e-8)


@each_rule
@pytest.mark.parametrize("delay", [0, 1, 4, 10**9])
def test_a_history_matches_the_twin(returns, rule, delay, compound):
    some, unit = returns["2008"], "relative" if compound else "summed"
    result = some.dd(compound=compound).control(rule, **TERMS, delay=delay)
    expected = twin(some.to_numpy(), rule, unit, **BY_PERIOD, delay=delay)
    assert_allclose([result.returns, result.exposure], expected, atol=1e-12)


@pytest.mark.parametrize(
    "rule", [Ladder({500: 0.5}), Stop(400, 5), TargetVolatility(900)], ids=repr
)
def test_money_matches_the_twin(returns, rule):
    pnl = 10_000 * returns["2008"]
    result = pnl.dd(kind="pnl").control(rule, cost=3)
    expected = twin(pnl.to_numpy(), rule, "money", cost=3)
    assert_allclose([result.returns, result.exposure], expected, atol=1e-9)
    assert result.summary().loc["controlled", "mdd"] == result.returns.dd(kind="pnl").mdd()


@each_rule
def test_interpreted_and_compiled_give_the_same_bits(returns, rule):
    before, found = _compiled._Kernel.forced, []
    try:
        for compiled in (False, True):
            _compiled.force(compiled)
            found.append(returns["2008"].dd.control(rule, **TERMS, delay=2).returns)
    finally:
        _compiled.force(before)
    assert_array_equal(*found)


@each_rule
@pytest.mark.parametrize("delay", [0, 2])
def test_no_exposure_depends_on_its_own_period_or_a_later_one(returns, rule, delay):
    some = returns["2007"]
    expected = some.dd.control(rule, **TERMS, delay=delay).exposure
    for row in range(0, 240, 7):
        changed = some.copy()
        changed.iloc[row:] = -0.2
        found = changed.dd.control(rule, **TERMS, delay=delay).exposure
        assert_array_equal(found.iloc[: row + 1 + delay], expected.iloc[: row + 1 + delay])


@pytest.mark.parametrize(("depth", "multiple", "cap"), [(0.1, 4, 1), (0.4, 10, 3), (0.9, 2, 2)])
def test_the_floor_holds_while_no_loss_passes_one_over_its_multiple(depth, multiple, cap, compound):
    moves = np.random.default_rng(0).normal(0.1, 0.5, (200, 30)).clip(min=-1) / multiple
    results = pd.DataFrame(moves).dd(compound=compound).control(Floor(depth, multiple, cap))
    deepest = max(each.returns.dd(compound=compound).mdd() for each in results.values())
    assert deepest == pytest.approx(depth, abs=1e-12)


def test_a_depth_is_reached_despite_rounding():
    dd = pd.Series([100, 95, 90, 80]).dd(kind="prices")
    for rule in (Stop(0.1), Ladder({0.1: 0})):
        assert dd.control(rule).exposure.tolist() == [1, 1, 0]


def test_the_summary_measures_three_accounts(returns):
    some = returns["2007":"2009"]
    result = some.dd.control(Floor(0.3), **TERMS)
    constant = pd.Series(twin(some.to_numpy(), result.exposure.mean(), **BY_PERIOD)[0], some.index)
    table, names = result.summary(0.9, "3M"), ["annual_return", "mdd", "ced"]
    for row, own in {"unmanaged": some, "controlled": result.returns, "constant": constant}.items():
        expected = own.dd.summary(alpha=0.9, window="3M")[names].astype(float)
        assert_allclose(table.loc[row, names], expected)
    assert table["exposure"].tolist() == pytest.approx([1, *[result.exposure.mean()] * 2])
    in_and_out = pd.Series([-0.2, 0, 0, 0]).dd(periods_per_year=12).control(Stop(0.1))
    assert in_and_out.summary().loc["controlled", "turnover"] == 6


def test_the_default_window_suits_the_rows(returns):
    monthly = returns.dd.resample("ME")
    bars = returns.set_axis(pd.date_range("2020", periods=len(returns), freq="5min"))
    for some, window in ((returns, 125), (monthly, 6), (returns.iloc[:40], 20), (bars, 125)):
        table = some.dd.control(Stop(0.1, 2)).summary()
        assert table.loc["unmanaged", "ced"] == some.dd.ced(window=window)


def test_without_dates_only_annual_figures_are_missing(returns):
    dd = returns.reset_index(drop=True).dd
    result = dd.control(Floor(0.15))
    assert "n/a" in repr(result)
    with pytest.warns(DrawdownWarning, match="periods_per_year"):
        assert result.summary().isna().all().tolist() == [True, False, False, False, True]
    with pytest.raises(DrawdownError, match="periods_per_year"):
        dd.control(TargetVolatility(0.1))


def test_bars_use_closes_and_columns_their_own_rows(sp500, prices):
    rule, table = RULES[-1], pd.DataFrame({"Close": prices, "gaps": prices.iloc[100:].iloc[::2]})
    results, bars = table.dd(kind="prices").control(rule), sp500.dd.high_low().control(rule)
    assert_array_equal(bars.returns, results["Close"].returns)
    assert_frame_equal(bars.summary(), results["Close"].summary())
    alone = table["gaps"].dropna().dd(kind="prices").control(rule)
    assert_series_equal(results["gaps"].returns, alone.returns, check_freq=False)


def test_ruin_under_leverage_is_that_of_a_portfolio():
    steps = pd.Series([0.01, -0.4, 0.02, 0.01])
    with pytest.warns(DrawdownWarning, match="ruin"):
        expected = steps.to_frame().dd.portfolio([3], cost=0.001)
    with pytest.warns(DrawdownWarning, match="ruin"):
        found = steps.dd.control(Floor(1, multiple=3, cap=3), cost=0.001).returns
    assert_allclose(found, expected)


@each_rule
def test_rules_and_results_are_values(returns, rule):
    result = returns.dd.control(rule, cost=0.001)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.rule == rule == eval(repr(rule)) and hash(copy.rule) == hash(rule)
    assert repr(copy) == repr(result) and "<table" in copy._repr_html_()
    with pytest.raises(FrozenInstanceError):
        rule.depth = 0.5


def test_the_chart_shows_the_three_accounts(returns):
    result = returns.iloc[:300].dd.control(Floor(0.2))
    depths = [-line.get_ydata().min() for line in result.plot("drawdown").lines]
    assert_allclose(depths, result.summary()["mdd"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda dd: dd.control(Stop(10)), "pass depth=0.1"),
        (lambda dd: dd.control(Ladder({10: 0.5})), "pass depth=0.1"),
        (lambda dd: dd.control(Floor(15)), "pass depth=0.15"),
        (lambda dd: dd.control(TargetVolatility(10)), "pass 0.1"),
        (lambda dd: Ladder({0.1: 50}), "pass 0.5"),
        (lambda dd: Ladder([0.1, 0.2]), "an exposure for each depth"),
        (lambda dd: Ladder(RUNGS, watch="index"), "watch must be"),
        (lambda dd: Floor(0.1, cap=150), "pass 1.5"),
        (lambda dd: Stop(-0.1), "positive depth"),
        (lambda dd: Stop(0.1, wait=0), "wait must be"),
        (lambda dd: dd.control(Stop), "pass an instance"),
        (lambda dd: dd.control(Stop(0.1), cost=10), "cost must be"),
        (lambda dd: dd.control(Stop(0.1), delay=-1), "delay must be"),
        (lambda dd: dd(kind="pnl").control(Floor(0.1)), r"to_returns\(capital"),
        (lambda dd: dd.control(Fixed(np.nan)), "not a finite number"),
    ],
)
def test_bad_arguments(returns, call, message):
    with pytest.raises(DrawdownError, match=message):
        call(returns.iloc[:50].dd)


def test_a_share_given_for_money_warns(returns):
    with pytest.warns(DrawdownWarning, match="0.1, is taken as money"):
        (10_000 * returns).dd(kind="pnl").control(Stop(0.1))


@each_rule
def test_paths_match_the_twin(returns, rule):
    past = returns["2007":"2008"]
    forecast = past.dd.forecast(25, model="brownian", n_paths=150, seed=1)
    paths = forecast._paths.returns().T

    def figures(rule, **terms):
        earned, exposures = np.array([twin(path, rule, **terms) for path in paths]).swapaxes(0, 1)
        gains, mdds = np.prod(1 + earned, axis=1) - 1, pd.DataFrame(earned.T).dd.mdd()
        worst = np.sort(mdds)[::-1]
        ced, stopped = (worst[:7].sum() + worst[7] / 2) / 7.5, (exposures == 0).any(axis=1).mean()
        return [gains.mean(), np.median(gains), mdds.mean(), ced, stopped], exposures.mean()

    controlled, exposure = figures(rule, **BY_PERIOD, delay=1, past=past.to_numpy())
    expected = [figures(1.0)[0], controlled, figures(exposure, **BY_PERIOD)[0]]
    assert_allclose(forecast.control(rule, **TERMS, delay=1), expected, atol=1e-12)


def test_threads_change_no_bit_and_unmanaged_paths_are_the_forecasts(returns):
    forecast, found = returns.dd.forecast(300, model="brownian", n_paths=25_000, seed=0), []
    for jobs in (1, 3):
        with parallel_config(n_jobs=jobs):
            found.append(forecast.control(Stop(0.1, 5), cost=0.001, delay=3))
    assert_frame_equal(*found, check_exact=True)
    assert found[0].loc["unmanaged", "ced"] == pytest.approx(forecast.mdd.ced(0.95), rel=1e-10)
    with pytest.raises(DrawdownError, match="one annual rate"):
        forecast.control(Stop(0.1), cash=returns)


@dataclass(frozen=True)
class Fixed(Rule):
    level: float

    def exposure(self, account):
        return self.level


NOTEBOOK = """
class Halve(Rule):
    def exposure(self, account):
        return 0.5 if account.drawdown >= LIMIT else 1
"""


def test_a_rule_from_a_notebook_compiles_and_follows_its_globals(returns):
    cell = {"Rule": Rule, "__name__": "__main__"}
    exec(NOTEBOOK, cell)
    forecast = returns.dd.forecast(100, model="brownian", n_paths=2000, seed=0)
    for cell["LIMIT"] in (0.05, 0.1):
        theirs, ours = cell["Halve"](), Ladder({cell["LIMIT"]: 0.5})
        assert_frame_equal(forecast.control(theirs), forecast.control(ours))
        assert_series_equal(returns.dd.control(theirs).returns, returns.dd.control(ours).returns)


def test_a_rule_that_numba_refuses_runs_as_python(returns, monkeypatch):
    class Lookup(Rule):
        def __init__(self):
            self.sizes = {"calm": 1.0, "falling": 0.5}

        def exposure(self, account):
            return self.sizes["falling" if account.drawdown >= 0.02 else "calm"]

    monkeypatch.setattr("pdrawdown.rules._loop.WORTH_COMPILING", 0)
    forecast = returns.dd.forecast(10, model="brownian", n_paths=200, seed=0)
    with pytest.warns(DrawdownWarning, match="plain Python"):
        assert_frame_equal(forecast.control(Lookup()), forecast.control(Ladder({0.02: 0.5})))
    table = forecast.control(Fixed(0.5), cost=0.01)
    assert_array_equal(table.loc["controlled"], table.loc["constant"])

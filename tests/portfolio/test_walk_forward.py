import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pytest import approx

from pdrawdown import DrawdownError, DrawdownWarning, InfeasibleError


@pytest.mark.parametrize(
    ("method", "options"),
    [("ced_parity", {}), ("vol_parity", {}), ("min_ced", {}), ("max_return", {"max_ced": 0.5})],
)
def test_each_refit_is_the_method_on_its_past(panel, compound, method, options):
    dd = panel.dd(compound=compound)
    walk = dd.walk_forward(method, 0.9, 30, lookback=250, rebalance="QE", **options)
    assert walk.weights.index.tolist() == list(pd.date_range("2015-12", "2017-04", freq="BQE"))
    for day, weights in walk.weights.iterrows():
        past = panel[:day].tail(250).dd(compound=compound)
        assert_allclose(weights, getattr(past, method)(alpha=0.9, window=30, **options).weights)
    assert walk.returns.equals(dd.portfolio(walk.weights))


def test_costs_are_paid_in_the_next_period(panel):
    def flip(past):
        return {"a": 1} if past.index[-1].month % 2 else {"b": 1}

    free, charged = (panel.dd.walk_forward(flip, lookback="60D", cost=cost) for cost in (0, 0.01))
    assert charged.turnover.tolist() == [1] + [2] * (len(charged.turnover) - 1)
    paid = (0.01 * charged.turnover).reindex(panel.index, fill_value=0).shift()
    assert_allclose(free.returns - charged.returns, paid[free.returns.index], atol=1e-15)


@pytest.mark.parametrize("change", [-0.05, np.nan])
def test_later_data_changes_no_weight(panel, change):
    panel.iloc[349, 1] = np.nan
    before = panel.dd.walk_forward(window=30, lookback=200, rebalance=50).weights
    panel.iloc[350:, 1] = change
    after = panel.dd.walk_forward(window=30, lookback=200, rebalance=50).weights
    assert_frame_equal(before[: panel.index[349]], after[: panel.index[349]], check_exact=True)


def test_assets_join_and_leave(panel):
    panel.iloc[:150, 1] = panel.iloc[420:, 2] = panel.iloc[[460, 499], 0] = np.nan
    walk = panel.dd.walk_forward("equal", lookback=100, rebalance=100)
    expected = [[1, 0, 1], [1, 0, 1], [1, 1, 1], [1, 1, 1], [1, 1, 0]]
    assert (walk.weights > 0).astype(int).to_numpy().tolist() == expected
    assert walk.returns.iloc[350] == approx(panel.iloc[450].sum() / 3)
    options = {"bounds": {"b": (0, 0.9)}, "constraints": lambda w: [w[2] <= 0.01, w[0] <= 0.99]}
    limited = panel.dd.walk_forward("min_ced", 0.9, 30, lookback=100, rebalance=100, **options)
    assert limited.weights.iloc[0].tolist() == approx([0.99, 0, 0.01])


def test_a_date_that_cannot_be_solved(panel):
    panel.iloc[200:400, 0] = 0.0
    arguments = {"window": 30, "lookback": 200, "rebalance": 100}
    with pytest.raises(InfeasibleError, match=r"2016-07-13.*'a'.*on_error"):
        panel.dd.walk_forward(**arguments)
    with pytest.warns(DrawdownWarning, match="2016-07-13"):
        walk = panel.dd.walk_forward(on_error="keep", **arguments)
    assert walk.failures.index.tolist() == [panel.index[399]]
    assert walk.weights.iloc[2].tolist() == walk.weights.iloc[1].tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "best"}, "'min_ced'"),
        ({"method": "max_return"}, "max_ced"),
        ({"budget": [1, 1, 1]}, "budget"),
        ({"lookback": 600}, "lookback"),
        ({"cost": 10}, "cost"),
        ({"method": lambda past: None}, "returned None"),
        ({"method": lambda past: 1 / 0, "on_error": "keep"}, "ZeroDivisionError"),
    ],
)
def test_bad_arguments(panel, options, message):
    with pytest.raises(DrawdownError, match=message):
        panel.dd.walk_forward(**{"lookback": 200, **options})

"""Walk-forwards, skfolio and the report give what the scenarios themselves do."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdrawdown
from pdrawdown import DrawdownError

PANEL = pdrawdown.datasets.panel().dropna()["2013":]
PATHS = {"n_paths": 300, "seed": 1}
VIEWS = {"SP500": 0.06, "NASDAQ": 0.08, "Oil": 0.02}
CASES = [
    ("min_ced", {}, lambda paths: paths.optimize()),
    ("ced_parity", {"expected_return": VIEWS}, lambda paths: paths.ced_parity()),
    (
        "optimize",
        {"objective": "max_ratio", "risk_free": 0.01, "expected_return": VIEWS},
        lambda paths: paths.optimize("max_ratio", risk_free=0.01),
    ),
]


@pytest.mark.parametrize(("method", "options", "directly"), CASES)
def test_each_refit_uses_the_paths_from_its_own_lookback(method, options, directly):
    walk = PANEL.dd.walk_forward(
        method, window="1M", lookback=1000, rebalance="YE", scenarios=True, **options, **PATHS
    )
    assert "on scenarios" in repr(walk)
    for date, weights in walk.weights.iterrows():
        past = PANEL[:date].tail(1000)
        paths = past.dd.scenarios(21, expected_return=options.get("expected_return"), **PATHS)
        assert_allclose(weights, directly(paths).weights, atol=1e-6)


@pytest.mark.parametrize(("method", "options", "directly"), CASES)
def test_the_estimator_fits_to_paths(method, options, directly):
    pytest.importorskip("skfolio")
    from sklearn.base import clone

    model = pdrawdown.skfolio.DrawdownOptimization(
        method, window=21, options=options | PATHS, scenarios=True
    )
    paths = PANEL.dd.scenarios(21, expected_return=options.get("expected_return"), **PATHS)
    assert_allclose(clone(model).fit(PANEL).weights_, directly(paths).weights, atol=1e-9)


@pytest.mark.parametrize("options", [{"method": "equal"}, {"method": "optimize", "risk": "cdar"}])
def test_only_ced_methods_take_scenarios(options):
    with pytest.raises(DrawdownError, match="allocate by CED"):
        PANEL.dd.walk_forward(lookback=1000, scenarios=True, **options)


def test_a_report_states_the_shares_of_ced_looking_forward():
    weights = pd.Series({"SP500": 0.7, "Oil": 0.3})
    shown = PANEL.dd.report(weights=weights, window=21, seed=0).tables["holdings"]
    split = PANEL[weights.index].dd.scenarios(21, n_paths=4000, seed=0).contributions(weights)
    assert shown["share_ahead"].to_dict() == pytest.approx(split["fraction"].to_dict())

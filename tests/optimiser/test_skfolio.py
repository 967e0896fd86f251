import numpy as np
import pytest
from numpy.testing import assert_allclose

pytest.importorskip("skfolio")

from skfolio.model_selection import CombinatorialPurgedCV, WalkForward, cross_val_predict
from skfolio.optimization import NestedClustersOptimization
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from pdrawdown.skfolio import DrawdownOptimization

from .test_allocation import wild


def test_it_gives_the_accessors_weights(panel):
    model = clone(DrawdownOptimization("optimize", 0.9, 30, False, {"risk": "cdar"}))
    expected = panel.dd(compound=False).optimize("min_risk", "cdar", 0.9, 30).weights
    for data in (panel, panel.to_numpy()):
        assert_allclose(model.fit(data).weights_, expected)


def test_cross_validation(panel):
    model = DrawdownOptimization(window=30)
    walked = cross_val_predict(model, panel, cv=WalkForward(test_size=100, train_size=200))
    assert_allclose(
        walked.returns, panel.dd.walk_forward(window=30, lookback=200, rebalance=100).returns
    )
    purged = cross_val_predict(model, panel, cv=CombinatorialPurgedCV(4, 2, purged_size=5))
    assert [len(path.returns) for path in purged] == [600] * 3
    search = GridSearchCV(model, {"window": [20, 60]}, cv=3, error_score="raise").fit(panel)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


def test_nested_clusters():
    model = DrawdownOptimization(window=30)
    nested = NestedClustersOptimization(inner_estimator=model, outer_estimator=model)
    weights = nested.fit(wild(0, assets=12).rename(columns=str)).weights_
    assert weights.sum() == pytest.approx(1) and weights.min() > 0


def test_each_fold_starts_from_the_one_before(panel):
    options = {"risk": "cdar", "max_turnover": 0.1}
    start = np.full(panel.shape[1], 1 / panel.shape[1])
    model = DrawdownOptimization("optimize", options=options, previous_weights=start)
    folds = cross_val_predict(model, panel, cv=WalkForward(test_size=50, train_size=100))
    changes = np.diff([start, *(fold.weights for fold in folds)], axis=0)
    assert np.abs(changes).sum(axis=1).max() == pytest.approx(0.1)
    assert not DrawdownOptimization().needs_previous_weights


def test_previous_weights_in_every_form(panel):
    def fitted(previous):
        options = {"risk": "cdar", "max_turnover": 0}
        model = DrawdownOptimization("optimize", options=options, previous_weights=previous)
        return model.fit(panel).weights_

    first = np.eye(panel.shape[1])[0]
    assert_allclose(fitted(1 / len(first)), 1 / len(first))
    for form in (first, list(first), {panel.columns[0]: 1}, {panel.columns[0]: 1, "gone": 0}):
        assert_allclose(fitted(form), first, atol=1e-12)
    with pytest.warns(UserWarning, match="'gone'"):
        assert_allclose(fitted({panel.columns[0]: 1, "gone": 0.1}), first, atol=1e-12)


def test_a_polars_table_keeps_its_names(panel):
    polars = pytest.importorskip("polars")
    model = DrawdownOptimization("min_ced", window=30, options={"bounds": {"a": (0.6, 0.7)}})
    expected = clone(model).fit(panel).weights_
    table = polars.DataFrame({name: panel[name].to_numpy() for name in panel})
    dated = table.with_columns(day=panel.index.to_numpy())
    for data in (table, dated):
        assert model.fit(data).allocation_.weights.index.tolist() == panel.columns.tolist()
        assert_allclose(model.weights_, expected)


def test_a_fallback_leaves_no_earlier_allocation(panel):
    model = DrawdownOptimization(window=30, fallback="previous_weights", previous_weights=0.25)
    model.fit(panel).fit(panel.iloc[:5])
    assert_allclose(model.weights_, 0.25)
    assert not hasattr(model, "allocation_")

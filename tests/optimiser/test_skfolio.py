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

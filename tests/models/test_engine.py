"""Paths are read a block of steps at a time, and the blocks leave no trace."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pdrawdown.models import Bootstrap, Brownian, Garch, StochasticVolatility, _engine

MODELS = [
    Brownian(0.1, 0.2, substeps=7),
    Garch(omega=2e-6, alpha=0.08, beta=0.9, phi=0.2),
    StochasticVolatility(0.05, 3, 0.04, 0.4, form="cir", substeps=2),
    Bootstrap([0.01, -0.02, 0.03, -0.01], 3),
]


def paths_of(model):
    return model._simulation(20, _engine.CHUNK + 50, 0, False, "last", 0.01)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_the_size_of_a_block_changes_no_result(model, monkeypatch):
    def answers(paths):
        by_path = paths.mdds(), paths.returns(), paths.track_records()
        return *by_path, paths.bands([0.9]), paths.passages(0.05)

    usual = answers(paths_of(model))
    monkeypatch.setattr(_engine, "_BLOCK_VALUES", 3 * _engine.CHUNK)  # Less than some periods.
    for found, expected in zip(answers(paths_of(model)), usual):
        assert_array_equal(found, expected)


def test_a_reader_of_increments_sees_the_sampled_paths():
    paths = paths_of(MODELS[0])

    def worst_periods(chunk):
        lows = [block.min(axis=0, initial=np.inf) for _, block in paths.increments(chunk)]
        return np.min(lows, axis=0)

    assert_array_equal(paths.by_path(worst_periods), paths.returns().min(axis=0))

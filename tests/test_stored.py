"""Each file holds a release's pickled models, with their parameters and a simulated mean then."""

import pickle
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "file", sorted(Path(__file__).with_name("stored").iterdir()), ids=lambda f: f.stem
)
def test_models_pickled_by_a_release_still_work(file):
    for stored, params, mean in pickle.loads(file.read_bytes()):
        model = pickle.loads(stored)
        assert model.params.to_dict() == params and repr(model)
        assert model.simulate(50, n_paths=200, seed=0).mean() == pytest.approx(mean)

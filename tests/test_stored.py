"""Each file in `stored` holds pickles that a release made, with the figures that they gave then."""

import pickle
from pathlib import Path

import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

from pdrawdown import Page, datasets
from pdrawdown.rules import Rule

STORED = Path(__file__).with_name("stored")


def releases(kind):
    files = sorted(STORED.glob(f"{kind}-*.pickle"))
    return pytest.mark.parametrize("file", files, ids=[file.stem for file in files])


@releases("models")
def test_models_pickled_by_a_release_still_work(file):
    for stored, params, mean in pickle.loads(file.read_bytes()):
        model = pickle.loads(stored)
        assert model.params.to_dict() == params and repr(model)
        assert model.simulate(50, n_paths=200, seed=0).mean() == pytest.approx(mean)
        assert not hasattr(model, "summary") or "Ljung-Box" in model.summary()


@releases("results")
def test_results_pickled_by_a_release_open_whole(file):
    returns = datasets.panel()["SP500"]
    for stored, figures in pickle.loads(file.read_bytes()):
        result = pickle.loads(pickle.dumps(pickle.loads(stored)))
        if "simulated" in figures:
            assert result.params.equals(figures["params"]) and "Ljung-Box" in result.summary()
            simulated = result.simulate(50, n_paths=200, seed=0).mean()
            assert simulated == pytest.approx(figures["simulated"], rel=1e-9)
            continue
        if isinstance(result, Rule):
            exposure = returns[:400].dd.control(result).exposure
            assert repr(result) == figures["text"]
            assert_allclose(exposure, figures["exposure"], rtol=1e-9)
            continue
        if isinstance(result, Page):
            assert result.html == figures["html"] and repr(result) and result._repr_html_()
            continue
        for name, expected in figures.items():
            found = getattr(result, name.removesuffix("()"))
            if name.endswith("()"):
                assert_allclose(found(), expected, rtol=1e-9)
            elif isinstance(expected, pd.Series | pd.DataFrame):
                assert found.astype(object).equals(expected.astype(object))  # Text's dtype varies.
            else:
                assert found == expected
        for name in dir(result):
            getattr(result, name) if not name.startswith("_") else None
        assert repr(result) and "<table" in result._repr_html_()
        assert any(axes.get_title() for axes in result.plot().figure.axes)
        pyplot.close("all")

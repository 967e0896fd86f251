"""How kernels run in tests, and what the examples in docstrings and docs take for granted."""

from importlib.util import find_spec

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pdrawdown
from pdrawdown import _compiled

matplotlib.use("Agg")
collect_ignore = [] if find_spec("skfolio") else ["pdrawdown/skfolio.py", "docs/moving.md"]


def pytest_addoption(parser):
    """Let the same tests try the kernels' other form."""
    parser.addoption("--interpreted", action="store_true", help="run kernels as plain Python")


def pytest_configure(config):
    """Keep to one way, so that what a test runs does not depend on the tests before it."""
    _compiled.force(compiled=not config.getoption("--interpreted"))


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def _example_data():
    return pdrawdown.datasets.sp500()["Close"], pdrawdown.datasets.panel()


@pytest.fixture(autouse=True)
def _example_names(request, _example_data, tmp_path_factory, monkeypatch):
    if not isinstance(request.node, pytest.DoctestItem):
        return
    prices, panel = _example_data
    monkeypatch.chdir(tmp_path_factory.mktemp("example"))
    if request.node.path.suffix == ".py":  # Pages must stand on their own.
        returns = prices.dd(kind="prices").to_returns()
        request.node.dtest.globs.update(
            np=np, pd=pd, pdrawdown=pdrawdown, prices=prices, returns=returns, panel=panel
        )

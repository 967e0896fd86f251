import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

from pdrawdown import datasets, read

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

DATA = Path(os.environ.get("PDRAWDOWN_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def data_file():
    def find(name):
        if not (DATA / name).exists():
            pytest.skip(f"{name} is not in the folder that PDRAWDOWN_DATA names")
        return DATA / name

    return find


@pytest.fixture(scope="session")
def market(data_file):
    factors = pd.read_csv(data_file("french_factors_daily.csv"), skiprows=4, index_col=0).dropna()
    factors.index = pd.to_datetime(factors.index, format="%Y%m%d")
    return (factors["Mkt-RF"] + factors["RF"]) / 100


@pytest.fixture(scope="session")
def industries(data_file):
    table = pd.read_csv(data_file("french_10_industries_daily.csv"), index_col=0) / 100
    return table.set_axis(pd.to_datetime(table.index.astype(str), format="%Y%m%d"))


@pytest.fixture(scope="session")
def etfs(data_file):
    return read(data_file("etfs_daily.csv")).dd(kind="prices").to_returns()


@pytest.fixture(scope="session")
def managers(data_file):
    return read(data_file("managers_monthly.csv"))


@pytest.fixture(scope="session")
def sp500():
    return datasets.sp500()


@pytest.fixture
def prices(sp500):
    return sp500["Close"].copy()


@pytest.fixture
def returns(prices):
    return prices.pct_change().dropna()


@pytest.fixture
def panel():
    rng = np.random.default_rng(7)
    values = rng.normal(4e-4, 0.008, (600, 1)) + rng.normal(0, [0.004, 0.008, 0.012], (600, 3))
    return pd.DataFrame(values, pd.bdate_range("2015-01-01", periods=600), ["a", "b", "c"])


@pytest.fixture(params=[True, False], ids=["compounded", "additive"])
def compound(request):
    return request.param

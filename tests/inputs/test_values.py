import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from pytest import approx

import pdrawdown
from pdrawdown import DataError, DrawdownError, DrawdownWarning

from ..twins import dated


@pytest.mark.parametrize("window", [125, "182D"])
def test_one_history_gives_one_result_in_every_kind(prices, returns, compound, window):
    expected = returns.dd(compound=compound).rolling_mdd(window).dropna()
    for kind, data in {
        "prices": prices,
        "percent": 100 * returns,
        "log": np.log1p(returns),
    }.items():
        dd = data.dd(kind=kind, compound=compound)
        assert_series_equal(dd.rolling_mdd(window).dropna(), expected, atol=1e-13, rtol=0)
        assert dd.mdd() == approx(returns.dd(compound=compound).mdd(), abs=1e-13)


def test_money_is_absolute(prices, compound):
    expected = (prices.cummax() - prices).max()
    assert prices.diff().dd(kind="pnl", compound=compound).mdd() == approx(expected)
    levels = (prices - prices.iloc[0]).dd(kind="cumulative_pnl", compound=compound)
    assert levels.mdd() == approx(expected)
    assert levels.ced() == approx(prices.diff().dd(kind="pnl").ced())


@pytest.mark.parametrize(
    ("values", "kind", "message"),
    [
        ([100, 101, 99], None, 'kind="prices"'),
        ([0.1, -1.2, 0.5], None, r'2020-01-02.*kind="percent".*compound=False'),
        ([10, -120], "percent", "2020-01-02"),
        ([0.1, np.inf], None, "'fund'.*infinite.*2020-01-02"),
        ([np.nan, 0.1, -np.inf], "log", "infinite.*2020-01-03"),
        ([100, -5], "prices", "'fund'.*below zero.*2020-01-02.*levels"),
        ([100, 0, 90], "prices", "zero.*replace"),
        (["1.2%", "3%"], None, "'fund'.*'1.2%'.*percent"),
        (["900", "29,100.38"], "prices", "'29,100.38'.*thousands=\",\""),
        (["0,01", "0,02"], None, 'decimal=","'),
        ([0.1, "-", 0.2], None, "'-' at row 2020-01-02.*na_values"),
        ([True, False], None, "booleans"),
        ([0.1, True], None, "booleans"),
        (pd.date_range("2020", periods=2).tolist(), None, "set_index"),
        (["2020-01-01", "2020-01-02"], None, "set_index"),
        (list(range(20200101, 20200111)), "percent", "set_index"),
        ([1j, 2j], None, "complex"),
    ],
)
def test_bad_values_name_the_cause_and_the_cure(values, kind, message):
    series = dated(values).rename("fund")
    for obj in (series, series.to_frame()):
        with pytest.raises(DataError, match=message):
            obj.dd(kind=kind).mdd()


def test_prices_with_a_zero_are_not_taken_for_returns_in_silence():
    with pytest.warns(DrawdownWarning, match='kind="prices"'):
        pd.Series([100, 0, 101, 99]).dd.mdd()


def test_a_loss_beyond_100_percent_can_be_summed():
    assert pd.Series([0.1, -1.2, 0.5]).dd(compound=False).mdd() == approx(1.2)


@pytest.mark.parametrize(
    "dtype",
    ["float32", "int32", "uint8", "Int64", "Float64", "double[pyarrow]", object, "category"],
)
def test_numeric_types(dtype):
    series = pd.Series([100, 80, 90]).astype(dtype)
    assert series.dd(kind="prices").mdd() == approx(0.2)
    assert series.to_frame().dd(kind="prices").mdd().tolist() == approx([0.2])


@pytest.mark.parametrize("dtype", ["Int64", "int64[pyarrow]", object])
def test_every_spelling_of_a_gap(dtype):
    first = Decimal(100) if dtype is object else 100
    series = pd.Series([first, None, 80, pd.NA, 90], dtype=dtype)
    assert_allclose(series.dd(kind="prices").drawdown(), [0, np.nan, 0.2, np.nan, 0.1])


@pytest.mark.parametrize("kind", ["returns", "prices"])
def test_missing(panel, kind):
    gappy = (panel if kind == "returns" else (1 + panel).cumprod()).copy()
    gappy.iloc[:30, 0] = gappy.iloc[100:400:7, 1] = gappy.iloc[-20:, 2] = np.nan
    for name, column in gappy.items():
        assert gappy.dd(kind=kind).ced()[name] == column.dropna().dd(kind=kind).ced()
        expected = column.dropna().dd(kind=kind).rolling_mdd().reindex(gappy.index)
        assert_series_equal(gappy.dd(kind=kind).rolling_mdd()[name], expected)
    flat = gappy["b"].fillna(0) if kind == "returns" else gappy["b"].ffill()
    zero = gappy.dd(kind=kind, missing="zero")
    assert zero.ced()["b"] == flat.dd(kind=kind).ced()
    assert zero.drawdown().isna().sum().tolist() == [30, 0, 20]
    assert gappy[["a", "c"]].dd(kind=kind, missing="raise").mdd().notna().all()
    with pytest.raises(DataError, match=r"'b' has a gap.*2015-05-21"):
        gappy.dd(kind=kind, missing="raise").mdd()


def test_short_columns_are_nan_with_one_warning(panel):
    panel.iloc[:550, 0] = panel.iloc[:, 1] = np.nan
    with pytest.warns(DrawdownWarning, match="'a', 'b'") as caught:
        result = panel.dd.ced()
    assert len(caught) == 1
    assert result.isna().tolist() == [True, True, False]


def test_shapes_and_labels(panel):
    panel.columns = pd.MultiIndex.from_tuples([("x", 1), ("x", 2), ("y", 1)], names=["p", "q"])
    assert panel.dd.mdd().index.equals(panel.columns)
    assert panel.dd.ced([0.9, 0.95]).columns.equals(panel.columns)
    assert panel.dd.ced_surface([0.9], [20]).index.names == ["p", "q", "window"]
    assert list(panel.dd.mdd_distribution()) == list(panel.columns)
    assert panel["x"][2].dd.drawdown().name == 2
    assert type(panel["x"][2].dd.ced()) is float


def test_repeated_column_names(panel):
    twice = panel.set_axis(["a", "a", "c"], axis=1)
    assert twice.dd.mdd().tolist() == panel.dd.mdd().tolist()
    with pytest.raises(DataError, match="Rename"):
        twice.dd.mdd_distribution()


def test_input_is_unchanged_and_nothing_is_cached(panel):
    backwards = panel.iloc[::-1].copy()
    backwards.dd(kind="returns").rolling_mdd(20)
    assert_frame_equal(backwards, panel.iloc[::-1])
    dd = panel.dd
    assert dd.mdd()["a"] < 0.9
    panel.iloc[5, 0] = -0.95
    assert dd.mdd()["a"] > 0.9


def test_the_accessor_checks_nothing_until_it_is_used():
    assert "dd" in dir(pd.Series(["text"])) and "kind=None" in repr(pd.Series(["text"]).dd)


@pytest.mark.parametrize(
    "options", [{"kind": "price"}, {"compound": "no"}, {"missing": 0}, {"periods_per_year": -1}]
)
def test_bad_options(returns, options):
    with pytest.raises(DrawdownError, match=next(iter(options))):
        pdrawdown.dd(returns, **options).mdd()


def test_published_mdds_of_managers(data_file):
    managers = pd.read_csv(data_file("managers_monthly.csv"), index_col=0)
    published = [0.1518, 0.2399, 0.2894, 0.2874, 0.3405, 0.0788, 0.1075, 0.4473, 0.1006, 0]
    assert managers.dd.mdd().tolist() == approx(published, abs=5e-5)


def test_a_quote_sites_export(data_file):
    file = data_file("nikkei225_export.csv")
    with pytest.raises(DataError, match='thousands=","'):
        pd.read_csv(file, index_col=0)["Price"].dd(kind="prices").mdd()
    dd = pd.read_csv(file, index_col=0, thousands=",")["Price"].dd(kind="prices")
    assert [dd.mdd(), dd.ced()] == approx([0.61367935, 0.39635648], abs=5e-9)


def test_import_loads_only_pandas_and_numpy():
    heavy = "numba scipy cvxpy highspy arch statsmodels joblib tqdm matplotlib jinja2"
    code = f"import sys, pdrawdown; print(sorted(set(sys.modules) & set({heavy!r}.split())))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_levels_of_any_sign_start_at_their_first_row():
    spread = pd.Series([-20, -18, -19, -15])
    assert (spread.dd(kind="levels").mdd(), spread.dd(kind="cumulative_pnl").mdd()) == (1, 20)


@pytest.mark.parametrize("late", [0, 2])
def test_each_column_of_cumulative_pnl_opens_by_itself(late):
    gaps = [np.nan] * late
    frame = pd.DataFrame({"account": [*gaps, 1000, 990, 1010], "book": [*gaps, -5, -10, 0]})
    frame["idle"] = 7.0
    dd = frame.dd(kind="cumulative_pnl")
    assert frame.iloc[:, :2].dd(kind="cumulative_pnl").portfolio([1, 1]).tolist() == [-5, -15, 30]
    assert dd.mdd().tolist() == [10, 10, 0]


@pytest.mark.parametrize("obj", [pd.DataFrame(), pd.Series(["1.2%"]), pd.Series(["2020-01-01"])])
def test_errors_about_files_name_the_reader(obj):
    with pytest.raises(DataError, match=r"pdrawdown\.read"):
        obj.dd.mdd()

import io
import threading
import warnings
from operator import methodcaller

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from pytest import approx

from pdrawdown import DataError, DrawdownWarning, TooShortError, _parallel
from pdrawdown._accessor import blocks

from .. import twins

METHODS = {
    **{name: methodcaller(name) for name in ("mdd", "calmar", "ratios", "cdar", "ulcer", "pain")},
    "ced": methodcaller("ced", 0.9, 30),
    "ced by span": methodcaller("ced", 0.9, "2M"),
    "strict and stepped": methodcaller("ced", [0.5, 0.9], 30, tail="strict", step=7),
    "summary": methodcaller("summary", 0.9, "45D"),
}


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "CELLS_IN_A_BLOCK", 3300)


def funds(kind="returns", order="C", gaps=False):
    """Return 27 funds that start and end on dates of their own, some often in cash."""
    rng = np.random.default_rng(0)
    values = rng.standard_t(4, (400, 27)) * 0.01 * (rng.random((400, 27)) < rng.uniform(0.5, 1, 27))
    values = {"prices": np.cumprod(1 + values, 0), "cumulative_pnl": values.cumsum(0)}.get(
        kind, values
    )
    rows = np.arange(400)[:, np.newaxis]
    absent = (rows < rng.integers(-100, 150, 27)) | (rows > rng.integers(330, 600, 27))
    values[absent | (gaps & (rng.random(values.shape) < 0.03))] = np.nan
    dates = pd.bdate_range("2020-01-01", periods=400, name="date")
    return pd.DataFrame(np.array(values, order=order), dates, copy=False).add_prefix("fund")


@pytest.mark.filterwarnings("ignore:The Sterling")
@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    ("kind", "order"), [("returns", "C"), ("log", "F"), ("prices", "C"), ("cumulative_pnl", "F")]
)
def test_a_column_of_the_result_is_the_result_of_the_column(kind, order, gaps, compound):
    frame, options = funds(kind, order, gaps).iloc[::-1], {"kind": kind, "compound": compound}
    for method in METHODS.values():
        whole = method(frame.dd(**options))
        for name in frame.columns[::3]:
            alone = method(frame[name].dropna().dd(**options))
            if isinstance(alone, pd.Series):
                assert_series_equal(whole[name], alone, check_exact=True)
            else:
                assert whole[name] == alone
    episodes = frame.dd(**options).episodes(3)
    for name in frame:
        assert_frame_equal(episodes.loc[name], frame[name].dd(**options).episodes(3))


def plain_depths(returns, compound):
    levels = np.cumsum(np.log1p(returns) if compound else returns, axis=-1)
    falls = np.maximum.accumulate(levels.clip(0), axis=-1) - levels
    return -np.expm1(-falls) if compound else falls


@pytest.mark.parametrize("gaps", [False, True])
def test_the_screen_matches_slow_twins(gaps, compound):
    frame = funds(gaps=gaps)
    with pytest.warns(DrawdownWarning, match="not comparable.*common=True") as caught:
        screen = frame.dd(kind="returns", compound=compound, periods_per_year=252).screen(0.9, 30)
    assert len(caught) == 1
    for name, row in screen.iloc[::4].iterrows():
        own = frame[name].dropna()
        depths = plain_depths(own.to_numpy(), compound)
        mdds = plain_depths(sliding_window_view(own.to_numpy(), 30), compound).max(axis=1).tolist()
        annual = (1 + own).prod() ** (252 / len(own)) - 1 if compound else 252 * own.mean()
        episodes = own.dd(compound=compound).episodes()
        expected = {
            "mdd": depths.max(),
            "ced": twins.tail_mean(mdds, 0.9),
            "cdar": twins.tail_mean(depths.tolist(), 0.9),
            "annual_volatility": own.std() * 252**0.5,
            "calmar": annual / depths.max(),
            "martin": annual / np.sqrt(np.mean(depths**2)),
            "pain": annual / depths.mean(),
            "episodes": len(episodes),
            "mean_depth": episodes["depth"].mean(),
            "mean_to_recovery": episodes["to_recovery"].astype(float).mean(),
        }
        assert_allclose(row[list(expected)].astype(float), list(expected.values()))
        assert (row["start"], row["end"]) == (own.index[0], own.index[-1])


@pytest.mark.filterwarnings("ignore:obj.round has no effect")
def test_the_screen_is_typed_and_can_be_exported(panel):
    screen = panel.tz_localize("Asia/Tokyo").dd.screen()
    assert not (screen.dtypes == "object").any() and screen["start"].dtype.kind == "M"
    assert screen.nsmallest(1, "ced").index[0] == panel.dd.ced().idxmin()
    assert len(screen.round(2).query("periods == 600 and mdd > 0")) == 3
    screen.to_excel(book := io.BytesIO())
    assert_allclose(pd.read_excel(book, index_col=0, engine="openpyxl")["ced"], screen["ced"])
    assert_frame_equal(panel["b"].dd.screen(), screen.loc[["b"]])


@pytest.mark.filterwarnings("ignore:The Sterling")
@pytest.mark.parametrize("kind", ["returns", "prices", "cumulative_pnl"])
def test_the_common_period(kind):
    frame = funds(kind)
    shared = frame.dropna().dd(kind="levels" if kind == "cumulative_pnl" else kind)
    assert_frame_equal(
        frame.iloc[::-1].dd(kind=kind).screen(0.9, 30, common=True), shared.screen(0.9, 30)
    )


def test_histories_that_share_nothing_are_named(panel):
    apart = pd.concat([panel["a"].iloc[:200], panel["b"].iloc[300:]], axis=1, sort=True)
    with pytest.raises(TooShortError, match="'a' ends at 2015-10-07, and 'b' starts"):
        apart.dd.screen(common=True)


def test_one_short_warning_for_all_short_columns():
    frame = funds()
    frame.iloc[:300, 2:] = frame.iloc[:, 20] = np.nan
    frame.iloc[-1, 21], frame.iloc[:-1, 21] = 0.01, np.nan
    with pytest.warns(DrawdownWarning, match="'fund2', .* and 15 more") as caught:
        summary = frame.dd.summary()
    assert len(caught) == 1 and len(str(caught[0].message)) < 700
    assert summary.loc["ced"].notna().sum() == 2 and summary.loc["mdd"].notna().sum() == 26
    with pytest.warns(DrawdownWarning, match="missing for 'fund20', 'fund21'\\."):
        assert frame.dd.calmar().isna().sum() == 2


def test_a_fault_in_any_block_names_its_column():
    frame = funds()
    frame.iloc[200, [17, 25]] = -1.5
    with pytest.raises(DataError, match="'fund17' has a return below -100%"):
        frame.dd.mdd()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        funds().set_axis(pd.date_range("1980", periods=400, freq="ME")).dd.ced()
    assert [str(each.message).count("and 7 more") for each in caught] == [1]


def test_extreme_growth_has_an_exact_annual_return():
    for step in (9.0, -0.9, 1e-13):
        found = pd.Series([step] * 3000).dd(kind="returns", periods_per_year=2).summary()
        assert found["annual_return"] == approx(step * (2 + step), rel=1e-9, abs=0)


def test_blocks_obey_the_callers_number_of_jobs():
    with joblib.parallel_config(n_jobs=1):
        threads = set(_parallel.run([threading.get_ident] * 9, "blocks", "columns"))
    assert threads == {threading.get_ident()}


def test_threads_agree_on_the_labels():
    # Long labels keep one thread filling pandas' hash table while another asks it.
    values = np.random.default_rng(0).normal(0, 0.01, (50_000, 4))
    for _ in range(5):
        frame = pd.DataFrame(values, pd.date_range("2020", periods=len(values), freq="h"))
        dd = frame.iloc[::-1].dd(kind="returns")
        assert dd.mdd().tolist() == approx(plain_depths(values.T, True).max(axis=1))

"""The screen against a benchmark and a risk-free rate."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from pdrawdown import DrawdownWarning, TooShortError

ADDED = ["relative_mdd", "drawdown_beta"]
RATIOS = ["calmar", "sterling", "burke", "martin", "pain"]


@pytest.fixture
def funds():
    rng, days = np.random.default_rng(0), pd.bdate_range("2015-01-01", "2019-12-31")
    moves = rng.normal(3e-4, 0.008, (len(days), 1)) + rng.normal(0, 0.005, (len(days), 3))
    return pd.DataFrame(moves, days, ["a", "b", "index"])


def behind(returns, benchmark):
    ratio = np.append(1, np.cumprod((1 + returns) / (1 + benchmark)))
    return (1 - ratio / np.maximum.accumulate(ratio)).max()


def test_a_benchmark_adds_two_columns_and_changes_no_other(funds):
    found = funds.dd.screen(benchmark="index")
    assert_frame_equal(found.drop(columns=ADDED), funds.dd.screen())
    assert_allclose(found["relative_mdd"], [behind(funds[c], funds["index"]) for c in funds])
    assert_allclose(found["drawdown_beta"], funds.dd.drawdown_beta("index"))
    prices = (1 + funds["index"]).cumprod()
    alone = funds["a"].iloc[1:].dd.screen(benchmark=prices.dd(kind="prices"))
    assert_allclose(alone["relative_mdd"], behind(funds["a"][1:], funds["index"][1:]))


@pytest.mark.parametrize("kind", ["returns", "prices", "cumulative_pnl"])
def test_the_added_columns_are_for_the_common_period(funds, kind):
    data = {"returns": funds, "prices": (1 + funds).cumprod(), "cumulative_pnl": funds.cumsum()}
    table = data[kind].copy()
    table.loc[:"2016", "b"] = np.nan
    cut = data[kind].loc["2017":].dd(kind="levels" if kind == "cumulative_pnl" else kind)
    if kind == "cumulative_pnl":
        with pytest.warns(DrawdownWarning, match="Sterling"):
            found = table.dd(kind=kind).screen(common=True, benchmark="index")
    else:
        found = table.dd(kind=kind).screen(common=True, benchmark="index")
    active = cut.relative_to("index").dd(kind="pnl" if kind == "cumulative_pnl" else "returns")
    assert_allclose(found["relative_mdd"], active.mdd(), atol=1e-12)
    assert_allclose(found["drawdown_beta"], cut.drawdown_beta("index"))


@pytest.mark.parametrize("common", [False, True])
def test_a_shorter_benchmark_shortens_every_figure_with_a_warning(funds, common):
    monthly = funds.dd.resample("ME")
    with pytest.warns(DrawdownWarning, match="covers only 2015-01-31 to 2019-11-30") as caught:
        found = monthly.dd.screen(window=6, common=common, benchmark=monthly["index"][:-1])
    assert sum(each.category is DrawdownWarning for each in caught) == 1
    assert_frame_equal(found, monthly[:-1].dd.screen(window=6, benchmark="index"))


def test_a_coarser_benchmark_keeps_the_window_and_the_daily_figures(funds):
    monthly = funds.dd.resample("ME")
    found = funds.dd.screen(benchmark=monthly["index"])
    assert_frame_equal(found.drop(columns=ADDED), funds.dd.screen())
    expected = monthly.dd.screen(window=6, benchmark="index")
    assert_allclose(found[ADDED], expected[ADDED], atol=1e-12)


def test_too_little_overlap_is_said(funds):
    with pytest.raises(TooShortError, match="overlap"):
        funds.loc[:"2016"].dd.screen(benchmark=funds.loc["2018":, "index"])
    funds.iloc[:-20, 1] = np.nan
    with pytest.warns(DrawdownWarning) as caught:
        found = funds.dd.screen(benchmark="index")
    assert any("missing for 'b'" in str(each.message) for each in caught)
    assert found["drawdown_beta"].isna().tolist() == [False, True, False]
    assert_allclose(found.loc["b", "relative_mdd"], behind(*funds[-20:].to_numpy().T[1:]))


def test_the_risk_free_rate_changes_only_the_ratios(funds):
    plain, found = funds.dd.screen(), funds.dd.screen(risk_free=0.02)
    assert_frame_equal(found.drop(columns=RATIOS), plain.drop(columns=RATIOS))
    assert_allclose(found["calmar"], (plain["annual_return"] - 0.02) / plain["mdd"])
    cash = pd.Series(np.linspace(0, 2e-4, len(funds)), funds.index)
    funds.loc[:"2016", "b"] = np.nan
    found = funds.dd.screen(common=True, risk_free=cash)
    assert_allclose(found[RATIOS].T, funds.loc["2017":].dd.ratios(cash.loc["2017":]))

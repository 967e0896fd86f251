"""The report's figures are those of plain arithmetic, and its words are true."""

import os
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from pdrawdown import DrawdownError, datasets

from .reading import mdd, total, words

PANEL = datasets.panel()["2006":"2013"]
TERMS = {"weights": [0.7, 0.0, 0.3], "rebalance": "YE"}
INDEX, OIL = PANEL["NASDAQ"], PANEL["Oil"]


@pytest.fixture(scope="module")
def page():
    return PANEL.dd.report(benchmark="NASDAQ", risk_free=0.02, seed=0, **TERMS)


@pytest.fixture(scope="module")
def held():
    return PANEL.dd.portfolio(**TERMS)


def test_the_headline_has_the_benchmarks_figures_under_the_portfolios(page, held):
    for name, returns in (("Portfolio", held), ("NASDAQ", INDEX)):
        wealth, found = (1 + returns).cumprod(), page.tables["headline"].loc[name]
        expected = mdd(returns), returns.dd.ced(), 1 - wealth.iloc[-1] / wealth.max()
        assert_allclose(found[["mdd", "ced", "current_drawdown"]], expected)
        assert found["sharpe"] == returns.dd.performance(risk_free=0.02).loc["all", "sharpe"]
    assert f"Maximum drawdown {mdd(held):.1%} NASDAQ {mdd(INDEX):.1%}" in words(page)
    assert "risk-free rate 2%" in words(page)


def test_the_benchmark_stands_in_every_table_of_history(page, held):
    tables, crisis = page.tables, slice("2007-10-10", "2009-03-09")
    figures = ["return", "mdd", "benchmark_return", "benchmark_mdd"]
    for row, dates in [
        (tables["months"].loc[2008], "2008"),
        (tables["to_date"].loc["YTD"], "2013"),
        (tables["crises"].loc["Financial crisis"], crisis),
    ]:
        expected = [f(each.loc[dates]) for each in (held, INDEX) for f in (total, mdd)]
        assert_allclose(row[figures], expected)
    assert tables["months"].loc[2008, "Oct"] == approx(total(held.loc["2008-10"]))
    (peak, trough, _), worst = next(tables["drawdowns"].iterrows())
    assert worst["benchmark_depth"] == approx(mdd(INDEX[peak:trough].iloc[1:]))


def test_there_is_one_ced_and_the_forward_one_is_in_the_outlook(page, held):
    ced, lower, upper = page.tables["ced_range"].iloc[0]
    assert_allclose([ced, lower, upper], held.dd.ced_interval(seed=0))
    past, _, outlook = words(page).partition("the deepest new drawdown")
    assert "forward CED" in outlook and "forward" not in past
    assert_allclose(page.tables["outlook"].iloc[-1, :3], held.dd.forecast(seed=0).bands().iloc[-1])


def test_holdings_are_shares_of_what_is_held(page):
    holdings = page.tables["holdings"]
    assert set(holdings.index) == set(page.tables["losses"].index[:-1]) == {"SP500", "Oil"}
    assert_allclose(holdings.sum(), 1)
    assert not re.search("cash|parity", words(page), re.IGNORECASE)


def test_the_tables_are_numbers_that_go_to_excel(page, tmp_path):
    with pd.ExcelWriter(tmp_path / "tables.xlsx") as book:
        for name, table in page.tables.items():
            table.to_excel(book, sheet_name=name)
            assert (table.dtypes == "float64").all()
    found = pd.read_excel(tmp_path / "tables.xlsx", "months", index_col=0, engine="openpyxl")
    assert_allclose(found, page.tables["months"])


@pytest.mark.parametrize(("scale", "level"), [(0.3, "below"), (4, "above")])
def test_the_outlook_says_where_volatility_starts(scale, level):
    returns = INDEX[:"2011-06"].copy()
    returns.iloc[-60:] *= scale
    assert f"Volatility starts {level} its" in words(returns.dd.report(window=20, seed=0))


@pytest.mark.parametrize(("drag", "verdict"), [(0, "within"), (0.006, "beyond")])
def test_a_live_record_is_judged_by_its_backtest(drag, verdict):
    backtest, live = INDEX[:"2012"], INDEX["2013":] - drag
    page = pd.concat([backtest, live]).dd.report(live_from="2013-01-01", seed=0)
    assert_allclose(page.tables["live"].loc["mdd"], [mdd(backtest), mdd(live)])
    assert f"{mdd(live):.1%}, which is {verdict} what the backtest promised" in words(page)
    assert 'class="shaded"' in page.html


@pytest.mark.parametrize("date", ["2005-01-01", "2014-01-01", "soon"])
def test_a_live_record_starts_within_the_data(date):
    with pytest.raises(DrawdownError, match="live_from must be a date after"):
        INDEX.dd.report(live_from=date)


def test_a_benchmark_on_fewer_dates_is_compared_on_those():
    page = OIL[:300].dd.report(benchmark=INDEX[100:300], window=21, seed=0)
    assert_allclose(page.tables["benchmark"].loc["mdd"], [mdd(OIL[100:300]), mdd(INDEX[100:300])])
    assert "NASDAQ covers only" in words(page)
    assert np.isnan(page.tables["to_date"].loc["all", "benchmark_return"])


def test_a_held_portfolio_of_prices_against_a_monthly_benchmark():
    prices, terms = (1 + PANEL).cumprod(), {"rebalance": "QE", "cost": 0.002}
    index = prices["NASDAQ"].groupby(prices.index.to_period("M")).last()
    dd, weights = prices.dd(kind="prices"), {"SP500": 0.6, "Oil": 0.3}
    page = dd.report(weights=weights, benchmark=index, **terms)
    held, other = dd.portfolio(weights, **terms).dd, index.dd(kind="prices")
    expected = held.relative_to(other).dd.mdd(), held.drawdown_beta(other, window=6)
    assert_allclose(page.tables["benchmark"]["Portfolio"].iloc[-2:], expected)
    for text in ("Cash 10.0%", "every quarter at a cost of 0.2%", "a value only each month"):
        assert text in words(page)


def test_an_index_against_its_own_months_shows_no_difference():
    page = INDEX[:"2013-06-12"].dd.report(benchmark=INDEX.dd.resample("ME"), seed=0)
    crises, to_date = page.tables["crises"], page.tables["to_date"]
    assert_allclose(crises["return"], crises["benchmark_return"])
    assert to_date["benchmark_return"].isna().all()


def test_the_outlook_is_of_the_last_weights():
    assets = PANEL[["SP500", "Oil"]].assign(SP500=PANEL["SP500"] / 10)
    weights = pd.DataFrame(np.eye(2), assets.index[[0, -5]], assets.columns)
    ahead = assets.dd.report(weights=weights, seed=0).tables["forward_ced"]["ced"].item()
    assert ahead == approx(OIL.dd.forecast(125, seed=0).mdd.ced(), rel=0.02)
    grown = (1 + assets).prod()
    held = assets.dd.report(rebalance="never", seed=0).tables["holdings"]["weight"]
    assert_allclose(held[grown.index], grown / grown.sum())


def test_the_terms_are_stated_and_used():
    terms = {"weights": {"SP500": 1.2, "Oil": 0.4}, "cost": {"SP500": 0.001, "Oil": 0.004}}
    terms |= {"band": 0.05, "cash": 0.02, "borrow": 0.065}
    page = PANEL[:600].dd.report(seed=0, **terms)
    for text in ("on borrowing is 6.5%", "over 5% of wealth from", "SP500 0.1% and Oil 0.4%"):
        assert text in words(page)
    deepest = PANEL[:600].dd.attribution(**terms).iloc[0][["cash", "costs"]]
    assert_allclose(page.tables["losses"].iloc[:, 0][deepest.index], -deepest)


def test_equal_weights_are_said_first():
    assert "one portfolio of 3 holdings at equal weights" in words(PANEL[:20].dd.report())[:120]


def test_monthly_data_takes_half_a_year_unless_told():
    dd = INDEX.dd.resample("ME").dd
    assert f"CED, 6 months {dd.ced(window=6):.1%}" in words(dd.report(seed=0))
    assert f"CED, 12 months {dd.ced(window=12):.1%}" in words(dd.report(window=12))


@pytest.mark.parametrize(("rule", "ahead"), [("h", "20 bars"), ("B", "20 days")])
def test_under_a_year_no_return_is_annual(rule, ahead):
    dates = pd.date_range("2023-11-01", "2024-02-28", freq=rule)
    returns = pd.Series(np.random.default_rng(0).normal(-5e-4, 1e-3, len(dates)), dates)
    page = returns.dd.report(window=20, seed=0)
    assert page.tables["headline"]["return"].item() == approx(total(returns))
    assert "Annual return" not in words(page) and f"CED, {ahead}" in words(page)


def test_a_part_that_fails_says_why_and_the_rest_appears():
    text = words(pd.Series([0.02, -0.01] * 10).dd.report(window="182D"))
    assert "are not dates" in text and "Trough" in text
    text = words(PANEL[:30].assign(cash=0.0).dd.report(window=5))
    assert "needs at least 36" in text and "Share of CED" in text and "Trough" in text


@pytest.mark.parametrize(
    ("dd", "expected"),
    [
        (pd.Series([0.01] * 3).dd, "never fell below a peak"),
        (pd.Series([0.1, -1.0] + [0.01] * 200).dd, "Maximum drawdown 100.0%"),
        (pd.Series([5e4, -12345.0] * 70).dd(kind="pnl"), "Maximum drawdown 12,345"),
        (datasets.sp500().iloc[:90].dd.high_low(), "highs to later lows"),
        (pd.DataFrame({"High": [10, 11], "Low": [9, 8]}).dd.high_low(), "Maximum drawdown 20.0%"),
        (pd.DataFrame({"a": [-0.1, np.nan], "b": [np.nan, -0.2]}).dd, "'a' ended before 'b'"),
    ],
)
def test_unusual_histories(dd, expected):
    assert expected in words(dd.report(seed=0))


def test_twenty_years_take_under_a_megabyte_and_load_nothing():
    panel = datasets.panel()
    page = panel["SP500"].dd.report(benchmark=panel["NASDAQ"], seed=0)
    assert len(page.html.encode()) < 1e6
    assert not re.search(r'href="[^#]|url\(|@import|src=', page.html)


def test_a_failure_leaves_the_old_file_untouched(panel, prices, tmp_path, monkeypatch):
    (path := tmp_path / "r.html").write_text("old")
    for dd, options in [
        (prices.dd, {}),
        (panel.dd, {"alpha": 95}),
        (panel.dd, {"weights": {"unknown": 1}}),
        (panel["a"].dd, {"weights": [1]}),
        (panel["a"].dd, {"rebalance": "ME"}),
        (panel.dd, {"rebalance": "sometimes"}),
        (panel.dd, {"cost": -1}),
        (panel.dd, {"cost": {"a": 0.001}}),
        (panel.dd, {"benchmark": "unknown"}),
    ]:
        with pytest.raises(DrawdownError):
            dd.report(path, **options)

    def full_disk(*arguments):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "replace", full_disk)
    with pytest.raises(OSError, match="No space"):
        panel["a"].iloc[:20].dd.report(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
    with pytest.raises(DrawdownError, match="does not exist"):
        panel.dd.report(tmp_path / "absent" / "r.html")

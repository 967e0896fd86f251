"""A page never seems to contradict itself."""

import re

import numpy as np
import pandas as pd
import pytest

from pdrawdown import DrawdownError, datasets
from pdrawdown.models import _forecast

from .test_plain_words import visible

PANEL = datasets.panel()["2006":"2013"]
TERMS = {"weights": [0.5, 0.3, 0.2], "rebalance": "YE"}


@pytest.fixture(scope="module")
def page():
    return PANEL.dd.report(benchmark="NASDAQ", seed=0, **TERMS)


@pytest.fixture(scope="module")
def held():
    return PANEL.dd.portfolio(**TERMS).dd


def test_the_findings_cover_the_benchmark_the_contributor_and_the_future(page):
    findings = visible(page).partition("The portfolio's weights")[0]
    index, shares = PANEL["NASDAQ"].dd, PANEL.dd.contributions(TERMS["weights"])["fraction"]
    assert (
        f"NASDAQ, had a deepest fall of {index.mdd():.1%} and a CED of {index.ced():.1%}"
        in findings
    )
    assert f"to CED is {shares.idxmax()}, with {shares.max():.1%}" in findings
    ahead = PANEL.dd.scenarios(125, n_paths=4000, seed=0).ced(TERMS["weights"])
    assert f"CED looking forward is {ahead:.1%}" in findings and "equal-weight" not in findings


def test_a_second_ced_is_set_beside_the_first(page, held):
    constant = PANEL.dd.portfolio(TERMS["weights"]).dd.ced()
    assert f"add up to {constant:.1%}, and not to the headline CED of {held.ced():.1%}" in visible(
        page
    )


def test_every_recovery_is_an_episodes_and_no_loss_is_negative(page, held):
    text, worst = visible(page), held.episodes(1).iloc[0]
    assert f"made good by {worst['recovery']:%Y-%m-%d}" in text
    crises = text.partition("Stress tests")[2].partition("By calendar year")[0]
    ends = {f"{each:%Y-%m-%d}" for each in held.stress()[["start", "end"]].stack()}
    assert set(re.findall(r"\d{4}-\d\d-\d\d", crises)) == ends
    assert not re.search(r"[-\u2212][\d.]+%", visible(page, charts=False))
    assert "the deepest was" not in text and not re.search(
        r"\d days|(?<!trading )days (ahead|to)", text.replace("Trading", "trading")
    )


def test_a_benchmark_on_fewer_dates_is_compared_on_those(held):
    own, index = PANEL["Oil"][:300], PANEL["SP500"][100:300]
    text = visible(own.dd.report(benchmark=index, window=21, seed=0), charts=False)
    shared = own[100:]
    assert f"Oil, on shared dates lost {1 - (1 + shared).prod():.1%} {shared.dd.mdd():.1%}" in text
    assert f"SP500 (benchmark) gained {(1 + index).prod() - 1:.1%} {index.dd.mdd():.1%}" in text


def test_an_equal_weight_portfolio_says_so_first():
    text = visible(PANEL[:20].dd.report(title="Managers"), charts=False)
    assert text.startswith("Managers This is one equal-weight portfolio of 3 holdings")


@pytest.mark.parametrize(("rule", "row"), [("h", "bar"), ("B", "trading day")])
def test_under_a_year_nothing_is_annual(rule, row):
    dates = pd.date_range("2023-11-01", "2024-02-28", freq=rule)
    returns = pd.Series(np.random.default_rng(0).normal(-5e-4, 1e-3, len(dates)), dates)
    text = visible(returns.dd.report(window=20, seed=0))
    assert f"It lost {1 - (1 + returns).prod():.1%} in all" in text and f"20 {row}s" in text
    assert ("A bar is 1 hour" in text) == (row == "bar")
    assert not re.search("a year|Annual|Calmar|calendar year", text)
    ahead = returns.dd.forecast(20, seed=0).mdd.ced()
    assert f"CED looking forward is {ahead:.{1 + (ahead < 0.01)}%}" in text


def test_the_bands_are_simulated_once(monkeypatch):
    calls, simulate = [], _forecast.band_table
    monkeypatch.setattr(_forecast, "band_table", lambda *a: calls.append(a) or simulate(*a))
    PANEL["Oil"][:60].dd.report(window=5, seed=0)
    assert len(calls) == 1
    forecast = PANEL["Oil"].dd.forecast(5, seed=0)
    first = forecast.bands()
    first.iloc[:] = 0
    assert forecast.bands().all(axis=None)
    assert not forecast.bands().equals(forecast.bands(include_current=True))


def test_a_five_year_monthly_fund_has_an_interval_and_a_younger_one_a_reason():
    fund = PANEL["SP500"].dd.resample("ME")
    estimate, lower, upper = fund[:60].dd.ced_interval(window=6, seed=0)
    assert 0 < lower < estimate < upper < 1
    with pytest.raises(
        DrawdownError, match=r"^The history is too short for an interval: it has 30"
    ):
        fund[:30].dd.ced_interval(window=6)

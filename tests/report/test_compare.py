"""The page that compares funds, and its paired test."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pdrawdown import DataError, DrawdownError
from pdrawdown._portfolio import paired

from .reading import mdd, total, words

MONTHS = pd.date_range("2005-01-31", periods=120, freq="ME")
DAYS = pd.bdate_range("2004-12-31", "2014-12-31")


@pytest.fixture(autouse=True)
def fewer_draws(monkeypatch):
    monkeypatch.setattr(paired, "_MOST_DRAWS", 400)


def draw(rng, funds, rows):
    """Return equal funds that share half their variance, with fat tails."""
    shocks = rng.standard_t(5, (funds + 1, rows))
    return 0.005 + 0.015 * (shocks[0] + shocks[1:])


@pytest.fixture
def funds():
    returns = draw(np.random.default_rng(0), 3, 120) * np.array([[1], [0.3], [2]])
    return pd.DataFrame(returns.T, MONTHS, ["mid", "calm", "wild"])


@pytest.fixture
def index():
    moves = np.random.default_rng(1).normal(3e-4, 0.01, len(DAYS))
    return pd.Series(100 * np.cumprod(1 + moves), DAYS, name="Index")


def ranking(page):
    return page.tables["ranking"]


def test_the_ranking_and_the_findings_agree_with_the_returns(funds):
    page = funds.dd.compare(risk_free=0.02, seed=0)
    found, ranked = ranking(page), funds[["calm", "mid", "wild"]]
    annual, ceds, mdds = (1 + ranked).prod() ** 0.1 - 1, ranked.dd.ced(window=6), ranked.apply(mdd)
    excess = ranked - (1.02 ** (1 / 12) - 1)
    assert list(found.index) == list(ranked)
    assert_allclose(found[["ced", "mdd", "annual_return"]].T, [ceds, mdds, annual])
    assert_allclose(found["annual_volatility"], ranked.std() * 12**0.5)
    assert_allclose(found["sharpe"], excess.mean() / excess.std() * 12**0.5)
    assert_allclose(found["calmar"], calmar := (annual - 0.02) / mdds)
    text = words(page)
    assert f"calm fell least, with a CED of {ceds['calm']:.1%}, and wild most" in text
    assert f"{calmar.idxmax()} earned most for its drawdown" in text
    assert "risk-free rate 2%" in text
    assert_allclose(page.tables["years"][2008], total(ranked.loc["2008"]))
    crisis = total(ranked.loc["2007-10":"2009-02"])
    assert_allclose(page.tables["crises"]["Financial crisis"], crisis)


def test_pairs_are_given_by_name(funds):
    page = funds.dd.compare(seed=0)
    clear = page.tables["pairs_beyond_noise"]
    assert clear.loc["calm", "wild"] and not clear.loc["wild", "calm"]
    assert "Has a lower CED than calm wild" in words(page)
    assert_allclose(
        page.tables["correlations"].loc[funds.columns, funds.columns],
        funds.dd.rolling_mdd(6).corr(),
    )


def test_both_pages_give_a_fund_the_same_figures():
    days = pd.date_range("2020", periods=900)  # Seven days a week.
    coins = pd.DataFrame(draw(np.random.default_rng(4), 2, 900).T - 0.004, days, ["a", "b"])
    alone = coins["a"].dd.report(risk_free=0.03, seed=0).tables["headline"].loc["a"]
    assert_allclose(ranking(coins.dd.compare(risk_free=0.03, seed=0)).loc["a", alone.index], alone)


def test_a_daily_benchmark_is_measured_monthly_over_the_shared_period(funds, index):
    funds.loc[:"2007", "wild"] = np.nan
    page = funds.dd.compare(benchmark=index.dd(kind="prices"), seed=0)
    monthly, found = index.resample("ME").last().pct_change()["2008":], ranking(page)
    assert found.loc["Index", "mdd"] == pytest.approx(mdd(monthly))
    screen = funds.dd.screen(window=6, common=True, benchmark=monthly)
    figures = ["relative_mdd", "drawdown_beta"]
    assert_allclose(found.loc[screen.index, figures], screen[figures].astype(float))
    assert re.search("31 Jan 2008 to 31 Dec 2014.*because wild had the last start", words(page))


def test_a_coarser_history_brings_all_to_its_frequency(funds, index):
    daily = pd.DataFrame({"a": index, "b": index**2}).dd(kind="prices")
    page = daily.compare(benchmark=funds["mid"].dd(), window=125, seed=0)
    monthly = index.resample("ME").last().pct_change().dropna()
    assert ranking(page).loc["a", "ced"] == pytest.approx(monthly.dd.ced(window=6))
    assert "mid has a value only each month" in words(page)


def test_a_named_column_is_the_benchmark_and_no_fund(funds):
    page = funds.dd.compare(benchmark="calm", seed=0)
    assert list(ranking(page).index) == ["calm", "mid", "wild"]
    assert "2 funds" in words(page) and "mid fell least" in words(page)


def test_short_empty_and_distant_histories_are_set_aside(funds, index):
    crowd = funds.assign(young=funds["mid"][-3:], empty=np.nan)
    page = crowd.dd.compare(benchmark=index.shift(-20, "YE")[:1].pct_change().fillna(0), seed=0)
    assert ranking(page).equals(ranking(funds.dd.compare(seed=0)))
    text = words(page)
    assert "young (31 Oct 2014 to 31 Dec 2014)" in text and "no returns: empty" in text
    assert "Index (" in text


@pytest.mark.parametrize("common", [True, False])
def test_periods_that_differ_are_said_and_not_tested(funds, common):
    apart = pd.DataFrame({"old": funds["mid"][:60], "new": funds["wild"][-8:]})
    page = apart.dd.compare(common=common, seed=0)
    text = words(page)
    assert "The periods differ." in text and "not tested" in text
    assert "new 31 May 2014 to 31 Dec 2014" in text
    assert np.isnan(ranking(page).loc["new", "annual_return"])


def test_no_return_is_annualised_under_a_year():
    hours = pd.date_range("2024-11-01", periods=2400, freq="h")
    bars = pd.DataFrame(draw(np.random.default_rng(2), 2, 2400).T / 50, hours, ["a", "b"])
    page = bars.dd.compare(seed=0)
    assert_allclose(ranking(page)["return"].sort_index(), total(bars))
    assert "Annual return" not in words(page) and "years" not in page.tables
    assert "bars of 60 min" in words(page) and "stretches of 600 bars" in words(page)


ODD = {
    "money": lambda f: (1e5 * f).dd(kind="pnl"),
    "summed": lambda f: f.dd(compound=False),
    "no dates": lambda f: f.reset_index(drop=True).dd,
    "periods": lambda f: f.to_period("M").dd,
    "gaps": lambda f: (1 + f).cumprod().mask(np.eye(120, 3, -50, bool)).dd(kind="prices"),
    "two rows": lambda f: f[:2].dd,
    "flat": lambda f: (0 * f).dd,
    "same names": lambda f: f.set_axis(["a", "a", "b"], axis=1).dd,
    "ruin": lambda f: f.mask(np.eye(120, 3, -119, bool), -1.0).dd,
}


@pytest.mark.parametrize("case", ODD)
def test_odd_data_gives_a_whole_page_without_code(funds, case):
    page = ODD[case](funds).compare(seed=0)
    assert len(ranking(page)) == 3
    assert not re.search(r"could not be computed|\bnan\b|\binf\b|None|\w=|\w\(", words(page))


@pytest.mark.parametrize("count", [2, 40])
def test_names_are_escaped(count):
    names = [f"<script>$x$ & a very long name for fund {n}" for n in range(count)]
    many = pd.DataFrame(draw(np.random.default_rng(3), count, 60).T, MONTHS[:60], names)
    page = many.dd.compare(title="<b>Ours", seed=0)
    assert page.html.count("<script") == 2 and "<b>Ours" not in page.html
    assert sorted(ranking(page).index) == sorted(names) and "could not" not in page.html
    assert all(name in words(page) for name in names)


def test_a_seed_gives_one_page_wherever_it_goes(funds, tmp_path):
    pair, file = funds[["mid", "wild"]], io.StringIO()
    pair.dd.compare(file, seed=1)
    written = pair.dd.compare(tmp_path / "funds.html", seed=1).read_text(encoding="utf-8")
    assert written == file.getvalue() == pair.dd.compare(seed=1).html


def test_a_short_risk_free_rate_is_doubted_in_plain_words(funds):
    text = words(funds.dd.compare(risk_free=pd.Series(0.001, MONTHS[12:]), seed=0))
    assert "The risk-free rate " in text and "risk_free" not in text


def test_bad_arguments_are_refused(funds):
    with pytest.raises(DrawdownError, match="use report"):
        funds["mid"].dd.compare()
    with pytest.raises(DrawdownError, match="none of the columns"):
        funds.dd.compare(benchmark="other")
    with pytest.raises(DataError, match="money"):
        funds.dd.compare(benchmark=funds["mid"].dd(kind="pnl"))


def differences(returns, rng):
    return paired.ced_differences(returns, 0.95, 6, True, rng, draws=200).clearly_lower


def test_each_draw_has_the_ced_of_its_own_rows(funds):
    found = paired._ceds(funds.to_numpy().T.ravel(), 120, 0.9, 6, True)
    assert_allclose(found, funds.dd.ced(0.9, 6))


@pytest.mark.parametrize(("count", "trials"), [(2, 300), (6, 150), (40, 40)])
def test_equal_funds_raise_about_one_false_alarm_in_twenty(count, trials):
    rng = np.random.default_rng(count)
    alarms = sum(differences(draw(rng, count, 120), rng).any() for _ in range(trials))
    assert alarms <= 0.05 * trials + 2.5 * np.sqrt(0.05 * 0.95 * trials)


def test_twice_the_risk_is_usually_found():
    rng = np.random.default_rng(0)
    found = np.mean([differences(draw(rng, 2, 240) * [[1], [2]], rng) for _ in range(100)], axis=0)
    assert found[0, 1] > 0.6 and found[1, 0] == 0


def test_pairing_tells_a_fund_from_itself_with_a_little_leverage(funds):
    own = funds["mid"].to_numpy()
    found = differences(np.array([own, own, 1.1 * own]), np.random.default_rng(0))
    assert found.tolist() == [[False, False, True], [False, False, True], [False, False, False]]


def test_one_crash_does_not_hide_a_tenfold_difference():
    rng = np.random.default_rng(0)
    returns = draw(rng, 2, 120) * [[0.1], [1]]
    returns[1, 50] = -0.5
    assert differences(returns, rng)[0, 1]

"""Cures for arguments, units and windows."""

import pandas as pd

from pdrawdown import rules

from .known import (
    CAPITAL,
    DAILY,
    DAYS,
    MONTHLY,
    MONTHS,
    PAIR,
    PNL,
    assert_same,
    ced,
    mdd,
    noise,
)
from .registry import cures


@cures("low_alpha", "alpha=0.95")
def test_alpha_as_the_tail(warned):
    with warned:
        DAILY.dd.ced(alpha=0.05, window=20)
    assert_same(DAILY.dd.ced(alpha=0.95, window=20), ced(DAILY, 20))


@cures("rate_in_percent", "cash=0.005")
def test_a_rate_in_percent(warned):
    assets = PAIR.reset_index(drop=True).dd(periods_per_year=12)
    with warned:
        assets.portfolio([0.5, 0], cash=0.5)
    assert_same(assets.portfolio([0.5, 0], cash=0.005), (DAILY + 1.005 ** (1 / 12) - 1) / 2)


FALLING = pd.Series([0.02, -0.03, -0.03, -0.03, 0.01], DAYS[:5])


@cures("limit_in_percent", "floor=0.05")
def test_a_limit_in_percent(warned):
    with warned:
        FALLING.dd(compound=False).stop_time(floor=5)
    assert FALLING.dd(compound=False).stop_time(floor=0.05) == DAYS[3]


@cures("share_for_money", "to_returns(capital=...)")
def test_a_share_for_money(warned):
    pnl = (1000 * FALLING).dd(kind="pnl")
    with warned:
        pnl.stop_time(depth=0.05)
    assert pnl.to_returns(capital=1000).dd.stop_time(depth=0.05) == DAYS[2]


@cures("limit_as_balance", "floor=50")
def test_a_floor_as_a_balance(warned):
    account = pd.Series([1000.0, 1020, 960, 940, 900], DAYS[:5]).dd(kind="levels")
    with warned:
        account.stop_time(floor=950)
    assert account.stop_time(floor=50) == DAYS[3]


@cures("sterling_of_money", "to_returns(capital=...)")
def test_sterling_of_money(warned):
    with warned:
        PNL.dd(kind="pnl", periods_per_year=300).ratios()
    ratios = PNL.dd(kind="pnl").to_returns(capital=CAPITAL).dd(periods_per_year=300).ratios()
    assert_same(ratios["sterling"], ((1 + DAILY).prod() - 1) / (mdd(DAILY) + 0.1))


@cures("coarse_window", "window=6", 'window="6M"')
def test_the_default_window_on_months(warned):
    with warned:
        MONTHLY.dd.ced()
    assert_same(MONTHLY.dd.ced(window=6), ced(MONTHLY, 6))
    # A span leaves out the first return, whose start has no date.
    assert_same(MONTHLY.dd.ced(window="6M"), ced(MONTHLY[1:], 6))


@cures("changing_frequency", 'window="6M"')
def test_months_and_then_days(warned):
    dates = MONTHS[:60].append(pd.bdate_range("2005-01-03", "2005-12-30"))
    returns = noise(dates)
    with warned:
        returns.dd.rolling_mdd(window=20)
    found = returns.dd.rolling_mdd(window="6M")
    assert_same(found["2003-12-31"], mdd(returns["2003-07":"2003-12"]))
    assert_same(found["2005-12-30"], mdd(returns["2005-07":]))


@cures("coarse_horizon", 'horizon="6M"')
def test_the_default_horizon_on_months(warned):
    assets = pd.DataFrame({"a": MONTHLY, "b": noise(MONTHS, 1, 0.03)})
    with warned:
        assets.dd.scenarios(n_paths=20, seed=0)
    assert len(assets.dd.scenarios(horizon="6M", n_paths=20, seed=0).to_frame()) == 20 * 6


@cures("fine_rule", "rule coarser than 'D'")
def test_a_rule_finer_than_the_data(warned):
    with warned:
        MONTHLY.dd.resample(rule="D")
    assert_same(MONTHLY.dd.resample(rule="QE"), (1 + MONTHLY).resample("QE").prod() - 1)


@cures("period_left_out", "make the start or the end None")
def test_a_period_before_the_data(warned):
    with warned:
        DAILY.dd.stress({"early": ("2019-01-01", "2020-03-31"), "late": ("2020-06", "2020-07")})
    table = DAILY.dd.stress({"early": (None, "2020-03-31")})
    assert_same(table.loc["early", "mdd"], mdd(DAILY[:"2020-03-31"]))


@cures("vague_quarter", 'to_period("M")')
def test_quarters_by_their_last_month(warned):
    returns = noise(pd.date_range("2019-03", periods=12, freq="3MS"), size=0.05)
    year = {"2020": ("2020-01-01", "2020-12-31")}
    with warned:
        returns.dd.stress(year)
    table = returns.to_period("M").dd.stress(year)
    assert_same(table.loc["2020", "return"], (1 + returns["2020"]).prod() - 1)


@cures("unknown_year", "dd(periods_per_year=252)")
def test_a_rule_without_dates(warned):
    returns, never = DAILY.reset_index(drop=True), rules.Stop(0.9)
    with warned:
        returns.dd.control(never).summary(window=20)
    table = returns.dd(periods_per_year=252).control(never).summary(window=20)
    assert_same(table.loc["controlled", "annual_return"], (1 + DAILY).prod() ** (252 / 300) - 1)


@cures("unlike_histories", "common=True")
def test_a_young_fund(warned):
    funds = PAIR.assign(b=PAIR["b"][150:])
    with warned:
        funds.dd.screen(window=20)
    assert_same(funds.dd.screen(window=20, common=True).loc["a", "mdd"], mdd(DAILY[150:]))


@cures("no_result", "shorter window")
def test_a_fund_too_young_for_the_window(warned):
    funds = PAIR.assign(b=PAIR["b"][250:])
    with warned:
        funds.dd.ced()
    assert_same(funds.dd.ced(window=20), [ced(DAILY, 20), ced(PAIR["b"][250:], 20)])

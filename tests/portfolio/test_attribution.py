import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from pdrawdown import DataError, DrawdownError, InfeasibleError, datasets

from .. import twins
from .test_rebalancing import MIX


def test_active_returns(managers):
    found = pd.Series([0.1, -0.1, 0.05]).dd.relative_to(pd.Series([0.2, -0.3, 0.4]))
    assert found.dd.mdd() == approx(0.25)
    assert managers.dd.relative_to("SP500 TR")["HAM1"].dd.mdd() == approx(0.3450293, abs=1e-7)
    summed = managers.dd(compound=False).relative_to(managers["SP500 TR"])
    assert summed["HAM1"].dd(compound=False).mdd() == approx(0.4573)
    assert summed.count().equals(managers.count())


@pytest.mark.parametrize("kind", ["prices", "returns"])
def test_no_move_is_lost_between_calendars(prices, compound, kind):
    oil = datasets.oil()["2000":"2010"].shift(freq="16h").tz_localize("America/Chicago")
    own = oil if kind == "prices" else oil.pct_change()
    found = own.dd(kind=kind, compound=compound).relative_to(prices.dd(kind="prices"))
    levels = pd.concat(
        [oil.set_axis(oil.index.tz_localize(None).normalize()), prices], axis=1, sort=True
    )
    if compound:
        expected = (levels.iloc[:, 0] / levels.iloc[:, 1]).dropna().pct_change()
    else:
        sums = levels.apply(lambda each: each.dropna().pct_change().fillna(0).cumsum())
        expected = (sums.iloc[:, 0] - sums.iloc[:, 1]).dropna().diff()
    assert_allclose(found, expected.iloc[1:], atol=1e-12)


def test_a_monthly_fund_against_a_daily_index(returns):
    fund = returns.dd.resample("ME")
    for each in (fund, fund.to_period("M"), fund.set_axis(fund.index.strftime("%Y-%m"))):
        assert_allclose(each.dd.relative_to(returns), 0, atol=1e-12)
        assert each.dd.drawdown_beta(returns, window=6) == approx(1)
    assert len(fund.to_period("M").dd.relative_to(returns)) == len(fund) - 1


def test_bad_benchmarks(panel, prices):
    for benchmark, message in [
        ("d", "none of the columns"),
        (prices, 'kind="prices"'),
        (panel, "Select one"),
        (panel["a"].dd(kind="pnl"), "money"),
        (panel["a"].reset_index(drop=True), "Label both"),
    ]:
        with pytest.raises(DrawdownError, match=message):
            panel.dd.relative_to(benchmark)


def test_reference_betas(etfs, compound):
    expected = (
        [1.1485167, -0.3482603, 0.1392843] if compound else [1.1291342, -0.3073974, 0.1044553]
    )
    found = etfs.dd(compound=compound).drawdown_beta("SPY")
    assert found[["EEM", "TLT", "GLD", "SPY"]].tolist() == approx([*expected, 1], abs=1e-7)


@pytest.mark.parametrize(("risk", "days"), [("mdd", 1), ("cdar", 20)])
def test_beta_matches_its_twin(panel, compound, risk, days):
    panel = panel[:200]
    own, theirs = (twins.floats(twins.levels(panel[name], compound)) for name in "ba")
    troughs = np.argsort(twins.floats(twins.depths(panel["a"], compound)))[-days:]
    losses = [
        sum(twins.fall(path[np.argmax(theirs[:t])], path[t], compound) for t in troughs)
        for path in (own, theirs)
    ]
    found = panel["b"].dd(compound=compound).drawdown_beta(panel["a"], 0.9, risk=risk)
    assert found == approx(losses[0] / losses[1])


def test_reference_attribution(etfs):
    table = etfs.dd.attribution(MIX, rebalance="ME", top=2)[list(MIX)]
    assert table.index[0] == (pd.Timestamp("2007-10-29"), pd.Timestamp("2009-03-09"))
    expected = [[0.3869253, -0.0549841, -0.0165956], [0.1425176, 0.1030048, 0.0076671]]
    assert_allclose(table, expected, atol=1e-7)


@pytest.mark.parametrize("rebalance", [1, "QE", "never"])
def test_a_row_adds_up_to_its_loss(panel, compound, rebalance):
    dd, weights = panel.dd(compound=compound), [1.2, -0.5, 0.1]
    held = dd.portfolio(weights, rebalance=rebalance).dd(compound=compound)
    found = dd.attribution(weights, rebalance=rebalance, top=None)
    assert_allclose(found.sum(axis=1), held.episodes()["depth"], atol=1e-14)
    periods = {"2016": ("2015", "2016"), "later": ("2016", None)}
    by_period = dd.attribution(weights, rebalance=rebalance, periods=periods)
    assert by_period.sum(axis=1).to_dict() == approx((-held.stress(periods)["return"]).to_dict())


def test_stress(etfs, compound):
    table = etfs.dd.stress()
    assert table.loc[("SPY", "Covid"), "return"] == approx(-0.3370003, abs=1e-7)
    assert table.loc["SPY"].index[0] == "Financial crisis" and len(table) == 50
    dd = etfs["EEM"].dd(compound=compound)
    levels = (1 + etfs["EEM"]).cumprod() if compound else etfs["EEM"].cumsum()
    for _, row in dd.stress().iterrows():
        inside = etfs["EEM"][row["start"] : row["end"]].iloc[1:]
        later = levels[row["end"] :]
        assert row["mdd"] == approx(inside.dd(compound=compound).mdd())
        assert (
            row["recovery"] is pd.NaT or row["recovery"] == later.ge(levels[row["start"]]).idxmax()
        )
        assert (row["recovery"] is pd.NaT) == (later.max() < levels[row["start"]])
    with pytest.raises(DrawdownError, match="end after it starts"):
        dd.stress({"2008": ("2008", "2008")})


def test_the_crises_run_from_peak_to_trough(market):
    table = market.dd.stress()
    assert len(table) == len(datasets.crises()) - 1
    assert_allclose(table["mdd"], -table["return"])


def test_factor_contributions(etfs, compound):
    factors = etfs[["SPY", "TLT"]]
    summed = etfs.dd(compound=False).factor_contributions(factors)
    assert summed["weight"].tolist() == approx([0.5157281, 0.2342876, 1], abs=1e-7)
    assert summed["contribution"].tolist() == approx([0.203420, -0.015342, 0.077512], abs=1e-6)
    fund = etfs["EEM"].dd.resample("BME").dd(compound=compound)
    table = fund.factor_contributions((1 + factors).cumprod().dd(kind="prices"), window=6)
    assert table.index.tolist() == ["SPY", "TLT", "residual"]
    assert table["contribution"].sum() == approx(fund.ced(window=6), rel=0.02)
    with pytest.raises(DataError, match="'SPY', 'twice'"):
        etfs.dd.factor_contributions(factors.assign(twice=2 * factors["SPY"]))


def test_unsmoothing(managers):
    found = managers[["HAM1", "HAM2"]].dd.unsmooth()
    assert found.loc["1996-02-29", "HAM1"] == approx(0.0220740, abs=1e-7)
    assert found["HAM1"].dd.mdd() == approx(0.1636639, abs=1e-7)
    assert found["HAM2"].equals(managers["HAM2"].dd.unsmooth())


def test_sizing(returns, panel, compound):
    assert returns.dd.scale_to_ced(0.15) == approx(0.3724373, abs=1e-7)
    multiples = panel.dd(compound=compound).scale_to_ced(0.4, 0.9, "3M")
    assert_allclose((panel * multiples).dd(compound=compound).ced(0.9, "3M"), 0.4)
    with pytest.raises(InfeasibleError, match="no drawdown"):
        returns.abs().dd.scale_to_ced(0.1)


def test_no_result_depends_on_later_data(panel, compound):
    whole, early = panel.dd(compound=compound), panel[:400].dd(compound=compound)
    periods = {"spring": ("2015-03-01", "2015-06-01")}
    assert whole.relative_to("a")[:400].equals(early.relative_to("a"))
    assert whole.stress(periods).iloc[:, :4].equals(early.stress(periods).iloc[:, :4])
    options = {"periods": periods, "rebalance": "ME"}
    assert whole.attribution(**options).equals(early.attribution(**options))


@pytest.mark.parametrize("unit", ["s", "ms", "ns", "integers"])
def test_periods_fit_dates_of_any_resolution(returns, unit):
    dates = returns.index
    index = dates.strftime("%Y%m%d").astype(int) if unit == "integers" else dates.as_unit(unit)
    assert returns.set_axis(index).dd.stress()["return"].equals(returns.dd.stress()["return"])

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.special import logsumexp

from pdrawdown import DrawdownError, DrawdownWarning

from .. import twins
from ..twins import dated


def test_market_reference_values(market):
    found = [market.dd.dar(), market.dd.cdar(), market.dd.ulcer(), market.dd.pain()]
    assert found == approx([0.54069581, 0.65206919, 0.22777165, 0.14092898], abs=5e-9)


@given(twins.any_returns, st.booleans(), twins.alphas)
def test_measures_match_their_twins_and_keep_their_order(values, compound, alpha):
    dd = pd.Series(values).dd(kind="returns", compound=compound)
    series = twins.depths(values, compound)[1:]
    assert dd.dar(alpha) == approx(float(twins.threshold(series, alpha)), abs=1e-12)
    assert dd.cdar(alpha) == approx(twins.tail_mean(series, alpha), abs=1e-12)
    assert dd.ulcer() == approx(np.sqrt(np.mean(twins.floats(series) ** 2)), abs=1e-12)
    assert min(np.diff([dd.pain(), dd.cdar(alpha), dd.edar(alpha), dd.mdd()])) >= -1e-12
    assert dd.dar(alpha) <= dd.cdar(alpha)


def test_edar_is_the_least_bound_at_any_scale(panel):
    series = panel["a"].dd(kind="pnl").drawdown().to_numpy()
    z = np.geomspace(1e-3, 1, 20_000)
    bounds = z * (logsumexp(series / z[:, None], axis=1) - np.log(len(series) * 0.05))
    for scale in (1e-6, 1, 1e9):
        assert (scale * panel["a"]).dd(kind="pnl").edar() == approx(scale * bounds.min(), rel=1e-7)


def test_a_first_price_is_not_an_observation(prices, returns):
    assert prices.dd(kind="prices").pain() == approx(returns.dd.pain(), rel=1e-12)
    assert prices.dd(kind="prices").ratios().tolist() == approx(returns.dd.ratios().tolist())


def test_ratios_by_hand():
    prices = dated([100, 90, 100, 80, 121], freq="2QE")
    excess = 0.1 - 0.02
    risks = [0.2, 0.3, np.hypot(0.1, 0.2), np.sqrt(0.05 / 4), 0.3 / 4]
    assert prices.dd(kind="prices").ratios(0.02).tolist() == approx([excess / r for r in risks])
    assert dated([30, -10], freq="ME").dd(kind="pnl").calmar() == 12


def test_ratios_at_the_edges(returns):
    assert dated([0.01] * 9).dd.ratios().drop("sterling").tolist() == [np.inf] * 4
    assert dated([0.1, -1, 0.1]).dd.calmar() == -1
    with pytest.warns(DrawdownWarning, match="NaN"):
        assert np.isnan(dated([0.0] * 9).dd.calmar())
    with pytest.warns(DrawdownWarning, match="Sterling"):
        assert returns.dd(kind="pnl").ratios().isna().tolist() == [0, 1, 0, 0, 0]
    with pytest.raises(DrawdownError, match="periods_per_year"):
        returns.reset_index(drop=True).dd.calmar()
    with pytest.raises(DrawdownError, match="pass 0.03"):
        returns.dd.calmar(3)


def test_summary_repeats_the_methods(returns, compound):
    dd = returns.dd(compound=compound)
    summary = dd.summary()
    for name in ("mdd", "threshold", "ced", "cdar", "ulcer", "calmar"):
        assert summary[name] == getattr(dd, name)()
    assert summary["mdd_trough"] == dd.drawdown().idxmax()
    assert summary["annual_volatility"] == approx(returns.std() * 252**0.5)
    assert summary["expected_shortfall"] == approx(twins.tail_mean(-returns, 0.95))
    assert summary["current_age"] == dd.time_under_water().iloc[-1]


def test_summary_counts_the_episodes_behind_the_tail():
    values = np.full(400, 0.01)
    values[[100, 300]] = -0.2
    assert dated(values).dd.summary(0.95, 10)["tail_episodes"] == 2


def test_summary_of_little_data(panel):
    with pytest.warns(DrawdownWarning, match="window of 125"):
        summary = dated([100, 101, 102]).dd(kind="prices").summary()
    assert summary["mdd"] == 0 and summary["calmar"] == np.inf and np.isnan(summary["ced"])
    panel.iloc[:550, :2] = np.nan
    with pytest.warns(DrawdownWarning, match="'a'.*'b'") as caught:
        table = panel.dd.summary()
    assert len(caught) == 1 and table.loc["ced"].isna().tolist() == [True, True, False]
    assert table["c"].equals(panel["c"].dd.summary())

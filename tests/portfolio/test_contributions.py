import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal
from pytest import approx

from pdrawdown import DataError, DrawdownError, DrawdownWarning

from .. import twins

FRACTIONS = {
    True: ".075866 .129304 .111831 .095687 .119886 .071979 .097419 .085224 .096890 .115913",
    False: ".075709 .130195 .112090 .093968 .120292 .070583 .098436 .084917 .097857 .115952",
}


def test_industries_reference_values(industries, compound):
    table = industries.dd(compound=compound).contributions()
    assert_allclose(table["fraction"], twins.floats(FRACTIONS[compound].split()), atol=5e-7)
    total = 0.3578702535 if compound else 0.4215282532
    assert table["contribution"].sum() == approx(total, abs=5e-11)


@pytest.mark.parametrize("risk", ["ced", "volatility", "es"])
@pytest.mark.parametrize(("alpha", "window"), [(0.9, 40), (0, 1), (1, 600), (0.8, "60D")])
def test_exact_marginals_match_numerical_ones(panel, compound, risk, alpha, window):
    dd, weights = panel.dd(compound=compound), [1.1, -0.4, 0.0]
    exact = dd.contributions(weights, alpha, window, risk=risk)
    numerical = dd.contributions(weights, alpha, window, risk=risk, method="numerical", h=1e-6)
    assert_allclose(exact, numerical, atol=1e-7)
    returns = panel @ weights
    total = {
        "ced": returns.dd(compound=compound).ced(alpha, window),
        "volatility": returns.std(),
        "es": twins.tail_mean(-returns, alpha),
    }[risk]
    assert exact[["contribution", "fraction"]].sum().tolist() == approx([total, 1])


def test_a_hedge_contributes_negatively(panel):
    assert panel.dd.contributions({"a": 1, "b": -0.2}).loc["b", "contribution"] < 0


def test_a_kink_gives_the_most_even_valid_split():
    # Two falls tie at equal weights, with splits (0.9, 0.1) and (0.7, 0.3), or (0.2, 0.8).
    for second, expected in (([-0.07, -0.03], 0.7), ([-0.02, -0.08], 0.5)):
        frame = pd.DataFrame([[-0.09, -0.01], [0.3, 0.3], second])
        assert frame.dd.contributions(None, 1, 3)["fraction"][0] == approx(expected)


def test_every_kind_gives_one_portfolio(panel, compound):
    prices = (1 + panel).cumprod()
    expected = panel.iloc[1:].dd(compound=compound).contributions()
    kinds = {"prices": prices, "percent": 100 * panel.iloc[1:], "log": np.log(prices).diff()}
    for kind, data in kinds.items():
        assert_allclose(data.dd(kind=kind, compound=compound).contributions(), expected)
    money = panel.cumsum() - 1
    assert_allclose(
        money.dd(kind="cumulative_pnl").portfolio([1, 2, 0]).cumsum(), money @ [1, 2, 0]
    )


def test_weights_in_every_form(panel):
    expected = (0.5 * panel["a"] + 0.2 * panel["c"]).rename("portfolio")
    for weights in ([0.5, 0, 0.2], {"c": 0.2, "a": 0.5}, pd.Series({"c": 0.2, "a": 0.5})):
        assert_series_equal(
            panel.iloc[::-1].dd(kind="returns").portfolio(weights), expected, check_freq=False
        )
    assert_allclose(panel.dd.portfolio(), panel.mean(axis=1))


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"z": 1}, "'z'"),
        ([1, 0], "3 assets"),
        ([1, np.nan, 0], "'b' has nan"),
        ("0.5", "one value for each"),
        (np.inf, "finite"),
        ([50, 30, 20], "below -100%.*not percent"),
        (pd.Series([1, 1], ["a", "a"]), "twice"),
    ],
)
def test_bad_weights(panel, weights, message):
    with pytest.raises(DrawdownError, match=message):
        panel.dd.portfolio(weights)


@pytest.mark.parametrize("kind", ["returns", "prices"])
def test_gaps_in_a_portfolio(panel, kind):
    data = (panel if kind == "returns" else (1 + panel).cumprod()).copy()
    data.iloc[:50, 2] = data.iloc[-10:, 2] = data.iloc[100] = data.iloc[200, 0] = np.nan
    kept = data.dropna(how="all")
    flat = kept.fillna(0) if kind == "returns" else kept.ffill().pct_change(fill_method=None)[1:]
    assert_allclose(data.dd(kind=kind).portfolio([0.5, 0.5, 0]), flat[["a", "b"]].mean(axis=1))
    with pytest.warns(DrawdownWarning, match="by 'c'"):
        shortened = data.dd(kind=kind).portfolio()
    assert_allclose(shortened, flat.iloc[50:-10].mean(axis=1), atol=1e-15)
    with pytest.raises(DataError, match="gap"):
        data.dd(kind=kind, missing="raise").portfolio()


def test_a_table_of_weights_is_held_from_the_next_period(panel):
    table = pd.DataFrame({"b": [0.0, 2.0], "a": [1.0, 0.0]}, ["2015-02-02", "2015-03-01"])
    expected = pd.concat([panel["a"]["2015-02-03":"2015-02-28"], 2 * panel["b"]["2015-03-02":]])
    assert_series_equal(
        panel.dd.portfolio(table.iloc[::-1]), expected.rename("portfolio"), check_freq=False
    )
    numbered = panel.reset_index(drop=True).dd.portfolio(table.set_axis([22, 41]))
    assert_allclose(numbered, expected)
    with pytest.raises(DataError, match="fillna"):
        panel.dd.portfolio(table.replace(0, np.nan))


def test_no_risk_and_ruin_are_loud(panel):
    with pytest.warns(DrawdownWarning, match="no risk"):
        assert panel.abs().dd.contributions()["fraction"].isna().all()
    panel.iloc[300, 0] = -1
    with pytest.raises(DataError, match="ruined"):
        panel.dd.contributions([1, 0, 0])
    with pytest.raises(DrawdownError, match="DataFrame"):
        panel["a"].dd.contributions()


@pytest.mark.parametrize("risk", ["ced", "volatility"])
def test_rolling_contributions_use_only_the_past(panel, risk):
    found = panel.dd.rolling_contributions([2, 1, 1], 0.9, 30, lookback=200, step=150, risk=risk)
    assert found.index.equals(panel.index[199::150])
    for day, row in found.iterrows():
        table = panel[:day].tail(200).dd.contributions([2, 1, 1], 0.9, 30, risk=risk)
        assert_allclose(row, table["fraction"])

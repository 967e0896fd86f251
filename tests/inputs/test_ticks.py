import numpy as np
import pandas as pd
import pytest

from pdrawdown import DrawdownWarning

from ..twins import dated

DAY = "2005-03-01"
KINDS = {
    "prices": lambda prices: prices,
    None: lambda prices: prices.pct_change(),
    "returns": lambda prices: prices.pct_change(),
    "percent": lambda prices: 100 * prices.pct_change(),
    "log": lambda prices: np.log(prices).diff(),
}


def scaled(prices, factor, rows=1):
    first, faulty = prices.index.get_loc(DAY), prices.copy()
    faulty.iloc[first : first + rows] *= factor
    return faulty


def warning_of(call):
    with pytest.warns(DrawdownWarning) as caught:
        call()
    assert len(caught) == 1
    return str(caught[0].message)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("factor", "rows"), [(0.01, 1), (100, 1), (0.1, 5), (8, 1), (0.12, 1)])
def test_a_bad_tick_warns_with_its_date(prices, kind, factor, rows, compound):
    said = warning_of(KINDS[kind](scaled(prices, factor, rows)).dd(kind, compound).mdd)
    assert "bad tick" in said and DAY in said


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("factor", [0.01, 100])
def test_a_change_of_unit_warns_with_its_date(prices, kind, factor):
    said = warning_of(KINDS[kind](scaled(prices, factor, len(prices))).dd(kind).ced)
    assert "change of unit" in said and DAY in said


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("factor", "rows"), [(0.1, 6), (1 / 7, 1), (1 / 20, 9999)])
def test_moves_that_may_be_real_are_silent(prices, kind, factor, rows):
    assert KINDS[kind](scaled(prices, factor, rows)).dd(kind).mdd() > 0.85


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("tick", [12.5, 800])
def test_a_factor_of_exactly_8(kind, tick):
    assert "bad tick" in warning_of(KINDS[kind](dated([99, 100, tick, 100, 98])).dd(kind).mdd)


def test_a_tick_between_gaps_and_in_any_order(prices):
    faulty = scaled(prices, 0.01)
    faulty["2005-02-15":"2005-02-28"] = faulty["2005-03-02":"2005-03-15"] = np.nan
    for data in (faulty, faulty.iloc[::-1]):
        assert DAY in warning_of(data.dd(kind="prices").mdd)


def test_ruin_money_and_deposits_are_no_ticks():
    assert dated([100, 90, 0, 0]).dd(kind="prices").mdd() == 1
    assert dated([0.1, -1, 0.1]).dd.mdd() == 1
    account = dated([100, 10_000, 100, 100])
    assert account.dd(kind="levels").mdd() == account.diff().dd(kind="pnl").mdd() == 9900
    assert account.dd(kind="prices").to_returns(flows=account.diff()).dd.mdd() == 0
    assert "flows" in warning_of(account.dd(kind="prices").mdd)


@pytest.mark.parametrize(("field", "factor"), [("High", 100), ("Low", 0.01), ("Close", 0.01)])
def test_a_tick_in_a_bar(sp500, field, factor):
    said = warning_of(sp500.assign(**{field: scaled(sp500[field], factor)}).dd.high_low().mdd)
    assert field in said and DAY in said


def test_a_tick_in_a_benchmark_an_asset_or_a_wide_table(prices):
    faulty = scaled(prices, 0.01)
    assert DAY in warning_of(lambda: prices.dd(kind="prices").relative_to(faulty))
    wide = pd.DataFrame({number: faulty if number in (3, 97) else prices for number in range(99)})
    for method in ("mdd", "portfolio", "episodes", "to_returns"):
        said = warning_of(getattr(wide.dd(kind="prices"), method))
        assert said.startswith("Columns 3, 97:") and DAY in said


def test_a_tick_in_a_factor(prices, returns):
    factors = scaled(prices, 0.01).pct_change().dropna().to_frame("market")
    assert DAY in warning_of(lambda: returns.to_frame().dd.factor_contributions(factors))

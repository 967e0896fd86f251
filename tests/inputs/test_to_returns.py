import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal
from pytest import approx

from pdrawdown import DataError, DrawdownError, DrawdownWarning, read

from ..twins import dated


def test_every_kind_gives_the_same_returns(prices, returns, sp500):
    kinds = {"prices": prices, "percent": 100 * returns, "log": np.log1p(returns)}
    for kind, data in kinds.items():
        assert_series_equal(data.iloc[::-1].dd(kind=kind).to_returns(), returns, atol=1e-15)
    assert_allclose(sp500.dd.high_low().to_returns(), returns, atol=1e-15)


def test_each_column_keeps_its_moves():
    frame = pd.DataFrame({"a": [100, np.nan, 80, 88], "b": [np.nan, 10, 11, np.nan]})
    found = frame.dd(kind="prices").to_returns()
    assert_allclose(found, [[np.nan, np.nan], [-0.2, 0.1], [0.1, np.nan]])
    for name in frame:
        assert_series_equal(found[name], frame[name].dd(kind="prices").to_returns())
    assert frame.dd(kind="prices", missing="zero").to_returns()["a"].iloc[0] == 0


@pytest.mark.parametrize("kind", ["prices", "levels", "cumulative_pnl"])
@pytest.mark.parametrize(
    ("values", "flows", "at", "expected"),
    [
        ([1000, 700, 1700, 1700], [0, 0, 1000, 0], "end", [-0.3, 0, 0]),
        ([1000, 2200], [1000, 1000], "end", [0.2]),
        ([1000, 2200], [1000, 1000], "start", [0.1]),
        ([1000, 0, 0, 500, 550], [0, -1100, 0, 500, 0], "end", [0.1, 0, 0, 0.1]),
        ([1000, 0, 0, 550], [0, -900, 0, 500], "start", [-0.1, 0, 0.1]),
        ([0, 0, 100, 90], [0, 0, 100, 0], "end", [0, 0, -0.1]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*timing of its flows")
def test_flows(kind, values, flows, at, expected):
    found = dated(values).dd(kind=kind).to_returns(flows=dated(flows), flows_at=at)
    assert found.tolist() == approx(expected)


@pytest.mark.parametrize(
    "flows",
    [
        {"2024-02-10": 60, "2024-02-29": 40},
        pd.Series([100], pd.to_datetime(["2024-02-29 15:00"])),
        pd.Series([100], pd.PeriodIndex(["2024-02"], freq="M")),
        pd.Series([30, 70], ["2024-02-01"] * 2),
        {"2024-02": 100},
    ],
)
@pytest.mark.parametrize("close", ["00:00", "16:00"])
@pytest.mark.filterwarnings("ignore:.*timing of its flows")
def test_a_flow_counts_in_the_period_that_it_falls_in(flows, close):
    days = pd.to_datetime([f"2024-{day} {close}" for day in ("01-31", "02-29", "03-28")])
    account = pd.Series([100, 210, 231], days).dd(kind="prices")
    assert account.to_returns(flows=flows).tolist() == approx([0.1, 0.1])


@pytest.mark.filterwarnings("ignore:.*timing of its flows")
def test_accounts_side_by_side():
    frame = pd.DataFrame({"a": dated([100, np.nan, 220]), "b": dated([50, 55, 11])})
    flows = pd.DataFrame({"b": dated([0, 0, -44]), "a": dated([0, 100, 0])})
    assert_allclose(frame.dd(kind="prices").to_returns(flows=flows), [[np.nan, 0.1], [0.2, 0]])
    money = frame.dd(kind="levels").to_returns(capital={"a": 1200, "b": 50})
    assert_allclose(money, [[np.nan, 0.1], [0.1, -0.8]])


@pytest.mark.filterwarnings("ignore:.*timing of its flows")
def test_capital():
    pnl = pd.Series([-400, 1400, -500])
    for dd in (pnl.dd(kind="pnl"), pnl.cumsum().dd(kind="cumulative_pnl")):
        assert dd.to_returns(capital=1000).tolist() == approx([-0.4, 1400 / 600, -0.25])
    topped_up = pnl.dd(kind="pnl").to_returns(capital=1000, flows={0: 400})
    assert topped_up.tolist() == approx([-0.4, 1.4, -500 / 2400])


def test_bad_requests():
    values = dated([1000, 1100, 500])
    for kind, options, message in [
        ("pnl", {}, "capital="),
        ("prices", {"capital": 10}, 'kind="pnl"'),
        ("pnl", {"capital": -1}, "positive"),
        ("log", {"flows": {}}, "account's values"),
        ("prices", {"flows": [0, 1, 2]}, "by date"),
        ("prices", {"flows": {"2020-01-03": 5000}}, "more than was invested.*2020-01-03"),
        ("prices", {"flows_at": "noon"}, "'start'"),
    ]:
        with pytest.raises(DrawdownError, match=message):
            values.dd(kind=kind).to_returns(**options)
    with pytest.raises(DataError, match="is ruined"):
        (-values).dd(kind="pnl").to_returns(capital=1500)
    with pytest.warns(DrawdownWarning, match="after the last"):
        values.dd(kind="prices").to_returns(flows={"2021-01-01": 5})


@pytest.mark.parametrize("opening", [1000, 0, -300])
def test_the_balance_is_the_capital_plus_the_running_total(opening):
    total = dated([opening, 500, 1000])
    found = total.dd(kind="cumulative_pnl").to_returns(capital=1000)
    assert_allclose(1000 * (1 + found).cumprod(), 1000 + total[found.index])
    assert found.dd.mdd() == approx({1000: 0.25, 0: 0, -300: 0.3}[opening])
    table = pd.DataFrame({"a": total, "b": total.shift()})
    assert_allclose(table.dd(kind="cumulative_pnl").to_returns(capital=1000)["a"].dropna(), found)


def test_large_flows_need_their_timing():
    account, flows = pd.Series([100, 9920, 10000, 50, 50.5]).dd(kind="prices"), {1: 9900, 3: -9900}
    found = account.to_returns(flows=flows, flows_at="split")
    assert found.tolist() == approx([-0.008, 80 / 9920, -0.005, 0.01])
    for at, worst in [("end", -0.8), ("start", -0.5)]:
        with pytest.warns(DrawdownWarning, match='flows_at="split"') as caught:
            assert account.to_returns(flows=flows, flows_at=at).min() == approx(worst)
        assert len(caught) == 1
        pd.Series([100, 122]).dd(kind="prices").to_returns(flows={1: 20}, flows_at=at)


def test_split_flows_match_an_account_kept_by_hand():
    rng = np.random.default_rng(0)
    ends, rates = pd.date_range("2020", periods=25, freq="ME"), rng.normal(0, 0.05, 24)
    values, gains, flows = [100.0], [], {}
    for end, rate in zip(ends[1:], rates):
        deposit = rng.choice([0, 5000])
        gains.append((values[-1] + deposit) * rate)
        balance = values[-1] + deposit + gains[-1]
        withdrawal = rng.choice([0, 0.99]) * balance
        flows |= {end.replace(day=2): deposit, end.replace(day=27): -withdrawal}
        values.append(balance - withdrawal)
    options = {"flows": flows, "flows_at": "split"}
    assert_allclose(pd.Series(values, ends).dd(kind="prices").to_returns(**options), rates)
    pnl = pd.Series(gains, ends[1:])
    for dd in (pnl.dd(kind="pnl"), pnl.cumsum().dd(kind="cumulative_pnl")):
        assert_allclose(dd.to_returns(capital=100, **options), rates)


@pytest.mark.parametrize("at", ["end", "start", "split"])
@pytest.mark.parametrize(
    ("values", "flows", "expected"),
    [
        ([1000, 0, 3, 3], {1: -1000}, [0, 0, 0]),
        ([1000, 0, 0], {1: -1000, 2: -3}, [0, 0]),
        ([1000, 0, 3, 5, 4, 990], {1: -1000, 5: 996}, [0, 0, 0, 0, -0.01]),
        ([1000, 0, 800, 400], {1: -1000}, [0, 0, -0.5]),
    ],
)
def test_money_that_reaches_an_emptied_account(at, values, flows, expected):
    with pytest.warns(DrawdownWarning, match="row 2, after it was emptied"):
        found = pd.Series(values).dd(kind="prices").to_returns(flows=flows, flows_at=at)
    assert found.tolist() == approx(expected)


def test_a_real_account(data_file):
    table = read(data_file("../exports/account_with_deposits.csv"))
    net = table["equity_usd"].dd(kind="prices").to_returns(flows=table["usd_invertido"].diff())
    assert net.dd.mdd() == approx(0.7652961, abs=5e-8)


def test_flows_that_cancel_within_a_period_still_depend_on_timing():
    values = pd.Series([1000, 400], pd.date_range("2020-01-31", periods=2, freq="ME"))
    flows = {"2020-02-03": 10_000, "2020-02-27": -10_000}
    with pytest.warns(DrawdownWarning, match='-5.5% .*flows_at="split"'):
        values.dd(kind="prices").to_returns(flows=flows)


def test_a_fee_on_the_last_few_coins_is_no_ruin():
    values, flows = dated([10_000, 10_100, 5, 5, 0, 0]), dated([0, 0, -10_095, 0, 0, 0])
    with pytest.warns(DrawdownWarning, match="emptied"):
        assert values.dd(kind="prices").to_returns(flows=flows, flows_at="split").dd.mdd() == 0

import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pdrawdown
from pdrawdown import DataError, DrawdownWarning

DAYS = pd.bdate_range("2021-01-04", periods=120, name="Date")


def bars(seed=0, start=100.0):
    rng = np.random.default_rng(seed)
    path = start * np.exp(np.cumsum(rng.normal(0, 0.003, (len(DAYS), 20)))).reshape(len(DAYS), 20)
    fields = path[:, 0], path.max(axis=1), path.min(axis=1), path[:, -1]
    table = pd.DataFrame(dict(zip(("Open", "High", "Low", "Close"), fields)), DAYS).round(2)
    return table.assign(Volume=rng.lognormal(12, 0.4, len(DAYS)).round())


def closes(*names):
    return pd.DataFrame({name: bars(seed)["Close"] for seed, name in enumerate(names)})


def read(table, header=True, **options):
    return pdrawdown.read_prices(io.StringIO(table.to_csv(header=header)), **options)


def same(found, expected):
    assert found.ndim == expected.ndim
    np.testing.assert_allclose(found, expected)
    if found.ndim == 2:
        assert list(found) == list(expected)


@pytest.mark.parametrize("order", ["OHLCV", "COHLV", "OCHLV", "VLHCO", "HLC"])
@pytest.mark.parametrize("header", [True, False])
def test_the_close_of_bars_is_found_from_their_values(order, header):
    table = bars()[[next(name for name in bars() if name[0] == letter) for letter in order]]
    same(read(table.set_axis(list("vwxyz")[: len(order)], axis=1), header), bars()["Close"])


@pytest.mark.parametrize("names", [None, ["a", "b", "c", "d", "e", "f"]])
def test_an_adjusted_close_is_preferred(names):
    table = bars()
    table.insert(4, "Adj Close", (table["Close"] * np.where(DAYS[60] > DAYS, 0.97, 1)).round(4))
    same(read(table if names is None else table.set_axis(names, axis=1)), table["Adj Close"])
    same(read(table, column="close"), table["Close"])


@pytest.mark.parametrize(
    "names",
    [
        ("Price", "Vol.", "Change %"),
        ("NAV per Share", "Shares Outstanding", "Daily Return"),
        ("Kurs (EUR)", "Umsatz", "Veränderung"),
        ("收盘价", "成交量", "涨跌幅"),
        ("PX_LAST", "PX_VOLUME", "CHG_PCT_1D"),
        ("Gold", "Gold Volume", "Gold % change"),
    ],
)
def test_a_volume_or_a_change_is_no_asset(names):
    table = bars()[["Close", "Volume"]].assign(change=bars()["Close"].pct_change().round(5))
    same(read(table.set_axis(names, axis=1)), table["Close"])


def test_a_column_that_only_its_values_rule_out_is_named():
    table = bars()[["Close", "Volume"]].set_axis(["Árfolyam", "Forgalom"], axis=1)
    with pytest.warns(DrawdownWarning, match="Forgalom"):
        same(read(table), table["Árfolyam"])


@pytest.mark.parametrize(
    "names",
    [
        ("High Yield", "Low Vol", "Total Return", "T. Rowe Price"),
        ("AAPL", "LOW", "NAV", "MSFT", "A", "B", "C", "D", "E", "F"),
        ("Low", "Mid", "Large"),
        ("Close Brothers", "Barclays", "Open Text"),
        ("Climate Change Fund", "Time Warner", "Dividend Aristocrats"),
    ],
)
def test_securities_may_be_called_anything(names):
    same(read(closes(*names)), closes(*names))


def test_coins_are_told_apart_by_their_codes():
    same(read(closes("BTC Close", "ETH Close")), closes("BTC", "ETH"))


def test_assets_that_lie_between_others_are_no_bars():
    table = pd.DataFrame({f"L{n}": bars()["Close"] * (1 + n / 50) for n in range(4)}).round(2)
    same(read(table), table)


@pytest.mark.parametrize(
    "form", ["{name}.{field}", "{field}_{name}", "names above", "fields above"]
)
def test_bars_side_by_side_give_a_close_each(form):
    table = pd.concat({"AAA": bars(0), "BBB": bars(1)}, axis=1)
    if form == "fields above":
        table = table.swaplevel(axis=1).sort_index(axis=1)
    elif "{" in form:
        table.columns = [form.format(name=name, field=field) for name, field in table]
    same(read(table), closes("AAA", "BBB"))
    if "{" not in form:
        same(read(table, column="BBB"), bars(1)["Close"])
        same(read(table, column="Open")["AAA"], bars(0)["Open"])


@pytest.mark.parametrize("names", [("AAA", "BBB"), ("7203", "6758")])
@pytest.mark.parametrize("key", ["ticker", "Papier"])
def test_a_long_table_is_pivoted(names, key):
    table = pd.concat([bars(n).iloc[5 * n :].assign(**{key: name}) for n, name in enumerate(names)])
    table = table[[key, *bars()]]
    expected = closes(*names)
    expected.iloc[:5, 1] = np.nan
    same(read(table), expected)
    same(read(table, column=names[0]), expected[names[0]])
    same(read(table, column="Open")[names[0]], bars()["Open"])
    with pytest.raises(DataError, match="twice"):
        read(pd.concat([table, table.iloc[:1].assign(Close=1.0)]))


@pytest.mark.parametrize(
    "table",
    [
        closes("Bid", "Ask"),
        closes("NAV", "Vagyon"),
        closes("NAV", "Price"),
        closes("x", "y").pct_change().dropna(),
        bars()[["Volume"]],
        bars()[["Open", "High", "Low"]],
    ],
)
def test_where_it_cannot_tell_it_lists_the_columns(table):
    with pytest.raises(DataError, match=", ".join(map(repr, table))):
        read(table)
    same(read(table, column=table.columns[0]), table.iloc[:, 0])


def test_arrays_and_tables_of_other_libraries():
    polars, arrow = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
    prices = closes("a", "b").tz_localize("Asia/Tokyo").mask(lambda table: table > 104)
    expected, plain = prices.dd(kind="prices").drawdown(), prices.reset_index()
    table = arrow.table({name: arrow.array(column) for name, column in plain.items()})
    for other in (table, polars.from_arrow(table), polars.from_arrow(table).lazy()):
        found = pdrawdown.dd(other, kind="prices").drawdown()
        assert_frame_equal(found, expected, check_freq=False, check_index_type=False)
    for other in (prices.to_numpy(), polars.from_arrow(table).drop("Date")):
        np.testing.assert_array_equal(pdrawdown.dd(other, kind="prices").drawdown(), expected)
    for column in (prices["a"].to_numpy(), table["a"], polars.from_arrow(table)["a"]):
        assert pdrawdown.dd(column, kind="prices").mdd() == expected["a"].max()


@pytest.mark.parametrize("library", ["pandas", "indexed", "polars"])
def test_the_error_for_a_long_table_gives_a_call_that_works(library):
    wide = closes("a", "b")
    obj = wide.rename_axis(columns="sym").stack().rename("px_close").reset_index().assign(size=1.5)
    if library == "polars":
        obj = pytest.importorskip("polars").DataFrame({name: list(obj[name]) for name in obj})
    obj = obj.set_index("Date") if library == "indexed" else obj
    with pytest.raises(DataError, match="long") as error:
        pdrawdown.dd(obj, kind="prices").mdd()
    cured = eval(str(error.value).partition("first: ")[2].rstrip("."))
    same(pdrawdown.dd(cured, kind="prices").mdd(), wide.dd(kind="prices").mdd())


def test_the_error_for_a_column_of_text_says_to_drop_it():
    with pytest.raises(DataError, match=r"obj.drop\(columns='name'\)") as error:
        closes("a").assign(name="3M Company").dd(kind="prices").mdd()
    assert "read" not in str(error.value)


@pytest.mark.parametrize(
    ("header", "price"),
    [
        ("@AAPL(P),@AAPL(VO),@AAPL(MV)", "@AAPL(P)"),
        ("APPLE,APPLE - TURNOVER BY VOLUME,APPLE - MARKET VALUE", "APPLE"),
    ],
)
def test_a_volume_between_a_price_and_a_market_value_is_no_close(header, price):
    rng = np.random.default_rng(0)
    closes = 100 + rng.normal(size=30).cumsum()
    columns = dict(zip(header.split(","), [closes, rng.integers(1e5, 9e5, 30), 1e4 * closes]))
    text = pd.DataFrame(columns, pd.bdate_range("2024", periods=30)).to_csv()
    found = pdrawdown.read_prices(io.StringIO(text))
    assert found.name == price
    np.testing.assert_allclose(found, closes)


@pytest.mark.parametrize(
    "names", ["Schluss,Bereinigter Schluss", "Cierre*,Cierre ajus.**", "Закрытие,Скорр. закрытие"]
)
def test_an_adjusted_close_is_known_however_it_is_declined(names):
    text = f"Date,{names}\n2024-01-02,100,90\n2024-01-03,101,91\n"
    assert pdrawdown.read_prices(io.StringIO(text)).tolist() == [90, 91]


def test_a_long_table_of_fields_gives_the_last_price():
    rows = [f"2024-01-0{day},PX_LAST,10{day}\n2024-01-0{day},PX_VOLUME,{day}000" for day in "234"]
    text = "\n".join(["date,field,value", *rows])
    assert pdrawdown.read_prices(io.StringIO(text)).tolist() == [102, 103, 104]

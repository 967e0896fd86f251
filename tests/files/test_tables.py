"""Which of a file's tables is read, and which of its columns are prices."""

import io
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pdrawdown import DataError, DrawdownWarning, read, read_prices

from .test_prices import closes
from .test_sources import CSV, TABLE, one_sheet, xlsb, xlsx

LONG = [["Date", "Brent"], *([day, 50.5 + day.day] for day in pd.date_range("2020", periods=60))]
ORDERS = "Orders\nOpen Time,Order,Price\n2024-01-15,1,9.5\n2024-01-16,2,9.75\n"
DEALS = "Deals\nDeal,Time,Balance\n7,2024-02-15,100.5\n8,2024-02-16,90.5\n"


@pytest.mark.parametrize("latest", ["2024-10-21", "01/02/2024"], ids=["sound", "ambiguous"])
def test_a_list_of_contents_gives_way(latest):
    book = xlsx({"Contents": [["Name", "Series", "Latest"], ["Data", 1, latest]], "Data": LONG})
    with pytest.warns(DrawdownWarning, match="'Contents' has only a few rows. Sheet 'Data' is"):
        assert read(book)["Brent"].tolist() == [row[1] for row in LONG[1:]]
    assert len(read(book, sheet="Data")) == len(read_prices(book, column="brent")) == 60


def test_a_year_of_months_does_not_give_way():
    months = [[day, 1.5] for day in pd.date_range("2020", periods=12, freq="ME")]
    days = [[day, 2.5] for day in pd.date_range("2020", periods=200)]
    assert len(read(xlsx({"Months": months, "Days": days}))) == 12


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("between", ["", "\n", ",,19.25\n", "Total,,19.25\nFees,,0.5\n"])
def test_a_column_finds_its_table(separator, between):
    text = (ORDERS + between + DEALS).replace(",", separator)
    with pytest.warns(DrawdownWarning, match="Only the first table.*column="):
        assert read(text)["Price"].tolist() == [9.5, 9.75]
    assert list(read(text, column="Price")) == ["Order", "Price"]
    balance = read_prices(text, column="balance")
    assert balance.to_dict() == dict(zip(pd.date_range("2024-02-15", periods=2), [100.5, 90.5]))
    with pytest.raises(DataError, match="'Equity' is no column.*'Order', 'Price'"):
        read(text, column="Equity")


def test_a_new_title_ends_a_table_but_a_new_page_does_not():
    page = "{}\nDate,Close\n2024-01-{},1.5\n2024-01-{},2.5\n".format
    assert len(read(page("Page 1", 15, 16) + page("Page 2", 17, 18))) == 4
    assert len(read(page("Fund", 15, 16) + "Holiday,closed\n" + page("Fund", 17, 18))) == 4
    with pytest.warns(DrawdownWarning, match="line 5 .'Open'. could be meant too"):
        assert len(read(page("Closed", 15, 16) + page("Open", 17, 18), column="Close")) == 2


def test_a_fault_names_its_table_and_spares_the_others():
    text = ORDERS + DEALS + "9,2024-02-17,oops\n"
    assert len(read(text, column="Price")) == 2
    with pytest.raises(DataError, match="from line 5 .'Deals'.: Line 9 has 'oops'"):
        read(text, column="Balance")
    text = ORDERS + "2024-01-17,3,oops\n" + DEALS
    assert len(read(text, column="Balance")) == 2
    with pytest.raises(DataError, match="'Orders'.: Line 5 has 'oops'.*column="):
        read(text)


def test_a_fault_in_a_block_spares_those_beside_it():
    rows = [f"2024-01-{15 + n},{n}.5,,2024-02-{15 + n},{b}" for n, b in enumerate([1, "oops", 3])]
    text = "\n".join(["Date,A,,Date,B", *rows])
    with pytest.warns(DrawdownWarning, match="Block 2, with 'B'.*Line 3 has 'oops'"):
        assert read(text).to_dict("list") == {"A": [0.5, 1.5, 2.5]}
    with pytest.raises(DataError, match="Block 2, with 'B'"):
        read_prices(text, column="B")


def test_a_statement_with_remarks_a_deposit_and_totals():
    rows = [
        "<td colspan=8>Closed Transactions:",
        "<td>Ticket<td>Open Time<td>Type<td>Size<td>Price<td>Taxes<td>Swap<td>Profit",
        "<td>1<td>2018.05.14 10:00<td>balance<td colspan=4>Deposit<td>1 000.00",
        "<td>2<td>2018.05.15 10:00<td>buy<td>0.10<td>1.35<td>0.00<td>0.25<td>-7.20",
        "<td>3<td>2018.05.16 10:00<td>buy limit<td>0.10<td>1.30<td colspan=3>cancelled",
        "<td>4<td>2018.05.17 10:00<td>sell<td>0.10<td>1.36<td>0.00<td>0.50<td>12.10",
        "<td colspan=5><td>0.00<td>0.75<td>4.90",
        "<td colspan=7>Closed P/L:<td>5.65",
    ]
    table = read(f"<table><tr>{'<tr>'.join(rows)}</table>".encode())
    np.testing.assert_array_equal(table["Profit"], [1000, -7.2, np.nan, 12.1])


@pytest.mark.parametrize("header", ["id,date,close\n", ""])
@pytest.mark.parametrize("form", ["2024-01-{}", "202401{}"])
def test_ids_are_not_taken_for_day_counts(header, form):
    rows = [f"{n},{form.format(day)},{day}.5" for day in (15, 16) for n in range(10001, 10501)]
    assert list(read(header + "\n".join(rows)).index.unique().day) == [15, 16]


def test_dates_that_vary_only_far_down_are_found():
    listed = pd.date_range("1990", periods=500).strftime("%Y-%m-%d")
    rows = [f"2024-01-{day},{each},1.5" for day in range(15, 20) for each in listed]
    assert len(read("\n".join(["date,listing date,close", *rows])).index.unique()) == 5


def test_yields_and_negative_values_are_no_prices():
    table = closes("A", "High Yield", "US 10Y Yield", "Spread to A")
    table.iloc[:, 1:3] /= 20
    table.iloc[50, 3] = -1
    with pytest.warns(DrawdownWarning, match="'US 10Y Yield', 'Spread to A'"):
        assert list(read_prices(table.to_csv())) == ["A", "High Yield"]
    with pytest.raises(DataError, match="No column is clearly a price"):
        read_prices(table["US 10Y Yield"].to_csv())


def test_fields_named_in_two_rows_stay_apart():
    fields = [("Total", "Index"), ("Price", "Index"), ("Dividend", "Yield")]
    table = closes(*"abcdef") / [1, 1, 20, 1, 1, 20]
    table.columns = pd.MultiIndex.from_tuples([(name, *each) for name in "XY" for each in fields])
    found = read_prices(table.to_csv())
    assert list(found) == ["X Total Index", "X Price Index", "Y Total Index", "Y Price Index"]
    np.testing.assert_allclose(found, table.iloc[:, [0, 1, 3, 4]])
    assert read_prices(table.to_csv(), column=["Total", "Price"]).columns.is_unique


def test_a_no_break_space_makes_no_other_security():
    names = {15: "A Fund", 16: "A\xa0Fund"}
    rows = [f"2024-01-{day},{name},{day}.5\n2024-01-{day},B,2.5" for day, name in names.items()]
    text = "\n".join(["date,ticker,close", *rows])
    assert read_prices(text).to_dict("list") == {"A Fund": [15.5, 16.5], "B": [2.5, 2.5]}
    assert read_prices(text, column="A\xa0Fund").tolist() == [15.5, 16.5]


@pytest.mark.parametrize("write", ["to_parquet", "to_feather"])
@pytest.mark.parametrize("is_indexed", [True, False])
def test_parquet_and_feather(write, is_indexed):
    pytest.importorskip("pyarrow")
    table, file = closes("A", "B"), io.BytesIO()
    getattr(table if is_indexed else table.reset_index(), write)(file)
    assert read_prices(file.getvalue()).to_dict() == table.to_dict()
    with pytest.raises(DataError, match="damaged"):
        read(file.getvalue()[:-20])


def test_a_dense_workbook_is_refused_before_it_is_opened(monkeypatch):
    monkeypatch.setattr("pdrawdown._files.sheets.MOST_CELLS", 2 * len(TABLE) - 1)
    for opener in ("_calamine_sheets", "_openpyxl_sheets"):
        monkeypatch.setattr(f"pdrawdown._files.workbooks.{opener}", None)
    for content in (one_sheet(), xlsb()):
        with pytest.raises(DataError, match="more than 7 cells"):
            read(content)


@pytest.mark.slow
def test_a_python_without_lzma_or_bz2(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w", zipfile.ZIP_LZMA) as archive:
        archive.writestr("a.csv", CSV)
    script = (
        "import sys; sys.modules.update(lzma=None, _lzma=None, bz2=None, _bz2=None); "
        "sys.modules.pop('zipfile', None); import pdrawdown; pdrawdown.read(sys.argv[1])"
    )
    run = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert "DataError: The archive cannot be read" in run.stderr


@pytest.mark.filterwarnings("ignore::pdrawdown.DrawdownWarning")
def test_real_files_with_several_tables(data_file):
    def path(name):
        return data_file(f"../exports/several/{name}")

    assert read(path("mt4_detailed.htm"))["Profit"].sum() == approx(88.37)
    for prices, count, mdd in [
        (read_prices(path("eia_brent.xls")), 9497, 0.9366447),
        (read_prices(path("mt5_tester.html.gz"), column="Balance"), 2003, 0.2090689),
        (read_prices(path("nareit.xls"))["All REITs Total Index"], 577, 0.6788664),
    ]:
        assert prices.count() == count
        assert (1 - prices / prices.cummax()).max() == approx(mdd, abs=1e-7)

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pdrawdown import DataError, DrawdownError, DrawdownWarning, read


def parse(*lines, **options):
    return read(io.StringIO("\n".join(lines)), **options)


@pytest.mark.filterwarnings("ignore:The index has repeated")
def test_real_exports(data_file):
    for each in pd.read_csv(data_file("../exports/expected.csv")).itertuples():
        table = read(data_file(f"../exports/{each.file}"))
        column = (table[3] if each.column.startswith("(") else table[each.column]).dropna()
        assert len(column) == each.values, each.file
        assert column.index[[0, -1]].tolist() == [pd.Timestamp(each.first), pd.Timestamp(each.last)]
        assert column.dd(kind=each.kind).mdd() == approx(each.mdd, abs=1e-9)


@pytest.mark.parametrize(
    "lines",
    [
        ["Price,Close,Open", "Ticker,X,X", "Date,,", "2024-01-15,1.5,9", "2024-01-16,2.5,9"],
        ["Price,Close", "Ticker,X", "Date,", "2024-01-15,1.5", "2024-01-16,2.5"],
        ["sep=;", "Date;Close;", "16.01.2024;2,5;", "15.01.2024;1,5;"],
        [",Date,Close", "0,2024-01-15,1.5", "1,2024-01-16,2.5"],
        ['"Close" "Open"', '"2024-01-15" 1.5 9', '"2024-01-16" 2.5 9'],
        ["Date         Close   Adj Close", "2024-01-15     1.5   9", "2024-01-16     2.5   9"],
        ["| Date | Close |", "|---|---|", "| 2024-01-15 | 1.5 |", "| 2024-01-16 | 2.5 |"],
        ["Close,Date", "1.5,45306", "2.5,45307"],
        ["time,Close", "1705276800,1.5", "1705363200000,2.5"],
        ["Year,Month,Day,Close", "2024,1,15,1.5", "2024,1,16,2.5"],
        ["<TICKER>,<DATE>,<TIME>,Close", "X,20240115,000000,1.5", "X,20240116,000000,2.5"],
        ["Date,Close", "2024-01-15 16:00:00-05:00,1.5", "2024-01-16 16:00:00-05:00,2.5"],
        ["Date,Close", "2024-01-15,1.5", "", "Date,Close", "2024-01-16,2.5", ",4"],
        ['Date,Close,"Net', 'flow"', "2024-01-15,1.5,0", "2024-01-16,2.5,0"],
        ["As of,Date,Close", "2024-05-01,2024-01-15,1.5", "2024-05-01,2024-01-16,2.5"],
        ["Name,X", "Currency,USD", "Date,Close", "2024-01-15,1.5", "2024-01-16,2.5"],
        ['The "best fund', "Date,Close", "2024年1月15日,\uff11.5", "2024年1月16日,2.5"],
    ],
)
def test_layouts(lines):
    expected = {pd.Timestamp("2024-01-15"): 1.5, pd.Timestamp("2024-01-16"): 2.5}
    assert parse(*lines)["Close"].to_dict() == expected


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[("$1,200.50", 1200.5), ("(1.2)", -1.2), ("88.57M", 88_570_000), ("1.2%", 0.012)],
        *[
            ("-$3.5", -3.5),
            ("($4)", -4),
            ("\u22121.5", -1.5),
            ("1e-3", 0.001),
            ("12,34,567.5", 1234567.5),
        ],
        *[("1 234,5 zł", 1234.5), ("(0.5%)", -0.005), ("+2.5bn", 2.5e9), ("25bp", 0.0025)],
    ],
)
def test_numbers(cell, value):
    assert parse("Date\tx", f"2024-01-15\t{cell}")["x"].item() == value


def test_headers_of_several_rows_or_none():
    rows = ["2024-01-15,1,2,3,4", "2024-01-16,1,2,3,4"]
    nested = parse("Price,Close,Close,Open,Open", "Ticker,A,B,A,B", "Date,,,,", *rows)
    assert nested["Close"].iloc[0].to_dict() == {"A": 1, "B": 2} and nested.index.name == "Date"
    merged = parse(",A,,B,", "Date,Close,Open,Close,Open", *rows)
    assert merged["B"].iloc[0].to_dict() == {"Close": 3, "Open": 4}
    assert parse(*rows).shape == (2, 4)
    assert parse("Date,7203,MA,MA,", *rows).columns.tolist() == ["7203", "MA", "MA.1", "Unnamed: 4"]
    assert parse(",0,1,2,3", *rows).columns.tolist() == list("0123")


def test_months_and_times():
    for label in ("202402", "2024-02", "Feb 2024", "02/2024"):
        assert parse("Month,x", f"{label},1").index[0] == pd.Timestamp("2024-02-29")
    assert parse("2024.01.15,10:00,1.5").index[0] == pd.Timestamp("2024-01-15 10:00")
    hours = parse("t,x", "2024-11-03 01:30-04:00,1", "2024-11-03 01:10-05:00,2")
    assert hours.index.strftime("%H:%M%z").tolist() == ["05:30+0000", "06:10+0000"]


def test_rows_on_one_date_are_reversed_with_their_list():
    table = parse("Date,x", "2024-01-16,4", "2024-01-16,3", "2024-01-15,2", "2024-01-15,1")
    assert table["x"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["01/02/2020;1", "02/02/2020;2"], "Line 2 .*'01/02/2020'.*dayfirst"),
        (["2024-01-15;987", "2024-01-16;1,234"], "Line 3 .*'1,234'.*decimal="),
        (["2024-01-15;1.234", "2024-01-16;1.240"], "Line 2 .*'1.234'.*decimal="),
        (["2024-01-15;1", "", "2024-01-16;closed", "2024-01-17;2"], "Line 4 .*'closed'.*empty"),
        (["2024-01-15;1.5", "2024-01-16;2,5", "2024-01-17;2.5"], "Line 3 .*'2,5'"),
        (["2024-01-15;1.5%", "2024-01-16;2.5"], "Line 3 .*percent sign"),
        (["2024-01-15;1", "2024-02-30;2", "2024-03-01;3"], "Line 3 .*'2024-02-30'"),
        (["2024-01-15;1", "2024-01-16;2", "2024-13-01;3"], "Line 4 .*'2024-13-01'"),
        (["2O24-01-15;1.5", "2024-01-16;2", "2024-01-17;3"], "Line 2 .*'2O24-01-15'"),
        (["2024-01-15;1", ";2", "2024-01-17;3"], "Line 3 .*no date"),
        (["20240115;1", "20240132;2", "20240117;3"], "Line 3 .*'20240132'"),
        (["2024-01-15;1", "2024-01-16;2;5", "2024-01-17;3"], "Line 3 .*more values"),
        (["2024-01-15;1", '2024-01-16;"2', "2024-01-17;3"], "Line 3 .*quote"),
        ([], "No table"),
    ],
)
def test_what_cannot_be_known_names_the_line_and_the_cure(rows, message):
    with pytest.raises(DataError, match=message):
        parse("Date;x", *rows)


def test_a_fault_far_down_is_found():
    days = pd.date_range("2000", periods=5000).strftime("%Y-%m-%d")
    with pytest.raises(DataError, match="Line 5002 .*'oops'"):
        parse("Date,x", *(f"{day},1.5" for day in days), "2024-01-01,oops")
    late = parse("Date;x", *(f"{day};900" for day in days), "2024-01-01;1.234,5")
    assert late["x"].iloc[-1] == 1234.5


def test_the_options_settle_it():
    lines = "Date;x", "01/02/2020;1,234"
    assert parse(*lines, dayfirst=True, decimal=",")["x"].to_dict() == {
        pd.Timestamp("2020-02-01"): 1.234
    }
    assert parse(*lines, dayfirst=False, decimal=".")["x"].to_dict() == {
        pd.Timestamp("2020-01-02"): 1234
    }
    assert parse("Date;x;y", "2020-01-02;1,234;0.5")["x"].item() == 1234


@pytest.mark.parametrize("second", [["192607,9", "192608,9"], ["1927,9", "1928,9"]])
def test_a_second_table_is_left_with_a_warning(second):
    with pytest.warns(DrawdownWarning, match="first table.*line 3"):
        table = parse(",Mkt", "192607,1", "192608,2", "", " Other weights", ",Mkt", *second)
    assert table["Mkt"].tolist() == [1, 2]


def test_sources(tmp_path):
    content, archive = "Дата;Цена закрытия;Объём торгов\n15.01.2024;1,5;2\n", io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("a.csv", content)
    for data in (content.encode("cp1251"), gzip.compress(content.encode()), archive.getvalue()):
        (path := tmp_path / "quotes").write_bytes(data)
        assert read(path).equals(read(str(path))) and np.all(read(path).to_numpy() == [1.5, 2])
    for source, message in [(3, "path or an open file"), (b"", "empty"), (b"<html>", "HTML")]:
        with pytest.raises(DrawdownError, match=message):
            read(source)

"""Cures for what the reader doubts."""

import io

import numpy as np
import pandas as pd

from pdrawdown import read, read_prices

from .known import (
    DAYS,
    PAIR,
    PRICES,
    assert_same,
    grown,
    noise,
)
from .registry import cures


def file(*lines):
    return io.StringIO("\n".join(lines) + "\n")


def workbook(**sheets):
    with pd.ExcelWriter(content := io.BytesIO(), engine="openpyxl") as writer:
        for name, table in sheets.items():
            table.rename_axis("Date").to_excel(writer, sheet_name=name)
    return lambda **options: read(io.BytesIO(content.getvalue()), **options)


TWO_TABLES = [
    "Orders", "Open Time,Order,Price", "2024-01-15,1,9.5", "2024-01-16,2,9.75",
    "Deals", "Deal,Time,Balance", "7,2024-02-15,100.5", "8,2024-02-16,90.5",
]  # fmt: skip
SHORT, LONG = PRICES[:2].to_frame("Short"), PRICES[:40].to_frame("Long")


@cures("more_tables", "column=", "a file of its own")
def test_two_tables_in_a_file(warned):
    with warned:
        read(file(*TWO_TABLES))
    assert read(file(*TWO_TABLES), column="Balance")["Balance"].tolist() == [100.5, 90.5]
    assert read(file(*TWO_TABLES[4:]))["Balance"].tolist() == [100.5, 90.5]


@cures("more_tables", "sheet=")
def test_two_tables_and_another_sheet(warned):
    first = pd.Series(TWO_TABLES).str.split(",", expand=True)
    with pd.ExcelWriter(content := io.BytesIO(), engine="openpyxl") as writer:
        first.to_excel(writer, sheet_name="First", header=False, index=False)
        SHORT.to_excel(writer, sheet_name="Second")
    with warned:
        read(io.BytesIO(content.getvalue()))
    assert_same(read(io.BytesIO(content.getvalue()), sheet="Second"), SHORT)


@cures("short_table", "column=", "sheet=")
def test_a_short_sheet_before_a_long_one(warned):
    book = workbook(First=SHORT, Second=LONG)
    with warned:
        book()
    assert_same(book(column="Short"), SHORT)
    assert_same(book(sheet="First"), SHORT)


@cures("rival_table", "column=", "sheet=")
def test_two_sheets_behind_a_cover(warned):
    book = workbook(Cover=pd.DataFrame(), First=LONG, Second=(2 * LONG).add_prefix("Twice "))
    with warned:
        book()
    assert_same(book(column="Twice Long"), 2 * LONG)
    assert_same(book(sheet="Second"), 2 * LONG)


@cures("unknown_encoding", 'encoding="cp1252"', '"cp1250"')
def test_a_name_in_an_unknown_encoding(warned):
    content = "Date,Wałbrzych\n2024-01-15,1.5\n2024-01-16,2.5\n".encode("cp1250")
    with warned:
        read(io.BytesIO(content))
    assert list(read(io.BytesIO(content), encoding="cp1250")) == ["Wałbrzych"]
    assert list(read(io.BytesIO(content), encoding="cp1252")) == ["Wa³brzych"]


@cures("not_prices", "column=[...]")
def test_a_spread_among_prices(warned):
    table = grown(PAIR).assign(c=noise(DAYS, 2, 1.0)).set_axis(["Gold", "Tin", "Oil"], axis=1)
    with warned:
        read_prices(file(table.to_csv()))
    assert_same(read_prices(file(table.to_csv()), column=["Gold", "Tin", "Oil"]), table)


@cures("doubled_trades", "table[table['Type'].isin(['Exit long'])]")
def test_entries_and_exits(warned):
    sides, profits = ["Entry long", "Exit long"] * 3, np.repeat([5, -3.5, -2], 2)
    trades = pd.DataFrame({"Type": sides, "P&L": profits}, DAYS[:6].rename("Date"))
    with warned:
        table = read(file(trades.to_csv()))
    assert table[table["Type"].isin(["Exit long"])]["P&L"].dd(kind="pnl").mdd() == 5.5


@cures("trades_by_entry", "table.set_index('Close Time')['Profit']")
def test_trades_that_overlap(warned):
    rows = ["2024-01-15,2024-01-22,-3.5", "2024-01-16,2024-01-17,5", "2024-01-18,2024-01-19,-2"]
    with warned:
        table = read(file("Open Time,Close Time,Profit", *rows))
    assert table.set_index("Close Time")["Profit"].dd(kind="pnl").mdd() == 5.5


@cures("unread_block", "dayfirst=")
def test_a_block_with_ambiguous_dates(warned):
    lines = [
        "Date,Gold,,Date,Tin",
        "2024-02-01,1.5,,01/02/2024,7.5",
        "2024-02-02,2.5,,03/02/2024,8.5",
    ]
    with warned:
        read(file(*lines))
    tin = read(file(*lines), dayfirst=True)["Tin"].dropna()
    assert tin.to_dict() == {pd.Timestamp("2024-02-01"): 7.5, pd.Timestamp("2024-02-03"): 8.5}


@cures("unknown_encoding", '"shift_jis"')
def test_a_short_japanese_name(warned):
    content = "Date,トヨタ\n2024-01-15,1.5\n2024-01-16,2.5\n".encode("shift_jis")
    with warned:
        read(io.BytesIO(content))
    assert list(read(io.BytesIO(content), encoding="shift_jis")) == ["トヨタ"]

"""Known values, written in each layout and its variations, must come back by their own dates."""

import csv
import io
from itertools import zip_longest

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pdrawdown
from pdrawdown import DataError, DrawdownWarning, read

MONTHS = {
    "English": "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    "German": "Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez",
    "French": "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "Spanish": "ENE FEB MAR ABR MAY JUN JUL AGO SEP OCT NOV DIC",
    "Japanese": " ".join(f"{month}月" for month in range(1, 13)),
    "initials": "J F M A M J J A S O N D",
    "numbers": "1 2 3 4 5 6 7 8 9 10 11 12",
}


def parse(*lines, **options):
    return read(io.StringIO("\n".join(lines)), **options)


def parse_rows(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return parse(text.getvalue())


def history(start, length, freq="B", seed=0):
    values = 100 + np.random.default_rng(seed).normal(0, 2, length).cumsum()
    return pd.Series(values.round(2), pd.date_range(start, periods=length, freq=freq))


def assert_same(found, expected):
    assert found.dropna().index.tolist() == expected.dropna().index.tolist()
    assert_allclose(found.dropna(), expected.dropna(), rtol=1e-14)


@pytest.mark.filterwarnings("ignore::pdrawdown.DrawdownWarning")
def test_harder_real_exports(data_file):
    expected = pd.read_csv(data_file("../exports/harder/expected.csv"), keep_default_na=False)
    for each in expected.itertuples():
        options = {"sheet": each.sheet} if each.sheet else {}
        column = read(data_file(f"../exports/harder/{each.file}"), **options)
        if each.kind == "pnl":
            column = column[column["Type"].str.startswith("Exit")]
        for name in each.column.split(" / "):
            column = column.squeeze() if name.startswith("(") else column[name]
        column = column.dropna()
        ends = column.index[[0, -1]].strftime("%Y-%m-%d").tolist()
        assert (len(column), *ends) == (each.values, each.first, each.last), each.file
        assert column.dd(kind=each.kind).mdd() == approx(each.mdd, abs=1e-9), each.file


@pytest.mark.parametrize("spacers", [0, 1])
@pytest.mark.parametrize("step", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("lengths", [(30, 30, 30), (20, 45, 3)])
@pytest.mark.parametrize(
    "header",
    [
        [["{}", ""], ["Date", "PX_LAST"]],
        [["", "{}"], ["Dates", "PX_LAST"]],
        [["Security", "{}"], ["Currency", "USD"], ["", ""], ["Date", "PX_LAST"]],
        [["Datum", "{}"]],
        [["Timestamp", "{}"]],
        [["{} Date", "{}"]],
        [["{}", ""]],
    ],
)
def test_a_date_column_for_each_security(header, lengths, step, spacers):
    starts = {"SPX Index": "2008-09-01", "NKY Index": "2008-09-10", "XAU Curncy": "2014-01-13"}
    series = {name: history(starts[name], size, seed=size) for name, size in zip(starts, lengths)}
    blocks = [
        [[text.format(name) for text in row] for row in header]
        + [[f"{day:%m/%d/%Y}", value] for day, value in values[::step].items()]
        for name, values in series.items()
    ]
    lines = zip_longest(*blocks, fillvalue=["", ""])
    table = parse_rows([text for pair in line for text in pair + [""] * spacers] for line in lines)
    assert table.columns.tolist() == list(series)
    for name, values in series.items():
        assert_same(table[name], values)


def test_securities_with_several_fields_or_none():
    table = parse(
        "A,,,,B,,,C,,",
        "Date,PX_LAST,PX_VOLUME,,Date,PX_LAST,,Date,PX_LAST,PX_VOLUME",
        "2024-01-15,1.5,10,,#N/A Invalid Security,,,2024-01-16,7.5,30",
        "2024-01-16,2.5,20,,,,,2024-01-17,8.5,40",
    )
    assert table["A", "PX_LAST"].dropna().to_dict() == {
        pd.Timestamp("2024-01-15"): 1.5,
        pd.Timestamp("2024-01-16"): 2.5,
    }
    assert table.loc["2024-01-17", ("C", "PX_VOLUME")] == 40


def test_the_dates_of_one_trade_stay_on_one_row():
    table = parse(
        "Entry Date,Entry Price,Exit Date,Exit Price,Profit",
        "2024-01-15,10,2024-01-18,12,2",
        "2024-01-22,12,2024-01-25,11,-1",
    )
    assert table["Profit"].tolist() == [2, -1]


@pytest.mark.parametrize("language", MONTHS)
@pytest.mark.parametrize("total", ["first", "last", None])
@pytest.mark.parametrize("style", ["plain", "continental", "transposed"])
def test_a_grid_of_years_and_months(language, total, style):
    percent = history("2019-04-30", 41, "ME").diff().round(2).fillna(0.5)
    percent["2020-06-30"] = np.nan
    texts = percent.dropna().map("{:.2f}".format)
    if style == "continental":
        texts = texts.str.replace(".", ",") + " %"
    cells = {(day.year, day.month): text for day, text in texts.items()}
    years = range(2022, 2018, -1) if style == "continental" else range(2019, 2023)
    rows = [["Year", *MONTHS[language].split()]]
    rows += [[year, *(cells.get((year, month), "") for month in range(1, 13))] for year in years]
    for row in rows if total else []:
        row.insert(1 if total == "first" else 13, "YTD" if row is rows[0] else texts.iloc[0])
    rows = zip(*rows) if style == "transposed" else [["Monthly returns, net of fees"], [], *rows]
    table = parse_rows(rows, ";" if style == "continental" else ",")
    assert table.shape == (41, 1)
    assert_same(table["Value"], percent / 100 if style == "continental" else percent)


def test_a_grid_with_row_numbers_units_and_a_month_missing():
    months = [month for month in range(1, 13) if month != 3]
    header = ",".join(f"{MONTHS['English'].split()[month - 1]} (%)" for month in months)
    table = parse(f",Year,{header}", f"1,2023,{','.join(map(str, months))}", "2,2024 YTD,1,2")
    assert_allclose(table["Value"], [1, 2, np.nan, *range(4, 13), 1, 2])


def test_another_funds_grid_is_not_joined_to_the_first():
    first = "Fund A", "Year,Q1,Q2,Q3,Q4", "2023,1,2,3,4", ""
    assert len(parse(*first, *first[:2], "2024,5,6,7,8")) == 8
    with pytest.warns(DrawdownWarning, match="Another follows line 3"):
        assert len(parse(*first, "Fund B", first[1], "2024,5,6,7,8")) == 4


def test_grids_of_quarters_of_several_funds_and_of_fiscal_years():
    table = parse(
        "Year,,Q1,Q2,Q3,Q4,Year",
        *("2023,Fund,1,2,3,4,10", ",Index,5,6,7,8,26", "2024,Fund,9,-,-,-,9", ",Index,0,-,-,-,0"),
    )
    assert table.to_dict("list") == {"Fund": [1, 2, 3, 4, 9], "Index": [5, 6, 7, 8, 0]}
    header = "Year,Jul,Aug,Sep,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun"
    fiscal = parse(header, "2022/23,7,8,9,10,11,12,1,2,3,4,5,6")["Value"]
    assert_same(fiscal, pd.Series(fiscal.index.month, history("2022-07", 12, "ME").index))
    with pytest.raises(DataError, match="2023/24"):
        parse(header, "2022,7,8,9,10,11,12,1,2,3,4,5,6")


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("written", "freq"),
    [
        *[("%Y", "YE"), ("%Y [YR%Y]", "YE"), ("X%Y", "YE"), ("%Y-%m", "ME"), ("%YM%m", "ME")],
        *[("%b %Y", "ME"), ("%d.%m.%Y", "B"), ("%Y%m%d", "B")],
    ],
)
def test_dates_across_the_columns(written, freq, step):
    series = {
        name: history("1995", 25, freq, len(name))[::step] for name in ("Chad", "Korea, Rep.")
    }
    series["Chad"].iloc[:3] = np.nan
    rows = [
        ["Source", "Indicators"],
        [],
        ["Unit", "Country", *series["Chad"].index.strftime(written)],
    ]
    rows += [["USD", name, *each.astype(object).fillna("..")] for name, each in series.items()]
    table = parse_rows(rows)
    assert table.columns.tolist() == list(series)
    for name, values in series.items():
        assert_same(table[name], values.sort_index())


def test_tickers_like_years_are_not_dates_across():
    table = parse("Date,1925,2002,2020", "2024-01-15,1,2,3", "2024-01-16,4,5,6")
    assert table["2002"].tolist() == [2, 5]


@pytest.mark.parametrize(
    ("enter", "leave"), [("Entry long", "Exit long"), ("Long-Einstieg", "Long-Ausstieg")]
)
def test_each_trade_twice_warns_with_a_cure_that_works(enter, leave):
    profits, days = [5, -3.5, -2, 4], iter(pd.date_range("2024", periods=8).date)
    rows = [[n, side, next(days), p] for n, p in enumerate(profits) for side in (enter, leave)]
    with pytest.warns(DrawdownWarning, match="Each trade stands twice") as caught:
        table = parse_rows([["Trade #", "Type", "Date", "P&L"], *rows[::-1]])
    kept = eval(str(caught[0].message).split("exits: ")[1].rstrip("."), {"table": table})
    assert kept["P&L"].tolist() == profits
    for row in rows[::2]:
        row[-1] = 0
    assert parse_rows([["Trade #", "Type", "Date", "P&L"], *rows])["P&L"].sum() == sum(profits)


@pytest.mark.parametrize("names", [",A,,,B,,", ",,A,,,B,", ",A,A,A,B,B,B"])
def test_a_name_above_several_columns(names):
    table = parse(names, "Date,NAV,ROR,AUM,NAV,ROR,AUM", "2024-01-31,1,2,3,4,5,6")
    assert table["B"].iloc[0].to_dict() == {"NAV": 4, "ROR": 5, "AUM": 6}


@pytest.mark.parametrize(
    "header",
    [
        [
            ",A,B",
            ",Rate of a,Rate of b",
            "unit,USD,JPY",
            "Time format code,P1D,P1D",
            "Decimals,4,2",
        ],
        [";A;B", "Einheit;USD;JPY", "Dimension;Eins;Eins", "Stand vom;02.05.2024;02.05.2024"],
        ["Date,A,B", "Currency,USD,JPY", "Source,ECB,BoJ"],
        ["Name,A,B", "Frequency,Daily,Daily", "Last update,2024-05-02,2024-05-03"],
        ["Date,A,B", "Unit:,Percent,Index", "Multiplier:,1,1000"],
    ],
)
def test_metadata_under_the_header(header):
    rows = ["2024-01-15,1.5,3", "2024-01-16,2.5,4"]
    table = parse(*header, *(row.replace(",", ";") if ";" in header[0] else row for row in rows))
    assert table.to_dict("list") == {"A": [1.5, 2.5], "B": [3, 4]}


@pytest.mark.parametrize("header", ['"date","A","B"', '"","date","A","B"'])
@pytest.mark.parametrize("separator", [",", " ", "\t"])
@pytest.mark.parametrize("date", ["202401{}", '"2024-01-{}"'])
@pytest.mark.parametrize("numbers", [(1, 2, 3), (7, 8, 12)], ids=["all rows", "a subset"])
def test_row_numbers_of_r(header, separator, date, numbers):
    rows = [f'"{n}",{date.format(day)},{day}.5,2' for n, day in zip(numbers, (15, 16, 17))]
    table = parse(*(line.replace(",", separator) for line in (header, *rows)))
    assert table.to_dict("list") == {"A": [15.5, 16.5, 17.5], "B": [2, 2, 2]}
    assert table.index.day.tolist() == [15, 16, 17]


@pytest.mark.parametrize(
    "header",
    ['Date,"Net\nvalue",Flow', '"Trade\nDate","Net\r\nvalue",Flow', "Date,Net\nvalue,Flow"],
)
def test_a_line_break_within_a_header(header):
    table = parse(header, "2024-01-15,1.5,0", "2024-01-16,2.5,1")
    assert table.to_dict("list") == {"Net value": [1.5, 2.5], "Flow": [0, 1]}


@pytest.mark.parametrize(
    "scratch",
    [
        {2: ["", "Mean", 101.5], 3: ["", "Worst", "-4%"]},
        {1: ["", "From", "2024-01-01"], 2: ["", "To", "2024-02-01"], 3: ["", "CAGR", 0.1]},
        {0: ["", "Mean", "Worst"], 1: ["", 101.5, 0.04]},
        {4: ["Mean"], 5: [101.5]},
    ],
)
def test_scratch_cells_beside_the_table(scratch):
    prices = history("2024", 30)
    rows = [["Date", "Price"], *([day.date(), value] for day, value in prices.items())]
    rows = [(row + scratch.get(number, []) + [""] * 3)[:5] for number, row in enumerate(rows)]
    with pytest.warns(DrawdownWarning, match="beside the table"):
        table = parse_rows(rows)
    assert table.columns.tolist() == ["Price"]
    assert_same(table["Price"], prices)


def test_names_typed_down_several_rows_over_months_as_fractions():
    prices = history("1871", 26, "ME")
    table = parse(
        *("Stock market data,,,,", ",S&P,,Consumer,", ",Comp.,Dividend,Price,Real"),
        "Date,P,D,CPI,Price",
        *(f"{day.year + day.month / 100:g},{value},0.26,12.4,9" for day, value in prices.items()),
        ",Feb price is the close of Feb 1st,,,",
    )
    assert table.columns.tolist() == ["P", "D", "CPI", "Price"]
    assert_same(table["P"], prices)


@pytest.mark.parametrize(
    "number", ["00000000000000001234.5", "-0000000000000000012.25", "0.00000000000000000012345"]
)
def test_leading_zeros_cost_no_digits(number):
    assert parse("Date,x", "2024-01-15,1.5", f"2024-01-16,{number}")["x"].iloc[1] == float(number)


def test_limits_of_size():
    lines = "Date,x", "2024-01-15,1.5", "2024-01-16,2.5"
    assert parse(*lines, "," * 100_000).to_dict("list") == {"x": [1.5, 2.5]}
    assert parse("2024" + " " * 20_000 + "Fund report", *lines).to_dict("list") == {"x": [1.5, 2.5]}
    with pytest.raises(DataError, match="200,001 columns, and at most 50,000"):
        parse("Date" + ",x" * 200_000, "2024-01-15" + ",1" * 200_000)
    with pytest.raises(DataError, match="Line 4 has a cell of more than"):
        parse(*lines, "2024-01-17," + "x" * 200_000)


def test_a_wide_table_with_text_and_late_gaps():
    days = pd.bdate_range("2020", periods=450, name="Date").as_unit("us")
    table = pd.DataFrame(np.arange(450 * 120).reshape(450, -1) / 4, days).add_prefix("S")
    table.iloc[-3, 5] = np.nan
    table["Exchange"] = ["NA", "NYSE", "LSE"] * 150
    found = parse(table.to_csv(na_rep="#N/A"))
    pd.testing.assert_frame_equal(found, table, check_freq=False, check_exact=True)


def test_a_grid_keeps_a_year_of_estimates_and_refuses_a_year_of_faults():
    grid = "Year,Q1,Q2,Q3,Q4\n2022,1%,1%,1%,1%\n2023,{},,,\n"
    assert pdrawdown.read(io.StringIO(grid.format("-9%*"))).iloc[-1].tolist() == [-0.09]
    with pytest.raises(pdrawdown.DataError, match="Line 3 has '-9% est'"):
        pdrawdown.read(io.StringIO(grid.format("-9% est")))


def test_overlapping_trades_warn_with_a_cure_that_orders_them_by_exit():
    text = (
        "EntryTime,ExitTime,Profit\n2024-01-02,2024-01-20,-100\n2024-01-15,2024-03-20,300\n"
        "2024-02-01,2024-02-20,-100\n"
    )
    with pytest.warns(pdrawdown.DrawdownWarning, match=r"set_index\('ExitTime'\)\['Profit'\]"):
        table = pdrawdown.read(io.StringIO(text))
    assert table.set_index("ExitTime")["Profit"].dd(kind="pnl").mdd() == 200
    assert len(pdrawdown.read(io.StringIO(text.replace("03-20", "01-25")))) == 3

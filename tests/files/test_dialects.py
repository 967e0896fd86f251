"""One table, written in random dialects, must come back as it was."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from pdrawdown import read

DATES = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%b-%y"),
    *("%b %d, %Y", "%d %B %Y", "%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00-05:00", "%a, %d %b %Y"),
    *("%m/%d/%Y 12:00:00 AM", "%s"),
]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]


def clean_table(rng):
    days = pd.bdate_range("2019-12-02", periods=rng.integers(20, 700), name="Date").as_unit("us")
    columns = {
        "Clôture": 1500 * np.exp(rng.normal(0, 0.05, len(days)).cumsum()),
        "P&L": rng.normal(0, 3000, len(days)),
        "Change": rng.normal(0, 0.02, len(days)),
    }
    table = pd.DataFrame(columns, days).round({"Clôture": 2, "P&L": 2, "Change": 4})
    table = table.mask(rng.random(table.shape) < 0.03).iloc[:, : rng.integers(1, 4)]
    tickers = np.resize(["NA", "RY", "TD"], len(days)).tolist()
    return table.assign(Ticker=tickers) if rng.random() < 0.3 else table


def dialect_rows(table, rng, decimal):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    thousands = pick("", "", "," if decimal == "." else ".", "'", "\xa0")
    money, gap = (
        pick("{}", "{}", "${}", "{} €", "EUR {}"),
        pick("", "N/A", "-", ".", "null", "#N/A"),
    )
    loss, percent, layout = pick("-{}", "({})", "{}-"), pick(True, False), pick(*DATES)

    def spell(name, value):
        if name == "Ticker" or np.isnan(value):
            return value if name == "Ticker" else gap
        text = f"{abs(value):,.2f}"
        if name == "Change":
            text = f"{100 * abs(value):.2f}%" if percent else f"{abs(value):.4f}"
        text = text.translate({ord(","): thousands, ord("."): decimal})
        text = text if name == "Change" else money.format(text)
        return loss.format(text) if value < 0 else text

    def date(day):
        return str(int(day.timestamp())) if layout == "%s" else day.strftime(layout)

    body = [[date(day), *map(spell, table, row)] for day, *row in table.itertuples()]
    body = body[:: pick(1, -1)]
    body.insert(rng.integers(len(body)), pick([], [""] * len(body[0])))
    title = pick(
        [], [["My fund, class A"], []], [["Exported", "2024-05-01"], ["Account", "12345"], []]
    )
    units = pick([], [["", *["EUR", "EUR", "%"][: table.select_dtypes("number").shape[1]]]])
    total = ["Total", *(spell(name, 1234.5) for name in table.select_dtypes("number"))]
    footer = pick([], [total], [[], ["Source: a bank; all rights reserved, 2024, see terms, etc."]])
    return [*title, ["Date", *table], *units, *body, *footer]


@pytest.mark.parametrize("seed", range(150))
def test_text_in_a_random_dialect(seed):
    rng = np.random.default_rng(seed)
    table, text = clean_table(rng), io.StringIO()
    writer = csv.writer(
        text,
        delimiter=rng.choice(list(",;\t|")),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=int(rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    )
    writer.writerows(dialect_rows(table, rng, rng.choice([".", ","])))
    found = read(io.BytesIO(text.getvalue().encode(rng.choice(ENCODINGS))))
    assert_frame_equal(found, table, check_freq=False, check_exact=True)


@pytest.mark.parametrize("seed", range(12))
def test_a_workbook_of_typed_or_of_text_cells(seed):
    rng = np.random.default_rng(seed)
    table, file = clean_table(rng), io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as book:
        table.to_excel(book, sheet_name="typed", startrow=seed % 3, startcol=seed % 2)
        rows = pd.DataFrame([dict(enumerate(row)) for row in dialect_rows(table, rng, ",")])
        rows.to_excel(book, sheet_name="text", header=False, index=False)
    for options in ({}, {"decimal": ","}, {"sheet": 1}, {"sheet": "text"}):
        assert_frame_equal(read(io.BytesIO(file.getvalue()), **options), table, check_freq=False)

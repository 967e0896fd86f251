"""However a file is damaged, reading it gives a table or one of our own errors."""

import contextlib
import gzip
import io
import random
import warnings
import zipfile

import pandas as pd
import pytest

import pdrawdown

MONTHS = ",".join(pd.date_range("2020-01", periods=12, freq="MS").strftime("%b"))
TEXTS = {
    "bars": 'Date,Open,High,Low,Close,Volume\n01/13/2020,1,3,1,"$1,002.5",8.5M\n'
    "01/14/2020,2,4,1,3,N/A\n01/15/2020,3,5,2,4,1K\n",
    "German": "Mein Fonds\n\nDatum;Kurs;%\n31. März 2024;1.250,50;1,2%\n30. Apr. 2024;(1,5);-\n",
    "zones": "time\tx\n2020-03-28T23:00:00+00:00\t1\n2020-03-29T23:00:00+01:00\t2\n",
    "grid": f"Year,{MONTHS},YTD\n2019,{'1.0%,' * 12}12.7%\n2020,{'-1.0%,' * 12}-11.4%\n",
    "blocks": "A Index,,,B Index,\nDate,PX_LAST,,Date,PX_LAST\n2020-01-02,1,,2020-01-03,5\n"
    "2020-01-03,2,,2020-01-06,#N/A N/A\n2020-01-06,3,,,\n",
    "across": "Name,1992-Q1,1992-Q2,1992-Q3\nA,1,2,3\nB,4,...,6\n",
    "long": "date,ticker,close\n20200102,A,1\n20200102,B,2\n20200103,A,3\n20200103,B,4\n",
    "decimal months": "Date,P\n1871.09,4.8\n1871.1,4.6\n1871.11,4.7\n",
    "page": "<html><table><tr><th>Date<th colspan=2>A<tr><td>2020-01-02<td>1<td>2"
    "<tr><td>2020-01-03<td>3<td>4</table></html>",
}
PIECES = [
    *(each.encode() for each in ',;\t"\n\r -+.:/%()<>eTZ'),
    *(b"", b"\0", b"\xff", b"0", b"13", b"9" * 25, b"1e999", b"Dec", b"Total", b"2020-01-02"),
    *(each.encode() for each in "年²٣"),
]


def originals():
    files = {name: text.encode() for name, text in TEXTS.items()}
    workbook, archive = io.BytesIO(), io.BytesIO()
    pd.DataFrame({"A": [1.0, 2.0]}, pd.date_range("2020", periods=2)).to_excel(workbook)
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as zipped:
        zipped.writestr(zipfile.ZipInfo("a.csv"), files["bars"])
    packed = gzip.compress(files["bars"], mtime=0)
    return files | {"xlsx": workbook.getvalue(), "zip": archive.getvalue(), "gzip": packed}


FILES = originals()


def damaged(data, rng):
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(data) + 1)
        stop = start + rng.choice([0, 0, 1, 1, 3, 20, len(data)])
        copied = data[rng.randrange(len(data) + 1) :][: rng.randrange(30)]
        data = data[:start] + rng.choice([*PIECES, *[copied] * 8]) + data[stop:]
    return data


def check(data):
    with warnings.catch_warnings(), contextlib.suppress(pdrawdown.DrawdownError):
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", pdrawdown.DrawdownWarning)
        table = pdrawdown.read(io.BytesIO(data))
        assert len(table)
        assert table.index.is_monotonic_increasing
        assert (pdrawdown.read_prices(io.BytesIO(data)).to_numpy().dtype) == float


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_gives_a_table_or_our_own_error(name):
    rng = random.Random(name)
    for _ in range(40):
        check(damaged(FILES[name], rng))

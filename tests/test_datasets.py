import numpy as np
import pytest
from numpy.testing import assert_allclose

from pdrawdown import DataError, datasets

MONTHLY = """Some notes, with a comma.

  Average Value Weighted Returns -- Monthly
,Food ,Soda
192607,   0.56, -99.99
192608,   2.59,   1.00

  Annual
,Food ,Soda
  1927,  30.00,  20.00

  Average Equal Weighted Returns -- Monthly
,Food ,Soda
192607,   9.00,   9.00
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_read_french_takes_the_first_table(tmp_path, newline):
    (tmp_path / "f.csv").write_text(MONTHLY, newline=newline)
    table = datasets.read_french(tmp_path / "f.csv")
    assert table.columns.tolist() == ["Food", "Soda"]
    assert table.index.strftime("%F").tolist() == ["1926-07-31", "1926-08-31"]
    assert_allclose(table, [[0.0056, np.nan], [0.0259, 0.01]])


def test_read_french_on_the_daily_files(data_file, market, industries):
    factors = datasets.read_french(data_file("french_factors_daily.csv"))
    assert factors.index.equals(market.index)
    assert_allclose(factors["Mkt-RF"] + factors["RF"], market, atol=1e-16)
    assert_allclose(datasets.read_french(data_file("french_10_industries_daily.csv")), industries)


@pytest.mark.parametrize(
    ("text", "message"),
    [("Date,a\n2020-01-01,1\n", "no table"), (",a\n192607,1\n19x608,1\n192609,1\n", "19x608")],
)
def test_read_french_never_stops_short(tmp_path, text, message):
    (tmp_path / "f.csv").write_text(text)
    with pytest.raises(DataError, match=message):
        datasets.read_french(tmp_path / "f.csv")

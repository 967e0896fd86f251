import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_series_equal
from pytest import approx

from pdrawdown import DataError, DrawdownError, DrawdownWarning
from pdrawdown._inputs.frequency import periods_per_year

LAYOUTS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", " %d-%m-%Y "),
    *("%b %d, %Y", "%d %B %Y", "%d-%b-%Y", "%A, %B %d, %Y", "%d%b%Y", "%Y-%b-%d"),
    *("%Y-%m-%dT16:00:00Z", "%m/%d/%Y 4:00 PM", "%d/%m/%Y 16:00"),
]
RELABEL = {
    **{layout: lambda index, layout=layout: index.strftime(layout) for layout in LAYOUTS},
    "date": lambda index: pd.Index(index.date),
    "period": lambda index: index.to_period("D"),
    "zone": lambda index: index.tz_localize("America/New_York"),
    "offset text": lambda index: index.tz_localize("America/New_York").astype(str),
    "seconds": lambda index: index.as_unit("s"),
    "arrow": lambda index: pd.Index(index.date, dtype="date32[pyarrow]"),
    "category": lambda index: pd.CategoricalIndex(index.strftime("%m/%d/%Y")),
}


@pytest.mark.parametrize("relabel", RELABEL.values(), ids=RELABEL)
def test_dates_in_any_form_and_order(panel, relabel):
    series = panel["a"].set_axis(relabel(panel.index))
    found = series.sample(frac=1, random_state=0).dd.rolling_mdd("30D")
    assert found.index.equals(series.index) and found.index.dtype == series.index.dtype
    assert_array_equal(found, panel["a"].dd.rolling_mdd("30D"))


@pytest.mark.parametrize("layout", ["%m/%d/%y", "%d-%b-%y"])
def test_two_digit_years(returns, layout):
    text = returns.set_axis(returns.index.strftime(layout)).iloc[::-1]
    assert text.dd.ced(window="182D") == returns.dd.ced(window="182D")
    century = pd.date_range("1950", "2000", freq="ME")
    with pytest.raises(DataError, match="century"):
        pd.Series(0.01, century.strftime(layout)).dd.mdd()


@pytest.mark.parametrize("layout", ["%Y-%m", "%Y%m", "%m/%Y", "%b %Y", "%b-%y"])
def test_months(returns, layout):
    monthly = returns.dd.resample("ME")
    text = monthly.set_axis(monthly.index.strftime(layout)).iloc[::-1]
    assert_array_equal(text.dd.drawdown(), monthly.dd.drawdown())


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["01/02/2020", "02/02/2020", "03/02/2020"], "ambiguous.*dayfirst"),
        (["13/02/2020", "02/14/2020", "02/15/2020"], "'13/02/2020'"),
        (["2020-02-28", "2020-02-30", "2020-03-01"], "'2020-02-30'"),
        (["2020-02-27", "2020-02-28", "Total"], "'Total'"),
        (["3 Mär 2020", "2 Mär 2020", "1 Mär 2020"], "Mär"),
        (pd.to_datetime(["2020-01-01", None, "2020-01-03"]), "NaT"),
    ],
)
def test_unclear_dates_are_refused(labels, message):
    with pytest.raises(DataError, match=message):
        pd.Series([0.1, -0.1, 0.1], labels).dd.mdd()


def test_an_empty_footer_is_ignored():
    series = pd.Series([80, 100, np.nan], ["20200103", "20200102", "Copyright"])
    assert series.dd(kind="prices").mdd() == approx(0.2)


@pytest.mark.parametrize(
    "labels", [["c", "a", "b"], [3, 1, 2], [2.5, 0.5, 1.0], ["t9", "t2", "t1"]]
)
def test_other_indexes_keep_their_row_order(labels):
    found = pd.Series([100, 80, 90], labels).dd(kind="prices").drawdown()
    assert_series_equal(found, pd.Series([0, 0.2, 0.1], labels))


def test_integer_dates_out_of_order_warn():
    with pytest.warns(DrawdownWarning, match="row order"):
        pd.Series([0.1, -0.1], [20200103, 20200102]).dd.mdd()


def test_backward_pct_change(prices):
    with pytest.raises(DataError, match="pct_change.*backwards"):
        prices.iloc[::-1].pct_change().dd.mdd()
    assert prices.pct_change().iloc[::-1].dd.mdd() == approx(0.56775388)


def test_repeated_timestamps_keep_their_order():
    index = pd.to_datetime(["2020-01-02", "2020-01-02", "2020-01-01"])
    with pytest.warns(DrawdownWarning, match="repeated.*2020-01-02"):
        found = pd.Series([80, 90, 100], index).dd(kind="prices").drawdown()
    assert found.tolist() == approx([0, 0.2, 0.1])


def test_hours_across_a_clock_change(panel):
    hours = pd.date_range("2020-10-20", periods=600, freq="h", tz="Europe/London")
    series = panel["a"].set_axis(hours)
    found = series.dd.rolling_mdd("6h")
    assert found.index.tz == hours.tz
    assert_allclose(found.iloc[6:], series.dd.rolling_mdd(6).iloc[6:], atol=1e-15)


def test_row_multiindex(panel):
    long = panel.unstack().rename_axis(["asset", "date"])
    found = long.groupby("asset").apply(lambda group: group.iloc[::-1].dd.ced(window="91D"))
    assert found.tolist() == panel.dd.ced(window="91D").tolist()
    assert long.loc[["b"]].dd.drawdown().index.equals(long.loc[["b"]].index)
    with pytest.raises(DataError, match="unstack"):
        long.dd.mdd()


@pytest.mark.parametrize(
    ("freq", "expected"),
    [("B", 252), ("D", 365), ("W", 52), ("ME", 12), ("QS", 4), ("h", 8760), ("bh", 2016)],
)
def test_periods_per_year(freq, expected):
    assert periods_per_year(pd.date_range("2000", periods=400, freq=freq), None) == expected


def test_periods_per_year_that_cannot_be_inferred(returns):
    assert periods_per_year(returns.index, None) == 252
    irregular = pd.to_datetime(["2020-01-01", "2020-01-20", "2020-06-01", "2020-06-03"])
    for times in (None, irregular):
        assert periods_per_year(times, 6) == 6
        with pytest.raises(DrawdownError, match="periods_per_year"):
            periods_per_year(times, None)

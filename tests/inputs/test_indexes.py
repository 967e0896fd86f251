import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_series_equal
from pytest import approx

from pdrawdown import DataError, DrawdownError, DrawdownWarning
from pdrawdown._time.cadence import Cadence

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
    assert text.dd(kind="returns").ced(window="182D") == returns.dd.ced(window="182D")
    century = pd.date_range("1950", "2000", freq="ME")
    fund = pd.Series(np.resize([0.02, -0.03, 0.01], len(century)), century)
    assert fund.set_axis(century.strftime(layout)).dd.ced(window="365D") == fund.dd.ced(
        window="365D"
    )
    with pytest.raises(DataError, match="century"):
        pd.Series(0.01, century[[0, 500, 300, 400]].strftime(layout)).dd.mdd()


@pytest.mark.parametrize("layout", ["%Y-%m", "%Y%m", "%m/%Y", "%b %Y", "%b-%y"])
def test_months(returns, layout):
    monthly = returns.dd.resample("ME")
    text = monthly.set_axis(monthly.index.strftime(layout)).iloc[::-1]
    assert_array_equal(text.dd(kind="returns").drawdown(), monthly.dd.drawdown())


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["01/02/2020", "02/02/2020", "03/02/2020"], "ambiguous.*dayfirst"),
        (["13/02/2020", "02/14/2020", "02/15/2020"], "'13/02/2020'"),
        (["2020-02-28", "2020-02-30", "2020-03-01"], "'2020-02-30'"),
        (["2020-02-27", "2020-02-28", "Total"], "'Total'"),
        (["3 März 2020", "2 avril 2020", "1 Mai 2020"], "one language"),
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


DAYS = pd.date_range("2024-04-01", periods=4)[::-1]
SECONDS = DAYS.as_unit("s").asi8


@pytest.mark.parametrize(
    "labels",
    [
        *(SECONDS, 1000 * SECONDS, 10**9 * SECONDS, SECONDS + 0.0, SECONDS.astype(str)),
        *(DAYS.strftime(layout).astype(int) for layout in ("%Y%m%d", "%Y%m%d%H%M")),
        [202404, 202403, 202402, 202401],
        ["2024", "2023", "2022", "2021"],
        pd.RangeIndex(2024, 2020, -1, name="Year"),
    ],
)
def test_integers_that_clearly_spell_dates(labels):
    found = pd.Series([133, 121, 110, 100], labels).dd(kind="prices").drawdown()
    assert found.tolist() == [0] * 4 and found.index.tolist() == list(labels)[::-1]


@pytest.mark.parametrize("labels", [[2024, 2023, 2022, 2021], SECONDS + np.array([7, 3, 1, 0])])
def test_integers_that_may_be_row_numbers_warn(labels):
    with pytest.warns(DrawdownWarning, match="row order"):
        assert pd.Series([133, 121, 110, 100], labels).dd(kind="prices").mdd() == approx(33 / 133)


@pytest.mark.parametrize("rows", [4, 2020, 45_000])
def test_a_reversed_range_stays_as_it_is(rows):
    falling = pd.Series(np.linspace(100, 133, rows)).iloc[::-1]
    assert falling.dd(kind="prices").mdd() == approx(33 / 133)


def test_integer_dates_serve_for_spans_and_annual_figures(returns):
    numbered = returns.set_axis(returns.index.strftime("%Y%m%d").astype(int))
    assert numbered.dd.ced(window="6M") == returns.dd.ced(window="6M")
    assert numbered.dd.calmar() == returns.dd.calmar()


def test_a_list_that_runs_backwards_is_reversed_whole():
    days = pd.to_datetime(["2024-01-01"] * 2 + ["2024-01-02"] * 2)
    with pytest.warns(DrawdownWarning, match="repeated"):
        assert pd.Series([80, -60, -70, 10], days).iloc[::-1].dd(kind="pnl").mdd() == 130


def test_backward_pct_change(prices):
    with pytest.raises(DataError, match="backwards.*pct_change"):
        prices.iloc[::-1].pct_change().dd.mdd()
    assert prices.pct_change().iloc[::-1].dd.mdd() == approx(0.56775388)


def test_repeated_timestamps_keep_their_order():
    index = pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-02"])
    with pytest.warns(DrawdownWarning, match="repeated.*2020-01-02"):
        found = pd.Series([100, 80, 90], index).dd(kind="prices").drawdown()
    assert found.tolist() == approx([0, 0.2, 0.1])


def test_hours_across_a_clock_change(panel):
    hours = pd.date_range("2020-10-20", periods=600, freq="h", tz="Europe/London")
    series = panel["a"].set_axis(hours)
    found = series.dd.rolling_mdd("6h")
    assert found.index.tz == hours.tz
    assert_allclose(found.iloc[6:], series.dd.rolling_mdd(6).iloc[6:], atol=1e-15)


def test_row_multiindex(panel):
    long = panel.unstack().rename_axis(["asset", "date"])
    groups = long.groupby("asset")
    found = groups.apply(lambda group: group.iloc[::-1].dd(kind="returns").ced(window="91D"))
    assert found.tolist() == panel.dd.ced(window="91D").tolist()
    assert long.loc[["b"]].dd.drawdown().index.equals(long.loc[["b"]].index)
    with pytest.raises(DataError, match="unstack"):
        long.dd.mdd()


@pytest.mark.parametrize(
    ("freq", "expected"),
    [("B", 252), ("D", 365), ("W", 52), ("ME", 12), ("QS", 4), ("h", 8760), ("bh", 2016)],
)
def test_periods_per_year(freq, expected):
    assert Cadence(pd.date_range("2000", periods=400, freq=freq)).require_year() == expected


def test_periods_per_year_that_cannot_be_inferred(returns):
    assert Cadence(returns.index).require_year() == 252
    irregular = pd.to_datetime(["2020-01-01", "2020-01-20", "2020-06-01", "2020-06-03"])
    for times in (None, irregular):
        assert Cadence(times, 6).require_year() == 6
        with pytest.raises(DrawdownError, match="periods_per_year"):
            Cadence(times).require_year()


EVERY_DAY = pd.date_range("2010-01-01", "2016-12-31")
RANDOM = np.random.default_rng(0).random(len(EVERY_DAY))
ODD_CALENDARS = {
    "monthly, then daily": pd.date_range("2010", "2015", freq="ME").union(
        pd.bdate_range("2015", "2017")
    ),
    "six days": EVERY_DAY[EVERY_DAY.day_of_week < 6],
    "days missing": EVERY_DAY[(EVERY_DAY.day_of_week < 5) & (RANDOM > 0.3)],
    "snapshots": (EVERY_DAY + pd.to_timedelta(RANDOM, "D"))[RANDOM < 0.05],
}


@pytest.mark.parametrize("days", ODD_CALENDARS.values(), ids=ODD_CALENDARS)
def test_an_odd_calendar_is_measured(days):
    prices = pd.Series(1.1 ** ((days - days[0]) / pd.Timedelta(days=365.25)), days)
    returns, per_year = prices.pct_change(), (len(days) - 1) * np.log(1.1) / np.log(prices.iloc[-1])
    wobbling = prices * np.where(np.arange(len(days)) == 5, 0.9, 1)
    found = wobbling.dd(kind="prices").summary(window="1Y")
    assert found["annual_return"] == approx(0.1, abs=1e-9)
    assert found["annual_volatility"] == approx(wobbling.pct_change().std() * per_year**0.5)
    from_returns = wobbling.dd(kind="prices").to_returns().dd.summary(window="1Y")
    assert from_returns["annual_return"] == approx(0.1, abs=1e-3)
    frontier = wobbling.to_frame().dd(kind="prices").ced_frontier(window="1Y", points=2)
    assert frontier["return"][0] == approx(returns.mean() * per_year, abs=3e-3)


def test_exchange_calendars_and_short_histories_keep_the_convention(data_file):
    assert Cadence(ODD_CALENDARS["six days"][:150]).require_year() == 252
    world = pd.read_csv(data_file("world_daily.csv"), index_col=0, parse_dates=True)
    assert {Cadence(world[name].dropna().index).require_year() for name in world} == {252}


@pytest.mark.parametrize("freq", ["ME", "MS", "BME", "BMS"])
@pytest.mark.parametrize("span", ["6M", "6 months", "2Q", pd.DateOffset(months=6)])
def test_six_months_of_monthly_data_are_six_returns(freq, span):
    falling = pd.Series(-1.0, pd.date_range("2000", periods=120, freq=freq)).dd(kind="pnl")
    assert falling.rolling_mdd(span).dropna().tolist() == [6] * 114
    assert len(falling.mdd_distribution(span, step="1Y").samples) == 10
    assert falling.stop_time(duration=span) == falling.stop_time(duration=7)


@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_calendar_spans_match_their_twin(panel, zone):
    series = panel["a"].tz_localize(zone)
    for span, offset in (("3M", pd.DateOffset(months=3)), ("1Y", pd.DateOffset(years=1))):
        for day, found in series.dd.rolling_mdd(span).dropna().iloc[::7].items():
            assert found == approx(series[series.index > day - offset][:day].dd.mdd())
    assert series.dd.ced(window=pd.offsets.BDay(20)) == approx(series.iloc[1:].dd.ced(window=20))
    with pytest.raises(DrawdownError, match="span"):
        series.dd.ced(window=pd.DateOffset(month=6))

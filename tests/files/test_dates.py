"""The cells of a file: dates in every form, and the marks for gaps."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date

import pdrawdown
from pdrawdown import DataError
from pdrawdown._dates.cells import CLOCK, is_date
from pdrawdown._dates.integer_dates import read_numeric_dates
from pdrawdown._dates.month_names import month_readings
from pdrawdown._dates.text_dates import looks_like_date, named_period, parse_dates
from pdrawdown._files.numbers import shape_of

LANGUAGES = "en en_GB de de_AT fr es pt it nl ro sv da nb fi pl cs sk hr hu ru uk el tr lt lv"
DAYS = pd.date_range("2019-01-01", periods=40, freq="11D")
MONTHS = pd.date_range("1998-01-31", periods=36, freq="ME")
QUARTERS = pd.date_range("1998-03-31", periods=12, freq="QE")


def read(labels, **options):
    rows = "".join(f"{label}\t{row + 0.5}\n" for row, label in enumerate(labels))
    return pdrawdown.read(io.StringIO("Date\tClose\n" + rows), **options)


def check(labels, dates):
    table = read(labels)
    assert list(table.index) == sorted(dates)
    assert list(table["Close"]) == list(np.argsort(dates) + 0.5)


@pytest.mark.parametrize("language", [*LANGUAGES.split(), "zh", "ja", "ko"])
def test_dates_in_any_language(language):
    for form in ("long", "full", "d MMM y"):
        check([format_date(day, form, language) for day in DAYS], DAYS)
    for form in ("LLLL y", "MMM-yy"):
        check([format_date(day, form, language) for day in MONTHS], MONTHS)


def test_names_without_accents_or_dots():
    names = "JANV fevr Mars avr mai juin Juill aout sept oct nov dec"
    check([f"{name} 1998" for name in names.split()], MONTHS[:12])
    assert [month_readings([name]) for name in ("Mrz", "十月", "YTD")] == [[(3,)], [(10,)], []]


def test_the_column_settles_the_language():
    check(["listopad 1998", "prosinec 1998"], MONTHS[10:12])
    check(["listopad 1998", "studeni 1998"], MONTHS[9:11])
    assert sorted(month_readings(["listopad"])) == [(10,), (11,)]
    for labels in (["listopad 1998", "listopad 1999"], ["janvier 1998", "Februar 1998"]):
        with pytest.raises(DataError, match="one language"):
            read(labels)


def test_a_subtotal_is_no_date():
    labels = ["30 Jan 2020", "31 Jan 2020", "Total Jan 2020", "3 Feb 2020"]
    assert list(read(labels)["Close"]) == [0.5, 1.5, 3.5]


def test_english_needs_no_babel():
    code = (
        "import sys, pdrawdown;"
        "pdrawdown.read('Date;Close\\nMon, 6 Jan 2020;1\\nTue, 7 Jan 2020;2\\n');"
        "assert 'babel' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    "form", ["{0:%Y}年{0:%m}月{0:%d}日", "{:%Y/%m/%d} (月)", "{:%Y. %m. %d.}", "Mo, {:%d.%m.%Y}"]
)
def test_days(form):
    check([form.format(day) for day in DAYS], DAYS)


def test_japanese_eras():
    dates = pd.to_datetime(["2019-04-26", "2019-05-07"])
    check(["平成31年4月26日", "令和元年5月7日"], dates)
    check(["H31.4.26", "R1.5.7"], dates)


@pytest.mark.parametrize(
    "form",
    [
        *("{y}K{q}", "{y}-T{q}", "T{q} {y}", "{q}Q{s:02}", "Q{q} '{s:02}", "{y}:{q}", "{y}:0{q}"),
        *("{y}.{q}", "{y}-{q}", "{y}:Q{q}", "{q}. Quartal {y}", "{y}年第{q}季度", "{y} {q}Q"),
    ],
)
def test_quarters(form):
    labels = [form.format(y=day.year, s=day.year % 100, q=day.quarter) for day in QUARTERS]
    check(labels, QUARTERS)
    check(labels[::-1], QUARTERS[::-1])


@pytest.mark.parametrize(
    "form",
    ["{y}.{m:02}", "{y}.{m}", "{y},{m:02}", "{y}:{m}", "{y}M{m}", "{y}年{m}月", "{y}년 {m}월"],
)
def test_months(form):
    labels = [form.format(y=day.year, m=day.month) for day in MONTHS]
    check(labels, MONTHS)
    if form[3] in ".,":  # As numbers, which lose October's zero.
        check([label.removesuffix("0") for label in labels], MONTHS)
        check([label.removesuffix("0") for label in labels[::-1]], MONTHS[::-1])


@pytest.mark.parametrize(
    "labels",
    [
        ["1992:1", "1992:2", "1992:3"],
        ["1992:1", "1992:2", "1993:1", "1993:2"],
        ["1850.5", "1851.2", "1849.1"],
        *([f"{1871 + (n + 0.5) / 12:.{places}f}" for n in range(30)] for places in (2, 3)),
        [f"{1871 + n / 4}" for n in range(30)],
        [f"{1871 + n / 10:.1f}" for n in range(30)],
    ],
)
def test_unclear_numbers_are_refused(labels):
    with pytest.raises(DataError) as error:
        read(labels)
    assert "remove" not in str(error.value)


@pytest.mark.parametrize("form", ["%b-%y", "%d-%b-%y", "%m/%d/%y"])
@pytest.mark.parametrize("years", [("1968", "2025"), ("1940", "1965"), ("1871", "2024")])
def test_the_order_settles_two_digit_years(form, years):
    dates = pd.date_range(*years, freq="ME")
    check(dates.strftime(form), dates)
    check(dates[::-1].strftime(form), dates[::-1])


def test_histories_one_below_another_share_their_years():
    dates = pd.date_range("1968", "2025", freq="ME")
    assert list(read([*dates.strftime("%b-%y")] * 2).index) == list(dates.repeat(2))
    with pytest.raises(DataError, match="century.*four digits"):
        read(["Jan-68", "Jan-20", "Jan-90", "Jan-21"])


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%b %Y", "%Y.%m"])
@pytest.mark.parametrize("years", [("1890", "1902"), ("1899", "1910")])
def test_text_before_1900_above_date_cells(form, years):
    dates = pd.date_range(*years, freq="ME")
    check([day.strftime(form if day.year < 1900 else "%Y-%m-%d") for day in dates], dates)


def test_days_below_months_keep_their_dates():
    dates = pd.to_datetime(["1899-11-30", "1899-12-31", "1900-01-02", "1900-01-03"])
    check(["Nov 1899", "Dec 1899", "1900-01-02", "1900-01-03"], dates)


def test_half_converted_dates_are_refused_with_a_safe_cure():
    labels = [day.strftime("%d/%m/%Y" if day.day > 12 else "%Y-%d-%m") for day in DAYS]
    with pytest.raises(DataError, match="swapped.*Export"):
        read(labels)


def test_days_from_1904():
    dates = read_numeric_dates(["43860", "43861.5"], counts_days_from_1904=True)
    assert list(dates) == list(pd.Timestamp("1904-01-01") + pd.to_timedelta([43860, 43861.5], "D"))


@pytest.mark.parametrize(
    ("frequency", "midnight_in", "written_in"),
    [
        ("B", "Etc/GMT-2", "Europe/Berlin"),
        ("D", "Etc/GMT-2", "Europe/Berlin"),
        ("B", "Europe/Athens", "UTC"),
        ("D", "Europe/London", "UTC"),
    ],
)
def test_daily_bars_that_start_the_evening_before(frequency, midnight_in, written_in):
    dates = pd.date_range("2021-01-04", "2021-12-31", freq=frequency)
    check(dates.tz_localize(midnight_in).tz_convert(written_in).astype(str), dates)


@pytest.mark.parametrize("frequency", ["B", "D"])
def test_closing_times_and_intraday_bars_stay(frequency):
    dates = pd.date_range("2021-01-04", "2021-12-31", freq=frequency)
    closes = (dates + pd.Timedelta(hours=17)).tz_localize("America/New_York").tz_convert("UTC")
    check(closes.astype(str), dates)
    hours = pd.date_range("2021-01-03 23:00", periods=3, freq="h", tz="UTC")
    check(hours.astype(str), hours)


def test_one_midnight_moves_no_closing_time():
    times = pd.bdate_range("2021-01-04 23:00", periods=20, normalize=False)
    times = times.insert(0, pd.Timestamp("2021-01-01"))
    check(times.astype(str), times)


def test_east_asian_years_and_afternoons():
    check(["2020年", "2021年"], pd.to_datetime(["2020-12-31", "2021-12-31"]))
    times = pd.to_datetime(["2024-01-05 09:30", "2024-01-05 15:30"])
    check(["2024. 1. 5. 오전 9:30:00", "2024. 1. 5. 오후 3:30:00"], times)
    check(["2024/1/5 上午 09:30", "2024/1/5 下午 03:30"], times)


def test_two_digit_years_may_run_a_little_ahead():
    year = pd.Timestamp.today().year
    dates = pd.date_range(str(year - 20), str(year + 6), freq="ME")
    check(dates.strftime("%b-%y"), dates)
    with pytest.raises(DataError, match="century"):
        read(dates[-48:].strftime("%b-%y"))


def test_indexes_in_memory():
    returns = pd.Series(np.random.default_rng(0).normal(0, 0.03, len(MONTHS)), MONTHS)
    french = [format_date(day, "MMM yy", "fr") for day in MONTHS]
    for labels in (french, MONTHS.year + MONTHS.month / 100):
        newest_first = returns.set_axis(labels).iloc[::-1].dd(kind="returns")
        assert newest_first.drawdown().sort_values().tolist() == sorted(returns.dd.drawdown())


@pytest.mark.parametrize(
    "mark",
    [
        *("…", "#N/A Invalid Security", "#N/A Requesting Data...", ":", ": c", "#WERT!", "#N/B"),
        *(
            "$$ER: E100,NO WORLDSCOPE DATA FOR THIS CODE",
            "#¡DIV/0!",
            "#\u041d/\u0414",
            "#NOM?",
            "Err:502",
        ),
    ],
)
def test_gaps(mark):
    table = pdrawdown.read(f"Date\tA\n2020-01-01\t1.5\n2020-01-02\t{mark}\n2020-01-03\t2\n")
    np.testing.assert_array_equal(table["A"], [1.5, np.nan, 2])


@pytest.mark.parametrize("filler", [" ", "9", "a", "-", ",", "9 ", ".9"])
def test_long_cells_are_turned_down(filler):
    for start in ("", "2024", "$", "(1", "#", "Jan", "2024-01-31 10:00:00."):
        text = f"{start}{filler * 100_000}x y"
        assert not shape_of(text).marks
        assert not CLOCK.fullmatch(text)
        assert is_date(text) == looks_like_date(text)
        assert named_period(text) is None and not month_readings([text])
        times = parse_dates(["30/01/2024", "31/01/2024", text]).wall
        assert times.isna().tolist() == [False, False, True]

import numpy as np
import pandas as pd
import pytest

from pdrawdown import DataError, read

from .test_ticks import DAY, KINDS, scaled


def listed(dd):
    found = dd.audit()
    assert found.columns.tolist() == ["column", "date", "finding", "detail"]
    return [(str(date)[:10], finding) for date, finding in zip(found["date"], found["finding"])]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("factor", "rows", "finding"),
    [
        *[(factor, 9999, "split") for factor in (1 / 2, 1 / 4, 10, 0.01)],
        *[(factor, rows, "spike") for factor in (0.01, 100, 1 / 3) for rows in (1, 5)],
    ],
)
def test_spikes_and_splits(prices, kind, factor, rows, finding):
    assert listed(KINDS[kind](scaled(prices, factor, rows)).dd(kind)) == [(DAY, finding)]


def test_clean_data_has_no_findings(sp500, prices):
    for kind, convert in KINDS.items():
        assert listed(convert(prices).dd(kind)) == []
    monthly = prices.resample("ME").last()
    joined = pd.concat([prices, monthly, prices.resample("W").last()], axis=1, sort=True)
    mixed = pd.concat([monthly[:"2003"], prices["2004":]])
    for data in (joined, mixed, joined.reset_index(drop=True), prices[:1], prices[:0]):
        assert listed(data.dd(kind="prices")) == []
    assert listed(sp500.dd.high_low()) == listed(prices.diff().dd(kind="pnl")) == []
    assert listed(scaled(prices, 0.4, 9999).dd(kind="prices")) == []
    assert listed(scaled(prices, 0, 9999).dd(kind="prices")) == []


@pytest.mark.parametrize("kind", ["prices", "levels"])
def test_stale_values_and_gaps(prices, kind):
    prices[DAY:"2005-03-07"] = prices["2005-02-28"]
    prices["2010-06-01":"2010-06-14"] = np.nan
    for data in (prices, prices.dropna(), prices.iloc[::-1]):
        found = listed(data.dd(kind, missing="raise"))
        assert found == [(DAY, "stale"), ("2010-05-28", "gap")]


def test_a_missing_month_and_a_hole_in_a_session(prices, data_file):
    monthly = prices.resample("ME").last().drop(pd.Timestamp("2005-03-31"))
    assert listed(monthly.dd(kind="prices")) == [("2005-02-28", "gap")]
    bars = read(data_file("intraday_spy_5min.csv"))
    assert listed(bars.drop(bars.index[10:40]).dd(kind="prices")) == [("2025-05-12", "gap")]


def test_smoothed_returns(returns):
    monthly = returns.dd.resample("ME")
    found = pd.DataFrame({"true": monthly, "fund": monthly.ewm(alpha=0.4).mean()}).dd.audit()
    assert found[["column", "finding"]].to_numpy().tolist() == [["fund", "smoothed"]]


def test_what_other_methods_refuse_is_listed(sp500, prices):
    for value in (0, np.inf):
        assert listed(scaled(prices, value).dd(kind="prices")) == [(DAY, "spike")]
    found = sp500.assign(Low=scaled(sp500["Low"], 100)).dd.high_low().audit()
    assert found[["column", "finding"]].to_numpy().tolist() == [["Low", "spike"]]
    with pytest.raises(DataError, match="looks like prices"):
        prices.dd.audit()


def test_a_spike_in_money(prices):
    faulty = scaled(prices, 0.01)
    assert listed(faulty.dd(kind="levels")) == [(DAY, "spike")]
    assert listed(faulty.diff().dd(kind="pnl")) == [(DAY, "spike")]


@pytest.mark.slow
def test_the_report_shows_the_audit(prices, tmp_path):
    faulty = scaled(prices, 1 / 4, 9999)["2005-01":"2005-04"]
    page = faulty.dd(kind="prices").report(tmp_path / "r.html", seed=0).read_text("utf-8")
    assert "share split, but is taken as real: Close on 1 Mar 2005" in page.split("<main>")[0]


@pytest.mark.parametrize(
    ("name", "kind", "findings"),
    [
        ("alternatives_daily", "prices", {"stale": 2}),  # Bitcoin's first year.
        ("crypto_daily", "prices", {"split": 1}),  # A real rise by 1.93.
        ("edhec_monthly", "returns", {"smoothed": 9}),
        ("etfs_daily", "prices", {}),
        ("french_10_industries_daily", "percent", {}),
        ("french_factors_daily", "percent", {}),
        ("funds_daily", "prices", {}),
        ("futures_daily", "prices", {"gap": 2}),  # The euro lacks the end of two years.
        ("hedge_funds_monthly", "returns", {"smoothed": 10}),
        ("intraday_spy_5min", "prices", {}),
        ("managers_monthly", "returns", {}),
        ("nikkei225_export", "prices", {}),
        ("rates_and_prices", "prices", {"smoothed": 1, "gap": 1, "stale": 1, "split": 1}),  # Rates.
        ("stocks_daily", "prices", {"stale": 1, "split": 1}),  # A real rise by 2.02.
        ("strategies_daily", "returns", {}),
        ("world_daily", "prices", {}),
    ],
)
def test_real_data_never_warns_and_has_few_findings(data_file, name, kind, findings):
    table = read(data_file(f"{name}.csv")).drop(columns=["Vol.", "Change %"], errors="ignore")
    dd = table.dd(kind)
    assert dd.mdd().notna().all() and dd.to_returns().dd.mdd().notna().all()
    assert dd.audit()["finding"].value_counts().to_dict() == findings


@pytest.mark.parametrize("filled", [False, True])
def test_a_yearly_holiday_is_told_from_one_stop_of_the_same_length(filled):
    days = pd.bdate_range("2000", "2020")
    closed = ((days.month == 2) & (days.day < 15)) | (
        (days >= "2010-07-01") & (days < "2010-07-15")
    )
    steps = pd.Series(np.random.default_rng(0).normal(0, 0.01, len(days)), days)
    found = listed((steps.mask(closed, 0) if filled else steps[~closed]).dd)
    assert found == ([("2010-07-01", "stale")] if filled else [("2010-06-30", "gap")])

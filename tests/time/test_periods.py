import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from pdrawdown import DrawdownError, DrawdownWarning, datasets


def test_a_weekend_or_a_holiday_uncovers_no_period(prices, returns):
    panel, year = datasets.panel(), {"2018": ("2017-12-31", "2018-12-31")}
    expected = 1 - (1 + panel.loc["2018"].mean(axis=1)).prod()
    for table in (panel, panel.loc["2018"], panel.dd.resample("MS")[["Oil"]]):
        assert table.dd.attribution(periods=year).index.tolist() == ["2018"]
    assert panel.dd.attribution(periods=year).sum(axis=1).item() == approx(expected)
    assert len(prices["2018":].dd(kind="prices").stress(year)) == 1
    fridays = {"2017": ("2016-12-30", "2017-12-29")}
    for rule in ("ME", "BME", "MS", "W"):
        found = returns.dd.resample(rule).dd.stress(fridays)["return"].item()
        assert found == approx((1 + returns["2017":"2017"]).prod() - 1)


def test_a_period_that_is_left_out_is_named(returns, panel):
    for period in [
        ("2013", "2019-01-15"),
        ("1998-12-15", "2000"),
        ("2030", "2031"),
        ("2030", None),
    ]:
        with pytest.warns(DrawdownWarning, match="does not cover the period 'mine'"):
            assert returns.dd.stress({"mine": period, "all": (None, None)}).index == ["all"]
    with pytest.warns(DrawdownWarning, match="No row ends within the period 'days'"):
        returns.dd.resample("ME").dd.stress({"days": ("2008-10-03", "2008-10-10")})
    young = panel.assign(b=panel["b"]["2016-06":], c=panel["c"]["2016-09":])
    with pytest.warns(DrawdownWarning, match="Columns 'b', 'c'.*'2016'") as caught:
        young.dd.stress({"2016": ("2015", "2016")})
    assert len(caught) == 1
    assert len(datasets.panel().dd.attribution(periods=datasets.crises())) == 4


def test_open_ends(prices, returns):
    for dd in (returns.dd, prices.dd(kind="prices")):
        table = dd.stress({"since": ("2013-01-01", None), "all": (None, None)})
        assert table.loc["since", ["return", "mdd"]].tolist() == approx([0.7577, 0.1978], abs=5e-5)
        assert table.loc["all", "mdd"] == approx(dd.mdd())
    numbered = returns.reset_index(drop=True).dd.stress({"late": (99, None)})
    assert numbered["mdd"].item() == approx(returns.iloc[100:].dd.mdd())


@pytest.mark.parametrize("rule", ["YE", "QS", "W"])
def test_a_rule_gives_each_of_its_periods(prices, returns, compound, rule):
    bins = returns.resample(rule)
    mdds = bins.apply(lambda own: own.dd(compound=compound).mdd())
    for dd in (returns.dd(compound=compound), prices.dd(kind="prices", compound=compound)):
        table = dd.stress(rule)
        assert table.index.equals(mdds.index)
        assert_allclose(table["mdd"], mdds, atol=1e-12)
        assert_allclose(table["return"], returns.dd(compound=compound).resample(rule), atol=1e-12)


def test_attribution_by_year(panel):
    years = panel.dd.portfolio().dd.resample("YE")
    assert_allclose(panel.dd.attribution(periods="YE").sum(axis=1), -years)
    assert panel.dd.stress("YE").loc["b"].equals(panel["b"].dd.stress("YE"))
    with pytest.raises(DrawdownError, match="pandas frequency"):
        panel.dd.stress("yearly")


@pytest.mark.parametrize("freq", ["B", "D", "W"])
@pytest.mark.parametrize("share", [0.85, 0.8, 0.5])
def test_idle_days_count_as_time(freq, share):
    count = 40 if freq == "W" else 200
    rng, days = np.random.default_rng(1), pd.date_range("2024", periods=count, freq=freq)
    inner = rng.choice(np.arange(1, count - 1), round(share * count) - 2, replace=False)
    traded = pd.Series(rng.normal(1e-3, 1e-3, count), days).iloc[np.sort([0, *inner, count - 1])]
    filled = traded.reindex(days, fill_value=0.0)
    found, expected = (each.dd.summary(window=5)["annual_return"] for each in (traded, filled))
    assert found == approx(expected, abs=0.01)


def test_holidays_are_no_idle_days(returns):
    for start in range(0, 4800, 37):
        part = returns.iloc[start : start + 20 + start % 200]
        assert part.dd.calmar() == part.dd(periods_per_year=252).calmar()


@pytest.mark.parametrize("rule", ["YE", "QS", "2YE", "90D"])
@pytest.mark.parametrize("rows", [slice(None), np.r_[:30, -30:0]], ids=["whole", "ends"])
@pytest.mark.filterwarnings("ignore::pdrawdown.DrawdownWarning")
def test_rules_cut_nanosecond_dates_that_span_centuries(rule, rows):
    dates = pd.date_range("1677-10", "2262-04", freq="ME", unit="us")[rows]
    table = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (len(dates), 2)), dates)
    fine = table.set_axis(dates.as_unit("ns"))
    expected = (1 + table[0]).resample(rule).prod(min_count=1).dropna() - 1
    assert_allclose(fine[0].dd.stress(rule)["return"], expected, atol=1e-12)
    assert_allclose(fine[0].dd.resample(rule), expected, atol=1e-12)
    levels = (1 + fine[0]).cumprod()
    assert_allclose(levels.dd(kind="prices").resample(rule)[-5:], (1 + expected).cumprod()[-5:])
    assert_allclose(*(each.dd.portfolio([0.5, 0.5], rebalance=rule) for each in (fine, table)))


def test_centuries_of_nanoseconds_measure_as_microseconds_do():
    years = pd.date_range("1700", "2200", freq="YE", unit="us")
    coarse = pd.Series(np.random.default_rng(0).normal(-0.01, 0.05, len(years)), years)
    fine = coarse.set_axis(years.as_unit("ns"))
    assert fine.dd.ced(window="105000D") == coarse.dd.ced(window="105000D")
    assert fine.dd.episodes()["elapsed"].equals(coarse.dd.episodes()["elapsed"])

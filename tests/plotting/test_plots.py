import itertools
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import dates, pyplot
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose
from pytest import approx

from pdrawdown import DataError, DrawdownError, DrawdownWarning, theory

QUICK = {"model": "brownian", "n_paths": 200, "seed": 0}
CHARTS = {
    "underwater": {},
    "episodes": {},
    "distribution": {"window": 12},
    "surface": {"windows": [6, 12, 24]},
    "rolling_ced": {"window": 12},
    "recovery": {},
    "bands": {"horizon": 12, **QUICK},
    "contributions": {"window": 12},
    "rolling_contributions": {"window": 12, "lookback": 60, "step": 20},
    "frontier": {"window": 12, "points": 3},
    "attribution": {},
}


def frame(columns, freq, names="Global Systematic Opportunities Fund {} Class A Accumulating"):
    rng = np.random.default_rng(columns)
    values = rng.normal(2e-3, 0.02, (240, 1)) + rng.normal(0, 0.01, (240, columns))
    index = pd.date_range("2001-01-01", periods=240, freq=freq)
    return pd.DataFrame(values, index, [names.format(number) for number in range(columns)])


def texts(ax):
    """Return the text that is drawn, as artists."""
    ax.figure.canvas.draw()
    found = [ax.title, *ax.texts, *(ax.get_legend().get_texts() if ax.get_legend() else [])]
    for axis in (ax.xaxis, ax.yaxis):
        low, high = sorted(axis.get_view_interval())
        ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels())
        found += [axis.label, axis.offsetText, *(text for at, text in ticks if low <= at <= high)]
    return [each for each in found if each.get_text()]


def rows(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("chart", CHARTS)
@pytest.mark.parametrize(("columns", "freq"), [(1, "min"), (10, "ME"), (50, "B")])
@pytest.mark.slow
def test_no_text_overlaps_or_is_clipped(chart, columns, freq):
    ax = getattr(frame(columns, freq).dd(periods_per_year=12).plot, chart)(**CHARTS[chart])
    boxes = [(text, text.get_window_extent()) for text in texts(ax)]
    page = ax.figure.bbox.padded(1)
    assert [t for t, box in boxes if not (page.contains(*box.p0) and page.contains(*box.p1))] == []
    pairs = itertools.combinations(boxes, 2)
    assert [(a, b) for (a, one), (b, other) in pairs if one.padded(-1).overlaps(other)] == []
    assert ax.bbox.width > 0.5 * page.width and ax.bbox.height > 0.5 * page.height


@pytest.mark.parametrize("chart", CHARTS)
def test_charts_use_the_given_axes_and_keep_names_as_text(chart, monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: pytest.fail("show was called"))
    data = frame(2, "B").set_axis([r"$\broken{$", "_hidden"], axis=1)
    given, style = pyplot.figure().gca(), dict(matplotlib.rcParams)
    assert getattr(data.dd.plot, chart)(**CHARTS[chart], ax=given) is given
    assert set(data.columns) <= {text.get_text() for text in texts(given)}
    assert dict(matplotlib.rcParams) == style and len(pyplot.get_fignums()) == 1


def test_importing_loads_no_matplotlib():
    code = "import sys, pandas, pdrawdown; pandas.Series([.1]).dd.plot; print(*sys.modules)"
    assert "matplotlib" not in subprocess.check_output([sys.executable, "-c", code], text=True)


def test_underwater_points_down_in_the_data_s_unit(returns):
    ax = returns.dd.plot.underwater()
    assert_allclose(ax.lines[0].get_ydata(), -returns.dd.drawdown())
    assert_allclose(ax.lines[0].get_xydata()[:, 0], dates.date2num(returns.index))
    assert ax.yaxis.get_major_formatter()(-0.2).endswith("20%")
    money = (1e6 * returns).dd(kind="pnl").plot.underwater()
    assert money.yaxis.get_major_formatter()(-2e5).endswith("200,000")


@pytest.mark.parametrize(
    "relabel",
    [
        lambda index: index.strftime("%m/%d/%Y"),
        lambda index: index.strftime("%Y%m%d").astype(int),
        lambda index: index.to_period("D"),
        lambda index: index.tz_localize("UTC"),
    ],
)
def test_dates_of_every_form_are_real_dates(returns, relabel):
    line = returns.set_axis(relabel(returns.index)).dd.plot.underwater().lines[0]
    assert_allclose(line.get_xydata()[:, 0], dates.date2num(returns.index))


def test_thinning_keeps_every_trough():
    prices = pd.Series(100.0, pd.date_range("2020-01-01", periods=1_000_003, freq="min"))
    crashes = np.linspace(1, len(prices) - 1, 900).astype(int)
    prices.iloc[crashes] = np.random.default_rng(0).uniform(50, 99, 900)
    drawn = prices.dd(kind="prices").plot.underwater().lines[0].get_ydata()
    assert len(drawn) < 10_000
    assert_allclose(drawn[drawn < 0], prices.iloc[crashes] / 100 - 1)


def test_episodes_shade_fall_and_recovery_apart():
    ax = pd.Series([100, 110, 99, 105, 110, 120, 90, 95]).dd(kind="prices").plot.episodes()
    spans = [
        sorted(tuple(path.get_extents().intervalx) for path in phase.get_paths())
        for phase in ax.collections
    ]
    assert spans == [[(1, 2), (5, 6)], [(2, 4)], [(6, 7)]]
    assert [text.get_text() for text in ax.texts] == ["25.0%", "10.0%"]


def test_distribution_marks_the_threshold_and_ced(returns):
    ax = returns.dd.plot.distribution(60, alpha=0.9, gev=True)
    marks = [line.get_xdata()[0] for line in ax.lines[:2]]
    assert marks == approx([returns.dd.threshold(0.9, 60), returns.dd.ced(0.9, 60)])
    assert legend(ax)[0] == "worst 10%" and legend(ax)[-1].startswith("GEV")


def test_recovery_marks_open_episodes():
    ax = pd.Series([100, 90, 95, 100, 80, 85]).dd(kind="prices").plot.recovery()
    assert_allclose([line.get_xydata()[0] for line in ax.lines], [[0.1, 2], [0.2, 1]])
    windows = pd.Series([100, 90, 95, 100, 80, 85]).dd(kind="prices").plot.recovery(0.1, window=3)
    assert_allclose([line.get_xydata() for line in windows.lines], [[[0.1, 2]], [[0.2, 1]]])


def test_a_hedge_is_stacked_below_zero(panel):
    hedged, options = panel.assign(c=-0.5 * panel["a"]), {"lookback": 300, "step": 50}
    table, ax = hedged.dd.rolling_contributions(**options), hedged.dd.plot
    reach = ax.rolling_contributions(**options).dataLim.intervaly
    assert reach == approx([table["c"].min(), 1 - table["c"].min()]) and reach[0] < 0


def test_the_frontier_does_without_parity(panel):
    with pytest.warns(DrawdownWarning, match="no parity"):
        ax = panel.assign(cash=1e-5).dd.plot.frontier(points=3)
    assert legend(ax) == ["frontier", "a", "b", "c", "cash"]
    assert ax.lines[1].get_xydata()[0] == approx([panel["a"].dd.ced(), 252 * panel["a"].mean()])


def test_bands_with_what_followed(returns, panel):
    later = returns.loc["2018":].dd.drawdown()
    ax = returns.loc[:"2017"].dd.plot.bands(40, realised=later, **QUICK)
    assert_allclose(ax.lines[-1].get_xydata(), np.c_[1:41, later.cummax().iloc[:40]])
    ax = panel.dd.plot.bands(40, realised=panel.dd.drawdown().iloc[:, ::-1], **QUICK)
    assert_allclose(ax.lines[-1].get_xdata(), panel.iloc[:40].dd.mdd()[rows(ax)])
    with pytest.raises(DataError, match="no depths"):
        returns.dd.plot.bands(realised=returns)
    with pytest.raises(DataError, match="horizon=30"):
        panel.dd.plot.bands(realised=panel.iloc[:30].dd.drawdown())


@pytest.mark.parametrize("chart", list(CHARTS)[:6])
@pytest.mark.parametrize("last", [0.01, -1.0])
def test_no_drawdown_and_ruin_can_be_drawn(chart, last):
    ax = getattr(pd.Series([0.01] * 30 + [last]).dd.plot, chart)(**CHARTS[chart])
    assert texts(ax) and np.isfinite(ax.viewLim.bounds).all()


@pytest.mark.parametrize("chart", list(CHARTS)[:7])
def test_an_empty_column_is_named_and_the_rest_drawn(chart):
    with pytest.warns(DrawdownWarning, match="empty"):
        ax = getattr(frame(2, "B", "f{}").assign(empty=np.nan).dd.plot, chart)(**CHARTS[chart])
    assert {"f0", "f1"} <= {text.get_text() for text in texts(ax)}


def test_an_empty_chart_does_not_deny_a_drawdown(returns, panel):
    assert (
        returns.dd.plot.episodes(min_depth=0.9)
        .get_title()
        .endswith("No episodes of at least 90.0%")
    )
    with pytest.warns(DrawdownWarning, match="too short"):
        ax = panel.dd.plot.rolling_ced(window=1000)
    assert [text.get_text() for text in ax.texts] == ["Too little data"]


@pytest.mark.slow
def test_results_draw_themselves(returns, panel):
    test = returns.dd.backtest_bands(**QUICK)
    assert f"95% band: {test.summary()['breaches'].iloc[0]} of 144 beyond" in legend(test.plot())
    parity = panel.dd.ced_parity()
    widths = [bar.get_width() for bar in parity.plot().patches]
    assert sorted(widths) == approx(sorted([*parity.weights, 1 / 3, 1 / 3, 1 / 3]))
    walk = panel.dd.walk_forward("equal", lookback=250)
    assert walk.plot().dataLim.intervalx[1] == dates.date2num(panel.index[-1])
    assert len(theory.brownian_mdd([0, 0.1], 0.2, 1).plot().get_yticks()) == 2
    assert all("<table" in each._repr_html_() for each in (test, parity, walk))


def test_rows_are_sorted_by_risk_and_show_their_figures():
    data = frame(20, "B", "f{}") * np.random.default_rng(0).uniform(0.2, 2, 20)
    dd, deepest = data.dd, data.dd.mdd().sort_values(ascending=False)
    heat = dd.plot.underwater()
    assert rows(heat) == rows(dd.plot.episodes()) == list(deepest.index) and not heat.lines
    assert_allclose(heat.collections[0].get_array().max(axis=1), deepest)
    ceds = dd.ced(window=12).sort_values(ascending=False)
    for ax in (dd.plot.distribution(12), dd.plot.surface([0.95], [12])):
        assert rows(ax) == list(ceds.index)
        assert [text.get_text() for text in ax.texts] == [f"{each:.1%}" for each in ceds]
    named = {text.get_text() for text in texts(dd.plot.frontier(window=12, points=3))}
    assert named >= set(data.columns)
    assert len(rows(dd.min_ced(window=12).plot())) == (dd.min_ced(window=12).weights > 5e-5).sum()


def test_an_episode_hangs_as_far_as_it_is_deep():
    prices = pd.DataFrame({"calm": [100, 97, 100], "wild": [100, 55, 100]})
    wedges = prices.dd(kind="prices").plot.episodes().collections[::3]
    wild, calm = (each.get_paths()[0].get_extents().height for each in wedges)
    assert wild / calm == approx(45 / 3)


def test_an_asset_keeps_its_colour():
    def colours(ax):
        handles = ax.get_legend().legend_handles
        found = (getattr(each, "get_facecolor", None) or each.get_color for each in handles)
        return {name: to_hex(get()) for name, get in zip(legend(ax), found) if name in data}

    data = frame(20, "B", "f{}") * np.random.default_rng(0).uniform(0.2, 2, 20)
    one = colours(data.dd.plot.recovery())
    other = colours(data.dd.plot.attribution(1 / data.std() ** 0.9 / 1000))
    assert list(one) != list(other) and len(set(one.values())) == 8
    assert {one[name] == other[name] for name in one.keys() & other.keys()} == {True}


def test_a_time_is_drawn_and_called_a_time():
    ax = theory.time_since_peak(0.1, 0.2).plot()
    outline = ax.collections[0].get_paths()[0].vertices
    assert outline[np.abs(outline[:, 0] - 2) < 0.1, 1].max() > 0.1
    assert "CED" not in " ".join(legend(ax)) and ax.get_title().startswith("The time since")


def test_axes_count_months(returns):
    dd = returns.dd.resample("ME").dd
    assert dd.plot.bands(12, **QUICK).get_xlabel() == "months ahead"
    assert dd.plot.recovery().get_ylabel().startswith("months")


def test_several_axes_are_refused(returns):
    with pytest.raises(DrawdownError, match="one matplotlib Axes"):
        returns.dd.plot.underwater(ax=pyplot.subplots(2)[1])

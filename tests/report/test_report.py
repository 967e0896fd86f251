import base64
import html
import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from pdrawdown import DrawdownError, datasets

NAMES = ["<script>alert(1)</script>", "a & b", "$x_1$"]
WEIGHTS = [0.5, 0.3, 0.2]
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
# Headless windows have a least width, so the phone is a frame within one.
PHONE = """<iframe src="report.html" style="border: 0; width: 360px; height: 20000px"></iframe>
<script>onload = () => {
  const page = frames[0].document, all = query => [...page.querySelectorAll(query)];
  document.title = JSON.stringify({
    overflowing: all("html, .wide").filter(each => each.scrollWidth > each.clientWidth).length,
    pictures: all("img").filter(each => each.naturalWidth > 0 && each.width > 300).length,
    scripts: page.scripts.length,
    requests: frames[0].performance.getEntriesByType("resource").length,
  });
};</script>"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    data, path = datasets.panel().set_axis(NAMES, axis=1), tmp_path_factory.mktemp("report")
    return data.dd.report(path / "report.html", weights=WEIGHTS, title=NAMES[0], seed=0)


def words(path):
    return html.unescape(re.sub(r"<[^>]*>", "", path.read_text(encoding="utf-8")))


@pytest.mark.slow
def test_the_figures_are_those_of_the_methods(report):
    panel, text = datasets.panel(), words(report)
    held = panel.dd.portfolio(WEIGHTS).dd
    figures = [
        held.mdd(),
        *held.ced_interval(seed=0),
        *held.forecast(seed=0).bands().iloc[-1],
        held.forecast(seed=0).recovery().iloc[-1],
        *held.stress()["return"].abs(),
        *panel.dd.attribution(WEIGHTS).iloc[0].abs(),
        panel.dd.portfolio(WEIGHTS).loc["2008"].dd.mdd(),
        (1 + panel.dd.portfolio(WEIGHTS).loc["2013"]).prod() - 1,
        *panel.dd.contributions(WEIGHTS)["fraction"],
        *panel.dd.ced_parity().weights,
    ]
    assert [each for each in figures if f"{each:.1%}" not in text] == []
    assert "could not be computed" not in text


def test_findings_and_weights_come_first(report):
    text = words(report)
    order = [
        "Conditional Expected Drawdown",
        "a & b 30.0%",
        "rebalanced every trading day",
        "Headline",
    ]
    assert sorted(order, key=text.index) == order and "periods" not in text
    longest = datasets.panel().dd.portfolio(WEIGHTS).dd.episodes()["length"].max()
    assert f"Longest episode{longest:,} trading days" in text


@pytest.mark.slow
def test_a_held_portfolio_of_prices_against_a_monthly_benchmark(tmp_path):
    panel = datasets.panel()
    prices, trading = (1 + panel).cumprod(), {"rebalance": "QE", "cost": 0.002}
    index = prices["NASDAQ"].groupby(prices.index.to_period("M")).last()
    dd, weights = prices.dd(kind="prices"), {"SP500": 0.6, "Oil": 0.3}
    text = words(dd.report(tmp_path / "r.html", weights=weights, benchmark=index, **trading))
    held, other = dd.portfolio(weights, **trading).dd, index.dd(kind="prices")
    for expected in (
        f"Maximum drawdown{held.mdd():.1%}",
        f"Relative CED{held.relative_to(other).dd.ced(window='6M'):.1%}",
        f"Drawdown beta{held.drawdown_beta(other, window='6M'):.2f}",
        "Cash 10.0%",
        "at the end of each quarter",
        "costs 0.2%",
    ):
        assert expected in text


@pytest.mark.slow
def test_monthly_data_takes_half_a_year_unless_told(returns, tmp_path):
    dd = returns.dd.resample("ME").dd
    text = words(dd.report(tmp_path / "r.html", seed=0))
    assert (
        "over half a year, to the nearest month: 6 months" in text
        and f"CED{dd.ced(window=6):.1%}" in text
    )
    assert "stretches of 125 months" in words(dd.report(tmp_path / "r.html", window=125))


def test_a_window_that_needs_dates_costs_only_its_own_sections(tmp_path):
    text = words(pd.Series([0.02, -0.01] * 10).dd.report(tmp_path / "r.html", window="182D"))
    assert "are not dates" in text and "Trough" in text


def test_names_stay_text_and_nothing_is_loaded(report):
    page = report.read_text(encoding="utf-8")
    assert "<script" not in page and all(name in words(report) for name in NAMES)
    assert not re.search(r'href=|url\(|@import|src="(?!data:)', page)
    picture = re.search(r'share of CED" src="[^,]*,([^"]*)', page)[1]
    chart = ElementTree.fromstring(base64.b64decode(picture))
    assert set(NAMES) <= set(chart.itertext())


@pytest.mark.skipif(BROWSER is None, reason="Chromium is not on the PATH")
@pytest.mark.slow
def test_it_fits_a_phone_and_prints(report, tmp_path):
    def browse(*arguments):
        flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
        flags += " disable-component-update disable-sync allow-file-access-from-files"
        flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
        command = [BROWSER, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}"]
        return subprocess.check_output([*command, *arguments], text=True, timeout=120)

    (phone := report.with_name("phone.html")).write_text(PHONE)
    seen = json.loads(re.search("<title>(.*)</title>", browse("--dump-dom", phone.as_uri()))[1])
    assert seen == {"overflowing": 0, "pictures": 10, "scripts": 0, "requests": 0}
    browse(f"--print-to-pdf={tmp_path / 'report.pdf'}", report.as_uri())
    assert 3 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 9


def test_a_section_that_fails_says_why_and_the_rest_appears(panel, tmp_path):
    style = dict(matplotlib.rcParams)
    text = words(panel.iloc[:30].assign(cash=0.0).dd.report(tmp_path / "r.html", window=5))
    assert "needs at least 36" in text and "Parity does not exist" in text
    assert "Share of CED" in text and "Trough" in text
    assert dict(matplotlib.rcParams) == style and not pyplot.get_fignums()


@pytest.mark.parametrize(
    ("dd", "expected"),
    [
        (pd.Series([0.01] * 3).dd, "no episodes"),
        (pd.Series([0.1, -1.0] + [0.01] * 200).dd, "ruined"),
        (pd.Series([5e4, -12345.0] * 70).dd(kind="pnl"), "12,345"),
        (datasets.sp500().iloc[:90].dd.high_low(), "highs to later lows"),
        (pd.DataFrame({"High": [10, 11], "Low": [9, 8]}).dd.high_low(), "set a new high, but"),
        (pd.DataFrame({"a": [-0.1, np.nan], "b": [np.nan, -0.2]}).dd, "20.0%"),
    ],
)
@pytest.mark.slow
def test_unusual_histories(dd, expected, tmp_path):
    assert expected in words(dd.report(tmp_path / "r.html", seed=0))


def test_a_failure_leaves_the_old_file_untouched(panel, prices, tmp_path, monkeypatch):
    (path := tmp_path / "r.html").write_text("old")
    for dd, options in [
        (prices.dd, {}),
        (panel.dd, {"alpha": 95}),
        (panel.dd, {"weights": {"unknown": 1}}),
        (panel["a"].dd, {"weights": [1]}),
        (panel["a"].dd, {"rebalance": "ME"}),
        (panel.dd, {"rebalance": "sometimes"}),
        (panel.dd, {"cost": -1}),
        (panel.dd, {"benchmark": "unknown"}),
    ]:
        with pytest.raises(DrawdownError):
            dd.report(path, **options)

    def full_disk(*arguments):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "replace", full_disk)
    with pytest.raises(OSError, match="No space"):
        panel["a"].iloc[:20].dd.report(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
    with pytest.raises(DrawdownError, match="does not exist"):
        panel.dd.report(tmp_path / "absent" / "r.html")

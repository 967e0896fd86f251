"""The pages in Chromium: the pointer, sorting, a phone and paper."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from pdrawdown import datasets

from .reading import mdd

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")]

NAMES = ["</script><img src=x onerror=alert(1)>", "a & b", "A fund with a very long name" * 3]
PANEL = datasets.panel().set_axis(NAMES, axis=1)
# Headless windows have a least width, so the page is a frame within one.
FRAME = """<iframe src="page.html" style="border: 0; width: {width}px; height: 900px"></iframe>
<script>onload = () => {{
  const page = frames[0].document, all = query => [...page.querySelectorAll(query)];
  document.title = JSON.stringify((() => {{ {script} }})());
}};</script>"""


@pytest.fixture
def browse(tmp_path):
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync allow-file-access-from-files"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [BROWSER, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}"]

    def run(page, script=None, width=1200):
        """Return what a script finds in a page or, without one, the sheets that it prints on."""
        (path := tmp_path / "page.html").write_text(page.html, encoding="utf-8")
        if script is None:
            printing = f"--print-to-pdf={tmp_path / 'page.pdf'}", path.as_uri()
            subprocess.run([*command, *printing], check=True, timeout=120)
            return len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes()))
        (frame := tmp_path / "frame.html").write_text(FRAME.format(width=width, script=script))
        seen = subprocess.check_output([*command, "--dump-dom", frame.as_uri()], timeout=120)
        return json.loads(html.unescape(re.search("<title>(.*)</title>", seen.decode())[1]))

    return run


@pytest.fixture(scope="module")
def report():
    return PANEL[NAMES[0]].dd.report(benchmark=PANEL[NAMES[1]], seed=0)


@pytest.fixture(scope="module")
def comparison():
    return PANEL.dd.compare(seed=0)


def test_the_pointer_shows_the_date_and_the_values(browse, report):
    point = """const [panels] = all(".panels"), [mark] = all(".mark"), [tip] = all(".tip");
      const box = panels.getBoundingClientRect(), hidden = tip.hidden;
      const event = new Event("pointermove");
      event.clientX = box.left + box.width * parseFloat(mark.style.left) / 100;
      panels.dispatchEvent(event);
      return [hidden, tip.hidden, all("img").length, [...tip.children].map(e => e.textContent)];"""
    *states, (date, ours, theirs) = browse(report, point)
    returns = PANEL.loc[:"2009-03-09", NAMES[0]]
    assert states == [True, False, 0] and date == "9 Mar 2009" and theirs.startswith("a & b ")
    assert ours == f"{NAMES[0]} {100 * (1 + returns).prod():.1f}, {mdd(returns):.1%} down"


def test_a_click_sorts_the_ranking(browse, comparison):
    click = """const head = all(".ranking th").find(each => each.textContent == "Sharpe ratio");
      const names = () => all(".ranking td:first-child").map(each => each.textContent);
      return [names(), (head.click(), names()), (head.click(), names())];"""
    ranking = comparison.tables["ranking"]
    by_sharpe = list(ranking["sharpe"].sort_values().index)
    assert browse(comparison, click) == [list(ranking.index), by_sharpe, by_sharpe[::-1]]


def test_the_pages_fit_a_phone_and_load_nothing(browse, report, comparison):
    look = """const root = page.documentElement;
      const requests = frames[0].performance.getEntriesByType("resource").length;
      return [root.scrollWidth - root.clientWidth, requests];"""
    assert browse(report, look, width=360) == browse(comparison, look, width=360) == [0, 0]


def test_a_series_prints_on_three_sheets_and_a_portfolio_on_four(browse, report):
    assert browse(report) <= 3
    assert browse(PANEL.dd.report(benchmark=NAMES[1], live_from="2015", seed=0)) <= 4

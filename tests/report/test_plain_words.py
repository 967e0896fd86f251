"""No code reaches a page, whatever goes wrong."""

import base64
import html
import re
import warnings
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from pdrawdown import DrawdownWarning, TooShortError, datasets
from pdrawdown._report.page import Section
from pdrawdown._warn import warn

CODE = re.compile(
    r"\w=|\w\(|[a-z]_[a-z]|\bdd\.|\b[Pp]ass \w"
    r"|garch|gjr|'auto'|\bnan\b|NaN|NaT|None\b|DataFrame|<\w"
)
PANEL = datasets.panel()["2007":"2008"]
DAILY = PANEL["SP500"]
MONTHLY = datasets.panel().dd.resample("ME")[-60:]


def visible(page, charts=True):
    """Return a page's text, and that in its charts."""
    body = re.sub(r"</?span[^>]*>", "", page.html[page.html.index("<body>") :])
    texts = [html.unescape(re.sub(r"<[^>]*>", " ", body))]
    for chart in re.findall(r'base64,([^"]*)', body) if charts else ():
        tree = ElementTree.fromstring(base64.b64decode(chart))
        texts += ["".join(each.itertext()) for each in tree.findall(".//{*}text")]
    return " ".join(" ".join(texts).split())


def with_a_bad_tick():
    prices = (1 + DAILY[:30]).cumprod()
    return prices.where(prices.index != prices.index[9], prices * 100).dd(kind="prices")


AWKWARD = {
    "two returns": lambda: DAILY[:2].dd.report(),
    "a short monthly fund": lambda: MONTHLY["Oil"][:30].dd.report(),
    "a daily window on months": lambda: MONTHLY["Oil"][:30].dd.report(window=125),
    "too long a span": lambda: DAILY[:30].dd.report(window="1Y"),
    "no dates": lambda: DAILY[:30].reset_index(drop=True).dd.report(window="6M"),
    "constant": lambda: (0 * DAILY[:50] + 0.001).dd.report(window=5),
    "mostly flat": lambda: DAILY[:120].where(np.arange(120) % 40 == 0, 0).dd.report(window=5),
    "newest first": lambda: DAILY[:30][::-1].dd.report(),
    "repeated dates": lambda: pd.concat([DAILY[:10], DAILY[9:20]]).dd.report(),
    "gaps": lambda: DAILY[:30].mask(np.arange(30) % 9 > 6).dd.report(),
    "smoothed": lambda: DAILY[:200].rolling(9).mean().dd.report(window=500),
    "a bad tick": lambda: with_a_bad_tick().report(),
    "no closes": lambda: datasets.sp500()[["High", "Low"]][:50].dd.high_low().report(window=5),
    "money": lambda: (1e4 * PANEL[:30]).dd(kind="pnl").report(rebalance="ME", window=5),
    "ruin": lambda: PANEL[:30].dd.report(weights=[100, 0, 0], window=5, rebalance="SME"),
    "a late start": lambda: PANEL[:30].assign(Oil=PANEL["Oil"][20:]).dd.report(window=15),
    "a schedule": lambda: PANEL[:30].dd.report(weights=0 * PANEL[:30:9] + 0.3, window=5),
    "short rates": lambda: PANEL[:30].dd.report(weights=0.2, cash=0 * DAILY[:9] + 0.04),
    "a benchmark apart": lambda: DAILY[:30].dd.report(benchmark=DAILY[99:]),
    "a short benchmark": lambda: DAILY[:30].dd.report(benchmark=PANEL["Oil"][9:20], window=15),
    "a flat benchmark": lambda: DAILY[:30].dd.report(benchmark=0 * DAILY, window=5),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_inputs_give_pages_without_code(case):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DrawdownWarning)
        text = visible(AWKWARD[case]())
    assert [text[max(each.start() - 60, 0) : each.end() + 30] for each in CODE.finditer(text)] == []
    assert "data is unusual" not in text and "does not allow it" not in text


def test_the_cause_and_the_users_names_survive():
    section = Section("")
    with section.attempt("It"):
        warn("early_end", "'GC=F' ends early.", "Pass ended='cash'.", columns=["a(1)"])
        raise TooShortError("The history is too short.", "Lower lookback=5.")
    assert [block["text"] for block in section.blocks] == [
        "It could not be computed. The history is too short.",
        "Column 'a(1)': 'GC=F' ends early.",
    ]

"""No code reaches a page, whatever goes wrong."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

from pdrawdown import DrawdownWarning, TooShortError, datasets
from pdrawdown._report.page import Sheet
from pdrawdown._warn import warn

from .reading import words

CODE = re.compile(
    r"\w=|\w\(|[a-z]_[a-z]|\bdd\.|\b[Pp]ass \w"
    r"|garch|gjr|'auto'|\bnan\b|NaN|NaT|None\b|DataFrame|<\w"
)
PANEL = datasets.panel()["2007":"2008"]
DAILY = PANEL["SP500"]
MONTHLY = datasets.panel().dd.resample("ME")[-60:]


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
        text = words(AWKWARD[case]())
    assert [text[max(each.start() - 60, 0) : each.end() + 30] for each in CODE.finditer(text)] == []


def test_the_cause_and_the_users_names_survive():
    sheet = Sheet("", "relative", 0.1)
    with sheet.attempt("It"):
        warn("early_end", "'GC=F' ends early.", "Pass ended='cash'.", columns=["a(1)"])
        raise TooShortError("The history is too short.", "Lower lookback=5.")
    text = words(sheet.page())
    assert "It could not be computed. The history is too short." in text
    assert "Column 'a(1)': 'GC=F' ends early." in text and "Pass" not in text

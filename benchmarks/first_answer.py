"""How long a new process waits for its first answer, with nothing compiled yet."""

from __future__ import annotations

import compileall
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from harness import Row, python, race, within

import pdrawdown

START = """
import pandas, pdrawdown
panel = pdrawdown.datasets.panel().tail(5000)
returns = panel["SP500"]
"""
MEASURES = """
returns.dd.ced(), returns.dd.mdd(), returns.dd.summary(), returns.dd.episodes()
panel.dd.contributions()
"""
TWO_REPORTS = """
returns.dd.report(folder + "/first.html")
between = time.perf_counter()
returns.dd.report(folder + "/second.html")
print(between - began, time.perf_counter() - between)
"""
SMALL_CALLS = """
import timeit
year = returns.tail(252)
for _ in range(10_000):
    year.dd.ced()
print(min(timeit.repeat(year.dd.ced, number=1, repeat=5000)))
"""
SKFOLIO = """
from skfolio import RiskMeasure, optimization
optimization.RiskBudgeting(risk_measure=RiskMeasure.CDAR).fit(industries)
"""
FIRST_PORTFOLIOS = {
    "`ced_parity()`": ("industries.dd.ced_parity()", 0.8),
    "twelve of them": ("for _ in range(12): industries.dd.ced_parity()", 1.5),
    "`contributions()`": ("industries.dd.contributions()", 0.4),
}


def _cold(code: str, start: str = START) -> str:
    """Run some code in a new process, after `start`, with an empty compile cache."""
    with TemporaryDirectory() as folder:
        clock = "import os, time; began = time.perf_counter()"
        cache = f"os.environ['NUMBA_CACHE_DIR'] = folder = {folder!r}"
        return python("\n".join([clock, cache, start, code]))


def first_answer() -> Iterator[Row]:
    compileall.compile_dir(pdrawdown.__path__[0], quiet=1)  # As pip does, and did for pandas.
    works = partial(_cold, MEASURES), partial(_cold, "returns.dd.forecast()")
    imports, measures, forecast = race(partial(python, "import pandas"), *works, rounds=3)
    names = "`ced`, `mdd`, `summary`, `episodes` and `contributions`"
    yield within(f"a new process, empty cache: {names}", "`import pandas`", measures, imports, 2.5)
    yield within("the same: `forecast()`", "`import pandas`", forecast, imports, 10)
    first, second = map(float, _cold(TWO_REPORTS).split())
    yield within("the same: `report()`", "a second call", first, second, 5)
    forced = "pdrawdown._compiled.force(compiled=True)"
    times = float(_cold(SMALL_CALLS)), float(_cold(forced + SMALL_CALLS))
    yield within("the same: `ced()` after 10,000 small calls", "compiled at once", *times, 1.2)


def first_portfolio(industries: pd.DataFrame) -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        industries.to_pickle(file := Path(folder, "industries.pkl"))
        start = f"import pandas; industries = pandas.read_pickle({str(file)!r})"
        codes = [SKFOLIO, *(f"import pdrawdown\n{code}" for code, _ in FIRST_PORTFOLIOS.values())]
        theirs, *ours = race(*(partial(_cold, code, start) for code in codes), rounds=2)
    for (name, (_, most)), seconds in zip(FIRST_PORTFOLIOS.items(), ours):
        peer = "skfolio's first `RiskBudgeting` fit"
        yield within(f"a new process, empty cache: {name}", peer, seconds, theirs, most)

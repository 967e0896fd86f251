"""The tear sheet, beside quantstats'."""

from __future__ import annotations

import logging
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

from harness import Row, faster, race

import pdrawdown


def tear_sheet() -> Iterator[Row]:
    import quantstats

    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    panel = pdrawdown.datasets.panel()
    fund, index = panel["NASDAQ"], panel["SP500"]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        ours, theirs = Path(folder, "ours.html"), Path(folder, "theirs.html")
        times = race(
            lambda: fund.dd.report(ours, benchmark=index, seed=0),
            lambda: quantstats.reports.html(fund, index, output=str(theirs)),
            rounds=3,
        )
        sizes = [each.stat().st_size / 1000 for each in (ours, theirs)]
    work = "a report on 20 years, with a benchmark"
    yield faster(work, "quantstats", *times, 2)
    measured = "; ".join(f"{each:,.0f} kB" for each in sizes)
    result = f"{sizes[0] / sizes[1]:.2f}x its size"
    yield Row(work, "quantstats", measured, result, "under 1 MB", sizes[0] < 1000)

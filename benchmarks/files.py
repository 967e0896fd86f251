"""Reading a file, beside pandas."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Row, race, within
from histories import minutes
from numpy.testing import assert_allclose

import pdrawdown


def reading() -> Iterator[Row]:
    closes = (1500 * np.exp(minutes(1_000_000).cumsum())).round(2).rename_axis("Date")
    table = pd.DataFrame({"Open": closes, "Close": closes, "Volume": np.arange(len(closes))})
    forms = {
        "ISO dates": (table, {}),
        "month first, newest first": (table.iloc[::-1], {"date_format": "%m/%d/%Y %H:%M"}),
        "prices as $1,234.50": (table.assign(Close=closes.map("${:,.2f}".format)), {}),
    }
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "quotes.csv"
        for name, (written, options) in forms.items():
            written.to_csv(file, **options)
            assert_allclose(pdrawdown.read(file), table)
            theirs = partial(pd.read_csv, file, index_col=0, parse_dates=True)
            times = race(partial(pdrawdown.read, file), theirs, rounds=3)
            yield within(f"`read`, a million rows, {name}", "`read_csv`", *times, 3)

        days = pd.bdate_range("2024", periods=50, name="Date")
        prices = np.random.default_rng(0).lognormal(4, 0.5, (len(days), 10_000)).round(2)
        pd.DataFrame(prices, days).add_prefix("S").to_csv(file)
        assert_allclose(pdrawdown.read(file), prices)
        times = race(partial(pdrawdown.read, file), theirs, rounds=3)
        yield within("`read`, 10,000 columns of 50 rows", "`read_csv`", *times, 5)

"""The section on drawdowns relative to a benchmark."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from .._time.frequency import known_periods
from .._time.timeline import read_timeline
from .._warn import label
from .page import Section
from .subject import Record, Setting


def against(record: Record, benchmark: Any, section: Section) -> None:
    """Write the relative drawdown and the drawdown beta."""
    active = record.dd.relative_to(benchmark)
    setting = _at_the_pace_of(active, record.setting)
    dd, amount = setting.of_returns(active), setting.amount
    found = dd.summary(setting.alpha, setting.window)
    since = label(found["start"])
    meaning = f"The most that it fell behind the benchmark, in their shared history since {since}."
    section.figure("Relative maximum drawdown", amount(found["mdd"]), meaning)
    meaning = f"How far it fell behind, on average, in the {setting.worst_windows}."
    section.figure("Relative CED", amount(found["ced"]), meaning)
    meaning = "How far it now stands below its best against the benchmark."
    section.figure("Relative drawdown now", amount(found["current_drawdown"]), meaning)
    if pd.notna(found["ced"]):
        beta = record.dd.drawdown_beta(benchmark, setting.alpha, setting.window)
        meaning = (
            "What it lost in the benchmark's worst falls, for each unit that the benchmark lost."
        )
        section.figure("Drawdown beta", "n/a" if pd.isna(beta) else f"{beta:.2f}", meaning)
    section.chart(
        dd.plot.underwater, "The relative drawdown: that of its value over the benchmark's."
    )
    section.chart(
        dd.plot.episodes, "Its value over the benchmark's, and when it fell furthest behind."
    )


def _at_the_pace_of(active: pd.Series, setting: Setting) -> Setting:
    """Keep the window's length in time where the shared dates are fewer, as monthly ones are."""
    own, shared = setting.periods_per_year, known_periods(read_timeline(active)[0].times, None)
    if not own or not shared or shared > 0.95 * own:
        return setting
    window = setting.window
    if isinstance(window, int):
        months = 12 * window / own
        window = f"{round(months)}M" if months >= 2 else max(round(window * shared / own), 1)
    return replace(setting, window=window, periods_per_year=shared)

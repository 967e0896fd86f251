"""The section on a benchmark: its own figures, and how far the history fell behind it."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from .._time.cadence import Cadence
from .._time.timeline import read_timeline
from .._warn import label
from .page import Section
from .subject import Benchmark, Record, Setting


def against(record: Record, benchmark: Benchmark, section: Section) -> None:
    """Write both sides' figures on their shared dates, and the relative drawdown."""
    active = record.dd.relative_to(benchmark.dd)
    setting = _at_the_pace_of(active, record.setting)
    own, other = (Record.of_returns(each, setting) for each in benchmark.beside(record.dd))
    relative, amount = Record.of_returns(active, setting), setting.amount
    found, name = relative.summary, benchmark.name or "the benchmark"
    # On other dates, or from closes alone, the history's figures are not its headline ones.
    same = own.summary["periods"] == record.summary["periods"] and setting.options.bars is None
    if not same:
        section.paragraph(
            f"This section uses only the {setting.count(found['periods'])} that both share, "
            f"{label(found['start'])} to {label(found['end'])}, from close to close. So its "
            "figures can differ from the headline ones."
        )
    own_row = record.name + ", on shared dates" * (not same)
    other_row = f"{name} (benchmark)" if benchmark.name else "The benchmark"
    _side_by_side(own_row, own, other_row, other, section)

    meaning = f"The most that it fell behind {name}, from its best against it."
    section.figure("Relative maximum drawdown", amount(found["mdd"]), meaning)
    if pd.notna(found["ced"]):
        meaning = f"How far it fell behind, on average, in the {setting.worst_windows}."
        section.figure("Relative CED", amount(found["ced"]), meaning)
    meaning = f"How far it now stands below its best against {name}."
    section.figure("Relative drawdown now", amount(found["current_drawdown"]), meaning)
    section.finding = _finding(benchmark.name, own, other, found["mdd"], same)
    if pd.notna(found["ced"]):
        beta = record.dd.drawdown_beta(benchmark.dd, setting.alpha, setting.window)
        meaning = f"What it lost in the worst falls of {name}, for each unit that {name} lost."
        section.figure("Drawdown beta", "n/a" if pd.isna(beta) else f"{beta:.2f}", meaning)
    section.chart(
        setting.titled(relative.dd.plot.underwater, f"How far behind {name}", unsigned=True),
        "The relative drawdown. It grows whenever the benchmark does better, even if both gain.",
    )
    section.chart(
        setting.titled(relative.dd.plot.episodes, f"Relative to {name}, and how far it lagged"),
        "Its value against the benchmark's. The figures are relative drawdowns, and not losses.",
    )


def _side_by_side(name: str, own: Record, other_name: str, other: Record, section: Section) -> None:
    setting, both = own.setting, (own, other)
    columns = {
        "": [name, other_name],
        "Return a year" if own.annual else "Return in all": [
            setting.change(each.growth) for each in both
        ],
        "Maximum drawdown": setting.amounts(each.summary["mdd"] for each in both),
        "CED": setting.amounts(each.summary["ced"] for each in both),
        "Current drawdown": setting.amounts(each.summary["current_drawdown"] for each in both),
    }
    section.table(columns, "", names=True, highlight=1)


def _finding(name: str | None, own: Record, other: Record, behind: float, same: bool) -> str:
    amount = own.setting.amount

    def risks(record: Record) -> str:
        mdd, ced = record.summary[["mdd", "ced"]]
        return f"a deepest fall of {amount(mdd)}" + f" and a CED of {amount(ced)}" * pd.notna(ced)

    who = f"Its benchmark, {name}," if name else "Its benchmark"
    if same:
        text = f"{who} had {risks(other)}."
    else:
        text = (
            f"{who} shares {own.setting.count(own.summary['periods'])} with it. On those dates "
            f"alone the benchmark had {risks(other)}, and it had {risks(own)}."
        )
    lag = f"fell at most {amount(behind)}" if behind else "never fell"
    return f"{text} It {lag} behind the benchmark."


def _at_the_pace_of(active: pd.Series, setting: Setting) -> Setting:
    """Keep the window's length in time where the shared dates are fewer, as monthly ones are."""
    times = read_timeline(active)[0].times
    own, shared = setting.periods_per_year, Cadence(times).periods_per_year
    if not own or not shared or shared > 0.95 * own:
        return setting
    window = setting.window
    if isinstance(window, int):
        months = 12 * window / own
        window = f"{round(months)}M" if months >= 2 else max(round(window * shared / own), 1)
    return replace(setting, window=window, periods_per_year=shared, times=times)

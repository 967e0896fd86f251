"""The sections on one history: its episodes, years, crises, tail, future, benchmark and data."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._plotting.series import years as draw_years
from .._time.frequency import known_periods
from .._time.timeline import read_timeline
from .._warn import HeldWarnings, label, release
from .page import Section
from .subject import Portfolio, Record, Setting, shares

_YEARS_IN_A_TABLE = 20
_MOST_ROWS = 20
_GRAVEST_FIRST = {"spike": 0, "split": 1, "gap": 2, "stale": 3, "smoothed": 4}


def episodes(record: Record, section: Section) -> None:
    """Write the deepest episodes."""
    setting, table, plot = record.setting, record.episodes, record.dd.plot
    section.chart(plot.underwater, "How far below its last peak it stood on each date.")
    if table.empty:
        return section.note("It never fell below a peak, so there are no episodes.")
    section.table(
        {
            "Depth": setting.amounts(table["depth"]),
            "Peak": [label(each, "the start") for each in table["peak"]],
            "Trough": [label(each) for each in table["trough"]],
            "Recovery": [label(each, "not yet") for each in table["recovery"]],
            f"{setting.period.capitalize()}s": [f"{each:,}" for each in table["length"]],
        },
        f"The deepest episodes, with the {setting.period}s from the peak to recovery, or so far.",
    )
    section.chart(plot.episodes, "When the deepest falls and recoveries happened.")
    section.chart(plot.recovery, "How long each fall took to undo, by its depth.")


def crises(record: Record, section: Section) -> None:
    """Write what happened in the well-known falls that the history covers, if any."""
    if record.returns is None:
        return
    with HeldWarnings() as notices:
        table = record.dd.stress()
    if table.empty:
        return
    release(notices)
    section.table(
        {
            "Crisis": [label(name) for name in table.index],
            "From": [label(each, "the start") for each in table["start"]],
            "To": [label(each) for each in table["end"]],
            "Return": record.setting.amounts(table["return"]),
            "Deepest fall": record.setting.amounts(table["mdd"]),
            "Regained": [
                "never lost" if label(at) == label(start) != "" else label(at, "not yet")
                for at, start in zip(table["recovery"], table["start"])
            ],
        },
        "What it did while US stocks had their worst falls, and when it was back where it had "
        "stood before each.",
        optional=("From", "To"),
        names=True,
    )


def years(record: Record, section: Section) -> None:
    """Write the return and the MDD of each calendar year, if the history has dates."""
    if (returns := record.returns) is None:
        return
    setting, by_year = record.setting, returns.groupby(returns.index.year)
    relative = setting.options.relative
    table = pd.DataFrame(
        {
            "return": by_year.agg(lambda own: np.prod(1 + own) - 1 if relative else own.sum()),
            "mdd": by_year.agg(lambda own: setting.of_returns(own.reset_index(drop=True)).mdd()),
        }
    )
    whole = by_year.size() >= 0.95 * (setting.periods_per_year or 0)
    whole.iloc[1:-1] = True
    closes = ", from close to close" * (setting.options.bars is not None)
    section.chart(
        partial(draw_years, table=table, unit=setting.options.unit),
        f"Each year's deepest fall counts from its own start, or from a later peak{closes}.",
    )
    for rows in np.array_split(table.index, -(-len(table) // _YEARS_IN_A_TABLE)):
        columns = {
            "Year": [f"{year}" + " (part)" * (not whole[year]) for year in rows],
            "Return": setting.amounts(table.loc[rows, "return"]),
            "Maximum drawdown": setting.amounts(table.loc[rows, "mdd"]),
        }
        section.table(columns, "")


def tail(record: Record, section: Section) -> None:
    """Write the distribution of the windows' MDDs, and CED through time."""
    alpha, window, plot = record.setting.alpha, record.setting.window, record.dd.plot
    record.dd.ced(alpha, window)  # If there is none, one reason serves for both charts.
    section.chart(
        partial(plot.distribution, window, alpha=alpha),
        "How often a window held a fall of each depth, with the tail that CED averages in red.",
    )
    section.chart(
        partial(plot.rolling_ced, alpha, window),
        "CED as it would have been measured on each date, from the history until then.",
    )


def outlook(record: Record, section: Section) -> None:
    """Write the forecast: the bands, and the chance of recovery."""
    setting, forecast, bands = record.setting, record.forecast(), record.bands
    section.chart(
        forecast.plot,
        "The deepest new fall to expect, by a model that is fitted to the history and starts from "
        "today's volatility.",
    )
    steps = sorted({max(round(forecast.horizon * part), 1) for part in (1 / 12, 1 / 4, 1 / 2, 1)})
    columns = {
        f"{setting.period.capitalize()}s ahead": [f"{step:,}" for step in steps],
        "Mean fall": setting.amounts(bands.loc[steps, "mean"]),
        **{f"{name} band": setting.amounts(bands.loc[steps, name]) for name in ("95%", "99%")},
    }
    if forecast.current_drawdown:
        columns["Chance of recovery"] = shares(forecast.recovery().loc[steps])
        section.chart(
            partial(forecast.plot, "recovery"),
            "The chance of being back at the last peak, and of a drawdown as deep as any before.",
        )
    section.table(
        columns,
        "If the model is right, a fall goes beyond the 95% band one time in twenty, and beyond the "
        "99% band one time in a hundred.",
    )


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


def doubts(data: Portfolio | Record, opening: Section, section: Section) -> None:
    """List the audit's findings, and put a caution beside the conclusions that they may upset."""
    found = sorted(data.dd.audit().itertuples(), key=lambda each: _GRAVEST_FIRST[each.finding])
    if not found:
        return
    shown, gravest = found[:_MOST_ROWS], found[0]
    if gravest.finding in ("spike", "split"):
        opening.note(
            f"Check the data first: it has what looks like a {gravest.finding} at "
            f"{label(gravest.date)}, and every figure here takes that move as real."
        )
    rest = f" These are {len(shown)} of {len(found)}; audit() lists them all."
    section.table(
        {
            "Asset": [label(each.column, "The series") for each in shown],
            "Date": [label(each.date) for each in shown],
            "Finding": [each.finding for each in shown],
            "Detail": [each.detail for each in shown],
        },
        "Each is a reason to look at the data, and no proof of a fault. Nothing was corrected."
        + rest * (len(found) > len(shown)),
        names=True,
    )

"""The sections on one history: its episodes, its years and crises, its tail and its future."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from .._plotting.years import years as draw_years
from .._warn import HeldWarnings, label, release
from .page import Section
from .subject import Record, shares

_YEARS_IN_A_TABLE = 20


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

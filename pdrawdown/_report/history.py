"""The sections on one history: its episodes, years, crises, tail, future, benchmark and data."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from .._plotting.series import years as draw_years
from .._time.spans import spell_length
from .._warn import HeldWarnings, label, release
from .findings import ced_ahead, new_fall
from .page import Section
from .subject import Portfolio, Record, shares

_YEARS_IN_A_TABLE = 20
_MOST_ROWS = 20
_GRAVEST_FIRST = {"spike": 0, "split": 1, "gap": 2, "stale": 3, "smoothed": 4}


def episodes(record: Record, section: Section) -> None:
    """Write the deepest episodes."""
    setting, table, plot = record.setting, record.episodes, record.dd.plot
    section.chart(
        setting.titled(plot.underwater, "The fall from the last peak", unsigned=True),
        "How far below its last peak it stood on each date.",
    )
    if table.empty:
        return section.note("It never fell below a peak, so there are no episodes.")
    section.table(
        {
            "Depth": setting.amounts(table["depth"]),
            "Peak": [label(each, "the start") for each in table["peak"]],
            "Trough": [label(each) for each in table["trough"]],
            "Recovery": [label(each, "not yet") for each in table["recovery"]],
            f"{setting.period.capitalize()}s in all": [f"{each:,}" for each in table["length"]],
        },
        f"The deepest episodes, with the {setting.period}s from the peak to recovery, or so far.",
    )
    section.chart(
        setting.titled(plot.episodes, "The deepest episodes"),
        "When the deepest falls and recoveries happened.",
    )
    section.chart(
        setting.titled(plot.recovery, "The climb back, counted from the trough"),
        "How long each fall took to undo, by its depth. This leaves out the time spent falling, "
        "which the table counts.",
    )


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
            "Start to end": [record.setting.change(each) for each in table["return"]],
            "Deepest fall within it": record.setting.amounts(table["mdd"]),
        },
        "What it did while US stocks had their worst falls. Only those dates count, so its own "
        "episodes, which have their recoveries above, may be longer and deeper.",
        optional=("From", "To"),
        names=True,
    )


def years(record: Record, section: Section) -> None:
    """Write the return and the MDD of each calendar year, if the history has several."""
    returns = record.returns
    if returns is None or not record.annual or returns.index[0].year == returns.index[-1].year:
        return
    setting, by_year = record.setting, returns.groupby(returns.index.year)
    table = pd.DataFrame(
        {
            "return": by_year.agg(setting.total),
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
            "Start to end": [setting.change(each) for each in table.loc[rows, "return"]],
            "Deepest fall within it": setting.amounts(table.loc[rows, "mdd"]),
        }
        section.table(columns, "")


def tail(record: Record, section: Section) -> None:
    """Write the distribution of the windows' MDDs, and CED through time."""
    setting, plot = record.setting, record.dd.plot
    alpha, window = setting.alpha, setting.window
    record.dd.ced(alpha, window)  # If there is none, one reason serves for both charts.
    title = f"The deepest fall in each stretch of {spell_length(window, setting.period)}"
    section.chart(
        setting.titled(partial(plot.distribution, window, alpha=alpha), title),
        "How often a stretch held a fall of each depth, with the tail that CED averages in red.",
    )
    section.chart(
        setting.titled(partial(plot.rolling_ced, alpha, window), "CED as it was known at the time"),
        "CED as it would have been measured on each date, from the history until then.",
    )


def outlook(record: Record, section: Section) -> None:
    """Write the forecast: the bands, and the chance of recovery."""
    setting, forecast, bands = record.setting, record.forecast(), record.bands
    section.finding = new_fall(record)
    title = f"The deepest new fall in the next {setting.count(forecast.horizon)}"
    section.chart(
        setting.titled(forecast.plot, title),
        "The deepest new fall to expect, by a model that is fitted to the history and starts from "
        "today's volatility. A drawdown already under way is not counted.",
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
            setting.titled(partial(forecast.plot, "recovery"), "The chance of recovery"),
            "The chance of being back at the last peak, and of a drawdown as deep as any before.",
        )
    section.table(
        columns,
        "If the model is right, a fall goes beyond the 95% band one time in twenty, and beyond the "
        "99% band one time in a hundred.",
    )
    if forecast.expected_return is not None and forecast.historical_return is not None:
        section.paragraph(_assumption(record))


def _assumption(record: Record) -> str:
    setting, forecast = record.setting, record.forecast()
    span, years = "a year", 1.0
    if not record.annual:
        span = f"in {setting.count(forecast.horizon)}"
        years = forecast.horizon / setting.periods_per_year
    assumed, past = (
        f"{'return' if mean >= 0 else 'loss'} of {setting.amount(abs(mean) * years)}"
        for mean in (forecast.expected_return, forecast.historical_return)
    )
    compound = " These are plain averages, which are higher than compound growth."
    return (
        f"The forecast assumes a mean {assumed} {span}, where history had a mean {past}."
        + compound * setting.options.relative
    )


def looking_forward(record: Record, section: Section) -> None:
    """Write one history's CED over the next window."""
    if pd.notna(ced := record.ced_ahead()):
        ced_ahead(record, ced, section)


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
    rest = f" These are the gravest {len(shown)} of {len(found)}."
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

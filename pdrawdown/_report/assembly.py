"""Which sections a report has, and in what order. They use only the accessor's public methods."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .._time.windows import spell_length
from .._warn import label
from . import history, holdings
from .findings import findings, headline
from .page import Section, render
from .subject import Portfolio, Record, Setting

_UNITS = {
    "relative": "Drawdowns are shares of compounded wealth.",
    "summed": "Drawdowns are falls of the running sum of returns.",
    "money": "Drawdowns are amounts of money.",
}


def build(
    title: str,
    setting: Setting,
    read_record: Callable[[], Record],
    portfolio: Portfolio | None,
    benchmark: Any,
) -> str:
    """Return the page for one history, or for a portfolio and its assets."""
    opening, figures, record = Section("Findings"), Section("Headline figures"), None
    dates = ""
    with figures.attempt("The portfolio" if portfolio else "The history"):
        record = read_record()
        dates = _dates(record)
        headline(record, figures)
        opening.paragraph(findings(record), "findings")
    if setting.half_year:
        opening.note(
            f"The usual window of 125 rows would span years of this data, so this "
            f"report takes half a year, to the nearest {setting.period}: "
            f"{spell_length(setting.window, setting.period)}."
        )

    alone = _section("The assets alone", holdings.assets, portfolio, setting)
    if portfolio is not None:
        with alone.attempt("CED parity"):
            holdings.parity(portfolio, setting, alone)
    sections = [
        opening,
        _section("Doubts about the data", history.doubts, portfolio or record, opening),
        _section("The portfolio's weights", holdings.weights, portfolio, setting),
        figures,
        _section("Episodes", history.episodes, record),
        _section("Each deep episode by holding", holdings.attribution, portfolio, setting),
        _section("The forecast", history.outlook, record),
        _section("Against the benchmark", history.against, record, benchmark),
        _section("Stress tests: past crises", history.crises, record),
        _section("By calendar year", history.years, record),
        _section("The worst windows", history.tail, record),
        _section("Contributions to CED", holdings.contributions, portfolio, setting),
        _section("CED looking forward", holdings.looking_forward, portfolio, setting),
        alone,
    ]
    subtitle = dates + _UNITS[setting.options.unit]
    subtitle += " They run from highs to later lows." * (setting.options.bars is not None)
    return render(title, subtitle, [each for each in sections if each.blocks])


def _section(heading: str, write: Callable[..., None], *subjects: Any) -> Section:
    """Return the section that `write` fills, or an empty one if a subject is missing."""
    section = Section(heading)
    if all(each is not None for each in subjects):
        with section.attempt("This section"):
            write(*subjects, section)
    return section


def _dates(record: Record) -> str:
    found, setting = record.summary, record.setting
    trading = setting.period == "day" and (setting.periods_per_year or 0) < 340
    days = " Days are trading days." * trading
    count = setting.count(found["periods"])
    return f"{label(found['start'])} to {label(found['end'])}, {count}.{days} "

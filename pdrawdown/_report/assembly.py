"""Which sections a report has, and in what order. They use only the accessor's public methods."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .._time.spans import spell_length
from .._warn import label
from . import history, holdings
from .benchmark import against
from .findings import findings, headline
from .page import Section, render
from .subject import Benchmark, Portfolio, Record, Setting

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
    benchmark: Benchmark | None,
) -> str:
    """Return the page for one history, or for a portfolio and its assets."""
    opening, figures, record = Section("Findings"), Section("Headline figures"), None
    dates = ""
    with figures.attempt("The portfolio" if portfolio else "The history"):
        record = read_record()
        dates = _dates(record)
        headline(record, figures)
        opening.paragraph(findings(record), "findings")

    alone = _section("The assets alone", holdings.assets, portfolio, setting)
    if portfolio is not None:
        with alone.attempt("CED parity"):
            holdings.parity(portfolio, setting, alone)
    named = benchmark.name if benchmark and benchmark.name else None
    versus = _section(
        f"Against the benchmark{f', {named}' if named else ''}", against, record, benchmark
    )
    split = _section("Contributions to CED", holdings.contributions, portfolio, record)
    forecast = _section("The forecast", history.outlook, record)
    if portfolio is None:
        ahead = _section("CED looking forward", history.looking_forward, record)
    else:
        ahead = _section("CED looking forward", holdings.looking_forward, portfolio, record)
    for group in ([versus], [split, ahead, forecast]):
        if text := " ".join(each.finding for each in group if each.finding):
            opening.paragraph(text, "findings")
    if setting.half_year:
        opening.note(
            f"CED is measured over half a year, to the nearest {setting.period}: "
            f"{spell_length(setting.window, setting.period)}."
        )
    sections = [
        opening,
        _section("Doubts about the data", history.doubts, portfolio or record, opening),
        _section("The portfolio's weights", holdings.weights, portfolio, setting),
        figures,
        _section("Episodes", history.episodes, record),
        _section("Each deep episode by holding", holdings.attribution, portfolio, setting),
        versus,
        _section("Stress tests: past crises", history.crises, record),
        _section("By calendar year", history.years, record),
        _section("The worst windows", history.tail, record),
        split,
        ahead,
        forecast,
        alone,
    ]
    subtitle = dates + _UNITS[setting.options.unit]
    subtitle += " They run from highs to later lows." * (setting.options.bars is not None)
    return render(title, subtitle, [each for each in sections if each.blocks], _lead(portfolio))


def _lead(portfolio: Portfolio | None) -> str:
    """Say what the page is about, where nobody asked for a portfolio in so many words."""
    if portfolio is None or portfolio.weights is not None or len(portfolio.latest) < 2:
        return ""
    return (
        f"This is one equal-weight portfolio of {len(portfolio.latest):,} holdings, and not a "
        "comparison of them."
    )


def _section(heading: str, write: Callable[..., None], *subjects: Any) -> Section:
    """Return the section that `write` fills, or an empty one if a subject is missing."""
    section = Section(heading)
    if all(each is not None for each in subjects):
        with section.attempt("This section"):
            write(*subjects, section)
    return section


def _dates(record: Record) -> str:
    found, setting = record.summary, record.setting
    count = setting.count(found["periods"])
    bar = f" A bar is {setting.bar} of trading." if setting.bar else ""
    return f"Returns from {label(found['start'])} to {label(found['end'])}: {count}.{bar} "

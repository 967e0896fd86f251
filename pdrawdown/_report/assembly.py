"""Which sections a report has, and in what order. They use only the accessor's public methods."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from .._time.windows import spell_length
from .._warn import label
from . import history, holdings
from .audit import doubts
from .benchmark import against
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
        opening.paragraph(" ".join(findings(record)), "findings")
    if setting.half_year:
        opening.note(
            f"The usual window of 125 rows would span years of this data, so this "
            f"report takes half a year, to the nearest {setting.period}: "
            f"{spell_length(setting.window, setting.period)}."
        )

    def on_record(heading: str, write: Callable[..., None], *more: Any) -> Section:
        return _section(heading, None if record is None else partial(write, record, *more))

    def on_holdings(heading: str, write: Callable[..., None]) -> Section:
        return _section(heading, None if portfolio is None else partial(write, portfolio, setting))

    alone = on_holdings("The assets alone", holdings.assets)
    if portfolio is not None:
        with alone.attempt("CED parity"):
            holdings.parity(portfolio, setting, alone)
    data = portfolio or record
    audit = None if data is None else partial(doubts, data.dd, opening)
    sections = [
        opening,
        _section("Doubts about the data", audit),
        on_holdings("The portfolio's weights", holdings.weights),
        figures,
        on_record("Episodes", history.episodes),
        on_holdings("Each deep episode by holding", holdings.attribution),
        on_record("The forecast", history.outlook),
        *([] if benchmark is None else [on_record("Against the benchmark", against, benchmark)]),
        on_record("Stress tests: past crises", history.crises),
        on_record("By calendar year", history.years),
        on_record("The worst windows", history.tail),
        on_holdings("Contributions to CED", holdings.contributions),
        alone,
    ]
    subtitle = dates + _UNITS[setting.options.unit]
    subtitle += " They run from highs to later lows." * (setting.options.bars is not None)
    return render(title, subtitle, [each for each in sections if each.blocks])


def _section(heading: str, write: Callable[[Section], None] | None) -> Section:
    section = Section(heading)
    if write is not None:
        with section.attempt("This section"):
            write(section)
    return section


def _dates(record: Record) -> str:
    found, setting = record.summary, record.setting
    trading = setting.period == "day" and (setting.periods_per_year or 0) < 340
    days = " Days are trading days." * trading
    count = setting.count(found["periods"])
    return f"{label(found['start'])} to {label(found['end'])}, {count}.{days} "

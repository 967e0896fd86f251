"""What both pages say alike: their opening lines, their doubts and their notes."""

from typing import Any

import numpy as np
import pandas as pd

from .._inputs.history import History
from .._inputs.rates import Rate
from .._units import spell_count
from .._warn import Notice, label
from .page import Sheet, day, listed
from .subject import Record, Subject

_DOUBTS = {
    "spike": "A move that is soon undone may be a bad value, but is taken as real",
    "split": "A move looks like a share split, but is taken as real",
    "gap": "A long wait for the next value may hide a drawdown",
    "stale": "Values that stand still for long may hide a drawdown",
    "smoothed": "Returns that tend to repeat the one before may be smoothed, which makes drawdowns "
    "look shallower than they were",
}


def open_sheet(title: str, subject: Subject, notices: list[Notice]) -> Sheet:
    """Return a page with its dates, its doubts so far and the notes that every page needs."""
    lineup, cadence = subject.lineup, subject.lineup.cadence
    ranges = [np.ptp(np.append(0, each.steps.cumsum())) for each in lineup.histories]
    sheet = Sheet(title, lineup.options.unit, float(np.median(ranges)) / 3, subject)
    sheet.notices += notices
    first = subject.lone[0].side.timeline.points[0] if subject.lone else lineup.timeline.points[0]
    pace = spell_count(lineup.returns.shape[1], cadence.period)
    if cadence.period in ("day", "week", "month", "quarter", "year"):
        pace = f"{cadence.period}ly".replace("dayly", "daily")
    if cadence.session is not None and cadence.session.regular:
        pace = f"bars of {cadence.session.bar / pd.Timedelta(minutes=1):.4g} min"
    sheet.facts += [f"{day(first)} to {day(lineup.timeline.points[-1])}", pace]
    sheet.facts += [f"against {lineup.benchmark}"] if lineup.benchmark else []
    if empty := [name for name, dates in lineup.left_out.items() if dates is None]:
        sheet.cautions.append(f"Left out for having no returns: {listed(empty, 20)}.")
    short = [f"{name} ({day(d[0])} to {day(d[1])})" for name, d in lineup.left_out.items() if d]
    if short:
        sheet.cautions.append(f"Left out for sharing too little time: {listed(short, 20)}.")
    return sheet


def spell_rate(rate: Rate) -> str:
    """Spell an annual rate, or name a series of them."""
    if not isinstance(rate.given, History):
        return f"{100 * rate.given:g}%"
    return f"as in {label(rate.given.name, 'the series given')}"


def state_risk_free(sheet: Sheet, subject: Subject) -> None:
    """End the opening line with the risk-free rate."""
    rate, text = subject.risk_free, spell_rate(subject.risk_free)
    if rate and (isinstance(rate.given, History) or sheet.unit == "money"):
        with sheet.attempt("The mean risk-free rate"):
            mean, money = rate.annual(subject.records[0].history), sheet.unit == "money"
            text = f"{mean:,.6g} a year" if money else f"{mean:.2%} on average, {text}"
    sheet.facts.append(f"risk-free rate {text}")


def doubt_data(sheet: Sheet, dd: Any, name: str = "") -> None:
    """Put what an audit finds on top of the page. `name` stands for a lone history's."""
    with sheet.attempt("The audit of the data"):
        found = dd.audit()
        for finding, doubt in _DOUBTS.items():
            cases = found[found["finding"] == finding]
            columns = [name or label(each) for each in cases["column"]]
            dated = [f"{column} on {day(date)}" for column, date in zip(columns, cases["date"])]
            if where := columns if finding == "smoothed" else dated:
                sheet.cautions.append(f"{doubt}: {listed(where, 5)}.")


def against_benchmark(sheet: Sheet, fund: Record, benchmark: Record) -> dict[str, float]:
    """Return a fund's relative drawdown and drawdown beta, on the dates that the two share."""
    found, subject = dict.fromkeys(("relative_mdd", "drawdown_beta"), np.nan), fund.subject
    coarser = min(fund, benchmark, key=lambda each: each.history.cadence.periods_per_year or 0)
    with sheet.attempt("A figure against the benchmark", quiet=("unmatched_rows",)):
        found["relative_mdd"] = subject.reading(fund.closes.relative_to(benchmark.dd), None).mdd()
        beta = fund.closes.drawdown_beta(benchmark.dd, subject.alpha, coarser.window)
        found["drawdown_beta"] = beta
    return found


def remark_on_crises(subject: Subject) -> str:
    """Return what the title of the table of crises must add."""
    cadence = subject.lineup.cadence
    return f"only the {cadence.period}s that end within each" if cadence.coarse else ""

"""What a report says from simulated paths: the outlook, and a live record beside its backtest."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from .._units import spell_count, spell_tail
from .page import Sheet, bold, day
from .subject import Record, Subject

_LONGEST_HORIZON = 1000  # Rows. This keeps a report on intraday bars to seconds.
_ALIKE = 1.1  # Volatilities within this ratio are about the same.


def forecast_of(fund: Record, model: Any) -> Any:
    """Return the forecast for a year or, of a short or an intraday history, for one window."""
    subject, year = fund.subject, round(fund.history.cadence.periods_per_year or 0)
    if subject.return_figure != "annual_return" or year > _LONGEST_HORIZON:
        year = min(subject.window_rows, len(fund.returns), _LONGEST_HORIZON)
        year = year - year % subject.rows_in_a_day or year
    return fund.dd.forecast(year, model=model, seed=subject.seed)


def _ahead(fund: Record, steps: int) -> str:
    """Spell a number of coming rows: in months, where they make about a whole number of those."""
    cadence = fund.history.cadence
    months = 12 * steps / (cadence.periods_per_year or np.inf)
    if round(months) < 1 or abs(months - round(months)) > 0.1:
        days, rest = divmod(steps, day_rows := fund.subject.rows_in_a_day)
        whole_days = day_rows > 1 and not rest
        return spell_count(days, "day") if whole_days else spell_count(steps, cadence.period)
    return "a year" if round(months) == 12 else spell_count(round(months), "month")


def today(sheet: Sheet, fund: Record, forecast: Any) -> Markup:
    """Return the finding on where it stands at the end, and on what may come."""
    current = fund.episodes[~fund.episodes["recovered"]]
    depth = fund.dd.drawdown().dropna().iloc[-1]
    if current.empty or not depth:
        text = Markup("It ends at a peak.")
    else:
        peak = current["peak"].iloc[0]
        text = Markup("It ends {} below {}.").format(
            bold(sheet.spell(depth)), "its start" if pd.isna(peak) else f"its peak of {day(peak)}"
        )
    if forecast is None:
        return text
    within = _ahead(fund, forecast.horizon)
    if forecast.current_drawdown:
        chance = sheet.spell(forecast.recovery().iloc[-1], "chance")
        return text + f" The chance of regaining that within {within} is {chance}."
    band = bold(sheet.spell(forecast.bands()["95%"].iloc[-1]))
    return text + Markup(" The chance of a drawdown beyond {} within {} is 1 in 20.").format(
        band, within
    )


def write(sheet: Sheet, fund: Record, forecast: Any) -> None:
    """Add the table of the coming maximum drawdown, and CED looking forward."""
    subject, year = fund.subject, fund.history.cadence.periods_per_year
    unit = 1 if forecast.horizon % subject.rows_in_a_day else subject.rows_in_a_day
    steps = sorted({unit * max(round(forecast.horizon / unit / n), 1) for n in (12, 4, 2, 1)})
    table = forecast.bands().loc[steps]
    if forecast.current_drawdown:
        table["recovery"] = forecast.recovery()
    caption = []
    if (rows := subject.window_rows) <= _LONGEST_HORIZON:
        ced = forecast.model.simulate(rows, seed=subject.seed).ced(subject.alpha)
        sheet.keep("forward_ced", pd.DataFrame({"ced": [ced]}, pd.Index([rows], name="step")))
        caption.append(
            f"Over the next {subject.stretch}, the {spell_tail(subject.alpha)} of paths fall by "
            f"{sheet.spell(ced)} on average: the forward CED."
        )
    process = forecast.model.process
    ratio = (process.next_variance / process.long_run_variance) ** 0.5
    level = "above" if ratio > _ALIKE else "below" if ratio < 1 / _ALIKE else "near"
    caption.append(f"Volatility starts {level} its long-run level.")
    sheet.section = "Outlook"
    sheet.table(
        "outlook",
        "Outlook",
        table,
        remark=f"the deepest new drawdown, from {day(fund.figures['end'])}",
        rows={"Within": [_ahead(fund, each).replace("a year", "1 year") for each in steps]},
        caption=" ".join(caption),
    )
    sheet.note(
        "Outlook",
        "From simulated paths of a model that is fitted to this history. They start from the "
        "latest volatility, allow for doubt about the mean and the risk, and do not count a "
        "drawdown that is under way.",
    )
    if year and forecast.historical_return is not None:
        years = 1 if subject.return_figure == "annual_return" else forecast.horizon / year
        span = "a year" if years == 1 else f"in {_ahead(fund, forecast.horizon)}"
        assumed, past = (
            sheet.spell(years * each, "gain")
            for each in (forecast.expected_return, forecast.historical_return)
        )
        sheet.note(
            "Outlook",
            f"They assume an arithmetic mean return of {assumed} {span}, where history had {past}.",
        )


def live(sheet: Sheet, subject: Subject, first_row: int) -> Markup:
    """Set the live part beside the backtest, and return the finding on its drawdown."""
    fund, lineup = subject.funds[0], subject.lineup
    parts, since = {}, day(lineup.timeline.points[first_row])
    sheet.facts.append(f"live from {since}")
    for part, rows in (("Backtest", slice(first_row)), ("Live", slice(first_row, None))):
        for record, values in zip(subject.records, lineup.returns):
            returns = pd.Series(values, lineup.timeline.labels).iloc[rows].dropna()
            if len(returns):
                dd = subject.reading(returns, record.history.cadence.periods_per_year)
                parts[part if record is fund else f"{sheet.benchmark}, {part.lower()}"] = dd
    table = pd.DataFrame(
        {
            name: dd.performance("all", risk_free=subject.risk_free).iloc[0]
            for name, dd in parts.items()
        }
    )
    sheet.side_by_side(
        "live", "Live against backtest", table.drop(["sortino", "calmar"]), wide=True
    )
    found = parts["Live"].assess(parts["Backtest"], seed=subject.seed)
    sheet.keep("live_assessment", found)
    sheet.note(
        "Live",
        "The limit is the maximum drawdown that 95% of records of the live length stay within, by "
        "a model that is fitted to the backtest and shrinks its mean return. It holds for one "
        "look: checking often raises more false alarms.",
    )
    seen, limit = found.loc["mdd", ["observed", "limit"]]
    return Markup(
        "Live, its maximum drawdown is {}, which is {} what the backtest promised: under {}, 19 "
        "times in 20."
    ).format(
        bold(sheet.spell(seen)), bold("within" if seen <= limit else "beyond"), sheet.spell(limit)
    )

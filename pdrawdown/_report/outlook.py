"""What a report says from simulated paths: the outlook, and a live record beside its backtest."""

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
        below = "its start" if pd.isna(peak) else f"its peak of {day(peak)}"
        text = Markup("It ends {} below {}.").format(bold(sheet.spell(depth)), below)
    if forecast is None:
        return text
    within = _ahead(fund, forecast.horizon)
    if forecast.current_drawdown:
        chance = sheet.spell(forecast.recovery().iloc[-1], "chance")
        return text + f" The chance of regaining that within {within} is {chance}."
    band = bold(sheet.spell(forecast.bands()["95%"].iloc[-1]))
    return text + " The chance of a drawdown beyond " + band + f" within {within} is 1 in 20."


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
        worst = f"Over the next {subject.stretch}, the {spell_tail(subject.alpha)} of paths"
        caption.append(f"{worst} fall by {sheet.spell(ced)} on average: the forward CED.")
    process = forecast.model.process
    ratio = (process.next_variance / process.long_run_variance) ** 0.5
    level = "above" if ratio > _ALIKE else "below" if ratio < 1 / _ALIKE else "near"
    caption.append(f"Volatility starts {level} its long-run level.")
    sheet.section = "Outlook"
    within = {"Within": [_ahead(fund, each).replace("a year", "1 year") for each in steps]}
    remark = f"the deepest new drawdown, from {day(fund.figures['end'])}"
    sheet.table("outlook", table, within, remark=remark, caption=" ".join(caption))
    if year and forecast.historical_return is not None:
        years = 1 if subject.return_figure == "annual_return" else forecast.horizon / year
        span = "a year" if years == 1 else f"in {_ahead(fund, forecast.horizon)}"
        assumed = sheet.spell(years * forecast.expected_return, "gain")
        past = f"where history had {sheet.spell(years * forecast.historical_return, 'gain')}"
        sheet.note("Outlook", f"They assume an arithmetic mean return of {assumed} {span}, {past}.")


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
    rate = subject.risk_free
    table = pd.DataFrame({n: dd.performance(risk_free=rate).loc["all"] for n, dd in parts.items()})
    sheet.side_by_side("live", table.drop(["sortino", "calmar"]), wide=True)
    found = parts["Live"].assess(parts["Backtest"], seed=subject.seed)
    sheet.keep("live_assessment", found)
    seen, limit = found.loc["mdd", ["observed", "limit"]]
    verdict = bold("within" if seen <= limit else "beyond")
    promise = f"what the backtest promised: under {sheet.spell(limit)}, 19 times in 20"
    text = Markup("Live, its maximum drawdown is {}, which is {} {}.")
    return text.format(bold(sheet.spell(seen)), verdict, promise)

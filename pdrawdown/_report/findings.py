"""The sentences with which a report opens, and its headline figures."""

from __future__ import annotations

import pandas as pd

from .._units import spell_tail
from .._warn import label
from ..errors import DrawdownError
from .page import Section
from .subject import Record

_MOST_FOR_AN_INTERVAL = 50_000  # Returns; beyond these it would take minutes.


def findings(record: Record) -> str:
    """Return a few plain sentences on the past: the return, the worst fall, CED and today."""
    return " ".join((_worst_fall(record), _ced(record), _today(record)))


def _worst_fall(record: Record) -> str:
    setting, growth = record.setting, record.growth
    span = "a year" if record.annual else "in all"
    earned = "" if pd.isna(growth) or not growth else f"It {setting.change(growth)} {span}"
    if record.episodes.empty:
        return f"{f'{earned}, and' if earned else 'It'} never fell below a peak."
    worst = record.episodes.iloc[0]
    ending = "has not yet been made good"
    if worst["recovered"]:
        ending = f"was made good by {label(worst['recovery'])}"
    return (
        f"{f'{earned}; its' if earned else 'Its'} deepest fall, {setting.amount(worst['depth'])} "
        f"from {label(worst['peak'], 'the start')} to {label(worst['trough'])}, {ending}."
    )


def _ced(record: Record) -> str:
    setting, ced = record.setting, record.summary["ced"]
    if pd.isna(ced):
        return "The history is too short for a Conditional Expected Drawdown (CED)."
    return (
        f"In the {setting.worst_windows} it fell by {setting.amount(ced)} on average, which is its "
        "Conditional Expected Drawdown (CED)."
    )


def _today(record: Record) -> str:
    setting, found, forecast = record.setting, record.summary, record.forecast_if_any()
    if not found["current_age"]:
        return f"At the end, {label(found['end'])}, it stood at a peak."
    depth = setting.amount(found["current_drawdown"])
    now = f"At the end, {label(found['end'])}, it stood {depth} below its peak"
    if forecast is None:
        return f"{now}."
    chance = forecast.recovery().iloc[-1]
    odds = "under 1%" if chance < 0.005 else "over 99%" if chance > 0.995 else f"about {chance:.0%}"
    return f"{now}, and the chance of regaining it within {_ahead(record)} is {odds}."


def _ahead(record: Record) -> str:
    horizon, setting = record.forecast_if_any().horizon, record.setting
    return "a year" if horizon == round(setting.periods_per_year or 0) else setting.count(horizon)


def new_fall(record: Record) -> str:
    """Return the sentence on the forecast's 95% band."""
    band = record.setting.amount(record.bands["95%"].iloc[-1])
    return f"The chance of a new fall of more than {band} within {_ahead(record)} is one in twenty."


def ced_ahead(record: Record, ced: float, section: Section, how: str = "") -> None:
    """Write CED looking forward, as a figure and as a finding, each set apart from history's."""
    setting, past = record.setting, record.setting.amount(record.summary["ced"])
    horizon, amount = setting.count(setting.window_rows), setting.amount(ced)
    versus = f", where history's CED is {past}" * pd.notna(record.summary["ced"])
    section.figure(
        "CED looking forward",
        amount,
        f"The mean deepest fall in the {spell_tail(setting.alpha)} of simulations of the next "
        f"{horizon}{how}. They start from today's volatility, so this differs from history's CED.",
    )
    section.finding = (
        f"Simulated from today's volatility, CED looking forward is {amount} for the next "
        f"{horizon}{versus}."
    )


def headline(record: Record, section: Section) -> None:
    """Write the headline figures."""
    setting, found, remarks = record.setting, record.summary, Section("")
    amount, worst = setting.amount, setting.worst_windows
    meaning = f"Conditional Expected Drawdown: the mean deepest fall in the {worst}."
    section.figure("CED", amount(found["ced"]), meaning)
    with remarks.attempt("CED's interval"):
        _interval(record, section)
    if pd.notna(found["threshold"]):
        meaning = f"The fall at which the {worst} begin."
        section.figure("Threshold", amount(found["threshold"]), meaning)
    low = f", with its low on {label(found['mdd_trough'])}" if found["mdd"] else ""
    section.figure("Maximum drawdown", amount(found["mdd"]), f"The deepest fall from a peak{low}.")
    section.figure("Current drawdown", amount(found["current_drawdown"]), _current(record))
    for _, longest in record.dd.episodes(1, sort="length").iterrows():
        until = f"recovery on {label(longest['recovery'])}" if longest["recovered"] else "the end"
        meaning = f"From the peak of {label(longest['peak'], 'the start')} to {until}."
        section.figure("Longest episode", setting.count(longest["length"]), meaning)
    (_annual_figures if record.annual else _whole_figures)(record, section)
    section.blocks += remarks.blocks


def _annual_figures(record: Record, section: Section) -> None:
    setting, found = record.setting, record.summary
    growth = "The compound growth" if setting.options.relative else "The mean"
    section.figure("Annual return", setting.change(found["annual_return"]), f"{growth} in a year.")
    meaning = "The standard deviation of returns, scaled to a year."
    section.figure("Annual volatility", setting.amount(found["annual_volatility"]), meaning)
    ratio = "n/a" if pd.isna(found["calmar"]) else f"{found['calmar']:.2f}"
    section.figure("Calmar ratio", ratio, "The annual return for each unit of maximum drawdown.")


def _whole_figures(record: Record, section: Section) -> None:
    setting, year = record.setting, record.setting.periods_per_year
    if pd.notna(record.total):
        meaning = "From start to end." + " So short a history is not annualised." * bool(year)
        section.figure("Return in all", setting.change(record.total), meaning)
    if year and pd.notna(volatility := record.summary["annual_volatility"]):
        meaning = f"The standard deviation of the return in one {setting.period}."
        section.figure("Volatility", setting.amount(volatility / year**0.5), meaning)


def _current(record: Record) -> str:
    if record.summary["current_age"]:
        peak = record.dd.episodes(None, sort="time")["peak"].iloc[-1]
        return f"The fall from the last peak, that of {label(peak, 'the start')}."
    if record.summary["current_drawdown"]:
        return "The last bar set a new high, but its low was this far below the previous one."
    return "It is at a peak."


def _interval(record: Record, section: Section) -> None:
    setting, episodes = record.setting, record.summary["tail_episodes"]
    if record.summary["periods"] > _MOST_FOR_AN_INTERVAL:
        raise DrawdownError(
            f"To stay quick, a report leaves it out beyond {_MOST_FOR_AN_INTERVAL:,} returns."
        )
    if pd.isna(record.summary["ced"]):
        return
    _, lower, upper = record.dd.ced_interval(setting.alpha, setting.window, seed=setting.seed)
    if pd.notna(lower):
        section.figure(
            "90% interval for CED",
            f"{setting.amount(lower)} to {setting.amount(upper)}",
            f"Where the true CED is likely to lie, given that the estimate rests on {episodes} "
            f"episode{'s' * (episodes != 1)}.",
        )

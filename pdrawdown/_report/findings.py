"""The sentences with which a report opens, and its headline figures."""

from __future__ import annotations

import pandas as pd

from .._warn import label
from ..errors import DrawdownError
from .page import Section
from .subject import Record

_MOST_FOR_AN_INTERVAL = 50_000  # Returns; beyond these it would take minutes.


def findings(record: Record) -> str:
    """Return a few plain sentences: the worst fall, CED, today, and what may come."""
    sentences = _worst_fall(record), _ced(record), _today(record), _outlook(record)
    return " ".join(each for each in sentences if each)


def _worst_fall(record: Record) -> str:
    setting, annual = record.setting, record.summary["annual_return"]
    verb = "earned" if annual >= 0 else "lost"
    earned = "" if pd.isna(annual) else f"It {verb} {setting.amount(abs(annual))} a year"
    if record.episodes.empty:
        return f"{f'{earned}, and' if earned else 'It'} never fell below a peak."
    worst = record.episodes.iloc[0]
    ending = "has not yet been made good"
    if worst["recovered"]:
        ending = f"was made good {setting.count(worst['to_recovery'])} later"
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


def _outlook(record: Record) -> str:
    if record.forecast_if_any() is None:
        return ""
    band = record.setting.amount(record.bands["95%"].iloc[-1])
    fall = f"The chance of a new fall of more than {band} within {_ahead(record)} is one in twenty."
    return f"{fall} {_assumption(record)}".strip()


def _assumption(record: Record) -> str:
    forecast, amount = record.forecast_if_any(), record.setting.amount
    if forecast.expected_return is None or forecast.historical_return is None:
        return ""
    return (
        f"The forecast assumes an arithmetic mean return of {amount(forecast.expected_return)} a "
        f"year, where history's was {amount(forecast.historical_return)}."
    )


def headline(record: Record, section: Section) -> None:
    """Write the headline figures."""
    setting, found, remarks = record.setting, record.summary, Section("")
    amount, worst = setting.amount, setting.worst_windows
    meaning = f"Conditional Expected Drawdown: the mean deepest fall in the {worst}."
    section.figure("CED", amount(found["ced"]), meaning)
    with remarks.attempt("CED's interval"):
        _interval(record, section)
    section.figure("Threshold", amount(found["threshold"]), f"The fall at which the {worst} begin.")
    low = f", with its low on {label(found['mdd_trough'])}" if found["mdd"] else ""
    section.figure("Maximum drawdown", amount(found["mdd"]), f"The deepest fall from a peak{low}.")
    section.figure("Current drawdown", amount(found["current_drawdown"]), _current(record))
    for _, longest in record.dd.episodes(1, sort="length").iterrows():
        until = f"recovery on {label(longest['recovery'])}" if longest["recovered"] else "the end"
        meaning = f"From the peak of {label(longest['peak'], 'the start')} to {until}."
        section.figure("Longest episode", setting.count(longest["length"]), meaning)
    growth = "The compound growth" if setting.options.relative else "The mean"
    section.figure("Annual return", amount(found["annual_return"]), f"{growth} in a year.")
    meaning = "The standard deviation of returns, scaled to a year."
    section.figure("Annual volatility", amount(found["annual_volatility"]), meaning)
    ratio = "n/a" if pd.isna(found["calmar"]) else f"{found['calmar']:.2f}"
    section.figure("Calmar ratio", ratio, "The annual return for each unit of maximum drawdown.")
    section.blocks += remarks.blocks


def _current(record: Record) -> str:
    if age := record.summary["current_age"]:
        return f"The fall from the last peak, {record.setting.count(age)} before the end."
    if record.summary["current_drawdown"]:
        return "The last bar set a new high, but its low was this far below the previous one."
    return "It is at a peak."


def _interval(record: Record, section: Section) -> None:
    setting, episodes = record.setting, record.summary["tail_episodes"]
    if record.summary["periods"] > _MOST_FOR_AN_INTERVAL:
        raise DrawdownError(
            f"To stay quick, a report leaves it out beyond {_MOST_FOR_AN_INTERVAL:,} returns. Call "
            "ced_interval for it."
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

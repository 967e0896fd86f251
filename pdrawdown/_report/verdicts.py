"""What a comparison says in sentences: its findings, and the period that they are for."""

from __future__ import annotations

from collections.abc import Iterable

import pandas as pd

from .._units import spell_count
from .._warn import label
from .field import Field

_UNITS = {
    "relative": "Falls are shares of compounded wealth, given as positive depths",
    "summed": "Falls are those of the running sum of returns, given as positive depths",
    "money": "Falls are amounts of money, given as positive depths",
}


def listed(names: Iterable[str], most: int = 4) -> str:
    """Join names as a sentence does, cutting a long list short."""
    shown = list(names)
    if len(shown) > most:
        shown = [*shown[: most - 1], f"{len(shown) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def subtitle(field: Field) -> str:
    """Return the dates, what a row is, and the signs."""
    timeline, count = field.lineup.timeline, len(field.funds)
    rows = spell_count(len(timeline.points), field.period)
    if field.period == "bar" and timeline.times is not None:
        minutes = timeline.times.to_series().diff().median() / pd.Timedelta(minutes=1)
        rows += f" of {spell_count(minutes, 'minute') if minutes >= 1 else 'under a minute'}"
    trading = field.period == "day" and (field.lineup.periods_per_year or 0) < 340
    return (
        f"{spell_count(count, 'fund')}{' and a benchmark' * (field.benchmark is not None)}, "
        f"{label(timeline.points[0])} to {label(timeline.points[-1])}, {rows}. "
        f"{'Days are trading days. ' * trading}{_UNITS[field.options.unit]}; returns have a sign."
    )


def period(field: Field) -> str:
    """Say which period the figures are for, and who cut it."""
    lineup = field.lineup
    if not field.one_period:
        why = "The funds share too little time, so each" if field.unshared else "Each fund"
        paces = " So do the frequencies, and coarser values hide falls." * lineup.mixes_frequencies
        return (
            f"The periods differ.{paces} {why} is measured over its own history, and one that "
            "missed a crisis looks safer than it is. The table has the dates."
        )
    points = lineup.timeline.points
    cuts = [
        f"{listed(names)} {verb}{'s' * (len(names) == 1)} {when}"
        for names, verb, when in (
            (lineup.latest, "start", "last"),
            (lineup.earliest, "end", "first"),
        )
        if names
    ]
    if lineup.latest and lineup.latest == lineup.earliest:
        cuts = [f"{listed(lineup.latest)} cover{'s' * (len(lineup.latest) == 1)} no more"]
    text = f"All figures are for the period that all share, {label(points[0])} to "
    text += f"{label(points[-1])}."
    if cuts:
        text += f" The rest of the data is left out, because {', and '.join(cuts)}."
    if lineup.coarsest:
        text += (
            f" {lineup.coarsest} has a value only each {field.period}, so all are measured at "
            "that frequency, which hides the falls in between."
        )
    return text


def cautions(field: Field) -> list[str]:
    """Say who was set aside, and what the history is too short for."""
    left_out, said = field.lineup.left_out, []
    if empty := [name for name, dates in left_out.items() if dates is None]:
        said.append(f"Left out for having no returns: {listed(empty, 20)}.")
    if short := [f"{name} ({label(d[0])} to {label(d[1])})" for name, d in left_out.items() if d]:
        said.append(f"Left out for sharing too little time with the rest: {listed(short, 20)}.")
    if field.shortened:
        said.append(
            f"The history is too short for the usual stretches of half a year, so CED is for "
            f"stretches of {field.stretch}, a quarter of it."
        )
    if without := field.table.index.difference(field.with_ced, sort=False).tolist():
        who = listed(without, 20) if len(field.with_ced) else "any fund"
        said.append(f"No CED is given for {who}, for want of a whole stretch of {field.stretch}.")
    if len(field.with_ced):
        said.append("Each CED rests on a few deep falls, or just one, and is usually too low.")
    return said


def findings(field: Field) -> list[str]:
    """Return a short paragraph on each of: falls, reward, the benchmark and noise."""
    paragraphs = _falls(field), _reward(field), _benchmark(field), noise(field)
    return [each for each in paragraphs if each]


def _extreme(figures: pd.Series, highest: bool) -> str:
    return listed(figures.index[figures == (figures.max() if highest else figures.min())])


def _falls(field: Field) -> str:
    ceds, mdds, amount = field.funds["ced"].dropna(), field.funds["mdd"], field.amount
    meaning = (
        f"Conditional Expected Drawdown (CED) is the mean deepest fall in the "
        f"{field.worst_windows}."
    )
    if not mdds.any():
        return "No fund ever fell below a peak."
    if len(mdds) == 1:
        ced = f", and its CED {amount(ceds.iloc[0])}. {meaning}" if len(ceds) else "."
        return f"The deepest fall of {mdds.index[0]} was {amount(mdds.iloc[0])}{ced}"
    deepest = f"Every fund's deepest fall was {amount(mdds.max())}."
    if mdds.nunique() > 1:
        deepest = (
            f"The deepest single fall ranged from {amount(mdds.min())} for "
            f"{_extreme(mdds, False)} to {amount(mdds.max())} for {_extreme(mdds, True)}."
        )
    if ceds.nunique() < 2:
        return deepest
    return (
        f"{_extreme(ceds, False)} fell least, with a CED of {amount(ceds.min())}, and "
        f"{_extreme(ceds, True)} most, with {amount(ceds.max())}. {meaning} {deepest}"
    )


def _reward(field: Field) -> str:
    funds = field.funds
    by_ced = funds["per_ced"].notna().any()
    ratios = funds["per_ced" if by_ced else "per_mdd"].dropna()
    if len(funds) < 2 or ratios.empty:
        return ""
    that_fell = " that fell" * (not funds["mdd"].all())
    if ratios.max() <= 0:
        goal = "earned more than the risk-free rate" if field.has_risk_free else "made a gain"
        return f"No fund{that_fell} {goal}, so none was paid for its falls."
    best = funds.loc[ratios.idxmax()]
    gain = f"{field.amount(best['shown'])} {'a year' if field.annual else 'in all'}"
    less = "less the risk-free rate " * field.has_risk_free
    text = (
        f"{best.name} earned most for the fall{', of those that fell' * bool(that_fell)}: {gain}, "
        f"which {less}is {ratios.max():.2f} times its {'CED' if by_ced else 'deepest fall'}."
    )
    if (other := funds["per_mdd"].idxmax()) != best.name:
        text += f" Set against the deepest single fall, {other} earned most."
    return text


def _benchmark(field: Field) -> str:
    if field.benchmark is None:
        return ""
    own, funds = field.table.loc[field.benchmark], field.funds
    fall, name = ("ced", "CED") if pd.notna(own["ced"]) else ("mdd", "deepest fall")
    text = f"{field.benchmark} had a {name} of {field.amount(own[fall])}"
    if pd.notna(own["shown"]):
        verb, when = (
            "earned" if own["shown"] >= 0 else "lost",
            "a year" if field.annual else "in all",
        )
        text += f", and {verb} {field.amount(abs(own['shown']))} {when}"
    if not field.one_period:
        return f"{text}, over its own period."
    safer, richer = funds[fall] < own[fall], funds["shown"] > own["shown"]
    if len(funds) == 1:
        fell, earned = "less" if safer.all() else "no less", "more" if richer.all() else "no more"
        return f"{text}. {funds.index[0]} fell {fell} and earned {earned}."
    counts = (each.sum() or "none" for each in (safer, richer, safer & richer))
    return "{}. Of the {} funds, {} fell less, {} earned more, and {} did both.".format(
        text, len(funds), *counts
    )


def noise(field: Field) -> str:
    """Say how many of the differences in CED are beyond noise."""
    if (found := field.differences) is None:
        return ""
    names, clear = field.with_ced, int(found.clearly_lower.sum())
    if len(names) == 2:
        verdict = "is beyond noise" if clear else "could be noise"
        return f"The difference in CED between {names[0]} and {names[1]} {verdict}."
    if not clear:
        return "No difference in CED is beyond noise, so the ranking could be luck."
    pairs = len(names) * (len(names) - 1) // 2
    among = ", the benchmark's included" * (field.benchmark in names)
    if clear == pairs:
        return f"Every difference in CED is beyond noise{among}."
    return (
        f"The difference in CED is beyond noise for {clear} of the {pairs} pairs{among}. The order "
        "within any other pair could be luck."
    )

"""The sections of the page that compares funds."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster import hierarchy

from .._plotting import comparison as draw
from .._plotting.series import lines
from .._portfolio.paired import FEWEST_WINDOWS, block_length
from .._units import spell_count
from .._warn import HeldWarnings, Notice, label, release
from . import verdicts
from .field import WHOLE_YEAR, Field
from .page import Section, render
from .verdicts import listed

_MOST_CURVES = 4  # In one chart.
_SQUARE = 14  # The rows whose height makes a chart about square.
_YEARS_IN_A_TABLE, _MOST_YEARS = 10, 20
_CRISES_IN_A_TABLE = 8
_FEWEST_WINDOWS_TO_CORRELATE = 3
_BLANK = "\N{EN DASH}"
_DOUBTS = {
    "spike": "A move that is soon undone may be a bad value, and is taken as real",
    "split": "A move that looks like a share split is taken as real",
    "gap": "A long wait for the next value may hide a fall",
    "stale": "Values that stand still for long may hide a fall",
    "smoothed": "Returns that tend to repeat the one before may be smoothed, which makes falls "
    "look shallower than they were",
}


def build(title: str, field: Field, notices: list[Notice]) -> str:
    """Return the page. `notices` are the warnings from reading the data."""
    writers: dict[str, Callable[[Field, Section], None]] = {
        "Findings": partial(_findings, notices=notices),
        "The ranking": _ranking,
        "Under water": _underwater,
        "Return against CED": _reward,
        "Which differences are beyond noise": _noise,
        "Which funds fall together": _together,
        "Past crises": _crises,
        "By calendar year": _years,
    }
    sections = [Section(heading) for heading in writers]
    for section, write in zip(sections, writers.values()):
        with section.attempt("This section"):
            write(field, section)
    return render(title, verdicts.subtitle(field), [each for each in sections if each.blocks])


def _findings(field: Field, section: Section, notices: list[Notice]) -> None:
    if not field.one_period:
        section.note(verdicts.period(field))
    for paragraph in verdicts.findings(field):
        section.paragraph(paragraph, "findings")
    if field.one_period:
        section.paragraph(verdicts.period(field))
    for caution in verdicts.cautions(field):
        section.note(caution)
    doubts = field.ranked.audit()
    for finding, doubt in _DOUBTS.items():
        found = doubts[doubts["finding"] == finding].drop_duplicates("column")
        where = [
            name if finding == "smoothed" else f"{name} ({label(date)})"
            for name, date in zip(found["column"], found["date"])
        ]
        if where:
            section.note(f"{doubt}: {listed(where, 6)}.")
    release(notices)


def _by_fund(
    field: Field,
    section: Section,
    columns: dict[str, list[str]],
    meaning: str,
    names: pd.Index | None = None,
) -> None:
    """Add a table with a row for each name, in the order of the ranking and with its number."""
    names = field.table.index if names is None else names
    row = list(names).index(field.benchmark) if field.benchmark in names else None
    section.table({"Fund": _numbered(field, names), **columns}, meaning, names=True, highlight=row)


def _numbered(field: Field, names: Iterable[str]) -> list[str]:
    return [f"{field.table.index.get_loc(name) + 1}.\N{NO-BREAK SPACE}{name}" for name in names]


def _ratios(values: Iterable[float]) -> list[str]:
    return [
        "n/a" if pd.isna(each) else f"{round(each, 2) + 0:,.2f}".replace("-", "\N{MINUS SIGN}")
        for each in values
    ]


def _ranking(field: Field, section: Section) -> None:
    table = field.table
    columns = {
        "CED": field.amounts(table["ced"]),
        "Deepest fall": field.amounts(table["mdd"]),
        "Fall at the end": field.amounts(table["current_drawdown"]),
    }
    if field.annual:
        columns["Return a year"] = field.signed(table["annual"])
    columns |= {
        "Return in all": field.signed(table["total"]),
        "Return ÷ CED": _ratios(table["per_ced"]),
        "Return ÷ deepest fall": _ratios(table["per_mdd"]),
    }
    used = "the return a year" if field.annual else "the return in all"
    meaning = (
        f"Ranked from the lowest {'CED' if len(field.with_ced) else 'deepest fall'}. CED and the "
        f"falls are depths, so less is better. The ratios take {used}"
        f"{', less the risk-free rate' * field.has_risk_free}."
    )
    if table["annual"].isna().any():
        known = field.lineup.periods_per_year is not None
        meaning += " A history of under a year gets no annual return." * known
    if field.benchmark is not None:
        with section.attempt("The figures against the benchmark"):
            columns |= _against_the_benchmark(field)
            meaning += (
                " The relative fall is the most that a fund fell behind the benchmark. Its beta is "
                "what it lost in the benchmark's worst falls, for each unit that the benchmark "
                "lost."
            )
            if not field.one_period:
                meaning += " Both are for the dates that the two share."
    if not field.one_period:
        columns["From"] = [label(each) for each in table["start"]]
        columns["To"] = [label(each) for each in table["end"]]
    _by_fund(field, section, columns, meaning)


def _against_the_benchmark(field: Field) -> dict[str, list[str]]:
    with HeldWarnings():  # A fund that shares too little with it shows as "n/a".
        behind = field.reading(field.ranked.relative_to(field.benchmark)).mdd()
        betas = field.ranked.drawdown_beta(field.benchmark, field.alpha, field.window)
    columns = {"Relative fall": field.amounts(behind), "Drawdown beta": _ratios(betas)}
    for cells in columns.values():
        cells[list(field.table.index).index(field.benchmark)] = _BLANK
    return columns


def _underwater(field: Field, section: Section) -> None:
    depths, funds = field.ranked.drawdown(), field.funds.index
    many, title = len(funds) > draw.MOST_NAMED, "The fall from the last peak"
    setting: dict[str, Any] = {"timeline": field.lineup.timeline, "unit": field.options.unit}
    groups = np.array_split(funds.to_numpy(), -(-len(funds) // _MOST_CURVES))
    titles = [title] * len(groups)
    if many:
        groups = [funds[:_MOST_CURVES].to_numpy(), funds[-_MOST_CURVES:].to_numpy()]
        titles = ["The top of the ranking", "The bottom of the ranking"]
    benchmark = None if field.benchmark is None else depths[field.benchmark]
    deepest = field.table.loc[[*np.concatenate(groups), *filter(None, [field.benchmark])], "mdd"]
    curves = partial(draw.underwater, benchmark=benchmark, deepest=deepest.max(), **setting)
    meaning = "How far below its last peak each stood."
    meaning += " The charts share one scale." * (len(groups) > 1)
    for group, heading in zip(groups, titles):
        section.chart(partial(curves, depths=depths[group], title=heading), meaning)
    if many:
        section.chart(
            partial(lines, table=depths, label="depth", title=title, **setting),
            "Every fund, from the deepest single fall down. Darker is further below its last peak.",
            rows=_chart_rows(len(depths.columns)),
        )


def _chart_rows(count: int) -> int:
    """Return the room to ask for: rows of colour need less height than rows of bars."""
    return min(count, _SQUARE + count // 6)


def _reward(field: Field, section: Section) -> None:
    points = field.table.dropna(subset=["ced", "shown"])
    if len(points) < 2:
        return
    section.chart(
        partial(
            draw.return_against_ced,
            points=points[["ced", "shown"]].set_axis(_numbered(field, points.index)),
            is_benchmark=points.index == field.benchmark,
            unit=field.options.unit,
            label="return a year" if field.annual else "return in all",
        ),
        "Up and to the left is better: more return for less fall. Numbers are places in the "
        "ranking.",
        rows=12 * (len(points) > draw.MOST_NAMED),
    )


def _noise(field: Field, section: Section) -> None:
    found, names = field.differences, field.with_ced
    if len(names) < 2:
        return
    if found is None:
        why = "the periods differ"
        if field.one_period:
            why = f"the period is shorter than {FEWEST_WINDOWS} stretches of {field.stretch}"
        return section.note(f"This is not tested, because {why}. Any difference could be luck.")
    blocks = spell_count(block_length(field.window_rows), field.period)
    method = (
        f"The history was redrawn {found.draws:,} times in random blocks of about {blocks}, taking "
        "the same dates for every fund, and a difference is beyond noise if it is far larger than "
        "its swings between those draws."
    )
    if len(names) == 2:
        share = found.share_lower[0, 1]
        often = "over 99%" if share > 0.99 else f"{share:.0%}"
        section.paragraph(f"{verdicts.noise(field)} {names[0]} was lower in {often} of the draws.")
        return section.paragraph(f"{method} Equal funds pass about one time in twenty.")
    section.paragraph(
        f"{method} The bar rises with the number of pairs, so that among equal funds any pair at "
        "all passes about one time in twenty. So a fund can be lower in nearly every draw and "
        "still not pass, and a pair that does not pass may still differ."
    )
    shares = pd.DataFrame(found.share_lower, _numbered(field, names))
    section.chart(
        partial(draw.differences, shares=shares, clear=found.clearly_lower),
        "The share of draws in which the row's CED was below the column's. Numbers are places in "
        "the ranking, and a dot marks a difference that is beyond noise.",
        rows=min(len(names), _SQUARE),
    )
    if (ahead := found.clearly_lower.any(axis=1)).any():
        columns = {
            "Clearly safer than fund number": [_places(row) for row in found.clearly_lower[ahead]]
        }
        meaning = "The funds whose CED is lower, beyond noise, than that of others in the ranking."
        _by_fund(field, section, columns, meaning, names[ahead])


def _places(chosen: np.ndarray) -> str:
    """Spell places in the ranking, as in "2, 5-9"."""
    places = np.flatnonzero(chosen) + 1
    runs = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    spelled = (f"{run[0]}\N{EN DASH}{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
    return ", ".join(spelled)


def _together(field: Field, section: Section) -> None:
    with HeldWarnings():
        falls = field.ranked.rolling_mdd(field.window)[field.with_ced]
    falls = falls.loc[:, falls.nunique() > 1]
    if falls.shape[1] < 2:
        return
    # A fund's last figure stands through its gaps, so that different calendars still meet.
    fewest = (_FEWEST_WINDOWS_TO_CORRELATE - 1) * field.window_rows + 1
    alike = falls.ffill(limit_area="inside").corr(min_periods=max(fewest, 3))
    funds = alike.index[alike.index != field.benchmark]
    among = alike if len(funds) < 2 else alike.loc[funds, funds]
    pairs = among.where(np.triu(np.ones(among.shape, bool), 1)).stack().dropna().sort_values()
    if pairs.empty:
        return section.note("The funds share too short a period to tell.")
    meaning = (
        f"The correlation is that of their deepest falls in each stretch of {field.stretch}: at 1 "
        "they suffer at the same times, and at 0 their falls are unrelated."
    )
    lowest, highest = _ratios(pairs.iloc[[0, -1]])
    text = f"The falls of {listed(pairs.index[-1])} have a correlation of {highest}."
    if len(pairs) > 1:
        text = (
            f"{listed(pairs.index[-1])} fall together most, with a correlation of {highest}, and "
            f"{listed(pairs.index[0])} least, with {lowest}."
        )
    section.paragraph(f"{text} {meaning}")
    if len(alike) > 2:
        distances = 1 - alike.fillna(0).to_numpy()[np.triu_indices(len(alike), 1)]
        tree = hierarchy.linkage(distances.clip(min=0), "average", optimal_ordering=True)
        order = hierarchy.leaves_list(tree)
        table = alike.iloc[order, order]
        section.chart(
            partial(draw.correlations, table=table.set_axis(_numbered(field, table.index))),
            "Funds that fall together stand side by side. Numbers are places in the ranking.",
            rows=min(len(alike), _SQUARE),
        )
    if len(alike) > draw.MOST_NAMED:
        closest = pairs.iloc[::-1].head(draw.MOST_NAMED)
        columns = {
            "Pair": [listed(_numbered(field, pair)) for pair in closest.index],
            "Correlation": _ratios(closest),
        }
        section.table(columns, "The pairs that fall together most.", names=True)


def _outcomes(field: Field, periods: str | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the returns and the deepest falls, with a row for each fund and a column a period."""
    with HeldWarnings():
        found = field.ranked.stress(periods)
    order = found.sort_values("end", kind="stable").index.get_level_values(1).unique()
    returns, falls = (
        found[figure].unstack().reindex(index=field.table.index, columns=order)
        for figure in ("return", "mdd")
    )
    return returns, falls


def _cells(field: Field, returns: pd.Series) -> list[str]:
    return [_BLANK if cell == "n/a" else cell for cell in field.signed(returns)]


def _crises(field: Field, section: Section) -> None:
    if field.lineup.timeline.times is None:
        return
    returns, _ = _outcomes(field, None)
    if returns.empty:
        return
    meaning = "Each fund's return while US stocks fell from a peak to a trough; a minus is a loss."
    if returns.isna().any(axis=None):
        meaning += " A dash is a crisis that its history does not cover."
    for crises in np.array_split(returns.columns, -(-returns.shape[1] // _CRISES_IN_A_TABLE)):
        _by_fund(field, section, {name: _cells(field, returns[name]) for name in crises}, meaning)


def _years(field: Field, section: Section) -> None:
    times = field.lineup.timeline.times
    if times is None or not field.annual or times[0].year == times[-1].year:
        return
    returns, falls = (each.rename(columns=lambda end: end.year) for each in _outcomes(field, "YE"))
    section.chart(
        partial(
            draw.years, falls=falls.set_axis(_numbered(field, falls.index)), unit=field.options.unit
        ),
        "Each year's deepest fall counts from the year's start, or from a later peak.",
        rows=_chart_rows(len(falls)),
    )
    partial_years = _partial_years(field, times)
    shown = returns.columns[-_MOST_YEARS:]
    for years in np.array_split(shown, -(-len(shown) // _YEARS_IN_A_TABLE)):
        columns = {
            f"{year}": [
                cell + "*" * ((name, year) in partial_years)
                for name, cell in zip(returns.index, _cells(field, returns[year]))
            ]
            for year in years
        }
        meaning = "Each fund's return in the year; a minus is a loss."
        meaning += " A star marks part of a year." * any(year in years for _, year in partial_years)
        meaning += f" Only the last {_MOST_YEARS} years are listed." * (len(shown) < falls.shape[1])
        _by_fund(field, section, columns, meaning)


def _partial_years(field: Field, times: pd.DatetimeIndex) -> set[tuple[str, int]]:
    """Return each name with its first and its last year, where it has only part of them."""
    counts, found = field.returns.groupby(times.year.to_numpy()).count(), set()
    for name, history in zip(field.lineup.names, field.lineup.histories):
        own, per_year = counts[name][counts[name] > 0], history.cadence.periods_per_year
        ends = own.iloc[[0, -1]]
        found |= {(name, year) for year in ends.index[ends < WHOLE_YEAR * (per_year or np.inf)]}
    return found

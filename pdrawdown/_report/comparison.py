"""The page that sets funds side by side."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from .._colours import FAINT, GREY, PALETTE
from .._parallel import root_seed, stream
from .._portfolio.paired import FEWEST_WINDOWS, block_length, ced_differences
from .._units import spell_count
from .._warn import Notice, plural
from . import common
from .chart import growth_and_drawdown
from .output import Page
from .page import FIGURES, Cell, Sheet, bold, day, listed
from .subject import Subject

_MOST_COLOURED, _MOST_DRAWN = 6, 40
_MOST_YEARS, _MOST_IN_A_MATRIX, _MOST_PAIRS = 14, 8, 10
_FEWEST_WINDOWS_TO_CORRELATE = 3


def build(title: str, subject: Subject, notices: list[Notice], one_period: bool) -> Page:
    """Return the page. `one_period` says that all the histories cover the same dates."""
    sheet, lineup = common.open_sheet(title, subject, notices), subject.lineup
    sheet.facts.insert(0, spell_count(len(subject.funds), "fund"))
    common.state_risk_free(sheet, subject)
    _state_period(sheet, subject, one_period)
    returns = pd.DataFrame(lineup.returns.T, lineup.timeline.labels, lineup.names)
    common.doubt_data(sheet, subject.reading(returns, lineup.options.periods_per_year))
    with sheet.attempt("The ranking"):
        table = _ranking(sheet, subject, one_period)
    if "ranking" not in sheet.tables:
        return sheet.page()
    growth_and_drawdown(sheet, subject, _colours(table.index, lineup.benchmark))
    funds = table[table.index != lineup.benchmark]
    findings = [_risk_finding(sheet, funds), _reward_finding(sheet, subject, table, one_period)]
    sheet.add("findings", findings=findings)
    sheet.section = "History"
    if lineup.timeline.times is not None:
        with sheet.attempt("The tables of years and of crises"):
            _years(sheet, subject, table.index)
            _crises(sheet, subject, table.index)
    with sheet.attempt("The figures for pairs"):
        if len(with_ced := table.index[table["ced"].notna()]) > 1:
            sheet.section = "Pairs"
            findings.append(_noise(sheet, subject, returns[with_ced], one_period))
            _together(sheet, subject, with_ced)
    return sheet.page()


def _state_period(sheet: Sheet, subject: Subject, one_period: bool) -> None:
    lineup = subject.lineup
    if not one_period:
        paces = (
            " So do the frequencies, and coarser values hide drawdowns."
            if lineup.mixes_frequencies
            else ""
        )
        return sheet.cautions.append(
            f"The periods differ.{paces} Each fund is measured over its own history, and one that "
            "missed a crisis looks safer than it is."
        )
    ends = (lineup.latest, "start", "last"), (lineup.earliest, "end", "first")
    cuts = [
        f"{listed(names)} {verb if len(names) > 1 else verb + 's'} {when}"
        for names, verb, when in ends
        if names
    ]
    if cuts:
        sheet.cautions.append(
            f"Only the period that all share is used, because {', and '.join(cuts)}."
        )
    if lineup.coarsest:
        sheet.cautions.append(
            f"{lineup.coarsest} has a value only each {lineup.cadence.period}, so all are measured "
            "at that frequency, which hides the drawdowns in between."
        )


def _ranking(sheet: Sheet, subject: Subject, one_period: bool) -> pd.DataFrame:
    names = [
        "ced",
        "mdd",
        "current_drawdown",
        subject.return_figure,
        "annual_volatility",
        "sharpe",
        "calmar",
    ]
    unit, benchmark, rows = plural(subject.time_unit, 2), subject.benchmark, {}
    waiting = f"{unit}_to_recover"
    for each in subject.records:
        wait = each.episodes["to_recovery"].astype(float).iloc[0] if len(each.episodes) else 0
        rows[each.name] = {**each.figures[names], waiting: each.durations(wait)}
        if benchmark is not None and each is not benchmark:
            rows[each.name] |= common.against_benchmark(sheet, each, benchmark)
    table = pd.DataFrame.from_dict(rows, orient="index").sort_values(["ced", "mdd"], kind="stable")
    table.insert(2, waiting, table.pop(waiting))
    table = table.drop(columns=[] if subject.return_figure == "annual_return" else ["calmar"])
    leading = {"Fund": list(table.index)}
    if not one_period:
        dates = {each.name: each.figures[["start", "end"]] for each in subject.records}
        leading["Period"] = [" to ".join(map(day, dates[name])) for name in table.index]
    cells = sheet.table(
        "ranking",
        "Ranking",
        table,
        remark=f"from the lowest CED over {subject.stretch}",
        rows=leading,
        columns={waiting: (f"{unit.capitalize()} to recover", "count")},
        **_by_fund(subject, table.index),
    )
    for row in cells:
        if np.isnan(row[place := len(leading) + 2].value or 0):
            row[place] = Cell("not yet", np.inf)
    sheet.note("Time to recover", "From the trough of the maximum drawdown back to its peak.")
    return table


def _by_fund(subject: Subject, names: pd.Index) -> dict[str, Any]:
    """Return the look of a table that has a row for each of these names."""
    row = list(names).index(subject.lineup.benchmark) if subject.lineup.benchmark in names else None
    return {"wide": True, "sortable": True, "highlight": row}


def _colours(ranked: pd.Index, benchmark: str | None) -> dict[str, str]:
    """Colour all the funds or, of many, those at the two ends of the ranking."""
    funds, half = [name for name in ranked if name != benchmark], _MOST_COLOURED // 2
    coloured = funds if len(funds) <= _MOST_COLOURED + 1 else funds[:half] + funds[-half:]
    others = [name for name in funds if name not in coloured]
    colours = dict(zip(coloured, PALETTE)) | ({benchmark: GREY} if benchmark else {})
    return colours | dict.fromkeys(others[:: len(others) // _MOST_DRAWN + 1], FAINT)


def _risk_finding(sheet: Sheet, funds: pd.DataFrame) -> Markup:
    if not funds["mdd"].any():
        return Markup("No fund ever fell below a peak.")
    figure, name = ("ced", "CED") if funds["ced"].notna().all() else ("mdd", "maximum drawdown")
    risks = funds[figure]
    least, most = (listed(risks.index[risks == each]) for each in (risks.min(), risks.max()))
    lowest, highest = (bold(sheet.spell(each)) for each in (risks.min(), risks.max()))
    if risks.nunique() < 2:
        return Markup("{} had a {} of {}.").format(least, name, lowest)
    return Markup("{} fell least, with a {} of {}, and {} most, with {}.").format(
        least, name, lowest, most, highest
    )


def _reward_finding(
    sheet: Sheet, subject: Subject, table: pd.DataFrame, one_period: bool
) -> Markup:
    funds, gain = table[table.index != subject.lineup.benchmark], subject.return_figure
    ratio, text = "calmar" if "calmar" in table else "sharpe", Markup()
    ratios = funds[ratio][np.isfinite(funds[ratio].astype(float))]
    if len(ratios) > 1 and ratios.max() <= 0:
        text = Markup("No fund earned more than the risk-free rate. ")
    elif len(ratios) > 1:
        text = Markup("{} earned most for its {}, with a {} of {}. ").format(
            ratios.idxmax(),
            "drawdown" if ratio == "calmar" else "volatility",
            FIGURES[ratio][0],
            bold(sheet.spell(ratios.max(), "ratio")),
        )
    if subject.benchmark is not None and one_period:
        theirs = table.loc[subject.benchmark.name]
        better = (funds["mdd"] < theirs["mdd"]) & (funds[gain] > theirs[gain])
        who = listed(funds.index[better]) if better.any() else "No fund"
        who = f"{better.sum()} of the {len(funds)} funds" if better.sum() > 2 else who
        text += f"{who} both fell less and earned more than {subject.benchmark.name}."
    return text


def _years(sheet: Sheet, subject: Subject, ranked: pd.Index) -> None:
    if subject.return_figure != "annual_return":
        return
    found = pd.concat({each.name: each.years for each in subject.records})
    returns, mdds, parts = (
        found[each].unstack().loc[ranked].sort_index(axis=1) for each in ("return", "mdd", "part")
    )
    shown = returns.iloc[:, -_MOST_YEARS:]
    parts = parts[shown.columns].astype(float) == 1
    remarks = [f"the last {_MOST_YEARS}"] if shown.shape != returns.shape else []
    remarks += ["a star marks part of a year"] if parts.any(axis=None) else []
    columns = {year: (str(year), "gain") for year in shown}
    cells = sheet.table(
        "years",
        "Returns by year",
        shown,
        remark="; ".join(remarks),
        columns=columns,
        heat=shown,
        **_by_fund(subject, ranked),
    )
    for row, column in np.argwhere(parts.to_numpy()):
        cells[row][column + 1] = cells[row][column + 1]._replace(look="part")
    sheet.keep("years", returns)
    sheet.keep("drawdowns_by_year", mdds)


def _crises(sheet: Sheet, subject: Subject, ranked: pd.Index) -> None:
    found = pd.concat({each.name: each.outcomes(None) for each in subject.records})
    if len(found):
        order = found.sort_values("end", kind="stable").index.get_level_values(1).unique()
        table = found["return"].unstack().reindex(index=ranked, columns=order)
        columns = {name: (name, "gain") for name in order}
        sheet.table(
            "crises",
            "Returns in crises",
            table,
            columns=columns,
            heat=order,
            remark=common.note_crises(sheet, subject),
            **_by_fund(subject, ranked),
        )


def _noise(sheet: Sheet, subject: Subject, returns: pd.DataFrame, one_period: bool) -> Markup:
    """Test every pair's difference in CED, and return the finding."""
    names, window, lineup = returns.columns, subject.window_rows, subject.lineup
    if not one_period or len(returns) < FEWEST_WINDOWS * window:
        why = "the period is too short" if one_period else "the periods differ"
        return Markup(
            "The differences in CED are not tested, because {}. Any could be luck."
        ).format(why)
    flat_in_gaps, rng = returns.fillna(0.0).to_numpy().T, stream(root_seed(subject.seed))
    found = ced_differences(flat_in_gaps, subject.alpha, window, lineup.options.relative, rng)
    clear = pd.DataFrame(found.clearly_lower, names, names)
    sheet.keep("pairs_share_lower", pd.DataFrame(found.share_lower, names, names))
    sheet.keep("pairs_beyond_noise", clear)
    sheet.note(
        "Beyond noise",
        f"The history was redrawn {found.draws:,} times in blocks of about "
        f"{spell_count(block_length(window), lineup.cadence.period)}, with the same dates for "
        "every fund. A difference in CED is beyond noise if it is far larger than its swings "
        "between draws. The bar rises with the number of pairs, so that among equal funds any pair "
        "passes about 1 time in 20. A pair that does not pass may still differ.",
    )
    if not (count := int(clear.sum().sum())):
        return Markup("No difference in CED is beyond noise, so the ranking could be luck.")
    ahead = clear[clear.any(axis=1)]
    head = [Cell("Fund", look="text"), Cell("Has a lower CED than", look="text")]
    body = [
        [Cell(name, look="text"), Cell(listed(names[row.to_numpy()][::-1], 5), look="prose")]
        for name, row in ahead.iterrows()
    ]
    sheet.add(
        "table",
        key="noise",
        title="Differences beyond noise",
        head=head,
        body=body,
        wide=len(names) > _MOST_IN_A_MATRIX,
    )
    if (pairs := len(names) * (len(names) - 1) // 2) == count:
        return Markup("Every difference in CED is beyond noise.")
    return Markup(
        "The difference in CED is beyond noise for {} pairs. The order within any other could be "
        "luck."
    ).format(bold(f"{count:,} of the {pairs:,}"))


def _together(sheet: Sheet, subject: Subject, names: pd.Index) -> None:
    """Add the correlations of the windows' maximum drawdowns."""
    rows = {}
    for record, returns in zip(subject.records, subject.lineup.returns):
        if record.name in names:
            rows[record.name] = pd.Series(
                record.dd.rolling_mdd(record.window).to_numpy(), np.flatnonzero(~np.isnan(returns))
            )
    # A fund's last figure stands through its gaps, so that different calendars still meet.
    mdds = pd.DataFrame(rows)[names].ffill(limit_area="inside")
    fewest = max((_FEWEST_WINDOWS_TO_CORRELATE - 1) * subject.window_rows + 1, 3)
    alike = mdds.loc[:, mdds.nunique() > 1].corr(min_periods=fewest)
    pairs = alike.where(np.triu(np.ones(alike.shape, bool), 1)).stack().dropna()
    if pairs.empty:
        return
    if len(alike) <= _MOST_IN_A_MATRIX:
        shown = alike.mask(np.eye(len(alike), dtype=bool))
        columns = {name: (name, "ratio") for name in alike}
        sheet.table(
            "correlations",
            "Falling together",
            shown,
            remark="correlation of drawdowns",
            columns=columns,
            heat=alike,
            names=True,
        )
    else:
        shown = pairs.nlargest(_MOST_PAIRS).to_frame("correlation")
        pair = {"": [" and ".join(each) for each in shown.index]}
        sheet.table(
            "correlations",
            "Falling together",
            shown,
            remark="the closest pairs",
            rows=pair,
            wide=True,
        )
    sheet.keep("correlations", alike)
    sheet.note(
        "Falling together",
        f"The correlation of the funds' maximum drawdowns in each stretch of {subject.stretch}. At "
        "1 they suffer at the same times, and at 0 their drawdowns are unrelated.",
    )

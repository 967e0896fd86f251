"""The page that sets funds side by side."""

from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from .._colours import FAINT, GREY, PALETTE
from .._parallel import root_seed, stream
from .._portfolio.paired import FEWEST_WINDOWS, ced_differences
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
        differ = "periods and frequencies" if lineup.mixes_frequencies else "periods"
        return sheet.cautions.append(
            f"The {differ} differ. Each fund is measured over its own history, and one that missed "
            "a crisis, or is seen less often, looks safer than it is."
        )
    ends = {"the last start": lineup.latest, "the first end": lineup.earliest}
    if cuts := ", and ".join(f"{listed(who)} had {end}" for end, who in ends.items() if who):
        sheet.cautions.append(f"Only the period that all share is used, because {cuts}.")
    if lineup.coarsest:
        sheet.cautions.append(
            f"{lineup.coarsest} has a value only each {lineup.cadence.period}, so all are measured "
            "at that frequency, which hides the drawdowns in between."
        )


def _ranking(sheet: Sheet, subject: Subject, one_period: bool) -> pd.DataFrame:
    names = ["ced", "mdd", "current_drawdown", subject.return_figure, "annual_volatility", "sharpe"]
    names += ["calmar"] if subject.return_figure == "annual_return" else []
    unit, benchmark, rows = plural(subject.time_unit, 2), subject.benchmark, {}
    waiting = f"{unit}_to_recover"
    for each in subject.records:
        wait = each.episodes["to_recovery"].astype(float).iloc[0] if len(each.episodes) else 0
        rows[each.name] = {**each.figures[names], waiting: each.durations(wait)}
        if benchmark is not None and each is not benchmark:
            rows[each.name] |= common.against_benchmark(sheet, each, benchmark)
    table = pd.DataFrame.from_dict(rows, orient="index").sort_values(["ced", "mdd"], kind="stable")
    table.insert(2, waiting, table.pop(waiting))

    leading = {"Fund": list(table.index)}
    if not one_period:
        dates = {each.name: each.figures[["start", "end"]] for each in subject.records}
        leading["Period"] = [" to ".join(map(day, dates[name])) for name in table.index]
    columns = {waiting: (f"{unit.capitalize()} to recover", "count")}
    look = _by_fund(subject, table.index, f"from the lowest CED over {subject.stretch}")
    cells = sheet.table("ranking", table, leading, columns, **look)
    for row in cells:
        if np.isnan(row[place := len(leading) + 2].value or 0):
            row[place] = Cell("not yet", np.inf)
    return table


def _by_fund(subject: Subject, names: pd.Index, remark: str) -> dict[str, Any]:
    """Return the look of a table that has a row for each of these names."""
    row = list(names).index(subject.lineup.benchmark) if subject.lineup.benchmark in names else None
    return {"wide": True, "sortable": True, "highlight": row, "remark": remark}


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
    text = Markup("{} fell least, with a {} of {}, and {} most, with {}.")
    return text.format(least, name, lowest, most, highest)


def _reward_finding(
    sheet: Sheet, subject: Subject, table: pd.DataFrame, one_period: bool
) -> Markup:
    funds, gain = table[table.index != subject.lineup.benchmark], subject.return_figure
    ratio, text = "calmar" if "calmar" in table else "sharpe", Markup()
    ratios = funds[ratio][np.isfinite(funds[ratio].astype(float))]
    if len(ratios) > 1 and ratios.max() <= 0:
        text = Markup("No fund earned more than the risk-free rate. ")
    elif len(ratios) > 1:
        risk, best = "drawdown" if ratio == "calmar" else "volatility", ratios.idxmax()
        text += f"{best} earned most for its {risk}, with a {FIGURES[ratio][0]} of "
        text += bold(sheet.spell(ratios.max(), "ratio")) + ". "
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
    by_year = found[["return", "mdd", "part"]].unstack().loc[ranked].sort_index(axis=1)
    returns, mdds, parts = by_year["return"], by_year["mdd"], by_year["part"]
    shown = returns.iloc[:, -_MOST_YEARS:]
    parts = parts[shown.columns].astype(float) == 1
    remarks = [f"the last {_MOST_YEARS}"] if shown.shape != returns.shape else []
    remarks += ["a star marks part of a year"] if parts.any(axis=None) else []
    columns = {year: (str(year), "gain") for year in shown}
    look = _by_fund(subject, ranked, "; ".join(remarks))
    cells = sheet.table("years", shown, columns=columns, heat=shown, **look)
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
        look = _by_fund(subject, ranked, common.remark_on_crises(subject))
        sheet.table("crises", table, columns=columns, heat=order, title="Returns in crises", **look)


def _noise(sheet: Sheet, subject: Subject, returns: pd.DataFrame, one_period: bool) -> Markup:
    """Test every pair's difference in CED, and return the finding."""
    names, window, lineup = returns.columns, subject.window_rows, subject.lineup
    if not one_period or len(returns) < FEWEST_WINDOWS * window:
        why = "the period is too short" if one_period else "the periods differ"
        return Markup(f"The differences in CED are not tested, because {why}. Any could be luck.")
    flat_in_gaps, rng = returns.fillna(0.0).to_numpy().T, stream(root_seed(subject.seed))
    found = ced_differences(flat_in_gaps, subject.alpha, window, lineup.options.relative, rng)
    clear = pd.DataFrame(found.clearly_lower, names, names)
    sheet.keep("pairs_share_lower", pd.DataFrame(found.share_lower, names, names))
    sheet.keep("pairs_beyond_noise", clear)
    if not (count := int(clear.sum().sum())):
        return Markup("No difference in CED is beyond noise, so the ranking could be luck.")
    head, body = [Cell("Fund", look="text"), Cell("Has a lower CED than", look="text")], []
    for name, row in clear[clear.any(axis=1)].iterrows():
        behind = listed(names[row.to_numpy()][::-1], 5)
        body.append([Cell(name, look="text"), Cell(behind, look="prose")])
    sheet.add("table", key="noise", head=head, body=body, wide=len(names) > _MOST_IN_A_MATRIX)
    if (pairs := len(names) * (len(names) - 1) // 2) == count:
        return Markup("Every difference in CED is beyond noise.")
    text = "The difference in CED is beyond noise for " + bold(f"{count:,} of the {pairs:,}")
    return text + " pairs. The order within any other could be luck."


def _together(sheet: Sheet, subject: Subject, names: pd.Index) -> None:
    """Add the correlations of the windows' maximum drawdowns."""
    rows = {}
    for record, returns in zip(subject.records, subject.lineup.returns):
        if record.name in names:
            values = record.dd.rolling_mdd(record.window).to_numpy()
            rows[record.name] = pd.Series(values, np.flatnonzero(~np.isnan(returns)))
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
        remark = "correlation of drawdowns"
        sheet.table("correlations", shown, columns=columns, heat=alike, remark=remark, names=True)
    else:
        shown = pairs.nlargest(_MOST_PAIRS).to_frame("correlation")
        pair = {"": [" and ".join(each) for each in shown.index]}
        sheet.table("correlations", shown, pair, remark="the closest pairs", wide=True)
    sheet.keep("correlations", alike)

"""The report on one history: its first screen, and its tables of the past."""

import numpy as np
import pandas as pd
from markupsafe import Markup

from .._colours import BLUE, GREY
from .._inputs.resampling import by_year_and_month, monthly_returns
from .._time.cadence import LOCAL_HOLIDAY, same_frequency
from .._units import grid_scale, spell_count, spell_in_grid
from .._warn import Notice, plural
from ..errors import DrawdownError
from . import common, holdings, outlook
from .chart import growth_and_drawdown
from .output import Page
from .page import FIGURES, OF_BENCHMARK, Sheet, bold, day
from .subject import Subject

_MOST_FOR_A_RANGE = 50_000  # Returns. Beyond these, CED's range would take minutes.
_MOST_EPISODES, _MOST_YEARS = 6, 25
_NO_MONTHS = "week", "quarter", "year"
_PERIODS = {"YTD": "This year", "1Y": "1 year", "all": "All"}


def build(
    title: str,
    subject: Subject,
    notices: list[Notice],
    portfolio: holdings.Portfolio | None,
    live_row: int | None,
) -> Page:
    """Return the report. `live_row` is the first return that was made live."""
    sheet, fund = common.open_sheet(title, subject, notices), subject.funds[0]
    findings: dict[str, Markup] = {}
    if portfolio is not None:
        holdings.describe(sheet, portfolio, subject)
    common.state_risk_free(sheet, subject)
    common.doubt_data(sheet, portfolio.dd if portfolio else fund.dd, "" if portfolio else fund.name)

    with sheet.attempt("The headline"):
        _headline(sheet, subject)
        findings["ced"] = _ced_finding(sheet, subject)
    colours = dict(zip(subject.lineup.names, (BLUE, GREY)))
    growth_and_drawdown(sheet, subject, colours, live_row)
    sheet.add("findings", findings=(shown := []))
    forecast = None
    with sheet.attempt("The outlook"):
        model = "auto" if portfolio is None else holdings.model_of(sheet, portfolio, subject)
        forecast = outlook.forecast_of(fund, model)
        findings["today"] = outlook.today(sheet, fund, forecast)
    findings["today"] = findings.get("today") or outlook.today(sheet, fund, None)
    sheet.section = "History"
    if live_row is not None:
        with sheet.attempt("The live record"):
            findings["live"] = outlook.live(sheet, subject, live_row)
    for what, write in _TABLES.items():
        with sheet.attempt(what):
            write(sheet, subject)
    if portfolio is not None:
        findings["holdings"] = holdings.write(sheet, portfolio, subject)
    if forecast is not None:
        with sheet.attempt("The outlook"):
            outlook.write(sheet, fund, forecast)
    findings["worst"] = _worst_finding(sheet, subject)
    shown += [each for each in findings.values() if each][:3]
    return sheet.page()


def no_portfolio(title: str | None, error: DrawdownError) -> Page:
    """Return a page that says only why the portfolio has no returns."""
    sheet = Sheet(str(title or "Portfolio"), "relative", 1)
    sheet.cautions.append(f"The portfolio could not be computed. {error.cause}")
    return sheet.page()


def _headline(sheet: Sheet, subject: Subject) -> None:
    names = subject.return_figure, "mdd", "ced", "current_drawdown", "annual_volatility", "sharpe"
    table = pd.DataFrame({each.name: each.figures[list(names)] for each in subject.records})
    if subject.benchmark is not None and not _shared_ends(subject)[1]:
        table.loc["current_drawdown", subject.benchmark.name] = np.nan
    sheet.keep("headline", table.T)
    figures = {}
    for name, values in table.iterrows():
        heading = f"CED, {subject.stretch}" if name == "ced" else FIGURES[name][0]
        figures[heading] = [sheet.spell(each, FIGURES[name][1]) for each in values]
    sheet.add("figures", figures=figures.items())
    fund, benchmark = subject.funds[0], subject.benchmark
    if benchmark is None:
        return
    if not all(_shared_ends(subject)):
        dates = " to ".join(map(day, benchmark.figures[["start", "end"]]))
        sheet.cautions.append(f"{benchmark.name} covers only {dates}, and so do its figures.")
    if subject.lineup.mixes_frequencies:
        sheet.cautions.append(
            f"{benchmark.name} has a value only each {benchmark.history.cadence.period}, which "
            f"hides drawdowns that show in a {fund.history.cadence.period}."
        )


def _shared_ends(subject: Subject) -> tuple[bool, bool]:
    """Tell whether the benchmark starts with the fund, and ends with it, but for a holiday."""
    rows = np.flatnonzero(~np.isnan(subject.lineup.returns[-1]))
    pace = np.median(np.diff(rows)) if len(rows) > 1 else 1
    holiday = 0 if subject.lineup.cadence.coarse or not same_frequency(pace, 1) else LOCAL_HOLIDAY
    after = subject.lineup.returns.shape[1] - 1 - rows[-1]
    return bool(rows[0] <= max(holiday, 1.2 * (pace - 1))), bool(after <= holiday)


def _ced_finding(sheet: Sheet, subject: Subject) -> Markup:
    fund, lower = subject.funds[0], np.nan
    if pd.isna(ced := fund.figures["ced"]):
        return Markup("The history is too short for a CED over {}.").format(subject.stretch)
    if not ced:
        return Markup()
    if fund.figures["periods"] > _MOST_FOR_A_RANGE:
        sheet.note("Not shown", f"CED's range is left out beyond {_MOST_FOR_A_RANGE:,} returns.")
    else:
        with sheet.attempt("CED's range"):
            _, lower, upper = fund.dd.ced_interval(subject.alpha, fund.window, seed=subject.seed)
    text = Markup("In the {} it fell by {} on average: its CED. That rests on {}")
    falls = spell_count(fund.figures["tail_episodes"], "drawdown")
    text = text.format(subject.worst_windows, bold(sheet.spell(ced)), falls)
    if pd.isna(lower):
        return text + ", so it is very uncertain."
    ranges = pd.DataFrame({"ced": ced, "lower": lower, "upper": upper}, [fund.name])
    sheet.keep("ced_range", ranges)
    ends = " to ".join(sheet.spell(each, "rough") for each in (lower, upper))
    return text + f", so the true figure may be {ends}."


def _worst_finding(sheet: Sheet, subject: Subject) -> Markup:
    fund = subject.funds[0]
    if fund.episodes.empty:
        return Markup("It never fell below a peak.")
    worst = fund.episodes.iloc[0]
    peak, trough, recovery = map(day, worst[["peak", "trough", "recovery"]])
    ending = f"was made good by {recovery}" if worst["recovered"] else "is not yet made good"
    text = Markup("Its maximum drawdown, {} from {} to {}, {}.")
    return text.format(bold(sheet.spell(worst["depth"])), peak, trough, ending)


def _beside(ours: pd.DataFrame, theirs: pd.DataFrame | None) -> pd.DataFrame:
    """Put each of the benchmark's columns after the fund's."""
    table = ours.copy()
    for name, values in () if theirs is None else theirs.items():
        table.insert(table.columns.get_loc(name) + 1, OF_BENCHMARK + name, values)
    return table


def _to_date(sheet: Sheet, subject: Subject) -> None:
    ours, *theirs = (each.performance.copy() for each in subject.records)
    annual = ours.index[ours["annual_return"].notna()].difference(["YTD", "1Y"])
    for table in (ours, *theirs):
        table["return"] = table["return"].mask(table.index.isin(annual), table["annual_return"])
    benchmark = None
    if theirs:  # Its periods must be the fund's.
        starts, ends = _shared_ends(subject)
        benchmark = theirs[0].loc[ends & (starts | (theirs[0].index != "all")), ["return", "mdd"]]
    shown = [
        "return",
        "mdd",
        *(["sharpe"] if theirs else ["annual_volatility", "sharpe", "sortino"]),
    ]
    rows = {"": [_PERIODS.get(each, f"{each[:-1]} years") for each in ours.index]}
    remark = "returns beyond a year are annual" if subject.return_figure != "return" else ""
    sheet.table("to_date", _beside(ours[shown], benchmark), rows, remark=remark)
    sheet.keep("performance", subject.funds[0].performance)


def _episodes(sheet: Sheet, subject: Subject) -> None:
    fund, benchmark = subject.funds[0], subject.benchmark
    if (found := fund.episodes.head(_MOST_EPISODES)).empty:
        return
    unit = plural(subject.time_unit, 2)
    table = pd.DataFrame({"depth": found["depth"], unit: fund.durations(found["length"])})
    if benchmark is not None:
        table.insert(1, OF_BENCHMARK + "depth", benchmark.dd.stress(found)["mdd"])
    dates = found[["peak", "trough", "recovery"]]
    rows = {"Peak": list(map(day, dates["peak"])), "Trough": list(map(day, dates["trough"]))}
    rows["Recovery"] = [day(each, "not yet") for each in dates["recovery"]]
    table.index = pd.MultiIndex.from_frame(dates.apply(holdings.wall_clock))
    columns, wide = {unit: (unit.capitalize(), "count")}, subject.lineup.cadence.session is not None
    remark = f"{unit} from peak to recovery"
    sheet.table("drawdowns", table, rows, columns, remark=remark, wide=wide)


def _months(sheet: Sheet, subject: Subject) -> None:
    fund, benchmark, period = subject.funds[0], subject.benchmark, subject.lineup.cadence.period
    if subject.lineup.timeline.times is None:
        return
    grid = by_year_and_month(monthly_returns(subject.lineup.histories[0]))
    if grid.count().sum() < 2:
        return
    theirs = None if benchmark is None else benchmark.years[["return", "mdd"]]
    if theirs is not None:  # Part of a year is no match for a whole one.
        partial = np.logical_not(_shared_ends(subject))
        theirs = theirs.drop(theirs.index[[0, -1]][partial])
    table = grid.join(_beside(fund.years[["return", "mdd"]], theirs))
    scale = grid_scale(grid.to_numpy(), sheet.unit)
    remarks = [scale.words, f"the last {_MOST_YEARS} years" if len(table) > _MOST_YEARS else ""]
    remarks += [f"each {period} in the month of its end"] if period in _NO_MONTHS else []
    columns = {"return": ("Year", "gain"), **{month: (month, "gain") for month in grid}}
    shown, remark = table.head(_MOST_YEARS), ", ".join(filter(None, remarks))
    cells = sheet.table("months", shown, columns=columns, heat=grid, remark=remark, wide=True)
    sheet.keep("months", table)
    for row, values in zip(cells, grid.to_numpy()):
        for n, value in enumerate(values, 1):
            row[n] = row[n]._replace(text=spell_in_grid(value, scale))
        row[n + 1] = row[n + 1]._replace(look="strong")


def _crises(sheet: Sheet, subject: Subject) -> None:
    if subject.lineup.timeline.times is None:
        return
    if subject.lineup.mixes_frequencies:
        subject = subject.on(subject.lineup.at_one_frequency())
    ours, *theirs = (each.outcomes(None)[["return", "mdd"]] for each in subject.records)
    if len(ours):
        table = _beside(ours, theirs[0] if theirs else None)
        sheet.table("crises", table, remark=common.remark_on_crises(subject))


def _against_benchmark(sheet: Sheet, subject: Subject) -> None:
    fund, benchmark = subject.funds[0], subject.benchmark
    if benchmark is None:
        return
    names, shared, remark = ["sortino", "calmar"], fund, ""
    if not all(_shared_ends(subject)) or subject.lineup.mixes_frequencies:
        lineup = subject.lineup.at_one_frequency()
        lineup = lineup.on_rows(np.flatnonzero(~np.isnan(lineup.returns).any(axis=0)))
        shared, benchmark = subject.on(lineup).records
        remark = "on the dates that both share"
        names = [subject.return_figure, "mdd", "annual_volatility", "sharpe", *names]
    ours, theirs = (each.performance.loc["all", names] for each in (shared, benchmark))
    relative = pd.Series(common.against_benchmark(sheet, fund, subject.records[-1]))
    table = pd.concat([pd.concat([ours, relative]), theirs], axis=1, keys=subject.lineup.names)
    sheet.side_by_side("benchmark", table, remark=remark)


_TABLES = {
    "The table to date": _to_date,
    "The table of drawdowns": _episodes,
    "The table of months": _months,
    "The table of crises": _crises,
    "The table against the benchmark": _against_benchmark,
}

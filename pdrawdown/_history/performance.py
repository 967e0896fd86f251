"""Return, risk and their ratios over periods that end on each column's last date."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from .._arguments import as_list
from .._arrays import TIE, Floats, Ints, Ragged, frozen
from .._inputs.block import Block
from .._inputs.history import History
from .._inputs.rates import Rate
from .._time.cadence import ANOTHER_FREQUENCY, LONG_WEEKEND, spans_a_year
from .._time.frequency import DAYS_IN_A_YEAR, counts_per_year, wall_ticks
from .._time.spans import ONE_DAY, Length, check_length, usual_length
from ..errors import DrawdownError
from .depths import deepest
from .measures import annual_returns, moments

PERFORMANCE = ("return", "annual_return", "annual_volatility", "sharpe", "sortino", "mdd", "calmar")
USUAL_PERIODS = ("YTD", "1Y", "3Y", "5Y", "10Y", "all")

Period = Length | Literal["YTD", "all"]


def check_periods_to_date(periods: Any) -> dict[Any, Period]:
    """Return each period, under the caller's name for it."""
    named: dict[Any, Period] = {"ytd": "YTD", "all": "all"}
    return {
        each: named.get(str(each).lower())
        or check_length('A period other than "YTD" or "all"', each)
        for each in as_list("periods", periods)
    }


def performance(block: Block, periods: list[Period], risk_free: Rate) -> Floats:
    """Return `PERFORMANCE` by column and period. All is NaN for a period that is not covered."""
    try:
        per_year = block.periods_per_year()
    except DrawdownError as error:
        block.note(block.counts > 0, error)
        per_year = np.full(len(block.names), np.nan)
    returns = excess = block.returns().values
    if risk_free:
        earned = np.zeros(returns.shape)
        for columns in block.cohorts().values():
            if block.counts[first := columns[0]] and per_year[first] > 0:
                places = slice(block.starts[first], block.stops[first])
                earned[columns, places] = risk_free.by_period(History(block, first))
        excess = frozen(returns - earned)
        cash = Block.of_steps(earned, block.options, block.timeline)
    losses, tables = frozen(np.minimum(excess, 0.0)), []
    for period in periods:
        starts = _first_steps(block, period, per_year)
        part = replace(block, starts=starts)
        mean, _, deviation = moments(Ragged(excess, starts, block.stops))
        volatility = moments(part.returns()).deviation if risk_free else deviation
        deviation = np.where(deviation <= TIE * np.abs(mean), 0.0, deviation)
        a_year = spans_a_year(part.counts, per_year) | _lasts_a_year(period)
        pace = _pace(part, per_year) if _lasts_a_year(period) else per_year
        annual, mdds = np.where(a_year, annual_returns(part, pace), np.nan), deepest(part)
        rate: Any = 0
        if risk_free:
            rate = annual_returns(replace(cash, starts=starts, stops=block.stops), pace)
        with np.errstate(divide="ignore", invalid="ignore"):
            downside = moments(Ragged(losses, starts, block.stops)).root_mean_square
            ratios = mean * np.sqrt(pace) / [deviation, downside]
            total, calmar = annual_returns(part, part.counts.astype(float)), (annual - rate) / mdds
        tables.append([total, annual, volatility * np.sqrt(pace), *ratios, mdds, calmar])
    return np.array(tables).transpose(2, 0, 1)


def _pace(part: Block, usual: Floats) -> Floats:
    """Return the rows in a year of a period, which has fewer than usual if it holds a long gap."""
    if part.timeline.times is None or part.options.periods_per_year:
        return usual
    ticks, day = wall_ticks(part.timeline.times)
    found, _ = counts_per_year(part.at_places(ticks), part.starts, part.stops, part.row_stops, day)
    return np.where(np.isnan(found), usual, found)


def _lasts_a_year(period: Period) -> bool:
    return not isinstance(period, str | int) and usual_length(period) >= 365 * ONE_DAY


def _first_steps(block: Block, period: Period, per_year: Floats) -> Ints:
    """Return the place of each column's first step in a period; its stop, if it is not covered."""
    if period == "all":
        return block.starts
    if isinstance(period, int):
        return np.where(block.counts >= period, block.stops - period, block.stops)
    if (times := block.timeline.times) is None or not block.counts.any():
        return block.stops
    first_rows, last_rows = block.extents()
    if isinstance(period, str):
        ticks, day = wall_ticks(times)
        moment = f"M8[{times.unit}]"
        new_years = ticks[last_rows].view(moment).astype("M8[Y]").astype(moment)
        rows = np.searchsorted(np.maximum.accumulate(ticks), new_years.view(np.int64))
        # A first return covers the year if its own period began about when the year did.
        days_in = (ticks[first_rows] - new_years.view(np.int64)) / day
        reach = np.nan_to_num(DAYS_IN_A_YEAR / per_year) + LONG_WEEKEND
        covered = days_in < np.where(block.row_stops > block.stops, 0, reach)
        firsts = _places(block, rows)
        return np.where(covered & (block.counts > 0), firsts, block.stops)
    firsts = _places(block, block.timeline.first_rows_within(period, "period")[last_rows])
    # A monthly column among daily ones counts whole months, which only its own dates show.
    coarser = (last_rows - first_rows > ANOTHER_FREQUENCY * block.counts) & (block.counts > 0)
    for c in np.flatnonzero(coarser).tolist():
        firsts[c] = block.starts[c] + block.step_timeline(c).first_rows_within(period, "period")[-1]
    # As for a window, only a return from before the span shows that the data covers it.
    return np.where((firsts > block.starts) & (block.counts > 0), firsts, block.stops)


def _places(block: Block, rows: Ints) -> Ints:
    """Return the place of each column's first step that ends on or after its row."""
    if block.packed:
        bounds = zip(block.rows, block.starts, block.row_stops, rows)
        rows = np.array([a + dated[a:b].searchsorted(row) for dated, a, b, row in bounds])
    return np.maximum(rows - (block.row_stops - block.stops), block.starts)

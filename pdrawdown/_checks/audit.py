"""What is doubtful in a table: spikes, splits, stale values, gaps and smoothing."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats, Ints
from .._inputs.bars import bar_columns
from .._inputs.options import Options
from .._inputs.source import open_source
from .._inputs.table import Table, to_steps
from .._time.cadence import LONGEST_HOLIDAY, USUAL_HOLIDAY
from .._time.frequency import DAYS_IN_A_YEAR, wall_ticks
from .._time.timeline import Timeline
from .._warn import show
from . import doubt, ticks

_NEIGHBOURS = 10  # The rows on each side that show what is usual.
_SMALLEST_SPLIT = np.log(1.8)
_NEAR_A_RATIO = 0.06
_LONE = 6  # How many times its neighbours' size a move must be.
_LONE_IN_MONEY = 20
_FEWEST_STALE, _STALE_BY_CHANCE = 5, 1e-3
_LONGEST_YEARLY_CLOSURE = 21  # Shanghai's New Year.
_FEWEST_MISSING_ROWS = 10
_SMOOTHED = 0.3


class Finding(NamedTuple):
    """Something doubtful, which begins at a row of the timeline."""

    row: int
    finding: str
    detail: str


def audit_table(obj: pd.Series | pd.DataFrame, options: Options) -> pd.DataFrame:
    """Return the findings of every column, in the columns' order and then by date."""
    if options.bars is not None:
        obj = obj.iloc[:, bar_columns(obj, options)[0]]
    table, impossible = _read_leniently(obj, options)
    found = []
    for column, name in enumerate(table.names):
        # A high or a low is an extreme, and extremes are autocorrelated by nature.
        extreme = options.bars is not None and column < 2
        findings = sorted(_findings(table, column, impossible[column], extreme))
        found += [(name, *finding) for finding in findings]
    listed = pd.DataFrame(found, columns=["column", "date", "finding", "detail"], dtype=object)
    listed["date"] = pd.Series(table.timeline.points[listed["date"].to_numpy(np.int64)])
    return listed.astype({"finding": str, "detail": str})


def _read_leniently(obj: pd.Series | pd.DataFrame, options: Options) -> tuple[Table, Flags]:
    """Read a table without warning of what the audit will list. Impossible values become gaps."""
    source = open_source(obj, replace(options, missing="drop"))
    values = source.values if source.order is None else source.values[:, source.order]
    impossible = np.isinf(values)
    if options.kind == "prices":
        before_a_price = np.maximum.accumulate(values[:, ::-1] > 0, axis=1)[:, ::-1]
        impossible |= (values == 0) & before_a_price
    source = replace(source, values=np.where(impossible, np.nan, values), order=None)
    table = replace(source, checksums=True).read()
    table.survey.any_jumps = False
    return doubt(table), impossible


def _findings(table: Table, column: int, impossible: Flags, extreme: bool) -> Iterator[Finding]:
    values, options = table.values[column], table.options
    for row in _runs(impossible)[0]:
        yield Finding(row, "spike", "The value is zero or infinite, and no return can follow it.")
    yield from _gaps(np.flatnonzero(~np.isnan(values) | impossible), table.timeline)
    if options.money:
        filled = np.flatnonzero(~np.isnan(values))
        moves, rows = to_steps(values[filled], options), filled[1:] if options.levels else filled
        yield from _spikes_in_money(moves, rows)
    else:
        moves, rows = ticks.log_moves(values, options)
        moves, rows = moves[np.isfinite(moves)], rows[np.isfinite(moves)]
        yield from _spikes_and_splits(moves, rows)
    if _is_interest(moves):
        return
    yield from _stale(moves, rows, table.timeline)
    if not extreme:
        yield from _smoothed(moves, rows)


def _runs(flags: Flags) -> tuple[Ints, Ints]:
    """Return where each run of true flags starts, and where it stops."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _around(values: np.ndarray, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the neighbours before and after some values."""
    return values[max(first - _NEIGHBOURS, 0) : first], values[last + 1 : last + 1 + _NEIGHBOURS]


def _usual_size(moves: Floats, first: int, last: int) -> float:
    """Return the root mean square of the moves around some, or infinity if there are none."""
    others = np.concatenate(_around(moves, first, last))
    return float(np.sqrt(np.mean(others**2))) if len(others) else np.inf


def _rows_until_undone(moves: Floats, step: int) -> int:
    """Count the rows until nine tenths of a move are undone; 0 if that is not soon."""
    left = np.cumsum(moves[step : step + ticks.UNDONE_WITHIN + 1])
    return int(np.argmax(np.abs(left) < 0.1 * abs(moves[step])))


def _spike(row: int, move: object, lasts: int) -> Finding:
    later = "in the next row" if lasts == 1 else f"{lasts} rows later"
    return Finding(row, "spike", f"It {move}, and is back {later}.")


def _spikes_and_splits(moves: Floats, rows: Ints) -> Iterator[Finding]:
    moves = moves.copy()  # What has been listed is taken out, so that it hides nothing near it.
    for jump in ticks.find_jumps(moves):
        moves[jump.step : jump.step + jump.lasts + 1] = 0
        if jump.lasts:
            yield _spike(rows[jump.step], jump, jump.lasts)
        else:
            cause = ticks.cause_of(jump) or "split"
            yield Finding(rows[jump.step], "split", f"It {jump}: a {cause}, unless it is real.")
    for step in np.flatnonzero(np.abs(moves) >= _SMALLEST_SPLIT).tolist():
        size = abs(moves[step])
        jump = ticks.Jump(step, moves[step], _rows_until_undone(moves, step))
        usual = _usual_size(moves, step, step + jump.lasts)
        if size <= _LONE * usual:
            continue
        ratio = round(np.exp(size))
        # Hardly any real fall is to a third, so such a one need not be as near its ratio.
        near = max(_NEAR_A_RATIO, 3 * usual) if jump.size < 0 and ratio >= 3 else _NEAR_A_RATIO
        if jump.lasts:
            moves[step : step + jump.lasts + 1] = 0
            yield _spike(rows[step], jump, jump.lasts)
        elif abs(size - np.log(ratio)) <= near:
            split = f"{ratio}-for-1" if jump.size < 0 else f"1-for-{ratio}"
            yield Finding(rows[step], "split", f"It {jump}: a {split} split, unless it is real.")


def _spikes_in_money(moves: Floats, rows: Ints) -> Iterator[Finding]:
    """Judge money by the size of its usual moves, since it has no ratios."""
    sizes = np.abs(moves[moves != 0])
    if len(sizes) < 2 * _NEIGHBOURS:
        return
    usual, free = np.quantile(sizes, 0.9, method="lower"), 0
    for step in np.flatnonzero(np.abs(moves) > _LONE_IN_MONEY * usual).tolist():
        lasts = _rows_until_undone(moves, step) if step >= free else 0
        if lasts and abs(moves[step]) > _LONE * _usual_size(moves, step, step + lasts):
            free = step + lasts + 1
            yield _spike(rows[step], f"moves by {moves[step]:+,.6g}", lasts)


def _is_interest(moves: Floats) -> bool:
    """Tell moves that are nearly all one way, which are smooth by nature and may well be zero."""
    gains, losses = np.count_nonzero(moves > 0), np.count_nonzero(moves < 0)
    return bool(gains + losses >= 2 * _NEIGHBOURS and min(gains, losses) < 0.03 * (gains + losses))


def _days(timeline: Timeline, rows: Ints) -> Floats:
    """Return the dates of some rows as numbers of days, by the wall clock."""
    assert timeline.times is not None
    wall, day = wall_ticks(timeline.times)
    return wall[rows] / day


def _stale(moves: Floats, rows: Ints, timeline: Timeline) -> Iterator[Finding]:
    """Find runs without a change that are too long for chance, given how often nothing changes."""
    flat = moves == 0
    starts, stops = _runs(flat)
    doubtful = stops - starts >= _FEWEST_STALE
    if timeline.times is not None and doubtful.any():
        # A holiday may have been filled with the last value.
        closures = _yearly_closures(_days(timeline, rows[~flat]))
        inside = (starts > 0) & (stops < len(flat))
        doubtful[inside] &= ~closures[np.cumsum(~flat)[starts[inside]] - 1]
    for start, stop in zip(starts[doubtful], stops[doubtful]):
        # Coarse quotes, as of a price of a few cents, often stand still: judge by those nearby.
        nearby = np.concatenate((flat[max(start - 50, 0) : start], flat[stop : stop + 50]))
        share = nearby.mean() if len(nearby) else 0.0
        if len(moves) * share ** (stop - start) < _STALE_BY_CHANCE:
            until = show(timeline.points[rows[stop - 1]])
            yield Finding(rows[start], "stale", f"No change in {stop - start} rows, to {until}.")


def _gaps(rows: Ints, timeline: Timeline) -> Iterator[Finding]:
    """Find waits for the next value that neither the column's frequency nor a holiday explains."""
    if timeline.times is None:
        waits = np.diff(rows)
        long, unit = waits > _FEWEST_MISSING_ROWS, "rows"
    else:
        days = _days(timeline, rows)
        waits = np.diff(days)
        long, unit = (waits > LONGEST_HOLIDAY + 1) | _breaks_in_a_session(days), "days"
        long = long & ~_yearly_closures(days) if long.any() else long
    for step in np.flatnonzero(long & (waits > 1.6 * waits.min(initial=waits.sum()))).tolist():
        usual = max(np.median(side) for side in _around(waits, step, step) if len(side))
        if waits[step] <= 1.6 * usual:
            continue
        wait = f"{waits[step]:.0f} {unit}" if waits[step] >= 1 else f"{24 * waits[step]:.1f} hours"
        until = show(timeline.points[rows[step + 1]])
        yield Finding(rows[step], "gap", f"The next value comes {wait} later, at {until}.")


def _breaks_in_a_session(days: Floats) -> Flags:
    """Flag long waits within a day, unless they recur at that time of day, as lunch does."""
    waits, same_day = np.diff(days), np.diff(np.floor(days)) == 0
    if 2 * same_day.sum() <= len(waits):
        return np.zeros(len(waits), bool)
    long = same_day & (waits > max(_FEWEST_MISSING_ROWS * np.median(waits), 1 / 48))
    hours = (np.round(days[1:][long] % 1 * 1440) // 60).astype(np.int64)
    long[long] = np.bincount(hours)[hours] < 3
    return long


def _yearly_closures(days: Floats) -> Flags:
    """Flag the waits between daily rows that a yearly holiday explains, such as Chinese New Year.

    Each wait of over a week marks a season, from a month before it to a month after. A wait is
    explained if its day of the year lies in such a season in many of the years. To count those
    years, take the anniversaries before each season's end, less those before its start.
    """
    waits, years = np.diff(days), days[:-1] / DAYS_IN_A_YEAR
    if not len(waits) or np.median(waits) > 3:
        return np.zeros(len(waits), bool)
    ends = years[waits > USUAL_HOLIDAY] + 1 / 12
    starts = np.maximum(ends - 2 / 12, np.append(-np.inf, ends[:-1]))  # No two may overlap.
    before_ends, before_starts = (
        np.floor(edges).sum() - np.searchsorted(np.sort(edges % 1), years % 1)
        for edges in (ends, starts)
    )
    usual = before_ends - before_starts >= max(3, (days[-1] - days[0]) / DAYS_IN_A_YEAR / 4)
    return usual & (waits >= 1) & (waits <= _LONGEST_YEARLY_CLOSURE)


def _smoothed(moves: Floats, rows: Ints) -> Iterator[Finding]:
    """Find a first autocorrelation that is high, and three standard errors above zero."""
    if np.count_nonzero(moves) < 2 * _NEIGHBOURS:
        return
    # One crash, or one bad tick, must neither make the finding nor hide it.
    centred = np.clip(moves, *np.quantile(moves, [0.01, 0.99]))
    centred -= centred.mean()
    carried = centred[1:] @ centred[:-1] / (centred @ centred or 1.0)
    if carried > max(_SMOOTHED, 3 / np.sqrt(len(moves))):
        detail = f"Returns have an autocorrelation of {carried:.2f}, so drawdowns may be too "
        yield Finding(rows[0], "smoothed", detail + "shallow. Compare them unsmoothed.")

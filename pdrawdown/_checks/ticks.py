"""Moves that no market makes: bad ticks, and changes of unit.

Among 267 real daily series, coins and collapses included, no day's move passes a factor of 4.6.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._inputs.options import Options
from .._inputs.source import JUMP
from .._inputs.table import Table
from .._warn import show, warn

BAD_TICK, CHANGE_OF_UNIT = "bad tick", "change of unit"
UNDONE_WITHIN = 5

_UNDONE = np.log(2)  # A level that jumps this near to where it was is back.
_NEAR_100 = np.log(70), np.log(140)  # The market moves in that period too.
_MOST_NAMED = 5
_SYMPTOMS = {
    BAD_TICK: "A move by a factor of 8 or more is undone within five rows, which is the mark of a "
    "bad tick",
    CHANGE_OF_UNIT: "A move by a factor near 100 is the mark of a change of unit, as from pence to "
    "pounds",
}
_CURES = {
    BAD_TICK: "Correct the price, or make it NaN.",
    CHANGE_OF_UNIT: "Put all the prices in one unit.",
}


class Jump(NamedTuple):
    """A doubtful move. `step` counts moves, and `lasts` is 0 for one that is never undone."""

    step: int
    size: float  # The logarithm of its factor.
    lasts: int

    def __str__(self) -> str:
        factor = np.exp(abs(self.size))
        spelled = f"{factor:.3g}" if factor < 999 else f"{factor:,.0f}"
        return f"{'rises' if self.size > 0 else 'falls'} by a factor of {spelled}"


def log_moves(values: Floats, options: Options) -> tuple[Floats, Ints]:
    """Return the log returns of prices or returns, across any gaps, and the row that ends each."""
    rows = np.flatnonzero(~np.isnan(values))
    with np.errstate(divide="ignore", invalid="ignore"):  # Ruin has no logarithm.
        if options.levels:
            return np.diff(np.log(values[rows])), rows[1:]
        if options.kind == "log":
            return values[rows], rows
        return np.log1p(values[rows] / (100 if options.kind == "percent" else 1)), rows


def find_jumps(moves: Floats) -> list[Jump]:
    """Return the moves by a factor of 8 or more, other than ruin. A way back is not another."""
    sizes = np.where(np.isfinite(moves), np.abs(moves), 0.0)
    jumps, free = [], 0
    # The market can take the first leg of a bad tick just below the limit, so smaller ones count.
    for step in np.flatnonzero(sizes >= np.log(JUMP) - _UNDONE).tolist():
        if step < free:
            continue
        ahead = slice(step, step + UNDONE_WITHIN + 1)
        by_a_jump = sizes[ahead] >= np.log(JUMP) - _UNDONE
        back = np.abs(np.cumsum(moves[ahead])) < np.where(by_a_jump, _UNDONE, _UNDONE / 2)
        lasts = int(np.argmax(back))
        if lasts and _amid_turmoil(sizes, step, lasts):
            continue
        if sizes[step : step + lasts + 1].max() >= np.log(JUMP):
            jumps.append(Jump(step, float(moves[step]), lasts))
            free = step + lasts + 1
    return jumps


def _amid_turmoil(sizes: Floats, step: int, lasts: int) -> bool:
    """Tell a fall and rebound among many huge moves, as a simulated crisis has, from a bad tick."""
    near = sizes[max(step - UNDONE_WITHIN, 0) : step + lasts + UNDONE_WITHIN + 1]
    others = near[np.abs(near - sizes[step]) > 0.2]  # Not its way back, nor the same tick again.
    return len(others) > 3 and bool(np.mean(others > np.log(1.5)) > 0.4)


def cause_of(jump: Jump) -> str | None:
    """Name what a jump shows; None for one that may be a split or a real collapse."""
    if jump.lasts:
        return BAD_TICK
    return CHANGE_OF_UNIT if _NEAR_100[0] <= abs(jump.size) <= _NEAR_100[1] else None


def check_jumps(table: Table) -> None:
    """Warn of bad ticks and changes of unit, in the columns where the survey saw a jump."""
    found: dict[str | None, list[tuple[int, int, Jump]]] = {}
    values = table.values
    if table.options.bars:  # A bar without its high or its low is left out, bad tick or not.
        values = np.where(np.isnan(values[:2]).any(axis=0), np.nan, values)
    for column in np.flatnonzero(table.survey.jumps).tolist():
        moves, rows = log_moves(values[column], table.options)
        if not table.options.levels and not _are_returns(moves, table.options):
            continue
        for jump in find_jumps(moves):
            found.setdefault(cause_of(jump), []).append((column, rows[jump.step], jump))
    for cause, mark in _SYMPTOMS.items():
        if cases := found.get(cause):
            listed = [_describe(table, *case) for case in cases[:_MOST_NAMED]]
            if len(cases) > _MOST_NAMED:
                listed.append(f"and {len(cases) - _MOST_NAMED} more")
            warn(
                "bad_tick" if cause == BAD_TICK else "change_of_unit",
                f"{mark}: {'; '.join(listed)}. The drawdowns count it as real.",
                f"{_CURES[cause]} If it is a deposit or a withdrawal, use to_returns(flows=...). "
                "audit() lists all that is doubtful.",
                columns=[table.names[column] for column, _, _ in cases],
            )


def _are_returns(moves: Floats, options: Options) -> bool:
    """Rule out summed returns that pass -100%, and prices that were passed as returns."""
    like_prices = options.kind is None and moves.min() >= 0 and np.median(moves) > np.log(1.5)
    return not (like_prices or np.isnan(moves).any())


def _describe(table: Table, column: int, row: int, jump: Jump) -> str:
    name = table.names[column]
    who = "the series" if name is None else show(name)
    return f"{who} {jump} at row {show(table.timeline.points[row])}"

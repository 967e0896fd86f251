"""Doubts about two histories side by side: a missing return, and labels one period off."""

from collections.abc import Hashable

import numpy as np

from .._arrays import Flags, Floats
from .._inputs.block import Block
from .._inputs.shared_dates import SharedPeriods
from .._time.cadence import MISSING_PERIOD
from .._time.calendar import DAY, MONTHLY, WEEKLY, Calendar, month_start, weekday
from .._time.placing import Match
from .._warn import in_words, show, warn
from .scales import warn_of_other_scale

_FEWEST_PERIODS = 8
# For one correlation to be clearly above another: the least it must be, the least lead, and the
# least lead in standard errors. The last is high enough for a table of thousands of columns.
_STRONG, _LEAD, _STANDARD_ERRORS = 0.3, 0.15, 4.5


def doubted_returns(shared: SharedPeriods, block: Block) -> tuple[Floats, Floats]:
    """Return the returns of some columns and of the other side, after doubting their match."""
    returns, theirs = shared.returns(block)
    if block.options.kind is None:
        _warn_of_missing_returns(shared.match)
    _warn_if_one_period_off(shared.match, returns, theirs, in_words(shared.name), block.names)
    warn_of_other_scale(block, returns, shared.other, shared.name, theirs)
    return returns, theirs


def _warn_of_missing_returns(match: Match) -> None:
    """Doubt weekly or monthly returns with a hole, which is more often unreported than idle."""
    if match.calendars is None or not (rows := match.calendars[0]).coarse:
        return
    lengths = np.diff(rows.ends)
    padded = np.pad(lengths, 1)
    around = np.maximum(padded[:-2], padded[2:])  # A change of frequency is no hole.
    holes = 1 + np.flatnonzero((lengths > MISSING_PERIOD * around) & (around > WEEKLY))
    if len(holes := holes[np.isin(holes, match.ours[1:] - 1)]):
        warn(
            "missing_returns",
            f"Returns are missing before row {show(rows.timeline.points[holes[0]])}, so that row "
            "is set against the other side's whole move since the row before.",
            "Fill in what is missing; or, if the return spans the hole, say so with "
            'kind="returns".',
        )


def _warn_if_one_period_off(
    match: Match, returns: Floats, other: Floats, name: str, columns: list[Hashable]
) -> None:
    """Doubt the labels of columns whose matched returns correlate clearly better a period apart."""
    if len(other) < _FEWEST_PERIODS:
        return
    earlier, same, later = np.abs(_lagged_correlations(returns, other))
    calendars = dict(zip(("the data", name), match.calendars or ()))
    best = np.maximum(earlier, later)
    off = _clearly_above(best, same, len(other))
    for column in np.flatnonzero(off):
        early, late = ("the data", name) if later[column] > earlier[column] else (name, "the data")
        warn(
            "one_period_off",
            f"The data and {name} correlate at {same[column]:.2f} as they are labelled, but at "
            f"{best[column]:.2f} with {early} one period later.",
            _cure_for_starts(early, calendars.get(early)) or _cure_for_lag(early, late, calendars),
            columns=[columns[column]],
        )
    doubted = [(side, rows) for side, rows in calendars.items() if _dated_at_starts(rows)]
    if len(doubted) == 1 and (unclear := ~off & ~_clearly_above(same, best, len(other))).any():
        side, rows = doubted[0]
        warn(
            "dated_at_starts",
            f"The rows of {side} are dated at the start of each week or month, and are taken as "
            "those days' values.",
            f'{_cure_for_starts(side, rows)} If they are those days\', say so with to_period("D").',
            columns=[columns[column] for column in np.flatnonzero(unclear)],
        )


def _clearly_above(one: Floats, other: Floats, count: int) -> Flags:
    fisher = np.arctanh(np.minimum([one, other], 1 - 1e-9))
    errors = (fisher[0] - fisher[1]) * np.sqrt(count - 4)
    return (one > _STRONG) & (one - other > _LEAD) & (errors > _STANDARD_ERRORS)


def _dated_at_starts(rows: Calendar) -> bool:
    """Tell weeks labelled by their Monday, and months by their first trading day."""
    if not rows.coarse or rows.stated:
        return False
    if rows.spacing >= MONTHLY:
        return bool(np.mean(rows.ends - month_start(rows.ends) < 4 * DAY) > 0.8)
    return bool(np.mean(weekday(rows.ends) == 0) > 0.8)


def _cure_for_starts(side: str, rows: Calendar | None) -> str:
    if rows is None or not rows.coarse:
        return ""
    if rows.spacing < 10 * DAY:
        period = "W-SAT" if np.median(weekday(rows.ends)) == 6 else "W"
        if not rows.stated and np.median(weekday(rows.ends)) in (0, 6):
            return f'If each row of {side} holds the week it starts, use to_period("{period}").'
    elif _dated_at_starts(rows):
        period = "M" if rows.spacing < 2 * MONTHLY else "Q" if rows.spacing < 100 * DAY else "Y"
        return f'If each row of {side} holds the period it starts, use to_period("{period}").'
    return ""


def _cure_for_lag(early: str, late: str, calendars: dict[str, Calendar]) -> str:
    if late in calendars and calendars[late].on_firsts:
        return (
            f"Each row of {late} is dated on a 1st, and is taken as the whole month or quarter "
            'that starts then. If it holds that day\'s value, say so with to_period("D").'
        )
    return (
        f"If {early} is labelled by the start of each period, label it by the end, as "
        "shift(freq=...) does. If the markets close at different hours, compare weeks or months, "
        'with dd.resample("W").'
    )


def _lagged_correlations(returns: Floats, other: Floats) -> Floats:
    """Return each column's correlation with the other side's earlier, same and later period."""
    (x, x_scales), (y, y_scale) = _clipped(returns), _clipped(other[np.newaxis])
    lags = np.array([np.append(0.0, y[0, :-1]), y[0], np.append(y[0, 1:], 0.0)])
    pairs = len(other) - np.array([[1], [0], [1]])
    return np.einsum("lt,ct->lc", lags, x) / (pairs * x_scales * y_scale)


def _clipped(values: Floats) -> tuple[Floats, Floats]:
    """Return centred rows and their deviations, clipped so that no single crash decides."""
    means = values.mean(axis=1, keepdims=True)
    centred = values - means
    limits = 3 * np.abs(centred).mean(axis=1, keepdims=True)
    centred.clip(-limits, limits, out=centred)
    centred -= centred.mean(axis=1, keepdims=True)
    scales = np.sqrt(np.einsum("ct,ct->c", centred, centred) / values.shape[1])
    constant = (limits <= 1e-9 * np.abs(means))[:, 0]  # What varies is only rounding error.
    return centred, np.where(constant, np.inf, scales)

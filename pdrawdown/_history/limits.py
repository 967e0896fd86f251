"""An account's limits, which mean the same on a history and on simulated paths."""

import math
from typing import NamedTuple

import numpy as np

from .._arguments import check_depth, check_number, check_positive
from .._arrays import Flags, Floats, Ints
from .._inputs.history import History
from .._time.cadence import LONG_WEEKEND
from .._time.frequency import regular_spacings, wall_ticks
from .._time.spans import Length, first_rows_within
from .._units import Unit, period_name
from .._warn import in_words, subject, warn
from ..errors import DataError, DrawdownError
from .depths import level_depths, tolerances
from .episodes import NEVER, time_under_water

_ABSURD_SHARE = 3


class Limits(NamedTuple):
    """What ends an account, in the unit of depths. A limit that is not set is infinite.

    Attributes
    ----------
    target, floor
        The gain and the loss from the start.
    drawdown
        The fall from the running peak.
    daily_loss
        The loss from the previous day's last level.
    lock
        The gain at which the line that trails the peak stops rising. So `drawdown` counts only
        while the gain from the start is at most this.
    """

    target: float
    drawdown: float
    floor: float
    daily_loss: float
    lock: float


def check_limits(
    relative: bool,
    target: float | None,
    drawdown: float | None,
    floor: float | None,
    daily_loss: float | None,
    lock: float | None,
    drawdown_name: str = "drawdown",
) -> Limits:
    """Return a caller's limits. `drawdown_name` is what its signature calls `drawdown`."""
    if lock is not None and drawdown is None:
        raise DrawdownError(
            f"lock stops the line that trails the peak, so it needs {drawdown_name}=. For a line "
            "that never moves, pass floor=."
        )

    def loss(name: str, value: float | None) -> float:
        return math.inf if value is None else check_depth(name, value, relative)

    return Limits(
        target=math.inf if target is None else check_positive("target", target),
        drawdown=loss(drawdown_name, drawdown),
        floor=loss("floor", floor),
        daily_loss=loss("daily_loss", daily_loss),
        lock=math.inf if lock is None else check_number("lock", lock, 0),
    )


def warn_of_wrong_unit(name: str, amount: float, unit: Unit, returns: Floats) -> None:
    """Doubt a limit that looks like a percentage or, for P&L, like a share of wealth."""
    if unit != "money" and _ABSURD_SHARE <= amount < math.inf:
        warn(
            "limit_in_percent",
            f"{in_words(name)}, {amount:g}, means {amount:.0%}.",
            f"For {amount:g}%, pass {name}={amount / 100:g}.",
        )
    if unit == "money" and 0 < amount < 1 and len(returns) and 10 * amount < np.abs(returns).mean():
        warn(
            "share_for_money",
            f"For P&L, {in_words(name)}, {amount:g}, is taken as money, which is far less than a "
            "usual period makes or loses.",
            "For a share of wealth, convert the P&L with to_returns(capital=...).",
        )


def _warn_of_doubtful_limits(history: History, limits: Limits) -> None:
    balance = history.levels[0] if history.options.money and history.levels is not None else 0.0
    for name in ("depth", "floor", "daily_loss", "lock"):
        amount = getattr(limits, "drawdown" if name == "depth" else name)
        warn_of_wrong_unit(name, amount, history.options.unit, history.steps)
        near_the_balance = 0 < 0.7 * balance < amount < 1.3 * balance
        if history.options.kind == "levels" and name != "depth" and near_the_balance:
            warn(
                "limit_as_balance",
                f"{in_words(name)}, {amount:g}, is a distance from the starting balance, "
                f"{balance:g}, and not a balance.",
                f"For a line at {amount:g}, pass {name}={abs(balance - amount):g}.",
            )


def first_stop(history: History, limits: Limits, duration: Length | None) -> int:
    """Return the first level that meets a loss limit or is `duration` past its peak, else NEVER."""
    tie, falls = tolerances(history.block)[0], level_depths(history.block)[0]
    fires = (falls > 0) & (falls >= limits.drawdown - tie)
    _warn_of_doubtful_limits(history, limits)
    if min(limits.floor, limits.daily_loss, limits.lock) < math.inf:
        closes, lows = _closes_and_lows(history)
        from_start = _loss(closes[0], lows, history.relative)
        fires &= -from_start <= limits.lock + tie
        fires |= (from_start > 0) & (from_start >= limits.floor - tie)
        if limits.daily_loss < math.inf:
            today = _loss(closes[_day_starts(history)], lows[1:], history.relative)
            fires[1:] |= (today > 0) & (today >= limits.daily_loss - tie)
    if duration is not None:
        fires |= _overdue(history, duration)
    return int(np.argmax(fires)) if fires.any() else NEVER


def _loss(start: Floats, end: Floats, relative: bool) -> Floats:
    """Return the depth of a move between summed levels; NaN after ruin."""
    with np.errstate(invalid="ignore", over="ignore"):
        return -np.expm1(end - start) if relative else start - end


def _closes_and_lows(history: History) -> tuple[Floats, Floats]:
    """Return where each step ends and its lowest point, as summed levels, after the start's."""

    def summable(steps: Floats | float) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log1p(steps) if history.relative else np.asarray(steps)

    closes = np.append(0.0, np.cumsum(summable(history.returns())))
    if history.closes is None:
        return closes, closes
    if not np.isfinite(closes[-1]):
        raise DataError(
            f"{subject(history.name)} closes at 0, so its lows cannot be set against its closes.",
            "Cut the bars before that row, or use the closes alone.",
        )
    # Bars keep only their steps, and how far the last close lies below the last high.
    highs = np.append(0.0, np.cumsum(summable(history.steps)))
    highs += closes[-1] - summable(history.block.last_close) - highs[-1]
    return closes, np.append(0.0, highs[:-1] + summable(history.low_steps))


def _day_starts(history: History) -> Ints:
    """Return, for each step, the level from which its day began."""
    times, count = history.timeline[history.rows].times, len(history.steps)
    stated_daily = period_name(history.options.periods_per_year) == "day"
    if times is None:
        if stated_daily:
            return np.arange(count)
        raise DrawdownError(
            "daily_loss needs to know the days, but the index holds no dates. If each row is a "
            "day, say so with obj.dd(periods_per_year=252)."
        )
    ticks, day = wall_ticks(times)
    days = ticks // day
    if not stated_daily and _coarser_than_daily(np.unique(days)):
        raise DrawdownError(
            f"{subject(history.name)} has rows that are a week or more apart, but daily_loss needs "
            "daily or intraday rows. Pass daily data or, if each row is one day's result, say so "
            "with obj.dd(periods_per_year=252)."
        )
    days = days[len(days) - count :]
    opens_a_day = np.append(True, days[1:] != days[:-1])[:count]
    return np.maximum.accumulate(np.where(opens_a_day, np.arange(count), 0))


def _coarser_than_daily(days: Ints) -> bool:
    """Tell whether most of some days, or a regular stretch of them, are weeks or months apart."""
    return len(days) > 1 and bool(
        max(np.median(np.diff(days)), regular_spacings(days)[1]) > LONG_WEEKEND
    )


def _overdue(history: History, duration: Length) -> Flags:
    """Tell at each level whether it is still under water `duration` after its peak."""
    ages = time_under_water(history.block)[0]
    if isinstance(duration, int):
        return ages >= duration
    times = history.timeline[history.rows].require_times("A duration that is a span of time")
    # A peak before the first label has no date, so its clock starts at that label.
    times = times if history.anchored else times.insert(0, times[0])
    return np.arange(len(times)) - ages < first_rows_within(times, duration)

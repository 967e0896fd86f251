"""Rates of interest: what cash earns, and what borrowing costs, in each period of a history.

A series of rates becomes a deposit's growth through time, which is then read off at the history's
own dates. So finer rates are compounded, and coarser ones are spread by elapsed time.
"""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints
from .._time.cadence import MISSING_PERIOD, USUAL_HOLIDAY
from .._time.calendar import DAY, Calendar
from .._time.placing import closing_times
from .._time.timeline import LABEL_SEARCH
from .._warn import in_words, show, warn
from ..errors import DataError, TooShortError
from .block import Block
from .history import History
from .options import require_one_unit
from .yields import MEAN_YEAR, yield_times

# A series may end this much too early, as over holidays, without a warning.
_SLACK = USUAL_HOLIDAY * DAY


def _growth_at(times: Ints, known: Ints, growth: Floats) -> Floats:
    """Return a deposit's growth at some times, given its `growth` at the `known` times.

    Growth is the log of its value, or the money that it has made. Beyond either end of the known
    times, it keeps the pace of the nearest month.
    """
    after = min(np.searchsorted(known, known[0] + 28 * DAY), len(known) - 1)
    before = max(np.searchsorted(known, known[-1] - 28 * DAY, "right") - 1, 0)
    first_pace = (growth[after] - growth[0]) / max(known[after] - known[0], 1)
    last_pace = (growth[-1] - growth[before]) / max(known[-1] - known[before], 1)
    early, late = np.minimum(times - known[0], 0), np.maximum(times - known[-1], 0)
    within = np.interp(times - known[0], known - known[0], growth)
    return within + first_pace * early + last_pace * late


@dataclass(frozen=True, slots=True)
class Rate:
    """An annual rate that compounds, or a series of rates. `name` is its argument.

    Attributes
    ----------
    given
        The number, or the history of cash's returns or, if `are_yields`, of yields as levels.
    """

    given: float | History
    name: str
    are_yields: bool = False

    def __bool__(self) -> bool:
        return self.given != 0

    def by_period(self, history: History) -> Floats:
        """Return what a unit earns in each of a history's steps."""
        if not isinstance(self.given, History):
            return _at_fixed_rate(self.given, history)
        if not len(history.steps):
            return np.zeros(0)
        if not self.are_yields:
            require_one_unit(history.options, self.given.options, self.name)
            if (rows := _same_steps(self.given, history)) is not None:
                return self.given.returns()[rows]
        if self.given.timeline.times is None or history.timeline.times is None:
            cause = f"The rows of {in_words(self.name)} cannot be matched with the data's."
            raise DataError(cause, "Label both by date, or pass an annual rate as a number.")
        if self.are_yields:
            times, (known, growth) = _level_times(history), _at_yields(self.given)
        else:
            times, known = closing_times(history.side, self.given.side)
            growth = np.append(0.0, np.cumsum(self.given.increments()))
        self._check_cover(known, times, history)
        earned = np.diff(_growth_at(times, known, growth))
        return np.expm1(earned) if self.are_yields or self.given.relative else earned

    def annual(self, history: History) -> float:
        """Return the compound annual rate over a history; for money, the annual mean."""
        if not isinstance(self.given, History):
            return self.given
        earned, per_year = self.by_period(history), history.cadence.require_year()
        if history.options.money:
            return float(earned.mean() * per_year)
        return float(np.expm1(min(np.log1p(earned).mean() * per_year, 50)))

    def annual_by_column(self, block: Block) -> Floats | float:
        """Return `annual` for each column, over its own rows; NaN where it is too short."""
        if not isinstance(self.given, History):
            return self.given
        rates, per_year = np.full(len(block.names), np.nan), block.periods_per_year()
        for columns in block.cohorts().values():
            if block.counts[columns[0]] and np.isfinite(per_year[columns[0]]):
                try:
                    rates[columns] = self.annual(History(block, columns[0]))
                except TooShortError as error:
                    block.note(np.isin(np.arange(len(rates)), columns), error)
        return rates

    def _check_cover(self, known: Ints, times: Ints, history: History) -> None:
        """Refuse a series that misses the history, and warn of one that misses a part of it."""
        if known[-1] <= times[0] or known[0] >= times[-1]:
            raise TooShortError(
                f"The data and {in_words(self.name)} share no dates.", "Check that they overlap."
            )
        steps = np.diff(known)
        bare = (times[:-1] < known[0] - _SLACK) | (times[1:] > known[-1] + _SLACK)
        if not self.are_yields:  # A yield stands until the next, however long that takes.
            around = np.maximum(np.append(steps[1:], 0), np.append(0, steps[:-1]))
            holes = (steps > MISSING_PERIOD * around + _SLACK) & (len(steps) > 1)
            bare |= holes[np.clip(np.searchsorted(known, times[1:]) - 1, 0, len(steps) - 1)]
        if bare.any():
            labels = history.step_timeline.points[bare]
            warn(
                "missing_rates",
                f"{in_words(self.name)} has no value for {len(labels):,} of the data's rows, from "
                f"{show(labels[0])} to {show(labels[-1])}, so the nearest interest stands in.",
                f"Pass {self.name} for those dates, or cut the data to the dates they share.",
            )


NO_RISK_FREE = Rate(0.0, "risk_free")


@dataclass(frozen=True, slots=True)
class Financing:
    """The rates on positive and on negative cash. It is false if money is free."""

    cash: Rate = Rate(0.0, "cash")
    borrow: Rate = Rate(0.0, "borrow")

    def __bool__(self) -> bool:
        return bool(self.cash or self.borrow)

    def by_period(self, history: History) -> tuple[Floats, Floats]:
        """Return what cash earns, and what a loan costs, in each of a history's steps."""
        earned = self.cash.by_period(history)
        return earned, earned if self.borrow is self.cash else self.borrow.by_period(history)


def _level_times(history: History) -> Ints:
    return Calendar.of_history(history.side.timeline).levels(history.anchored)


def _at_fixed_rate(rate: float, history: History) -> Floats:
    """Give each period an equal share of the year, unless the frequency changes on the way."""
    if not rate:
        return np.zeros(len(history.steps))
    if not history.options.periods_per_year and history.cadence.changes:
        years = np.diff(_level_times(history)) / MEAN_YEAR
        return np.expm1(np.log1p(rate) * years[-len(history.steps) :])
    return np.full(len(history.steps), (1 + rate) ** (1 / history.cadence.require_year()) - 1)


def _same_steps(given: History, history: History) -> slice | None:
    """Return the run of a series' steps that has just the labels of a history's, if one does."""
    offered, wanted = given.step_timeline.points, history.step_timeline.points
    if offered.equals(wanted):
        return slice(None)
    with LABEL_SEARCH:
        if offered.dtype != wanted.dtype or not offered.is_unique or len(wanted) < 2:
            return None
        first = int(offered.get_indexer(wanted[:1])[0])
    rows = slice(first, first + len(wanted))
    return rows if first >= 0 and offered[rows].equals(wanted) else None


def _at_yields(given: History) -> tuple[Ints, Floats]:
    """Return some times, and the log value at each of a deposit that earns these yields.

    It earns each yield until the next, and the last for a usual period.
    """
    assert given.levels is not None
    yields = given.levels[-len(given.side.timeline.labels) :]
    times = yield_times(given.side.timeline)
    usual = int(np.median(np.diff(times))) if len(times) > 1 else DAY
    times = np.append(times, times[-1] + usual)
    return times, np.append(0.0, np.cumsum(np.log1p(yields) * np.diff(times) / MEAN_YEAR))

"""Rates of interest: what cash earns, and what borrowing costs, in each period of a history.

A series of rates becomes a deposit's growth through time, which is then read off at the history's
own dates. So finer rates are compounded, and coarser ones are spread by elapsed time.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._time.cadence import MISSING_PERIOD, USUAL_HOLIDAY
from .._time.calendar import DAY, Calendar
from .._time.placing import closing_times
from .._warn import in_words, show, warn
from ..errors import DataError, TooShortError
from .block import Block
from .history import History
from .options import require_one_unit
from .yields import YEAR, yield_times

_SLACK = (
    USUAL_HOLIDAY * DAY
)  # A series may end so much too early, as over holidays, without a warning.


class _Deposit(NamedTuple):
    """The log of a deposit's value, or the money that it has made, at some times."""

    times: Ints
    growth: Floats

    def at(self, times: Ints) -> Floats:
        """Return the growth at other times. Beyond either end it keeps its last month's pace."""
        own, growth = self.times, self.growth
        after = min(np.searchsorted(own, own[0] + 28 * DAY), len(own) - 1)
        before = max(np.searchsorted(own, own[-1] - 28 * DAY, "right") - 1, 0)
        first_pace = (growth[after] - growth[0]) / max(own[after] - own[0], 1)
        last_pace = (growth[-1] - growth[before]) / max(own[-1] - own[before], 1)
        early, late = np.minimum(times - own[0], 0), np.maximum(times - own[-1], 0)
        within = np.interp(times - own[0], own - own[0], growth)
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
            raise DataError(
                f"The rows of {in_words(self.name)} cannot be matched with the data's.",
                "Label both by date, or pass an annual rate as a number.",
            )
        rows_calendar = Calendar.of_history(history.side.timeline)
        if self.are_yields:
            times, deposit = rows_calendar.levels(history.anchored), _at_yields(self.given)
        else:
            times, own = closing_times(history.side, self.given.side)
            deposit = _Deposit(own, np.append(0.0, np.cumsum(self.given.increments())))
        self._check_cover(deposit.times, times, history)
        earned = np.diff(deposit.at(times))
        return np.expm1(earned) if self.are_yields or self.given.relative else earned

    def annual(self, history: History) -> float:
        """Return the compound annual rate over a history; for money, the annual mean."""
        if not isinstance(self.given, History):
            return self.given
        return _annual(
            self.by_period(history), history.cadence.require_year(), history.options.money
        )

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


def _at_fixed_rate(rate: float, history: History) -> Floats:
    """Give each period an equal share of the year, unless the frequency changes on the way."""
    if not rate:
        return np.zeros(len(history.steps))
    if not history.options.periods_per_year and history.cadence.changes:
        years = np.diff(Calendar.of_history(history.side.timeline).levels(history.anchored)) / YEAR
        return np.expm1(np.log1p(rate) * years[-len(history.steps) :])
    return np.full(len(history.steps), (1 + rate) ** (1 / history.cadence.require_year()) - 1)


def _annual(earned: Floats, per_year: float, money: bool) -> float:
    if money:
        return float(earned.mean() * per_year)
    return float(np.expm1(min(np.log1p(earned).mean() * per_year, 50)))


def _same_steps(given: History, history: History) -> slice | None:
    """Return the run of a series' steps that has just the labels of a history's, if one does."""
    theirs, own = given.step_timeline.points, history.step_timeline.points
    if theirs.equals(own):
        return slice(None)
    if theirs.dtype != own.dtype or not theirs.is_unique or len(own) < 2:
        return None
    first = int(theirs.get_indexer(own[:1])[0])
    rows = slice(first, first + len(own))
    return rows if first >= 0 and theirs[rows].equals(own) else None


def _at_yields(given: History) -> _Deposit:
    """Return a deposit that earns each yield until the next, and the last for a usual period."""
    assert given.levels is not None
    yields = given.levels[-len(given.side.timeline.labels) :]
    times = yield_times(given.side.timeline)
    usual = int(np.median(np.diff(times))) if len(times) > 1 else DAY
    times = np.append(times, times[-1] + usual)
    return _Deposit(times, np.append(0.0, np.cumsum(np.log1p(yields) * np.diff(times) / YEAR)))

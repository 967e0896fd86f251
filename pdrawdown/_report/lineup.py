"""Funds and their benchmark in one table of returns, over one period and at one frequency."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._arrays import Flags, Floats, Ints
from .._checks.pairs import doubted_returns
from .._inputs.block import Block
from .._inputs.history import History
from .._inputs.options import Options, require_one_unit
from .._inputs.shared_dates import SharedPeriods
from .._time.cadence import MISSING_PERIOD, Cadence, same_frequency
from .._time.calendar import Calendar
from .._time.placing import match_levels
from .._time.timeline import Timeline
from .._warn import label, show
from ..errors import DataError

_SHARE_OF_USUAL_LENGTH = 0.8  # A fund with this much of the median history is not a short one.


@dataclass(frozen=True)
class Lineup:
    """A row of returns for each name, NaN where it has none, and how the table came about.

    Attributes
    ----------
    benchmark
        Its name, if it is in the table. It is then the last.
    left_out
        The first and the last label of each history that was set aside; None for an empty one.
    latest, earliest
        The names whose late start, and whose early end, cut the others' histories.
    coarsest
        The name to whose frequency the others were brought, if they had to be.
    """

    names: list[str]
    returns: Floats
    timeline: Timeline
    options: Options
    benchmark: str | None = None
    left_out: dict[str, tuple[Hashable, Hashable] | None] = field(default_factory=dict)
    latest: tuple[str, ...] = ()
    earliest: tuple[str, ...] = ()
    coarsest: str | None = None

    @classmethod
    def of(cls, funds: list[History], names: list[str]) -> Lineup:
        """Return the funds' returns, on the rows where any has one."""
        options = replace(funds[0].options, kind=funds[0].options.step_kind, missing="drop")
        returns = np.array([each.on_rows(returns_of(each)) for each in funds])
        whole = cls(names, returns, funds[0].timeline, options)
        return whole.of_members(~np.isnan(returns).all(axis=1))

    @cached_property
    def cadence(self) -> Cadence:
        """The pace of the table's rows."""
        return Cadence(self.timeline.times, self.options.periods_per_year)

    @property
    def extents(self) -> tuple[Ints, Ints]:
        """The first and the last row of each history."""
        filled = ~np.isnan(self.returns)
        return filled.argmax(axis=1), filled.shape[1] - 1 - filled[:, ::-1].argmax(axis=1)

    @property
    def mixes_frequencies(self) -> bool:
        """Whether some histories are seen much less often than others."""
        if self.timeline.times is None:
            return False
        spacings = self._spacings()
        return bool(((spacings > 0) & ~same_frequency(spacings, spacings.max())).any())

    @property
    def has_one_period(self) -> bool:
        """Whether all histories start together, end together, and have one frequency."""
        return not (np.ptp(self.extents, axis=1).any() or self.mixes_frequencies)

    @cached_property
    def histories(self) -> list[History]:
        """Each history, on its own rows."""
        return [self._as_history(row, name) for row, name in zip(self.returns, self.names)]

    def with_benchmark(self, benchmark: History, name: str, fund: History | None = None) -> Lineup:
        """Add the benchmark's returns over the funds' periods, or set it aside if it has none.

        A lone `fund` is matched as it was given, with the date of any first price.
        """
        require_one_unit(self.options, benchmark.options, "benchmark")
        fund = fund or self._as_history(np.nanmean(self.returns, axis=0), None)
        placed = _placed_on(fund, benchmark, "benchmark")
        if np.isnan(placed).all():
            points = benchmark.step_timeline.points
            return replace(self, left_out=self.left_out | {name: (points[0], points[-1])})
        returns = np.vstack([self.returns, placed])
        return replace(self, names=[*self.names, name], returns=returns, benchmark=name)

    def over_one_period(self, enough: int) -> Lineup | None:
        """Return the most funds that share `enough` rows, cut to what they share.

        Less will do where most histories are short. It is None if no two funds share that much.
        """
        starts, ends = self.extents
        is_fund = np.array([name != self.benchmark for name in self.names])
        usual = np.median((ends - starts + 1)[is_fund])
        enough = max(min(enough, int(_SHARE_OF_USUAL_LENGTH * usual)), 1)
        groups = [(starts <= first) & (ends >= first + enough - 1) for first in np.unique(starts)]
        groups = [each for each in groups if each[is_fund].sum() >= min(is_fund.sum(), 2)]
        if not groups:
            return None
        members = max(groups, key=lambda each: (each.sum(), ends[each].min() - starts[each].max()))
        aligned = self.of_members(members).naming_who_cuts().at_one_frequency()
        starts, ends = aligned.extents
        shared = aligned.on_rows(np.arange(starts.max(), ends.min() + 1))
        return None if np.isnan(shared.returns).all(axis=1).any() else shared

    def _as_history(self, values: Floats, name: Hashable) -> History:
        rows, options = np.flatnonzero(~np.isnan(values)), self.options
        if options.periods_per_year and not same_frequency(len(rows), spanned := np.ptp(rows) + 1):
            pace = options.periods_per_year * len(rows) / spanned
            options = replace(options, periods_per_year=pace)
        return History(Block.of_steps(values[rows], options, self.timeline[rows], name))

    def _spacings(self) -> Ints:
        """Return the usual time between each history's rows; 0 if it has too few to tell."""
        timelines = (each.timeline for each in self.histories)
        return np.array([Calendar.of_history(t).spacing * (len(t.labels) > 2) for t in timelines])

    def on_rows(self, rows: Ints) -> Lineup:
        return replace(self, returns=self.returns[:, rows], timeline=self.timeline[rows])

    def of_members(self, members: Flags) -> Lineup:
        left_out = dict(self.left_out)
        for number in np.flatnonzero(~members):
            points = self.timeline.points[~np.isnan(self.returns[number])]
            left_out[self.names[number]] = (points[0], points[-1]) if len(points) else None
        names = [name for name, kept in zip(self.names, members) if kept]
        kept = replace(self, names=names, returns=self.returns[members], left_out=left_out)
        kept = kept if self.benchmark in names else replace(kept, benchmark=None)
        return kept.on_rows(np.flatnonzero(~np.isnan(kept.returns).all(axis=0)))

    def naming_who_cuts(self) -> Lineup:
        """A monthly history among daily ones cuts nothing by having its first row a month in."""
        (starts, ends), names = self.extents, np.array(self.names, object)
        rows_in_a_period = (ends - starts + 1) / (~np.isnan(self.returns)).sum(axis=1)
        slack = np.where(rows_in_a_period < MISSING_PERIOD, 0, 1.2 * rows_in_a_period)
        latest = (starts == starts.max()) & (starts - starts.min() > slack)
        earliest = (ends == ends.min()) & (ends.max() - ends > slack)
        return replace(self, latest=tuple(names[latest]), earliest=tuple(names[earliest]))

    def at_one_frequency(self) -> Lineup:
        """Compound finer histories over the periods of the coarsest, since they show more falls."""
        if not self.mixes_frequencies:
            return self
        histories = self.histories
        coarsest = histories[int(self._spacings().argmax())]
        return replace(
            self,
            returns=np.array([_placed_on(coarsest, each, show(each.name)) for each in histories]),
            timeline=coarsest.timeline,
            options=replace(self.options, periods_per_year=None),
            coarsest=str(coarsest.name),
        )


def spelled(name: Hashable) -> str:
    """Return a column's name as one line of text; nothing for None."""
    return " ".join(label(name).split())


def returns_of(history: History) -> Floats:
    """Return a history's returns; for highs and lows without closes, those from high to high."""
    return history.steps if isinstance(history.block.closes, DataError) else history.returns()


def _placed_on(history: History, other: History, name: str) -> Floats:
    """Return the other's returns over a history's periods; NaN at rows that it cannot match."""
    match = match_levels(history.side, other.side, name)
    placed = np.full(len(history.steps), np.nan)
    if len(match.ours) > 1:
        shared = SharedPeriods(history=history, other=other, match=match, name=name)
        placed[match.ours[1:] - 1] = doubted_returns(shared, history.block)[1]
    return placed

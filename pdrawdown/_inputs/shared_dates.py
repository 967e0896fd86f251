"""Two histories compounded between the dates that they share, so that no move is lost."""

from __future__ import annotations

from dataclasses import dataclass

from .._arrays import Floats, Ints, frozen
from .._time.placing import Match, match_levels
from .._time.timeline import Timeline
from .._warn import in_words, show, subject, warn
from ..errors import TooShortError
from .block import Block
from .history import History
from .options import require_one_unit
from .resampling import combine


@dataclass(slots=True)
class SharedPeriods:
    """Two histories, such as a fund and its benchmark, cut into the same periods.

    A period runs from one shared date to the next. `match` has the level of each history at those
    dates, and `name` is the caller's argument that gave the `other`.
    """

    history: History
    other: History
    match: Match
    name: str

    @classmethod
    def of(cls, history: History, other: History, name: str) -> SharedPeriods:
        """Match a history with another, which the caller's argument `name` gave."""
        require_one_unit(history.options, other.options, name)
        side = history.side
        match = match_levels(side, other.side, name)
        if len(match.ours) < 2:
            raise TooShortError(
                f"{subject(history.name)} and {in_words(name)} share too few dates for a return.",
                "Check that they overlap.",
            )
        _warn_of_unmatched_rows(match, side.timeline, name)
        return cls(history=history, other=other, match=match, name=name)

    @property
    def rows(self) -> Ints:
        """The first history's row at which each period ends."""
        return self.history.level_rows(self.match.ours[1:])

    @property
    def timeline(self) -> Timeline:
        """The first history's label at which each period ends."""
        return self.history.timeline[self.rows]

    def returns(self, block: Block) -> tuple[Floats, Floats]:
        """Return each period's returns: of columns on the first history's rows, and the other."""
        returns = self._between(block.returns().values, self.match.ours)
        return returns, self._between(self.other.returns(), self.match.other)

    def _between(self, steps: Floats, levels: Ints) -> Floats:
        steps = steps[..., levels[0] : levels[-1]]
        if steps.shape[-1] == len(levels) - 1:
            return frozen(steps)
        return frozen(combine(steps, levels[:-1] - levels[0], self.history.relative))


def _warn_of_unmatched_rows(match: Match, timeline: Timeline, name: str) -> None:
    """Count the rows of the data that found no partner, or only a distant one."""
    if len(rows := match.left_out):
        warn(
            "unmatched_rows",
            f"{len(rows):,} of the data's {len(timeline.labels):,} rows, from "
            f"{show(timeline.points[rows[0]])} to {show(timeline.points[rows[-1]])}, have no "
            f"value of {in_words(name)}. Rows before it starts or after it ends are left out; any "
            "others are merged with the next row that has a value.",
            f"Pass {name} for those dates, or cut the data to the dates they share.",
        )
    if len(rows := match.apart):
        warn(
            "rows_apart",
            f"{len(rows):,} rows, first {show(timeline.points[rows[0]])}, are matched with a "
            f"value of {in_words(name)} from another day, so the moves between those days count as "
            "differences.",
            "Pass daily values for one side or, if both stand for whole months or weeks, label "
            'both with to_period("M") or to_period("W").',
        )

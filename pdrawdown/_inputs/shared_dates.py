"""Two histories compounded between the dates that they share, so that no move is lost."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints, frozen
from .._compiled import kernel
from .._time.mismatch import warn_if_one_period_off, warn_of_missing_returns, warn_of_unmatched_rows
from .._time.placing import Match, match_levels
from .._time.timeline import Timeline
from .._warn import subject
from ..errors import TooShortError
from .block import Block
from .history import History
from .resampling import combine
from .scales import require_one_unit, warn_of_other_scale


@dataclass(slots=True)
class SharedPeriods:
    """The periods between shared dates, by the level of each history at each date."""

    history: History
    other: History
    match: Match
    name: str

    @classmethod
    def of(cls, history: History, other: History, name: str) -> SharedPeriods:
        """Match a history with another, which the caller's argument `name` gave."""
        require_one_unit(history.options, other.options, name)
        own, theirs = history.side, other.side
        match = match_levels(own, theirs, name)
        if len(match.own) < 2:
            raise TooShortError(
                f"{subject(history.name)} and {name} share too few dates for a return. Check that "
                "they overlap."
            )
        warn_of_unmatched_rows(match, own.timeline, name)
        if history.options.kind is None:
            warn_of_missing_returns(match)
        return cls(history=history, other=other, match=match, name=name)

    @property
    def rows(self) -> Ints:
        """The first history's row at which each period ends."""
        return self.history.level_rows(self.match.own[1:])

    @property
    def timeline(self) -> Timeline:
        """The first history's label at which each period ends."""
        return self.history.timeline[self.rows]

    def returns(self, block: Block) -> tuple[Floats, Floats]:
        """Return each period's returns: of columns on the first history's rows, and the other."""
        own = self._between(block.returns().values, self.match.own)
        theirs = self._between(self.other.returns(), self.match.other)
        warn_if_one_period_off(self.match, own, theirs, self.name, block.names)
        warn_of_other_scale(block, own, self.other, self.name, theirs)
        return own, theirs

    def _between(self, steps: Floats, levels: Ints) -> Floats:
        steps = steps[..., levels[0] : levels[-1]]
        if steps.shape[-1] == len(levels) - 1:
            return frozen(steps)
        return frozen(combine(steps, levels[:-1] - levels[0], self.history.relative))


@kernel
def write_active_returns(
    own: Floats, theirs: Floats, relative: bool, positions: Ints, rows: Ints, out: Floats
) -> None:
    """Write some columns' returns over a benchmark's at their positions and rows, amid NaN."""
    for c, position in enumerate(positions):
        returns, active = own[c], out[position]
        active[:] = np.nan
        for t in range(len(rows)):
            active[np.uint64(rows[t])] = (returns[t] - theirs[t]) / (1 + theirs[t] * relative)

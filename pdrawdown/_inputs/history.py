"""One column taken out of a block, for a model, a solver or a chart."""

from functools import cached_property

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints, Ragged
from .._time.cadence import Cadence
from .._time.placing import Side
from .._time.spans import Length
from .._time.timeline import Timeline
from .._time.windows import Windows
from .._warn import show, subject
from ..errors import DataError
from .block import Block


class History:
    """One column of the caller's data, without its gaps, as plain vectors.

    A step is one period's return, or its profit in money. A level is the wealth between two steps:
    step i leads from level i to level i + 1, so n steps join n + 1 levels.

    Attributes
    ----------
    block
        The column alone, as the measures take it. Its `steps`, `low_steps`, `levels` and `closes`
        are here too.
    rows
        The rows of `timeline` that the column fills.
    anchored
        Whether level 0 has a row, as a first price has. Otherwise it precedes the labels.
    relative
        Whether steps compound and depths are shares of wealth.
    borrows_kind
        Whether this is a benchmark or cash that was read as the data's kind, for want of its own.
    """

    borrows_kind = False

    def __init__(self, block: Block, column: int = 0) -> None:
        self.block = block = block.take([column])
        self.name, self.options, self.timeline = block.names[0], block.options, block.timeline
        self.relative = block.options.relative
        self.rows, self.anchored = block.rows_of(0), bool(block.row_stops[0] > block.stops[0])
        self.steps: Floats = block.steps[0]
        self.low_steps: Floats = block.low_steps[0] if block.has_lows else self.steps
        self.levels: Floats | None = None if block.levels is None else block.levels[0]
        closes = block.closes
        self.closes: History | None = History(closes) if isinstance(closes, Block) else None

    @property
    def step_timeline(self) -> Timeline:
        """The label at which each step ends."""
        return self.block.step_timeline(0)

    @property
    def side(self) -> Side:
        """The column's own labels, for placing other dates among them."""
        return Side(self.timeline[self.rows], self.anchored)

    def level_rows(self, levels: Ints) -> Ints:
        """Return the row of `timeline` that dates each level, or -1 where none does.

        Returns have no row for level 0, which comes before the first of them. A level of -1, which
        marks an event that never happened, gives -1 too.
        """
        return self.block.level_rows(0, levels)

    def level_labels(self, levels: Ints) -> pd.api.extensions.ExtensionArray:
        """Return the caller's label of each level, missing where it has none."""
        return self.timeline.take(self.level_rows(levels))

    def on_rows(self, values: Floats) -> Floats:
        """Spread values that end at the last level over the timeline, with NaN elsewhere."""
        out = np.empty((1, len(self.timeline.labels)))
        self.block.spread(Ragged.of([values]), out)
        return out[0]

    def require(self, count: int, purpose: str, cure: str = "Pass a longer history.") -> None:
        """Refuse a history of fewer than `count` steps."""
        if len(self.steps) < count:
            raise self.block.too_short(0, count, purpose, cure)

    def returns(self) -> Floats:
        """Return the simple returns, or the money made; for bars, from close to close."""
        return self.block.returns().series(0)

    def increments(self) -> Floats:
        """Return what a model sums: log returns when compounding, else `returns`."""
        returns = self.returns()
        if not self.relative:
            return returns
        if returns.min() <= -1:
            label = self.step_timeline.points[int(np.argmin(returns))]
            raise DataError(
                f"{subject(self.name)} is ruined at row {show(label)}, and -100% has no log "
                "return.",
                "Cut the history before that row, or pass compound=False.",
            )
        return np.log1p(returns)

    def windows(self, length: Length | None, name: str = "window") -> Windows:
        """Return the full windows. `name` is the argument that gave their length."""
        return self.block.windows_of(0, length, name)

    @cached_property
    def cadence(self) -> Cadence:
        """The pace of the column's own rows."""
        return self.block.cadence_of(0)

"""The falls met so far, as the rows of a linear program for CED."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arrays import Floats
from .programs import Solver
from .risk import Choice, PortfolioCed


class Cuts:
    """Rows over the weights, the threshold z, each fall's depth and each window's excess.

    A fall has one dense row: its depth is at least its linear form in the weights. Each window in
    which it was met adds a sparse row: that depth is at most z plus the window's excess. Rows and
    columns are numbered as they appear, so that the solver can start from its last basis.
    """

    def __init__(self) -> None:
        self.solver = Solver()
        self._falls: dict[int, tuple[int, int]] = {}  # The row and the column of each.
        self._windows: dict[int, int] = {}  # The column of each.
        self._links: dict[tuple[int, int], tuple[int, int, int]] = {}  # A row and two columns.

    @property
    def _height(self) -> int:
        return len(self._falls) + len(self._links)

    @property
    def _width(self) -> int:
        """The number of columns after the weights; z is the first."""
        return 1 + len(self._falls) + len(self._windows)

    def add(self, choice: Choice) -> bool:
        """Add the falls of a choice, and tell whether any was new to its window."""
        before = len(self._links)
        for link in zip(choice.windows.tolist(), choice.window_falls.tolist()):
            window, fall = link
            if fall and link not in self._links:
                _, depth = self._falls.setdefault(fall, (self._height, self._width))
                excess = self._windows.setdefault(window, self._width)
                self._links[link] = self._height, depth, excess
        return len(self._links) > before

    def linearise(
        self, ced: PortfolioCed, centre: Floats, unit: float
    ) -> tuple[Floats, Any, Floats]:
        """Return CED's coefficients, the rows and their upper limits, with depths in `unit`."""
        from scipy import sparse

        count, falls = len(centre), sorted(self._falls)
        total, limits = np.zeros(count + self._width), np.zeros(self._height)
        total[count] = 1.0
        if not falls:
            return total, sparse.csr_array((0, len(total))), limits
        total[count + np.array(list(self._windows.values()))] = 1 / ced.tail_size
        depths, gradients = ced.measure(ced.returns(centre), np.array(falls))
        dense, own_depth = np.array([self._falls[fall] for fall in falls]).T
        links, depth, excess = np.array(list(self._links.values())).T
        if ced.relative:
            limits[dense] = (gradients @ centre - depths) / unit
        blocks: list[tuple[Any, Any, Any]] = [
            (dense[:, np.newaxis], np.arange(count), gradients / unit),
            (dense, count + own_depth, -1.0),
            (links, count + depth, 1.0),
            (links, count, -1.0),
            (links, count + excess, -1.0),
        ]
        spread = [[part.ravel() for part in np.broadcast_arrays(*block)] for block in blocks]
        rows, columns, entries = (np.concatenate(parts) for parts in zip(*spread))
        return (
            total,
            sparse.csr_array((entries, (rows, columns)), (self._height, len(total))),
            limits,
        )

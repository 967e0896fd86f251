"""Array types, and the tolerance under which two levels are equal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger]
Flags = NDArray[np.bool_]

# Relative. Wide enough for the rounding of a long product, far below any quoted tick.
TIE = 1e-12


def frozen(values: np.ndarray) -> np.ndarray:
    """Return a contiguous, read-only view: it guards the input, and kernels compile only once."""
    flags = values.flags
    if flags.c_contiguous and not flags.writeable:
        return values
    view = np.ascontiguousarray(values).view()
    view.setflags(write=False)
    return view


def thin(places: np.ndarray, values: Floats, slices: int = 2000) -> Ints:
    """Return the rows to draw: the first, last, lowest and highest of each narrow slice of time.

    A slice is narrower than a pixel, so the picture keeps every trough and peak.
    """
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) <= 4 * slices:
        return rows
    values, ticks = values[rows], places[rows]
    ticks = ticks.view(np.int64) if ticks.dtype.kind == "M" else ticks
    edges = np.linspace(ticks[0], ticks[-1], slices, endpoint=False).astype(ticks.dtype)
    firsts = np.union1d([0], np.minimum(np.searchsorted(ticks, edges), len(rows) - 1))
    sizes = np.diff(firsts, append=len(rows))
    kept = [firsts, firsts + sizes - 1]
    for extreme in (np.minimum, np.maximum):
        hits = np.flatnonzero(values == np.repeat(extreme.reduceat(values, firsts), sizes))
        kept.append(hits[np.searchsorted(hits, firsts)])
    return rows[np.unique(np.concatenate(kept))]


class Ragged(NamedTuple):
    """Series of unequal lengths: number i is ``values[i, starts[i]:stops[i]]``, if any."""

    values: Floats
    starts: Ints
    stops: Ints

    @classmethod
    def of(cls, series: Sequence[np.ndarray]) -> Ragged:
        """Return some series, padded with zeros to one length."""
        stops = np.array([len(each) for each in series], np.int64)
        if len(series) == 1:
            return cls(frozen(series[0][np.newaxis]), np.zeros(1, np.int64), stops)
        values = np.zeros((len(series), stops.max()), series[0].dtype)
        for row, each in zip(values, series):
            row[: len(each)] = each
        return cls(frozen(values), np.zeros(len(series), np.int64), stops)

    def series(self, number: int) -> Floats:
        """Return one of the series."""
        return self.values[number, self.starts[number] : self.stops[number]]

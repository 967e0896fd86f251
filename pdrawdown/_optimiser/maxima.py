"""The least CDaR or CED of summed returns under a linear mandate, as one linear program.

It minimises zeta + sum(z) / k, where z is each day's or window's depth beyond zeta, and k the
number of those in the tail (Rockafellar and Uryasev 2000). Every auxiliary variable y is a maximum,
with a row for each of its arguments:

    y[head] >= y[first] + y[second] + sign * p[source] + offset

The sources p are linear in x = (weights, zeta). A row joins only variables that are near each other
in time, which is what makes the program quick to solve.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._arrays import Floats, Ints
from .._time.windows import Windows
from .mandate import Mandate

_NONE = -1


class Maxima:
    """The rows ``on_y @ y + on_p @ p >= offsets``, and ``equalities @ x == totals``.

    The sources are, in this order: the portfolio's return on each day or, for CED, its level; the
    mandate's `sums`; and x itself.

    Attributes
    ----------
    heads
        A 1 for each row's head.
    excesses
        The places of z in y.
    """

    def __init__(
        self, days: int, windows: Windows | None, mandate: Mandate, lower: Floats, upper: Floats
    ) -> None:
        self._times: list[Floats] = []
        self._rows: list[Floats] = []
        self.in_time = days if windows is None else days + 1
        sums, lowest, highest = map(np.array, zip(*mandate.sums()))
        self.sums, count = sums, sums.shape[1]
        weights = self.in_time + len(sums) + np.arange(count)
        self.zeta = int(weights[-1]) + 1
        excesses = self._depths(days) if windows is None else self._mdds(windows)
        self._require(_NONE, source=self.zeta, sign=-1)
        # The sums and the weights lie between two ends or, where those meet, are equalities.
        lowest, highest = np.append(lowest, lower), np.append(highest, upper)
        sources, fixed = np.arange(self.in_time, self.zeta), lowest == highest
        for sign, ends in ((-1, lowest), (1, highest)):
            kept = np.isfinite(ends) & ~fixed
            self._require(_NONE, source=sources[kept], sign=sign, offset=-sign * ends[kept])
        on_x = np.vstack([np.pad(sums, [(0, 0), (0, 1)]), np.eye(count, count + 1)])
        self.equalities, self.totals = on_x[fixed], lowest[fixed]
        for number, (centre, most) in enumerate(mandate.distances()):
            self._cap_distance(weights, centre, most, days + 1 + number * count)
        self._finish(excesses)

    def _variables(self, times: ArrayLike) -> Ints:
        """Add variables, which will stand in the order of their `times`."""
        first = sum(map(len, self._times))
        self._times.append(np.asarray(times))
        return first + np.arange(np.size(times))

    def _require(
        self,
        head: Any,
        first: Any = _NONE,
        second: Any = _NONE,
        source: Any = 0,
        sign: int = 0,
        offset: Any = 0.0,
    ) -> None:
        """Add rows of the form at the top of this file."""
        columns = np.broadcast_arrays(head, first, second, source, sign, offset)
        self._rows.append(np.column_stack(columns))

    def _depths(self, days: int) -> Ints:
        """Add u[t] >= {0, u[t-1] - r[t]} and z[t] >= {0, u[t] - zeta}, and return z."""
        times = np.arange(days)
        excesses, depths = self._variables(times), self._variables(times)
        self._require(np.append(depths, excesses))
        self._require(depths, np.append(_NONE, depths[:-1]), source=times, sign=-1)
        self._require(excesses, depths, source=self.zeta, sign=-1)
        return excesses

    def _mdds(self, windows: Windows) -> Ints:
        """Add z >= {0, each window's MDD - zeta}, and return z.

        Windows that share a level, their cut, are measured from it: backwards to their starts, and
        forwards to their ends. A fall lies before the cut, lies after it, or spans it.
        """
        starts, ends, first = windows.starts, windows.ends, 0
        excesses = self._variables(np.arange(len(starts)))
        self._require(excesses)
        while first < len(starts):
            cut = ends[first]
            group = np.arange(first, np.searchsorted(starts, cut, side="right"))
            before, highs = self._from_cut(cut, starts[group], group, way=-1)
            after, lows = self._from_cut(cut, ends[group], group, way=1)
            for one, other in ((before, _NONE), (after, _NONE), (highs, lows)):
                self._require(excesses[group], one, other, source=self.zeta, sign=-1)
            first = group[-1] + 1
        return excesses

    def _from_cut(self, cut: int, edges: Ints, group: Ints, way: int) -> tuple[Ints, Ints]:
        """Return the MDD between the cut and each edge, and the level that a fall across it needs.

        Forwards, with P the levels: high >= P, fall >= high - P and low >= -P, each also at least
        its value at the level before. Backwards, the high and the low change places.
        """
        reaches = way * (edges - cut)
        levels = cut + way * np.arange(reaches.max() + 1)
        # Levels that lie beyond every edge of the group stand just outside its times.
        outer = np.clip(levels - edges[0], None, 0) + np.clip(levels - edges[-1], 0, None)
        times = np.interp(levels, edges, group) + outer / (2 * len(levels))
        near, fall, far = (self._variables(times) for _ in range(3))
        self._require(near, source=levels, sign=way)
        self._require(fall, near, source=levels, sign=-way)
        self._require(far, source=levels, sign=-way)
        for chain in (near, fall, far):
            self._require(chain[1:], chain[:-1])
        return fall[reaches], far[reaches]

    def _cap_distance(self, weights: Ints, centre: Floats, most: float, after: int) -> None:
        """Add s[i] >= s[i-1] + |w[i] - centre[i]|, with the last s at `most`."""
        running = self._variables(after + np.arange(len(weights)))
        for sign in (1, -1):
            before = np.append(_NONE, running[:-1])
            self._require(running, before, source=weights, sign=sign, offset=-sign * centre)
        self._require(_NONE, running[-1], offset=-most)

    def _finish(self, excesses: Ints) -> None:
        """Put the variables in order of time, and the rows in sparse matrices."""
        *named, sources, signs, self.offsets = np.vstack(self._rows).T.copy()
        places = np.argsort(np.argsort(np.concatenate(self._times), kind="stable"))

        def matrix(values: Floats, columns: Ints, width: int) -> Any:
            rows = np.flatnonzero(values)
            return sparse.csr_array((values[rows], (rows, columns[rows])), (len(values), width))

        self.heads, firsts, seconds = (
            matrix(1.0 * (each != _NONE), places[each.astype(int)], len(places)) for each in named
        )
        self.on_y, self.excesses = self.heads - firsts - seconds, places[excesses]
        self.sources, self.has_source = sources.astype(np.int64), signs != 0
        self.on_p = matrix(-signs, self.sources, self.zeta + 1)

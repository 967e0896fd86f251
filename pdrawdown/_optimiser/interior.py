"""A primal-dual interior-point method for `Maxima`, by Mehrotra's (1992) predictor and corrector.

With G the rows, s their slacks, m their multipliers and d = m / s, each iteration solves Newton's
system G' diag(d) G. Its block on y is a narrow band, so y is eliminated in time that grows only in
proportion to the days. That leaves one dense matrix H on the weights and zeta.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpbtrf, dpbtrs, dpotrf, dpotrs

from .._arrays import Floats, Ints
from .._compiled import compiled_kernel
from .maxima import Maxima

_ITERATIONS = 150
_LOST = 1e-15  # A duality gap that is only rounding.
_FIRST_SLACK = 0.1  # In units of the first portfolio's risk.
_SMALL_RISK = 1e-3  # In the same units. Below it, the duality gap is judged as if it were this.
_STEP = 0.995  # The share of the way to the boundary that a step goes.
_RIDGES = 0.0, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6
_BLOCK = 64  # H is built so many columns at a time, which spares most of its upper half.


class Inputs(NamedTuple):
    """What completes the rows to a program.

    It minimises ``cost_x @ x + cost_y @ y + x @ curvature @ x / 2``. The sources are
    p = (series @ x, x), and `offsets` replace the rows' own.
    """

    series: Floats
    offsets: Floats
    cost_x: Floats
    cost_y: Floats
    curvature: Floats | None


class InteriorPoint:
    """The solver for one set of rows. It keeps what does not change with d or with the inputs."""

    def __init__(self, rows: Maxima) -> None:
        on_y, size = rows.on_y.tocoo(), rows.on_y.shape[1]
        self._rows, self._onto_y, self._onto_p = rows, on_y.T.tocsr(), rows.on_p.T.tocsr()
        # A row has at most three entries, in order. Each pair of them adds its d to the band.
        pairs = (np.flatnonzero(on_y.row[k:] == on_y.row[: on_y.nnz - k]) for k in range(3))
        one, other = np.hstack([[each, each + k] for k, each in enumerate(pairs)])
        column, below = on_y.col[one], on_y.col[other] - on_y.col[one]
        self._width = int(below.max()) + 1
        entries = on_y.data[one] * on_y.data[other], (column * self._width + below, on_y.row[one])
        self._band_of = sparse.csr_array(entries, (size * self._width, on_y.shape[0]))
        reach = np.arange(size)
        np.maximum.at(reach, column, column + below)
        last_of_parts = np.flatnonzero(np.maximum.accumulate(reach) == np.arange(size))
        self._breaks = np.append(0, last_of_parts + 1)  # The band falls apart there.
        self._links = self._onto_y @ sparse.diags_array(rows.on_p.sum(axis=1))

    def iterates(
        self, inputs: Inputs, x: Floats, close: float
    ) -> Iterator[tuple[Floats, Floats | None]]:
        """Yield x after each step and, once the duality gap is `close`, the multipliers."""
        rows, self._inputs = self._rows, inputs
        self._sources = np.vstack([inputs.series, np.eye(len(x))])
        self._reduced = np.empty_like(self._sources)
        y, prices = np.zeros(len(inputs.cost_y)), np.zeros(len(rows.equalities))
        slacks = np.maximum(np.abs(self._on_x(x) - inputs.offsets), _FIRST_SLACK)
        multipliers = inputs.cost_y.max() / 3 * _FIRST_SLACK / slacks
        for _ in range(_ITERATIONS):
            try:
                newton = self._factored(d := multipliers / slacks)
            except np.linalg.LinAlgError:
                return
            shortfall = inputs.offsets + slacks - self._on_x(x) - rows.on_y @ y
            missing = rows.totals - rows.equalities @ x
            target, gap = np.zeros(len(slacks)), slacks @ multipliers  # The aim for each s m.
            for corrects in (False, True):
                pull = (target + multipliers * shortfall) / slacks
                dx, dy, dprices, moved = newton(pull, self._gradient(x, prices), missing)
                ds = moved - shortfall
                dm = (target - multipliers * ds) / slacks - multipliers
                primal, dual = _longest_step(slacks, ds), _longest_step(multipliers, dm)
                if not corrects:
                    left = (slacks + primal * ds) @ (multipliers + dual * dm) / gap
                    target = left**3 * gap / len(slacks) - ds * dm
            x, y, slacks = x + primal * dx, y + primal * dy, slacks + primal * ds
            multipliers, prices = multipliers + dual * dm, prices + dual * dprices
            if (gap := slacks @ multipliers) < close * max(x[-1], _SMALL_RISK):
                # One more solve takes the rounding of the last step out of the multipliers.
                *_, moved = newton(multipliers, self._gradient(x, prices), 0 * missing)
                yield x, np.maximum(multipliers - d * moved, multipliers / 2)
            else:
                yield x, None
            if gap < _LOST:
                return

    def _gradient(self, x: Floats, prices: Floats) -> Floats:
        """Return the cost of x, less what the equalities pay for."""
        bend = 0 if self._inputs.curvature is None else self._inputs.curvature @ x
        return self._inputs.cost_x + bend - prices @ self._rows.equalities

    def _on_x(self, x: Floats) -> Floats:
        """Return what x adds to each row."""
        return self._rows.on_p @ np.concatenate([self._inputs.series @ x, x])

    def _dense(self, d: Floats, band: Floats) -> Floats:
        """Return the lower half of H = E' (Gp' d Gp - C' inverse(band) C) E, for p = E x."""
        series, links, reduced = self._inputs.series, self._links, self._reduced
        direct = np.bincount(self._rows.sources, d * self._rows.has_source, len(reduced))
        np.multiply(direct[:, np.newaxis], self._sources, out=reduced)
        entries = links.indptr, self._rows.sources[links.indices], links.data * d[links.indices]
        _eliminate(band.T, self._breaks, *entries, self._sources, reduced)
        dense = reduced[len(series) :]
        for first in range(0, len(dense), _BLOCK):
            block = slice(first, first + _BLOCK)
            dense[first:, block] += series[:, first:].T @ reduced[: len(series), block]
        return dense if self._inputs.curvature is None else dense + self._inputs.curvature

    def _factored(self, d: Floats) -> Callable[..., tuple[Floats, ...]]:
        """Return the function that solves Newton's system, bordered by the equalities."""
        on_y, equalities, series = self._rows.on_y, self._rows.equalities, self._inputs.series
        band = _cholesky((self._band_of @ d).reshape(-1, self._width).T, banded=True)
        dense = _cholesky(self._dense(d, band))
        along = _solve(dense, equalities.T)
        border = _cholesky(equalities @ along)

        def solve(pull: Floats, gradient: Floats, missing: Floats) -> tuple[Floats, ...]:
            onto_y = self._onto_y @ pull - self._inputs.cost_y
            flows = self._onto_p @ (pull - d * (on_y @ dpbtrs(band, onto_y, lower=1)[0]))
            dx = _solve(dense, flows[: len(series)] @ series + flows[len(series) :] - gradient)
            dprices = _solve(border, missing - equalities @ dx)
            moved = self._on_x(dx := dx + along @ dprices)
            dy = dpbtrs(band, onto_y - self._onto_y @ (d * moved), lower=1)[0]
            return dx, dy, dprices, moved + on_y @ dy

        return solve


def _longest_step(values: Floats, changes: Floats) -> float:
    return _STEP / max(-(changes / values).min(), _STEP)


def _cholesky(matrix: Floats, banded: bool = False) -> Floats:
    """Factor a matrix, with a growing ridge where rounding has made it singular."""
    diagonal: Any = 0 if banded else np.diag_indices(len(matrix))
    sizes = np.abs(matrix[diagonal])
    for ridge in _RIDGES:
        matrix[diagonal] += ridge and ridge * (sizes if banded else sizes + np.median(sizes))
        factor, failed = (dpbtrf if banded else dpotrf)(matrix, lower=1)
        if not failed:
            return factor
    raise np.linalg.LinAlgError


def _solve(factor: Floats, values: Floats) -> Floats:
    return dpotrs(factor, values, lower=1)[0] if values.size else values


@compiled_kernel
def _add(out: Floats, row: int, multiple: float, values: Floats, other: int) -> None:
    """Add a multiple of one matrix's row to another's."""
    for n in range(out.shape[1] if multiple else 0):
        out[row, n] += multiple * values[other, n]


@compiled_kernel
def _eliminate(
    band: Floats, breaks: Ints, starts: Ints, linked: Ints, links: Floats, e: Floats, out: Floats
) -> None:
    """Subtract C' inverse(L L') C E from `out`, by substitution forwards and then backwards.

    ``band[i, k]`` is L[i + k, i]. Row i of C has the `links` from ``starts[i]`` on, in the
    columns `linked`.
    """
    width, longest = band.shape[1], 0
    for part in range(len(breaks) - 1):
        longest = max(longest, breaks[part + 1] - breaks[part])
    work = np.zeros((longest, e.shape[1]))
    for part in range(len(breaks) - 1):  # One at a time, so that the work stays in the cache.
        first, size = breaks[part], breaks[part + 1] - breaks[part]
        for i in range(size):
            for n in range(e.shape[1]):
                work[i, n] = 0.0
            for entry in range(starts[first + i], starts[first + i + 1]):
                _add(work, i, links[entry], e, linked[entry])
            for k in range(1, min(width, i + 1)):
                _add(work, i, -band[first + i - k, k] / band[first + i - k, 0], work, i - k)
        for i in range(size - 1, -1, -1):
            scale = 1 / (band[first + i, 0] * band[first + i, 0])
            for n in range(e.shape[1]):
                work[i, n] *= scale
            for k in range(1, min(width, size - i)):
                _add(work, i, -band[first + i, k] / band[first + i, 0], work, i + k)
            for entry in range(starts[first + i], starts[first + i + 1]):
                _add(out, linked[entry], -links[entry], work, i)

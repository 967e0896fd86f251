"""The solvers underneath: a linear program by HiGHS, and a projection on a convex hull."""

import contextlib
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Flags, Floats, Ints
from ..errors import ConvergenceError

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,  # The rows come scaled.
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_price_strategy": 1,
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}
_HULL_SLACK = 1e-11


def unit_for(size: float, ordinary: float = 64) -> float:
    """Return 1 for an ordinary size, and else the nearest power of two, which divides exactly."""
    if not 0 < size < math.inf or 1 / ordinary <= size <= ordinary:
        return 1.0
    return 2.0 ** round(math.log2(size))


def _floats(values: ArrayLike, count: int) -> Floats:
    return np.full(count, values, np.float64)


class Program:
    """Minimise cost @ x, within bounds on x and on each row.

    It is kept and gains rows, so that HiGHS starts from its last answer.
    """

    def __init__(self) -> None:
        import highspy

        self._highs, self._statuses = highspy.Highs(), highspy.HighsModelStatus
        self._refused = highspy.HighsStatus.kError
        for option, value in _OPTIONS.items():
            self._check(self._highs.setOptionValue(option, value))

    def _check(self, status: Any) -> None:
        """Raise if HiGHS refused a change. It only warns of entries too small to keep."""
        if status == self._refused:
            raise unfinished("HiGHS refused a number")

    @property
    def height(self) -> int:
        """The number of rows."""
        return self._highs.getNumRow()

    def add_columns(self, count: int, lower: ArrayLike, upper: ArrayLike) -> Ints:
        """Add variables, and return their numbers."""
        first = self._highs.getNumCol()
        self._check(self._highs.addVars(count, _floats(lower, count), _floats(upper, count)))
        return np.arange(first, first + count, dtype=np.int32)

    def add_rows(self, columns: Ints, entries: Floats, lower: ArrayLike, upper: ArrayLike) -> None:
        """Add rows of equally many entries. `columns` is one row for all, or has one for each."""
        count, width = entries.shape
        starts = np.arange(0, count * width, width, dtype=np.int32)
        places = np.full((count, width), columns, np.int32).ravel()
        limits = _floats(lower, count), _floats(upper, count)
        status = self._highs.addRows(count, *limits, count * width, starts, places, entries.ravel())
        self._check(status)

    def add_cap(self, columns: Ints, entries: Floats, upper: float) -> None:
        """Add one row with an upper bound, in a fraction of the time of `add_rows`."""
        self._check(self._highs.addRow(-np.inf, upper, len(columns), columns, entries))

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of some variables."""
        bounds = _floats(lower, len(columns)), _floats(upper, len(columns))
        self._check(self._highs.changeColsBounds(len(columns), columns, *bounds))

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        """Change the costs of some variables."""
        self._check(self._highs.changeColsCost(len(columns), columns, costs))

    def binding(self, first: int) -> Flags:
        """Tell which rows, from `first` on, hold the last answer in place."""
        binding = np.zeros(self.height - first, bool)
        prices = self._highs.getSolution().row_dual[first:][: len(binding)]
        binding[: len(prices)] = np.array(prices) != 0
        return binding

    def delete_rows(self, rows: Ints) -> None:
        """Delete rows."""
        self._check(self._highs.deleteRows(len(rows), rows.astype(np.int32)))

    def replace_rows(self, first: int, columns: Ints, entries: Floats, upper: Floats) -> None:
        """Replace the rows from `first` on with as many others, and keep the basis."""
        basis = self._highs.getBasis()
        self.delete_rows(np.arange(first, self.height))
        self.add_rows(columns, entries, -np.inf, upper)
        if basis.valid:  # One that is refused only costs the warm start.
            self._highs.setBasis(basis)

    def solve(self) -> Floats | None:
        """Return the optimum, or None if nothing is feasible."""
        highs, statuses = self._highs, self._statuses
        # Do not take a warm start's word for anything but an optimum.
        if highs.run() == self._refused or highs.getModelStatus() != statuses.kOptimal:
            self._check(highs.clearSolver())
            self._check(highs.setOptionValue("simplex_scale_strategy", 2))
            if highs.run() == self._refused:
                raise unfinished(highs.modelStatusToString(highs.getModelStatus()))
        status = highs.getModelStatus()
        if status == statuses.kOptimal:
            return np.array(highs.getSolution().col_value)
        if status == statuses.kInfeasible:
            return None
        raise unfinished(highs.modelStatusToString(status))

    def as_arrays(self) -> tuple[Floats, Any, Floats, Floats]:
        """Return the costs, and the rows above an identity, with their lower and upper bounds."""
        import highspy
        from scipy import sparse

        lp = self._highs.getLp()
        matrix = lp.a_matrix_
        by_column = matrix.format_ == highspy.MatrixFormat.kColwise
        form = sparse.csc_array if by_column else sparse.csr_array
        rows = form((matrix.value_, matrix.index_, matrix.start_), (lp.num_row_, lp.num_col_))
        rows = sparse.vstack([rows, sparse.eye_array(lp.num_col_)], "csr")
        lower = np.append(lp.row_lower_, lp.col_lower_)
        upper = np.append(lp.row_upper_, lp.col_upper_)
        return np.array(lp.col_cost_), rows, lower, upper


def unfinished(status: object) -> ConvergenceError:
    """Return the error for a solver that stopped early."""
    return ConvergenceError(
        f"The solver stopped without an optimum ({status}).",
        "Check the bounds and constraints for extreme numbers, and the assets for very different "
        "scales.",
    )


def nearest_mixture(points: Floats, target: Floats) -> Floats:
    """Return the shares, summing to 1, of the mixture of rows that is nearest to `target`."""
    if len(points) == 1:
        return np.ones(1)
    # Asking softly for a sum of 1 changes only the scale of the least-squares answer.
    shares, solved = nonnegative_fit(np.vstack([(points - target).T, np.ones(len(points))]))
    if not solved:
        cure = "Try a slightly different alpha or window."
        raise ConvergenceError("The split of the risk among tied falls was not found.", cure)
    return shares / shares.sum()


def nonnegative_fit(system: Floats) -> tuple[Floats, bool]:
    """Return the x >= 0 that brings `system @ x` nearest to (0, ..., 0, 1), and whether it does."""
    import scipy
    from scipy.optimize import lsq_linear, nnls

    wanted, most = np.append(np.zeros(len(system) - 1), 1.0), 50 * system.shape[1]
    # Older releases of nnls square the system, which loses half the digits of near ties.
    if np.lib.NumpyVersion(scipy.__version__) >= "1.15.0":
        with contextlib.suppress(RuntimeError):
            x, _ = nnls(system, wanted, maxiter=most)
            # It may stop short when columns repeat, so check the conditions for an optimum.
            slopes = (system @ x - wanted) @ system
            if max(-slopes.min(), np.abs(slopes[x > 0]).max(initial=0)) < _HULL_SLACK:
                return x, True
    found = lsq_linear(system, wanted, (0, np.inf), "bvls", tol=1e-15, max_iter=most)
    return np.maximum(found.x, 0), bool(found.success)

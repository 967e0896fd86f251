"""The user's cvxpy constraints, compiled once.

Their linear part becomes rows of our program. If any part is not linear, Clarabel solves the
program together with those cones.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arrays import Floats, Ints
from .._warn import silenced
from ..errors import DrawdownError
from .mandate import Constraints
from .programs import Program, unfinished


class Cones:
    """The part of the constraints that is not linear: limits - rows @ x[columns] lies in cones."""

    def __init__(self, rows: Any, limits: Floats, columns: Ints, sizes: Any) -> None:
        import clarabel

        self._rows, self._limits, self._columns = rows.tocoo(), limits, columns
        self._cones = [
            *map(clarabel.SecondOrderConeT, sizes.soc),
            *(clarabel.PSDTriangleConeT(size) for size in sizes.psd),
            *(clarabel.ExponentialConeT() for _ in range(sizes.exp)),
            *map(clarabel.PowerConeT, sizes.p3d),
            *(clarabel.GenPowerConeT(powers, 1) for powers in getattr(sizes, "pnd", [])),
        ]

    def solve(self, program: Program) -> Floats | None:
        """Return the optimum of a program within the cones, or None if nothing is feasible."""
        import clarabel
        from scipy import sparse

        cost, rows, lower, upper = program.as_arrays()
        fixed, own = lower == upper, self._rows
        above, below = np.isfinite(upper) & ~fixed, np.isfinite(lower) & ~fixed
        cones = sparse.csr_array(
            (own.data, (own.row, self._columns[own.col])), (own.shape[0], len(cost))
        )
        problem = (
            sparse.csc_matrix((len(cost), len(cost))),
            cost,
            sparse.csc_matrix(sparse.vstack([rows[fixed], rows[above], -rows[below], cones])),
            np.concatenate([upper[fixed], upper[above], -lower[below], self._limits]),
            [
                clarabel.ZeroConeT(int(fixed.sum())),
                clarabel.NonnegativeConeT(int(above.sum() + below.sum())),
                *self._cones,
            ],
        )
        for accuracy in (1e-10, 1e-8):
            settings = clarabel.DefaultSettings()
            settings.verbose = False
            settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = accuracy
            settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = 10 * accuracy
            settings.reduced_tol_feas = 10 * accuracy
            found = clarabel.DefaultSolver(*problem, settings).solve()
            if str(found.status) in ("Solved", "AlmostSolved"):
                return np.array(found.x)
            if "PrimalInfeasible" in str(found.status):
                return None
        raise unfinished(found.status)


def add_constraints(program: Program, weights: Ints, constraints: Constraints) -> Cones | None:
    """Add the linear constraints to a program, and return any others."""
    with silenced("cvxpy", __name__):  # Which also keeps threads out of cvxpy's global state.
        data = _compiled(constraints, len(weights))
    rows, limits, sizes = data["A"].tocsr(), data["b"], data["dims"]
    # The objective gave weight i the cost i + 1, which shows where cvxpy put it.
    labels = np.round(data["c"]).astype(int)
    columns = weights[labels - 1]
    columns[labels == 0] = program.add_columns(int(np.sum(labels == 0)), -np.inf, np.inf)
    linear = sizes.zero + sizes.nonneg
    for number in range(linear):
        entries = slice(*rows.indptr[number : number + 2])
        places, values = columns[rows.indices[entries]], rows.data[entries]
        if not len(places):  # A constant, which may still be false.
            places, values = weights[:1], np.zeros(1)
        size = np.abs(values).max() or 1.0
        lowest = limits[number] if number < sizes.zero else -np.inf
        program.add_rows(places, values[np.newaxis] / size, lowest / size, limits[number] / size)
    return Cones(rows[linear:], limits[linear:], columns, sizes) if linear < len(limits) else None


def _compiled(constraints: Constraints, count: int) -> dict[str, Any]:
    import cvxpy as cp

    weights = cp.Variable(count, name="weights")
    given = constraints(weights)
    rules = list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(rule, cp.Constraint) for rule in rules):
        raise DrawdownError(
            "constraints must return a list of cvxpy constraints on its argument, as in "
            f"lambda w: [w[0] <= 0.2], not {given!r}."
        )
    problem = cp.Problem(cp.Minimize(np.arange(1, count + 1) @ weights), rules)
    if not problem.is_dcp() or problem.is_mixed_integer():
        raise DrawdownError(
            "constraints must be convex by cvxpy's rules (DCP) and have no integer variables."
        )
    return problem.get_problem_data(cp.CLARABEL)[0]

"""Linear programs: straight to HiGHS, or through cvxpy when the user adds constraints."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats
from .._warn import silenced
from ..errors import ConvergenceError, DrawdownError

_HIGHS_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


@dataclass(slots=True)
class Program:
    """Minimise cost @ x, with row_lower <= rows @ x <= row_upper and lower <= x <= upper."""

    cost: Floats
    rows: Any
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats


class Solver:
    """Solves a run of programs, each with the last one's rows and columns first."""

    def __init__(self) -> None:
        self._basis: Any = None

    def solve(
        self, program: Program, weights: int, constraints: Callable[[Any], Any] | None
    ) -> Floats | None:
        """Return the optimum, or None if there is no solution. `weights` counts the first of x."""
        if constraints is None:
            return self._with_highs(program)
        return _with_cvxpy(program, weights, constraints)

    def _with_highs(self, program: Program) -> Floats | None:
        import highspy

        highs, rows = highspy.Highs(), program.rows
        for option, value in {"output_flag": False, "presolve": "off", **_HIGHS_TOLERANCES}.items():
            highs.setOptionValue(option, value)
        height, width = rows.shape
        highs.addVars(width, program.lower, program.upper)
        highs.changeColsCost(width, np.arange(width, dtype=np.int32), program.cost)
        highs.addRows(
            height,
            program.row_lower,
            program.row_upper,
            rows.nnz,
            rows.indptr,
            rows.indices,
            rows.data,
        )
        if self._basis is not None:
            basis, state = self._basis, highspy.HighsBasisStatus
            columns, slacks = basis.col_status, basis.row_status
            basis.col_status = columns + [state.kLower] * (width - len(columns))
            basis.row_status = slacks + [state.kBasic] * (height - len(slacks))
            highs.setBasis(basis)
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kOptimal:
            self._basis = highs.getBasis()
            return np.array(highs.getSolution().col_value)
        if self._basis is not None:  # Do not take a warm start's word for a failure.
            self._basis = None
            return self._with_highs(program)
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        raise _unfinished(highs.modelStatusToString(status))


def _with_cvxpy(program: Program, count: int, constraints: Callable[[Any], Any]) -> Floats | None:
    import cvxpy as cp

    weights, further = cp.Variable(count, name="weights"), len(program.cost) - count
    x = cp.hstack([weights, cp.Variable(further)]) if further else weights
    rules = _users_rules(constraints, weights)
    fixed = program.row_lower == program.row_upper
    rules += [program.rows[fixed] @ x == program.row_upper[fixed], x >= program.lower]
    rules.append(weights <= program.upper[:count])
    for sign, limits in ((1, program.row_upper), (-1, program.row_lower)):
        if (limited := np.isfinite(limits) & ~fixed).any():
            rules.append(sign * program.rows[limited] @ x <= sign * limits[limited])
    problem = cp.Problem(cp.Minimize(program.cost @ x), rules)
    if not problem.is_dcp() or problem.is_mixed_integer():
        raise DrawdownError(
            "constraints must be convex by cvxpy's rules (DCP) and have no integer variables."
        )
    attempts: list[dict[str, Any]] = [
        {
            "solver": cp.CLARABEL,
            "tol_gap_abs": accuracy,
            "tol_gap_rel": accuracy,
            "tol_feas": accuracy,
        }
        for accuracy in (1e-10, 1e-8)
    ]
    if problem.is_qp():
        attempts.insert(0, {"solver": cp.HIGHS, **_HIGHS_TOLERANCES})
    for options in attempts:
        # An inaccurate answer is refused below.
        with silenced("cvxpy", __name__), contextlib.suppress(cp.SolverError):
            problem.solve(**options)
        if problem.status == cp.OPTIMAL:
            return np.array(x.value, dtype=np.float64)
        if problem.status == cp.INFEASIBLE:
            return None
    raise _unfinished(problem.status)


def _users_rules(constraints: Callable[[Any], Any], weights: Any) -> list[Any]:
    from cvxpy import Constraint

    given = constraints(weights)
    rules = list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(rule, Constraint) for rule in rules):
        raise DrawdownError(
            "constraints must return a list of cvxpy constraints on its argument, as in "
            f"lambda w: [w[0] <= 0.2], not {given!r}."
        )
    return rules


def _unfinished(status: object) -> ConvergenceError:
    return ConvergenceError(
        f"The solver stopped without an optimum ({status}). Check the bounds and constraints for "
        "extreme numbers, and the assets for very different scales."
    )

"""The user's cvxpy constraints, compiled once.

Their linear part becomes rows of our program. If any part is not linear, Clarabel solves the
program together with those cones.
"""

import math
from typing import Any

import numpy as np

from .._arrays import Floats, Ints
from .._warn import silenced
from ..errors import DrawdownError
from .mandate import TOLERANCE, Constraints
from .programs import Program, unfinished, unit_for

# Variables are near 1, so a limit beyond this cannot bind, and would cost Clarabel its accuracy.
_OUT_OF_REACH = 1e7
# Each accuracy, and the share of the way to a cone's edge that a step may go. Where Clarabel
# stalls, shorter steps get through.
_ATTEMPTS = (1e-10, 0.99), (1e-10, 0.8), (1e-8, 0.99), (1e-8, 0.8), (1e-8, 0.5)


class Cones:
    """The part of the constraints that is not linear: limits - rows @ x[columns] lies in cones."""

    def __init__(self, rows: Any, limits: Floats, columns: Ints, sizes: Any) -> None:
        import clarabel

        heights = [*sizes.soc, *(size * (size + 1) // 2 for size in sizes.psd)]
        heights += [3] * (sizes.exp + len(sizes.p3d))
        heights += [len(powers) + 1 for powers in getattr(sizes, "pnd", [])]
        largest = np.maximum.reduceat(_row_sizes(rows), np.cumsum([0, *heights[:-1]]))
        units = np.repeat([unit_for(each) for each in largest], heights)
        self._rows, self._limits, self._columns = rows.tocoo(), limits / units, columns
        self._rows.data = self._rows.data / units[self._rows.row]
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
        fixed, stated = lower == upper, self._rows
        above, below = (upper < _OUT_OF_REACH) & ~fixed, (lower > -_OUT_OF_REACH) & ~fixed
        entries = stated.data, (stated.row, self._columns[stated.col])
        cones = sparse.csr_array(entries, (stated.shape[0], len(cost)))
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
        for accuracy, step in _ATTEMPTS:
            settings = clarabel.DefaultSettings()
            settings.verbose, settings.max_step_fraction = False, step
            settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = accuracy
            settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = 10 * accuracy
            settings.reduced_tol_feas = 10 * accuracy
            found = clarabel.DefaultSolver(*problem, settings).solve()
            if str(found.status) in ("Solved", "AlmostSolved"):
                return np.array(found.x)
            if "PrimalInfeasible" in str(found.status):
                return None
        raise unfinished(found.status)


class UserConstraints:
    """What the user's function returns for `count` weights: checked, and compiled for solvers."""

    def __init__(self, constraints: Constraints, count: int) -> None:
        # `silenced` also keeps threads out of cvxpy's global state.
        with silenced("cvxpy", __name__), np.errstate(all="ignore"):
            import cvxpy as cp

            self._weights = cp.Variable(count, name="weights")
            self._constraints = _checked(constraints(self._weights))
            self._probes = np.random.default_rng(0).uniform(0.2, 1, (3, count))
            self._weights.value = self._probes[0]
            rewritten = [_balanced(_as_norm(each)) for each in self._constraints]
            self._weights.value = None  # With a value, cvxpy fails on sum_largest(w, 2.5).
            self._data = _compiled(self._weights, rewritten)

    def add_to(self, program: Program, weights: Ints) -> Cones | None:
        """Add the linear constraints to a program, and return any others."""
        rows, limits, sizes = self._data["A"].tocsr(), self._data["b"], self._data["dims"]
        rows.eliminate_zeros()
        # The objective gave weight i the cost i + 1, which shows where cvxpy put it.
        labels = np.round(self._data["c"]).astype(int)
        columns = weights[labels - 1]
        columns[labels == 0] = program.add_columns(int(np.sum(labels == 0)), -np.inf, np.inf)
        linear = sizes.zero + sizes.nonneg
        rows.data = rows.data * _column_units(rows, linear, labels > 0)[rows.indices]
        for number in range(linear):
            entries = slice(*rows.indptr[number : number + 2])
            places, values = columns[rows.indices[entries]], rows.data[entries]
            limit = limits[number]
            if not len(places):  # A constant, which may still be false.
                places, values = weights[:1], np.zeros(1)
            size = np.abs(values).max() or 1.0
            lowest = limit if number < sizes.zero else -np.inf
            program.add_rows(places, values[np.newaxis] / size, lowest / size, limit / size)
        if linear == len(limits):
            return None
        return Cones(rows=rows[linear:], limits=limits[linear:], columns=columns, sizes=sizes)

    def hold_at(self, weights: Floats) -> bool | None:
        """Tell whether the constraints hold as the user wrote them; None if only a solver can tell.

        One is needed for the user's own variables, for cones, and at the edge of an atom's domain.
        """
        with silenced("cvxpy", __name__), np.errstate(all="ignore"):
            verdicts = {self._holds(each, weights) for each in self._constraints}
        return False if False in verdicts else None if None in verdicts else True

    def _holds(self, constraint: Any, weights: Floats) -> bool | None:
        from cvxpy.constraints import Equality, Inequality

        own_variables = any(each is not self._weights for each in constraint.variables())
        if own_variables or not isinstance(constraint, Equality | Inequality):
            return None
        self._weights.value = weights
        value, violation = constraint.expr.value, constraint.violation()
        if not np.isfinite(violation).all():
            return None
        if not np.any(violation):
            return True
        # Rounding is judged by how far the constraint moves with the weights that are held.
        rounding, excused = 1e-13 * np.nan_to_num(abs(constraint.args[0].value), posinf=0), False
        for probe in self._probes * np.where(weights, max(np.abs(weights).max(), 1), 0):
            for moved in (weights + probe, weights - probe):
                self._weights.value = moved
                move = np.nan_to_num(abs(constraint.expr.value - value), posinf=0)
                excused = excused | (violation <= TOLERANCE * move + rounding)
                if np.all(excused):
                    return True
        return False


def _checked(given: Any) -> list[Any]:
    import cvxpy as cp

    constraints = list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(each, cp.Constraint) for each in constraints):
        raise DrawdownError(
            "constraints must return a list of cvxpy constraints on its argument, as in "
            f"lambda w: [w[0] <= 0.2], not {given!r}."
        )
    for number, constraint in enumerate(constraints):
        if unset := [each.name() for each in constraint.parameters() if each.value is None]:
            raise DrawdownError(
                f"constraints has the Parameter {unset[0]}, which has no value. Set its .value."
            )
        values = [each.value for each in constraint.constants() + constraint.parameters()]
        if any(np.isnan(_entries(each)).any() for each in values):
            raise DrawdownError(
                f"constraints has NaN in the one at position {number}. Fill in the missing number, "
                "or leave that constraint out."
            )
        kinds = [variable.attributes for variable in constraint.variables()]
        whole = any(kind["integer"] or kind["boolean"] for kind in kinds)
        if whole or _has_finite_set(constraint) or not constraint.is_dcp():
            raise _not_convex()
    return constraints


def _has_finite_set(node: Any) -> bool:
    """Look inside `indicator` and `partial_optimize` too, where cvxpy would drop it unsaid."""
    from cvxpy import FiniteSet

    parts = node if isinstance(node, list) else node.args
    return isinstance(node, FiniteSet) or any(map(_has_finite_set, parts))


def _entries(value: Any) -> Any:
    return value.tocoo().data if hasattr(value, "tocoo") else np.asarray(value)


def _compiled(weights: Any, constraints: list[Any]) -> dict[str, Any]:
    import cvxpy as cp

    problem = cp.Problem(cp.Minimize(np.arange(1, weights.size + 1) @ weights), constraints)
    try:
        data = problem.get_problem_data(cp.CLARABEL)[0]
    except (ValueError, cp.SolverError, cp.DCPError) as error:
        raise DrawdownError(f"cvxpy cannot compile the constraints: {error}") from error
    if data["param_prob"].is_mixed_integer():
        raise _not_convex()
    limits, sizes = data["b"].copy(), data["dims"]
    caps = limits[sizes.zero : sizes.zero + sizes.nonneg]
    caps[caps == np.inf] = 0  # An infinite cap is no cap.
    if not (np.isfinite(limits).all() and np.isfinite(data["A"].data).all()):
        raise DrawdownError(
            "constraints has a coefficient or a limit that is infinite or NaN. Pass finite "
            "numbers, and check for a division by zero."
        )
    return data


def _not_convex() -> DrawdownError:
    return DrawdownError(
        "constraints must be convex by cvxpy's rules (DCP), with no integer or boolean variables "
        "and no FiniteSet. To limit the number of holdings, pass max_assets to optimize."
    )


def _as_norm(constraint: Any) -> Any:
    """Return a cap on a sum of squares as a cap on a norm, and any other constraint as it is.

    cvxpy's cone for a square holds 1 + cap and 1 - cap, in which a small cap loses its digits.
    """
    import cvxpy as cp

    if not isinstance(constraint, cp.constraints.Inequality):
        return constraint
    capped, cap = constraint.args[0], _positive_number(constraint.args[1])
    if cap is None or (terms := _squared_terms(capped)) is None:
        return constraint
    rewritten = cp.norm(terms) <= math.sqrt(cap)
    return rewritten if rewritten.is_dcp() else constraint


def _squared_terms(node: Any) -> Any:
    """Return a vector whose squares sum to a scalar expression, or None if it has no such form."""
    import cvxpy as cp

    if node.size != 1 or node.is_affine():
        return None
    kinds, first, last = _kinds(node), node.args[0], node.args[-1]
    if "quadform" in kinds and last.is_constant():
        matrix = last.value.toarray() if hasattr(last.value, "toarray") else last.value
        if not np.isfinite(matrix).all():
            return None
        variances, directions = np.linalg.eigh(np.atleast_2d(matrix))
        return (directions * np.sqrt(variances.clip(0))).T @ first.flatten("F")
    if "quad_over_lin" in kinds and (divisor := _positive_number(last)):
        return first.flatten("F") / math.sqrt(divisor)
    power = first if "sum" in kinds else node
    if "power" in _kinds(power) and power.p.value == 2:
        return power.args[0].flatten("F")
    if "addexpression" in kinds:
        parts = [_squared_terms(each) for each in node.args]
        return None if any(each is None for each in parts) else cp.hstack(parts)
    if kinds & {"multiply", "divexpression"}:
        inner, constant = (last, first) if first.is_constant() else (first, last)
        if (factor := _positive_number(constant)) and (terms := _squared_terms(inner)) is not None:
            return terms * factor ** (0.5 if "multiply" in kinds else -0.5)
    return None


def _positive_number(node: Any) -> float | None:
    value = _entries(node.value) if node.is_constant() and node.size == 1 else np.zeros(0)
    return float(value.item()) if value.size and 0 < value.item() < math.inf else None


def _kinds(node: Any) -> set[str]:
    """Return the names of a node's classes in lower case, since cvxpy's releases differ in that."""
    return {kind.__name__.lower() for kind in type(node).__mro__}


# The cvxpy atoms with f(s x) = s f(x), and those with f(s x, y) = s² f(x, y).
_PROPORTIONAL = {
    *("abs", "norm1", "norm_inf", "pnorm", "max", "min", "maximum", "minimum", "cummax"),
    *("sum_largest", "geo_mean", "geomean", "lambda_max", "sigma_max", "normnuc"),
}
_QUADRATIC = {"quad_over_lin", "quadform"}


def _balanced(node: Any) -> Any:
    """Return an equal cvxpy constraint or expression, with its scale moved outside each atom.

    cvxpy gives each atom a variable as large as the atom's value. `sum_squares(1e4 * w)` would
    need one of 1e8, and `1e8 * sum_squares(w)` does not. Sizes are read at the variables' values.
    """
    import cvxpy as cp

    if not isinstance(node, cp.Constraint | cp.atoms.atom.Atom):
        return node
    if isinstance(node, cp.Expression) and node.is_affine():
        return node
    arguments = [_balanced(each) for each in node.args]
    kinds = _kinds(node)
    if kinds & _PROPORTIONAL and (unit := _unit_of(node.args)) != 1:
        return unit * node.copy([each / unit for each in arguments])
    if "log" in kinds and "log1p" not in kinds and (unit := _unit_of(node.args)) != 1:
        return math.log(unit) + cp.log(arguments[0] / unit)
    divisor = node.args[1].value if "quad_over_lin" in kinds else None
    if divisor is not None and (unit := unit_for(float(np.max(divisor)))) != 1:
        return _balanced(node.copy([node.args[0], node.args[1] / unit])) / unit
    if kinds & {*_QUADRATIC, "power", "huber"} and (unit := _unit_of(node.args[:1])) != 1:
        first, *others = arguments
        if "huber" in kinds:
            return unit**2 * cp.huber(first / unit, node.M.value / unit)
        degree = float(node.p.value) if "power" in kinds else 2
        return unit**degree * node.copy([first / unit, *others])
    unchanged = all(new is old for new, old in zip(arguments, node.args))
    return node if unchanged else node.copy(arguments)


def _unit_of(expressions: list[Any]) -> float:
    values = [each.value for each in expressions if not each.is_constant()]
    sizes = [float(abs(value).max()) for value in values if value is not None]
    return unit_for(max(sizes, default=1.0), ordinary=4)  # An atom may square it.


def _row_sizes(rows: Any) -> Floats:
    """Return the largest entry of each row of a sparse matrix, without its sign."""
    entries, sizes = rows.tocoo(), np.zeros(rows.shape[0])
    np.maximum.at(sizes, entries.row, np.abs(entries.data))
    return sizes


def _column_units(rows: Any, linear: int, is_weight: Any) -> Floats:
    """Return a unit for each variable, from the weights that share its linear rows.

    The weights keep theirs, and so do variables in the cones, which follow the `linear` rows.
    """
    units, by_column = np.ones(rows.shape[1]), rows[:linear].tocsc()
    beside = _row_sizes(by_column[:, is_weight])
    for column in np.setdiff1d(np.flatnonzero(~is_weight), rows[linear:].indices):
        entries = slice(*by_column.indptr[column : column + 2])
        ratios = beside[by_column.indices[entries]] / np.abs(by_column.data[entries])
        if len(ratios := np.sort(ratios[ratios > 0])):
            units[column] = unit_for(ratios[len(ratios) // 2])
    return units

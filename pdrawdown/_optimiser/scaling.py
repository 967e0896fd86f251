"""Units in which a problem's numbers are near 1, as the solvers' fixed tolerances need."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._arrays import Floats

# The cvxpy atoms with f(s x) = s f(x), and those with f(s x, y) = s² f(x, y).
_PROPORTIONAL = {
    *("abs", "norm1", "norm_inf", "pnorm", "max", "min", "maximum", "minimum", "cummax"),
    *("sum_largest", "geo_mean", "geomean", "lambda_max", "sigma_max", "normnuc"),
}
_QUADRATIC = {"quad_over_lin", "quadform"}


def unit_for(size: float, ordinary: float = 64) -> float:
    """Return 1 for an ordinary size, and else the nearest power of two, which divides exactly."""
    if not 0 < size < math.inf or 1 / ordinary <= size <= ordinary:
        return 1.0
    return 2.0 ** round(math.log2(size))


def balanced(node: Any) -> Any:
    """Return an equal cvxpy constraint or expression, with its scale moved outside each atom.

    cvxpy gives each atom a variable as large as the atom's value. `sum_squares(1e4 * w)` would
    need one of 1e8, and `1e8 * sum_squares(w)` does not. Sizes are read at the variables' values.
    """
    import cvxpy as cp

    if not isinstance(node, cp.Constraint | cp.atoms.atom.Atom):
        return node
    if isinstance(node, cp.Expression) and node.is_affine():
        return node
    arguments = [balanced(each) for each in node.args]
    kinds = {kind.__name__.lower() for kind in type(node).__mro__}
    if kinds & _PROPORTIONAL and (unit := _unit_of(node.args)) != 1:
        return unit * node.copy([each / unit for each in arguments])
    if "log" in kinds and "log1p" not in kinds and (unit := _unit_of(node.args)) != 1:
        return math.log(unit) + cp.log(arguments[0] / unit)
    divisor = node.args[1].value if "quad_over_lin" in kinds else None
    if divisor is not None and (unit := unit_for(float(np.max(divisor)))) != 1:
        return balanced(node.copy([node.args[0], node.args[1] / unit])) / unit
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


def row_sizes(rows: Any) -> Floats:
    """Return the largest entry of each row of a sparse matrix, without its sign."""
    entries, sizes = rows.tocoo(), np.zeros(rows.shape[0])
    np.maximum.at(sizes, entries.row, np.abs(entries.data))
    return sizes


def column_units(rows: Any, linear: int, is_weight: Any) -> Floats:
    """Return a unit for each variable, from the weights that share its linear rows.

    The weights keep theirs, and so do variables in the cones, which follow the `linear` rows.
    """
    units, by_column = np.ones(rows.shape[1]), rows[:linear].tocsc()
    beside = row_sizes(by_column[:, is_weight])
    for column in np.setdiff1d(np.flatnonzero(~is_weight), rows[linear:].indices):
        entries = slice(*by_column.indptr[column : column + 2])
        ratios = beside[by_column.indices[entries]] / np.abs(by_column.data[entries])
        if len(ratios := np.sort(ratios[ratios > 0])):
            units[column] = unit_for(ratios[len(ratios) // 2])
    return units

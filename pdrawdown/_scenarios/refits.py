"""Allocation methods that are fitted to the paths from each sample, and not to its windows."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arguments import check_count
from .._arrays import Flags, Floats
from .._inputs.assets import Assets, Universe
from .._inputs.rates import Rate
from .._inputs.weights import is_history, read_expected_returns
from .._optimiser.paths import Paths
from .._parallel import root_seed
from .._portfolio.methods import Problem, annual_means, method_named
from .._portfolio.walk_forward import Allocator
from ..errors import DrawdownError
from .frames import as_assets
from .joint import joint_returns

_USE_RETURNS = ("min_ced", "max_return", "optimize")
_METHODS = ("ced_parity", "risk_parity", *_USE_RETURNS)


class Drawing(NamedTuple):
    """The options that shape the paths. One seed serves every sample, in any process and order."""

    n_paths: int
    expected_return: Any
    seed: int


def split_options(method: Any, options: dict[str, Any]) -> tuple[Drawing, dict[str, Any]]:
    """Return the options of the paths, and those of a method that allocates by CED."""
    if method not in _METHODS or options.get("risk", "ced") != "ced":
        raise DrawdownError(
            'scenarios=True is for the methods that allocate by CED: "ced_parity", "min_ced", '
            '"max_return", and "optimize" with risk="ced". Use one of those, or leave it out.'
        )
    options = dict(options)
    root = root_seed(seed := options.pop("seed", None))
    drawing = Drawing(
        n_paths=check_count("n_paths", options.pop("n_paths", 4_000)),
        expected_return=options.get("expected_return"),
        seed=int(seed if isinstance(seed, int | np.integer) else root.generate_state(1)[0]),
    )
    if method not in _USE_RETURNS:
        options.pop("expected_return", None)
    return drawing, options


def allocator_on_paths(method: Any, problem: Problem, options: dict[str, Any]) -> Allocator:
    """Return what a walk-forward calls on each date, with the options checked."""
    drawing, options = split_options(method, options)
    method_named(method, problem, options)
    expected = read_expected_returns(drawing.expected_return, problem.names, problem.options.money)
    if expected is not None:
        drawing = drawing._replace(expected_return=expected)
    return partial(_fit, method, problem, options, drawing)


def _fit(
    method: str,
    problem: Problem,
    options: dict[str, Any],
    drawing: Drawing,
    past: Assets,
    eligible: Flags,
    held: Floats | None,
) -> Floats:
    history = past.history(past.returns[0])
    steps = history.cadence.periods_in(problem.window)
    if "risk_free" in options:  # Paths have no dates to match a series with.
        options = options | {"risk_free": Rate(options["risk_free"].annual(history), "risk_free")}
    if (expected := drawing.expected_return) is not None:
        expected = annual_means(past) if is_history(expected) else expected[eligible]
    universe = Universe.without_gaps(past)
    returns = joint_returns(universe, steps, drawing.n_paths, expected, drawing.seed)
    paths = as_assets(returns, past.names, past.options, history.cadence.periods_per_year)
    solve = method_named(method, replace(problem, window=Paths(steps)), options).solve
    return solve(paths, eligible, held).weights

"""Allocation methods that are fitted to the paths from each sample, and not to its windows."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arguments import check_count
from .._arrays import Flags, Floats
from .._inputs.assets import Assets
from .._inputs.rates import Rate
from .._inputs.weights import read_expected_returns
from .._optimiser.paths import Paths
from .._parallel import root_seed
from .._portfolio.methods import Setting, method_named
from .._portfolio.walk_forward import Allocator
from .._time.windows import Length
from ..errors import DrawdownError
from .frames import as_assets
from .joint import joint_returns_of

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


def allocator_on_paths(
    method: Any, assets: Assets, alpha: float, horizon: Length, options: dict[str, Any]
) -> Allocator:
    """Return what a walk-forward calls on each date, with the options checked."""
    drawing, options = split_options(method, options)
    setting = Setting(names=assets.names, options=assets.options, alpha=alpha, window=horizon)
    method_named(method, setting, options)
    if (given := drawing.expected_return) is not None:
        expected = read_expected_returns(given, assets.names, assets.options.money)
        drawing = drawing._replace(expected_return=expected)
    return partial(_fit, method, setting, horizon, options, drawing)


def _fit(
    method: str,
    setting: Setting,
    horizon: Length,
    options: dict[str, Any],
    drawing: Drawing,
    past: Assets,
    eligible: Flags,
    held: Floats | None,
) -> Floats:
    history = past.history(past.returns[0])
    steps = history.cadence.periods_in(horizon)
    if "risk_free" in options:  # Paths have no dates to match a series with.
        options = options | {"risk_free": Rate(options["risk_free"].annual(history), "risk_free")}
    expected = None if drawing.expected_return is None else drawing.expected_return[eligible]
    returns = joint_returns_of(past, steps, drawing.n_paths, expected, drawing.seed)
    paths = as_assets(returns, past.names, past.options, history.known_periods())
    solve = method_named(method, replace(setting, window=Paths(steps)), options).solve
    return solve(paths, eligible, held).weights

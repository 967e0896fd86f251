"""What a walk-forward calls on each date: a named method, equal weight, or the user's function."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from .._arguments import check_choice
from .._arrays import Flags, Floats
from .._inputs.assets import Assets
from .._inputs.weights import read_weights
from .._time.windows import Length
from ..errors import DrawdownError
from .allocation import Allocation
from .methods import METHODS, Method, Setting, method_named
from .walk_forward import Rule


def make_rule(
    method: Any, assets: Assets, alpha: float, window: Length, options: dict[str, Any]
) -> Rule:
    """Return the rule that a method's name, or the user's function, stands for."""
    if callable(method):
        return partial(_ask_user, partial(method, **options))
    if check_choice("method", method, [*METHODS, "equal"]) != "equal":
        setting = Setting(assets.names, assets.options, alpha, window)
        return partial(_solve, method_named(method, setting, options))
    if options:
        raise DrawdownError(f"The options do not suit method='equal', which takes none: {options}.")
    return _equal


def _equal(past: Assets, eligible: Flags, held: Floats | None) -> Floats:
    return read_weights(None, past.names)


def _solve(method: Method, past: Assets, eligible: Flags, held: Floats | None) -> Floats:
    return method.solve(past, eligible, held).weights


def _ask_user(
    method: Callable[[pd.DataFrame], Any], past: Assets, eligible: Flags, held: Floats | None
) -> Floats:
    given = method(pd.DataFrame(past.returns.T.copy(), past.timeline.labels, past.names))
    if given is None:
        raise DrawdownError("The method returned None; it must return weights.")
    weights = given.weights if isinstance(given, Allocation) else given
    return read_weights(weights, past.names, "The method's result")

"""The arguments of a mandate that name assets or give ranges."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import is_number, is_several
from .._arrays import Flags
from .._warn import show
from ..errors import DrawdownError
from .weights import positions_of


def read_range(name: str, ends: Any) -> tuple[float, float]:
    """Return the lowest and the highest from a pair, in which None is no bound, or one number."""
    pair = list(ends) if is_several(ends) else [ends, ends]
    if len(pair) == 2 and ends is not None:
        pair = [far if end is None else end for end, far in zip(pair, (-np.inf, np.inf))]
    if len(pair) != 2 or not all(map(is_number, pair)) or not -np.inf < pair[1] >= pair[0] < np.inf:
        raise DrawdownError(f"{name} must be a number or (lowest, highest), not {show(ends)}.")
    return float(pair[0]), float(pair[1])


def read_groups(groups: Any, names: pd.Index) -> list[tuple[Hashable, Flags, float, float]]:
    """Return each group's name, its members, and its lowest and highest sum."""
    if not isinstance(groups, Mapping) or not all(
        isinstance(each, tuple | list) and len(each) == 3 for each in groups.values()
    ):
        raise DrawdownError(
            "groups must map each name to (members, lowest, highest), as in "
            '{"stocks": (["SPY", "EFA"], 0.4, None)}.'
        )
    found = []
    for name, (members, *ends) in groups.items():
        label, inside = f"The group {show(name)}", np.zeros(len(names), bool)
        inside[positions_of(label, list(members) if is_several(members) else [members], names)] = (
            True
        )
        found.append((name, inside, *read_range(f"{label}'s sum", ends)))
    return found

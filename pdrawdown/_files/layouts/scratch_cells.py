"""Sums and notes that someone has typed beside a table, and that belong to none of its dates."""

from collections.abc import Hashable

import numpy as np

from ..._arrays import Flags
from ..._warn import show_all, warn
from ..columns import Column
from ..numbers import Cells

_ENOUGH_ROWS = 10


def scratch_columns(columns: dict[int, Column], names: list[Hashable], dated: Flags) -> list[int]:
    """Return the columns of scratch cells, with a warning.

    They are mostly empty, and stand beyond an empty column. One with a name counts only beside one
    without, or if it has a single cell, since it may be a short history.
    """
    unnamed = {place for place in columns if place >= len(names) or not names[place]}
    if not any(names) or not unnamed:
        return []
    counts = {place: np.count_nonzero(_used(column)) for place, column in columns.items()}
    start = min((place for place in columns if counts[place]), default=0)
    gap = min((place for place in unnamed if place > start and not counts[place]), default=np.inf)
    rows = np.count_nonzero(dated)
    sparse = [place for place in columns if place > start and 0 < 2 * counts[place] <= rows]
    scratch = [place for place in sparse if place > gap]
    single = rows >= _ENOUGH_ROWS and {counts[place] for place in scratch} == {1}
    if not single and not unnamed.intersection(scratch):
        scratch = [p for p in sparse if p in unnamed and p < len(names) and _is_mixed(columns[p])]
    if scratch:
        shown = [place + 1 if place in unnamed else names[place] for place in scratch]
        warn(
            "scratch_cells",
            f"The cells beside the table, in column{'s' * (len(shown) > 1)} {show_all(shown)}, are "
            "left out.",
            "If they are data by date, name each column and move it next to the others.",
        )
    return scratch


def _used(column: Column) -> Flags:
    return column.numbers | column.words if isinstance(column, Cells) else ~np.isnan(column)


def _is_mixed(column: Column) -> bool:
    return isinstance(column, Cells) and bool(column.numbers.any() and column.words.any())

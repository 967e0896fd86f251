"""How a result shows itself, as text and in a notebook."""

from html import escape
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:
    Axes = Any  # Matplotlib is loaded only for a chart.


class Displayed:
    """A result that is shown as some lines above a table, in the `_FORMAT` that pandas takes."""

    _FORMAT: ClassVar[dict[str, Any]] = {}

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        raise NotImplementedError

    def __repr__(self) -> str:
        lines, table = self._display()
        return "\n".join([*lines, table.to_string(**self._FORMAT)])

    def _repr_html_(self) -> str:
        lines, table = self._display()
        return "".join(f"<p>{escape(line)}</p>" for line in lines) + table.to_html(**self._FORMAT)

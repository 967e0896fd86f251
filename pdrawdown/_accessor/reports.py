"""The one-file report."""

from __future__ import annotations

import os
import pathlib
from typing import Any, cast

import pandas as pd

from .._arguments import check_alpha
from .._inputs.assets import read_universe
from .._inputs.weights import Weights, read_schedule, read_weights
from .._inputs.windows import Window, check_length
from .._parallel import Seed, root_seed
from .._warn import show
from ..errors import DrawdownError
from .base import AccessorBase, Labelled, Scalar


class ReportMethods(AccessorBase[Scalar, Labelled]):
    """Everything on one page."""

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        alpha: float = 0.95,
        window: Window = 125,
        weights: Weights | pd.DataFrame = None,
        title: str | None = None,
        seed: Seed = None,
    ) -> pathlib.Path:
        """Write one HTML file that needs no network: figures, episodes, charts and bands.

        A DataFrame is reported as a portfolio, with its contributions and parity weights. Any
        warning, and the reason for any section that cannot be computed, stands on the page.

        Parameters
        ----------
        path : str or Path
            The file to write. One that exists is replaced only once the report is complete.
        alpha : float
            The confidence level of CED.
        window : int, str or Timedelta
            The window of CED. It is also the horizon of the bands, up to 1,000 periods.
        weights : Series, dict, array, DataFrame or None
            For a DataFrame, as for `portfolio`.
        title : str or None
        seed : int, Generator or None
            For CED's interval and the bands.

        Returns
        -------
        Path

        Examples
        --------
        >>> panel.dd.report("risk.html", weights=[0.5, 0.3, 0.2], seed=0).name
        'risk.html'
        """
        from .._report.assembly import build
        from .._report.page import replace_file

        target, level = _check_target(path), check_alpha(alpha)
        length = check_length("window", window)
        root_seed(seed)
        self._check_holding(weights)
        if title is None:
            name = self._obj.name if self._obj.ndim == 1 else None
            title = "Drawdown report" if name is None else f"Drawdown report: {name}"
        window = length if isinstance(length, int) else window
        replace_file(target, build(cast(Any, self), level, window, weights, str(title), seed))
        return target

    def _check_holding(self, weights: Weights | pd.DataFrame) -> None:
        """Refuse unreadable data or weights now; later errors only go on the page."""
        if self._single and weights is None:
            return self._histories()[0].require(1, "a report")
        universe = read_universe(self._obj, self._options)
        if isinstance(weights, pd.DataFrame):
            read_schedule(weights, universe)
        else:
            read_weights(weights, universe.assets.names)


def _check_target(path: object) -> pathlib.Path:
    if not isinstance(path, str | os.PathLike):
        raise DrawdownError(f'path must name a file, such as "report.html", not {show(path)}.')
    target = pathlib.Path(path).expanduser()
    if target.exists() and not target.is_file():
        raise DrawdownError(f'{target} is not a plain file. Name one, such as "report.html".')
    if not target.parent.is_dir():
        raise DrawdownError(f"The folder {target.parent} does not exist. Create it first.")
    return target

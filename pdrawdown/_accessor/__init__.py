"""The pandas face: a module for each topic, holding signatures, docstrings and labels."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, overload

import pandas as pd

from .._inputs.bars import bar_options
from .._inputs.foreign import as_pandas
from .._inputs.options import Kind, Missing, Options
from .base import Labelled, Scalar
from .charts import DrawdownPlots
from .pages import PageMethods


class DrawdownAccessor(PageMethods[Scalar, Labelled]):
    """The ``.dd`` accessor of a Series or DataFrame. Call it to say how the data is read.

    Examples
    --------
    >>> round(returns.dd.mdd(), 4)
    0.5678
    >>> round(prices.dd(kind="prices").mdd(), 4)
    0.5678
    """

    def __call__(
        self,
        kind: Kind | None = None,
        compound: bool = True,
        missing: Missing = "drop",
        periods_per_year: float | None = None,
    ) -> DrawdownAccessor[Scalar, Labelled]:
        """Return an accessor that reads the data as stated.

        Parameters
        ----------
        kind : str or None
            What the values are: ``"returns"``, ``"percent"``, ``"log"`` or ``"prices"``; money,
            whose drawdowns are absolute, as ``"pnl"``, ``"cumulative_pnl"`` or ``"levels"``; or
            ``"rate"``, annual yields that each accrue until the next row. None means simple
            returns, and looks for the marks of common mistakes, such as prices.
        compound : bool
            True measures the relative fall of compounded wealth; False the absolute fall of the
            running sum of simple returns.
        missing : {"drop", "zero", "raise"}
            Whether a gap inside a column is skipped, is a flat period, or is an error. Gaps
            before a column starts and after it ends are always trimmed.
        periods_per_year : float or None
            For annual figures. None infers it from a date index.

        Returns
        -------
        DrawdownAccessor

        Examples
        --------
        >>> pd.Series([50, -20, -10, 40]).dd(kind="pnl").mdd()
        30.0
        """
        options = Options(kind, compound, missing, periods_per_year)
        options.check()
        if self._options.bars is not None:
            options = bar_options(self._obj, options, *self._options.bars)
        return DrawdownAccessor(self._obj, options)

    def __repr__(self) -> str:
        options = self._options
        bars = "" if options.bars is None else f".high_low{options.bars!r}"
        return (
            f"<{type(self._obj).__name__}.dd(kind={options.kind!r}, compound={options.compound}, "
            f"missing={options.missing!r}, periods_per_year={options.periods_per_year}){bars}>"
        )

    @property
    def plot(self) -> DrawdownPlots:
        """The charts, as in ``returns.dd.plot.underwater()``."""
        return DrawdownPlots(self)

    def high_low(
        self, high: Hashable = "High", low: Hashable = "Low", close: Hashable = "Close"
    ) -> DrawdownAccessor[float, pd.Series]:
        """Return an accessor whose drawdowns run from an earlier bar's high to a later bar's low.

        A bar's own range is not counted: the data does not say whether its high came before its
        low. The first bar therefore has depth 0, and ``window=125`` covers 126 bars.

        Parameters
        ----------
        high, low, close : column names
            Matched in any letter case. `close` is needed only by methods that need returns.

        Returns
        -------
        DrawdownAccessor
            Its results have the shapes of a Series'.

        Examples
        --------
        >>> round(pdrawdown.datasets.sp500().dd.high_low().mdd(), 4)
        0.5769
        """
        return DrawdownAccessor(self._obj, bar_options(self._obj, self._options, high, low, close))


@overload
def dd(
    obj: pd.Series,
    kind: Kind | None = ...,
    compound: bool = ...,
    missing: Missing = ...,
    periods_per_year: float | None = ...,
) -> DrawdownAccessor[float, pd.Series]: ...
@overload
def dd(  # type: ignore[overload-cannot-match, unused-ignore]
    obj: pd.DataFrame,
    kind: Kind | None = ...,
    compound: bool = ...,
    missing: Missing = ...,
    periods_per_year: float | None = ...,
) -> DrawdownAccessor[pd.Series, pd.DataFrame]: ...
@overload
def dd(  # type: ignore[overload-cannot-match, unused-ignore]
    obj: object,
    kind: Kind | None = ...,
    compound: bool = ...,
    missing: Missing = ...,
    periods_per_year: float | None = ...,
) -> DrawdownAccessor[Any, Any]: ...
def dd(
    obj: object,
    kind: Kind | None = None,
    compound: bool = True,
    missing: Missing = "drop",
    periods_per_year: float | None = None,
) -> DrawdownAccessor[Any, Any]:
    """Return ``obj.dd(...)`` for pandas, numpy, Polars or Arrow data. The results are pandas.

    Type checkers and editors can follow this form. They need pandas-stubs installed to tell a
    Series from a DataFrame.

    Parameters
    ----------
    obj : Series, DataFrame, array or table
        The history. Of a Polars or Arrow table, the one column of dates becomes the index.
    kind, compound, missing, periods_per_year
        As for calling the accessor.

    Returns
    -------
    DrawdownAccessor

    Examples
    --------
    >>> round(pdrawdown.dd(prices, kind="prices").ced(), 4)
    0.3666
    >>> pdrawdown.dd(np.array([0.1, -0.25, 0.05])).mdd()
    0.25
    """
    return DrawdownAccessor(as_pandas(obj))(kind, compound, missing, periods_per_year)

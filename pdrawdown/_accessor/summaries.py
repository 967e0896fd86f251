"""The headline figures: of one history to read, and of many to sort and filter."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import check_alpha, check_flag
from .._arrays import Floats
from .._history.summary import COUNTS, LABELS, SCREEN, SUMMARY, summarise
from .._inputs.block import Block
from .._inputs.source import Source
from .._time.timeline import Timeline
from .._time.windows import Window, check_length
from .._warn import show, show_all, warn
from ..errors import TooShortError
from .base import AccessorBase, Labelled, Scalar
from .blocks import Measured, measure_blocks

_SUMMARY_INDEX = pd.Index(SUMMARY)
_LOST_FIGURES = {
    "window": "The threshold and CED are NaN.",
    "returns": "Some figures on returns are NaN.",
    "drawdown": "All figures are NaN without a return.",
}
_COMPARABLE_SHARE = 0.8  # Of the longest history, which all must share.


class SummaryMethods(AccessorBase[Scalar, Labelled]):
    """Many figures at once."""

    def summary(self, alpha: float = 0.95, window: Window = 125) -> Labelled:
        """Return the headline figures in one table.

        Parameters
        ----------
        alpha : float
            The confidence level of expected shortfall, the threshold, CED and CDaR.
        window : int, str or Timedelta
            The window of the threshold and CED.

        Returns
        -------
        Series, or DataFrame with a column for each asset
            `expected_shortfall` is for one period. `current_age` and `longest_spell` are the
            last and the highest `time_under_water`. `tail_episodes` counts the episodes in
            which the tail windows have their troughs: few mean an uncertain CED. Figures that
            the data cannot give are NaN, with a warning. To sort or filter columns, use `screen`.

        Examples
        --------
        >>> returns.dd.summary()
        start                 1999-01-05 00:00:00
        end                   2018-12-31 00:00:00
        periods                              5030
        annual_return                    0.036396
        annual_volatility                0.190982
        expected_shortfall               0.028629
        mdd                              0.567754
        mdd_peak              2007-10-09 00:00:00
        mdd_trough            2009-03-09 00:00:00
        mdd_recovery          2013-03-28 00:00:00
        current_drawdown                 0.144639
        current_age                            69
        longest_spell                        1802
        threshold                        0.276206
        ced                              0.366565
        tail_episodes                           2
        cdar                             0.453279
        ulcer                             0.20259
        calmar                           0.064104
        Name: Close, dtype: object
        """
        level, length = check_alpha(alpha), check_length("window", window)
        compute = partial(summarise, alpha=level, window=length, names=SUMMARY)
        measured = measure_blocks(self._source(), compute, self._single)
        figures = self._all_figures(measured)
        cells = figures.astype(object)
        for row, name in enumerate(SUMMARY):
            if name in LABELS or name in COUNTS:
                known = ~np.isnan(figures[row])
                whole = figures[row, known].astype(np.int64)
                cells[row, known] = _labels(measured.timeline, whole) if name in LABELS else whole
        return self._labelled(cells.T, _SUMMARY_INDEX.copy())

    def screen(
        self, alpha: float = 0.95, window: Window = 125, *, common: bool = False
    ) -> pd.DataFrame:
        """Return a row of figures for each column, to sort, filter and export.

        Parameters
        ----------
        alpha, window
            As for `summary`.
        common : bool
            Use only the period that all columns share. A young fund missed the old falls, so
            whole histories are not comparable; where they differ much, a warning says so.

        Returns
        -------
        DataFrame
            The figures of `summary`; the other `ratios` (`pain` is that ratio); and the number of
            `episodes`, their `mean_depth`, and the `mean_to_recovery` from the trough of those that
            recovered. Dates are by the wall clock, without a time zone, which a workbook cannot
            hold. A Series gives one row.

        Examples
        --------
        >>> panel.dd.screen().sort_values("ced")[["mdd", "ced", "calmar", "episodes"]].round(2)
                 mdd   ced  calmar  episodes
        SP500   0.57  0.37    0.06       130
        NASDAQ  0.78  0.47    0.07        96
        Oil     0.82  0.62    0.08        94
        """
        level, length = check_alpha(alpha), check_length("window", window)
        compute = partial(summarise, alpha=level, window=length, names=SCREEN)
        source = self._source()
        if check_flag("common", common) and isinstance(source, Source) and not self._single:
            source = _shared_period(source)
        measured = measure_blocks(source, compute, self._single)
        figures = dict(zip(SCREEN, self._all_figures(measured)))
        names = self._obj.columns if not self._single else _name_of(self._obj)
        if not common:
            _warn_if_unlike(names, figures["start"], figures["end"], measured.timeline)
        columns = {name: _typed(name, own, measured.timeline) for name, own in figures.items()}
        return pd.DataFrame(columns, names)

    def _all_figures(self, measured: Measured[Floats]) -> Floats:
        if measured.shortfalls:
            _warn_of_lost_figures(measured, self._single)
        return np.hstack(measured.results)


def _name_of(obj: pd.Series | pd.DataFrame) -> pd.Index:
    return pd.Index([0 if obj.ndim == 2 or obj.name is None else obj.name], tupleize_cols=False)


def _labels(timeline: Timeline, rows: np.ndarray) -> np.ndarray:
    """Return the labels at some rows as objects, and None at -1."""
    points = timeline.points.array
    labels = points[rows] if len(rows) > 1 else [points[row] for row in rows]
    return np.where(rows < 0, np.array(None), np.fromiter(labels, object))


def _typed(name: str, values: Floats, timeline: Timeline) -> Any:
    if name not in LABELS and name not in COUNTS:
        return values
    whole = np.nan_to_num(values, nan=-1).astype(np.int64)
    if name in COUNTS:
        return pd.arrays.IntegerArray(whole, whole < 0)
    labels: Any = timeline.take(whole)
    return labels.tz_localize(None) if isinstance(labels.dtype, pd.DatetimeTZDtype) else labels


def _warn_of_lost_figures(measured: Measured[Floats], single: bool) -> None:
    """Give one warning, with the first reason for each kind of figure that is missing."""
    reasons = {need: error for need, _, error in reversed(measured.shortfalls)}
    text = " ".join(
        f"{lost} {reasons[need]}" for need, lost in _LOST_FIGURES.items() if need in reasons
    )
    warn(text if single else f"For {show_all(measured.short_names(), 8)}: {text}")


def _warn_if_unlike(names: pd.Index, starts: Floats, ends: Floats, timeline: Timeline) -> None:
    if np.count_nonzero(ends >= 0) < 2:
        return
    latest, earliest = np.nanargmax(starts), np.nanargmin(ends)
    if ends[earliest] - starts[latest] >= _COMPARABLE_SHARE * np.nanmax(ends - starts):
        return
    shortest, longest = (
        f"{show(names[c])} runs from {show(timeline.points[int(starts[c])])} to "
        f"{show(timeline.points[int(ends[c])])}"
        for c in _least_alike(starts, ends)
    )
    warn(
        f"The histories differ, so their figures are not comparable: {shortest}, and {longest}. "
        "Pass common=True for the period that all share."
    )


def _least_alike(starts: Floats, ends: Floats) -> tuple[int, int]:
    """Return the column that shares least with the longest, and the longest."""
    longest = int(np.nanargmax(ends - starts))
    shared = np.minimum(ends, ends[longest]) - np.maximum(starts, starts[longest])
    return int(np.nanargmin(shared)), longest


def _shared_period(source: Source) -> Source:
    """Return the rows from the latest start to the earliest end. Empty columns are ignored."""

    def extent(block: Block) -> Floats:
        return np.where(block.counts > 0, block.extents(), np.nan)

    starts, ends = np.hstack(measure_blocks(source, extent, False).results)
    if np.isnan(starts).all():
        return source
    latest, earliest = int(np.nanargmax(starts)), int(np.nanargmin(ends))
    first, last, options = int(starts[latest]), int(ends[earliest]), source.options
    if last - first < options.levels:
        points, names = source.timeline.points, source.names
        raise TooShortError(
            f"The columns share no period: {show(names[earliest])} ends at {show(points[last])}, "
            f"and {show(names[latest])} starts at {show(points[first])}. Drop one of them, or "
            "leave common out."
        )
    # The whole has been checked. A running total that is cut no longer starts from zero.
    cut = options.kind == "cumulative_pnl" and first > np.nanmin(starts)
    options = replace(options, kind="levels" if cut else options.kind or "returns")
    return source.between(first, last + 1, options)

"""The same history, seen less often."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .._warn import show, warn
from ..errors import DrawdownError
from .options import Options
from .path import Path, close_gaps, filled_rows, frozen, opens_with_loss
from .table import Table
from .timeline import Timeline

Rule: TypeAlias = str | pd.DateOffset | pd.Timedelta


def check_rule(name: str, rule: Any) -> pd.DateOffset:
    """Return a pandas frequency."""
    try:
        offset = pd.tseries.frequencies.to_offset(rule)
    except (TypeError, ValueError):
        offset = None
    if offset is None or offset.n < 1:
        raise DrawdownError(
            f'{name} must be a pandas frequency, such as "h", "D", "W", "ME", "QE" or "YE", '
            f"not {show(rule)}."
        )
    return offset


def bins(times: pd.DatetimeIndex, rule: pd.DateOffset) -> tuple[pd.DatetimeIndex, Ints]:
    """Return the label and the first position of each bin that holds some of `times`."""
    if len(times) > 1:
        anchor = times[0].tz_localize(None) + rule
        closest = (times[1:] - times[:-1]).min()
        if 3.5 * (anchor + rule - anchor) < closest:
            warn(
                f"The rule {show(rule.freqstr)} is finer than the data, whose rows are at least "
                f"{closest} apart, so the rows are used as they are. Pass a coarser rule."
            )
            return times, np.arange(len(times))
    sizes = pd.Series(0, index=times).resample(rule).size()
    sizes = sizes if sizes.all() else sizes[sizes > 0]
    return sizes.index, np.cumsum(sizes.to_numpy()) - sizes.to_numpy()


def _last_of_bins(firsts: Ints, count: int) -> Ints:
    return np.append(firsts[1:], count) - 1


def _combine(returns: Floats, firsts: Ints, relative: bool) -> Floats:
    if relative:
        return np.multiply.reduceat(1 + returns, firsts) - 1
    return np.add.reduceat(returns, firsts)


def _resample_values(
    values: Floats, firsts: Ints, options: Options, pick: np.ufunc | None
) -> Floats:
    if pick is not None:
        return pick.reduceat(values, firsts)
    if options.levels:
        return values[_last_of_bins(firsts, len(values))]
    unit = 100 if options.kind == "percent" else 1
    return unit * _combine(values / unit, firsts, options.relative and options.kind != "log")


def resample_columns(table: Table, rule: pd.DateOffset) -> list[pd.Series]:
    """Return each column at a coarser frequency, in its own kind."""
    times = table.timeline.require_times("resample")
    shared = bins(times, rule)
    return [
        _resample_column(table, column, times, rule, *shared) for column in range(len(table.names))
    ]


def _resample_column(
    table: Table,
    column: int,
    all_times: pd.DatetimeIndex,
    rule: pd.DateOffset,
    labels: pd.DatetimeIndex,
    firsts: Ints,
) -> pd.Series:
    options = table.options
    rows = filled_rows(table.values[column], options)
    values = close_gaps(table.values[column][rows], options)
    numbers = np.searchsorted(firsts, np.arange(len(all_times))[rows], side="right") - 1
    filled, firsts = np.unique(numbers, return_index=True)
    labels = labels if len(filled) == len(labels) else labels[filled]
    if not len(values):
        return pd.Series(values, index=labels)
    pick = (np.maximum, np.minimum, None)[column] if options.bars else None
    coarse = _resample_values(values, firsts, options, pick)
    alone_in_first_bin = len(values) == 1 or (len(firsts) > 1 and firsts[1] == 1)
    if options.levels and not options.bars and not alone_in_first_bin:
        # Without its starting level, the history would lose the first bin's return.
        start = all_times[rows][0]
        labels = labels.insert(0, start if start < labels[0] else labels[0] - rule)
        coarse = np.insert(coarse, 0, 0.0 if opens_with_loss(values, options) else values[0])
    return pd.Series(coarse, index=labels.rename(table.timeline.points.name))


def resample_path(path: Path, rule: pd.DateOffset) -> Path:
    """Return a path of closes at a coarser frequency."""
    labels, firsts = bins(path.step_timeline.require_times("A frequency rule"), rule)
    steps = frozen(_combine(path.steps, firsts, path.relative))
    timeline = Timeline(labels, labels, labels)
    return Path(path.name, steps, steps, path.options, timeline, slice(0, len(steps)))

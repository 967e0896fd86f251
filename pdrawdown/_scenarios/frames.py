"""Paths in their three forms: an array, the optimiser's assets, and a user's frame."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints, frozen
from .._inputs.assets import Assets
from .._inputs.options import Options
from .._inputs.values import read_values
from .._time.timeline import Timeline
from .._warn import show, show_all, subject
from ..errors import DataError, DrawdownError, TooShortError

_PRICE_MEDIAN = 0.5
_LAYOUT = "From a list of DataFrames, one for each path: pd.concat(dict(enumerate(paths)))."
_SWAP = "frame.swaplevel().sort_index()"


class _AssetsOnPaths(Assets):
    """Assets whose periods are the steps of one path after another."""

    def deaths(self, stop: int | None = None) -> Ints:
        """Return that all are alive: an asset that a path ruins can still be bought today."""
        return np.full(len(self.names), self.returns.shape[1])


def as_assets(
    returns: Floats, names: pd.Index, options: Options, periods_per_year: float | None
) -> Assets:
    """Return paths of shape (assets, paths, steps) laid end to end, for a window of `Paths`."""
    steps = frozen(returns).reshape(len(returns), -1)
    rows = pd.RangeIndex(steps.shape[1])
    options = replace(options, kind=options.step_kind, periods_per_year=periods_per_year)
    return _AssetsOnPaths(steps, names, Timeline(labels=rows, points=rows, times=None), options)


def as_frame(returns: Floats, names: pd.Index, paths: pd.Index, steps: pd.Index) -> pd.DataFrame:
    """Return a copy of the paths, with rows (path, step)."""
    rows = pd.MultiIndex.from_product([paths, steps], names=["path", "step"])
    return pd.DataFrame(returns.reshape(len(names), -1).copy().T, rows, names.copy(), copy=False)


def read_frame(frame: pd.DataFrame, options: Options) -> tuple[Floats, pd.Index, pd.Index]:
    """Return a checked copy of a user's paths, the paths' labels, and those of the steps."""
    if not isinstance(frame, pd.DataFrame):
        cure = "For one asset, pass series.to_frame()." if isinstance(frame, pd.Series) else _LAYOUT
        raise DrawdownError(
            "Scenarios needs a DataFrame with rows (path, step) and a column for each asset, not "
            f"a {type(frame).__name__}. {cure}"
        )
    if frame.empty:
        raise TooShortError("The frame holds no returns.", "Pass at least one path of one asset.")
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()]
        raise DataError(f"{show_all(repeated)} names more than one asset.", "Rename the columns.")
    paths, steps = _read_rows(frame.index)
    returns = np.array(read_values(frame), order="C").reshape(-1, len(paths), len(steps))
    for name, asset in zip(frame.columns, returns):
        _check_returns(asset, subject(name), paths, steps, options)
    return returns, paths, steps


def _read_rows(rows: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Return the labels of the paths and of the steps, if each path has them all, in order."""
    if not isinstance(rows, pd.MultiIndex) or rows.nlevels != 2:
        raise DataError(
            f"The rows must have two levels, (path, step), not {rows.nlevels}.",
            f'If those are columns, pass frame.set_index(["path", "step"]). {_LAYOUT} To simulate '
            "from a history, call its dd.scenarios().",
        )
    path_codes, step_codes = map(np.asarray, rows.codes)
    if min(path_codes.min(), step_codes.min()) < 0:
        raise DataError(
            "A row has no label for its path or its step.", "Label it, or drop its path."
        )
    _check_not_swapped(rows)
    firsts = np.append(0, np.flatnonzero(np.diff(path_codes)) + 1)
    paths = rows.levels[0][path_codes[firsts]]
    if not paths.is_unique:
        raise DataError(
            f"The rows of path {show(paths[paths.duplicated()][0])} are not together.",
            f"Pass frame.sort_index(), or {_SWAP} if the levels are (step, path).",
        )
    lengths = np.diff(firsts, append=len(rows))
    if (unequal := np.flatnonzero(lengths != lengths[0])).size:
        raise DataError(
            f"The paths must be equally long, but path {show(paths[0])} has {lengths[0]} steps and "
            f"path {show(paths[unequal[0]])} has {lengths[unequal[0]]}.",
            "Cut them to one horizon, or fill in a path that ended early with returns of 0.",
        )
    step_codes = step_codes.reshape(len(paths), -1)
    steps = rows.levels[1][step_codes[0]]
    _check_steps(steps, paths[0])
    if (others := np.flatnonzero((step_codes != step_codes[0]).any(axis=1))).size:
        _check_steps(rows.levels[1][step_codes[others[0]]], paths[others[0]])
        cause = f"Path {show(paths[others[0]])} has other steps than path {show(paths[0])}."
        raise DataError(cause, "Label the steps of every path alike, as 1, 2, 3.")
    return paths, steps


def _check_not_swapped(rows: pd.MultiIndex) -> None:
    outer, inner = (str(name).lower() for name in rows.names)
    dated = [isinstance(level, pd.DatetimeIndex | pd.PeriodIndex) for level in rows.levels]
    named = outer in ("step", "date", "time", "day") or inner in ("path", "scenario", "simulation")
    if (named or dated == [True, False]) and outer != "path" and inner != "step":
        cure = f'Pass {_SWAP}. If they are right, say so with frame.rename_axis(["path", "step"]).'
        raise DataError("The rows look like (step, path), not (path, step).", cure)


def _check_steps(steps: pd.Index, path: object) -> None:
    if not steps.is_unique:
        cause = f"Path {show(path)} has step {show(steps[steps.duplicated()][0])} more than once."
        raise DataError(cause, "Give each path its own label, and each of its steps one row.")
    if not steps.is_monotonic_increasing:
        cure = "Label them with numbers or dates, and pass frame.sort_index()."
        raise DataError(f"The steps of path {show(path)} are out of order.", cure)
    if steps.dtype.kind in "iu" and len(np.unique(strides := np.diff(steps.to_numpy()))) > 1:
        cause = f"Path {show(path)} has a gap after step {show(steps[int(np.argmax(strides))])}."
        raise DataError(cause, "Restore the missing rows, or number the steps evenly.")


def _check_returns(
    returns: Floats, owner: str, paths: pd.Index, steps: pd.Index, options: Options
) -> None:
    def refuse(wrong: np.ndarray, what: str, cure: str) -> DataError:
        path, step = np.argwhere(wrong)[0]
        return DataError(
            f"{owner} has {what}, {returns[path, step]:g}, at step {show(steps[step])} of path "
            f"{show(paths[path])}.",
            cure,
        )

    lowest = returns.min()
    if not np.isfinite([lowest, returns.max()]).all():
        cure = (
            "Correct it, or drop that path. If it is the first row of pct_change, drop that step."
        )
        raise refuse(~np.isfinite(returns), "a gap or an infinite value", cure)
    if options.relative and lowest < -1:
        cure = (
            "If the values are in percent, divide them by 100. To sum them, pass compound=False; "
            'for money, kind="pnl".'
        )
        raise refuse(returns < -1, "a return below -100%", cure)
    if options.kind is None and lowest >= 0 and (median := np.median(returns)) > _PRICE_MEDIAN:
        raise DataError(
            f"{owner} looks like prices, not returns: no value is negative and the median is "
            f"{median:g}.",
            'Pass frame.groupby(level=0).pct_change().dropna(), or state kind="returns", or '
            'kind="pnl" for money.',
        )

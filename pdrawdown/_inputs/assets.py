"""Several assets on one calendar."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats, Ints, frozen
from .._compiled import kernel
from .._time.timeline import Timeline
from .._warn import show, show_all, warn
from ..errors import DataError, DrawdownError, TooShortError
from . import slips
from .history import History, close_gaps, to_steps
from .options import Options
from .table import read_table

_NO_RETURNS = (
    "The DataFrame is too short: it holds no returns. If it comes from a file, load that with "
    "pdrawdown.read."
)


@dataclass(slots=True)
class Assets:
    """Simple returns or money, a row for each asset, with gaps as flat periods."""

    returns: Floats
    names: pd.Index
    timeline: Timeline
    options: Options

    def during(self, start: int, stop: int, chosen: Flags | None = None) -> Assets:
        """Return some of the periods and, if `chosen`, some of the assets."""
        returns, names = self.returns[:, start:stop], self.names
        if chosen is not None:
            returns, names = returns[chosen], names[chosen]
        return Assets(frozen(returns), names, self.timeline[start:stop], self.options)

    def history(self, returns: Floats) -> History:
        """Return one series on the assets' calendar, such as a portfolio's, as a history."""
        steps, options = frozen(returns), replace(self.options, kind=self.options.step_kind)
        return History(None, steps, steps, options, self.timeline, slice(0, len(steps)))

    def combine(self, weights: Floats) -> Floats:
        """Return the returns of constant weights."""
        return self.checked(weights @ self.returns)

    def checked(self, portfolio: Floats, slack: float = 0.0) -> Floats:
        """Refuse a portfolio's returns if they cannot be compounded. Ruin may cost `slack` more."""
        if self.options.relative and portfolio.min() < -1:
            row = int(np.argmin(portfolio))
            if portfolio[row] < -1 - 1e-12 - slack:
                raise DataError(
                    f"The portfolio's return at row {show(self.timeline.points[row])} is "
                    f"{portfolio[row]:g}, below -100%. Use less leverage (weights are fractions, "
                    "not percent), or pass compound=False."
                )
            return np.maximum(portfolio, -1.0)
        return portfolio

    def deaths(self, stop: int | None = None) -> Ints:
        """Return the period in which each asset lost everything, never to move again up to `stop`.

        For the living it is the number of periods.
        """
        count = self.returns.shape[1]
        if self.options.money:
            return np.full(len(self.names), count)
        return _deaths(self.returns, count if stop is None else stop)


@kernel
def _deaths(returns: Floats, stop: int) -> Ints:
    deaths = np.full(len(returns), returns.shape[1])
    for asset in range(len(returns)):
        last = stop - 1
        while last > 0 and returns[asset, last] == 0:
            last -= 1
        if returns[asset, last] == -1:
            deaths[asset] = last
    return deaths


@dataclass(slots=True)
class Universe:
    """Assets that exist from period `starts` up to `stops`; `gaps` marks missing values."""

    assets: Assets
    starts: Ints
    stops: Ints
    gaps: Flags | None

    def while_all_exist(self, held: Flags | None = None) -> Assets:
        """Return the periods in which every held asset exists, warning if that shortens them."""
        if self.gaps is None:
            return self.assets
        held = held if held is not None and held.any() else np.ones(len(self.starts), bool)
        names, starts, stops = self.assets.names[held], self.starts[held], self.stops[held]
        start, stop = int(starts.max()), int(stops.min())
        if start >= stop:
            if (empty := starts >= stops).any():
                raise TooShortError(
                    f"There are no returns for {show_all(names[empty])}. Leave out such assets."
                )
            raise TooShortError(
                "There is no period in which all assets have returns: "
                f"{show_all(names[stops == stop])} ended before {show_all(names[starts == start])} "
                "began. Leave out one or the other."
            )
        limiting = ((starts == start) & (start > 0)) | (
            (stops == stop) & (stop < self.assets.returns.shape[1])
        )
        assets = self.assets.during(start, stop)
        if limiting.any():
            warn_of_shorter_history(assets, names[limiting])
        return assets


def warn_of_shorter_history(assets: Assets, limiting: pd.Index) -> None:
    """Name the assets that cut a portfolio's history down to `assets`' periods."""
    points = assets.timeline.points
    warn(
        f"The portfolio's history is shortened to {show(points[0])} to {show(points[-1])}, while "
        f"all held assets exist, by {show_all(limiting)}. Leave such assets out to use more."
    )


def read_universe(frame: pd.Series | pd.DataFrame, options: Options) -> Universe:
    """Return the columns of a DataFrame as assets."""
    if frame.ndim == 1 or options.bars is not None:
        raise DrawdownError(
            "Portfolio methods need a DataFrame with a column for each asset, not a Series or "
            "highs and lows. Join the assets with pd.concat([...], axis=1)."
        )
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()]
        raise DataError(f"{show_all(repeated)} names more than one asset. Rename the columns.")
    table = read_table(frame, options)
    slips.check_assets(table)
    values, timeline = table.values, table.timeline
    has_gaps = bool((table.survey.counts < values.shape[1]).any())
    if has_gaps:
        rows = np.flatnonzero(~np.isnan(values).all(axis=0))
        if options.missing == "zero" and len(rows):
            rows = np.arange(rows[0], rows[-1] + 1)
        values, timeline = values[:, rows], timeline[rows]
    if not values.shape[1]:
        raise TooShortError(_NO_RETURNS)
    starts, stops = np.zeros(len(values), np.int64), np.full(len(values), values.shape[1])
    gaps = np.isnan(values) if has_gaps else None
    if gaps is None:
        returns = to_steps(values, options)
    else:
        starts = np.argmin(gaps, axis=1)
        stops = np.where(gaps.all(axis=1), 0, stops - np.argmin(gaps[:, ::-1], axis=1))
        returns = np.nan_to_num(to_steps(close_gaps(values, options), options))
    if options.kind == "cumulative_pnl":
        returns, starts = _with_opening_losses(values, returns, starts)
    elif options.levels:
        starts = starts + 1
    unused = values.shape[1] - returns.shape[1]  # A first row of levels ends no period.
    if not returns.shape[1]:
        raise TooShortError(_NO_RETURNS)
    assets = Assets(frozen(returns), frame.columns, timeline[unused:], options)
    gaps = None if gaps is None else gaps[:, unused:]
    return Universe(assets, starts - unused, np.maximum(stops - unused, 0), gaps)


def _with_opening_losses(levels: Floats, steps: Floats, firsts: Ints) -> tuple[Floats, Ints]:
    """Return the steps of cumulative P&L, and the row at which each column's first one ends.

    A column that opens below zero has lost that much on its first row. One that opens on the same
    row at zero or above is flat on it.
    """
    openings = levels[np.arange(len(levels)), firsts]
    losing = np.flatnonzero(openings < 0)
    steps = np.pad(steps, [(0, 0), (1, 0)])
    steps[losing, firsts[losing]] = openings[losing]
    starts = firsts + ~np.isin(firsts, firsts[losing])
    return steps[:, int(starts.min() > 0) :], starts

"""Several assets on one calendar."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from .._arguments import check_choice
from .._arrays import TIE, Flags, Floats, Ints, frozen
from .._time.cadence import Cadence
from .._time.timeline import Timeline
from .._warn import show, show_all, warn
from ..errors import DataError, DrawdownError, TooShortError
from .block import Block
from .history import History
from .options import Options
from .source import read_table
from .table import Table, close_gaps, to_steps

Ended: TypeAlias = Literal["cut", "cash"]

_MOST_LEVERAGE = 20  # Weights that add up to more, and ruin a portfolio, were meant as percent.
_SELL_WHAT_ENDED = (
    "Leaving out an asset that ended is survivorship bias: in portfolio, attribution and report, "
    'ended="cash" sells it at its last value and goes on.'
)
_NO_RETURNS = (
    "The table is too short: it holds no returns.",
    "If it comes from a file, load that with pdrawdown.read.",
)


@dataclass(slots=True)
class Assets:
    """The returns of several assets over the same periods, from which portfolios are built.

    A portfolio's returns are ``weights @ assets.returns``, so the array has no gaps: an asset whose
    market was shut earns 0 in that period. (In a `Block`, each column keeps its own dates.) A
    `Universe` adds when each asset starts and ends.

    Attributes
    ----------
    returns
        Simple returns or money, with a row for each asset and a column for each period.
    sales
        If given, the period before which each asset is sold because its data has ended.

    Examples
    --------
    >>> assets = universe_of(read_assets(panel, Options()), panel.columns).while_all_exist()
    >>> assets.returns.shape, assets.combine(np.array([0.5, 0.5, 0.0])).shape
    ((3, 5011), (5011,))
    """

    returns: Floats
    names: pd.Index
    timeline: Timeline
    options: Options
    sales: Ints | None = None

    @property
    def cadence(self) -> Cadence:
        """The pace of the periods."""
        return Cadence(self.timeline.times, self.options.periods_per_year)

    def during(self, start: int, stop: int, chosen: Flags | None = None) -> Assets:
        """Return some of the periods and, if `chosen`, some of the assets."""
        returns, names = self.returns[:, start:stop], self.names
        sales = None if self.sales is None else self.sales - start
        if chosen is not None:
            returns, names = returns[chosen], names[chosen]
            sales = None if sales is None else sales[chosen]
        return Assets(frozen(returns), names, self.timeline[start:stop], self.options, sales)

    def history(self, returns: Floats) -> History:
        """Return one series on the assets' calendar, such as a portfolio's, as a history."""
        options = replace(self.options, kind=self.options.step_kind)
        return History(Block.of_steps(returns, options, self.timeline))

    def combine(self, weights: Floats) -> Floats:
        """Return the returns of constant weights, for a split of their risk."""
        return self.checked(weights @ self.returns, weights)

    def checked(self, portfolio: Floats, weights: Floats) -> Floats:
        """Refuse a loss of more than everything: the risk of a ruined portfolio has no split."""
        return self.floored(portfolio, weights, refuse_ruin=True)

    def floored(self, portfolio: Floats, weights: Floats, refuse_ruin: bool = False) -> Floats:
        """Count a loss of more than everything as ruin, a return of -100%, with a warning."""
        if not (self.options.relative and portfolio.min() < -1):
            return portfolio
        if len(rows := np.flatnonzero(portfolio < -1 - TIE)):  # Beyond rounding.
            date = show(self.timeline.points[rows[0]])
            loss = f"The portfolio's return at row {date} is {portfolio[rows[0]]:.1%}, below -100%."
            refuse_percent_weights(weights, loss)
            if refuse_ruin:
                cure = "Use less leverage, or pass compound=False."
                raise DataError(f"{loss} It is ruined, so its risk cannot be split.", cure)
            warn(
                "ruin",
                f"{loss} That counts as ruin, a return of -100%; later returns are those of new "
                "money, from the next trade on.",
                "To see the whole loss, pass compound=False.",
            )
        return np.maximum(portfolio, -1.0)

    def deaths(self, stop: int | None = None) -> Ints:
        """Return the period in which each asset lost everything, never to move again up to `stop`.

        For the living it is the number of periods.
        """
        count = self.returns.shape[1]
        deaths, known = np.full(len(self.names), count), self.returns[:, :stop]
        if not self.options.money:
            for asset in np.flatnonzero((known[:, -1] == 0) | (known[:, -1] == -1)):
                moves = np.flatnonzero(known[asset])
                if len(moves) and known[asset, moves[-1]] == -1:
                    deaths[asset] = moves[-1]
        return deaths


def refuse_percent_weights(weights: Floats, loss: str) -> None:
    """Refuse ruinous weights whose size shows them to be in percent. `loss` describes the ruin."""
    sizes = np.abs(weights)
    if (gross := sizes.sum(axis=-1).max()) > _MOST_LEVERAGE and sizes.max() > 1:
        raise DataError(
            f"{loss} Its positions add up to {gross:g} times its wealth.",
            "Weights are fractions, not percent: divide them by 100. If that leverage is meant, "
            "pass compound=False.",
        )


@dataclass(slots=True)
class Universe:
    """All the assets of a table, some of which may start late or end early.

    Asset i has returns from period ``starts[i]`` up to, but not including, ``stops[i]``. `gaps`
    flags the values that were missing, and is None if there were none.
    """

    assets: Assets
    starts: Ints
    stops: Ints
    gaps: Flags | None

    @classmethod
    def without_gaps(cls, assets: Assets) -> Universe:
        """Return the universe of assets that all have a return in every period."""
        count, length = assets.returns.shape
        return cls(assets, np.zeros(count, np.int64), np.full(count, length), None)

    def with_ended(self, ended: Ended) -> Universe:
        """Return the universe in which, under "cash", an asset that has ended lives on as cash."""
        if check_choice("ended", ended, get_args(Ended)) == "cut" or self.gaps is None:
            return self
        stops = np.where(self.starts < self.stops, self.assets.returns.shape[1], self.stops)
        return replace(self, assets=replace(self.assets, sales=self.stops), stops=stops)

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
                    f"There are no returns for {show_all(names[empty])}.", "Leave out such assets."
                )
            raise TooShortError(
                "There is no period in which all assets have returns: "
                f"{show_all(names[stops == stop])} ended before {show_all(names[starts == start])} "
                "began.",
                f"Leave out one or the other. {_SELL_WHAT_ENDED}",
            )
        assets = self.assets.during(start, stop)
        late = (starts == start) & (start > 0)
        ended = (stops == stop) & (stop < self.assets.returns.shape[1])
        warn_of_shorter_history(assets, names, late, ended)
        return assets


def warn_of_shorter_history(assets: Assets, names: pd.Index, late: Flags, ended: Flags) -> None:
    """Name any assets whose late start or early end cuts a history down to `assets`' periods."""
    if not (limiting := late | ended).any():
        return
    points = assets.timeline.points
    cures = {"Leave out assets that start late to use more.": late, _SELL_WHAT_ENDED: ended}
    warn(
        "shortened_history",
        f"The portfolio's history is shortened to {show(points[0])} to {show(points[-1])}, the "
        f"dates on which all held assets have data. It is cut by {show_all(names[limiting])}.",
        " ".join(cure for cure, cut in cures.items() if cut.any()),
    )


def read_assets(frame: pd.Series | pd.DataFrame, options: Options) -> Table:
    """Return a DataFrame whose columns are assets."""
    if frame.ndim == 1 or options.bars is not None:
        raise DrawdownError(
            "Portfolio methods need a DataFrame with a column for each asset, not a Series or "
            "highs and lows. Join the assets with pd.concat([...], axis=1), or use "
            "obj.to_frame() for one."
        )
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()]
        raise DataError(f"{show_all(repeated)} names more than one asset.", "Rename the columns.")
    return read_table(frame, options)


def universe_of(table: Table, names: pd.Index) -> Universe:
    """Return a table's columns as assets on one calendar."""
    values, timeline, options = table.values, table.timeline, table.options
    has_gaps = bool((table.survey.counts < values.shape[1]).any())
    if has_gaps:
        rows = np.flatnonzero(~np.isnan(values).all(axis=0))
        if options.missing == "zero" and len(rows):
            rows = np.arange(rows[0], rows[-1] + 1)
        values, timeline = values[:, rows], timeline[rows]
    if not values.shape[1]:
        raise TooShortError(*_NO_RETURNS)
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
        raise TooShortError(*_NO_RETURNS)
    assets = Assets(frozen(returns), names, timeline[unused:], options)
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
    starts = np.where(np.isin(firsts, firsts[losing]), firsts, firsts + 1)
    return steps if starts.min() == 0 else steps[:, 1:], starts

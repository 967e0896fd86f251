"""A portfolio as its owner holds it: the checked weights, dates of trades, costs and rates."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .._history.episodes import find_episodes
from .._inputs.assets import Assets, Universe
from .._inputs.weights import Schedule
from .._time.periods import NamedPeriods, RulePeriods
from .attribution import Attribution
from .rebalancing import Trades


@dataclass(frozen=True)
class Holding:
    """Assets with the `trades` by which they are held.

    Attributes
    ----------
    universe
        All the assets, on all their dates.
    schedule
        The weights, and the assets during the periods in which those are held.
    rebalance
        As the caller gave it: a count of periods, a pandas rule, or "never".
    """

    universe: Universe
    schedule: Schedule
    rebalance: Any
    trades: Trades

    @property
    def assets(self) -> Assets:
        """The assets, during the periods in which they are held."""
        return self.schedule.assets

    @property
    def by_date(self) -> bool:
        """Whether the weights change by date."""
        return self.schedule.in_force is not None

    @property
    def latest(self) -> pd.Series:
        """The weights or, if they change by date, the last that were held."""
        in_force = self.schedule.in_force
        row = 0 if in_force is None else in_force[-1]
        return pd.Series(self.schedule.rows[row], self.assets.names)

    @property
    def sold(self) -> pd.Index:
        """The assets whose data ended, and which became cash."""
        sales, names = self.universe.assets.sales, self.assets.names
        return names[:0] if sales is None else names[sales < self.universe.stops]

    def returns(self) -> pd.Series:
        """Return the portfolio's returns, with interest and net of costs."""
        assets, trades = self.assets, self.trades
        if trades.drifts or trades.terms.charges or trades.terms.financing or self.by_date:
            returns = trades.run(assets).returns
        else:
            returns = assets.floored(trades.targets[0] @ assets.returns, trades.targets)
        return pd.Series(returns, assets.timeline.labels, name="portfolio", copy=False)

    def losses(self, top: int | None, periods: NamedPeriods | RulePeriods | None) -> pd.DataFrame:
        """Return each holding's loss in some periods or, without any, in the deepest episodes."""
        ledger = Attribution(self.assets, self.trades)
        history = self.assets.history(ledger.returns)
        if periods is not None:
            index, starts, ends = periods.place(*history.side)
        else:
            deepest = find_episodes(history, by="depth", top=top)
            starts, ends = deepest.peaks, deepest.troughs
            labels = [history.level_labels(starts), history.level_labels(ends)]
            index = pd.MultiIndex.from_arrays(labels, names=["peak", "trough"])
        return pd.DataFrame(ledger.losses(starts, ends), index, ledger.names)

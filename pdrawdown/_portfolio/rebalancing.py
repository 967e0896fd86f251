"""A portfolio through time: trades, drift between them, and costs.

Holdings are shares of wealth, and the rest is cash at zero return. In a period they earn h . r, and
then become h (1 + r) / (1 + h . r). A trade sets them to a target; its turnover is the sum of the
changes, and its cost comes out of the next period's return.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arguments import check_count, check_number, is_whole
from .._arrays import TIE, Floats, Ints
from .._compiled import kernel
from .._inputs.assets import Assets
from .._inputs.options import Options
from .._time.bins import check_rule, first_rows_of_bins
from .._warn import show, warn

_ONLY_SALES = -1  # In place of a row of targets: sell what has ended, and leave the rest.


class Outcome(NamedTuple):
    """The returns net of costs, each trade's turnover, and the holdings after the last period."""

    returns: Floats
    turnover: Floats
    final: Floats


@dataclass(slots=True)
class Trades:
    """Before period `periods[i]`, the holdings are set to `targets[rows[i]]`.

    Without `drifts`, they are restored after every period, at no cost. An asset that has been sold
    for good leaves its weight in cash.
    """

    targets: Floats
    periods: Ints
    rows: Ints
    drifts: bool

    def run(
        self,
        assets: Assets,
        cost: float = 0.0,
        opening: Floats | None = None,
        holdings: Floats | None = None,
    ) -> Outcome:
        """Hold the assets, from cash or from `opening`. Fill `holdings`, if given, by period."""
        count = len(assets.names)
        final = np.zeros(count) if opening is None else opening.copy()
        record = np.empty((0, count)) if holdings is None else holdings
        returns, turnover = np.empty(assets.returns.shape[1]), np.zeros(len(self.periods))
        sales = np.full(count, len(returns)) if assets.sales is None else assets.sales
        trades = np.array(self.targets, order="C"), self.periods, self.rows, assets.deaths(), sales
        _hold(assets.returns, *trades, self.drifts, cost, final, returns, turnover, record)
        charges = cost * turnover
        if assets.options.relative:  # A loss of exactly everything leaves nothing to charge.
            charges[np.abs(returns[self.periods] + 1) <= TIE] = 0.0
        returns[self.periods] -= charges
        if self.drifts and not assets.options.relative and returns[:-1].min(initial=0) <= -1:
            date = show(assets.timeline.points[int(np.argmax(returns <= -1))])
            warn(f"The portfolio loses everything at row {date}, and holds nothing until a trade.")
        return Outcome(
            returns=assets.floored(returns, self.targets), turnover=turnover, final=final
        )


@kernel
def _hold(
    assets: Floats,
    targets: Floats,
    periods: Ints,
    rows: Ints,
    deaths: Ints,
    sales: Ints,
    drifts: bool,
    cost: float,
    held: Floats,
    returns: Floats,
    turnover: Floats,
    holdings: Floats,
) -> None:
    """Step through the periods. Between trades `held` is money, so no step waits on a division."""
    for trade in range(len(periods)):
        start = periods[trade]
        stop = periods[trade + 1] if trade + 1 < len(periods) else len(returns)
        for asset in range(len(held)):
            if deaths[asset] < start:  # Its loss is taken, and it is neither sold nor bought again.
                held[asset] = 0.0
            elif sales[asset] <= start:
                turnover[trade] += abs(held[asset])
                held[asset] = 0.0
            elif rows[trade] != _ONLY_SALES:
                turnover[trade] += abs(targets[rows[trade], asset] - held[asset])
                held[asset] = targets[rows[trade], asset]
        wealth, charge = 1.0, cost * turnover[trade]
        for t in range(start, stop):
            if len(holdings):
                for asset in range(len(held)):
                    holdings[t, asset] = held[asset] / wealth
            gain = 0.0
            for asset in range(len(held)):
                own = held[asset] * assets[asset, np.uint64(t)]
                gain += own
                held[asset] += own if drifts else 0.0
            returns[t] = gain / wealth
            wealth += gain if drifts else 0.0
            if returns[t] - charge <= -1 + TIE and drifts:
                returns[t] = -1.0 if abs(returns[t] + 1) <= TIE else returns[t]
                held[:], wealth = 0.0, 1.0
            charge = 0.0
        for asset in range(len(held)):
            held[asset] /= wealth


def check_cost(cost: Any, options: Options) -> float:
    """Return the cost of a unit of turnover."""
    return check_number("cost", cost, 0, np.inf if options.money else 0.5)


def can_drift(options: Options, argument: str) -> bool:
    """Tell whether holdings drift, with a warning where they cannot."""
    if options.money:
        warn(
            f"Weights on money are positions, which do not drift, so {argument} changes nothing. "
            "For shares of an account, convert the P&L with to_returns(capital=...)."
        )
    return not options.money


def rebalancing_periods(assets: Assets, rebalance: Any, first: int = 0) -> Ints:
    """Return the periods, from `first` on, before which a rebalancing takes place."""
    count = assets.returns.shape[1]
    if is_whole(rebalance):
        return np.arange(first, count, min(check_count("rebalance", rebalance), count))
    if isinstance(rebalance, str) and rebalance == "never":
        return np.arange(first, count)[:1]
    rule = check_rule('rebalance, if not a count or "never",', rebalance)
    times = assets.timeline.require_times(f"rebalance={show(rebalance)}")
    firsts = first_rows_of_bins(times, rule)
    return firsts[firsts >= first]


def plan_trades(
    assets: Assets, targets: Floats, in_force: Ints | None, rebalance: Any, cost: float
) -> Trades:
    """Trade when a new row of `targets` comes into force, on rebalancing dates, and to sell."""
    every_period = is_whole(rebalance) and rebalance == 1
    scheduled = rebalancing_periods(assets, "never" if every_period and not cost else rebalance)
    drifts = bool(cost) and not assets.options.money
    if not every_period:
        drifts = can_drift(assets.options, f"rebalance={show(rebalance)}")
    if in_force is None:
        periods, rows = scheduled, np.zeros(len(scheduled), np.int64)
    else:
        periods = np.union1d(scheduled, np.flatnonzero(np.diff(in_force)) + 1)
        rows = in_force[periods]
    if assets.sales is not None:
        sales = np.setdiff1d(assets.sales, periods)
        sales = sales[(sales > 0) & (sales < assets.returns.shape[1])]
        places = np.searchsorted(periods, sales)
        periods, rows = np.insert(periods, places, sales), np.insert(rows, places, _ONLY_SALES)
    return Trades(targets=targets, periods=periods, rows=rows, drifts=drifts)

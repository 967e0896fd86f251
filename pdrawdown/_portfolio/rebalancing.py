"""A portfolio through time: trades, drift between them, interest and costs.

Holdings h are shares of wealth, and the rest is cash. A period earns p = h . r + (1 - sum(h)) c,
for c the cash rate or, while sum(h) > 1, the borrowing rate. Then h becomes h (1 + r) / (1 + p).
A trade sets it to a target; its turnover is the sum of the changes, and its cost comes out of the
next period's return.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arguments import check_count, is_whole
from .._arrays import TIE, Floats, Ints
from .._compiled import kernel
from .._inputs.assets import Assets
from .._inputs.weights import Schedule
from .._time.bins import check_rule, first_rows_of_bins
from .._warn import show, warn
from .terms import TradingTerms, can_drift

_ONLY_SALES = -1  # In place of a row of targets: sell what has ended, and leave the rest.
_NO_BAND = -1.0


class Held(NamedTuple):
    """What came of holding a portfolio.

    By period: the `returns` net of costs, and the `interest` in them, which is empty where money is
    free. By trade: the `turnover` and the `charges` for it. `final` is held after the last period.
    """

    returns: Floats
    interest: Floats
    turnover: Floats
    charges: Floats
    final: Floats


class _Lives(NamedTuple):
    """When each asset can be held, as numbers of periods.

    Its weight counts as cash before `starts`, and from `stops` on. It loses everything in the
    period `deaths`, and is sold before the period `sales`. What never happens is dated after the
    last.
    """

    starts: Ints
    stops: Ints
    deaths: Ints
    sales: Ints


@dataclass(slots=True)
class Trades:
    """The plan of a portfolio's trades, which `run` carries out on some assets.

    Before period `periods[i]`, the holdings are set to `targets[rows[i]]`, if outside any band.
    Without `drifts`, they are restored after every period, at no cost. An asset that has been sold
    for good leaves its weight in cash. So does one outside the periods in which it `exists`.
    """

    targets: Floats
    periods: Ints
    rows: Ints
    drifts: bool
    terms: TradingTerms
    exists: tuple[Ints, Ints] | None = None

    def run(self, assets: Assets, **given: Any) -> Held:
        """Return the `outcome`, with a loss of everything as ruin, and a warning of that."""
        outcome = self.outcome(assets, **given)
        returns = outcome.returns
        if self.drifts and not assets.options.relative and returns[:-1].min(initial=0) <= -1:
            date = show(assets.timeline.points[int(np.argmax(returns <= -1))])
            warn(
                "wiped_out",
                f"The portfolio loses everything at row {date}, and holds nothing until a trade.",
                "Use less leverage, or rebalance more often.",
            )
        return outcome._replace(returns=assets.floored(returns, self.targets))

    def outcome(
        self,
        assets: Assets,
        opening: Floats | None = None,
        holdings: Floats | None = None,
        rates: Floats | None = None,
    ) -> Held:
        """Hold the assets, from a first purchase or from `opening`.

        Fill `holdings`, if given, by period. `rates` are those of the terms, if already at hand.
        """
        count, length = assets.returns.shape
        rates = self.terms.rates(assets) if rates is None else np.ascontiguousarray(rates)
        outcome = Held(
            returns=np.empty(length),
            interest=np.empty(rates.shape[1]),
            turnover=np.zeros(len(self.periods)),
            charges=np.zeros(len(self.periods)),
            final=np.zeros(count) if opening is None else opening.copy(),
        )
        _hold(
            assets.returns,
            np.array(self.targets, order="C"),
            self.periods,
            self.rows,
            self._lives(assets),
            self.drifts,
            self.terms.costs_for(self.targets, self.rows, assets.names),
            rates,
            _NO_BAND if self.terms.band is None else self.terms.band,
            opening is not None,
            outcome,
            np.empty((0, count)) if holdings is None else holdings,
        )
        returns, charges = outcome.returns, outcome.charges
        if assets.options.relative:  # A loss of exactly everything leaves nothing to charge.
            charges[np.abs(returns[self.periods] + 1) <= TIE] = 0.0
        returns[self.periods] -= charges
        return outcome

    def _lives(self, assets: Assets) -> _Lives:
        count, length = assets.returns.shape
        deaths, never = assets.deaths(), np.full(count, length)
        starts, stops = self.exists or (np.zeros(count, np.int64), never)
        sales = never if assets.sales is None else assets.sales
        return _Lives(starts, np.minimum(stops, deaths + 1), deaths, sales)


@kernel
def _hold(
    assets: Floats,
    targets: Floats,
    periods: Ints,
    rows: Ints,
    lives: _Lives,
    drifts: bool,
    costs: Floats,
    rates: Floats,
    band: float,
    invested: bool,
    outcome: Held,
    holdings: Floats,
) -> None:
    """Hold a portfolio through every period, trade by trade, and fill in `outcome`.

    `assets` has a row of returns for each asset. Before period ``periods[i]`` the holdings are set
    to ``targets[rows[i]]``, unless all are within `band` of it. `costs` has one cost or each
    asset's, and `rates` has the returns of cash and of loans. `invested` says that
    ``outcome.final`` opens with holdings, and not with cash. `holdings`, unless it is empty, gets
    each period's weights.

    At a trade, `held` is in shares of wealth. Between trades it is money, beside a `wealth` that
    starts at 1, so that no period has to wait for a division.
    """
    returns, interest, turnover, charges, held = outcome
    starts, stops, deaths, sales = lives
    for trade in range(len(periods)):
        start, row = periods[trade], rows[trade]
        stop = periods[trade + 1] if trade + 1 < len(periods) else len(returns)
        if band != _NO_BAND and invested and row != _ONLY_SALES:
            furthest = 0.0
            for asset in range(len(held)):
                if deaths[asset] >= start and sales[asset] > start:
                    furthest = max(furthest, abs(targets[row, asset] - held[asset]))
            row = row if furthest > band + TIE else _ONLY_SALES
        traded, charge = 0.0, 0.0
        for asset in range(len(held)):
            if deaths[asset] < start:  # Its loss is taken, and it is neither sold nor bought again.
                held[asset] = 0.0
            elif sales[asset] <= start or row != _ONLY_SALES:
                wanted = 0.0 if sales[asset] <= start else targets[row, asset]
                change = abs(wanted - held[asset])
                held[asset] = wanted
                traded += change
                if len(costs) > 1:
                    charge += costs[asset] * change
        charge = charge if len(costs) > 1 else costs[0] * traded
        turnover[trade], charges[trade] = traded, charge
        wealth, invested = 1.0, invested or traded > 0
        for t in range(start, stop):
            if len(holdings):
                for asset in range(len(held)):
                    holdings[t, asset] = held[asset] / wealth
            gain = 0.0
            if len(interest):
                cash = wealth
                for asset in range(len(held)):
                    cash -= held[asset] if starts[asset] <= t < stops[asset] else 0.0
                gain = cash * (rates[0, t] if cash >= 0 else rates[1, t])
                interest[t] = gain / wealth
            for asset in range(len(held)):
                earned = held[asset] * assets[asset, np.uint64(t)]
                gain += earned
                held[asset] += earned if drifts else 0.0
            returns[t] = gain / wealth
            wealth += gain if drifts else 0.0
            if returns[t] - charge <= -1 + TIE and drifts:
                returns[t] = -1.0 if abs(returns[t] + 1) <= TIE else returns[t]
                held[:], wealth, invested = 0.0, 1.0, False
            charge = 0.0
        for asset in range(len(held)):
            held[asset] /= wealth


def rebalancing_periods(assets: Assets, rebalance: Any, first: int = 0) -> Ints:
    """Return the periods, from `first` on, before which a rebalancing takes place."""
    count = assets.returns.shape[1]
    if is_whole(rebalance):
        return np.arange(first, count, min(check_count("rebalance", rebalance), count))
    if isinstance(rebalance, str) and rebalance == "never":
        return np.arange(first, count)[:1]
    rule = check_rule('rebalance, if not a count or "never",', rebalance)
    times = assets.timeline.require_times(f"The rebalancing rule {show(rebalance)}")
    firsts = first_rows_of_bins(times, rule)
    return firsts[firsts >= first]


def plan_trades(schedule: Schedule, rebalance: Any, terms: TradingTerms) -> Trades:
    """Trade when a new row of weights comes into force, on rebalancing dates, and to sell."""
    assets, targets, in_force, exists, _ = schedule
    every_period = is_whole(rebalance) and rebalance == 1
    each_trade_counts = terms.charges or terms.band is not None
    constant = every_period and not each_trade_counts
    scheduled = rebalancing_periods(assets, "never" if constant else rebalance)
    drifts = each_trade_counts and not assets.options.money
    if not every_period:
        drifts = can_drift(assets.options, f"rebalance={show(rebalance)}")
    if in_force is None:
        periods, rows = scheduled, np.zeros(len(scheduled), np.int64)
    else:
        periods = np.union1d(scheduled, np.flatnonzero(np.diff(in_force)) + 1)
        rows = in_force[periods]
    if terms.band is not None and len(periods) == 1 and str(rebalance) == "never":
        warn(
            "idle_band",
            "The band is looked at on the rebalancing dates, and there are none, so it changes "
            "nothing.",
            "To trade whenever a weight leaves the band, pass rebalance=1.",
        )
    if assets.sales is not None:
        sales = np.setdiff1d(assets.sales, periods)
        sales = sales[(sales > 0) & (sales < assets.returns.shape[1])]
        places = np.searchsorted(periods, sales)
        periods, rows = np.insert(periods, places, sales), np.insert(rows, places, _ONLY_SALES)
    terms.costs_for(targets, rows, assets.names)  # Refuses a traded asset that has no cost.
    return Trades(
        targets=targets, periods=periods, rows=rows, drifts=drifts, terms=terms, exists=exists
    )

"""Refitting an allocation through time, on past data only."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import check_choice
from .._arrays import Flags, Floats
from .._checks.windows import doubt_window
from .._display import Axes, Displayed
from .._inputs.assets import Assets, Universe
from .._inputs.weights import read_weights
from .._parallel import batches, run
from .._time.cadence import DELISTED_AFTER, USUAL_HOLIDAY_IN_WORKING_DAYS
from .._time.frequency import ticks_in_a_day
from .._time.spans import Length, Window, spell_length
from .._time.timeline import Timeline
from .._time.windows import locate_windows
from .._units import Unit
from .._warn import show, show_all, warn
from ..errors import DrawdownError, InfeasibleError, TooShortError
from .allocation import Allocation
from .methods import METHODS, Method, Problem, method_named
from .rebalancing import Held, Trades, rebalancing_periods
from .terms import TradingTerms

# From the past returns of the eligible assets, their place among all assets, and any weights that
# are held now, to weights for the eligible ones.
Allocator = Callable[[Assets, Flags, Floats | None], Floats]

_METHOD_NAMES = {
    "ced_parity": "CED parity",
    "vol_parity": "volatility parity",
    "min_ced": "least CED",
    "max_return": "highest return",
    "optimize": "optimised weights",
    "equal": "equal weights",
    "<lambda>": "your function",
}


@dataclass(frozen=True, eq=False, repr=False)
class WalkForward(Displayed):
    """The result of `walk_forward`.

    Attributes
    ----------
    weights : DataFrame
        A row for each rebalancing date, held from the next period on. Where a band stopped the
        trade, it has the weights as they had drifted.
    returns : Series
        Out-of-sample simple returns (money, for P&L), with interest and net of costs.
    turnover : Series
        The sum of the absolute changes of the weights on each date: with drift, from the weights
        as they then stood. The first is from cash.
    failures : Series
        The reason for each date on which the previous weights were kept.

    Examples
    --------
    >>> walk = panel.dd.walk_forward("vol_parity", lookback=500, rebalance="YE", drift=True)
    >>> round(walk.returns.dd.mdd(), 3)
    0.552
    """

    weights: pd.DataFrame
    returns: pd.Series
    turnover: pd.Series
    failures: pd.Series
    _setting: str
    _dates: Timeline  # Of the weights, and then the last period.
    # Pickles of version 0.1.0 lack the rest.
    _drifts: bool = False
    _departures: tuple[tuple[Hashable, Hashable, str], ...] = ()
    _unit: Unit = "relative"
    _method: str = ""  # In words. Pickles before version 0.4.0 lack it and the next.
    _lookback: Window | None = None

    @property
    def departures(self) -> pd.DataFrame:
        """A row for each time that an `asset` left: the rebalancing `date`, and the `reason`."""
        return pd.DataFrame(list(self._departures), columns=["asset", "date", "reason"])

    def plot(
        self,
        kind: Literal["weights", "wealth", "drawdown"] | None = None,
        *,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the wealth, the drawdown and the weights through time.

        Parameters
        ----------
        kind : {"weights", "wealth", "drawdown", None}
            Draw only this one. None draws all three in a new figure, or the weights on `ax`.
        ax : Axes or None

        Returns
        -------
        Axes
            Of all three, that of the weights.

        Examples
        --------
        >>> walk = panel.dd.walk_forward(lookback=1260, rebalance="YE", drift=True)
        >>> [each.get_ylabel() for each in walk.plot().figure.axes]
        ['growth of 1', 'drawdown', 'weight']
        """
        from .._plotting.accounts import draw_walk

        if kind is not None:
            check_choice("kind", kind, ("weights", "wealth", "drawdown"))
        return draw_walk(
            ax, kind, self.weights, self._dates, self.returns, self._unit, self._heading
        )

    def _heading(self, period: str) -> str:
        if self._lookback is None:
            return f"Out of sample: {self._setting}"
        past = spell_length(self._lookback, period)
        return f"Out of sample: {self._method}, each time fitted to the last {past}"

    _FORMAT: ClassVar = {"float_format": "{:.3f}".format, "max_rows": 8, "max_cols": 12}

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        first, last = map(show, self._dates.points[[0, -2]])
        lines = [f"Walk-forward {self._setting}: {len(self.weights)} rebalances, {first} to {last}"]
        lines[0] += f", mean turnover {self.turnover.mean():.3f}"
        if self._unit != "money":
            restored = "The weights are restored every period at no cost; drift=True holds them."
            lines.append("The holdings drift between rebalances." if self._drifts else restored)
        left = [f"{show(asset)} on {show(date)} ({why})" for asset, date, why in self._departures]
        lines += [f"Left: {', '.join(left[:10])}; see departures."] if left else []
        return lines, self.weights


@dataclass(slots=True)
class WalkPlan:
    """The checked arguments of a walk-forward."""

    allocator: Allocator
    lookback: Length
    rebalance: Any
    terms: TradingTerms
    drifts: bool
    keep_on_error: bool
    sequential: bool  # Each fit needs the weights then held, so none can run in parallel.
    method: str
    on_scenarios: bool
    given_lookback: Window


class _Lookback(NamedTuple):
    """The periods that one fit sees, and the assets that it may hold."""

    start: int
    end: int
    eligible: Flags


def make_allocator(method: Any, problem: Problem, options: dict[str, Any]) -> Allocator:
    """Return the allocator that a method's name, or the user's function, stands for."""
    if callable(method):
        return partial(_ask_user, partial(method, **options))
    if check_choice("method", method, [*METHODS, "equal"]) != "equal":
        return partial(_solve, method_named(method, problem, options), problem.window)
    if options:
        raise DrawdownError(
            f"The options do not suit method='equal', which takes none: {show_all(list(options))}."
        )
    return lambda past, eligible, held: read_weights(None, past.names)


def _solve(method: Method, window: Length, past: Assets, eligible: Flags, held: Any) -> Floats:
    if method.uses_window:
        doubt_window(past.timeline, window)
    return method.solve(past, eligible, held).weights


def _ask_user(
    method: Callable[[pd.DataFrame], Any], past: Assets, eligible: Flags, held: Floats | None
) -> Floats:
    given = method(pd.DataFrame(past.returns.T.copy(), past.timeline.labels, past.names))
    if given is None:
        raise DrawdownError("The method returned None; it must return weights.")
    weights = given.weights if isinstance(given, Allocation) else given
    return read_weights(weights, past.names, "The method's result")


def _eligible(universe: Universe, start: int, end: int) -> Flags:
    """Tell which assets cover a lookback and have not ended, from past data alone.

    An asset has ended once it has lost everything, or has been silent for longer than both a
    holiday and any earlier gap of the lookback.
    """
    assets = universe.assets
    eligible = (universe.starts <= start) & (assets.deaths(end) >= end)
    if universe.gaps is not None:
        for asset in np.flatnonzero(eligible & universe.gaps[:, end - 1]):
            seen = start + np.flatnonzero(~universe.gaps[asset, start:end])
            eligible[asset] = len(seen) > 1 and (
                end - seen[-1] <= np.diff(seen).max()
                or _is_holiday(assets.timeline, seen[-1], end - 1)
            )
    return eligible


def _is_holiday(timeline: Timeline, last_seen: int, now: int) -> bool:
    if timeline.times is None:
        return now - last_seen <= USUAL_HOLIDAY_IN_WORKING_DAYS
    ticks = timeline.times.asi8
    return ticks[now] - ticks[last_seen] <= DELISTED_AFTER * ticks_in_a_day(timeline.times)


def _fit(plan: WalkPlan, assets: Assets, lookback: _Lookback, held: Floats | None) -> Floats | str:
    """Return the weights for one lookback or, if failures are kept, why there are none."""
    start, end, eligible = lookback
    try:
        if not eligible.any():
            raise InfeasibleError("No asset has returns for the whole lookback.", "Shorten it.")
        weights = np.zeros(len(eligible))
        weights[eligible] = plan.allocator(assets.during(start, end, eligible), eligible, held)
    except Exception as error:  # The user's function may raise anything.
        if not plan.keep_on_error:
            raise _dated(error, assets.timeline.points[end - 1]) from error
        return f"{type(error).__name__}: {error}"
    return weights


def _fit_each(plan: WalkPlan, assets: Assets, lookbacks: Sequence[_Lookback]) -> list[Floats | str]:
    return [_fit(plan, assets, lookback, held=None) for lookback in lookbacks]


def _dated(error: Exception, date: object) -> DrawdownError:
    keep = '(To hold the previous weights on such dates, pass on_error="keep".)'
    if not isinstance(error, DrawdownError):
        return DrawdownError(f"No weights for {show(date)}. {type(error).__name__}: {error}", keep)
    cause = f"No weights for {show(date)}. {error.cause}"
    return type(error)(cause, f"{error.cure} {keep}".strip(), code=error.code)


def run_walk_forward(universe: Universe, plan: WalkPlan) -> WalkForward:
    """Refit on each rebalancing date, and hold the weights until the next."""
    assets = universe.assets
    windows = locate_windows(assets.timeline, plan.lookback, "lookback")
    ends = rebalancing_periods(assets, plan.rebalance, windows.first_end)
    if not len(ends):
        raise TooShortError(
            f"No period is left to hold weights in after a lookback of {plan.lookback} and the "
            "next rebalancing date.",
            "Pass a shorter lookback or a longer history.",
        )
    starts = windows.starts[ends - windows.first_end]
    spans = zip(starts.tolist(), ends.tolist())
    lookbacks = [_Lookback(start, end, _eligible(universe, start, end)) for start, end in spans]
    fits = None
    if not plan.sequential:
        tasks = [partial(_fit_each, plan, assets, batch) for batch in batches(lookbacks)]
        fits = [each for batch in run(tasks, "python", "walk-forward") for each in batch]
    held, reasons, legs = np.zeros(len(assets.names)), [], []
    stops, bought = [*ends[1:].tolist(), assets.returns.shape[1]], False
    rates = plan.terms.rates(assets.during(ends[0], stops[-1]))
    for number, (lookback, stop) in enumerate(zip(lookbacks, stops)):
        end = lookback.end
        held[assets.deaths(end) < end] = 0.0
        invested = None in reasons and held.any()  # After ruin, it starts from cash again.
        fit = fits[number] if fits else _fit(plan, assets, lookback, held if invested else None)
        reasons.append(fit if isinstance(fit, str) else None)
        target, leg = held if isinstance(fit, str) else fit, assets.during(end, stop)
        if plan.terms.band is not None:  # An asset that has left is sold, however small its weight.
            leg = replace(leg, sales=np.where(lookback.eligible | (target != 0), stop - end, 0))
        leg_rates = rates[:, end - ends[0] : stop - ends[0]]
        target, outcome = _hold_leg(plan, leg, target, held if bought else None, leg_rates)
        held = outcome.final
        ruined = not held.any() and outcome.returns.min() <= -1
        bought = bool(bought or target.any()) and not ruined
        legs.append((target, outcome.returns, outcome.turnover))
    weights, all_returns, all_turnover = zip(*legs)
    labels = assets.timeline.labels[ends - 1]
    on_paths = " on scenarios" if plan.on_scenarios else ""
    held_labels = assets.timeline.labels[ends[0] :]
    return WalkForward(
        weights=pd.DataFrame(np.array(weights), labels, assets.names),
        returns=pd.Series(np.concatenate(all_returns), held_labels, name="portfolio"),
        turnover=pd.Series(np.concatenate(all_turnover), labels, name="turnover"),
        failures=_failures(reasons, labels),
        _setting=f"{plan.method}{on_paths}, lookback {plan.given_lookback}",
        _method=_METHOD_NAMES.get(plan.method, plan.method.replace("_", " ")) + on_paths,
        _lookback=plan.given_lookback,
        _dates=assets.timeline[np.append(ends, stops[-1]) - 1],
        _drifts=plan.drifts,
        _departures=_departures(assets, lookbacks),
        _unit=assets.options.unit,
    )


def _hold_leg(
    plan: WalkPlan, leg: Assets, target: Floats, opening: Floats | None, rates: Floats
) -> tuple[Floats, Held]:
    """Return the weights that are held from one date on, and what came of them by the next."""
    first = np.zeros(1, np.int64)
    trade = Trades(target[np.newaxis], first, first, drifts=plan.drifts, terms=plan.terms)
    # A band may stop the trade, and then the weights are what was held, and not the target.
    holdings = None if plan.terms.band is None else np.empty(leg.returns.shape[::-1])
    outcome = trade.run(leg, opening=opening, holdings=holdings, rates=rates)
    return target if holdings is None else holdings[0].copy(), outcome


def _departures(assets: Assets, lookbacks: list[_Lookback]) -> tuple[tuple[Any, Any, str], ...]:
    found = []
    for before, now in pairwise(lookbacks):
        for asset in np.flatnonzero(before.eligible & ~now.eligible).tolist():
            dead = assets.deaths(now.end)[asset] < now.end
            reason = "lost everything" if dead else "no more data"
            found.append((assets.names[asset], assets.timeline.labels[now.end - 1], reason))
    return tuple(found)


def _failures(reasons: list[str | None], dates: pd.Index) -> pd.Series:
    failures = pd.Series(reasons, dates, object).dropna().rename("failure")
    if len(failures) == len(reasons):
        raise DrawdownError(
            f"No date could be solved, so there are no weights to keep. The first, "
            f"{show(dates[0])}, gave {reasons[0]}"
        )
    if len(failures):
        warn(
            "kept_weights",
            f"The previous weights (at first, cash) were kept on {show_all(failures.index, 5)}.",
            f"The result's failures has the reasons; the first is {failures.iloc[0]}",
        )
    return failures

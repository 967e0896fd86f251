"""Refitting an allocation through time, on past data only."""

from __future__ import annotations

import html
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._arguments import check_choice, check_count, is_whole
from .._arrays import Flags, Floats, Ints
from .._inputs.assets import Assets, Universe
from .._inputs.resampling import bins, check_rule
from .._inputs.timeline import Timeline
from .._inputs.weights import read_bounds, read_budgets, read_weights
from .._inputs.windows import Length, locate_windows
from .._parallel import batches, run
from .._warn import show, show_all, warn
from ..errors import DrawdownError, InfeasibleError, TooShortError
from . import allocation
from .risk import PortfolioCed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# From the past returns of the eligible assets, and their place among all assets, to weights.
Rule = Callable[[Assets, Flags], Floats]

_SOLVERS: dict[str, Callable[..., allocation.Solution]] = {
    "ced_parity": allocation.ced_parity,
    "vol_parity": allocation.vol_parity,
    "min_ced": allocation.min_ced,
    "max_return": allocation.max_return,
}


@dataclass(frozen=True, eq=False, repr=False)
class WalkForward:
    """The result of `walk_forward`.

    Attributes
    ----------
    weights : DataFrame
        A row for each rebalancing date, held from the next period on.
    returns : Series
        Out-of-sample simple returns (money, for P&L), net of costs.
    turnover : Series
        The sum of the absolute changes of the weights on each date. The first is from cash.
    failures : Series
        The reason for each date on which the previous weights were kept.

    Examples
    --------
    >>> walk = panel.dd.walk_forward("vol_parity", lookback=500, rebalance="YE")
    >>> round(walk.returns.dd.mdd(), 3)
    0.526
    """

    weights: pd.DataFrame
    returns: pd.Series
    turnover: pd.Series
    failures: pd.Series
    _setting: str
    _dates: Timeline  # Of the weights, and then the last period.

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the weights through time. For the outcome, chart `returns`.

        Parameters
        ----------
        ax : Axes or None

        Returns
        -------
        Axes

        Examples
        --------
        >>> panel.dd.walk_forward(lookback=1260, rebalance="YE").plot().get_ylabel()
        'weight'
        """
        from .._plotting.series import stacked

        return stacked(ax, self.weights, self._dates, "weight", self._title())

    def _title(self) -> str:
        dates = self.returns.index
        return (
            f"Walk-forward {self._setting}: {len(self.weights)} rebalances, {show(dates[0])} to "
            f"{show(dates[-1])}, mean turnover {self.turnover.mean():.3f}"
        )

    def __repr__(self) -> str:
        table = self.weights.to_string(float_format="{:.3f}".format, max_rows=8, max_cols=12)
        return f"{self._title()}\n{table}"

    def _repr_html_(self) -> str:
        table = self.weights.to_html(float_format="{:.3f}".format, max_rows=8, max_cols=20)
        return f"<p>{html.escape(self._title())}</p>{table}"


def make_rule(
    method: Any, alpha: float, window: Length, names: pd.Index, options: dict[str, Any]
) -> Rule:
    """Return the rule that a method's name, or the user's function, stands for."""
    if callable(method):
        return partial(_ask_user, partial(method, **options))
    check_choice("method", method, [*_SOLVERS, "equal"])
    solver = _SOLVERS.get(method, lambda ced: None)
    try:
        inspect.signature(solver).bind(None, **options)
    except TypeError as error:
        raise DrawdownError(f"The options do not suit method={method!r}: {error}.") from None
    if method == "equal":
        return _equal
    options = dict(options)
    if options.get("budgets") is not None:
        options["budgets"] = read_budgets(options["budgets"], names)
    if "bounds" in options:
        options["bounds"] = np.column_stack(read_bounds(options["bounds"], names))
    return partial(_solve, _SOLVERS[method], alpha, window, options)


def _equal(past: Assets, eligible: Flags) -> Floats:
    return read_weights(None, past.names)


def _ask_user(method: Callable[[pd.DataFrame], Any], past: Assets, eligible: Flags) -> Floats:
    given = method(pd.DataFrame(past.returns.T.copy(), past.timeline.labels, past.names))
    if given is None:
        raise DrawdownError("The method returned None; it must return weights.")
    weights = given.weights if isinstance(given, allocation.Allocation) else given
    return read_weights(weights, past.names, "The method's result")


def _solve(
    solver: Callable[..., allocation.Solution],
    alpha: float,
    window: Length,
    options: dict[str, Any],
    past: Assets,
    eligible: Flags,
) -> Floats:
    options = dict(options)
    for by_asset in ("budgets", "bounds"):
        if options.get(by_asset) is not None:
            options[by_asset] = options[by_asset][eligible]
    if callable(constraints := options.get("constraints")) and not eligible.all():
        # The user's positions count all assets, so the absent ones are put back as zeros.
        options["constraints"] = lambda w: constraints(np.eye(len(eligible))[:, eligible] @ w)
    # Volatility parity has no use for the window, so it may look back less than one.
    length = 1 if solver is allocation.vol_parity else window
    return solver(PortfolioCed.of(past, alpha, length), **options)[0]


def _rebalancing_ends(assets: Assets, rebalance: Any, first: int) -> Ints:
    """Return, for each rebalancing date, the number of periods up to and including it."""
    if is_whole(rebalance):
        return np.arange(first, assets.returns.shape[1], check_count("rebalance", rebalance))
    rule = check_rule("rebalance", rebalance)
    firsts = bins(assets.timeline.require_times(f"rebalance={show(rebalance)}"), rule).firsts
    return firsts[firsts >= first]


def _eligible(universe: Universe, start: int, end: int) -> Flags:
    """Tell which assets cover a lookback and have not ended, from past data alone.

    An asset has ended once it has been silent for longer than in any earlier gap of the lookback.
    """
    eligible = universe.starts <= start
    if universe.gaps is not None:
        for asset in np.flatnonzero(eligible & universe.gaps[:, end - 1]):
            seen = np.flatnonzero(~universe.gaps[asset, start:end])
            eligible[asset] = len(seen) > 1 and end - start - seen[-1] <= np.diff(seen).max()
    return eligible


def _refit(
    rule: Rule, universe: Universe, periods: Sequence[tuple[int, int]], keep: bool
) -> list[Floats | str]:
    """Return the weights for each lookback or, if `keep`, the reason why there are none."""
    results: list[Floats | str] = []
    for start, end in periods:
        eligible = _eligible(universe, start, end)
        try:
            if not eligible.any():
                raise InfeasibleError("No asset has returns for the whole lookback.")
            weights = np.zeros(len(eligible))
            weights[eligible] = rule(universe.assets.during(start, end, eligible), eligible)
            results.append(weights)
        except Exception as error:  # The user's function may raise anything.
            if not keep:
                raise _dated(error, universe.assets.timeline.points[end - 1]) from error
            results.append(f"{type(error).__name__}: {error}")
    return results


def _dated(error: Exception, date: object) -> DrawdownError:
    kind = type(error) if isinstance(error, DrawdownError) else DrawdownError
    return kind(
        f"No weights for {show(date)}. {type(error).__name__}: {error} "
        '(To hold the previous weights on such dates, pass on_error="keep".)'
    )


def walk(
    universe: Universe,
    rule: Rule,
    lookback: Length,
    rebalance: Any,
    cost: float,
    keep: bool,
    setting: str,
) -> WalkForward:
    """Refit on each rebalancing date, and hold the weights until the next."""
    assets = universe.assets
    lookbacks = locate_windows(assets.timeline, lookback, "lookback")
    ends = _rebalancing_ends(assets, rebalance, lookbacks.first_end)
    if not len(ends):
        raise TooShortError(
            f"No period is left to hold weights in after lookback={show(lookback)} and the next "
            "rebalancing date. Pass a shorter lookback or a longer history."
        )
    periods = list(zip(lookbacks.starts[ends - lookbacks.first_end].tolist(), ends.tolist()))
    tasks = [partial(_refit, rule, universe, batch, keep) for batch in batches(periods)]
    results = [each for batch in run(tasks, "python", "walk-forward") for each in batch]
    dates = assets.timeline.labels[ends - 1]
    weights, failures = _carry_forward(results, dates, len(assets.names))
    turnover = np.abs(np.diff(weights, axis=0, prepend=0.0)).sum(axis=1)
    held = assets.during(int(ends[0]), assets.returns.shape[1])
    returns = held.combine(np.repeat(weights, np.diff(ends, append=lookbacks.last_end), axis=0))
    returns[ends - ends[0]] -= cost * turnover
    return WalkForward(
        pd.DataFrame(weights, dates, assets.names),
        pd.Series(held.checked(returns), held.timeline.labels, name="portfolio"),
        pd.Series(turnover, dates, name="turnover"),
        failures,
        setting,
        assets.timeline[np.append(ends, lookbacks.last_end) - 1],
    )


def _carry_forward(
    results: list[Floats | str], dates: pd.Index, count: int
) -> tuple[Floats, pd.Series]:
    reasons = pd.Series(
        [each if isinstance(each, str) else None for each in results], dates, object
    )
    failures = reasons.dropna().rename("failure")
    if len(failures) == len(results):
        raise DrawdownError(
            f"No date could be solved, so there are no weights to keep. The first, "
            f"{show(dates[0])}, gave {results[0]}"
        )
    if len(failures):
        warn(
            f"The previous weights (at first, cash) were kept on {show_all(failures.index, 5)}. "
            f"The result's failures has the reasons; the first is {failures.iloc[0]}"
        )
    weights = [np.zeros(count)]
    for each in results:
        weights.append(weights[-1] if isinstance(each, str) else each)
    return np.array(weights[1:]), failures

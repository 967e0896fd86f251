"""Testing an allocation: out of sample, and on resampled histories."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._arguments import (
    check_alpha,
    check_choice,
    check_count,
    check_flag,
    check_limit,
    check_number,
)
from .._inputs.assets import read_universe
from .._parallel import Seed, root_seed, stream
from .._portfolio.allocation import living_assets
from .._portfolio.bootstrap import future_dates, resampled_rows
from .._portfolio.rebalancing import can_drift, check_cost
from .._portfolio.walk_forward import Plan, WalkForward, make_allocator, run_walk_forward
from .._time.bins import Rule
from .._time.frequency import known_periods
from .._time.windows import Window, check_length
from ..models._shocks import MOST_SAMPLED
from .base import AccessorBase, Labelled, Scalar


class WalkMethods(AccessorBase[Scalar, Labelled]):
    """Guards against weights that only fit the past."""

    def walk_forward(
        self,
        method: str | Callable[..., Any] = "ced_parity",
        alpha: float = 0.95,
        window: Window = 125,
        *,
        lookback: Window,
        rebalance: Rule | int = "ME",
        cost: float = 0.0,
        on_error: Literal["raise", "keep"] = "raise",
        drift: bool = False,
        **options: Any,
    ) -> WalkForward:
        """Refit an allocation through time on past data only, and hold it out of sample.

        An asset joins once it covers a whole lookback, and leaves after it ends or has lost
        everything.

        Parameters
        ----------
        method : str or function
            The name of an allocation method, such as ``"ced_parity"`` or ``"optimize"``;
            ``"equal"``; or a function from a DataFrame of past simple returns (money, for P&L) to
            weights.
        alpha, window
            Those of CED.
        lookback : int, str or Timedelta
            How many past returns each fit uses.
        rebalance : str or int
            Refit on the last row of each bin of a pandas frequency, or every so many rows.
        cost : float
            The cost of each unit of turnover, taken from the next period's return: 0.001 is ten
            basis points.
        on_error : {"raise", "keep"}
            Whether a date that cannot be solved is an error, or keeps the previous weights.
        drift : bool
            True trades only on the rebalancing dates, as a real portfolio does. False restores
            the weights every period, at no cost.
        **options
            Passed to the method, such as ``risk`` or ``bounds``. With ``max_turnover``, each date
            after the first starts from the weights then held.

        Returns
        -------
        WalkForward

        Examples
        --------
        >>> walk = panel.dd.walk_forward(lookback=1260, rebalance="YE", cost=0.001, drift=True)
        >>> walk.weights.tail(2).round(2)
                    SP500  NASDAQ   Oil
        Date
        2016-12-30   0.49    0.38  0.13
        2017-12-29   0.49    0.38  0.13
        """
        level, length = check_alpha(alpha), check_length("window", window)
        memory = check_length("lookback", lookback)
        charge = check_cost(cost, self._options)
        keep = check_choice("on_error", on_error, ("raise", "keep")) == "keep"
        drifts = check_flag("drift", drift) and can_drift(self._options, "drift=True")
        universe = read_universe(self._obj, self._options)
        name = method if isinstance(method, str) else getattr(method, "__name__", "function")
        plan = Plan(
            allocator=make_allocator(method, universe.assets, level, length, options),
            lookback=memory,
            rebalance=rebalance,
            cost=charge,
            drifts=drifts,
            keep_on_error=keep,
            sequential=isinstance(method, str) and options.get("max_turnover") is not None,
            description=f"{name}, lookback {lookback}",
        )
        return run_walk_forward(universe, plan)

    def bootstrap(
        self,
        periods: int = 30_000,
        *,
        block: float = 20,
        keep_mean: bool = False,
        seed: Seed = None,
    ) -> Labelled:
        """Return a long history of returns, resampled from this one in blocks of whole rows.

        Five years hold one or two falls, and weights that are fitted to those fit noise. A
        resampled history holds many, made of the same days.

        Parameters
        ----------
        periods : int
            The number of rows.
        block : float
            The mean length of a block. Lengths are geometric, and starts are uniform.
        keep_mean : bool
            Keep each column's mean return. By default it is taken out first, since a sample's
            mean is mostly noise.
        seed : int, Generator or None

        Returns
        -------
        Series or DataFrame
            Simple returns (money, for P&L). Its dates run from the year 2100 at the history's
            own frequency, so that spans and annual figures work.

        References
        ----------
        Politis and Romano (1994), The stationary bootstrap.

        Examples
        --------
        >>> panel.iloc[-1260:].dd.bootstrap(seed=0).dd.min_ced().weights.round(1).to_dict()
        {'SP500': 1.0, 'NASDAQ': 0.0, 'Oil': 0.0}
        """
        count, length = check_count("periods", periods), check_number("block", block, 1)
        keep, rng = check_flag("keep_mean", keep_mean), stream(root_seed(seed))
        if self._single:
            history = self._histories()[0]
            history.require(2, "resampling")
            returns, timeline, names = history.returns()[np.newaxis], history.step_timeline, None
        else:
            assets, _ = living_assets(read_universe(self._obj, self._options))
            returns, timeline, names = assets.returns, assets.timeline, assets.names
        check_limit("periods x columns", count * len(returns), MOST_SAMPLED)
        returns = returns if keep else returns - returns.mean(axis=1, keepdims=True)
        values = returns[:, resampled_rows(returns.shape[1], count, length, rng)]
        index = future_dates(known_periods(timeline.times, self._options.periods_per_year), count)
        if names is None:
            return pd.Series(values[0], index, name=history.name)
        return pd.DataFrame(values.T, index, names)

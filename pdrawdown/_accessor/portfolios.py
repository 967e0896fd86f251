"""Contributions and allocation: splitting risk, choosing weights, and testing the choice."""

from collections.abc import Callable, Mapping
from functools import partial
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
    check_positive,
)
from .._inputs.assets import Universe
from .._inputs.history import History
from .._inputs.weights import Bounds, Cost, Weights
from .._optimiser.mandate import Constraints
from .._parallel import Seed, root_seed, stream
from .._portfolio.allocation import Allocation, allocate, frontier, living_assets
from .._portfolio.bootstrap import future_dates, resampled_returns
from .._portfolio.contributions import RISKS, contribution_table, marginals, rolling_fractions
from .._portfolio.methods import METHODS, Problem, check_options, method_named, read_mandate
from .._portfolio.terms import can_drift, read_terms
from .._portfolio.walk_forward import WalkForward, WalkPlan, make_allocator, run_walk_forward
from .._scenarios.refits import allocator_on_paths
from .._time.bins import Rule
from .._time.cadence import Cadence
from .._time.spans import Window, check_length, check_window
from .._time.timeline import Timeline
from .._time.windows import locate_windows, stepped
from .._warn import show, warn
from ..errors import DrawdownError
from ..models._shocks import MOST_SAMPLED
from .base import Labelled, Scalar
from .holding import HoldingMethods, window_on

Risk = Literal["ced", "cdar", "edar", "mdd", "ulcer", "pain", "volatility", "es"]

Measure = Literal["ced", "cdar", "edar", "mdd", "ulcer", "pain"]


class PortfolioMethods(HoldingMethods[Scalar, Labelled]):
    """Which holdings cause the risk, and which weights to hold."""

    def contributions(
        self,
        weights: Weights = None,
        alpha: float = 0.95,
        window: Window | None = 125,
        *,
        risk: Risk = "ced",
        method: Literal["exact", "numerical"] = "exact",
        h: float = 1e-3,
    ) -> pd.DataFrame:
        """Return each asset's part in the portfolio's risk.

        Parameters
        ----------
        weights : float, Series, dict, array or None
            As for `portfolio`; short weights work.
        alpha : float
            The confidence level.
        window : int, str, Timedelta or None
            A count of returns, a span of time, or None for half a year at any frequency.
        risk : {"ced", "cdar", "edar", "mdd", "ulcer", "pain", "volatility", "es"}
            Volatility and expected shortfall are those of one period.
        method : {"exact", "numerical"}
            At a kink, ``"exact"`` gives the most even valid split. ``"numerical"`` takes
            central differences.
        h : float
            The change of weight for central differences.

        Returns
        -------
        DataFrame
            By asset: `weight`; `marginal`, the risk's derivative by that weight; `contribution`,
            which sums to the risk; and `fraction`, which sums to 1. A hedge's are negative.

        Examples
        --------
        >>> panel.dd.contributions().round(3)
                weight  marginal  contribution  fraction
        SP500    0.333     0.218         0.090     0.228
        NASDAQ   0.333     0.337         0.139     0.353
        Oil      0.333     0.400         0.165     0.418
        """
        level, length = check_alpha(alpha), check_window(window)
        check_choice("risk", risk, RISKS)
        exact = check_choice("method", method, ("exact", "numerical")) == "exact"
        change = check_positive("h", h)
        assets, held = self._held(weights)
        length = window_on(assets, length, used=risk == "ced")
        total, gradient = marginals(assets, held, risk, level, length, None if exact else change)
        return contribution_table(assets.names, held, total, gradient)

    def rolling_contributions(
        self,
        weights: Weights = None,
        alpha: float = 0.95,
        window: Window | None = 125,
        *,
        lookback: Window,
        step: Window = 1,
        risk: Risk = "ced",
    ) -> pd.DataFrame:
        """Return the fractions of risk through time, each date using only its past.

        Parameters
        ----------
        weights, alpha, window, risk
            As for `contributions`.
        lookback : int, str or Timedelta
            How many past returns each date uses.
        step : int, str or Timedelta
            The periods, or the time, between dates, from the first full lookback.

        Returns
        -------
        DataFrame
            A row for each date that was computed, and a column for each asset.

        Examples
        --------
        >>> panel.dd.rolling_contributions(lookback=1260, step=1260).round(2)
                    SP500  NASDAQ   Oil
        Date
        2004-01-23   0.21    0.59  0.21
        2009-02-02   0.22    0.24  0.54
        2014-02-04   0.27    0.27  0.46
        """
        return self._rolling_fractions(weights, alpha, window, lookback, step, risk)[0]

    def _rolling_fractions(
        self,
        weights: Weights,
        alpha: float,
        window: Window | None,
        lookback: Window,
        step: Window,
        risk: Risk,
    ) -> tuple[pd.DataFrame, Timeline]:
        level, length = check_alpha(alpha), check_window(window)
        memory, stride = check_length("lookback", lookback), check_length("step", step)
        check_choice("risk", risk, RISKS)
        assets, held = self._held(weights)
        lookbacks = locate_windows(assets.timeline, memory, "lookback")
        chosen = stepped(assets.timeline, lookbacks, stride)
        starts, ends = lookbacks.starts[chosen], lookbacks.ends[chosen]
        length = window_on(assets, length, used=risk == "ced")
        measure = partial(marginals, risk=risk, alpha=level, window=length, h=None)
        table = rolling_fractions(assets, held, measure, starts, ends)
        dates = assets.timeline[ends - 1]
        if (riskless := np.isnan(table[:, 0])).any():
            warn(
                "no_risk",
                f"The portfolio has no risk to split on {riskless.sum()} dates, first "
                f"{show(dates.points[riskless][0])}.",
                "Their fractions are NaN. Pass a longer lookback.",
            )
        return pd.DataFrame(table, dates.labels, assets.names), dates

    def _problem(self, alpha: float, window: Window | None) -> tuple[Universe, Problem]:
        level, length, universe = check_alpha(alpha), check_window(window), self._universe()
        assets = universe.assets
        return universe, Problem(assets.names, self._options, level, assets.cadence.window(length))

    def _allocate(self, name: str, alpha: float, window: Any, **options: Any) -> Allocation:
        universe, problem = self._problem(alpha, window)
        method, spelled = method_named(name, problem, options), window or problem.window
        return allocate(universe, problem, name, method, spelled)

    def ced_parity(
        self,
        alpha: float = 0.95,
        window: Window | None = 125,
        *,
        budgets: Weights = None,
        target_ced: float | None = None,
        bounds: Bounds | None = None,
    ) -> Allocation:
        """Return long-only weights whose CED contributions are equal, or as budgeted.

        Parameters
        ----------
        alpha : float
            The confidence level.
        window : int, str, Timedelta or None
            A count of returns, a span of time, or None for half a year at any frequency.
        budgets : Series, dict, array or None
            A positive share of CED for every asset; they are scaled to sum to 1.
        target_ced : float or None
            Scale the weights to this CED, instead of to a sum of 1.
        bounds : (lowest, highest), dict of such pairs by asset, or None
            As for `risk_parity`. With `target_ced`, they hold for the scaled weights.

        Returns
        -------
        Allocation

        Raises
        ------
        InfeasibleError
            If some long-only mix has no drawdown risk, for then parity does not exist, or if
            the bounds cannot be met.

        Examples
        --------
        >>> panel.dd.ced_parity(0.95, window=125).contributions.round(3)
                weight  marginal  contribution  fraction
        SP500    0.425     0.245         0.127     0.333
        NASDAQ   0.310     0.336         0.127     0.333
        Oil      0.265     0.392         0.127     0.333
        """
        options = {"budgets": budgets, "target_ced": target_ced, "bounds": bounds}
        return self._allocate("ced_parity", alpha, window, **options)

    def vol_parity(
        self, alpha: float = 0.95, window: Window | None = 125, *, budgets: Weights = None
    ) -> Allocation:
        """Return long-only weights whose volatility contributions are equal, or as budgeted.

        Parameters
        ----------
        alpha, window
            Those of the CED that is reported; they do not affect the weights.
        budgets : Series, dict, array or None
            A positive share of volatility for every asset.

        Returns
        -------
        Allocation
            Its `contributions` split CED, while its `gap` is that of the volatility fractions.

        Examples
        --------
        >>> panel.dd.vol_parity().weights.round(3).to_dict()
        {'SP500': 0.412, 'NASDAQ': 0.321, 'Oil': 0.268}
        """
        return self._allocate("vol_parity", alpha, window, budgets=budgets)

    def min_ced(
        self,
        alpha: float = 0.95,
        window: Window | None = 125,
        *,
        bounds: Bounds = (0, 1),
        min_return: float | None = None,
        constraints: Constraints | None = None,
        expected_return: Weights | str = None,
        max_gross: float | None = None,
    ) -> Allocation:
        """Return the weights, summing to 1, of least CED.

        Parameters
        ----------
        alpha : float
            The confidence level.
        window : int, str, Timedelta or None
            A count of returns, a span of time, or None for half a year at any frequency.
        bounds : (lowest, highest), or dict of such pairs by asset
            Each end may be a number, None, or a Series, dict or array by asset. An asset that is
            not named gets (0, 1).
        min_return : float or None
            The least annual arithmetic mean return.
        constraints : function or None
            From the cvxpy weight variable, in column order, to a list of convex constraints.
        expected_return, max_gross
            As for `optimize`.

        Returns
        -------
        Allocation
            Proved optimal when additive; a local optimum when compounded (see its `gap`).

        Examples
        --------
        >>> panel.dd.min_ced(constraints=lambda w: [w[0] <= 0.6]).weights.round(3).to_dict()
        {'SP500': 0.6, 'NASDAQ': 0.177, 'Oil': 0.223}
        """
        mandate: dict = {"bounds": bounds, "min_return": min_return, "constraints": constraints}
        mandate |= {"expected_return": expected_return, "max_gross": max_gross}
        return self._allocate("min_ced", alpha, window, **mandate)

    def max_return(
        self,
        max_ced: float,
        alpha: float = 0.95,
        window: Window | None = 125,
        *,
        bounds: Bounds = (0, 1),
        constraints: Constraints | None = None,
        expected_return: Weights | str = None,
        max_gross: float | None = None,
    ) -> Allocation:
        """Return the weights, summing to 1, of highest mean return within a CED limit.

        Parameters
        ----------
        max_ced : float
            The highest CED allowed.
        alpha, window, bounds, constraints, expected_return, max_gross
            As for `min_ced`.

        Returns
        -------
        Allocation

        Examples
        --------
        >>> panel.dd.max_return(0.4).weights.round(3).to_dict()
        {'SP500': 0.331, 'NASDAQ': 0.29, 'Oil': 0.379}
        """
        options = {"max_ced": max_ced, "bounds": bounds, "constraints": constraints}
        options |= {"expected_return": expected_return, "max_gross": max_gross}
        return self._allocate("max_return", alpha, window, **options)

    def ced_frontier(
        self,
        alpha: float = 0.95,
        window: Window | None = 125,
        *,
        points: int = 20,
        bounds: Bounds = (0, 1),
        constraints: Constraints | None = None,
        expected_return: Weights | str = None,
        max_gross: float | None = None,
    ) -> pd.DataFrame:
        """Return the least CED at each level of return.

        Parameters
        ----------
        alpha, window, bounds, constraints, expected_return, max_gross
            As for `min_ced`.
        points : int
            How many evenly spaced returns, from the least-CED portfolio's to the highest.

        Returns
        -------
        DataFrame
            A row for each point: the annual arithmetic mean `return`, the `ced`, and a column of
            weights for each asset.

        Examples
        --------
        >>> panel.dd.ced_frontier(points=3).round(3)
               return    ced  SP500  NASDAQ    Oil
        point
        0       0.071  0.355  0.801    0.00  0.199
        1       0.105  0.428  0.180    0.36  0.460
        2       0.139  0.619  0.000    0.00  1.000
        """
        count = check_count("points", points, 2)
        universe, problem = self._problem(alpha, window)
        mandate: dict = {"bounds": bounds, "constraints": constraints, "max_gross": max_gross}
        request = read_mandate(problem, expected_return=expected_return, **mandate)
        return frontier(request, *living_assets(universe), count)

    def optimize(
        self,
        objective: Literal["min_risk", "max_return", "max_ratio"] = "min_risk",
        risk: Measure = "ced",
        alpha: float = 0.95,
        window: Window | None = 125,
        *,
        bounds: Bounds = (0, 1),
        total: float | tuple[float | None, float | None] = 1,
        min_return: float | None = None,
        limits: Mapping[str, float] | None = None,
        groups: Mapping[Any, tuple[Any, float | None, float | None]] | None = None,
        previous: Weights = None,
        max_turnover: float | None = None,
        max_assets: int | None = None,
        risk_free: Any = 0.0,
        constraints: Constraints | None = None,
        expected_return: Weights | str = None,
        max_gross: float | None = None,
    ) -> Allocation:
        """Return the best weights by any drawdown measure, under a mandate.

        Parameters
        ----------
        objective : {"min_risk", "max_return", "max_ratio"}
            Returns are annual arithmetic means. The ratio is the return less `risk_free`, over
            the risk.
        risk : {"ced", "cdar", "edar", "mdd", "ulcer", "pain"}
        alpha, window
            The confidence level of CED, CDaR and EDaR, and the window of CED.
        bounds : (lowest, highest), or dict of such pairs by asset
            As for `min_ced`.
        total : float or (lowest, highest)
            The sum of the weights: 0 is market neutral, and ``(0, 1)`` may hold cash, which earns
            nothing.
        min_return : float or None
            The least annual return.
        limits : dict or None
            Caps on any measures at once, as in ``{"cdar": 0.15, "mdd": 0.2}``.
        groups : dict or None
            For each name, the members and the lowest and highest sum of their weights, as in
            ``{"stocks": (["SPY", "EFA"], 0.4, None)}``.
        previous : Series, dict, array or None
            The weights held now. The result then has the `trades` from them.
        max_turnover : float or None
            The most that the sum of the absolute changes from `previous` may be.
        max_assets : int or None
            The most holdings. That search stops after 30 seconds (twice that when compounding),
            with a warning and a `gap` that bounds what it may have missed.
        risk_free : float, Series or accessor
            The annual rate, for ``"max_ratio"``. Cash's returns, read as a `benchmark` is, stand
            for their compound annual rate over the history that is fitted.
        constraints : function or None
            From the cvxpy weight variable, in column order, to a list of convex constraints.
        expected_return : float, Series, dict, array, "history" or None
            Every asset's annual arithmetic mean return (money, for P&L), for the objective,
            `min_return` and `annual_return`. ``"history"`` and None are the history's own. The risk
            stays the history's.
        max_gross : float or None
            The most that the sizes of the weights, long and short, may add up to: 1.6 for a 130/30
            fund. Shorts also need a negative lower bound.

        Returns
        -------
        Allocation
            Proved optimal when additive; a local optimum when compounded (see its `gap`).

        Raises
        ------
        InfeasibleError
            If the mandate cannot be met. It names the conditions that conflict, and what can be
            reached. Also if the ratio only rises as the position shrinks towards nothing.

        Notes
        -----
        ``"max_ratio"`` counts no interest on cash. If the mandate allows holding nothing, the ratio
        also sets the size. With a positive `risk_free` there is a best size, and with a negative
        one there is none. At 0, summed returns give the largest size that is allowed; compounded
        ones give the best, or an error if the ratio keeps rising as the position shrinks. To avoid
        that, fix `total`, or pass a positive `min_return`.

        Every answer is checked against the whole mandate to about seven digits, and a failure is a
        `ConvergenceError`. An `InfeasibleError` rounds its figures so that they work when pasted
        back: a limit or `min_return` that is out of reach by at most 5e-6 of its size is eased.
        With compounded returns, a refusal rests on a local search. A limit within 1e-5 of the least
        risk may leave `gap` above 1e-6 for ulcer, EDaR or a nonlinear constraint.

        Any scale works, up to weights 1e13 times what `total` and `bounds` suggest, but
        coefficients that differ by 1e10 within one constraint may not. A constraint is refused if
        it holds a NaN, an infinite coefficient or an integer variable. An asset that has lost
        everything gets no weight, with a warning.

        Examples
        --------
        >>> best = panel.dd.optimize("max_return", "cdar", limits={"cdar": 0.2}, total=(0, 1))
        >>> round(best.risk, 3), best.weights.round(2).to_dict()
        (0.2, {'SP500': 0.0, 'NASDAQ': 0.16, 'Oil': 0.19})
        """
        if max_turnover is not None and previous is None:
            raise DrawdownError("max_turnover needs previous=, the weights that are held now.")
        rate = self._rate(risk_free, "risk_free")
        options: dict[str, Any] = {"objective": objective, "risk": risk, "risk_free": rate}
        options |= {"bounds": bounds, "total": total, "min_return": min_return, "limits": limits}
        options |= {"groups": groups, "previous": previous, "max_turnover": max_turnover}
        options |= {"max_gross": max_gross, "max_assets": max_assets, "constraints": constraints}
        return self._allocate("optimize", alpha, window, expected_return=expected_return, **options)

    def risk_parity(
        self,
        risk: Measure = "ced",
        alpha: float = 0.95,
        window: Window | None = 125,
        *,
        budgets: Weights = None,
        bounds: Bounds | None = None,
    ) -> Allocation:
        """Return long-only weights whose contributions to a measure are equal, or as budgeted.

        Parameters
        ----------
        risk, alpha, window
            As for `optimize`.
        budgets : Series, dict, array or None
            A positive share of the risk for every asset; they are scaled to sum to 1.
        bounds : (lowest, highest), dict of such pairs by asset, or None
            As for `min_ced`. The assets off their bounds keep their budgets' proportions of the
            risk. By that measure, one at its cap has no more than its share, and one at its floor
            no less.

        Returns
        -------
        Allocation

        Notes
        -----
        If some long-only mix has no risk, as with cash or a perfect hedge, there is no parity. Give
        cash a cap, and it is held at that. Bounds of ``(0, 0)`` leave an asset out, and one that a
        dict of bounds does not name gets ``(0, 1)``. The method is Richard and Roncalli's (2019).

        Examples
        --------
        >>> panel.dd.risk_parity("cdar").weights.round(2).to_dict()
        {'SP500': 0.4, 'NASDAQ': 0.27, 'Oil': 0.33}
        """
        options = {"risk": risk, "budgets": budgets, "bounds": bounds}
        return self._allocate("risk_parity", alpha, window, **options)

    def hierarchical_parity(
        self,
        risk: Measure = "ced",
        alpha: float = 0.95,
        window: Window | None = 125,
        *,
        bounds: Bounds | None = None,
    ) -> Allocation:
        """Return weights that are shared down a tree of similar assets, with no optimisation.

        The assets are ordered by Ward linkage on sqrt((1 - correlation) / 2). Each group is
        halved, and its weight is shared in inverse proportion to the halves' risks. Up to 1,000
        assets, scipy turns the tree's branches, which is slow; beyond that, a quick rule does.

        Parameters
        ----------
        risk, alpha, window
            As for `optimize`.
        bounds : (lowest, highest), dict of such pairs by asset, or None
            A half whose bounds cannot hold its share gets the nearest that they can.

        Returns
        -------
        Allocation

        References
        ----------
        Lopez de Prado (2016), Building diversified portfolios that outperform out of sample.

        Examples
        --------
        >>> panel.dd.hierarchical_parity("cdar").weights.round(2).to_dict()
        {'SP500': 0.35, 'NASDAQ': 0.22, 'Oil': 0.44}
        """
        return self._allocate("hierarchical_parity", alpha, window, risk=risk, bounds=bounds)

    def walk_forward(
        self,
        method: str | Callable[..., Any] = "ced_parity",
        alpha: float = 0.95,
        window: Window | None = 125,
        *,
        lookback: Window,
        rebalance: Rule | int = "ME",
        cost: Cost = 0.0,
        on_error: Literal["raise", "keep"] = "raise",
        drift: bool = False,
        cash: Any = 0.0,
        borrow: Any = None,
        band: float | None = None,
        scenarios: bool = False,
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
        cost, cash, borrow
            As for `portfolio`.
        on_error : {"raise", "keep"}
            Whether a date that cannot be solved is an error, or keeps the previous weights.
        drift : bool
            True trades only on the rebalancing dates, as a real portfolio does. False restores
            the weights every period, at no cost.
        band : float or None
            Trade to a new fit only if some weight is more than this from it. The holdings then
            drift, whatever `drift` says.
        scenarios : bool
            Fit a method that allocates by CED to the `scenarios` from each lookback, with `window`
            as their horizon. The options may then hold `n_paths` and `seed`.
        **options
            Passed to the method, such as ``risk`` or ``bounds``. With ``max_turnover``, each date
            after the first starts from the weights then held. A Series as ``risk_free`` is read
            over each fit's own lookback.

        Returns
        -------
        WalkForward

        Notes
        -----
        Costs and rates count in the results, but the fits ignore them. With `drift`, turnover is
        measured from the drifted weights, and the first purchase counts. If a `band` holds back a
        trade, that date's weights are the drifted ones, but an asset that leaves is always sold. An
        asset has ended once its data has stopped for over ten days, and for longer than any gap in
        the lookback; `departures` lists which left, when and why.

        Examples
        --------
        >>> walk = panel.dd.walk_forward(lookback=1260, rebalance="YE", cost=0.001, drift=True)
        >>> walk.weights.tail(2).round(2)
                    SP500  NASDAQ   Oil
        Date
        2016-12-30   0.49    0.38  0.13
        2017-12-29   0.49    0.38  0.13
        """
        memory = check_length("lookback", lookback)
        keep = check_choice("on_error", on_error, ("raise", "keep")) == "keep"
        drifts = check_flag("drift", drift) and can_drift(self._options, "drift=True")
        universe, problem = self._problem(alpha, window)
        terms = read_terms(universe.assets, cost, self._financing(cash, borrow), band)
        if isinstance(method, str) and "risk_free" in options:
            options["risk_free"] = self._rate(options["risk_free"], "risk_free")
        name = method if isinstance(method, str) else getattr(method, "__name__", "function")
        on_paths = isinstance(method, str) and check_flag("scenarios", scenarios)
        if not on_paths and scenarios is not False:  # It is an option of the user's function.
            options["scenarios"] = scenarios
        if isinstance(method, str) and method in METHODS:
            drawing = {"n_paths", "seed", "expected_return"} if on_paths else set()
            check_options(getattr(self, method), method, options.keys() - drawing)
        prepare = allocator_on_paths if on_paths else make_allocator
        plan = WalkPlan(
            allocator=prepare(method, problem, options),
            lookback=memory,
            rebalance=rebalance,
            terms=terms,
            drifts=drifts or terms.band is not None,
            keep_on_error=keep,
            sequential=isinstance(method, str) and options.get("max_turnover") is not None,
            method=name,
            on_scenarios=on_paths,
            given_lookback=lookback,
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
            history = History(self._block())
            history.require(2, "resampling")
            returns, timeline, names = history.returns()[np.newaxis], history.step_timeline, None
        else:
            assets, _ = living_assets(self._universe())
            returns, timeline, names = assets.returns, assets.timeline, assets.names
        check_limit("periods x columns", count * len(returns), MOST_SAMPLED)
        values = resampled_returns(returns, count, length, keep, rng)
        index = future_dates(Cadence(timeline.times, self._options.periods_per_year), count)
        if names is None:
            return pd.Series(values[0], index, name=history.name)
        return pd.DataFrame(values.T, index, names)

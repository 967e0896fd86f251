"""Joint paths of several assets, and what they say of a portfolio's drawdowns."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._arguments import check_alpha, check_choice, check_count, check_interest, is_whole
from .._arrays import Floats, frozen
from .._display import Axes, Displayed
from .._inputs.assets import Assets, Universe, refuse_percent_weights
from .._inputs.options import Options
from .._inputs.rates import Financing, Rate
from .._inputs.weights import Bounds, Weights, is_history, read_holdings, read_weights
from .._optimiser.paths import Mix, Paths
from .._optimiser.risk import PortfolioRisk
from .._portfolio.allocation import Allocation, allocate
from .._portfolio.contributions import contribution_table, most_even_gradient
from .._portfolio.methods import Problem, method_named
from .._portfolio.rebalancing import Trades
from .._portfolio.terms import TradingTerms, can_drift
from .._tails import tail_mean
from .._time.cadence import Cadence
from .._units import period_name, spell, spell_count
from .._warn import hold_warnings_of_methods, show, warn
from ..distribution import SampleDistribution
from ..errors import DataError, DrawdownError
from .frames import as_assets, as_frame, read_frame
from .joint import past_annual_means

_MOST_SHOWN = 20


@hold_warnings_of_methods
class Scenarios(Displayed):
    """Joint paths of several assets from today. Each path is one window.

    ``assets.dd.scenarios()`` simulates them. The constructor takes those of your own generator.

    Parameters
    ----------
    frame : DataFrame
        Simple returns, with rows (path, step) and a column for each asset. The paths are equally
        likely, and all have the same steps, in order. The frame is copied.
    compound : bool
        If False, depths are falls of the running sum, as they are for money.
    periods_per_year : float or None
        For annual returns. Without it, or dates as steps, they are NaN, and a mandate that needs
        them is refused.
    kind : {None, "returns", "pnl"}
        With ``"pnl"`` the values are money: they are summed, weights are positions that do not
        drift, and results print as amounts.

    Notes
    -----
    Every path starts at a peak. One on which the portfolio loses everything has an MDD of 100%, and
    adds nothing to `marginal`; that warns if the portfolio is levered or short. `to_frame` keeps
    only the returns, so state the other arguments again when you load one.

    Examples
    --------
    >>> rows = pd.MultiIndex.from_product([range(2), range(3)], names=["path", "step"])
    >>> paths = pd.DataFrame({"A": [0.1, -0.2, 0.0, -0.1, 0.0, 0.3]}, rows)
    >>> pdrawdown.Scenarios(paths).mdd().samples.round(2).tolist()
    [0.2, 0.1]
    """

    _past_means: Floats | None = None  # Annual. Paths of your own, and older pickles, have none.

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        compound: bool = True,
        periods_per_year: float | None = None,
        kind: Literal["returns", "pnl"] | None = None,
    ) -> None:
        if kind is not None:
            check_choice("kind", kind, ("returns", "pnl"))
        options = Options(kind=kind, compound=compound, periods_per_year=periods_per_year)
        options.check()
        returns, self._paths, self._steps = read_frame(frame, options)
        dates = self._steps
        dates = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
        dates = dates if isinstance(dates, pd.DatetimeIndex) else None
        periods = Cadence(dates, periods_per_year).periods_per_year
        self._returns, self._names = frozen(returns), frame.columns.copy()
        self._options = replace(options, periods_per_year=periods)
        self._period = period_name(periods) if periods else "step"
        self._expected: Floats | None = None

    @classmethod
    def _of(
        cls,
        returns: Floats,
        universe: Universe,
        periods_per_year: float | None,
        expected: Floats | None,
    ) -> Scenarios:
        """Wrap checked paths of shape (assets, paths, steps). `expected` are annual means."""
        self = cls.__new__(cls)
        self._returns, self._names = frozen(returns), universe.assets.names.copy()
        self._paths = pd.RangeIndex(returns.shape[1])
        self._steps = pd.RangeIndex(1, returns.shape[2] + 1)
        self._options = replace(universe.assets.options, periods_per_year=periods_per_year)
        self._period, self._expected = period_name(periods_per_year), expected
        with contextlib.suppress(DrawdownError):  # Without a calendar there are none.
            self._past_means = past_annual_means(universe)
        return self

    def mdd(
        self, weights: Weights = None, *, rebalance: int | Literal["never"] = 1
    ) -> SampleDistribution:
        """Return the distribution of a portfolio's maximum drawdown over the horizon.

        Parameters
        ----------
        weights : Series, dict, array, float or None
            The weights held today. None is equal weight. What they leave is cash, at no interest.
        rebalance : int or "never"
            The weights are restored after every so many steps, and drift in between.

        Returns
        -------
        SampleDistribution
            Its `samples` are the MDD of each path.

        Examples
        --------
        >>> paths = panel.dd.scenarios(63, n_paths=500, seed=0)
        >>> len(paths.mdd({"SP500": 0.6, "Oil": 0.4}, rebalance="never").samples)
        500
        """
        mdds = self._mdds(self._held(read_holdings(weights, self._assets), rebalance))
        samples = pd.Series(mdds, self._paths.rename("path"), name="mdd")
        return SampleDistribution(samples, self._options.unit, f"paths of {self._horizon}")

    def ced(self, weights: Weights | pd.DataFrame = None, alpha: float = 0.95) -> Any:
        """Return CED looking forward: the mean MDD of the worst paths, at constant weights.

        Parameters
        ----------
        weights : Series, dict, array, float, DataFrame or None
            As for `mdd`, or a table with a row for each portfolio, to compare them on the same
            paths.
        alpha : float
            The confidence level.

        Returns
        -------
        float, or a Series by row for a table of weights

        Examples
        --------
        >>> paths = panel.dd.scenarios(63, n_paths=500, seed=0)
        >>> books = pd.DataFrame({"SP500": [0.5, 0.25], "Oil": [0.5, 0.25]}, ["now", "halved"])
        >>> paths.ced(books).idxmin()
        'halved'
        """
        alpha = check_alpha(alpha)
        if isinstance(weights, np.ndarray) and weights.ndim == 2:
            labels, rows = pd.RangeIndex(len(weights)), list(weights)
        elif isinstance(weights, pd.DataFrame):
            labels, rows = weights.index, [row for _, row in weights.iterrows()]
        else:
            return tail_mean(self._mdds(self._held(read_holdings(weights, self._assets))), alpha)
        books = [
            read_weights(row, self._names, f"Row {show(label)} of weights")
            for label, row in zip(labels, rows)
        ]
        values = [tail_mean(self._mdds(self._held(book)), alpha) for book in books]
        return pd.Series(values, labels, dtype=np.float64, name="ced")

    def contributions(self, weights: Weights = None, alpha: float = 0.95) -> pd.DataFrame:
        """Return each holding's share of CED looking forward.

        Parameters
        ----------
        weights, alpha
            As for `ced`, for one portfolio.

        Returns
        -------
        DataFrame
            A row for each asset: its `weight`; the `marginal` CED of more of it, which is the
            exact gradient; its `contribution`, which sum to the CED; and its `fraction` of that.

        Examples
        --------
        >>> paths = panel.dd.scenarios(63, n_paths=500, seed=0)
        >>> table = paths.contributions({"SP500": 0.9, "Oil": 0.1})
        >>> table["fraction"].idxmax()
        'SP500'
        """
        assets = self._assets
        held = read_holdings(weights, assets)
        risk = PortfolioRisk.of(assets, "ced", check_alpha(alpha), self._window)
        returns = risk.returns(held)
        self._report_ruin(np.asarray(returns), held)
        return contribution_table(self._names, held, *most_even_gradient(risk, held, returns))

    def optimize(
        self,
        objective: Literal["min_risk", "max_return", "max_ratio"] = "min_risk",
        alpha: float = 0.95,
        **mandate: Any,
    ) -> Allocation:
        """Return the best weights by CED looking forward, under a mandate.

        Parameters
        ----------
        objective : {"min_risk", "max_return", "max_ratio"}
            Returns are annual arithmetic means: the `expected_return` that the paths were drawn
            with, or else the paths' own.
        alpha : float
            The confidence level.
        **mandate
            The other arguments of the accessor's ``optimize``, but for `window`; `risk_free` is a
            number. In `limits` and `risk`, ``"mdd"`` is the deepest fall on any path, and
            ``"cdar"``, ``"edar"``, ``"ulcer"`` and ``"pain"`` pool the depths at all steps of
            all paths.

        Returns
        -------
        Allocation
            Proved optimal on these paths when additive; a local optimum when compounded.

        Notes
        -----
        ``"mdd"`` grows with the number of paths, so prefer ``"ced"``, which is also several times
        quicker than the pooled measures. Another `expected_return` changes the objective and
        `min_return`, but not the paths.

        Examples
        --------
        >>> paths = panel.dd.scenarios(63, n_paths=500, expected_return=0.06, seed=0)
        >>> round(paths.optimize("max_return", limits={"ced": 0.1}, total=(0, 1)).ced, 4)
        0.1
        """
        if "window" in mandate:
            raise DrawdownError(
                "Each path is one window, so optimize takes no window. Draw scenarios with that "
                "horizon instead."
            )
        if mandate.get("max_turnover") is not None and mandate.get("previous") is None:
            raise DrawdownError("max_turnover needs previous=, the weights that are held now.")
        if is_history(mandate.get("expected_return")):
            if self._past_means is None:
                raise DrawdownError("These paths know no history's returns. Pass them as numbers.")
            mandate["expected_return"] = self._past_means
        if mandate.get("expected_return") is None:
            mandate["expected_return"] = self._expected
        earns = objective in ("max_return", "max_ratio") or mandate.get("min_return") is not None
        if earns and mandate["expected_return"] is None and not self._options.periods_per_year:
            raise DrawdownError(
                "Annual returns are needed, but the paths have no calendar. Pass expected_return, "
                "or state periods_per_year, as in Scenarios(frame, periods_per_year=252)."
            )
        rate = check_interest("risk_free", mandate.pop("risk_free", 0.0), self._options.money)
        options = mandate | {"objective": objective, "risk_free": Rate(rate, "risk_free")}
        return self._allocate("optimize", alpha, options)

    def ced_parity(
        self, alpha: float = 0.95, *, budgets: Weights = None, bounds: Bounds | None = None
    ) -> Allocation:
        """Return long-only weights whose shares of CED looking forward are equal, or as budgeted.

        Parameters
        ----------
        alpha : float
            The confidence level.
        budgets : Series, dict, array or None
            A positive share of the risk for every asset; they are scaled to sum to 1.
        bounds : (lowest, highest), dict of such pairs by asset, or None
            The assets that are off their bounds keep their budgets' proportions.

        Returns
        -------
        Allocation

        Examples
        --------
        >>> paths = panel.dd.scenarios(63, n_paths=500, seed=0)
        >>> paths.ced_parity().contributions["fraction"].round(3).tolist()
        [0.333, 0.333, 0.333]
        """
        return self._allocate("ced_parity", alpha, {"budgets": budgets, "bounds": bounds})

    def to_frame(self) -> pd.DataFrame:
        """Return the simple returns, or the money made, with rows (path, step).

        Examples
        --------
        >>> panel.dd.scenarios(63, n_paths=500, seed=0).to_frame().shape
        (31500, 3)
        """
        return as_frame(self._returns, self._names, self._paths, self._steps)

    def plot(self, weights: Weights = None, alpha: float = 0.95, *, ax: Axes | None = None) -> Axes:
        """Draw a portfolio's drawdown along some of the paths, with those of its tail in red.

        Parameters
        ----------
        weights, alpha
            As for `ced`, for one portfolio.
        ax : Axes or None

        Returns
        -------
        Axes

        Examples
        --------
        >>> panel.dd.scenarios(63, n_paths=500, seed=0).plot().get_xlabel()
        'days ahead'
        """
        from .._plotting.scenarios import underwater_paths

        alpha, returns = check_alpha(alpha), self._held(read_holdings(weights, self._assets))
        depths = self._window.depths(returns, self._options.relative).reshape(len(self._paths), -1)
        return underwater_paths(ax, depths, alpha, self._options.unit, self._period)

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        count = len(self._names)
        depths = {"relative": "compounded", "money": "in money"}.get(self._options.unit, "summed")
        which = "Each asset alone" if count <= _MOST_SHOWN else f"The first {_MOST_SHOWN}, alone"
        paths, assets = spell_count(len(self._paths), "path"), spell_count(count, "asset")
        title = f"Scenarios: {paths} of {self._horizon} for {assets}, {depths}"
        return [title, f"{which}:"], self._alone()

    def _alone(self) -> pd.DataFrame:
        """Return the assets' own risks and the returns that an objective would use, as text."""
        shown = self._returns[:_MOST_SHOWN]
        mdds = [self._mdds(asset.reshape(-1)) for asset in shown]
        table: dict[str, Any] = {"mean MDD": [each.mean() for each in mdds]}
        table["CED(95%)"] = [tail_mean(each, 0.95) for each in mdds]
        if self._expected is not None:
            table["expected return"] = self._expected[:_MOST_SHOWN]
        elif periods := self._options.periods_per_year:
            table["annual return"] = shown.mean(axis=(1, 2)) * periods
        unit = self._options.unit
        texts = {name: [spell(each, unit) for each in values] for name, values in table.items()}
        return pd.DataFrame(texts, self._names[:_MOST_SHOWN])

    @property
    def _assets(self) -> Assets:
        return as_assets(self._returns, self._names, self._options, self._options.periods_per_year)

    @property
    def _window(self) -> Paths:
        return Paths(len(self._steps))

    @property
    def _horizon(self) -> str:
        return spell_count(len(self._steps), self._period)

    def _mdds(self, returns: Floats) -> Floats:
        return self._window.worst_falls(returns, self._options.relative).mdds

    def _held(self, weights: Floats, rebalance: Any = 1) -> Floats:
        """Return a portfolio's returns on one path after another."""
        assets, horizon = self._assets, len(self._steps)
        if is_whole(rebalance):
            every = check_count("rebalance", rebalance)
        elif isinstance(rebalance, str) and rebalance == "never":
            every = horizon + 1
        else:
            raise DrawdownError(
                f'rebalance must be a count of steps or "never", not {show(rebalance)}. For '
                "monthly trades on daily paths, pass 21."
            )
        if every > 1 and can_drift(self._options, f"rebalance={show(rebalance)}"):
            returns = self._drifting(weights, min(every, horizon))
        else:
            returns = np.asarray(Mix(assets.returns, weights, horizon, self._options.relative))
        self._report_ruin(returns, weights)
        return returns

    def _drifting(self, weights: Floats, every: int) -> Floats:
        """Hold the paths as one history, with a trade at the start of each."""
        horizon = len(self._steps)
        if not self._options.relative and self._returns.min() < -1:
            cure = 'If the values are money, pass kind="pnl"; otherwise, rebalance=1.'
            raise DataError("Holdings cannot drift through a return below -100%.", cure)
        starts = horizon * np.arange(len(self._paths))[:, np.newaxis]
        periods = (starts + np.arange(0, horizon, every)).reshape(-1)
        rows, free = np.zeros(len(periods), np.int64), TradingTerms(0.0, Financing(), band=None)
        trades = Trades(weights[np.newaxis], periods, rows, drifts=True, terms=free)
        returns = trades.outcome(self._assets).returns
        returns = np.maximum(returns, -1.0) if self._options.relative else returns
        if not self._options.relative and returns.min() <= -1:
            warn(
                "wiped_out",
                "On some paths the portfolio loses everything, and holds nothing until a trade.",
                "Use less leverage, or rebalance more often.",
            )
        return returns

    def _report_ruin(self, returns: Floats, weights: Floats) -> None:
        if not self._options.relative or returns.min() > -1:
            return
        ruined = np.count_nonzero(returns.reshape(len(self._paths), -1).min(axis=1) <= -1)
        loss = f"The portfolio loses everything on {ruined:,} of the {len(self._paths):,} paths."
        refuse_percent_weights(weights, loss)
        if weights.min() < 0 or weights.sum() > 1 + 1e-9:  # Otherwise no loss is cut short.
            warn(
                "ruin",
                f"{loss} Each counts as an MDD of 100%.",
                "To see any loss beyond that, pass compound=False.",
            )

    def _allocate(self, name: str, alpha: float, options: dict[str, Any]) -> Allocation:
        assets = self._assets
        setting = Problem(self._names, assets.options, check_alpha(alpha), self._window)
        method = method_named(name, setting, options)
        if method.expected is None:
            method = method._replace(expected=self._expected)
        universe = Universe.without_gaps(assets)
        found = allocate(universe, setting, name, method, self._horizon, in_sample=False)
        self._held(found.weights.to_numpy())  # Warns if the weights ruin a path.
        return found

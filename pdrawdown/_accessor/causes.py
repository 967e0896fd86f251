"""What caused the falls: by holding, and by factor."""

from __future__ import annotations

from typing import Any

import pandas as pd

from .._arguments import check_alpha, check_count
from .._history.episodes import find_episodes
from .._inputs.assets import Assets, Ended, read_universe
from .._inputs.weights import Weights
from .._portfolio.attribution import Attribution, as_factor_portfolio
from .._portfolio.contributions import contribution_table, marginals
from .._time.bins import Rule
from .._time.periods import Periods, check_periods
from .._time.windows import Window, check_length
from .._warn import show_all, warn
from ..errors import DrawdownError
from .base import Labelled, Scalar
from .portfolios import PortfolioMethods


class CauseMethods(PortfolioMethods[Scalar, Labelled]):
    """Splits of a portfolio's losses."""

    def attribution(
        self,
        weights: Weights | pd.DataFrame = None,
        *,
        rebalance: Rule | int = 1,
        top: int | None = 5,
        periods: Periods | None = None,
        ended: Ended = "cut",
    ) -> pd.DataFrame:
        """Return which holdings lost the money in each of a portfolio's deepest falls.

        Parameters
        ----------
        weights, rebalance, ended
            As for `portfolio`.
        top : int or None
            How many episodes, the deepest first. None is all.
        periods : dict or None
            Named periods to use instead of episodes, as for `stress`.

        Returns
        -------
        DataFrame
            A row for each episode, by `peak` and `trough`, and a column for each asset. A row adds
            up to its depth, or to its period's loss. An asset that gained is negative.

        Examples
        --------
        >>> panel.dd.attribution(rebalance="ME", top=2).round(3)
                               SP500  NASDAQ    Oil
        peak       trough
        2008-06-06 2009-03-02  0.146   0.143  0.272
        2000-09-07 2002-10-09  0.148   0.295  0.045
        """
        count = None if top is None else check_count("top", top, 0)
        named = None if periods is None else check_periods(periods)
        assets, trades = self._trades(weights, rebalance, ended)
        ledger = Attribution(assets, trades)
        history = assets.history(ledger.returns)
        if named is not None:
            index, starts, ends = named.place(*history.side)
        else:
            deepest = find_episodes(history, by="depth", top=count)
            starts, ends = deepest.peaks, deepest.troughs
            labels = [history.level_labels(starts), history.level_labels(ends)]
            index = pd.MultiIndex.from_arrays(labels, names=["peak", "trough"])
        return pd.DataFrame(ledger.losses(starts, ends), index, assets.names)

    def _factors(self, factors: Any) -> Assets:
        if isinstance(factors, str | list) and self._obj.ndim == 2:
            names = [factors] if isinstance(factors, str) else factors
            if unknown := [name for name in names if name not in self._obj.columns]:
                raise DrawdownError(f"factors names {show_all(unknown)}, which the data lacks.")
            factors = self._obj[names]
        other = self._companion(factors, "factors")
        universe = read_universe(pd.DataFrame(other._obj), other._options)
        if universe.gaps is not None:
            coarse = 2 * (~universe.gaps).sum(axis=1) < universe.stops - universe.starts
            if coarse.any():
                warn(
                    f"The factors {show_all(universe.assets.names[coarse])} have fewer rows than "
                    "the others and count as flat between them, so their loadings are near zero. "
                    'Give all one frequency first, as factors.dd.resample("ME") does.'
                )
        return universe.while_all_exist()

    def factor_contributions(
        self, factors: Any, weights: Weights = None, alpha: float = 0.95, window: Window = 125
    ) -> pd.DataFrame:
        """Return the part of CED that each factor causes.

        The returns are regressed on the factors, with a constant. They are then a portfolio of
        the factors at their loadings and of one unit of the rest, whose CED splits as usual.

        Parameters
        ----------
        factors : DataFrame, Series, accessor or list of column names
            Read as the same kind as the data, unless an accessor says otherwise. Calendars may
            differ, as for `relative_to`.
        weights : float, Series, dict, array or None
            For a DataFrame, as for `contributions`. A Series needs none.
        alpha : float
            The confidence level.
        window : int, str or Timedelta
            A count of returns, or a span of time.

        Returns
        -------
        DataFrame
            The table of `contributions`, with a row for each factor and one for the `residual`.
            `weight` is the loading.

        References
        ----------
        Goldberg and Mahmoud (2017).

        Examples
        --------
        >>> panel["NASDAQ"].dd.factor_contributions(panel[["SP500", "Oil"]]).round(2)
                  weight  marginal  contribution  fraction
        SP500       1.18      0.20          0.31      0.67
        Oil        -0.02      0.21         -0.01     -0.01
        residual    1.00      0.13          0.16      0.35
        """
        level, length = check_alpha(alpha), check_length("window", window)
        if self._single and weights is None:
            history = self._histories()[0]
            history.require(1, "a regression")
        else:
            assets, held = self._holding(weights)
            history = assets.history(assets.combine(held))
        parts, loadings = as_factor_portfolio(history, self._factors(factors))
        total, gradient = marginals(parts, loadings, "ced", level, length, None)
        return contribution_table(parts.names, loadings, total, gradient)

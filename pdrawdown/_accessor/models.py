"""Models: fitting one, its bands and their backtest, and how sure a CED is."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any, overload

import numpy as np
import pandas as pd

from .._arguments import check_alpha, check_choice, check_count, check_flag
from .._history.depths import current_depth
from .._inputs.history import History
from .._parallel import Seed, root_seed, sharing
from .._time.spans import Window, check_length, check_window
from ..errors import DrawdownError
from ..models import BandBacktest, FittedModel
from ..models._backtest import BacktestPlan, backtest
from ..models._fitted import fit_history, model_for
from ..models._fitting import check_name, fewest_returns
from ..models._interval import ced_interval
from ..models._model import Start, check_levels, check_size
from .base import AccessorBase, Labelled, Scalar


class ModelMethods(AccessorBase[Scalar, Labelled]):
    """Drawdowns of models fitted to the history."""

    @overload
    def fit(  # type: ignore[overload-overlap, unused-ignore]
        self: ModelMethods[float, Labelled], model: Any = ..., *, scale: float | None = ...
    ) -> FittedModel: ...

    @overload
    def fit(
        self: ModelMethods[pd.Series, Labelled], model: Any = ..., *, scale: float | None = ...
    ) -> dict[Hashable, FittedModel]: ...

    def fit(
        self, model: Any = "garch-t", *, scale: float | None = None
    ) -> FittedModel | dict[Hashable, FittedModel]:
        """Fit a model: to log returns when compounding, else to the returns as they are.

        Parameters
        ----------
        model : str, or a finished arch result
            ``"auto"``, our best forecast, which fits any 36 returns that vary. Or a classic
            model: an optional ``"ar-"``, then ``"garch"`` or ``"gjr"``, then ``"-normal"``,
            ``"-t"``, ``"-skewt"`` or ``"-empirical"`` (resampled residuals); or ``"brownian"`` or
            ``"bootstrap"``. An arch result keeps its parameters, and its volatility is filtered
            through this history.
        scale : float or None
            For an arch result, the factor by which you multiplied the returns before passing
            them to arch, such as 100. What arch's ``rescale`` did is undone without it.

        Returns
        -------
        FittedModel, or a dict of them by column
            A column that cannot be fitted is NaN, with a warning.

        Notes
        -----
        A classic fit is implausible if it is less likely than independent normal returns, its
        shocks' deviation is far from 1, its drift is extreme, or its volatility would halve or
        double. It is then refitted from other starting values, and at last with its variance fixed
        to the sample's, which its name shows. If that fails too, it is an error. A persistence of 1
        or more warns. So does ``start="long_run"`` if the long-run volatility is under half or over
        twice the sample's, which it then uses instead.

        An arch result's data is compared with this history, to see whether it was log or simple
        returns, and its drift is converted if needed. If that cannot be told, it warns.

        Examples
        --------
        >>> returns.dd.fit("ar-gjr-skewt").params.index.tolist()
        ['c', 'phi', 'omega', 'alpha', 'gamma', 'beta', 'nu', 'skew']
        """
        return self._object(lambda history: fit_history(history, model, scale), fits="python")

    def mdd_bands(
        self,
        horizon: Window = 250,
        *,
        levels: float | Iterable[float] = (0.95, 0.99),
        model: Any = "garch-t",
        n_paths: int = 100_000,
        start: Start = "last",
        seed: Seed = None,
        include_current: bool = False,
    ) -> pd.DataFrame:
        """Return the mean and quantiles of the maximum drawdown over the coming steps.

        Out of sample, ``"garch-t"`` bands are breached far more often than their levels say.
        ``"auto"``, which `forecast` uses, does best; check your own data with `backtest_bands`.

        Parameters
        ----------
        horizon : int, str or Timedelta
            The number of periods, or a span of time.
        levels : sequence of float
            The confidence levels.
        model : str or Model
            A name for `fit`, or a model that is already fitted or built.
        n_paths : int
        start : {"last", "long_run"}
            Begin from today's volatility, or from the long-run variance.
        seed : int, Generator or None
        include_current : bool
            Let the drawdown already under way count, by measuring from history's peak.

        Returns
        -------
        DataFrame
            A row for each step from 1, with columns such as ``"mean"``, ``"95%"``, ``"99%"``.
            For a DataFrame, the column is the first index level.

        Examples
        --------
        >>> returns.dd.mdd_bands(40, model="ar-gjr-empirical", seed=0).loc[[10]].round(2)
              mean   95%   99%
        step
        10    0.05  0.11  0.17
        """
        named = check_levels(levels)
        length = check_length("horizon", horizon)
        count = length if isinstance(length, int) else 1
        check_size(count, n_paths, bands=True)
        check_choice("start", start, ("last", "long_run"))
        under_way = check_flag("include_current", include_current)

        def compute(history: History) -> pd.DataFrame:
            return model_for(history, model).bands(
                history.cadence.periods_in(horizon),
                levels=list(named.values()),
                n_paths=n_paths,
                seed=seed,
                compound=history.relative,
                start=start,
                current_drawdown=current_depth(history) if under_way else 0.0,
            )

        steps = pd.RangeIndex(1, count + 1, name="step")
        blank = pd.DataFrame(np.nan, steps, ["mean", *named])
        return self._table(compute, blank, fits=sharing(seed))

    @overload
    def backtest_bands(  # type: ignore[overload-overlap, unused-ignore]
        self: ModelMethods[float, Labelled], horizon: Window = ..., **options: Any
    ) -> BandBacktest: ...

    @overload
    def backtest_bands(
        self: ModelMethods[pd.Series, Labelled], horizon: Window = ..., **options: Any
    ) -> dict[Hashable, BandBacktest]: ...

    def backtest_bands(  # type: ignore[misc, unused-ignore]
        self,
        horizon: Window = 21,
        *,
        levels: float | Iterable[float] = (0.95, 0.99),
        model: str = "garch-t",
        lookback: Window = 2000,
        refit: Window = 252,
        n_paths: int = 10_000,
        seed: Seed = None,
    ) -> BandBacktest | dict[Hashable, BandBacktest]:
        """Set a model's bands against the realised MDD, out of sample, over disjoint periods.

        Between fits the volatility is filtered through each new return. After `high_low`, the
        model is fitted to closes and the realised MDD comes from highs and lows.

        Parameters
        ----------
        horizon : int, str or Timedelta
            The length of each period. Here, a span of time becomes the rows that it usually holds.
        levels, n_paths, seed
            As for `mdd_bands`.
        model : str
            A name for `fit`.
        lookback : int, str or Timedelta
            How many past returns each fit uses.
        refit : int, str or Timedelta
            Refit at the first period that starts at least this many returns after the last fit.

        Returns
        -------
        BandBacktest, or a dict of them by column

        Examples
        --------
        >>> test = returns.dd.backtest_bands(model="ar-gjr-empirical", refit=1000, seed=0)
        >>> test.summary()["periods"].to_dict()
        {'95%': 144, '99%': 144}
        """
        name, named = check_name(model), check_levels(levels)
        lengths = {"horizon": horizon, "lookback": lookback, "refit": refit}
        for argument, length in lengths.items():
            check_length(argument, length)

        def compute(history: History) -> BandBacktest:
            ahead, past, every = map(history.cadence.periods_in, lengths.values())
            check_size(ahead, n_paths)
            check_count("lookback", past, fewest_returns(name))
            plan = BacktestPlan(name, ahead, named, past, every, int(n_paths), root_seed(seed))
            return backtest(history, plan)

        return self._object(compute, fits=sharing(seed))

    def ced_interval(
        self,
        alpha: float = 0.95,
        window: Window | None = 125,
        *,
        level: float = 0.9,
        n_paths: int = 500,
        seed: Seed = None,
    ) -> Labelled:
        """Return the historical CED with an interval for the true one.

        Histories of the same length are simulated from a fitted AR-GJR model with resampled
        residuals. The ratios by which their CEDs miss the model's own give the interval. From
        36 to 99 returns, as in a few years of a monthly fund, volatility is assumed to cluster.

        Parameters
        ----------
        alpha : float
            The confidence level of CED, below 1.
        window : int, str, Timedelta or None
            A count of returns, a span of time, or None for half a year at any frequency.
        level : float
            The chance with which the interval is meant to hold the truth.
        n_paths : int
            The number of simulated histories.
        seed : int, Generator or None

        Returns
        -------
        Series, or DataFrame with a column for each asset
            `estimate`, `lower` and `upper`. Short histories tend to understate CED, so the
            interval reaches further up than down. With fewer than four disjoint windows its ends
            are NaN, with a warning.

        Examples
        --------
        >>> returns.dd.ced_interval(seed=0).round(1).to_dict()
        {'estimate': 0.4, 'lower': 0.2, 'upper': 0.7}
        """
        confidence, length = check_alpha(alpha), check_window(window)
        chance, count = check_alpha(level, "level"), check_count("n_paths", n_paths, 20)
        if confidence == 1 or chance in (0, 1):
            raise DrawdownError(
                "An interval needs alpha below 1, and level strictly between 0 and 1."
            )

        def compute(history: History) -> list[float]:
            return ced_interval(history, confidence, length, chance, count, root_seed(seed))

        intervals = self._each(compute, length, fits=sharing(seed))
        return self._labelled(intervals, pd.Index(["estimate", "lower", "upper"]))

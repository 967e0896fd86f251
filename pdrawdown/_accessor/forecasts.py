"""Forecasts: what comes next, alone or jointly, and whether a record should worry its owner."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from .._arguments import (
    check_alpha,
    check_choice,
    check_count,
    check_number,
    check_positive,
    check_rate,
)
from .._checks import doubt
from .._checks.scales import warn_of_other_scale
from .._inputs.assets import universe_of
from .._inputs.history import History
from .._inputs.source import open_source
from .._inputs.weights import Weights, is_history, read_expected_returns
from .._parallel import Seed, root_seed, sharing
from .._scenarios.joint import cadence_today, joint_returns, past_annual_means
from .._scenarios.scenarios import Scenarios
from .._time.cadence import DEFAULT_WINDOW
from .._time.spans import Window, check_length
from .._units import period_name
from .._warn import warn
from ..errors import DrawdownError
from ..models import Forecast, _assessment
from ..models._fitted import model_for
from ..models._forecast import forecast
from ..models._selection import Score, Selection, select
from .base import AccessorBase, Labelled, Scalar
from .tables import shared_period

_ABSURD_VOLATILITY = 3


class ForecastMethods(AccessorBase[Scalar, Labelled]):
    """Answers from simulated paths."""

    @overload
    def forecast(  # type: ignore[overload-overlap, unused-ignore]
        self: ForecastMethods[float, Labelled], horizon: Window | None = ..., **options: Any
    ) -> Forecast: ...

    @overload
    def forecast(
        self: ForecastMethods[pd.Series, Labelled], horizon: Window | None = ..., **options: Any
    ) -> dict[Hashable, Forecast]: ...

    def forecast(  # type: ignore[misc, unused-ignore]
        self,
        horizon: Window | None = None,
        *,
        model: Any = "auto",
        n_paths: int = 100_000,
        seed: Seed = None,
        expected_return: float | Literal["history"] | None = None,
    ) -> Forecast | dict[Hashable, Forecast]:
        """Forecast how deep the next fall may be, and when the peak will be regained.

        Parameters
        ----------
        horizon : int, str, Timedelta or None
            A count of periods, or a span of time such as ``"6M"``. None is one year. Under a week,
            a day is a trading session; on intraday bars, hours and minutes are trading time.
        model : str or Model
            A name for `fit`, or a model that is already fitted or built.
        n_paths : int
            The number of simulated paths.
        seed : int, Generator or None
        expected_return : float, "history" or None
            The annual return that all paths share: the periods in a year times the mean simple
            return, or money a year for P&L. ``"history"`` is the history's own. None leaves it to
            the model, and ``"auto"`` shrinks history's towards zero.

        Returns
        -------
        Forecast, or a dict of them by column
            A column that cannot be fitted is NaN, with a warning.

        Notes
        -----
        An `expected_return` adds a constant to the model's drift. Under ``"auto"``, all paths then
        have one drift, but each still draws its scale. When compounding, the gap between simple and
        log returns is measured on 8 million draws from a fixed seed. That leaves out paths whose
        variance explodes, though they stay in the forecast; it warns if the mean's standard error
        is still over 5% of wealth.

        Examples
        --------
        >>> forecast = returns.dd.forecast("1Y", seed=0)
        >>> forecast.summary()[["current_drawdown", "mean_mdd"]].round(2).to_dict()
        {'current_drawdown': 0.14, 'mean_mdd': 0.19}
        >>> round(returns.dd.forecast(seed=0, expected_return="history").expected_return, 3)
        0.054
        """
        horizon = "1Y" if horizon is None else horizon
        check_length("horizon", horizon)
        count = check_count("n_paths", n_paths)
        if expected_return is not None and not is_history(expected_return):
            expected_return = check_rate("expected_return", expected_return, self._options.money)

        def compute(history: History) -> Forecast:
            process = model_for(history, model)
            steps = history.cadence.periods_in(horizon)
            return forecast(history, process, steps, count, seed, expected_return)

        return self._object(compute, fits=sharing(seed))

    def best_of(
        self, by: Literal["sharpe", "calmar"] | Score = "sharpe", *, blocks: int = 10
    ) -> Selection:
        """Pick the best of many backtests, and say what to expect of it live.

        The best of many trials owes part of its record to luck, so its drawdowns are flattered.
        This picks the best on half of the history, and measures it on the other half, for every
        way of halving the blocks. Pass every trial that you ran, with a column for each.

        Parameters
        ----------
        by : "sharpe", "calmar" or callable
            How the best is chosen. A function takes a DataFrame of returns (or P&L) on some of the
            dates, and gives a score for each column; the highest wins.
        blocks : int
            The number of stretches into which the shared dates are cut: even, and at most 16.

        Returns
        -------
        Selection
            With the `winner`, its `expected_sharpe`, a `forecast` and a `summary`.

        References
        ----------
        Bailey, Borwein, Lopez de Prado and Zhu (2017), The probability of backtest overfitting.

        Examples
        --------
        >>> noise = np.random.default_rng(0).normal(0, 0.01, (756, 200))
        >>> best = pd.DataFrame(noise).dd(periods_per_year=252).best_of()
        >>> round(best.sharpe, 2), round(best.expected_sharpe, 2)
        (1.59, 0.01)
        """
        if not callable(by):
            check_choice("by", by, ("sharpe", "calmar"))
        if self._single:
            raise DrawdownError("best_of needs a DataFrame, with a column for each trial.")
        source = open_source(self._obj, self._options)
        table = doubt(source.read())
        if (table.survey.counts < table.values.shape[1]).any():
            table = shared_period(source, asked=False).read()
        trials = universe_of(table, self._obj.columns)
        return select(trials.assets, trials.gaps, by, check_count("blocks", blocks))

    def assess(
        self,
        model: Any = None,
        *,
        sharpe: float | None = None,
        volatility: float | None = None,
        level: float = 0.95,
        n_paths: int = 20_000,
        seed: Seed = None,
    ) -> pd.DataFrame:
        """Tell whether a track record's drawdowns are worse than a promise or a model allows.

        The record is set beside simulated ones of the same length, seen as often. The p-values
        hold for one look: checking every day raises many more false alarms.

        Parameters
        ----------
        model : Series, accessor, Model, str or None
            A backtest's returns, read as a `benchmark` is, to which ``"auto"`` is fitted. Or any
            model. It starts from its long run.
        sharpe : float or None
            Instead of a model, the promised annual mean return over the volatility. Returns are
            then independent and normal.
        volatility : float or None
            The promised annual volatility. None is the record's own.
        level : float
            The confidence level of `limit`.
        n_paths : int
            The number of simulated records.
        seed : int, Generator or None

        Returns
        -------
        DataFrame
            Rows `mdd`, `current_drawdown`, `current_age` and `longest_spell`, the last two in
            periods. Columns: the `observed` figure; the simulated records' `median`, and their
            `limit` at `level`; and `p_value`, the share of them that are at least as bad. For a
            DataFrame, the column is the first index level.

        References
        ----------
        Rej, Seager and Bouchaud (2017); Van Hemert, Ganz, Harvey and others (2020).

        Examples
        --------
        >>> live = pd.Series([0.01] * 12 + [-0.06, -0.064]).dd(periods_per_year=12)
        >>> live.assess(sharpe=1, volatility=0.1, seed=0).round(2).iloc[:2]
                          observed  median  limit  p_value
        mdd                   0.12    0.06   0.13     0.07
        current_drawdown      0.12    0.01   0.11     0.03
        """
        if (model is None) == (sharpe is None) or (model is not None and volatility is not None):
            raise DrawdownError(
                "assess needs either a promise, as sharpe=1 with any volatility=, or a backtest's "
                "returns, or a model."
            )
        ratio = 0.0 if sharpe is None else check_number("sharpe", sharpe)
        spread = None if volatility is None else check_positive("volatility", volatility)
        if spread is not None and spread >= _ABSURD_VOLATILITY:
            check_rate("volatility", spread, self._options.money)
        confidence, count = check_alpha(level, "level"), check_count("n_paths", n_paths)
        backtest = None
        if isinstance(model, pd.Series | pd.DataFrame | AccessorBase):
            backtest = self._companion(model, "backtest")._history("backtest")
            model = model_for(backtest, "auto")

        def compute(history: History) -> pd.DataFrame:
            if backtest is not None:
                warn_of_other_scale(history.block, history.steps[np.newaxis], backtest, "backtest")
            if model is None:
                dynamics = _assessment.promise(history, ratio, spread)
            else:
                dynamics = _assessment.seen_as_often(model_for(history, model), history)
            return _assessment.assess(history, dynamics, confidence, count, root_seed(seed))

        blank = pd.DataFrame(np.nan, _assessment.ROWS, _assessment.COLUMNS)
        return self._table(compute, blank, fits=sharing(seed))

    def scenarios(
        self,
        horizon: Window = 125,
        *,
        n_paths: int = 4_000,
        expected_return: Weights | str = None,
        seed: Seed = None,
    ) -> Scenarios:
        """Simulate all the assets together from today, to measure, split and minimise coming risk.

        Each asset follows the ``"auto"`` model of `forecast`, fitted to its own history. Each step
        gives all assets the shocks of one past date, so that they crash together as they did. A
        column of cash earns its rate of the last quarter.

        Parameters
        ----------
        horizon : int, str or Timedelta
            A count of periods, or a span of time such as ``"6M"``.
        n_paths : int
            The number of paths. Assets x paths x periods may be at most 200 million.
        expected_return : float, dict, Series, list, "history" or None
            Each asset's annual return, which all paths then share: the periods in a year times the
            mean simple return, or money a year for P&L. None shrinks history's towards zero, and
            lets it differ from path to path.
        seed : int, Generator or None
            One seed gives the same bits on any number of threads.

        Returns
        -------
        Scenarios

        Notes
        -----
        - An asset that starts late needs 36 returns. Its earlier shocks are filled in by a
          regression on up to ten older assets.
        - A simulated year has as many steps as the table now has rows in a year. An asset earns 0
          on a step that draws one of its holidays.
        - If some asset's shock has a correlation above 0.2 with another's of the period before, as
          when markets close at different hours, correlations are taken from five-period sums.
        - Monthly values among daily ones get too low a correlation, and a warning. Resample first.
        - An asset that has ended, or lost everything, is an error. A final gap is a holiday if it
          is at most a week, or no longer than another gap in its last year.
        - A column is cash if it is constant, or if its annual volatility is under 2% and under 5%
          of its moves change sign. For P&L, the 2% is a tenth of the highest column's volatility.
        - With more assets than dates, portfolios that look riskless by chance get their
          cross-validated variance, as normal noise.
        - A stated `expected_return` is exactly the mean simple return over all paths and steps.

        References
        ----------
        Barone-Adesi, Giannopoulos and Vosper (1999).

        Examples
        --------
        >>> paths = panel.dd.scenarios("3M", n_paths=1_000, seed=0)
        >>> len(paths.to_frame())
        63000
        >>> bool(paths.mdd().quantile(0.95) < paths.ced())
        True
        """
        length = check_length("horizon", horizon)
        universe = self._universe()
        assets, cadence = universe.assets, cadence_today(universe)
        periods = cadence.periods_per_year
        expected = read_expected_returns(expected_return, assets.names, self._options.money)
        if is_history(expected_return):
            expected = past_annual_means(universe)
        if periods and length == DEFAULT_WINDOW and 2 * periods < DEFAULT_WINDOW:
            warn(
                "coarse_horizon",
                f"The horizon of {length} counts {period_name(periods)}s here, so the paths run "
                f"for {DEFAULT_WINDOW / periods:.0f} years.",
                'For half a year, pass horizon="6M".',
            )
        returns = joint_returns(universe, cadence.periods_in(horizon), n_paths, expected, seed)
        return Scenarios._of(returns, universe, periods, expected)

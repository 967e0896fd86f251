"""The best of many backtests, and what to expect of it live.

The rows are cut into blocks. For each way to take half of them, the best trial on that half is
measured on the other (Bailey, Borwein, Lopez de Prado and Zhu 2017). The mean of those Sharpe
ratios is the one to expect of the winner on all rows.
"""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any, cast

import numpy as np
import pandas as pd

from .._arguments import check_count
from .._arrays import Flags, Floats
from .._display import Axes
from .._history.depths import deepest
from .._history.measures import annual_returns
from .._history.rolling import window_mdds
from .._inputs.assets import Assets
from .._inputs.block import Block
from .._inputs.history import History
from .._inputs.options import Options
from .._inputs.source import read_table
from .._parallel import Seed
from .._tails import tail_mean
from .._time.spans import Window
from .._warn import hold_warnings_of_methods, label, show
from ..errors import DataError, DrawdownError
from ._auto import TwoSpeedGarch
from ._fitted import FittedModel, fit_history
from ._fitting import AUTO, fewest_returns
from ._forecast import Forecast, forecast

Score = Callable[[pd.DataFrame], Any]

_MOST_BLOCKS = 16  # They can be split in 12,870 ways.
_SUMMARY_PATHS = 10_000


@hold_warnings_of_methods
@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The result of `best_of`.

    Attributes
    ----------
    winner
        The name of the best column.
    sharpe
        Its annual Sharpe ratio in the backtest, without a risk-free rate.
    expected_sharpe
        The one to expect live. For a single table it is often off by 0.2 to 0.5.
    splits
        A row for each half of the blocks: the `pick` on it, and that trial's Sharpe ratio
        `in_sample` and `out_of_sample`.

    Examples
    --------
    >>> panel.dd.best_of().splits.shape
    (252, 3)
    """

    winner: Hashable
    sharpe: float
    expected_sharpe: float
    splits: pd.DataFrame
    _trials: int
    _returns: pd.Series
    _options: Options

    @property
    def _history(self) -> History:
        return History(Block.of_table(read_table(self._returns, self._options)))

    @cached_property
    def _model(self) -> FittedModel:
        """The winner's ``"auto"``, with its drifts centred on the expected Sharpe ratio."""
        history = self._history
        model = fit_history(history, AUTO)
        luck = (self.sharpe - self.expected_sharpe) / math.sqrt(history.cadence.require_year())
        drift = history.increments().mean() - luck * history.steps.std(ddof=1)
        process = replace(cast(TwoSpeedGarch, model.process), mean_drift=float(drift))
        model._estimate = replace(model._estimate, process=process)
        return model

    def forecast(
        self, horizon: Window | None = None, *, n_paths: int = 100_000, seed: Seed = None
    ) -> Forecast:
        """Forecast the winner's live drawdowns, at the Sharpe ratio that is to be expected.

        Parameters
        ----------
        horizon : int, str, Timedelta or None
            A count of periods, or a span of time. None is one year.
        n_paths : int
        seed : int, Generator or None

        Returns
        -------
        Forecast

        Examples
        --------
        >>> panel.dd.best_of().forecast("3M", n_paths=1000, seed=0).bands().shape
        (63, 3)
        """
        history = self._history
        steps = history.cadence.periods_in("1Y" if horizon is None else horizon)
        return forecast(history, self._model, steps, check_count("n_paths", n_paths), seed, None)

    def summary(self) -> pd.DataFrame:
        """Set the backtest beside what to expect live.

        Returns
        -------
        DataFrame
            The columns are `backtest` and `expected`. The rows are `annual_return`, `sharpe`, `mdd`
            and `ced`. The expected MDD is the mean over as long as the backtest ran. CED is at 95%,
            over half a year or, if that is less, half of the backtest.

        Examples
        --------
        >>> list(panel.dd.best_of().summary().index)
        ['annual_return', 'sharpe', 'mdd', 'ced']
        """
        history, count = self._history, len(self._returns)
        block, per_year = history.block, history.cadence.require_year()
        window = min(history.cadence.periods_in(history.cadence.window(None)), count // 2)
        whole, half_year = (
            self._model.simulate(steps, n_paths=_SUMMARY_PATHS, seed=0, start="long_run")
            for steps in (count, window)
        )
        growth = per_year * self._model.params["c"]
        earned = annual_returns(block, np.array([per_year]))[0]
        rows = {
            "annual_return": (earned, math.expm1(growth) if history.relative else growth),
            "sharpe": (self.sharpe, self.expected_sharpe),
            "mdd": (deepest(block)[0], whole.mean()),
            "ced": (tail_mean(window_mdds(block, window).series(0), 0.95), half_year.ced(0.95)),
        }
        return pd.DataFrame.from_dict(rows, orient="index", columns=["backtest", "expected"])

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw each split's pick: its Sharpe ratio in sample against that out of sample.

        Examples
        --------
        >>> ax = panel.dd.best_of().plot()
        """
        from .._plotting.scenarios import picks

        return picks(ax, self.splits, self._trials)

    def __repr__(self) -> str:
        first, last = map(label, self._returns.index[[0, -1]])
        return (
            f"Of {self._trials:,} trials from {first} to {last}, the best is column "
            f"{show(self.winner)}.\nIts Sharpe ratio was {self.sharpe:.2f}; expect "
            f"{self.expected_sharpe:.2f} live.\nTrials that were left out of the table cannot be "
            "allowed for."
        )


def select(trials: Assets, gaps: Flags | None, by: str | Score, blocks: int) -> Selection:
    """Pick the best trial, and try that way of picking on each half of the blocks.

    `gaps` flags the returns that are missing, and stand as zeros in `trials`.
    """
    if blocks % 2 or blocks > _MOST_BLOCKS:
        raise DrawdownError(f"blocks must be an even number up to {_MOST_BLOCKS}, not {blocks}.")
    trials.history(trials.returns[0]).require(max(fewest_returns(AUTO), 2 * blocks), "a selection")
    per_year, count = trials.cadence.require_year(), trials.returns.shape[1]
    options = replace(trials.options, kind=trials.options.step_kind, periods_per_year=per_year)
    parts = np.array_split(trials.returns, blocks, axis=1)
    sizes = np.array([part.shape[1] for part in parts])
    sums = np.array([part.sum(axis=1) for part in parts])
    squares = np.array([np.einsum("at,at->a", part, part) for part in parts])

    def sharpes(chosen: Flags) -> Floats:
        """Return each trial's ratio on some blocks; NaN for one that never moves."""
        rows, total = sizes @ chosen, chosen @ sums
        variances = (chosen @ squares - total**2 / rows) / (rows - 1)
        moving = variances > 1e-12 * (total / rows) ** 2
        return total / rows * np.sqrt(per_year / np.where(moving, variances, np.nan))

    def best(chosen: Flags) -> int:
        rows = chosen.repeat(sizes)
        scores = sharpes(chosen) if by == "sharpe" else _scores(by, trials, options, rows)
        return int(np.where(np.isnan(scores), -np.inf, scores).argmax())

    everything, splits = np.ones(blocks, bool), []
    winner = best(everything)
    if np.isnan(sharpes(everything)[winner]):
        cause = f"The best trial, {label(trials.names[winner])}, has no Sharpe ratio."
        raise DataError(cause, "Leave out columns that never vary.")
    for half in combinations(range(blocks), blocks // 2):
        chosen = np.isin(np.arange(blocks), half)
        pick = best(chosen)
        splits.append((trials.names[pick], sharpes(chosen)[pick], sharpes(~chosen)[pick]))
    table = pd.DataFrame(splits, columns=["pick", "in_sample", "out_of_sample"])
    table = table.fillna({"in_sample": 0.0, "out_of_sample": 0.0})
    traded = np.ones(count, bool) if gaps is None else ~gaps[winner]
    labels, name = trials.timeline.labels[traded], trials.names[winner]
    returns = pd.Series(trials.returns[winner, traded], labels, name=name)
    options = replace(options, periods_per_year=per_year * traded.mean())
    sharpe = returns.mean() / returns.std() * math.sqrt(per_year * traded.mean())
    expected = float(table["out_of_sample"].mean())
    return Selection(name, float(sharpe), expected, table, len(trials.names), returns, options)


def _scores(by: str | Score, trials: Assets, options: Options, rows: Flags) -> Floats:
    """Return each trial's Calmar ratio, or the user's score, on some rows."""
    returns, timeline = trials.returns.compress(rows, axis=1), trials.timeline[np.flatnonzero(rows)]
    if isinstance(by, str):
        block = Block.of_steps(returns, options, timeline)
        with np.errstate(divide="ignore", invalid="ignore"):
            return annual_returns(block, block.periods_per_year()) / deepest(block)
    scores = by(pd.DataFrame(returns.T, timeline.labels, trials.names))
    if isinstance(scores, pd.Series) and set(scores.index) == set(trials.names):
        scores = scores.reindex(trials.names)
    if np.shape(scores) != (len(trials.names),) or pd.isna(np.asarray(scores)).all():
        raise DrawdownError(
            f"by must return a score for each of the {len(trials.names):,} columns, as "
            "lambda frame: frame.mean() does."
        )
    return np.asarray(scores, np.float64)

"""How deep: drawdowns, their means and tails, and CED at any frequency."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any, Literal, overload

import numpy as np
import pandas as pd

from .._arguments import as_list, check_alpha, check_alphas, check_choice
from .._arrays import Floats, Ragged
from .._checks import doubt
from .._history.depths import deepest, drawdown_series, level_depths
from .._history.measures import moments
from .._history.rolling import rolling_mdd, window_mdds
from .._history.rolling_tail import rolling_tail_mean
from .._inputs.bars import bar_block, read_bar_table
from .._inputs.block import Block
from .._inputs.history import History
from .._inputs.resampling import (
    Resampled,
    label_bins,
    resample_history,
    resample_table,
    whole_period_windows,
)
from .._inputs.source import Source, open_source
from .._tails import entropic_tails, strict_tail_means, tail_mean, tail_means, thresholds
from .._time.bins import Rule, bins, check_rule
from .._time.spans import Window, check_length, check_window, spell_length
from .._time.windows import first_windows_within, stepped
from ..distribution import SampleDistribution
from ..errors import DrawdownError
from .base import AccessorBase, Labelled, Scalar
from .blocks import in_parts

Tail = Literal["mean", "strict"]


class CedMethods(AccessorBase[Scalar, Labelled]):
    """How deep the falls were."""

    def drawdown(self) -> Labelled:
        """Return the depth below the running peak at every row.

        Returns
        -------
        Series, or DataFrame for a DataFrame
            Positive depths in time order: 0.25 is a fall of 25%. Rows that are not part of a
            column's history are NaN.

        Examples
        --------
        >>> pd.Series([100, 80, 90, 110]).dd(kind="prices").drawdown().tolist()
        [0.0, 0.2, 0.1, 0.0]
        """
        return self._labelled(*self._on_rows(lambda block: block.at_levels(level_depths(block))))

    def mdd(self) -> Scalar:
        """Return the maximum drawdown.

        Returns
        -------
        float, or Series by column
            The deepest fall from a peak. Starting capital is a peak.

        Examples
        --------
        >>> round(pd.Series([-0.1, 0.05]).dd.mdd(), 4)
        0.1
        """
        return self._measured("mdd", deepest)

    @overload
    def dar(self, alpha: float = ...) -> Scalar: ...
    @overload
    def dar(self, alpha: Iterable[float]) -> Labelled: ...
    def dar(self, alpha: float | Iterable[float] = 0.95) -> Any:
        """Return the drawdown at risk: the `alpha` quantile of the drawdown series.

        Parameters
        ----------
        alpha : float, or several
            The confidence level. Several give a row each, as in `ced`.

        Returns
        -------
        float, or Series by column

        Examples
        --------
        >>> round(returns.dd.dar(0.95), 4)
        0.4189
        """
        return self._by_alpha("dar", alpha, drawdown_series, thresholds)

    @overload
    def cdar(self, alpha: float = ...) -> Scalar: ...
    @overload
    def cdar(self, alpha: Iterable[float]) -> Labelled: ...
    def cdar(self, alpha: float | Iterable[float] = 0.95) -> Any:
        """Return the conditional drawdown at risk: the mean of the worst ``1 - alpha`` depths.

        Parameters
        ----------
        alpha : float, or several
            The confidence level. Several give a row each, as in `ced`.

        Returns
        -------
        float, or Series by column

        Examples
        --------
        >>> round(returns.dd.cdar(0.95), 4)
        0.4533
        """
        return self._by_alpha("cdar", alpha, drawdown_series, tail_means)

    @overload
    def edar(self, alpha: float = ...) -> Scalar: ...
    @overload
    def edar(self, alpha: Iterable[float]) -> Labelled: ...
    def edar(self, alpha: float | Iterable[float] = 0.95) -> Any:
        """Return the entropic drawdown at risk, which lies between CDaR and the MDD.

        Parameters
        ----------
        alpha : float, or several
            The confidence level. Several give a row each, as in `ced`.

        Returns
        -------
        float, or Series by column

        Examples
        --------
        >>> round(returns.dd.edar(0.95), 4)
        0.4771
        """
        return self._by_alpha("edar", alpha, drawdown_series, entropic_tails)

    def ulcer(self) -> Scalar:
        """Return the ulcer index: the root mean square depth.

        Returns
        -------
        float, or Series by column

        Examples
        --------
        >>> round(returns.dd.ulcer(), 4)
        0.2026
        """
        return self._measured("ulcer", lambda each: moments(drawdown_series(each)).root_mean_square)

    def pain(self) -> Scalar:
        """Return the pain index: the mean depth.

        The `pain` of `ratios` and `screen` is the pain ratio: the annual excess return over this.

        Returns
        -------
        float, or Series by column

        Examples
        --------
        >>> round(returns.dd.pain(), 4)
        0.1511
        """
        return self._measured("pain", lambda block: moments(drawdown_series(block)).mean)

    def rolling_mdd(self, window: Window | None = 125) -> Labelled:
        """Return each window's maximum drawdown, at its last row.

        Parameters
        ----------
        window : int, str, Timedelta or None
            A count of returns, or a span of time such as ``"182D"``. None is half a year.

        Returns
        -------
        Series, or DataFrame for a DataFrame
            NaN until the first full window.

        Examples
        --------
        >>> pd.Series([-0.5, 0.1, -0.25, 0.2]).dd.rolling_mdd(2).tolist()
        [nan, 0.5, 0.25, 0.25]
        """
        length = check_window(window)
        return self._labelled(*self._on_rows(partial(window_mdds, length=length), length))

    @overload
    def mdd_distribution(  # type: ignore[overload-overlap, unused-ignore]
        self: CedMethods[float, Labelled], window: Window | None = ..., *, step: Window = ...
    ) -> SampleDistribution: ...

    @overload
    def mdd_distribution(
        self: CedMethods[pd.Series, Labelled], window: Window | None = ..., *, step: Window = ...
    ) -> dict[Hashable, SampleDistribution]: ...

    def mdd_distribution(
        self, window: Window | None = 125, *, step: Window = 1
    ) -> SampleDistribution | dict[Hashable, SampleDistribution]:
        """Return the distribution of the windows' maximum drawdowns.

        Parameters
        ----------
        window : int, str, Timedelta or None
            A count of returns, a span of time, or None for half a year at any frequency.
        step : int, str or Timedelta
            The distance between windows, from the first full one. ``step=window`` gives disjoint
            windows.

        Returns
        -------
        SampleDistribution, or a dict of them by column
            Its `samples` are labelled by each window's last row.

        Examples
        --------
        >>> mdds = returns.dd.mdd_distribution(125)
        >>> len(mdds.samples), round(mdds.mean(), 4), round(mdds.quantile(0.95), 4)
        (4906, 0.109, 0.2762)
        """
        return self._object(self._window_distribution(window, step), check_window(window))

    def _window_distribution(
        self, window: Window | None, step: Window
    ) -> Callable[[History], SampleDistribution]:
        length, stride = check_window(window), check_length("step", step)

        def compute(history: History) -> SampleDistribution:
            windows = history.windows(length)
            labels = history.step_timeline.labels[windows.first_end - 1 :]
            mdds = rolling_mdd(history.block, windows).series(0)
            samples = pd.Series(mdds, labels, name=history.name)
            chosen = samples.iloc[stepped(history.step_timeline, windows, stride)]
            setting = f"windows of {spell_length(window, history.cadence.period)}"
            return SampleDistribution(chosen, history.options.unit, setting)

        return compute

    @overload
    def threshold(self, alpha: float = ..., window: Window | None = ...) -> Scalar: ...
    @overload
    def threshold(self, alpha: Iterable[float], window: Window | None = ...) -> Labelled: ...
    def threshold(self, alpha: float | Iterable[float] = 0.95, window: Window | None = 125) -> Any:
        """Return the drawdown threshold DT: the `alpha` quantile of the windows' MDDs.

        Parameters
        ----------
        alpha : float, or several
            The confidence level: 0.95 marks the worst 5% of windows.
        window : int, str, Timedelta or None
            A count of returns, a span of time, or None for half a year at any frequency.

        Returns
        -------
        float, or Series by column
            The smallest MDD with at least `alpha` of the windows at or below it. Several alphas
            give a row each, as in `ced`.

        Examples
        --------
        >>> round(returns.dd.threshold(0.95, window=125), 4)
        0.2762
        """
        length = check_window(window)
        mdds = partial(window_mdds, length=length)
        return self._by_alpha("threshold", alpha, mdds, thresholds, length)

    @overload
    def ced(self, alpha: float = ..., window: Window | None = ..., **options: Any) -> Scalar: ...

    @overload
    def ced(
        self, alpha: Iterable[float], window: Window | None = ..., **options: Any
    ) -> Labelled: ...

    def ced(  # type: ignore[misc, unused-ignore]
        self,
        alpha: float | Iterable[float] = 0.95,
        window: Window | None = 125,
        *,
        tail: Tail = "mean",
        step: Window = 1,
    ) -> Scalar | Labelled:
        """Return the Conditional Expected Drawdown: the mean MDD of the worst windows.

        Parameters
        ----------
        alpha : float, or several
            The confidence level: 0.95 is the worst 5%, 0 the plain mean, 1 the worst case.
        window : int, str, Timedelta or None
            A count of returns, a span of time, or None for half a year at any frequency.
        tail : {"mean", "strict"}
            ``"mean"`` averages exactly the worst ``1 - alpha``, and is the convex measure.
            ``"strict"`` averages the windows strictly above the threshold.
        step : int, str or Timedelta
            The distance between windows. ``step=window`` gives disjoint windows.

        Returns
        -------
        float, or Series by column
            Several alphas give a Series by alpha, or a DataFrame of alphas by columns.

        Notes
        -----
        Many windows hold the same fall, and so tie at the threshold. ``tail="strict"`` leaves those
        out, as some studies do; it jumps when the data changes a little, and is not convex. All
        windows together take time in proportion to the rows, whatever their length.

        References
        ----------
        Goldberg and Mahmoud (2017), Drawdown: from practice to theory and back again.

        Examples
        --------
        >>> round(returns.dd.ced(0.95, window=125), 4)
        0.3666
        >>> returns.dd.ced([0, 1], window=125).round(4).tolist()
        [0.109, 0.4664]
        """
        length = check_window(window)
        measure: Callable[[Ragged, float], Floats] = tail_means
        if check_choice("tail", tail, ("mean", "strict")) == "strict":
            measure = partial(strict_tail_means, relative=self._options.relative)
        mdds = partial(window_mdds, length=length, step=check_length("step", step))
        return self._by_alpha("ced", alpha, mdds, measure, length)

    def rolling_ced(
        self, alpha: float = 0.95, window: Window | None = 125, *, lookback: Window | None = None
    ) -> Labelled:
        """Return CED through time, each date using only what was known by then.

        Parameters
        ----------
        alpha : float
            The confidence level.
        window : int, str, Timedelta or None
            A count of returns, a span of time, or None for half a year at any frequency.
        lookback : int, str, Timedelta or None
            How many past returns each value uses. None uses all so far.

        Returns
        -------
        Series, or DataFrame for a DataFrame
            At each row, `ced` of the last `lookback` returns; NaN until there are that many.

        Examples
        --------
        >>> round(float(returns.dd.rolling_ced(0.95, 125, lookback=1260).iloc[-1]), 4)
        0.1401
        """
        level, length = check_alpha(alpha), check_window(window)
        memory = None if lookback is None else check_length("lookback", lookback)

        def compute(history: History) -> Floats:
            windows = history.windows(length)
            mdds = rolling_mdd(history.block, windows).series(0)
            if memory is None:
                firsts = np.zeros(len(mdds), np.int64)
            else:
                firsts = first_windows_within(windows, history.windows(memory, "lookback"))
            return rolling_tail_mean(mdds, firsts, level)

        return self._labelled(*self._each_on_rows(compute, self._block(), length))

    def ced_surface(
        self, alphas: Iterable[float], windows: Iterable[Window | None]
    ) -> pd.DataFrame:
        """Return a table of CED, windows by alphas.

        Parameters
        ----------
        alphas : sequence of float
            The confidence levels.
        windows : sequence of int, str or Timedelta
            Counts of returns, or spans of time.

        Returns
        -------
        DataFrame
            A row for each window. For a DataFrame, the column is the first index level.

        Examples
        --------
        >>> returns.dd.ced_surface([0.9, 0.95], [20, 125]).round(3)
        alpha    0.90   0.95
        window
        20      0.124  0.154
        125     0.303  0.367
        """
        levels, given = check_alphas(alphas, "alphas"), as_list("windows", windows)
        lengths = [check_window(window) for window in given]

        def compute(block: Block) -> Floats:
            by_window = (window_mdds(block, length) for length in lengths)
            return np.array([tail_means(mdds, level) for mdds in by_window for level in levels])

        ceds = self._figures(compute, *lengths).reshape(-1, len(levels))
        rows = pd.Index(given, name="window")[np.arange(len(ceds)) % len(given)]
        table = pd.DataFrame(ceds, rows, pd.Index(levels, name="alpha"))
        return table if self._single else self._by_owner(table, len(given))

    def resample(self, rule: Rule) -> Labelled:
        """Return the same history at a coarser frequency, in the same kind.

        Returns are compounded (summed, with ``compound=False``), and log returns and P&L are
        summed. Levels give each bin's last value, after an opening row that keeps the starting
        level. Bars give each bin's highest high, lowest low and last close.

        Parameters
        ----------
        rule : str, DateOffset or Timedelta
            A pandas frequency, such as ``"h"``, ``"W"`` or ``"ME"``.

        Returns
        -------
        Series or DataFrame
            Labelled as by ``pandas.Series.resample``. Bins without data are left out.

        Examples
        --------
        >>> returns.dd.resample("YE").loc["2008"].round(4).tolist()
        [-0.3849]
        """
        return self._resampled(check_rule("rule", rule))

    def _resampled(self, rule: pd.DateOffset) -> pd.Series | pd.DataFrame:
        if self._options.kind == "rate":
            raise DrawdownError(
                "Yields cannot be resampled without losing interest. Take to_returns() first."
            )
        table = self._options.bars and doubt(read_bar_table(self._obj, self._options)[0])
        source = table or open_source(self._obj, self._options)
        times = source.timeline.require_times("Resampling")
        found = bins(times, rule)
        if isinstance(source, Source):
            parts = in_parts(source, lambda part, _: resample_table(part, found.firsts))
        else:
            parts = [resample_table(source, found.firsts)]
        whole = Resampled(*map(np.concatenate, zip(*parts)))
        values, labels = label_bins(whole, times, found, rule)
        labels = labels.rename(source.timeline.points.name)
        if not table:
            return self._as_returns(values, labels)
        return pd.DataFrame(values.T, labels, table.names)

    def ced_by_frequency(
        self,
        alpha: float = 0.95,
        window: Window | None = "182D",
        rules: Iterable[Rule] = ("D", "W", "ME"),
    ) -> Labelled:
        """Return CED over one span of time, as observation gets coarser.

        Parameters
        ----------
        alpha : float
            The confidence level.
        window : str, Timedelta or None
            A span of time; None is half a year. Each rule takes the whole number of its periods
            that is nearest to it.
        rules : sequence of str
            Pandas frequencies; intraday ones such as ``"5min"`` work too.

        Returns
        -------
        Series by rule, or DataFrame of rules by columns

        Examples
        --------
        >>> returns.dd.ced_by_frequency().round(3).to_dict()
        {'D': 0.367, 'W': 0.341, 'ME': 0.297}
        """
        level, span = check_alpha(alpha), check_length("window", "6M" if window is None else window)
        if isinstance(span, int):
            raise DrawdownError(
                f"window={span} counts returns, which is another span of time at each frequency. "
                'Pass a span, such as window="182D".'
            )
        given = as_list("rules", rules)
        offsets = [check_rule("rules", rule) for rule in given]

        def ced_at(history: History, rule: pd.DateOffset) -> float:
            if self._options.bars is None:
                coarse = resample_history(history, rule)
            else:
                coarse = History(bar_block(*read_bar_table(self._resampled(rule), self._options)))
            windows = whole_period_windows(coarse, rule, span)
            return tail_mean(rolling_mdd(coarse.block, windows).series(0), level)

        ceds = self._each(lambda history: [ced_at(history, rule) for rule in offsets])
        return self._labelled(ceds, pd.Index(given, name="rule"))

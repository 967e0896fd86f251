"""The measures that analysts expect beside CED."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .. import _tails
from .._arguments import check_alpha, check_rate
from .._arrays import Floats
from .._history import measures, summary
from .._inputs.history import History
from .._inputs.windows import Window, check_length
from .._warn import warn
from .base import AccessorBase, Labelled, Scalar


class MeasureMethods(AccessorBase[Scalar, Labelled]):
    """Measures on the drawdown series, which has one depth for each return."""

    def _of_tail(self, measure: Callable[[Floats, float], float], alpha: float, name: str) -> Any:
        level = check_alpha(alpha)
        return self._scalar(lambda history: measure(measures.step_depths(history), level), name)

    def dar(self, alpha: float = 0.95) -> Scalar:
        """Return the drawdown at risk: the `alpha` quantile of the drawdown series.

        Parameters
        ----------
        alpha : float
            The confidence level.

        Returns
        -------
        float, or Series by column

        Examples
        --------
        >>> round(returns.dd.dar(0.95), 4)
        0.4189
        """
        return self._of_tail(_tails.threshold, alpha, "dar")

    def cdar(self, alpha: float = 0.95) -> Scalar:
        """Return the conditional drawdown at risk: the mean of the worst ``1 - alpha`` depths.

        Parameters
        ----------
        alpha : float
            The confidence level.

        Returns
        -------
        float, or Series by column

        Examples
        --------
        >>> round(returns.dd.cdar(0.95), 4)
        0.4533
        """
        return self._of_tail(_tails.tail_mean, alpha, "cdar")

    def edar(self, alpha: float = 0.95) -> Scalar:
        """Return the entropic drawdown at risk, which lies between CDaR and the MDD.

        Parameters
        ----------
        alpha : float
            The confidence level.

        Returns
        -------
        float, or Series by column

        Examples
        --------
        >>> round(returns.dd.edar(0.95), 4)
        0.4771
        """
        return self._of_tail(measures.entropic_tail, alpha, "edar")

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
        return self._scalar(measures.ulcer, "ulcer")

    def pain(self) -> Scalar:
        """Return the pain index: the mean depth.

        Returns
        -------
        float, or Series by column

        Examples
        --------
        >>> round(returns.dd.pain(), 4)
        0.1511
        """
        return self._scalar(lambda history: float(measures.step_depths(history).mean()), "pain")

    def calmar(self, risk_free: float = 0.0) -> Scalar:
        """Return the Calmar ratio: the annual excess return over the MDD of the whole history.

        Parameters
        ----------
        risk_free : float
            The annual rate, as a fraction in every kind; for P&L, money a year.

        Returns
        -------
        float, or Series by column
            Infinite where there is no drawdown.

        Examples
        --------
        >>> round(returns.dd.calmar(), 4)
        0.0641
        """
        rate = check_rate("risk_free", risk_free, self._options.money)
        return self._scalar(
            lambda history: measures.ratios(history, rate, ("calmar",))[0], "calmar"
        )

    def ratios(self, risk_free: float = 0.0) -> Labelled:
        """Return the Calmar, Sterling, Burke, Martin and pain ratios.

        Each divides the compound annual return (the annual mean, when additive), less
        `risk_free`, by: the MDD; the MDD plus 0.1; the root of the summed squares of the
        episodes' depths; the ulcer index; the pain index.

        Parameters
        ----------
        risk_free : float
            The annual rate, as a fraction in every kind; for P&L, money a year.

        Returns
        -------
        Series by ratio, or DataFrame of ratios by columns

        Examples
        --------
        >>> returns.dd.ratios().round(3).to_dict()
        {'calmar': 0.064, 'sterling': 0.055, 'burke': 0.043, 'martin': 0.18, 'pain': 0.241}
        """
        rate = check_rate("risk_free", risk_free, self._options.money)
        return self._by_label(
            lambda history: measures.ratios(history, rate), pd.Index(measures.RATIOS)
        )

    def summary(self, alpha: float = 0.95, window: Window = 125) -> Labelled:
        """Return the headline figures in one table.

        Parameters
        ----------
        alpha : float
            The confidence level of expected shortfall, the threshold, CED and CDaR.
        window : int, str or Timedelta
            The window of the threshold and CED.

        Returns
        -------
        Series, or DataFrame with a column for each asset
            `expected_shortfall` is for one period. `current_age` and `longest_spell` are the
            last and the highest `time_under_water`. `tail_episodes` counts the episodes in
            which the tail windows have their troughs: few mean an uncertain CED. Figures that
            the data cannot give are NaN, with a warning.

        Examples
        --------
        >>> returns.dd.summary()
        start                 1999-01-05 00:00:00
        end                   2018-12-31 00:00:00
        periods                              5030
        annual_return                    0.036396
        annual_volatility                0.190982
        expected_shortfall               0.028629
        mdd                              0.567754
        mdd_peak              2007-10-09 00:00:00
        mdd_trough            2009-03-09 00:00:00
        mdd_recovery          2013-03-28 00:00:00
        current_drawdown                 0.144639
        current_age                            69
        longest_spell                        1802
        threshold                        0.276206
        ced                              0.366565
        tail_episodes                           2
        cdar                             0.453279
        ulcer                             0.20259
        calmar                           0.064104
        Name: Close, dtype: object
        """
        level, length = check_alpha(alpha), check_length("window", window)
        reasons: list[str] = []

        def compute(history: History) -> np.ndarray:
            figures, missing = summary.summarise(history, level, length)
            reasons.extend(missing)
            return np.fromiter(figures, dtype=object)

        name = self._obj.name if self._obj.ndim == 1 else None
        table = self._stack(self._each(compute), pd.Index(summary.ROWS), name)
        if reasons:
            warn(" ".join(dict.fromkeys(reasons)))
        return table

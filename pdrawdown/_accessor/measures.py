"""The measures that analysts expect beside CED."""

from __future__ import annotations

import pandas as pd

from .._arguments import check_alpha, check_rate
from .._history import measures
from .._history.depths import drawdown_series
from .._tails import entropic_tails, tails
from .base import AccessorBase, Labelled, Scalar


class MeasureMethods(AccessorBase[Scalar, Labelled]):
    """Measures on the drawdown series, which has one depth for each return."""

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
        level = check_alpha(alpha)
        return self._scalar(
            self._figures(lambda block: tails(drawdown_series(block), level).thresholds), "dar"
        )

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
        level = check_alpha(alpha)
        return self._scalar(
            self._figures(lambda block: tails(drawdown_series(block), level).means), "cdar"
        )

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
        level = check_alpha(alpha)
        return self._scalar(
            self._figures(lambda block: entropic_tails(drawdown_series(block), level)), "edar"
        )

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
        return self._scalar(
            self._figures(lambda block: measures.moments(drawdown_series(block)).root_mean_square),
            "ulcer",
        )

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
        return self._scalar(
            self._figures(lambda block: measures.moments(drawdown_series(block)).mean), "pain"
        )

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
        return self._scalar(self._figures(lambda block: measures.calmar(block, rate)), "calmar")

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
        return self._labelled(
            self._figures(lambda block: measures.ratios(block, rate)), pd.Index(measures.RATIOS)
        )

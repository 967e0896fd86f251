"""Distributions given by a sample of maximum drawdowns."""

import math
from functools import cached_property

import numpy as np
import pandas as pd

from .._arguments import check_alpha
from .._arrays import TIE, Floats
from .._tails import tail_mean, threshold_rank
from .._units import Unit
from ..errors import DrawdownError
from ._interface import Distribution

_DENSITY_BINS_PER_BANDWIDTH = 16


class SampleDistribution(Distribution):
    """The distribution of a sample of maximum drawdowns, as `mdd_distribution` returns it.

    Examples
    --------
    >>> returns.dd.mdd_distribution(125).samples.idxmax().year
    2009
    """

    def __init__(self, samples: pd.Series, unit: Unit, setting: str) -> None:
        self._samples = samples
        self._setting = setting
        self._unit = unit

    @property
    def samples(self) -> pd.Series:
        """The maximum drawdowns, by each window's last row or by the number of the path."""
        return self._samples.copy()

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self._samples.to_numpy())

    def _representatives(self) -> Floats:
        return self._sorted

    def _title(self) -> str:
        return f"MDD of {len(self._samples):,} {self._setting}"

    def _heading(self) -> str:
        return f"Maximum drawdown in each of {len(self._samples):,} {self._setting}"

    def _outline(self) -> tuple[Floats, Floats]:
        values = self._samples.to_numpy()
        bins = int(np.clip(math.sqrt(len(values)), 10, 60))
        density, edges = np.histogram(values, bins, (0, values.max() or 0.01), density=True)
        return np.repeat(edges, 2)[1:-1], np.repeat(density, 2)

    def _mean(self) -> float:
        return self._samples.to_numpy().mean()

    def _std(self) -> float:
        return self._samples.std() if len(self._samples) > 1 else 0.0

    def _quantile(self, p: Floats) -> Floats:
        ranks = np.vectorize(threshold_rank, otypes=[np.int64])(p, len(self._sorted))
        return self._sorted[ranks - 1]

    def _cdf(self, x: Floats) -> Floats:
        return np.searchsorted(self._sorted, x, side="right") / len(self._sorted)

    def _sf(self, x: Floats) -> Floats:
        return (len(self._sorted) - self._sorted.searchsorted(x, "right")) / len(self._sorted)

    def _ced(self, alpha: Floats) -> Floats:
        values = self._samples.to_numpy()
        return np.vectorize(lambda level: tail_mean(values, level), otypes=[np.float64])(alpha)

    @cached_property
    def _kernels(self) -> tuple[Floats, Floats, float]:
        """Return the centres, weights and bandwidth (Silverman's) of the density estimate."""
        values = self._sorted
        if values[-1] - values[0] <= TIE * values[-1]:
            raise DrawdownError(
                f"Every sample equals {values[0]:g}, so there is no density. Use cdf instead."
            )
        quartile_spread = np.ptp(np.quantile(values, [0.25, 0.75])) / 1.34
        spread = self._std() if quartile_spread <= TIE * values[-1] else quartile_spread
        bandwidth = 0.9 * min(self._std(), spread) * len(values) ** -0.2
        # Rounding to a fine grid makes the cost independent of the sample's size.
        cell = bandwidth / _DENSITY_BINS_PER_BANDWIDTH
        cells, counts = np.unique(np.round(values / cell), return_counts=True)
        return cells * cell, counts / len(values), bandwidth

    def _pdf(self, x: Floats) -> Floats:
        centres, weights, bandwidth = self._kernels
        top = 1.0 if self._unit == "relative" else math.inf
        # Mirror images return the mass that would fall outside the possible depths.
        images = np.array([centres, -centres, 2 * top - centres])

        def density(point: float) -> float:
            if not (0 <= point <= top and point < math.inf):
                return 0.0
            bells = np.exp(-0.5 * ((point - images) / bandwidth) ** 2).sum(axis=0)
            return bells @ weights / (bandwidth * math.sqrt(2 * math.pi))

        return np.vectorize(density, otypes=[np.float64])(x)

    def describe(self) -> pd.Series:
        """Return the count, mean, standard deviation, some quantiles, CED at 95% and the worst.

        Examples
        --------
        >>> round(float(returns.dd.mdd_distribution(125).describe()["max"]), 4)
        0.4664
        """
        count, worst = len(self._sorted), self._sorted[-1]
        return pd.Series({"count": count, **super().describe(), "max": worst}, dtype=np.float64)


class SimulatedDistribution(SampleDistribution):
    """The distribution of the maximum drawdowns of independent simulated paths."""

    def standard_errors(self, alpha: float = 0.95) -> pd.Series:
        """Return the Monte Carlo standard errors of the mean, the quantile and CED.

        They measure simulation noise alone, and say nothing about the model's own error.

        Parameters
        ----------
        alpha : float
            The confidence level of the quantile and of CED.

        Returns
        -------
        Series
            Labelled ``"mean"``, ``"quantile"`` and ``"ced"``.

        Examples
        --------
        >>> mdds = pdrawdown.models.Brownian(0.1, 0.2).simulate(252, n_paths=40_000, seed=0)
        >>> mdds.standard_errors(0.95).round(3).to_dict()
        {'mean': 0.0, 'quantile': 0.001, 'ced': 0.001}
        """
        level, size = check_alpha(alpha), len(self._sorted)
        if min(level, 1 - level) * size < 5:
            raise DrawdownError(
                f"Fewer than 5 of the {size} paths lie beyond alpha={level:g}, which is too few "
                "for a standard error. Raise n_paths, or choose a less extreme alpha."
            )
        # The share of paths below the true quantile is binomial; two deviations either way.
        reach = 2 * math.sqrt(level * (1 - level) / size)
        low, edge, high = self._quantile(np.clip(level + reach * np.arange(-1.0, 2), 0, 1))
        excess = np.maximum(self._sorted - edge, 0)
        errors = {"mean": self._std() / math.sqrt(size), "quantile": (high - low) / 4}
        errors["ced"] = excess.std(ddof=1) / (1 - level) / math.sqrt(size)
        return pd.Series(errors, name="standard_error")

    def describe(self) -> pd.Series:
        """Return the figures of a sample, and the standard errors where the paths suffice.

        Examples
        --------
        >>> mdds = pdrawdown.models.Brownian(0.1, 0.2).simulate(252, n_paths=1000, seed=0)
        >>> mdds.describe().index[-3:].tolist()
        ['mean standard error', '95% standard error', 'ced 95% standard error']
        """
        figures = super().describe()
        if len(self._sorted) >= 100:
            for name, error in zip(("mean", "95%", "ced 95%"), self.standard_errors(0.95)):
                figures[f"{name} standard error"] = error
        return figures

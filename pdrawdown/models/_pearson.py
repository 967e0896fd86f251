"""The Pearson system: one distribution for every possible skew and kurtosis."""

import math
from dataclasses import dataclass

import numpy as np

from .._arguments import check_number
from .._arrays import Floats
from ..errors import DrawdownError
from ._shocks import Shocks, normal_table

# This close to the border between two types, the type on the border is used.
_BORDER = 1e-6


@dataclass(frozen=True)
class Pearson(Shocks):
    """The member of the Pearson system with the given third and fourth moments.

    Parameters
    ----------
    skew : float
    excess_kurtosis : float
        0 for the normal distribution. It must exceed ``skew ** 2 - 2``.

    Examples
    --------
    >>> pdrawdown.models.Pearson(-1.5, 7).type, pdrawdown.models.Pearson(-1, 0).type
    ('IV', 'I')
    """

    skew: float
    excess_kurtosis: float

    def __post_init__(self) -> None:
        least = check_number("skew", self.skew) ** 2 - 2
        if not check_number("excess_kurtosis", self.excess_kurtosis) > least:
            raise DrawdownError(
                f"These moments are impossible: with skew={self.skew:g}, excess_kurtosis must be "
                f"above skew ** 2 - 2 = {least:g}, not {self.excess_kurtosis:g}."
            )

    @property
    def _coefficients(self) -> tuple[float, float, float, float]:
        """(d, c0, c1, c2) in p'/p = -(d x + c1) / (c0 + c1 x + c2 x ** 2), for positive skew."""
        square, kurtosis = self.skew**2, self.excess_kurtosis + 3
        return (
            10 * kurtosis - 12 * square - 18,
            4 * kurtosis - 3 * square,
            abs(self.skew) * (kurtosis + 3),
            2 * kurtosis - 3 * square - 6,
        )

    @property
    def type(self) -> str:
        """The type in Pearson's numbering: "normal", or "I" to "VII"."""
        _, c0, c1, c2 = self._coefficients
        if abs(c2) < _BORDER:
            return "normal" if c1 < 100 * _BORDER else "III"
        if c2 < 0:
            return "I" if c1 else "II"
        criterion = c1**2 / (4 * c0 * c2)
        if abs(criterion - 1) < _BORDER:
            return "V"
        return "VI" if criterion > 1 else "IV" if c1 else "VII"

    def _quantiles(self, tails: Floats) -> Floats:
        rows = self._right_skewed(tails)
        return rows if self.skew >= 0 else -rows[::-1]

    def _right_skewed(self, tails: Floats) -> Floats:
        from scipy import special

        d, c0, c1, c2 = self._coefficients
        kind = self.type
        if kind == "normal":
            return normal_table()
        if kind in ("IV", "VII"):
            return _type_four(d, c0, c1, c2, tails)
        if kind in ("III", "V"):
            shape = 4 / self.skew**2 if kind == "III" else d / c2 - 1
            gamma = np.array(
                [special.gammaincinv(shape, tails), special.gammainccinv(shape, tails)]
            )
            if kind == "III":
                return (gamma - shape) / math.sqrt(shape)
            return ((shape - 1) / gamma[::-1] - 1) * math.sqrt(shape - 2)
        # The density is a product of powers of the distances to the quadratic's two roots.
        stable = -(c1 + math.sqrt(c1**2 - 4 * c0 * c2)) / 2
        near, far = c0 / stable, stable / c2
        a = 1 - (d * near + c1) / (c2 * (near - far))
        b = d / c2 - 1 if kind == "VI" else 2 - d / c2 - a
        low, high = special.betaincinv(a, b, tails), special.betaincinv(b, a, tails)
        if kind == "VI":
            return near + (near - far) * np.array([low / (1 - low), (1 - high) / high])
        return near + (far - near) * np.array([low, 1 - high])


def _type_four(d: float, c0: float, c1: float, c2: float, tails: Floats) -> Floats:
    """Invert type IV, which has no closed form, by integrating inwards from each end."""
    centre = -c1 / (2 * c2)
    width = math.sqrt(c0 / c2 - centre**2)
    # A finite kurtosis leaves less than 1e-30 beyond sinh(18).
    grid = np.linspace(-18, 18, 600_001)
    x = np.sinh(grid)
    angles = np.arctan2(x * width, width**2 - centre * (x - centre))  # Measured from x = 0.
    logs = -d / (2 * c2) * np.log1p((c1 + c2 * x) * x / c0)
    logs -= (d * centre + c1) / (c2 * width) * angles
    density = np.exp(logs - logs.max()) * np.cosh(grid)
    masses = density[1:] + density[:-1]
    rows = []
    for order in (slice(None), slice(None, None, -1)):
        reached = np.maximum(np.cumsum(masses[order]) / masses.sum(), 1e-300)
        rows.append(np.interp(np.log(tails), np.log(reached), grid[order][1:]))
    return np.sinh(rows)

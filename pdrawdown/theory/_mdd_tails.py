"""The distribution function of the maximum drawdown of ``a t + W`` up to time 1.

Up to a depth of 1, the eigenfunction series of Magdon-Ismail, Atiya, Pratap and Abu-Mostafa
(2004) needs five terms. Beyond, it cancels badly, so the Laplace transform in time is inverted
instead, in the variable d = sqrt(a ** 2 + 2 s). On a vertical line through its saddle point
d = x the integrand is a Gaussian, for which the trapezoid rule converges geometrically.
"""

import cmath
import math

import numpy as np

from .._arrays import Floats
from .._compiled import compiled_kernel

_SERIES_TERMS = 5
# With every pole 0.9 or more from the line, the rule's error is exp(-2 pi 0.9 / spacing).
_SPACING = 0.16
_CONTOUR_NODES = 56
# theta cot(theta) = 1 - sum of these times powers of theta ** 2.
_COTANGENT = (1 / 3, 1 / 45, 2 / 945, 1 / 4725, 2 / 93555, 1382 / 638512875)


@compiled_kernel
def mdd_tails(a: float, depths: Floats) -> tuple[Floats, Floats]:
    """Return the chances that the maximum drawdown is at most, and above, each positive depth.

    The path is Brownian motion with drift `a` and volatility 1, up to time 1; any other is a
    rescaling of that. Both chances are given, since 1 less a chance near 1 would lose its digits.
    The helpers below take k = a x and u = 1 / (2 x ** 2), for a depth x.
    """
    below, above = np.empty(len(depths)), np.empty(len(depths))
    for number, x in enumerate(depths):
        k, u = a * x, 0.5 / (x * x)
        if x <= 1:
            rest = 0.0
            for n in range(1, _SERIES_TERMS):
                rest += _term(k, u, n)
            lead = _log_lead(k, u)
            below[number], above[number] = math.exp(lead) + rest, -math.expm1(lead) - rest
        elif x >= abs(a) - 1:  # The line passes to the right of every pole.
            above[number] = _contour(a, x, max(x, abs(a) + 1))
            below[number] = 1 - above[number]
        else:  # It passes to their left, and their residues are 1 and, for a > 0, the lead term.
            lead, rest = _log_lead(k, u) if a > 0 else -math.inf, -_contour(a, x, x)
            below[number], above[number] = math.exp(lead) + rest, -math.expm1(lead) - rest
    return below, above


@compiled_kernel
def _root(k: float, n: int) -> float:
    """Return the root of k tan(theta) = theta between n pi and (n + 1) pi, by Newton's method.

    It is the frequency of term n in the series for P(MDD <= x).
    """
    theta = (n + 0.5) * math.pi
    for _ in range(60):
        step = (theta - n * math.pi - math.atan2(theta, k)) / (1 - k / (k * k + theta * theta))
        theta -= step
        if abs(step) < 1e-13:
            break
    return theta


@compiled_kernel
def _term(k: float, u: float, n: int) -> float:
    """Return term n of the series for P(MDD <= x), given k = a x and u = 1 / (2 x ** 2)."""
    theta = _root(k, n)
    weight = 2 * theta * math.sin(theta) / (theta * theta + k * k - k)
    return weight * math.exp(-k - u * (theta * theta + k * k))


@compiled_kernel
def _log_lead(k: float, u: float) -> float:
    """Return the logarithm of the first and largest term of the series for P(MDD <= x).

    That term has a sine for k = a x below 1, and a hyperbolic sine above. As a logarithm it also
    gives 1 less the term to full precision, which the upper tail needs.
    """
    if k < 0.99:
        term = _term(k, u, 0)
        return math.log(term) if term > 0 else -math.inf
    if k <= 1.01:  # Both forms are 0 / 0 here, so solve for z = theta ** 2 by power series.
        z, slope = 3 * (1 - k), 1 / 3
        for _ in range(5):
            value = slope = 0.0
            for power, coefficient in enumerate(_COTANGENT):
                value += coefficient * z ** (power + 1)
                slope += coefficient * (power + 1) * z**power
            z -= (value - (1 - k)) / slope
        sinc = 1 - z / 6 * (1 - z / 20 * (1 - z / 42 * (1 - z / 72 * (1 - z / 110))))
        return math.log(sinc / slope) - k - u * (z + k * k)
    eta = k
    for _ in range(60):
        step = (eta - k * math.tanh(eta)) / (1 - k * (1 - math.tanh(eta) ** 2))
        eta -= step
        if abs(step) < 1e-13 * eta:
            break
    # In powers of exp(-2 eta), which keeps the digits of 1 - term when that is tiny.
    small = math.exp(-2 * eta)
    k_sech_squared = 4 * k * small / (1 + small) ** 2
    log_weight = 2 * math.log1p(-small) - math.log1p(small) - math.log1p(-k_sech_squared)
    return log_weight - 2 * k * small / (1 + small) - u * k * k_sech_squared


@compiled_kernel
def _contour(a: float, x: float, line: float) -> float:
    """Return P(MDD > x) for a drift `a`, by inverting its Laplace transform numerically.

    The trapezoid rule runs along the vertical line Re d = `line`. If poles lie to the right of that
    line, the caller must add their residues.
    """
    size = math.exp(((line - x) ** 2 - (x + a) ** 2) / 2)
    if size == 0:
        return 0.0
    total = 0.0
    for node in range(_CONTOUR_NODES):
        y = (node + 0.5) * _SPACING
        d = complex(line, y)
        poles = (d - a) * (d + a) * (d - a + (d + a) * cmath.exp(-2 * d * x))
        total += (4 * d * d * cmath.exp(complex(-y * y / 2, y * (line - x))) / poles).real
    return size * total * _SPACING / math.pi

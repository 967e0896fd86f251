import pickle

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, special, stats

from pdrawdown import DrawdownError, DrawdownWarning, models, theory
from pdrawdown.theory import brownian_mdd

EULER = np.euler_gamma


def absolute(mu, sigma, horizon):
    return brownian_mdd(mu, sigma, horizon, compound=False)


def series_cdf(a, x):
    """Sum the eigenfunction series, with enough digits to keep 40 after it has cancelled."""
    digits = 45 + int(abs(a * x) if a > 0 else max(-a * x - a * a / 2, 0) / 2.3)
    with mpmath.workdps(digits):
        k, u = mpmath.mpf(a) * x, 1 / (2 * mpmath.mpf(x) ** 2)
        total = 3 / mpmath.e * mpmath.exp(-u) if k == 1 else 0
        if k > 1:
            eta = mpmath.findroot(lambda t: k * mpmath.tanh(t) / t - 1, (1e-9, k + 1), "anderson")
            weight = 2 * eta * mpmath.sinh(eta) / (eta**2 - k**2 + k)
            total = weight * mpmath.exp(-k - u * (k**2 - eta**2))
        for n in range(int(k >= 1), 10**6):
            theta, step = (n + 0.5) * mpmath.pi, 1
            while abs(step) > mpmath.mpf(10) ** (10 - digits):
                step = (theta - n * mpmath.pi - mpmath.atan2(theta, k)) / (
                    1 - k / (k**2 + theta**2)
                )
                theta -= step
            size = mpmath.exp(-k - u * (theta**2 + k**2))
            total += 2 * theta * mpmath.sin(theta) / (theta**2 + k**2 - k) * size
            if size < 1e-42:
                return total


@pytest.mark.parametrize("a", [-30, -12, -3, -2.01, -1, -1e-6, 0, 0.3, 1, 2.01, 2.5, 4, 12, 30])
@pytest.mark.slow
def test_both_tails_match_a_40_digit_twin(a):
    law = absolute(a, 1, 1)
    depths = list(law.quantile([1e-9, 0.01, 0.3, 0.7, 0.99, 1 - 1e-5, 1 - 1e-8, 1 - 1e-13]))
    seams = [1, 1 + 1e-9, abs(a) - 1.001, abs(a) - 0.999]
    depths += [x for x in seams if 0 < x < depths[-1]]
    if a > 0.1:
        depths += [k / a for k in (0.9899, 0.9901, 1 - 1e-7, 1, 1 + 1e-7, 1.0099, 1.0101)]
    for x in depths:
        expected = series_cdf(a, x)
        assert law.cdf(x) == approx(float(expected), abs=1e-12)
        assert law.sf(x) == approx(float(1 - expected), rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ((0, 1, 1), [1.25331414, 2.24140273, 2.58867201]),
        ((0.1, 0.2, 1), [0.21372062, 0.37988558, 0.44386830]),
        ((-0.1, 0.2, 1), [0.29730129, 0.52540043, 0.59878164]),
        ((0.1, 0.2, 10), [0.50499338, 0.85301008, 1.00561540]),
        ((-0.1, 0.2, 30), [3.39814645, 5.06761183, 5.50824653]),
        ((1, 2**0.5, 100), [5.22459062, 7.53541698, 8.53467589]),
    ],
)
def test_reference_values(parameters, expected):
    law = absolute(*parameters)
    assert [law.mean(), law.quantile(0.95), law.ced(0.95)] == approx(expected, abs=5e-9)


@pytest.mark.parametrize("a", [-3000, -30, -5, 0, 1, 2.2, 5, 30, 3000])
def test_the_law_is_monotone_everywhere_and_quantile_inverts_it(a):
    law = absolute(a, 1, 1)
    grid = np.union1d(np.geomspace(1e-300, 1e300, 2000), np.linspace(-1, abs(a) + 12, 5000))
    cdf = law.cdf([-np.inf, *grid, np.inf])
    assert cdf[0] == 0 and cdf[-1] == 1 and (np.diff(cdf) >= 0).all()
    levels = np.array([1e-12, 0.2, 0.5, 0.95, 1 - 1e-9])
    assert_allclose(law.cdf(law.quantile(levels)), levels, rtol=1e-9)
    assert law.quantile([0, 1]).tolist() == [0, np.inf]


LAWS = [
    brownian_mdd(0.1, 0.2, 10),
    brownian_mdd(-0.3, 0.5, 4),
    absolute(-0.1, 0.2, 30),
    theory.gumbel_mdd(0.1, 0.2, 100),
    theory.conservative_mdd(0.1, 0.2, 10),
    theory.drawdown_at(-0.1, 0.2, 3),
    theory.time_since_peak(0.1, 0.2),
]


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law._title())
def test_every_law_is_consistent(law):
    def over_quantiles(function, start=0):
        nodes, weights = special.roots_legendre(300)
        t = (nodes + 1) / 2  # The substitution flattens both ends.
        p, slope = special.betainc(4, 4, t), stats.beta(4, 4).pdf(t)
        values = law.quantile(np.minimum(start + (1 - start) * p, 1 - 1e-16))
        return weights @ (function(values) * slope) / 2

    mean = over_quantiles(lambda x: x)
    assert [law.mean(), law.ced(0)] == approx([mean, mean], rel=1e-8)
    assert law.std() == approx(over_quantiles(lambda x: (x - mean) ** 2) ** 0.5, rel=1e-7)
    assert law.ced(0.9) == approx(over_quantiles(lambda x: x, 0.9), rel=1e-8)
    assert integrate.quad(law.pdf, *law.quantile([0.2, 0.9]))[0] == approx(0.7, abs=1e-7)
    assert pickle.loads(pickle.dumps(law)).describe()["mean"] == law.mean()


def test_arrays_broadcast_as_in_scipy():
    assert brownian_mdd(0.1, 0.2, 1).cdf(np.full((2, 3), 0.2)).shape == (2, 3)
    laws = brownian_mdd([[0.1], [-0.1]], 0.2, [1, 2, 3])
    assert laws.mean()[1, 2] == brownian_mdd(-0.1, 0.2, 3).mean()
    assert laws.quantile([0.5, 0.6, 0.7])[0, 1] == brownian_mdd(0.1, 0.2, 2).quantile(0.6)
    assert laws.describe().shape[1] == 6


def test_the_three_long_horizon_regimes():
    assert absolute(0.1, 0.2, 1e7).mean() == approx(0.2 * (np.log(1e7 / 2) + EULER), rel=1e-5)
    assert absolute(0, 0.2, 1e4).mean() == approx(0.2 * (np.pi * 1e4 / 2) ** 0.5, rel=1e-10)
    assert absolute(-0.1, 0.2, 1e3).mean() == approx(100 + 0.4, rel=1e-10)


def test_long_horizon_laws():
    levels = np.array([0.9, 0.95, 0.99, 0.9999])
    distances = []
    for horizon in (41, 400, 40_000):
        exact, gumbel = (
            absolute(0.1, 0.2, horizon),
            theory.gumbel_mdd(0.1, 0.2, horizon, compound=False),
        )
        distances.append(np.abs(gumbel.cdf(exact.quantile(levels)) - levels).max())
        safe = theory.conservative_mdd(0.1, 0.2, horizon, compound=False)
        assert (safe.quantile(levels) > exact.quantile(levels)).all()
        assert gumbel.mean() == approx(0.2 * (np.log(horizon / 2) + EULER))
        assert gumbel.mean() == approx(exact.mean(), rel=0.05)
        assert gumbel.quantile(0.95) == approx(exact.quantile(0.95), rel=0.05)
        assert safe.mean() == approx(0.2 * (special.digamma(horizon / 2 + 1) + EULER))
        variance = np.pi**2 / 6 - special.polygamma(1, horizon / 2 + 1)
        assert safe.std() == approx(0.2 * variance**0.5)
    assert distances[0] > distances[1] > distances[2] < 1e-4
    with pytest.warns(DrawdownWarning, match="too short"):
        theory.gumbel_mdd(0.1, 0.2, 5)


def test_relative_depths_over_10_and_100_years():
    assert_allclose(brownian_mdd(0.1, 0.2, [10, 100]).quantile(0.9), [0.5241, 0.7058], atol=5e-5)
    safe = theory.conservative_mdd(0.1, 0.2, [10, 100])
    assert_allclose(safe.quantile(0.9), [0.5389, 0.7085], atol=5e-5)


def test_casatis_power_law():
    mu, sigma, horizon = np.meshgrid([0.04, 0.08], [0.1, 0.18], [0.02, 0.1, 0.4])
    fit = 1.0305 * mu**-0.0431 * sigma**1.0416 * horizon**0.4704
    assert_allclose(absolute(mu, sigma, horizon).mean(), fit, rtol=0.08)


def test_drawdown_at_one_time_and_its_age():
    assert theory.drawdown_at(0, 2, 1, compound=False).sf(3) == approx(2 * stats.norm.sf(1.5))
    long_run = theory.drawdown_at(0.1, 0.2, compound=False)
    assert long_run.sf(0.3) == approx(np.exp(-1.5))
    assert theory.drawdown_at(0.1, 0.2, 1e4, compound=False).mean() == approx(long_run.mean())
    history = models.Brownian(0.1, 0.2).sample(5_000_000, seed=0)[0]
    ages = history.dd.time_under_water() / 252
    law = theory.time_since_peak(0.1, 0.2)
    assert_allclose([(ages <= t).mean() for t in (0.5, 2, 8)], law.cdf([0.5, 2, 8]), atol=0.015)


@pytest.mark.parametrize(
    "shocks", [models.Normal(), models.Pearson(-1.5, 7), models.Pearson(-1, 0)]
)
@pytest.mark.slow
def test_fine_simulation_agrees_with_the_exact_mean(shocks):
    model = models.Brownian(0.1, 0.2, periods_per_year=1, substeps=40_000, shocks=shocks)
    assert model.simulate(1, n_paths=30_000, seed=0).mean() == approx(
        brownian_mdd(0.1, 0.2, 1).mean(), rel=0.01
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: brownian_mdd(0.1, 0, 1), "sigma"),
        (lambda: brownian_mdd(0.1, 0.2, [1, -1]), "horizon"),
        (lambda: brownian_mdd(np.nan, 0.2, 1), "mu"),
        (lambda: theory.gumbel_mdd(0, 0.2, 1), "positive"),
        (lambda: theory.conservative_mdd(-0.1, 0.2, 1), "positive"),
        (lambda: theory.drawdown_at(0, 0.2), "positive"),
        (lambda: theory.time_since_peak(-1, 0.2), "positive"),
    ],
)
def test_impossible_parameters(call, message):
    with pytest.raises(DrawdownError, match=message):
        call()


def test_expected_mdd(returns, compound):
    values = np.log1p(returns) if compound else returns
    law = brownian_mdd(252 * values.mean(), 252**0.5 * values.std(), 2, compound=compound)
    dd = returns.dd(compound=compound)
    assert dd.expected_mdd(504) == approx(law.mean())
    assert dd.expected_mdd() == dd.expected_mdd(len(returns))

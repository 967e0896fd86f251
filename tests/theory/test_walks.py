import pickle

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from pdrawdown import DrawdownError, models
from pdrawdown.theory import adjustment_coefficient, gain_before_drawdown, loss_probability

LOTTERY = [-1] + [0.12] * 10


class TwoSided(stats.rv_continuous):
    """Rate 1 upwards with probability 0.6, else rate 1.5 downwards: the density jumps."""

    def _pdf(self, x):
        return np.where(x >= 0, 0.6 * np.exp(-np.abs(x)), 0.6 * np.exp(-1.5 * np.abs(x)))

    def _ppf(self, p):
        return np.where(p < 0.4, np.log(p / 0.4) / 1.5, -np.log((1 - p) / 0.6))


FAMILIES = {
    "normal": stats.norm(0.1, 1),
    "coin": stats.rv_discrete(values=([-1, 1], [0.4, 0.6])),
    "two-sided": TwoSided()(),
    "exponential": stats.expon(-0.8),
    "lottery": LOTTERY,
}


@pytest.mark.parametrize(("mu", "sigma"), [(0.1, 1), (3e-4, 0.01), (4e5, 1e5)])
def test_normal_steps(mu, sigma):
    a = adjustment_coefficient(stats.norm(mu, sigma))
    odds = stats.norm.cdf(mu / sigma) / stats.norm.sf(mu / sigma)
    assert a == approx(2 * mu / sigma**2, rel=1e-10)
    assert [a * a.d_plus, a * a.d_minus] == approx([np.log(odds)] * 2, rel=1e-8)
    assert pickle.loads(pickle.dumps(a)).d_plus == a.d_plus


def test_known_coefficients():
    found = {name: adjustment_coefficient(steps) for name, steps in FAMILIES.items()}
    coin, two_sided, shifted = found["coin"], found["two-sided"], found["exponential"]
    assert [coin, coin.d_plus, coin.d_minus] == approx([np.log(1.5), 1, 1])
    assert two_sided == approx(0.6 * 1.5 - 0.4, rel=1e-10)
    assert two_sided.d_minus == approx(np.log(1.5) / 0.5)
    assert np.log1p(shifted) / shifted == approx(0.8, rel=1e-10) == shifted.d_plus
    assert found["lottery"] == approx(0.318157, abs=5e-7)
    assert gain_before_drawdown(FAMILIES["normal"], 3) == approx((4.111, 7.538), abs=5e-4)
    claims = optimize.brentq(lambda a: 0.7 * a + 1.1 * np.expm1(-a), 0.01, 9)
    assert adjustment_coefficient(stats.poisson(1.1, loc=-0.7)) == approx(claims)
    scaled = optimize.brentq(lambda a: 0.3 * a - 0.5 * np.log1p(a), 0.01, 9)
    assert adjustment_coefficient(stats.gamma(0.5, loc=-0.3)) == approx(scaled, rel=1e-6)


@pytest.mark.parametrize("steps", FAMILIES.values(), ids=FAMILIES)
@pytest.mark.slow
def test_simulated_walks_lie_inside_the_bounds(steps):
    rng, count = np.random.default_rng(0), 20_000
    level, high, lowest, stopped = *np.zeros((3, count)), np.zeros(count, bool)
    for _ in range(1500):
        level += rng.choice(steps, count) if steps is LOTTERY else steps.ppf(rng.random(count))
        high = np.where(stopped, high, np.maximum(high, level))
        stopped |= high - level >= 3
        lowest = np.minimum(lowest, level)
    assert stopped.mean() > 0.995
    lower, upper = gain_before_drawdown(steps, 3)
    assert lower <= high.mean() <= upper
    lower, upper = loss_probability(steps, 2.5)
    noise = 3 * (upper / count) ** 0.5  # The lower bound is met exactly by exponential losses.
    assert lower - noise <= (lowest < -2.5).mean() <= upper


@given(st.lists(st.integers(-6, 9), min_size=2, max_size=12), st.sampled_from([0.5, 3, 20]))
def test_sample_overshoots_match_their_twin(values, depth):
    steps = np.array(values, dtype=float)
    assume(steps.min() < 0 < steps.mean())
    a = adjustment_coefficient(steps)
    assert np.exp(-a * steps).mean() == approx(1, abs=1e-12)
    levels = np.arange(1e-9, depth, 0.5)
    up = [-np.log(np.exp(-a * (steps[steps >= x] - x)).mean()) for x in levels if x < steps.max()]
    down = [np.log(np.exp(-a * (x + steps[steps < -x])).mean()) for x in levels if -x > steps.min()]
    upper = np.expm1(a * depth + max(up) + max(down)) / a
    assert gain_before_drawdown(steps, depth).upper == approx(upper, rel=1e-7)


def test_a_heavy_right_tail_keeps_the_gain_finite():
    steps = stats.lognorm(1, loc=-1.2)
    assert adjustment_coefficient(steps).d_plus == np.inf
    assert gain_before_drawdown(steps, 2).upper < 100


def test_brownian_motion_has_an_exact_exponential_gain():
    motion = models.Brownian(0.1, 0.2)
    law = gain_before_drawdown(motion, 0.3)
    assert [law.mean(), law.std(), law.lower, law.upper] == approx([np.expm1(1.5) / 5] * 4)
    assert loss_probability(motion, 0.3) == approx((np.exp(-1.5),) * 2)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([1, -1], "must be positive"),
        (stats.norm(0, 1), "must be positive"),
        (stats.norm(-0.1, 1), "must be positive"),
        ([1, 2, 0], "no loss"),
        (stats.expon(), "no loss"),
        (stats.t(5, 0.1), "too heavy"),
        (stats.t(300, 0.1), "too heavy"),
        (stats.norminvgauss(1, 0, loc=3), "too heavy"),
        (stats.t, "frozen"),
        ([1, np.nan], "nan"),
    ],
)
def test_steps_without_a_coefficient(steps, message):
    with pytest.raises(DrawdownError, match=message):
        adjustment_coefficient(steps)


def test_accessor_methods(returns, panel):
    logs = np.log1p(returns)
    assert np.exp(-logs / returns.dd.riskiness()).mean() == approx(1, abs=1e-14)
    found, depth = returns.dd.stop_loss(0.2), -np.log(0.8)
    assert found.tolist() == approx(
        [*gain_before_drawdown(logs, depth), *loss_probability(logs, depth)]
    )
    assert found.index[0] == "gain_in_log_return_lower"
    assert returns.dd(kind="pnl").stop_loss(0.2).index[1] == "gain_in_money_upper"
    with pytest.raises(DrawdownError, match="'b'.*positive"):
        (panel - panel.mean() + [1e-3, -1e-3, 1e-3]).dd.riskiness()

import pickle
from dataclasses import replace

import numpy as np
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

from pdrawdown import DrawdownError, DrawdownWarning
from pdrawdown.models import Bootstrap, Brownian, Garch, SkewT, StochasticVolatility, StudentT

from ..twins import mdd_of_paths

GJR = Garch(c=3e-4, phi=0.1, omega=2e-6, alpha=0.03, gamma=0.1, beta=0.9, shocks=SkewT(7, -0.2))
MODELS = [
    Brownian(0.1, 0.2),
    GJR,
    StochasticVolatility(0.05, 5, -1.6, 1, rho=-0.6),
    StochasticVolatility(0.05, 2, 0.04, 0.8, rho=-0.6, form="cir"),
    Bootstrap(np.random.default_rng(0).normal(0, 0.01, 500), 5),
]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_simulate_bands_and_sample_follow_the_same_paths(model, compound):
    options = {"n_paths": 5000, "seed": 1, "compound": compound}
    returns = model.sample(30, **options)
    running = mdd_of_paths((np.log1p(returns) if compound else returns).to_numpy().T)
    running = -np.expm1(-running) if compound else running
    copy = pickle.loads(pickle.dumps(model))
    assert_allclose(copy.simulate(30, **options).samples, running[:, -1], atol=1e-13)
    bands = model.bands(30, levels=[0.7, 0.975], **options)
    assert bands.columns.tolist() == ["mean", "70%", "97.5%"]
    assert_allclose(bands["mean"], running.mean(axis=0))
    exact = np.quantile(running, [0.7, 0.975], axis=0, method="inverted_cdf").T
    assert_allclose(bands.iloc[:, 1:], exact, rtol=2**-8)
    assert repr(copy) == repr(model) and len(model.params)


def test_binning_error_is_far_below_the_monte_carlo_error():
    law, bands = GJR.simulate(20, n_paths=10**6, seed=0), GJR.bands(20, n_paths=10**6, seed=0)
    for level in (0.95, 0.99):
        error = abs(bands.loc[20, f"{level:.0%}"] - law.quantile(level))
        assert error < law.standard_errors(level)["quantile"] / 3


def test_garch_recursion_matches_its_twin():
    model = replace(GJR, next_variance=4e-4, last_return=-0.02)
    unit = Brownian(0, 1, periods_per_year=1, shocks=GJR.shocks)
    variance, last, expected = 4e-4, -0.02, []
    for shock in unit.sample(5000, seed=2, compound=False)[0]:
        error = variance**0.5 * shock
        last = 3e-4 + 0.1 * (last - 3e-4) + error
        variance = 2e-6 + (0.03 + 0.1 * (error < 0)) * error**2 + 0.9 * variance
        expected.append(last)
    assert_allclose(model.sample(5000, seed=2, compound=False)[0], expected, atol=1e-15)


def test_the_same_law_as_archs_simulator(returns):
    peer = arch_model(100 * np.log1p(returns), mean="AR", lags=1, o=1, dist="skewt")
    result = peer.fit(disp="off")
    draws = type(peer.distribution)(seed=0).simulate(result.params[-2:])
    paths = result.forecast(horizon=40, method="simulation", simulations=20_000, rng=draws)
    theirs = -np.expm1(-mdd_of_paths(paths.simulations.values[-1] / 100)[:, -1])
    ours = returns.dd.fit(result, scale=100).simulate(40, seed=0).samples
    assert stats.ks_2samp(ours, theirs).pvalue > 0.01


@pytest.mark.parametrize(("phi", "expected"), [(-0.3, 0.131), (0, 0.165), (0.3, 0.223)])
def test_serial_correlation(phi, expected):
    model = Garch.from_annual(0.08, 0.2, alpha=0.0897, beta=0.9061, phi=phi, periods_per_year=260)
    assert model.simulate(260, seed=0).mean() == approx(expected, abs=0.0015)


@pytest.mark.parametrize(("speed", "least", "most"), [(200, 0.98, 1.0), (1, 0.925, 0.955)])
@pytest.mark.slow
def test_fast_reversion_nears_brownian_motion(speed, least, most):
    model = StochasticVolatility(0, speed, -1.8, 0.4 * (2 * speed) ** 0.5, periods_per_year=10**4)
    assert model.effective_volatility == approx(np.exp(-1.8 + 0.16))
    mean = model.simulate(10**4, n_paths=20_000, seed=0, compound=False).mean()
    assert least < mean / (model.effective_volatility * (np.pi / 2) ** 0.5) < most


@pytest.mark.parametrize("model", MODELS[2:4], ids=["exp-ou", "cir"])
def test_stochastic_volatility_has_its_variance_and_leverage(model):
    moves = model.sample(60, n_paths=50_000, seed=0, compound=False).to_numpy()
    assert moves.std() * 252**0.5 == approx(model.effective_volatility, rel=0.015)
    assert np.corrcoef(moves[:30].sum(axis=0), np.abs(moves[30:]).sum(axis=0))[0, 1] < -0.1
    stressed = replace(model, volatility=0.6).sample(1, n_paths=50_000, seed=0, compound=False)
    assert stressed.to_numpy().std() * 252**0.5 == approx(0.6, rel=0.01)


def test_bootstrap_blocks_have_their_mean_length():
    places = Bootstrap(np.arange(1000), 8).sample(400, n_paths=500, seed=0, compound=False)
    assert (places.diff().iloc[1:] % 1000 != 1).mean(axis=None) == approx(1 / 8, rel=0.02)
    assert places.mean(axis=None) == approx(499.5, rel=0.02)


def test_substeps_refine_the_path_but_not_the_periods():
    coarse, fine = (Brownian(0.1, 0.2, periods_per_year=12, substeps=n) for n in (1, 20))
    assert fine.simulate(12, seed=0).mean() > coarse.simulate(12, seed=0).mean() + 0.03
    moves = fine.sample(12, n_paths=20_000, seed=0, compound=False).sum()
    assert [moves.mean(), moves.std()] == approx([0.1, 0.2], abs=0.004)


def test_standard_errors_match_the_scatter_between_seeds():
    laws = [GJR.simulate(10, n_paths=4000, seed=seed) for seed in range(200)]
    scatter = np.std([[law.mean(), law.quantile(0.95), law.ced(0.95)] for law in laws], axis=0)
    assert_allclose(np.mean([law.standard_errors() for law in laws], axis=0), scatter, rtol=0.15)


def test_the_drawdown_under_way_counts():
    returns = GJR.sample(15, n_paths=50, seed=0)
    returns.loc[0] = -0.1
    found = GJR.simulate(15, n_paths=50, seed=0, current_drawdown=0.1).samples
    assert_allclose(found, returns.sort_index().dd.mdd())


def test_seeds():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    means = [GJR.simulate(5, n_paths=99, seed=seed).mean() for seed in (0, 0, 1, None, None)]
    assert means[0] == means[1] and len(set(means)) == 4
    first, second = np.random.default_rng(5), np.random.default_rng(5)
    means = [GJR.simulate(5, n_paths=99, seed=rng).mean() for rng in (first, second, first)]
    assert means[0] == means[1] != means[2]
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


def test_persistence_of_one():
    with pytest.warns(DrawdownWarning, match="persistence"):
        model = Garch(omega=1e-6, alpha=0.1, beta=0.9 + 1e-8, next_variance=1e-4)
    assert 0 < model.simulate(10, n_paths=100, seed=0).mean() < 1
    with pytest.raises(DrawdownError, match="long_run"):
        model.bands(10, start="long_run")
    with pytest.warns(DrawdownWarning, match="persistence"):
        explosive = Garch(omega=1e-6, alpha=2, beta=2, next_variance=1e-4)
    with pytest.raises(DrawdownError, match="exploded"):
        explosive.simulate(2000, n_paths=10, seed=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Brownian(0.1, 0), "sigma"),
        (lambda: Brownian(0.1, 0.2, shocks=StudentT), "shocks"),
        (lambda: Garch(omega=1e-6, alpha=-0.1, beta=0.9), "alpha"),
        (lambda: Garch(omega=1e-6, alpha=0.1, beta=0.8, phi=1), "phi"),
        (lambda: Garch.from_annual(0, 0.2, alpha=0.1, beta=0.9), "persistence"),
        (lambda: StochasticVolatility(0, 1, -1.6, 1, form="cir"), "level"),
        (lambda: GJR.simulate(0), "horizon"),
        (lambda: GJR.simulate(10, seed=1.5), "seed"),
        (lambda: GJR.bands(10, levels=(95, 99)), "pass 0.95"),
        (lambda: GJR.simulate(10, n_paths=10**10), "limit of 50,000,000"),
        (lambda: GJR.simulate(10**6, n_paths=10**6), "limit"),
        (lambda: GJR.bands(10**5, n_paths=10), "limit of 20,000"),
        (lambda: GJR.sample(2000, n_paths=10**6), "limit of 200,000,000"),
    ],
)
def test_impossible_requests(call, message):
    with pytest.raises(DrawdownError, match=message):
        call()

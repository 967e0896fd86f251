import numpy as np
import pytest
from arch.univariate import SkewStudent
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats

from pdrawdown import DrawdownError
from pdrawdown.models import Empirical, Normal, Pearson, SkewT, StudentT
from pdrawdown.models._shocks import TAILS


def moments(shocks):
    """Return the mean, variance, skew and excess kurtosis of the table, read as the loop does."""
    fine = np.interp(np.arange(0.125, len(TAILS) - 1, 0.25), np.arange(len(TAILS)), TAILS)
    weights = np.tile(np.repeat(np.diff(TAILS) / 4, 4), 2)
    values = np.concatenate([np.interp(fine, TAILS, row) for row in shocks._table])
    return [weights @ values**power - 3 * (power == 4) for power in (1, 2, 3, 4)]


@pytest.mark.parametrize(
    ("skew", "kurtosis", "kind"),
    [
        (0, 0, "normal"),
        (-1, 0, "I"),
        (0.5, -1.2, "I"),
        (0.02, 0, "I"),
        (0, -1, "II"),
        (1, 1.5, "III"),
        (-2, 6, "III"),
        (-1.5, 7, "IV"),
        (0.01, 0.01, "IV"),
        (0.5, 4, "IV"),
        (4 * 18**0.5 / 17, 534 / 272, "V"),
        (-1, 1.97, "VI"),
        (-1, 1.98, "IV"),
        (1, 1.5001, "VI"),
        (-2, 8, "VI"),
        (0, 3, "VII"),
    ],
)
def test_the_whole_pearson_system_has_its_moments(skew, kurtosis, kind):
    shocks = Pearson(skew, kurtosis)
    assert shocks.type == kind
    assert moments(shocks) == approx([0, 1, skew, kurtosis], rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("nu", [2.5, 5, 300])
def test_t_tables_are_exact_to_the_last_draw(nu):
    lower = StudentT(nu)._table[0] / np.sqrt(1 - 2 / nu)
    assert TAILS[0] == 2.0**-54
    assert_allclose(stats.t(nu).cdf(lower), TAILS, rtol=1e-8)


@pytest.mark.parametrize("skew", [-0.4, 0.2])
def test_skew_t_is_archs(skew):
    shocks, peer, some = SkewT(6, skew), SkewStudent(), TAILS[TAILS > 1e-7][::37]
    assert_allclose(
        shocks._quantiles(some), [peer.ppf(p, [6, skew]) for p in (some, 1 - some)], 1e-7
    )
    assert moments(shocks)[:2] == approx([0, 1], abs=1e-4)
    assert shocks._downside == approx(peer.partial_moment(2, 0, [6, skew]), abs=1e-4)


@pytest.mark.parametrize("shocks", [Normal(), StudentT(3), SkewT(5, -0.3), Pearson(-1.5, 7)])
def test_draws_match_their_twin(shocks):
    uniforms = np.random.Generator(np.random.SFC64(np.random.SeedSequence(3))).random(20_000)
    lower, upper = shocks._quantiles(np.minimum(uniforms, 1 - uniforms))
    if isinstance(shocks, Normal):
        lower = upper = stats.norm.ppf(uniforms)
    expected = np.where(uniforms < 0.5, lower, upper)
    assert_allclose(shocks.sample(20_000, seed=3), expected, rtol=1e-5, atol=1e-5)


def test_empirical_shocks_resample_evenly():
    values, counts = np.unique(Empirical([1, 2, 6]).sample(90_000, seed=0), return_counts=True)
    assert_allclose(values, stats.zscore([1, 2, 6]))
    assert stats.chisquare(counts).pvalue > 0.01


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: StudentT(2), "above 2"),
        (lambda: SkewT(5, -1), "between -1 and 1"),
        (lambda: Pearson(2, 2), "impossible"),
        (lambda: Empirical([1, 1]), "constant"),
        (lambda: Empirical([1, np.nan]), "nan at position 1"),
    ],
)
def test_impossible_shocks(build, message):
    with pytest.raises(DrawdownError, match=message):
        build()

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import integrate, stats

from pdrawdown import DrawdownError


def law_of(losses):
    return pd.Series(-np.asarray(losses)).dd(kind="pnl").mdd_distribution(1)


def test_a_small_sample_by_hand():
    law = law_of([3, 1, 2, 2])
    assert law.samples.tolist() == [3, 1, 2, 2]
    assert law.quantile([0, 0.25, 0.26, 0.75, 1]).tolist() == [1, 1, 2, 2, 3]
    assert law.cdf([0.5, 2, np.inf]).tolist() == [0, 0.75, 1]
    assert (law.sf(2), law.mean(), law.ced(0.5)) == (0.25, 2, 2.5)
    assert law.std() == approx(np.std([3, 1, 2, 2], ddof=1))
    assert pickle.loads(pickle.dumps(law)).describe().equals(law.describe())


def test_the_density_integrates_to_one_and_is_near_the_truth():
    law = law_of(stats.gamma(4).rvs(50_000, random_state=0))
    grid = np.linspace(0, 25, 500)
    assert integrate.trapezoid(law.pdf(grid), grid) == approx(1, abs=1e-4)
    assert_allclose(law.pdf(grid), stats.gamma(4).pdf(grid), atol=0.01)
    assert law.pdf(-1) == 0


@pytest.mark.parametrize("xi", [-0.2, 0.0, 0.3])
def test_gev_recovers_its_parameters_with_the_usual_sign(xi):
    truth = stats.genextreme(-xi, 5e5, 1e5)
    gev = law_of(truth.ppf((np.arange(4000) + 0.5) / 4000)).fit_gev()
    assert (gev.location, gev.scale) == approx((5e5, 1e5), rel=2e-3)
    assert gev.shape == approx(xi, abs=2e-3)
    assert gev.goodness_of_fit["ks_statistic"] < 2e-3
    assert gev.cdf(gev.quantile(0.9)) == approx(0.9)
    assert gev.ced(0.95) == approx(integrate.quad(gev.quantile, 0.95, 1)[0] / 0.05, rel=1e-6)
    assert gev.ced(0) == approx(gev.mean(), rel=1e-6)


def test_refusals():
    flat = law_of([1.0] * 50)
    with pytest.raises(DrawdownError, match="distinct"):
        flat.fit_gev()
    with pytest.raises(DrawdownError, match="no density"):
        flat.pdf(1)
    with pytest.raises(DrawdownError, match="pass 0.95"):
        flat.quantile([0.5, 95])
    with pytest.raises(DrawdownError, match="x must be a number"):
        flat.cdf(np.nan)

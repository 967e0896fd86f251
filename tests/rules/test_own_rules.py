"""A user's rule means what Python says, however much work it is given."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pdrawdown import DrawdownWarning
from pdrawdown.rules import Ladder, Rule

HALVINGS = {0.05 * step: 0.5**step for step in range(1, 20)}


class Halves(Rule):
    step = 0.05

    def exposure(self, account):
        return 2 ** -int(account.drawdown / self.step)


class HalvesAsAdvised(Rule):
    def exposure(self, account):
        return 2.0 ** -int(account.drawdown / 0.05)


class HalvesInACrash(Rule):
    def exposure(self, account):
        return 2 ** -int(account.drawdown >= 0.6)


class Overflows(Rule):
    def exposure(self, account):
        return 0.5 if 10 ** int(account.drawdown * 100) >= 1e20 else 1.0


class ReadsByLabel(Rule):
    sizes = pd.Series([0.5, 1.0], [1, 0])

    def exposure(self, account):
        return self.sizes[int(account.drawdown >= 0.05)]


class RepeatsATuple(Rule):
    sizes = (1.0, 0.5)

    def exposure(self, account):
        return (self.sizes * 2)[int(account.drawdown >= 0.05)]


class JoinsLists(Rule):
    def __init__(self):
        self.calm, self.falling = [1.0], [0.5]

    def exposure(self, account):
        return (self.calm + self.falling)[-int(account.drawdown >= 0.05)]


class CountsBreaches(Rule):
    def exposure(self, account):
        return 1 - 0.25 * ((account.drawdown >= 0.05) + (account.drawdown >= 0.1))


class DividesByTheDepth(Rule):
    def exposure(self, account):
        return min(0.05 / account.drawdown, 1.0)


@pytest.fixture
def forecast(returns, monkeypatch):
    monkeypatch.setattr("pdrawdown.rules._loop.WORTH_COMPILING", 0)
    return returns.dd.forecast(125, n_paths=100, seed=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "rungs"),
    [
        (Halves, HALVINGS),
        (HalvesInACrash, {0.6: 0.5}),
        (Overflows, {0.2: 0.5}),
        (ReadsByLabel, {0.05: 0.5}),
        (RepeatsATuple, {0.05: 0.5}),
        (JoinsLists, {0.05: 0.5}),
    ],
)
def test_a_rule_that_compiling_would_change_runs_as_python(forecast, kind, rungs):
    with pytest.warns(DrawdownWarning, match="plain Python"):
        assert_allclose(forecast.control(kind()), forecast.control(Ladder(rungs)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "rungs"), [(HalvesAsAdvised, HALVINGS), (CountsBreaches, {0.05: 0.75, 0.1: 0.5})]
)
def test_a_faithful_rule_compiles_without_a_word(forecast, kind, rungs):
    assert_allclose(forecast.control(kind()), forecast.control(Ladder(rungs)))


@pytest.mark.slow
def test_the_trial_is_in_the_unit_of_the_data(returns):
    forecast = (1e6 * returns).dd(kind="pnl").forecast(125, n_paths=1600, seed=0)
    rule, ladder = Halves(), Ladder({1e6 * depth: size for depth, size in HALVINGS.items()})
    rule.step = 50_000
    with pytest.warns(DrawdownWarning, match="plain Python"):
        assert_allclose(forecast.control(rule), forecast.control(ladder))


@pytest.mark.parametrize(
    ("kind", "rungs"), [(Halves, HALVINGS), (CountsBreaches, {0.05: 0.75, 0.1: 0.5})]
)
def test_a_history_of_any_length_runs_as_python(returns, monkeypatch, kind, rungs):
    expected = returns.dd.control(Ladder(rungs)).exposure
    monkeypatch.setattr("pdrawdown.rules._loop.WORTH_COMPILING", 0)
    assert_allclose(returns.dd.control(kind()).exposure, expected)


def test_dividing_by_a_depth_of_zero_gives_infinity():
    with np.errstate(divide="ignore"):
        result = pd.Series([-0.1, 0.0]).dd.control(DividesByTheDepth())
    assert_allclose(result.exposure, [1, 0.5])

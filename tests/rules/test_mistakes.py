"""Limits in the wrong unit, and rules of one's own that cannot work."""

import numpy as np
import pandas as pd
import pytest

from pdrawdown import DrawdownError, DrawdownWarning
from pdrawdown.rules import Rule, Stop

DAYS = pd.bdate_range("2020", periods=200)
RETURNS = pd.Series(np.random.default_rng(0).normal(0, 0.01, 200), DAYS)


class KeepsAFlag(Rule):
    def exposure(self, account):
        self.out = account.drawdown > 0.05
        return 1.0 - self.out


class KeepsAList(Rule):
    def __init__(self):
        self.seen = []

    def exposure(self, account):
        self.seen.append(account.drawdown)
        return 1.0


class RemembersOneNumber(Rule):
    def remember(self, account):
        return account.drawdown

    def exposure(self, account):
        return 1.0


@pytest.mark.parametrize("kind", [KeepsAFlag, KeepsAList])
def test_a_rule_that_keeps_state_in_itself_is_refused(kind):
    with pytest.raises(DrawdownError, match="account.memory"):
        RETURNS.dd.control(kind())


def test_a_memory_of_another_size_is_refused():
    with pytest.raises(DrawdownError, match="three numbers"):
        RETURNS.dd.control(RemembersOneNumber())


def test_limits_in_another_unit_warn():
    money, paths = (1000 * RETURNS).dd(kind="pnl"), {"horizon": 5, "n_paths": 100, "seed": 0}
    with pytest.warns(DrawdownWarning, match="For 8%, pass target=0.08"):
        RETURNS.dd.forecast(**paths).race(target=8, floor=0.1)
    with pytest.warns(DrawdownWarning, match="as money"):
        money.forecast(**paths).race(target=0.1, drawdown=0.05)
    with pytest.warns(DrawdownWarning, match="For 10%, pass depth=0.1"):
        RETURNS.dd(compound=False).control(Stop(10))
    with pytest.warns(DrawdownWarning, match="For a line at 47500, pass floor=2500"):
        pd.Series([50_000, 47_000]).dd(kind="levels").stop_time(floor=47_500)

"""The rules and their account as plain Python on wealth, written from their definitions."""

import numpy as np

from pdrawdown.rules import Floor, Ladder, Stop


def depth_of(levels, unit):
    return 1 - levels[-1] / max(levels) if unit == "relative" else max(levels) - levels[-1]


def twin(returns, rule, unit="relative", cost=0, cash=0, borrow=0, delay=0, past=(), year=252):
    """Return the account's returns and exposures. The rates are by period."""
    own, unmanaged, entry, back_at = [1.0], [1.0], 0, None
    decisions, earned, exposures, held = [], [], [], 0.0
    for t, step in enumerate(returns):
        if isinstance(rule, Ladder):
            depth = depth_of(own if rule.watch == "account" else unmanaged, unit)
            decision = [1, *(exposure for rung, exposure in rule.rungs if depth >= rung)][-1]
        elif isinstance(rule, Stop):
            if back_at == t:
                entry, back_at = t, None
            if back_at is None and depth_of(own[entry:], unit) >= rule.depth:
                back_at = t + (rule.wait or np.inf)
            decision = float(back_at is None)
        elif isinstance(rule, Floor):
            depth = depth_of(own, unit)
            cushion = (
                1 - (1 - rule.depth) / (1 - depth) if unit == "relative" else rule.depth - depth
            )
            decision = np.clip(rule.multiple * cushion, 0, rule.cap)
        elif isinstance(rule, float):
            decision = rule
        elif len(seen := np.array([*past, *returns[:t]])) < rule.halflife:
            decision = min(1, rule.cap)
        else:
            variance = np.average(
                seen[::-1] ** 2, weights=0.5 ** (np.arange(len(seen)) / rule.halflife)
            )
            decision = min(rule.volatility / np.sqrt(year * variance), rule.cap)
        decisions.append(decision)
        exposure = decisions[max(t - delay, 0)]
        gross = exposure * step + (1 - exposure) * (borrow if exposure > 1 else cash)
        earned.append(gross - cost * abs(exposure - held))
        exposures.append(exposure)
        held = exposure if unit == "money" else exposure * (1 + step) / (1 + gross)
        for levels, move in ((own, earned[-1]), (unmanaged, step)):
            levels.append(levels[-1] * (1 + move) if unit == "relative" else levels[-1] + move)
    return np.array(earned), np.array(exposures)

"""A rule on simulated paths, beside the unmanaged paths and a constant position."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import check_interest, check_limit, is_number, needs_wealth
from .._arrays import Flags, Floats
from .._tails import tail_mean
from .._time.cadence import Cadence
from .._units import Unit
from .._warn import warn
from ..errors import DrawdownError
from ..rules._accounts import Accounts, Runner, Totals, check_rule, check_terms, unknown_year
from ..rules._interface import Rule
from ..rules._standard import Constant
from ._engine import CHUNK, Simulation

# A gain this many times as far from the median as one in a hundred has run away. Such gains are
# kept if they move no mean by more than this share of that distance.
_RUNAWAY, _HARMLESS = 10, 0.01
_MOST_WAITING = 50_000_000  # Delayed decisions, which each thread keeps for its chunk of paths.


def control_table(
    paths: Simulation,
    rule: Rule,
    unit: Unit,
    cadence: Cadence,
    past: Floats,
    cost: Any,
    rates: tuple[Any, Any],
    delay: Any,
) -> pd.DataFrame:
    """Return the figures at the horizon of three fresh accounts. The rule has seen `past`.

    The paths run twice, since the constant position is the rule's mean exposure over all of them.
    """
    cash, borrow = rates
    check_rule(rule, unit, past)
    rule, periods_per_year = rule._in_periods(cadence), cadence.periods_per_year
    terms = check_terms(rule, cost, delay, unit, periods_per_year)
    earned = _rate_by_period("cash", cash, unit, periods_per_year)
    paid = earned if borrow is None else _rate_by_period("borrow", borrow, unit, periods_per_year)
    waiting = min(terms.delay, paths.horizon) * min(paths.n_paths, CHUNK)
    check_limit(f"delay x n_paths (counting at most {CHUNK:,} paths)", waiting, _MOST_WAITING)
    size = paths.horizon, paths.n_paths
    (controlled,) = _follow(paths, [Runner(rule, terms, *size, past)], earned, paid)
    rivals = [
        Runner(Constant(1.0), terms._replace(cost=0.0, delay=0), *size),
        Runner(Constant(float(controlled.exposure.mean())), terms._replace(delay=0), *size),
    ]
    unmanaged, constant = _follow(paths, rivals, earned, paid)
    accounts = {"unmanaged": unmanaged, "controlled": controlled, "constant": constant}
    counts = {name: np.count_nonzero(each.ruins) for name, each in accounts.items()}
    if ruined := [f"the {name} account on {count:,}" for name, count in counts.items() if count]:
        warn(
            "ruin",
            f"Of {paths.n_paths:,} paths, more than everything is lost by {' and '.join(ruined)}. "
            "That counts as ruin, a return of -100%.",
            "To see the whole loss, pass compound=False.",
        )
    sound = _sound_paths(np.array([each.gain for each in accounts.values()]))
    figures = {name: _figures(each, sound) for name, each in accounts.items()}
    return pd.DataFrame.from_dict(figures, orient="index")


def _rate_by_period(name: str, rate: Any, unit: Unit, periods_per_year: float | None) -> float:
    if not is_number(rate):
        raise DrawdownError(
            f"In a forecast, {name} must be one annual rate, such as 0.03, not a "
            f"{type(rate).__name__}: its periods lie ahead."
        )
    if not check_interest(name, rate, unit == "money"):
        return 0.0
    if unit == "money":
        raise needs_wealth(f"{name} is a rate on wealth")
    if periods_per_year is None:
        raise unknown_year(name)
    return (1 + float(rate)) ** (1 / periods_per_year) - 1


def _follow(paths: Simulation, runners: Sequence[Runner], cash: float, loan: float) -> list[Totals]:
    """Run each rule on the same paths."""
    rates = np.full(paths.horizon, cash), np.full(paths.horizon, loan)

    def follow_chunk(chunk: int) -> Floats:
        followers: list[Accounts] = []
        for first, increments in paths.increments(chunk):
            followers = followers or [runner.open(increments.shape[1]) for runner in runners]
            returns = np.expm1(increments) if paths.relative else increments
            for accounts in followers:
                accounts.advance(returns, *(each[first:] for each in rates))
        return np.array([accounts.totals() for accounts in followers])

    return [Totals(*rows) for rows in paths.by_path(follow_chunk)]


def _sound_paths(gains: Floats) -> Flags:
    """Flag the paths that count in the mean returns. `gains` has a row for each account.

    With fat tails a mean gain need not exist, and a sample's is then that of its wildest path.
    """
    distances = np.abs(gains - np.median(gains, axis=1, keepdims=True))
    rank = min(max(gains.shape[1] // 100, 5), gains.shape[1] // 2 + 1)
    rare = np.partition(distances, -rank)[:, -rank]
    rare = np.maximum(rare, rare[0])  # A stop that fires early must not make all gains look wild.
    sound = (distances <= _RUNAWAY * rare[:, np.newaxis]).all(axis=0)
    if (np.abs(gains.mean(axis=1) - gains[:, sound].mean(axis=1)) <= _HARMLESS * rare).all():
        return np.ones_like(sound)
    warn(
        "runaway_paths",
        f"The mean returns leave out {np.count_nonzero(~sound):,} of the {len(sound):,} paths, "
        "whose gains ran away and would swamp the rest.",
        "Go by the median returns.",
    )
    return sound


def _figures(totals: Totals, sound: Flags) -> dict[str, float]:
    return {
        "mean_return": float(totals.gain[sound].mean()),
        "median_return": float(np.median(totals.gain)),
        "mean_mdd": float(totals.mdd.mean()),
        "ced": tail_mean(totals.mdd, 0.95),
        "stopped": float(np.mean(totals.periods_out > 0)),
    }

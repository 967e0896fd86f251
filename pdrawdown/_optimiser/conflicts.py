"""Why a mandate cannot be met: the fewest conditions that conflict, and what can be reached."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import partial
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._warn import show
from ..errors import InfeasibleError
from .goals import Goal, LeastGross, LeastRisk, LeastTurnover, MostOf
from .mandate import Group, Limit, Mandate
from .risk import PortfolioRisk
from .solver import solve


class _Condition(NamedTuple):
    """A part of a mandate: its name, how to drop it, and what is possible without it."""

    label: str
    drop: Callable[[Mandate], Mandate]
    reach: Callable[[Mandate], str] | None = None


def _spell_total(mandate: Mandate) -> str:
    low, high = mandate.total
    return f"{low:g}" if low == high else f"between {low:g} and {high:g}"


def sum_out_of_reach(mandate: Mandate) -> InfeasibleError | None:
    """Return the error for bounds within which the weights cannot reach their total."""
    least, most, rounding = mandate.lower.sum(), mandate.upper.sum(), 1e-12 * mandate.likely_unit()
    if least <= mandate.total.highest + rounding and most >= mandate.total.lowest - rounding:
        return None
    return InfeasibleError(
        f"The weights must sum to {_spell_total(mandate)}, but within the bounds their sum can "
        f"only reach from {least:g} to {most:g}.",
        "Widen the bounds.",
    )


def conflict(risk: PortfolioRisk, mandate: Mandate) -> InfeasibleError:
    """Return the error for a mandate that no weights meet."""
    if error := sum_out_of_reach(mandate):
        return error
    conflicting, core = [], mandate
    for condition in _conditions(risk, mandate):
        if _can_be_met(risk, condition.drop(core)):
            conflicting.append(condition)
        else:
            core = condition.drop(core)
    reached = []
    for each in conflicting:
        if each.reach:  # Under the whole mandate if that can be, so that the figure is a cure.
            whole = core is mandate or _can_be_met(risk, each.drop(mandate))
            reached.append(each.reach(each.drop(mandate if whole else core)))
    labels = " and ".join(each.label for each in conflicting) or "something"
    together, one = (" together", "one") if len(conflicting) > 1 else ("", "it")
    reach = f" With the rest kept, {'; '.join(reached)}." if reached else ""
    return InfeasibleError(
        "No portfolio meets the mandate. "
        f"In it, {labels} cannot be met{together} by weights within the bounds that sum to "
        f"{_spell_total(mandate)}.{reach}",
        f"Relax {one}.",
    )


def _can_be_met(risk: PortfolioRisk, mandate: Mandate) -> bool:
    # Without a limit, the risk plays no part, and a corner of wide bounds may ruin if compounded.
    risk = risk if mandate.limits else risk.additive()
    try:
        return solve(MostOf(np.zeros(len(mandate.lower))), risk, mandate) is not None
    except InfeasibleError:  # What is left ruins the portfolio, and so breaks its limit.
        return False


def _rounded(figure: float, towards: str) -> str:
    """Return six digits, rounded to the side that can be met. Noise past the twelfth is dropped."""
    return f"{float(Context(prec=6, rounding=towards).create_decimal(f'{figure:.12g}')):.6g}"


_at_least = partial(_rounded, towards=ROUND_CEILING)
_at_most = partial(_rounded, towards=ROUND_FLOOR)


def _conditions(risk: PortfolioRisk, mandate: Mandate) -> Iterator[_Condition]:
    def best(goal: Goal, rest: Mandate, measured: PortfolioRisk = risk) -> Floats:
        found = solve(goal, measured, rest)
        assert found is not None
        return found.weights

    def least_risk(limit: Limit, rest: Mandate) -> str:
        least = limit.risk.value(best(LeastRisk(), rest, limit.risk))
        return f"the least {limit.risk.measure.title} that is possible is {_at_least(least)}"

    def highest_return(rest: Mandate) -> str:
        assert rest.means is not None
        highest = float(rest.means @ best(MostOf(rest.means), rest))
        return f"the highest annual mean return that is possible is {_at_most(highest)}"

    def least_turnover(rest: Mandate) -> str:
        return f"the least turnover is {_at_least(rest.turnover(best(LeastTurnover(), rest)))}"

    def least_gross(rest: Mandate) -> str:
        least = np.abs(best(LeastGross(), replace(rest, max_gross=np.inf))).sum()
        return f"the least gross exposure is {_at_least(least)}"

    def range_of(group: Group, rest: Mandate) -> str:
        low, high = (
            float(group.members @ best(MostOf(np.where(group.members, sign, 0)), rest))
            for sign in (-1.0, 1.0)
        )
        return f"{show(group.name)} can reach from {_at_least(low)} to {_at_most(high)}"

    if mandate.max_assets is not None:
        yield _Condition(f"max_assets={mandate.max_assets}", partial(replace, max_assets=None))
    for limit in mandate.limits:
        drop = partial(Mandate.without, part=limit)
        yield _Condition(limit.label, drop, partial(least_risk, limit))
    if mandate.min_return is not None:
        label = f"min_return={mandate.min_return:g}"
        yield _Condition(label, partial(replace, min_return=None), highest_return)
    if mandate.max_turnover is not None:
        label = f"max_turnover={mandate.max_turnover:g}"
        yield _Condition(label, partial(replace, max_turnover=None), least_turnover)
    if mandate.max_gross is not None:
        label = f"max_gross={mandate.max_gross:g}"
        yield _Condition(label, partial(replace, max_gross=None), least_gross)
    for group in mandate.groups:
        label = f"the group {show(group.name)}, from {group.lowest:g} to {group.highest:g},"
        yield _Condition(label, partial(Mandate.without, part=group), partial(range_of, group))
    if mandate.constraints is not None:
        yield _Condition("the constraints", partial(replace, constraints=None))

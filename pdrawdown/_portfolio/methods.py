"""The allocation methods: from the caller's arguments, checked once, to weights for any sample."""

import inspect
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import (
    as_range,
    check_choice,
    check_count,
    check_depth,
    check_limit,
    check_number,
    is_number,
    is_several,
)
from .._arrays import Flags, Floats
from .._inputs.assets import Assets
from .._inputs.options import Options
from .._inputs.rates import NO_RISK_FREE, Rate
from .._inputs.weights import (
    Bounds,
    Weights,
    positions_of,
    read_bounds,
    read_budgets,
    read_expected_returns,
    read_weights,
)
from .._optimiser import cardinality, parity
from .._optimiser.bounded_parity import bounded_parity
from .._optimiser.conflicts import conflict
from .._optimiser.descent import PROVED
from .._optimiser.goals import BestRatio, Goal, LeastRisk, MostOf
from .._optimiser.mandate import Constraints, Group, Limit, Mandate, Range
from .._optimiser.measures import MEASURES
from .._optimiser.ratio import best_ratio
from .._optimiser.risk import PortfolioRisk
from .._optimiser.solver import solve
from .._time.spans import Length
from .._warn import show, show_all, warn
from ..errors import DrawdownError, InfeasibleError

Standing = Literal["proved", "local", "unproved", "parity", "bounded", "rule"]

OBJECTIVES = ("min_risk", "max_return", "max_ratio")

_MOST_ASSETS = 5000


class Solution(NamedTuple):
    """Weights with their gap, whether they are proved, and the risk's subgradient if at hand.

    `free` counts the weights that an optimiser chose freely.
    """

    weights: Floats
    gap: float
    standing: Standing
    gradient: Floats | None = None
    free: int = 0


@dataclass(frozen=True, slots=True)
class Problem:
    """What every method is given: all the assets' names, the kind of data, and CED's parameters."""

    names: pd.Index
    options: Options
    alpha: float
    window: Length

    def __post_init__(self) -> None:
        check_limit("The number of assets", len(self.names), _MOST_ASSETS)

    def risk(self, assets: Assets, name: str) -> PortfolioRisk:
        """Return the named measure of some assets."""
        return PortfolioRisk.of(assets, name, self.alpha, self.window)


class Method(NamedTuple):
    """An allocation method with its arguments checked.

    `solve` takes the assets that may be held, flags for their places among all the assets, and the
    weights that are held now, if any. `measure` names the risk that the result reports.
    `expected` and `previous` are the caller's annual returns and weights, for all the assets.
    """

    measure: str
    solve: Callable[[Assets, Flags, Floats | None], Solution]
    expected: Floats | None = None
    previous: Floats | None = None
    limits_ced: bool = False

    @property
    def uses_window(self) -> bool:
        """Whether CED is its measure or among its limits."""
        return self.measure == "ced" or self.limits_ced


def annual_means(assets: Assets) -> Floats:
    """Return each asset's arithmetic mean return for a year."""
    return assets.returns.mean(axis=1) * assets.cadence.require_year()


def annual_returns(assets: Assets, eligible: Flags, expected: Floats | None) -> Floats:
    """Return what the caller expects of the eligible assets, or else their means."""
    return annual_means(assets) if expected is None else expected[eligible]


def _long_only(bounds: Bounds | None, problem: Problem) -> tuple[Floats, Floats]:
    lower, upper = read_bounds((0, None) if bounds is None else bounds, problem.names)
    if (upper < 0).any():
        raise InfeasibleError(
            "Parity is long-only, but bounds ask to be short "
            f"{show_all(problem.names[upper < 0])}.",
            "Raise the highest weight to 0 or more.",
        )
    return np.maximum(lower, 0), upper


def risk_parity(
    problem: Problem,
    *,
    risk: str = "ced",
    budgets: Weights = None,
    target_ced: float | None = None,
    bounds: Bounds | None = None,
) -> Method:
    """Return the method of budgeted contributions."""
    shares, measure = read_budgets(budgets, problem.names), check_choice("risk", risk, MEASURES)
    if target_ced is not None:
        target_ced = check_depth("target_ced", target_ced, problem.options.relative)
    lower, upper = _long_only(bounds, problem)

    def find(assets: Assets, eligible: Flags, held: Floats | None) -> Solution:
        budget, measured = shares[eligible] / shares[eligible].sum(), problem.risk(assets, measure)
        floors, caps = lower[eligible], upper[eligible]
        try:
            weights, gradient, gap = parity.risk_parity(measured, budget, target_ced)
            if ((floors <= weights) & (weights <= caps)).all():
                return Solution(weights, gap, standing="parity", gradient=gradient)
        except InfeasibleError:
            if bounds is None:  # With a cap on what has no risk, the rest may still share it.
                raise
        weights, subgradient, gap = bounded_parity(measured, budget, target_ced, floors, caps)
        return Solution(weights, gap, standing="bounded", gradient=subgradient)

    return Method(measure, find)


def vol_parity(problem: Problem, *, budgets: Weights = None) -> Method:
    """Return the method of budgeted volatility contributions."""
    shares = read_budgets(budgets, problem.names)

    def find(assets: Assets, eligible: Flags, held: Floats | None) -> Solution:
        weights, gap = parity.volatility_parity(assets, shares[eligible] / shares[eligible].sum())
        return Solution(weights, gap, standing="parity")

    return Method("ced", find)


def hierarchical_parity(
    problem: Problem, *, risk: str = "ced", bounds: Bounds | None = None
) -> Method:
    """Return the method that shares weight down a tree of similar assets."""
    measure, (lower, upper) = check_choice("risk", risk, MEASURES), _long_only(bounds, problem)

    def find(assets: Assets, eligible: Flags, held: Floats | None) -> Solution:
        measured = problem.risk(assets, measure)
        weights = parity.hierarchical_parity(measured, lower[eligible], upper[eligible])
        return Solution(weights, gap=0.0, standing="rule")

    return Method(measure, find)


@dataclass(frozen=True, slots=True)
class MandateTemplate:
    """The caller's constraints on all the assets, from which `on` makes a `Mandate` for a sample.

    A cap on a risk cannot be a `Limit` until there are returns to measure, so `caps` holds each
    one's label and value by the name of its measure. The means of `mandate` are the returns that
    the caller expects; without them, each sample gives its own.
    """

    problem: Problem
    mandate: Mandate
    caps: dict[str, tuple[str, float]] = field(default_factory=dict)

    def on(self, assets: Assets, eligible: Flags, held: Floats | None, means: bool) -> Mandate:
        """Return the mandate for some of the assets. The rest are sold, whatever the turnover."""
        whole = self.mandate
        previous = whole.previous if held is None or whole.max_turnover is None else held
        most_turnover, constraints = whole.max_turnover, whole.constraints
        if previous is None:
            most_turnover = None
        elif most_turnover is not None:
            forced = 0.0
            if not eligible.all():  # What a departure frees is reinvested, even beyond the limit.
                forced = max(whole.total.lowest - previous[eligible].sum(), 0.0)
            most_turnover = max(most_turnover - np.abs(previous[~eligible]).sum(), forced)
        if constraints is not None and not eligible.all():
            constraints = partial(_with_zeros, constraints, eligible)
        earns = means or whole.min_return is not None
        caps, risk = self.caps.items(), partial(self.problem.risk, assets)
        return replace(
            whole,
            lower=whole.lower[eligible],
            upper=whole.upper[eligible],
            means=annual_returns(assets, eligible, whole.means) if earns else None,
            limits=tuple(Limit(label, risk(name), cap) for name, (label, cap) in caps),
            groups=tuple(each._replace(members=each.members[eligible]) for each in whole.groups),
            previous=None if previous is None or most_turnover is None else previous[eligible],
            max_turnover=most_turnover,
            constraints=constraints,
        )


def _with_zeros(constraints: Constraints, eligible: Flags, weights: Any) -> Any:
    """Call the user's function, whose positions count all assets, with zeros for the absent."""
    return constraints(np.eye(len(eligible))[:, eligible] @ weights)


def read_mandate(
    problem: Problem,
    *,
    bounds: Bounds = (0, 1),
    total: Any = 1,
    min_return: float | None = None,
    limits: Mapping[str, float] | None = None,
    max_ced: float | None = None,
    groups: Any = None,
    previous: Weights = None,
    max_turnover: float | None = None,
    max_gross: float | None = None,
    max_assets: int | None = None,
    constraints: Constraints | None = None,
    expected_return: Weights | str = None,
) -> MandateTemplate:
    """Check the arguments that make up a mandate."""
    names, relative = problem.names, problem.options.relative
    if constraints is not None and not callable(constraints):
        raise DrawdownError(
            "constraints must be a function of the weights, as in lambda w: [w[0] <= 0.2]."
        )
    if not isinstance(limits, Mapping | pd.Series | None):
        raise DrawdownError('limits must map measures to caps, as in {"cdar": 0.15, "mdd": 0.2}.')
    caps = {} if max_ced is None else {"ced": (f"max_ced={max_ced:g}", float(max_ced))}
    for name, cap in dict({} if limits is None else limits).items():
        label = f"limits[{check_choice('A key of limits', name, MEASURES)!r}]"
        caps[name] = f"{label}={check_depth(label, cap, relative):g}", float(cap)
    lower, upper = read_bounds(bounds, names)

    def given(name: str, value: Any, least: float = -np.inf) -> float | None:
        return None if value is None else check_number(name, value, least)

    mandate = Mandate(
        lower=lower,
        upper=upper,
        total=_read_range("total", total),
        means=read_expected_returns(expected_return, names, problem.options.money),
        min_return=given("min_return", min_return),
        groups=() if groups is None else _read_groups(groups, names),
        previous=None if previous is None else read_weights(previous, names, "previous"),
        max_turnover=given("max_turnover", max_turnover, 0),
        max_gross=given("max_gross", max_gross, 0),
        max_assets=None if max_assets is None else check_count("max_assets", max_assets),
        constraints=constraints,
    )
    return MandateTemplate(problem=problem, mandate=mandate, caps=caps)


def _read_range(name: str, ends: Any) -> Range:
    """Return the lowest and the highest from a pair, in which None is no bound, or one number."""
    pair = as_range((ends, ends) if is_number(ends) else ends)
    if pair is None:
        raise DrawdownError(f"{name} must be a number or (lowest, highest), not {show(ends)}.")
    return Range(*pair)


def _read_groups(groups: Any, names: pd.Index) -> tuple[Group, ...]:
    """Return each group's name, its members, and its lowest and highest sum."""
    if not isinstance(groups, Mapping) or not all(
        isinstance(each, tuple | list) and len(each) == 3 for each in groups.values()
    ):
        raise DrawdownError(
            "groups must map each name to (members, lowest, highest), as in "
            '{"stocks": (["SPY", "EFA"], 0.4, None)}.'
        )
    found = []
    for name, (members, *ends) in groups.items():
        label, inside = f"The group {show(name)}", np.zeros(len(names), bool)
        listed = list(members) if is_several(members) else [members]
        inside[positions_of(label, listed, names)] = True
        lowest, highest = _read_range(f"{label}'s sum", ends)
        found.append(Group(name=name, members=inside, lowest=lowest, highest=highest))
    return tuple(found)


def optimum(goal: Goal, risk: PortfolioRisk, mandate: Mandate) -> Solution:
    """Solve, or say why no answer exists."""
    deadline = time.monotonic() + cardinality.TIME_LIMIT
    if isinstance(goal, BestRatio):
        found = best_ratio(goal, risk, mandate)
    else:
        found = solve(goal, risk, mandate)
    if found is None:
        raise conflict(risk, mandate)
    weights, gap, gradient = found
    if gap == np.inf:
        raise InfeasibleError(
            "The best portfolio is unbounded, or has weights over 1e13 times what its total and "
            "bounds call for.",
            "Pass finite bounds of the size that you could hold.",
        )
    if mandate.max_assets and gap > PROVED and time.monotonic() > deadline:
        warn(
            "search_stopped",
            f"The search for the best {mandate.max_assets} assets stopped after "
            f"{cardinality.TIME_LIMIT:g} seconds.",
            "The weights meet the mandate, and the gap bounds how much better others could be.",
        )
    if risk.relative and (goal.measures_risk or mandate.limits):
        standing: Standing = "local"
    else:
        standing = "proved" if gap <= PROVED else "unproved"
    if gradient is not None and risk.value(weights) <= 1e-9 * np.abs(risk.assets.returns).max():
        gradient = None  # There is no risk to split.
    return Solution(weights, gap, standing, gradient, mandate.free(weights))


def optimize(
    problem: Problem,
    *,
    objective: str = "min_risk",
    risk: str = "ced",
    risk_free: Rate = NO_RISK_FREE,
    **mandate: Any,
) -> Method:
    """Return the method that pursues an objective under a mandate."""
    check_choice("objective", objective, OBJECTIVES)
    check_options(read_mandate, "optimize", mandate)
    template, measure = read_mandate(problem, **mandate), check_choice("risk", risk, MEASURES)

    def find(assets: Assets, eligible: Flags, held: Floats | None) -> Solution:
        mandate = template.on(assets, eligible, held, means=objective != "min_risk")
        goal: Goal = LeastRisk()
        if mandate.means is not None and objective == "max_ratio":
            annual = risk_free.annual(assets.history(assets.returns[0]))
            goal = BestRatio(mandate.means, risk_free=annual)
        elif mandate.means is not None and objective == "max_return":
            goal = MostOf(mandate.means)
        return optimum(goal, problem.risk(assets, measure), mandate)

    whole = template.mandate
    return Method(measure, find, whole.means, whole.previous, limits_ced="ced" in template.caps)


# Where one method is another with fewer options, the accessor's signature says which it takes.
METHODS: dict[str, Callable[..., Method]] = {
    "ced_parity": risk_parity,
    "vol_parity": vol_parity,
    "min_ced": optimize,
    "max_return": partial(optimize, objective="max_return"),
    "optimize": optimize,
    "risk_parity": risk_parity,
    "hierarchical_parity": hierarchical_parity,
}


def method_named(name: str, problem: Problem, options: dict[str, Any]) -> Method:
    """Return a method with its options checked."""
    if name == "max_return":
        check_depth("max_ced", options.get("max_ced"), problem.options.relative)
    return METHODS[name](problem, **options)


def check_options(function: Callable[..., Any], method: str, options: Iterable[str]) -> None:
    """Refuse options that a function does not take."""
    if unknown := sorted(set(options) - inspect.signature(function).parameters.keys()):
        raise DrawdownError(f"The options do not suit method={method!r}: {show_all(unknown)}.")

"""Weights, costs, budgets, expected returns and bounds, matched to the assets."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .._arguments import as_range, check_choice, check_number, check_rate, is_number, is_several
from .._arrays import Floats, Ints
from .._time.placing import first_periods_after, last_at_or_before
from .._time.timeline import Timeline, read_timeline
from .._warn import show, show_all, warn
from ..errors import DataError, DrawdownError, TooShortError
from .assets import Assets, Universe, warn_of_shorter_history
from .values import read_values

Weights: TypeAlias = float | pd.Series | Mapping[Any, float] | Sequence[float] | np.ndarray | None
Bounds: TypeAlias = tuple[Any, Any] | Mapping[Any, tuple[Any, Any]] | Sequence[Any] | pd.DataFrame
Cost: TypeAlias = float | pd.Series | Mapping[Any, float]


class Schedule(NamedTuple):
    """The weights of a portfolio through time, with the assets during the periods they cover.

    Constant weights are a single row, and need nothing else.

    Attributes
    ----------
    rows
        The weights: a row for each date, and a column for each asset.
    in_force
        For each period, the number of the row that is held.
    exists
        For each asset, its first period, and the period after its last.
    dates
        The date of each row.
    """

    assets: Assets
    rows: Floats
    in_force: Ints | None = None
    exists: tuple[Ints, Ints] | None = None
    dates: Timeline | None = None


def positions_of(argument: str, labels: Sequence[Hashable], names: pd.Index) -> list[int]:
    """Return the position of each of some assets, which the caller's `argument` names."""
    known = {name: position for position, name in enumerate(names.tolist())}
    if unknown := [label for label in labels if label not in known]:
        raise DrawdownError(
            f"{argument} names {show_all(unknown)}, which the data does not have. Its assets "
            f"are {show_all(names)}."
        )
    if len(set(labels)) < len(labels):
        raise DrawdownError(f"{argument} names an asset twice. Give one value for each.")
    return [known[label] for label in labels]


def _by_asset(argument: str, given: Any, names: pd.Index, absent: Any) -> list[Any]:
    """Return a value for each asset: by label from a Series or dict, else by position."""
    if isinstance(given, pd.Series | Mapping):
        labels, values = [label for label, _ in given.items()], [each for _, each in given.items()]
        by_position = dict(zip(positions_of(argument, labels, names), values))
        return [by_position.get(position, absent) for position in range(len(names))]
    listed = is_several(given) and not isinstance(given, pd.DataFrame | set)
    if not listed or len(values := list(given)) != len(names):
        found = f"{len(values)} values" if listed else f"a {type(given).__name__}"
        raise DrawdownError(
            f"{argument} must have one value for each of the {len(names)} assets, or be a Series "
            f"or dict by asset; it is {found}."
        )
    return values


def read_weights(weights: Weights, names: pd.Index, argument: str = "weights") -> Floats:
    """Return a weight for each asset. None is equal weight, and one number is every asset's."""
    if weights is None:
        return np.full(len(names), 1 / len(names))
    given = [weights] * len(names) if is_number(weights) else weights
    values = _by_asset(argument, given, names, 0.0)
    for position, value in enumerate(values):
        if not (is_number(value) and abs(value) < np.inf):
            hint = " If it is not held, write 0, as fillna(0) does." if is_number(value) else ""
            raise DrawdownError(
                f"{argument} must be finite numbers, but {show(names[position])} has {show(value)}."
                + hint
            )
    return np.array(values, dtype=np.float64)


def read_holdings(weights: Weights, assets: Assets) -> Floats:
    """Return the weights that are held. Of money, equal weight is seldom what was meant."""
    if weights is None and assets.options.money and (count := len(assets.names)) > 1:
        warn(
            "averaged_money",
            f"Without weights, each column of money counts for 1/{count}, so this is their average "
            "and not their sum.",
            f"Pass weights=1 for the whole book, or weights=1/{count} to keep the average.",
        )
    return read_weights(weights, assets.names)


def read_costs(cost: Any, names: pd.Index, highest: float) -> float | Floats:
    """Return the cost of a unit of turnover, or each asset's, with NaN for any not named."""
    if not isinstance(cost, pd.Series | Mapping):
        return check_number("cost", cost, 0, highest)
    pairs, costs = list(cost.items()), np.full(len(names), np.nan)
    costs[positions_of("cost", [name for name, _ in pairs], names)] = [
        check_number(f"The cost of {show(name)}", value, 0, highest) for name, value in pairs
    ]
    return costs


def read_budgets(budgets: Weights, names: pd.Index) -> Floats:
    """Return positive risk budgets that sum to 1."""
    values = read_weights(budgets, names, "budgets")
    if (values <= 0).any():
        raise DrawdownError(
            f"budgets must be positive, but are not for {show_all(names[values <= 0])}. "
            "To hold none of an asset, drop its column."
        )
    return values / values.sum()


def is_history(expected_return: Any) -> bool:
    """Tell whether the caller expects history's own returns. No other word will do."""
    if is_text := isinstance(expected_return, str):
        check_choice("expected_return, as text,", expected_return, ["history"])
    return is_text


def read_expected_returns(given: Any, names: pd.Index, money: bool) -> Floats | None:
    """Return each asset's annual arithmetic mean return, or None if the data is to give it."""
    if given is None or is_history(given):
        return None
    if not is_several(given):
        return np.full(len(names), check_rate("expected_return", given, money))
    values = _by_asset("expected_return", given, names, None)
    if lacking := [name for name, value in zip(names, values) if value is None]:
        raise DrawdownError(
            f"expected_return has no value for {show_all(lacking)}. Give one for every asset, or "
            "drop those columns."
        )
    labels = (f"expected_return[{show(name)}]" for name in names)
    return np.array([check_rate(label, value, money) for label, value in zip(labels, values)])


def read_bounds(bounds: Bounds, names: pd.Index) -> tuple[Floats, Floats]:
    """Return the lowest and highest weight of each asset. One that is not named gets (0, 1)."""
    pairs = np.empty((len(names), 2))
    for position, pair in enumerate(_bound_pairs(bounds, names)):
        if (ends := as_range(pair)) is None:
            raise DrawdownError(
                f"bounds must be (lowest, highest) weights, but {show(names[position])} has {pair}."
            )
        pairs[position] = ends
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def _bound_pairs(bounds: Any, names: pd.Index) -> list[Any]:
    if isinstance(bounds, pd.DataFrame):
        bounds = dict(zip(bounds.index, bounds.to_numpy()))
    if not (isinstance(bounds, tuple | list) and len(bounds) == 2):
        return _by_asset("bounds", bounds, names, (0, 1))
    if len(names) == 2 and all(isinstance(each, tuple | list) for each in bounds):
        if isinstance(bounds, list) and all(isinstance(each, tuple) for each in bounds):
            return bounds
        raise DrawdownError(
            f"With two assets, bounds={bounds} could be a pair for each asset, or the lowest and "
            "the highest weights. Pass a dict: {asset: (lowest, highest)}."
        )
    ends = [
        _by_asset("bounds", end, names, default) if is_several(end) else [end] * len(names)
        for end, default in zip(bounds, (0, 1))
    ]
    return list(zip(*ends))


def read_schedule(table: pd.DataFrame, universe: Universe) -> Schedule:
    """Return the periods that a table of weights covers, its rows, and the one in force in each."""
    assets = universe.assets
    dates, order = read_timeline(table)
    rows = np.zeros((len(table), len(assets.names)))
    rows[:, positions_of("weights", table.columns.tolist(), assets.names)] = read_values(table).T
    rows = rows if order is None else rows[order]
    if not np.isfinite(rows).all():
        row, column = np.argwhere(~np.isfinite(rows))[0]
        raise DataError(
            f"weights has {rows[row, column]} for {show(assets.names[column])} at row "
            f"{show(dates.points[row])}.",
            "Drop such rows, or fill them with fillna(0) or ffill().",
        )
    first_periods = first_periods_after(dates, assets.timeline, "weights")
    in_force = last_at_or_before(first_periods, np.arange(len(assets.timeline.labels)))
    periods = np.arange(len(in_force))[:, np.newaxis]
    weights = rows[in_force] if len(rows) else np.zeros((len(periods), len(assets.names)))
    absent = (weights != 0) & ((periods < universe.starts) | (periods >= universe.stops))
    absent[in_force < 0] = False
    usable = np.flatnonzero((in_force >= 0) & ~absent.any(axis=1))
    if not len(usable):
        raise TooShortError(
            "The weights are never held: the data has no later period in which all those assets "
            "exist.",
            "Weights earn their first return in the period after their date, so date the "
            "weights earlier.",
        )
    start, stop = int(usable[0]), int(usable[-1]) + 1
    covered = assets.during(start, stop)
    cutting = absent & ((periods < start) | (periods >= stop))
    late = (cutting & (periods < universe.starts)).any(axis=0)
    warn_of_shorter_history(covered, assets.names, late, cutting.any(axis=0) & ~late)
    if (idle := absent[start:stop].any(axis=0)).any():
        warn(
            "absent_holding",
            f"The portfolio holds {show_all(assets.names[idle])} before it starts or after it "
            "ends. That weight counts as cash.",
            "To confirm that, make the weight 0 on those dates.",
        )
    exists = universe.starts - start, universe.stops - start
    return Schedule(
        assets=covered, rows=rows, in_force=in_force[start:stop], exists=exists, dates=dates
    )

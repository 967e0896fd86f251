"""What a column's values say that it holds, whatever it is called."""

from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from .._arrays import Floats

_FEWEST_ROWS = 4
_MOST_ROWS = 2000
_WIDEST_BAR = 6  # The fields of a bar lie within so many neighbouring columns.
_SOUND = 0.95  # Real bars have a few highs below their closes.


class Bar(NamedTuple):
    """The columns of a bar. `close` is None if nothing tells it from the open."""

    close: int | None
    columns: set[int]


def _whole_rows(columns: Floats) -> Floats:
    return columns[:, ~np.isnan(columns).any(axis=0)][:, -_MOST_ROWS:]


def find_bars(columns: Floats) -> list[Bar]:
    """Return each group of a high, a low, and the prices that move about between them."""
    bars: list[Bar] = []
    for first in range(len(columns)):
        taken = {column for bar in bars for column in bar.columns}
        near = [c for c in range(first, min(first + _WIDEST_BAR, len(columns))) if c not in taken]
        found = [
            (inner, {high, low, *inner})
            for high, low in permutations(near, 2)
            if (
                inner := [
                    c for c in near if c not in (high, low) and _is_in_bar(columns[[high, low, c]])
                ]
            )
        ]
        inner, members = max(found, key=lambda each: len(each[0]), default=([], set()))
        if first in members:
            bars.append(Bar(_close_among(columns, inner, members), members))
    return bars


def _is_in_bar(high_low_price: Floats) -> bool:
    """Assets can lie between two others too, but they do not cross that range in a few rows."""
    high, low, price = _whole_rows(high_low_price)
    ranged = high > low
    if ranged.sum() < _FEWEST_ROWS or np.median(low) <= 0:
        return False
    if np.median(high) > 2 * np.median(low):  # A volume can lie between a price and a market value.
        return False
    if np.mean((low <= price) & (price <= high)) < _SOUND:
        return False
    places = (price - low)[ranged] / (high - low)[ranged]
    return bool(np.abs(np.diff(places.clip(0, 1))).mean() > 0.15)


def _close_among(columns: Floats, inner: list[int], members: set[int]) -> int | None:
    """The close is the price at which the next bar opens, and so the nearest to that bar."""
    if len(inner) == 1:
        candidate, others = columns[inner[0]], columns[sorted(members - set(inner))].mean(axis=0)
        price, middle = _whole_rows(np.array([candidate, others]))
        leads = np.abs(price[:-1] - middle[1:]).mean() < np.abs(price[1:] - middle[:-1]).mean()
        return inner[0] if leads else None
    prices = _whole_rows(columns[inner])
    leads = sorted(
        (np.abs(prices[close, :-1] - prices[opening, 1:]).mean(), inner[close])
        for pair in combinations(range(len(inner)), 2)
        for close, opening in (pair, pair[::-1])
        if not np.array_equal(prices[close], prices[opening])
    )
    if not leads:
        return inner[0]
    rival = next(distance for distance, close in leads if close != leads[0][1])
    return leads[0][1] if leads[0][0] < 0.9 * rival else None


def is_adjusted_form(candidate: Floats, close: Floats) -> bool:
    """Tell a close that is adjusted backwards: it moves alike, but for a few rows."""
    candidate, close = _whole_rows(np.array([candidate, close]))
    if len(close) < _FEWEST_ROWS or min(candidate.min(), close.min()) <= 0:
        return False
    ratios = np.log(candidate / close)
    alike = np.median(np.abs(np.diff(ratios))) <= 0.05 * np.median(np.abs(np.diff(np.log(close))))
    return bool(alike and ratios[0] < ratios[-1] - 1e-4 and -2 < ratios[-1] < 1e-3)


def is_change_of(candidate: Floats, prices: Floats) -> bool:
    """Tell the differences, or the returns, of some prices."""
    candidate, prices = _whole_rows(np.array([candidate, prices]))
    if len(prices) <= _FEWEST_ROWS or prices.min() <= 0:
        return False
    moves = np.diff(prices)
    return any(_correlation(candidate[1:], each) > 0.95 for each in (moves, moves / prices[:-1]))


def moves_like_a_price(values: Floats) -> bool:
    """Rule out changes, which pass through zero, counters, and volumes, which spring back."""
    values = values[~np.isnan(values)][-_MOST_ROWS:]
    if len(values) and values[0] > 0:
        values = np.trim_zeros(values, "b")  # Ruin.
    if not len(values) or np.mean(values <= 0) > 0.1:
        return False
    moves, whole = np.diff(np.log(values[values > 0])), not (values % 1).any()
    if len(moves) < 2:
        return True
    if whole and len(moves) > _FEWEST_ROWS and (np.abs(np.diff(values)) == 1).all():
        return False
    size = np.median(np.abs(moves))
    if len(moves) < 20:
        return not (size > 0.5 or (whole and size > 0.1 and np.median(values) > 1000))
    # Volumes are whole numbers as a rule, so others must spring back beyond any doubt.
    springs_back = -0.15 if whole else -0.2 - 1.5 / len(moves) ** 0.5
    return not (size > 0.5 or (size > 0.08 and _correlation(moves[1:], moves[:-1]) < springs_back))


def _correlation(one: Floats, other: Floats) -> float:
    one, other = one - one.mean(), other - other.mean()
    return float(one @ other / (np.sqrt((one @ one) * (other @ other)) or 1.0))

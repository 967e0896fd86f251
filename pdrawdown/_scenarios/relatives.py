"""Assets that move closely together, each taken as a multiple of its parent plus a spread.

Left to models of their own, a fund and its inverse would drift apart in volatility, and an exact
hedge would seem to carry risk. The links form a maximum spanning forest on the absolute
correlations, grown by Prim's method from the oldest assets, so that a parent covers its child's
history.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Flags, Floats, Ints
from .._inputs.assets import Assets, Universe
from ..models._fitting import AUTO, fewest_returns

CLOSE = 0.8  # The least correlation of relatives, in size.


class Link(NamedTuple):
    """A child's return is `beta` times its parent's, plus a `spread`, as seen on some `rows`."""

    child: int
    parent: int
    beta: float
    spread: Floats
    rows: Ints


def traded_rows(universe: Universe) -> list[Ints]:
    """Return the rows on which each asset has a return of its own."""
    lives = [np.arange(*life) for life in zip(universe.starts, universe.stops)]
    if universe.gaps is None or universe.assets.options.missing == "zero":
        return lives
    return [rows[~gaps[rows]] for rows, gaps in zip(lives, universe.gaps)]


def find_links(
    assets: Assets, rows: list[Ints], least: float = CLOSE, cash: Flags | bool = False
) -> list[Link]:
    """Return links between assets whose correlation reaches `least`, parents before children."""
    # A return after a gap spans several rows, and cannot be set beside another asset's.
    single = np.zeros(assets.returns.shape, bool)
    for flags, traded in zip(single, rows):
        flags[traded[np.diff(traded, prepend=traded[:1] - 1) == 1]] = True
    single[cash] = False
    links, starts = [], np.array([traded[0] for traded in rows])
    for child, parent in _forest(assets.returns, single, starts, least):
        shared = np.flatnonzero(single[child] & single[parent])
        ours, theirs = assets.returns[child, shared], assets.returns[parent, shared]
        beta = float(np.cov(ours, theirs)[0, 1] / theirs.var(ddof=1))
        # The rows that are left out will be holidays, so the others make up for them.
        spread, share = ours - beta * theirs, len(shared) / len(rows[child])
        spread = spread.mean() / share + (spread - spread.mean()) / np.sqrt(share)
        if share >= 0.5 and not (assets.options.relative and spread.min() <= -1):
            links.append(Link(child, parent, beta, spread, shared))
    return links


def _forest(
    returns: Floats, usable: Flags, starts: Ints, least: float
) -> Iterator[tuple[int, int]]:
    """Yield each child with its parent.

    A tree's root is the asset that most grows volatile after losses, as the model expects: a fund
    rather than its inverse. Of equals it is the calmest: a fund rather than its double.
    """
    counts = usable.sum(axis=1, keepdims=True).clip(min=1)
    moves = np.where(usable, returns, 0.0)
    moves = np.where(usable, moves - moves.sum(axis=1, keepdims=True) / counts, 0.0)
    squares, present = moves**2, usable.astype(np.float64)
    sizes, variances = squares @ present.T, squares.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        closeness = np.nan_to_num(np.abs(moves @ moves.T) / np.sqrt(sizes * sizes.T))
        asymmetry = np.einsum("at,at->a", moves[:, :-1], np.abs(moves[:, 1:])) / variances
    closeness[present @ present.T < fewest_returns(AUTO)] = 0.0
    waiting = np.lexsort((variances, asymmetry.round(2), starts))
    nearest, parents = np.zeros(len(returns)), np.zeros(len(returns), np.int64)
    while len(waiting):
        oldest = waiting[starts[waiting] == starts[waiting[0]]]
        asset = int(oldest[nearest[oldest].argmax()])
        if nearest[asset] >= least:
            yield asset, int(parents[asset])
        else:
            asset = int(waiting[0])
        waiting, nearer = waiting[waiting != asset], closeness[asset] > nearest
        nearest[nearer], parents[nearer] = closeness[asset, nearer], asset

"""Data beside a benchmark or cash that is in another unit: percent, fractions or money."""

import numpy as np

from .._arrays import Floats
from .._inputs.block import Block
from .._inputs.history import History
from .._warn import in_words, warn

# Ratios of usual moves. Percent beside fractions gives 100, or less if that side is calmer.
_ANOTHER_SCALE, _ANOTHER_SCALE_THAN_CASH = 20, 1000
_LARGEST_USUAL_RETURN = 0.15  # As a fraction. No market moves by more in a usual period.
_LEAST_USUAL_YEAR = 0.002  # Even cash earns this, at the pace of its best period.
_SAMPLED_ROWS = 128


def warn_of_other_scale(
    block: Block, steps: Floats, other: History, name: str, theirs: Floats | None = None
) -> None:
    """Doubt a kind that nobody stated, where it makes one side's moves dwarf the other's.

    `steps` has the steps of the block's columns, and `theirs` the other's over the same periods.
    """
    theirs = other.returns() if theirs is None else theirs
    sizes = np.abs(steps[:, :: steps.shape[1] // _SAMPLED_ROWS + 1]).mean(axis=1)
    size, kind = np.abs(theirs).mean(), block.options.kind
    least = _ANOTHER_SCALE if np.mean(theirs < 0) > 0.2 else _ANOTHER_SCALE_THAN_CASH
    larger = (sizes > least * size) & (size > 0)
    if other.borrows_kind and other.options.kind == "percent":
        per_year = other.cadence.periods_per_year or np.inf
        larger |= 0 < np.abs(other.returns()).max() * per_year < _LEAST_USUAL_YEAR
        cure = (
            f"{name} is read in percent, like the data. If it is in fractions, pass "
            'series.dd(kind="returns"); if in percent, say so with series.dd(kind="percent").'
        )
    elif other.borrows_kind and other.options.money and size < _LARGEST_USUAL_RETURN:
        cure = (
            f"{name} is read as money, like the data. If it holds returns, convert the data with "
            'to_returns(capital=...); if money, say so with series.dd(kind="pnl").'
        )
    elif other.options.kind is None and size > _LARGEST_USUAL_RETURN:
        larger = (size > _ANOTHER_SCALE * sizes) & (sizes > 0)
        cure = f'If {name} is in percent, pass series.dd(kind="percent").'
    else:
        larger &= (sizes > _LARGEST_USUAL_RETURN) & (kind is None)
        cure = (
            f'If the data is in percent, pass kind="percent", and {name} with its own kind, as in '
            'series.dd(kind="returns"). If it is P&L, convert it with to_returns(capital=...).'
        )
    if larger.any():
        ratio = sizes[larger][0] / size
        warn(
            "other_scale",
            f"The data and {in_words(name)} differ in scale: one moves "
            f"{max(ratio, 1 / ratio):,.0f} times as much as the other.",
            cure,
            columns=[block.names[column] for column in np.flatnonzero(larger)],
        )

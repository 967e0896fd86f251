"""The chart of a portfolio's drawdowns on simulated paths."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._arrays import Floats
from .._colours import BLUE, DARK, FAINT, RED
from .._tails import tail_mean, tail_weights
from .._units import Unit, spell, spell_tail
from . import canvas
from .bands import _steps_ahead

_MOST_DRAWN = 100


def underwater_paths(
    ax: Axes | None, depths: Floats, alpha: float, unit: Unit, period: str
) -> Axes:
    """Draw some rows of depths, spread evenly over the ranks of their MDDs, and mark the CED."""
    ax, mdds = canvas.axes(ax), depths.max(axis=1)
    count = min(len(mdds), _MOST_DRAWN)
    ranks = ((np.arange(count) + 0.5) * len(mdds) / count).astype(int)
    drawn = np.argsort(mdds, kind="stable")[ranks]
    in_tail = np.isin(drawn, tail_weights(mdds, alpha)[0])
    keys: canvas.Keys = []
    for paths, tint, width, name in (
        (drawn[~in_tail], FAINT, 0.6, "other paths"),
        (drawn[in_tail], RED, 1.1, f"the {spell_tail(alpha)}"),
    ):
        if len(paths):
            lines = ax.plot(-np.pad(depths[paths], [(0, 0), (1, 0)]).T, color=tint, lw=width)
            keys.append((lines[0], name))
    ced = tail_mean(mdds, alpha)
    line = ax.axhline(-ced, color=DARK, ls="--", lw=1)
    keys.append((line, f"CED {spell(ced, unit)}"))
    _steps_ahead(ax, depths.shape[1], period)
    ax.set_ylim(top=0)
    canvas.scale(ax.yaxis, unit, "drawdown")
    canvas.drop_signs(ax.yaxis)
    return canvas.finish(ax, f"The portfolio's drawdown on {count} of {len(mdds):,} paths", keys)


def picks(ax: Axes | None, splits: pd.DataFrame, trials: int) -> Axes:
    """Draw the Sharpe ratio of each split's pick, in sample against out of sample."""
    ax, seen, unseen = canvas.axes(ax), splits["in_sample"], splits["out_of_sample"]
    dots = ax.scatter(seen, unseen, s=14, color=BLUE, alpha=0.6, lw=0)
    ends = seen.min(), seen.max()
    (kept,) = ax.plot(ends, ends, color=DARK, ls=":", lw=1)
    mean = ax.axhline(unseen.mean(), color=RED, lw=1.5)
    ax.set(xlabel="Sharpe ratio on the half that chose it", ylabel="Sharpe ratio on the other half")
    keys = [(dots, "a split's pick"), (kept, "as good as it looked")]
    keys.append((mean, f"expected live: {unseen.mean():.2f}"))
    return canvas.finish(ax, f"The best of {trials:,} trials, in sample and out of sample", keys)

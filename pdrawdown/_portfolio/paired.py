"""Which differences in CED are beyond noise, by resampling all the funds' rows together.

A crash that hits every fund moves all their CEDs at once, so separate intervals are wide even where
the order of two funds is never in doubt. Each draw therefore takes the same blocks of rows for all
(the stationary bootstrap), and each pair is judged by the contrast of its CEDs, over that
contrast's deviation among the draws. The bar is the highest such score that any pair reaches by
chance, so it rises with the number of funds (the single-step max-T of Westfall and Young 1993).
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Flags, Floats, Ragged, frozen
from .._history.rolling import rolling_mdd_of_returns
from .._tails import tails
from .._time.windows import Windows
from .bootstrap import resampled_rows

FEWEST_WINDOWS = 5  # End to end. A shorter history has too few blocks to shuffle.

# No draw holds a worse row than history did, so the draws understate the noise in a tail. In
# simulations of equal funds, a bar at the 95% quantile finds a difference about 10% of the time,
# and one at this quantile 2% to 5% of the time.
_BAR_QUANTILE = 0.985
_FEWEST_DRAWS, _MOST_DRAWS, _MOST_CELLS = 400, 2000, 200_000_000
_ROWS_AT_A_TIME = 200_000
_ROUNDING = 1e-9


class Differences(NamedTuple):
    """Tables whose cell [i, j] sets fund i against fund j.

    `share_lower` is the share of the `draws` in which i has the lower CED, ties counting half.
    `clearly_lower` says that i's CED is lower beyond noise.
    """

    share_lower: Floats
    clearly_lower: Flags
    draws: int


def block_length(window: int) -> int:
    """Return the mean rows in a block. Longer blocks are fewer, and raise more false alarms."""
    return max(window // 2, 1)


def ced_differences(
    returns: Floats,
    alpha: float,
    window: int,
    relative: bool,
    rng: np.random.Generator,
    draws: int | None = None,
) -> Differences:
    """Compare funds, given a row of returns for each, on the same dates and without gaps."""
    count = returns.shape[1]
    draws = draws or int(np.clip(_MOST_CELLS // returns.size, _FEWEST_DRAWS, _MOST_DRAWS))
    ceds = _ceds(returns.ravel(), count, alpha, window, relative)
    drawn_ceds = _drawn_ceds(returns, alpha, window, relative, rng, draws)
    scores, share_lower = np.zeros((2, len(ceds), len(ceds)))
    highest = np.zeros(draws)
    for fund in range(len(ceds)):
        observed, drawn = _contrasts(ceds, fund), _contrasts(drawn_ceds, fund)
        deviations = np.maximum(drawn.std(axis=1), _ROUNDING)
        scores[fund] = observed / deviations
        by_chance = (drawn - drawn.mean(axis=1, keepdims=True)) / deviations[:, np.newaxis]
        highest = np.maximum(highest, by_chance.max(axis=0))
        share_lower[fund] = np.where(np.abs(drawn) <= _ROUNDING, 0.5, drawn > 0).mean(axis=1)
    bar = max(np.quantile(highest, _BAR_QUANTILE), 1.0)
    return Differences(share_lower, scores > bar, draws)


def _contrasts(ceds: Floats, fund: int) -> Floats:
    """Return how far each CED is above one fund's, as a share of their sum.

    Unlike a ratio or its log, this hardly moves between "five times" and "ten times", so a crash
    that only some draws hold does not cast doubt on a difference that all of them show.
    """
    sums = ceds + ceds[fund]
    return (ceds - ceds[fund]) / np.where(sums > 0, sums, 1.0)


def _drawn_ceds(
    returns: Floats, alpha: float, window: int, relative: bool, rng: np.random.Generator, draws: int
) -> Floats:
    """Return each fund's CED in each draw, taking a few draws at a time to spare memory."""
    count, batches = returns.shape[1], []
    size = max(_ROWS_AT_A_TIME // count, 1)
    for done in range(0, draws, size):
        rows = resampled_rows(count, count * min(size, draws - done), block_length(window), rng)
        batches.append([_ceds(fund[rows], count, alpha, window, relative) for fund in returns])
    return np.hstack(batches)


def _ceds(histories: Floats, count: int, alpha: float, window: int, relative: bool) -> Floats:
    """Return the CED of each of some histories of `count` rows, which lie end to end."""
    mdds = rolling_mdd_of_returns(histories, Windows.of_count(window, len(histories)), relative)
    by_first_row = frozen(np.pad(mdds, (0, window - 1)).reshape(-1, count))
    starts = np.zeros(len(by_first_row), np.int64)
    return tails(Ragged(by_first_row, starts, starts + count - window + 1), alpha).means

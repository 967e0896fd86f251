"""The headline figures of each column of a block."""

import numpy as np

from .._arrays import Floats, Ragged, frozen
from .._inputs.block import Block
from .._inputs.rates import NO_RISK_FREE, Rate
from .._tails import tails
from .._time.spans import Length
from ..errors import DrawdownError
from . import measures
from .depths import drawdown_series, level_depths
from .episodes import BlockEpisodes, block_episodes
from .rolling import rolling_mdd
from .window_episodes import worst_troughs

SUMMARY = (
    *("start", "end", "periods", "annual_return", "annual_volatility", "expected_shortfall"),
    *("mdd", "mdd_peak", "mdd_trough", "mdd_recovery", "current_drawdown", "current_age"),
    *("longest_spell", "threshold", "ced", "tail_episodes", "cdar", "ulcer", "calmar"),
)
SCREEN = (*SUMMARY, *measures.RATIOS[1:], "episodes", "mean_depth", "mean_to_recovery")
# These figures are rows of the timeline, with -1 for none.
LABELS = ("start", "end", "mdd_peak", "mdd_trough", "mdd_recovery")
COUNTS = ("periods", "current_age", "longest_spell", "tail_episodes", "episodes")

_Figures = dict[str, np.ndarray]


def summarise(
    block: Block,
    alpha: float,
    window: Length | None,
    names: tuple[str, ...],
    risk_free: Rate = NO_RISK_FREE,
) -> Floats:
    """Return a row for each figure of `SUMMARY` or `SCREEN`; NaN where the data cannot give it."""
    at_levels, columns, counts = level_depths(block), np.arange(len(block.names)), block.counts
    series, found = drawdown_series(block, at_levels), block_episodes(block, at_levels)
    depths, episodes = measures.moments(series), found.episodes
    figures: _Figures = {
        **dict(zip(("start", "end"), block.extents())),
        "periods": counts,
        "mdd": found.highest(episodes.depths),
        "current_drawdown": at_levels[columns, block.stops.clip(max=at_levels.shape[1] - 1)],
        "cdar": tails(series, alpha).means,
        "ulcer": depths.root_mean_square,
        **_durations(block, found),
        **_window_figures(block, found, alpha, window),
        **_return_figures(block, alpha),
    }
    excess = figures["annual_return"]
    if risk_free and not np.isnan(excess).all():
        excess = excess - risk_free.annual_by_column(block)
    if names == SUMMARY:
        figures["calmar"] = measures.over_mdd(block, excess, figures["mdd"])
    else:
        ratios = measures.ratios_from(block, excess, depths, found)
        figures |= dict(zip(measures.RATIOS, ratios)) | _episode_figures(found)
    table = np.array([figures[name] for name in names], np.float64)
    table[:, counts == 0] = np.nan
    return table


def _durations(block: Block, found: BlockEpisodes) -> _Figures:
    episodes, first = found.episodes, found.ranked("depth", 1)
    # The level at which an episode recovers is no longer under water.
    spells = found.ends() - episodes.peaks - np.where(episodes.recovered, 1, 0)
    dates = np.full((3, len(block.names)), -1)
    levels = np.array([first.episodes.peaks, first.episodes.troughs, first.episodes.recoveries])
    dates[:, first.columns] = block.level_rows(first.columns, levels)
    return {
        **dict(zip(("mdd_peak", "mdd_trough", "mdd_recovery"), dates)),
        "current_age": found.sum(np.where(episodes.recovered, 0, spells)),
        "longest_spell": found.highest(spells),
    }


def _window_figures(
    block: Block, found: BlockEpisodes, alpha: float, window: Length | None
) -> _Figures:
    windows = block.windows(window)
    mdds = rolling_mdd(block, windows)
    thresholds, ceds = tails(mdds, alpha)
    columns, troughs = worst_troughs(block, windows, mdds, thresholds, found.ties)
    in_tail = np.zeros(len(found.columns))
    in_tail[found.containing(columns, troughs)] = 1
    count = np.where(np.isnan(ceds), np.nan, found.sum(in_tail))
    return {"threshold": thresholds, "ced": ceds, "tail_episodes": count}


def _return_figures(block: Block, alpha: float) -> _Figures:
    unknown = np.full(len(block.names), np.nan)
    figures = dict.fromkeys(("expected_shortfall", "annual_return", "annual_volatility"), unknown)
    try:
        returns = block.returns()
        losses = Ragged(frozen(0.0 - returns.values), returns.starts, returns.stops)
        figures["expected_shortfall"] = tails(losses, alpha).means
        per_year = block.periods_per_year()
    except DrawdownError as error:
        block.note(np.ones(len(block.names), bool), error)
        return figures
    if block.fewest_steps < 2:
        short = block.counts == 1
        block.note(short, block.too_short(int(np.argmax(short)), 2, "a volatility"))
    figures["annual_return"] = measures.annual_returns(block, per_year)
    figures["annual_volatility"] = measures.moments(returns).deviation * np.sqrt(per_year)
    return figures


def _episode_figures(found: BlockEpisodes) -> _Figures:
    episodes, count = found.episodes, found.sum(np.ones(len(found.columns)))
    waits = np.where(episodes.recovered, episodes.recoveries - episodes.troughs, 0)
    with np.errstate(invalid="ignore"):
        return {
            "episodes": count,
            "mean_depth": found.sum(episodes.depths) / count,
            "mean_to_recovery": found.sum(waits) / found.sum(episodes.recovered),
        }

"""The headline figures of one history."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _tails
from .._inputs.history import History
from .._inputs.windows import Length, history_windows
from ..errors import DrawdownError, TooShortError
from . import measures
from .episodes import Episodes, find_episodes, rank_episodes, time_under_water
from .window_episodes import window_episodes

ROWS = (
    *("start", "end", "periods", "annual_return", "annual_volatility", "expected_shortfall"),
    *("mdd", "mdd_peak", "mdd_trough", "mdd_recovery", "current_drawdown", "current_age"),
    *("longest_spell", "threshold", "ced", "tail_episodes", "cdar", "ulcer", "calmar"),
)


def summarise(history: History, alpha: float, window: Length) -> tuple[list[Any], list[str]]:
    """Return the figures of `ROWS`, and the reasons for any that are NaN."""
    series, ages, episodes = (
        measures.step_depths(history),
        time_under_water(history),
        find_episodes(history),
    )
    labels = history.timeline[history.rows].points
    figures: dict[str, Any] = {
        "start": labels[0],
        "end": labels[-1],
        "periods": len(series),
        "mdd": float(series.max()),
        **_deepest_dates(history, episodes),
        "current_drawdown": float(series[-1]),
        "current_age": int(ages[-1]),
        "longest_spell": int(ages.max()),
        "cdar": _tails.tail_mean(series, alpha),
        "ulcer": measures.ulcer(history),
    }
    reasons = []
    try:
        figures |= _window_figures(history, episodes, alpha, window)
    except TooShortError as error:
        reasons.append(f"The threshold and CED are NaN. {error}")
    try:
        returns = history.returns()
        figures["expected_shortfall"] = _tails.tail_mean(0.0 - returns, alpha)
        figures["annual_return"] = measures.annual_return(history)
        figures["calmar"] = measures.ratios(history, 0.0, ("calmar",))[0]
        history.require(2, "a volatility")
        figures["annual_volatility"] = (
            float(returns.std(ddof=1)) * history.periods_per_year() ** 0.5
        )
    except DrawdownError as error:
        reasons.append(f"Some figures on returns are NaN. {error}")
    return [figures.get(row, math.nan) for row in ROWS], reasons


def _deepest_dates(history: History, episodes: Episodes) -> dict[str, Any]:
    deepest = episodes[rank_episodes(history, episodes, "depth")[:1]]
    levels = np.concatenate([deepest.peaks, deepest.troughs, deepest.recoveries])
    rows = history.level_rows(levels) if len(levels) else [-1] * 3
    labels = [None if row < 0 else history.timeline.points[row] for row in rows]
    return dict(zip(("mdd_peak", "mdd_trough", "mdd_recovery"), labels))


def _window_figures(
    history: History, episodes: Episodes, alpha: float, window: Length
) -> dict[str, Any]:
    falls = window_episodes(history, history_windows(history, window))
    tail, _ = _tails.tail_weights(falls.depths, alpha)
    troughs = falls.troughs[tail[falls.depths[tail] > 0]]
    return {
        "threshold": _tails.threshold(falls.depths, alpha),
        "ced": _tails.tail_mean(falls.depths, alpha),
        "tail_episodes": len(np.unique(np.searchsorted(episodes.peaks, troughs))),
    }

"""Charts of episodes: when they happened, and how long recovery took."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .._arrays import Floats, Ints
from .._colours import AMBER, BLUE, DARK, FAINT, RED
from .._history.episodes import Episodes
from .._inputs.history import History
from .._time.timeline import Timeline
from .._units import Unit, spell
from . import canvas
from .series import as_numbers, place, thin

_PHASES = {"fall": RED, "recovery": BLUE, "not yet recovered": AMBER}
_MOST_NUMBERED_ROWS = 12


def _phases(history: History, episodes: Episodes, places: np.ndarray) -> dict[str, Floats]:
    """Return the start and the width, along the axis, of each stretch of each phase."""
    levels = episodes.peaks, episodes.troughs, episodes.ends(history)
    first = 0 if history.anchored else 1  # A peak before the labels is drawn at the first of them.
    peaks, troughs, ends = (
        as_numbers(places[history.level_rows(np.maximum(each, first))]) for each in levels
    )
    falls, climbs = np.c_[peaks, troughs - peaks], np.c_[troughs, ends - troughs]
    return dict(zip(_PHASES, (falls, climbs[episodes.recovered], climbs[~episodes.recovered])))


def _phase_keys(shown: set[str], alpha: float) -> canvas.Keys:
    return [(Patch(fc=tint, alpha=alpha), name) for name, tint in _PHASES.items() if name in shown]


def _wealth(history: History) -> tuple[Floats, str]:
    if history.levels is not None:
        return history.levels, "price" if history.relative else "cumulative P&L"
    steps = (history.closes or history).steps
    if history.relative:
        with np.errstate(over="ignore"):
            return np.cumprod(np.append(1.0, 1 + steps)), "growth of 1"
    return np.cumsum(np.append(0.0, steps)), "cumulative P&L" if history.options.money else "level"


def wealth_line(
    ax: Axes, timeline: Timeline, wealth: Floats, unit: Unit, label: str, kept: Ints | None = None
) -> np.ndarray:
    """Draw wealth, through the rows `kept` however it is thinned, and return each row's place."""
    places = place(ax, timeline)
    rows = thin(places, wealth) if kept is None else np.union1d(thin(places, wealth), kept)
    ax.plot(places[rows], wealth[rows], color=DARK, linewidth=0.9)
    canvas.scale(ax.yaxis, "level" if unit == "relative" else unit, label)
    lowest, highest = np.nanmin(wealth), np.nanmax(wealth)
    if unit == "relative" and 0 < 10 * lowest < highest:
        ax.set_yscale("log")
        ax.yaxis.set(major_formatter=canvas.amounts(), minor_formatter=ticker.NullFormatter())
        if highest < 1000 * lowest:
            ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        ax.set_ylabel(f"{label} (log scale)")
    ax.margins(x=0.01, y=0.04)
    return places


def growth_line(ax: Axes, timeline: Timeline, steps: Floats, unit: Unit) -> None:
    """Draw what some returns add up to."""
    levels: np.ndarray = np.cumprod(1 + steps) if unit == "relative" else np.cumsum(steps)
    wealth_line(ax, timeline, levels, unit, "growth of 1" if unit == "relative" else "total")


def shaded_wealth(ax: Axes | None, history: History, episodes: Episodes, title: str) -> Axes:
    """Draw one history's wealth, with the fall and the recovery of each episode shaded."""
    ax = canvas.axes(ax)
    (levels, label), troughs = _wealth(history), history.level_rows(episodes.troughs)
    wealth, unit = history.on_rows(levels), history.options.unit
    places = wealth_line(ax, history.timeline, wealth, unit, label, troughs)
    phases = _phases(history, episodes, places)
    for name, spans in phases.items():
        upright = ax.get_xaxis_transform()
        ax.broken_barh(spans.tolist(), (0, 1), fc=_PHASES[name], alpha=0.25, transform=upright)
    bottoms, width, tiers = phases["fall"].sum(axis=1), canvas.size(ax)[0], 0
    labels = _depth_labels(ax, bottoms, episodes.depths, unit, width, letter=6, tiers=3)
    for _, text, spot, tier in labels:
        where = (spot, 1), (0, -10 - 10 * tier), "axes fraction", "offset points"
        ax.annotate(text, *where, ha="center", size=8)
        tiers = max(tiers, tier + 1)
    headroom = 11 * tiers / canvas.size(ax)[1]
    ax.set_ylim(top=(ax.transAxes - ax.transData).transform((0, 1 + 1.2 * headroom))[1])
    keys = _phase_keys({name for name, spans in phases.items() if len(spans)}, 0.25)
    return canvas.finish(ax, canvas.heading(title, [history.name]), keys)


def _depth_labels(
    ax: Axes, troughs: Floats, depths: Floats, unit: Unit, width: float, letter: float, tiers: int
) -> Iterator[tuple[int, str, float, int]]:
    """Yield the number, text, share of the x axis and tier of each depth that finds room.

    The deepest go first. `width` and `letter` are the widths of the axes and a letter, in points.
    """
    left, right = ax.get_xlim()
    taken: list[list[float]] = [[] for _ in range(tiers)]
    for number in np.argsort(-depths)[: 10 * tiers]:
        text = spell(depths[number], unit)
        room = (letter * len(text) + 4) / width
        spot = np.clip((troughs[number] - left) / (right - left), room / 2, 1 - room / 2)
        for tier, spots in enumerate(taken):
            if all(abs(spot - other) > room for other in spots):
                spots.append(spot)
                yield number, text, spot, tier
                break


def timelines(
    ax: Axes | None, histories: Sequence[History], found: Sequence[Episodes | None], title: str
) -> Axes:
    """Draw a row for each history, deepest first, in which each episode hangs down to its depth."""
    count, unit = len(histories), histories[0].options.unit
    ax = canvas.axes(ax, 2 * count if count <= _MOST_NUMBERED_ROWS else count)
    places, shown, troughs = place(ax, histories[0].timeline), set(), []
    worst = [np.nan if each is None else each.depths.max(initial=0) for each in found]
    order = canvas.riskiest_first(worst)
    stretch = (0.65 if count <= _MOST_NUMBERED_ROWS else 0.9) / (np.nanmax([0, *worst]) or 1)
    for row, column in enumerate(order):
        history, episodes, top = histories[column], found[column], row - 0.45
        if episodes is None:
            continue
        ax.plot(places[history.rows][[0, -1]], [top, top], color=FAINT, lw=1, zorder=0)
        phases, tips = _phases(history, episodes, places), top + stretch * episodes.depths
        by_phase = tips, tips[episodes.recovered], tips[~episodes.recovered]
        for (name, spans), lows in zip(phases.items(), by_phase):
            wedges = [_wedge(name, at, width, top, low) for (at, width), low in zip(spans, lows)]
            ax.add_collection(PolyCollection(wedges, color=_PHASES[name], linewidth=0.5))
            shown |= {name} if len(spans) else set()
        troughs.append((phases["fall"].sum(axis=1), tips, episodes.depths))
    ax.margins(x=0.01)
    ax.autoscale_view()
    canvas.label_rows(ax, [history.name for history in histories], order)
    if count <= _MOST_NUMBERED_ROWS:
        room, across = canvas.width_beside_names(ax), ax.get_yaxis_transform()
        for bottoms, tips, depths in troughs:
            labels = _depth_labels(ax, bottoms, depths, unit, room, letter=5.5, tiers=1)
            for number, text, spot, _ in labels:
                below = tips[number] + 0.02
                ax.text(spot, below, text, transform=across, ha="center", va="top", size=7.5)
    else:
        canvas.label_row_ends(ax, [spell(worst[column], unit) for column in order])
    return canvas.finish(ax, title, _phase_keys(shown, 1))


def _wedge(phase: str, start: float, width: float, top: float, low: float) -> list[Any]:
    """Return the corners of a phase, which is deepest at the trough."""
    return [(start, top), (start + width, top), (start + width * (phase == "fall"), low)]


def recoveries(
    ax: Axes | None,
    histories: Sequence[History],
    found: Sequence[Episodes | None],
    title: str,
    period: str,
) -> Axes:
    """Draw the time from trough to recovery against depth; open episodes at their age."""
    ax = canvas.axes(ax)
    worst = [np.nan if each is None else each.depths.max(initial=0) for each in found]
    tints, labels = canvas.colours(worst), [history.name for history in histories]
    for history, episodes, tint in zip(histories, found, tints):
        if episodes is None:
            continue
        points = np.c_[episodes.depths, episodes.ends(history) - episodes.troughs]
        layer = 2 - (tint == FAINT)
        style: dict[str, Any] = {"color": tint, "zorder": layer, "clip_on": False}
        done, crowded = episodes.recovered, len(points) > 5000
        ax.plot(*points[done].T, "o", ms=4, mew=0, alpha=0.6, rasterized=crowded, **style)
        ax.plot(*points[~done].T, "^", ms=8, fillstyle="none", mew=1.4, **style)
    ax.set_yscale("symlog", linthresh=1, linscale=0.3)
    if (top := ax.get_ylim()[1]) < 150:
        ax.set_yticks([each for each in (0, 1, 2, 5, 10, 20, 50, 100) if each < 1.3 * top])
    ax.yaxis.set_major_formatter(canvas.amounts())
    ax.set(xlim=(0, None), ylim=(0, 1.3 * max(ax.get_ylim()[1], 1)))
    ax.set_ylabel(f"{period}s to recover (log scale)")
    canvas.scale(ax.xaxis, histories[0].options.unit, "depth")
    if not np.nanmax([0, *worst]):
        canvas.say(ax, "No episodes")
    dots = [Line2D([], [], color=tint, marker="o", linestyle="") for tint in tints]
    texts: list[Hashable] = labels if len(histories) > 1 else ["recovered"]
    still_open = Line2D([], [], color=DARK, marker="^", fillstyle="none", linestyle="")
    keys = canvas.series_keys(dots, texts, tints)
    keys.append((still_open, f"not yet recovered: {period}s so far"))
    return canvas.finish(ax, canvas.heading(title, labels), keys)

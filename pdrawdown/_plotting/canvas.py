"""What every chart shares: axes, colours, text and legends. Nothing here touches global style."""

import textwrap
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from matplotlib import ticker, transforms
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LinearSegmentedColormap
from numpy.typing import ArrayLike

from .._arrays import Floats, Ints
from .._colours import DARK, FAINT, INK, PALETTE, RED, RULE
from .._units import Unit, in_percent
from ..errors import DrawdownError

# A legend's entries: the artist and the text of each.
Keys = list[tuple[Any, str]]

HEAT = LinearSegmentedColormap.from_list("losses", ["#fdf6f3", RED, "#5e1f0f"])
GAINS = LinearSegmentedColormap.from_list("gains", ["#e3a797", "white", "#8daece"])
MOST_NAMED_ROWS = 60

_MOST_IN_A_LEGEND, _HIGHLIGHTED = 10, 8
_LONGEST_NAME = 34
_FONT_SIZE = 9
_LETTER_WIDTH = 0.6  # As a share of the font size.
_FONT, _LINE, _LETTER, _DOT = 8, 10, 5.6, 4
# The layout that follows can shrink the axes, so they are taken to be this much smaller.
_SHRINK = np.array([1.05, 0.76])
_LEADER = {"arrowstyle": "-", "color": DARK, "lw": 0.5, "shrinkA": 0, "shrinkB": 3}
# Places to try, nearest first: to which side, how far, and how many lines up.
_AROUND = sorted(
    ((side, far, lines) for side in (1, -1) for far in (6, 24) for lines in range(-6, 7)),
    key=lambda place: place[1] + _LINE * abs(place[2]),
)
# For points on a rising line, whose own text must keep off it.
_DIAGONAL = (-1, 2, 1), (1, 2, -1)


def figure_height(rows: int, plain: float) -> float:
    """Return the inches that a chart needs for so many labelled rows."""
    return max(plain, 1.7 + 0.26 * min(rows, MOST_NAMED_ROWS))


def axes(ax: Axes | None, rows: int = 0) -> Axes:
    """Return the caller's axes, or those of a new figure, with a light frame."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(9, figure_height(rows, 4.8)), layout="constrained").gca()
    elif not isinstance(ax, Axes):
        raise DrawdownError(f"ax must be one matplotlib Axes or None, not {type(ax).__name__}.")
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(FAINT)
    ax.tick_params(length=0, pad=5, labelcolor=DARK, labelsize=_FONT_SIZE)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set(color=DARK, size=_FONT_SIZE)
    ax.set_axisbelow(True)
    ax.grid(True, axis="x" if rows else "y", color=RULE)
    return ax


def panels(heights: list[int]) -> Any:
    """Return the axes of a new figure, one above the other on one time axis."""
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=(9, 8), layout="constrained")
    return figure.subplots(len(heights), sharex=True, height_ratios=heights)


def size(ax: Axes) -> tuple[float, float]:
    """Return the width and height of the axes in points, before any layout."""
    scale = 72 / ax.figure.dpi
    return ax.bbox.width * scale, ax.bbox.height * scale


def names(labels: Sequence[Hashable]) -> list[str]:
    """Return labels as short, printable text that still tells them apart."""
    texts = [" ".join(map(str, each if isinstance(each, tuple) else [each])) for each in labels]
    texts = ["".join(letter if letter.isprintable() else " " for letter in text) for text in texts]
    alike = defaultdict(set)
    for text in texts:
        alike[_cut(text)].add(text)
    short = [_cut(text, alike[_cut(text)]) for text in texts]
    if len(set(short)) == len(set(texts)):
        return short
    return [f"{text} (column {number})" for number, text in enumerate(short, 1)]


def _cut(text: str, alike: Collection[str] = ()) -> str:
    """Keep a long name's start, and its end or the part in which similar names differ."""
    if len(text) <= _LONGEST_NAME:
        return text
    half = _LONGEST_NAME // 2
    if len(alike) < 2:
        return f"{text[: half - 1]}…{text[-half:]}"
    differs = (len(set(letters)) > 1 for letters in zip_longest(*alike))
    start = max(list(differs).index(True) - 5, half - 2)
    more = "…" if start + half < len(text) else ""
    return f"{text[: half - 2]}…{text[start : start + half]}{more}"


def heading(title: str, labels: Sequence[Hashable]) -> str:
    """Put the name of a lone series before a title."""
    return f"{names(labels)[0]}: {title}" if len(labels) == 1 and labels[0] is not None else title


def riskiest_first(risks: ArrayLike) -> Ints:
    """Return the order of some columns, from the highest risk down to those without a figure."""
    return np.argsort(-np.asarray(risks, dtype=np.float64), kind="stable")


def colours(importance: ArrayLike, most: int = _MOST_IN_A_LEGEND) -> list[str]:
    """Return each column's colour, which depends only on its position, so it is the same anywhere.

    Of more than `most` columns, only the important ones are coloured, and the rest are faint.
    """
    order = riskiest_first(importance)
    if len(order) <= most:
        return list(PALETTE[: len(order)])
    tints = [FAINT] * len(order)
    for column in order[:_HIGHLIGHTED]:
        if (tint := PALETTE[column % len(PALETTE)]) not in tints:
            tints[column] = tint
    return tints


def stack(parts: Floats, tints: list[str]) -> Iterator[tuple[str, Floats, Floats]]:
    """Yield each colour's base and height by row: above zero, then below, the faint outermost."""
    for side in (np.fmax(parts, 0), np.fmin(parts, 0)):
        base = np.zeros(len(parts))
        for tint in sorted(dict.fromkeys(tints), key=lambda tint: tint == FAINT):
            height = side[:, np.array(tints) == tint].sum(axis=1)
            yield tint, base, height
            base = base + height


def series_keys(artists: Sequence[Any], labels: Sequence[Hashable], tints: list[str]) -> Keys:
    """Return a legend entry for each coloured series, and one for all the faint ones."""
    entries = zip(artists, names(labels), tints)
    keys = [(artist, name) for artist, name, tint in entries if tint != FAINT]
    if FAINT in tints:
        keys.append((artists[tints.index(FAINT)], f"{tints.count(FAINT)} others"))
    return keys


class _Percent(ticker.PercentFormatter):
    def format_pct(self, x: float, display_range: float) -> str:
        return f"{round(100 * x, 10) + 0:,.10g}%"  # Without the trailing zeros.


def scale(axis: Axis, unit: Unit, label: str = "") -> None:
    """Mark an axis in percent or in amounts."""
    most = 7 if in_percent(unit) else 5
    axis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(_Percent(1) if in_percent(unit) else amounts())
    suffix = {"summed": " (summed returns)", "money": " (money)"}.get(unit, "")
    axis.set_label_text(label and label + suffix)


def drop_signs(axis: Axis) -> None:
    """Mark an axis with sizes, where its direction already tells a loss from a gain."""
    signed = axis.get_major_formatter()
    axis.set_major_formatter(lambda value, _: signed(abs(value)))


def amounts() -> ticker.Formatter:
    """Return a formatter with thousands separators, and no exponent or offset to overlook."""
    return ticker.FuncFormatter(
        lambda value, _: ticker.Formatter.fix_minus(f"{round(value, 14) + 0:,.12g}")
    )


def colour_bar(ax: Axes, image: Any, unit: Unit, label: str, rows: int) -> None:
    """Explain the colours of a heat map."""
    ax.grid(False)
    bar = ax.figure.colorbar(image, ax=ax, aspect=20 + min(rows, MOST_NAMED_ROWS) / 2, pad=0.02)
    scale(bar.ax.yaxis, unit, label)


def row_font(ax: Axes, rows: int) -> float:
    """Return the size of a font that fits so many rows."""
    return min(_FONT_SIZE, 0.85 * size(ax)[1] / min(rows, MOST_NAMED_ROWS))


def label_rows(ax: Axes, labels: Sequence[Hashable], order: Ints | None = None) -> None:
    """Name rows 0, 1, ... from the top down, by the labels in `order`; of very many, only some."""
    texts, rows = names(labels), range(0, len(labels), -(-len(labels) // MOST_NAMED_ROWS))
    shown = [texts[row if order is None else order[row]] for row in rows]
    ax.set_yticks(rows, shown, parse_math=False, fontsize=row_font(ax, len(labels)))
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)


def width_beside_names(ax: Axes) -> float:
    """Return the width in points that the axes will have, once the rows' names have their room."""
    width = 1.12 * size(ax)[0]
    if isinstance(ax.yaxis.get_major_locator(), ticker.FixedLocator):
        longest = max(len(label.get_text()) for label in ax.get_yticklabels())
        width -= _LETTER_WIDTH * _FONT_SIZE * longest
    return width


def finish(ax: Axes, title: str, keys: Keys | None = None) -> Axes:
    """Add the title, and a legend below the chart, where it can hide no data."""
    width = width_beside_names(ax)
    letters = max(int(width / (12 * _LETTER_WIDTH)), 20)
    font = {"size": 11, "weight": "bold", "color": INK, "parse_math": False}
    ax.set_title(textwrap.fill(title, letters), font, x=0, ha="left")
    if keys:
        _legend(ax, keys, width)
    return ax


def _legend(ax: Axes, keys: Keys, width: float) -> None:
    widths = [_FONT_SIZE * (len(text) * _LETTER_WIDTH + 3.5) for _, text in keys]
    fitting = (
        count
        for count in range(len(keys), 0, -1)
        if sum(column.max() for column in np.array_split(widths, count)) < width
    )
    rows = -(-len(keys) // next(fitting, 1))
    drop = transforms.ScaledTranslation(0, -34 / 72, ax.figure.dpi_scale_trans)
    legend = ax.legend(
        [artist for artist, _ in keys],
        ["key"] * len(keys),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + drop,
        ncols=-(-len(keys) // rows),
        fontsize=_FONT_SIZE,
        frameon=False,
        borderaxespad=0,
        columnspacing=1.2,
        handlelength=1.6,
    )
    # Set afterwards: matplotlib would hide "_name", and read "$x$" as mathematics.
    for label, (_, text) in zip(legend.get_texts(), keys):
        label.set(text=text, parse_math=False)
    for handle in legend.legend_handles:
        if handle is not None and hasattr(handle, "get_drawstyle"):
            handle.set(linewidth=2, alpha=1)


def say(ax: Axes, message: str) -> None:
    """State why a chart is empty."""
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", color=DARK)


def _overlaps(box: Floats, others: Floats) -> bool:
    return bool(((box[:2] < others[:, 2:]) & (box[2:] > others[:, :2])).all(axis=1).any())


def label_points(
    ax: Axes, points: Floats, texts: Sequence[str], avoid: Floats, above: bool = False
) -> list[bool]:
    """Write texts beside their points, clear of the points to `avoid`. Tell which found room."""
    ax.autoscale_view()
    room = _SHRINK * size(ax)
    spots, dots = ((ax.transData - ax.transAxes).transform(each) * room for each in (points, avoid))
    taken, placed = np.hstack([dots - _DOT, dots + _DOT]), []
    for point, (x, y), text in zip(points, spots, texts):
        placed.append(False)
        for side, far, lines in _DIAGONAL if above else _AROUND:
            ends = sorted([x + side * far, x + side * (far + _LETTER * len(text))])
            middle = y + lines * _LINE
            box = np.array([ends[0], middle - _LINE / 2, ends[1], middle + _LINE / 2])
            if (box[:2] > 0).all() and (box[2:] < room).all() and not _overlaps(box, taken):
                # In shares of the axes, so that texts only move apart if the axes turn out larger.
                spot = (x + side * far, middle) / room
                place: dict[str, Any] = {"xytext": spot, "textcoords": "axes fraction"}
                align = "left" if side > 0 else "right"
                ax.annotate(
                    text, point, **place, ha=align, va="center", size=_FONT, parse_math=False
                )
                if not above and (lines or far > 6):  # Its own artist: no part of the text's box.
                    ax.annotate("", point, **place, arrowprops=_LEADER)
                taken, placed[-1] = np.vstack([taken, box]), True
                break
    return placed


def label_row_ends(ax: Axes, texts: Sequence[str]) -> None:
    """Write a figure to the right of each named row."""
    if len(texts) <= MOST_NAMED_ROWS:
        font = row_font(ax, len(texts))
        for row, text in enumerate(texts):
            where = (1, row), (5, 0), ax.get_yaxis_transform(), "offset points"
            ax.annotate(text, *where, va="center", size=font, annotation_clip=False)

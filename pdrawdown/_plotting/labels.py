"""Text on a chart's own area, placed so that none of it overlaps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._arrays import Floats
from . import canvas

_FONT, _LINE, _LETTER, _DOT = 8, 10, 5.6, 4
# The layout that follows can shrink the axes, so they are taken to be this much smaller.
_SHRINK = np.array([1.05, 0.76])
_LEADER = {"arrowstyle": "-", "color": canvas.DARK, "lw": 0.5, "shrinkA": 0, "shrinkB": 3}
# Places to try, nearest first: to which side, how far, and how many lines up.
_AROUND = sorted(
    ((side, far, lines) for side in (1, -1) for far in (6, 24) for lines in range(-6, 7)),
    key=lambda place: place[1] + _LINE * abs(place[2]),
)
# For points on a rising line, whose own text must keep off it.
_DIAGONAL = (-1, 2, 1), (1, 2, -1)


def _overlaps(box: Floats, others: Floats) -> bool:
    return bool(((box[:2] < others[:, 2:]) & (box[2:] > others[:, :2])).all(axis=1).any())


def label_points(
    ax: Axes, points: Floats, texts: Sequence[str], avoid: Floats, above: bool = False
) -> list[bool]:
    """Write texts beside their points, clear of the points to `avoid`. Tell which found room."""
    ax.autoscale_view()
    room = _SHRINK * canvas.size(ax)
    spots, dots = ((ax.transData - ax.transAxes).transform(each) * room for each in (points, avoid))
    taken, placed = np.hstack([dots - _DOT, dots + _DOT]), []
    for point, (x, y), text in zip(points, spots, texts):
        placed.append(False)
        for side, far, lines in _DIAGONAL if above else _AROUND:
            ends, middle = (
                sorted([x + side * far, x + side * (far + _LETTER * len(text))]),
                y + lines * _LINE,
            )
            box = np.array([ends[0], middle - _LINE / 2, ends[1], middle + _LINE / 2])
            if (box[:2] > 0).all() and (box[2:] < room).all() and not _overlaps(box, taken):
                # In shares of the axes, so that texts only move apart if the axes turn out larger.
                place: dict[str, Any] = {
                    "xytext": (x + side * far, middle) / room,
                    "textcoords": "axes fraction",
                }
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
    if len(texts) <= canvas.MOST_NAMED_ROWS:
        font = canvas.row_font(ax, len(texts))
        for row, text in enumerate(texts):
            where = (1, row), (5, 0), ax.get_yaxis_transform(), "offset points"
            ax.annotate(text, *where, va="center", size=font, annotation_clip=False)

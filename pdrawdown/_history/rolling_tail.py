"""The tail mean of a sliding or growing sample, in O(n log n)."""

import heapq

import numpy as np

from .._arrays import Floats, Ints
from .._compiled import kernel
from .._tails import threshold_rank

_GONE, _BODY, _TAIL = 0, 1, 2


@kernel
def rolling_tail_mean(values: Floats, firsts: Ints, alpha: float) -> Floats:
    """Return the tail mean of ``values[first : last + 1]``, for the last ``len(firsts)`` lasts.

    One heap holds the values up to the threshold and another those above it. A value that has
    left the sample stays in its heap until it comes to the top.
    """
    body, tail = [(0.0, 0)][:0], [(0.0, 0)][:0]
    place = np.zeros(len(values), np.int8)
    out = np.empty(len(firsts))
    oldest = tail_size = 0
    total = (0.0, 0.0)
    for last, value in enumerate(values):
        heapq.heappush(tail, (value, last))
        place[last] = _TAIL
        # Passing the tail's smallest down keeps the heaps in order.
        moved = _pop(tail, place)
        heapq.heappush(body, (-values[moved], moved))
        place[moved] = _BODY
        total = _add(_add(total, value), -values[moved])
        number = last - (len(values) - len(firsts))
        if number < 0:
            continue
        while oldest < firsts[number]:
            if place[oldest] == _TAIL:
                tail_size, total = tail_size - 1, _add(total, -values[oldest])
            place[oldest] = _GONE
            oldest += 1
        size = last + 1 - oldest
        wanted = size - threshold_rank(alpha, size)
        while tail_size != wanted:
            rises = tail_size < wanted
            sign = 1 if rises else -1
            moved = _pop(body if rises else tail, place)
            heapq.heappush(tail if rises else body, (sign * values[moved], moved))
            place[moved] = _TAIL if rises else _BODY
            tail_size, total = tail_size + sign, _add(total, sign * values[moved])
        while place[body[0][1]] == _GONE:
            heapq.heappop(body)
        edge = values[body[0][1]]
        excess = total[0] + total[1] - tail_size * edge
        out[number] = edge + excess / ((1 - alpha) * size) if tail_size and excess > 0 else edge
    return out


@kernel
def _pop(heap: list[tuple[float, int]], place: np.ndarray) -> int:
    """Pop a heap, past the values that have left the sample, and return the position of its top."""
    while True:
        position = heapq.heappop(heap)[1]
        if place[position] != _GONE:
            return position


@kernel
def _add(total: tuple[float, float], value: float) -> tuple[float, float]:
    """Add to a (sum, rounding error) pair, so that values that left leave no trace."""
    rounded = total[0] + value
    share = rounded - total[0]
    return rounded, total[1] + (total[0] - (rounded - share)) + (value - share)

"""Windows, given as a count of returns or as a span of time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Ints
from .._warn import too_short
from ..errors import DrawdownError, TooShortError
from .cadence import Cadence
from .spans import Length, first_rows_within
from .timeline import Timeline


@dataclass(slots=True)
class Windows:
    """Where each rolling window lies, among the steps (returns) of some histories.

    History c has a window that ends with each of its steps from `firsts[c]` up to `stops[c]`;
    earlier ones would not be full. For a count, `length` is that count. For a span of time,
    `span_starts` has the first step of each step's window, in a row for each history or in one row
    for all.

    The properties are for a single history, and count its levels. Step i leads from level i to
    level i + 1.

    Examples
    --------
    >>> windows = Windows.of_count(3, steps=5)
    >>> windows.starts.tolist(), windows.ends.tolist()
    ([0, 1, 2], [3, 4, 5])
    """

    firsts: Ints
    stops: Ints
    length: int = 0
    span_starts: Ints | None = None

    @classmethod
    def of_count(cls, length: int, steps: int) -> Windows:
        """Return the windows of `length` steps in a single history."""
        return cls(firsts=np.array([length - 1]), stops=np.array([steps]), length=length)

    @classmethod
    def of_span(cls, span_starts: Ints, first: int) -> Windows:
        """Return a single history's windows, which are full from the step `first` on."""
        stops = np.array([len(span_starts)])
        return cls(firsts=np.array([first]), stops=stops, span_starts=span_starts[np.newaxis])

    def starts_of(self, histories: Ints | int, last_steps: Ints) -> Ints:
        """Return the first step of the windows that end with some steps."""
        if self.span_starts is None:
            return last_steps - self.length + 1
        return self.span_starts[histories if len(self.span_starts) > 1 else 0, last_steps]

    @property
    def first_end(self) -> int:
        """The last level of the first window."""
        return int(self.firsts[0]) + 1

    @property
    def ends(self) -> Ints:
        """The last level of each window."""
        return np.arange(self.first_end, self.stops[0] + 1)

    @property
    def starts(self) -> Ints:
        """The first level of each window."""
        return self.starts_of(0, self.ends - 1)

    @property
    def usual_length(self) -> int:
        """The median number of steps in a window."""
        return int(np.median(self.ends - self.starts))

    def bounds(self, numbers: Ints) -> tuple[Ints, Ints]:
        """Return the first and last level of some of the windows."""
        ends = numbers + self.first_end
        return self.starts_of(0, ends - 1), ends


def locate_windows(
    steps: Timeline, length: Length, name: str = "window", owner: str = "The history"
) -> Windows:
    """Return the full windows over steps with these labels.

    An error names their `owner`, and `name`, the argument that gave the length.
    """
    count, cure = len(steps.labels), f"Pass a shorter {name} or a longer history."
    if isinstance(length, int):
        if count >= length:
            return Windows.of_count(length, count)
        if name == "window" and (misfit := Cadence(steps.times).misfit(length)):
            cure = " ".join(misfit[1:])
        raise too_short(owner, f"a {name} of {length}", count, length, cure)
    times = steps.require_times(f"A {name} that is a span of time")
    starts = first_rows_within(times, length)
    # Only a return from before the span shows that the data covers it, in every kind alike.
    first = int(np.searchsorted(starts, 1))
    if first == count:
        covered = times[-1] - times[0] if count else pd.Timedelta(0)
        raise TooShortError(
            f"{owner} is too short for a {name} of {length}: its returns cover {covered}.", cure
        )
    return Windows.of_span(starts, first)


def first_windows_within(windows: Windows, lookbacks: Windows) -> Ints:
    """Return, for each lookback, the number of the first window that it holds whole."""
    # A span is full only if the lookback also holds a return from before it.
    starts = lookbacks.starts if windows.span_starts is None else lookbacks.starts + 1
    firsts = np.searchsorted(windows.starts, starts)
    if (firsts > lookbacks.ends - windows.first_end).any():
        raise DrawdownError(
            "lookback is too short to hold a full window on every date. Pass a lookback that is "
            "longer than the window."
        )
    return firsts


def stepped(steps: Timeline, windows: Windows, step: Length) -> slice | Ints:
    """Select every `step`-th window or, for a span, windows that end at least a span apart."""
    if isinstance(step, int):
        return slice(None, None, step)
    times = steps.require_times("A step that is a span of time")
    firsts = first_rows_within(times[windows.first_end - 1 :], step)
    following = np.searchsorted(firsts, np.arange(len(firsts)), side="right")
    chosen = [0]
    while following[chosen[-1]] < len(firsts):
        chosen.append(int(following[chosen[-1]]))
    return np.array(chosen)

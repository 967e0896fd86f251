"""The row labels, put in time order."""

from __future__ import annotations

import datetime
import threading
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._arrays import Ints
from .._dates.integer_dates import labels_as_dates
from .._dates.text_dates import looks_like_date, parse_dates
from .._warn import show, show_all
from ..errors import DataError, DrawdownError
from .spans import Span, first_rows_within

Rows = slice | Ints

# Held to ask an index for a label, or whether it is unique. Before pandas 3, a thread may read the
# index's hash table while another still fills it, and be told that labels are absent or repeat.
LABEL_SEARCH = threading.Lock()

_LONGEST_IN_TICKS = 9 * 10**18  # Beyond 285 years, nanoseconds cannot be subtracted safely.


@dataclass
class Timeline:
    """The row labels of a history, oldest first, with what they mean as dates.

    Results carry the caller's labels, whatever their type, while arithmetic on time needs real
    dates. A timeline keeps both, and is sliced like an array. `read_timeline` makes one.

    Attributes
    ----------
    labels
        The caller's index, for labelling a result that has a value for each row.
    points
        The same, less the constant levels of a MultiIndex, for naming a single row.
    times
        The labels as dates, or None if they are not dates.

    Examples
    --------
    >>> timeline, order = read_timeline(pd.Series([0.2, 0.1], ["2024-01-03", "2024-01-02"]))
    >>> timeline.labels.tolist(), timeline.times.day.tolist(), order.tolist()
    (['2024-01-02', '2024-01-03'], [2, 3], [1, 0])
    """

    labels: pd.Index
    points: pd.Index
    times: pd.DatetimeIndex | None

    def __getitem__(self, rows: Rows) -> Timeline:
        if isinstance(rows, slice) and rows.indices(len(self.labels)) == (0, len(self.labels), 1):
            return self
        labels = self.labels[rows]
        points = labels if self.points is self.labels else self.points[rows]
        if self.times is self.labels:
            return Timeline(labels, points, labels)
        return Timeline(labels, points, None if self.times is None else self.times[rows])

    def require_times(self, purpose: str) -> pd.DatetimeIndex:
        """Return the dates, or say that `purpose` needs some."""
        if self.times is None:
            example = f", such as {show(self.points[0])}" if len(self.points) else ""
            raise DrawdownError(
                f"{purpose} needs a date index, but the labels{example}, are not dates.",
                "Count periods instead, load the file with pdrawdown.read, or convert them: "
                "obj.index = pd.to_datetime(obj.index, format=...).",
                code="no_dates",
            )
        return self.times

    def first_rows_within(self, span: Span, name: str) -> Ints:
        """Return, for each row, the first row less than `span` before it. `name` is for errors."""
        known = vars(self).get("within")  # Every block of a wide table asks the same.
        if known is None or known[0] != span:
            times = self.require_times(f"A {name} that is a span of time")
            known = vars(self)["within"] = span, first_rows_within(times, span)
        return known[1]

    def take(self, rows: Ints) -> pd.api.extensions.ExtensionArray:
        """Return the labels at `rows`, and a missing value at -1."""
        values = self.points.array
        if isinstance(self.points.dtype, np.dtype) and self.points.dtype.kind in "iu":
            values = pd.array(self.points.to_numpy())
        return values.take(rows, allow_fill=True)


def read_timeline(obj: pd.Series | pd.DataFrame) -> tuple[Timeline, Ints | None]:
    """Return the timeline, and the rows of `obj` in its order (None: as they stand)."""
    labels = obj.index
    points = _varying_level(labels) if isinstance(labels, pd.MultiIndex) else labels
    times = _as_times(points)
    timeline = Timeline(labels, points, times)
    if times is None:
        return timeline, None
    order = None
    if not times.is_monotonic_increasing:
        dated = _dated_rows(obj, points, times)
        order = dated[time_order(times.asi8[dated])]
        timeline, times = timeline[order], times[order]
    if len(times) and int(times.asi8[-1]) - int(times.asi8[0]) > _LONGEST_IN_TICKS:
        timeline.times = times.as_unit("us")
    return timeline, order


def runs_backwards(ticks: Ints) -> bool:
    """Tell whether a list is newest first: far more of its steps go back than forward."""
    steps = np.diff(ticks)
    return bool(np.count_nonzero(steps < 0) > 2 * np.count_nonzero(steps > 0))


def time_order(ticks: Ints) -> Ints:
    """Return the rows oldest first. A list that runs backwards is reversed whole, ties too."""
    if runs_backwards(ticks):
        return len(ticks) - 1 - np.argsort(ticks[::-1], kind="stable")
    return np.argsort(ticks, kind="stable")


def _varying_level(index: pd.MultiIndex) -> pd.Index:
    levels = [index.get_level_values(number) for number in range(index.nlevels)]
    varying = [level for level in levels if level.nunique(dropna=False) > 1]
    if len(varying) > 1:
        undated = [n for n, level in enumerate(levels) if not looks_like_date(str(level[0]))]
        assets = show(index.names[undated[0]] or undated[0]) if len(undated) == 1 else "level"
        raise DataError(
            f"More than one level of the row MultiIndex varies ({show_all(index.names)}), so the "
            "rows are not one history.",
            f"Move the assets to the columns with obj.unstack({assets}), or use groupby.",
        )
    return varying[0] if varying else levels[-1]


def _as_times(points: pd.Index) -> pd.DatetimeIndex | None:
    """Return the labels as dates, with NaT for strays, or None if they are something else."""
    if isinstance(points, pd.DatetimeIndex):
        return points
    if isinstance(points, pd.PeriodIndex):
        starts, ends = points.to_timestamp(how="start"), points.to_timestamp(how="end")
        intraday = (ends - starts).max() < pd.Timedelta(hours=23)
        return starts if intraday else ends.normalize()
    if points.dtype.kind in "iuf":
        return _numbers_as_times(points)
    if points.dtype.kind not in "OMU":
        return None
    labels = points.to_numpy(dtype=object)
    probe = labels[:: len(labels) // 50 + 1]
    if any(isinstance(label, datetime.date | np.datetime64 | pd.Period) for label in probe):
        return _objects_as_times(labels)
    if len(labels) and all(map(_is_digits, probe)) and all(map(_is_digits, labels)):
        return labels_as_dates(pd.Index(labels.astype(np.int64), name=points.name), text=True)
    dated = [label for label in probe if looks_like_date(label)]
    if not dated or (_is_digits(dated[0]) and 2 * len(dated) < len(probe)):
        return None  # Serial numbers, of which a few happen to spell a date.
    return parse_dates([label if isinstance(label, str) else "" for label in labels]).times()


def _numbers_as_times(points: pd.Index) -> pd.DatetimeIndex | None:
    """Return numbers that spell dates. If some are missing, rows that are in order keep it."""
    if not points.hasnans:
        return labels_as_dates(points)
    times = labels_as_dates(points.dropna())
    if times is None or times.is_monotonic_increasing:
        return None
    places = np.where(points.isna(), -1, np.cumsum(points.notna()) - 1)
    return times.take(places, allow_fill=True, fill_value=pd.NaT)


def _is_digits(label: object) -> bool:
    return isinstance(label, str) and label.strip().isdecimal() and len(label) < 19


def _objects_as_times(labels: np.ndarray) -> pd.DatetimeIndex:
    stamps = [each.to_timestamp() if isinstance(each, pd.Period) else each for each in labels]
    stamps = [each if isinstance(each, datetime.date | np.datetime64) else None for each in stamps]
    zones = {str(getattr(each, "tzinfo", None)) for each in stamps if pd.notna(each)}
    if len(zones) > 1 and "None" in zones:
        cure = "Give them all one: obj.index = pd.to_datetime(obj.index, utc=True)."
        raise DataError("The index mixes dates with and without a time zone.", cure)
    return pd.DatetimeIndex(pd.to_datetime(stamps, utc=len(zones) > 1))


def _dated_rows(obj: pd.Series | pd.DataFrame, points: pd.Index, times: pd.DatetimeIndex) -> Ints:
    """Return the rows that have a date. The others must be empty, as a file's footer is."""
    undated = np.flatnonzero(times.isna())
    filled = pd.DataFrame(obj.iloc[undated]).notna().any(axis=1).to_numpy()
    if filled.any():
        row = int(undated[filled][0])
        raise DataError(
            f"The index holds dates, but row {row} has values under the label {show(points[row])}, "
            "which is no date.",
            "Correct the label or drop the row, or load the file with pdrawdown.read.",
        )
    return np.flatnonzero(times.notna())

"""Sanity checks: the marks that common mistakes leave on data, and what to say of each."""

import numpy as np
import pandas as pd

from .._dates.integer_dates import possible_dates
from .._inputs.gap_marks import unmarked_gaps
from .._inputs.options import Options
from .._inputs.table import Table
from .._inputs.weights import Schedule
from .._time.frequency import DAYS_IN_A_YEAR, wall_ticks
from .._time.timeline import LABEL_SEARCH, Timeline
from .._warn import show, show_all, subject, warn
from ..errors import DataError

_PRICE_MEDIAN = 0.5
_FEWEST_PRICES = 8
_ABSURD_ANNUAL_GROWTH = 1.5  # T-bills have never passed 1.17.
_ABSURD_UNDATED_RETURN, _ABSURD_UNDATED_GROWTH = 0.03, 1000
_BAR_FIELDS = {"open", "high", "low", "close", "adj close", "close/last", "volume", "vol."}


def check_labels(timeline: Timeline, options: Options) -> None:
    """Doubt dates that repeat, and numbers that may be dates and are out of order."""
    labels = timeline.points
    if timeline.times is not None:
        return _check_repeated_dates(timeline, options)
    if labels.is_monotonic_increasing or not str(labels[0]).strip()[:1].isdecimal():
        return
    found = possible_dates(pd.to_numeric(labels.to_flat_index(), errors="coerce").dropna())
    if found and not found[1] and not found[0].is_monotonic_increasing:
        warn(
            "unsorted_numbers",
            f"The labels, such as {labels[0]}, may be dates that are not oldest first, or may be "
            "row numbers. They are taken in row order.",
            "If they are dates, call obj.sort_index() first, or convert them with pd.to_datetime; "
            "if not, obj.reset_index(drop=True).",
        )


def _check_repeated_dates(timeline: Timeline, options: Options) -> None:
    """Doubt rows that share a timestamp. What to do about them depends on their kind."""
    with LABEL_SEARCH:
        if timeline.times is None or timeline.times.is_unique:
            return
    if options.kind == "pnl":
        cure = (
            "To make one row of each date's, add them up: obj.groupby(level=0).sum(min_count=1). "
            "Do not if they are copies of one row, which would then count twice: remove those."
        )
    elif options.levels:
        cure = "To keep each date's last value, put the oldest first: obj.groupby(level=0).last()."
    else:
        cure = (
            "If they are copies of one return, drop them with obj[~obj.index.duplicated()]; if "
            'they are a day\'s several returns, compound them with resample("D").'
        )
    warn(
        "repeated_dates",
        "The index has repeated timestamps, first "
        f"{show(timeline.points[int(np.argmax(timeline.times.duplicated()))])}. Every row counts, "
        "in the order given (reversed, if the data is newest first).",
        f"{cure} If the rows are different assets, pivot them into columns.",
    )


def check_newest_first(table: Table) -> None:
    """Doubt changes that were listed newest first, since they may have been taken that way."""
    survey, rows = table.survey, table.values.shape[1]
    for column in np.flatnonzero((survey.counts == rows - 1) & (survey.stops == rows - 1)):
        raise DataError(
            f"{subject(table.names[column])} is newest first and its only gap is on the newest "
            "date, so its changes were taken backwards.",
            'Sort by date before pct_change or diff, or use prices.dd(kind="prices").to_returns(). '
            "If the value is simply missing, drop it.",
        )
    # A gap on the oldest date shows that the changes were taken the right way round.
    if table.options.kind is None and not survey.firsts.all():
        warn(
            "newest_first",
            "The returns are newest first, and may have been taken backwards.",
            "If they come from pct_change on newest-first prices, they are wrong: use "
            'prices.dd(kind="prices").to_returns(). If they are right, say so with kind="returns".',
        )


def check_returns(table: Table) -> None:
    """Doubt columns of no stated kind that look like prices, or like returns that lost moves."""
    survey = table.survey
    for column in np.flatnonzero(survey.only_gains).tolist():
        _check_not_prices(table, column)
    doubted = np.flatnonzero((survey.gaps > 0) & (survey.single_gaps == 0)).tolist()
    if names := [table.names[each] for each in doubted if _may_lose_moves(table, each)]:
        warn(
            "lost_moves",
            "No gap in these returns is shorter than two rows, so they may have lost price moves.",
            "Where a price is missing, pct_change drops the next return too. Use "
            'prices.dd(kind="prices").to_returns() instead. If the returns are right, say so with '
            'kind="returns".',
            columns=names,
        )


def _may_lose_moves(table: Table, column: int) -> bool:
    """Tell whether a column's gaps may be those of pct_change, which drop a price move.

    Gaps that we marked ourselves do not, and nor do gaps that the calendar explains.
    """
    first_missing, last_missing = unmarked_gaps(table.values[column], table.checksums)
    gaps = len(first_missing)
    # A gap after most values means, say, monthly returns among daily rows: pct_change gives none.
    if not gaps or (gaps >= 3 and 2 * gaps > table.survey.counts[column]):
        return False
    if table.timeline.times is None:
        return True
    weekdays = table.timeline.times.day_of_week.to_numpy()
    # pct_change would also have lost Monday's first return.
    weekends = (weekdays[first_missing] == 5) & (weekdays[last_missing] == 6)
    return bool(weekends.sum() < max(2, gaps / 2))


def _check_not_prices(table: Table, column: int) -> None:
    rows = np.flatnonzero(~np.isnan(table.values[column]))
    values, name = table.values[column, rows], table.names[column]
    median = float(np.median(values))
    cure = 'Pass obj.dd(kind="prices"), or kind="returns" if they are returns.'
    if median > _PRICE_MEDIAN and values.min() > 0:
        raise DataError(
            f"{subject(name)} looks like prices, not returns: no value is negative and the median "
            f"is {median:g}.",
            cure,
        )
    if median > _PRICE_MEDIAN or (
        _moves_like_a_price(values) and _grows_absurdly(table, rows, median)
    ):
        warn(
            "prices_as_returns",
            "The values look like prices, not returns: there is never a loss, and the median is "
            f"{median:g} a period.",
            cure,
            columns=[name],
        )


def _moves_like_a_price(values: np.ndarray) -> bool:
    """Tell values that vary, but each stay near the one before."""
    if len(values) < _FEWEST_PRICES or np.ptp(values) <= 1e-9 * values.max():
        return False
    return bool(np.mean(np.abs(np.diff(values)) < 0.2 * values[1:]) > 0.7)


def _grows_absurdly(table: Table, rows: np.ndarray, median: float) -> bool:
    per_year, growth = table.options.periods_per_year, np.log1p(median)
    if per_year is None and table.timeline.times is not None:
        ticks, day = wall_ticks(table.timeline.times[rows[[0, -1]]])
        per_year = (len(rows) - 1) * DAYS_IN_A_YEAR * day / max(ticks[1] - ticks[0], 1)
    if per_year is not None:
        return bool(growth * per_year > np.log(_ABSURD_ANNUAL_GROWTH))
    return median > _ABSURD_UNDATED_RETURN or growth * len(rows) > np.log(_ABSURD_UNDATED_GROWTH)


def check_assets(table: Table) -> None:
    """Doubt tables whose columns are not assets on one calendar."""
    _check_not_bars(table)
    times, survey = table.timeline.times, table.survey
    if times is None or np.count_nonzero(survey.gaps) < 2:
        return
    filled = np.count_nonzero(~np.isnan(table.values).all(axis=0))
    ticks, day = wall_ticks(times)
    days = len(np.unique(ticks // day))
    # No asset has more than a value a day, yet the table has many more rows than any asset.
    split = survey.counts.max() <= 1.05 * days and filled > 1.3 * survey.counts.max()
    if split and np.mean(np.diff(ticks) < 0.9 * day) > 0.3:
        warn(
            "split_days",
            "The assets have one value a day, each at its own time, so a day is split over several "
            "rows and a window of 125 covers far fewer than 125 days.",
            "Give them one row a day before joining them: s.index = "
            "s.index.tz_localize(None).normalize(). For files, pdrawdown.read does this.",
        )


def _check_not_bars(table: Table) -> None:
    parts = (part for name in table.names for part in (name if type(name) is tuple else [name]))
    named = {part for part in parts if str(part).strip(" <>").casefold() in _BAR_FIELDS}
    fields = {str(part).strip(" <>").casefold() for part in named}
    if len(fields) >= 3 or fields >= {"close", "volume"}:
        warn(
            "bars_as_assets",
            f"The columns {show_all(sorted(named, key=str))} look like the fields of a bar, not "
            "like assets.",
            'Select "Close" for each asset, and join those.',
        )


def check_schedule(schedule: Schedule) -> None:
    """Doubt weights dated on each 1st that know the month ahead: they were made at its end."""
    assets, rows, in_force, _, dates = schedule
    assert dates is not None and in_force is not None
    check_labels(dates, Options("levels"))
    if dates.times is None or (dates.times.day != 1).any():
        return
    used, firsts = np.unique(in_force, return_index=True)
    earned = np.add.reduceat(assets.returns, firsts, axis=1).T
    skill = ((rows[used] - rows[used].mean(axis=0)) * (earned - earned.mean(axis=0))).sum(axis=1)
    if len(used) >= 12 and skill.mean() > 4 * skill.std() / np.sqrt(len(used)) > 0:
        warn(
            "foresight",
            "The weights seem to know the future: dated on each 1st and held from the next day, "
            "each row foresees its month far better than chance would.",
            'If a row was worked out from that whole month, as resample("MS") labels it, convert '
            'its index with to_period("M").',
        )

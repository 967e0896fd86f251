"""Dates from their years, months and days. The order of the rows settles two-digit years."""

import datetime

import numpy as np
import pandas as pd

from .._arrays import Ints

HELD_YEARS = 1678, 2261  # The whole years that pandas can hold in nanoseconds.
_LONGEST_STEP = 10  # Years. After a longer one, the dates may have started again.
_LONGEST_SPAN = 170  # Years. More could be two histories of nearly a century, one below the other.
_LONGEST_OUTLOOK = 10  # Years by which forecasts, or rows yet to be filled, may run ahead.


def assemble(years: Ints, months: Ints, days: Ints | int) -> np.ndarray:
    """Return the days that some fields name, and NaT where there is none, as for 30 February.

    A two-digit year is taken to be after 2000, which is enough to tell whether its day exists.
    """
    years = np.where(years < 100, years + 2000, years)
    starts = (12 * (years - 1970) + months - 1).astype("datetime64[M]")
    dates = starts + np.array(days - 1, "timedelta64[D]")
    real = (months >= 1) & (months <= 12) & (dates.astype("datetime64[M]") == starts)
    dates[~real | (years < HELD_YEARS[0]) | (years > HELD_YEARS[1])] = np.datetime64("NaT", "D")
    return dates


def in_their_centuries(years: Ints, months: Ints, days: Ints) -> np.ndarray | None:
    """Return the rows' dates, or None if their order does not settle two-digit years.

    The years 98, 99, 00 are 1998 to 2000, but nothing shows the centuries of 68, 20, 90, 21.
    """
    dates = assemble(years, months, days)
    real = ~np.isnat(dates)
    if (settled := _full_years(years[real], (100 * months + days)[real])) is None:
        return None
    dates[real] = assemble(settled, months[real], days[real])
    return dates


def _full_years(years: Ints, within_year: Ints) -> Ints | None:
    """Return the years, row by row, with their centuries; None if the rows do not show them.

    `within_year` is below 10,000 and orders the dates of a year.
    """
    short = years < 100
    if not short.any():
        return years
    latest = datetime.date.today().year + 1
    steps = (np.diff(years) + 50) % 100 - 50
    run = np.concatenate([[0], np.cumsum(steps)])
    unbroken = np.abs(steps).max(initial=0) <= _LONGEST_STEP and np.ptp(run) <= _LONGEST_SPAN
    if unbroken and _in_order(10_000 * run + within_year):
        if short.all():
            return _ending_near(run + years[0], latest)
        run += (years - run)[~short][0]
        if (run == years)[~short].all():
            return run
    recent = np.where(short, latest - (latest - years) % 100, years)
    return recent if _in_order(pd.unique(10_000 * recent + within_year)) else None


def _ending_near(run: Ints, latest: int) -> Ints | None:
    """Move years by whole centuries so that they end by `latest`, or with a short outlook."""
    run = run + (latest + _LONGEST_OUTLOOK - run.max()) // 100 * 100
    first, last = run.min(), run.max()
    mostly_ahead = first + last > 2 * latest
    maybe_projected = first < 1900 and last - first < 100  # 90 to 40 may start in 1990.
    return None if mostly_ahead or maybe_projected else run


def _in_order(keys: Ints) -> bool:
    steps = np.diff(keys)
    return bool((steps >= 0).all() or (steps <= 0).all())

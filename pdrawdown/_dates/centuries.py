"""The centuries of two-digit years, as the order of the rows settles them."""

from __future__ import annotations

import datetime

import numpy as np
import pandas as pd

from .._arrays import Ints

_LONGEST_STEP = 10  # Years. After a longer one, the dates may have started again.
_LONGEST_SPAN = 170  # Years. More could be two histories of nearly a century, one below the other.
_LONGEST_OUTLOOK = 10  # Years by which forecasts, or rows yet to be filled, may run ahead.


def full_years(years: Ints, within_year: Ints) -> Ints | None:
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

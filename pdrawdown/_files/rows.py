"""Which rows are data. Blank lines, totals and footers are passed over; nothing else is."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats
from .._warn import show, warn
from .dates import is_broken_date
from .layout import Layout

_TOTAL = re.compile(
    r"\b(?:(?:sub|grand )?totals?|totale|sum|summe|somme|suma|gesamt\w*|average|avg|mean|median"
    r"|min|minimum|max|maximum|highest|lowest|count|std|stdev|mittelwert|durchschnitt|moyenne)\b"
    r"|合計|合计|итого",
    re.IGNORECASE,
)


def is_total(label: str) -> bool:
    """Tell the label of a sum, an average or the like."""
    return bool(_TOTAL.search(label))


def end_of_table(
    layout: Layout, times: pd.DatetimeIndex, has_numbers: Flags, has_words: Flags
) -> int:
    """Return the row at which a second table begins, with a warning; else the number of rows.

    A second table has a heading, and then either starts its dates again or has none like these.
    """
    dated = np.asarray(times.notna())
    headings = np.flatnonzero(~dated & ~has_numbers & has_words).tolist()
    if not headings or not dated.any():
        return len(times)
    _, first_rows, repeats = np.unique(times.asi8, return_index=True, return_inverse=True)
    first_seen, first_dated = np.where(dated, first_rows[repeats], len(times)), np.argmax(dated)
    for heading, following in zip(headings, [*headings[1:], len(times)]):
        later = first_seen[heading:following][has_numbers[heading:following]]
        if not len(later) or heading < first_dated:
            continue
        starts_again = (later < heading).mean() > 0.5
        if starts_again or (len(later) > 1 and not dated[heading:following].any()):
            start = int(np.flatnonzero(dated[:heading])[-1]) + 1
            warn(
                f"Only the first table is read. Another follows {layout.place(start - 1).lower()}; "
                "to read it, save it as a file of its own."
            )
            return start
    return len(times)


def check_undated(
    layout: Layout,
    labels: Sequence[str],
    dated: Flags,
    has_numbers: Flags,
    numbers: Sequence[Floats],
    texts: Sequence[Sequence[str]],
) -> None:
    """Refuse a row that has numbers but no date, unless it is a total or follows the data."""
    last = int(np.flatnonzero(dated & has_numbers).max(initial=-1))
    passed = []
    for row in np.flatnonzero(~dated & has_numbers).tolist():
        label = labels[row].strip()
        words = " ".join([label, *(column[row] for column in texts)])
        if is_total(words) or (row > last and not label and _is_sum(numbers, dated, row)):
            continue
        if row < last or last < 0 or not label or is_broken_date(label):
            raise layout.refuse(
                row,
                f"has numbers, but {show(label)} is no date, or is not written like the others. "
                "Write all the dates one way, as in 2024-01-31.",
            )
        passed.append(row)
    if passed:
        warn(
            f"{layout.place(passed[0])}, {show(labels[passed[0]])}, follows the last date and "
            "has numbers, but no date. It is left out, as are any more like it."
        )


def _is_sum(numbers: Sequence[Floats], dated: Flags, row: int) -> bool:
    filled = [column for column in numbers if not np.isnan(column[row])]
    return dated.sum() > 1 and all(
        np.isclose(column[row], np.nansum(column[: len(dated)][dated]), rtol=1e-4)
        for column in filled
    )

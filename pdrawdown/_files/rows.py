"""Which rows are data. Blank lines, totals and footers are passed over; nothing else is."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats
from .._dates.cells import is_broken_date
from .._warn import show, warn
from .layout import Layout, SeveralTablesError, numbered_rows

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
    """Return the number of rows, or raise `SeveralTablesError` if the dates show another table.

    That has a heading, and then either starts its dates again or has none like these.
    """
    dated = np.asarray(times.notna())
    headings = np.flatnonzero(~dated & ~has_numbers & has_words).tolist()
    if not headings or not dated.any():
        return len(times)
    _, first_rows, repeats = np.unique(times.asi8, return_index=True, return_inverse=True)
    first_seen, dated_rows = np.where(dated, first_rows[repeats], len(times)), np.flatnonzero(dated)
    ends = set()
    for heading, following in zip(headings, [*headings[1:], len(times)]):
        later = first_seen[heading:following][has_numbers[heading:following]]
        if not len(later) or heading < dated_rows[0]:
            continue
        starts_again = (later < heading).mean() > 0.5
        if starts_again or (len(later) > 1 and not dated[heading:following].any()):
            ends.add(int(dated_rows[np.searchsorted(dated_rows, heading) - 1]) + 1)
    if ends and layout.places is None:
        rows = enumerate(numbered_rows(layout.text, layout.separator, layout.start))
        raise SeveralTablesError([line - 1 for row, (line, _) in rows if row in ends])
    if ends:  # The blocks beside this one may go on, so the sheet cannot be cut here.
        warn(
            "more_tables",
            f"Another table follows {layout.place(min(ends) - 1).lower()}, and is left out.",
            "To read it, save it as a file of its own.",
        )
    return min(ends, default=len(times))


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
    passed, has_ended = [], False
    for row in np.flatnonzero(~dated & has_numbers).tolist():
        label = labels[row].strip()
        words = " ".join([label, *(column[row] for column in texts)])
        if is_total(words) or (row > last and not label and _is_sum(numbers, dated, row)):
            has_ended = row > last >= 0
            continue
        if has_ended and not is_broken_date(label):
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
            "undated_rows",
            f"{layout.place(passed[0])}, {show(labels[passed[0]])}, follows the last date and has "
            "numbers, but no date. It is left out, as are any more like it.",
            "If it is data, give it a date.",
        )


def _is_sum(numbers: Sequence[Floats], dated: Flags, row: int) -> bool:
    """Tell a row of totals that has no label.

    A statement fills only a few of its cells, and not all with sums: a balance is the last one.
    """
    filled = [column for column in numbers if not np.isnan(column[row])]
    sums = [np.isclose(each[row], np.nansum(each[: len(dated)][dated]), 1e-4) for each in filled]
    if 2 * len(filled) <= len(numbers) and sum(sums) > 1:
        return True
    return dated.sum() > 1 and all(sums)

"""The section on what is doubtful in the data."""

from __future__ import annotations

from typing import Any

from .._warn import label
from .page import Section

_MOST_ROWS = 20
_GRAVEST_FIRST = {"spike": 0, "split": 1, "gap": 2, "stale": 3, "smoothed": 4}


def doubts(data: Any, opening: Section, section: Section) -> None:
    """List the audit's findings, and put a caution beside the conclusions that they may upset."""
    found = sorted(data.audit().itertuples(), key=lambda each: _GRAVEST_FIRST[each.finding])
    if not found:
        return
    shown, gravest = found[:_MOST_ROWS], found[0]
    if gravest.finding in ("spike", "split"):
        opening.note(
            f"Check the data first: it has what looks like a {gravest.finding} at "
            f"{label(gravest.date)}, and every figure here takes that move as real."
        )
    rest = f" These are {len(shown)} of {len(found)}; audit() lists them all."
    section.table(
        {
            "Asset": [label(each.column, "The series") for each in shown],
            "Date": [label(each.date) for each in shown],
            "Finding": [each.finding for each in shown],
            "Detail": [each.detail for each in shown],
        },
        "Each is a reason to look at the data, and no proof of a fault. Nothing was corrected."
        + rest * (len(found) > len(shown)),
    )

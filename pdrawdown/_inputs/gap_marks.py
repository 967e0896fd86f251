"""A mark that tells gaps in returns that we computed from the gaps that pct_change leaves.

Across a missing price, pct_change loses the move, and a check warns of that. Our `to_returns` keeps
the move, but its gaps can look the same, so it marks them and the check passes them over.

pandas drops `attrs` in a join, and keeps them for a column that is assigned. So the mark is in the
gap itself: its NaNs have their own bit pattern, as R's NA has. That goes wherever the values go.
Parquet and the nullable types turn every NaN into one null, so for them `attrs` also holds a
checksum of each column's gaps. It is one string, which pandas copies at no cost.
"""

import hashlib
from functools import partial

import numpy as np
import pandas as pd

from .._arrays import Flags, Floats, Ints
from .._compiled import kernel
from .._parallel import run

# The checksums of a pandas object; True, from older releases, vouches for all its columns.
Checksums = str | bool

_CELLS_IN_A_TASK = 1_000_000
_KEY = "pdrawdown_moves_kept"
# Quiet NaNs, which differ from the usual one in bits that float32 keeps too.
_INSIDE_A_GAP, _END_OF_A_GAP = 0x7FFC_D000_0000_0000, 0x7FFC_E000_0000_0000
_ALL_BUT_THE_SIGN = 0x7FFF_FFFF_FFFF_FFFF


def mark_gaps(values: Floats) -> dict[str, str]:
    """Mark the gaps of our own returns, in place, as having lost no move. Return their `attrs`."""
    parts = np.array_split(values, min(len(values), 1 + values.size // _CELLS_IN_A_TASK))
    tasks = [partial(_mark_gaps, part, part.view(np.int64)) for part in parts]
    doubtful = np.flatnonzero(np.concatenate(list(run(tasks, "blocks", "columns"))))
    return {_KEY: " ".join(_checksum(values[each]) for each in doubtful)} if len(doubtful) else {}


def checksums_of(obj: pd.Series | pd.DataFrame) -> Checksums:
    """Return what `mark_gaps` gave for `attrs`."""
    return obj.attrs.get(_KEY, "")


def unmarked_gaps(values: Floats, checksums: Checksums) -> tuple[Ints, Ints]:
    """Return the first and the last row of each of a column's gaps that may have lost a move."""
    firsts, lasts = _gaps(values)
    bits = values.view(np.int64) & _ALL_BUT_THE_SIGN
    marked = (bits[lasts] == _INSIDE_A_GAP) | (bits[lasts] == _END_OF_A_GAP)
    # pct_change and diff repeat a gap's end in the next row, which is the move that they lose.
    marked &= bits[lasts - 1] != _END_OF_A_GAP
    if checksums and not marked.all():
        marked |= checksums is True or _checksum(values) in str(checksums)
    return firsts[~marked], lasts[~marked]


def _gaps(values: Floats) -> tuple[Ints, Ints]:
    rows = np.flatnonzero(~np.isnan(values))
    before = np.flatnonzero(np.diff(rows) > 1)
    return rows[before] + 1, rows[before + 1] - 1


def _checksum(values: Floats) -> str:
    """Digest the length of each gap, and the return that spans it."""
    firsts, lasts = _gaps(values)
    digested = np.concatenate((lasts - firsts, values[lasts + 1]))
    return hashlib.blake2b(digested.tobytes(), digest_size=6).hexdigest()


@kernel
def _mark_gaps(values: Floats, bits: Ints) -> Flags:
    """Overwrite the NaNs that lie between two values with our marked NaNs.

    `values` has a row for each column, and `bits` is the same memory seen as integers. NaNs before
    a column's first value or after its last are left alone. Return a flag for each column whose
    gaps are all two rows or longer, since only those could be mistaken for the gaps of pct_change.
    """
    doubtful = np.zeros(len(values), np.bool_)
    for column in range(len(values)):
        series, empty, latest, shortest_gap = values[column], 0, -1, np.inf
        for row in range(len(series)):  # This quick count spares most columns the rest.
            empty += np.isnan(series[row])
        for row in range(len(series) if empty else 0):
            if not np.isnan(series[row]):
                if 0 <= latest < row - 1:
                    bits[column, latest + 1 : row - 1] = _INSIDE_A_GAP
                    bits[column, row - 1] = _END_OF_A_GAP
                    shortest_gap = min(shortest_gap, row - 1.0 - latest)
                latest = row
        doubtful[column] = 1 < shortest_gap < np.inf
    return doubtful

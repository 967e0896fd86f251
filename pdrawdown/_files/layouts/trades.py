"""Lists of trades whose P&L would be summed wrongly: each trade twice, or in the order of entry."""

import re

import numpy as np
import pandas as pd

from ..._dates.text_dates import looks_like_date, parse_dates
from ..._warn import show, warn
from ...errors import DataError

_ENTRY = re.compile(
    r"\b(?:entry|enter|open|opening|in|einstieg|entrée|entrada|entrata|вход|giriş)\b|[进進入][场場]|エントリー|진입",
    re.IGNORECASE,
)
_EXIT = re.compile(
    r"\b(?:exit|close|closing|out|ausstieg|sortie|salida|saída|uscita|выход|ç\u0131k\u0131ş)\b|出[场場]|決済|청산",
    re.IGNORECASE,
)
_PROFIT = re.compile(r"profit|p ?[&n/] ?l(?![a-z])|gain|gewinn|g&v|beneficio|lucro", re.IGNORECASE)
_MOST_KINDS = 8


def warn_of_paired_trades(table: pd.DataFrame) -> None:
    """Say which rows to keep, if adding up a column would count each trade twice."""
    is_number = np.array([dtype.kind == "f" for dtype in table.dtypes], dtype=bool)
    for place in np.flatnonzero(~is_number).tolist():
        sides = table.iloc[:, place]
        first = sides.iloc[:1000].dropna().unique()
        if len(first) > _MOST_KINDS or not any(map(_EXIT.search, first)):
            continue
        kinds = sides.dropna().unique().tolist()
        entries = [kind for kind in kinds if _ENTRY.search(kind) and not _EXIT.search(kind)]
        exits = sorted(kind for kind in kinds if _EXIT.search(kind))
        entered, exited = sides.isin(entries).to_numpy(), sides.isin(exits).to_numpy()
        for name, column in table.loc[:, is_number].items():
            values = column.to_numpy()
            is_profit = _PROFIT.search(str(name)) or (values < 0).any()
            if is_profit and _same_amounts(values[entered], values[exited]):
                side = show(table.columns[place])
                warn(
                    "doubled_trades",
                    "Each trade stands twice, as its entry and its exit, with the same "
                    f"{show(name)}, so a drawdown would count it twice.",
                    f"Keep the exits: table[table[{side}].isin({exits})].",
                )
                return


def warn_of_overlapping_trades(table: pd.DataFrame) -> None:
    """Doubt trades that are dated by their entry, if they were closed in another order."""
    if not _ENTRY.search(_in_words(table.index.name)):
        return
    profits = [name for name in table.select_dtypes("number") if _PROFIT.search(str(name))]
    for name, column in table.select_dtypes(exclude="number").items():
        exits = column.dropna().tolist()
        dated = exits and _EXIT.search(_in_words(name)) and looks_like_date(exits[0])
        if profits and dated and not _are_in_order(exits):
            warn(
                "trades_by_entry",
                f"The trades are dated by {show(table.index.name)}, but were closed in another "
                "order.",
                "For the drawdown of realised P&L, date them by their exits: "
                f"table.set_index({show(name)})[{show(profits[0])}].",
            )
            return


def _in_words(name: object) -> str:
    return re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", str(name))


def _are_in_order(labels: list[str]) -> bool:
    try:
        return parse_dates(labels).wall.dropna().is_monotonic_increasing
    except DataError:
        return False


def _same_amounts(entries: np.ndarray, exits: np.ndarray) -> bool:
    """Tell whether nearly all amounts stand on both sides; the last trade may still be open."""
    entries, exits = (side[np.abs(side) > 0] for side in (entries, exits))
    shared = min(np.isin(entries, exits).sum(), np.isin(exits, entries).sum())
    return bool(shared and shared >= 0.9 * (max(len(entries), len(exits)) - 1))

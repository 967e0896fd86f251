"""Errors and warnings in a reader's words.

A message tells a programmer the cause, and the call that cures it. A page's reader can run nothing,
so the page keeps the cause: reworded where it is common, and without any sentence that holds code.
"""

from __future__ import annotations

import re

from .._warn import Notice, show_all
from ..errors import ConvergenceError, DrawdownError, InfeasibleError, TooShortError

# A pattern of a message, and what the page says in its place. They apply in this order.
_REWORDINGS = (
    (r"too short for model='[^']*'", "too short to fit a model"),
    (r"No sound fit of .*", "No model was found that fits these returns."),
    (r"[^.]*which '[\w-]+' cannot describe.*", "Many returns are 0, so the model is only rough."),
    (r"The (model's persistence|fit's long-run).*", "The model's volatility is unreliable."),
    (r"\bwindow=(\d+):", r"a window of \1 returns:"),
    (r"too short for window=[^:]*:", "too short for one window:"),
    (r"\bwindow=(\d+)(?= )", r"A window of \1"),
    (r"\bwindow=.*? needs", "A window of calendar time needs"),
    (r"needs a date index.*", "needs dates, and the data has none."),
    (r"^.*\bperiods_per_year\b.*", "The length of a year is unknown, so no figure is annual."),
    (r"^(?=.*pct_change).*newest.first.*", "The returns came newest first, and may be backwards."),
    (
        r"^(?=.*pct_change).*\bgaps?\b.*",
        "The returns have gaps, and may lack the move across each.",
    ),
    (r"^(?=.*\bclose=).*", "It needs closing prices, and the data has only highs and lows."),
    (r"Pass weights=1 for the whole book.*", "Each needs a weight of 1 for the whole book."),
    (r"^Without weights, each", "No weights were given. Each"),
    (r"is read as kind='\w+', like the data,", "is read like the data,"),
    (r"so (rebalance|band)\S* changes nothing", "so rebalancing changes nothing"),
    (r"^weights (holds|is)", r"The portfolio \1"),
    (r"^cash\b", "The rate on cash"),
    (r"^borrow\b", "The rate on borrowing"),
    (r"\b(of|and|with) benchmark\b", r"\1 the benchmark"),
    (r"No result \(NaN\) for", "There is no figure for"),
    (r"\bNaN\b", "left out"),
    (r"\bColumn (?=')| 00:00:00\b", ""),
)
# Messages quote the user's own names, which may look like anything: 'GC=F', 'my_fund', 'St. Ives'.
_NAME = re.compile(r"""(?<![\w=])'[^']*'(?!\w)|(?<![\w=])"[^"]*'[^"]*\"""")
_CODE = re.compile(
    r"""\w=|\w[(\[]|\w_\w|[a-z]\.[a-z]\w|["`<{]|\b(DataFrame|Series|None|pandas|pdrawdown)\b"""
)
_MODEL = re.compile(r"\b(garch|gjr)\b|(model|fit of) '(auto|brownian|bootstrap)'", re.IGNORECASE)
_ADVICE = re.compile(
    r"^(Pass|Use|Call|Select|Drop|Leave|Give|Cut|Fill|Set|State|Convert|Correct|If|To)\b|\bpass\b"
)
_LAST_RESORTS = {
    TooShortError: "The history is too short.",
    InfeasibleError: "No portfolio meets the conditions.",
    ConvergenceError: "The calculation reached no answer that can be trusted.",
}


def plain(message: str) -> str:
    """Return the sentences of a message that a reader can use, which may be none."""
    for pattern, words in _REWORDINGS:
        message = re.sub(pattern, words, message)
    masked = _NAME.sub(lambda name: "X" * len(name[0]), message)
    kept = []
    for sentence in re.finditer(r"\S.*?(?:\.(?=\s)|$)", masked, re.DOTALL):
        text = message[sentence.start() : sentence.end()]
        if not (_CODE.search(sentence[0]) or _ADVICE.search(sentence[0]) or _MODEL.search(text)):
            kept.append(text)
    return " ".join(kept)


def reason(error: DrawdownError) -> str:
    """Return why something could not be computed."""
    return plain(str(error)) or _LAST_RESORTS.get(type(error), "The data does not allow it.")


def caution(notice: Notice) -> str:
    """Return a warning, with the names that it concerns. None is ever dropped."""
    text = plain(notice.text) or "Something in the data is unusual, so check these figures."
    return text if notice.columns in ((), (None,)) else f"{show_all(notice.columns, 20)}: {text}"

"""The errors and the warning that pdrawdown raises.

Each has a `code`, a short name that stays the same from release to release; a `cause`, in words
that need no knowledge of Python; and a `cure`. Its text is the cause and then the cure. An error
about an argument, or about the layout of a file, is plain text, all of which is its `cause`.
"""

__all__ = [
    "ConvergenceError",
    "DataError",
    "DrawdownError",
    "DrawdownWarning",
    "InfeasibleError",
    "TooShortError",
]


class _Message(Exception):
    code = "bad_argument"

    def __init__(self, cause: str = "", cure: str = "", *, code: str | None = None) -> None:
        super().__init__(f"{cause} {cure}" if cure else cause)
        self.cause, self.cure, self.code = cause, cure, code or self.code


class DrawdownError(_Message, ValueError):
    """Base of every pdrawdown error; raised itself for a bad argument."""


class DataError(DrawdownError):
    """The values or the index cannot be read as the stated kind of history."""

    code = "bad_data"


class TooShortError(DataError):
    """The history is too short for the window, the lookback or the model."""

    code = "too_short"


class InfeasibleError(DrawdownError):
    """No portfolio meets the request."""

    code = "infeasible"


class ConvergenceError(DrawdownError):
    """A solver or a fit stopped without a trustworthy answer."""

    code = "not_converged"


class DrawdownWarning(_Message, UserWarning):
    """The result is computed, but something about it deserves a look."""

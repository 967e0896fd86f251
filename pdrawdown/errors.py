"""The errors and the warning that pdrawdown raises."""

__all__ = [
    "ConvergenceError",
    "DataError",
    "DrawdownError",
    "DrawdownWarning",
    "InfeasibleError",
    "TooShortError",
]


class DrawdownError(ValueError):
    """Base of every pdrawdown error; raised itself for a bad argument."""


class DataError(DrawdownError):
    """The values or the index cannot be read as the stated kind of history."""


class TooShortError(DataError):
    """The history is too short for the window, the lookback or the model."""


class InfeasibleError(DrawdownError):
    """No portfolio meets the request."""


class ConvergenceError(DrawdownError):
    """A solver or a fit stopped without a trustworthy answer."""


class DrawdownWarning(UserWarning):
    """The result is computed, but something about it deserves a look."""

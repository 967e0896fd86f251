"""Warnings that point at the caller's line, and the wording that messages share.

A public call holds its warnings back until it ends, and then gives one for each cause, naming all
the columns that share it. Holding them never touches the process's warning filters.
"""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from types import FunctionType
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd

from .errors import DrawdownError, DrawdownWarning, TooShortError

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Class = TypeVar("_Class", bound=type)

_PACKAGE = os.path.dirname(__file__) + os.sep
_ONE_THREAD_AT_A_TIME = threading.RLock()


_IN_WORDS = {
    "cash": "the rate on cash",
    "borrow": "the rate on borrowing",
    "risk_free": "the risk-free rate",
}


class Notice(NamedTuple):
    """A warning that has not been given yet, about some `columns` or about all the data."""

    code: str
    cause: str
    cure: str
    columns: tuple[Hashable, ...]

    def as_warning(self) -> DrawdownWarning:
        """Return the warning, whose cause names the columns."""
        cause = self.cause[0].upper() + self.cause[1:]
        if self.columns not in ((), (None,)):
            cause = f"{plural('Column', len(self.columns))} {show_all(self.columns, 20)}: {cause}"
        return DrawdownWarning(cause, self.cure, code=self.code)


_held: ContextVar[list[Notice] | None] = ContextVar("held_warnings", default=None)


def warn(code: str, cause: str, cure: str, *, columns: Iterable[Hashable] = ()) -> None:
    """Warn about some columns. A page shows the `cause` alone, so code belongs in the `cure`."""
    release([Notice(code, cause, cure, tuple(columns))])


def release(notices: list[Notice]) -> None:
    """Pass notices to whoever holds them, or warn from the first frame outside this package."""
    if (holder := _held.get()) is not None:
        return holder.extend(notices)
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    for notice in merged(notices):
        warnings.warn(notice.as_warning(), stacklevel=level)


def merged(notices: Iterable[Notice]) -> list[Notice]:
    """Join notices with the same code and cure. The first cause stands, for all their columns."""
    alike: dict[tuple[str, str], tuple[Notice, dict[Hashable, None]]] = {}
    for notice in notices:
        _, columns = alike.setdefault((notice.code, notice.cure), (notice, {}))
        columns.update(dict.fromkeys(notice.columns))
    return [first._replace(columns=tuple(columns)) for first, columns in alike.values()]


class HeldWarnings:
    """A context in which our warnings go to a list. They are lost unless they are released."""

    def __enter__(self) -> list[Notice]:
        notices: list[Notice] = []
        self._token = _held.set(notices)
        return notices

    def __exit__(self, *_: object) -> None:
        _held.reset(self._token)


def one_warning_per_cause(function: _Function) -> _Function:
    """Hold a call's warnings until it ends."""

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        with HeldWarnings() as notices:
            result = function(*arguments, **keywords)
        if notices:
            release(notices)
        return result

    return cast(_Function, call)


def hold_warnings_of_methods(cls: _Class) -> _Class:
    """Apply `one_warning_per_cause` to each public method that a class defines."""
    for name, member in list(vars(cls).items()):
        if isinstance(member, FunctionType) and not name.startswith("_"):
            setattr(cls, name, one_warning_per_cause(member))
    return cls


@contextmanager
def silenced(*packages: str) -> Iterator[None]:
    """Ignore some packages' warnings, and undo whatever they do to the filters.

    The filters belong to the whole process, and two threads that saved and restored them out of
    step would leave them changed. So threads take turns.
    """
    with _ONE_THREAD_AT_A_TIME, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="|".join(packages))
        yield


def show(value: object) -> str:
    """Spell a label or a value as its owner would type it."""
    if isinstance(value, pd.Timestamp):
        wall = value.tz_localize(None)  # Where clocks change at midnight, some days have none.
        return str(wall.date() if wall == wall.normalize() else value)
    if isinstance(value, np.generic):
        value = value.item()
    return repr(value) if isinstance(value, str | tuple) else str(value)


def label(value: object, missing: str = "") -> str:
    """Spell a date or a name for a chart or a page, without quotes."""
    if isinstance(value, tuple):
        return " ".join(map(label, value))
    return missing if pd.isna(value) else value if isinstance(value, str) else show(value)


def show_all(values: Iterable[object], most: int = 10) -> str:
    """List some labels, cutting a long list short."""
    shown = [show(value) for value in values]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def subject(name: Hashable) -> str:
    """Name a column at the start of a message."""
    return "The series" if name is None else f"Column {show(name)}"


def in_words(argument: str) -> str:
    """Name an argument in a cause, as in "the daily loss"."""
    return _IN_WORDS.get(argument, f"the {argument.replace('_', ' ')}")


def plural(noun: str, count: float) -> str:
    """Return a noun in the number that suits a count."""
    return noun if count == 1 else f"{noun}s"


def within(context: str, error: DrawdownError) -> DrawdownError:
    """Return the same error, with some words before its cause."""
    return type(error)(f"{context} {error.cause}", error.cure, code=error.code)


def too_short(owner: str, purpose: str, count: int, needed: int, cure: str) -> TooShortError:
    """Return the error for a history that has fewer returns than something needs."""
    cause = f"{owner} is too short for {purpose}: it has {count} returns and needs at least"
    return TooShortError(f"{cause} {needed}.", cure)

"""Warnings that point at the caller's line, and the wording that messages share."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from .errors import DrawdownWarning

_PACKAGE = os.path.dirname(__file__) + os.sep


def warn(message: str) -> None:
    """Issue a DrawdownWarning from the first frame outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DrawdownWarning, stacklevel=level)


def show(value: object) -> str:
    """Spell a label or a value as its owner would type it."""
    if isinstance(value, pd.Timestamp):
        return str(value.date() if value == value.normalize() else value)
    if isinstance(value, np.generic):
        value = value.item()
    return repr(value) if isinstance(value, str | tuple) else str(value)


def show_all(values: Iterable[object], most: int = 10) -> str:
    """List some labels, cutting a long list short."""
    shown = [show(value) for value in values]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def subject(name: Hashable) -> str:
    """Name a column at the start of a message."""
    return "The series" if name is None else f"Column {show(name)}"

"""The style of a page's charts, whatever the user has set."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib

_ONE_THREAD_AT_A_TIME = threading.RLock()
_NOT_STYLE = ("backend", "backend_fallback", "interactive", "timezone", "date.epoch")


@contextmanager
def default_style(changes: Mapping[Any, Any]) -> Iterator[None]:
    """Draw in matplotlib's default style, with some changes. Threads take turns."""
    style: dict[Any, Any] = {
        key: value for key, value in matplotlib.rcParamsDefault.items() if key not in _NOT_STYLE
    }
    with _ONE_THREAD_AT_A_TIME, matplotlib.rc_context({**style, **changes}):
        yield

"""A style for one thread, which leaves matplotlib's rcParams as they are."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib

_ONE_THREAD_AT_A_TIME = threading.RLock()
_NOT_STYLE = ("backend", "backend_fallback", "interactive", "timezone", "date.epoch")


@contextmanager
def default_style(changes: Mapping[str, Any]) -> Iterator[None]:
    """Let this thread alone read matplotlib's default style, with some changes.

    matplotlib's own `rc_context` writes to the rcParams of the whole process. Other threads would
    draw in our style, and its end would undo their settings. So only the reading is redirected.
    """
    style: dict[str, Any] = dict(dict.items(matplotlib.rcParamsDefault))
    style = {key: value for key, value in style.items() if key not in _NOT_STYLE} | dict(changes)
    thread, settings_class = threading.get_ident(), matplotlib.RcParams
    with _ONE_THREAD_AT_A_TIME:
        read_shared = settings_class.__getitem__

        def read(settings: Any, key: Any) -> Any:
            ours = threading.get_ident() == thread and settings is matplotlib.rcParams
            return style[key] if ours and key in style else read_shared(settings, key)

        settings_class.__getitem__ = read  # type: ignore[method-assign]
        try:
            yield
        finally:
            settings_class.__getitem__ = read_shared  # type: ignore[method-assign]

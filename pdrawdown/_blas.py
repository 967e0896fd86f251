"""Linear algebra on one thread, whose sums come in one order and so give the same bits anywhere."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

# The limit is the whole process's, so the first caller sets it and the last one lifts it.
_lock, _limit, _callers = threading.Lock(), ExitStack(), set[object]()


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (It has a BLAS of its own, which must be loaded to be found.)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep numpy's and scipy's BLAS to one thread."""
    caller = object()
    with _lock:
        if not _callers:
            _limit.enter_context(_thread_pools().limit(limits=1))
        _callers.add(caller)
    try:
        yield
    finally:
        with _lock:
            _callers.remove(caller)
            if not _callers:
                _limit.close()

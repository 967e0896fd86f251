"""The decorator for hot loops."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, update_wrapper
from operator import attrgetter
from typing import Any, TypeVar, cast

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Kernel:
    """A function that numba compiles on first use, so that importing it loads no numba."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self._function, self._options = function, options

    @cached_property
    def _dispatcher(self) -> Any:
        import numba

        options = {"nogil": True, "error_model": "numpy", **self._options}
        try:
            return numba.njit(cache=True, **options)(self._function)
        except RuntimeError:  # No cache folder is writable: compile in every process instead.
            return numba.njit(**options)(self._function)

    @property
    def _numba_type_(self) -> Any:
        """Let one kernel call another: numba asks this of a global that it does not know."""
        return self._dispatcher._numba_type_

    # Calling a kernel calls its dispatcher, with no Python frame between.
    __call__ = property(attrgetter("_dispatcher"))


def kernel(function: _Function) -> _Function:
    """Compile `function` lazily, without the GIL, and cached on disk where possible.

    Numba renews a cached kernel only when its own file changes, so a kernel calls no kernel of
    another file. Never use ``parallel=True``: it is unsafe under fork and callers' threads.
    """
    return cast(_Function, _Kernel(function))


def summing_kernel(function: _Function) -> _Function:
    """Compile as `kernel` does, but let sums be reordered, so that they use vector instructions."""
    return cast(_Function, _Kernel(function, fastmath={"reassoc", "nsz"}))


def compiled_kernel(function: _Function) -> _Function:
    """Make a kernel that is never interpreted, for loops whose work is always large."""
    return cast(_Function, _Kernel(function))

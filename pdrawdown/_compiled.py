"""The decorators for hot loops, which run as plain Python until compiling them pays."""

from __future__ import annotations

import math
import sys
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property, partial, update_wrapper
from operator import attrgetter
from pathlib import Path
from time import thread_time
from types import CodeType, FunctionType, SimpleNamespace
from typing import Any, TypeVar, cast

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])

# A long sum is kept as this many partial sums: its order is fixed, yet it uses vector instructions.
LANES = 32

# Rough costs, in seconds: of compiling a kernel or loading numba, and of interpreting.
_COMPILING = 1.0
_PER_VALUE = 5e-6
_PER_CALL = 5e-4  # More than a tiny call takes, so that a long loop of them ends compiled too.

_kernels: list[_Kernel] = []


def kernel(function: _Function) -> _Function:
    """Interpret `function` until compiling it pays; then run it without the GIL, cached on disk.

    Both ways must give the same bits. So a kernel sums in loops, takes logarithms and powers from
    `math`, adds flags only to integers, and never divides one Python number by another that may
    be zero. It may call the kernels and read the constants of other files, imported by name: its
    cache is renewed when any of them changes. The work is judged by the size of the array
    arguments, so a loop that does far more than pass over them needs `compiled_kernel`.
    """
    return cast(_Function, _Kernel(function, function))


def kernel_after(in_numpy: Callable[..., Any] | None) -> Callable[[_Function], _Function]:
    """Make a kernel for which a numpy function, with the same bits, stands in until compiling pays.

    That is quick on arrays of any size, so only many calls, as over a wide table, make it compile.
    With None the kernel stands in for itself, since it leaves its long loops to numpy.
    """
    return lambda function: cast(Any, _Kernel(function, in_numpy or function, per_value=0.0))


def compiled_kernel(function: _Function) -> _Function:
    """Make a kernel that is never interpreted, for loops whose work is always large."""
    return cast(_Function, _Kernel(function, None))


def jit(function: Any, **options: bool) -> Any:
    """Hand a function to numba. Never ``parallel=True``: that is unsafe under fork and threads."""
    import numba

    return numba.njit(function, nogil=True, error_model="numpy", **options)


def force(compiled: bool | None) -> None:
    """Make kernels run one way, for tests and benchmarks. None lets each choose again."""
    _Kernel.forced = compiled
    for each in _kernels:
        each.call = each.choose


class _Kernel:
    """A function with an interpreted and a compiled form, each made on first use.

    Threads need no lock here: a race can only delay compiling, or make a form twice.
    """

    forced: bool | None = None
    cache_works = True

    def __init__(self, function: Any, plain: Any, per_value: float = _PER_VALUE) -> None:
        update_wrapper(self, function)
        self.function, self.plain, self.per_value, self.seconds = function, plain, per_value, 0.0
        self.call: Callable[..., Any] = self.choose
        _kernels.append(self)

    # Once compiled, calling a kernel skips the choice.
    __call__ = property(attrgetter("call"))

    def choose(self, *arguments: Any, **named: Any) -> Any:
        """Run the function whichever way is cheaper."""
        if self.plain is None or self._should_compile(_size((*arguments, *named.values()))):
            self.call = self.run_compiled
            return self.run_compiled(*arguments, **named)
        start = thread_time()
        with np.errstate(all="ignore"):
            named = {name: _to_numpy(value) for name, value in named.items()}
            result = self.interpreted(*map(_to_numpy, arguments), **named)
        self.seconds += max(thread_time() - start, _PER_CALL)
        return _to_python(result)

    def run_compiled(self, *arguments: Any, **named: Any) -> Any:
        """Run the compiled form. Once the cache has failed, no kernel of this process uses it.

        Numba reads and writes the cache before a kernel starts, so a second try repeats no work.
        """
        if _Kernel.cache_works:
            try:
                return self.compiled(*arguments, **named)
            except MemoryError:  # The kernel's own, perhaps after it has written to an argument.
                raise
            except Exception:  # A damaged file can raise anything, and so can a callee's.
                _Kernel.cache_works = False
        return self._uncached(*arguments, **named)

    def _should_compile(self, size: float) -> bool:
        if self.forced is not None:
            return self.forced
        budget = _COMPILING - size * self.per_value
        if self.seconds > budget:
            return True
        # Loading numba is paid for once, by all kernels. After that a cached one is nearly free.
        numba_pays = "numba" in sys.modules or sum(each.seconds for each in _kernels) > budget
        return numba_pays and self.cache_works and self._is_cached

    @cached_property
    def interpreted(self) -> Callable[..., Any]:
        """The plain form, among globals that behave as they do in compiled code."""
        if not isinstance(plain := self.plain, FunctionType):
            return plain
        scope = {name: _stand_in(value) for name, value in _globals(plain).items()}
        scope["__builtins__"] = self.function.__builtins__
        return FunctionType(plain.__code__, scope, None, plain.__defaults__, plain.__closure__)

    @cached_property
    def compiled(self) -> Any:
        """Numba's dispatcher, with its cache on disk."""
        # Numba watches only the kernel's own file, but it names the cache after the function.
        self.function.__qualname__ = f"{self.function.__name__}_{self.fingerprint:08x}"
        try:
            return jit(self.function, cache=True)
        except RuntimeError:  # No cache folder is writable: compile in every process instead.
            return self._uncached

    @cached_property
    def _uncached(self) -> Any:
        return jit(self.function)

    @property
    def _numba_type_(self) -> Any:
        """Let one kernel call another: numba asks this of a global that it does not know."""
        return (self.compiled if self.cache_works else self._uncached)._numba_type_

    @cached_property
    def _is_cached(self) -> bool:
        folder = self.compiled.stats.cache_path if hasattr(self.compiled, "stats") else ""
        return bool(folder) and any(Path(folder).glob(f"*.{self.function.__qualname__}-*.nbi"))

    @cached_property
    def fingerprint(self) -> int:
        """A checksum of the code, and of every constant and kernel that it reaches."""
        function = self.function
        reached = (function.__code__, function.__defaults__, *_globals(function).values())
        return zlib.crc32(repr(_describe(reached)).encode())


def _globals(function: FunctionType) -> dict[str, Any]:
    scope = function.__globals__
    return {name: scope[name] for name in _names(function.__code__) if name in scope}


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _describe(value: Any) -> Any:
    """Return what compiled code keeps of a value, in a form that is alike in every process."""
    if isinstance(value, _Kernel):
        return value.fingerprint
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _describe(value.co_consts)
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), [_describe(each) for each in value]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return getattr(value, "_fields", None) or getattr(value, "__name__", value)


def _size(value: Any) -> float:
    if isinstance(value, np.random.Generator):  # No argument shows how much a simulation draws.
        return math.inf
    return sum(map(_size, value)) if isinstance(value, tuple) else getattr(value, "size", 0)


def _to_numpy(value: Any) -> Any:
    """Numpy's floats, like compiled ones, may be divided by zero."""
    return np.float64(value) if isinstance(value, float) else value


def _to_python(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_to_python, value))
    return value.item() if isinstance(value, np.generic) else value


def _like_c(name: str, *numbers: float) -> np.float64:
    """Apply a function of `math`, but give an infinity or NaN where Python raises."""
    try:
        return np.float64(getattr(math, name)(*numbers))
    except (ValueError, OverflowError):
        return getattr(np, "power" if name == "pow" else name)(*numbers, dtype=np.float64)


def _stand_in(value: Any) -> Any:
    if value is math:
        raising = ("exp", "expm1", "log", "log1p", "pow", "sqrt", "sin", "cos", "sinh", "cosh")
        return SimpleNamespace(**vars(math) | {name: partial(_like_c, name) for name in raising})
    if value is np:  # Unsigned indices only speed up compiled code; numpy makes floats of them.
        return SimpleNamespace(**vars(np) | {"uint64": int})
    return value.interpreted if isinstance(value, _Kernel) and value.plain else value

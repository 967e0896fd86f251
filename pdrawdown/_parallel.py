"""Seeds, parallel work and progress."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, Literal, TypeVar

import numpy as np

from ._arguments import is_whole
from ._warn import HeldWarnings, Notice, release, show
from .errors import DrawdownError

Seed = int | np.random.Generator | None
# "inline": too small to share out. "threads": compiled loops that release the GIL.
# "python": work that holds the GIL, shared out only to processes that the caller configured.
# "blocks": brief compiled loops over this process's memory, shared out only to its threads.
Work = Literal["inline", "threads", "python", "blocks"]

_Result = TypeVar("_Result")

_PROGRESS_DELAY = 2.0


def root_seed(seed: Seed) -> np.random.SeedSequence:
    """Return the sequence from which every stream of one call is spawned."""
    if isinstance(seed, np.random.Generator):
        return np.random.SeedSequence(seed.integers(2**63, size=4).tolist())
    if seed is not None and not (is_whole(seed) and seed >= 0):
        raise DrawdownError(
            "seed must be a whole number of at least 0, a numpy.random.Generator or None, "
            f"not {show(seed)}."
        )
    return np.random.SeedSequence(seed)


def sharing(seed: Seed) -> Work:
    """Return how seeded fits may be shared out. A Generator must be drawn from in turn."""
    return "inline" if isinstance(seed, np.random.Generator) else "python"


def child_seed(parent: np.random.SeedSequence, number: int) -> np.random.SeedSequence:
    """Return a spawned sequence by its number, whatever was spawned before."""
    return np.random.SeedSequence(parent.entropy, spawn_key=(*parent.spawn_key, number))


def stream(seed: np.random.SeedSequence) -> np.random.Generator:
    """Return a generator. Drawing is half of a simulation's cost, and SFC64 is numpy's fastest."""
    return np.random.Generator(np.random.SFC64(seed))


def run(tasks: Sequence[Callable[[], _Result]], work: Work, label: str) -> Iterator[_Result]:
    """Yield the results of `tasks` in order, with a progress bar if that takes a while."""
    results = _results(tasks, work)
    if work in ("inline", "blocks") or not _someone_is_watching():
        yield from results
        return
    from tqdm import tqdm

    yield from tqdm(results, label, len(tasks), leave=False, delay=_PROGRESS_DELAY)


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _results(tasks: Sequence[Callable[[], _Result]], work: Work) -> Iterator[_Result]:
    pool = None if work == "inline" or len(tasks) < 2 else _pool(work)
    if pool is None:
        yield from (task() for task in tasks)
        return
    for result, notices in (_on_threads if work == "blocks" else _on_pool)(pool, tasks):
        release(notices)
        yield result


def _on_pool(pool: Any, tasks: Sequence[Callable[[], Any]]) -> Iterable[Any]:
    from joblib import delayed, wrap_non_picklable_objects

    if pool.return_as == "list":  # multiprocessing's own pickler cannot send a closure.
        tasks = [wrap_non_picklable_objects(task, keep_wrapper=False) for task in tasks]

    # Tasks carry their data inside: joblib would scatter an argument to one Dask worker, and it
    # would be lost with that worker.
    return pool(delayed(partial(_with_notices, task))() for task in tasks)


def _on_threads(pool: Any, tasks: Sequence[Callable[[], Any]]) -> Iterator[Any]:
    """Use as many threads as joblib would. Its own pool polls every 10 ms, too slow for these."""
    from concurrent.futures import ThreadPoolExecutor

    from joblib import cpu_count

    cores, jobs = cpu_count(), pool.n_jobs
    count = min(cores, jobs if jobs > 0 else cores + 1 + jobs, len(tasks))
    with ThreadPoolExecutor(max(count, 1)) as threads:  # It starts no thread until it is used.
        yield from (threads.map if count > 1 else map)(_with_notices, tasks)


def _with_notices(task: Callable[[], _Result]) -> tuple[_Result, list[Notice]]:
    """Run a task in a worker, whose own warnings the caller would never see."""
    with HeldWarnings() as notices:
        return task(), notices


def _pool(work: Work) -> Any:
    """Return the joblib pool for this kind of work, or None if it is best done inline."""
    from joblib import Parallel
    from joblib.parallel import get_active_backend

    default, n_jobs = get_active_backend()
    backend, _ = get_active_backend(prefer="threads")
    configured = type(backend) is type(default)  # Only a configured one ignores the preference.
    if backend.nesting_level or (not configured and _in_a_worker()):
        return None
    if work == "python" and getattr(backend, "uses_threads", False):
        return None
    streams = getattr(backend, "supports_return_generator", False)
    form = "generator" if streams else "list"
    return Parallel(n_jobs or -1, prefer="threads", return_as=form, batch_size=1)


def _in_a_worker() -> bool:
    """Tell whether the caller already shares out its work, to threads or processes of its own."""
    from multiprocessing import parent_process

    return threading.current_thread() is not threading.main_thread() or bool(parent_process())


def batches(items: Sequence[_Result], most: int = 100) -> list[Sequence[_Result]]:
    """Cut items into at most `most` runs, so that small pieces of work share one task."""
    size = -(-len(items) // most)
    return [items[first : first + size] for first in range(0, len(items), size)]

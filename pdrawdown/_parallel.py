"""Seeds, parallel work and progress."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal, TypeVar

import numpy as np

from ._arguments import is_whole
from ._warn import show
from .errors import DrawdownError

Seed = int | np.random.Generator | None
# "inline": too small to share out. "threads": compiled loops that release the GIL.
# "python": work that holds the GIL, shared out only under a backend that the caller configured.
Work = Literal["inline", "threads", "python"]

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


def child_seed(parent: np.random.SeedSequence, number: int) -> np.random.SeedSequence:
    """Return a spawned sequence by its number, whatever was spawned before."""
    return np.random.SeedSequence(parent.entropy, spawn_key=(*parent.spawn_key, number))


def stream(seed: np.random.SeedSequence) -> np.random.Generator:
    """Return a generator. Drawing is half of a simulation's cost, and SFC64 is numpy's fastest."""
    return np.random.Generator(np.random.SFC64(seed))


def run(tasks: Sequence[Callable[[], _Result]], work: Work, label: str) -> Iterator[_Result]:
    """Yield the results of `tasks` in order, with a progress bar if that takes a while."""
    results = _results(tasks, work)
    if work == "inline" or not _someone_is_watching():
        yield from results
        return
    from tqdm import tqdm

    yield from tqdm(results, label, len(tasks), leave=False, delay=_PROGRESS_DELAY)


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def _results(tasks: Sequence[Callable[[], _Result]], work: Work) -> Iterable[_Result]:
    inline = (task() for task in tasks)
    if work == "inline" or len(tasks) < 2:
        return inline
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    default, n_jobs = get_active_backend()
    backend, _ = get_active_backend(prefer="threads")
    configured = type(backend) is type(default)  # Only a configured one ignores the preference.
    if work == "python" and not configured:
        return inline
    # Tasks carry their data inside: joblib would scatter an argument to one Dask worker, and it
    # would be lost with that worker.
    pool = Parallel(n_jobs or -1, prefer="threads", return_as="generator", batch_size=1)
    return pool(delayed(task)() for task in tasks)


def batches(items: Sequence[_Result], most: int = 100) -> list[Sequence[_Result]]:
    """Cut items into at most `most` runs, so that small pieces of work share one task."""
    size = -(-len(items) // most)
    return [items[first : first + size] for first in range(0, len(items), size)]

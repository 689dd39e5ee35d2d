"""Sharing jobs between processes, or between the machines of the active joblib backend."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from joblib import Parallel, cpu_count, delayed
from joblib.parallel import LokyBackend, get_active_backend

_WORTH_A_POOL = 15.0  # seconds of work; each new process spends a few on its imports

T = TypeVar("T")


def share(work: Sequence[Callable[[], T]], jobs: int | None) -> Iterator[T]:
    """The result of each job, in order.

    Within `joblib.parallel_config`, its backend does the work, with its own number of workers
    unless `jobs` asks for several. Otherwise `jobs` processes do; if that is None, the first job
    shows whether a pool is worth starting.
    """
    backend, configured = get_active_backend()
    if configured not in (None, 1) or not isinstance(backend, LokyBackend):
        workers = jobs if jobs and jobs > 1 else configured or -1
    elif jobs is None:
        began = time.process_time()
        yield work[0]()
        work, took = work[1:], time.process_time() - began
        cores = cpu_count(only_physical_cores=True) if took * len(work) > _WORTH_A_POOL else 1
        workers = max(1, min(cores, len(work)))
    else:
        workers = max(1, min(jobs, len(work)))
    streams = getattr(backend, "supports_return_generator", False)
    pool = Parallel(n_jobs=workers, return_as="generator" if streams else "list")
    yield from pool(delayed(job)() for job in work)

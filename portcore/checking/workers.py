"""Spreading work over the cores. Compiled code releases the GIL, so threads are enough."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache

import numpy as np
from joblib import cpu_count
from threadpoolctl import ThreadpoolController

from portcore.errors import SpecError


def worker_count() -> int:
    """All cores, unless PORTCORE_WORKERS says otherwise."""
    chosen = os.environ.get("PORTCORE_WORKERS", "")
    if chosen and not (chosen.isdecimal() and int(chosen)):
        raise SpecError(f"PORTCORE_WORKERS must be a positive whole number, not {chosen!r}.")
    return int(chosen or _cores())


_cores = cache(cpu_count)
_thread_pools = cache(ThreadpoolController)


@contextmanager
def small_matrices() -> Iterator[None]:
    """Set up for many small arrays on busy cores, where BLAS's own threads would only contend."""
    # Once a block this large has been freed, glibc reuses smaller ones and stops mapping fresh pages for
    # each batch, which took a third of the bootstrap's time.
    np.empty(4_000_000)
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


def run_all(tasks: Sequence[Callable[[], None]]) -> None:
    with small_matrices():
        pool = ThreadPoolExecutor(worker_count())
        try:
            for future in [pool.submit(task) for task in tasks]:
                future.result()
        finally:
            pool.shutdown(cancel_futures=True)

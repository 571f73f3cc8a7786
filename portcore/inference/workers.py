"""Spreading work over the cores: threads for compiled code, processes for code that holds the GIL."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from multiprocessing import current_process
from typing import Any, TypeVar

import numpy as np
from joblib import cpu_count
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor
from threadpoolctl import ThreadpoolController

from portcore.errors import SpecError

_Result = TypeVar("_Result")
_STARTING = threading.Lock()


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


@cache
def _processes() -> ProcessPoolExecutor:
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return ProcessPoolExecutor(worker_count(), timeout=120, env=one_thread)


def in_process(function: Callable[..., _Result], *arguments: Any) -> _Result:
    """Call in a worker process and wait, or call here where that cannot help."""
    if worker_count() > 1 and current_process().name == "MainProcess":
        with _STARTING:
            pool = _processes()
        try:
            return pool.submit(function, *arguments).result()
        except BrokenProcessPool:
            _processes.cache_clear()
    return function(*arguments)
